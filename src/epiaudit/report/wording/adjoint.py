"""Whether a printed adjoint equation is minus the derivative of the Hamiltonian, and if not, where it slips."""

from epiaudit.checks.adjoint import Adjoint, Equation
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths
from epiaudit.report.wording import Words
from epiaudit.report.wording.optimality import OTHER_SIGN, conventions, slip_in_words
from epiaudit.report.wording.phrases import describe_terms


def words(result: Adjoint, paper: Paper, key: str) -> Words:
    worst, *others = result.equations
    evidence = [*_slip(worst), *(" ".join([_found(other, paper), *_slip(other)]) for other in others)]
    rows = [row for equation in result.equations for row in _rows(equation)]
    title = "Adjoint equations" if others else f"Adjoint equation for `{worst.formula.subject}`"
    return Words(_found(worst, paper), title, evidence=tuple(evidence), comparison=tuple(rows))


def _found(equation: Equation, paper: Paper) -> str:
    x = maths(equation.formula.subject)
    if equation.verdict == "reproduced":
        return f"It is minus the derivative of the Hamiltonian by {x}."
    if equation.verdict == "discrepant":
        totals = listing(map(maths, equation.totals))
        either = f", whether {totals} varies or is frozen" if totals else ""
        return f"It is not minus the derivative of the Hamiltonian by {x}{either}."
    provided = conventions(paper, equation.opposite, equation.dropped)
    if equation.frozen:
        provided.append(
            f"if {listing(map(maths, equation.frozen))} is treated as a constant when differentiating by {x}"
        )
    return f"It is right {', and '.join(provided)}."


def _slip(equation: Equation) -> list[str]:
    if equation.slip is None:
        return []
    costates = [maths(costate) for costate, _, _ in equation.factors if costate != 1]
    places = [f"its factor of {listing(costates)}"] if costates else []
    places += ["the term without a costate"] if len(costates) < len(equation.factors) else []
    named = slip_in_words(equation.slip) or f"It differs in {', and in '.join(places)}."
    return [named, OTHER_SIGN] if equation.other_sign else [named]


def _rows(equation: Equation) -> list[tuple[str, str, str]]:
    frozen = f", {listing(map(maths, equation.frozen))} frozen" if equation.frozen else ""
    rows = [(f"the whole rate{frozen}", maths(equation.formula.written), maths(equation.derived))]
    for costate, printed, derived in equation.factors:
        what = "term without a costate" if costate == 1 else f"factor of {maths(costate)}"
        rows.append((what, describe_terms(printed), describe_terms(derived)))
    return rows
