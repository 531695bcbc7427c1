"""Whether a printed formula gives the optimal control, and if not, where it slips."""

import sympy as sp

from epiaudit.checks.control_law import ControlLaw, Law
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths
from epiaudit.report.wording import Words
from epiaudit.report.wording.optimality import OTHER_SIGN, conventions, slip_in_words


def words(result: ControlLaw, paper: Paper, key: str) -> Words:
    worst, *others = result.laws
    evidence = [*_details(worst), *(" ".join([_found(other, paper), *_details(other)]) for other in others)]
    title = "Optimal controls" if others else f"Optimal control `{worst.formula.subject}`"
    return Words(_found(worst, paper), title, evidence=tuple(evidence), comparison=tuple(map(_row, result.laws)))


def _found(law: Law, paper: Paper) -> str:
    u = maths(law.formula.subject)
    stationary = f"the value of {u} at which the Hamiltonian is stationary"
    if not law.stationary:
        return f"It does not minimise the Hamiltonian over {u}." if law.derived is None else f"It is not {stationary}."
    if law.bounds:
        return f"The formula for {u} is right but for its clipping: {_bounds(law)}."
    provided = conventions(paper, law.opposite, law.dropped)
    if provided:
        return f"The formula for {u} is right {', and '.join(provided)}."
    return f"It is {stationary}." if law.slope.has(law.formula.subject) else f"It minimises the Hamiltonian over {u}."


def _bounds(law: Law) -> str:
    return listing(
        f"it is clipped at {_size(bound.printed)}, where the {'upper' if bound.upper else 'lower'} bound is "
        f"{_size(bound.right)}"
        for bound in law.bounds
    )


def _size(bound: sp.Expr) -> str:
    return maths(bound) if bound.free_symbols else f"{float(bound):.7g}"


def _details(law: Law) -> list[str]:
    if law.stationary:
        joint = f"That holds while no bound stops {listing(map(maths, law.jointly))}."
        return [joint] if law.jointly else []
    details = [_slip(law), OTHER_SIGN if law.other_sign else "", f"Also, {_bounds(law)}." if law.bounds else ""]
    return list(filter(None, details))


def _slip(law: Law) -> str:
    u = law.formula.subject
    if not law.slope.has(u):
        return f"The Hamiltonian is linear in {maths(u)}, so the sign of its slope puts {maths(u)} on a bound."
    if law.factor == -1:
        return "It has the wrong sign."
    if law.factor not in (None, 0):
        return f"It is {maths(law.factor)} times the right value."
    return slip_in_words(law.slip) if law.slip else ""


def _row(law: Law) -> tuple[str, str, str]:
    derived = f"set by the slope {maths(law.slope)}" if law.derived is None else maths(law.derived)
    return "the whole law" if not law.bounds else "the law; ours before clipping", maths(law.formula.written), derived
