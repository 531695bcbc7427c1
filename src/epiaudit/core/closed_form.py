"""The spectral radius of F V^-1 in closed form, without inverting V.

Write F = U W, where each column of U is one way to enter the infected compartments: a route. Solving V w = U gives
the time w that such a case spends in each compartment, by substitution along V's blocks. W w is then a small matrix
with the same non-zero eigenvalues as F V^-1. Its radius has a closed form if it is 1 x 1, 2 x 2 or one cycle.

The SEI model has one route: every case starts in E, so U = (1, 0), and W = (0, b*L/m). A case spends 1/(k + m) in E
and k/(k + m)/g in I, so R0 = W w = b*L/m * k/(k + m)/g.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import product

import sympy as sp

from epiaudit.core.algebra import blocks, determinant, length, small, symbols, tidy

Sparse = dict[tuple[int, int], sp.Expr]
Vector = dict[int, sp.Expr]  # its non-zero entries
MAX_SIZE = 6000  # operations in the formula; nobody reads a longer one
MAX_ROUTES = 12


@dataclass(frozen=True)
class ClosedForm:
    """A reproduction number, in full and with short names for its pieces."""

    formula: sp.Expr  # in the parameters: L*b*k/(g*m*(k + m))
    named: sp.Expr  # the same, in the pieces: L*b*k/(g*m*k_E)
    pieces: dict[sp.Symbol, sp.Expr]  # each in the parameters and earlier pieces: {k_E: k + m}
    v: Sparse  # V, with those names on its diagonal
    generations: int  # infections in one cycle: 2 for host to vector to host


@dataclass(frozen=True)
class _Route:
    """One way to be infected."""

    enters: Vector  # a column of U: the share of its cases that start in each compartment
    caused_by: Vector  # the matching row of W: the rate at which each compartment makes such cases


@dataclass(frozen=True)
class _Names:
    """Short names for the pieces of a formula."""

    taken: set[str]
    pieces: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)

    def give(self, label: str, expr: sp.Expr) -> sp.Expr:
        if expr.is_Atom:
            return expr
        while label in self.taken:
            label += "_"
        self.taken.add(label)
        name = sp.Symbol(label, positive=True)
        self.pieces[name] = expr
        return name


class _NoClosedForm(Exception):
    """There is no closed form, or none that is short enough."""


def closed_form(f: Sparse, v: Sparse, states: tuple[sp.Symbol, ...]) -> ClosedForm | None:
    """The spectral radius of F V^-1; None where it has no closed form within reach."""
    routes = _routes(f)
    if len(routes) > MAX_ROUTES:
        return None
    names = _Names({s.name for entry in (*f.values(), *v.values()) for s in symbols(entry)})
    v = {(i, j): names.give(f"k_{states[i]}", entry) if i == j else entry for (i, j), entry in sorted(v.items())}
    try:
        named, generations = _radius(_small_matrix(routes, v, states, names), names)
        return ClosedForm(_written_out(named, names.pieces), named, names.pieces, v, generations)
    except _NoClosedForm:
        return None


def _routes(f: Sparse) -> list[_Route]:
    """The rows of F that are multiples of each other are one route."""
    rows: dict[int, Vector] = {}
    for (i, j), entry in sorted(f.items()):
        rows.setdefault(i, {})[j] = sp.factor_terms(entry)
    multiples: dict[frozenset, Vector] = {}
    for i, row in rows.items():
        common, rates = _common_factor(row)
        multiples.setdefault(frozenset(rates.items()), {})[i] = common
    found = []
    for pattern, factors in multiples.items():
        common, enters = _common_factor(factors)
        found.append(_Route(enters, {j: common * rate for j, rate in pattern}))
    return found


def _common_factor(vector: Vector) -> tuple[sp.Expr, Vector]:
    """The factors that all entries have, and the vector without them."""
    common = sp.Mul(*set.intersection(*(set(sp.Mul.make_args(entry)) for entry in vector.values())))
    return common, {i: entry / common for i, entry in vector.items()}


def _small_matrix(routes: list[_Route], v: Sparse, states: tuple[sp.Symbol, ...], names: _Names) -> sp.Matrix:
    """W V^-1 U: the cases by each route (row) that one case by each route (column) causes."""
    k = sp.zeros(len(routes))
    for g, route in enumerate(routes):
        suffix = f"__{g + 1}" if len(routes) > 1 else ""
        time = _time_spent(route.enters, v, [f"w_{x}{suffix}" for x in states], names)
        for h, other in enumerate(routes):
            k[h, g] = sp.factor_terms(_dot(other.caused_by.items(), time))
    return k


def _dot(entries: Iterable[tuple[int, sp.Expr]], vector: Vector) -> sp.Expr:
    return sp.Add(*(entry * vector[j] for j, entry in entries if j in vector))


def _time_spent(enters: Vector, v: Sparse, labels: list[str], names: _Names) -> Vector:
    """Solve V w = `enters`, one block of V after another. In a long chain, each w gets a name."""
    order = blocks(len(labels), v)
    long = len(labels) > 4 or len(order) < len(labels)
    time: Vector = {}
    for block in order:
        inflow = [enters.get(i, 0) + _dot(_arrivals(v, i, time), time) for i in block]
        if all(flow == 0 for flow in inflow):
            continue
        for i, stay in zip(block, _solve_block(v, block, inflow, names), strict=True):
            time[i] = names.give(labels[i], stay) if long else stay
    return time


def _arrivals(v: Sparse, i: int, sources: Iterable[int]) -> list[tuple[int, sp.Expr]]:
    """The rate from each of `sources` into compartment i."""
    return [(j, -v[i, j]) for j in sources if (i, j) in v]


def _solve_block(v: Sparse, block: list[int], inflow: list[sp.Expr], names: _Names) -> list[sp.Expr]:
    """By Cramer's rule, with the determinant named."""
    matrix = sp.Matrix([[v.get((i, j), 0) for j in block] for i in block])
    if len(block) == 1:
        return [inflow[0] / matrix[0]]
    if not small(matrix):
        raise _NoClosedForm
    whole = determinant(matrix)
    if length(whole) > 300:
        raise _NoClosedForm
    scale = names.give("D", sp.factor_terms(whole.expand()))
    return [_cramer(matrix, inflow, column) / scale for column in range(len(block))]


