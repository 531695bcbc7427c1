"""Turn a chapter's source into a notebook, run it with papermill, and collect what it recorded."""

import csv
import io
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import jupytext
import nbformat
import papermill
from nbformat import NotebookNode

from epiaudit.core.errors import BuildError, PaperError
from epiaudit.paper.contents import Paper
from epiaudit.publish.kernel import OwnKernel
from epiaudit.report.findings import Finding, from_json
from epiaudit.report.markup import escape, to_csv
from epiaudit.report.rerun_values import flag_names

OUTPUT_WAIT = 120  # seconds for the output of a finished cell; a busy machine can need more than the usual 4
_HOW_TO_SET = "# Set any of these with `papermill -p NAME VALUE`. The dots keep the paper file's value."
_FORMAT = {"extension": ".py", "format_name": "percent", "comment_magics": False}  # or `# cd is ...` would be code
_OF_THIS_RUN = ("papermill", "execution", "lines_to_next_cell")  # metadata of a cell that says nothing of the chapter


@dataclass(frozen=True)
class Executed:
    name: str
    notebook: NotebookNode
    findings: list[Finding]
    files: dict[str, str]  # its figures as SVG, and the numbers behind them and its tables
    certificates: list[dict] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # disagreements with the auditor, and solves that failed


def from_source(source: Path, paper: Paper | None = None) -> NotebookNode:
    """The notebook. One that uses the helper stays as it is written; any other is a page of the auditor's.

    The source needs no header.
    """
    notebook = jupytext.reads(source.read_text(encoding="utf-8"), dict(_FORMAT))
    notebook.metadata = {"kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}}
    if not uses_helper(notebook):
        _as_auditors_page(notebook, paper)
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
    return notebook


def uses_helper(notebook: NotebookNode) -> bool:
    code = (cell.source for cell in notebook.cells if cell.cell_type == "code")
    return any(re.search(r"(?m)^(import|from) epibook\b", source) for source in code)


def _as_auditors_page(notebook: NotebookNode, paper: Paper | None) -> None:
    """Fold its code, and list every value of its paper as a papermill parameter."""
    if not any("parameters" in cell.metadata.get("tags", []) for cell in notebook.cells):
        notebook.cells.insert(0, nbformat.v4.new_code_cell(metadata={"tags": ["parameters"]}))
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        if cell.cell_type == "code":
            folding = "remove-cell" if "parameters" in tags else "hide-input"
            cell.metadata["tags"] = list(dict.fromkeys([*tags, folding]))
        if paper:  # one source can serve several papers
            name = escape(paper.about.get("name", paper.id))
            cell.source = cell.source.replace("PAPER_ID", paper.id).replace("PAPER_NAME", name)
        if "parameters" in tags:
            cell.source = "\n".join([_HOW_TO_SET, *_settable(paper), "draws = ...", cell.source]).strip()


def _settable(paper: Paper | None) -> list[str]:
    """A line for each of the paper's values. A name that Python reserves takes an underscore."""
    quantities = paper.quantities if paper else {}
    names = flag_names(quantities)
    return [f"{names[key]} = ...  # {quantity.value:.10g}" for key, quantity in quantities.items()]


def execute(name: str, notebook: NotebookNode, folder: Path, parameters: dict | None = None) -> Executed:
    """Run the notebook in `folder`. The result carries no path or time of this run.

    A cell that fails raises BuildError; where bad input was the cause, that is raised from a PaperError.
    """
    done = _with_papermill(name, notebook, folder, parameters)
    done.metadata.pop("papermill", None)
    records: list[dict] = []
    for cell in done.cells:
        cell.metadata = {key: entry for key, entry in cell.metadata.items() if key not in _OF_THIS_RUN}
        if cell.cell_type == "code":
            _tidy(name, cell)
            records += filter(None, map(_record, cell.outputs))
    findings = [from_json(record["finding"]) for record in records if "finding" in record]
    files = {record["file"]: record["text"] for record in records if "file" in record}
    files |= {name: _as_text_only(text) for name, text in files.items() if name.endswith(".csv")}
    certificates = [record["certificate"] for record in records if record.get("certificate")]
    faults = [record[key] for record in records for key in ("disagreement", "failure") if key in record]
    return Executed(name, done, findings, files, certificates, faults)


def _record(output: NotebookNode) -> dict | None:
    """The finding, the certificate or the numbers that ride along with an output."""
    metadata = output.get("metadata", {})
    return metadata.get("epiaudit") or metadata.get("epibook")


def _as_text_only(table: str) -> str:
    """A CSV file in which a spreadsheet would run nothing."""
    header, *rows = csv.reader(io.StringIO(table))
    return to_csv(header, rows)


def _with_papermill(name: str, notebook: NotebookNode, folder: Path, parameters: dict | None) -> NotebookNode:
    try:
        return papermill.execute_notebook(
            notebook,
            None,
            parameters,
            progress_bar=False,
            request_save_on_cell_execute=False,
            kernel_manager_class=OwnKernel,
            shutdown_kernel="immediate",
            iopub_timeout=OUTPUT_WAIT,
            resources={"metadata": {"path": str(folder)}},
        )
    except papermill.PapermillExecutionError as error:
        failed = f"{name}: cell {error.exec_count} failed"
        if error.ename in ("PaperError", "SolverError", "OutOfReach"):
            raise BuildError(f"{failed}: {error.evalue}") from PaperError(error.evalue)
        trace = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.traceback))
        raise BuildError(f"{failed}: {error.ename}: {error.evalue}\n{trace}") from None
    except (RuntimeError, TimeoutError) as error:  # the kernel died, never started, or fell silent
        raise BuildError(f"{name}: {error}") from None


def _tidy(name: str, cell: NotebookNode) -> None:
    """Drop empty outputs. Warnings are about this machine, so they go to its terminal and not to the page."""
    if warnings := "".join(output.text for output in cell.outputs if output.get("name") == "stderr").strip():
        print(f"{name}: cell {cell.execution_count} warned: {warnings}", file=sys.stderr)
    cell.outputs = list(filter(_belongs_on_the_page, cell.outputs))


def _belongs_on_the_page(output: NotebookNode) -> bool:
    empty = output.get("data", {}).get("text/markdown") == "" and not _record(output)
    return output.get("name") != "stderr" and not empty


def rewrite(notebook: NotebookNode, pattern: re.Pattern[str], new: str | Callable[[re.Match[str]], str]) -> None:
    """In the text of every output."""
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        if "text/markdown" in output.get("data", {}):
            output.data["text/markdown"] = pattern.sub(new, output.data["text/markdown"])


def drop_scraps(notebook: NotebookNode) -> None:
    """They are for a program that collects results. A page has no way to show them."""
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        cell.outputs = [output for output in cell.outputs if "scrapbook" not in output.get("metadata", {})]


def alternative_text(output: NotebookNode) -> str:
    return output.get("metadata", {}).get("image/png", {}).get("alt", "")
