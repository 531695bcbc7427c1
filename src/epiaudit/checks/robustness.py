"""Is a verdict of our making? Search the values that we assumed for its reversal.

One reversal settles the answer, so the search stops there. It tries the end of each range, the corners, a Latin
hypercube, and then lets an optimiser push the claim's margin from the worst point so far.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, product
from math import log

import numpy as np
from scipy.optimize import minimize

from epiaudit.checks.result import Result
from epiaudit.checks.worst_first import measure_worst_first
from epiaudit.core.admissible import Point, conditions_hold, with_ties
from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.model import moved_from, rounded
from epiaudit.core.trials import simplest
from epiaudit.paper.contents import Paper

DRAWS = 200
MAX_CORNERS = 128
Ranges = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Reversal:
    point: Point  # the assumed values that differ from ours
    turning: float | None  # where the outcome turns, if one value alone reverses it
    paper: Paper  # at that point
    result: Result


@dataclass(frozen=True)
class Search:
    names: tuple[str, ...]  # the assumed values that move the result
    tried: int
    same: int  # points with the same outcome as ours
    failed: int  # points without a result
    reversal: Reversal | None = None


@dataclass(frozen=True)
class _Reruns:
    """One check at many points, each measured once."""

    paper: Paper
    measure: Callable[[Paper], Result]
    holds: bool  # at our values
    results: dict[tuple, Result | None] = field(default_factory=dict)

    def paper_at(self, point: Point) -> Paper:
        """A parameter that is tied to a moved one follows it."""
        model = self.paper.model
        tied = with_ties(model, self.paper.values | point)
        followers = {name: tied[name] for name, tie in model.ties.items() if tie.free_symbols and name not in point}
        return replace(self.paper.with_values(point | moved_from(self.paper.values, followers)), drawn=True)

    def at(self, point: Point) -> Result | None:
        """None outside the claim's scope, and where the model cannot be solved."""
        key = tuple(point.items())
        if key not in self.results:
            paper = self.paper_at(point)
            result = self._measured(paper)
            if point and self._differs(result) and self._differs(self.at({})):
                # The rough solve of a draw misjudges even our own values, so its word alone is no reversal.
                result = self._measured(replace(paper, drawn=False))
            self.results[key] = result
        return self.results[key]

    def _differs(self, result: Result | None) -> bool:
        return result is not None and result.verdict != "uncheckable" and result.holds != self.holds

    def _measured(self, paper: Paper) -> Result | None:
        if not conditions_hold(paper.model, paper.values):
            return None
        try:
            return self.measure(paper)
        except (SolverError, PaperError):  # as where these values leave no disease-free state
            return None

    def decides(self, point: Point) -> bool:
        result = self.at(point)
        return result is not None and result.verdict != "uncheckable"

    def reverses(self, point: Point) -> bool:
        """Our own values are no reversal, even if a coarser solve should make them seem one."""
        return bool(point) and self._differs(self.at(point))

    def points(self) -> list[Point]:
        return [dict(key) for key in self.results]


def search_assumed(paper: Paper, measure: Callable[[Paper], Result], result: Result, draws: int) -> Search | None:
    """None if no assumed value moves the result."""
    reruns = _Reruns(paper, measure, result.holds)
    ranges = _influential(reruns, {name: q.range for name, q in paper.assumed.items() if q.range})
    if not ranges:
        return None
    # Each point of a control problem costs a solve. An accusation still gets the whole search.
    guided = paper.control is not None and result.holds and result.margin is not None
    plain = [*_ends_and_corners(left_out(paper, ranges)), *reruns.points()]
    point = next(filter(reruns.reverses, plain), None) or _search_inside(reruns, ranges, draws, guided)
    decided = [other for other in reruns.points() if reruns.decides(other)]
    same = sum(not reruns.reverses(other) for other in decided)
    tried = len(reruns.results)
    return Search(tuple(ranges), tried, same, tried - len(decided), _reversal(reruns, point) if point else None)


def left_out(paper: Paper, ranges: Ranges) -> Ranges:
    """What the paper leaves out. A reversal by that says more than one by a threshold of ours, so it comes first."""
    return {name: ends for name, ends in ranges.items() if not paper.is_choice(name)}


def _influential(reruns: _Reruns, ranges: Ranges) -> Ranges:
    """The values that move the result alone; or all of them, if they only do so together."""
    if not ranges:
        return {}
    alone = {}
    for name, ends in ranges.items():
        moves = [_moves(reruns, {name: end}) for end in ends]
        if any(moves):
            alone[name] = ends
    others = {name: ends for name, ends in ranges.items() if name not in alone}
    all_low = {name: low for name, (low, _) in others.items()}
    all_high = {name: high for name, (_, high) in others.items()}
    return ranges if _moves(reruns, all_low) or _moves(reruns, all_high) else alone


def _moves(reruns: _Reruns, point: Point) -> bool:
    ours, other = reruns.at({}), reruns.at(point)
    if ours is None or other is None:
        return ours is not other
    if ours.margin is None or other.margin is None:
        return ours.comparable != other.comparable
    return ours.verdict != other.verdict or abs(ours.margin - other.margin) > 1e-4 * max(abs(ours.margin), 0.01)


