"""A control problem: its optimality system, and its strategies solved, drawn and ranked."""

import numpy as np
import sympy as sp

from epiaudit.control.optimum import optimise
from epiaudit.control.outcomes import icers, outcomes
from epiaudit.control.problem import Solution
from epiaudit.control.strategies import NO_CONTROL, control_of, lacking, optimum, task_of, total
from epiaudit.control.system import exact_conditions, totals_of
from epiaudit.core.errors import SolverError
from epiaudit.core.model import rounded
from epiaudit.paper.contents import Paper
from epiaudit.report.failures import FAILURES
from epiaudit.report.markup import folded, notice, rich
from epiaudit.report.maths import derivative, equation, side_by_side, tex
from epiaudit.report.notebook import say, show, show_table
from epiaudit.report.plots import Panel, lines, time_axis
from epiaudit.report.strategies import (
    accuracy,
    control_notes,
    definitions,
    failures_in_words,
    icer_text,
    solve_strategies,
)
from epiaudit.report.text import listing, maths

MOST_CURVES = 4  # compartments drawn for a user's file
EFFORT_AND_ICER = (
    "Effort is the part of the objective that the controls cause. The incremental cost-effectiveness ratio (ICER) is "
    "the extra effort for each extra infection averted, against the next cheaper strategy worth considering."
)


def control_section(paper: Paper) -> None:
    """Display the file's control problem: its exact optimality system, and each strategy's optimum."""
    control = control_of(paper)
    show("## Optimal control")
    aim, name = ("least", "cost") if control.sign > 0 else ("greatest", "benefit")
    limits = "; ".join(f"{maths(u)} from {maths(low)} to {maths(high)}" for u, (low, high) in control.bounds.items())
    terminal = {"terminal": control.sign * control.terminal} if control.terminal != 0 else {}
    end = ", plus a terminal part at the horizon" if terminal else ""
    say(f"The aim is the {aim} integral of the {name}{end}. The controls ({limits}) change these equations.")
    changed = [equation(derivative(x), f) for x, f in control.equations.items() if f != paper.model.equations[x]]
    show(*changed, **{name: control.sign * control.cost}, **terminal)
    say(f"The Hamiltonian `H` is the {name}, plus each costate times its rate. Pontryagin's principle then gives:")
    show_conditions(paper)
    for note in control_notes(paper):
        show(notice(rich(note)))
    if lacking(paper):
        return
    show_optima(paper)
    if solve_strategies(paper).solutions:
        say(" ".join([*definitions(paper), EFFORT_AND_ICER]))
        show_ranking(paper)
        show_courses(paper)


def show_conditions(paper: Paper, fold: str = "") -> None:
    """Display the exact adjoint equations, their values at the horizon, and the optimal controls."""
    exact, control = exact_conditions(paper), control_of(paper)
    blocks = [equation(derivative(costate), rate) for costate, rate in zip(exact.costates, exact.adjoint, strict=True)]
    named = [equation(name, sp.Add(*members)) for name, members in totals_of(paper).items()]
    if any(exact.final):
        ends = [equation(f"{tex(costate)}(T)", end) for costate, end in zip(exact.costates, exact.final, strict=True)]
        blocks.append(side_by_side([*ends, *named]))
    else:
        blocks += [side_by_side(named) if named else "", "Every costate is 0 at the horizon."]
    for u, law, slope in zip(control.bounds, exact.clipped, exact.slopes, strict=True):
        if law is not None:
            blocks.append(equation(u, law))
            if slope.diff(u).has(*exact.costates):  # then the costates decide whether the root is the best control
                blocks.append(_proviso(u, control.sign))
        else:
            blocks += [_without_formula(u, slope, control.sign), equation(rf"\partial H/\partial {tex(u)}", slope)]
    show(*([folded(fold, *blocks)] if fold else blocks))


def _proviso(u: sp.Symbol, sign: int) -> str:
    shape = "convex" if sign > 0 else "concave"
    return rich(f"That holds where `H` is {shape} in {maths(u)}. Elsewhere {maths(u)} is at a bound.")


def _without_formula(u: sp.Symbol, slope: sp.Expr, sign: int) -> str:
    if slope.has(u):
        aim = "least" if sign > 0 else "greatest"
        return rich(f"{maths(u)} makes `H` {aim}, at a bound or at a root of this slope.")
    side = "negative" if sign > 0 else "positive"
    return rich(
        f"{maths(u)} is at its upper bound where this slope is {side}, and at its lower bound where it has the other "
        "sign. Where the slope stays 0, it lies between."
    )


