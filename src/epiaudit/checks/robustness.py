"""Is a verdict of our making? Search our assumed values for its reversal, and try our other readings of the text.

An accusation must hold at every value that the paper leaves out, and so must advice. One reversal settles the
answer, so the search stops there. It tries the end of each range, the corners, a Latin hypercube, and then lets an
optimiser push the claim's margin from the worst point so far.
"""

from collections.abc import Callable
from dataclasses import replace
from fnmatch import fnmatch
from functools import lru_cache
from itertools import islice, product

import numpy as np
from scipy.optimize import minimize

from epiaudit.checks.compare import Point
from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.model import moved_from, rounded
from epiaudit.core.trials import simplest
from epiaudit.paper.contents import Claim, Paper
from epiaudit.paper.load import load_paper
from epiaudit.report.findings import Finding, Robustness, settings

DRAWS = 200
Check = Callable[[Paper], Finding]
Ranges = dict[str, tuple[float, float]]


class _Reversed(Exception):
    """The search has found its point."""


def with_robustness(paper: Paper, check: Check, finding: Finding, draws: int = DRAWS) -> Finding:
    """Add the assumed values that the finding rests on. If one reverses an accusation or advice, it is uncheckable."""
    ranges = {name: q.range for name, q in paper.assumed.items() if q.range}
    tried: dict[tuple, Finding | None] = {}

    def rerun(point: Point) -> Finding | None:
        if (key := tuple(point.items())) not in tried:
            try:
                tried[key] = check(replace(paper.with_values(point), drawn=True))
            except SolverError:
                tried[key] = None
        return tried[key]

    def reverses(point: Point) -> bool:
        other = rerun(point)
        return other is not None and other.verdict != "uncheckable" and other.holds != finding.holds

    if finding.verdict == "uncheckable" or not (used := _influential(ranges, rerun)):
        return finding
    # A reversal by what the paper leaves out says more than one by a threshold of ours, so those come first.
    omitted = {name: ends for name, ends in used.items() if name in (*paper.values, *paper.initial, "horizon")}
    first = [{name: end} for name, ends in omitted.items() for end in ends]
    first += [dict(zip(omitted, corner, strict=True)) for corner in islice(product(*omitted.values()), 128)]
    flip = _search(used, [*first, *map(dict, tried)], rerun, reverses, draws, sign=1 if finding.holds else -1)
    failed = sum(other is None or other.verdict == "uncheckable" for other in tried.values())
    same = len(tried) - failed - sum(reverses(dict(key)) for key in tried)
    searched = Robustness(same, len(tried), failed)
    finding = replace(finding, rests_on=tuple(used), robustness=searched)
    if flip is None:
        return finding
    ours = {name: q.value for name, q in paper.quantities.items()}
    flip = moved_from(ours, simplest(paper.model, ours | flip, ours, lambda point: reverses(moved_from(ours, point))))
    flip = next(filter(reverses, ({k: rounded(x, digits) for k, x in flip.items()} for digits in (2, 3, 5, 7))), flip)
    here, there = ("holds", "fails") if finding.holds else ("fails", "holds")
    meanings = "".join(f" ({paper.assumed[name].assumed})" for name in flip if name not in omitted and len(flip) == 1)
    line = f"So the claim {here} at our values, but {there} with {settings(flip)}{meanings}"
    line += f"{_turning(ours, flip, reverses)}."
    other = getattr(rerun(flip), "computed", "")
    lines = [] if other == finding.computed else [f"There: {other[:1].lower()}{other[1:]}"]
    finding = replace(
        finding,
        computed=f"{finding.computed} {line}",
        evidence=tuple(lines) or finding.evidence,
        robustness=replace(searched, flips=(flip,)),
    )
    if finding.holds and not paper.claims.get(finding.key, Claim()).advice:
        return finding
    return replace(_unmarked(finding), verdict="uncheckable", witness=None, slip="", plainly="", follows_from="")


def _influential(ranges: Ranges, rerun: Callable[[Point], Finding | None]) -> Ranges:
    """The values that move the finding alone; or all of them, if they only do so together."""

    def moved(point: Point) -> bool:
        a, b = rerun({}), rerun(point)
        if a is None or b is None or a.margin is None or b.margin is None:
            return (a and (a.verdict, a.computed, a.comparison)) != (b and (b.verdict, b.computed, b.comparison))
        return a.verdict != b.verdict or abs(a.margin - b.margin) > 1e-4 * max(abs(a.margin), 0.01)

    used = {name: ends for name, ends in ranges.items() if any([moved({name: end}) for end in ends])}  # noqa: C419
    rest = [{name: ends[side] for name, ends in ranges.items() if name not in used} for side in (0, 1)]
    return ranges if any(map(moved, rest)) else used