def _ends_and_corners(ranges: Ranges) -> Iterator[Point]:
    for name, ends in ranges.items():
        yield from ({name: end} for end in ends)
    for corner in islice(product(*ranges.values()), MAX_CORNERS):
        yield dict(zip(ranges, corner, strict=True))


class _Reversed(Exception):
    """The search has found its point. Nothing else stops SciPy's optimiser in the middle of a step."""


def _search_inside(reruns: _Reruns, ranges: Ranges, draws: int, guided: bool) -> Point | None:
    """The corners of the unit cube and a Latin hypercube in it; then an optimiser, from the worst of those.

    If `guided`, places that are predicted to be far from a reversal are passed over.
    """
    sign = 1 if reruns.holds else -1

    def margin_at(place: np.ndarray) -> float | None:
        point = _point_at(ranges, place)
        if reruns.reverses(point):
            raise _Reversed(point)
        result = reruns.at(point)
        return None if result is None or result.margin is None else round(sign * result.margin, 12)

    def distance_from_reversal(place: np.ndarray) -> float:
        margin = margin_at(place)
        return 1e9 if margin is None else margin

    try:
        places = _places(len(ranges), draws)
        if guided:
            known = np.unique(np.vstack([_axes(reruns.paper, ranges), places[:-draws]]), axis=0)
            places = np.array(list(measure_worst_first(margin_at, known, places[-draws:])))
        least, worst = min((distance_from_reversal(place), tuple(place)) for place in places)
        steps = np.diag(np.where(np.array(worst) > 0.5, -0.1, 0.1))
        # A printed number is matched in a narrow window only, so an accusation gets the finer search.
        tolerances = {"xatol": 0.05, "fatol": 0.05 * abs(least)} if reruns.holds else {"xatol": 1e-3, "fatol": 1e-12}
        budget = min(draws, len(ranges) + 3) if guided else draws
        options = {"maxfev": budget, "initial_simplex": np.vstack([worst, worst + steps]), **tolerances}
        minimize(distance_from_reversal, worst, method="Nelder-Mead", bounds=[(0, 1)] * len(ranges), options=options)
    except _Reversed as found:
        return found.args[0]
    return None


def _places(dimensions: int, draws: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    if 2**dimensions <= MAX_CORNERS:
        corners = np.array(list(product((0.0, 1.0), repeat=dimensions)))
    else:
        corners = rng.integers(0, 2, (MAX_CORNERS, dimensions))
    strata = rng.permuted(np.tile(np.arange(draws), (dimensions, 1)), axis=1).T
    return np.vstack([corners, (strata + 0.5) / draws])


def _axes(paper: Paper, ranges: Ranges) -> np.ndarray:
    """The place of our own values, and each place where one of them is at an end of its range."""
    ours = []
    for name, (low, high) in ranges.items():
        size = min(high, max(low, paper.quantities[name].value))
        ours.append(log(size / low, high / low) if 0 < 10 * low <= high else (size - low) / (high - low))
    alone = np.eye(len(ours), dtype=bool)
    return np.vstack([ours, np.where(alone, 0.0, ours), np.where(alone, 1.0, ours)])


def _point_at(ranges: Ranges, place: np.ndarray) -> Point:
    """A range that spans a factor of ten is stretched evenly in its logarithm."""
    point = {}
    for (name, (low, high)), share in zip(ranges.items(), place, strict=True):
        size = low * (high / low) ** share if 0 < 10 * low <= high else low + (high - low) * share
        point[name] = rounded(size, 12)
    return point


def _reversal(reruns: _Reruns, point: Point) -> Reversal | None:
    """The same reversal, with as few values changed, and to as few digits, as will do."""
    ours = {name: quantity.value for name, quantity in reruns.paper.quantities.items()}
    nearest = simplest(reruns.paper.model, ours | point, ours, lambda other: reruns.reverses(moved_from(ours, other)))
    point = moved_from(ours, nearest)
    shorter = ({name: rounded(size, digits) for name, size in point.items()} for digits in (2, 3, 5, 7))
    point = next(filter(reruns.reverses, shorter), point)
    result = reruns.at(point)
    return Reversal(point, _turning(reruns, ours, point), reruns.paper_at(point), result) if result else None


def _turning(reruns: _Reruns, ours: Point, point: Point) -> float | None:
    """Where one value alone reverses the outcome, bisect for the place, to two digits."""
    if len(point) != 1:
        return None
    (name,) = point
    near, far = ours[name], point[name]
    for _ in range(10):
        if rounded(near, 2) == rounded(far, 2):
            break
        middle = (near * far) ** 0.5 or (near + far) / 2
        if reruns.reverses({name: middle}):
            far = middle
        else:
            near = middle
    turning = rounded(far, 2)
    between = (turning - ours[name]) * (point[name] - turning) > 0
    return turning if between else None
