"""The claim that one strategy is `best`: by its objective, or by its ICER.

By ICER, the best is the one that the usual elimination leaves: the least effort for each infection averted. Both
rest on local optima, so an accusation needs the second method to confirm the optima that it compares.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epiaudit.checks.result import Result
from epiaudit.control.controlled_model import incidence, limits_of
from epiaudit.control.optimum import AGREEMENT, second_opinion
from epiaudit.control.outcomes import Outcome, effort_rate, outcomes
from epiaudit.control.problem import Solution
from epiaudit.control.strategies import control_of, idle_levels, optimum, rough_optimum, task_of
from epiaudit.core.errors import PaperError, unknown
from epiaudit.core.expressions import to_text
from epiaudit.paper.certificates import Fact, counterexample
from epiaudit.paper.contents import Paper

TIE = {"objective": AGREEMENT, "icer": 0.02}  # an optimum fixes its parts less sharply than its cost


@dataclass(frozen=True, kw_only=True)
class Ranking(Result):
    by: str
    outcomes: Mapping[str, Outcome]
    rival: str  # the best of the other strategies; none if no other has an ICER
    tied: bool = False
    unconfirmed: tuple[str, ...] = ()


def measure(paper: Paper, key: str) -> Ranking:
    claim, strategies = paper.claims[key], control_of(paper).strategies
    best, by = claim.best, claim.by or "objective"
    if best not in strategies:
        raise PaperError(f"claims.{key}.best: {unknown('strategy', best, strategies)}")
    if len(strategies) < 2:
        raise PaperError(f"claims.{key}: a ranking needs at least two strategies")
    solutions = {name: _solved(paper, name) for name in strategies}
    found = outcomes(paper, solutions, _solved(paper, None))
    scores = {name: solutions[name].cost if by == "objective" else found[name].price for name in strategies}
    others = {name: score for name, score in scores.items() if name != best and score is not None}
    rival = min(others, key=others.__getitem__, default="")
    lead = _lead(scores[best], others.get(rival), solutions[best].scale if by == "objective" else None)
    measured = {"by": by, "outcomes": found, "rival": rival, "margin": lead + TIE[by]}
    if lead >= -TIE[by]:
        return Ranking(verdict="reproduced", tied=lead <= TIE[by], **measured)
    if paper.drawn:
        return Ranking(verdict="discrepant", **measured)
    compared = [name for name in (best, rival) if name]
    if doubtful := tuple(name for name in compared if not second_opinion(task_of(paper, name)).confirms):
        return Ranking(verdict="uncheckable", unconfirmed=doubtful, **measured)
    shown = {name: found[name].objective if by == "objective" else found[name].averted for name in compared}
    witness = {f"{'objective of' if by == 'objective' else 'averted by'} {name}": x for name, x in shown.items()}
    return Ranking(verdict="discrepant", witness=witness, facts=(_fact(paper, by, compared, found),), **measured)


def _solved(paper: Paper, strategy: str | None) -> Solution:
    return rough_optimum(task_of(paper, strategy), close=True) if paper.drawn else optimum(paper, strategy)


def _lead(own: float | None, rival: float | None, scale: float | None) -> float:
    """By what share the claimed strategy scores lower than its rival. One that averts nothing has no score."""
    if own is None or rival is None:
        return -1.0 if own is None else 1.0
    return (rival - own) / (scale or max(abs(own), abs(rival)) or 1.0)


def _fact(paper: Paper, by: str, compared: list[str], found: Mapping[str, Outcome]) -> Fact:
    """Plan 1 is the claimed strategy's controls, plan 2 its rival's, and the last is no control."""
    plans = [_plan(paper, optimum(paper, name)) for name in compared]
    end = f"{paper.horizon:.15g}"
    if by == "objective":
        claim = f"objective({end}, 1) <= objective({end}, 2)"
    else:
        plans.append(_plan(paper, optimum(paper, None)))
        effort = [f"total({to_text(effort_rate(paper))}, {end}, {k})" for k in (1, 2)]
        *infections, usual = (f"total({to_text(incidence(paper))}, {end}, {k + 1})" for k in range(len(plans)))
        claim = f"{infections[0]} < 0.9999*{usual}"
        if found[compared[0]].price is not None:
            claim = f"{effort[0]}/({usual} - {infections[0]}) <= {effort[1]}/({usual} - {infections[1]})"
    optimal = compared[:1] if by == "objective" else compared
    searched = f"that these controls are optimal for strategy {' and '.join(optimal)}"
    idle = {u.name: level for u, level in idle_levels(paper).items() if not _within(level, limits_of(paper)[u])}
    return counterexample(claim, state=paper.initial, plans=plans, idle=idle, listed=True, searched=searched)


def _within(level: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] <= level <= bounds[1]


def _plan(paper: Paper, solution: Solution) -> dict[str, list[float]]:
    """The controls, with a new time only where one of them changes."""
    changes = np.append(True, np.diff(solution.held, axis=0).any(axis=1))
    columns = {u.name: column[changes] for u, column in zip(control_of(paper).bounds, solution.held.T, strict=True)}
    return {
        name: [float(f"{x:.12g}") for x in xs]
        for name, xs in ({"times": solution.times[:-1][changes]} | columns).items()
    }
