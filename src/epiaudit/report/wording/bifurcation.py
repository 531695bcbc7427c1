"""The direction of the bifurcation at R0 = 1."""

from epiaudit.checks.bifurcation import BifurcationDirection
from epiaudit.core.model import rounded
from epiaudit.core.next_generation import next_generation
from epiaudit.endemic.direction import Backward, Threshold
from epiaudit.paper.contents import Paper
from epiaudit.report.text import maths, number, settings
from epiaudit.report.wording import Words


def words(result: BifurcationDirection, paper: Paper, key: str) -> Words:
    claimed = paper.claim(key).direction
    computed, *evidence = _backward(result.backward, paper) if result.backward else _none_backward(result, claimed)
    if result.exception:
        evidence = [computed, *evidence, _forward(result.exception, paper)]
        computed = (
            "Under the claim's condition the bifurcation is backward at some values and forward at others. So it can "
            "be backward there, but the condition does not make it so."
        )
    printed = f"The bifurcation at `R_0 = 1` {'is forward' if claimed == 'forward' else 'can be backward'}."
    return Words(computed, "Direction of the bifurcation", printed, evidence=tuple(evidence))


def _backward(found: Backward, paper: Paper) -> list[str]:
    threshold, model = found.threshold, paper.model
    whose = f" of {threshold.branch.name}" if len(next_generation(model).branches) > 1 else ""
    changed = paper.changed({name: found.below[name] for name in paper.values})
    scaling = {name: found.below[name] for name in threshold.scaling}
    others = {name: value for name, value in changed.items() if name not in scaling}
    place = f"With {settings(others)} and the rest as listed" if others else "At the listed values"
    gap = 1 - threshold.branch.value(found.below)
    cases = max(model.infected, key=lambda x: found.equilibrium.state[x.name])
    return [
        f"{place}, the bifurcation{whose} is backward: its centre-manifold coefficient is +{number(threshold.a, 3)}.",
        f"So an endemic state exists just below the threshold: with {settings(scaling)}, `R_0` is "
        f"{number(gap, 2)} below 1 and {maths(cases)} = {number(found.equilibrium.state[cases.name])}.",
    ]


def _forward(found: Threshold, paper: Paper) -> str:
    values = {name: found.dfe_point[name] for name in paper.values}
    changed = {name: rounded(value, 5) for name, value in paper.changed(values).items()}
    place = f"With {settings(changed)} and the rest as listed" if changed else "At the listed values"
    return f"{place}, `R_0` is 1 and the bifurcation is forward: the coefficient is {number(found.a, 3)}."


def _none_backward(result: BifurcationDirection, claimed: str) -> list[str]:
    if not result.tried:
        return ["A search finds no values in the claim's scope at which `R_0 = 1` is a simple bifurcation."]
    if not result.forward:
        return [f"At none of {result.tried} sets of values does the second-order term settle the direction."]
    tally = f"each of {result.tried}" if result.forward == result.tried else f"{result.forward} of {result.tried}"
    found = f"The centre-manifold coefficient is negative, so the bifurcation is forward, at {tally} sets of values"
    rest = "" if result.forward == result.tried else ", and decides nothing at the others"
    if result.verdict == "discrepant":
        proof = "It is backward at no values: infection provably dies out whenever `R_0 < 1`."
        return [proof, f"{found}{rest}."]
    if claimed == "forward":
        return [f"{found}{rest}. This is a search, not a proof."]
    return [f"{found}{rest}. A search finds none at which it is backward, which does not prove that there is none."]