def _search(
    ranges: Ranges, first: list[Point], rerun: Callable, reverses: Callable[[Point], bool], draws: int, sign: int
) -> Point | None:
    """In the unit cube; a range that spans a factor of ten is stretched evenly in its logarithm."""
    n, rng = len(ranges), np.random.default_rng(0)

    def margin(cube: np.ndarray) -> float:
        sizes = (a * (b / a) ** u if 0 < 10 * a <= b else a + (b - a) * u for (a, b), u in zip(ranges.values(), cube))  # noqa: B905
        point = {name: rounded(size, 12) for name, size in zip(ranges, sizes, strict=True)}
        if reverses(point):
            raise _Reversed(point)
        other = rerun(point)
        return 1e9 if other is None or other.margin is None else round(sign * other.margin, 12)

    corners = np.array(list(product((0.0, 1.0), repeat=n))) if n <= 7 else rng.integers(0, 2, (128, n))
    cube = (rng.permuted(np.tile(np.arange(draws), (n, 1)), axis=1).T + 0.5) / draws
    try:
        if flip := next(filter(reverses, first), None):
            return flip
        lowest, worst = min((margin(u), tuple(u)) for u in np.vstack([corners, cube]))
        simplex = np.vstack([worst, worst + np.diag(np.where(np.array(worst) > 0.5, -0.1, 0.1))])
        # A printed number is matched in a narrow window only, so an accusation gets the finer search.
        close = {"xatol": 0.05, "fatol": 0.05 * abs(lowest)} if sign > 0 else {"xatol": 1e-3, "fatol": 1e-12}
        options = {"maxfev": draws, "initial_simplex": simplex, **close}
        minimize(margin, worst, method="Nelder-Mead", bounds=[(0, 1)] * n, options=options)
    except _Reversed as found:
        return found.args[0]
    return None


def _turning(ours: Point, flip: Point, reverses: Callable[[Point], bool]) -> str:
    """Where one value alone reverses the outcome, bisect for the place."""
    if len(flip) > 1:
        return ""
    ((name, far),) = flip.items()
    near = ours[name]
    for _ in range(10):
        middle = (near * far) ** 0.5 or (near + far) / 2
        near, far = (near, middle) if reverses({name: middle}) else (middle, far)
    inside = (rounded(far, 2) - ours[name]) * (flip[name] - rounded(far, 2)) > 0
    return f"; it turns at about {far:.2g}" if inside else ""


def _unmarked(finding: Finding) -> Finding:
    return replace(finding, changes_conclusion=False, conclusion="")


@lru_cache(maxsize=64)
def _read_otherwise(paper: Paper, reading: str) -> Paper:
    return replace(load_paper(paper.path, paper.variant, reading=reading, values=paper.given), drawn=True)


def with_readings(
    paper: Paper, check: Check, finding: Finding, search: Callable[..., Finding] | None = None
) -> Finding:
    """Add the doubtful readings that the finding rests on, and the verdict under each one that changes it.

    `search` is `with_robustness`, which an accusation must then survive under each reading too.
    """
    used = [name for name, r in paper.readings.items() if any(fnmatch(finding.key, ids) for ids in r.affects)]
    if finding.verdict == "uncheckable" or not used:
        return finding
    other, computable = {}, [name for name in used if paper.readings[name].computable]
    for name in computable:
        try:
            again = check(alternative := _read_otherwise(paper, name))
            if search and again.verdict == "discrepant" and computable == used:
                again = search(alternative, check, again)
            verdict = again.verdict
        except (SolverError, PaperError):
            verdict = "uncheckable"
        if verdict != finding.verdict:
            other[name] = verdict
    agreeing = tuple(name for name in computable if name not in other)
    rests_on = (*finding.rests_on, *(f"reading:{name}" for name in used if name not in agreeing))
    finding = replace(finding, rests_on=rests_on, other_readings=other, agreeing_readings=agreeing)
    return finding if finding.firm else _unmarked(finding)
