"""Build the book under different rounding, and require the same verdicts, marks and shown digits.

Each build is of a scratch copy of the project. What is compared is findings.json and the text of every page but the
provenance, with everything unfolded. Every difference is printed, and any difference fails.
"""

import argparse
import difflib
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path

import tomlkit
from books import install, run, small_book
from bs4 import BeautifulSoup
from models import ROOT

from epiaudit.paper.project import VARIABLE

CHANGES = {
    "blas": "another OpenBLAS kernel",
    "hash": "another hash seed",
    "inputs": "the inputs moved in their 15th digit",
    "python": "another Python",
}
KERNELS = {"x86_64": ["Sandybridge", "Nehalem"], "aarch64": ["ARMV8", "CORTEXA57"]}
PRODUCT = "import numpy as n; a = n.random.default_rng(0).random((99, 99)); print(hash(tuple((a @ a).flat)))"


def other_kernel():
    """A kernel under which a matrix product really does round differently here, or None."""
    usual = run(sys.executable, "-c", PRODUCT)
    for name in KERNELS.get(platform.machine(), []):
        if run(sys.executable, "-c", PRODUCT, env=os.environ | {"OPENBLAS_CORETYPE": name}) != usual:
            return name
    return None


def find_python(name):
    """A path, a command or a version such as 3.13, which pyenv may hold."""
    if shutil.which("pyenv"):
        prefix = subprocess.run(["pyenv", "prefix", name], capture_output=True, text=True)
        if prefix.returncode == 0:
            return Path(prefix.stdout.strip(), "bin/python")
    return shutil.which(name) or shutil.which(f"python{name}") or sys.exit(f"No Python {name}: set OTHER_PYTHON")


def move_inputs(table):
    """Shrink every parameter and initial value, and its range, by 1 to 9 parts in 10^15. Equal values stay equal."""

    def moved(value, parts):
        return f"({value})*(1 - {parts}/10^15)"

    for name, inner in table.items():
        if name in ("variants", "readings"):
            for patch in inner.values():
                move_inputs(patch)
        for key, entry in list(inner.items()) if name in ("parameters", "initial") else ():
            holder, slot = (entry, "value") if isinstance(entry, dict) else (inner, key)
            if slot in holder:
                parts = 1 + zlib.crc32(str(holder[slot]).removesuffix(".0").encode()) % 9
                holder[slot] = moved(holder[slot], parts)
                if holder is entry and "range" in entry:
                    entry["range"] = [moved(end, parts) for end in entry["range"]]
    return table


def build(source, folder, changes=(), python=sys.executable):
    """What a reader sees of the project `source`, built in `folder` with `changes`."""
    for name in ("book", "data", "notebooks"):
        shutil.copytree(source / name, folder / name, ignore=shutil.ignore_patterns("chapters"))
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(source / name, folder)
    variables = {VARIABLE: str(folder), "PYTHONHASHSEED": "12345" if "hash" in changes else "0"}
    if "blas" in changes:
        variables["OPENBLAS_CORETYPE"] = other_kernel() or sys.exit("No other OpenBLAS kernel here: leave out `blas`")
    for path in (folder / "data").glob("*.toml") if "inputs" in changes else ():
        path.write_text(tomlkit.dumps(move_inputs(tomlkit.parse(path.read_text(encoding="utf-8")))), encoding="utf-8")
    if "python" in changes:
        python = install(ROOT, folder / "env", find_python(python)) / "python"
        print(run(python, "--version").strip(), flush=True)
    # With --record a changed verdict does not stop the build, and so is printed with the other differences.
    command = [python if "python" in changes else sys.executable, "-m", "epiaudit", "build", "--record"]
    run(*command, cwd=folder, env=os.environ | variables)
    return shown(folder / "_build/html")


def shown(site):
    """Lines of text, by page or finding. A finding's numbers keep the seven digits that a page shows of a witness."""
    findings = json.loads((site / "findings.json").read_text(), parse_float=lambda text: float(f"{float(text):.7g}"))
    texts = {f["id"]: [f"{key}: {value}" for key, value in f.items()] for f in findings}
    for path in sorted(set(site.glob("book/**/*.html")) - {site / "book/provenance.html"}):
        article = BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser").select_one("article.bd-article")
        for source in article.select(".cell_input, .highlight-toml"):  # a quoted paper file shows the moved inputs
            source.decompose()
        for tag in article.select("p, li, tr, td, th, h1, h2, h3, h4, summary, div, img"):
            tag.insert_after(tag.get("alt", "") + (" " if tag.find_parent("tr") else "\0"))  # \0 ends a line
        for block in article.select("pre"):
            block.string = block.get_text().replace("\n", "\0")
        texts[path.name] = [" ".join(line.split()) for line in article.get_text().split("\0") if line.strip()]
    return texts


def differences(usual, other):
    return [
        f"{name}: {line}"
        for name in usual | other
        for line in list(difflib.unified_diff(usual.get(name, []), other.get(name, []), n=0))[2:]
        if not line.startswith("@@")
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("changes", nargs="*", help=f"of {', '.join(CHANGES)}; join some by + to make them in one build")
    parser.add_argument("--python", default="3.13", help="the other Python: a version, a command or a path")
    parser.add_argument("--paper", action="append", help="build only this paper's pages; may be repeated")
    arguments = parser.parse_args()
    builds = [text.split("+") for text in arguments.changes or CHANGES]
    if unknown := {change for changes in builds for change in changes} - CHANGES.keys():
        parser.error(f"unknown change: {', '.join(unknown)}")
    failed = False
    with tempfile.TemporaryDirectory() as scratch:
        source = small_book(Path(scratch, "source"), {}, arguments.paper) if arguments.paper else ROOT
        usual = build(source, Path(scratch, "usual"))
        print(f"As usual: {sum(map(len, usual.values()))} lines in {len(usual)} pages and findings", flush=True)
        for number, changes in enumerate(builds):
            try:
                lines = differences(usual, build(source, Path(scratch, str(number)), changes, arguments.python))
            except (AssertionError, SystemExit) as error:
                lines = [f"no book was built: {error}"]
            outcome = "DIFFERENT" if lines else "the same"
            print(f"With {' and '.join(map(CHANGES.get, changes))}: {outcome}", *lines, sep="\n  ", flush=True)
            failed |= bool(lines)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
