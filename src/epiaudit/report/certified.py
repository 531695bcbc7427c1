"""A finding's certificate: what a page says of it, and the file that `check` writes."""

import html
import json
import re
from collections.abc import Sequence
from pathlib import Path

from epiaudit.core.errors import PaperError
from epiaudit.paper.certificates import as_json, certificate_file
from epiaudit.paper.contents import Paper
from epiaudit.paper.writing import write_whole
from epiaudit.report.findings import Finding
from epiaudit.report.markup import Markup, rich
from epiaudit.report.wording.facts import in_words

MARK = re.compile(r'<span class="certificate" title="([^"]*)">its certificate</span>')


def mark(certificate_id: str) -> Markup:
    """A notebook cannot know where the file will be, so it only marks the place for a link."""
    return Markup(f'<span class="certificate" title="{html.escape(certificate_id)}">its certificate</span>')


def certificate_note(finding: Finding) -> list[str]:
    if finding.certified:
        fact = f"*The deciding fact:* {rich(in_words(finding.certificate))} " if finding.certificate else ""
        confirmed = f"{fact}A separate checker confirms this from {mark(finding.id)}."
        searched = rich(f"The verdict also rests on a search, which is not certified: {finding.uncertified}.")
        return [f"{confirmed} {searched}" if finding.uncertified else confirmed]
    if finding.verdict == "discrepant":
        return ["This verdict is not certified: the notebook's own measure gives the checker no facts."]
    return []


def write_certificates(path: Path, paper: Paper, findings: Sequence[Finding]) -> None:
    """It replaces only an earlier file of certificates, or an empty one."""
    if path.is_file() and path.stat().st_size and not _holds_certificates(path):
        raise PaperError(f"--certificates: {path} exists, and holds no certificates; choose another name")
    verdicts = {finding.id: finding.verdict for finding in findings}
    certificates = [finding.certificate for finding in findings if finding.certificate]
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, as_json(certificate_file(paper, verdicts, certificates)))


def _holds_certificates(path: Path) -> bool:
    try:
        return {"format", "certificates"} <= set(json.loads(path.read_bytes()))
    except (ValueError, TypeError):
        return False
