"""A paper's control problem, solved strategy by strategy."""

from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache

import numpy as np
import sympy as sp

from epiaudit.control.direct import direct
from epiaudit.control.passes import passes
from epiaudit.control.pontryagin import ControlProblem, conditions, parameters
from epiaudit.control.solution import Solution, integral
from epiaudit.control.sweep import sweep
from epiaudit.core.algebra import is_loss, terms
from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.numeric import evaluate_all
from epiaudit.paper.contents import Paper, shared
from epiaudit.paper.control import Control
from epiaudit.populations.balance import populations

GUESSES = (0.0, 0.5, 1.0)


def control_of(paper: Paper) -> Control:
    if paper.control is None:
        raise PaperError("control: the file has no control problem")
    return paper.control


@lru_cache(maxsize=16)
def _problem(control: Control) -> tuple[ControlProblem, list[sp.Expr]]:
    """The problem, and the weight of each control in its cost."""
    controls = tuple(control.bounds)
    problem = ControlProblem(
        tuple(control.rhs), tuple(control.rhs.values()), controls, tuple(control.bounds.values()), control.cost
    )
    return problem, [control.cost.diff(u, 2).subs(dict.fromkeys(controls, 0)) for u in controls]


def problem_of(paper: Paper) -> ControlProblem:
    problem, weights = _problem(control_of(paper))
    for u, weight, size in zip(
        problem.controls, weights, evaluate_all(weights, paper.values | paper.initial), strict=True
    ):
        if not size > 0:
            raise PaperError(f"{weight}: the weight of the control {u} must be above zero")
    return problem


def arguments(paper: Paper, strategy: str) -> dict:
    """What `sweep` and `direct` need, for one strategy."""
    return {
        "problem": problem_of(paper), "values": paper.values, "initial": list(paper.initial.values()),
        "horizon": paper.horizon, "active": control_of(paper).strategies[strategy],
    }  # fmt: skip


@shared
def from_each_guess(paper: Paper, strategy: str) -> dict[float, Solution | None]:
    """The sweep from each constant guess; None where it does not converge. Raises if it converges from none."""
    found: dict[float, Solution | None] = {}
    for guess in GUESSES:
        try:
            found[guess] = sweep(**arguments(paper, strategy), guess=guess)
        except SolverError as error:
            found[guess], cause = None, error
    if not any(found.values()):
        raise SolverError(f"strategy {strategy}: {cause}")
    return found


def optimum(paper: Paper, strategy: str) -> Solution:
    """The cheapest solution of a strategy that the sweep finds, with its `times`, `states`, `controls` and `cost`."""
    return min(filter(None, from_each_guess(paper, strategy).values()), key=lambda solution: solution.cost)


@shared
def rough_optimum(paper: Paper, strategy: str) -> Solution:
    """A coarse solve for draws of the assumed values: costs to about 1%, some thirty times faster."""
    return sweep(**arguments(paper, strategy), guess=1.0, steps=30, tolerance=3e-3, max_iterations=60)


@shared
def closer_optimum(paper: Paper, strategy: str) -> Solution:
    """Between the two: one guess on a finer mesh, for a draw whose verdict the rough solve cannot settle."""
    return sweep(**arguments(paper, strategy), guess=1.0, steps=100, tolerance=1e-5)


def confirmation(paper: Paper, strategy: str) -> float | None:
    """The cost by the direct method; None if that fails. If it ends higher, it starts again from the sweep's answer."""
    best, costs = optimum(paper, strategy), []
    for guess in (1.0, best):
        with suppress(SolverError):
            costs.append(direct(**arguments(paper, strategy), guess=guess).cost)
        if costs and costs[-1] <= 1.005 * best.cost:
            break
    return min(costs, default=None)


def total(paper: Paper, solution: Solution, expr: sp.Expr) -> float:
    return integral(problem_of(paper), solution, paper.values, expr)


def averages(paper: Paper, strategy: str, watch: str, threshold: float = 0.0) -> tuple[float, float]:
    """The average of `watch` without control, and under a strategy's optimum.

    Draws of the assumed values get a rough solve, repeated more closely if the cut is near `threshold`.
    """
    for solve in (rough_optimum, closer_optimum) if paper.drawn else (optimum,):
        before, after = (
            total(paper, solve(paper, s), paper.meanings[watch]) / paper.horizon for s in ("none", strategy)
        )
        if abs(before - after - threshold * before) >= 0.015 * before:
            break
    return before, after


def initial_costates(paper: Paper, strategy: str) -> dict[str, float]:
    """The costates at the start of a strategy's optimum: what one more member of each compartment would cost."""
    problem, best = problem_of(paper), optimum(paper, strategy)
    values = [paper.values[name] for name in parameters(problem)]
    backward = passes(problem, None, len(best.held)).backward
    found = backward(0.0, best.states[:0:-1], best.held[::-1], np.diff(best.times)[::-1, None], values)[0][-1]
    return dict(zip(map(str, conditions(problem).costates), found.tolist(), strict=True))


def incidence(paper: Paper) -> sp.Expr:
    """New infections in the first population per unit time, second infections included: its non-linear gains."""
    states, rhs = set(paper.model.states), control_of(paper).rhs
    hosts = [x for x in populations(paper.model)[0] if x in paper.model.infected]
    flows = [term for x in hosts for term in terms(rhs[x], lambda bracket, _: not bracket.as_coeff_add()[0])]
    return sp.Add(*(term for term in flows if len(term.free_symbols & states) > 1 and not is_loss(term)))


def incremental_ratios(outcomes: Mapping[str, tuple[float, float]]) -> dict[str, float | None]:
    """From (cost, effect): extra cost per extra effect along the efficient frontier; None for what is dominated."""
    current = min(outcomes, key=lambda name: (outcomes[name][0], -outcomes[name][1]))
    ratios: dict[str, float | None] = {**dict.fromkeys(outcomes), current: 0.0}
    while True:
        cost, effect = outcomes[current]
        steps = {name: (c - cost) / (e - effect) for name, (c, e) in outcomes.items() if e > effect}
        if not steps:
            return ratios
        current = min(steps, key=steps.__getitem__)
        ratios[current] = steps[current]
