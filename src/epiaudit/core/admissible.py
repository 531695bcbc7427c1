"""Which parameter values a model speaks of, and how to reach them from values that it does not.

Values are admissible if no fraction exceeds 1, no complement such as 1 - p - q is negative, and each of the model's
conditions holds. A tied parameter follows the others; one with a constant tie is held.
Every search over values asks here.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from epiaudit.core.algebra import uncancelled
from epiaudit.core.model import Model, Values
from epiaudit.core.numeric import evaluate, evaluate_all, significant

Point = dict[str, float]
Columns = dict[str, np.ndarray]  # the value of each name at each of many points
ROUNDING = 1e-12


def admits(model: Model, point: Mapping[str, Any]) -> np.ndarray:
    """Are these values admissible? Where they are arrays, there is one answer for each point."""
    return shares_fit(model, point) & conditions_hold(model, point)


def shares_fit(model: Model, point: Mapping[str, Any]) -> np.ndarray:
    """Is every fraction, and every sum of shares, at most 1?"""
    remainders = _remainders(model, point)
    if not remainders:
        return np.array(True)
    return np.asarray(evaluate_all(remainders, point).min(axis=0) >= -ROUNDING)


def conditions_hold(model: Model, point: Mapping[str, Any]) -> np.ndarray:
    """Does every condition hold? A strict one must hold by more than rounding, and an undefined one fails."""
    holds = np.array(True)
    for condition in model.conditions:
        slack = np.where(_sides_agree(condition, point), 0.0, evaluate(_slack(condition), point))
        holds = holds & _COMPARISONS[condition.rel_op](slack, 0) & ~np.isnan(slack)
    return holds


_COMPARISONS = {
    ">": np.greater,
    "<": np.greater,
    ">=": np.greater_equal,
    "<=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


def _sides_agree(condition: sp.Rel, point: Mapping[str, Any]) -> np.ndarray:
    left, right = evaluate_all([condition.lhs, condition.rhs], point)
    return np.asarray(np.isclose(left, right, rtol=ROUNDING, atol=0))


def _slack(condition: sp.Rel) -> sp.Expr:
    """By how much a condition holds, relative to the size of its terms: between -1 and 1."""
    excess = (condition.lhs - condition.rhs) / (uncancelled(condition.lhs) + uncancelled(condition.rhs))
    return -excess if condition.rel_op in ("<", "<=") else excess


def _remainders(model: Model, point: Mapping[str, Any]) -> list[sp.Expr]:
    fractions = sorted(model.fractions & point.keys())
    return [*model.complements, *(1 - sp.Symbol(name, positive=True) for name in fractions)]


def with_ties(model: Model, point: Mapping[str, Any]) -> dict[str, Any]:
    """`point`, with each tied parameter at the value that its tie gives it."""
    return {**point, **{name: evaluate(tie, point) for name, tie in model.ties.items()}}


def with_sources(model: Model, names: Iterable[str]) -> list[str]:
    """`names`, and the parameters that those among them are tied to."""
    found = set(names)
    for name in found & model.ties.keys():
        found |= {source.name for source in model.ties[name].free_symbols}
    return sorted(found)


def conditioned(model: Model) -> list[str]:
    """The parameters on which the conditions depend."""
    return with_sources(model, map(str, sp.Tuple(*model.conditions).free_symbols))


def admissible_near(model: Model, values: Values) -> Point | None:
    """`values` if they meet the conditions; else admissible ones near them; None if a search finds none.

    It moves one parameter if that will do, then all that the conditions name, and then starts again from random values.
    """
    if conditions_hold(model, values):
        return dict(values)
    free = [name for name in conditioned(model) if name not in model.ties]
    listed = {name: np.array([value]) for name, value in values.items()}
    rng = np.random.default_rng(0)
    anywhere = {name: np.full(200, value) for name, value in values.items()}
    anywhere |= {name: 10 ** rng.uniform(-4, 0 if name in model.fractions else 4, 200) for name in free}
    attempts = [*((listed, [name]) for name in free), (listed, free), (anywhere, free)]
    for start, names in attempts:
        columns = moved_inside(model, start, names)
        for k in np.flatnonzero(admits(model, columns)):
            return {name: float(column[k]) for name, column in columns.items()}
    return None


def moved_inside(model: Model, columns: Columns, names: Sequence[str]) -> Columns:
    """Each point that breaks a condition, moved along `names` until it is admissible, to as few digits as will do.

    This is the relaxation method for inequalities: Newton steps in log p on whichever limit is broken most. The steps
    aim less and less far inside, so they also find a narrow region. A point may fail to get in, so ask `admits`.
    """
    outside = ~conditions_hold(model, columns)
    names = [name for name in names if name not in model.ties]
    if not names or not outside.any():
        return columns

    def placed(sizes: np.ndarray) -> Columns:
        tied = with_ties(model, columns | dict(zip(names, sizes, strict=True)))
        return {name: np.where(outside, tied[name], column) for name, column in columns.items()}

    sizes = np.array([np.where(columns[name] > 0, columns[name], 0.1) for name in names])
    for depth in 0.1 * 0.75 ** np.arange(100):
        inside = admits(model, placed(sizes)) | ~outside
        if inside.all():
            break
        nudged = [placed(sizes * np.exp(1e-6 * unit)[:, None]) for unit in np.eye(len(names))]
        step = _newton_step(model, placed(sizes), nudged, depth)
        sizes = np.where(inside, sizes, sizes * np.exp(step))
    for digits in (8, 6, 4, 3, 2):
        shorter = significant(sizes, digits)
        sizes = np.where(admits(model, placed(shorter)), shorter, sizes)
    return placed(sizes)


def _newton_step(model: Model, here: Columns, nudged: list[Columns], depth: float) -> np.ndarray:
    """The step in log p, at most 1 long, that takes the worst limit to the slack `depth`. An equality is aimed at 0."""
    limits = [*map(_slack, model.conditions), *_remainders(model, here)]
    exact = np.zeros(len(limits), dtype=bool)
    exact[: len(model.conditions)] = [condition.rel_op == "==" for condition in model.conditions]
    slacks, *others = (evaluate_all(limits, point).reshape(len(limits), -1) for point in (here, *nudged))
    worst = np.where(exact[:, None], -np.abs(slacks), slacks).argmin(axis=0)
    each = np.arange(len(worst))
    slack = slacks[worst, each]
    gradient = np.array([other[worst, each] - slack for other in others]) / 1e-6
    with np.errstate(all="ignore"):
        steepness = np.linalg.norm(gradient, axis=0)
        distance = (np.where(exact[worst], 0.0, depth) - slack) / steepness
        return np.nan_to_num(np.clip(distance, -1, 1) * gradient / steepness)
