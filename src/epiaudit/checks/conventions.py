"""Other valid definitions of R0. A printed result that follows one of them is no error."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce
from itertools import combinations, compress, product
from typing import Any, Literal

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from epiaudit.core.admissible import Columns
from epiaudit.core.model import Values
from epiaudit.core.next_generation import TIE, NextGeneration, spectral_radius
from epiaudit.core.trials import one_by_one

Function = Callable[[Mapping[str, Any]], Any]  # of floats, or of arrays
Place = tuple[int, int]
_POWERS = [Fraction(power) for power in ("1", "2", "1/2", "3", "1/3", "2/3")]


@dataclass(frozen=True)
class Convention:
    name: Literal["square", "moved flows", "raised branches", "same threshold"]
    value: Function
    flows: tuple[tuple[sp.Symbol, sp.Symbol], ...] = ()  # (from, to): the transfers that it counts as new infections
    powers: Mapping[str, Fraction] = field(default_factory=dict)  # of each branch


def common_conventions(ngm: NextGeneration) -> Iterator[Convention]:
    """The few that are usual enough to be recognised from a single rounded number."""
    yield Convention("square", lambda values: ngm.value(values) ** 2)
    if transfers := _transfers(ngm):
        yield _moved(ngm, transfers)


def all_conventions(ngm: NextGeneration) -> Iterator[Convention]:
    yield from common_conventions(ngm)
    transfers = _transfers(ngm)
    for size in range(1, len(transfers) if len(transfers) <= 7 else 2):
        for chosen in combinations(transfers, size):
            yield _moved(ngm, list(chosen))
    if len(ngm.branches) <= 3:
        yield from _raised(ngm)


def _transfers(ngm: NextGeneration) -> list[Place]:
    """The entries of V that move cases within one branch."""
    branch_of = {ngm.states.index(x): branch for branch in ngm.branches for x in branch.states}
    return sorted((i, j) for i, j in ngm.v if i != j and i in branch_of and branch_of[i] == branch_of.get(j))


def _moved(ngm: NextGeneration, places: list[Place]) -> Convention:
    def value(values: Mapping[str, Any]) -> Any:
        f, v = ngm.matrices(ngm.dfe.at(values))
        for i, j in places:
            f[..., i, j] -= v[..., i, j]
            v[..., i, j] = 0.0
        return spectral_radius(f, v)

    return Convention("moved flows", value, flows=tuple((ngm.states[j], ngm.states[i]) for i, j in places))


def _raised(ngm: NextGeneration) -> Iterator[Convention]:
    """Each branch to a power of its own. Some hundreds of these in a row ask for the branches at the same values."""
    last: dict[str, Any] = {"values": None}

    def with_powers(powers: tuple[Fraction, ...]) -> Function:
        def value(values: Mapping[str, Any]) -> Any:
            if last["values"] is not values:
                last.update(values=values, sizes=[branch.value(values) for branch in ngm.branches])
            return reduce(np.maximum, map(pow, last["sizes"], map(float, powers)))

        return value

    names = [branch.name for branch in ngm.branches]
    for powers in product(_POWERS, repeat=len(names)):
        yield Convention("raised branches", with_powers(powers), powers=dict(zip(names, powers, strict=True)))


def shares_threshold(ngm: NextGeneration, function: Function, columns: Columns) -> bool:
    """Is `function` on the same side of 1 as R0 at every point, and equal to 1 wherever R0 is?"""
    count = len(next(iter(columns.values())))
    ours = np.broadcast_to(ngm.value(columns), count)
    theirs = np.broadcast_to(function(columns), count)
    if not _same_side(ours, theirs):
        return False
    seen = False
    for point in _crossings(ngm, columns, ours):
        if not abs(function(point) - 1) < 1e-6:
            return False
        seen = True
    return seen


def _same_side(ours: np.ndarray, theirs: np.ndarray) -> bool:
    """Another split may have hypotheses of its own, and turn negative where they fail; those points do not count.

    A formula that turns negative just because R0 is small, such as 2 R0 - 1, has no such excuse.
    """
    defined = np.isfinite(theirs) & (theirs >= 0)
    if not defined.any():
        return False
    if not defined.all() and ours[~defined].max() < ours[defined].min():
        return False
    opposed = ((ours > 1) != (theirs > 1)) & (np.abs(ours - 1) > TIE)
    return not np.any(opposed & defined)


def _crossings(ngm: NextGeneration, columns: Columns, r0: np.ndarray) -> Iterator[Values]:
    """Up to ten points for each branch at which it is the largest, and equals 1."""
    points = one_by_one(columns)
    below = list(compress(points, r0 < 1))[::-1]
    for branch in ngm.branches:
        largest = branch.value(columns) >= r0 * (1 - TIE)
        above = list(compress(points, (r0 > 1) & largest))[::-1]
        for low, high in zip(below[:10], above, strict=False):
            if point := _crossing(ngm, low, high):
                yield point


def _crossing(ngm: NextGeneration, low: Values, high: Values) -> Values | None:
    def between(share: float) -> Values:
        return {name: low[name] ** (1 - share) * high[name] ** share for name in low}

    try:
        point = between(brentq(lambda share: ngm.value(between(share)) - 1, 0, 1, xtol=1e-13))
    except ValueError:
        return None
    valid = abs(ngm.value(point) - 1) < 1e-9 and min(ngm.dfe.at(point).values()) >= 0 and not ngm.violations(point)
    return point if valid else None
