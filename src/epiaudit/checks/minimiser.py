"""Does a formula give the control that minimises the Hamiltonian? Tested at seeded states, costates and values.

Clipped to its bounds, the formula must make dH/du zero between them, at least zero on the lower and at most zero on
the upper. That test needs no closed form of the optimal control, and holds for a cost of any shape.

The costates are arbitrary, and an optimum may never reach them. So a formula that solves dH/du = 0 is not blamed where
those costates make its root a maximum, or put it past a pole, provided that at others the root is the minimum.
"""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from epiaudit.control.controlled_model import limits_of
from epiaudit.control.problem import names
from epiaudit.control.strategies import control_of
from epiaudit.core.admissible import Point, conditioned
from epiaudit.core.algebra import uncancelled
from epiaudit.core.numeric import evaluate, significant
from epiaudit.core.trials import Columns, at_trial, trial_columns
from epiaudit.paper.contents import Paper

POINTS = 3000
Limits = tuple[float, float]


@dataclass(frozen=True)
class LawAtPoints:
    """A law at every point."""

    points: Columns
    given: np.ndarray  # what it gives; NaN where that is no real number
    wrong: np.ndarray  # there, clipped, it is not the minimiser

    @property
    def passes(self) -> bool:
        return bool(np.isfinite(self.given).any() and not self.wrong.any())


def trial_points(paper: Paper, *formulas: sp.Expr) -> Columns:
    """The listed values first, and costates of ordinary size first. The bounds of the controls stay as listed."""
    control, rng = control_of(paper), np.random.default_rng(0)
    own = names(paper.model.states, tuple(control.costates.values()), tuple(control.bounds))
    varied = (names(formulas) | set(conditioned(paper.model))) - own
    trials = trial_columns(paper.model, paper.values, varied - names(tuple(control.bounds.values())))
    rows = np.maximum(0, np.arange(POINTS) - POINTS // 2) % len(next(iter(trials.values())))
    points = {name: column[rows] for name, column in trials.items() if name}
    points |= {x.name: significant(10 ** rng.uniform(-1, 3, POINTS), 1) for x in paper.model.states}
    exponents = np.tile(sorted(rng.integers(-9, 7, POINTS // 2), key=abs), 2)
    for costate in control.costates.values():
        size = significant(rng.integers(1, 10, POINTS) * 10.0**exponents, 1)
        points[costate.name] = rng.choice([1, 1, -1], POINTS) * size
    for u, (low, high) in limits_of(paper).items():
        points[u.name] = low + (high - low) * rng.integers(1, 10, POINTS) / 10
    return points


def try_law(paper: Paper, u: sp.Symbol, law: sp.Expr, slope: sp.Expr, points: Columns) -> LawAtPoints:
    """`slope` is dH/du, for the Hamiltonian that is to be minimised."""
    limits = limits_of(paper)[u]
    given = evaluate(law, points) * np.ones(POINTS)
    wrong = _not_least(u, given, slope, points, limits)
    if wrong.any():
        root = evaluate(unclipped(paper, law)[0], points) * np.ones(POINTS)
        wrong &= ~_on_another_branch(u, root, slope, points, limits)
    return LawAtPoints(points, given, wrong)


def _not_least(u: sp.Symbol, given: np.ndarray, slope: sp.Expr, points: Columns, limits: Limits) -> np.ndarray:
    """Where H would fall if the control, once clipped, moved within its bounds."""
    low, high = limits
    used = np.clip(given, low, high)
    rate, size = (evaluate(expr, points | {u.name: used}) for expr in (slope, uncancelled(slope)))
    with np.errstate(invalid="ignore"):
        too_low = (used < high - 1e-9 * (high - low)) & (rate < -1e-7 * size)
        too_high = (used > low + 1e-9 * (high - low)) & (rate > 1e-7 * size)
    return too_low | too_high


def _on_another_branch(u: sp.Symbol, given: np.ndarray, slope: sp.Expr, points: Columns, limits: Limits) -> np.ndarray:
    """The points to excuse: there `given` is a root of the slope, or has a pole, and is not the minimiser.

    None is excused unless, at other points, the root is a minimum whose values reach into the bounds.
    """
    low, high = limits
    there = points | {u.name: given}
    rate, size, curvature = (evaluate(expr, there) for expr in (slope, uncancelled(slope), slope.diff(u)))
    with np.errstate(all="ignore"):
        newton_step = np.abs(rate / curvature)
        is_root = (np.abs(rate) <= 1e-9 * size) | (newton_step <= 1e-9 * (high - low))
    minima = given[is_root & (curvature > 0)]
    meets_the_bounds = (minima > low).any() and (minima < high).any()
    return (is_root | np.isinf(given)) & _not_least(u, given, slope, points, limits) & meets_the_bounds


def unclipped(paper: Paper, law: sp.Expr) -> tuple[sp.Expr, dict[bool, sp.Expr]]:
    """min(b, max(a, c)) is c, with the caps {upper: b, not upper: a}."""
    control, caps = control_of(paper), {}
    variables = [*paper.model.states, *control.costates.values()]
    while isinstance(law, sp.Min | sp.Max) and len(law.args) == 2:
        cap, inner = sorted(law.args, key=lambda argument: argument.has(*variables))
        if cap.has(*variables):
            break
        caps[isinstance(law, sp.Min)], law = cap, inner
    return law, caps


def better_control(paper: Paper, u: sp.Symbol, hamiltonian: sp.Expr, trial: LawAtPoints) -> tuple[Point, float] | None:
    """A point of a failed trial, whose `u` gives a lower Hamiltonian than the law does; and what the law gives."""
    low, high = limits_of(paper)[u]
    moving = sp.Add(*(term for term in sp.Add.make_args(hamiltonian) if term.has(u)))
    for k in np.flatnonzero(trial.wrong)[:200]:
        point, used = at_trial(trial.points, k), min(high, max(low, trial.given[k]))
        nearby = used + np.outer([1, -1], (high - low) * 0.8 ** np.arange(80)).ravel()
        levels = np.clip([float(f"{level:.4g}") for level in nearby], low, high)
        gains = evaluate(moving, point | {u.name: used}) - evaluate(moving, point | {u.name: levels})
        if np.nanmax(gains) > 1e-10 * evaluate(uncancelled(hamiltonian), point):
            return point | {u.name: float(levels[np.nanargmax(gains)])}, float(trial.given[k])
    return None
