"""Check a printed R0: its formula and its value."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import sympy as sp

from epiaudit.analysis.algebra import tidy
from epiaudit.analysis.nextgen import Branch, NextGeneration, next_generation
from epiaudit.analysis.numeric import evaluate
from epiaudit.checks.compare import Point, rounds_to, trial_points
from epiaudit.checks.conventions import Function, all_conventions, common_conventions, shares_threshold
from epiaudit.errors import PaperError, SolverError
from epiaudit.findings import Finding, judge, maths, number, settings
from epiaudit.model import Model, Values
from epiaudit.paper import Paper


def as_function(model: Model, formula: sp.Expr) -> Function:
    """A printed formula as a function of the parameters. Compartments in it take their disease-free sizes."""
    dfe = next_generation(model).dfe

    def function(values: Values) -> float:
        point = dfe.at(values)
        if not math.isfinite(result := evaluate(formula, point)) or result == 0:  # perhaps only past a float's range
            exact = sp.sympify(formula.xreplace({s: sp.Float(point[s.name]) for s in formula.free_symbols}))
            result = float(exact) if exact.is_real else math.nan
        return result

    return function


def valid_points(model: Model, values: Values, ngm: NextGeneration, formula: sp.Expr) -> list[Point]:
    """Trial points at which the model has a disease-free state, and the method applies as well as at the file's."""
    used = sp.Tuple(formula, *ngm.f.values(), *ngm.v.values(), *ngm.dfe.implicit.values()).free_symbols
    allowed, valid = _faults(ngm, values), list[Point]()
    # With S = 1000 declared and N = 1000 a parameter, the two are one population: N cannot vary alone.
    declared = {float(size) for size in model.declared_dfe.values() if size.is_number and size > 1}
    names = [s.name for s in used - set(model.states) if values.get(s.name) not in declared]
    for point in trial_points(model, values, names, 90 if ngm.dfe.implicit or len(ngm.states) > 40 else 400):
        try:
            solvable = np.linalg.cond(ngm.matrices(ngm.dfe.at(point))[1]) < 1e8 and math.isfinite(ngm.value(point))
            if not valid or (solvable and _faults(ngm, point) <= allowed):
                valid.append(point)
        except (SolverError, np.linalg.LinAlgError):
            continue
    return valid


def _faults(ngm: NextGeneration, values: Values) -> set[str]:
    return {*ngm.violations(values), *(name for name, size in ngm.dfe.at(values).items() if not 0 <= size < math.inf)}


def _mismatch(a: Function, b: Function, points: list[Point]) -> Point | None:
    return next((p for p in points if not math.isclose(a(p), b(p), rel_tol=1e-6, abs_tol=1e-30)), None)


@lru_cache(maxsize=64)
def _classify(
    model: Model, values: tuple[tuple[str, float], ...], formula: sp.Expr, branch: str | None
) -> tuple[str, str, Point | None]:
    """The verdict on a formula for R0, the reason in words, and the simplest point at which the two differ."""
    whole = next_generation(model)
    ngm = whole if branch is None else _alone(whole, whole.branch(branch))
    printed, points = as_function(model, formula), valid_points(model, dict(values), ngm, formula)
    witness = _mismatch(printed, ngm.value, points)
    if witness is None:
        return "reproduced", f"They agree at all {len(points)} trial points across the parameter space.", None
    for reason, convention in all_conventions(ngm):
        if _mismatch(printed, convention, points[::-1]) is None:
            return "convention", reason, witness
    for part in ngm.branches if len(ngm.branches) > 1 else ():
        if any(_mismatch(printed, lambda p, b=part, k=k: b.value(p) ** k, points) is None for k in (1, 2)):  # type: ignore[misc]
            return "discrepant", f"It is the {part.name} branch alone.", witness
    # Another split has its own V. Where that fails, a denominator changes sign, and infection must be growing.
    divisors = [as_function(model, p.base) for p in formula.atoms(sp.Pow) if p.base.is_Add and p.exp.is_negative]
    growing = [p for p in points if printed(p) < 1 < ngm.value(p)]
    excused = [p for p in growing if any(d(p) * d(points[0]) < 0 for d in divisors)]
    sound = [p for p in points if p not in excused]
    if sound and shares_threshold(ngm, printed, sound):
        return "convention", "it equals 1 exactly where `R_0` does, as another split of `F` and `V` would", witness
    plain = next((p for p in points if not math.isclose(printed(p), ngm.value(p), rel_tol=1e-2)), witness)
    return "discrepant", _stray_factor(ngm, formula), witness if witness is points[0] else plain


