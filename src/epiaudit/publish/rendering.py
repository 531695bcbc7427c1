"""Render the finished pages as a site, with Jupyter Book. Any warning is an error."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

import yaml

from epiaudit.core.errors import BuildError

STYLE = Path(__file__).with_name("epiaudit.css")

# What `jupyter-book build . -q -W --keep-going` does. That command has no way to ask for more than one core.
_PROGRAM = """
import gc, sys
gc.disable()  # Sphinx makes many objects, and keeps nearly all
from pathlib import Path
from jupyter_book.sphinx import build_sphinx

here = Path.cwd()
failure = build_sphinx(
    here,
    here / "_build" / "html",
    noconfig=True,
    path_config=here / "_config.yml",
    confoverrides={"external_toc_path": (here / "_toc.yml").as_posix(), "latex_individualpages": False},
    quiet=True,
    warningiserror=True,
    keep_going=True,
    jobs=int(sys.argv[1]),
)
gc.freeze()  # or Python would sweep them once more as it exits
sys.exit(bool(failure))
"""


def render(root: Path, stage: Path, toc: Mapping, jobs: int) -> Path:
    """The folder of the site, inside `stage`, which holds the pages."""
    shutil.copy(root / "_config.yml", stage)
    (stage / "_toc.yml").write_text(yaml.safe_dump(toc), encoding="utf-8")
    (stage / "_static").mkdir()
    shutil.copy(STYLE, stage / "_static")
    command = [sys.executable, "-c", _PROGRAM, str(jobs)]
    done = subprocess.run(command, cwd=stage, capture_output=True, text=True, errors="replace")
    if done.returncode:
        output = re.sub(r"\x1b\[[0-9;]*m", "", done.stderr + done.stdout).replace(f"{stage}{os.sep}", "")
        warnings = [line for line in output.splitlines() if re.search("WARNING|ERROR|CRITICAL", line)]
        raise BuildError("\n  ".join(["Sphinx did not render the book cleanly:", *(warnings or [output])]))
    return stage / "_build" / "html"
