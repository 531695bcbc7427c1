"""The terms of each equation: a coefficient (parameters only) times a shape (the factors that hold compartments).

    term          coefficient   shape       drivers
    -b*S*I/N      -b            S*I/N       S, I
    (1 - e)*k*E   (1 - e)*k     E           E
    L             L             1           none

`rows` multiplies every equation out, so the second of these comes as k*E and -e*k*E. `shares` joins them again.
Whether a term is a gain or a loss is read from its `size`, and so at the model's values.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import permutations
from math import isnan, nan, prod

import sympy as sp

from epiaudit.core.algebra import blocks, symbols, tidy
from epiaudit.core.errors import PaperError
from epiaudit.core.model import Model, Values, per_form
from epiaudit.core.normal_form import apart, summands

States = frozenset[sp.Symbol]
Product = tuple[sp.Expr, sp.Expr, States]  # the coefficient, shape and drivers of a summand
TINY, HUGE = 1e-12, 1e100  # a factor exp(1000) counts as HUGE, so that sizes stay finite


@dataclass(frozen=True)
class Term:
    """A coefficient times a shape. Two terms are equal if their formulas are."""

    parts: frozenset[sp.Expr]  # the summands of the coefficient
    shape: sp.Expr
    size: float = field(compare=False)  # the coefficient at the model's values, with the sign of the whole term
    drivers: States = field(compare=False)  # the compartments without which it is zero

    def __neg__(self) -> "Term":
        return Term(frozenset(-part for part in self.parts), self.shape, -self.size, self.drivers)

    def with_shape(self, shape: sp.Expr) -> "Term":
        """The same coefficient on another shape, to look for among other terms."""
        return Term(self.parts, shape, self.size, self.drivers)

    @property
    def coefficient(self) -> sp.Expr:
        return tidy(sp.Add(*self.parts)) if len(self.parts) > 1 else next(iter(self.parts))

    @property
    def number(self) -> sp.Expr:
        """The numerical factor of the coefficient: -2 for -2*b."""
        return self.coefficient.as_coeff_Mul()[0]

    @cached_property
    def parameters(self) -> frozenset[sp.Symbol]:
        """Those of the coefficient: b and N for b/N, where N is a parameter."""
        return frozenset().union(*map(symbols, self.parts))

    @property
    def multipliers(self) -> frozenset[sp.Symbol]:
        """Its parameters, without those that only divide it: b for b/N."""
        above = [factor for part in self.parts for factor in _numerator(part)]
        return frozenset().union(*map(symbols, above))

    def related(self, other: "Term") -> bool:
        """Could one be a share of the other, as p*k is of k? The parameters of their parts decide."""
        return any(symbols(a) <= symbols(b) or symbols(b) <= symbols(a) for a in self.parts for b in other.parts)


Rows = dict[sp.Symbol, list[Term]]


@lru_cache(maxsize=64)
def rows(model: Model, infected: States) -> Rows:
    """The terms of each equation, by compartment. A bracket that vanishes with infection, as 1 - exp(-I), is kept."""
    found = {}
    for x, products in _products(model, infected).items():
        found[x] = _at_values(products, model.values)
        if any(isnan(term.size) for term in found[x]):
            raise PaperError(f"equations.{x}: not a real number at the file's values (a root or log of a negative?)")
    return found


def terms_of(model: Model, found: Iterable[sp.Expr]) -> list[Term]:
    """The terms of these summands."""
    states = frozenset(model.states)
    return _at_values([_product(summand, states) for summand in found], model.values)


def shares(found: Iterable[Term]) -> list[Term]:
    """The terms, each joined with the shares that are taken off it.

    b*I and -e*b*I become the one gain b*(1 - e)*I if e is at most 1. b*I and -g*I stay a gain and a loss.
    """
    by_shape: dict[sp.Expr, list[Term]] = {}
    for term in found:
        by_shape.setdefault(term.shape, []).append(term)
    return [term for alike in by_shape.values() for term in _reduced(alike)]


def _reduced(alike: list[Term]) -> list[Term]:
    """Terms of one shape, each joined with those that take a share of it away."""
    links = [(i, j) for i, j in permutations(range(len(alike)), 2) if _takes_share(alike[j], alike[i])]
    if not links:
        return alike
    groups = sorted(blocks(len(alike), links + [(j, i) for i, j in links]))
    return [_sum([alike[i] for i in group]) for group in groups]


def _takes_share(share: Term, whole: Term) -> bool:
    """Is `share` minus a fraction of `whole`? It has further parameters, the other sign, and no greater size."""
    if (share.size > 0) == (whole.size > 0) or not whole.parameters < share.parameters:
        return False
    return abs(share.size) <= abs(whole.size) * (1 + 1e-9) and (bool(whole.parameters) or whole.number == -share.number)


def _sum(group: Sequence[Term]) -> Term:
    whole, size = min(group, key=lambda term: len(term.parameters)), sum(term.size for term in group)
    if not abs(size) > 1e-9 * abs(whole.size):  # 1 - p keeps its sign at p = 1
        size = TINY * whole.size
    return replace(whole, parts=frozenset().union(*(term.parts for term in group)), size=size)


def never_below_zero(shape: sp.Expr) -> bool:
    """True if each factor of a shape is provably non-negative at positive states."""
    factors = [factor for factor in sp.Mul.make_args(shape) if not factor.is_Symbol]
    return all(map(_is_nonnegative, factors))


@lru_cache(maxsize=1024)
def _is_nonnegative(factor: sp.Expr) -> bool:
    return bool(factor.xreplace({s: sp.Symbol(s.name, positive=True) for s in symbols(factor)}).is_nonnegative)


@per_form
def _products(model: Model, infected: States) -> dict[sp.Symbol, list[Product]]:
    states = frozenset(model.states)
    return {x: [_product(summand, states) for summand in _rejoined(f, infected)] for x, f in model.rhs.items()}


def _product(summand: sp.Expr, states: States) -> Product:
    coefficient, shape = apart(summand, states)
    return coefficient, shape, frozenset().union(*(zeros(factor, states) for factor in _numerator(shape)))


def _numerator(product: sp.Expr) -> list[sp.Expr]:
    return [factor for factor in sp.Mul.make_args(product) if not factor.as_base_exp()[1].is_negative]


def zeros(factor: sp.Expr, states: States) -> States:
    """The compartments without which `factor` is zero. A denominator never is."""
    if factor.as_base_exp()[1].is_negative:
        return frozenset()
    return frozenset(x for x in symbols(factor) & states if factor.xreplace({x: sp.S.Zero}) == 0)


def _at_values(products: Iterable[Product], values: Values) -> list[Term]:
    found = []
    for coefficient, shape, drivers in products:
        # A size of 0 would be neither a gain nor a loss, so it gives way to a tiny one with the written sign.
        size = _size(coefficient, values) or 1e-300 * float(coefficient.as_coeff_Mul()[0])
        found.append(Term(frozenset([coefficient]), shape, -size if _size(shape, values) < 0 else size, drivers))
    return sorted(found, key=lambda term: (sorted(x.name for x in term.drivers), term.size))


def _size(expr: sp.Expr, values: Values) -> float:
    """The value of a product. A compartment, or a parameter at zero, counts as tiny, so that it keeps its sign."""
    if expr.is_Symbol:
        return values.get(expr.name) or TINY
    if expr.is_Atom:
        return float(expr) if expr.is_extended_real else nan
    if expr.is_Mul:
        return prod(_size(factor, values) for factor in expr.args)
    return _precise_size(expr, tuple((s, _size(s, values)) for s in symbols(expr)))


@lru_cache(maxsize=4096)
def _precise_size(expr: sp.Expr, point: tuple[tuple[sp.Symbol, float], ...]) -> float:
    """In 40 digits, since 1 - exp(-b*I) is to keep its sign."""
    value = expr.xreplace({s: sp.Float(size, 40) for s, size in point}).evalf()
    return max(-HUGE, min(float(value), HUGE)) if value.is_real else nan


def _rejoined(f: sp.Expr, infected: States) -> list[sp.Expr]:
    """The summands of f, with b*S and -b*S*exp(-I) joined again into b*S*(1 - exp(-I))."""
    found = list(summands(f))
    for summand in summands(f):
        carrying = [factor for factor in sp.Mul.make_args(summand) if symbols(factor) & infected]
        lasting = sp.Mul(*(factor for factor in carrying if not zeros(factor, infected)))
        if lasting != 1 and _has_plainer(summand, found):
            found = _joined_with_partner(summand, lasting, found, infected)
    return found


def _has_plainer(summand: sp.Expr, found: list[sp.Expr]) -> bool:
    own = symbols(summand)
    return any(symbols(other) <= own and other != summand for other in found)


def _joined_with_partner(summand: sp.Expr, lasting: sp.Expr, found: list[sp.Expr], infected: States) -> list[sp.Expr]:
    """`found`, with `summand` joined to the partner that cancels it when no one is infected.

    For the summand -b*S*exp(-I), `lasting` is exp(-I), its `start` at I = 0 is 1, and -b*S is `left`. The partner is
    b*S. Where rates are numbers, the partner may have merged with a like term, as 3*S is 2*S + S; that rest is kept.
    """
    start = lasting.xreplace(dict.fromkeys(symbols(lasting) & infected, sp.S.Zero))
    if start.is_finite is False:
        return found
    left = summand / lasting * start
    for other in found:
        if other.as_coeff_Mul()[1] != left.as_coeff_Mul()[1]:
            continue
        if other == -left or (symbols(left).isdisjoint(infected) and other / left < 0):
            joined = sp.Mul(*sp.Mul.make_args(-left), 1 - lasting / start)
            return [term for term in (*found, joined, other + left) if term not in (summand, other, 0)]
    return found
