"""Seeded parameter values at which to try a general claim. All of them are admissible."""

from collections.abc import Callable, Iterable

import numpy as np

from epiaudit.core.admissible import Columns, Point, admissible_near, admits, conditioned, moved_inside, with_sources
from epiaudit.core.errors import PaperError
from epiaudit.core.model import Model, Values, moved_from
from epiaudit.core.numeric import evaluate, significant


def trial_columns(model: Model, values: Values, names: Iterable[str], count: int = 400) -> Columns:
    """Values for `names` and for what the model's conditions name, the easiest to check by hand first.

    First `values`, or the nearest that meet the conditions; then one name changed at a time; then all of them.
    """
    names = with_sources(model, [*names, *conditioned(model)])
    stand_ins = {name: 0.5 if name in model.fractions else float(2 + i % 7) for i, name in enumerate(names)}
    first = admissible_near(model, stand_ins | dict(values))
    if first is None:
        raise PaperError(f"no values were found that satisfy {' and '.join(map(str, model.conditions))}")
    if not names:  # a model of numbers alone still has its one trial
        return {name: np.array([value]) for name, value in (first or {"": 0.0}).items()}
    listed, fraction = np.array([first[name] for name in names]), np.isin(names, list(model.fractions))
    trials = np.vstack([listed, _one_at_a_time(listed), _all_at_once(listed, fraction, count)])
    columns = {name: np.full(len(trials), value) for name, value in first.items()}
    columns |= dict(zip(names, trials.T, strict=True))
    for name in model.ties.keys() & names:
        columns[name][1:] = np.broadcast_to(evaluate(model.ties[name], columns), len(trials))[1:]
    columns = moved_inside(model, columns, conditioned(model))
    kept = admits(model, columns) | (np.arange(len(trials)) == 0)
    return {name: column[kept] for name, column in columns.items()}


def _one_at_a_time(listed: np.ndarray) -> np.ndarray:
    """Each of the first 40 values halved, then each at ten times, then each at a hundredth."""
    alone = np.eye(min(len(listed), 40), len(listed), dtype=bool)
    centre = np.where(listed, listed, 0.2)
    return np.vstack([np.where(alone, significant(centre * factor, 2), listed) for factor in (0.5, 10, 0.01)])


def _all_at_once(listed: np.ndarray, fraction: np.ndarray, count: int) -> np.ndarray:
    """In turn near the listed values, far from them, and on one common scale, where no term is too small to be seen."""
    u = np.random.default_rng(0).uniform(-1, 1, (count, len(listed)))
    centre = np.where(listed, listed, 0.1)
    near, far, common = centre * 10**u, centre * 10 ** (3 * u), 10 ** (1.5 * u - 0.5)
    spread = np.choose(np.arange(count)[:, None] % 3, [near, far, common])
    return significant(np.where(fraction, 0.5 + 0.45 * u, spread), 1)


def at_trial(columns: Columns, k: int) -> Point:
    return {name: float(column[k]) for name, column in columns.items() if name}


def one_by_one(columns: Columns) -> list[Point]:
    return [dict(zip(columns, row, strict=True)) for row in np.transpose(list(columns.values())).tolist()]


def simplest(model: Model, point: Point, listed: Point, keeps: Callable[[Point], bool]) -> Point:
    """`point`, with as many values put back to the `listed` ones as will go while it `keeps` its property."""
    tied = with_sources(model, model.ties)
    while len(changed := moved_from(listed, point)) > 1:
        for name in changed:
            nearer = point | {name: listed[name]}
            if name not in tied and admits(model, nearer) and keeps(nearer):
                point = nearer
        if moved_from(listed, point) == changed:
            break
    return point
