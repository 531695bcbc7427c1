"""Is a verdict of our making? Rerun its check over our assumed values, and under our other readings of the text."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from fnmatch import fnmatch
from functools import lru_cache

from epiaudit.analysis.sensitivity import latin_hypercube
from epiaudit.checks.compare import Point
from epiaudit.checks.general import Check
from epiaudit.errors import PaperError, SolverError
from epiaudit.findings import Finding, Robustness
from epiaudit.paper import Paper

DRAWS = 200


@lru_cache(maxsize=4096)
def _at(paper: Paper, point: tuple[tuple[str, float], ...]) -> Paper:
    """One object per point, so that checks share their simulations."""
    return replace(paper.with_values(dict(point)), drawn=True)


def with_robustness(paper: Paper, check: Check, finding: Finding, draws: int = DRAWS) -> Finding:
    """Add which assumed values the finding rests on, how often its verdict holds, and where it flips."""
    ranges = {name: q.range for name, q in paper.assumed.items() if q.range}

    def rerun(point: Point) -> Finding | None:
        try:
            return check(_at(paper, tuple(point.items())))
        except SolverError:
            return None

    def flipped(other: Finding | None) -> bool:
        return other is not None and other.verdict != finding.verdict

    ends = {(name, end): rerun({name: end}) for name, both in ranges.items() for end in both}
    unmoved = rerun({})
    used = tuple(dict.fromkeys(name for (name, _), other in ends.items() if other != unmoved))
    if not used:
        return finding
    points = latin_hypercube(ranges, draws)
    results = [rerun(point) for point in points]
    targets = [{name: end} for (name, end), other in ends.items() if flipped(other)]
    targets = targets or [point for point, other in zip(points, results, strict=True) if flipped(other)][:1]
    flips = tuple(_boundary(paper, target, lambda point: flipped(rerun(point))) for target in targets)
    failed = results.count(None)
    robustness = Robustness(draws - failed - sum(map(flipped, results)), draws, failed, flips)
    return replace(
        finding, rests_on=used, robustness=robustness, changes_conclusion=finding.changes_conclusion and not flips
    )


def _boundary(paper: Paper, target: Point, flipped: Callable[[Point], bool]) -> Point:
    """Bisect between our values and `target`, to the last point at which the verdict is still the other one."""
    near, far = {name: paper.quantities[name].value for name in target}, target
    for _ in range(12):
        middle = {k: (near[k] * far[k]) ** 0.5 or (near[k] + far[k]) / 2 for k in target}
        near, far = (near, middle) if flipped(middle) else (middle, far)
    return {name: float(f"{value:.3g}") for name, value in far.items()}


def with_readings(paper: Paper, alternatives: Mapping[str, Paper], check: Check, finding: Finding) -> Finding:
    """Add the doubtful readings that the finding rests on, and the verdict under each one that changes it."""
    used = [name for name, r in paper.readings.items() if any(fnmatch(finding.key, ids) for ids in r.affects)]
    other, matters = {}, finding.changes_conclusion
    for name in (name for name in used if name in alternatives):
        try:
            again = check(alternatives[name])
        except (SolverError, PaperError):
            other[name] = "uncheckable"
            continue
        if again.verdict != finding.verdict:
            other[name] = again.verdict
        else:  # a conclusion falls only if it falls under every reading that agrees on the verdict
            matters = matters and again.changes_conclusion
    agreeing = tuple(name for name in used if name in alternatives and name not in other)
    rests_on = (*finding.rests_on, *(f"reading:{name}" for name in used if name not in agreeing))
    matters = matters and len(agreeing) == len(used)
    return replace(
        finding, rests_on=rests_on, other_readings=other, agreeing_readings=agreeing, changes_conclusion=matters
    )
