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

_JUPYTER_BOOK = """
import atexit, gc
gc.disable()  # Sphinx makes many objects, and keeps nearly all
atexit.register(gc.freeze)  # or Python would sweep them once more as it exits
from jupyter_book.cli.main import main
main()
"""


def render(root: Path, stage: Path, toc: Mapping) -> Path:
    """The folder of the site, inside `stage`, which holds the pages."""
    shutil.copy(root / "_config.yml", stage)
    (stage / "_toc.yml").write_text(yaml.safe_dump(toc), encoding="utf-8")
    (stage / "_static").mkdir()
    shutil.copy(STYLE, stage / "_static")
    command = [sys.executable, "-c", _JUPYTER_BOOK, "build", ".", "-q", "-W", "--keep-going"]
    done = subprocess.run(command, cwd=stage, capture_output=True, text=True, errors="replace")
    if done.returncode:
        output = re.sub(r"\x1b\[[0-9;]*m", "", done.stderr + done.stdout).replace(f"{stage}{os.sep}", "")
        warnings = [line for line in output.splitlines() if re.search("WARNING|ERROR|CRITICAL", line)]
        raise BuildError("\n  ".join(["Sphinx did not render the book cleanly:", *(warnings or [output])]))
    return stage / "_build" / "html"
