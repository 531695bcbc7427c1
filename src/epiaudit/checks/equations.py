"""Equations or definitions that a paper prints a second time, as for a sub-model or for an equilibrium."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from epiaudit.checks.compare import Difference, difference
from epiaudit.checks.result import Result, verdict_of
from epiaudit.paper.contents import Paper


@dataclass(frozen=True, kw_only=True)
class Equations(Result):
    differences: tuple[Difference, ...]


def measure(paper: Paper, key: str) -> Equations:
    """A compartment that the claim's scope leaves out does not change."""
    model = paper.model
    derived = {x.name: f for x, f in (*model.equations.items(), *model.definitions.items())}
    return compare_formulas(paper, key, dict.fromkeys(paper.scope.absent, sp.S.Zero) | derived)


def compare_formulas(paper: Paper, key: str, derived: Mapping[str, sp.Expr]) -> Equations:
    """Each formula of the claim against the derived one of that name."""
    formulas = paper.claims[key].formulas
    compared = [difference(paper, name, formulas[name], paper.model.write_out(derived[name])) for name in formulas]
    found = tuple(filter(None, compared))
    return Equations(verdict=verdict_of(not found), witness=found[0].witness if found else None, differences=found)
