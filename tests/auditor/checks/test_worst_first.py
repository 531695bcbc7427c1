"""The guided search must find every reversal that measuring all places finds, and measure fewer."""

from itertools import product

import numpy as np
import pytest

from epiaudit.checks.worst_first import measure_worst_first

KNOWN = np.vstack([np.full(4, 0.5), 0.5 + np.eye(4) / 2, 0.5 - np.eye(4) / 2, list(product((0.0, 1.0), repeat=4))])
PLACES = np.random.default_rng(0).random((200, 4))


def surface(seed):
    """Slopes, products, bends and one ripple, so that the worst place may be a corner or lie inside."""
    rng = np.random.default_rng(seed)
    slopes, bends, ripple = rng.normal(size=4), rng.normal(size=(4, 4)), 2 * rng.normal(size=4)
    return lambda x: float(slopes @ (x - 0.5) + (x - 0.5) @ bends @ (x - 0.5) + 0.2 * np.sin(ripple @ x))


@pytest.mark.parametrize("seed", range(30))
def test_a_reversal_at_one_place_only_is_found(seed):
    height = surface(seed)
    least, second = np.sort([height(place) for place in np.vstack([KNOWN, PLACES])])[:2]
    found = measure_worst_first(lambda x: height(x) - (least + second) / 2, KNOWN, PLACES)
    assert min(found.values()) < 0


def test_far_from_a_reversal_few_places_are_measured():
    assert len(measure_worst_first(lambda x: surface(0)(x) + 10, KNOWN, PLACES)) < len(KNOWN) + 20


def test_where_a_margin_is_missing_every_place_is_measured():
    found = measure_worst_first(lambda x: None if x.sum() == 0 else 5 + x.sum(), KNOWN, PLACES)
    assert len(found) == len(KNOWN) + len(PLACES)
