"""LaSalle's step: a function that never rises shows only that solutions approach an invariant set where dV/dt = 0.

The states at which V is least always belong to that set, since V can neither rise nor fall there. So V shows nothing
about a compartment that can be moved off its equilibrium at no cost in V. That is harmless if the compartment only
drains, as the recovered or the isolated do. It is not if the compartment transmits, and so belongs to a branch of R0.
"""

from collections import Counter
from collections.abc import Iterable
from itertools import chain, islice

import numpy as np
import sympy as sp

from epiaudit.core.algebra import uncancelled
from epiaudit.core.next_generation import next_generation
from epiaudit.core.numeric import evaluate_all
from epiaudit.endemic.term_table import term_table
from epiaudit.paper.contents import Lyapunov
from epiaudit.proofs.lyapunov import EMPTY, at_equilibrium, height_and_slopes
from epiaudit.proofs.region import Region


def left_free(regions: Iterable[Region], lyapunov: Lyapunov) -> list[sp.Symbol]:
    """What V leaves free at a third or more of the first twelve regions. In a stray one, rounding may hide a term."""
    found = [_free_in(region, lyapunov) for region in islice(regions, 12)]
    counts = Counter(chain.from_iterable(found))
    return [x for x, count in counts.items() if 3 * count >= len(found)]


def _free_in(region: Region, lyapunov: Lyapunov) -> list[sp.Symbol]:
    """The transmitting compartments that can leave the equilibrium, within the region, while V stays at its least."""
    by_term, star = term_table(region.model), at_equilibrium(region, lyapunov)
    lowest, scale = evaluate_all([lyapunov.function, uncancelled(lyapunov.function)], star)
    elsewhere = _height(region, lyapunov, _elsewhere(region))[0]
    rounding = 1e-14 * scale + 1e-50 * abs(elsewhere - lowest)
    transmitting = by_term.mask({x for branch in next_generation(region.model).branches for x in branch.states})
    free = []
    for k in np.flatnonzero(transmitting).tolist():
        alone, offset = _moves(region, lyapunov, k)
        cost_alone = np.abs(_height(region, lyapunov, alone) - lowest)
        cost = np.abs(_height(region, lyapunov, offset) - lowest)
        if np.any(region.contains(offset) & (cost <= 1e-12 * cost_alone + rounding)):
            free.append(by_term.states[k])
    return free


def _moves(region: Region, lyapunov: Lyapunov, k: int) -> tuple[np.ndarray, np.ndarray]:
    """States with the compartment k moved alone, and the same with one other compartment making up for it.

    The other gives one member for one, or as many as cancel the change in V. An occupied k is halved; an empty one
    takes half of the other.
    """
    centre, size = region.centre, len(region.centre)
    others = np.tile(np.arange(size), 2)
    exchange = np.concatenate([np.ones(size), _exchange_rates(region, lyapunov, k)])
    with np.errstate(all="ignore"):
        shift = np.full(2 * size, -centre[k] / 2) if centre[k] else centre[others] / np.abs(2 * exchange)
        shift[k] = shift[k] or 0.01 * (centre.max() or 1)  # in this column no other makes up for it
        alone = np.repeat(centre[:, None], 2 * size, axis=1)
        alone[k] += shift
        offset = alone.copy()
        offset[others, np.arange(2 * size)] -= np.where(others == k, 0, exchange * shift)
    moved = np.isfinite(offset).all(axis=0) & (shift != 0)
    return alone[:, moved], offset[:, moved]


def _exchange_rates(region: Region, lyapunov: Lyapunov, k: int) -> np.ndarray:
    """How many of each compartment weigh as much in V as one of k: exact where V depends on a weighted total."""
    _, slopes = height_and_slopes(region, lyapunov, _elsewhere(region))
    with np.errstate(all="ignore"):
        return slopes[k, 0] / slopes[:, 0]


def _elsewhere(region: Region) -> np.ndarray:
    """A state, as a column, in which every compartment is off its equilibrium."""
    return 1.3 * np.where(region.centre > 0, region.centre, 0.1 * (region.centre.max() or 1))[:, None]


def _height(region: Region, lyapunov: Lyapunov, x: np.ndarray) -> np.ndarray:
    """V, with an empty compartment taken as the limit that it is at the equilibrium."""
    return height_and_slopes(region, lyapunov, np.maximum(x, EMPTY))[0]
