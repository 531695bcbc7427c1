"""The next generation method (van den Driessche and Watmough, 2002).

Near the disease-free equilibrium the infected compartments obey dx/dt = (F - V) x, where F holds new infections
only. R0 is the spectral radius of F V^-1. If F is non-negative and V is a non-singular M-matrix, infection grows
exactly when R0 > 1. F - V is block triangular, so R0 is the largest radius among its blocks: the branches.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from epiaudit.analysis.algebra import blocks, gradients, length
from epiaudit.analysis.closed_form import ClosedForm, Sparse, closed_form
from epiaudit.analysis.equilibria import DiseaseFree, disease_free
from epiaudit.analysis.infections import infer_new_infections
from epiaudit.analysis.numeric import evaluate_matrix
from epiaudit.errors import PaperError
from epiaudit.model import Equations, Model, Values

TIE = 1e-9  # reproduction numbers this close, relative to their size, are equal


def side(r0: float) -> int:
    """1 above the threshold, -1 below it, and 0 on it but for rounding."""
    return int(r0 > 1 + TIE) - int(r0 < 1 - TIE)


@dataclass(frozen=True, eq=False)
class Branch:
    """Compartments that sustain an infection among themselves, with their blocks of F and V."""

    name: str
    states: tuple[sp.Symbol, ...]
    f: Sparse
    v: Sparse
    dfe: DiseaseFree

    @cached_property
    def closed(self) -> ClosedForm | None:
        return None if self.dfe.implicit else closed_form(self.f, self.v, self.states)

    @property
    def r0(self) -> sp.Expr | None:
        return self.closed.formula if self.closed else None

    def matrices(self, point: Values) -> tuple[np.ndarray, np.ndarray]:
        return evaluate_matrix(self.f, len(self.states), point), evaluate_matrix(self.v, len(self.states), point)

    def value(self, values: Values) -> float:
        return spectral_radius(*self.matrices(self.dfe.at(values)))


@dataclass(frozen=True, eq=False)
class NextGeneration(Branch):
    """All the infected compartments. Its value and formula are the largest of its branches'."""

    new_infections: Equations
    branches: tuple[Branch, ...]

    @cached_property
    def r0(self) -> sp.Expr | None:  # type: ignore[override]
        formulas = [branch.r0 for branch in self.branches]
        if None in formulas:
            return None
        return sp.Max(*formulas, evaluate=False) if len(set(formulas)) > 1 else formulas[0]

    @property
    def F(self) -> sp.Matrix:
        return sp.Matrix(sp.SparseMatrix(len(self.states), len(self.states), self.f))

    @property
    def V(self) -> sp.Matrix:
        return sp.Matrix(sp.SparseMatrix(len(self.states), len(self.states), self.v))

    @property
    def K(self) -> sp.Matrix:
        """F V^-1 in full. For a small model only: the branches are the fast way to R0."""
        return self.V.T.LUsolve(self.F.T).T

    def branch(self, name: str) -> Branch:
        return next(branch for branch in self.branches if branch.name == name)

    def dominant(self, values: Values) -> Branch:
        """The largest branch. Of several that tie but for rounding, the first."""
        sizes = np.nan_to_num([branch.value(values) for branch in self.branches])
        return self.branches[np.argmax(sizes >= sizes.max() * (1 - TIE))]

    def violations(self, values: Values) -> dict[str, float]:
        """Each hypothesis of the method that fails at these values, with the number that breaks it."""
        f, v = self.matrices(self.dfe.at(values))
        x, tiny = self.states, 1e-13 * max(np.abs(f).max(), np.abs(v).max())
        found = {f"`F` is negative in row `{x[i]}`, column `{x[j]}`": f[i, j] for i, j in self.f if f[i, j] < -tiny}
        found |= {
            f"`V` is positive in row `{x[i]}`, column `{x[j]}`": v[i, j] for i, j in self.v if i != j and v[i, j] > tiny
        }
        if (lowest := np.linalg.eigvals(v).real.min()) <= 0:
            found["`V` has an eigenvalue that is not positive"] = lowest
        return {cause: float(number) for cause, number in found.items()}


