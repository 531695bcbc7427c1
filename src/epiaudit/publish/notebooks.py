"""Turn a chapter's source into a notebook, run it with papermill, and collect what it recorded."""

import re
import sys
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
from epiaudit.report.markup import escape
from epiaudit.report.rerun_values import flag_names

_HOW_TO_SET = "# Set any of these with `papermill -p NAME VALUE`. The dots keep the paper file's value."


@dataclass(frozen=True)
class Executed:
    name: str
    notebook: NotebookNode
    findings: list[Finding]
    files: dict[str, str]  # the numbers behind its figures and tables
    certificates: list[dict] = field(default_factory=list)


def from_source(source: Path, paper: Paper | None = None) -> NotebookNode:
    """The notebook, with its code folded and, if it has a paper, every value listed as a papermill parameter.

    The source needs neither a header nor a cell of parameters.
    """
    notebook = jupytext.read(source, fmt="py:percent")
    notebook.metadata = {"kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}}
    if not any("parameters" in cell.metadata.get("tags", []) for cell in notebook.cells):
        notebook.cells.insert(0, nbformat.v4.new_code_cell(metadata={"tags": ["parameters"]}))
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        tags = cell.metadata.get("tags", [])
        if cell.cell_type == "code":
            cell.metadata = {"tags": [*tags, "remove-cell" if "parameters" in tags else "hide-input"]}
        if paper:  # one source can serve several papers
            name = escape(paper.about.get("name", paper.id))
            cell.source = cell.source.replace("PAPER_ID", paper.id).replace("PAPER_NAME", name)
        if "parameters" in tags:
            cell.source = "\n".join([_HOW_TO_SET, *_settable(paper), "draws = ...", cell.source]).strip()
    return notebook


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
        cell.metadata = {"tags": cell.metadata.get("tags", [])}
        if cell.cell_type == "code":
            _tidy(name, cell)
            records += filter(None, map(_record, cell.outputs))
    findings = [from_json(record["finding"]) for record in records if "finding" in record]
    files = {record["file"]: record["text"] for record in records if "file" in record}
    certificates = [record["certificate"] for record in records if record.get("certificate")]
    return Executed(name, done, findings, files, certificates)


def _record(output: NotebookNode) -> dict | None:
    """The finding, the certificate or the numbers that ride along with an output."""
    return output.get("metadata", {}).get("epiaudit")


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
            resources={"metadata": {"path": str(folder)}},
        )
    except papermill.PapermillExecutionError as error:
        failed = f"{name}: cell {error.exec_count} failed"
        if error.ename in ("PaperError", "SolverError", "OutOfReach"):
            raise BuildError(f"{failed}: {error.evalue}") from PaperError(error.evalue)
        trace = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.traceback))
        raise BuildError(f"{failed}: {error.ename}: {error.evalue}\n{trace}") from None
    except RuntimeError as error:  # the kernel died, or never started
        raise BuildError(f"{name}: {error}") from None


def _tidy(name: str, cell: NotebookNode) -> None:
    """Drop empty outputs. Warnings are about this machine, so they go to its terminal and not to the page."""
    if warnings := "".join(output.text for output in cell.outputs if output.get("name") == "stderr").strip():
        print(f"{name}: cell {cell.execution_count} warned: {warnings}", file=sys.stderr)
    cell.outputs = list(filter(_belongs_on_the_page, cell.outputs))
    if alt := " ".join(filter(None, map(alternative_text, cell.outputs))):
        cell.metadata["mystnb"] = {"image": {"alt": alt}}  # the book reads it from the cell


def _belongs_on_the_page(output: NotebookNode) -> bool:
    empty = output.get("data", {}).get("text/markdown") == "" and not _record(output)
    return output.get("name") != "stderr" and not empty


def alternative_text(output: NotebookNode) -> str:
    return output.get("metadata", {}).get("image/png", {}).get("alt", "")
