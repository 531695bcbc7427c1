"""A printed value of R0."""

from epiaudit.checks.r0_value import Value
from epiaudit.core.next_generation import side
from epiaudit.paper.contents import Paper
from epiaudit.report.text import number
from epiaudit.report.wording import Words
from epiaudit.report.wording.conventions import described

_REMARKS = {
    "follows the formula": "The printed value does follow from the printed formula.",
    "perhaps a convention": "Two digits cannot tell that from chance; the paper's formula, as `printed.r0`, would.",
    "cut off": "The printed digits may have been cut off rather than rounded.",
}


def words(result: Value, paper: Paper, key: str) -> Words:
    digits = max(5, len(result.printed.as_tuple().digits) + 1)
    place = "with the other values as listed" if paper.scope.fixed else "at the listed values"
    computed = f"`R_0` is {number(result.derived, digits)} {place}."
    if result.convention:
        fits = "follows" if result.outcome == "convention" else "would fit"
        computed += f" The printed value {fits} another convention: {described(result.convention)}."
    return Words(
        computed,
        title="Value of R0",
        printed=f"`R_0` = {result.printed}",
        evidence=(_REMARKS.get(result.outcome, ""),),
        matters=what_falls(float(result.printed), result.derived),
    )


def what_falls(printed: float, derived: float) -> str:
    """The conclusion that falls if the two lie on opposite sides of 1."""
    if side(printed) * side(derived) >= 0:
        return ""
    return "That an outbreak dies out (R0 below 1)" if printed < 1 else "That an outbreak grows (R0 above 1)"
