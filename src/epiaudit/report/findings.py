"""A finding: one printed claim, checked.

Its texts are plain. An expression between backticks is shown as mathematics on a page.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from epiaudit.checks.result import VERDICTS, Result, verdict_of
from epiaudit.core.model import rounded
from epiaudit.paper.contents import Claim, Paper

FAILING = ("discrepant", "unproven")


@dataclass(frozen=True)
class Robustness:
    """How a claim fares over the ranges of our assumed values. The search ends at the first reversal."""

    holds: int  # points with the same outcome as at our values
    draws: int  # points tried
    failed: int  # points at which the model could not be solved
    flips: tuple[dict[str, float], ...] = ()  # values at which the outcome is reversed


@dataclass(frozen=True)
class Finding:
    id: str
    title: str
    where: str
    verdict: str
    printed: str
    computed: str
    evidence: tuple[str, ...] = ()
    comparison: tuple[tuple[str, str, str], ...] = ()  # (what, printed, derived)
    steps: tuple[tuple[str, bool, str], ...] = ()  # of a proof: (step, does it hold, why)
    witness: Mapping[str, float] | None = None  # values at which the two disagree
    changes_conclusion: bool = False
    rests_on: tuple[str, ...] = ()
    robustness: Robustness | None = None
    other_readings: Mapping[str, str] = field(default_factory=dict)  # reading -> the different verdict it gives
    agreeing_readings: tuple[str, ...] = ()  # those whose alternative gives the same verdict
    slip: str = ""
    plainly: str = ""
    conclusion: str = ""  # the one that changes, with its place in the paper
    follows_from: str = ""  # the id of the finding whose error this one repeats
    margin: float | None = None  # how far the claim is from failing; negative if it fails
    scope: Mapping[str, Any] = field(default_factory=dict)  # any of branches, fixed, zeros, given and controls
    certified: bool = False  # verify.py accepts its certificate
    uncertified: str = ""  # the searches that it also rests on; or, without a certificate, why that was refused
    certificate: dict[str, Any] | None = field(default=None, repr=False, compare=False)  # it has a file of its own
    remark: bool = False  # the paper makes no such claim, so the verdict is neither shown nor counted

    def __post_init__(self) -> None:
        if self.verdict not in VERDICTS:
            raise ValueError(f"{self.id}: the verdict must be one of {VERDICTS}, not {self.verdict!r}")
        if self.verdict == "discrepant" and not self.witness:
            raise ValueError(f"{self.id}: a discrepancy needs a witness")

    @property
    def key(self) -> str:
        """The id without its paper."""
        return self.id.rpartition("/")[2]

    @property
    def anchor(self) -> str:
        return anchor(self.id)

    @property
    def label(self) -> str:
        """What a reader is told: the verdict, or that this is a remark."""
        return "remark" if self.remark else self.verdict

    @property
    def holds(self) -> bool:
        return self.verdict in ("reproduced", "convention")

    @property
    def depends_on_assumptions(self) -> bool:
        return bool(self.robustness and self.robustness.flips)

    @property
    def doubtful_readings(self) -> list[str]:
        return [name.removeprefix("reading:") for name in self.rests_on if name.startswith("reading:")]

    @property
    def firm(self) -> bool:
        """Neither a value nor a reading of ours decides it."""
        return not self.depends_on_assumptions and not self.doubtful_readings

    def to_json(self) -> dict[str, Any]:
        record = asdict(self) | {"depends_on_assumptions": self.depends_on_assumptions, "anchor": self.anchor}
        record |= {"firm": self.firm, "margin": self.margin and round(self.margin, 3) + 0.0}
        del record["certificate"]
        if self.witness:  # JSON has no NaN, and the last digits of a float differ between machines
            record["witness"] = {k: rounded(v, 8) if math.isfinite(v) else None for k, v in self.witness.items()}
        return record


@dataclass(frozen=True, kw_only=True)
class Worded(Result):
    """The result of a check that words its own finding, as those in the notebooks of version 0.1 do."""

    finding: Finding
    from_notebook = True

    @classmethod
    def of(cls, finding: Finding) -> "Worded":
        return cls(verdict=finding.verdict, witness=finding.witness, margin=finding.margin, finding=finding)

    @property
    def comparable(self) -> tuple:
        return self.verdict, self.finding.computed, tuple(self.finding.comparison)


def from_json(record: Mapping[str, Any]) -> Finding:
    known = {key: value for key, value in record.items() if key in Finding.__dataclass_fields__}
    if known.get("robustness"):
        known["robustness"] = Robustness(**known["robustness"])
    if known.get("witness"):
        known["witness"] = {k: math.nan if v is None else v for k, v in known["witness"].items()}
    return Finding(**known)


def anchor(finding_id: str) -> str:
    return "".join(c if c.isalnum() or c == "_" else "-" for c in finding_id)


def judge(
    paper: Paper,
    key: str,
    verdict: str | bool,
    computed: str,
    *,
    title: str = "",
    printed: str = "",
    evidence: Iterable[str] = (),
    comparison: Iterable[tuple[str, str, str]] = (),
    witness: Mapping[str, float] | None = None,
    matters: bool | str = False,
    margin: float | None = None,
) -> Finding:
    """The finding for the claim `key`. True is `reproduced` and False `discrepant`.

    `matters` names the conclusion that falls with the claim. The paper file's wording, if any, comes first.
    """
    claim = paper.claim(key)
    verdict = verdict if isinstance(verdict, str) else verdict_of(verdict)
    finding = Finding(
        id=f"{paper.id}/{key}",
        title=claim.title or title or key,
        where=claim.where,
        verdict=verdict,
        printed=claim.says or printed,
        computed=computed,
        evidence=tuple(filter(None, [*evidence, _comment(claim, verdict)])),
        comparison=tuple(comparison),
        witness=_numbers(witness) if verdict in FAILING else None,
        margin=float(margin) if margin is not None and math.isfinite(margin) else None,
        remark=claim.remark,
    )
    if verdict in FAILING:
        cause = f"{paper.id}/{claim.follows}" if claim.follows else ""
        finding = replace(finding, slip=claim.slip, plainly=claim.plainly, follows_from=cause)
    if verdict == "discrepant" and not claim.remark:
        ours = f"{matters} ({claim.where or title})." if matters and matters is not True else ""
        falls = claim.conclusion or ours
        finding = replace(finding, changes_conclusion=bool(falls), conclusion=falls)
    return finding


def _comment(claim: Claim, verdict: str) -> str:
    """In a claim that a chapter measures, these texts are part of its wording."""
    if claim.finds or claim.steps:
        return ""
    return {"reproduced": claim.holds, "discrepant": claim.fails}.get(verdict, "")


def _numbers(witness: Mapping[str, float] | None) -> dict[str, float] | None:
    return {name: float(value) for name, value in witness.items()} if witness else None


def judged(findings: Iterable[Finding]) -> list[Finding]:
    """Without the remarks."""
    return [finding for finding in findings if not finding.remark]


def tally(findings: Sequence[Finding]) -> str:
    """The firm verdicts, apart from those that depend on us and those that repeat an error. Remarks do not count."""
    findings = judged(findings)
    own = [f for f in findings if not f.follows_from]

    def count(group: list[Finding]) -> str:
        return ", ".join(f"{n} {verdict}" for verdict in VERDICTS if (n := sum(f.verdict == verdict for f in group)))

    firm, soft = count([f for f in own if f.firm]), count([f for f in own if not f.firm])
    repeats = sum(bool(f.follows_from) for f in findings)
    if not soft and not repeats:
        return firm
    parts = {"firm": firm, "depending on our values or readings": soft, "repeating another's error": repeats}
    return "; ".join(f"{kind}: {found}" for kind, found in parts.items() if found)
