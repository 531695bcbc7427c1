"""Do compartments stay non-negative, and does everyone who leaves one arrive in another?"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from epiaudit.analysis.algebra import blocks, terms
from epiaudit.analysis.nextgen import next_generation
from epiaudit.analysis.numeric import evaluate_all
from epiaudit.model import Equations, Model, Values


@dataclass(frozen=True)
class Leak:
    """A state at which an empty compartment still shrinks."""

    compartment: sp.Symbol
    boundary: sp.Expr  # its rate of change when it is empty
    state: dict[str, float]  # the compartments that are not empty
    rate: float


def is_loss(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


@lru_cache(maxsize=64)
def populations(model: Model) -> list[tuple[sp.Symbol, ...]]:
    """Compartments that a definition adds up, or that pass members to each other."""
    flows = [terms(model.rhs[x]) for x in model.states]
    donors: dict[sp.Expr, list[int]] = {}
    for i, found in enumerate(flows):
        for term in filter(is_loss, found):
            donors.setdefault(-term, []).append(i)
    links = [(i, j) for i, found in enumerate(flows) for term in found for j in donors.get(term, ())]
    named = [[model.states.index(x) for x in members] for members in model.populations.values()]
    links += [(members[0], j) for members in named for j in members]
    parts = sorted(blocks(len(flows), links + [(j, i) for i, j in links]))
    return [tuple(model.states[i] for i in part) for part in parts]


def find_leak(model: Model, values: Values) -> Leak | None:
    """Search each face x = 0 for dx/dt < 0, among states no larger than the disease-free population."""
    point, rng = next_generation(model).dfe.at(values), np.random.default_rng(0)
    room = {x: sum(point[y.name] for y in group) or 1.0 for group in populations(model) for x in group}
    for x, boundary in doubtful_faces(model).items():
        others = [y for y in model.states if y in boundary.free_symbols]
        n = len(others)
        corners = np.array(
            [[0.1 * (k in (i, j)) for k in range(n)] for i in range(n) for j in range(i, min(n, i + 20))]
        )
        shares = np.vstack([corners.reshape(-1 if n else 0, n), rng.dirichlet(np.full(n + 1, 0.3), 500)[:, :n]])
        sizes = {
            y.name: np.array([float(f"{s:.2e}") for s in shares[:, k] * 0.99 * room[y]]) for k, y in enumerate(others)
        }
        flows = evaluate_all(terms(boundary), {**values, **sizes}).reshape(len(terms(boundary)), -1)
        for k in np.flatnonzero(flows.sum(axis=0) < -1e-10 * np.abs(flows).sum(axis=0)):
            state = {name: float(column[k]) for name, column in sizes.items() if column[k]}
            return Leak(x, boundary, state, float(flows[:, k].sum()))
    return None


@lru_cache(maxsize=64)
def doubtful_faces(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """dx/dt at x = 0, wherever its form does not prove it non-negative."""
    positive = {x: sp.Symbol(x.name, positive=True) for x in model.states}
    for complement in model.complements:
        if evaluate_all([complement], model.values)[0] >= 0:
            positive[complement] = sp.Dummy(positive=True)
    faces = {x: f.xreplace({x: sp.S.Zero}) for x, f in model.rhs.items()}
    return {x: face for x, face in faces.items() if not face.xreplace(positive).is_nonnegative}


def net_change(rhs: Equations, members: tuple[sp.Symbol, ...]) -> sp.Expr:
    """d/dt of the sum of `members`, with transfers cancelled."""
    return sp.Add(*(term for x in members for term in terms(rhs[x])))


def unbalanced(model: Model, members: tuple[sp.Symbol, ...]) -> list[sp.Expr]:
    """Terms of the net change that are neither births nor deaths: transfers with one end missing.

    A transfer that only leaves looks like a death. Only a printed dN/dt can tell the two apart.
    """
    ngm, states = next_generation(model), set(model.states)
    if all(ngm.dfe.formulas[x] == 0 for x in members):
        return []  # a reservoir, or a model whose susceptibles are implicit
    healthy = {x for x in members if ngm.dfe.formulas[x] != 0}

    def shape(term: sp.Expr) -> sp.Expr:
        return sp.Mul(*(factor for factor in sp.Mul.make_args(term) if factor.free_symbols & states))

    new = [term for x in members if x in ngm.new_infections for term in terms(ngm.new_infections[x])]
    contacts = {shape(term) for term in new if healthy & set(sp.Mul.make_args(term))}
    inflows = [term for x in healthy for term in terms(model.rhs[x])]
    births = {p for t in inflows if not is_loss(t) and shape(t) in {1, *healthy} for p in t.free_symbols - states}
    by_shape: dict[sp.Expr, list[sp.Expr]] = {}
    for term in sp.Add.make_args(net_change(model.rhs, members)):
        by_shape.setdefault(shape(term), []).append(term)
    found = []
    for kind, group in by_shape.items():
        gains = [t for t in group if not is_loss(t) and t not in new and not t.free_symbols & births]
        suspects = group if kind in contacts else gains if kind in set(members) - healthy else []
        # Shares that add up only at the file's values, such as p + q = 1, still balance.
        if suspects and not _cancels([t / kind for t in suspects], [t / kind for t in group], model.values):
            found += suspects
    return sorted(found, key=str)


def _cancels(suspects: list[sp.Expr], group: list[sp.Expr], values: Values) -> bool:
    """Do these rates add up to zero, alone or with one more rate of the group that shares a parameter with them?"""
    shared = sp.Tuple(*suspects).free_symbols
    partners = [rate for rate in group if rate not in suspects and rate.free_symbols & shared]
    sizes = evaluate_all(suspects, values)
    return any(abs(sizes.sum() + s) <= 1e-12 * np.abs(sizes).sum() for s in [0, *evaluate_all(partners, values)])
