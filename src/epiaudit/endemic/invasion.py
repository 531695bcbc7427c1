"""Can one disease invade where another is endemic? The next generation method again, at the resident's equilibrium."""

from functools import lru_cache

import sympy as sp

from epiaudit.core.closed_form import Sparse
from epiaudit.core.flows import new_infections
from epiaudit.core.model import Model, Values
from epiaudit.core.next_generation import spectral_radius, split
from epiaudit.core.numeric import evaluate_matrix
from epiaudit.endemic.equilibria import Equilibrium, face


def invasion_number(model: Model, values: Values, resident: Equilibrium, invader: str) -> float:
    """New cases of `invader` per case, when it is rare and the population is at the equilibrium `resident`."""
    f, v = _invasion_matrices(model, resident.present, invader)
    size, point = len(model.diseases[invader]), {**values, **resident.state}
    return spectral_radius(evaluate_matrix(f, size, point), evaluate_matrix(v, size, point))


@lru_cache(maxsize=256)  # a map of who persists asks for the same two pairs thousands of times
def _invasion_matrices(model: Model, present: tuple[str, ...], invader: str) -> tuple[Sparse, Sparse]:
    """F and V, with "infected" meaning "carries the invader"."""
    carriers, system = model.diseases[invader], face(model, present)
    typical = {**model.values, **{x.name: float(x in system) for x in model.states}}
    empty = {x: sp.S.Zero for x in model.states if x not in system}
    return split(model, carriers, new_infections(model, carriers, typical), empty)
