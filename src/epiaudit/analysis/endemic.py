"""Endemic equilibria, and whether one disease can invade where another is endemic."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp
from scipy.optimize import root

from epiaudit.analysis.closed_form import Sparse
from epiaudit.analysis.equilibria import disease_free, drop_empty
from epiaudit.analysis.infections import infer_new_infections
from epiaudit.analysis.nextgen import spectral_radius, split
from epiaudit.analysis.numeric import evaluate_matrix
from epiaudit.analysis.simulation import integrate, vector_field
from epiaudit.errors import SolverError
from epiaudit.model import Equations, Model, Values


@dataclass(frozen=True)
class Equilibrium:
    present: tuple[str, ...]  # the diseases in it
    state: dict[str, float]
    growth_within: float  # largest real part of an eigenvalue, with only these diseases
    growth: float  # the same, when the others may enter


@lru_cache(maxsize=256)
def face(model: Model, present: tuple[str, ...]) -> Equations:
    """The model with only these diseases. Empty if they give rise to the others, and so cannot exist alone."""
    absent = {x: sp.S.Zero for name, carriers in model.diseases.items() if name not in present for x in carriers}
    if any(model.rhs[x].xreplace(absent) != 0 for x in absent):
        return {}
    system = {x: f.xreplace(absent) for x, f in model.rhs.items() if x not in absent}
    idle = {x for x in model.uninfected if disease_free(model).formulas[x] == 0}
    return drop_empty(system, absent, idle)[0]


def polish(system: Equations, values: Values, guess: np.ndarray) -> np.ndarray | None:
    """A positive root near `guess`, by Newton's method on the logarithms; None if it finds none."""
    f, jacobian = vector_field(system).at(values)

    def per_head(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x = np.exp(np.clip(y, -200, 200))
        rates = f(x) / x
        return rates, jacobian(x) * x / x[:, None] - np.diag(rates)

    x = np.exp(np.clip(root(per_head, np.log(guess), jac=True, tol=1e-13).x, -200, 200))
    return x if np.all(np.abs(f(x)) < 1e-11 * (np.abs(jacobian(x)) @ x)) and x.min() > 1e-16 * x.max() else None


def describe(model: Model, values: Values, present: tuple[str, ...], x: np.ndarray) -> Equilibrium:
    system = face(model, present)
    state = dict.fromkeys(map(str, model.states), 0.0) | dict(zip(map(str, system), x.tolist(), strict=True))
    whole = vector_field(model.rhs).at(values)[1](np.array(list(state.values())))
    inside = [model.states.index(y) for y in system]
    within, growth = (float(np.linalg.eigvals(m).real.max()) for m in (whole[np.ix_(inside, inside)], whole))
    return Equilibrium(present, state, within, growth)


def endemic_states(model: Model, values: Values, present: Collection[str] = (), starts: int = 40) -> list[Equilibrium]:
    """The equilibria with exactly these diseases that a seeded search finds. It may miss one; it invents none.

    The search starts from points along a long simulation, and then from random states.
    """
    present = tuple(present)
    system = face(model, present)
    if not system:
        return []
    point, rng = disease_free(model).at(values), np.random.default_rng(0)
    scale = max(point[x.name] for x in system)
    sizes = np.array([point[x.name] or scale / 100 for x in system])
    guesses = list(sizes * 10 ** rng.uniform(-4, 0, (starts, len(sizes))))
    try:
        course = integrate(system, values, sizes, np.append(0, np.geomspace(1, 1e7, 8)), rtol=1e-5, atol=1e-12)
        guesses = [np.abs(x) + 1e-12 * scale for x in course[::-1]] + guesses
    except SolverError:
        pass  # an oscillation too long to follow: the random starts remain
    roots: list[np.ndarray] = []
    for guess in guesses:
        x = polish(system, values, guess)
        if x is not None and not any(np.allclose(x, other, rtol=1e-4, atol=0) for other in roots):
            roots.append(x)
    return [describe(model, values, present, x) for x in sorted(roots, key=lambda x: x[0])]


def invasion_number(model: Model, values: Values, resident: Equilibrium, invader: str) -> float:
    """New cases of `invader` per case, when it is rare and the population is at the equilibrium `resident`."""
    size, f, v = _invasion_matrices(model, resident.present, invader)
    point = {**values, **resident.state}
    return spectral_radius(evaluate_matrix(f, size, point), evaluate_matrix(v, size, point))


@lru_cache(maxsize=256)
def _invasion_matrices(model: Model, present: tuple[str, ...], invader: str) -> tuple[int, Sparse, Sparse]:
    """The next generation method again, with "infected" meaning "carries the invader"."""
    carriers, system = model.diseases[invader], face(model, present)
    typical = {**model.values, **{x.name: float(x in system) for x in model.states}}
    empty = {x: sp.S.Zero for x in model.states if x not in system}
    return len(carriers), *split(model, carriers, infer_new_infections(model, carriers, typical), empty)
