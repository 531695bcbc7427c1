"""Parameter values at which a face has an equilibrium, so that a claim about that state can be tested there.

Random values may never meet a state that needs a strong immune response, say. So the problem is also turned around:
from a state on the face, Newton steps of least length move the parameters with it until it is an equilibrium.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import sympy as sp

from epiaudit.core.admissible import with_ties
from epiaudit.core.disease_free import disease_free
from epiaudit.core.model import Model, Values, rounded
from epiaudit.endemic.equilibria import Equilibrium, search
from epiaudit.endemic.faces import faces
from epiaudit.endemic.newton import MAX_STEPS, imbalance, linearised
from epiaudit.endemic.parameter_space import admissible, scattered
from epiaudit.endemic.term_table import conserved, filled_and_drained, term_table

STARTS = 16
ENOUGH = 8  # sets of values; a state that is met less often is sought on purpose,
ATTEMPTS = 16  # this many times


@dataclass(frozen=True)
class Occurrence:
    """The equilibria on one face at one set of values."""

    dfe_point: Values  # the parameters and the disease-free state
    equilibria: list[Equilibrium]


def general_faces(model: Model) -> list[np.ndarray]:
    """The faces at values of no special kind, the smallest first.

    A listed p = 0 or p = 1 may empty a class. That gives the same state with a class empty, and no state of its own.
    """
    drawn = [admissible(model, point) for point in islice(scattered(model, model.values, 10), 4, None)]
    usable = list(filter(None, drawn)) or [disease_free(model).at(model.values)]
    found = {inside.tobytes(): inside for dfe_point in usable for inside in faces(model, dfe_point)[0]}
    return sorted(found.values(), key=np.sum)


def occurrence(model: Model, dfe_point: Values, inside: np.ndarray, near: Values | None = None) -> Occurrence | None:
    """The equilibria on the face `inside`, if it has any. The search also starts from the sizes in `near`."""
    here = filled_and_drained(model, dfe_point, inside)
    if not here[term_table(model).mask(model.infected)].any():
        return None
    equilibria = search(model, dfe_point, here, STARTS, near)
    return Occurrence(dfe_point, equilibria) if equilibria else None


def occurrences(
    model: Model, inside: np.ndarray, points: Iterable[Values], find: Callable[[Values], Occurrence | None]
) -> Iterator[Occurrence]:
    """What `find` gives at each of `points`; and, if that is seldom anything, at values made to order for the face."""
    seen: set[tuple[float, ...]] = set()

    def at_each(candidates: Iterable[Values]) -> Iterator[Occurrence]:
        for dfe_point in candidates:
            setting = tuple(dfe_point[name] for name in model.values)
            if setting not in seen and (found := find(dfe_point)):
                seen.add(setting)
                yield found

    yield from at_each(points)
    if len(seen) < ENOUGH:
        yield from at_each(_made_to_order(model, inside))


def _made_to_order(model: Model, inside: np.ndarray) -> Iterator[Values]:
    rng = np.random.default_rng(0)
    for point in scattered(model, model.values, ATTEMPTS):
        start = admissible(model, point)
        changes = _supporting_values(model, start, inside, rng) if start else None
        dfe_point = admissible(model, {**point, **changes}) if changes else None
        if dfe_point:
            yield dfe_point


def _supporting_values(model: Model, dfe_point: Values, inside: np.ndarray, rng: np.random.Generator) -> Values | None:
    """Parameters near those in `dfe_point` that make a random state of the face, or one near it, an equilibrium."""
    by_term, names = term_table(model), _movable(model, dfe_point)
    laws, size = conserved(model, dfe_point, inside), int(inside.sum())
    centre = by_term.vector(dfe_point)
    state = np.where(centre > 0, centre, 0.2 * (centre.max() or 1)) * rng.uniform(0.2, 0.8, len(centre))

    def residual(z: np.ndarray) -> np.ndarray:
        parameters = dict(zip(names, np.exp(z[:, size:].T), strict=True))
        return imbalance(by_term, with_ties(model, {**dfe_point, **parameters}), inside, laws, z[:, :size])

    z = np.log([[*state[inside], *(dfe_point[name] for name in names)]])
    for _ in range(MAX_STEPS):
        with np.errstate(all="ignore"):
            z, errors, slopes = linearised(residual, z)
        if not len(z):
            return None
        if np.abs(errors).max() < 1e-6:
            return {name: rounded(float(np.exp(y)), 3) for name, y in zip(names, z[0, size:], strict=True)}
        step = np.linalg.lstsq(slopes[0], -errors[0], rcond=1e-8)[0]
        z = z + step / max(1, np.abs(step).max())
    return None


def _movable(model: Model, values: Values) -> list[str]:
    """The free parameters, but for fractions and those on which a declared disease-free state rests."""
    kept = {*model.ties, *model.fractions, *map(str, sp.Tuple(*model.complements).free_symbols)}
    if model.declared_dfe:
        empty = dict.fromkeys(model.infected, sp.S.Zero)
        without_disease = sp.Tuple(*model.declared_dfe.values(), *model.rhs.values()).xreplace(empty)
        kept |= set(map(str, without_disease.free_symbols))
    return [name for name in model.values if name not in kept and values[name] > 0]
