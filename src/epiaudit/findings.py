"""A finding: one printed claim, checked.

Its texts are plain. An expression between backticks is shown as mathematics on a page.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import sympy as sp

from epiaudit.paper import Claim, Paper
from epiaudit.reading.expressions import to_text

VERDICTS = ("reproduced", "convention", "discrepant", "unproven", "uncheckable")


@dataclass(frozen=True)
class Robustness:
    """How a verdict fares when our assumed values are drawn from their ranges."""

    holds: int  # draws with the same verdict
    draws: int
    failed: int  # draws at which the model could not be solved
    flips: tuple[dict[str, float], ...] = ()  # values at which the verdict changes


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
    def holds(self) -> bool:
        return self.verdict in ("reproduced", "convention")

    @property
    def depends_on_assumptions(self) -> bool:
        return bool(self.robustness and self.robustness.flips)

    def to_json(self) -> dict[str, Any]:
        record = asdict(self) | {"depends_on_assumptions": self.depends_on_assumptions, "anchor": self.anchor}
        if self.witness:  # JSON has no NaN, and the last digits of a float differ between machines
            record["witness"] = {k: float(f"{v:.8g}") if math.isfinite(v) else None for k, v in self.witness.items()}
        return record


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

    `matters` says that a conclusion falls if the claim does. The paper file's wording, if any, comes first.
    """
    claim = paper.claims.get(key, Claim())
    verdict = verdict if isinstance(verdict, str) else "reproduced" if verdict else "discrepant"
    fails = verdict in ("discrepant", "unproven")
    return Finding(
        id=f"{paper.id}/{key}",
        title=claim.title or title or key,
        where=claim.where,
        verdict=verdict,
        printed=claim.says or printed,
        computed=computed,
        evidence=tuple(line for line in evidence if line),
        comparison=tuple(comparison),
        witness={name: float(value) for name, value in witness.items()} if witness and fails else None,
        changes_conclusion=bool(matters and fails),
        slip=claim.slip if fails else "",
        plainly=claim.plainly if fails else "",
        margin=margin,
    )


def uncheckable(paper: Paper, key: str) -> Finding:
    """The one verdict that is declared: the paper file says what the check lacks."""
    if not paper.claims[key].uncheckable:
        raise ValueError(f"{key}: the paper file gives no reason why this cannot be checked")
    return judge(paper, key, "uncheckable", paper.claims[key].uncheckable)


def maths(expr: sp.Expr | str) -> str:
    return f"`{expr if isinstance(expr, str) else to_text(expr)}`"


def number(value: float, digits: int = 4) -> str:
    if not math.isfinite(value):
        return "undefined"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e10 else f"{value + 0.0:.{digits}g}"


def settings(values: Mapping[str, float]) -> str:
    return ", ".join(f"`{name} = {value:.7g}`" for name, value in values.items())


def listing(items: Iterable[object]) -> str:
    words = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
