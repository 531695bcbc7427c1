"""The disease-free state."""

import sympy as sp

from epiaudit.checks.dfe import DiseaseFreeState
from epiaudit.core.disease_free import disease_free
from epiaudit.core.expressions import to_text
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths, number, settings
from epiaudit.report.wording import Words


def words(result: DiseaseFreeState, paper: Paper, key: str) -> Words:
    printed = listing(maths(f"{x} = {to_text(size)}") for x, size in result.printed.items() if size != 0)
    rows = tuple((maths(x), maths(result.printed[x]), _size(result, paper, x)) for x in result.wrong)
    return Words(_found(result, paper), "Disease-free equilibrium", printed, comparison=rows)


def _found(result: DiseaseFreeState, paper: Paper) -> str:
    state = _state(result, paper)
    if result.moving:
        return f"With {state}, {listing(map(maths, result.moving))} still changes, so this is no equilibrium."
    if result.negative:
        return f"The equations give a negative population: {settings(result.negative)}."
    return f"With {state}, every equation gives zero." + (" The printed state differs." if result.wrong else "")


def _state(result: DiseaseFreeState, paper: Paper) -> str:
    dfe, sizes = disease_free(paper.model), []
    for x, size in dfe.formulas.items():
        if x in dfe.implicit:
            sizes.append(f"`{x}` = {number(result.point[x.name])} (found numerically)")
        elif size != 0:
            sizes.append(maths(f"{x} = {to_text(size)}"))
    return f"{listing(sizes)}, and the rest empty" if sizes else "every compartment empty"


def _size(result: DiseaseFreeState, paper: Paper, x: sp.Symbol) -> str:
    dfe = disease_free(paper.model)
    return number(result.point[x.name]) if x in dfe.implicit else maths(dfe.formulas[x])
