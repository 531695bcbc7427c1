"""Symbolic tools that the analyses share. Each is bounded by the size of its input, so its answer repeats."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache, lru_cache
from graphlib import TopologicalSorter
from itertools import chain, product
from math import comb, prod

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import connected_components
from sympy.polys import polyconfig

Gradient = dict[sp.Symbol, sp.Expr]
MAX_TERMS = 5000
_UNDEFINED = frozenset([sp.nan, sp.zoo, sp.oo, -sp.oo])

# SymPy factors from images at random points, by default among -1, 0 and 1. Those often split by chance, and lifting
# such factors takes minutes. Larger points hardly ever do. The result is the same either way.
for _key, _value in {"EEZ_NUMBER_OF_TRIES": 1, "EEZ_MODULUS_STEP": 20, "EEZ_NUMBER_OF_CONFIGS": 6}.items():
    polyconfig.setup(_key, _value)


@lru_cache(maxsize=50_000)
def symbols(expr: sp.Expr) -> frozenset[sp.Symbol]:
    """`free_symbols`, remembered: a total of many compartments recurs in every term."""
    return frozenset([expr]) if expr.is_Symbol else frozenset().union(*map(symbols, expr.args))


def length(expr: sp.Expr) -> int:
    """At most how many terms `expr` has, multiplied out over one denominator. It is counted, not multiplied out."""
    top, below, inner = _length(expr)
    return max(top, _multiplied(below), inner)


@lru_cache(maxsize=20_000)
def _length(expr: sp.Expr) -> tuple[int, Counter, int]:
    """The terms of the numerator, the factors of the denominator, and the longest argument of a function."""
    if expr.is_Pow and expr.exp.is_Integer:
        (top, below, inner), n = _length(expr.base), abs(int(expr.exp))
        if expr.exp < 0:
            return comb(_multiplied(below) + n - 1, n), Counter({expr.base: n}), inner
        return comb(top + n - 1, n), Counter({base: n * k for base, k in below.items()}), inner
    if not (expr.is_Add or expr.is_Mul):
        return 1, Counter(), max(map(length, expr.args), default=1)
    tops, belows, inners = zip(*map(_length, expr.args), strict=True)
    common: Counter = Counter()
    for below in belows:
        common = common + below if expr.is_Mul else common | below
    top = prod(tops) if expr.is_Mul else sum(t * _multiplied(common - b) for t, b in zip(tops, belows, strict=True))
    return min(top, 10**9), common, max(inners)


def _multiplied(factors: Counter) -> int:
    return min(prod(comb(_length(base)[0] + n - 1, n) for base, n in factors.items()), 10**9)


def small(matrix: sp.Matrix) -> bool:
    """Is a determinant in reach? It has at most as many terms as there are ways to pick an entry from each row."""
    return matrix.rows <= 10 and prod(sum(entry != 0 for entry in row) for row in matrix.tolist()) <= 20_000


def determinant(matrix: sp.Matrix) -> sp.Expr:
    """By minors, which keeps the brackets and suits a sparse matrix."""
    rows = matrix.tolist()

    @cache
    def minor(columns: tuple[int, ...]) -> sp.Expr:
        if not columns:
            return sp.S.One
        row = rows[-len(columns)]
        return sp.Add(
            *((-1) ** k * row[j] * minor(columns[:k] + columns[k + 1 :]) for k, j in enumerate(columns) if row[j] != 0)
        )

    return minor(tuple(range(len(rows))))


def terms(expr: sp.Expr, opens: Callable[[sp.Expr, sp.Expr], bool] = lambda total, term: True) -> list[sp.Expr]:
    """The additive terms of `expr`, multiplying out each bracket that `opens(bracket, term)`. Nothing cancels.

    These are plain expressions. `normal_form.summands` also adds like terms, and `terms.Term` is one taken apart.
    """
    found = []
    for term in sp.Add.make_args(expr):
        choices = [terms(f, opens) if f.is_Add and opens(f, term) else [f] for f in sp.Mul.make_args(term)]
        size = prod(map(len, choices))
        found += [sp.Mul(*factors) for factors in product(*choices)] if 1 < size <= MAX_TERMS else [term]
    return [term for term in found if term != 0]


@lru_cache(maxsize=20_000)
def uncancelled(expr: sp.Expr) -> sp.Expr:
    """The size that `expr` would have if nothing in it cancelled: the scale of its rounding error."""
    if expr.is_Add or expr.is_Mul:
        return expr.func(*map(uncancelled, expr.args))
    return abs(expr) if expr.is_Atom else sp.Abs(expr, evaluate=False)


def times(*factors: sp.Expr) -> sp.Expr:
    """Their product. SymPy is slow to multiply by 0, 1 and -1, and most products in a large model are such."""
    rest = [factor for factor in factors if factor is not sp.S.One and factor is not sp.S.NegativeOne]
    if any(factor is sp.S.Zero for factor in rest) and _UNDEFINED.isdisjoint(chain(*map(sp.Mul.make_args, rest))):
        return sp.S.Zero
    if len(rest) != 1:
        return sp.Mul(*factors)
    return -rest[0] if sum(factor is sp.S.NegativeOne for factor in factors) % 2 else rest[0]


def is_loss(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def gradients(
    exprs: Iterable[sp.Expr], variables: Collection[sp.Symbol], at: Mapping[sp.Symbol, sp.Expr] | None = None
) -> list[Gradient]:
    """The non-zero partial derivatives of each expression at the point `at`.

    One forward pass gives them all, and substitutes as it goes, so the cost is linear in the model's size.
    """
    point, wanted = at or {}, set(variables)
    memo: dict[sp.Expr, tuple[sp.Expr, Gradient]] = {}

    def visit(node: sp.Expr) -> tuple[sp.Expr, Gradient]:
        if not node.args:
            return point.get(node, node), {node: sp.S.One} if node in wanted else {}
        if node not in memo:
            values, slopes = zip(*map(visit, node.args), strict=True)
            memo[node] = (times if node.is_Mul else node.func)(*values), _chain(node, values, slopes)
        return memo[node]

    return [visit(expr)[1] for expr in exprs]


def _chain(node: sp.Expr, values: tuple[sp.Expr, ...], slopes: tuple[Gradient, ...]) -> Gradient:
    """The chain rule: the gradient of `node`, from the values and the gradients of its arguments."""
    if isinstance(node, sp.Max | sp.Min) and node.func(*values) in values:
        return _at_kink(node, values, slopes)
    parts: dict[sp.Symbol, list[sp.Expr]] = {}
    for i, slope in enumerate(slopes):
        outer = _partial(node, values, i) if slope else 0
        if outer != 0:
            for x, inner in slope.items():
                parts.setdefault(x, []).append(times(outer, inner))
    totals = {x: sp.Add(*summands) for x, summands in parts.items()}
    return {x: total for x, total in totals.items() if total != 0}


def _at_kink(node: sp.Expr, values: tuple[sp.Expr, ...], slopes: tuple[Gradient, ...]) -> Gradient:
    """Of a max or min. Where arguments tie, as in max(0, I) at I = 0, it is the slope into the positive orthant."""
    tied = [slope for value, slope in zip(values, slopes, strict=True) if value == node.func(*values)]
    return {x: node.func(*(other.get(x, 0) for other in tied)) for slope in tied for x in slope}


def _partial(node: sp.Expr, values: tuple[sp.Expr, ...], i: int) -> sp.Expr:
    """The derivative of the operation of `node` by its argument i, at `values`."""
    if node.is_Add:
        return sp.S.One
    if node.is_Mul:
        return times(*values[:i], *values[i + 1 :])
    if node.is_Pow and i == 0:
        return values[1] * values[0] ** (values[1] - 1)
    z = sp.Dummy(real=True)
    return node.func(*values[:i], z, *values[i + 1 :]).diff(z).subs(z, values[i])


def blocks(size: int, links: Iterable[tuple[int, int]]) -> list[list[int]]:
    """Strongly connected blocks of a matrix with entries at `links` (row, column), each after those that feed it.

    A column feeds a row. With entries at (0, 1), (1, 0) and (0, 2), the blocks are [2] and then [0, 1]. In that order
    the matrix is block triangular, so its eigenvalues are those of the blocks.
    """
    return [list(block) for block in _blocks(size, frozenset(links))]


@lru_cache(maxsize=256)
def _blocks(size: int, links: frozenset[tuple[int, int]]) -> list[list[int]]:
    pattern = np.eye(size, dtype=bool)
    for link in links:
        pattern[link] = True
    labels = connected_components(pattern, connection="strong")[1]
    members = {k: np.flatnonzero(labels == k).tolist() for k in dict.fromkeys(labels.tolist())}
    feeders = {}
    for k, rows in members.items():
        columns = pattern[rows].any(axis=0)
        feeders[k] = sorted(set(labels[columns].tolist()) - {k})
    return [members[k] for k in TopologicalSorter(feeders).static_order()]


def factored(expr: sp.Expr) -> sp.Expr:
    """`expr` in irreducible factors, but for a factor that is too long to try."""
    if expr.is_Atom or length(expr) > MAX_TERMS:
        return expr
    return sp.Mul(
        *(sp.factor(f) if _factorable(f.as_base_exp()[0]) else f for f in sp.Mul.make_args(sp.together(expr)))
    )


def _factorable(expr: sp.Expr) -> bool:
    """Factoring is slow in many symbols, unless the degree is low."""
    count = len(expr.free_symbols)
    if not expr.is_Add or length(expr) * count > 400 or steep(expr):
        return False
    return count <= 8 or max(len(term.free_symbols) for term in terms(expr) or [sp.S.Zero]) <= 3


def steep(expr: sp.Expr) -> bool:
    """Has it a high power? To SymPy's polynomials, exp(123*x/1000) is one of degree 123, and they store every term."""
    exponents = (term for power in expr.atoms(sp.Pow, sp.exp) for term in terms(power.as_base_exp()[1]))
    return any(abs(sp.numer(term.as_coeff_Mul()[0])) > 12 for term in exponents)


