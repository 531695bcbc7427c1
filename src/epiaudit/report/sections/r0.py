"""From the equations to R0: the disease-free state, then F, V, F V^-1 and its eigenvalue for each branch."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import sympy as sp

from epiaudit.core.algebra import determinant, length
from epiaudit.core.closed_form import closed_form
from epiaudit.core.errors import SolverError
from epiaudit.core.local_stability import growth_rate
from epiaudit.core.model import Equations
from epiaudit.core.next_generation import Branch, next_generation, split
from epiaudit.core.normal_form import as_written
from epiaudit.core.numeric import evaluate
from epiaudit.paper.contents import Paper
from epiaudit.report.markup import Markup, bullets, folded, rich, to_csv
from epiaudit.report.maths import equation, inline, side_by_side, width
from epiaudit.report.matrices import entry_name, matrix, numeric_matrix
from epiaudit.report.notebook import show
from epiaudit.report.sections.model import LARGE
from epiaudit.report.text import listing, maths, number

WHOLE = 6  # compartments; F V^-1 of a larger branch is shown reduced, and in numbers
SHORT = 45  # characters; a longer formula for R gets named pieces
MAX_TERMS = 40  # in the determinant of V, and in each entry of F V^-1


@dataclass(frozen=True)
class _Shown:
    """The matrices of a branch and its number, as the page writes them."""

    F: sp.Matrix
    V: sp.Matrix
    R: sp.Expr | None  # in the names of F and V, and in the pieces
    exits: Equations = field(default_factory=dict)  # the names on the diagonal of V
    pieces: Equations = field(default_factory=dict)


def show_r0(paper: Paper, fold: bool = True) -> None:
    """Display the value of R0 and of each branch, and its derivation step by step, folded unless you say not."""
    steps = [*_disease_free_state(paper), *_new_infections(paper), *_branches(paper)]
    if not fold:
        show(*steps)
    if not paper.unvalued:
        show(_value(paper), record={"file": "r0.csv", "text": branches_as_csv(paper)})
    if fold:
        show(folded("The derivation: F, V, FV⁻¹ and its eigenvalue", *steps))


def _disease_free_state(paper: Paper) -> list[str]:
    dfe = next_generation(paper.model).dfe
    point, lines = dfe.at(paper.values), []
    for x, size in dfe.formulas.items():
        if size == 0:
            continue
        value = [] if paper.unvalued else [number(point[x.name]).replace(",", "{,}")]
        says_more = size != x and not (size.is_Number and value)
        lines.append(equation(x, size, *value) if says_more else equation(x, *value))
    return [
        f"**Step 1.** Without disease every compartment is empty{' but for' if lines else '.'}",
        side_by_side(lines),
    ]


def _new_infections(paper: Paper) -> list[str]:
    rates = as_written(paper.model, next_generation(paper.model).new_infections)
    return [
        "**Step 2.** Near that state, $F$ holds the slopes of the new infections, and $V$ those of all other flows. "
        "The new infections are:",
        bullets(Markup(f"into {inline(x)}: {inline(rate)}") for x, rate in rates.items()),
    ]


def _branches(paper: Paper) -> list[str]:
    branches = next_generation(paper.model).branches
    several = len(branches) > 1
    count = f"{len(branches)} branches, each of which can sustain an infection by itself" if several else "one branch"
    steps = [
        f"**Step 3.** The infected compartments fall into {count}. A branch has its own block of $K = FV^{{-1}}$, "
        "whose entry $K_{i,j}$ counts the new cases in compartment $i$ from one case that starts in compartment $j$. "
        "Its reproduction number $R$ is the largest eigenvalue of that block."
    ]
    for branch in branches:
        members = [*map(maths, branch.states[:LARGE]), *(["more"] if branch.states[LARGE:] else [])]
        steps.append(f"*Branch “{rich(branch.name)}”*, in {rich(listing(members))}:")
        steps += _branch(paper, branch)
        if several and not paper.unvalued:
            steps.append(rich(f"At the listed values `R` = {number(branch.value(paper.values))}."))
    if several:
        steps.append("**Step 4.** $R_0$ is the largest of them.")
    return steps


def _branch(paper: Paper, branch: Branch) -> list[str]:
    if len(branch.states) > LARGE:
        return ["It is too large to write out, so its value is numeric.", *_in_numbers(paper, branch)]
    shown = _as_shown(paper, branch)
    pair = side_by_side([matrix("F", shown.F), matrix("V", shown.V)])
    given = [pair, *_where("$k$ is the rate of leaving a compartment", shown.exits)]
    if len(paper.model.states) > LARGE:
        given = [folded("Its matrices", *given)]
    product = generation_matrix(shown.F, shown.V, paper.meanings) if len(branch.states) <= WHOLE else None
    if product is None:
        return [*given, *_without_the_product(shown), *_in_numbers(paper, branch)]
    return [*given, *_eigenvalue(shown, *product)]


def _as_shown(paper: Paper, branch: Branch) -> _Shown:
    """A compartment whose disease-free size is a long formula keeps its own symbol. A long V has its diagonal named."""
    ngm, size = next_generation(paper.model), len(branch.states)
    at = {x: formula for x, formula in ngm.dfe.formulas.items() if sp.count_ops(formula) <= 2}
    f, v = split(paper.model, branch.states, ngm.new_infections, at)
    F, V = sp.Matrix(sp.SparseMatrix(size, size, f)), sp.Matrix(sp.SparseMatrix(size, size, v))
    closed = closed_form(f, v, branch.states)
    if closed is None:
        return _Shown(F, V, R=None)
    if size <= 3 and width(closed.formula) < SHORT:
        return _Shown(F, V, closed.formula)
    V = sp.Matrix(sp.SparseMatrix(size, size, closed.v))
    exits = {name: piece for name, piece in closed.pieces.items() if name in V.free_symbols}
    others = {name: piece for name, piece in closed.pieces.items() if name not in exits}
    return _Shown(F, V, closed.named, exits, others)


def _where(legend: str, pieces: Equations) -> list[str]:
    return [f"Here {legend}:", side_by_side(equation(name, piece) for name, piece in pieces.items())] if pieces else []


def generation_matrix(
    F: sp.Matrix, V: sp.Matrix, taken: Mapping[str, object]
) -> tuple[sp.Matrix, dict[sp.Symbol, sp.Expr]] | None:
    """F V^-1 = F adj(V) / det(V), and the name D for a determinant that is a sum. None if it is too long to read.

    Each entry of V stands as one symbol while the minors are multiplied out, so that it comes back as it was written.
    """
    signs = {(i, j): 1 if i == j else -1 for i, j in V.todok()}
    letters = {place: sp.Dummy(positive=True) for place in signs}
    plain = sp.Matrix(sp.SparseMatrix(V.rows, V.cols, {place: signs[place] * letters[place] for place in signs}))
    entries = {letters[place]: signs[place] * V[place] for place in signs}
    whole, pieces = determinant(plain).expand(), {}
    if length(whole) > MAX_TERMS:
        return None
    if whole.is_Add:
        name = next(name for name in ("D", "Delta", "D_V", "det_V") if name not in taken)
        pieces = {sp.Symbol(name, positive=True): sp.factor(whole).xreplace(entries)}
        (whole,) = pieces

    def inverse(i: int, j: int) -> sp.Expr:
        minor = determinant(plain.minor_submatrix(j, i)) if V.rows > 1 else sp.S.One
        return (sp.factor((-1) ** (i + j) * minor) / whole).xreplace(entries)

    K = (F * sp.Matrix(V.rows, V.cols, inverse)).applyfunc(sp.factor_terms)
    return (K, pieces) if max(map(width, K)) < 5 * MAX_TERMS else None


def _eigenvalue(shown: _Shown, K: sp.Matrix, denominator: Equations) -> list[str]:
    """K, and the equation for its eigenvalues. R is written out too, unless that would take further pieces."""
    product = [side_by_side([matrix("K", K, title="FV^{-1}")]), *_where("the denominator is $\\det V$", denominator)]
    written_out = [] if shown.R is None or shown.pieces else [shown.R]
    if K.rows == 1:
        return [*product, "Its one entry is its eigenvalue, $R$."]
    polynomial = eigenvalue_equation(K, general_rank(shown.F))
    if polynomial.degree() == 1:
        reason = (
            "Only one row of $FV^{-1}$ is not zero"
            if len({i for i, _ in K.todok()}) == 1
            else "The rows of $FV^{-1}$ are proportional"
        )
        return [
            *product,
            f"{reason}, so its one non-zero eigenvalue is the sum of its diagonal:",
            equation("R", -polynomial.TC(), *written_out),
        ]
    power = polynomial.gen ** polynomial.degree()
    steps = [*product, "The non-zero eigenvalues of $FV^{-1}$ solve", equation(power, power - polynomial.as_expr())]
    root = _largest_root(polynomial)
    if root is None:
        return [*steps, "The largest is $R$, which we find numerically."]
    return [*steps, "The largest is", equation("R", root, *written_out)]


def eigenvalue_equation(K: sp.Matrix, rank: int) -> sp.Poly:
    """det(z - K) in the names of K's entries, without its roots at zero. Minors larger than the rank vanish."""
    named = sp.Matrix(K.rows, K.cols, lambda i, j: entry_name("K", i, j) if K[i, j] != 0 else 0)
    coefficients = named.charpoly().all_coeffs()[: rank + 1]
    while len(coefficients) > 2 and coefficients[-1] == 0:
        coefficients.pop()
    return sp.Poly(coefficients, sp.Symbol("z"))


