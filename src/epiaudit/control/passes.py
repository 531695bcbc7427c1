"""The forward and backward passes of the sweep, compiled from SymPy to CasADi.

The control is constant on each step. States go forward, and costates backward, by the implicit Euler method:

    x[k+1] = x[k] + h f(x[k+1], u[k])        lambda[k] = lambda[k+1] - h adjoint(x[k+1], u[k], lambda[k])

The second is the exact adjoint of the first, so the control law points downhill in the discrete cost. The scheme
neither flips the sign of a fast decay nor understates growth, two errors that an optimiser would exploit. That
holds while h * (growth rate) < 1, which each pass checks through the pivots of I - h * Jacobian.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from epiaudit.control.pontryagin import Conditions, ControlProblem, conditions, parameters
from epiaudit.core.compiled import translate
from epiaudit.core.errors import PaperError

Array = NDArray[np.float64]
Pass = Callable[..., list[Array]]


@lru_cache(maxsize=32)
def model(problem: ControlProblem, rules: Conditions | None = None) -> tuple[ca.Function, ca.Function, ca.Function]:
    """Compile f(x, u, p), L(x, u, p) and the bounds (lower, upper, lower, ...) as a function of p."""
    groups = (problem.states, problem.controls, parameters(problem, rules))
    bounds = translate([bound for pair in problem.bounds for bound in pair], groups[2])
    return translate(problem.rhs, *groups), translate([problem.cost], *groups), bounds


def _solve(matrix: ca.SX, right: ca.SX, floor: ca.SX | None = None) -> tuple[ca.SX, ca.SX]:
    """Gaussian elimination without row exchanges: the solution and the least pivot.

    With `floor`, it divides by max(|pivot|, floor). That steers Newton's method away from a maximum of the cost,
    and from the negative root that an implicit step has during an outbreak.
    """
    n = matrix.size1()
    rows = ca.vertsplit(ca.sparsify(ca.horzcat(matrix, right)))
    pivots = []
    for i in range(n):
        pivots.append(rows[i][i])
        rows[i] = rows[i] * (1 / (pivots[i] if floor is None else ca.fmax(ca.fabs(pivots[i]), floor[i])))
        for j in range(i + 1, n):
            rows[j] = rows[j] - rows[j][i] * rows[i]
    solution = [row[n:] for row in rows]
    for i in reversed(range(n)):
        for j in range(i + 1, n):
            solution[i] = solution[i] - rows[i][j] * solution[j]
    return ca.densify(ca.vertcat(*solution)), ca.mmin(ca.vertcat(*pivots))


def _box_step(hessian: ca.SX, slope: ca.SX, cross: ca.SX, low: ca.SX, high: ca.SX, floor: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Minimise a small quadratic in a box by coordinate descent: the step, and its derivative by the state."""
    step = ca.SX.zeros(slope.numel())
    for i in list(range(slope.numel())) * 4:
        move = (slope[i] + hessian[i, :] @ step) / ca.fmax(ca.fabs(hessian[i, i]), floor[i])
        step[i] = ca.fmin(high[i], ca.fmax(low[i], step[i] - move))
    free = ca.diag((step > low) * (step < high))
    return step, -_solve(free @ hessian @ free, free @ cross, floor)[0]


def _function(inputs: list[ca.SX], outputs: list[ca.SX]) -> ca.Function:
    return ca.Function("step", inputs, [ca.densify(ca.vec(output)) for output in outputs], {"cse": True})


def _forward_step(newton: ca.Function, running: ca.Function) -> ca.Function:
    """Solve one implicit step. Until it succeeds, try more Newton iterations, and then the fallback control.

    The wanted control must leave the pivots above 0.1, clear of the scheme's pole at h * (growth rate) = 1.
    """
    nx, nu, count = (running.numel_in(i) for i in range(3))
    sizes = (nx, nu, nu * nx, nx, nu, 1, count, nu, nu)
    inputs = x, u, gain, reference, fallback, h, p, lower, upper = [ca.SX.sym("input", size) for size in sizes]
    wanted = ca.fmin(upper, ca.fmax(lower, u + ca.reshape(gain, nu, nx) @ (x - reference)))

    def attempt(control: ca.SX, iterations: int, least_pivot: float) -> list[ca.SX]:
        new = x
        for _ in range(iterations):
            change, pivot = newton(new, x, control, h, p)
            new = new + change
        converged = ca.logic_all(ca.fabs(change) <= 1e-6 * (ca.fabs(x) + ca.fabs(new)) + 1e-200)
        return [new, control, h * running(new, control, p), converged * (pivot > least_pivot)]

    arguments = [ca.MX.sym("input", size) for size in sizes]
    results = _function(inputs, attempt(wanted, 3, 0.1)).call(arguments)
    previous = [ca.SX.sym("result", result.numel()) for result in results]
    keep = _function(inputs + previous, previous)
    for plan in ((wanted, 12, 0.1), (fallback, 40, 0.0)):
        retry = ca.Function.if_else("retry", keep, _function(inputs + previous, attempt(*plan)))
        results = retry.call([results[-1], *arguments, *results])
    return ca.Function("forward", arguments, results)


