"""Local stability of the disease-free equilibrium, from the Jacobian.

With the infected compartments first, the Jacobian there is block triangular:

    J = | F - V   0   |
        | *       J_u |

So its eigenvalues are those of F - V and those of J_u, the uninfected block. If J_u is stable and the hypotheses of
the next generation method hold, the equilibrium is stable for R0 < 1 and unstable for R0 > 1.

There are three ways to see it here. `growth_rate` computes the eigenvalues at given values, without F, V or R0.
`characteristic_factors` and `routh_hurwitz` give the conditions as formulas. `proof_steps` proves the hypotheses.
"""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import sympy as sp

from epiaudit.core.algebra import (
    MAX_TERMS,
    always_positive,
    blocks,
    determinant,
    is_loss,
    length,
    never_negative,
    small,
    terms,
)
from epiaudit.core.closed_form import Sparse
from epiaudit.core.disease_free import DiseaseFree, disease_free
from epiaudit.core.errors import PaperError
from epiaudit.core.model import Model, Values, per_form
from epiaudit.core.next_generation import Branch, linearised, next_generation, submatrix
from epiaudit.core.numeric import evaluate_matrix


def jacobian(model: Model) -> Sparse:
    """The non-zero entries of the Jacobian at the disease-free equilibrium."""
    return _jacobian(model, disease_free(model))


@per_form
def _jacobian(model: Model, dfe: DiseaseFree) -> Sparse:
    return linearised(model.rhs, model.states, dfe.formulas)


def spectrum(matrix: np.ndarray, turnover: np.ndarray) -> np.ndarray:
    """Eigenvalues, block by block, because a chain of equal rates makes those of the whole matrix ill-conditioned.

    A real part that is rounding noise beside the block's rates is zero. `turnover` is the rate at which each
    compartment's members are replaced, which the matrix does not show where gains and losses cancel.
    """
    found = [np.zeros(0)]
    for part in blocks(len(matrix), ((i, j) for i, j in np.argwhere(matrix).tolist())):
        z = np.linalg.eigvals(matrix[np.ix_(part, part)])
        noise = 1e-13 * max(np.abs(z).max(), turnover[part].max())
        found.append(np.where(np.abs(z.real) > noise, z, z - z.real))
    return np.concatenate(found)


def eigenvalues(model: Model, values: Values) -> np.ndarray:
    """Those of the Jacobian at the disease-free equilibrium."""
    entries, point, size = jacobian(model), disease_free(model).at(values), len(model.states)
    matrix = evaluate_matrix(entries, size, point)
    if not np.isfinite(matrix).all():
        culprit = model.states[np.argwhere(~np.isfinite(matrix))[0, 0]]
        raise PaperError(f"equations.{culprit}: has no finite slope at the disease-free state")
    rates = {(i, j): sp.Add(*filter(is_loss, terms(entry))) for (i, j), entry in entries.items() if i == j}
    return spectrum(matrix, np.abs(evaluate_matrix(rates, size, point).diagonal()))


def growth_rate(model: Model, values: Values) -> float:
    """The largest real part among the eigenvalues. Negative is stable; zero but for rounding is exactly 0.

    Every compartment counts. A count of deaths or a constant total adds an eigenvalue 0, so the result is then 0 for
    R0 < 1 too.
    """
    return float(eigenvalues(model, values).real.max())


@dataclass(frozen=True)
class Factor:
    """The characteristic polynomial of one block of the Jacobian."""

    states: tuple[sp.Symbol, ...]
    coefficients: tuple[sp.Expr, ...]  # from the leading 1 down
    exits: dict[sp.Symbol, sp.Expr]  # what each name k_x in them stands for: minus the diagonal entry of x


def characteristic_factors(model: Model) -> list[Factor] | None:
    """det(z - J), as one factor per strongly connected block. None where that is out of reach."""
    entries = jacobian(model)
    parts = sorted(blocks(len(model.states), entries))
    matrices = [_dense(entries, part) for part in parts]
    if not all(small(matrix - sp.diag(*matrix.diagonal()) + sp.eye(matrix.rows)) for matrix in matrices):
        return None
    return [_factor(matrix, [model.states[i] for i in part]) for matrix, part in zip(matrices, parts, strict=True)]


def _dense(entries: Sparse, block: list[int]) -> sp.Matrix:
    return sp.Matrix([[entries.get((i, j), 0) for j in block] for i in block])


