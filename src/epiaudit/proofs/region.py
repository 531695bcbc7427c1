"""The feasible region: no compartment negative, and no population above its disease-free size."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy as sp

from epiaudit.core.algebra import is_loss
from epiaudit.core.model import Model, Values, rounded
from epiaudit.core.next_generation import next_generation
from epiaudit.core.numeric import evaluate_all
from epiaudit.endemic.ledger import conserved, ledger
from epiaudit.populations.balance import populations
from epiaudit.populations.positivity import bounds


@dataclass(frozen=True, eq=False)
class Region:
    """The region at one set of values. States are columns."""

    model: Model
    healthy: Values  # the parameters and the disease-free state
    centre: np.ndarray  # an equilibrium
    caps: list[tuple[np.ndarray, float]]  # members, and the most that they add up to
    laws: dict[int, np.ndarray]  # totals that keep their disease-free size, as `conserved` gives them

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """States at every distance from the centre, and, for every third, spread evenly over the region."""
        shape, size = (len(self.centre), count), self.centre.max() or max(1.0, *self.healthy.values())
        near = self.centre[:, None] * np.exp(rng.normal(size=shape) * 10 ** rng.uniform(-2.5, 0.5, count))
        x = np.where(near > 0, near, size * 10 ** (rng.uniform(-6, 2, count) - rng.uniform(0, 3, shape)))
        for members, cap in self.caps:
            x[members, ::3] = cap * rng.dirichlet(np.full(members.sum() + 1, 0.5), len(x[0, ::3])).T[1:]
        return self.fit(x)

    def fit(self, x: np.ndarray, digits: int = 0) -> np.ndarray:
        """`x` scaled into the region and cut to so many digits, without the states that are still not possible."""
        book, x = ledger(self.model), x.copy()
        for members, cap in self.caps:
            excess = x[members].sum(axis=0) / cap
            x[members] /= excess if members[list(self.laws)].any() else np.maximum(excess, 1)
        if digits:
            unit = 10 ** (np.floor(np.log10(x) + 1e-9) + 1 - digits)
            x = np.vectorize(lambda size: rounded(size, digits))(np.floor(x / unit + 1e-9) * unit)
        for k, law in self.laws.items():
            x[k] += law @ book.vector(self.healthy) - law @ x
        noise = 1e-12 * book.vector(self.healthy).max()
        remainders = [e for e in _remainders(self.model) if evaluate_all([e], self.healthy)[0] >= -noise]
        limits = evaluate_all([*remainders, *book.states], {**self.healthy, **book.named(x)})
        return x[:, (limits >= 0).all(axis=0) & (x > 0).all(axis=0)]

    def narrowed(self, disease_free: bool) -> "Region":
        """A part that no solution leaves, where proofs often work; the region itself if it has none.

        A total that stays at its disease-free size is held there. Or, for the disease-free state of a population with
        several healthy classes, each of those is held at or below its own size.
        """
        book, rng, region = ledger(self.model), np.random.default_rng(0), self
        healthy = book.vector(self.healthy)
        for members, _ in self.caps:
            classes = np.flatnonzero(members & (healthy > 0))
            if members[list(self.laws)].any():
                continue
            if disease_free and len(classes) > 1:
                own = [(np.arange(len(members)) == k, healthy[k]) for k in classes]
                trial = replace(region, caps=region.caps + own)
            else:
                own = [(members, healthy[members].sum())]
                trial = replace(region, laws={**region.laws, int(classes[0]): members * 1.0})
            x = trial.sample(rng, 100)
            gains, losses = book.flows(self.healthy, x)
            for edge, cap in own:
                drift = (edge @ (gains - losses) / (edge @ (gains + losses)))[edge @ x > cap * (1 - 1e-12)]
                if not x.size or np.any((drift if len(own) > 1 else np.abs(drift)) > 1e-13):
                    break
            else:
                region = trial
        return region


def feasible_region(model: Model, healthy: Values, centre: np.ndarray) -> Region:
    """Where the equilibrium `centre` has more members than the disease-free state, there is room for those."""
    book = ledger(model)
    groups = [np.array([x in group for x in book.states]) for group in populations(model)]
    sizes = [(members, book.vector(healthy)[members].sum()) for members in groups]
    caps = [(members, max(size, centre[members].sum())) for members, size in sizes if size > 0]
    return Region(model, healthy, centre, caps, conserved(model, healthy, np.ones(len(centre), dtype=bool)))


@lru_cache(maxsize=64)
def _remainders(model: Model) -> list[sp.Expr]:
    """What cannot be negative, unless it is so at the disease-free state.

    That is new infections, brackets like 1 - S - I, and a total with an equation of its own less its members.
    """
    room, totals = bounds(model, model.values)
    groups = [group for group in populations(model) if len(group) > 1 and group[0] in room]
    spare = [x - sum(group) for x in totals for group in groups if np.isclose(room[x], room[group[0]], atol=0)]
    factors = {f for term in sp.Tuple(*model.rhs.values()).atoms(sp.Mul, sp.Pow) for f in term.args if f.is_Add}
    brackets = [f for f in factors if any(map(is_loss, f.args)) and f.is_polynomial(*model.states)]
    return sorted([*spare, *brackets, *next_generation(model).new_infections.values()], key=sp.default_sort_key)
