"""A printed formula beside the model's threshold: where both can be evaluated, and where the formula misleads."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import chain, islice, product
from typing import Any

import numpy as np
import sympy as sp

from epiaudit.checks.conventions import Function
from epiaudit.core.admissible import Columns, Point, admits, conditions_hold, with_ties
from epiaudit.core.algebra import symbols
from epiaudit.core.local_stability import growth_rate
from epiaudit.core.model import Model, Values
from epiaudit.core.next_generation import NextGeneration, next_generation, spectral_radius
from epiaudit.core.numeric import evaluate, precisely, significant
from epiaudit.core.trials import at_trial, one_by_one, simplest, trial_columns
from epiaudit.paper.contents import Paper


def as_function(model: Model, formula: sp.Expr) -> Function:
    """A printed formula as a function of the parameters. Compartments in it take their disease-free sizes."""
    dfe = next_generation(model).dfe

    def function(values: Mapping[str, Any]) -> Any:
        result = evaluate(formula, dfe.at(values))
        single = not np.ndim(result) and not any(map(np.ndim, values.values()))
        if single and (result == 0 or not math.isfinite(result)):  # perhaps it is only past a float's range
            return in_sixty_digits(model, formula, values)
        return result

    return function


def in_sixty_digits(model: Model, formula: sp.Expr, values: Values) -> float:
    dfe = next_generation(model).dfe
    (result,) = precisely([formula.xreplace(dfe.formulas)], dfe.at(values))
    return float(result) if result.is_real else math.nan


def valid_trials(model: Model, values: Values, formula: sp.Expr) -> tuple[Columns, np.ndarray]:
    """Trial values at which the next generation method applies as well as it does at `values`, and R0 at each."""
    ngm = next_generation(model)
    sizes = [ngm.dfe.formulas[x] for x in symbols(formula) & set(model.states)]
    used = symbols(sp.Tuple(formula, *sizes, *ngm.entries, *ngm.dfe.implicit.values())) - set(model.states)
    costly = ngm.dfe.implicit or len(ngm.states) > 40
    columns = trial_columns(model, values, map(str, used), 90 if costly else 400)
    r0, valid = applies(ngm, values, columns)
    valid[0] = True
    return {name: column[valid] for name, column in columns.items()}, r0[valid]


def applies(ngm: NextGeneration, values: Values, columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    """R0 at each trial, and whether nothing is wrong there that is not wrong at `values` too."""
    point, listed = ngm.dfe.at(columns), ngm.dfe.at(values)
    r0 = np.broadcast_to(spectral_radius(*ngm.matrices(point)), len(next(iter(columns.values()))))
    valid, allowed = np.isfinite(r0), ngm.faults(listed)
    for cause, numbers in ngm.faults(point, 1e-8).items():
        valid &= np.isnan(numbers) | (cause in allowed)
    for name in map(str, ngm.dfe.formulas):
        valid &= np.isfinite(point[name]) & (np.sign(point[name]) >= np.sign(listed[name]))  # no host dies out
    return r0, valid


def counterexample(
    paper: Paper,
    formula: sp.Expr,
    growth: Callable[[Point], float] | None = None,
    keep: Callable[[Point], bool] = lambda point: True,
) -> Point | None:
    """Values, as near the listed ones as we find, at which `formula` is below 1 and yet infection grows.

    The search tries the listed values, each claim's `example`, ever more ends of the ranges, and then all values.
    """
    model, ngm = paper.model, next_generation(paper.model)

    def measured(values: Point) -> Point | None:
        point = ngm.dfe.at(values)
        printed = evaluate(formula, point)
        if not (keep(point) and printed < 1 - 1e-6 and ngm.value(values) > 1 + 1e-6):
            return None
        rate = growth(point) if growth else growth_rate(model, values)
        return {**values, "formula": printed, "growth rate": rate} if rate > 0 else None

    found = next(filter(measured, candidates(paper, formula)), None)
    if found is None:
        return None
    values = {name: found[name] for name in paper.values}
    return measured(simplest(model, values, paper.values, lambda values: bool(measured(values))))


def candidates(paper: Paper, formula: sp.Expr) -> Iterator[Point]:
    """Values within the claim's scope, the plainest first, so that a witness is easy to read."""
    model = paper.model
    examples = [paper.values | dict(claim.example) for claim in paper.claims.values() if claim.example]
    for values in chain([paper.values], examples, _corners(paper)):
        tied = with_ties(model, values)
        if conditions_hold(model, tied):
            yield tied
    yield from one_by_one(valid_trials(model, paper.values, formula)[0])


def _corners(paper: Paper) -> list[Point]:
    """Each of the first six parameters that have a range, at its value or at an end; the fewest changes first."""
    listed = paper.values
    ranges = {name: q.range for name, q in paper.quantities.items() if q.range and name in listed}
    options = [(listed[name], *ends) for name, ends in list(ranges.items())[:6]]
    corners = [listed | dict(zip(ranges, choice, strict=False)) for choice in product(*options)]
    return sorted(corners, key=lambda values: len(values.items() - listed.items()))[1:]


def below_yet_growing(paper: Paper, formula: sp.Expr) -> Point | None:
    """Values at which a theorem for the model's own R0 does not cover the printed one."""
    return on_the_wrong_side(paper, formula, or_above=False)


def on_the_wrong_side(paper: Paper, formula: sp.Expr, or_above: bool = True) -> Point | None:
    """Values at which infection grows though the formula is below 1, or dies out though it is above.

    If no trial has them, the search closes in on the threshold, along lines from a trial below it to one above.
    """
    model = paper.model
    columns = valid_trials(model, paper.values, formula)[0]
    point, grows = _first_on_the_wrong_side(paper, formula, columns, or_above)
    lines = zip(np.flatnonzero(~grows)[::-1], np.flatnonzero(grows)[::-1], strict=False)
    for below, above in islice(lines, 6):
        start, end = 0.0, 1.0
        for _ in range(4):
            if point:
                return point
            s = np.linspace(start, end, 30)
            line = {name: significant(x[below] ** (1 - s) * x[above] ** s, 10) for name, x in columns.items()}
            point, grows = _first_on_the_wrong_side(paper, formula, with_ties(model, line), or_above)
            crossing = max(1, int(grows.argmax()))
            start, end = s[crossing - 1], s[crossing]
    return point


def _first_on_the_wrong_side(
    paper: Paper, formula: sp.Expr, columns: Columns, or_above: bool
) -> tuple[Point | None, np.ndarray]:
    """The first such point among these, and whether infection grows at each."""
    model, ngm = paper.model, next_generation(paper.model)
    usable = applies(ngm, paper.values, columns)[1] & admits(model, columns)
    f, v = (np.nan_to_num(matrix, posinf=0, neginf=0) for matrix in ngm.matrices(ngm.dfe.at(columns)))
    roots = np.linalg.eigvals(f - v)
    growth = np.broadcast_to(roots.real.max(axis=-1), usable.shape)
    printed = np.broadcast_to(as_function(model, formula)(columns), usable.shape)
    usable &= (np.abs(growth) > 1e-9 * np.abs(v).max(axis=(-2, -1))) & np.isfinite(printed) & (printed >= 0)
    found = np.flatnonzero(usable & np.where(growth > 0, printed < 1 - 1e-7, or_above & (printed > 1 + 1e-7)))
    columns = {name: np.broadcast_to(column, usable.shape) for name, column in columns.items()}
    return (at_trial(columns, found[0]) if found.size else None), growth > 0
