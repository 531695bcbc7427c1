"""Measure the likeliest reversals first, and stop when the rest are out of reach. For checks that are dear to run.

A response surface through the margins measured so far predicts the margin at every other place. At first it knows
the corners and the ends of each range, which give the margin's slopes. The place with the least prediction is measured
next, and the surface is fitted again. Each measurement also shows how wrong a prediction can be.
"""

from collections.abc import Callable

import numpy as np

SPREAD = 6  # places that are measured whatever their prediction, to see the error away from the worst case
LEAST = 16  # measurements before any place is passed over
SAFETY = 2.0  # a place is out of reach if its predicted margin is this many times the largest error


def measure_worst_first(
    margin_at: Callable[[np.ndarray], float | None], known: np.ndarray, places: np.ndarray
) -> dict[tuple, float | None]:
    """The margins at the `known` places of the unit cube, and at those of the other `places` that could be below 0.

    Where a margin is missing no surface can be trusted, and every place is measured.
    """
    from scipy.interpolate import RBFInterpolator  # slow to import, and few files need it

    margins = {tuple(place): margin_at(place) for place in known}
    waiting = [tuple(place) for place in places if tuple(place) not in margins]
    errors: list[float] = []
    while waiting and None not in margins.values():
        surface = RBFInterpolator(list(margins), list(margins.values()), kernel="cubic", degree=1, smoothing=1e-9)
        predicted = surface(waiting)
        if len(errors) >= LEAST and predicted.min() > SAFETY * max(errors):
            return margins
        surveying = len(errors) < 2 * SPREAD and len(errors) % 2 == 1
        k = _furthest(waiting, list(margins)) if surveying else int(predicted.round(9).argmin())
        place = waiting.pop(k)
        margins[place] = found = margin_at(np.array(place))
        errors.append(0.0 if found is None else abs(found - predicted[k]))
    return margins | {place: margin_at(np.array(place)) for place in waiting}


def _furthest(places: list[tuple], measured: list[tuple]) -> int:
    distances = np.linalg.norm(np.array(places)[:, None] - np.array(measured), axis=2)
    return int(distances.min(axis=1).round(9).argmax())
