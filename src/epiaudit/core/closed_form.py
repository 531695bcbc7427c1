"""The spectral radius of F V^-1 in closed form, without inverting V.

Write F = U W, where each column of U is one way to enter the infected compartments. Solving V w = U gives the
time w that such a case spends in each compartment, by substitution along V's blocks. W w is then a small matrix
with the same non-zero eigenvalues as F V^-1. Its radius has a closed form if it is 1 x 1, 2 x 2 or one cycle.
"""

from dataclasses import dataclass

import sympy as sp

from epiaudit.core.algebra import blocks, determinant, length, small, tidy

Sparse = dict[tuple[int, int], sp.Expr]
MAX_SIZE = 6000  # operations in the formula; nobody reads a longer one


@dataclass(frozen=True)
class ClosedForm:
    formula: sp.Expr  # in the parameters
    named: sp.Expr  # the same, in the pieces
    pieces: dict[sp.Symbol, sp.Expr]  # each in the parameters and earlier pieces
    v: Sparse  # with its diagonal named
    generations: int  # infections in one cycle: 2 for host to vector to host


def closed_form(f: Sparse, v: Sparse, states: tuple[sp.Symbol, ...]) -> ClosedForm | None:
    n, entries = len(states), _entries(f)
    if len(entries) > 12:
        return None
    taken = {s.name for entry in (*f.values(), *v.values()) for s in entry.free_symbols}
    pieces: dict[sp.Symbol, sp.Expr] = {}

    def name(label: str, expr: sp.Expr) -> sp.Expr:
        if expr.is_Atom:
            return expr
        while label in taken:
            label += "_"
        taken.add(label)
        symbol = sp.Symbol(label, positive=True)
        pieces[symbol] = expr
        return symbol

    v = {(i, j): name(f"k_{states[i]}", e) if i == j else e for (i, j), e in sorted(v.items())}
    order, k = blocks(n, v), sp.zeros(len(entries))
    long = n > 4 or any(len(block) > 1 for block in order)
    for g, (enters, _) in enumerate(entries):
        suffix = f"__{g + 1}" if len(entries) > 1 else ""
        time: dict[int, sp.Expr] = {}
        for block in order:
            inflow = [enters.get(i, 0) + sum(-v[i, j] * time[j] for j in time if (i, j) in v) for i in block]
            if any(flow != 0 for flow in inflow):
                inner = sp.Matrix([[v.get((i, j), 0) for j in block] for i in block])
                if len(block) == 1:
                    stays = [inflow[0] / inner[0]]
                elif not small(inner) or length(whole := determinant(inner)) > 300:
                    return None
                else:
                    scale = name("D", sp.factor_terms(whole.expand()))
                    stays = [_cramer(inner, inflow, column) / scale for column in range(len(block))]
                for i, stay in zip(block, stays, strict=True):
                    time[i] = name(f"w_{states[i]}{suffix}", stay) if long else stay
        for h, (_, infects) in enumerate(entries):
            k[h, g] = sp.factor_terms(sum(rate * time.get(j, 0) for j, rate in infects.items()))
    links = [(i, j) for i in range(k.rows) for j in range(k.rows) if k[i, j] != 0]
    if len(links) == k.rows and len(blocks(k.rows, links)) == 1:
        named, generations = _root(sp.Mul(*(k[link] for link in links)), k.rows), k.rows
    elif k.rows == 2:
        a, b, c, d = (name(f"K_{i + 1}{j + 1}", k[i, j]) for i in (0, 1) for j in (0, 1))
        named, generations = (a + d + _root((a - d) ** 2 + 4 * b * c, 2)) / 2, 1
    else:
        return None
    formula = _written_out(named, pieces)
    return None if formula is None else ClosedForm(formula, named, pieces, v, generations)


def _cramer(matrix: sp.Matrix, right: list[sp.Expr], j: int) -> sp.Expr:
    """Entry j of adj(matrix) right."""
    return sp.Add(
        *(tidy((-1) ** (i + j) * determinant(matrix.minor_submatrix(i, j))) * b for i, b in enumerate(right) if b != 0)
    )


def _entries(f: Sparse) -> list[tuple[dict[int, sp.Expr], dict[int, sp.Expr]]]:
    """Group the rows of F that are multiples of each other: (a column of U, the matching row of W)."""
    groups: dict[frozenset, dict[int, sp.Expr]] = {}
    for i in sorted({i for i, _ in f}):
        row = {j: sp.factor_terms(entry) for (k, j), entry in sorted(f.items()) if k == i}
        common = sp.Mul(*set.intersection(*(set(sp.Mul.make_args(entry)) for entry in row.values())))
        groups.setdefault(frozenset((j, entry / common) for j, entry in row.items()), {})[i] = common
    found = []
    for rates, enters in groups.items():
        shared = sp.Mul(*set.intersection(*(set(sp.Mul.make_args(share)) for share in enters.values())))
        found.append(({i: share / shared for i, share in enters.items()}, {j: shared * rate for j, rate in rates}))
    return found


def _root(expr: sp.Expr, order: int) -> sp.Expr:
    """One radical sign over the whole expression, where SymPy would give each factor its own."""
    return expr if order == 1 else sp.Pow(expr, sp.Rational(1, order), evaluate=False)


def _written_out(named: sp.Expr, pieces: dict[sp.Symbol, sp.Expr]) -> sp.Expr | None:
    full: dict[sp.Symbol, sp.Expr] = {}
    size: dict[sp.Symbol, int] = {}

    def measure(expr: sp.Expr) -> int:
        return sum(size.get(node, 1) for node in sp.preorder_traversal(expr))

    for symbol, piece in pieces.items():
        size[symbol] = measure(piece)
    if measure(named) > MAX_SIZE:
        return None
    for symbol, piece in pieces.items():
        full[symbol] = piece.xreplace(full)
    if named.is_Pow and named.exp.is_Rational and named.exp.p == 1:
        return _root(named.base.xreplace(full), named.exp.q)
    return named.xreplace(full)