def general_rank(F: sp.Matrix) -> int:
    """For values in general, as it is at seeded random ones. F V^-1 has the same."""
    names = sorted(symbol.name for symbol in F.free_symbols)
    numbers = evaluate(F, dict(zip(names, np.random.default_rng(0).uniform(0.2, 0.9, len(names)), strict=True)))
    lost = not np.isfinite(numbers).all() or np.count_nonzero(numbers) < len(F.todok())
    if lost:
        return F.rows
    rows = numbers[numbers.any(axis=1)]
    return int(np.linalg.matrix_rank(rows / np.abs(rows).max(axis=1, keepdims=True)))


def _largest_root(polynomial: sp.Poly) -> sp.Expr | None:
    """Of z^n = c, as where infection passes round a cycle of hosts, or of a quadratic."""
    _, *middle, constant = polynomial.all_coeffs()
    if not any(middle):
        return sp.Pow(-constant, sp.Rational(1, polynomial.degree()), evaluate=False)
    if polynomial.degree() == 2:
        trace = -middle[0]
        return (trace + sp.sqrt(trace**2 - 4 * constant)) / 2
    return None


def _without_the_product(shown: _Shown) -> list[str]:
    """R for a branch whose F V^-1 is too long to write out."""
    if shown.R is None:
        return ["$FV^{-1}$ is too long to write out, and no closed form of $R$ is in reach."]
    detail = _where("$w$ is the time that one case spends in a compartment", shown.pieces)
    return [
        "$FV^{-1}$ is too long to write out. Following one case through the compartments gives its eigenvalue:",
        equation("R", shown.R),
        *([folded("Its named pieces", *detail)] if len(shown.pieces) > WHOLE else detail),
    ]


