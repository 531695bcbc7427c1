"""The way of every claim: narrow the paper to its scope, measure, and then ask whether the verdict is of our making."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from functools import lru_cache

from epiaudit.checks.certification import Decision, decide
from epiaudit.checks.result import NotTested, Result
from epiaudit.checks.robustness import DRAWS, Search, search_assumed
from epiaudit.core.errors import PaperError, SolverError
from epiaudit.paper.contents import Paper
from epiaudit.paper.load import load_paper
from epiaudit.paper.scope import scoped


@dataclass(frozen=True)
class Check:
    key: str  # the claim's id
    measure: Callable[[Paper], Result]  # it is given the scoped paper, and nothing else
    about_values: bool = False  # these three are explained at `Kind`
    theorem: bool = False
    structural: bool = False
    subject: Callable[[Paper], Paper] | None = None  # the paper that the claim is about, if that may be another


@dataclass(frozen=True)
class Examination:
    key: str
    paper: Paper  # narrowed to the claim's scope
    result: Result
    search: Search | None = None  # over the values that we assumed, if any of them matters
    readings: tuple[str, ...] = ()  # our doubtful readings that bear on the claim
    verdicts_otherwise: dict[str, str] = field(default_factory=dict)  # under each alternative that can be computed
    decision: Decision = Decision()  # of verify.py

    @property
    def verdict(self) -> str:
        """An accusation must hold at every value that the paper leaves out, and so must advice.

        An accusation or a proof stands only if verify.py accepts its certificate.
        """
        must_hold_throughout = not self.result.holds or self.paper.claim(self.key).advice
        if self.search and self.search.reversal and must_hold_throughout:
            return "uncheckable"
        if self.decision.refusal:
            return "unproven" if self.result.holds else "uncheckable"
        return self.result.verdict


def examine(paper: Paper, check: Check, draws: int = DRAWS) -> Examination:
    """Run a check at the listed values, then over our assumed values; certify it; then try our other readings."""
    first = run(paper, check)
    searched = check.about_values or (check.structural and first.verdict == "discrepant")
    found = _with_search(first, check, draws) if searched else first
    found = _with_decision(found)
    readings = tuple(name for name, reading in paper.readings.items() if _affects(reading.affects, check.key))
    if found.verdict == "uncheckable" or not readings:
        return found
    computable = [name for name in readings if paper.readings[name].computable]
    # Where a reading cannot be tested, the verdict is not firm anyway, and the searches can be spared.
    search_again = draws if searched and len(computable) == len(readings) else 0
    verdicts = {name: _verdict_otherwise(paper, name, check, search_again) for name in computable}
    return replace(found, readings=readings, verdicts_otherwise=verdicts)


def run(paper: Paper, check: Check) -> Examination:
    """The check alone, at the listed values."""
    try:
        subject = check.subject(paper) if check.subject else paper
    except (PaperError, SolverError) as error:
        return Examination(check.key, paper, NotTested(cause="failed", reason=str(error)))
    inside = scoped(subject, check.key, theorem=check.theorem)
    if check.about_values and not inside.scope.holds_as_listed:
        return Examination(check.key, inside, NotTested(cause="outside scope"))
    return Examination(check.key, inside, check.measure(inside))


def _with_search(found: Examination, check: Check, draws: int) -> Examination:
    if found.verdict == "uncheckable":
        return found
    return replace(found, search=search_assumed(found.paper, check.measure, found.result, draws))


def _with_decision(found: Examination) -> Examination:
    if found.verdict == "uncheckable":
        return found
    return replace(found, decision=decide(found.result, found.paper, found.key))


def _affects(patterns: tuple[str, ...], key: str) -> bool:
    return any(fnmatch(key, pattern) for pattern in patterns)


def _verdict_otherwise(paper: Paper, reading: str, check: Check, draws: int) -> str:
    try:
        found = run(_read_otherwise(paper, reading), check)
        if draws and found.verdict == "discrepant":
            found = _with_search(found, check, draws)
    except (SolverError, PaperError):
        return "uncheckable"
    return found.verdict


@lru_cache(maxsize=64)  # a reading bears on many claims, and they share the symbolic work on its model
def _read_otherwise(paper: Paper, reading: str) -> Paper:
    return replace(load_paper(paper.path, paper.variant, reading=reading, values=paper.given), drawn=True)
