"""What a finding covers, and where our own values reverse it."""

from epiaudit.checks.robustness import Reversal
from epiaudit.core.expressions import to_text
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths, settings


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
    line = f"So the claim {here} at our values, but {there} with {settings(reversal.point)}"
    first, *others = reversal.point
    if not others and paper.is_choice(first):
        line += f" ({paper.assumed[first].assumed})"
    if reversal.turning is not None:
        line += f"; it turns at about {reversal.turning:.2g}"
    return f"{line}."
