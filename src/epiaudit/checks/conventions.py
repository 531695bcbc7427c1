"""Other valid definitions of R0. A printed result that follows one of them is no error."""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import reduce
from itertools import combinations, compress, product
from typing import Any

import numpy as np
from scipy.optimize import brentq

from epiaudit.core.model import Values
from epiaudit.core.next_generation import TIE, NextGeneration, spectral_radius
from epiaudit.core.trials import Columns, one_by_one
from epiaudit.report.findings import listing, maths

Function = Callable[[Mapping[str, Any]], Any]  # of floats, or of arrays
_POWERS = [Fraction(p) for p in ("1", "2", "1/2", "3", "1/3", "2/3")]


def common_conventions(ngm: NextGeneration) -> Iterator[tuple[str, Function]]:
    """The few that are usual enough to be recognised from a single rounded number."""
    yield "it is `R_0^2`, the growth over two generations", lambda values: ngm.value(values) ** 2
    if transfers := _transfers(ngm):
        yield _moved(ngm, transfers)


def all_conventions(ngm: NextGeneration) -> Iterator[tuple[str, Function]]:
    yield from common_conventions(ngm)
    transfers = _transfers(ngm)
    for size in range(1, len(transfers) if len(transfers) <= 7 else 2):
        for chosen in combinations(transfers, size):
            yield _moved(ngm, list(chosen))
    last: list[Any] = [None, []]

    def sizes(values: Mapping[str, Any]) -> list:
        """The value of each branch. Some hundreds of conventions in a row ask for the same ones."""
        if last[0] is not values:
            last[:] = values, [branch.value(values) for branch in ngm.branches]
        return last[1]

    for powers in product(_POWERS, repeat=len(ngm.branches)) if len(ngm.branches) <= 3 else ():
        yield _raised(ngm, powers, sizes)


def _transfers(ngm: NextGeneration) -> list[tuple[int, int]]:
    branch = {x: b for b in ngm.branches for x in b.states}
    x = ngm.states
    return sorted((i, j) for i, j in ngm.v if i != j and x[i] in branch and branch[x[i]] is branch.get(x[j]))


def _moved(ngm: NextGeneration, places: list[tuple[int, int]]) -> tuple[str, Function]:
    def function(values: Mapping[str, Any]) -> Any:
        f, v = ngm.matrices(ngm.dfe.at(values))
        for i, j in places:
            f[..., i, j], v[..., i, j] = f[..., i, j] - v[..., i, j], 0.0
        return spectral_radius(f, v)

    flows = listing(f"from {maths(ngm.states[j])} to {maths(ngm.states[i])}" for i, j in places[:4])
    return f"it counts the flow {flows}{' and the like' if places[4:] else ''} as new infection, in `F`", function


def _raised(ngm: NextGeneration, powers: tuple[Fraction, ...], sizes: Function) -> tuple[str, Function]:
    pairs = zip(ngm.branches, powers, strict=True)
    words = listing(f"the {branch.name} branch to the power {power}" for branch, power in pairs if power != 1)
    return f"it raises {words}", lambda values: reduce(np.maximum, map(pow, sizes(values), map(float, powers)))


def shares_threshold(ngm: NextGeneration, function: Function, columns: Columns) -> bool:
    """Is `function` on the same side of 1 as R0 at every point, and equal to 1 wherever R0 is?

    Another split may have hypotheses of its own, and turn negative where they fail; those points do not count.
    A formula that turns negative just because R0 is small, such as 2 R0 - 1, has no such excuse.
    """
    points = one_by_one(columns)
    ours, theirs = (np.broadcast_to(f(columns), len(points)) for f in (ngm.value, function))
    defined = np.isfinite(theirs) & (theirs >= 0)
    if not defined.any() or (not defined.all() and ours[~defined].max() < ours[defined].min()):
        return False
    if np.any(((ours > 1) != (theirs > 1)) & defined & (np.abs(ours - 1) > TIE)):
        return False
    below = [point for point, r in zip(points, ours, strict=True) if r < 1][::-1]
    crossings = 0
    for branch in ngm.branches:
        above = list(compress(points, (ours > 1) & (branch.value(columns) >= ours * (1 - TIE))))
        for low, high in list(zip(below, above[::-1], strict=False))[:10]:
            if (point := _crossing(ngm, low, high)) is not None:
                crossings += 1
                if not abs(function(point) - 1) < 1e-6:
                    return False
    return crossings > 0


def _crossing(ngm: NextGeneration, low: Values, high: Values) -> Values | None:
    def between(s: float) -> Values:
        return {name: low[name] ** (1 - s) * high[name] ** s for name in low}

    try:
        point = between(brentq(lambda s: ngm.value(between(s)) - 1, 0, 1, xtol=1e-13))
    except ValueError:
        return None
    valid = abs(ngm.value(point) - 1) < 1e-9 and min(ngm.dfe.at(point).values()) >= 0 and not ngm.violations(point)
    return point if valid else None
