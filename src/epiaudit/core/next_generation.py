"""The next generation method (van den Driessche and Watmough, 2002).

Near the disease-free equilibrium the infected compartments obey dx/dt = (F - V) x, where F holds new infections
only. R0 is the spectral radius of F V^-1. If F is non-negative and V is a non-singular M-matrix, infection grows
exactly when R0 > 1. For the SEI model, with x = (E, I):

    F = | 0   b*L/m |     V = | k + m   0 |     R0 = b*L/m * k/(k + m) * 1/g
        | 0   0     |         | -k      g |

With several diseases or strains, F and V can be ordered into block triangular form. A diagonal block with new
infections in it is a *branch*, and R0 is the largest of the branches' radii. Most models have one branch.

Start at `next_generation`. It takes the new infections, declared or from `flows`; `split` differentiates them into F
and V; and `_in_branches` finds the blocks. The number comes from `spectral_radius`, the formula from `closed_form`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from epiaudit.core.algebra import blocks, gradients, uncancelled
from epiaudit.core.closed_form import ClosedForm, Sparse, closed_form
from epiaudit.core.disease_free import DiseaseFree, disease_free
from epiaudit.core.errors import PaperError
from epiaudit.core.flows import new_infections
from epiaudit.core.model import Equations, Model, Values, moved_from, per_form
from epiaudit.core.normal_form import abbreviated, summands
from epiaudit.core.numeric import evaluate_all
from epiaudit.core.trials import one_by_one, trial_columns

Pairs = tuple[tuple[sp.Symbol, sp.Expr], ...]  # Equations as a tuple, which can be the key of a cache
TIE = 1e-9  # reproduction numbers this close, relative to their size, are equal
UNSTABLE = "`V` has an eigenvalue that is not positive"


def side(r0: float) -> int:
    """1 above the threshold, -1 below it, and 0 on it but for rounding."""
    return int(r0 > 1 + TIE) - int(r0 < 1 - TIE)


@dataclass(frozen=True)
class Branch:
    """Compartments that sustain an infection among themselves, with their blocks of F and V.

    `r0` is the formula of its reproduction number, and `value` the number. Branches with equal fields are equal.
    """

    name: str
    states: tuple[sp.Symbol, ...]
    f: Sparse  # the non-zero entries of F at the DFE, by (row, column); `F` is the same as a SymPy matrix
    v: Sparse  # likewise for V
    dfe: DiseaseFree

    def __hash__(self) -> int:
        return hash(self.entries)

    @cached_property
    def closed(self) -> ClosedForm | None:
        return None if self.dfe.implicit else closed_form(self.f, self.v, self.states)

    @property
    def r0(self) -> sp.Expr | None:
        """None where no closed form is within reach. `value` needs none."""
        return self.closed.formula if self.closed else None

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

    @cached_property
    def entries(self) -> tuple[sp.Expr, ...]:
        return (*self.f.values(), *self.v.values())

    def matrices(self, point: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
        """F and V at a point; a stack of each if its values are arrays."""
        return self.filled(evaluate_all(self.entries, point))

    def filled(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """F and V, from the values of their `entries`."""
        f, v = numbers[: len(self.f)], numbers[len(self.f) :]
        return _scattered(self.f, f, len(self.states)), _scattered(self.v, v, len(self.states))

    def value(self, values: Mapping[str, Any]) -> Any:
        """The reproduction number: a float, or an array where the values are arrays."""
        return spectral_radius(*self.matrices(self.dfe.at(values)))

    def faults(self, point: Mapping[str, Any], margin: float = 1e-12) -> dict[str, np.ndarray]:
        """For each hypothesis of the method that fails somewhere, the number that breaks it, and NaN where it holds.

        The hypotheses: F has no negative entry, V has no positive one off its diagonal, and each eigenvalue of V has a
        positive real part. `point` holds the DFE too, and may hold arrays. To allow for rounding, an entry
        counts as zero if it is under `margin` times the size of its terms. So does a real part under `margin` times
        the largest eigenvalue of its block, and V is then singular.
        """
        numbers, sizes = np.split(evaluate_all((*self.entries, *map(uncancelled, self.entries)), point), 2)
        numbers = np.nan_to_num(np.where(np.abs(numbers) <= margin * sizes, 0.0, numbers), posinf=0, neginf=0)
        found = {}
        for (i, j), entry in zip(self.f, numbers, strict=False):
            if (entry < 0).any():
                found[f"`F` is negative in {self._place(i, j)}"] = np.where(entry < 0, entry, np.nan)
        for (i, j), entry in zip(self.v, numbers[len(self.f) :], strict=True):
            if i != j and (entry > 0).any():
                found[f"`V` is positive in {self._place(i, j)}"] = np.where(entry > 0, entry, np.nan)
        lowest = self._lowest_eigenvalue(self.filled(numbers)[1], margin)
        if np.any(lowest <= 0):
            found[UNSTABLE] = np.where(lowest <= 0, lowest, np.nan)
        return found

    def _place(self, i: int, j: int) -> str:
        return f"row `{self.states[i]}`, column `{self.states[j]}`"

    def _lowest_eigenvalue(self, v: np.ndarray, margin: float) -> np.ndarray:
        """The least real part of an eigenvalue of V, block by block."""
        lowest = np.array(np.inf)
        for block in blocks(len(self.states), self.v):
            inner = v[..., block, :][..., block]
            roots = np.linalg.eigvals(inner) if len(block) > 1 else inner[..., 0]
            least = roots.real.min(axis=-1)
            is_noise = np.abs(least) <= margin * np.abs(roots).max(axis=-1)
            lowest = np.minimum(lowest, np.where(is_noise, 0.0, least))
        return lowest

    def violations(self, values: Values) -> dict[str, float]:
        """`faults` at the DFE of one set of values. It is empty if the method applies."""
        return {cause: float(number) for cause, number in self.faults(self.dfe.at(values)).items()}


@dataclass(frozen=True)
class NextGeneration(Branch):
    """F and V of all the infected compartments, and their branches. R0 is the largest of the branches' numbers."""

    new_infections: Equations
    branches: tuple[Branch, ...]
    # If the declared new infections were set aside: their `violations`, and the values that were changed to show them.
    refused: tuple[dict[str, float], dict[str, float]] | None = None

    __hash__ = Branch.__hash__

    @cached_property
    def r0(self) -> sp.Expr | None:  # type: ignore[override]
        formulas = [branch.r0 for branch in self.branches]
        if None in formulas:
            return None
        return sp.Max(*formulas, evaluate=False) if len(set(formulas)) > 1 else formulas[0]

    def branch(self, name: str) -> Branch:
        return next(branch for branch in self.branches if branch.name == name)

    def dominant(self, values: Values) -> Branch:
        """The largest branch. Of several that tie but for rounding, the first."""
        sizes = np.nan_to_num([branch.value(values) for branch in self.branches])
        return self.branches[np.argmax(sizes >= sizes.max() * (1 - TIE))]


