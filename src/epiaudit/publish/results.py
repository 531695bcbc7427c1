"""The list of all findings, as files, and the record of how the site was made."""

import hashlib
import json
import platform
from collections.abc import Sequence
from importlib.metadata import version
from operator import attrgetter
from pathlib import Path

from epiaudit import __version__
from epiaudit.paper.contents import Paper
from epiaudit.paper.document import read_text
from epiaudit.publish.certificates import site_path
from epiaudit.publish.citation import address_of
from epiaudit.publish.commit import commit_of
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


def finding_files(findings: Sequence[Finding], url: str = "") -> dict[str, str]:
    columns = ["id", "title", "where", "verdict", "changes_conclusion", "depends_on_assumptions", "printed", "computed"]
    marks = ["firm", "follows_from", "remark"]
    rows = [(*attrgetter(*columns)(f), " ".join(f.rests_on), f.anchor, *attrgetter(*marks)(f)) for f in findings]
    records = [finding.to_json() | _places(finding, url) for finding in findings]
    return {
        "findings.json": json.dumps(records, indent=1, allow_nan=False) + "\n",
        "findings.csv": to_csv([*columns, "rests_on", "anchor", *marks], rows),
    }


def _places(finding: Finding, url: str) -> dict[str, str | None]:
    paper_id = finding.id.partition("/")[0]
    return {
        "certificate": site_path(paper_id) if finding.certified else None,
        "own_certificate": site_path(finding.id) if finding.certified else None,
        "url": address_of(url, paper_id, finding.anchor),
    }


def paper_text(paper: Paper) -> str:
    """As the site offers it: with the same line ends, whichever platform checked it out."""
    return read_text(paper.path).replace("\r\n", "\n")


def provenance(root: Path, papers: Sequence[Paper]) -> str:
    built = [("epiaudit", __version__), ("commit", commit_of(root)), ("Python", platform.python_version())]
    hashes = [
        (p.path.name, Markup(f'<code class="hash">{hashlib.sha256(paper_text(p).encode()).hexdigest()}</code>'))
        for p in papers
    ]
    versions = table(["Built with", "Version"], [*built, *((name, version(name)) for name in PACKAGES)])
    return f"{versions}\n\n{table(['Paper file', 'SHA-256'], hashes)}"
