"""Search for the endemic equilibria of a model, and say which are stable."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from epiaudit.core.compiled import vector_field
from epiaudit.core.disease_free import disease_free, disease_free_or_empty, drop_empty, has_disease_free_state
from epiaudit.core.local_stability import spectrum
from epiaudit.core.model import Equations, Model, Values, rounded
from epiaudit.core.next_generation import next_generation
from epiaudit.endemic.faces import EFFORT, faces, variants
from epiaudit.endemic.newton import roots
from epiaudit.endemic.term_table import conserved, support, term_table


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


def face(model: Model, present: tuple[str, ...]) -> Equations:
    """The model with only these diseases. Empty if they give rise to the others, and so cannot exist alone."""
    absent = dict.fromkeys(_carriers_of_others(model, present), sp.S.Zero)
    if any(model.rhs[x].xreplace(absent) != 0 for x in absent):
        return {}
    system = {x: f.xreplace(absent) for x, f in model.rhs.items() if x not in absent}
    idle = {x for x in model.uninfected if disease_free(model).formulas[x] == 0}
    return drop_empty(system, absent, idle)[0]


def _carriers_of_others(model: Model, present: Collection[str]) -> set[sp.Symbol]:
    return {x for name, carriers in model.diseases.items() if name not in present for x in carriers}


def describe(model: Model, values: Values, x: np.ndarray) -> Equilibrium:
    """The equilibrium x with its stability, from the eigenvalues of the Jacobian there."""
    by_term = term_table(model)
    state, inside = by_term.named(x.tolist()), x > 0
    gains, _ = by_term.flows(values, x[:, None])
    turnover = gains[inside, 0] / x[inside]
    within = _growth_within(model, values, x, turnover)
    _, jacobian = vector_field(by_term.rhs).at(values)
    invaders = spectrum(jacobian(x)[np.ix_(~inside, ~inside)], np.full_like(x[~inside], turnover.min()))
    return Equilibrium(_diseases_in(model, state), state, within, float(invaders.real.max(initial=within)))


def _diseases_in(model: Model, state: Values) -> tuple[str, ...]:
    if not model.diseases and not has_disease_free_state(model):
        return ()
    carriers = model.diseases or {branch.name: branch.states for branch in next_generation(model).branches}
    return tuple(name for name, members in carriers.items() if any(state[x.name] for x in members))


def _growth_within(model: Model, values: Values, x: np.ndarray, turnover: np.ndarray) -> float:
    """The largest real part of an eigenvalue among the occupied compartments; zero at a fold.

    A conserved total adds a zero eigenvalue, which does not count.
    """
    inside = x > 0
    block = np.ix_(inside, inside)
    f, jacobian = vector_field(term_table(model).rhs).at(values)
    laws = conserved(model, disease_free_or_empty(model, values), inside) if model.declared_dfe else {}

    def leading(state: np.ndarray) -> float:
        eigenvalues = spectrum(jacobian(state)[block], turnover)
        counted = np.argsort(np.abs(eigenvalues))[len(laws) :]
        return float(eigenvalues[counted].real.max())

    growth = leading(x)
    if abs(growth) >= 1e-5 * turnover.max():
        return growth
    # At a fold, four Newton steps in one overshoot, and the sign flips.
    scaled = (jacobian(x) * x)[block] / x[inside, None]
    step = np.linalg.lstsq(scaled, f(x)[inside] / x[inside], rcond=1e-13)[0]
    beyond = x.copy()
    beyond[inside] *= 1 - 4 * step
    return growth if growth * leading(beyond) > 0 else 0.0


def search(
    model: Model, dfe_point: Values, inside: np.ndarray, starts: int, near: Values | None = None
) -> list[Equilibrium]:
    """The equilibria that occupy just the compartments `inside`, from seeded starts.

    `dfe_point` holds the parameters and the disease-free state. The sizes in `near` are tried as well.
    """
    if not inside.any():
        return []
    affordable = EFFORT // inside.sum() ** 2
    guesses = _guesses(model, dfe_point, max(2, min(starts, affordable)))
    if near:
        given = term_table(model).vector({**dict.fromkeys(dfe_point, 0.0), **near})
        guesses = np.vstack([np.where(given > 0, given, guesses), guesses])
    found = sorted(roots(model, dfe_point, inside, guesses), key=lambda x: [rounded(size, 6) for size in x])
    _, jacobian = vector_field(term_table(model).rhs).at(dfe_point)
    smooth = [x for x in found if np.isfinite(jacobian(x)).all()]  # else a rate divides by a missing population
    return [describe(model, dfe_point, x) for x in smooth]


def _guesses(model: Model, dfe_point: Values, count: int) -> np.ndarray:
    """States (rows) that run from very many cases to very few. In every other one, the healthy are depleted."""
    rng = np.random.default_rng(0)
    centre = term_table(model).vector(dfe_point)
    scale = centre.max() or max(1.0, *dfe_point.values())
    cases = np.geomspace(10, 1e-7, count)[:, None] * 10 ** rng.uniform(-1, 0, (count, len(centre)))
    left = 10 ** rng.uniform(-4, 0, cases.shape)
    left[::2] = 1
    return np.where(centre > 0, centre * left, scale * cases)


def endemic_states(model: Model, values: Values, present: Collection[str] = (), starts: int = 40) -> list[Equilibrium]:
    """The equilibria with exactly these diseases that a seeded search finds. It may miss one; it invents none."""
    absent = _carriers_of_others(model, present)
    dfe_point = disease_free(model).at(values)
    candidates, _ = variants(model, dfe_point, [support(model, dfe_point, set(model.infected) - absent)])
    without_others = [inside for inside in candidates if absent.isdisjoint(term_table(model).members(inside))]
    wanted = set(present) & model.diseases.keys()
    found = [e for inside in without_others for e in search(model, dfe_point, inside, starts)]
    return [replace(e, present=tuple(present)) for e in found if wanted <= set(e.present)]


def all_endemic_states(model: Model, values: Values, starts: int = 40) -> list[Equilibrium]:
    """The endemic equilibria that a search finds, on every face, with their stability."""
    dfe_point = disease_free(model).at(values)
    return [e for inside in faces(model, dfe_point)[0] for e in search(model, dfe_point, inside, starts)]
