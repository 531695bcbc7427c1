"""An optimal-control problem in symbols, one instance of it in numbers, and a solution.

minimise J = integral over [0, T] of L(x, u) dt + phi(x(T)),    x' = f(x, u),    lower <= u <= upper
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import casadi as ca
import numpy as np
import sympy as sp
from numpy.typing import NDArray

from epiaudit.core.compiled import translate
from epiaudit.core.errors import PaperError, unknown
from epiaudit.core.numeric import evaluate

Array = NDArray[np.float64]


def names(*expressions: object) -> set[str]:
    """The names of the free symbols in expressions, or in nested tuples of them."""
    return {str(symbol) for symbol in sp.Tuple(*expressions).free_symbols}


@dataclass(frozen=True)
class ControlProblem:
    """f is `rhs`, L is `cost` and phi is `terminal`. Any symbol but a state or a control is a parameter."""

    states: tuple[sp.Symbol, ...]
    rhs: tuple[sp.Expr, ...]
    controls: tuple[sp.Symbol, ...]
    bounds: tuple[tuple[sp.Expr, sp.Expr], ...]
    cost: sp.Expr
    terminal: sp.Expr = sp.S.Zero

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return tuple(sorted(names(self.rhs, self.cost, self.terminal, self.bounds) - names(self.states, self.controls)))


@lru_cache(maxsize=16)
def compiled(problem: ControlProblem) -> tuple[ca.Function, ca.Function, ca.Function]:
    """f(x, u, p), L(x, u, p) and phi(x, p)."""
    x, u, p = problem.states, problem.controls, problem.parameters
    return translate(problem.rhs, x, u, p), translate([problem.cost], x, u, p), translate([problem.terminal], x, p)


@dataclass(frozen=True)
class Task:
    """A problem with its numbers. A control that is not in use has both its limits at its idle value."""

    problem: ControlProblem
    numbers: tuple[float, ...]  # the value of each of the problem's parameters
    start: tuple[float, ...]
    horizon: float
    limits: tuple[tuple[float, float], ...]

    @cached_property
    def parameters(self) -> Array:
        return np.array(self.numbers, dtype=float)

    @cached_property
    def initial(self) -> Array:
        return np.array(self.start, dtype=float)

    @cached_property
    def lower(self) -> Array:
        return np.array(self.limits)[:, 0]

    @cached_property
    def upper(self) -> Array:
        return np.array(self.limits)[:, 1]

    @property
    def free(self) -> NDArray[np.bool_]:
        return self.lower < self.upper


def pose(
    problem: ControlProblem,
    values: Mapping[str, float],
    initial: Sequence[float],
    horizon: float,
    active: Collection[str] | None = None,
    idle: Mapping[str, float] | None = None,
) -> Task:
    """Check the numbers of one solve. Controls outside `active` stay at their `idle` values, by default 0."""
    controls = [u.name for u in problem.controls]
    if missing := [name for name in problem.parameters if not np.isfinite(values.get(name, np.nan))]:
        raise PaperError(f"optimal control needs a finite value for {', '.join(missing)}")
    if len(initial) != len(problem.states) or not np.isfinite(initial).all():
        raise PaperError(f"the initial state needs {len(problem.states)} finite numbers")
    if not 0 < horizon < np.inf:
        raise PaperError(f"the horizon must be positive and finite, not {horizon}")
    if strangers := sorted(set(active or ()) - set(controls)):
        raise PaperError(unknown("control", strangers[0], controls))
    limits = []
    for name, ends in zip(controls, problem.bounds, strict=True):
        low, high = (evaluate(sp.sympify(end), values) for end in ends)
        if active is not None and name not in active:
            low = high = (idle or {}).get(name, 0.0)
        if not -np.inf < low <= high < np.inf:
            raise PaperError(f"control.bounds.{name}: expected finite bounds, the lower first; got [{low:g}, {high:g}]")
        limits.append((float(low), float(high)))
    return Task(problem, tuple(values[name] for name in problem.parameters), tuple(initial), horizon, tuple(limits))


@dataclass(frozen=True, eq=False)
class Solution:
    """A controlled course, with one row of `states` for each of `times`. The controls are `held[k]` on step k.

    `points` (rows of states, then controls) and `weights` are the quadrature rule that gave `cost`.
    """

    times: Array
    states: Array
    held: Array
    cost: float
    scale: float  # the size of the cost, even where its parts cancel
    residual: float
    iterations: int
    points: Array
    weights: Array

    @property
    def controls(self) -> Array:
        """The controls at `times`."""
        return _resampled(self.times, self.held, self.times)


# A share of the way from the lower bounds to the upper, one such share for each control, or a solution on any mesh.
Guess = float | tuple[float, ...] | Solution


def mesh(horizon: float, steps: int) -> Array:
    """t = T (4 s^3 - 3 s^4) at even s: finest at both ends, where states and costates change fastest."""
    s = np.linspace(0, 1, steps + 1)
    return horizon * s**3 * (4 - 3 * s)


def middles(times: Array) -> Array:
    return (times[1:] + times[:-1]) / 2


def guessed_controls(task: Task, guess: Guess, times: Array) -> Array:
    """The guess on each step of a mesh."""
    if isinstance(guess, Solution):
        return np.clip(_resampled(guess.times, guess.held, middles(times)), task.lower, task.upper)
    return np.tile(task.lower + np.array(guess) * (task.upper - task.lower), (len(times) - 1, 1))


def _resampled(times: Array, held: Array, at: Array) -> Array:
    return np.column_stack([np.interp(at, middles(times), column) for column in held.T])


def switches(times: Array, held: Array) -> tuple[Array, Array]:
    """The same controls, with a new step only where one of them changes."""
    changes = np.append(True, np.diff(held, axis=0).any(axis=1))
    return np.append(times[:-1][changes], times[-1]), held[changes]


def integral(problem: ControlProblem, solution: Solution, values: Mapping[str, float], rate: sp.Expr) -> float:
    """Integrate an expression of states, controls and parameters over the horizon, by the rule that gave the cost."""
    variables = [symbol.name for symbol in problem.states + problem.controls]
    along = dict(zip(variables, solution.points.T, strict=True))
    return float(np.sum(solution.weights * evaluate(rate, {**values, **along})))
