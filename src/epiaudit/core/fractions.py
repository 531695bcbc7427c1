"""Which parameters the equations treat as fractions: p, wherever they hold 1 - p.

The marks made here keep a proof, or a search over values, from trying p > 1.
"""

from collections.abc import Iterable
from dataclasses import replace
from math import isclose

import sympy as sp

from epiaudit.core.algebra import factored
from epiaudit.core.model import Model, Values
from epiaudit.core.normal_form import summands
from epiaudit.core.terms import shares, terms_of


def with_fractions(model: Model) -> Model:
    """Mark the fractions, the complements that cannot be negative, and the ties among shares that add up to 1."""
    typed = [*model.rhs.values(), *model.declared_dfe.values()]
    gathered = [rate for f in model.rhs.values() for rate in _reduced_rates(model, f)]
    ties = _shares_of_one(model)
    complements = [*_complements([*typed, *gathered], model.values), *ties.values()]
    fractions = {p.name for complement in complements for p in complement.free_symbols}
    return replace(model, fractions=model.fractions | fractions, complements=tuple(complements), ties=ties)


def _shares_of_one(model: Model) -> dict[str, sp.Expr]:
    """q = 1 - p, where the sum of all equations keeps 1 - p - q of some flow, and the values make that 0."""
    total = sp.Add(*(term for f in model.rhs.values() for term in summands(f)))
    ties = {}
    for rest in _complements(_reduced_rates(model, total), model.values):
        parts = sorted(rest.free_symbols, key=str)
        if len(parts) > 1 and isclose(sum(model.values[p.name] for p in parts), 1):
            ties[parts[-1].name] = rest + parts[-1]
    return ties


def _reduced_rates(model: Model, f: sp.Expr) -> list[sp.Expr]:
    """b*(1 - e), where `f` has b*X - e*b*X."""
    terms = shares(terms_of(model, summands(f)))
    return [factored(sp.Add(*term.parts)) for term in terms if len(term.parts) > 1]


def _complements(exprs: Iterable[sp.Expr], values: Values) -> list[sp.Expr]:
    """The sums of the form 1 - p and 1 - p - q, up to a factor."""
    found = {_as_complement(total, values) for total in sp.Tuple(*exprs).atoms(sp.Add)}
    return sorted(found - {None}, key=str)


def _as_complement(total: sp.Expr, values: Values) -> sp.Expr | None:
    constant, rest = total.as_coeff_add()
    if not constant:
        return None
    parts = [-term / constant for term in rest]
    if not all(p.is_Symbol and p.name in values for p in parts):
        return None
    is_excess = constant < 0 and sum(values[p.name] for p in parts) > 1 + 1e-9  # k - 1, with k above 1
    return None if is_excess else 1 - sp.Add(*parts)
