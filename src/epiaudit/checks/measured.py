"""A chapter's own check returns only what it measured. The paper file holds the wording.

A measure returns a dict. Its `margin` is positive if the claim holds, negative if it fails, and None if the
measurement cannot be made. For a proof it gives True or False under the name of each step instead, and `against`, a
counterexample if there is one. The claim's texts name any entry in braces: {cases}, or {share:%} for a percentage.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from epiaudit.checks.effects import span
from epiaudit.checks.proofs import judge_proof
from epiaudit.core.errors import PaperError, unknown
from epiaudit.core.model import rounded
from epiaudit.paper.contents import Claim, Paper
from epiaudit.report.findings import Finding, judge, listing, maths, number, percent, settings

Measure = Callable[[Paper, Claim], Mapping[str, Any]]


def lead(a: float, b: float) -> float:
    """By how much `a` exceeds `b`, from -1 to 1: the margin of the claim that it does."""
    return float((a - b) / (abs(a) + abs(b))) if a != b else 0.0


def check_measured(paper: Paper, key: str, measure: Measure) -> Finding:
    claim = paper.claims[key]
    found = dict(measure(paper, claim))

    def entry(match: re.Match[str]) -> str:
        if match[1] == "span":
            return span(paper)
        if match[1] not in found:
            raise PaperError(f"claims.{key}: {unknown('measurement', match[1], found)}")
        return percent(found[match[1]]) if match[2] else _in_words(paper, found[match[1]])

    def worded(text: str) -> str:
        return re.sub(r"\{(\w+)(:%)?\}", entry, text)

    if claim.steps:
        for name in claim.steps.keys() - found.keys():
            raise PaperError(f"claims.{key}.steps: {unknown('measurement', name, found)}")
        steps = [(worded(step), bool(found[name]), worded(" ".join(how))) for name, (step, *how) in claim.steps.items()]
        finding = judge_proof(paper, key, steps, found.get("against"), claim.gap or "The proof has a gap.")
    elif "margin" not in found:
        raise PaperError(f"claims.{key}: its measure must return a margin, or the claim must have steps")
    elif found["margin"] is None:
        return judge(paper, key, "uncheckable", worded(claim.gap) or "At these values it cannot be measured.")
    else:
        witness = {k.replace("_", " "): rounded(v) for k, v in found.items() if isinstance(v, float) and k != "margin"}
        witness = found.get("witness") or witness or {"margin": rounded(found["margin"])}
        finding = judge(paper, key, bool(found["margin"] > 0), "", witness=witness, margin=found["margin"])
    outcome = {"reproduced": claim.holds, "discrepant": claim.fails}.get(finding.verdict) or finding.computed
    first, *rest = [worded(text) for text in (claim.finds, outcome) if text] or [f"The claim is {finding.verdict}."]
    return replace(finding, computed=first, evidence=(*rest, *finding.evidence))


def _in_words(paper: Paper, value: Any) -> str:
    if isinstance(value, float):
        return number(rounded(value, 3), 3)
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, sp.Expr):
        return maths(paper.abbreviated(value))
    if isinstance(value, Mapping):
        return settings(paper.changed(value)) or "the listed values"
    return listing(_in_words(paper, item) for item in value) if isinstance(value, list) else str(value)
