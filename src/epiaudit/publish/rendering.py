"""Render the finished pages as a site, with Jupyter Book. Any warning is an error."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import yaml

from epiaudit.core.errors import BuildError
from epiaudit.publish import parallel

STATIC = [Path(__file__).with_name(name) for name in ("epiaudit.css", "epiaudit.js")]
MOST_PROCESSES = 8

_JUPYTER_BOOK = """
import atexit, gc
gc.disable()  # Sphinx makes many objects, and keeps nearly all
atexit.register(gc.freeze)  # or Python would sweep them once more as it exits
import jupyter_book.sphinx, myst_nb.sphinx_ext  # the slow imports
from jupyter_book.cli.main import main
input()  # until the pages are written
main()
"""


@contextmanager
def renderer(
    root: Path, stage: Path, toc: Mapping, jobs: int | None, whole: bool = True
) -> Iterator[Callable[[], Path]]:
    """Start Jupyter Book, which loads while the pages are written to `stage`.

    It yields a function that renders them, and returns the folder of the site.
    """
    config = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))
    if not whole:  # a page links to others
        config["sphinx"]["config"]["suppress_warnings"] = ["myst.xref_missing"]
    (stage / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    (stage / "_toc.yml").write_text(yaml.safe_dump(toc), encoding="utf-8")
    (stage / "_static").mkdir()
    for path in STATIC:
        shutil.copy(path, stage / "_static")
    with subprocess.Popen(
        [sys.executable, "-c", _JUPYTER_BOOK, "build", ".", "-q", "-W", "--keep-going"],
        cwd=stage,
        env=os.environ | {parallel.VARIABLE: str(_processes(jobs))},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        try:
            yield partial(_render, process, stage)
        finally:
            process.kill()


def _processes(jobs: int | None) -> int:
    """Two for each core, since Sphinx deals the pages out by number and the chapters are far the longest."""
    return jobs or min(2 * (os.cpu_count() or 1), MOST_PROCESSES)


def _render(process: subprocess.Popen[str], stage: Path) -> Path:
    output, _ = process.communicate("\n")
    if process.returncode:
        output = re.sub(r"\x1b\[[0-9;]*m", "", output).replace(f"{stage}{os.sep}", "")
        warnings = [line for line in output.splitlines() if re.search("WARNING|ERROR|CRITICAL", line)]
        raise BuildError("\n  ".join(["Sphinx did not render the book cleanly:", *(warnings or [output])]))
    return stage / "_build" / "html"
