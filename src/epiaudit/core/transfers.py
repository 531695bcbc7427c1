"""Where does a gain come from? From a loss of the same shape in another compartment, as far as that loss reaches.

If E loses k*E, while I gains p*k*E and A gains (1 - p)*k*E, both gains come from E and nothing of its loss is left.
Without A, the share 1 - p of that loss is left: it arrives nowhere. Where several gains could claim one loss, the
order of `_turns` decides.
"""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from epiaudit.core.model import Model
from epiaudit.core.terms import States, Term


class End(NamedTuple):
    """A gain or a loss of one compartment. Its size is positive either way."""

    compartment: sp.Symbol
    term: Term


def _equal(gain: Term, loss: End, left: float) -> bool:
    return loss.compartment in gain.drivers and loss.term == gain


def _equal_but_driven_by_others(gain: Term, loss: End, left: float) -> bool:
    return loss.compartment not in gain.drivers and loss.term == gain


def _a_share(gain: Term, loss: End, left: float) -> bool:
    return loss.compartment in gain.drivers and loss.term.related(gain)


def _of_equal_value(gain: Term, loss: End, left: float) -> bool:
    return loss.compartment in gain.drivers and abs(left - gain.size) <= 1e-9 * gain.size


# How a loss, of which so much is `left`, can be the source of a gain. The surest way is first.
Fit = Callable[[Term, End, float], bool]
FITS: tuple[Fit, ...] = (_equal, _equal_but_driven_by_others, _a_share, _of_equal_value)


def match(model: Model, gains: list[End], losses: list[End], infected: States) -> tuple[list, list[float]]:
    """The source of each gain, or None, and the size of what is left of each loss."""
    sources: list[sp.Symbol | None] = [None] * len(gains)
    left = [loss.term.size for loss in losses]
    by_shape: dict[sp.Expr, list[int]] = {}
    for i in sorted(range(len(losses)), key=lambda i: losses[i].compartment in infected):
        by_shape.setdefault(losses[i].term.shape, []).append(i)
    gained = set(gains)
    for fits, k in _turns(model, gains, losses, infected):
        if sources[k] is not None:
            continue
        target, gain = gains[k]
        offers: dict[sp.Symbol, list[int]] = {}
        for i in by_shape.get(gain.shape, ()):
            source = losses[i].compartment
            births = fits is _of_equal_value and End(source, gain) in gained  # b*N enters both S and the total N
            if source != target and not births and fits(gain, losses[i], left[i]):
                offers.setdefault(source, []).append(i)
        sources[k] = _draw(gain.size, offers, left)
    return sources, left


def _draw(size: float, offers: dict[sp.Symbol, list[int]], left: list[float]) -> sp.Symbol | None:
    """Take `size` out of what is `left` of the losses of the first compartment that has enough, and return that one."""
    for source, losses in offers.items():
        available = sum(left[i] for i in losses)
        if available >= size * (1 - 1e-6):
            kept = 1 - size / available
            for i in losses:
                left[i] *= kept if kept > 1e-6 else 0.0
            return source
    return None


def _turns(model: Model, gains: list[End], losses: list[End], infected: States) -> list[tuple[Fit, int]]:
    """Each way to fit with each gain's index, in the order in which they may claim a loss.

    If R and a count of cases C both gain g*I, the loss of I should go to R. So the members of a population come first;
    then the surer way to fit; then the compartment with fewer signs of being a mere count.
    """
    summed = set().union(*model.populations.values())
    emptying, passing_on, at_risk = _ways_out(gains, losses, infected)
    turns = []
    for k, (x, term) in enumerate(gains):
        member = x in summed or x in passing_on or (x in infected and not term.drivers <= infected)
        doubts = x not in summed, x in at_risk, x not in emptying, x in model.counters
        turns += [(not member, way, doubts, k) for way in range(len(FITS))]
    return [(FITS[way], k) for _, way, _, k in sorted(turns)]


def _ways_out(gains: list[End], losses: list[End], infected: States) -> tuple[set, set, set]:
    """The compartments that members leave at all; in a shape that another gains; and by meeting the infected."""
    gained = {gain.term.shape for gain in gains}
    exits = [loss for loss in losses if loss.compartment in loss.term.drivers]
    emptying = {loss.compartment for loss in exits}
    passing_on = {loss.compartment for loss in exits if loss.term.shape in gained}
    at_risk = {loss.compartment for loss in exits if loss.term.drivers & infected} - infected
    return emptying, passing_on, at_risk
