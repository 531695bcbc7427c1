"""Seeded parameter values at which to try a general claim, within what the model's own form allows."""

from collections.abc import Callable, Iterable

import numpy as np
import sympy as sp

from epiaudit.core.model import Model, Values, moved_from
from epiaudit.core.normal_form import symbols
from epiaudit.core.numeric import evaluate, evaluate_all

Point = dict[str, float]
Columns = dict[str, np.ndarray]  # the value of each name at each trial


def trial_columns(model: Model, values: Values, names: Iterable[str], count: int = 400) -> Columns:
    """Values for `names`, the easiest to check by hand first.

    First the file's values; then one name changed at a time; then all of them, near the file's values, far from
    them, and on one common scale, where no term is too small to be seen. Fractions stay fractions.
    """
    names = sorted({s.name for name in names for s in symbols(model.ties.get(name, sp.S.One) * sp.Symbol(name))})
    base = {name: 0.5 if name in model.fractions else float(2 + i % 7) for i, name in enumerate(names)} | dict(values)
    listed, fraction = np.array([base[name] for name in names]), np.isin(names, list(model.fractions))
    alone = np.eye(min(len(names), 40), len(names), dtype=bool)
    single = [np.where(alone, rounded(np.where(listed, listed, 0.2) * k, 2), listed) for k in (0.5, 10, 0.01)]
    u, kind = np.random.default_rng(0).uniform(-1, 1, (count, len(names))), np.arange(count)[:, None] % 3
    centre = np.where(listed, listed, 0.1)
    spread = np.choose(kind, [centre * 10**u, centre * 10 ** (3 * u), 10 ** (1.5 * u - 0.5)])
    trials = np.vstack([listed, *single, rounded(np.where(fraction, 0.5 + 0.45 * u, spread), 1)])
    columns = {name: np.full(len(trials), x) for name, x in base.items()} | dict(zip(names, trials.T, strict=True))
    columns = columns or {"": np.zeros(len(trials))}  # a model of numbers alone still has its one trial
    for name in model.ties.keys() & names:
        columns[name][1:] = np.broadcast_to(evaluate(model.ties[name], columns), len(trials))[1:]
    inside = (shares_fit(model, columns) & bool(names)) | (np.arange(len(trials)) == 0)
    return {name: column[inside] for name, column in columns.items()}


def shares_fit(model: Model, point: Columns | Point) -> np.ndarray:
    """Is every fraction, and every sum of shares, at most 1?"""
    limits = [*model.complements, *(1 - sp.Symbol(name) for name in sorted(model.fractions & point.keys()))]
    return evaluate_all(limits, point).min(axis=0) >= -1e-12 if limits else np.array(True)


def rounded(x: np.ndarray, digits: int) -> np.ndarray:
    """Positive numbers or zeros, to so many significant digits."""
    place = digits - 1 - np.floor(np.log10(np.where(x > 0, x, 1.0)))
    up, down = 10.0 ** np.clip(place, 0, 300), 10.0 ** np.clip(-place, 0, 300)
    return np.round(x * up / down) * down / up


def at_trial(columns: Columns, k: int) -> Point:
    return {name: float(column[k]) for name, column in columns.items() if name}


def one_by_one(columns: Columns) -> list[Point]:
    return [dict(zip(columns, row, strict=True)) for row in np.transpose(list(columns.values())).tolist()]


def simplest(model: Model, point: Point, listed: Point, keeps: Callable[[Point], bool]) -> Point:
    """`point`, with as many values put back to the `listed` ones as will go while it `keeps` its property."""
    tied = {*model.ties, *(s.name for tie in model.ties.values() for s in symbols(tie))}
    while len(changed := moved_from(listed, point)) > 1:
        for name in (name for name in changed if name not in tied):
            if shares_fit(model, nearer := point | {name: listed[name]}) and keeps(nearer):
                point = nearer
        if moved_from(listed, point) == changed:
            break
    return point
