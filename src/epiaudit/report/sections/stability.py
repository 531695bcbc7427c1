"""Local stability of the disease-free state: the characteristic polynomial, and the proof that R0 is the threshold."""

import numpy as np

from epiaudit.core.local_stability import Factor, characteristic_factors, proof_steps, routh_hurwitz
from epiaudit.core.model import Values
from epiaudit.core.next_generation import next_generation
from epiaudit.core.numeric import evaluate_all
from epiaudit.paper.contents import Paper
from epiaudit.report.markup import folded, rich, table, to_csv
from epiaudit.report.maths import equation, side_by_side
from epiaudit.report.notebook import say, show
from epiaudit.report.sections.model import LARGE
from epiaudit.report.text import listing, maths, number

MAX_DEGREE = 6  # of a factor whose Routh-Hurwitz conditions are written out


def derive_stability(paper: Paper) -> None:
    """Display the characteristic polynomial in factors, with the Routh-Hurwitz conditions on each."""
    factors = characteristic_factors(paper.model) if len(paper.model.states) <= LARGE else None
    if factors is None:
        say("The characteristic polynomial is too large to show; the leading eigenvalue above is numeric.")
        return
    point = next_generation(paper.model).dfe.at(paper.values)
    rows, unstable, conditions = [], [], []
    for factor in factors:
        lead = _leading_root(factor, point)
        rows.append((_block(factor), _in_brief(paper, factor), "" if paper.unvalued else number(lead, 3)))
        conditions += _conditions(factor)
        if lead > 0:
            unstable.append(f"({_block(factor)})")
    text = f"The Jacobian at the disease-free state is block triangular, with {len(rows)} blocks."
    if unstable and not paper.unvalued:
        text += f" Unstable at the listed values: {listing(unstable)}."
    elif not paper.unvalued:
        text += " None is unstable at the listed values."
    if conditions:
        conditions.insert(0, "Each factor is $z^n + a_1 z^{n-1} + \\dots + a_n$.")
    header = ["Block", "Factor", "Largest real part of a root"]
    fold = folded("Its characteristic polynomial, and the Routh-Hurwitz conditions", table(header, rows), *conditions)
    show(rich(text), fold, record={"file": "jacobian-blocks.csv", "text": to_csv(header, rows)})


def _block(factor: Factor) -> str:
    return ", ".join(map(maths, factor.states))


def _leading_root(factor: Factor, point: Values) -> float:
    """The largest real part of a root; zero if it is only rounding."""
    roots = np.roots(evaluate_all([c.xreplace(factor.exits) for c in factor.coefficients], point))
    lead = roots.real.max()
    return lead if abs(lead) > 1e-9 * np.abs(roots).max() else 0.0


def _in_brief(paper: Paper, factor: Factor) -> str:
    degree = len(factor.coefficients) - 1
    if degree > 1:
        return f"degree {degree}"
    return f"eigenvalue {maths(paper.abbreviated(-factor.coefficients[1].xreplace(factor.exits)))}"


def _conditions(factor: Factor) -> list[str]:
    degree = len(factor.coefficients) - 1
    if not 1 < degree <= MAX_DEGREE:
        return []
    names, positive = routh_hurwitz(degree)
    pieces = [*zip(names, factor.coefficients[1:], strict=True), *factor.exits.items()]
    return [
        rich(f"For {_block(factor)}, each of {listing(map(maths, positive))} must be positive, where"),
        side_by_side(equation(name, piece) for name, piece in pieces),
    ]


def show_proof(paper: Paper) -> None:
    """The proof that R0 = 1 is the threshold of local stability, folded."""
    steps = proof_steps(paper.model)
    listed = "\n".join(f"1. {rich(step)}. {'✓' if holds else '**✗ Not verified.**'}" for step, holds in steps.items())
    conclusion = (
        "Each step was verified symbolically, for all positive parameter values with each fraction below 1. "
        "By the first, the eigenvalues are those of the uninfected block and those of `F - V`. By the next four, the "
        "former are stable, and the latter are stable exactly when `R_0 < 1` (van den Driessche and Watmough, 2002). "
        "The last confirms our formulas. So the disease-free state is locally asymptotically stable if `R_0 < 1`, and "
        "unstable if `R_0 > 1`."
    )
    if all(steps.values()):
        show(folded("A few cases do die out: the proof of local stability", listed, rich(conclusion)))
    else:
        show(folded("Local stability: a step of the proof could not be verified", listed))
