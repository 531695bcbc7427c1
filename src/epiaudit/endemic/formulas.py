"""Formulas for an endemic equilibrium, by elimination.

An equation that is linear in one compartment removes it from the others. Each result is factored, and the numerical
equilibrium says which factor is the one that vanishes.
"""

from itertools import compress

import numpy as np
import sympy as sp
from sympy.polys.rings import PolyElement

from epiaudit.core.algebra import length, tidy
from epiaudit.core.disease_free import disease_free
from epiaudit.core.model import Model, Values
from epiaudit.endemic.equilibria import Equilibrium
from epiaudit.endemic.newton import conserved, ledger

MAX_STATES = 8
MAX_TERMS = 32
MAX_SIZE = 300  # terms times symbols, of a polynomial to be factored
MAX_OPERATIONS = 60  # nobody reads a longer formula


def endemic_formulas(model: Model, values: Values, found: Equilibrium) -> list[tuple[sp.Expr, sp.Expr]]:
    """Equations (left, right) that fix the equilibrium, each in terms of those before it; none if out of reach.

    The first is (0, polynomial) where a compartment is the root of a quadratic or worse.
    """
    book, dfe, point = ledger(model), disease_free(model), {**values, **found.state}
    inside = book.vector(point) > 0
    unknowns = sorted(compress(book.states, inside), key=lambda x: x in model.infected)
    empty = dict.fromkeys(compress(book.states, ~inside), sp.S.Zero)
    if len(unknowns) > MAX_STATES or any(model.rhs[x].xreplace(empty) != 0 for x in empty):
        return []
    system = {x: model.rhs[x].xreplace(empty) for x in unknowns}
    for k, law in conserved(model, dfe.at(values), inside).items():
        if dfe.implicit or np.any(law % 1):
            return []
        system[book.states[k]] = sum(
            int(c) * (x.xreplace(empty) - dfe.formulas[x]) for c, x in zip(law, book.states, strict=True)
        )
    if not all(length(f) <= 100 and f.is_rational_function() for f in system.values()):
        return []
    symbols = [*unknowns, *sorted(sp.Tuple(*system.values()).free_symbols - {*unknowns}, key=str)]
    ring, sizes = sp.ring(symbols, sp.QQ)[0], np.array([point[s.name] for s in symbols])

    def vanishing(whole: PolyElement) -> PolyElement:
        for factor in _factors(whole):
            parts = np.array([float(c) * np.prod(sizes**powers) for powers, c in factor.terms()])
            if any(factor.degrees()[: len(unknowns)]) and abs(parts.sum()) < 1e-9 * np.abs(parts).sum():
                return factor
        raise ValueError("these values are a special case")

    solved: list[tuple[sp.Expr, sp.Expr]] = []
    try:
        left = [vanishing(ring(sp.numer(sp.together(f)))) for f in system.values()]
        while pivots := [(f, i) for f in left for i in range(len(unknowns)) if f.degree(i) == 1]:
            f, i = min(pivots, key=lambda pivot: _cost(pivot[0], pivot[1], len(unknowns)))
            a, b = f.coeff_wrt(i, 1), f.coeff_wrt(i, 0)
            solved.append((unknowns[i], -b.as_expr() / a.as_expr()))
            left = [vanishing(g.prem(f, i)) if g.degree(i) > 0 else g for g in left if g is not f]
    except ValueError:
        return []
    if len(left) > 1 or any(len(f) > 16 for f in left):
        return []
    formulas: list[tuple[sp.Expr, sp.Expr]] = [(sp.S.Zero, sp.collect(f.as_expr(), unknowns, tidy)) for f in left]
    for x, formula in reversed(solved):
        explicit = formula.xreplace({y: known for y, known in formulas if y != 0})
        forms = [tidy(form) for form in dict.fromkeys([explicit, formula]) if form is formula or length(form) <= 60]
        formulas.append((x, min(forms, key=lambda form: sp.count_ops(form) + 4 * form.has(*unknowns))))
    return formulas if all(sp.count_ops(formula) <= MAX_OPERATIONS for _, formula in formulas) else []


def _factors(whole: PolyElement) -> list[PolyElement]:
    """The irreducible factors that are sums. There is just one if a symbol occurs only once, to the first power."""
    if not 1 < len(whole) <= MAX_TERMS:
        raise ValueError("too long to read")
    whole = whole.quo_term((tuple(map(min, zip(*whole, strict=True))), 1))
    if 1 in map(sum, zip(*whole, strict=True)):
        return [whole]
    used = sp.ring(list(compress(whole.ring.symbols, whole.degrees())), sp.QQ)[0]
    if len(whole) * used.ngens > MAX_SIZE:
        raise ValueError("too long to factor")
    return [factor.set_ring(whole.ring) for factor, _ in whole.set_ring(used).factor_list()[1]]


def _cost(f: PolyElement, i: int, unknowns: int) -> tuple[int, int, int]:
    """First the pivots that divide by no compartment, then the simplest equations, then the uninfected."""
    return sum(f.coeff_wrt(i, 1).degrees()[:unknowns]), len({powers[:unknowns] for powers in f}), i
