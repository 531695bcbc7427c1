"""The derivation of R0, the characteristic polynomial and the sensitivity indices."""

import math
from collections.abc import Mapping
from decimal import Decimal

import numpy as np
import sympy as sp

from epiaudit.core.closed_form import closed_form
from epiaudit.core.errors import SolverError
from epiaudit.core.local_stability import characteristic_factors, growth_rate, routh_hurwitz
from epiaudit.core.next_generation import Branch, next_generation, split
from epiaudit.core.normal_form import as_written
from epiaudit.core.numeric import evaluate, evaluate_all
from epiaudit.core.sensitivity import numerical_indices, sensitivity_indices
from epiaudit.paper.contents import Indices, Paper
from epiaudit.report.findings import listing, maths, number
from epiaudit.report.markup import Markup, bullets, folded, rich, table, to_csv
from epiaudit.report.maths import equation, inline, matrices, side_by_side, width
from epiaudit.report.notebook import say, show, show_table
from epiaudit.report.plots import bars
from epiaudit.report.sections.model import LARGE


def show_r0(paper: Paper, fold: bool = True) -> None:
    """Display the value of R0 and of each branch, and its derivation step by step, folded unless you say not."""
    model, ngm, values = paper.model, next_generation(paper.model), paper.values
    point = ngm.dfe.at(values)
    sizes = {x: [] if paper.unvalued else [number(point[x.name]).replace(",", "{,}")] for x in model.states}
    state = [
        equation(x, *([size] if size != x and not (size.is_Number and sizes[x]) else []), *sizes[x])
        for x, size in ngm.dfe.formulas.items()
        if size != 0
    ]
    new = [Markup(f"into {inline(x)}: {inline(rate)}") for x, rate in as_written(model, ngm.new_infections).items()]
    steps = [
        "**Step 1.** Without disease every compartment is empty" + (" but for" if state else "."),
        side_by_side(state),
        "**Step 2.** Near that state, $F$ holds the slopes of the new infections, and $V$ those of all other flows. "
        "The new infections are:",
        bullets(new),
        "**Step 3.** The infected compartments fall into "
        + (
            "one branch"
            if len(ngm.branches) == 1
            else f"{len(ngm.branches)} branches, each of which can sustain an infection by itself"
        )
        + ". A branch's reproduction number is the spectral radius of its own block of $FV^{-1}$.",
    ]
    for branch in ngm.branches:
        steps += _branch(paper, branch, len(model.states) > LARGE)
    if len(ngm.branches) > 1:
        steps.append("**Step 4.** $R_0$ is the largest of them.")
    rows = [(b.name, b.value(values), "yes" if b is ngm.dominant(values) else "") for b in ngm.branches]
    record = {"file": "r0.csv", "text": to_csv(["Branch", "Reproduction number", "Largest"], rows)}
    show(*([] if fold else steps), "" if paper.unvalued else _value(paper), record=None if paper.unvalued else record)
    if fold:
        show(folded("The derivation, step by step", *steps))


def _value(paper: Paper) -> str:
    ngm, values = next_generation(paper.model), paper.values
    r0, rate = ngm.value(values), growth_rate(paper.model, values)
    if ngm.r0 is not None and not math.isclose(evaluate(ngm.r0, values), r0, rel_tol=1e-7, abs_tol=1e-12):
        raise SolverError("the closed form of R0 and the numerical eigenvalue disagree; please report this model")
    branches = listing(f"{number(b.value(values))} for {b.name}" for b in ngm.branches)
    largest = f", the largest of {branches}" if len(ngm.branches) > 1 else ""
    method = "It is a numerical eigenvalue" if ngm.r0 is None else "A numerical eigenvalue confirms the formula"
    unit = f" per {paper.time_unit}" if paper.time_unit else ""
    return rich(
        f"At the listed values `R_0` = {number(r0)}{largest}. {method}. The Jacobian's leading eigenvalue is "
        f"{number(rate, 3)}{unit}, so a small outbreak {'grows' if rate > 0 else 'does not grow'}."
    )


