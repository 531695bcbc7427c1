"""Endemic equilibria, and whether one disease can invade where another is endemic."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain, combinations, compress, islice

import numpy as np
import sympy as sp

from epiaudit.core.closed_form import Sparse
from epiaudit.core.compiled import vector_field
from epiaudit.core.disease_free import disease_free, drop_empty
from epiaudit.core.flows import new_infections
from epiaudit.core.local_stability import spectrum
from epiaudit.core.model import Equations, Model, Values, rounded
from epiaudit.core.next_generation import next_generation, spectral_radius, split
from epiaudit.core.numeric import evaluate_matrix
from epiaudit.endemic.newton import conserved, ledger, roots, support

EFFORT = 100_000  # starts times compartments squared: a model of over 50 compartments gets fewer than 40 starts
MAX_FACES = 31  # every combination of five diseases


@dataclass(frozen=True)
class Equilibrium:
    present: tuple[str, ...]  # the diseases in it
    state: dict[str, float]  # without the compartments that only keep count
    growth_within: float  # largest real part of an eigenvalue, with only these diseases
    growth: float  # the same, when the others may enter

    @property
    def stable(self) -> bool:
        return self.growth < 0

    @property
    def stability(self) -> str:
        if self.growth <= 0:
            return "stable" if self.stable else "neutral to first order"
        return "stable until invaded" if self.growth_within < 0 else "unstable"


@lru_cache(maxsize=256)
def face(model: Model, present: tuple[str, ...]) -> Equations:
    """The model with only these diseases. Empty if they give rise to the others, and so cannot exist alone."""
    absent = {x: sp.S.Zero for name, carriers in model.diseases.items() if name not in present for x in carriers}
    if any(model.rhs[x].xreplace(absent) != 0 for x in absent):
        return {}
    system = {x: f.xreplace(absent) for x, f in model.rhs.items() if x not in absent}
    idle = {x for x in model.uninfected if disease_free(model).formulas[x] == 0}
    return drop_empty(system, absent, idle)[0]


def describe(model: Model, values: Values, x: np.ndarray) -> Equilibrium:
    """The equilibrium x with its stability. A conserved total adds a zero eigenvalue, which does not count."""
    book, inside = ledger(model), x > 0
    state, ngm = book.named(x.tolist()), next_generation(model)
    carriers = model.diseases or {branch.name: branch.states for branch in ngm.branches}
    present = tuple(name for name, members in carriers.items() if any(state[y.name] for y in members))
    f, jacobian = vector_field(book.rhs).at(values)
    turnover = book.flows(values, x[:, None])[0][inside, 0] / x[inside]
    laws = conserved(model, ngm.dfe.at(values), inside) if model.declared_dfe else {}

    def leading(matrix: np.ndarray) -> float:
        own = spectrum(matrix[np.ix_(inside, inside)], turnover)
        return float(own[np.argsort(np.abs(own))[len(laws) :]].real.max())

    within = leading(matrix := jacobian(x))
    if abs(within) < 1e-5 * turnover.max():  # at a fold, four Newton steps in one overshoot, and the sign flips
        scaled, beyond = (matrix * x)[np.ix_(inside, inside)] / x[inside, None], x.copy()
        beyond[inside] *= 1 - 4 * np.linalg.lstsq(scaled, f(x)[inside] / x[inside], rcond=1e-13)[0]
        within = within if within * leading(jacobian(beyond)) > 0 else 0.0
    others = spectrum(matrix[np.ix_(~inside, ~inside)], np.full_like(x[~inside], turnover.min()))
    return Equilibrium(present, state, within, float(others.real.max(initial=within)))


def search(
    model: Model, healthy: Values, inside: np.ndarray, starts: int, near: Values | None = None
) -> list[Equilibrium]:
    """The equilibria that occupy `inside`, from seeded starts that run from very few cases to very many.

    `healthy` holds the parameters and the disease-free state. The sizes in `near` are tried as well.
    """
    book, rng = ledger(model), np.random.default_rng(0)
    centre, starts = book.vector(healthy), max(2, min(starts, EFFORT // max(1, inside.sum()) ** 2))
    scale = centre.max() or max(1.0, *healthy.values())
    levels = np.geomspace(10, 1e-7, starts)[:, None] * 10 ** rng.uniform(-1, 0, (starts, len(centre)))
    depleted = 10 ** (rng.uniform(-4, 0, levels.shape) * (np.arange(starts) % 2)[:, None])
    guesses = np.where(centre > 0, centre * depleted, scale * levels)
    if near:
        given = book.vector(dict.fromkeys(healthy, 0.0) | dict(near))
        guesses = np.vstack([np.where(given > 0, given, guesses), guesses])
    found = roots(model, healthy, inside, guesses) if inside.any() else []
    return [describe(model, healthy, x) for x in sorted(found, key=lambda x: [rounded(size, 6) for size in x])]


def endemic_states(model: Model, values: Values, present: Collection[str] = (), starts: int = 40) -> list[Equilibrium]:
    """The equilibria with exactly these diseases that a seeded search finds. It may miss one; it invents none."""
    absent = {x for name, carriers in model.diseases.items() if name not in present for x in carriers}
    healthy = disease_free(model).at(values)
    inside = support(model, healthy, set(model.infected) - absent)
    if absent & set(compress(ledger(model).states, inside)):
        return []
    found = search(model, healthy, inside, starts)
    return [replace(e, present=tuple(present)) for e in found if set(present) & model.diseases.keys() <= set(e.present)]


def faces(model: Model, healthy: Values) -> tuple[list[np.ndarray], bool]:
    """What each combination of the branches of R0 occupies, and whether there were too many to list."""
    branches, states = next_generation(model).branches, ledger(model).states
    groups = chain.from_iterable(combinations(branches, size) for size in range(1, len(branches) + 1))
    limit = min(MAX_FACES, max(1, 2 * EFFORT // len(states) ** 2))
    seeds: list[Collection[sp.Symbol]] = [{x for b in group for x in b.states} for group in islice(groups, limit)]
    found = {(inside := support(model, healthy, seed)).tobytes(): inside for seed in [*seeds, model.infected, states]}
    infected = np.array([x in model.infected for x in states])
    return [inside for inside in found.values() if inside[infected].any()], next(groups, None) is not None


def all_endemic_states(model: Model, values: Values, starts: int = 40) -> list[Equilibrium]:
    """The endemic equilibria that a search finds, for every combination of diseases, with their stability."""
    healthy = disease_free(model).at(values)
    return [e for inside in faces(model, healthy)[0] for e in search(model, healthy, inside, starts)]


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
    return len(carriers), *split(model, carriers, new_infections(model, carriers, typical), empty)