def _factor(matrix: sp.Matrix, states: list[sp.Symbol]) -> Factor:
    """Each entry has a short name while the polynomial is formed, so that it is not multiplied out."""
    exits = {sp.Symbol(f"k_{x}", real=True): -matrix[i, i] for i, x in enumerate(states)}
    named = matrix - sp.diag(*matrix.diagonal()) - sp.diag(*exits)
    short = {entry: sp.Dummy() for entry in named if not entry.is_Atom and not (-entry).is_Atom}
    full = {name: entry for entry, name in short.items()}
    coefficients = named.xreplace(short).charpoly(sp.Dummy()).all_coeffs()
    return Factor(tuple(states), tuple(c.xreplace(full) for c in coefficients), exits)


def routh_hurwitz(degree: int) -> tuple[tuple[sp.Symbol, ...], list[sp.Expr]]:
    """Coefficients a_i of z^n + a_1 z^(n-1) + ... + a_n, and what must be positive for every root to be stable.

    This is the Lienard-Chipart form: every coefficient, and every second Hurwitz determinant.
    """
    a = (sp.S.One, *sp.symbols(f"a_1:{degree + 1}"))
    hurwitz = sp.Matrix(degree, degree, lambda i, j: a[2 * j - i + 1] if 0 <= 2 * j - i + 1 <= degree else 0)
    return a[1:], [*a[1:], *(hurwitz[:k, :k].det().expand() for k in range(degree - 1, 1, -2))]


def threshold_identity(branch: Branch) -> bool:
    """Is det(V - F) = det(V) (1 - R^g), symbolically? Then an eigenvalue crosses zero exactly at R = 1.

    R is the branch's closed form, and g its `generations`, so this checks that formula by other means. False proves
    nothing: the identity does not hold where R is the larger root of a general 2 x 2 matrix.
    """
    if branch.closed is None:
        return False
    n, closed = len(branch.states), branch.closed
    v = sp.Matrix(sp.SparseMatrix(n, n, closed.v))
    power = closed.named.base if closed.generations > 1 else closed.named
    for symbol, piece in reversed(closed.pieces.items()):
        if symbol not in v.diagonal():
            power = power.xreplace({symbol: piece})
    whole = v - sp.Matrix(sp.SparseMatrix(n, n, branch.f))
    if not small(whole):
        return False
    difference = determinant(whole) - determinant(v) * (1 - power)
    return length(difference) <= MAX_TERMS and sp.expand(sp.numer(sp.together(difference))) == 0


def m_matrix(entries: Sparse, size: int, fractions: Collection[str]) -> bool:
    """Is each block provably a non-singular M-matrix, so that every eigenvalue has a positive real part?

    It is if it has no positive entry off its diagonal, and its leading minors are positive.
    """
    return all(_is_m_matrix(_dense(entries, block), fractions) for block in blocks(size, entries))


def _is_m_matrix(matrix: sp.Matrix, fractions: Collection[str]) -> bool:
    if not small(matrix):
        return False
    minors = [determinant(matrix[:k, :k]) for k in range(1, matrix.rows + 1)]
    off_diagonal = [-matrix[i, j] for i, j in permutations(range(matrix.rows), 2)]
    signs_fit = all(never_negative(entry, fractions) for entry in off_diagonal)
    return signs_fit and all(always_positive(minor, fractions) for minor in minors)


def proof_steps(model: Model) -> dict[str, bool]:
    """Each hypothesis under which R0 < 1 is local stability, and whether it was proved. False refutes nothing.

    A proof holds for all positive values of the parameters, with every fraction below 1.
    """
    ngm, whole = next_generation(model), jacobian(model)
    healthy = [i for i, x in enumerate(model.states) if x not in model.infected]
    rest = {place: -entry for place, entry in submatrix(whole, healthy).items()}

    def nonnegative(expr: sp.Expr) -> bool:
        return never_negative(expr, model.fractions)

    return {
        "The Jacobian is block triangular: no uninfected compartment feeds an infected one": not any(
            i not in healthy and j in healthy for i, j in whole
        ),
        "The uninfected block is stable: the leading minors of its negative are positive": m_matrix(
            rest, len(healthy), model.fractions
        ),
        "`F` has no negative entry": all(map(nonnegative, ngm.f.values())),
        "`V` has no positive entry off its diagonal": all(nonnegative(-e) for (i, j), e in ngm.v.items() if i != j),
        "The leading minors of `V` are positive, so it is a non-singular M-matrix": m_matrix(
            ngm.v, len(ngm.states), model.fractions
        ),
        "In each branch the determinant of `V - F` changes sign exactly where its formula equals 1": all(
            map(threshold_identity, ngm.branches)
        ),
    }
