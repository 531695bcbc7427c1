"""The build's guards, on a book of one small chapter."""

import shutil
from pathlib import Path

import pytest
from models import ROOT, STARTER

from epiaudit.cli import main
from epiaudit.errors import BuildError
from epiaudit.project import VARIABLE
from epiaudit.publish.site import publish

CHAPTER = """# %% [markdown]
# # Small

# %%
from epiaudit.chapter import open_chapter
from epiaudit.checks.reproduction import check_r0_value

open_chapter("small", globals()).report(check_r0_value)
"""


def test_what_turns_a_build_red_is_named_and_the_last_site_stays(tmp_path, monkeypatch, capsys):
    root, out = tmp_path / "project", tmp_path / "out"
    files = {
        "_toc.yml": "format: jb-book\nroot: book/index\nchapters:\n  - file: book/chapters/small\n",
        "_config.yml": (ROOT / "_config.yml").read_text(),
        "book/references.bib": "",
        "book/index.md": "# Book\n",
        "notebooks/small.py": CHAPTER,
        "notebooks/template.py": CHAPTER,
        "data/small.toml": STARTER.replace("[paper]", '[paper]\nname = "Small"').replace("4.33", "5.5"),
        "data/verdicts.toml": "",
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    monkeypatch.setenv(VARIABLE, str(root))
    assert main(["build", "--out", str(out), "--record"]) == 0  # a discrepancy is a result
    assert '"small/r0-value" = "discrepant"' in (root / "data/verdicts.toml").read_text()
    good = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    for name, text, messages in [
        (
            "data/small.toml",
            files["data/small.toml"].replace("5.5", "4.33"),
            ["small/r0-value: recorded as discrepant, now reproduced"],
        ),
        (
            "data/verdicts.toml",
            '"small/gone" = "unproven"',
            ["small/gone: recorded as unproven, but no", "small/r0-value: a new finding"],
        ),
        ("notebooks/small.py", CHAPTER + "1 / 0\n", ["small: cell 1 failed: ZeroDivisionError"]),
        ("book/index.md", "# Book\n\n[x](nowhere.md)\n", ["index.md:3: WARNING"]),
    ]:
        before = (root / name).read_text()
        (root / name).write_text(text)
        assert main(["build", "--out", str(out)]) == 1
        error = capsys.readouterr().err
        assert all(message in error for message in messages), error
        assert {path: path.read_bytes() for path in out.rglob("*") if path.is_file()} == good
        (root / name).write_text(before)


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
