"""Offer the certificates of a page, and verify.py, for download."""

import base64
import html
from collections.abc import Mapping, Sequence
from pathlib import Path

from nbformat import NotebookNode

from epiaudit.paper.certificates import as_json, certificate_file
from epiaudit.paper.contents import Paper
from epiaudit.publish.notebooks import Executed
from epiaudit.report.certified import MARK

CHECKER = Path(__file__).parents[1] / "verify.py"


def of_pages(paper: Paper, runs: Sequence[Executed]) -> dict:
    """The file of one paper, from all its pages."""
    verdicts = {finding.id: finding.verdict for run in runs for finding in run.findings}
    certificates = {found["id"]: found for run in runs for found in run.certificates}  # a page may cite one twice
    return certificate_file(paper, verdicts, list(certificates.values()))


def site_files(pages: Mapping[Paper, Sequence[Executed]]) -> dict[str, str]:
    """By path in the site: a file for each paper that has a verdict, one for the whole book, and the checker."""
    files = {site_path(paper.id): of_pages(paper, runs) for paper, runs in pages.items()}
    files = {path: file for path, file in files.items() if file["verdicts"]}
    texts = {path: as_json(file) for path, file in files.items()}
    return texts | {"certificates.json": as_json(list(files.values())), "verify.py": CHECKER.read_text("utf-8")}


def site_path(paper_id: str) -> str:
    return f"certificates/{paper_id}.json"


def link_marks(notebook: NotebookNode, attributes: str) -> None:
    """Turn each mention of a certificate into a link."""
    link = f'<a class="certificate" {attributes}>its certificate</a>'
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        if "text/markdown" in output.get("data", {}):
            output.data["text/markdown"] = output.data["text/markdown"].replace(MARK, link)


def inline_downloads(paper: Paper, run: Executed) -> str:
    """The closing section of a page that stands alone, with both files inside it."""
    name = f"{paper.id}.json"
    files = {name: as_json(of_pages(paper, [run])), "verify.py": CHECKER.read_text("utf-8")}
    links = [
        f'<a download="{html.escape(file)}" href="data:text/plain;base64,{base64.b64encode(text.encode()).decode()}">'
        f"{html.escape(file)}</a>"
        for file, text in files.items()
    ]
    return (
        '<h2 id="certificates">Certificates</h2>\n<p>You need not trust the program that made this page. '
        f"Save {' and '.join(links)}, which shares no code with it, and run "
        f"<code>python verify.py {html.escape(name)}</code>. It needs SymPy, mpmath, NumPy and SciPy.</p>"
    )