def _scattered(places: Sparse, numbers: np.ndarray, size: int) -> np.ndarray:
    """A matrix with these numbers in these places; a stack of them, if each number is an array."""
    matrix = np.zeros((*numbers.shape[1:], size, size))
    rows, columns = np.array(list(places), dtype=int).reshape(-1, 2).T
    matrix[..., rows, columns] = numbers.T
    return matrix


def spectral_radius(f: np.ndarray, v: np.ndarray) -> Any:
    """The spectral radius of f v^-1, or of each in a stack; NaN where there is none.

    Only the rows in which f has entries, and the same columns, bear on the eigenvalues that are not zero.
    """
    rows = np.flatnonzero(f.reshape(-1, *f.shape[-2:]).any(axis=(0, 2)))
    v_transposed, f_transposed = v.swapaxes(-1, -2), f[..., rows, :].swapaxes(-1, -2)
    try:
        k = np.linalg.solve(v_transposed, f_transposed)[..., rows, :]  # that part of f v^-1, transposed
        roots = k[..., 0] if len(rows) == 1 else np.linalg.eigvals(k)
        radius = np.abs(roots).max(axis=-1, initial=0.0)
    except np.linalg.LinAlgError:  # one singular v fails the whole stack, so each is tried alone
        return np.array([spectral_radius(*pair) for pair in zip(f, v, strict=True)]) if f.ndim > 2 else float("nan")
    return radius if f.ndim > 2 else float(radius)


def linearised(rates: Equations, states: Sequence[sp.Symbol], at: Equations) -> Sparse:
    """The Jacobian of `rates` with respect to `states`, at a point."""
    column = {x: j for j, x in enumerate(states)}
    rows = gradients([rates.get(x, sp.S.Zero) for x in states], states, at)
    return {(i, column[x]): slope for i, row in enumerate(rows) for x, slope in row.items()}


def split(model: Model, states: Sequence[sp.Symbol], new: Equations, at: Equations) -> tuple[Sparse, Sparse]:
    """F is the Jacobian of the `new` infections in `states`. V is F - J, where J is that of the whole equations."""
    f, whole = linearised(new, states, at), linearised(model.rhs, states, at)
    v = {place: _difference(f.get(place, sp.S.Zero), whole.get(place, sp.S.Zero)) for place in {**whole, **f}}
    return f, {place: entry for place, entry in v.items() if entry != 0}


