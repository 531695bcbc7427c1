"""Where a Lyapunov function must work: the feasible region, and the part of it that no solution leaves.

In the feasible region no compartment is negative, no population is above its disease-free size, and a total with an
equation of its own is no less than its parts.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress, product

import numpy as np
import sympy as sp

from epiaudit.core.algebra import is_loss
from epiaudit.core.model import Model, Values
from epiaudit.core.next_generation import next_generation
from epiaudit.core.numeric import evaluate_all, significant
from epiaudit.endemic.term_table import Laws, conserved, term_table
from epiaudit.populations.bounds import bounds, parts_of_totals
from epiaudit.populations.membership import populations

ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Bound:
    """The members add up to at most `size`; or to at least that, if it is a floor."""

    members: np.ndarray
    size: float
    floor: bool = False

    def holds(self, x: np.ndarray) -> np.ndarray:
        excess = x[self.members].sum(axis=0) / self.size - 1
        return (-excess if self.floor else excess) <= ROUNDING


@dataclass(frozen=True, eq=False)
class Region:
    """A region at one set of values. States are columns."""

    model: Model
    dfe_point: Values  # the parameters and the disease-free state
    centre: np.ndarray  # an equilibrium
    bounds: tuple[Bound, ...]
    laws: Laws  # totals that keep their disease-free size
    remainders: tuple[sp.Expr, ...]  # what cannot be negative, such as 1 - S - I

    def contains(self, x: np.ndarray) -> np.ndarray:
        by_term = term_table(self.model)
        signed = evaluate_all([*self.remainders, *by_term.states], {**self.dfe_point, **by_term.named(x)})
        inside = signed.min(axis=0) >= 0
        for bound in self.bounds:
            inside &= bound.holds(x)
        for law in self.laws.values():
            inside &= np.abs(law @ x - law @ by_term.vector(self.dfe_point)) <= ROUNDING * np.abs(law) @ np.abs(x)
        return inside

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """States at every distance from the centre, and, for every third, spread evenly over the region."""
        shape = len(self.centre), count
        size = self.centre.max() or max(1.0, *self.dfe_point.values())
        near = self.centre[:, None] * np.exp(rng.normal(size=shape) * 10 ** rng.uniform(-2.5, 0.5, count))
        newcomers = size * 10 ** (rng.uniform(-6, 2, count) - rng.uniform(0, 3, shape))
        x = np.where(near > 0, near, newcomers)
        for cap in self.caps:
            shares = rng.dirichlet(np.full(cap.members.sum() + 1, 0.5), len(x[0, ::3]))
            x[cap.members, ::3] = cap.size * shares.T[1:]
        return self.fit(x)

    def fit(self, x: np.ndarray, digits: int = 0) -> np.ndarray:
        """`x` scaled into the region and cut to so many digits, without the states that are still not possible."""
        x = x.copy()
        for bound in self.bounds:
            excess = x[bound.members].sum(axis=0) / bound.size
            if bound.floor:
                x[bound.members] /= np.minimum(excess / (1 + 10.0 ** (1 - (digits or 13))), 1)  # room for the cut
            else:
                x[bound.members] /= excess if self.holds_total(bound) else np.maximum(excess, 1)
        if digits:
            x = _cut(x, digits)
        for k, law in self.laws.items():
            x[k] += law @ term_table(self.model).vector(self.dfe_point) - law @ x
        return x[:, self.contains(x) & (x > 0).all(axis=0)]

    @property
    def caps(self) -> list[Bound]:
        return [bound for bound in self.bounds if not bound.floor]

    def holds_total(self, cap: Bound) -> bool:
        """Is the total of these members fixed by a law?"""
        return bool(cap.members[list(self.laws)].any())


def _cut(x: np.ndarray, digits: int) -> np.ndarray:
    """Rounded down, so that no cap is passed."""
    unit = 10 ** (np.floor(np.log10(x) + 1e-9) + 1 - digits)
    return significant(np.floor(x / unit + 1e-9) * unit, digits)


def feasible_region(model: Model, dfe_point: Values, centre: np.ndarray) -> Region:
    """Where the equilibrium `centre` has more members than the disease-free state, there is room for those."""
    by_term = term_table(model)
    caps = []
    for members in map(by_term.mask, populations(model)):
        size = by_term.vector(dfe_point)[members].sum()
        if size > 0:
            caps.append(Bound(members, max(size, centre[members].sum())))
    laws = conserved(model, dfe_point, np.ones(len(centre), dtype=bool))
    return Region(model, dfe_point, centre, tuple(caps), laws, _remainders(model, dfe_point, centre))


def _remainders(model: Model, dfe_point: Values, centre: np.ndarray) -> tuple[sp.Expr, ...]:
    """New infections, brackets like 1 - S - I, and each total less its parts; but none that is negative at rest."""
    by_term = term_table(model)
    factors = {f for term in sp.Tuple(*model.rhs.values()).atoms(sp.Mul, sp.Pow) for f in term.args if f.is_Add}
    brackets = [f for f in factors if any(map(is_loss, f.args)) and f.is_polynomial(*model.states)]
    spare = [total - sp.Add(*parts) for total, parts in _totals_with_parts(model, dfe_point)]
    candidates = sorted([*spare, *brackets, *next_generation(model).new_infections.values()], key=sp.default_sort_key)
    at_rest = np.transpose([by_term.vector(dfe_point), centre])
    sizes = evaluate_all([*candidates, by_term.states[0]], {**dfe_point, **by_term.named(at_rest)})[:-1]
    return tuple(compress(candidates, sizes.min(axis=1) >= -ROUNDING * at_rest.max()))


def _totals_with_parts(model: Model, dfe_point: Values) -> Iterator[tuple[sp.Symbol, list[sp.Symbol]]]:
    """Each total with an equation of its own, and its parts: those that it stays above, or a population of its size."""
    room, totals = bounds(model, {name: dfe_point[name] for name in model.values})
    found = {}
    for total, group in product(sorted(totals, key=str), populations(model)):
        if len(group) > 1 and np.isclose(room[total], room.get(group[0], 0), atol=0):
            found[total] = group
    states = term_table(model).states
    for total, parts in (found | parts_of_totals(model)).items():
        if total in states:
            yield total, [x for x in parts if x in states and x != total]


def narrowed(region: Region) -> Region:
    """The part of the region where a modeller would work, as no solution leaves it.

    A total that stays at its disease-free size, or equal to its parts, is held there. Then each healthy class is kept
    at or below its own disease-free size, and each population at or above what its highest death rate leaves of it.
    A bound that some solution crosses is dropped, until all that remain hold together.
    """
    for pivot, law in _candidate_laws(region):
        trial = replace(region, laws={**region.laws, pivot: law})
        if _keeps_total(trial, law):
            region = trial
    candidates = [bound for bound in _candidate_bounds(region) if bound.holds(region.centre)]
    while True:
        trial = replace(region, bounds=(*region.bounds, *candidates))
        kept = [bound for bound in candidates if _never_crossed(trial, bound)]
        if len(kept) == len(candidates):
            return trial
        candidates = kept


def _candidate_laws(region: Region) -> Iterator[tuple[int, np.ndarray]]:
    """Totals that may be constant, each with the compartment that it fixes: an empty one, if several are healthy."""
    by_term = term_table(region.model)
    dfe_point = by_term.vector(region.dfe_point)
    for cap in region.caps:
        if not region.holds_total(cap):
            occupied, empty = (
                np.flatnonzero(cap.members & (dfe_point > 0)),
                np.flatnonzero(cap.members & (dfe_point == 0)),
            )
            yield int(empty[-1] if len(occupied) > 1 and len(empty) else occupied[0]), cap.members * 1.0
    for total, parts in _totals_with_parts(region.model, region.dfe_point):
        yield by_term.states.index(total), by_term.mask([total]) * 1.0 - by_term.mask(parts)


def _keeps_total(region: Region, law: np.ndarray) -> bool:
    x = region.sample(np.random.default_rng(0), 100)
    return bool(x.size) and bool((np.abs(_drift(region, law, x)) <= 1e-13).all())


def _drift(region: Region, weights: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The rate of change of weights . x, as a share of the flows that make it up."""
    gains, losses = term_table(region.model).flows(region.dfe_point, x)
    return weights @ (gains - losses) / (np.abs(weights) @ (gains + losses) + 1e-300)


