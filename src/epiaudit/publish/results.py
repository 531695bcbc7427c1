"""The files that the site offers beside its pages, and the record of how it was made."""

import hashlib
import json
import platform
from collections.abc import Collection, Sequence
from importlib.metadata import version
from operator import attrgetter
from pathlib import Path

import nbformat

from epiaudit import __version__
from epiaudit.paper.contents import Paper
from epiaudit.paper.document import read_text
from epiaudit.paper.load import load_paper
from epiaudit.paper.sbml.export import to_sbml
from epiaudit.publish.certificates import site_path
from epiaudit.publish.commit import commit_of
from epiaudit.publish.notebooks import Executed
from epiaudit.report.findings import Finding
from epiaudit.report.markup import Markup, table, to_csv

PACKAGES = (
    "numpy",
    "scipy",
    "sympy",
    "matplotlib",
    "casadi",
    "python-libsbml",
    "papermill",
    "jupytext",
    "jupyter-book",
)


def finding_files(findings: Sequence[Finding]) -> dict[str, str]:
    columns = ["id", "title", "where", "verdict", "changes_conclusion", "depends_on_assumptions", "printed", "computed"]
    marks = ["firm", "follows_from", "remark"]
    rows = [(*attrgetter(*columns)(f), " ".join(f.rests_on), f.anchor, *attrgetter(*marks)(f)) for f in findings]
    records = [
        f.to_json() | {"certificate": site_path(f.id.partition("/")[0]) if f.certified else None} for f in findings
    ]
    return {
        "findings.json": json.dumps(records, indent=1, allow_nan=False) + "\n",
        "findings.csv": to_csv([*columns, "rests_on", "anchor", *marks], rows),
    }


def chapter_files(paper: Paper, run: Executed) -> dict[str, str]:
    """By path in the site. The files of a paper's second page get that page's suffix as a prefix."""
    prefix = run.name.removeprefix(paper.id).strip("_")
    files = {f"{prefix}-{name}".lstrip("-"): text for name, text in run.files.items()}
    files[f"{run.name}.ipynb"] = nbformat.writes(run.notebook)
    if not prefix:
        files |= {f"{paper.id}.toml": read_text(paper.path), f"{paper.id}.xml": to_sbml(paper)}
        files |= {f"{paper.id}-{name}.xml": to_sbml(load_paper(paper.path, name)) for name in paper.variants}
    return {f"results/{paper.id}/{name}": text for name, text in files.items()}


def downloads(files: Collection[str]) -> str:
    """The closing section of a chapter."""
    kinds: dict[str, str | tuple[str, ...]] = {
        "Executed notebook": ".ipynb",
        "Paper file": ".toml",
        "SBML": ".xml",
        "Numbers behind the figures and tables": ".csv",
        "Certificates, and their checker": (".json", ".py"),
    }
    links = {
        kind: [f'<a href="../../{path}" download>{Path(path).name}</a>' for path in files if path.endswith(suffix)]
        for kind, suffix in kinds.items()
    }
    return "## Downloads\n\n" + "\n".join(f"- {kind}: {', '.join(found)}" for kind, found in links.items() if found)


def provenance(root: Path, papers: Sequence[Paper]) -> str:
    built = [("epiaudit", __version__), ("commit", commit_of(root)), ("Python", platform.python_version())]
    hashes = [
        (p.path.name, Markup(f'<code class="hash">{hashlib.sha256(p.path.read_bytes()).hexdigest()}</code>'))
        for p in papers
    ]
    versions = table(["Built with", "Version"], [*built, *((name, version(name)) for name in PACKAGES)])
    return f"{versions}\n\n{table(['Paper file', 'SHA-256'], hashes)}"
