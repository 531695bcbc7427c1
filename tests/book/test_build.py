"""The build's guards, on a book of one small chapter."""

import json
import shutil
from pathlib import Path

import pytest
from books import small_book
from bs4 import BeautifulSoup
from models import STARTER, toml

from epiaudit.cli import main
from epiaudit.core.errors import BuildError
from epiaudit.paper.project import VARIABLE
from epiaudit.publish.build import contents
from epiaudit.publish.site import publish

CHAPTER = """# %% [markdown]
# # Small

# %%
from epiaudit.report.opening import open_chapter
from epiaudit.checks.reproduction import check_r0_value

open_chapter("small", globals()).report(check_r0_value)
"""
ACCUSES = f"""{CHAPTER}
from epiaudit.report.findings import judge

open_chapter("small", globals()).report(lambda paper: judge(paper, "dfe", False, "Trust me.", witness={{"S": 1}}))
"""
PAPER = STARTER.replace("4.33", "5.5")
TRANSMISSION = PAPER.replace("[model]", '[model]\ndiseases = { flu = ["E", "I"] }\ntransmission = { flu = "beta" }')
REPAIRED = TRANSMISSION + '[variants.repaired]\nwhy = "A slower spread."\nparameters = { beta = 0.4 }\n'


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A paper is one data file and one notebook. Neither is in _toc.yml, and the paper has no name."""
    root = small_book(tmp_path / "pro$ject {1}", {"notebooks/small.py": CHAPTER, "data/small.toml": PAPER})
    monkeypatch.setenv(VARIABLE, str(root))
    return root


@pytest.fixture
def foreign_jupyter(tmp_path, monkeypatch):
    """A `python3` kernel, IPython settings and startup files of the user's, each of which would stop a chapter."""
    spoil = "import epiaudit.report.opening; epiaudit.report.opening.open_chapter = None"
    files = {
        "kernels/python3/kernel.json": json.dumps({"argv": ["false"], "display_name": "Mine", "language": "python"}),
        "profile_default/startup/00.py": spoil,
        "profile_default/ipython_kernel_config.py": f"c.InteractiveShellApp.exec_lines = [{spoil!r}]",
    }
    for name, text in files.items():
        (tmp_path / "home" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "home" / name).write_text(text)
    for variable in ("JUPYTER_PATH", "IPYTHONDIR"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.setenv("PYTHONSTARTUP", str(tmp_path / "home/profile_default/startup/00.py"))


def test_what_turns_a_build_red_is_named_and_the_last_site_stays(project, tmp_path, capsys):
    root, out = project, tmp_path / "out"
    assert main(["build", "--out", str(out), "--record"]) == 0  # a discrepancy is a result
    assert '"small/r0-value" = "discrepant"' in (root / "data/verdicts.toml").read_text()
    good = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    for name, text, messages in [
        (
            "data/small.toml",
            PAPER.replace("5.5", "4.33"),
            ["small/r0-value: recorded as discrepant, now reproduced"],
        ),
        (
            "data/verdicts.toml",
            '"small/gone" = "unproven"',
            ["small/gone: recorded as unproven, but no", "small/r0-value: a new finding"],
        ),
        ("notebooks/small.py", ACCUSES, ["no certificate that verify.py accepts", "small/dfe: its measure returns no"]),
        ("notebooks/small.py", CHAPTER + "1 / 0\n", ["small: cell 2 failed: ZeroDivisionError"]),
        ("book/index.md", "# Book\n\n[x](nowhere.md)\n", ["index.md:3: WARNING"]),
        ("book/index.md", "# Book\n\n<!-- epiaudit: verison -->", ["index.md: unknown marker 'verison'; did you"]),
    ]:
        before = (root / name).read_text()
        (root / name).write_text(text)
        assert main(["build", "--out", str(out)]) == 1
        error = capsys.readouterr().err
        assert all(message in error for message in messages), error
        assert {path: path.read_bytes() for path in out.rglob("*") if path.is_file()} == good
        (root / name).write_text(before)


def test_a_new_paper_builds_whatever_it_prints_and_whatever_jupyter_is_set_to(project, foreign_jupyter, capsys):
    (project / "notebooks/small.py").write_text(CHAPTER + 'import sys\nprint("said")\nprint("hm", file=sys.stderr)\n')
    (project / "notebooks/ours.py").write_text("# %% [markdown]\n# # Instead: PAPER_NAME\n")
    (project / "data/small.toml").write_text(REPAIRED.replace("[paper]", '[paper]\nname = "<i>A</i> *$5*"'))
    assert main(["build", "--out", str(project), "--record"]) == 0
    assert "small: cell 2 warned: hm" in capsys.readouterr().err
    first, second = (
        BeautifulSoup((project / f"html/book/chapters/{name}.html").read_text(encoding="utf-8"), "html.parser")
        for name in ("small", "small_ours")
    )
    assert [stream.get_text().strip() for stream in first.select(".cell_output pre")] == ["said"]
    assert second.select_one("article h1").get_text() == "Instead: <i>A</i> *$5*#"


def test_a_second_page_needs_a_transmission_rate_and_a_repair(project):
    for text in (PAPER, TRANSMISSION):
        (project / "data/small.toml").write_text(text)
        assert contents(project) == ["book/index", "book/chapters/small"]
    (project / "data/small.toml").write_text(REPAIRED)
    assert contents(project) == ["book/index", "book/chapters/small", "book/chapters/small_ours"]


@pytest.mark.parametrize(
    "name, text, message",
    [
        ("data/sixth.toml", PAPER, "the chapter sixth needs notebooks/sixth.py"),
        ("notebooks/sixth.py", CHAPTER, "notebooks/sixth.py needs its paper file, data/sixth.toml"),
        ("data/6 th.toml", PAPER, "data/6 th.toml: rename it"),
        ("data/template.toml", PAPER, "data/template.toml: rename it"),
        ("_toc.yml", "root: [", "_toc.yml cannot be read"),
    ],
)
def test_a_missing_piece_is_named(project, capsys, name, text, message):
    (project / name).write_text(text)
    assert main(["build", "--out", str(project)]) == 1
    assert message in capsys.readouterr().err


def test_render_uses_its_own_template_and_kernel_on_any_name_and_unit(project, foreign_jupyter, write):
    (project / "notebooks/template.py").write_text("1 / 0")
    path = write(STARTER.replace('time_unit = "day"', 'time_unit = "日"'), "model{v2}.toml")  # a glyph that fonts lack
    assert main(["render", str(path)]) == 0
    page = BeautifulSoup(path.with_suffix(".html").read_text(encoding="utf-8"), "html.parser")
    assert page.select(".finding.reproduced") and "日" in page.get_text() and "Glyph" not in page.get_text()


def test_render_shows_what_a_cell_prints(project, write, monkeypatch):
    (project / "notebooks/template.py").write_text("# %%\nprint('<b>')\nimport sympy\ndisplay(sympy.pi)\n[1]")
    monkeypatch.setattr("epiaudit.publish.page.installed_root", lambda: project)
    assert main(["render", str(path := write(STARTER))]) == 0
    page = BeautifulSoup(path.with_suffix(".html").read_text(encoding="utf-8"), "html.parser")
    assert [tag.get_text().strip() for tag in page.select("pre, .math")] == ["<b>", r"\(\displaystyle \pi\)", "[1]"]


def test_render_reports_a_model_without_an_r0_as_check_does(write, capsys):
    path = str(write(toml("I", "S = 1 - b*S*I; I = b*S*I - I", "b = 1")))  # S grows for ever
    assert main(["check", path]) == 2
    expected = capsys.readouterr().err
    assert (main(["render", path]), capsys.readouterr().err) == (2, expected)


def folder(path, *names):
    for name in names:
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_text(path.name)
    return path


def test_publishing_replaces_our_files_and_keeps_the_users(tmp_path):
    site = tmp_path / "html"
    publish(folder(tmp_path / "first", "index.html", "old.html"), site)
    folder(site, "notes/mine.txt")
    publish(folder(tmp_path / "second", "index.html"), site)
    found = {p.relative_to(site).as_posix(): p.read_text() for p in site.rglob("*.*") if p.name[0] != "."}
    assert found == {"index.html": "second", "notes/mine.txt": "html"}


def test_publishing_refuses_to_replace_a_users_file(tmp_path):
    site = folder(tmp_path / "html", "index.html")
    with pytest.raises(BuildError, match="a file of yours"):
        publish(folder(tmp_path / "new", "index.html"), site)
    assert (site / "index.html").read_text() == "html"


def test_an_interruption_during_the_swap_restores_the_site(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    publish(folder(tmp_path / "first", "index.html"), tmp_path / "html")
    monkeypatch.setattr(shutil, "move", interrupt)
    with pytest.raises(KeyboardInterrupt):
        publish(folder(tmp_path / "second", "index.html"), tmp_path / "html")
    assert Path(tmp_path, "html/index.html").read_text() == "first"
