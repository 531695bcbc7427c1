"""Formulas for a root of a system of equations that is already known in numbers."""

from collections.abc import Collection
from functools import lru_cache

import numpy as np
import sympy as sp

from epiaudit.core.algebra import factored, length, symbols, tidy
from epiaudit.core.model import Equations, Values
from epiaudit.core.numeric import evaluate


def formulas_for(system: Equations, point: Values) -> Equations | None:
    """Eliminate one unknown at a time. `point` holds the parameters and the root, and chooses among formulas."""
    left, solved = dict(system), dict[sp.Symbol, sp.Expr]()
    while left:
        found = _next_step(left, system.keys(), point)
        if found is None:
            return None
        used, step = found
        left = {x: f.xreplace(step) for x, f in left.items() if x != used}
        solved = {x: f.xreplace(step) for x, f in solved.items()} | step
    return {x: tidy(formula) for x, formula in solved.items()}


def _next_step(left: Equations, unknowns: Collection[sp.Symbol], point: Values) -> tuple[sp.Symbol, dict] | None:
    """The shortest equation that gives an unknown, its own if it can, and the formula for that unknown."""
    present = {x: symbols(f).intersection(unknowns) for x, f in left.items()}
    for x in sorted(left, key=lambda x: (len(present[x]), length(left[x]), x.name)):
        own_first = sorted(present[x], key=lambda y: (y != x, y.name))
        if step := _isolate(left[x], own_first, point):
            return x, step
    return None


def _isolate(f: sp.Expr, unknowns: list[sp.Symbol], point: Values) -> dict | None:
    """Solve f = 0 for one unknown, from the factor of f that is zero at `point`."""
    for factor in _factors(f):
        inside = [x for x in unknowns if x in symbols(factor)]
        for x in inside:
            for formula in _roots(factor, x, len(inside) == 1):
                if np.isclose(evaluate(formula, point), point[x.name], rtol=1e-7, atol=0):
                    return {x: formula}
    return None


@lru_cache(maxsize=1024)
def _factors(f: sp.Expr) -> list[sp.Expr]:
    """The factors of the numerator, if f is short enough."""
    if length(f) > 200:
        return []
    return [power.as_base_exp()[0] for power in sp.Mul.make_args(sp.numer(factored(f)))]


@lru_cache(maxsize=1024)
def _roots(g: sp.Expr, x: sp.Symbol, alone: bool) -> list[sp.Expr]:
    """The elementary roots in x, if g is linear in x or, where x is `alone` in it, quadratic or holds x once."""
    polynomial, found = g.is_polynomial(x), []
    if polynomial and not g.diff(x).has(x):
        found = [-g.xreplace({x: sp.S.Zero}) / g.diff(x)]
    elif alone and polynomial and sp.degree(g, x) == 2:
        a, b, c = map(tidy, sp.Poly(g, x).all_coeffs())
        found = [(-b + sign * sp.sqrt(b**2 - 4 * a * c)) / (2 * a) for sign in (1, -1)]
    elif alone and g.count(x) == 1:
        found = _inverted(g, x)
    return list(filter(_is_elementary, found))


def _inverted(g: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """SymPy's solutions. The larger numbers get names meanwhile, or exp(123*x) would have 123 complex roots."""
    names = {n: sp.sign(n) * sp.Dummy(positive=True) for n in g.atoms(sp.Rational) if abs(n.p) > 2}
    numbers = {abs(name): abs(n) for n, name in names.items()}
    try:
        return [root.xreplace(numbers) for root in sp.solve(g.xreplace(names), x, simplify=False, check=False)]
    except NotImplementedError:
        return []


def _is_elementary(formula: sp.Expr) -> bool:
    return not formula.has(sp.I) and formula.atoms(sp.Function) <= formula.atoms(sp.exp, sp.log)
