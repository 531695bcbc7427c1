"""What both solvers share: the checked numbers of a solve, its solution, and integrals along it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from epiaudit.control.passes import Array, model
from epiaudit.control.pontryagin import Conditions, ControlProblem, names, parameters
from epiaudit.core.compiled import vector_field
from epiaudit.core.errors import PaperError, SolverError, unknown
from epiaudit.core.integrator import follow
from epiaudit.core.numeric import evaluate

_COST = sp.Symbol("cost so far")


@dataclass(frozen=True, eq=False)
class Solution:
    """A controlled trajectory. The control is `held[k]` on step k; `controls` interpolates it to the nodes.

    `points` (rows of states, then controls) and `weights` are the quadrature rule that gave `cost`.
    """

    times: Array
    states: Array
    controls: Array
    cost: float
    residual: float
    iterations: int
    held: Array
    points: Array
    weights: Array


@dataclass(frozen=True, eq=False)
class Setup:
    """The checked numbers of one solve. A control that is not in use has both bounds at 0."""

    problem: ControlProblem
    rules: Conditions | None
    values: Array
    initial: Array
    times: Array
    lower: Array
    upper: Array


def _lookup(needed: Sequence[str], values: Mapping[str, float]) -> Array:
    if missing := [name for name in needed if name not in values or not np.isfinite(float(values[name]))]:
        raise PaperError(f"optimal control needs a finite value for {', '.join(missing)}")
    return np.array([values[name] for name in needed], dtype=float)


def prepare(
    problem: ControlProblem,
    values: Mapping[str, float],
    initial: Sequence[float],
    horizon: float,
    active: Collection[str] | None,
    steps: int,
    rules: Conditions | None = None,
) -> Setup:
    """Check the input. The mesh t = T (4 s^3 - 3 s^4) is finest at the ends, where the fast transients are."""
    start, controls = np.array(initial, dtype=float), [control.name for control in problem.controls]
    if start.shape != (len(problem.states),) or not np.isfinite(start).all():
        raise PaperError(f"the initial state needs {len(problem.states)} finite numbers")
    if not 0 < horizon < np.inf or steps < 2:
        raise PaperError(f"the horizon must be positive and finite, and steps at least 2; got {horizon}, {steps}")
    if strangers := sorted(set(active or ()) - set(controls)):
        raise PaperError(unknown("control", strangers[0], controls))
    if rules is not None:
        sizes = len(rules.costates), len(rules.adjoint), len(rules.stationary)
        if sizes != (len(start), len(start), len(controls)):
            raise PaperError("the rules need a costate and an adjoint equation per state, and a law per control")
    numbers = _lookup(parameters(problem, rules), values)
    used = [active is None or name in active for name in controls]
    lower, upper = np.where(used, model(problem, rules)[2].call([numbers])[0].full().reshape(-1, 2).T, 0.0)
    for name, low, high in zip(controls, lower, upper, strict=True):
        if not -np.inf < low <= high < np.inf:
            raise PaperError(f"the bounds of {name} must be finite and in order; got [{low}, {high}]")
    s = np.linspace(0, 1, steps + 1)
    return Setup(problem, rules, numbers, start, horizon * s**3 * (4 - 3 * s), lower, upper)


def first_controls(setup: Setup, guess: float | Solution) -> Array:
    """The guess on each step. A warm start keeps the timing of both its ends; its middle stretches to the horizon."""
    if not isinstance(guess, Solution):
        if not 0 <= guess <= 1:
            raise PaperError(f"a guess is a fraction of the way between the bounds, from 0 to 1; got {guess}")
        return np.tile(setup.lower + guess * (setup.upper - setup.lower), (len(setup.times) - 1, 1))
    if guess.held.shape[1] != len(setup.lower):
        raise PaperError("the warm start has another number of controls than the problem")
    new, old = setup.times[-1], guess.times[-1]
    edge = 0.45 * min(new, old)
    at = np.interp(middles(setup.times), [0, edge, new - edge, new], [0, edge, old - edge, old])
    return np.clip(resample(guess.times, guess.held, at), setup.lower, setup.upper)


def resample(times: Array, held: Array, at: Array) -> Array:
    """Interpolate values on the steps of the mesh `times` linearly to the times `at`."""
    return np.column_stack([np.interp(at, middles(times), column) for column in held.T])


def middles(times: Array) -> Array:
    return (times[1:] + times[:-1]) / 2


def integral(problem: ControlProblem, solution: Solution, values: Mapping[str, float], expr: sp.Expr) -> float:
    """Integrate an expression of states, controls and parameters over the horizon, by the rule that gave the cost."""
    point = dict(zip(map(str, problem.states + problem.controls), solution.points.T, strict=True))
    needed = sorted(names(expr) - point.keys())
    point |= zip(needed, _lookup(needed, values), strict=True)
    return float(np.sum(solution.weights * evaluate(expr, point)))


def run_controls(setup: Setup, held: Array, nodes: Array, rtol: float) -> Array:
    """The states, and then the cost so far, at the fractions `nodes` (..., 1) of each step, by our integrator."""
    problem = setup.problem
    field = vector_field(dict(zip((*problem.states, _COST), (*problem.rhs, problem.cost), strict=True)))
    values = dict(zip(parameters(problem, setup.rules), setup.values, strict=True))
    rows = [np.append(setup.initial, 0.0)[None]]
    for time, h, u in zip(setup.times[:-1], np.diff(setup.times), held, strict=True):
        values |= zip(map(str, problem.controls), u, strict=True)
        rows.append(follow(field, values, rows[-1][-1], time + np.append(0, h * nodes), rtol).states[1:])
        if lost := [x for x, a, b in zip(field.states, rows[-2][-1], rows[-1][-1], strict=True) if a > 0 == b]:
            raise SolverError(f"{lost[0]} falls below 1e-308 under control at t = {time:.3g}; shorten the horizon")
    return np.array(rows[1:])


def replay(problem: ControlProblem, solution: Solution, values: Mapping[str, float]) -> float:
    """The cost of the solution's controls by an adaptive stiff solver: a guard against optima that exploit the mesh."""
    setup = prepare(problem, values, solution.states[0].tolist(), solution.times[-1], None, len(solution.held))
    return float(run_controls(setup, solution.held, np.ones(1), 1e-8)[-1, -1, -1])
