"""One run of a chapter: the paper at the values that papermill passed, and the findings so far."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from functools import lru_cache, partial
from typing import Any

import sympy as sp
from IPython.display import DisplayHandle

from epiaudit.checks.certification import decide
from epiaudit.checks.examination import Check, Examination, examine, run
from epiaudit.checks.kinds import check_for, claimed, unchecked
from epiaudit.checks.measured import Measure, measure_with
from epiaudit.core.errors import PaperError, SolverError, unknown
from epiaudit.paper.contents import Paper
from epiaudit.paper.load import load_paper, version
from epiaudit.report.audit import coverage_faults, finding_for, finding_of, with_cause
from epiaudit.report.cards import card, findings_table, row, summary
from epiaudit.report.failures import FAILURES, sentence
from epiaudit.report.findings import Finding, Worded, judge, judged, tally
from epiaudit.report.markup import folded, rich
from epiaudit.report.notebook import fill, show
from epiaudit.report.progress import progress
from epiaudit.report.text import listing


@dataclass(frozen=True, eq=False)
class Chapter:
    paper: Paper
    draws: int
    command: str  # reruns the page
    opening: DisplayHandle | None
    findings: dict[str, Finding] = field(default_factory=dict)
    checks: dict[str, Check] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)  # to stand above the summary

    def variant(self, name: str) -> Paper:
        """The paper with the changes of one of its `[variants]`."""
        return version(self.paper.path, name, self.paper.given)

    def show(self, **formulas: sp.Expr | sp.Matrix) -> None:
        """Display formulas and matrices by name, in the paper's own abbreviations."""
        short = self.paper.abbreviated
        show(**{k: x.applyfunc(short) if isinstance(x, sp.MatrixBase) else short(x) for k, x in formulas.items()})

    def measures(self, *keys: str, general: bool = False) -> Callable[[Measure], Measure]:
        """Decorate the function of `(paper, claim)` that measures these claims; `general` if they are theorems."""

        def register(measure: Measure) -> Measure:
            for key in keys:
                if key not in self.paper.claims:
                    raise PaperError(unknown("claim", key, self.paper.claims))
                about_values = not general and not self.paper.claims[key].steps
                self._keep(Check(key, partial(measure_with, measure, key=key), about_values))
            return measure

        return register

    def check(self, *keys: str) -> None:
        """Test these claims, and show them as one table with the detail folded."""
        found = [self._examine(key) for key in progress(keys, "Testing claims")]
        if found:
            self._record(found, '<div class="findings">', *(row(f, self.paper, self.command) for f in found), "</div>")

    def argue(self, key: str) -> None:
        """Test one claim that matters, and show its argument."""
        (finding,) = map(self._examine, progress([key], "Testing a claim"))
        self._record([finding], card(finding, self.paper, self.command))

    def holds(self, paper: Paper, key: str) -> bool:
        """Does a claim that was tested earlier hold for this paper? A step of a proof may need it."""
        return run(paper, self.checks[key]).result.holds

    def finding_in(self, paper: Paper, key: str) -> Finding:
        """A claim that was tested earlier, tested again on another version of the paper at its listed values."""
        return FAILURES.result(lambda: finding_for(paper, self.checks[key]), partial(unsolved, paper, key))

    def left(self, *patterns: str) -> list[str]:
        """The untested claims that a general check fits, among those whose id or `kind` matches, as in `"fig-*"`."""

        def matches(key: str) -> bool:
            return any(fnmatch(name, pattern) for name in (key, self.paper.claim(key).kind) for pattern in patterns)

        keys = filter(matches, claimed(self.paper))
        return [key for key in keys if key not in self.findings and check_for(self.paper, key)]

    def summarise(self, *keys: str) -> None:
        """Fill in the opening: these findings in words, and all of them in a folded table."""
        blocks = self._summary(keys)
        if self.opening:
            fill(self.opening, *self.notices, *blocks)

    def _summary(self, keys: Sequence[str]) -> list[str]:
        for key in set(keys) - self.findings.keys():
            raise PaperError(unknown("finding", key, self.findings))
        for fault in coverage_faults(self.paper, self.findings):
            raise PaperError(fault)
        findings = list(self.findings.values())
        counted = judged(findings)
        chosen = [self.findings[key] for key in keys] or [f for f in counted if not f.holds] or findings
        counts = f"{tally(findings).capitalize()}." if counted else ""
        title = f"All {len(counted)} findings" + (", and our remarks" if counted != findings else "")
        everything = folded(title, counts, findings_table(findings))
        return ["**The findings that matter**", summary(chosen), self._not_checked(), everything]

    def _not_checked(self) -> str:
        missed = [key for key in unchecked(self.paper) if key not in self.findings]
        titles = listing(f"“{self.paper.claims[key].title or key}”" for key in missed)
        return rich(f"Not checked here, since no general check fits: {titles}.") if missed else ""

    def report(self, check: Callable[..., Finding], *arguments: Any, **options: Any) -> None:
        self._argue_with(lambda paper: check(paper, *arguments, **options), vary=False)

    def test(self, check: Callable[..., Finding], *arguments: Any, **options: Any) -> None:
        self._argue_with(lambda paper: check(paper, *arguments, **options), vary=True)

    def _argue_with(self, check: Callable[[Paper], Finding], vary: bool) -> None:
        """For notebooks of version 0.1, whose checks word their own findings."""
        key = FAILURES.result(lambda: check(self.paper), lambda _: check(load_paper(self.paper.path))).key
        self.checks[key] = Check(key, lambda paper: Worded.of(check(paper)), about_values=vary)
        self.argue(key)

    def _examine(self, key: str) -> Finding:
        if key not in self.checks:
            if key not in claimed(self.paper):
                raise PaperError(unknown("claim", key, claimed(self.paper)))
            if (check := check_for(self.paper, key)) is None:
                raise PaperError(f"claims.{key}: no general check fits it; give it a function with @chapter.measures")
            self._keep(check)

        def test() -> Finding:
            return finding_of(self._backed(examine(self.paper, self.checks[key], self.draws)))

        self.findings[key] = with_cause(FAILURES.result(test, partial(unsolved, self.paper, key)), self.findings)
        return self.findings[key]

    def _backed(self, found: Examination) -> Examination:
        """A notebook's accusation without facts takes the certificate of a general check that agrees, if any does."""
        unbacked = found.verdict == "discrepant" and not found.decision.certificate
        general = check_for(self.paper, found.key) if unbacked else None
        again = general and run(self.paper, general)
        if not again or again.verdict != "discrepant":
            return found
        decision = decide(again.result, again.paper, again.key)
        return replace(found, decision=decision) if decision.certificate else found

    def _keep(self, check: Check) -> None:
        """The steps of a proof, and the table of repairs, ask for the latest results again."""
        self.checks[check.key] = replace(check, measure=lru_cache(8)(check.measure))

    def _record(self, findings: list[Finding], *blocks: str) -> None:
        first, *others = ({"finding": f.to_json(), "certificate": f.certificate} for f in findings)
        show(*blocks, record=first)
        for record in others:
            show(record=record)


def unsolved(paper: Paper, key: str, error: SolverError) -> Finding:
    """The finding for a claim whose check needed a solve that failed."""
    return judge(paper, key, "uncheckable", sentence(error))
