"""Build the book: run every chapter once, compare the verdicts, render the site, and only then publish it."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from multiprocessing.pool import ThreadPool
from pathlib import Path

import nbformat

from epiaudit import __version__
from epiaudit.display.terminal import tally
from epiaudit.errors import BuildError, PaperError
from epiaudit.paper import Paper
from epiaudit.project import BUNDLED, VARIABLE, project_root
from epiaudit.publish import overview, results, verdicts
from epiaudit.publish.notebooks import Executed, execute, from_source
from epiaudit.publish.site import publish
from epiaudit.reading.load import load_paper

STYLE = Path(__file__).with_name("epiaudit.css")


def contents(root: Path) -> list[str]:
    """The book's pages in order, as paths without a suffix."""
    return re.findall(r"(?m)^[\s-]*(?:root|file): *(\S+)", (root / "_toc.yml").read_text(encoding="utf-8"))


def build(out: Path, *, record: bool = False, jobs: int | None = None) -> None:
    root = project_root().resolve()
    if jobs is not None and jobs < 1:
        raise PaperError("--jobs: must be at least 1")
    if record and root == BUNDLED.resolve():
        raise PaperError("--record: run it in a checkout, whose data/verdicts.toml it rewrites")
    names = [Path(page).name for page in contents(root) if "/chapters/" in page]
    papers = {path.stem: load_paper(path) for path in sorted((root / "data").glob("*.toml")) if path.stem != "verdicts"}
    owners = {name: papers.get(name.removesuffix("_ours")) for name in names}
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".building-", dir=out) as folder:
        stage = Path(folder).resolve()
        shutil.copytree(root / "book", stage / "book", ignore=shutil.ignore_patterns("chapters"))
        (stage / "book" / "chapters").mkdir()
        runs = _run_all(root, stage, owners, jobs)
        findings = [finding for run in runs for finding in run.findings]
        for run in runs:
            if run.findings:
                print(f"{run.name}: {tally(run.findings)}")
        if record:
            verdicts.record(findings, root / "data" / "verdicts.toml")
        if changed := verdicts.differences(findings, root / "data" / "verdicts.toml"):
            raise BuildError(
                "\n  ".join(
                    [
                        "the verdicts differ from data/verdicts.toml:",
                        *changed,
                        "If the change is right, record it with: make record",
                    ]
                )
            )
        files = results.finding_files(findings) | _write_pages(root, stage, owners, runs)
        print("Rendering the site", flush=True)
        html = _render(root, stage)
        for name, text in files.items():
            (html / name).parent.mkdir(parents=True, exist_ok=True)
            (html / name).write_text(text, encoding="utf-8", newline="\n")
        publish(html, out / "html")
        if root != BUNDLED.resolve():  # for reruns with papermill
            shutil.copytree(stage / "book" / "chapters", root / "book" / "chapters", dirs_exist_ok=True)
            nbformat.write(
                from_source(root / "notebooks" / "template.py"), root / "book" / "chapters" / "template.ipynb"
            )
    print(
        f"{len(findings)} findings, all as recorded: {tally(findings)}.\nThe book is at {out / 'html' / 'index.html'}"
    )


@contextmanager
def _environment(**variables: str) -> Iterator[None]:
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


def _run_all(root: Path, stage: Path, owners: Mapping[str, Paper | None], jobs: int | None) -> list[Executed]:
    """In parallel, the longest sources first. Every chapter runs, so that one build names all that fail."""
    sources = {name: root / "notebooks" / ("ours.py" if name.endswith("_ours") else f"{name}.py") for name in owners}
    notebooks = {name: from_source(source, owners[name]) for name, source in sources.items()}

    def run(name: str) -> tuple[str, Executed | BuildError, float]:
        start = time.monotonic()
        try:
            return name, execute(name, notebooks[name], stage / "book" / "chapters"), time.monotonic() - start
        except BuildError as error:
            return name, error, time.monotonic() - start

    done: dict[str, Executed] = {}
    errors: list[str] = []
    print(f"Running {len(sources)} chapters", flush=True)
    with _environment(**{VARIABLE: str(root)}, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1"), ThreadPool(jobs) as pool:
        order = sorted(sources, key=lambda name: -sources[name].stat().st_size)
        for count, (name, result, seconds) in enumerate(pool.imap_unordered(run, order), 1):
            print(
                f"[{count}/{len(order)}] {name} {'ran in' if isinstance(result, Executed) else 'FAILED after'} "
                f"{seconds:.0f} s",
                flush=True,
            )
            if isinstance(result, Executed):
                done[name] = result
            else:
                errors.append(str(result))
    if errors:
        raise BuildError("\n".join(errors))
    return [done[name] for name in owners]


def _write_pages(root: Path, stage: Path, owners: Mapping[str, Paper | None], runs: list[Executed]) -> dict[str, str]:
    """Write the chapters and fill in the pages' markers. Returns the files that go beside the pages."""
    files = {"results/template.ipynb": nbformat.writes(from_source(root / "notebooks" / "template.py"))}
    for run in runs:
        if paper := owners[run.name]:
            offered = results.chapter_files(paper, run)
            run.notebook.cells.append(nbformat.v4.new_markdown_cell(results.downloads(offered), id="downloads"))
            files |= offered
        nbformat.write(run.notebook, stage / "book" / "chapters" / f"{run.name}.ipynb")
    audits = {paper: run.findings for run in runs if (paper := owners[run.name]) and run.findings}
    replicated = {paper: found for paper, found in audits.items() if paper.coverage}  # the tutorial has no coverage
    texts = {
        "scoreboard": overview.scoreboard(replicated),
        "headlines": overview.headlines(replicated),
        "findings": overview.all_findings(audits),
        "fragile": overview.fragile(replicated),
        "slips": overview.slips(replicated),
        "scales": overview.scales(replicated),
        "materials": overview.materials(replicated),
        "provenance": results.provenance(root, list(audits)),
        "version": __version__,
    }
    for page in (stage / "book").glob("*.md"):
        text = re.sub(r"<!-- epiaudit: (\w+) -->", lambda marker: texts[marker[1]], page.read_text(encoding="utf-8"))
        page.write_text(text, encoding="utf-8")
    return files


def _render(root: Path, stage: Path) -> Path:
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(root / name, stage)
    (stage / "_static").mkdir()
    shutil.copy(STYLE, stage / "_static")
    command = [
        sys.executable,
        "-c",
        "from jupyter_book.cli.main import main; main()",
        "build",
        ".",
        "-q",
        "-W",
        "--keep-going",
    ]
    done = subprocess.run(command, cwd=stage, capture_output=True, text=True, errors="replace")
    if done.returncode:
        output = re.sub(r"\x1b\[[0-9;]*m", "", done.stderr + done.stdout).replace(f"{stage}{os.sep}", "")
        warnings = [line for line in output.splitlines() if re.search("WARNING|ERROR|CRITICAL", line)]
        raise BuildError("\n  ".join(["Sphinx did not render the book cleanly:", *(warnings or [output])]))
    return stage / "_build" / "html"