def spectral_radius(f: np.ndarray, v: np.ndarray) -> float:
    """The spectral radius of f v^-1, or NaN where there is none. Only the rows that receive infections count."""
    rows = np.flatnonzero(f.any(axis=1))
    try:
        return float(np.abs(np.linalg.eigvals(np.linalg.solve(v.T, f[rows].T)[rows])).max(initial=0.0))
    except np.linalg.LinAlgError:
        return float("nan")


def linearised(rates: Equations, states: Sequence[sp.Symbol], at: Equations) -> Sparse:
    """The Jacobian of `rates` with respect to `states`, at a point."""
    column = {x: j for j, x in enumerate(states)}
    rows = gradients([rates.get(x, sp.S.Zero) for x in states], states, at)
    return {(i, column[x]): slope for i, row in enumerate(rows) for x, slope in row.items()}


def split(model: Model, states: Sequence[sp.Symbol], new: Equations, at: Equations) -> tuple[Sparse, Sparse]:
    """F and V for these new infections."""
    f, whole = linearised(new, states, at), linearised(model.rhs, states, at)
    v = {place: f.get(place, 0) - whole.get(place, 0) for place in {**whole, **f}}
    for place in f:  # F may cancel out of V only once both are multiplied out
        if length(v[place]) <= 200:
            v[place] = min(v[place], v[place].expand(), key=sp.count_ops)
    return f, {place: entry for place, entry in v.items() if entry != 0}


@lru_cache(maxsize=64)
def next_generation(model: Model) -> NextGeneration:
    dfe, states = disease_free(model), model.infected
    point = dfe.at(model.values)
    new = model.new_infections or infer_new_infections(model, states, point)
    f, v = split(model, states, new, dfe.formulas)
    if not f:
        raise PaperError("new_infections: no term makes new infections near the disease-free state; declare them")
    branches: list[Branch] = []
    for block in sorted(blocks(len(states), [*f, *v])):
        members, position = tuple(states[i] for i in block), {i: k for k, i in enumerate(block)}
        inner_f, inner_v = (
            {(position[i], position[j]): e for (i, j), e in m.items() if i in position and j in position}
            for m in (f, v)
        )
        if inner_f:
            name = _name(members, model.diseases, [branch.name for branch in branches])
            branches.append(Branch(name, members, inner_f, inner_v, dfe))
    if len(branches) == 1 and not model.diseases:
        branches = [replace(branches[0], name="infection")]
    if not branches:
        raise PaperError("equations: no chain of infection returns to where it started, so R0 is zero for all values")
    ngm = NextGeneration("all", states, f, v, dfe, new, tuple(branches))
    _require_invertible(ngm, point)
    return ngm


def _name(members: tuple[sp.Symbol, ...], diseases: Mapping[str, tuple[sp.Symbol, ...]], taken: list[str]) -> str:
    name = " + ".join(name for name, carriers in diseases.items() if set(members) <= set(carriers))
    listed = ", ".join(map(str, members)) if len(members) < 5 else f"{members[0]} to {members[-1]}"
    return name if name and name not in taken else listed


def _require_invertible(ngm: NextGeneration, point: Values) -> None:
    f, v = ngm.matrices(point)
    for x, row in zip(ngm.states, f + v, strict=True):
        if not np.isfinite(row).all():
            raise PaperError(f"equations.{x}: has no finite slope at the disease-free state, so R0 is undefined")
    for block in blocks(len(v), zip(*np.nonzero(v), strict=True)):
        inner = v[np.ix_(block, block)]
        if np.linalg.matrix_rank(inner) < len(block):
            names = ", ".join(ngm.states[i].name for i in block)
            raise PaperError(
                f"equations.{ngm.states[block[0]]}: V is singular, because nothing ever leaves {names}. Give it a "
                "recovery or death rate above zero or, if it does not transmit, take it out of model.infected"
            )
