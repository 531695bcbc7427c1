"""Offer the certificates of a page, and verify.py, for download."""

import base64
import html
import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from itertools import repeat
from pathlib import Path

from epiaudit.paper.certificates import as_json, certificate_file
from epiaudit.paper.contents import Paper
from epiaudit.publish.notebooks import Executed

CHECKER = Path(__file__).parents[1] / "verify.py"


def of_pages(paper: Paper, runs: Sequence[Executed]) -> dict:
    """The file of one paper, from all its pages."""
    verdicts = {finding.id: finding.verdict for run in runs for finding in run.findings}
    certificates = {found["id"]: found for run in runs for found in run.certificates}  # a page may cite one twice
    return certificate_file(paper, verdicts, list(certificates.values()))


def site_files(pages: Mapping[Paper, Sequence[Executed]]) -> dict[str, str]:
    """By path in the site: a file for each certificate, for each paper and for the whole book; and the checker."""
    files = {site_path(paper.id): of_pages(paper, runs) for paper, runs in pages.items()}
    files = {path: file for path, file in files.items() if file["verdicts"]}
    texts = {path: as_json(file) for path, file in files.items()}
    texts |= {site_path(one["id"]): _alone(one, file) for file in files.values() for one in file["certificates"]}
    return texts | {"certificates.json": as_json(list(files.values())), "verify.py": CHECKER.read_text("utf-8")}


def _alone(certificate: Mapping, file: Mapping) -> str:
    """One certificate as a file of its own, with the facts first, and each table on a line."""
    own = {key: entry for key, entry in certificate.items() if key != "model"}
    verdicts = {own["id"]: file["verdicts"][own["id"]]}
    model = certificate.get("model", file["model"])
    small = {"format": file["format"], "verdicts": verdicts, "certificates": [own], "model": model}
    return _indented(small, levels=5) + "\n"


def _indented(entry: object, levels: int) -> str:
    """JSON in which only what holds further tables or lists is spread over lines."""
    inner = entry.values() if isinstance(entry, dict) else entry if isinstance(entry, list) else ()
    if not levels or not any(isinstance(part, dict | list) for part in inner):
        return json.dumps(entry, ensure_ascii=False)
    keys = [f"{json.dumps(key, ensure_ascii=False)}: " for key in entry] if isinstance(entry, dict) else repeat("")
    lines = ",\n".join(key + _indented(part, levels - 1) for key, part in zip(keys, inner, strict=False))
    opening, closing = "{}" if isinstance(entry, dict) else "[]"
    return f"{opening}\n{textwrap.indent(lines, ' ')}\n{closing}"


def site_path(name: str) -> str:
    """Of all a paper's certificates, by its id; or of one, by the finding's."""
    return f"certificates/{name}.json"


def link_in_site(mark: re.Match[str]) -> str:
    path = site_path(mark[1])
    checker = '<a href="../../verify.py" download>verify.py</a>'
    command = f"<code>python verify.py {Path(path).name}</code>"
    link = f'<a class="certificate" href="../../{path}" download>its certificate</a>'
    return f"{link} (save it beside {checker}, and run {command})"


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
        '<h2 id="certificates">Certificates</h2>\n<p>You can recompute the fact behind each accusation and proof. '
        f"Save {' and '.join(links)}, and run <code>python verify.py {html.escape(name)}</code>. It needs SymPy, "
        "mpmath, NumPy and SciPy. Whether each fact is about the paper's claim is left to you.</p>"
    )