def _in_numbers(paper: Paper, branch: Branch) -> list[str]:
    """The reduced matrix: the rows of F V^-1 that are not zero, and the same columns."""
    rows = sorted({i for i, _ in branch.f})
    if paper.unvalued or len(rows) > WHOLE:
        return []
    f, v = branch.matrices(branch.dfe.at(paper.values))
    reduced = np.linalg.solve(v.T, f.T).T[np.ix_(rows, rows)]
    names = rich(listing(maths(branch.states[i]) for i in rows))
    return [
        f"New cases arise only in {names}, so the other rows of $FV^{{-1}}$ are zero. Leaving them out, with their "
        "columns, keeps every non-zero eigenvalue. At the listed values that leaves",
        numeric_matrix("K", reduced),
        rich(f"Its largest eigenvalue is {number(np.abs(np.linalg.eigvals(reduced)).max())}."),
    ]


def _value(paper: Paper) -> str:
    ngm, values = next_generation(paper.model), paper.values
    r0, rate = ngm.value(values), growth_rate(paper.model, values)
    if ngm.r0 is not None and not math.isclose(evaluate(ngm.r0, values), r0, rel_tol=1e-7, abs_tol=1e-12):
        raise SolverError("the closed form of R0 and the numerical eigenvalue disagree; please report this model")
    branches = listing(f"{number(branch.value(values))} for {branch.name}" for branch in ngm.branches)
    largest = f", the largest of {branches}" if len(ngm.branches) > 1 else ""
    method = "It is a numerical eigenvalue" if ngm.r0 is None else "A numerical eigenvalue confirms the formula"
    unit = f" per {paper.time_unit}" if paper.time_unit else ""
    return rich(
        f"At the listed values `R_0` = {number(r0)}{largest}. {method}. The Jacobian's leading eigenvalue is "
        f"{number(rate, 3)}{unit}, so a small outbreak {'grows' if rate > 0 else 'does not grow'}."
    )


def branches_as_csv(paper: Paper) -> str:
    ngm = next_generation(paper.model)
    largest = ngm.dominant(paper.values)
    rows = [(branch.name, branch.value(paper.values), "yes" if branch == largest else "") for branch in ngm.branches]
    return to_csv(["Branch", "Reproduction number", "Largest"], rows)
