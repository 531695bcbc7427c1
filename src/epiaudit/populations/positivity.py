"""Do compartments stay non-negative? They do if none loses members while it is empty."""

from dataclasses import dataclass, field, replace

import numpy as np
import sympy as sp

from epiaudit.core.admissible import Columns, conditions_hold
from epiaudit.core.algebra import symbols
from epiaudit.core.model import Model, Values
from epiaudit.core.normal_form import summands
from epiaudit.core.numeric import evaluate_all, significant
from epiaudit.core.terms import never_below_zero, rows, shares, terms_of
from epiaudit.populations.bounds import Sizes
from epiaudit.populations.bounds import bounds as bounds


@dataclass(frozen=True)
class Leak:
    """A state at which an empty compartment still shrinks."""

    compartment: sp.Symbol
    boundary: sp.Expr  # its rate of change when it is empty
    state: dict[str, float]  # the compartments that are not empty
    rate: float
    changed: dict[str, float] = field(default_factory=dict)  # parameters that are zero in the file, and not here


@dataclass(frozen=True)
class _Face:
    """Possible states at which one compartment is empty."""

    compartment: sp.Symbol
    boundary: sp.Expr
    states: Columns
    unbounded: np.ndarray  # for each state: does it occupy a compartment that has no known limit?


def doubtful_faces(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """dx/dt at x = 0, wherever its terms do not prove it non-negative."""
    found = {}
    for x, own in rows(model, frozenset(model.infected)).items():
        lasting = shares(term for term in own if x not in term.drivers)
        if not all(term.size > 0 and never_below_zero(term.shape) for term in lasting):
            found[x] = model.rhs[x].xreplace({x: sp.S.Zero})
    return {x: face for x, face in found.items() if face != 0}


def find_leak(model: Model, values: Values, general: bool = False) -> Leak | None:
    """Search each face x = 0 for dx/dt < 0, among possible states: none is larger than its disease-free population.

    A loss that outweighs a gain counts at `values` only, since a model may take other values as excluded; if
    `general`, never. Failing that, the parameters at zero are switched on, and a face with losses alone is returned.
    """
    faces = _faces(model, values)
    for face in faces:
        if leak := _leak(model, face, values, gains_excuse=general):
            return leak
    for face in faces:
        switched = _switched_on(model, face, values)
        leak = _leak(model, face, {**values, **switched}, gains_excuse=True) if switched else None
        if leak:
            return replace(leak, changed=switched)
    return None


def _faces(model: Model, values: Values) -> list[_Face]:
    doubtful = doubtful_faces(model)
    if not doubtful:
        return []
    room, totals = bounds(model, values)
    return [_face(model, x, f, room, totals) for x, f in doubtful.items() if x not in totals and summands(f)]


def _face(model: Model, x: sp.Symbol, boundary: sp.Expr, room: Sizes, totals: set[sp.Symbol]) -> _Face:
    """The compartments in `boundary` take shares of their room, and each total is at its full size."""
    others = sorted(symbols(boundary).intersection(model.states) - totals, key=str)
    parts = _shares_of_one(len(others))
    states = {y.name: significant(0.99 * part * room.get(y, 1.0), 3) for y, part in zip(others, parts.T, strict=True)}
    states |= {y.name: np.full(len(parts), room[y]) for y in sorted(totals, key=str)}
    beyond_limits = parts[:, [y not in room for y in others]].sum(axis=1)
    return _Face(x, boundary, states, beyond_limits > 0)


def _shares_of_one(n: int) -> np.ndarray:
    """Rows of n shares that add up to less than 1: a tenth for one or two of them, and then seeded random ones."""
    unit = np.eye(n)
    corners = [0.1 * np.maximum(unit[i], unit[j]) for i in range(n) for j in range(i, min(n, i + 20))]
    spread = np.random.default_rng(0).dirichlet(np.full(n + 1, 0.3), 500)[:, :n]
    return np.vstack([*corners, spread])


def _switched_on(model: Model, face: _Face, values: Values) -> dict[str, float]:
    """0.1 for each parameter of the face that is at zero, if the model's conditions allow. It only serves a remark."""
    off = {s.name for s in symbols(face.boundary) if values.get(s.name) == 0}
    switched = dict.fromkeys(sorted(off), 0.1)
    return switched if conditions_hold(model, {**values, **switched}) else {}


def _leak(model: Model, face: _Face, values: Values, gains_excuse: bool) -> Leak | None:
    """The first state of the face with a net loss. Where it has a gain too, that must be outweighed for certain."""
    terms = shares(terms_of(model, summands(face.boundary)))
    rates = evaluate_all([term.coefficient * term.shape for term in terms], {**values, **face.states})
    rates = np.broadcast_to(rates.reshape(len(terms), -1), (len(terms), len(face.unbounded)))
    gaining = rates[[term.size > 0 for term in terms]].any(axis=0)
    excused = gaining & (face.unbounded | gains_excuse)
    shrinking = rates.sum(axis=0) < -1e-10 * np.abs(rates).sum(axis=0)
    for k in np.flatnonzero(shrinking & ~excused):
        state = {name: float(column[k]) for name, column in face.states.items() if column[k]}
        return Leak(face.compartment, face.boundary, state, float(rates[:, k].sum()))
    return None
