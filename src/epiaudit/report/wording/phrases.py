"""Phrases that the sentences of several kinds share."""

from collections.abc import Mapping

import sympy as sp

from epiaudit.core.flows import in_doubt
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths, number, settings


def describe_terms(expr: sp.Expr) -> str:
    return "nothing" if expr == 0 else maths(expr)


def span(paper: Paper) -> str:
    """The horizon in words."""
    return f"{number(paper.horizon, 3)} {paper.time_unit or 'time unit'}{'' if paper.horizon == 1 else 's'}"


def agreement(total: int, wrong: int, one: str, many: str) -> str:
    """How many of the printed items agree with the model."""
    if total == 1:
        return f"The {one} {'differs from' if wrong else 'equals'} the one that the model gives."
    if wrong:
        return f"{total - wrong} of {total} {many} agree with the model; {wrong} {'does' if wrong == 1 else 'do'} not."
    return f"All {total} {many} agree with the model, for all parameter values tried."


def at_values(paper: Paper, point: Mapping[str, float], unchanged: str = "At the listed values") -> str:
    """The opening of a sentence about a witness."""
    moved = settings(paper.changed(point))
    return f"With {moved} and the rest as listed" if moved else unchanged


def levels_lacking(paper: Paper) -> str:
    """For a number that goes with controls to which the file gives no constant level."""
    controls = listing(maths(u) for u in paper.constant_controls if u in paper.unvalued)
    return f"the level of {controls}, which the file does not give. To test it, list that in [parameters]."


def doubt_of_split(paper: Paper) -> str:
    """Empty if the file declares its new infections, or if our rules are sure of them."""
    doubtful = in_doubt(paper.model) if paper.model.new_infections is None else []
    if not doubtful:
        return ""
    return (
        f"We cannot tell whether the loss {listing(maths(flow.rate) for flow in doubtful)} is deaths or infected "
        "births forgone. We take it for deaths, which affects `R_0` but not its side of 1. A [new_infections] table "
        "would settle it."
    )