def _stray_factor(ngm: NextGeneration, formula: sp.Expr) -> str:
    """Say so if the formula is the right one, or its square, but for a short factor."""
    for power in (1, 2) if ngm.r0 is not None and len(ngm.branches) == 1 else ():
        ratio = tidy(formula.xreplace(ngm.dfe.formulas) / ngm.r0**power)  # type: ignore[operator]
        if sp.count_ops(ratio) <= 4:
            return f"It is {'the square of ' * (power - 1)}the derived formula, times {maths(ratio)}."
    return ""


def _alone(ngm: NextGeneration, branch: Branch) -> NextGeneration:
    return NextGeneration(branch.name, branch.states, branch.f, branch.v, ngm.dfe, ngm.new_infections, (branch,))


def check_r0(paper: Paper, key: str = "r0", branch: str | None = None) -> Finding:
    """The printed formula against the spectral radius of F V^-1. With `branch`, the formula `R` of the claim `key`."""
    claim, whole = paper.claims.get(key), next_generation(paper.model)
    formula, written = paper.printed.r0, paper.printed.r0_text
    if branch and claim:
        formula, written = claim.formulas["R"], claim.written["R"]
    if formula is None:
        raise PaperError("printed.r0: missing")
    target, printed = whole.branch(branch) if branch else whole, as_function(paper.model, formula)
    verdict, reason, point = _classify(paper.model, tuple(paper.values.items()), formula, branch)
    evidence, witness, matters = [reason], None, False
    if point is None:
        computed = "The formula is the spectral radius of the next generation matrix."
    else:
        theirs, ours = printed(point), target.value(point)
        changed = {name: value for name, value in point.items() if value != paper.values.get(name)}
        place = f"With {settings(changed)} and the other values as listed" if changed else "At the listed values"
        numbers = f"{place}, it gives {number(theirs, 5)} where the next generation matrix gives {number(ours, 5)}."
        used = sp.Tuple(formula, *target.f.values(), *target.v.values()).free_symbols
        witness = {k: v for k, v in whole.dfe.at(point).items() if k in map(str, used)} | {
            "printed": theirs,
            "derived": ours,
        }
        if verdict == "convention":
            computed, evidence = f"Another number with the same threshold: {reason}.", [numbers]
        else:
            computed = f"The formula is not the model's reproduction number. {reason}".strip()
            evidence = [
                numbers,
                "The two agree at the listed values, but not in general."
                if changed and _mismatch(printed, target.value, [point | paper.values]) is None
                else "",
            ]
            matters = (printed(point | paper.values) > 1) != (target.value(paper.values) > 1)
    return judge(
        paper,
        key,
        verdict,
        computed,
        title="Formula for R0",
        printed=maths(written),
        evidence=evidence,
        witness=witness,
        matters=matters,
    )


def explanations(paper: Paper) -> Iterator[tuple[str, str, Function]]:
    """What else a printed number might be: (verdict, reason, function)."""
    formula = paper.printed.r0
    known = formula is not None and {s.name for s in formula.free_symbols} <= {
        *paper.values,
        *map(str, paper.model.states),
    }
    for reason, function in common_conventions(next_generation(paper.model)):
        yield "convention", reason, function
    if known:
        verdict, reason, _ = _classify(paper.model, tuple(paper.model.values.items()), formula, None)
        if verdict != "reproduced":
            yield verdict, reason if verdict == "convention" else "", as_function(paper.model, formula)


def check_r0_value(paper: Paper) -> Finding:
    printed, ours = paper.printed.r0_value, next_generation(paper.model).value(paper.values)
    if printed is None:
        raise PaperError("printed.r0_value: missing")
    digits = max(5, len(printed.as_tuple().digits) + 1)
    verdict, computed, evidence = "reproduced", f"`R_0` is {number(ours, digits)} at the listed values.", []
    if not rounds_to(printed, ours):
        verdict, reason = next(
            ((v, r) for v, r, function in explanations(paper) if rounds_to(printed, function(paper.values))),
            ("discrepant", None),
        )
        if verdict == "convention":
            computed += f" The printed value follows another convention: {reason}."
        elif reason is not None:
            evidence = ["The printed value does follow from the printed formula."]
        elif 0 < ours - float(printed) < 10.0 ** int(printed.as_tuple().exponent):
            evidence = ["The printed digits may have been cut off rather than rounded."]
    return judge(
        paper, "r0-value", verdict, computed, title="Value of R0", printed=f"`R_0` = {printed}", evidence=evidence,
        witness={"printed": float(printed), "derived": ours}, matters=(printed > 1) != (ours > 1),
    )  # fmt: skip