@lru_cache(maxsize=4096)
def tidy(expr: sp.Expr) -> sp.Expr:
    """The factored form, where it is in reach and no longer."""
    return _with_natural_signs(min(factored(expr), expr, key=sp.count_ops))


def _with_natural_signs(expr: sp.Expr) -> sp.Expr:
    """(1 - e)*(1 - f), not (e - 1)*(f - 1); and (b - a)/c, not -(a - b)/c."""
    factors = sp.Mul.make_args(expr)
    differences = [f for f in factors if f.is_Add and any(map(is_loss, f.args))]
    flipped = {f for f in differences if f.as_coeff_Add()[0] < 0}
    minus_is_left = is_loss(expr) != len(flipped) % 2
    if differences and minus_is_left:
        flipped ^= {min(differences, key=lambda f: f in flipped)}
    if not flipped:
        return expr
    return sp.Mul((-1) ** len(flipped), *(-f if f in flipped else f for f in factors))


def never_negative(expr: sp.Expr, fractions: Collection[str] = ()) -> bool:
    """True if `expr` is provably non-negative for positive symbols and fractions in (0, 1); False proves nothing.

    A fraction p is written q/(1 + q) with q positive. Then the signs of the expanded coefficients decide.
    """
    return _provably(lambda form: form.is_nonnegative, expr, fractions)


def always_positive(expr: sp.Expr, fractions: Collection[str] = ()) -> bool:
    """As `never_negative`, but zero will not do: max(0, a - b) and (a - b)^2 fail."""
    return _provably(lambda form: form.is_positive, expr, fractions)


def _provably(has_sign: Callable[[sp.Expr], bool | None], expr: sp.Expr, fractions: Collection[str]) -> bool:
    positive = {s: sp.Symbol(s.name, positive=True) for s in expr.free_symbols}
    expr = expr.xreplace({s: q / (1 + q) if s.name in fractions else q for s, q in positive.items()})
    if has_sign(expr):
        return True
    expr = sp.together(expr)
    if length(expr) > MAX_TERMS:
        return bool(has_sign(expr))
    top, bottom = sp.fraction(expr)
    return bool(has_sign(sp.expand(top) / sp.expand(bottom)))
