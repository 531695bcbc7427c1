"""The built book as a stranger gets it: installed in an empty environment, and opened in a browser.

EPIAUDIT_SITE names a site that is already built, as `make test` does. Without it, the book is built here, once.
"""

import csv
import json
import os
import re
import shutil
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
import yaml
from books import LENIENT, install, run
from bs4 import BeautifulSoup
from corrections import archived, changes, listed, released
from models import PAPERS, ROOT
from playwright.sync_api import sync_playwright

from epiaudit import __version__
from epiaudit.publish.build import contents
from epiaudit.publish.pdf import BROWSER_FLAGS, NO_BROWSER, find_browser, print_book
from epibook import read_results

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("site")]
SOURCES = ["_config.yml", "_toc.yml", "book/*.md", "book/*.bib", "data/*", "notebooks/*.py"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    if "EPIAUDIT_SITE" in os.environ:
        return Path(os.environ["EPIAUDIT_SITE"]).resolve()
    run(sys.executable, "-m", "epiaudit", "build", "--out", out := tmp_path_factory.mktemp("book"), cwd=ROOT)
    return out / "html"


@pytest.fixture
def installed(tmp_path_factory, monkeypatch):
    """Install a source, and require that it brings the whole project. Gives its commands and its copy of the book."""
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.chdir(tmp_path_factory.mktemp("work"))

    def files(folder, patterns):
        paths = (p for pattern in patterns for p in folder.glob(pattern) if p.is_file() and p.suffix != ".pyc")
        return {path.relative_to(folder): path.read_bytes() for path in paths if not path.name.startswith(".")}

    def installed(source):
        commands = install(source, tmp_path_factory.getbasetemp() / "env")
        package = next(commands.parent.glob("lib/*/site-packages/epiaudit"))
        assert files(package / "_project", SOURCES) == files(ROOT, SOURCES)
        assert files(package, ["**/*"]).items() >= files(ROOT / "src/epiaudit", ["**/*"]).items()
        assert files(package.with_name("epibook"), ["*.py"]) == files(ROOT / "src/epibook", ["*.py"])
        run(commands / "epiaudit", "new", "model.toml")
        checked = json.loads(run(commands / "epiaudit", "check", "model.toml", "--json"))
        assert checked["r0"] == pytest.approx(4.329, abs=1e-3)
        return commands, package / "_project"

    return installed


def test_citers_are_told_of_every_verdict_and_mark_that_changed_since_the_last_release(site):
    today = json.loads((site / "findings.json").read_text(encoding="utf-8"))
    assert listed("0.3.0") == changes(released("e51a8c4"), today)


def test_a_git_url_installs_the_whole_project_and_its_commit(installed, tmp_path):
    clone = tmp_path / "clone"  # of the working tree, so that uncommitted work is tested too
    shutil.copytree(ROOT, clone, ignore=shutil.ignore_patterns(".git", ".venv*", "_build", ".*_cache", "__pycache__"))
    for command in ("init", "add .", "-c user.name=test -c user.email=test@example.org commit --no-gpg-sign -m test"):
        run("git", *command.split(), cwd=clone)
    _, project = installed(f"git+{clone.as_uri()}")
    assert (project / "COMMIT").read_text() == run("git", "rev-parse", "HEAD", cwd=clone)


def test_the_wheel_reruns_an_offered_notebook_and_builds_the_same_findings(installed, site, tmp_path):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    commands, project = installed(next(tmp_path.glob("*.whl")))
    notebook = site / "results/malaria_hbv_11/malaria_hbv_11.ipynb"
    own = os.environ | {"JUPYTER_PATH": str(commands.parent / "share/jupyter")}
    run(commands / "papermill", notebook, tmp_path / "rerun.ipynb", "-p", "b_m", "6", "-p", "draws", "2", env=own)
    assert read_results(tmp_path / "rerun.ipynb")["R0"] == pytest.approx(8.23316 / 2)  # half the biting rate

    # Cut the installed book down to its tutorial: the rest is what the checkout has just built.
    kept = {"chitnis_2008", "template", "provenance", "references"}
    for path in [*project.glob("*/*.*"), *project.glob("*.yml")]:
        if path.stem not in kept:
            path.unlink()
    (project / "_config.yml").write_text(LENIENT)
    (project / "_toc.yml").write_text("format: jb-book\nroot: book/provenance\n")
    findings = [f for f in json.loads((site / "findings.json").read_text()) if f["id"].startswith("chitnis_2008/")]
    (project / "data/verdicts.toml").write_text("".join(f'"{f["id"]}" = "{f["verdict"]}"\n' for f in findings))
    run(commands / "epiaudit", "build", "--out", ".")
    assert sorted(path.name for path in Path().iterdir()) == ["html", "model.toml"]
    assert json.loads(Path("html/findings.json").read_text()) == findings


def test_the_site_offers_what_it_promises(site):
    findings = json.loads((site / "findings.json").read_text())
    with (site / "findings.csv").open(encoding="utf-8") as file:
        assert [row["id"] for row in csv.DictReader(file)] == [finding["id"] for finding in findings]
    for finding in findings:
        page = (site / f"book/chapters/{finding['id'].split('/')[0]}.html").read_text(encoding="utf-8")
        assert page.count(f'id="{finding["anchor"]}"') == 1
        search = finding["robustness"]
        guided = finding["id"].startswith("malaria_hbv_control_9/") and finding["verdict"] == "reproduced"
        least = 32 if guided else 200  # a control claim that holds gets the corners, and then only the worst draws
        assert search is None or search["flips"] or search["draws"] >= least
    with (site / "results/malaria_hbv_control_9/strategies.csv").open() as file:
        assert [row["strategy"] for row in csv.DictReader(file) if float(row["cost"]) > 0] == ["none", *"12345"]
    manifest = [entry["file"] for entry in yaml.safe_load((ROOT / "codecheck.yml").read_text())["manifest"]]
    wanted = [name.removeprefix("_build/html/") for name in manifest] + [f"results/{p}/{p}.xml" for p in PAPERS]
    assert [name for name in wanted if not (site / name).is_file()] == []


def test_two_downloads_and_one_command_verify_every_accusation_and_proof(site, tmp_path):
    for name in ("verify.py", "certificates.json"):
        shutil.copy(site / name, tmp_path)
    lines = run(sys.executable, "-I", "verify.py", "certificates.json", cwd=tmp_path).splitlines()
    verified = {line.split()[1].rstrip(":") for line in lines if line.startswith("ok ")}
    accusations = [f for f in json.loads((site / "findings.json").read_text()) if f["verdict"] == "discrepant"]
    assert {f["id"] for f in accusations} | {f"{paper}/dying-out-repaired" for paper in PAPERS} <= verified
    book = json.loads((site / "certificates.json").read_text(encoding="utf-8"))
    for paper in PAPERS:
        assert json.loads((site / f"certificates/{paper}.json").read_text(encoding="utf-8")) in book
        page = BeautifulSoup((site / f"book/chapters/{paper}.html").read_text(encoding="utf-8"), "html.parser")
        for finding in (f for f in accusations if f["id"].startswith(f"{paper}/")):
            assert (
                page.find(id=finding["anchor"]).select_one("a.certificate")["href"] == f"../../{finding['certificate']}"
            )


def test_each_curve_of_a_figure_can_be_told_apart_in_its_file(site):
    """Five panels of this figure have the same axis label, and a curve of the same name."""
    with (site / "results/malaria_hbv_control_9/fig-2-6.csv").open() as file:
        starts = [(row["panel"], row["curve"]) for row in csv.DictReader(file) if float(row["x"]) == 0]
    assert len(starts) == len(set(starts)) == 5 * 3 + 12  # three courses a figure, and its controls


def test_every_released_file_is_still_offered_with_its_columns_first(site):
    for name, columns in archived("08d45a7", "results.json").items():
        assert (site / name).read_text(encoding="utf-8").startswith(columns), name


def test_every_released_anchor_is_still_on_its_page(site):
    for name, anchors in archived("08d45a7", "anchors.json").items():
        page = BeautifulSoup((site / name).read_text(encoding="utf-8"), "html.parser")
        assert set(anchors) - {tag["id"] for tag in page.select("[id]")} == set(), name


@pytest.mark.parametrize("paper", PAPERS)
def test_a_notebook_holds_its_results_and_offers_none_of_the_sites_files(site, paper):
    for path in (site / f"results/{paper}/{paper}.ipynb", site / f"_sources/book/chapters/{paper}.ipynb"):
        notebook = nbformat.read(path, 4)
        nbformat.validate(notebook)
        assert read_results(path).keys() == {"R0", "R0_printed", "sensitivity", "flags"}
        assert [cell.id for cell in notebook.cells if "../../" in cell.source] == []
    findings = [f for f in json.loads((site / "findings.json").read_text()) if f["id"].startswith(f"{paper}/")]
    due = [f["id"] for f in findings if f["changes_conclusion"] or re.search("/(dfe$|r0$|sensitivity|fig-)", f["id"])]
    assert set(due) - read_results(path)["flags"].keys() <= {"malaria_hbv_control_9/fig-2"}


def test_no_page_shows_the_raw_value_of_a_cell(site):
    notebooks = {path.name: json.loads(path.read_text("utf-8")) for path in site.glob("_sources/**/*.ipynb")}
    assert "tuberculosis.ipynb" in notebooks
    for name, notebook in notebooks.items():
        kinds = {output["output_type"] for cell in notebook["cells"] for output in cell.get("outputs", [])}
        assert "execute_result" not in kinds, name


def test_no_link_is_broken_and_no_local_path_leaks(site):
    pages = {
        path: BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser") for path in site.glob("book/**/*.html")
    }
    ids = {path: {tag["id"] for tag in page.select("[id]")} | {""} for path, page in pages.items()}
    for path, page in pages.items():
        for url in (urlsplit(link["href"]) for link in page.select("a[href]")):
            if not url.scheme:
                target = (path.parent / unquote(url.path)).resolve() if url.path else path
                assert target.exists() and url.fragment in ids.get(target, {""}), f"{path.name}: {url.geturl()}"
    texts = [p for p in site.rglob("*") if p.suffix in (".html", ".ipynb", ".json", ".csv")]
    local = re.compile(
        "|".join(re.escape(f"{folder}/") for folder in (site.parent, ROOT / "src", ROOT / "data", sys.prefix))
    )
    assert [p.name for p in texts if local.search(p.read_text(encoding="utf-8"))] == []


@pytest.fixture(scope="module")
def chromium():
    if find_browser() is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(NO_BROWSER)
    return find_browser()


@pytest.fixture(scope="module")
def origin(site):
    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


# What sticks out of the article. Unless `strict`, what scrolls sideways in a box of its own is usable.
TOO_WIDE = """strict => {
  const article = document.querySelector('article.bd-article'), edge = article.getBoundingClientRect().right + 1;
  const scrolls = e => e !== article && (/auto|scroll/.test(getComputedStyle(e).overflowX) || scrolls(e.parentElement));
  const wide = [...article.querySelectorAll('table, img, mjx-math, p')]
    .filter(e => e.getBoundingClientRect().right > edge && (strict || !scrolls(e)));
  const page = document.documentElement.scrollWidth > innerWidth ? ['the page'] : [];
  return page.concat(wide.map(e => e.tagName + ' ' + e.parentElement.textContent.slice(0, 80)));
}"""

# Formulas that have a scroll bar though they are well short of a line.
NEEDLESS_SCROLLING = """() => [...document.querySelectorAll('.formula')]
  .filter(e => e.scrollWidth > e.clientWidth + 1 && e.scrollWidth < 0.9 * e.parentElement.clientWidth)
  .map(e => 'scrolls: ' + e.textContent.slice(0, 80))"""

# Text whose contrast with what lies behind it is under 4.5, the WCAG level for body text.
FAINT = """() => {
  const rgba = colour => [...colour.match(/[\\d.]+/g).map(Number), 1].slice(0, 4);
  const behind = e => {
    if (!e) return [255, 255, 255];
    const [r, g, b, a] = rgba(getComputedStyle(e).backgroundColor);
    return a === 1 ? [r, g, b] : behind(e.parentElement).map((under, i) => a * [r, g, b][i] + (1 - a) * under);
  };
  const light = c => c.slice(0, 3).map(v => ((v / 255 + 0.055) / 1.055) ** 2.4)
    .reduce((sum, v, i) => sum + v * [0.2126, 0.7152, 0.0722][i], 0.05);
  return [...document.querySelectorAll('article.bd-article :is(p, a, li, summary, mjx-math, .verdict, .flag, .sign)')]
    .filter(e => {
      const ratio = light(rgba(getComputedStyle(e).color)) / light(behind(e));
      return !e.matches('.headerlink') && Math.max(ratio, 1 / ratio) < 4.5;
    }).map(e => e.outerHTML.slice(0, 100));
}"""

PROSE = """() => {
  const copy = document.querySelector('article.bd-article').cloneNode(true);
  copy.querySelectorAll('pre, code, mjx-container').forEach(e => e.remove());
  return copy.textContent;
}"""


@pytest.mark.parametrize("name", contents(ROOT))
def test_each_page_in_a_browser(origin, chromium, name):
    faults = []

    def only_ours(route):
        if route.request.url.startswith(origin):
            return route.continue_()
        faults.append(f"outside request: {route.request.url}")
        return route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=BROWSER_FLAGS)
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.route("**/*", only_ours)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda m: m.type == "error" and faults.append(f"{m.text} {m.location}"))
        page.goto(f"{origin}{name}.html", timeout=120_000)
        page.evaluate("window.MathJax?.startup?.promise")
        page.evaluate("document.querySelectorAll('article details:not(.hide)').forEach(d => d.open = true)")
        page.evaluate("document.fonts.ready.then(() => true)")
        faults += page.locator("mjx-merror, mjx-mtext[style*=red]").all_text_contents()
        faults += re.findall(
            r".{0,30}(?:\\[a-zA-Z(\[]|\$|`|\*\*|\w_\{|&#\d|epiaudit: \w+ -->).{0,30}", page.evaluate(PROSE)
        )
        faults += page.evaluate(
            "[...document.images].filter(i => !i.naturalWidth || !/ .* /.test(i.alt)).map(i => i.src)"
        )
        faults += page.evaluate(TOO_WIDE, True)
        faults += page.evaluate(NEEDLESS_SCROLLING)
        page.add_style_tag(content="* { transition: none !important; }")
        for theme in ("light", "dark"):
            page.evaluate(f"document.documentElement.dataset.theme = '{theme}'")
            faults += [f"faint in {theme} mode: {html}" for html in page.evaluate(FAINT)[:3]]
        page.set_viewport_size({"width": 390, "height": 800})
        faults += [f"at 390 px: {fault}" for fault in page.evaluate(TOO_WIDE, False)]
    assert faults == []


def test_the_pdf_prints_with_nothing_clipped_and_true_contents(site, chromium, tmp_path):
    (tmp_path / "html").symlink_to(site)
    pdf = print_book(tmp_path)  # raises if a formula or a table is wider than the paper
    if not shutil.which("pdftotext"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("it printed; reading it back needs Poppler's pdftotext")
    pages = run("pdftotext", "-layout", pdf, "-").split("\f")
    assert f"Version {__version__}" in pages[0]
    assert "K = (F * V_short.inv()).applyfunc(sp.factor)" in "".join(pages)
    entries = re.findall(r"(?m)^ *(\w+ ?\w*).* {3,}(\d+)$", pages[1])
    assert len(entries) == len(contents(ROOT))
    for words, number in entries:
        assert words.strip() in " ".join(pages[int(number) - 1].split()[:30]), (words, number)
