"""The general solver: Newton's method on the controls, step by step in time (differential dynamic programming).

A backward pass carries the first and second derivatives of the cost to go. From them it finds, on each step, the best
change of the controls within their bounds, and how that change should answer a change of the state. A forward pass
applies both, shortened until the cost falls. Controls may enter in any smooth way. The result is a local optimum.

The residual is the share of the cost that Pontryagin's principle would still save, if states and costates stood still:

    residual = integral of [H(u) - least H within the bounds] / integral of |L|

with H taken to second order in each control. It is zero only where the principle holds.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np

from epiaudit.control.problem import Array, ControlProblem, Guess, Solution, Task, compiled, mesh
from epiaudit.control.stepping import Path, eliminate, extrapolated, first_path, forward, function, off_zero, repeated
from epiaudit.core.errors import SolverError

PATIENCE = 8  # iterations that together must gain more than the tolerance
LONG = 30  # iterations; past these the descent only creeps, and they must gain fifty times as much
LENGTHS = (1.0, 0.25, 0.06)  # shares of Newton's step to try


def descend(task: Task, guess: Guess, steps: int, tolerance: float = 1e-6, max_iterations: int = 300) -> Solution:
    """Lower the cost until the residual, or what several iterations gain, is below `tolerance`; else raise."""
    costs = []
    for path, residual in _cheaper_paths(task, first_path(task, guess, mesh(task.horizon, steps))):
        costs.append(path.cost)
        least_gain = tolerance * path.scale * (1 if len(costs) <= LONG else 50)
        stalled = len(costs) > PATIENCE and costs[-PATIENCE - 1] - path.cost <= least_gain
        if residual <= tolerance or stalled:
            return extrapolated(task, path, residual, len(costs) - 1)
        if len(costs) > max_iterations:
            break
    raise SolverError(f"the cost has not settled after {len(costs) - 1} iterations")


def _cheaper_paths(task: Task, path: Path) -> Iterator[tuple[Path, float]]:
    """Each iterate with its residual. Damping rises when Newton's step has to be shortened, and falls when not."""
    damping = 1e-3
    while True:
        residual = _residual(task, path)
        yield path, residual
        change, gain = _newton_step(task, path, damping)
        for length in LENGTHS:
            trial = forward(task, path.times, path.held + length * change, path.held, gain, path.states[:-1])
            if trial is not None and trial.cost < path.cost:
                path = trial
                damping *= 0.2 if length == 1 else 3
                break
        else:
            damping = max(30 * damping, 1e-4)


@dataclass(frozen=True, eq=False)
class Slopes:
    """The costates at the start of each step, and the step's h dH/du and h d2H/du2."""

    costates: Array
    first: Array
    second: Array


def slopes(task: Task, path: Path) -> Slopes:
    """lambda[k] = lambda[k+1] + h dH/dx, the exact adjoint of the implicit Euler step, from lambda(T) = dphi/dx."""
    step = _slopes_step(task.problem)
    last = final_costates(task, path)
    found = repeated(step, len(path.held))(last, *path.backwards, task.parameters)
    return Slopes(*(rows[::-1] for rows in found))


def final_costates(task: Task, path: Path) -> Array:
    return _at_horizon(task, path)[: len(task.initial)]


def _at_horizon(task: Task, path: Path) -> Array:
    """The first and second derivatives of the terminal cost, in one vector."""
    if task.problem.terminal == 0:
        return np.zeros(len(task.start) * (1 + len(task.start)))
    return _terminal_derivatives(task.problem)(path.states[-1], task.parameters).full()[:, 0]


def _residual(task: Task, path: Path) -> float:
    if not task.free.any():
        return 0.0
    found = slopes(task, path)
    first, second = found.first, np.maximum(found.second, 1e-200)
    with np.errstate(over="ignore"):
        move = np.clip(-first / second, task.lower - path.held, task.upper - path.held)
    saving = -(first * move + second * move**2 / 2)[:, task.free].sum()
    if not np.isfinite(saving):
        raise SolverError("the cost has no finite derivative by the controls")
    return float(saving / path.scale)


def _newton_step(task: Task, path: Path, damping: float) -> tuple[Array, Array]:
    """On each step, the change of the controls and its derivative by the state.

    Damping holds back the controls, and the relative change of each state. Without the second, an infection that
    has become too small to cost anything is let go on every step at once, and comes back as an outbreak.
    """
    step, last = _backward_step(task.problem), _at_horizon(task, path)
    states, held, lengths = path.backwards
    watched = (task.initial > 0) & (states > 1e-100)
    stiffness = np.where(watched, damping * path.scale / task.horizon / np.maximum(states, 1e-100) ** 2, 0.0)
    _, change, gain = repeated(step, len(held))(
        last, states, held, lengths, task.parameters, task.lower, task.upper, damping, stiffness
    )
    return change[::-1], gain[::-1]


