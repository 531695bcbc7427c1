"""A printed formula for R0, against the spectral radius of F V^-1."""

from dataclasses import dataclass, replace

import sympy as sp

from epiaudit.checks import r0_value
from epiaudit.checks.classification import Classification, classify
from epiaudit.checks.explanations import printed_formula
from epiaudit.checks.result import Result
from epiaudit.checks.threshold import as_function, counterexample
from epiaudit.core.admissible import Point, conditioned
from epiaudit.core.algebra import symbols
from epiaudit.core.errors import PaperError
from epiaudit.core.model import Values
from epiaudit.core.next_generation import next_generation
from epiaudit.core.trials import one_by_one, trial_columns
from epiaudit.paper.contents import Paper


@dataclass(frozen=True, kw_only=True)
class R0Formula(Result):
    found: Classification
    used: frozenset[str] = frozenset()  # the names on which either side depends
    there: tuple[float, float] | None = None  # the formula and R0 (to its `power`), at the point where they differ
    as_listed: tuple[float, float] | None = None  # the formula and R0, at the listed values
    against: Point | None = None  # values at which it is below 1 and infection grows, if a conclusion needs them
    value: r0_value.Value | None = None  # the number that is printed with the formula, if any


def measure(paper: Paper, key: str) -> R0Formula:
    formula = printed_formula(paper, key)
    if formula is None:
        raise PaperError("printed.r0: missing")
    result = compare_formula(paper, formula)
    if result.verdict == "discrepant" and key == "r0" and paper.claim(key).conclusion:
        result = _with_counterexample(paper, formula, result)
    if "R" in paper.claim(key).numbers and not paper.unvalued:
        result = _with_value(result, r0_value.measure(paper, key))
    return result


def compare_formula(paper: Paper, formula: sp.Expr) -> R0Formula:
    model, ngm = paper.model, next_generation(paper.model)
    found = classify(model, tuple(_first_trial(paper).items()), formula)
    if found.point is None:
        return R0Formula(verdict=found.verdict, found=found)
    printed = as_function(model, formula)
    theirs, ours = printed(found.point), ngm.value(found.point) ** found.power
    used = frozenset([*map(str, symbols(sp.Tuple(formula, *ngm.entries))), *conditioned(model)])
    values = {name: size for name, size in ngm.dfe.at(found.point).items() if name in used}
    return R0Formula(
        verdict=found.verdict,
        witness=values | {"printed": theirs, "derived": ours},
        found=found,
        used=used,
        there=(theirs, ours),
        as_listed=None if paper.unvalued else (printed(found.point | paper.values), ngm.value(paper.values)),
    )


def _first_trial(paper: Paper) -> Values:
    """The listed values. Stand-ins must not decide where the formula is tried, so they must suit the method."""
    ngm = next_generation(paper.model)
    if not paper.unvalued or not ngm.violations(paper.values):
        return paper.values
    others = one_by_one(trial_columns(paper.model, paper.values, paper.unvalued))
    return next((trial for trial in others if not ngm.violations(trial)), paper.values)


def _with_counterexample(paper: Paper, formula: sp.Expr, result: R0Formula) -> R0Formula:
    """A conclusion that needs the formula falls only if infection can grow while the formula is below 1."""
    point = counterexample(paper, formula)
    if point is None:
        return result
    values = {name: point[name] for name in paper.values}
    witness = values | {"printed": point["formula"], "derived": next_generation(paper.model).value(values)}
    return replace(result, witness=witness, against=values)


def _with_value(result: R0Formula, value: r0_value.Value) -> R0Formula:
    """A wrong formula decides. Beside a right one, the number does, unless it simply agrees."""
    if result.holds and value.verdict != "reproduced":
        return replace(
            result, verdict=value.verdict, witness=value.witness, margin=value.margin, facts=value.facts, value=value
        )
    return replace(result, margin=value.margin if result.holds else None, value=value)
