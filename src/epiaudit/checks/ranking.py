"""The claim that one strategy is `best`: by its objective, or by its ICER.

By ICER, the best is the one that the usual elimination leaves: the least effort for each infection averted. Both
rest on local optima, so an accusation needs the second method to confirm the optima that it compares.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from epiaudit.checks.result import Result, verdict_of
from epiaudit.control.controlled_model import incidence, limits_of
from epiaudit.control.optimum import AGREEMENT, second_opinion
from epiaudit.control.outcomes import Outcome, effort_rate, outcomes
from epiaudit.control.problem import Solution, switches
from epiaudit.control.strategies import control_of, idle_levels, optimum, rough_optimum, task_of
from epiaudit.core.errors import PaperError, unknown
from epiaudit.core.expressions import to_text
from epiaudit.core.model import rounded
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
    if claim.best not in strategies:
        raise PaperError(f"claims.{key}.best: {unknown('strategy', claim.best, strategies)}")
    if len(strategies) < 2:
        raise PaperError(f"claims.{key}: a ranking needs at least two strategies")
    ranking = _ranked(paper, claim.best, claim.by or "objective")
    if ranking.holds or paper.drawn:
        return ranking
    return _accusation(paper, ranking, [name for name in (claim.best, ranking.rival) if name])


def _ranked(paper: Paper, best: str, by: str) -> Ranking:
    solutions = {name: _solved(paper, name) for name in control_of(paper).strategies}
    found = outcomes(paper, solutions, _solved(paper, None))
    scores = {name: solutions[name].cost if by == "objective" else found[name].price for name in solutions}
    others = {name: score for name, score in scores.items() if name != best and score is not None}
    rival = min(others, key=others.__getitem__, default="")
    lead = _lead(scores[best], others.get(rival), solutions[best].scale if by == "objective" else None)
    margin, tied = lead + TIE[by], abs(lead) <= TIE[by]
    return Ranking(verdict=verdict_of(margin >= 0), margin=margin, by=by, outcomes=found, rival=rival, tied=tied)


def _accusation(paper: Paper, ranking: Ranking, compared: list[str]) -> Ranking:
    """`compared` are the claimed strategy and its rival."""
    if doubtful := tuple(name for name in compared if not second_opinion(task_of(paper, name)).confirms):
        return replace(ranking, verdict="uncheckable", unconfirmed=doubtful)
    witness = {}
    for name in compared:
        for figure in ["objective"] if ranking.by == "objective" else ["effort", "averted"]:
            witness[f"{figure} of strategy {name}"] = rounded(getattr(ranking.outcomes[name], figure), 5)
    return replace(ranking, witness=witness, facts=(_fact(paper, ranking.by, compared, ranking.outcomes),))


def _solved(paper: Paper, strategy: str | None) -> Solution:
    return rough_optimum(task_of(paper, strategy), close=True) if paper.drawn else optimum(paper, strategy)


def _lead(own: float | None, rival: float | None, scale: float | None) -> float:
    """By what share the claimed strategy scores lower than its rival. One that averts nothing has no score."""
    if own is None or rival is None:
        return -1.0 if own is None else 1.0
    return (rival - own) / (scale or max(abs(own), abs(rival)) or 1.0)


def _fact(paper: Paper, by: str, compared: list[str], found: Mapping[str, Outcome]) -> Fact:
    """Plan 1 is the claimed strategy's controls, plan 2 its rival's, and the last is no control."""
    plans, end = [plan_of(paper, optimum(paper, name)) for name in compared], f"{paper.horizon:.15g}"
    premises, claim, optimal = [], f"objective({end}, 1) <= objective({end}, 2)", compared[:1]
    if by == "icer":
        plans.append(plan_of(paper, optimum(paper, None)))
        (*premises, claim), optimal = _price_relations(paper, [found[name].price for name in compared], end), compared
    idle = idle_outside_bounds(paper)
    searched = f"that these controls are optimal for strategy {' and '.join(optimal)}"
    return counterexample(
        claim, premises=premises, listed=True, searched=searched, state=paper.initial, plans=plans, idle=idle
    )


def _price_relations(paper: Paper, prices: list[float | None], end: str) -> list[str]:
    """At a price for each infection between the two strategies' own, the rival pays off, and so should the claimed."""
    infections, uncontrolled = to_text(incidence(paper)), len(prices) + 1
    if None in prices:
        return [f"total({infections}, {end}, 1) < 0.9999*total({infections}, {end}, {uncontrolled})"]
    harm = f"{sum(filter(None, prices)) / 2:.4g}*({infections})"
    spent = f"{to_text(effort_rate(paper))} + {harm}"
    return [f"total({spent}, {end}, {plan}) < total({harm}, {end}, {uncontrolled})" for plan in (2, 1)]


def idle_outside_bounds(paper: Paper) -> dict[str, float]:
    limits = limits_of(paper)
    return {u.name: level for u, level in idle_levels(paper).items() if not limits[u][0] <= level <= limits[u][1]}


def plan_of(paper: Paper, solution: Solution) -> dict[str, list[float]]:
    times, held = switches(solution.times, solution.held)
    columns = {"times": times[:-1], **dict(zip(map(str, control_of(paper).bounds), held.T, strict=True))}
    return {name: [rounded(x, 12) for x in column] for name, column in columns.items()}
