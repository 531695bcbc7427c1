"""Formulas for an endemic equilibrium, by elimination.

An equation that is linear in one compartment removes it from the others. Each result is factored, and the numerical
equilibrium says which factor is the one that vanishes.
"""

from dataclasses import dataclass
from itertools import compress

import numpy as np
import sympy as sp
from sympy.polys.rings import PolyElement

from epiaudit.core.algebra import length, tidy
from epiaudit.core.disease_free import disease_free
from epiaudit.core.model import Equations, Model, Values
from epiaudit.endemic.equilibria import Equilibrium
from epiaudit.endemic.term_table import conserved, term_table

MAX_STATES = 8
MAX_TERMS = 32
MAX_SIZE = 300  # terms times symbols, of a polynomial to be factored
MAX_OPERATIONS = 60  # nobody reads a longer formula
Equality = tuple[sp.Expr, sp.Expr]  # the two sides of an equation


class _OutOfReach(ValueError):
    """Elimination gives no formula that anyone would read."""


def endemic_formulas(model: Model, values: Values, found: Equilibrium) -> list[Equality]:
    """Equations (left, right) that fix the equilibrium, each in terms of those before it; none if out of reach.

    The first is (0, polynomial) where a compartment is the root of a quadratic or worse.
    """
    try:
        system = _equilibrium_equations(model, values, found)
        solved, left = _eliminate(system, {**values, **found.state})
    except ValueError:  # ours, or SymPy's for what is no polynomial
        return []
    formulas = _substitute_back(solved, left, list(system))
    return formulas if all(sp.count_ops(formula) <= MAX_OPERATIONS for _, formula in formulas) else []


def _equilibrium_equations(model: Model, values: Values, found: Equilibrium) -> Equations:
    """A rational function that vanishes for each occupied compartment, the uninfected first."""
    by_term = term_table(model)
    inside = by_term.vector(found.state) > 0
    unknowns = sorted(by_term.members(inside), key=lambda x: x in model.infected)
    empty = dict.fromkeys(by_term.members(~inside), sp.S.Zero)
    if len(unknowns) > MAX_STATES:
        raise _OutOfReach("too many compartments")
    if any(model.rhs[x].xreplace(empty) != 0 for x in empty):
        raise _OutOfReach("a compartment is empty at these values only")
    system = {x: model.rhs[x].xreplace(empty) for x in unknowns}
    for k, law in conserved(model, disease_free(model).at(values), inside).items():
        system[by_term.states[k]] = _change_in_total(model, law, empty)
    if not all(length(f) <= 100 and f.is_rational_function() for f in system.values()):
        raise _OutOfReach("the equations are long, or not rational")
    return system


def _change_in_total(model: Model, law: np.ndarray, empty: Equations) -> sp.Expr:
    """A conserved total, less its disease-free size."""
    dfe = disease_free(model)
    if dfe.implicit or np.any(law % 1):
        raise _OutOfReach("the total has no formula")
    weighted = zip(law, term_table(model).states, strict=True)
    return sp.Add(*(int(c) * (x.xreplace(empty) - dfe.formulas[x]) for c, x in weighted))


@dataclass(frozen=True)
class _Root:
    """The numerical equilibrium, as a value for each symbol of a polynomial ring. The unknowns come first."""

    sizes: np.ndarray
    unknowns: int

    def vanishing_factor(self, whole: PolyElement) -> PolyElement:
        for factor in _factors(whole):
            parts = np.array([float(c) * np.prod(self.sizes**powers) for powers, c in factor.terms()])
            if any(factor.degrees()[: self.unknowns]) and abs(parts.sum()) < 1e-9 * np.abs(parts).sum():
                return factor
        raise _OutOfReach("these values are a special case")


def _eliminate(system: Equations, point: Values) -> tuple[list[Equality], list[sp.Expr]]:
    """Each compartment in terms of those eliminated after it, and the one polynomial that may be left."""
    unknowns = list(system)
    parameters = sorted(sp.Tuple(*system.values()).free_symbols - set(unknowns), key=str)
    symbols = [*unknowns, *parameters]
    ring = sp.ring(symbols, sp.QQ)[0]
    root = _Root(np.array([point[s.name] for s in symbols]), len(unknowns))
    left = [root.vanishing_factor(ring(sp.numer(sp.together(f)))) for f in system.values()]
    solved = []
    while pivot := _cheapest_pivot(left, len(unknowns)):
        f, i = pivot
        slope, constant = f.coeff_wrt(i, 1), f.coeff_wrt(i, 0)
        solved.append((unknowns[i], -constant.as_expr() / slope.as_expr()))
        left.remove(f)
        left = [root.vanishing_factor(g.prem(f, i)) if g.degree(i) > 0 else g for g in left]
    if len(left) > 1 or any(len(f) > 16 for f in left):
        raise _OutOfReach("too much is left")
    return solved, [f.as_expr() for f in left]


def _cheapest_pivot(equations: list[PolyElement], unknowns: int) -> tuple[PolyElement, int] | None:
    """An equation, and an unknown in which it is linear.

    First the pivots that divide by no compartment, then the simplest equations, then the uninfected.
    """

    def cost(pivot: tuple[PolyElement, int]) -> tuple[int, int, int]:
        f, i = pivot
        divisor = sum(f.coeff_wrt(i, 1).degrees()[:unknowns])
        monomials = len({powers[:unknowns] for powers in f})
        return divisor, monomials, i

    pivots = [(f, i) for f in equations for i in range(unknowns) if f.degree(i) == 1]
    return min(pivots, key=cost, default=None)


def _factors(whole: PolyElement) -> list[PolyElement]:
    """The irreducible factors that are sums. There is just one if a symbol occurs only once, to the first power."""
    if not 1 < len(whole) <= MAX_TERMS:
        raise _OutOfReach("too long to read")
    common = tuple(map(min, zip(*whole, strict=True)))
    whole = whole.quo_term((common, 1))
    if 1 in map(sum, zip(*whole, strict=True)):
        return [whole]
    used = sp.ring(list(compress(whole.ring.symbols, whole.degrees())), sp.QQ)[0]
    if len(whole) * used.ngens > MAX_SIZE:
        raise _OutOfReach("too long to factor")
    return [factor.set_ring(whole.ring) for factor, _ in whole.set_ring(used).factor_list()[1]]


def _substitute_back(solved: list[Equality], left: list[sp.Expr], unknowns: list[sp.Symbol]) -> list[Equality]:
    """Each compartment in the parameters alone, or in the compartments before it if that is much shorter."""
    known: dict[sp.Expr, sp.Expr] = {}
    for x, formula in reversed(solved):
        explicit = formula.xreplace(known)
        forms = [explicit, formula] if explicit != formula and length(explicit) <= 60 else [formula]
        known[x] = min(map(tidy, forms), key=lambda form: sp.count_ops(form) + 4 * form.has(*unknowns))
    polynomials = [(sp.S.Zero, sp.collect(f, unknowns, tidy)) for f in left]
    return [*polynomials, *known.items()]
