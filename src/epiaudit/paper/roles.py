"""What the equations say about their parameters: which are shares, and which is the size of a population."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import combinations
from math import isclose, isnan

import sympy as sp

from epiaudit.core.algebra import factored
from epiaudit.core.errors import PaperError
from epiaudit.core.model import Model, Values
from epiaudit.core.normal_form import summands
from epiaudit.core.terms import Term, shares, terms_of


def with_roles(model: Model, listed: Values, printed: Collection[str]) -> Model:
    """`listed` holds the values in the file itself, NaN where it has none; `printed` the names in what it prints."""
    rows = [terms_of(model, summands(f)) for f in model.rhs.values()]
    typed = [*model.rhs.values(), *model.declared_dfe.values()]
    complements = _complements([*typed, *(c for row in rows for c in _reduced(row))], model.values)
    net = terms_of(model, summands(sp.Add(*(term for f in model.rhs.values() for term in summands(f)))))
    ties, fractions = {}, set(model.fractions)
    for rest in _complements(_reduced(net), model.values):  # shares p and q, of which the values say p + q = 1
        *others, last = sorted(rest.free_symbols, key=str)
        if others and isclose(sum(model.values[p.name] for p in (*others, last)), 1):
            ties[last.name], complements = rest + last, [*complements, rest + last]
    fractions |= {p.name for c in complements for p in c.free_symbols}
    dfe, held = _sizes(model, rows, listed, printed)
    return replace(
        model, declared_dfe=dfe, fractions=frozenset(fractions), complements=tuple(complements), ties=ties | held
    )


def _reduced(row: list[Term]) -> list[sp.Expr]:
    return [factored(sp.Add(*term.parts)) for term in shares(row) if len(term.parts) > 1]


def _complements(exprs: Iterable[sp.Expr], values: Values) -> list[sp.Expr]:
    """The factors 1 - p and 1 - p - q, which mark their parameters as fractions."""
    found = set()
    for total in sp.Tuple(*exprs).atoms(sp.Add):
        constant, rest = total.as_coeff_add()
        parts = [-term / constant for term in rest] if constant else []
        fits = bool(parts) and all(p.is_Symbol and p.name in values for p in parts)
        if fits and (constant > 0 or sum(values[p.name] for p in parts) <= 1 + 1e-9):  # not k - 1 with k > 1
            found.add(1 - sp.Add(*parts))
    return sorted(found, key=str)


def _sizes(model: Model, rows: list[list[Term]], listed: Values, printed: Collection[str]) -> tuple[dict, dict]:
    """Write the numbers of [dfe] as shares of the parameter N that stands for their sum.

    An equal value is not enough. N divides a rate of contact with them and no rate per head, or is printed and in no
    equation. If that fits more than one sum, N is held at its value instead: the second result.
    """
    dfe, claims = dict(model.declared_dfe), dict[sp.Symbol, list[tuple[sp.Symbol, ...]]]()
    born = {x for x, row in zip(model.states, rows, strict=True) if any(term.shape == 1 for term in row)}
    numbers = sorted((x for x, size in dfe.items() if size.is_number and size > 0 and x not in born), key=str)
    terms = [term for row in rows for term in row]
    sums = [c for n in {1, 2, 3, len(numbers)} if n for c in combinations(numbers, n)] if len(numbers) <= 20 else []
    for name, value in listed.items() if sums else ():
        size = sp.Symbol(name, positive=True)
        if any(size in term.shape.free_symbols for term in terms):
            continue
        uses = [term for term in terms if size in term.rates]
        contacts = [t for t in uses if size not in t.factors and len(t.drivers) > 1 and abs(t.coefficient * size) != 1]
        hosts = {x for term in contacts for x in term.drivers}
        if (uses or name in printed) and not any(t.shape.is_Symbol and size not in t.factors for t in uses):
            fitting = [c for c in sums if not uses or hosts & set(c)]
            if fitting and isnan(value):
                x = min(fitting, key=len)[0]
                raise PaperError(
                    f"dfe.{x}: {name} has no value, so it may or may not be this population. Give {name} a value, or "
                    f'write the size as a formula, such as {x} = "{name}"'
                )
            claims[size] = [c for c in fitting if isclose(sum(float(dfe[x]) for x in c), value)]
    held = {}
    for size, options in claims.items():
        rivals = {x for other in claims if other != size for option in claims[other] for x in option}
        if len(options) == 1 and rivals.isdisjoint(options[0]):
            whole = sum(model.declared_dfe[x] for x in options[0])
            dfe |= {x: size * model.declared_dfe[x] / whole for x in options[0]}
        elif options:
            held[size.name] = sp.Float(model.values[size.name])
    return dfe, held
