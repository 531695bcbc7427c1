"""The direction of the bifurcation at R0 = 1: "forward" is a claim for all values in scope, "backward" for some.

Under a condition, "backward" may well mean for all values that meet it. Then one example does not pass it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from epiaudit.checks.global_stability import covers
from epiaudit.checks.result import Result
from epiaudit.core.model import rounded
from epiaudit.core.next_generation import next_generation
from epiaudit.endemic.direction import Backward, Threshold, at_edges, confirmed, plainest, scalings_for, thresholds
from epiaudit.paper.certificates import Fact, counterexample
from epiaudit.paper.contents import Paper
from epiaudit.proofs.global_stability import global_stability


@dataclass(frozen=True, kw_only=True)
class BifurcationDirection(Result):
    tried: int  # sets of values at the threshold
    forward: int  # those with a < 0
    backward: Backward | None = None
    exception: Threshold | None = None  # a forward one, under the condition that was to make it backward


def measure(paper: Paper, key: str) -> BifurcationDirection:
    tried, backward = _search(paper)
    forward = [threshold for threshold in tried if threshold.a < 0]
    found = BifurcationDirection(verdict="unproven", tried=len(tried), forward=len(forward), backward=backward)
    if not tried:
        return replace(found, verdict="uncheckable")
    if paper.claim(key).direction == "forward":
        return _judged_as_forward(paper, found, tried)
    if backward:
        exception = _forward_too(paper, backward.threshold) if _has_condition(paper, key) else None
        return replace(found, verdict="unproven" if exception else "reproduced", exception=exception)
    return _refuted_by_a_proof(paper, found, forward[0]) if forward else found


def _has_condition(paper: Paper, key: str) -> bool:
    """One of the claim's own. Each control that is held constant adds one, for its bounds."""
    claim = paper.claim(key)
    return bool(paper.model.conditions) and len(claim.given) > len(set(paper.constant_controls) - set(claim.fixed))


def _forward_too(paper: Paper, backward: Threshold) -> Threshold | None:
    """Values in scope at which the same branch is forward. A condition that is too wide shows first at its edge."""
    model, branch = paper.model, backward.branch
    scalings = scalings_for(model, branch, paper.transmission)

    def candidates() -> Iterator[Threshold]:
        across = list(thresholds(model, branch, scalings, 45))
        yield from across
        for inside in [backward, *across[::8]]:
            yield from at_edges(model, inside, scalings)

    return next((found for found in candidates() if found.a < 0 and found.nearness < 0), None)


def _judged_as_forward(paper: Paper, found: BifurcationDirection, tried: list[Threshold]) -> BifurcationDirection:
    """A positive coefficient that the second method does not confirm leaves the claim unproven."""
    if found.backward:
        values = {name: found.backward.below[name] for name in paper.values}
        witness = values | found.backward.equilibrium.state
        return replace(found, verdict="discrepant", witness=witness, facts=(_endemic_below_threshold(found.backward),))
    if found.forward and all(threshold.a <= 0 for threshold in tried):
        return replace(found, verdict="reproduced")
    return found


def _refuted_by_a_proof(paper: Paper, found: BifurcationDirection, example: Threshold) -> BifurcationDirection:
    """No bifurcation is backward if infection dies out whenever R0 < 1. A failed search alone accuses no one."""
    proof = global_stability(paper.model, paper.values).proof
    if not proof or not covers(proof, paper):
        return found
    witness = {name: rounded(example.dfe_point[name], 7) for name in paper.values}
    witness["centre-manifold coefficient"] = rounded(example.a, 4)
    return replace(found, verdict="discrepant", witness=witness, facts=(proof.fact | {"against_backward": True},))


def _search(paper: Paper) -> tuple[list[Threshold], Backward | None]:
    """Each threshold that is tried, up to the first that is confirmed as backward."""
    model, branches = paper.model, next_generation(paper.model).branches
    budget = max(30, min(240, 2000 // len(model.states)) // len(branches))
    tried = []
    for branch in branches:
        scalings = scalings_for(model, branch, paper.transmission)
        for threshold in thresholds(model, branch, scalings, budget) if scalings else ():
            tried.append(threshold)
            if threshold.a > 0 and (found := confirmed(model, threshold)):
                return tried, plainest(model, found, scalings)
    return tried, None


def _endemic_below_threshold(found: Backward) -> Fact:
    return counterexample(
        "R0() >= 1",
        values=found.below,
        endemic=found.equilibrium.state,
        searched="that this state branches off the disease-free one, as the centre-manifold coefficient says",
    )