def _candidate_bounds(region: Region) -> Iterator[Bound]:
    dfe_point = term_table(region.model).vector(region.dfe_point)
    for cap in region.caps:
        lowest = 0 if region.holds_total(cap) else _least_total(region, cap)
        if 0 < lowest < cap.size * (1 - 1e-9):
            yield Bound(cap.members, lowest, floor=True)
        classes = np.flatnonzero(cap.members & (dfe_point > 0))
        if len(classes) > 1:
            yield from (Bound(np.arange(len(dfe_point)) == k, dfe_point[k]) for k in classes)


def _least_total(region: Region, cap: Bound) -> float:
    """Recruitment over the highest death rate: a floor, if the total changes at a rate linear in its members."""
    by_term, members = term_table(region.model), np.flatnonzero(cap.members)
    x = np.repeat(by_term.vector(region.dfe_point)[:, None], len(members) + 1, axis=1)
    x[members] = 1e-30 * cap.size  # in the last column the population is empty; in each other, all are of one class
    x[members, np.arange(len(members))] = cap.size
    gains, losses = by_term.flows(region.dfe_point, x)
    *changes, recruitment = cap.members @ (gains - losses)
    highest_rate = (recruitment - min(changes)) / cap.size
    return float(recruitment / highest_rate) if recruitment > 1e-20 * highest_rate * cap.size > 0 else 0.0


def _never_crossed(region: Region, bound: Bound) -> bool:
    """At states of the region that lie on the bound, does the flow never point outwards?"""
    x = _on_edge(region, bound)
    outwards = _drift(region, bound.members * (-1.0 if bound.floor else 1.0), x)
    return bool(x.size) and bool((outwards <= 1e-13).all())


def exits(region: Region, count: int) -> Iterator[np.ndarray]:
    """States on each cap at which the flow points outwards: so many for each, from the steepest to the least steep."""
    for cap in region.caps:
        if region.holds_total(cap):
            continue
        x = _on_edge(region, cap)
        outwards = _drift(region, cap.members * 1.0, x).round(7) if x.size else np.zeros(0)
        steepest_first = np.argsort(-outwards, kind="stable")[: np.sum(outwards > 0)]
        yield from x.T[steepest_first[:: len(steepest_first) // count + 1]]


def _on_edge(region: Region, bound: Bound) -> np.ndarray:
    """States at which the bound is just met. The rest of its population makes room."""
    around_health = replace(region, centre=term_table(region.model).vector(region.dfe_point))
    x = around_health.sample(np.random.default_rng(0), 300)
    x[bound.members] *= bound.size / x[bound.members].sum(axis=0)
    for cap in region.caps:
        rest = cap.members & ~bound.members
        if rest.any() and cap.members[bound.members].all():
            excess = x[rest].sum(axis=0) / (cap.size - bound.size)
            x[rest] /= excess if region.holds_total(cap) else np.maximum(excess, 1)
    return x[:, region.contains(x)]
