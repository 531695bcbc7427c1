"""What else than R0 a printed number, or a table of indices, might have been computed from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sympy as sp

from epiaudit.checks.classification import classify
from epiaudit.checks.conventions import Convention, Function, common_conventions
from epiaudit.checks.threshold import as_function
from epiaudit.core.algebra import symbols
from epiaudit.core.next_generation import next_generation
from epiaudit.paper.contents import Paper


@dataclass(frozen=True)
class Explanation:
    value: Function
    convention: Convention | None  # None for a printed formula that is wrong


def printed_formula(paper: Paper, key: str) -> sp.Expr | None:
    """The formula for R0 that goes with a claim: its own, or the file's if that is about the same diseases."""
    claim = paper.claim(key)
    same_model = not paper.scope.absent or set(claim.branches) == set(paper.claim("r0").branches)
    return claim.formulas.get("R", paper.printed.r0 if same_model else None)


def computable_formula(paper: Paper, key: str) -> sp.Expr | None:
    """The same, if the file gives a value to every name in it."""
    formula, known = printed_formula(paper, key), {*paper.values, *map(str, paper.model.states)}
    return formula if formula is not None and set(map(str, symbols(formula))) <= known else None


def explanations(paper: Paper, key: str, fits: Callable[[Function], bool]) -> Iterator[Explanation]:
    """Those that fit the print: of the usual conventions, and last of the printed formula, unless that is R0."""
    for convention in common_conventions(next_generation(paper.model)):
        if fits(convention.value):
            yield Explanation(convention.value, convention)
    formula = computable_formula(paper, key)
    if formula is None or not fits(as_function(paper.model, formula)):
        return
    found = classify(paper.model, tuple(paper.values.items()), formula)
    if found.verdict != "reproduced":
        yield Explanation(as_function(paper.model, formula), found.convention)