def _difference(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """a - b in its shorter form. Terms may cancel only once they are multiplied out."""
    difference = sp.S.Zero if a == b else a - b
    return min(difference, sp.Add(*summands(difference)), key=sp.count_ops) if difference.args else difference


@lru_cache(maxsize=64)
def next_generation(model: Model) -> NextGeneration:
    """F, V and R0 of the model.

    The new infections are those that the model declares, or else those that `flows` finds. Declared ones are set aside
    only if they break a hypothesis of the method where the derived ones do not; `refused` then says how.
    """
    if not model.new_infections:
        return _with_new_infections(model, _derived_infections(model))
    return _in_place_of_declared(model, model.new_infections) or _with_new_infections(model, model.new_infections)


def _derived_infections(model: Model) -> Equations:
    """The new infections in the table of flows."""
    found = new_infections(model, model.infected, disease_free(model).at(model.values))
    return {x: _gathered(model, rate) for x, rate in found.items()}


@per_form
def _gathered(model: Model, rate: sp.Expr) -> sp.Expr:
    """`rate` with its terms gathered as the file would write them, which keeps the formula of R0 short."""
    return model.write_out(abbreviated(model, rate))


def _in_place_of_declared(model: Model, new: Equations) -> NextGeneration | None:
    """The derived split, with the reason for refusing the declared one; None if that one stands.

    A declared term that is no term of its equation may fit at the model's values by chance, so it is tried at others.
    """
    dfe = disease_free(model)
    declared = _whole(model, tuple(new.items()), dfe)
    has_foreign_terms = any(set(summands(rate)) - set(summands(model.rhs[x])) for x, rate in new.items())
    broken = declared.violations(model.values)
    if not has_foreign_terms and not broken:
        return None
    try:
        derived = _with_new_infections(model, _derived_infections(model))
    except PaperError:
        return None
    if broken and not derived.violations(model.values):
        return replace(derived, refused=(broken, {}))
    if not has_foreign_terms or dfe.implicit:
        return None
    for trial in one_by_one(trial_columns(model, model.values, model.values, 30)):
        broken = {cause: number for cause, number in declared.violations(trial).items() if cause != UNSTABLE}
        if broken and not derived.violations(trial):  # else the model's own form excludes these values
            return replace(derived, refused=(broken, moved_from(model.values, trial)))
    return None


def _with_new_infections(model: Model, new: Equations) -> NextGeneration:
    dfe = disease_free(model)
    ngm = _in_branches(model, tuple(new.items()), dfe)
    _require_invertible(ngm, dfe.at(model.values))
    return ngm


@per_form
def _whole(model: Model, new: Pairs, dfe: DiseaseFree) -> Branch:
    """F and V of all the infected compartments."""
    return Branch("all", model.infected, *split(model, model.infected, dict(new), dfe.formulas), dfe)


@per_form
def _in_branches(model: Model, new: Pairs, dfe: DiseaseFree) -> NextGeneration:
    """A branch is a strongly connected block of F - V with new infections in it."""
    whole = _whole(model, new, dfe)
    if not whole.f:
        raise PaperError(
            "new_infections: no term makes new infections near the disease-free state. Either R0 is zero, as with "
            "an incidence in I^2 or a wrong sign, or the equations do not show which terms they are: declare them"
        )
    branches: list[Branch] = []
    for block in sorted(blocks(len(whole.states), [*whole.f, *whole.v])):
        members, f = tuple(whole.states[i] for i in block), submatrix(whole.f, block)
        if f:
            name = _name(members, model.diseases, [branch.name for branch in branches])
            branches.append(Branch(name, members, f, submatrix(whole.v, block), dfe))
    if not branches:
        raise PaperError("equations: no chain of infection returns to where it started, so R0 is zero for all values")
    if len(branches) == 1 and not model.diseases:
        branches = [replace(branches[0], name="infection")]
    return NextGeneration(whole.name, whole.states, whole.f, whole.v, dfe, dict(new), tuple(branches))


def submatrix(entries: Sparse, block: Sequence[int]) -> Sparse:
    """The rows and columns `block`, numbered from 0."""
    place = {i: k for k, i in enumerate(block)}
    return {(place[i], place[j]): entry for (i, j), entry in entries.items() if i in place and j in place}


def _name(members: tuple[sp.Symbol, ...], diseases: Mapping[str, tuple[sp.Symbol, ...]], taken: list[str]) -> str:
    name = " + ".join(name for name, carriers in diseases.items() if set(members) <= set(carriers))
    listed = ", ".join(map(str, members)) if len(members) < 5 else f"{members[0]} to {members[-1]}"
    return name if name and name not in taken else listed


def _require_invertible(ngm: NextGeneration, point: Values) -> None:
    if any(entry.has(sp.I) for entry in ngm.entries):
        raise PaperError("dfe: the equations give a negative population, at which a rate is not a real number")
    f, v = ngm.matrices(point)
    for x, row in zip(ngm.states, f + v, strict=True):
        if not np.isfinite(row).all():
            raise PaperError(f"equations.{x}: has no finite slope at the disease-free state, so R0 is undefined")
    for block in blocks(len(v), zip(*np.nonzero(v), strict=True)):
        roots = np.abs(np.linalg.eigvals(v[np.ix_(block, block)]))
        if roots.min() <= 1e-13 * max(roots.max(), *f.diagonal()[block]):
            names = ", ".join(ngm.states[i].name for i in block)
            raise PaperError(
                f"equations.{ngm.states[block[0]]}: V is singular, because nothing ever leaves {names}. Give it a "
                "recovery or death rate above zero or, if it does not transmit, take it out of model.infected. "
                "If its gains and losses are added up in one number, declare [new_infections]"
            )
