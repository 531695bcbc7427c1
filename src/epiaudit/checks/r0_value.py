"""A printed value of R0, against the model's at the listed values."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from epiaudit.checks.compare import last_place, rounds_to
from epiaudit.checks.conventions import Convention, Function
from epiaudit.checks.explanations import computable_formula, explanations, printed_formula
from epiaudit.checks.result import Result
from epiaudit.checks.threshold import as_function
from epiaudit.core.errors import PaperError
from epiaudit.core.next_generation import next_generation
from epiaudit.paper.contents import Paper

Outcome = Literal["agrees", "convention", "perhaps a convention", "follows the formula", "cut off", "differs"]
_VERDICTS = {"agrees": "reproduced", "convention": "convention", "perhaps a convention": "uncheckable"}


@dataclass(frozen=True, kw_only=True)
class Value(Result):
    printed: Decimal
    derived: float
    outcome: Outcome
    convention: Convention | None


def measure(paper: Paper, key: str) -> Value:
    printed, ours = _printed(paper, key), next_generation(paper.model).value(paper.values)
    outcome, convention = _explained(paper, key, printed, ours)
    theirs = float(printed)
    return Value(
        verdict=_VERDICTS.get(outcome, "discrepant"),
        witness={"printed": theirs, "derived": ours},
        margin=-abs(theirs - ours) / (max(abs(theirs), ours) or 1.0),
        printed=printed,
        derived=ours,
        outcome=outcome,
        convention=convention,
    )


def _printed(paper: Paper, key: str) -> Decimal:
    printed = paper.claim(key).numbers.get("R")
    if not isinstance(printed, Decimal):
        raise PaperError(f"claims.{key}.numbers.R: expected a number")
    return printed


def _explained(paper: Paper, key: str, printed: Decimal, ours: float) -> tuple[Outcome, Convention | None]:
    """With two digits or fewer, one convention or another fits by chance, unless the printed formula backs it."""
    if rounds_to(printed, ours):
        return "agrees", None

    def fits(function: Function) -> bool:
        return rounds_to(printed, function(paper.values))

    fitting = [one.convention for one in explanations(paper, key, fits)]
    formula, digits = computable_formula(paper, key), len(printed.as_tuple().digits)
    follows = formula is not None and fits(as_function(paper.model, formula))
    if fitting and follows:
        return ("convention" if fitting[-1] else "follows the formula"), fitting[-1]
    if fitting and digits > 2:
        return "convention", fitting[0]
    if fitting and digits == 2 and printed_formula(paper, key) is None:
        return "perhaps a convention", fitting[0]
    cut_off = 0 < ours - float(printed) < 10.0 ** last_place(printed)
    return ("cut off" if cut_off else "differs"), None
