"""States forward in time by the implicit Euler method, compiled by CasADi. The controls are constant on each step.

    x[k+1] = x[k] + h f(x[k+1], u[k])

The scheme neither flips the sign of a fast decay nor understates growth, two errors that an optimiser would exploit.
That holds while h * (growth rate) < 1, which each step checks through the pivots of I - h * Jacobian.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from epiaudit.control.problem import Array, ControlProblem, Guess, Solution, Task, compiled, guessed_controls, middles
from epiaudit.core.errors import SolverError

Pass = Callable[..., list[Array]]


@dataclass(frozen=True, eq=False)
class Path:
    """States at the `times`; controls and running costs on the steps between them."""

    times: Array
    states: Array
    held: Array
    costs: Array
    terminal: float

    @property
    def cost(self) -> float:
        return float(self.costs.sum() + self.terminal)

    @property
    def scale(self) -> float:
        """The size of the cost, even where its parts cancel."""
        return float(np.abs(self.costs).sum() + abs(self.terminal)) or 1.0

    @property
    def backwards(self) -> tuple[Array, Array, Array]:
        """The state at the end of each step, its controls and its length, from the last step to the first."""
        return self.states[:0:-1], self.held[::-1], np.diff(self.times)[::-1, None]


def forward(task: Task, times: Array, held: Array, fallback: Array, gain: Any = 0.0, near: Any = 0.0) -> Path | None:
    """Integrate under the controls `held` + `gain` (x - `near`), or `fallback` where a step is too long for those.

    None if the states are not finite, or outgrow the mesh even under the fallback.
    """
    run, lengths = repeated(_forward_step(task.problem), len(held)), np.diff(times)[:, None]
    states, applied, costs, terminal, solved = run(
        task.initial, held, gain, near, fallback, lengths, task.parameters, task.lower, task.upper
    )
    path = Path(times, np.vstack([task.initial, states]), applied, costs[:, 0], terminal[-1, 0])
    return path if solved.all() and np.isfinite(states).all() and np.isfinite(path.cost) else None


def first_path(task: Task, guess: Guess, times: Array) -> Path:
    held = guessed_controls(task, guess, times)
    path = forward(task, times, held, task.upper) or forward(task, times, held, task.lower)
    if path is None:
        raise SolverError(f"the states are not finite, or grow too fast for {len(held):,} steps")
    return path


def extrapolated(task: Task, coarse: Path, residual: float, iterations: int) -> Solution:
    """Run the controls on half steps too, and cancel the first-order error (Richardson: 2 fine - coarse).

    A falling positive state is extrapolated in its logarithm, which has the same order and keeps the sign.
    """
    halved, held = np.sort(np.append(coarse.times, middles(coarse.times))), np.repeat(coarse.held, 2, axis=0)
    fine = forward(task, halved, held, held)
    if fine is None:
        raise SolverError("the solution does not survive halving the steps")
    a, b = fine.states[::2], coarse.states
    states = np.divide(a * a, b, out=2 * a - b, where=(a > 0) & (a < b))
    points = np.vstack([np.hstack([path.states[1:], path.held]) for path in (fine, coarse)])
    weights = np.concatenate([2 * np.diff(halved), -np.diff(coarse.times)])
    cost = 2 * fine.cost - coarse.cost
    return Solution(coarse.times, states, coarse.held, cost, fine.scale, residual, iterations, points, weights)


@lru_cache(maxsize=16)
def _forward_step(problem: ControlProblem) -> ca.Function:
    """One step. Until it is solved, it tries more Newton iterations, and then the fallback controls."""
    nx, nu = len(problem.states), len(problem.controls)
    sizes = (nx, nu, nu * nx, nx, nu, 1, len(problem.parameters), nu, nu)
    inputs = x, u, gain, near, fallback, h, p, lower, upper = [ca.SX.sym("input", size) for size in sizes]
    _, running, terminal = compiled(problem)
    newton = _newton_iteration(problem)
    # An infection changes by factors, so its distance is taken in logarithms. To first order that is x - near.
    distance = ca.if_else((x > 0) * (near > 0), near * ca.log(x / near), x - near)
    wanted = ca.fmin(upper, ca.fmax(lower, u + ca.reshape(gain, nu, nx) @ distance))

    def attempt(estimate: ca.SX, control: ca.SX, iterations: int, least_pivot: float) -> list[ca.SX]:
        for _ in range(iterations):
            change, pivot = newton(estimate, x, control, h, p)
            estimate = estimate + change
        converged = ca.logic_all(ca.fabs(change) <= 1e-4 * ca.fabs(estimate) + 1e-8 * ca.fabs(x) + 1e-200)
        solved = converged * (pivot > least_pivot)
        return [estimate, control, h * running(estimate, control, p), terminal(estimate, p), solved]

    arguments = [ca.MX.sym("input", size) for size in sizes]
    results = function(inputs, attempt(x, wanted, 2, 0.1)).call(arguments)  # 0.1 keeps clear of the scheme's pole
    previous = [ca.SX.sym("result", result.numel()) for result in results]
    keep = function(inputs + previous, previous)
    for plan in ((previous[0], wanted, 2, 0.1), (previous[0], wanted, 8, 0.1), (x, fallback, 40, 0.0)):
        retry = ca.Function.if_else("retry", keep, function(inputs + previous, attempt(*plan), cse=plan[2] < 5))
        results = retry.call([results[-1], *arguments, *results])
    return ca.Function("forward", arguments, results)


def _newton_iteration(problem: ControlProblem) -> ca.Function:
    """The change to an estimate y of the next state, and the least pivot."""
    rhs = compiled(problem)[0]
    (y, u, p), x, h = rhs.sx_in(), ca.SX.sym("x", len(problem.states)), ca.SX.sym("h")
    implicit = ca.SX.eye(x.numel()) - h * ca.jacobian(rhs(y, u, p), y)
    change, pivot = eliminate(implicit, x + h * rhs(y, u, p) - y, floor=1e-3 * ca.SX.ones(x.numel()))
    return function([y, x, u, h, p], [change, pivot])


def eliminate(matrix: ca.SX, right: ca.SX, floor: ca.SX | None = None) -> tuple[ca.SX, ca.SX]:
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


def off_zero(u: ca.SX) -> ca.SX:
    """A cost such as u^1.5 has no second derivative at 0."""
    return u + 1e-12 * (u == 0)


def function(inputs: list[ca.SX], outputs: list[ca.SX], cse: bool = True) -> ca.Function:
    """Merging common subexpressions (`cse`) takes time, which a function that is seldom called does not repay."""
    return ca.Function("step", inputs, [ca.densify(ca.vec(output)) for output in outputs], {"cse": cse})


@lru_cache(maxsize=128)
def repeated(step: ca.Function, count: int) -> Pass:
    """Chain `count` steps, each handing its first result to the next as its first argument. Arrays have a row a step.

    CasADi works in the arrays' own memory, which saves converting them on each call.
    """
    chain: Any = step.mapaccum(count)
    shapes = [chain.size_in(i)[::-1] for i in range(chain.n_in())]
    widths = [chain.size1_out(i) for i in range(chain.n_out())]

    def run(*arguments: Any) -> list[Array]:
        buffer, evaluate = chain.buffer()
        inputs = [np.empty(shape) for shape in shapes]
        outputs = [np.empty((count, width)) for width in widths]
        for i, (array, argument) in enumerate(zip(inputs, arguments, strict=True)):
            array[:] = argument
            if array.size:
                buffer.set_arg(i, array.data)
        for i, array in enumerate(outputs):
            buffer.set_res(i, array.data)
        evaluate()
        return outputs

    return run
