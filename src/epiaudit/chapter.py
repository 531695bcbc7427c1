"""One run of a chapter: the paper at the values that papermill passed, and the findings so far."""

import re
from collections.abc import Mapping, MutableMapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from IPython.display import DisplayHandle

from epiaudit.analysis.nextgen import next_generation
from epiaudit.checks.general import Check
from epiaudit.checks.robustness import DRAWS, with_readings, with_robustness
from epiaudit.display.cards import card, findings_table, summary
from epiaudit.display.markup import Markup, escape, rich
from epiaudit.display.notebook import fill, placeholder, show
from epiaudit.display.terminal import tally
from epiaudit.errors import PaperError
from epiaudit.findings import Finding, settings
from epiaudit.paper import Paper
from epiaudit.parameters import given_values
from epiaudit.project import paper_path
from epiaudit.reading.load import load_paper, naming


@dataclass(frozen=True)
class Chapter:
    paper: Paper
    given: Mapping[str, Any]  # what papermill set
    alternatives: Mapping[str, Paper]  # the paper under the other side of each reading
    draws: int
    opening: DisplayHandle | None
    findings: dict[str, Finding] = field(default_factory=dict)
    checks: dict[str, Check] = field(default_factory=dict)

    def variant(self, name: str) -> Paper:
        return load_paper(self.paper.path, name, values=self.given)

    def report(self, check: Check, *arguments: Any, **options: Any) -> None:
        """Run `check(paper, ...)`, and again under the other readings; record the finding and show it."""
        self._record(lambda paper: check(paper, *arguments, **options), robust=False)

    def test(self, check: Check, *arguments: Any, **options: Any) -> None:
        """The same for a check of numbers, which is also rerun over the ranges of our assumed values."""
        self._record(lambda paper: check(paper, *arguments, **options), robust=True)

    def _record(self, check: Check, robust: bool) -> None:
        finding = check(self.paper)
        if robust:
            finding = with_robustness(self.paper, check, finding, self.draws)
        finding = self.findings[finding.key] = with_readings(self.paper, self.alternatives, check, finding)
        self.checks[finding.key] = check
        show(card(finding), record={"finding": finding.to_json()})

    def summarise(self, *keys: str) -> None:
        """Fill in the opening: these findings in words, then all of them in a table."""
        findings = list(self.findings.values())
        chosen = [self.findings[key] for key in keys] or findings
        if self.opening:
            fill(
                self.opening,
                summary(chosen),
                f"**All {len(findings)} findings:** {tally(findings)}.",
                findings_table(findings),
            )


def open_chapter(paper_id: str | None, namespace: MutableMapping[str, Any], *, findings: bool = True) -> Chapter:
    """Load one of the book's papers, or with None the file that the parameter `paper` names, and cite it."""
    given = given_values(namespace)
    if paper_id is None and not isinstance(given.get("paper"), str):
        raise PaperError("name a paper file: papermill ... -p paper FILE")
    path = paper_path(paper_id) if paper_id else Path(given.pop("paper"))
    draws = given.pop("draws", DRAWS)
    if isinstance(draws, bool) or not isinstance(draws, int) or not 1 <= draws <= 100_000:
        raise PaperError(f"-p draws: expected a whole number from 1 to 100,000, not {draws!r}")
    stored = load_paper(path)
    given = {
        k[:-2] if k.endswith("_0") and k not in stored.quantities and k[:-2] in stored.initial else k: v
        for k, v in given.items()
    }
    paper = load_paper(path, values=given) if given else stored
    changed = {
        k: q.value
        for k, q in paper.quantities.items()
        if k not in stored.quantities or q.value != stored.quantities[k].value
    }
    with naming(f"{path}{', with ' + settings(changed).replace('`', '') if changed else ''}"):
        next_generation(paper.model)  # values that leave no disease-free state, or no R0, stop the run here
    notice = (
        f'<div class="notice">\n\n**This run is not at the paper\'s values.** It sets {rich(settings(changed))}. '
        "Every number, figure and verdict below follows from that.\n\n</div>"
    )
    show(citation(paper) if findings else "", notice if changed else "")
    readings = [name for name, reading in paper.readings.items() if reading.computable and findings]
    alternatives = {name: replace(load_paper(path, reading=name, values=given), drawn=True) for name in readings}
    opening = placeholder("summary", "*The summary appears here when the last cell has run.*") if findings else None
    return Chapter(paper, given, alternatives, draws, opening)


def citation(paper: Paper) -> Markup:
    about = {key: escape(text) for key, text in paper.about.items()}
    who = " ".join(filter(None, [about.get("authors"), f"({about['year']})" if "year" in about else ""]))
    doi = paper.about.get("doi", "")
    linked = f"[doi:{escape(doi)}](https://doi.org/{doi})" if re.fullmatch(r"10\.[\w./-]+", doi) else escape(doi)
    parts = [who, f"*{about.get('title') or escape(paper.id)}*", about.get("citation"), linked]
    return Markup(f"> {'. '.join(filter(None, parts))}.")
