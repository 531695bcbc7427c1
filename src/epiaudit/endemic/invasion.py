"""Can one disease invade where another is endemic? The next generation method again, at the resident's equilibrium."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import sympy as sp

from epiaudit.core.closed_form import Sparse
from epiaudit.core.disease_free import disease_free
from epiaudit.core.flows import new_infections
from epiaudit.core.model import Model
from epiaudit.core.next_generation import Branch, spectral_radius, split
from epiaudit.endemic.equilibria import Equilibrium, face


def invasion_number(model: Model, values: Mapping[str, Any], resident: Equilibrium, invader: str) -> Any:
    """New cases of `invader` per case, when it is rare and the population is at the equilibrium `resident`.

    It is a float, or an array where the values are arrays.
    """
    f, v = _invasion_matrices(model, resident.present, invader)
    carriers = Branch(invader, model.diseases[invader], f, v, disease_free(model))
    return spectral_radius(*carriers.matrices({**values, **resident.state}))


@lru_cache(maxsize=256)  # a map of who persists asks for the same two pairs thousands of times
def _invasion_matrices(model: Model, present: tuple[str, ...], invader: str) -> tuple[Sparse, Sparse]:
    """F and V, with "infected" meaning "carries the invader"."""
    carriers, system = model.diseases[invader], face(model, present)
    typical = {**model.values, **{x.name: float(x in system) for x in model.states}}
    empty = {x: sp.S.Zero for x in model.states if x not in system}
    return split(model, carriers, new_infections(model, carriers, typical), empty)
