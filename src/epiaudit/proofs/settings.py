"""The parameter values at which a Lyapunov function is tested, each with the regions around its equilibria."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from epiaudit.core.model import Model, Values
from epiaudit.core.next_generation import next_generation, side
from epiaudit.endemic.existence import Occurrence, occurrence, occurrences
from epiaudit.endemic.parameter_space import draws, only_these_spread
from epiaudit.endemic.term_table import term_table
from epiaudit.proofs.region import Region, feasible_region


@dataclass(frozen=True)
class Setting:
    """One set of values, with the region around each equilibrium that the function could be meant for."""

    regions: list[Region]
    invadable: bool = False  # what is absent from those equilibria can grow there
    attracting: bool = True  # one of them is stable among the compartments that it occupies


Settings = Callable[[Values, bool], Iterator[Setting]]  # from these values on: the whole search, or only next to them


def disease_free_settings(model: Model, values: Values, thorough: bool) -> Iterator[Setting]:
    """Values below the threshold."""
    seen = []
    for dfe_point in draws(model, values, (), _count(model) if thorough else 2):
        if dfe_point not in seen:
            seen.append(dfe_point)
            yield Setting([feasible_region(model, dfe_point, term_table(model).vector(dfe_point))])


def endemic_settings(model: Model, inside: np.ndarray, values: Values, thorough: bool) -> Iterator[Setting]:
    """Values at which the face has an equilibrium, and one of its branches is above 1. Others are on either side."""
    by_term, branches = term_table(model), next_generation(model).branches
    present = [branch for branch in branches if inside[by_term.mask(branch.states)].any()]

    def find(dfe_point: Values) -> Occurrence | None:
        spreads = any(side(branch.value(dfe_point)) > 0 for branch in present)
        return (
            occurrence(model, dfe_point, inside) if spreads and only_these_spread(model, dfe_point, branches) else None
        )

    sides = [branches, present] if len(present) < len(branches) else [branches]
    count = _count(model) // len(sides) if thorough else 2
    points = chain.from_iterable(draws(model, values, above, count) for above in sides)
    for found in occurrences(model, inside, points, find) if thorough else filter(None, map(find, points)):
        yield _around(model, found)


def _count(model: Model) -> int:
    """How many sets of values to try."""
    return max(8, min(60, 800 // len(model.states)))


def _around(model: Model, found: Occurrence) -> Setting:
    regions = [feasible_region(model, found.dfe_point, term_table(model).vector(e.state)) for e in found.equilibria]
    invadable = all(e.growth > max(e.growth_within, 0) for e in found.equilibria)
    return Setting(regions, invadable, any(e.growth_within < 0 for e in found.equilibria))