def _branch(paper: Paper, branch: Branch, fold: bool) -> list[str]:
    """One branch. A compartment whose disease-free size is a long formula keeps its own symbol."""
    ngm, n = next_generation(paper.model), len(branch.states)
    at = {x: size for x, size in ngm.dfe.formulas.items() if sp.count_ops(size) <= 2}
    f, v = split(paper.model, branch.states, ngm.new_infections, at)
    closed = closed_form(f, v, branch.states) if n <= LARGE else None
    heading = f"*Branch “{rich(branch.name)}”*, in {rich(listing(map(maths, branch.states[:LARGE])))}:"
    if closed is None:
        return [f"{heading} no closed form is in reach, so its value is numeric."]
    short = width(closed.formula) < 45 and n <= 3
    square = (sp.Matrix(sp.SparseMatrix(n, n, m)) for m in (f, v if short else closed.v))
    blocks = [matrices(**dict(zip("FV", square, strict=True)))]
    if short:
        return [heading, side_by_side([*blocks, equation("R", closed.formula)])]
    stays = ", and $w$ the time that one case spends in it" if any(s.name[:2] == "w_" for s in closed.pieces) else ""
    legend = f"Here $k$ is the rate of leaving a compartment{stays}."
    detail = [side_by_side(blocks), legend, side_by_side(equation(k, piece) for k, piece in closed.pieces.items())]
    result = equation("R", closed.named)
    return [heading, result, folded("Its matrices and named pieces", *detail)] if fold else [heading, *detail, result]


def derive_stability(paper: Paper) -> None:
    """Display the characteristic polynomial in factors, with the Routh-Hurwitz conditions on each."""
    factors = characteristic_factors(paper.model) if len(paper.model.states) <= LARGE else None
    if factors is None:
        say("The characteristic polynomial is too large to show; the leading eigenvalue above is numeric.")
        return
    point, rows, detail, unstable = next_generation(paper.model).dfe.at(paper.values), [], list[str](), []
    for factor in factors:
        coefficients = [c.xreplace(factor.exits) for c in factor.coefficients]
        states, roots = ", ".join(map(maths, factor.states)), np.roots(evaluate_all(coefficients, point))
        lead = roots.real.max() if abs(roots.real.max()) > 1e-9 * np.abs(roots).max() else 0.0
        unstable += [states] if lead > 0 else []
        degree = len(coefficients) - 1
        kind = f"eigenvalue {maths(paper.abbreviated(-coefficients[1]))}" if degree == 1 else f"degree {degree}"
        rows.append((states, kind, "" if paper.unvalued else number(lead, 3)))
        if 1 < degree <= 6:
            names, positive = routh_hurwitz(degree)
            pieces = [*zip(names, factor.coefficients[1:], strict=True), *factor.exits.items()]
            detail.append(rich(f"For {states}, each of {listing(map(maths, positive))} must be positive, where"))
            detail.append(side_by_side(equation(name, piece) for name, piece in pieces))
    text = f"The Jacobian at the disease-free state is block triangular, with {len(rows)} blocks."
    if not paper.unvalued:
        blocks = listing(f"({block})" for block in unstable)
        text += f" Unstable at the listed values: {blocks}." if unstable else " None is unstable at the listed values."
    header = ["Block", "Factor", "Largest real part of a root"]
    detail = ["Each factor is $z^n + a_1 z^{n-1} + \\dots + a_n$.", *detail] if detail else []
    fold = folded("Its characteristic polynomial, and the Routh-Hurwitz conditions", table(header, rows), *detail)
    show(rich(text), fold, record={"file": "jacobian-blocks.csv", "text": to_csv(header, rows)})


def show_indices(
    paper: Paper, printed: Mapping[str, Indices] | None = None, name: str = "sensitivity", title: str = ""
) -> None:
    """Display the indices of each branch as a chart and a table; with `printed`, those branches, beside the print."""
    if paper.unvalued:
        say("The indices need the values of the parameters.")
        return
    ngm, values = next_generation(paper.model), paper.values
    tables, charts = {}, {}
    for branch in [ngm.branch(name) for name in printed] if printed else ngm.branches:
        indices = {p: x for p, x in sensitivity_indices(branch, values).items() if abs(x) > 1e-12}
        check = numerical_indices(branch.value, values, list(indices)[:LARGE])
        if not np.allclose([indices[p] for p in check], list(check.values()), atol=1e-4, rtol=1e-4):
            say(f"In the {branch.name} branch, finite differences do not confirm these indices: R0 has a kink nearby.")
        tables[branch.name] = dict(sorted(indices.items(), key=lambda item: (-round(abs(item[1]), 9), item[0])))
        theirs = {p: float(x) for p, x in (printed or {}).get(branch.name, {}).items() if isinstance(x, Decimal)}
        ours = {p: x for i, (p, x) in enumerate(tables[branch.name].items()) if i < 12 or p in theirs}
        charts[f"Index, {branch.name}"] = {"derived by us": ours} | ({"printed": theirs} if theirs else {})
    caption = (
        f"{title} Normalised sensitivity indices: the per cent change in a branch's reproduction number for a 1% "
        "rise in the parameter."
    )
    bars(f"{name}-chart", caption.strip(), dict(list(charts.items())[:6]))
    names = list(dict.fromkeys(p for indices in tables.values() for p in indices))
    rows = [(maths(p), *(indices.get(p, "") for indices in tables.values())) for p in names]
    show_table(name, ["Parameter", *tables], rows, fold="Our indices as a table")
