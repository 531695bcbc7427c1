"""The forward-backward sweep, as papers of this kind use it, with any adjoint equations and control laws.

Run the states forward and the costates backward, move the controls part of the way to the clipped law, and repeat.
The result is a fixed point of the rules. It is an optimum only if they are right.
"""

from contextlib import suppress
from functools import lru_cache

import casadi as ca
import numpy as np

from epiaudit.control.descent import final_costates
from epiaudit.control.optimum import resolving_steps
from epiaudit.control.pontryagin import Conditions
from epiaudit.control.problem import Array, ControlProblem, Guess, Solution, Task, compiled, mesh, names
from epiaudit.control.stepping import Path, eliminate, extrapolated, first_path, forward, function, repeated
from epiaudit.core.compiled import translate
from epiaudit.core.errors import PaperError, SolverError


@lru_cache(maxsize=32)
def fixed_point(task: Task, rules: Conditions) -> Solution | None:
    """The cheapest fixed point from three constant guesses; None if the sweep converges from none.

    The guesses start on a coarse mesh, where the later ones get few iterations. The cheapest goes on to a fine one.
    """
    steps, found = resolving_steps(task), list[Solution]()
    for guess in (1.0, 0.5, 0.0) if task.free.any() else (0.0,):
        with suppress(SolverError):
            found.append(sweep(task, rules, guess, steps, max_iterations=250 if guess == 1 else 30))
    for start in sorted(found, key=lambda solution: solution.cost):
        with suppress(SolverError):
            return sweep(task, rules, start, 4 * steps)
    return None


def sweep(
    task: Task, rules: Conditions, guess: Guess, steps: int, tolerance: float = 1e-4, max_iterations: int = 250
) -> Solution:
    """Iterate u += w (law - u) until the residual is at most `tolerance`, or raise.

    Each w halves when law - u changes sign, and otherwise grows. The `rules` are for minimising the cost.
    """
    path = first_path(task, guess, mesh(task.horizon, steps))
    share, previous, unresolved = np.full_like(path.held, 0.5), np.zeros_like(path.held), 0
    for iteration in range(max_iterations + 1):
        law, residual = _law(task, rules, path)
        if residual <= tolerance:
            return extrapolated(task, path, residual, iteration)
        unresolved += residual == np.inf
        if unresolved > 20:
            raise SolverError("the costates outgrow the mesh; check the adjoint equations")
        change = law - path.held
        share = np.minimum(1.0, share * np.where(change * previous < 0, 0.5, 1.2))
        if trial := forward(task, path.times, path.held + share * change, path.held):
            path, previous = trial, change
        else:
            share /= 4
    raise SolverError(f"the sweep has not converged after {max_iterations} iterations: its residual is {residual:.2g}")


def _law(task: Task, rules: Conditions, path: Path) -> tuple[Array, float]:
    """The clipped law along a path, and the share of the cost by which it would lower H; infinite if unresolved."""
    if not task.free.any():
        return path.held, 0.0
    run = repeated(_backward_step(task.problem, rules), len(path.held))
    _, target, weight, pivot = run(final_costates(task, path), *path.backwards, task.parameters)
    target, weight = np.where(task.free, target[::-1], task.lower), weight[::-1]
    if not np.isfinite(target).all():
        raise SolverError("the control laws are not finite; check the adjoint equations, and the weights in the cost")
    law = np.clip(target, task.lower, task.upper)
    least_weight = 1e-6 * path.scale / len(law) / np.where(task.free, task.upper - task.lower, 1.0) ** 2
    saving = np.sum(np.fmax(weight, least_weight) * (path.held - law) * ((path.held + law) / 2 - target))
    return law, float(saving / path.scale) if pivot.min() > 0 else np.inf


@lru_cache(maxsize=16)
def _backward_step(problem: ControlProblem, rules: Conditions) -> ca.Function:
    """lambda[k] = lambda[k+1] - h adjoint(lambda[k]), the laws there, h d2L/du2 and the least pivot."""
    if None in rules.stationary:
        control = problem.controls[rules.stationary.index(None)]
        raise PaperError(f"the sweep needs a formula for each optimal control, and {control} has none")
    groups = (problem.states, problem.controls, rules.costates, problem.parameters)
    if strangers := sorted(names(rules.adjoint, rules.stationary) - {str(name) for group in groups for name in group}):
        raise PaperError(f"the sweep's formulas use {strangers[0]}, which the control problem lacks")
    adjoint, law = translate(rules.adjoint, *groups), translate(rules.stationary, *groups)
    (x, u, costate, p), h = adjoint.sx_in(), ca.SX.sym("h")
    coupling = ca.jacobian(adjoint(x, u, costate, p), costate)
    if ca.depends_on(coupling, costate):
        raise PaperError("the adjoint equations must be linear in the costates")
    before, pivot = eliminate(ca.SX.eye(x.numel()) + h * coupling, costate - h * adjoint(x, u, 0, p))
    weight = h * ca.diag(ca.hessian(compiled(problem)[1](x, u, p), u)[0])
    return function([costate, x, u, h, p], [before, law(x, u, before, p), weight, pivot])
