"""Where a chapter and the paper file disagree. Each function gives one sentence for each difference."""

from collections.abc import Mapping
from math import isclose

import sympy as sp

import epibook
from epiaudit.core.model import Equations
from epiaudit.core.next_generation import next_generation
from epiaudit.core.numeric import evaluate
from epiaudit.core.sensitivity import sensitivity_indices
from epiaudit.paper.contents import Paper
from epiaudit.report.findings import Finding
from epiaudit.report.text import listing, maths
from epibook.chapter import FAILS, HOLDS


def equations(ours: Equations, theirs: Equations, what: str = "equation") -> list[str]:
    """`ours` are the chapter's, and `theirs` the paper file's. Symbols are matched by name."""
    chapter, file = ({x.name: _plain(rate) for x, rate in rates.items()} for rates in (ours, theirs))
    differences = {
        "adds": [x for x in chapter if x not in file],
        "lacks": [x for x in file if x not in chapter],
        "changes": [x for x in file if x in chapter and not _same(chapter[x], file[x])],
    }
    return [
        f"it {verb} the {what}{'s' if names[1:] else ''} of {listing(map(maths, names))}"
        for verb, names in differences.items()
        if names
    ]


def _plain(formula: sp.Expr) -> sp.Expr:
    """With symbols that carry no assumptions, and decimals as fractions."""
    formula = sp.sympify(formula)
    symbols = {x: sp.Symbol(x.name) for x in formula.free_symbols}
    return formula.xreplace(symbols | {x: sp.Rational(str(x)) for x in formula.atoms(sp.Float)})


def _same(a: sp.Expr, b: sp.Expr) -> bool:
    return a == b or epibook.same(a, b)


def model(paper: Paper, ours: epibook.Model, controlled: epibook.Model | None, cost: sp.Expr | None) -> list[str]:
    found = equations(ours.rates, paper.model.rhs)
    return found + control_problem(paper, controlled, cost) if controlled else found


def control_problem(paper: Paper, controlled: epibook.Model, cost: sp.Expr) -> list[str]:
    if paper.control is None:
        return ["the paper file has no control problem"]
    found = equations(controlled.rates, paper.control.rhs, "controlled equation")
    return found if _same(_plain(cost), _plain(paper.control.cost)) else [*found, "it changes the cost"]


def repair(repaired: Paper, ours: epibook.Model) -> list[str]:
    theirs = repaired.control.rhs if repaired.control else repaired.model.rhs
    return equations(ours.rates, theirs, "repaired equation")


def values_set(paper: Paper, values: epibook.Values) -> dict[str, float]:
    """Those that papermill injected, or that are not the paper file's. All others stay as assumed as they were."""
    shared = {name: x for name, x in values.by_name.items() if name in paper.quantities}
    return {
        name: x
        for name, x in shared.items()
        if name in values.injected or not isclose(x, paper.quantities[name].value, rel_tol=1e-12)
    }


def results(paper: Paper, ours: Mapping) -> list[str]:
    """R0, the printed formula's value and the indices, each against the auditor's own method."""
    ngm = next_generation(paper.model)
    if "R0" not in ours:
        return ["the chapter records no R0"]
    theirs = {"R0": ngm.value(paper.values)}
    if paper.printed.r0 is not None and "R0_printed" in ours:
        theirs["R0_printed"] = evaluate(paper.printed.r0, ngm.dfe.at(paper.values))
    found = [
        f"its {name.replace('_', ' as ')} is {ours[name]:.7g}, and the auditor's {x:.7g}"
        for name, x in theirs.items()
        if not isclose(ours[name], x, rel_tol=1e-7)
    ]
    branches = {branch.name: branch for branch in ngm.branches}
    for name, indices in ours.get("sensitivity", {}).items():
        if name not in branches:
            found.append(f"it gives indices for {name}, but the auditor's branches are {', '.join(branches)}")
            continue
        expected = sensitivity_indices(branches[name], paper.values)
        wrong = [p for p, index in expected.items() if not isclose(indices.get(p, 0), index, abs_tol=1e-7)]
        found += [f"its index of `{p}` for {name} differs" for p in wrong]
    return found


def flags(ours: Mapping[str, str], findings: Mapping[str, Finding]) -> list[str]:
    """A verdict must be the finding's. “Holds at these values” must be the finding's outcome there."""
    found = []
    for finding in (finding for finding in findings.values() if finding.id in ours):
        theirs = _outcome_here(finding) if ours[finding.id] in (HOLDS, FAILS) else finding.verdict
        if ours[finding.id] != theirs:
            found.append(f"it flags {finding.id} as “{ours[finding.id]}”, and the auditor as “{theirs}”")
    return found


def remarks(chapter: epibook.Chapter, findings: Mapping[str, Finding]) -> list[str]:
    """A flag shows a verdict just where the paper makes the claim."""
    flagged = [finding for finding in findings.values() if finding.id in chapter.flags]
    differing = [finding for finding in flagged if finding.remark != (finding.key in chapter.remarks)]
    return [f"only {'the paper file' if f.remark else 'the chapter'} calls {f.id} a remark" for f in differing]


def _outcome_here(finding: Finding) -> str:
    """Before any search over our assumed values."""
    if finding.verdict != "uncheckable":
        return HOLDS if finding.holds else FAILS
    if finding.margin is None:
        return finding.verdict
    return HOLDS if finding.margin > 0 else FAILS
