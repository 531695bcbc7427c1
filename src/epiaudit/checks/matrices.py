"""Printed matrices, by their names: F, V and K = F V^-1 of the next generation method, and Jacobians J or J_x."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from epiaudit.checks.compare import Difference, at_dfe, difference
from epiaudit.checks.result import Result, verdict_of
from epiaudit.core.local_stability import jacobian
from epiaudit.core.next_generation import next_generation, split
from epiaudit.paper.contents import Claim, Entries, Paper

Place = tuple[str, str]  # row and column, by compartment


@dataclass(frozen=True, kw_only=True)
class Matrices(Result):
    differences: dict[tuple[str, Place], Difference]  # by matrix and place
    compared: int  # entries that are not zero on both sides
    unreadable: int
    moved: tuple[Place, ...] = ()  # the transfers that were counted as new infections


def measure(paper: Paper, key: str) -> Matrices:
    """Against our split; failing that, against the one with the transfers in F that the paper puts there."""
    claim = paper.claims[key]
    derived = _derived(paper, claim, ())
    ours = compare_matrices(paper, key, derived)
    printed_f = claim.matrices.get("F", {})
    moved = tuple((row, column) for row, column in derived["V"] if row != column and printed_f.get((row, column)))
    if ours.holds or not moved:
        return ours
    theirs = replace(compare_matrices(paper, key, _derived(paper, claim, moved)), moved=moved)
    if theirs.holds:
        return replace(theirs, verdict="convention")
    return min(ours, theirs, key=lambda result: len(result.differences))


def compare_matrices(paper: Paper, key: str, derived: Mapping[str, Entries]) -> Matrices:
    """The claim's matrices at the disease-free state, entry by entry, in the rows that the file gives."""
    differences, compared, unreadable = {}, 0, 0
    for name, printed in paper.claims[key].matrices.items():
        for place in _places(printed, derived[name]):
            entry = printed.get(place, sp.S.Zero)
            if entry is None:
                unreadable += 1
                continue
            theirs = at_dfe(paper, entry)
            ours = at_dfe(paper, derived[name].get(place) or sp.S.Zero)
            compared += theirs != 0 or ours != 0
            if found := difference(paper, name, theirs, ours):
                differences[name, place] = found
    witness = next((found.witness for found in differences.values()), None)
    return Matrices(
        verdict=verdict_of(not differences),
        witness=witness,
        differences=differences,
        compared=compared,
        unreadable=unreadable,
    )


def _places(printed: Entries, derived: Entries) -> list[Place]:
    rows = {row for row, _ in printed}
    return list(dict.fromkeys([*printed, *(place for place in derived if place[0] in rows)]))


def _derived(paper: Paper, claim: Claim, moved: Sequence[Place]) -> dict[str, Entries]:
    found = _generation_matrices(paper, claim, moved)
    for name, printed in claim.matrices.items():
        if name.startswith("J"):
            found[name] = _jacobian(paper, name, printed)
        if claim.partial:
            found[name] = {place: entry for place, entry in found[name].items() if place in printed}
    return found


def _generation_matrices(paper: Paper, claim: Claim, moved: Sequence[Place]) -> dict[str, Entries]:
    model, ngm = paper.model, next_generation(paper.model)
    rows = {row for name in "FVK" for row, _ in claim.matrices.get(name, ())}
    states = [x for x in model.states if x in ngm.states or x.name in rows]  # a paper may count more as infected
    f, v = (by_name(states, matrix) for matrix in split(model, states, ngm.new_infections, ngm.dfe.formulas))
    for place in moved:
        f[place] = f.get(place, sp.S.Zero) - v.pop(place)
    if "K" not in claim.matrices:
        return {"F": f, "V": v}
    k = _dense(states, v).T.LUsolve(_dense(states, f).T).T
    return {"F": f, "V": v, "K": by_name(states, k)}


def _jacobian(paper: Paper, name: str, printed: Entries) -> Entries:
    """J is the whole model's. J_x is that of a smaller one, in the compartments that it names."""
    whole = by_name(paper.model.states, jacobian(paper.model))
    inside = {x for place in printed for x in place}
    return {place: entry for place, entry in whole.items() if name == "J" or set(place) <= inside}


def jacobian_block(paper: Paper, names: Sequence[str] = ()) -> sp.Matrix:
    """The Jacobian at the disease-free state; with `names`, only the rows and columns of those compartments."""
    model = paper.model
    states = [model.state(name) for name in names] or model.states
    return _dense(states, by_name(model.states, jacobian(model)))


def by_name(states: Iterable[sp.Symbol], matrix: Mapping[tuple[int, int], sp.Expr] | sp.Matrix) -> dict[Place, sp.Expr]:
    """A matrix keyed by compartment names, as the paper file keys it."""
    names = [x.name for x in states]
    entries = matrix.todok() if isinstance(matrix, sp.MatrixBase) else matrix
    return {(names[i], names[j]): entry for (i, j), entry in entries.items()}


def _dense(states: Sequence[sp.Symbol], entries: Entries) -> sp.Matrix:
    return sp.Matrix([[entries.get((x.name, y.name), 0) for y in states] for x in states])
