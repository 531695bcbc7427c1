"""The derivation of R0, the characteristic polynomial and the sensitivity indices."""

import math
from collections.abc import Mapping
from decimal import Decimal

import numpy as np
import sympy as sp

from epiaudit.analysis.closed_form import closed_form
from epiaudit.analysis.nextgen import Branch, next_generation, split
from epiaudit.analysis.normal import as_written
from epiaudit.analysis.numeric import evaluate, evaluate_all
from epiaudit.analysis.sensitivity import numerical_indices, sensitivity_indices
from epiaudit.analysis.stability import characteristic_factors, growth_rate, routh_hurwitz
from epiaudit.display.markup import Markup, bullets, folded, rich
from epiaudit.display.maths import equation, inline, matrices, width
from epiaudit.display.notebook import say, show, show_table
from epiaudit.display.plots import bars
from epiaudit.errors import SolverError
from epiaudit.findings import listing, maths, number
from epiaudit.paper import Indices, Paper
from epiaudit.sections.model import LARGE


def derive_r0(paper: Paper, fold: bool = False) -> None:
    """Step by step: the disease-free state, the new infections, each branch, and their maximum."""
    model, ngm, values = paper.model, next_generation(paper.model), paper.values
    point = ngm.dfe.at(values)
    state = [
        equation(x, *([size] if size != x and not size.is_Number else []), number(point[x.name]).replace(",", "{,}"))
        for x, size in ngm.dfe.formulas.items()
        if size != 0
    ]
    new = [Markup(f"into {inline(x)}: {inline(rate)}") for x, rate in as_written(model, ngm.new_infections).items()]
    steps = [
        "**Step 1.** Without disease every compartment is empty" + (" but for" if state else "."),
        *state,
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
        steps += _branch(paper, branch, fold or len(model.states) > LARGE)
    show(*steps)
    rows = [
        (branch.name, branch.value(values), "yes" if branch is ngm.dominant(values) else "") for branch in ngm.branches
    ]
    if len(rows) > 1:
        show(Markup("**Step 4.** $R_0$ is the largest of them."))
        show_table("r0", ["Branch", "Reproduction number", "Largest"], rows)
    r0, rate = ngm.value(values), growth_rate(model, values)
    if ngm.r0 is not None and not math.isclose(evaluate(ngm.r0, values), r0, rel_tol=1e-7, abs_tol=1e-12):
        raise SolverError("the closed form of R0 and the numerical eigenvalue disagree; please report this model")
    say(
        f"At the listed values `R_0` = {number(r0)}"
        + (
            ", both by the formula and as a numerical eigenvalue"
            if ngm.r0 is not None
            else ", as a numerical eigenvalue"
        )
        + f". The Jacobian's leading eigenvalue is {number(rate, 3)}"
        + (f" per {paper.time_unit}" if paper.time_unit else "")
        + f", so a small outbreak {'grows' if rate > 1e-12 else 'does not grow'}."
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
        return [heading, *([folded("Its matrices", *blocks)] if fold else blocks), equation("R", closed.formula)]
    legend = "Here $k$ is the rate of leaving a compartment" + (
        ", and $w$ the time that one new case spends in it."
        if any(s.name.startswith("w_") for s in closed.pieces)
        else "."
    )
    detail = [*blocks, legend, *(equation(symbol, piece) for symbol, piece in closed.pieces.items())]
    result = equation("R", closed.named)
    return [heading, result, folded("Its matrices and named pieces", *detail)] if fold else [heading, *detail, result]


def derive_stability(paper: Paper) -> None:
    """The characteristic polynomial in factors, and the Routh-Hurwitz conditions on each."""
    factors = characteristic_factors(paper.model) if len(paper.model.states) <= LARGE else None
    if factors is None:
        say("The characteristic polynomial is too large to show; the leading eigenvalue above is numeric.")
        return
    point, rows, detail = next_generation(paper.model).dfe.at(paper.values), [], list[str]()
    for factor in factors:
        coefficients = [c.xreplace(factor.exits) for c in factor.coefficients[1:]]
        names, positive = routh_hurwitz(len(coefficients)) if len(coefficients) <= 6 else ((), [])
        sizes = evaluate_all(positive, dict(zip(map(str, names), evaluate_all(coefficients, point), strict=False)))
        failing = [
            f"{maths(condition)} = {number(size, 3)}"
            for condition, size in zip(positive, sizes, strict=True)
            if size <= 0
        ]
        states = ", ".join(map(maths, factor.states))
        if len(coefficients) == 1:
            rows.append(
                (
                    states,
                    f"eigenvalue {maths(-coefficients[0])}",
                    f"no: {number(-sizes[0] + 0.0, 3)}" if failing else "yes",
                )
            )
        else:
            rows.append(
                (
                    states,
                    f"degree {len(coefficients)}",
                    f"no: {listing(failing)}" if failing else "yes" if positive else "not tested",
                )
            )
        if 1 < len(coefficients) <= 6:
            detail += [
                rich(f"For {states}, stability needs each of {listing(map(maths, positive))} to be positive, where")
            ]
            detail += [equation(a, c) for a, c in zip(names, factor.coefficients[1:], strict=True)]
            detail += [equation(k, exit) for k, exit in factor.exits.items()]
    say(
        "The Jacobian at the disease-free state is block triangular, so its characteristic polynomial has one factor "
        "per block."
    )
    show_table("jacobian-blocks", ["Block", "Factor", "Stable at the listed values"], rows)
    if detail:
        show(
            folded(
                "The coefficients and their Routh-Hurwitz conditions",
                "Each factor is $z^n + a_1 z^{n-1} + \\dots + a_n$.",
                *detail,
            )
        )


def show_indices(paper: Paper, printed: Mapping[str, Indices] | None = None, name: str = "sensitivity") -> None:
    """The indices of each branch, as a chart and a table. With `printed`, those branches only, beside the print."""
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
        "Normalised sensitivity indices: the per cent change in a branch's reproduction number for a 1% rise in the "
        "parameter."
    )
    bars(f"{name}-chart", caption, dict(list(charts.items())[:6]))
    names = list(dict.fromkeys(p for indices in tables.values() for p in indices))
    rows = [(maths(p), *(indices.get(p, "") for indices in tables.values())) for p in names]
    show_table(name, ["Parameter", *tables], rows, fold="Our indices as a table")
