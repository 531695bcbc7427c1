"""What a check returns. Each kind of claim adds what it measured, in a subclass."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

VERDICTS = ("reproduced", "convention", "discrepant", "unproven", "uncheckable")


@dataclass(frozen=True, kw_only=True)
class Result:
    verdict: str
    witness: Mapping[str, float] | None = None  # values at which the claim and the model disagree
    margin: float | None = None  # how far the claim is from failing; negative if it fails
    facts: tuple[Any, ...] = ()  # what verify.py is to confirm
    kind: str = ""  # the row of the table of kinds that measured it, if any
    from_notebook: ClassVar[bool] = False  # if so, an accusation without facts stands, and is marked as not certified

    @property
    def holds(self) -> bool:
        return self.verdict in ("reproduced", "convention")

    @property
    def comparable(self) -> Hashable:
        """Where there is no margin, an assumed value matters to the result only if it changes this."""
        return self.verdict


@dataclass(frozen=True, kw_only=True)
class NotTested(Result):
    verdict: str = "uncheckable"
    cause: Literal["declared", "no values", "outside scope", "failed", "new infections"]
    reason: str = ""  # why it failed


def verdict_of(holds: object) -> str:
    return "reproduced" if holds else "discrepant"


def severity(part: Any) -> int:
    """For sorting the parts of a claim by their verdicts, the worst first."""
    return ("discrepant", "convention", "reproduced").index(part.verdict)


def lead(a: float, b: float) -> float:
    """By how much `a` exceeds `b`, from -1 to 1: the margin of the claim that it does."""
    return float((a - b) / (abs(a) + abs(b))) if a != b else 0.0
