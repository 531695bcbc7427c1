"""The direction of the bifurcation at R0 = 1: "forward" is a claim for all values in scope, "backward" for some."""

from dataclasses import dataclass

from epiaudit.checks.endemic_fact import at_endemic_state
from epiaudit.checks.result import Result
from epiaudit.core.next_generation import next_generation
from epiaudit.endemic.direction import Backward, confirmed, levers_for, plainest, thresholds
from epiaudit.paper.certificates import Fact
from epiaudit.paper.contents import Paper


@dataclass(frozen=True, kw_only=True)
class BifurcationDirection(Result):
    tried: int  # sets of values at the threshold
    forward: int  # those with a < 0
    backward: Backward | None = None


def measure(paper: Paper, key: str) -> BifurcationDirection:
    coefficients, backward = _search(paper)
    tried, forward = len(coefficients), sum(a < 0 for a in coefficients)
    claims_forward = paper.claim(key).direction == "forward"
    if backward and claims_forward:
        witness = {name: backward.below[name] for name in paper.values} | backward.equilibrium.state
        facts = (_endemic_below_threshold(paper, backward),)
        return BifurcationDirection(
            verdict="discrepant", tried=tried, forward=forward, backward=backward, witness=witness, facts=facts
        )
    always_forward = forward > 0 and max(coefficients, default=0) <= 0
    holds = always_forward if claims_forward else bool(backward)
    verdict = "reproduced" if holds else "unproven" if tried else "uncheckable"
    return BifurcationDirection(verdict=verdict, tried=tried, forward=forward, backward=backward)


def _search(paper: Paper) -> tuple[list[float], Backward | None]:
    """The coefficient a at each threshold that is tried, up to the first that is confirmed as backward."""
    model, branches = paper.model, next_generation(paper.model).branches
    budget = max(30, min(240, 2000 // len(model.states)) // len(branches))
    coefficients = []
    for branch in branches:
        pulls = levers_for(model, branch, paper.transmission)
        for threshold in thresholds(model, branch, pulls, budget) if pulls else ():
            coefficients.append(threshold.a)
            if threshold.a > 0 and (found := confirmed(model, threshold)):
                return coefficients, plainest(model, found, pulls)
    return coefficients, None


def _endemic_below_threshold(paper: Paper, found: Backward) -> Fact:
    return at_endemic_state(
        paper.model,
        found.below,
        found.equilibrium.state,
        "R0() >= 1",
        searched="that this state branches off the disease-free one, as the centre-manifold coefficient says",
    )
