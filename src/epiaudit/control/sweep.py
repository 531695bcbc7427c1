"""The forward-backward sweep.

Each iteration runs the states forward and the costates backward (see `passes`), then moves u towards the clipped
control law u*. A fixed relaxation stalls where a control holds back fast growth, so a Riccati pass scales the move
by the curvature of the cost (differential dynamic programming), and a line search makes the cost fall. The result
is a local optimum: compare several guesses.

The residual is the distance from u to u*, measured by the Hamiltonian and relative to the cost:

    residual = integral of [H(u) - H(u*)] / integral of |L|,    with H(u) - H(u*) >= (d2H/du2) (u - u*)^2 / 2

It is zero only if u = u*. For a convex problem it bounds the fraction of the cost that could still be saved.

Costs and integrals are of second order in the step; the optimal controls, and so the states, of first order.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epiaudit.control.passes import Array, passes
from epiaudit.control.pontryagin import Conditions, ControlProblem
from epiaudit.control.solution import Setup, Solution, first_controls, middles, prepare, resample
from epiaudit.core.errors import PaperError, SolverError


@dataclass(frozen=True, eq=False)
class _Path:
    """States at the nodes; controls and costs on the steps."""

    states: Array
    held: Array
    costs: Array


def _forward(setup: Setup, held: Array, fallback: Array, gain: Any = 0.0, reference: Any = 0.0) -> _Path | None:
    """Integrate the states. None if they are not finite, or outgrow the mesh even under the fallback control."""
    run, h = passes(setup.problem, setup.rules, len(held)).forward, np.diff(setup.times)[:, None]
    states, applied, costs, success = run(
        setup.initial, held, gain, reference, fallback, h, setup.values, setup.lower, setup.upper
    )
    if success.all() and np.isfinite(states).all() and np.isfinite(costs).all():
        return _Path(np.vstack([setup.initial, states]), applied, costs[:, 0])
    return None


def _reversed(setup: Setup, path: _Path) -> tuple[Any, ...]:
    """The arguments that both backward passes start with."""
    return 0.0, path.states[:0:-1], path.held[::-1], np.diff(setup.times)[::-1, None], setup.values


def _law(setup: Setup, path: _Path) -> tuple[Array, float]:
    """The clipped control law along a path, and the residual, which is infinite if the costates outgrow the mesh."""
    free = setup.lower < setup.upper
    if not free.any():
        return path.held, 0.0
    _, target, weight, pivot = passes(setup.problem, setup.rules, len(path.held)).backward(*_reversed(setup, path))
    target, weight = np.where(free, target[::-1], setup.lower), weight[::-1]
    if not (weight[:, free] > 0).all():
        raise PaperError("the cost must be strictly convex in each control in use; check that its weight is positive")
    if not np.isfinite(target).all():
        raise SolverError("the costates are not finite; check the adjoint equations, or shorten the horizon")
    law = np.clip(target, setup.lower, setup.upper)
    gap = np.sum(weight * (path.held - law) * ((path.held + law) / 2 - target))
    return law, float(gap / max(np.abs(path.costs).sum(), 1e-300)) if pivot.min() > 0 else np.inf


def _descend(setup: Setup, path: _Path) -> Iterator[tuple[_Path, float]]:
    """Yield ever cheaper paths. Damping shortens the Riccati step whenever the line search has to.

    An outbreak that fits within one step can stall the descent. It then restarts from a bound, if that is cheaper.
    """
    riccati, damping = passes(setup.problem, None, len(path.held)).riccati, 0.0
    while damping < 1e14:
        yield path, _law(setup, path)[1]
        _, change, gain = riccati(*_reversed(setup, path), setup.lower, setup.upper, damping)
        for length in 0.25 ** np.arange(6):
            trial = _forward(setup, path.held + length * change[::-1], path.held, gain[::-1], path.states[:-1])
            if trial is not None and trial.costs.sum() < path.costs.sum():
                path = trial
                damping = damping / 5 if length == 1 else damping if length > 0.2 else max(4 * damping, 0.5)
                break
        else:
            damping = max(30 * damping, 10.0)
        for bound in (setup.upper, setup.lower) if damping > 1e4 else ():
            trial = _forward(setup, np.broadcast_to(bound, path.held.shape), bound)
            if trial is not None and trial.costs.sum() < path.costs.sum():
                path, damping = trial, 0.0


def _relax(setup: Setup, path: _Path) -> Iterator[tuple[_Path, float]]:
    """Yield the iterates of u += w (u* - u), for rules that minimise nothing. Each w halves when u* - u flips sign."""
    share, previous = np.full_like(path.held, 0.5), np.zeros_like(path.held)
    unresolved = 0
    while share.max() > 1e-9:
        law, residual = _law(setup, path)
        yield path, residual
        unresolved += residual == np.inf
        if unresolved > 20:
            raise SolverError("the costates outgrow the mesh; check the adjoint equations, or use more steps")
        change = law - path.held
        share = np.minimum(1.0, share * np.where(change * previous < 0, 0.5, 1.2))
        if (trial := _forward(setup, path.held + share * change, path.held)) is None:
            share /= 4
        else:
            path, previous = trial, change


def sweep(
    problem: ControlProblem,
    values: Mapping[str, float],
    initial: Sequence[float],
    horizon: float,
    *,
    active: Collection[str] | None = None,
    guess: float | Solution = 0.0,
    rules: Conditions | None = None,
    tolerance: float = 1e-7,
    steps: int = 200,
    max_iterations: int = 400,
    progress: Callable[[int, float], None] | None = None,
) -> Solution:
    """Iterate until the residual is at most `tolerance`, or raise SolverError.

    `active` names the controls in use; the others stay at 0. `guess` is a fraction of the way between the bounds,
    or a solution on any mesh and horizon. `rules` replaces the derived adjoint and control law; the result is then
    a fixed point, and need not be an optimum. `progress` receives each iteration's number and residual.
    """
    setup = prepare(problem, values, initial, horizon, active, steps, rules)
    held = first_controls(setup, guess)
    path = _forward(setup, held, setup.upper) or _forward(setup, held, setup.lower)
    if path is None:
        raise SolverError("the states are not finite or outgrow the mesh; use more steps or another guess")
    iterates = _descend(setup, path) if rules is None else _relax(setup, path)
    for iteration, (path, residual) in enumerate(iterates):
        if progress is not None:
            progress(iteration, residual)
        if residual <= tolerance:
            return _extrapolate(setup, path, residual, iteration)
        if iteration >= max_iterations:
            break
    raise SolverError(
        f"the sweep did not converge: residual {residual:.2g} > {tolerance:.2g} after {iteration} iterations; "
        "try another guess, more steps or more iterations"
    )


def _extrapolate(setup: Setup, coarse: _Path, residual: float, iterations: int) -> Solution:
    """Run the final controls on half steps too, and cancel the first-order error (Richardson: 2 fine - coarse).

    A falling positive state is extrapolated in its logarithm, which has the same order and keeps the sign.
    """
    times, held = np.sort(np.append(setup.times, middles(setup.times))), np.repeat(coarse.held, 2, axis=0)
    fine = _forward(replace(setup, times=times), held, held)
    if fine is None:
        raise SolverError("the solution does not survive halving the steps; use more steps")
    a, b, h = fine.states[::2], coarse.states, np.diff(setup.times)
    states = np.divide(a * a, b, out=2 * a - b, where=(a > 0) & (a < b))
    points = np.vstack([np.hstack([path.states[1:], path.held]) for path in (fine, coarse)])
    weights = np.concatenate([np.repeat(h, 2), -h])
    cost = float(2 * fine.costs.sum() - coarse.costs.sum())
    controls = resample(setup.times, coarse.held, setup.times)
    return Solution(setup.times, states, controls, cost, residual, iterations, coarse.held, points, weights)
