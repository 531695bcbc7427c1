"""Do compartments stay non-negative? They do if none loses members while it is empty."""

from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product

import numpy as np
import sympy as sp

from epiaudit.core.admissible import conditions_hold
from epiaudit.core.disease_free import disease_free
from epiaudit.core.flows import table
from epiaudit.core.model import Model, Values
from epiaudit.core.normal_form import summands, symbols
from epiaudit.core.numeric import evaluate, evaluate_all, significant
from epiaudit.core.terms import rows, shares, terms_of
from epiaudit.populations.balance import net_change, populations, tallies


@dataclass(frozen=True)
class Leak:
    """A state at which an empty compartment still shrinks."""

    compartment: sp.Symbol
    boundary: sp.Expr  # its rate of change when it is empty
    state: dict[str, float]  # the compartments that are not empty
    rate: float
    changed: dict[str, float] = field(default_factory=dict)  # parameters that are zero in the file, and not here


def find_leak(model: Model, values: Values, general: bool = False) -> Leak | None:
    """Search each face x = 0 for dx/dt < 0, among possible states: none is larger than its disease-free population.

    A loss that outweighs a gain counts at `values` only, since a model may take other values as excluded; if
    `general`, never. Failing that, the parameters at zero are switched on, and a face with losses alone is returned.
    """
    if not (faces := doubtful_faces(model)):
        return None
    room, totals = bounds(model, values)
    faces = {x: face for x, face in faces.items() if x not in totals and summands(face)}
    for switch, (x, boundary) in product((False, True), faces.items()):
        off = {s.name for s in symbols(boundary) if values.get(s.name) == 0} - model.held
        changed = dict.fromkeys(sorted(off) if switch else (), 0.1)
        if switch and not (changed and conditions_hold(model, {**values, **changed})):
            continue
        others = sorted(symbols(boundary) & set(model.states) - totals, key=str)
        n, terms = len(others), shares(terms_of(model, summands(boundary)))
        corners = [[0.1 * (k in (i, j)) for k in range(n)] for i in range(n) for j in range(i, min(n, i + 20))]
        spread = np.random.default_rng(0).dirichlet(np.full(n + 1, 0.3), 500)[:, :n]
        parts = np.vstack([np.reshape(corners, (len(corners), n)), spread])
        sizes = {y.name: significant(0.99 * parts[:, k] * room.get(y, 1.0), 3) for k, y in enumerate(others)}
        unbounded = sum((sizes[y.name] for y in others if y not in room), np.zeros(len(parts))) > 0
        sizes |= {y.name: np.full(len(parts), room[y]) for y in sorted(totals, key=str)}
        rates = evaluate_all([t.coefficient * t.shape for t in terms], {**values, **changed, **sizes})
        rates = np.broadcast_to(rates.reshape(len(terms), -1), (len(terms), len(parts)))
        settled = ~rates[[t.size > 0 for t in terms]].any(axis=0) | ~(unbounded | general | switch)
        for k in np.flatnonzero(settled & (rates.sum(axis=0) < -1e-10 * np.abs(rates).sum(axis=0))):
            state = {name: float(column[k]) for name, column in sizes.items() if column[k]}
            return Leak(x, boundary, state, float(rates[:, k].sum()), changed)
    return None


def bounds(model: Model, values: Values) -> tuple[dict[sp.Symbol, float], set[sp.Symbol]]:
    """How large each compartment can be, where that is known; and those that are no compartment, but a total."""
    point, flows = disease_free(model).at(values), table(model, frozenset(model.infected))
    empty, room, totals = point | dict.fromkeys(map(str, model.states), 0.0), dict[sp.Symbol, float](), set()
    alone = sorted(tallies(model), key=str)
    for group in populations(model):
        size = sum(abs(point[x.name]) for x in group)
        for flow in (f for f in flows if f.target in group and f.pool != 1):  # its pool, N - I - R, must not run out
            for total in symbols(flow.pool) & {x for x in alone if point[x.name] > 0}:
                empty[total.name] = point[total.name]
                totals.add(total)
            one = evaluate(flow.pool, empty) - evaluate(flow.pool, empty | {str(flow.target): 1.0})
            size = max(size, evaluate(flow.pool, empty) / one) if one > 0 else size
        room |= dict.fromkeys(group, size) if size else {}
        for x in (x for x in alone if size and len(group) > 1 and x not in group):
            losses = [t for t in rows(model, frozenset(model.infected))[x] if t.size < 0 and t.drivers - {x}]
            alike = np.isclose(point[x.name], size, atol=0) and all(t.drivers & set(group) for t in losses)
            copies = sp.Add(*summands(model.rhs[x])) == net_change(model.rhs, group)
            if alike or (copies and any(f.target == x for f in flows)):
                totals.add(x)
                point[x.name] = size
    return room | {x: point[x.name] for x in totals}, totals


@lru_cache(maxsize=64)
def doubtful_faces(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """dx/dt at x = 0, wherever its terms do not prove it non-negative."""
    found = {}
    for x, own in rows(model, frozenset(model.infected)).items():
        others = shares([term for term in own if x not in term.drivers])
        if not all(term.size > 0 and _positive(term.shape) for term in others):
            found[x] = model.rhs[x].xreplace({x: sp.S.Zero})
    return {x: face for x, face in found.items() if face != 0}


@lru_cache(maxsize=4096)
def _positive(shape: sp.Expr) -> bool:
    if shape.is_Mul:
        return all(map(_positive, shape.args))
    return bool(shape.xreplace({s: sp.Symbol(s.name, positive=True) for s in symbols(shape)}).is_nonnegative)