def _cramer(matrix: sp.Matrix, right: list[sp.Expr], j: int) -> sp.Expr:
    """Entry j of adj(matrix) right."""
    total = sp.S.Zero
    for i, entry in enumerate(right):
        if entry != 0:
            cofactor = (-1) ** (i + j) * determinant(matrix.minor_submatrix(i, j))
            total += tidy(cofactor) * entry
    return total


def _radius(k: sp.Matrix, names: _Names) -> tuple[sp.Expr, int]:
    """The spectral radius of k, which is non-negative, and the infections in a cycle.

    For one cycle through n routes, it is the nth root of the product of the entries. For any other 2 x 2 matrix, it is
    the larger root of the characteristic polynomial.
    """
    links = [(i, j) for i, j in product(range(k.rows), repeat=2) if k[i, j] != 0]
    if len(links) == k.rows and len(blocks(k.rows, links)) == 1:
        return _root(sp.Mul(*(k[link] for link in links)), k.rows), k.rows
    if k.rows != 2:
        raise _NoClosedForm
    a, b, c, d = (names.give(f"K_{i + 1}{j + 1}", k[i, j]) for i, j in product((0, 1), repeat=2))
    return (a + d + _root((a - d) ** 2 + 4 * b * c, 2)) / 2, 1


def _root(expr: sp.Expr, order: int) -> sp.Expr:
    """One radical sign over the whole expression, where SymPy would give each factor its own."""
    return expr if order == 1 else sp.Pow(expr, sp.Rational(1, order), evaluate=False)


def _written_out(named: sp.Expr, pieces: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """`named` in the parameters alone. Its size is counted first."""
    sizes: dict[sp.Symbol, int] = {}

    def size(expr: sp.Expr) -> int:
        return sum(sizes.get(node, 1) for node in sp.preorder_traversal(expr))

    for name, piece in pieces.items():
        sizes[name] = size(piece)
    if size(named) > MAX_SIZE:
        raise _NoClosedForm
    full: dict[sp.Symbol, sp.Expr] = {}
    for name, piece in pieces.items():
        full[name] = piece.xreplace(full)
    if named.is_Pow and named.exp.is_Rational and named.exp.p == 1:
        return _root(named.base.xreplace(full), named.exp.q)
    return named.xreplace(full)
