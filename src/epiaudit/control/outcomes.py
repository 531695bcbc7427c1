"""What each strategy achieves, and at what price."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from epiaudit.control.controlled_model import incidence
from epiaudit.control.problem import Solution
from epiaudit.control.strategies import control_of, idle_of, total
from epiaudit.paper.contents import Paper


@dataclass(frozen=True)
class Outcome:
    objective: float  # as the paper states it: a cost, or a benefit
    infections: float  # new ones over the horizon
    effort: float  # the part of the cost that the controls cause
    averted: float | None  # infections fewer than without control; None if that run failed

    @property
    def price(self) -> float | None:
        """The effort for each infection averted; None if none is."""
        return self.effort / self.averted if self.averted and self.averted > 1e-9 * self.infections else None


def effort_rate(paper: Paper) -> sp.Expr:
    cost = control_of(paper).cost
    return cost - cost.xreplace(idle_of(paper).values)


def outcomes(paper: Paper, solutions: Mapping[str, Solution], uncontrolled: Solution | None) -> dict[str, Outcome]:
    infection_rate, spending, found = incidence(paper), effort_rate(paper), {}
    for name, solution in solutions.items():
        infections = total(paper, solution, infection_rate)
        found[name] = Outcome(
            objective=control_of(paper).sign * solution.cost,
            infections=infections,
            effort=0.0 if solution is uncontrolled else total(paper, solution, spending),
            averted=total(paper, uncontrolled, infection_rate) - infections if uncontrolled else None,
        )
    return found


def icers(found: Mapping[str, Outcome]) -> dict[str, float | None]:
    """Each strategy's incremental cost-effectiveness ratio; None if it averts nothing, or is dominated."""
    useful = {name: (one.effort, one.averted or 0.0) for name, one in found.items() if one.price is not None}
    ratios = along_frontier(useful, start=(0.0, 0.0))
    return {name: ratios.get(name) for name in found}


def along_frontier(points: Mapping[str, tuple[float, float]], start: tuple[float, float]) -> dict[str, float]:
    """From (cost, effect) `start`, step each time to the point with the least extra cost for each extra effect."""
    (cost, effect), ratios = start, {}
    while steps := {name: (c - cost) / (e - effect) for name, (c, e) in points.items() if e > effect}:
        best = min(steps, key=steps.__getitem__)
        ratios[best] = steps[best]
        cost, effect = points[best]
    return ratios
