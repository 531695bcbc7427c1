"""Local stability of the disease-free state below the threshold."""

from epiaudit.checks.local_stability import LocalStability
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths, number
from epiaudit.report.wording import Words
from epiaudit.report.wording.phrases import at_values

TITLE = "Local stability of the disease-free state"


def words(result: LocalStability, paper: Paper, key: str) -> Words:
    subject = "`R_0`" if result.ours else "the printed formula"
    if result.lacking:
        return Words(f"The file gives no value to {listing(map(maths, result.lacking))}.", TITLE)
    if result.witness:
        evidence = (
            f"{at_values(paper, result.witness)}, {subject} is {_below_one(result.witness['formula'])}, and the "
            f"Jacobian has an eigenvalue of real part +{number(result.witness['growth rate'], 3)}."
        )
        computed = f"The disease-free state can be unstable while {subject} is below 1."
        if result.source in ("population", "cycles"):
            computed += " It is so even without infection: the healthy population does not return to it."
        if result.source == "cycles" and result.verdict == "unproven":
            computed += " The theorem needs a condition against that; state it under the key given."
        if result.source == "invader":
            computed = (
                "An uninfected compartment that is empty at the disease-free state can grow there. The theorem needs "
                "a condition against that; state it under the key given."
            )
        return Words(computed, TITLE, evidence=(evidence,))
    if not result.tried:
        return Words(f"A search finds no values at which {subject} is below 1.", TITLE)
    computed = (
        f"No eigenvalue has a positive real part, at {result.tried} sets of values with {subject} below 1. "
        "This is a search, not a proof."
    )
    neutral = "One eigenvalue is 0, as where a population is closed: a small outbreak fades, but the state can shift."
    return Words(computed, TITLE, evidence=(neutral if result.neutral == result.tried else "",))


def _below_one(value: float) -> str:
    return number(value, 3 if value < 0.999 else 7)
