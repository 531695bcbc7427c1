"""Do compartments stay non-negative? They do if none loses members while it is empty."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from epiaudit.analysis.algebra import terms
from epiaudit.analysis.balance import populations
from epiaudit.analysis.nextgen import next_generation
from epiaudit.analysis.numeric import evaluate_all
from epiaudit.model import Model, Values


@dataclass(frozen=True)
class Leak:
    """A state at which an empty compartment still shrinks."""

    compartment: sp.Symbol
    boundary: sp.Expr  # its rate of change when it is empty
    state: dict[str, float]  # the compartments that are not empty
    rate: float


def find_leak(model: Model, values: Values) -> Leak | None:
    """Search each face x = 0 for dx/dt < 0, among states no larger than the disease-free population."""
    point, rng = next_generation(model).dfe.at(values), np.random.default_rng(0)
    room = {x: sum(abs(point[y.name]) for y in group) or 1.0 for group in populations(model) for x in group}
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
