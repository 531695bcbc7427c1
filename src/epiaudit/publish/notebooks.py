"""Turn a chapter's source into a notebook, run it with papermill, and collect what it recorded."""

import keyword
import re
from dataclasses import dataclass
from pathlib import Path

import jupytext
import nbformat
import papermill
from nbformat import NotebookNode

from epiaudit.errors import BuildError
from epiaudit.findings import Finding, from_json
from epiaudit.paper import Paper


@dataclass(frozen=True)
class Executed:
    name: str
    notebook: NotebookNode
    findings: list[Finding]
    files: dict[str, str]  # the numbers behind its figures and tables


def from_source(source: Path, paper: Paper | None = None) -> NotebookNode:
    """The notebook, with its code folded and, if it has a paper, every value listed as a papermill parameter."""
    notebook = jupytext.read(source, fmt="py:percent")
    notebook.metadata.pop("jupytext", None)
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        tags = cell.metadata.get("tags", [])
        if cell.cell_type == "code":
            cell.metadata = {"tags": [*tags, "remove-cell" if "parameters" in tags else "hide-input"]}
        if paper:  # one source can serve several papers
            cell.source = cell.source.replace("PAPER_ID", paper.id).replace("PAPER_NAME", paper.about.get("name", ""))
        if paper and "parameters" in tags:
            names = [
                f"{name}{'_' * keyword.iskeyword(name)} = ...  # {q.value:.10g}" for name, q in paper.quantities.items()
            ]
            cell.source = "\n".join(
                [
                    "# Set any of these with `papermill -p NAME VALUE`. The dots keep the paper file's value.",
                    *names,
                    cell.source,
                ]
            )
    return notebook


def execute(name: str, notebook: NotebookNode, folder: Path, parameters: dict | None = None) -> Executed:
    """Run the notebook in `folder`. The result carries no path or time of this run."""
    path = folder / f"{name}.ipynb"
    nbformat.write(notebook, path)
    try:
        done = papermill.execute_notebook(
            path, None, parameters, kernel_name="python3", progress_bar=False, request_save_on_cell_execute=False
        )
    except papermill.PapermillExecutionError as error:
        trace = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.traceback))
        cause = (
            error.evalue if error.ename in ("PaperError", "SolverError") else f"{error.ename}: {error.evalue}\n{trace}"
        )
        raise BuildError(f"{name}: cell {error.exec_count} failed: {cause}") from None
    except RuntimeError as error:  # the kernel died, or never started
        raise BuildError(f"{name}: {error}") from None
    done.metadata.pop("papermill", None)
    records = []
    for cell in done.cells:
        cell.metadata = {"tags": cell.metadata.get("tags", [])}
        if cell.cell_type == "code":
            cell.outputs = [
                output
                for output in cell.outputs
                if output.get("data", {}).get("text/markdown") != "" or "epiaudit" in output.get("metadata", {})
            ]
            records += [
                output.metadata["epiaudit"] for output in cell.outputs if "epiaudit" in output.get("metadata", {})
            ]
            if alts := [o.metadata["image/png"]["alt"] for o in cell.outputs if "image/png" in o.get("metadata", {})]:
                cell.metadata["mystnb"] = {"image": {"alt": " ".join(alts)}}  # the book reads it from the cell
            if warning := next((o.text for o in cell.outputs if o.get("name") == "stderr"), None):
                raise BuildError(f"{name}: cell {cell.execution_count} warned: {warning.strip()}")
    findings = [from_json(record["finding"]) for record in records if "finding" in record]
    return Executed(name, done, findings, {record["file"]: record["text"] for record in records if "file" in record})
