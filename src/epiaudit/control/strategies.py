"""A paper's control problem, solved strategy by strategy."""

from dataclasses import replace
from functools import lru_cache

import sympy as sp

from epiaudit.control.descent import descend, slopes
from epiaudit.control.optimum import optimise
from epiaudit.control.problem import ControlProblem, Solution, Task, integral, pose
from epiaudit.control.stepping import first_path
from epiaudit.core.errors import PaperError, SolverError, unknown
from epiaudit.core.numeric import evaluate
from epiaudit.paper.contents import Paper
from epiaudit.paper.control import Control
from epiaudit.paper.idle import Idle, idle_controls

NO_CONTROL = "none"


def control_of(paper: Paper) -> Control:
    if paper.why_no_control:
        raise PaperError(paper.why_no_control)
    if paper.constant_controls:
        raise PaperError("control: this paper has a control held constant; to optimise, give the one that you loaded")
    if paper.control is None:
        raise PaperError("control: the file has no control problem, and a model of some branches has none")
    return paper.control


def problem_of(paper: Paper) -> ControlProblem:
    return _problem(control_of(paper))


@lru_cache(maxsize=16)
def _problem(control: Control) -> ControlProblem:
    return ControlProblem(
        states=tuple(control.rhs),
        rhs=tuple(control.rhs.values()),
        controls=tuple(control.bounds),
        bounds=tuple(control.bounds.values()),
        cost=control.cost,
        terminal=control.terminal,
    )


def idle_of(paper: Paper) -> Idle:
    return _idle(tuple(paper.model.rhs.items()), control_of(paper))


@lru_cache(maxsize=16)
def _idle(own: tuple[tuple[sp.Symbol, sp.Expr], ...], control: Control) -> Idle:
    return idle_controls(dict(own), control.rhs, tuple(control.bounds))


def idle_levels(paper: Paper) -> dict[sp.Symbol, float]:
    return {u: evaluate(value, paper.values) for u, value in idle_of(paper).values.items()}


def lacking(paper: Paper) -> list[str]:
    """What the file would have to add before its problem can be solved."""
    unvalued = [name for name in paper.unvalued if name in problem_of(paper).parameters]
    needs = {
        f"a value for {', '.join(unvalued)}": not unvalued,
        "[initial]": bool(paper.initial),
        "simulation.horizon": "horizon" in paper.quantities,
    }
    return [need for need, met in needs.items() if not met]


def task_of(paper: Paper, strategy: str | int | None) -> Task:
    """The problem at the paper's values, with the controls of one strategy; with none of them for None."""
    strategy = None if strategy is None else str(strategy)
    strategies = {NO_CONTROL: (), **control_of(paper).strategies}
    if strategy is not None and strategy not in strategies:
        raise PaperError(unknown("strategy", strategy, strategies))
    if needs := lacking(paper):
        raise PaperError(f"control: solving the problem needs {' and '.join(needs)}")
    idle = {u.name: level for u, level in idle_levels(paper).items()}
    active = () if strategy is None else strategies[strategy]
    return pose(problem_of(paper), paper.values, list(paper.initial.values()), paper.horizon, active, idle)


def optimum(paper: Paper, strategy: str | int | None) -> Solution:
    """The cheapest local optimum of a strategy that we find, with its `times`, `states`, `controls` and `cost`.

    The columns of `states` are in the order of the file's equations, and those of `controls` in that of its bounds.
    A benefit is a negative cost.
    """
    try:
        return optimise(task_of(paper, strategy)).solution
    except SolverError as error:
        raise SolverError(f"strategy {strategy or NO_CONTROL}: {error}") from None


@lru_cache(maxsize=1024)
def rough_optimum(task: Task, close: bool = False) -> Solution:
    """For draws of the assumed values: one start, and costs to about 1%; if `close`, to about 0.1%."""
    try:
        if close:
            return descend(task, rough_optimum(task), steps=100, tolerance=1e-5)
        return descend(task, 1.0, steps=50, tolerance=1e-3, max_iterations=60)
    except SolverError:
        return optimise(task).solution


def total(paper: Paper, solution: Solution, rate: sp.Expr) -> float:
    return integral(problem_of(paper), solution, paper.values, rate)


def averages(paper: Paper, strategy: str, watch: str, threshold: float = 0.0) -> tuple[float, float]:
    """The average of `watch` without control, and under a strategy's optimum.

    Draws of the assumed values get a rough solve, repeated more closely if the cut is near `threshold`.
    """

    def average(solution: Solution) -> float:
        return total(paper, solution, paper.meanings[watch]) / paper.horizon

    if not paper.drawn:
        return average(optimum(paper, NO_CONTROL)), average(optimum(paper, strategy))
    tasks = task_of(paper, None), task_of(paper, strategy)
    before, after = (average(rough_optimum(task)) for task in tasks)
    if abs(before - after - threshold * before) < 0.015 * before:
        before, after = (average(rough_optimum(task, close=True)) for task in tasks)
    return before, after


def initial_costates(paper: Paper, strategy: str) -> dict[str, float]:
    """The costates at the start of a strategy's optimum: what one more of each compartment adds to the objective."""
    control, task, best = control_of(paper), task_of(paper, strategy), optimum(paper, strategy)
    path = replace(first_path(task, best, best.times), states=best.states)
    found = control.sign * slopes(task, path).costates[0]
    return dict(zip(map(str, control.costates.values()), found.tolist(), strict=True))
