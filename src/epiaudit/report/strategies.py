"""The results of a control problem, for the terminal and for a page. A strategy that fails costs no other."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import sympy as sp

from epiaudit.control.controlled_model import hosts
from epiaudit.control.optimum import AGREEMENT, SecondOpinion, from_guess, guesses, optimise, second_opinion
from epiaudit.control.outcomes import Outcome, icers, outcomes
from epiaudit.control.problem import Solution
from epiaudit.control.strategies import control_of, idle_of, lacking, optimum, task_of
from epiaudit.core.errors import PaperError, SolverError
from epiaudit.paper.contents import Paper
from epiaudit.report.progress import progress
from epiaudit.report.text import listing, maths, number, percent


@dataclass(frozen=True)
class Strategies:
    solutions: dict[str, Solution]
    uncontrolled: Solution | None
    outcomes: dict[str, Outcome]
    opinions: dict[str, SecondOpinion]
    failures: dict[str, str]  # why a strategy has no solution


@lru_cache(maxsize=4)
def solve_strategies(paper: Paper) -> Strategies:
    """Solve and confirm each strategy, showing progress."""
    for step in progress(_steps(paper), "Solving the strategies"):
        with suppress(SolverError):
            step()
    solutions, failures, uncontrolled = {}, {}, None
    for name in control_of(paper).strategies:
        try:
            solutions[name] = optimise(task_of(paper, name)).solution
        except (SolverError, PaperError) as error:
            failures[name] = str(error)
    with suppress(SolverError, PaperError):
        uncontrolled = optimum(paper, None)
    opinions = {name: second_opinion(task_of(paper, name)) for name in solutions}
    found = outcomes(paper, solutions, uncontrolled) if solutions else {}
    return Strategies(solutions, uncontrolled, found, opinions, failures)


def _steps(paper: Paper) -> list[Callable[[], object]]:
    """The work, in pieces short enough to count. Each keeps its result."""
    steps: list[Callable[[], object]] = []
    for name in control_of(paper).strategies:
        with suppress(PaperError):
            task = task_of(paper, name)
            steps += [partial(from_guess, task, guess) for guess in guesses(task)]
            steps += [partial(optimise, task), partial(second_opinion, task)]
    return steps


def control_notes(paper: Paper) -> list[str]:
    """What every output must say about the file's control problem."""
    notes, differing = [], idle_of(paper).differing
    if differing:
        equations = listing(map(maths, differing))
        notes.append(f"No value of the controls gives the model's own equation for {equations}; check both for a slip.")
    if needs := lacking(paper):
        notes.append(f"The control problem is not solved: that needs {listing(needs)}.")
    return notes


def strategies_json(paper: Paper) -> dict[str, dict[str, Any]] | None:
    if lacking(paper):
        return None
    found, entries = solve_strategies(paper), {}
    ratios = icers(found.outcomes)
    for name, used in control_of(paper).strategies.items():
        outcome = found.outcomes.get(name)
        entries[name] = {
            "controls": list(used),
            **{key: getattr(outcome, key, None) for key in ("objective", "infections", "effort", "averted")},
            "icer": ratios.get(name),
            "confirmed": name in found.opinions and bool(found.opinions[name].confirms),
            "failure": found.failures.get(name),
        }
    return entries


def strategy_lines(paper: Paper) -> list[tuple[str, str]]:
    """For the terminal: a label, and its text."""
    if lacking(paper):
        return []
    found, lines = solve_strategies(paper), []
    ratios = icers(found.outcomes)
    for name, outcome in found.outcomes.items():
        parts = [f"objective {number(outcome.objective, 5)}", f"infections {number(outcome.infections)}"]
        if control_of(paper).strategies[name]:
            parts += [f"effort {number(outcome.effort, 3)}"]
            parts += [f"averted {number(outcome.averted, 3)}"] if outcome.averted is not None else []
            parts += [f"ICER {icer_text(outcome, ratios[name])}"]
        lines.append(("Strategy", f"{name}: {', '.join(parts)}"))
    remarks = [*failures_in_words(found), *accuracy(paper, found), *definitions(paper)]
    return [*lines, ("", " ".join(remarks))]


def icer_text(outcome: Outcome, ratio: float | None) -> str:
    if outcome.averted is None:
        return "unknown"
    return "dominated" if ratio is None else number(ratio, 3)


def failures_in_words(found: Strategies) -> list[str]:
    return [f"Strategy {name} could not be solved: {cause}." for name, cause in found.failures.items()]


def accuracy(paper: Paper, found: Strategies) -> list[str]:
    """How far the optima can be trusted."""
    if not found.solutions:
        return []
    sentences = ["Each optimum is local: the best that several starts reach."]
    if apart := [
        f"strategy {name} by {percent(gap)}" for name in found.solutions if (gap := _spread(paper, name)) > 0.005
    ]:
        sentences.append(f"The starts differ: {listing(apart)}.")
    if agreeing := [opinion.gap for opinion in found.opinions.values() if opinion.confirms]:
        which = "" if len(agreeing) == len(found.opinions) else ", with the exceptions that follow"
        within = percent(max(*agreeing, 1e-3))
        sentences.append(f"Collocation and a replay of the controls agree with our objectives within {within}{which}.")
    doubts: dict[str, list[str]] = {}
    for name, opinion in found.opinions.items():
        if not opinion.confirms:
            doubts.setdefault(_doubt(opinion), []).append(name)
    return sentences + [f"For strategy {listing(names)}, {doubt}." for doubt, names in doubts.items()]


def _spread(paper: Paper, strategy: str) -> float:
    found = optimise(task_of(paper, strategy))
    costs = [cost for cost in found.starts if cost is not None]
    return (max(costs) - min(costs)) / found.solution.scale


def _doubt(opinion: SecondOpinion) -> str:
    if opinion.gap > AGREEMENT:
        return f"a second method differs by {percent(opinion.gap)}: treat that optimum as unconfirmed"
    if opinion.replay is not None:
        return "collocation fails, so only the replay confirms the objective"
    if opinion.collocation is not None:
        return "the replay fails, so only collocation confirms the objective"
    return "both second methods fail: treat that optimum as unconfirmed"


def definitions(paper: Paper) -> list[str]:
    """What is counted, and what a control is when it is not in use."""
    counted = f"We count the new infections in {listing(map(maths, hosts(paper)))}."
    moved = [_idle_value(u, value) for u, value in idle_of(paper).values.items() if value != 0]
    return [counted, f"When not in use, {listing(moved)}."] if moved else [counted]


def _idle_value(u: sp.Symbol, value: sp.Expr) -> str:
    return f"{maths(u)} has its listed value" if value == u else f"{maths(u)} is {maths(value)}"