def show_optima(paper: Paper) -> None:
    """Solve every strategy from several guesses, and display how closely two other methods agree."""
    found, sign, rows = solve_strategies(paper), control_of(paper).sign, []
    if found.failures and not FAILURES.run_on:
        raise SolverError(" ".join(failures_in_words(found)))
    for failure in failures_in_words(found):
        show(notice(rich(failure)), record={"failure": failure})
    for name, solution in found.solutions.items():
        starts, opinion = optimise(task_of(paper, name)).starts, found.opinions[name]
        worst = rounded(max(cost for cost in starts if cost is not None), 3)
        costs = [solution.cost, worst, opinion.collocation, opinion.replay]
        rows.append((name, len(starts), *("failed" if cost is None else sign * cost for cost in costs)))
    if rows:
        say(" ".join(accuracy(paper, found)))
        header = ["Strategy", "Starts", "Optimum", "Worst start", "Collocation", "Replay"]
        note = "The starts are compared on a coarse mesh, so the worst is given to three digits."
        show_table("solvers", header, rows, fold="The objective by each method", note=note)


def show_controls(paper: Paper, name: str, caption: str, watch: str, figures: dict[str, str]) -> None:
    """For each strategy, by its figure: draw `watch` with and without control, and the optimal controls."""
    panels = []
    for figure, strategy in figures.items():
        with FAILURES.attempt():
            both = {"no control": optimum(paper, NO_CONTROL), f"strategy {strategy}": optimum(paper, strategy)}
            panels.append(_course_panel(paper, watch, both, figure))
            panels.append(_control_panel(paper, strategy, f"Our controls for {figure}"))
    if panels:
        lines(name, caption, panels, height=1.75, log_time=False)


def show_courses(paper: Paper) -> None:
    """Draw the compartments that matter under every strategy and without control, and each strategy's controls."""
    control, found = control_of(paper), solve_strategies(paper)
    active = [name for name in found.solutions if control.strategies[name]]
    solutions = {"no control": found.uncontrolled} if found.uncontrolled else {}
    solutions |= {f"strategy {name}" if name.isdigit() else name: found.solutions[name] for name in active}
    counted = [x for x in paper.model.states if control.cost.has(x) or control.terminal.has(x)]
    watched = list(dict.fromkeys([*counted, *paper.model.infected, *paper.model.states]))[:MOST_CURVES]
    panels = [_course_panel(paper, x.name, solutions, "") for x in watched]
    lines("controlled-courses", "The course of the epidemic, with and without optimal control.", panels)
    if active:
        panels = [_control_panel(paper, name, f"Strategy {name}") for name in active]
        lines("optimal-controls", "The optimal controls of each strategy.", panels, log_time=False)


def _course_panel(paper: Paper, watch: str, solutions: dict[str, Solution], title: str) -> Panel:
    column = list(paper.initial).index(watch)
    curves = {text: _thinned(found.times, found.states[:, column]) for text, found in solutions.items()}
    label = paper.labels[watch].capitalize() if watch in paper.labels else f"`{watch}`"
    return Panel(label, curves, time_axis(paper), title=title)


def _control_panel(paper: Paper, strategy: str, title: str) -> Panel:
    control, best, curves = control_of(paper), optimum(paper, strategy), {}
    for u, levels in zip(control.bounds, best.controls.T, strict=True):
        if u.name in control.strategies[strategy]:
            curves[paper.labels.get(u.name, f"`{u}`")] = _thinned(best.times, levels)
    return Panel("Control", curves, time_axis(paper), title=title)


def _thinned(times: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    every = max(1, (len(times) - 1) // 400)
    return times[::every], sizes[::every]


def show_ranking(
    paper: Paper, deaths: sp.Expr | None = None, name: str = "strategies", fold: str = ""
) -> dict[str, float]:
    """Display each strategy's objective, effort, infections averted, `deaths` and incremental cost-effectiveness ratio.

    Returns the infections that each averts.
    """
    control = control_of(paper)
    tried = {s: FAILURES.result(lambda s=s: optimum(paper, s), lambda _: None) for s in (None, *control.strategies)}  # type: ignore[misc]
    solutions = {s: solution for s, solution in tried.items() if s and solution}
    found = outcomes(paper, solutions, tried[None])
    ratios, rows = icers(found), []
    for s, outcome in found.items():
        used = control.strategies[s]
        controls = (
            "all" if len(used) == len(control.bounds) > 1 else listing(paper.labels.get(u, f"`{u}`") for u in used)
        )
        died = [] if deaths is None else [total(paper, solutions[s], deaths)]
        ratio = (ratios[s] or icer_text(outcome, ratios[s])) if used else ""
        averted = "unknown" if outcome.averted is None else outcome.averted
        rows.append((s, controls, outcome.objective, outcome.effort, averted, *died, ratio))
    objective = "Cost `J`" if control.sign > 0 else "Benefit `J`"
    header = ["Strategy", "Controls", objective, "Effort", "Infections averted", "Deaths", "ICER"]
    columns = ["strategy", "controls", "cost", "effort", "infections_averted", "deaths", "icer"]
    if deaths is None:
        del header[-2], columns[-2]
    show_table(name, header, rows, columns=columns, fold=fold)
    return {s: outcome.averted for s, outcome in found.items() if outcome.averted is not None}
