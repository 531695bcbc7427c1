"""Jumps of a control, which Newton's method cannot make.

Pontryagin's principle asks for the least Hamiltonian within the bounds. Where H is not convex in a control, as with a
cost that has economies of scale, the descent can stop at a level that is only better than its neighbours. So we try
levels across the bounds on every step, and move to those that lower H, for as long as the cost falls.
"""

from functools import lru_cache

import casadi as ca
import numpy as np

from epiaudit.control.descent import descend, slopes
from epiaudit.control.problem import Array, ControlProblem, Solution, Task, compiled
from epiaudit.control.stepping import Path, extrapolated, first_path, forward, function, repeated

LEVELS = np.linspace(0, 1, 5)  # shares of the way from a control's lower bound to its upper
LEAST_GAIN = 1e-6  # of one round, as a share of the cost
MOST_ROUNDS = 200


def with_jumps(task: Task, solution: Solution) -> Solution:
    """The solution itself if no jump makes it cheaper, as where H is convex in each control."""
    if not task.free.any():
        return solution
    start = path = first_path(task, solution, solution.times)
    for _ in range(MOST_ROUNDS):
        cheaper = _after_jumps(task, path)
        if cheaper is None:
            break
        path = cheaper
    if path is start:
        return solution
    jumped = extrapolated(task, path, solution.residual, solution.iterations)
    return min(solution, descend(task, jumped, len(path.held)), key=lambda found: found.cost)


def _after_jumps(task: Task, path: Path) -> Path | None:
    """Jump on all steps that promise a saving, or on the best half of them, or quarter, ...: whichever is cheapest."""
    targets, savings = _best_jumps(task, path)
    if savings @ np.diff(path.times) <= LEAST_GAIN * path.scale:
        return None
    best, chosen = path, np.argsort(-savings)[: np.count_nonzero(savings)]
    while len(chosen):
        held = path.held.copy()
        held[chosen] = targets[chosen]
        trial = forward(task, path.times, held, path.held)
        if trial is not None and trial.cost < best.cost:
            best = trial
        chosen = chosen[: len(chosen) // 2]
    return best if path.cost - best.cost > LEAST_GAIN * path.scale else None


def _best_jumps(task: Task, path: Path) -> tuple[Array, Array]:
    """On each step: the controls after the best jump of one of them, and how far H then falls.

    Only a fall below the tangent counts, since the descent has had its chance at the rest.
    """
    found, run = slopes(task, path), repeated(_hamiltonian(task.problem), len(path.held))
    slope = found.first / np.diff(path.times)[:, None]

    def hamiltonian(held: Array) -> Array:
        return run(0.0, found.costates, path.states[1:], held, task.parameters)[0][:, 0]

    now, targets, savings = hamiltonian(path.held), path.held.copy(), np.zeros(len(path.held))
    for j in np.flatnonzero(task.free):
        for level in task.lower[j] + LEVELS * (task.upper[j] - task.lower[j]):
            held = path.held.copy()
            held[:, j] = level
            tangent = now + slope[:, j] * (level - path.held[:, j])
            saving = np.minimum(now, tangent) - hamiltonian(held)
            better = saving > savings
            targets[better], savings[better] = held[better], saving[better]
    return targets, savings


@lru_cache(maxsize=16)
def _hamiltonian(problem: ControlProblem) -> ca.Function:
    """H of the costates, states, controls and parameters. Its first argument is for `repeated`, and has no effect."""
    rhs, running, _ = compiled(problem)
    x, u, p = rhs.sx_in()
    costates = ca.SX.sym("costates", x.numel())
    return function([ca.SX.sym("before"), costates, x, u, p], [running(x, u, p) + ca.dot(costates, rhs(x, u, p))])
