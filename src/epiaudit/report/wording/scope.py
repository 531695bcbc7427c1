"""What a finding covers, and where our own values reverse it."""

from collections.abc import Iterable

from epiaudit.checks.robustness import Reversal
from epiaudit.core.expressions import to_text
from epiaudit.core.model import rounded
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths, named


def covered(paper: Paper, with_zeros: bool) -> str:
    """Empty for a claim about the whole model, at all values."""
    scope, parts = paper.scope, []
    if paper.constant_controls:
        parts.append(f"under constant control by {listing(map(maths, paper.constant_controls))}")
    if scope.absent:
        parts.append(f"for the model with {listing(scope.branches)} alone")
    if scope.fixed:
        parts.append(f"with {listing(maths(f'{name} = {to_text(value)}') for name, value in scope.fixed.items())}")
    if scope.zeros and with_zeros:
        parts.append(f"with {listing(map(maths, scope.zeros))} at 0, as listed")
    if scope.given:
        parts.append(f"where {listing(map(_condition, scope.given))}")
    return f"This is {', '.join(parts)}." if parts else ""


def _condition(text: str) -> str:
    return maths(text.replace("≤", "<=").replace("≥", ">=").replace("==", "="))


def reversed_at(paper: Paper, reversal: Reversal) -> str:
    here, there = ("fails", "holds") if reversal.result.holds else ("holds", "fails")
    changes = [f"{ours(paper, [name])} is {_amount(paper, name, size)}" for name, size in reversal.point.items()]
    line = f"So the claim {here} at our values, but {there} if {listing(changes)}"
    if reversal.turning is not None:
        (name,) = reversal.point
        line += f"; the outcome changes at about {_amount(paper, name, rounded(reversal.turning, 2))}"
    return f"{line}."


def ours(paper: Paper, names: Iterable[str]) -> str:
    """Values that we assumed: a parameter by its symbol, and a choice by its meaning."""

    def in_words(name: str) -> str:
        if name == "horizon":
            return "the horizon"
        meaning = paper.quantities[name].meaning if name in paper.quantities and paper.is_choice(name) else ""
        return meaning or named(name)

    return listing(map(in_words, names))


def _amount(paper: Paper, name: str, size: float) -> str:
    """A choice that is given in words, and stays between 0 and 1, is a share."""
    quantity = paper.quantities[name]
    is_share = paper.is_choice(name) and quantity.meaning and max(quantity.range or [2]) <= 1
    return f"{100 * size:.7g}%" if is_share else f"{size:,.10g}"
