"""Build the book: run every chapter once, compare the verdicts, render the site, and only then publish it."""

import re
import shutil
import time
from collections.abc import Mapping
from multiprocessing.pool import ThreadPool
from pathlib import Path

import nbformat

from epiaudit import __version__
from epiaudit.core.errors import BuildError, PaperError, unknown
from epiaudit.paper.contents import Paper
from epiaudit.paper.project import BUNDLED, project_root
from epiaudit.paper.writing import write_whole
from epiaudit.publish import certificates, citation, downloads, overview, released_files, results, verdicts
from epiaudit.publish.contents import CHAPTERS, SECOND, one_page, pages, papers, sources, table_of_contents
from epiaudit.publish.notebooks import Executed, drop_scraps, execute, from_source, rewrite
from epiaudit.publish.rendering import renderer
from epiaudit.publish.site import publish, staging
from epiaudit.publish.wheel import WHEEL, install_command, wheel
from epiaudit.report.certified import MARK
from epiaudit.report.findings import Finding, judged, tally
from epiaudit.report.markup import escape


def contents(root: Path) -> list[str]:
    """The book's pages in order, as paths without a suffix."""
    return list(pages(table_of_contents(root, papers(root))))


def build(
    out: Path,
    *,
    record: bool = False,
    jobs: int | None = None,
    only: str = "",
    summary: Path | None = None,
    url: str = "",
) -> None:
    """With `only`, that one page goes to OUT/preview, and the site stays as it is."""
    root = project_root().resolve()
    if jobs is not None and jobs < 1:
        raise PaperError("--jobs: must be at least 1")
    if record and root == BUNDLED.resolve():
        raise PaperError("--record: run it in a checkout, whose data/verdicts.toml it rewrites")
    url = citation.public_address(root, url)
    found = papers(root)
    toc = table_of_contents(root, found)
    paths = sources(root, toc)
    if only:
        toc, paths = one_page(only, paths)
    owners = {name: found.get(name.removesuffix(SECOND)) for name in paths}
    site = out / ("preview" if only else "html")
    with staging(out) as stage:
        shutil.copytree(root / "book", stage / "book", ignore=shutil.ignore_patterns("chapters"))
        (stage / "book" / "chapters").mkdir()
        runs = _run_all(stage, paths, owners, jobs)
        findings = [finding for run in runs for finding in run.findings]
        _require_agreement(runs)
        _require_certificates(findings)
        unrecorded = _hold_to_record(findings, root / "data" / "verdicts.toml", record, only)
        with renderer(root, stage, toc, jobs, whole=not only) as render:
            for run in runs:
                citation.add_addresses(run, url)
                run.notebook.cells.append(downloads.note_on_installing(url))
            notebooks = {f"{run.name}.ipynb": nbformat.writes(run.notebook) for run in runs}  # without the site's links
            files = results.finding_files(findings, url) | _write_chapters(root, stage, owners, runs, url)
            _write_prose(root, stage, owners, runs, url)
            print("Rendering the site", flush=True)
            html = render()
        _write(html, files | {"epiaudit.bib": citation.bibliography(root, url)})
        write_whole(html / WHEEL, wheel(root))
        _write(html / "_sources" / CHAPTERS, notebooks)
        publish(html, site)
    if root != BUNDLED.resolve():  # for reruns with papermill
        _write(root / CHAPTERS, notebooks | {"template.ipynb": files["results/template.ipynb"]})
    _report(runs, unrecorded, summary)
    print(f"The page is at {site / CHAPTERS / only}.html" if only else f"The book is at {site / 'index.html'}")


def _report(runs: list[Executed], unrecorded: list[str], summary: Path | None) -> None:
    """On the terminal; and as Markdown at the end of `summary`, for the page of a CI job."""
    findings = [finding for run in runs for finding in run.findings]
    tallies = [f"{run.name}: {tally(run.findings)}" for run in runs if run.findings]
    grave = [f"{f.id}, {f.where}. What falls: {f.conclusion}" for f in findings if f.changes_conclusion]
    state = f"{len(unrecorded)} of them new (`make record` records them)" if unrecorded else "all as recorded"
    parts = {
        f"{len(judged(findings))} findings, {state}:": tallies,
        f"Discrepancies that change a conclusion: {len(grave)}": grave,
    }
    for lead, lines in parts.items():
        print(lead, *(f"  {line}".replace("`", "") for line in lines), sep="\n")
    if summary:
        with summary.open("a", encoding="utf-8") as file:
            for lead, lines in parts.items():
                print(
                    f"**{lead}**\n", *(f"- {escape(line.replace('`', ''))}" for line in lines), "", sep="\n", file=file
                )


def _require_agreement(runs: list[Executed]) -> None:
    """At the listed values, a solve that fails is an error too."""
    if lines := [f"{run.name}: {fault}".replace("`", "") for run in runs for fault in run.faults]:
        raise BuildError("\n  ".join(["a chapter disagrees with the auditor's paper file, or a solve failed:", *lines]))


