"""From what a check measured to a finding: its sentences, and the marks that stand beside its verdict."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from epiaudit.checks.examination import Check, Examination, examine, run
from epiaudit.checks.kinds import check_for, claimed, kind_of, unchecked
from epiaudit.checks.result import Result
from epiaudit.checks.robustness import Search
from epiaudit.core.errors import PaperError, unknown
from epiaudit.core.expressions import to_text
from epiaudit.paper.contents import Paper
from epiaudit.report.findings import FAILING, Finding, Robustness, Worded, judge
from epiaudit.report.wording import words_for
from epiaudit.report.wording.scope import covered, ours, reversed_at


def audit(paper: Paper) -> list[Finding]:
    """Test every claim of a paper that needs no chapter of its own, and return the findings."""
    checks = [check for key in claimed(paper) if (check := check_for(paper, key))]
    found = {check.key: finding_of(examine(paper, check)) for check in checks}
    return [with_cause(finding, found) for finding in found.values()]


def finding_for(paper: Paper, claim: str | Check) -> Finding:
    """One claim at the listed values, without the searches over our own values and readings."""
    check = check_for(paper, claim) if isinstance(claim, str) else claim
    if check is None:
        raise PaperError(f"claims.{claim}: no general check fits it; give it a function with @chapter.measures")
    return finding_of(run(paper, check))


def finding_of(found: Examination) -> Finding:
    finding = in_words(found.result, found.paper, found.key)
    if found.search:
        finding = _with_search(finding, found, found.search)
    if found.readings:
        finding = _with_readings(finding, found)
    return _with_scope(_with_decision(finding, found), found)


def in_words(result: Result, paper: Paper, key: str) -> Finding:
    if isinstance(result, Worded):
        return result.finding
    words = words_for(result, paper, key)
    finding = judge(
        paper,
        key,
        result.verdict,
        words.computed,
        title=words.title,
        printed=words.printed,
        evidence=words.evidence,
        comparison=words.comparison,
        witness=result.witness,
        matters=words.matters,
        margin=result.margin,
    )
    finding = replace(finding, steps=words.steps, rests_on=words.rests_on)
    return replace(_unmarked(finding), plainly="") if words.spares_conclusion else finding


def _with_search(finding: Finding, found: Examination, search: Search) -> Finding:
    reversal = search.reversal
    flips = (reversal.point,) if reversal else ()
    robustness = Robustness(search.same, search.tried, search.failed, flips)
    finding = replace(finding, rests_on=search.names, robustness=robustness)
    if reversal is None:
        return finding
    there = in_words(reversal.result, reversal.paper, found.key).computed
    if there != finding.computed:
        finding = replace(finding, evidence=(f"There: {there[:1].lower()}{there[1:]}",))
    finding = replace(finding, computed=f"{finding.computed} {reversed_at(found.paper, reversal)}")
    if found.verdict != "uncheckable":
        return finding
    return replace(_unmarked(finding), verdict="uncheckable", witness=None, slip="", plainly="", follows_from="")


def _with_decision(finding: Finding, found: Examination) -> Finding:
    """The certificate, with what else the verdict rests on; or the weaker verdict, and why."""
    certificate, refusal = found.decision.certificate, found.decision.refusal
    if refusal:
        doubt = f"But the independent checker does not confirm this, so we do not stand by it: {refusal}."
        weaker = replace(_unmarked(finding), verdict=found.verdict, witness=None, slip="", plainly="", follows_from="")
        return replace(weaker, computed=f"{finding.computed} {doubt}", uncertified=refusal)
    if not certificate:
        return finding
    searches = [certificate.get("searched", "")]
    if found.search:
        searches.append(f"that it is the same at other values of {ours(found.paper, found.search.names)}")
    searched = "; ".join(filter(None, searches))
    notes = {"searched": searched} if searched else {}
    return replace(finding, certified=True, uncertified=searched, certificate=certificate | notes)


def _with_readings(finding: Finding, found: Examination) -> Finding:
    """A reading is doubtful unless its alternative gives the same verdict."""
    other = {name: verdict for name, verdict in found.verdicts_otherwise.items() if verdict != found.verdict}
    agreeing = tuple(name for name in found.verdicts_otherwise if name not in other)
    doubtful = [f"reading:{name}" for name in found.readings if name not in agreeing]
    rests_on = (*finding.rests_on, *doubtful)
    finding = replace(finding, rests_on=rests_on, other_readings=other, agreeing_readings=agreeing)
    return finding if finding.firm else _unmarked(finding)


def _with_scope(finding: Finding, found: Examination) -> Finding:
    """The listed zeros are worth a word only where other values were tried."""
    paper, scope = found.paper, found.paper.scope
    kind = kind_of(paper, found.key) if not scope.absent else None
    at_listed_values = kind and (kind.structural or kind.about_values(paper, found.key))
    sentence = covered(paper, with_zeros=not at_listed_values and finding.verdict != "uncheckable")
    record = {
        "branches": list(scope.branches),
        "fixed": {name: to_text(value) for name, value in scope.fixed.items()},
        "zeros": list(scope.zeros),
        "given": list(scope.given),
        "controls": list(paper.constant_controls),
    }
    evidence = (*finding.evidence, sentence) if sentence else finding.evidence
    return replace(finding, evidence=evidence, scope={name: entry for name, entry in record.items() if entry})


def _unmarked(finding: Finding) -> Finding:
    return replace(finding, changes_conclusion=False, conclusion="")


def with_cause(finding: Finding, others: Mapping[str, Finding]) -> Finding:
    """An error repeats another only while that one stands."""
    cause = others.get(finding.follows_from.rpartition("/")[2])
    return finding if cause and cause.label in FAILING else replace(finding, follows_from="")


def not_checked(paper: Paper) -> dict[str, str]:
    """Each claim that `audit` leaves out, with the reason."""
    no_fit = "no general check fits its id and content; name its `kind`, or let a chapter measure it"
    no_run = "it needs [initial] and simulation.horizon"
    return {key: no_run if paper.claims[key].effect else no_fit for key in unchecked(paper)}


def coverage_faults(paper: Paper, found: Iterable[str] = ()) -> list[str]:
    """The entries of [coverage] that name no claim."""
    ids = [*claimed(paper), *found]
    named = [(part, key) for part, keys in paper.coverage.items() if not isinstance(keys, str) for key in keys]
    return [f"coverage.{part}: {unknown('finding', key, ids)}" for part, key in named if key not in ids]
