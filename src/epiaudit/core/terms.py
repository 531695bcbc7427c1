"""The terms of each equation: a coefficient (parameters only) times a shape (its compartments), as in beta * S*I/N."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from math import isnan, nan, prod

import sympy as sp

from epiaudit.core.algebra import blocks, tidy
from epiaudit.core.errors import PaperError
from epiaudit.core.model import Model
from epiaudit.core.normal_form import apart, summands, symbols

States = frozenset[sp.Symbol]


@dataclass(frozen=True)
class Term:
    parts: frozenset[sp.Expr]  # the summands of the coefficient
    shape: sp.Expr
    size: float = field(compare=False)  # the coefficient at the file's values, with the sign of the whole term
    drivers: States = field(compare=False)  # the compartments without which it is zero

    def __neg__(self) -> "Term":
        return Term(frozenset(-part for part in self.parts), self.shape, -self.size, self.drivers)

    @cached_property
    def coefficient(self) -> sp.Expr:
        return tidy(sp.Add(*self.parts)) if len(self.parts) > 1 else next(iter(self.parts))

    @property
    def number(self) -> sp.Expr:
        return self.coefficient.as_coeff_Mul()[0]

    @cached_property
    def rates(self) -> States:
        """Its parameters."""
        return frozenset().union(*map(symbols, self.parts))

    @cached_property
    def factors(self) -> States:
        """Its parameters, but for those that only divide it, as a volume does."""
        above = (f for part in self.parts for f in sp.Mul.make_args(part) if not f.as_base_exp()[1].is_negative)
        return frozenset().union(*map(symbols, above))

    def related(self, other: "Term") -> bool:
        """Could one be a share of the other? Then the parameters of a summand are among those of another."""
        return any(symbols(a) <= symbols(b) or symbols(b) <= symbols(a) for a in self.parts for b in other.parts)


@lru_cache(maxsize=256)
def rows(model: Model, infected: States) -> dict[sp.Symbol, list[Term]]:
    """The summands of each equation. 1 - exp(-I), which is zero without `infected`, stays in one piece."""
    found = {}
    for x, f in model.rhs.items():
        found[x] = terms_of(model, _vanishing(list(summands(f)), infected))
        if any(isnan(term.size) for term in found[x]):
            raise PaperError(f"equations.{x}: not a real number at the file's values (a root or log of a negative?)")
    return found


def terms_of(model: Model, found: Iterable[sp.Expr]) -> list[Term]:
    states, result = frozenset(model.states), []
    for coefficient, shape in (apart(summand, states) for summand in found):
        size = _size(model, coefficient) or 1e-300 * float(coefficient.as_coeff_Mul()[0])
        drivers = frozenset().union(*(zeros(factor, states) for factor in sp.Mul.make_args(shape)))
        result.append(Term(frozenset([coefficient]), shape, -size if _size(model, shape) < 0 else size, drivers))
    return sorted(result, key=lambda term: (sorted(map(str, term.drivers)), term.size))


def shares(found: list[Term]) -> list[Term]:
    """Put together the summands of one rate: b and -e*b are b*(1 - e) if e is at most 1, while b and -g stay apart."""

    def reduces(a: Term, b: Term) -> bool:
        smaller = (a.size > 0) != (b.size > 0) and a.rates < b.rates and abs(b.size) <= abs(a.size) * (1 + 1e-9)
        return smaller and (bool(a.rates) or a.number == -b.number)

    by_shape: dict[sp.Expr, list[Term]] = {}
    for term in found:
        by_shape.setdefault(term.shape, []).append(term)
    result = []
    for group in by_shape.values():
        links = [(i, j) for i, a in enumerate(group) for j, b in enumerate(group) if reduces(a, b) or reduces(b, a)]
        for block in sorted(blocks(len(group), links)) if links else ([i] for i in range(len(group))):
            whole, size = min((group[i] for i in block), key=lambda t: len(t.rates)), sum(group[i].size for i in block)
            size = size if abs(size) > 1e-9 * abs(whole.size) else 1e-12 * whole.size  # 1 - p, at p = 1
            result.append(replace(whole, parts=frozenset().union(*(group[i].parts for i in block)), size=size))
    return result


@lru_cache(maxsize=20_000)
def _size(model: Model, expr: sp.Expr) -> float:
    """The value of a product. A compartment, or a parameter at zero, counts as tiny, so that it keeps its sign."""
    if expr.is_Atom:
        return (model.values.get(expr.name) or 1e-12) if expr.is_Symbol else float(expr)
    if expr.is_Mul:
        return prod(_size(model, factor) for factor in expr.args)
    value = expr.xreplace({s: sp.Float(_size(model, s), 40) for s in symbols(expr)}).evalf()
    return float(value) if value.is_real else nan


@lru_cache(maxsize=4096)
def zeros(factor: sp.Expr, states: States) -> States:
    """The compartments without which `factor` is zero. A denominator never is."""
    if factor.as_base_exp()[1].is_negative:
        return frozenset()
    return frozenset(x for x in symbols(factor) & states if factor.xreplace({x: sp.S.Zero}) == 0)


def _vanishing(found: list[sp.Expr], infected: States) -> list[sp.Expr]:
    """Join b*S and -b*S*exp(-I). Numbers for rates may have been added to b, unless the term is small anyway."""
    for term in list(found):
        factors = [f for f in sp.Mul.make_args(term) if not symbols(f).isdisjoint(infected)]
        lasting = sp.Mul(*(f for f in factors if not zeros(f, infected)))
        if lasting == 1 or not any(t != term and symbols(t) <= symbols(term) for t in found):
            continue
        start = lasting.xreplace(dict.fromkeys(infected, sp.S.Zero))
        rest = term / lasting * start
        like = [t for t in found if t.as_coeff_Mul()[1] == rest.as_coeff_Mul()[1] and start.is_finite is not False]
        if like := [t for t in like if t == -rest or (symbols(rest).isdisjoint(infected) and t / rest < 0)]:
            joined = sp.Mul(*sp.Mul.make_args(-rest), 1 - lasting / start)
            found = [t for t in (*found, joined, like[0] + rest) if t not in (term, like[0], 0)]
    return found
