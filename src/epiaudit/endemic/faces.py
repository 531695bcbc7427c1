"""Which sets of compartments an endemic state may occupy: the faces of the positive orthant that no solution leaves.

A face starts from a combination of the branches of R0. A newcomer may then join it: a compartment that is empty without
disease and does not fill by itself, as immune cells or antibodies. Or a population that only renews itself, as a second
vector, may be missing from it. A face is a mask over the compartments of the table of terms.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import chain, combinations, islice

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import shortest_path

from epiaudit.core.disease_free import has_disease_free_state
from epiaudit.core.model import Model, Values
from epiaudit.core.next_generation import next_generation
from epiaudit.endemic.term_table import TermTable, conserved, filled_and_drained, support, term_table

EFFORT = 100_000  # starts times compartments squared: a model of over 50 compartments gets fewer than 40 starts
MAX_COMBINATIONS = 31  # every combination of five diseases
MAX_FACES = 128
_TRACE, _NOTICEABLE = 1e-120, 1e-40  # a size that stands for none, and a flow that such a size cannot cause


def faces(model: Model, dfe_point: Values) -> tuple[list[np.ndarray], bool]:
    """Every face with infection, and whether there were too many to list."""
    if not has_disease_free_state(model):  # then it has no branches either
        return [support(model, dfe_point, term_table(model).states)], False
    affordable = max(1, 2 * EFFORT // len(term_table(model).states) ** 2)
    limit = min(MAX_COMBINATIONS, affordable)
    groups = list(islice(_combinations(model), limit + 1))
    seeds = [*groups[:limit], model.infected, term_table(model).states]
    found, cut_short = variants(model, dfe_point, [support(model, dfe_point, seed) for seed in seeds])
    return found, cut_short or len(groups) > limit


def _combinations(model: Model) -> Iterator[Collection[sp.Symbol]]:
    """The compartments of each combination of branches, the smallest first."""
    branches = next_generation(model).branches
    for group in chain.from_iterable(combinations(branches, size + 1) for size in range(len(branches))):
        yield {x for branch in group for x in branch.states}


def variants(model: Model, dfe_point: Values, starts: list[np.ndarray]) -> tuple[list[np.ndarray], bool]:
    """These faces, and those that newcomers and missing populations make of them; and whether there were more."""
    by_term = term_table(model)
    limit = min(MAX_FACES, len(starts) + 8 * EFFORT // len(by_term.states) ** 2)
    infected, optional = by_term.mask(model.infected), _optional_populations(model, dfe_point)
    found: dict[bytes, np.ndarray] = {}
    waiting = list(starts)
    while waiting:
        inside = waiting.pop(0)
        if inside.tobytes() in found or not inside[infected].any():
            continue
        if len(found) == limit:
            return list(found.values()), True
        found[inside.tobytes()] = inside
        waiting += _with_a_newcomer(model, dfe_point, inside)
        waiting += [filled_and_drained(model, dfe_point, inside & ~population) for population in optional]
    return list(found.values()), False


def _with_a_newcomer(model: Model, dfe_point: Values, inside: np.ndarray) -> list[np.ndarray]:
    """The face with one more compartment, for each that is in no branch and stays once it has arrived."""
    by_term = term_table(model)
    in_a_branch = by_term.mask({x for branch in next_generation(model).branches for x in branch.states})
    larger = []
    for k in np.flatnonzero(~inside & ~in_a_branch):
        joined = filled_and_drained(model, dfe_point, inside | by_term.mask([by_term.states[k]]))
        if joined[k]:
            larger.append(joined)
    return larger


def _optional_populations(model: Model, dfe_point: Values) -> list[np.ndarray]:
    """Each healthy population that nothing outside it replenishes, with all the compartments that can refill it.

    A population whose total is conserved has its given size, so it is not among them.
    """
    by_term = term_table(model)
    centre = by_term.vector(dfe_point)
    births, _ = by_term.net_flows(dfe_point, centre)
    supplied = _supplied(by_term, dfe_point)
    renewing = (centre > 0) & (births > 0) & ~supplied
    if not renewing.any():
        return []
    for law in conserved(model, dfe_point, np.ones(len(centre), dtype=bool)).values():
        renewing &= law == 0
    one_more = supplied[:, None] | np.eye(len(centre), dtype=bool)
    fills = _gaining(by_term, dfe_point, one_more)  # row i, column j: j fills i
    refills = np.isfinite(shortest_path(np.ascontiguousarray(fills), unweighted=True))
    return list(np.unique(refills[renewing], axis=0))


def _supplied(by_term: TermTable, dfe_point: Values) -> np.ndarray:
    """The compartments that fill even when all start empty."""
    filled = np.zeros((len(by_term.states), 1), dtype=bool)
    while (gaining := _gaining(by_term, dfe_point, filled) & ~filled).any():
        filled |= gaining
    return filled[:, 0]


def _gaining(by_term: TermTable, dfe_point: Values, occupied: np.ndarray) -> np.ndarray:
    """Which compartments gain members when just those in a column of `occupied` have any."""
    gains, _ = by_term.flows(dfe_point, np.where(occupied, 1.0, _TRACE))
    return gains > _NOTICEABLE


@dataclass(frozen=True)
class Label:
    """What tells one face from the others: diseases where the model names them, and else compartments."""

    present: tuple[str, ...] = ()
    absent: tuple[str, ...] = ()


def label(model: Model, inside: np.ndarray, among: list[np.ndarray]) -> Label:
    """Of names that come and go together among these faces, the first stands for all."""
    present: list[str] = []
    absent: list[str] = []
    patterns = [[True] * len(among), [False] * len(among)]  # these tell nothing
    for name, mask in _nameable(model).items():
        pattern = [face[mask].any() for face in among]
        if pattern not in patterns:
            patterns.append(pattern)
            (present if inside[mask].any() else absent).append(name)
    return Label(tuple(present), tuple(absent))


def _nameable(model: Model) -> dict[str, np.ndarray]:
    """Each disease, and then each compartment that carries none."""
    by_term = term_table(model)
    diseases = {name: by_term.mask(carriers) for name, carriers in model.diseases.items()}
    carriers = set().union(*model.diseases.values())
    return diseases | {x.name: by_term.mask([x]) for x in by_term.states if x not in carriers}
