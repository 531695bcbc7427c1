"""The hypotheses of the next generation method."""

from epiaudit.checks.hypotheses import Hypotheses
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths, number, settings
from epiaudit.report.wording import Words
from epiaudit.report.wording.phrases import doubt_of_split

_FOUND = {
    "hold": "`F` is non-negative and `V` is a non-singular M-matrix, so `R_0` is the threshold of stability.",
    "declared split fails": (
        "The declared new infections break the method's hypotheses, so we derive `R_0` without them."
    ),
    "depend on values": "The method's hypotheses hold for some parameter values at most; give the values to settle it.",
    "our split fails": (
        "Infection grows even without the terms that we took for new infections, so `R_0` is no threshold."
    ),
    "fail": "The method's hypotheses fail, so the spectral radius need not be the threshold of stability.",
}


def words(result: Hypotheses, paper: Paper, key: str) -> Words:
    evidence = _evidence(result) if result.broken else (doubt_of_split(paper),)
    return Words(_FOUND[result.outcome], "Hypotheses of the next generation method", evidence=evidence)


def _evidence(result: Hypotheses) -> tuple[str, ...]:
    lines = []
    if result.outcome != "depend on values":  # the numbers would be those of stand-ins
        lines += [f"{cause}: {number(value)}." for cause, value in result.broken.items()]
    if result.outcome == "our split fails":
        lines.append("A [new_infections] table would settle which terms they are.")
    if result.changed:
        lines.append(f"This is with {settings(result.changed)}, and the other values as listed.")
    if result.strays:
        strays = listing(map(maths, result.strays))
        lines.append(f"The declared new infections of {strays} are no terms of its equation.")
    return tuple(lines)