def _require_certificates(findings: list[Finding]) -> None:
    """In the book, a verdict that verify.py refuses is an error, and so is an accusation that it never saw."""
    doubtful = [f for f in findings if not f.certified and (f.uncertified or f.verdict == "discrepant")]
    if lines := [f"{f.id}: {f.uncertified or 'its measure returns no facts'}" for f in doubtful]:
        raise BuildError("\n  ".join(["these findings have no certificate that verify.py accepts:", *lines]))


def _hold_to_record(findings: list[Finding], path: Path, record: bool, only: str) -> list[str]:
    """Raise unless the verdicts are those at `path`; with `record`, write them there first.

    One page is held to its own verdicts alone. If none is recorded yet, their ids are returned.
    """
    if record:
        verdicts.record(findings, path, only)
    if only and not verdicts.recorded(path, only):
        return [finding.id for finding in findings]
    if changed := verdicts.differences(findings, path, only):
        remedy = "If the change is right, record it with `make record`, which is `epiaudit build --record`"
        raise BuildError("\n  ".join(["the verdicts differ from data/verdicts.toml:", *changed, remedy]))
    return []


def _write(folder: Path, files: Mapping[str, str]) -> None:
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_whole(folder / name, text)


def _run_all(
    stage: Path, paths: Mapping[str, Path], owners: Mapping[str, Paper | None], jobs: int | None
) -> list[Executed]:
    """In parallel, the largest first. Every chapter runs, so that one build names all that fail."""
    notebooks = {name: from_source(path, owners[name]) for name, path in paths.items()}
    largest_first = sorted(paths, key=lambda name: _size(name, owners[name]), reverse=True)

    def run(name: str) -> tuple[str, Executed | BuildError, float]:
        start = time.monotonic()
        try:
            return name, execute(name, notebooks[name], stage), time.monotonic() - start
        except BuildError as error:
            return name, error, time.monotonic() - start

    done: dict[str, Executed] = {}
    errors: list[str] = []
    print(f"Running {len(paths)} chapters", flush=True)
    with ThreadPool(jobs) as pool:
        for count, (name, result, seconds) in enumerate(pool.imap_unordered(run, largest_first), 1):
            if isinstance(result, Executed):
                done[name] = result
            else:
                errors.append(str(result))
            outcome = "ran in" if name in done else "FAILED after"
            print(f"[{count}/{len(paths)}] {name} {outcome} {seconds:.0f} s", flush=True)
    if errors:
        raise BuildError("\n".join(errors))
    return [done[name] for name in paths]


def _size(name: str, paper: Paper | None) -> int:
    """A guess at how long a page takes, so that no core waits long at the end.

    Optimal control counts double. A second page settles global stability for each variant.
    """
    if paper is None or not paper.coverage:  # a tutorial
        return 0
    if name.endswith(SECOND):
        return len(paper.model.states) * len(paper.variants)
    return len(paper.model.states) * (2 if paper.control else 1)


def _write_chapters(
    root: Path, stage: Path, owners: Mapping[str, Paper | None], runs: list[Executed], url: str
) -> dict[str, str]:
    """Write each chapter as the site shows it. Returns the files that go beside the pages."""
    template = from_source(root / "notebooks" / "template.py")
    template.cells.append(downloads.note_on_installing(url))
    files = {"results/template.ipynb": nbformat.writes(template)}
    owning = dict.fromkeys(filter(None, owners.values()))
    files |= certificates.site_files({paper: [run for run in runs if owners[run.name] is paper] for paper in owning})
    for run in runs:
        if paper := owners[run.name]:
            offered = downloads.files(paper, run)
            files |= offered | released_files.joined(paper.id, run.files)
            rewrite(run.notebook, MARK, certificates.link_in_site)
            downloads.show_figures_by_name(paper, run)
            closing = downloads.section(paper, run, offered, url)
            run.notebook.cells[-1] = nbformat.v4.new_markdown_cell(closing, id="downloads")  # for that on installing
        drop_scraps(run.notebook)
        nbformat.write(run.notebook, stage / "book" / "chapters" / f"{run.name}.ipynb")
    return files


def _write_prose(root: Path, stage: Path, owners: Mapping[str, Paper | None], runs: list[Executed], url: str) -> None:
    """Fill in the markers of the other pages."""
    audits = {paper: run.findings for run in runs if (paper := owners[run.name]) and run.findings}
    texts = overview.texts(audits) | {
        "provenance": results.provenance(root, list(audits)),
        "version": __version__,
        "bibtex": citation.bibtex(url),
        "wheel": f'<a href="../{WHEEL}" download>{WHEEL}</a>',
        "install": install_command(url),
    }
    for page in (stage / "book").glob("*.md"):
        _fill_markers(page, texts)


def _fill_markers(page: Path, texts: Mapping[str, str]) -> None:
    def text(marker: re.Match[str]) -> str:
        if marker[1] not in texts:
            raise BuildError(f"book/{page.name}: {unknown('marker', marker[1], texts)}")
        return texts[marker[1]]

    filled = re.sub(r"<!--\s*epiaudit:\s*(.*?)\s*-->", text, page.read_text(encoding="utf-8"))
    page.write_text(filled, encoding="utf-8")
