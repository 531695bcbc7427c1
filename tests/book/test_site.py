"""The built book as a stranger gets it: installed in an empty environment, and opened in a browser.

EPIAUDIT_SITE names a site that is already built, as `make test` does. Without it, the book is built here, once.
"""

import csv
import hashlib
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
from chapters import live, run_all
from corrections import archived, changes, listed, released
from models import PAPERS, RELEASED, ROOT
from playwright.sync_api import expect, sync_playwright

from epiaudit import __version__, load_paper, next_generation
from epiaudit.publish.build import contents
from epiaudit.publish.pdf import BROWSER_FLAGS, NO_BROWSER, find_browser, print_book
from epibook import read_results, simulate

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("site")]
SOURCES = ["_config.yml", "_toc.yml", "book/*.md", "book/*.bib", "data/*", "notebooks/*.py"]


def parsed(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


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
    assert listed(__version__) == changes(released("08d45a7"), today)


def test_a_git_url_installs_the_whole_project_and_its_commit(installed, tmp_path):
    clone = tmp_path / "clone"  # of the working tree, so that uncommitted work is tested too
    shutil.copytree(ROOT, clone, ignore=shutil.ignore_patterns(".git", ".venv*", "_build", ".*_cache", "__pycache__"))
    for command in ("init", "add .", "-c user.name=test -c user.email=test@example.org commit --no-gpg-sign -m test"):
        run("git", *command.split(), cwd=clone)
    _, project = installed(f"git+{clone.as_uri()}")
    assert (project / "COMMIT").read_text() == run("git", "rev-parse", "HEAD", cwd=clone)


def test_the_sites_wheel_reruns_an_offered_notebook_and_builds_the_same_findings(installed, site, tmp_path):
    """From the built site alone: the wheel that a page's command names, and the script that the manual gives."""
    (name,) = set(
        re.findall(r"pip install \S*?(epiaudit-\S+whl)", parsed(site / "book/chapters/malaria_hbv_11.html").text)
    )
    commands, project = installed(site / name)
    shutil.copy(site / "results/malaria_hbv_control_9/malaria_hbv_control_9.toml", tmp_path)
    script = parsed(site / "book/rerun.html").select_one("#use-a-model-in-a-script pre").text
    assert run(commands / "python", "-c", script, cwd=tmp_path).splitlines() == [
        "no control: R0 = 8.241",
        f"malaria treatment: R0 = {8.241389 * (0.63804 / 1.13804) ** 0.5:.3f}",
        "the optimum of strategy 5 costs 22709",
    ]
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
    run(commands / "epiaudit", "build", "--out", ".", "--url", "https://example.org/b")
    assert sorted(path.name for path in Path().iterdir()) == ["html", "model.toml"]
    built = json.loads(Path("html/findings.json").read_text())
    assert [f | {"url": None} for f in built] == [f | {"url": None} for f in findings]
    assert built[0]["url"] == f"https://example.org/b/book/chapters/chitnis_2008.html#{built[0]['anchor']}"
    assert built[0]["url"] in parsed(Path("html/book/chapters/chitnis_2008.html")).find(id=built[0]["anchor"]).text
    assert "url    = {https://example.org/b/}" in Path("html/epiaudit.bib").read_text(encoding="utf-8")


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
            row, own = page.find(id=finding["anchor"]), site / finding["own_certificate"]
            assert row.select_one("a.certificate")["href"] == f"../../{finding['own_certificate']}"
            assert "The deciding fact" in row.text and f"python verify.py {own.name}" in row.text
            assert finding["certificate"] == f"certificates/{paper}.json"
    small = [site / "certificates/hiv_malaria_7" / name for name in ("r0.json", "dying-out-repaired.json")]
    assert len(run(sys.executable, "-I", "verify.py", *small, cwd=tmp_path).splitlines()) == 2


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
    assert set(due) - read_results(path)["flags"].keys() == set()


def test_each_figure_has_its_own_name_words_and_numbers(site):
    for path in site.glob("book/chapters/*.html"):
        images = parsed(path).select("article img")
        assert len({image["alt"] for image in images}) == len(images) > 0, path.name
        for image in images:
            svg = path.parent / image["src"]
            assert svg.suffix == ".svg" and svg.with_suffix(".csv").is_file()
            assert [link["href"] for link in image.parent.select("a[download]")][0] == image["src"]


def test_a_remark_shows_no_verdict_and_is_counted_nowhere(site):
    findings = [f for f in json.loads((site / "findings.json").read_text()) if f["id"].split("/")[0] in PAPERS]
    remarks = [f for f in findings if f["remark"]]
    front = parsed(site / "book/index.html")
    assert f"We checked {len(findings) - len(remarks)} claims" in front.text
    signs = {sign["href"].partition("#")[2] for sign in front.select(".scoreboard a.sign")}
    assert signs == {f["anchor"] for f in findings if not f["remark"]}
    pages = {paper: parsed(site / f"book/chapters/{paper}.html") for paper in PAPERS}
    assert [f["id"] for f in remarks if pages[f["id"].split("/")[0]].find(id=f["anchor"]).select(".verdict")] == []


def test_provenance_gives_the_hashes_of_the_files_on_offer(site):
    page = parsed(site / "book/provenance.html").text
    assert all(hashlib.sha256((site / f"results/{p}/{p}.toml").read_bytes()).hexdigest() in page for p in PAPERS)


def table(site, paper, name):
    with (site / f"results/{paper}/{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("paper", PAPERS)
def test_the_auditor_puts_each_threshold_at_1_in_the_repaired_sbml(site, paper):
    repaired = load_paper(site / f"results/{paper}/{paper}-repaired.xml")
    branches = {branch.name: branch for branch in next_generation(repaired.model).branches}
    rows = table(site, paper, "thresholds")
    assert list(rows[0]) == ["disease", "parameter", "listed", "threshold"]
    for row in rows:
        number, name = branches[row["disease"]].value, row["parameter"]
        if row["threshold"]:
            assert number(repaired.values | {name: float(row["threshold"])}) == pytest.approx(1)
        else:
            levels = [1e-9, 1e-3, 1] if name in repaired.model.fractions else [1e-9, 1e-3, 1, 1e3, 1e9]
            assert len({number(repaired.values | {name: level}) > 1 for level in levels}) == 1, row


def test_what_the_chapters_say_of_persistence_below_1(site):
    lowest = {
        paper: min(float(row["reproduction_number"]) for row in table(site, paper, "ours-bifurcation"))
        for paper in RELEASED
    }
    assert lowest["malaria_hbv_11"] < 0.2 and lowest["malaria_hbv_control_9"] < 0.2  # "far below"
    assert 0.5 < lowest["malaria_dengue_typhoid_13"] < 0.9  # "somewhat below"
    verdicts = {
        name: v
        for file in json.loads((site / "certificates.json").read_text("utf-8"))
        for name, v in file["verdicts"].items()
    }
    assert (verdicts["hiv_malaria_14/dying-out-repaired"], verdicts["hiv_malaria_7/dying-out-repaired"]) == (
        "proved",
        "false",
    )


def test_libroadrunner_runs_the_repaired_model_as_the_chapter_does_at_constant_controls(site):
    roadrunner = pytest.importorskip("roadrunner")
    paper, levels = "malaria_hbv_control_9", {"u_m1": 0.3, "u_H1": 0.6, "u_m2": 0.5, "u_H2": 0.2}
    with live() as shell:
        run_all(shell, paper, audit=False)
        values = shell.user_ns["no_control"].changed(**levels)
        runs = {
            "-repaired": simulate(shell.user_ns["repaired"], values),
            "": simulate(shell.user_ns["controlled"], values),
        }
    assert runs[""]["R_hmH"][-1] > 2 * runs["-repaired"]["R_hmH"][-1]
    for version, ours in runs.items():
        engine = roadrunner.RoadRunner(str(site / f"results/{paper}/{paper}{version}.xml"))
        engine.integrator.relative_tolerance, engine.integrator.absolute_tolerance = 1e-11, 1e-14
        for name, level in levels.items():
            engine[name] = level
        theirs = engine.simulate(times=ours.times.tolist(), selections=list(ours.sizes))
        assert all(theirs[name] == pytest.approx(ours[name], rel=1e-5, abs=1e-7) for name in ours.sizes)


def test_the_sensitivity_files_have_the_printed_column(site):
    assert {row["Parameter"]: row["Printed"] for row in table(site, "hiv_malaria_14", "sensitivity")}[
        "mu"
    ] == "0.4145191860"
    assert {row["Parameter"]: row["Printed"] for row in table(site, "malaria_hbv_11", "sensitivity")}[
        "mu_v"
    ] == "negative"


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


# What sticks out of the article. Unless `strict`, a formula that scrolls sideways in a box of its own is usable.
TOO_WIDE = """strict => {
  const article = document.querySelector('article.bd-article'), edge = article.getBoundingClientRect().right + 1;
  const scrolls = e => e !== article && (/auto|scroll/.test(getComputedStyle(e).overflowX) || scrolls(e.parentElement));
  const wide = [...article.querySelectorAll('table, img, mjx-math, p')]
    .filter(e => e.getBoundingClientRect().right > edge && (strict || e.tagName === 'TABLE' || !scrolls(e)));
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
        page.evaluate("fitPage()")
        faults += [f"at 390 px: {fault}" for fault in page.evaluate(TOO_WIDE, False)]
    assert faults == []


def test_a_reader_on_a_phone_in_the_dark(origin, chromium):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=BROWSER_FLAGS)
        page = browser.new_page(viewport={"width": 390, "height": 800}, color_scheme="dark")
        page.goto(f"{origin}book/chapters/hiv_malaria_7.html#hiv_malaria_7-fig-4", timeout=120_000)
        expect(page.locator("html")).to_have_attribute("data-theme", "dark")
        expect(page.locator("#hiv_malaria_7-fig-4 a.citation")).to_be_visible(timeout=60_000)
        expect(page.locator("#hiv_malaria_7-fig-4 summary")).to_be_in_viewport()
        assert page.get_attribute("a.btn-download-source-button", "download") is not None

        page.locator(".secondary-toggle:visible").click()
        page.locator("dialog[open] a[href='#stability']").click()
        expect(page.locator("dialog[open]")).to_have_count(0)

        page.goto(f"{origin}book/findings.html")
        page.select_option("[name=paper]", "malaria_hbv_11")
        page.select_option("[name=verdict]", "convention")
        expect(page.locator("article tbody tr:visible a")).to_have_text(["Next generation matrices", "Formula for R₀"])

        page.goto(f"{origin}search.html?q=eigenvalue")
        expect(page.locator("#search-results p.context").nth(5)).to_be_visible(timeout=60_000)
        assert re.findall(r"\\|eb\.\w", page.inner_text("#search-results")) == []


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
