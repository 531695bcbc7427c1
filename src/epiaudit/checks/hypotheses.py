"""The hypotheses of the next generation method: F is non-negative, and V is a non-singular M-matrix.

The model is judged at the listed values, which its form may require; a declared split across the parameter space.
"""

from dataclasses import dataclass
from typing import Literal

import sympy as sp

from epiaudit.checks.result import Result
from epiaudit.core.admissible import Point
from epiaudit.core.next_generation import UNSTABLE, next_generation
from epiaudit.core.normal_form import summands
from epiaudit.paper.contents import Paper
from epiaudit.populations.positivity import find_leak

Outcome = Literal["hold", "declared split fails", "depend on values", "our split fails", "fail"]
_VERDICTS = {
    "hold": "reproduced",
    "declared split fails": "discrepant",
    "depend on values": "uncheckable",
    "our split fails": "uncheckable",
    "fail": "discrepant",
}


@dataclass(frozen=True, kw_only=True)
class Hypotheses(Result):
    outcome: Outcome
    broken: dict[str, float]  # each hypothesis that fails, with the number that breaks it
    changed: Point  # from the listed values
    strays: tuple[sp.Symbol, ...]  # compartments whose declared new infections are no terms of their equations


def measure(paper: Paper, key: str) -> Hypotheses:
    model, ngm = paper.model, next_generation(paper.model)
    broken, changed = ngm.refused or (ngm.violations(paper.values), {})
    outcome = _outcome(paper, broken)
    declared = model.new_infections or {}
    strays = tuple(x for x, new in declared.items() if not set(summands(new)) <= set(summands(model.rhs[x])))
    return Hypotheses(
        verdict=_VERDICTS[outcome],
        witness=changed | {cause.replace("`", ""): value for cause, value in broken.items()},
        outcome=outcome,
        broken=broken,
        changed=changed,
        strays=strays,
    )


def _outcome(paper: Paper, broken: dict[str, float]) -> Outcome:
    if not broken:
        return "hold"
    if next_generation(paper.model).refused:
        return "declared split fails"
    if paper.unvalued and not find_leak(paper.model, paper.values, True):
        return "depend on values"
    if list(broken) == [UNSTABLE] and not paper.model.new_infections:
        return "our split fails"
    return "fail"
