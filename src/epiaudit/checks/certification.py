"""A check only proposes an accusation or a proof. verify.py decides, once, on the final result."""

from dataclasses import dataclass

from epiaudit.checks.result import Result
from epiaudit.paper.certificates import Certificate, Fact, certificate, refusal
from epiaudit.paper.contents import Paper


@dataclass(frozen=True)
class Decision:
    """With neither entry, the verdict needs no certificate, or is that of a notebook's own measure without facts."""

    certificate: Certificate | None = None  # one that verify.py accepts
    refusal: str = ""  # why there is none, though the verdict needs one


def decide(result: Result, paper: Paper, key: str) -> Decision:
    """The certificate holds each set of facts that verify.py accepts. One is enough."""
    accepted: list[Fact] = []
    reasons = []
    for fact_set in _fact_sets(result, paper, key):
        new = _to_add(fact_set, accepted)
        reason = refusal(certificate(paper, key, new), result.verdict) if new else ""
        if reason:
            reasons.append(reason)
        else:
            accepted += new
    if accepted:
        return Decision(certificate(paper, key, accepted))
    if result.verdict == "discrepant" and not result.from_notebook:
        reasons.append("the check gave it no fact to confirm")
    return Decision(refusal=reasons[0] if reasons else "")


def _to_add(fact_set: list[Fact], accepted: list[Fact]) -> list[Fact]:
    """A certificate has one scope: all its facts are about the listed values, or none is."""
    if accepted and fact_set[0].get("listed") != accepted[0].get("listed"):
        return []
    return [fact for fact in fact_set if fact not in accepted]


def _fact_sets(result: Result, paper: Paper, key: str) -> list[list[Fact]]:
    """Those of an accusation, or the proof of a claim that holds."""
    if result.verdict == "discrepant":
        from epiaudit.checks.fact_sets import fact_sets  # it imports every general check

        return list(filter(None, fact_sets(result, paper, key)))
    proof = [fact for fact in result.facts if fact["kind"] != "counterexample"]
    return [proof] if proof and result.holds else []
