"""What a chapter measured, in the paper file's words. They name any entry in braces: {cases}, or {share:%}."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from epiaudit.checks.measured import Measured
from epiaudit.core.model import rounded
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths, number, percent, settings
from epiaudit.report.wording import Words
from epiaudit.report.wording.phrases import at_values, span

Step = tuple[str, bool, str]
_ENTRY = re.compile(r"\{(\w+)(:%)?\}")
_SENTENCE_END = re.compile(r"(?<=[.?!])\s+(?=[A-Z`{])")


def words(result: Measured, paper: Paper, key: str) -> Words:
    claim = paper.claims[key]
    found = dict(result.found) | ({"span": span(paper)} if "horizon" in paper.quantities else {})
    lacking: set[str] = set()

    def worded(text: str) -> str:
        """A notebook that is older than its paper file may not measure all that the file words."""
        sentences = []
        for sentence in _SENTENCE_END.split(text):
            missing = {name for name, _ in _ENTRY.findall(sentence)} - found.keys()
            lacking.update(missing)
            if not missing:
                sentences.append(_ENTRY.sub(lambda entry: _filled(paper, found[entry[1]], bool(entry[2])), sentence))
        return " ".join(sentences)

    if result.verdict == "uncheckable":
        return Words(
            worded(claim.gap or (claim.finds if claim.remark else "")) or "At these values it cannot be measured."
        )
    base = Words("")
    lacking.update(claim.steps.keys() - found.keys())
    if claim.steps.keys() & found.keys():
        tested = {name: texts for name, texts in claim.steps.items() if name in found}
        steps = [(worded(step), bool(found[name]), worded(" ".join(how))) for name, (step, *how) in tested.items()]
        base = proof_words(paper, result.verdict, steps, result.witness, claim.gap or "The proof has a gap.")
    outcome = {"reproduced": claim.holds, "discrepant": claim.fails}.get(result.verdict) or base.computed
    first, *rest = [*filter(None, map(worded, (claim.finds, outcome)))] or [f"The claim is {result.verdict}."]
    return replace(base, computed=first, evidence=(*rest, *base.evidence, _not_measured(lacking)))


def proof_words(
    paper: Paper, verdict: str, steps: Iterable[Step], against: Mapping[str, float] | None, gap: str
) -> Words:
    computed = {
        "reproduced": "Every step holds.",
        "discrepant": "The statement is false: infection can grow while the formula is below 1.",
    }
    evidence = ""
    if against and "formula" in against:
        evidence = (
            f"{at_values(paper, against)}, the formula gives {number(against['formula'], 3)}, and the Jacobian has "
            f"the eigenvalue +{number(against['growth rate'], 3)}."
        )
    return Words(computed.get(verdict, gap), evidence=(evidence,), steps=tuple(steps))


def _not_measured(names: set[str]) -> str:
    if not names:
        return ""
    return f"This notebook does not measure {listing(sorted(names))}, so what the paper file says of that is left out."


def _filled(paper: Paper, value: Any, as_percentage: bool = False) -> str:
    if as_percentage:
        return percent(value)
    if isinstance(value, float):
        return number(rounded(value, 3), 3)
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, sp.Expr):
        return maths(paper.abbreviated(value))
    if isinstance(value, Mapping):
        return settings(paper.changed(value)) or "the listed values"
    return listing(_filled(paper, item) for item in value) if isinstance(value, list) else str(value)
