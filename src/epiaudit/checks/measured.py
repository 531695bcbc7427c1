"""A claim that a chapter measures with a function of its own. The paper file holds the wording.

The function returns a dict. Its `margin` is positive if the claim holds, negative if it fails, and None if the
measurement cannot be made. For a proof it gives True or False under the name of each step instead, and `against`, a
counterexample if there is one. Its `facts` are what verify.py is to confirm, should the claim fail.
A proof that names a `kind` needs neither of those: that general check tests its statement.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from epiaudit.checks.kinds import kind_of
from epiaudit.checks.result import Result, verdict_of
from epiaudit.core.errors import PaperError, unknown
from epiaudit.core.model import rounded
from epiaudit.paper.certificates import Fact, counterexample
from epiaudit.paper.contents import Claim, Paper

Measure = Callable[[Paper, Claim], Mapping[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Measured(Result):
    found: Mapping[str, Any]
    from_notebook = True


def fact(claim: str, **witness: Any) -> Fact:
    """For a measure's `facts`: the paper's `claim` fails at a witness, which verify.py is to confirm.

    The keywords are those of `paper.certificates.counterexample`.
    """
    return counterexample(claim, **witness)


def measure_with(function: Measure, paper: Paper, key: str) -> Measured:
    claim = paper.claims[key]
    found = dict(function(paper, claim))
    if claim.steps.keys() & found.keys():
        return _proof(claim, found | _statement(paper, key))
    if claim.steps and "margin" not in found:
        raise PaperError(f"claims.{key}.steps: {unknown('measurement', next(iter(claim.steps)), found)}")
    if "margin" not in found:
        raise PaperError(f"claims.{key}: its measure must return a margin, or the claim must have steps")
    margin = found["margin"]
    if margin is None:
        return Measured(verdict="uncheckable", found=found)
    verdict = verdict_of(margin > 0)
    facts = _facts(verdict, found)
    return Measured(verdict=verdict, witness=_witness(found), margin=float(margin), facts=facts, found=found)


def _facts(verdict: str, found: Mapping[str, Any]) -> tuple[Fact, ...]:
    """A measure may state its facts whatever the outcome. They are true only of a claim that fails."""
    return tuple(found.get("facts", ())) if verdict == "discrepant" else ()


def _statement(paper: Paper, key: str) -> dict[str, Any]:
    """The counterexample that the claim's kind finds, with its facts. Without a kind, those are the measure's own."""
    kind = kind_of(paper, key)
    if kind is None:
        return {}
    result = kind.measure(paper, key)
    if result.verdict != "discrepant":
        return {"against": None}
    from epiaudit.checks.fact_sets import fact_sets  # it imports every general check

    return {"against": result.witness, "facts": next(iter(fact_sets(result, paper, key)), ())}


def _proof(claim: Claim, found: Mapping[str, Any]) -> Measured:
    """A notebook that is older than its paper file may lack some of the steps. The finding then says so."""
    steps = [found[name] for name in claim.steps if name in found]
    against = found.get("against")
    verdict = proof_verdict(steps, against)
    return Measured(verdict=verdict, witness=against, facts=_facts(verdict, found), found=found)


def proof_verdict(steps: Iterable[object], against: object) -> str:
    """A counterexample refutes the statement. A step that fails only leaves it unproven."""
    if against:
        return "discrepant"
    return "reproduced" if all(steps) else "unproven"


def _witness(found: Mapping[str, Any]) -> Mapping[str, float]:
    """The function's own; else the numbers that it measured; else its margin."""
    numbers = {name: value for name, value in found.items() if isinstance(value, float) and name != "margin"}
    shown = {name.replace("_", " "): rounded(value) for name, value in numbers.items()}
    return found.get("witness") or shown or {"margin": rounded(found["margin"])}
