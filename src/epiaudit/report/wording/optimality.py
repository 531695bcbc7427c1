"""Phrases that adjoint equations and control laws share."""

import sympy as sp

from epiaudit.checks.slip import Slip
from epiaudit.control.strategies import control_of
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths

OTHER_SIGN = "It would be right for costates of the other sign, but the paper's other formulas do not use that sign."
MOST_TERMS = 6  # past this, a list of the terms says less than the table does


def conventions(paper: Paper, opposite: bool, dropped: tuple[sp.Symbol, ...]) -> list[str]:
    """The ends of the sentence "It is right ..."."""
    other_aim = "maximises minus the cost" if control_of(paper).sign > 0 else "minimises minus the benefit"
    provided = [f"for costates of the opposite sign, as when one {other_aim}"] if opposite else []
    if dropped:
        provided.append(f"without {listing(map(maths, dropped))}, which stays 0 at all times")
    return provided


def slip_in_words(slip: Slip) -> str:
    """Nothing, if it has too many terms to name."""
    if not 0 < slip.size <= MOST_TERMS:
        return ""
    parts = [f"has the wrong sign on {maths(slip.reversed)}"] if slip.reversed != 0 else []
    if slip.missing != 0 and slip.extra != 0:
        parts.append(f"has {maths(slip.extra)} in place of {maths(slip.missing)}")
    elif slip.missing != 0:
        parts.append(f"is missing the term {maths(slip.missing)}")
    elif slip.extra != 0:
        parts.append(f"has the extra term {maths(slip.extra)}")
    return f"It {', and '.join(parts)}."