@lru_cache(maxsize=16)
def _step_derivatives(problem: ControlProblem) -> ca.Function:
    """Of one step, given the costates after it, its last state, its controls, its length and the parameters.

    The costates before it; h dH/du; the Hessian of h H by state and controls; and how these two move with the state
    before the step and the controls on it.
    """
    nx, nu = len(problem.states), len(problem.controls)
    rhs, running, _ = compiled(problem)
    x, given, p = rhs.sx_in()
    after, costate, u, h = ca.SX.sym("after", nx), ca.SX.sym("costate", nx), ca.SX.sym("u", nu), ca.SX.sym("h")
    f, identity = rhs(x, u, p), ca.SX.eye(nx)
    implicit = identity - h * ca.jacobian(f, x)
    before = eliminate(implicit.T, after + h * ca.gradient(running(x, u, p), x))[0]
    hessian, gradient = ca.hessian(h * (running(x, u, p) + ca.dot(costate, f)), ca.vertcat(x, u))
    hessian, slope = ca.substitute([hessian, gradient[nx:]], [costate], [before])
    moves = ca.sparsify(eliminate(implicit, ca.horzcat(identity, h * ca.jacobian(f, u)))[0])
    moves = ca.vertcat(moves, ca.horzcat(ca.SX(nu, nx), ca.SX.eye(nu)))
    outputs = ca.substitute([before, slope, ca.diag(hessian)[nx:], hessian, moves], [u], [off_zero(given)])
    return ca.Function("derivatives", [after, x, given, h, p], outputs, {"cse": True})


@lru_cache(maxsize=16)
def _slopes_step(problem: ControlProblem) -> ca.Function:
    derivatives = _step_derivatives(problem)
    inputs = derivatives.sx_in()
    return function(inputs, derivatives.call(inputs)[:3])


@lru_cache(maxsize=16)
def _backward_step(problem: ControlProblem) -> ca.Function:
    """One step of `_newton_step`. Its matrices are CasADi's MX, which multiplies them far faster than SX does."""
    nx, nu = len(problem.states), len(problem.controls)
    sizes = (nx + nx * nx, nx, nu, 1, len(problem.parameters), nu, nu, 1, nx)
    inputs = to_go, x, u, h, p, lower, upper, damping, stiffness = [ca.MX.sym("input", size) for size in sizes]
    after, curvature = to_go[:nx], ca.reshape(to_go[nx:], nx, nx)
    before, slope, own, hessian, moves = _step_derivatives(problem)(after, x, u, h, p)

    # Q is this step's cost plus the cost to go, as a function of the state before the step and the controls on it.
    ahead = (curvature + curvature.T) / 2 + h * ca.diag(stiffness)
    q = ca.densify(moves.T @ ((hessian + ca.diagcat(ahead, ca.MX(nu, nu))) @ moves))
    qxx, qux = q[:nx, :nx], q[nx:, :nx]
    change, gain, quu = _best_change(nx, nu)(q[nx:, nx:], qux, slope, own, u, lower, upper, damping)
    first = before + qux.T @ change + gain.T @ (slope + quu @ change)
    second = qxx + qux.T @ gain + gain.T @ (qux + quu @ gain)
    return ca.Function("step", inputs, [ca.vertcat(first, ca.vec(second)), change, ca.vec(gain)])


def _best_change(nx: int, nu: int) -> ca.Function:
    """From Q's derivatives: the change of the controls, its derivative by the state, and d2Q/du2 as damped."""
    undamped, qux, damping = ca.SX.sym("quu", nu, nu), ca.SX.sym("qux", nu, nx), ca.SX.sym("damping")
    slope, own, u, lower, upper = (ca.SX.sym("u", nu) for _ in range(5))
    weight = ca.fabs(own) + ca.fabs(slope) / ca.fmax(upper - lower, 1e-100) * (upper > lower) + 1e-200
    quu = undamped + ca.diag(damping * weight)
    change, gain = _box_step(quu, slope, qux, lower - off_zero(u), upper - off_zero(u), (1e-3 + damping) * weight)
    return ca.Function("change", [undamped, qux, slope, own, u, lower, upper, damping], [change, gain, quu])


@lru_cache(maxsize=16)
def _terminal_derivatives(problem: ControlProblem) -> ca.Function:
    terminal = compiled(problem)[2]
    x, p = terminal.sx_in()
    curvature, slope = ca.hessian(terminal(x, p), x)
    return function([x, p], [ca.vertcat(slope, ca.densify(ca.vec(curvature)))])


def _box_step(hessian: ca.SX, slope: ca.SX, cross: ca.SX, low: ca.SX, high: ca.SX, floor: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Minimise a small quadratic in a box by coordinate descent: the step, and its derivative by the state."""
    step = ca.SX.zeros(slope.numel())
    for i in list(range(slope.numel())) * 4:
        move = (slope[i] + hessian[i, :] @ step) / ca.fmax(ca.fabs(hessian[i, i]), floor[i])
        step[i] = ca.fmin(high[i], ca.fmax(low[i], step[i] - move))
    free = ca.diag((step > low) * (step < high))
    return step, -eliminate(free @ hessian @ free, free @ cross, floor)[0]