@lru_cache(maxsize=32)
def _forward(problem: ControlProblem, names: tuple[str, ...]) -> ca.Function:
    groups = problem.states, problem.controls, names
    rhs, running = translate(problem.rhs, *groups), translate([problem.cost], *groups)
    (y, u, p), x, h = rhs.sx_in(), ca.SX.sym("x", len(problem.states)), ca.SX.sym("h")
    implicit = ca.SX.eye(x.numel()) - h * ca.jacobian(rhs(y, u, p), y)
    change = _solve(implicit, x + h * rhs(y, u, p) - y, 1e-3 * ca.SX.ones(x.numel()))
    return _forward_step(_function([y, x, u, h, p], list(change)), running)


@lru_cache(maxsize=32)
def _steps(problem: ControlProblem, rules: Conditions | None) -> tuple[ca.Function, ...]:
    """One step of each pass. The first argument and result of each is what it hands to the next step."""
    nx, nu, names = len(problem.states), len(problem.controls), parameters(problem, rules)
    y, after, costate = (ca.SX.sym("x", nx) for _ in range(3))
    u, lower, upper = (ca.SX.sym("u", nu) for _ in range(3))
    h, damping, p = ca.SX.sym("h"), ca.SX.sym("damping"), ca.SX.sym("p", len(names))
    second = ca.SX.sym("second", nx, nx)
    rhs, running, _ = model(problem, rules)
    f, identity = rhs(y, u, p), ca.SX.eye(nx)
    implicit, forward = identity - h * ca.jacobian(f, y), _forward(problem, names)

    rules = rules or conditions(problem)
    groups = (problem.states, problem.controls, rules.costates, names)
    adjoint, law = translate(rules.adjoint, *groups), translate(rules.stationary, *groups)
    coupling = ca.jacobian(adjoint(y, u, costate, p), costate)
    if ca.depends_on(coupling, costate):
        raise PaperError("the adjoint equations must be linear in the costates")
    before, pivot = _solve(identity + h * coupling, after - h * adjoint(y, u, 0, p))
    weight = h * ca.diag(ca.hessian(running(y, u, p), u)[0])
    target = law(y, u, before, p)
    backward = _function([after, y, u, h, p], [before, target, weight, pivot])

    # Second derivatives of (this step's cost + the cost to go) by the step's initial state and its control.
    hessian = ca.hessian(h * (running(y, u, p) + ca.dot(costate, f)), ca.vertcat(y, u))[0]
    hessian = ca.substitute(hessian, costate, before) + ca.diagcat(ca.triu2symm(ca.triu(second)), ca.SX(nu, nu))
    tangent = ca.sparsify(_solve(implicit, ca.horzcat(identity, h * ca.jacobian(f, u)))[0])
    tangent = ca.vertcat(tangent, ca.horzcat(ca.SX(nu, nx), ca.SX.eye(nu)))
    q = ca.triu2symm(ca.triu(tangent.T @ (hessian @ tangent)))
    qxx, qux, quu = q[:nx, :nx], q[nx:, :nx], q[nx:, nx:] + ca.diag(damping * weight)
    slope = weight * (u - target)
    du, feedback = _box_step(quu, slope, qux, lower - u, upper - u, (1e-3 + damping) * weight)
    gradient = before + qux.T @ du + feedback.T @ (slope + quu @ du)
    curvature = ca.triu(qxx + qux.T @ feedback + feedback.T @ (qux + quu @ feedback))
    inputs = [ca.vertcat(after, ca.vec(second)), y, u, h, p, lower, upper, damping]
    riccati = _function(inputs, [ca.vertcat(gradient, ca.densify(ca.vec(curvature))), du, feedback])
    return forward, backward, riccati


@dataclass(frozen=True)
class Passes:
    """Whole passes. Arrays have one row for each step, in reverse order of time for the two backward passes.

    forward: (x[0], u, gain, reference x, fallback u, h, p, lower, upper) -> x, u applied, cost, success.
        It applies u + gain (x - reference), clipped, or the fallback on a step too long for that control.
    backward: (lambda(T), x, u, h, p) -> lambda, unclipped control law, h d2H/du2, pivot.
    riccati: (0, x, u, h, p, lower, upper, damping) -> derivatives of the cost to go, change of u, gain.
    """

    forward: Pass
    backward: Pass
    riccati: Pass


@lru_cache(maxsize=64)
def passes(problem: ControlProblem, rules: Conditions | None, steps: int) -> Passes:
    """Compile the passes. Parameters, bounds and step lengths stay run-time inputs."""
    return Passes(*(_repeat(step, steps) for step in _steps(problem, rules)))


def _repeat(step: ca.Function, count: int) -> Pass:
    """Chain `count` steps. CasADi works in the arrays' own memory, which saves converting them on each call."""
    function: Any = step.mapaccum(count)
    shapes = [function.size_in(i)[::-1] for i in range(function.n_in())]
    widths = [function.size1_out(i) for i in range(function.n_out())]

    def run(*arguments: Any) -> list[Array]:
        buffer, evaluate = function.buffer()
        inputs, outputs = [np.empty(shape) for shape in shapes], [np.empty((count, width)) for width in widths]
        for i, (array, argument) in enumerate(zip(inputs, arguments, strict=True)):
            array[:] = argument
            if array.size:
                buffer.set_arg(i, array.data)
        for i, array in enumerate(outputs):
            buffer.set_res(i, array.data)
        evaluate()
        return outputs

    return run
