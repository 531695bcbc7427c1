"""Printed matrices, by their names: F, V and K = F V^-1 of the next generation method, and Jacobians J or J_x."""

from dataclasses import replace

import sympy as sp

from epiaudit.checks.compare import by_name, check_matrices
from epiaudit.core.local_stability import jacobian
from epiaudit.core.next_generation import next_generation, split
from epiaudit.paper.contents import Entries, Paper
from epiaudit.report.findings import Finding, listing, maths


def check_printed_matrices(paper: Paper, key: str) -> Finding:
    """Against our split; failing that, against the one with the transfers in F that the paper puts there."""
    derived = _derived(paper, key, [])
    ours, printed, v = check_matrices(paper, key, derived), paper.claims[key].matrices, derived["V"]
    moved = [(row, column) for row, column in v if row != column and printed.get("F", {}).get((row, column))]
    if ours.holds or not moved:
        return ours
    theirs = check_matrices(paper, key, _derived(paper, key, moved))
    flows = listing(f"from {maths(column)} to {maths(row)}" for row, column in moved)
    split_used = f"This counts the flow {flows} as new infection, in `F`."
    if theirs.holds:
        return replace(theirs, verdict="convention", computed=f"{theirs.computed} {split_used}")
    theirs = replace(theirs, evidence=(split_used, *theirs.evidence))
    return min(ours, theirs, key=lambda finding: len(finding.comparison))


def _derived(paper: Paper, key: str, moved: list[tuple[str, str]]) -> dict[str, Entries]:
    model, claim, ngm = paper.model, paper.claims[key], next_generation(paper.model)
    rows = {row for name, entries in claim.matrices.items() if name in "FVK" for row, _ in entries}
    states = [x for x in model.states if x in ngm.states or x.name in rows]  # a paper may count more as infected
    f, v = (dict(by_name(states, m)) for m in split(model, states, ngm.new_infections, ngm.dfe.formulas))
    for place in moved:
        f[place] = (f.get(place) or sp.S.Zero) - v.pop(place)  # type: ignore[operator]
    found: dict[str, Entries] = {"F": f, "V": v}
    if "K" in claim.matrices:
        F, V = (sp.Matrix([[m.get((x.name, y.name), 0) for y in states] for x in states]) for m in (f, v))
        found["K"] = by_name(states, V.T.LUsolve(F.T).T)
    for name, entries in claim.matrices.items():
        if name.startswith("J"):  # J_x is that of a smaller model, in the compartments that it names
            inside = {x for place in entries for x in place}
            whole = by_name(model.states, jacobian(model))
            found[name] = {place: e for place, e in whole.items() if name == "J" or set(place) <= inside}
        if claim.partial:
            found[name] = {place: e for place, e in found[name].items() if place in entries}
    return found
