"""The disease-free state: is it an equilibrium, and is it the one that is printed?"""

from dataclasses import dataclass

import sympy as sp

from epiaudit.checks.compare import at_dfe, find_witness
from epiaudit.checks.result import Result, lead, verdict_of
from epiaudit.core.admissible import Point
from epiaudit.core.disease_free import disease_free, residuals
from epiaudit.core.numeric import evaluate
from epiaudit.paper.contents import Paper


@dataclass(frozen=True, kw_only=True)
class DiseaseFreeState(Result):
    printed: dict[sp.Symbol, sp.Expr]  # by the paper, or declared in [dfe]
    point: Point  # the parameters and our state
    wrong: tuple[sp.Symbol, ...]  # the printed sizes that differ from it
    moving: Point  # the rates of change that are not zero there
    negative: Point  # the sizes that are below zero


def measure(paper: Paper, key: str) -> DiseaseFreeState:
    model, dfe = paper.model, disease_free(paper.model)
    printed, point = {**model.declared_dfe, **paper.printed.dfe}, dfe.at(paper.values)
    witnesses, gaps = {}, []
    for x, size in printed.items():
        theirs = at_dfe(paper, size)
        if theirs.free_symbols and x not in dfe.implicit:
            witnesses[x] = find_witness(paper, theirs, dfe.formulas[x])
        else:  # a number, or no closed form to compare with
            witnesses[x] = _as_numbers(theirs, x, point)
            gaps.append(abs(lead(evaluate(theirs, point), point[x.name])))
    wrong = tuple(x for x in printed if witnesses[x])
    moving = residuals(model, point)
    negative = {x.name: point[x.name] for x in model.states if point[x.name] < 0}
    rates = {f"d{name}/dt": rate for name, rate in moving.items()}
    witness = rates or negative or (witnesses[wrong[0]] if wrong else None)
    return DiseaseFreeState(
        verdict=verdict_of(not witness),
        witness=witness,
        margin=-sum(gaps) if gaps else None,
        printed=printed,
        point=point,
        wrong=wrong,
        moving=moving,
        negative=negative,
    )


def _as_numbers(printed: sp.Expr, x: sp.Symbol, point: Point) -> Point | None:
    theirs, ours = evaluate(printed, point), point[x.name]
    return None if abs(theirs - ours) <= leeway(printed, abs(ours)) else {"printed": theirs, "derived": ours}


def leeway(printed: sp.Expr, size: float) -> float:
    """Half a unit of a number's last decimal. For a whole number it is 5% at most: 1 does not stand for 0.6."""
    places = next((k for k in range(30) if printed.is_Rational and (printed * 10**k).is_Integer), 30)
    half_unit = 0.5 / 10**places if places else min(0.5, 0.05 * size)
    return max(1e-6 * size, half_unit)
