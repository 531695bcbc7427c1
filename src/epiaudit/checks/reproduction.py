"""Check a printed R0: its formula and its value."""

import math
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from epiaudit.checks.compare import Point, rounds_to
from epiaudit.checks.conventions import Function, all_conventions, common_conventions, shares_threshold
from epiaudit.core.algebra import tidy
from epiaudit.core.errors import PaperError
from epiaudit.core.model import Model, Values
from epiaudit.core.next_generation import Branch, NextGeneration, next_generation, side, spectral_radius
from epiaudit.core.normal_form import symbols
from epiaudit.core.numeric import evaluate, precisely
from epiaudit.core.trials import Columns, at_trial, one_by_one, simplest, trial_columns
from epiaudit.paper.contents import Paper
from epiaudit.report.findings import Finding, judge, maths, number, settings


def as_function(model: Model, formula: sp.Expr) -> Function:
    """A printed formula as a function of the parameters. Compartments in it take their disease-free sizes."""
    dfe = next_generation(model).dfe

    def function(values: Mapping[str, Any]) -> Any:
        result = evaluate(formula, dfe.at(values))
        if np.ndim(result) or (math.isfinite(result) and result != 0) or any(map(np.ndim, values.values())):
            return result
        return _precisely(model, formula, values)  # perhaps it is only past a float's range

    return function


def _precisely(model: Model, formula: sp.Expr, values: Values) -> float:
    dfe = next_generation(model).dfe
    (result,) = precisely([formula.xreplace(dfe.formulas)], dfe.at(values))
    return float(result) if result.is_real else math.nan


def valid_points(model: Model, values: Values, ngm: NextGeneration, formula: sp.Expr) -> list[Point]:
    """Trial points at which the model has a disease-free state, and the method applies as well as at the file's."""
    return one_by_one(_trials(model, values, ngm, formula)[0])


def _trials(model: Model, values: Values, ngm: NextGeneration, formula: sp.Expr) -> tuple[Columns, np.ndarray]:
    """Those points as columns, and R0 at each."""
    sizes = [ngm.dfe.formulas[x] for x in symbols(formula) & set(model.states)]
    used = symbols(sp.Tuple(formula, *sizes, *ngm.entries, *ngm.dfe.implicit.values())) - set(model.states)
    columns = trial_columns(model, values, map(str, used), 90 if ngm.dfe.implicit or len(ngm.states) > 40 else 400)
    r0, valid = _applies(ngm, values, columns)
    valid[0] = True
    return {name: column[valid] for name, column in columns.items()}, r0[valid]


def _applies(ngm: NextGeneration, values: Values, columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    """R0 at each trial, and whether nothing is wrong there that is not wrong at `values` too."""
    point, listed = ngm.dfe.at(columns), ngm.dfe.at(values)
    r0 = np.broadcast_to(spectral_radius(*ngm.matrices(point)), len(next(iter(columns.values()))))
    valid, allowed = np.isfinite(r0), ngm.faults(listed)
    for cause, numbers in ngm.faults(point, 1e-8).items():
        valid &= np.isnan(numbers) | (cause in allowed)
    for name in map(str, ngm.dfe.formulas):
        valid &= np.isfinite(point[name]) & ((point[name] >= 0) | (listed[name] < 0))
    return r0, valid


@lru_cache(maxsize=64)
def _classify(
    model: Model, values: tuple[tuple[str, float], ...], formula: sp.Expr, branch: str | None
) -> tuple[str, str, Point | None]:
    """The verdict on a formula for R0, the reason in words, and the simplest point at which the two differ."""
    whole = next_generation(model)
    ngm = whole if branch is None else _alone(whole, whole.branch(branch))
    (columns, r0), printed = _trials(model, dict(values), ngm, formula), as_function(model, formula)
    theirs = np.broadcast_to(printed(columns), r0.shape)

    @cache
    def exact(k: int) -> tuple[float, bool]:
        """The formula in 60 digits, and whether our own arithmetic holds up at this trial."""
        point = at_trial(columns, k)
        ours = spectral_radius(*ngm.filled(np.array([_precisely(model, entry, point) for entry in ngm.entries])))
        return _precisely(model, formula, point), math.isclose(ours, r0[k], rel_tol=1e-8)

    def mismatch(ours: np.ndarray, tolerance: float = 1e-6) -> int | None:
        ours = np.broadcast_to(ours, r0.shape)
        suspects = np.flatnonzero(~np.isclose(theirs, ours, rtol=tolerance, atol=1e-30)).tolist()
        real = (k for k in suspects if exact(k)[1] and not np.isclose(exact(k)[0], ours[k], tolerance, 1e-30))
        return next(real, None)

    def witness(k: int, tolerance: float = 1e-6) -> Point:
        def differs(point: Point) -> bool:
            ours, valid = _applies(ngm, dict(values), {name: np.array([x]) for name, x in point.items()})
            return valid[0] and not np.isclose(_precisely(model, formula, point), ours[0], tolerance, 1e-30)

        return simplest(model, at_trial(columns, k), at_trial(columns, 0), differs)

    if (first := mismatch(r0)) is None:
        return "reproduced", f"They agree at all {len(r0)} trial points across the parameter space.", None
    few = {name: column[-5:] for name, column in columns.items()}
    for reason, convention in all_conventions(ngm):
        if np.isclose(theirs[-5:], convention(few), 1e-6, 0).mean() > 0.5 and mismatch(convention(columns)) is None:
            return "convention", reason, witness(first)
    for part in ngm.branches if len(ngm.branches) > 1 else ():
        if any(mismatch(part.value(columns) ** k) is None for k in (1, 2)):
            return "discrepant", f"It is the {part.name} branch alone.", witness(first)
    # Another split has its own V. Where that fails, a denominator changes sign, and infection must be growing.
    sound = np.ones(len(r0), dtype=bool)
    for power in (p for p in formula.atoms(sp.Pow) if p.base.is_Add and p.exp.is_negative):
        divisor = np.broadcast_to(as_function(model, power.base)(columns), r0.shape)
        sound &= ~((theirs < 1) & (r0 > 1) & (np.sign(divisor) == -np.sign(divisor[0])))
    if sound.any() and shares_threshold(ngm, printed, {name: column[sound] for name, column in columns.items()}):
        reason = "it equals 1 exactly where `R_0` does, as another split of `F` and `V` would"
        return "convention", reason, witness(first)
    squared = np.isclose(theirs, r0**2, rtol=1e-6, atol=0)  # where it is a convention, the point shows no error
    plain = mismatch(np.where(squared, theirs, r0), 1e-2) if first or squared[0] else None
    return "discrepant", _stray_factor(ngm, formula), witness(first) if plain is None else witness(plain, 1e-2)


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
    values = paper.values
    if paper.unvalued and whole.violations(values):  # stand-ins must not decide where the formula is tried
        others = one_by_one(trial_columns(paper.model, values, paper.unvalued))
        values = next((trial for trial in others if not whole.violations(trial)), values)
    verdict, reason, point = _classify(paper.model, tuple(values.items()), formula, branch)
    evidence, witness, matters = [reason], None, ""
    if point is None:
        computed = "The formula is the spectral radius of the next generation matrix."
    else:
        theirs, ours = printed(point), target.value(point)
        changed = paper.changed(point)
        place = f"With {settings(changed)} and the other values as listed" if changed else "At the listed values"
        used = set(map(str, symbols(sp.Tuple(formula, *target.entries))))
        if paper.unvalued:
            place = f"With {settings({name: value for name, value in point.items() if name in used})}"
        numbers = f"{place}, it gives {number(theirs, 5)} where the next generation matrix gives {number(ours, 5)}."
        witness = {k: v for k, v in whole.dfe.at(point).items() if k in used} | {"printed": theirs, "derived": ours}
        if verdict == "convention":
            computed, evidence = f"Another number with the same threshold: {reason}.", [numbers]
        else:
            computed = f"The formula is not the model's reproduction number. {reason}".strip()
            listed = printed(point | paper.values), target.value(paper.values)
            agree = changed and not paper.unvalued and math.isclose(*listed, rel_tol=1e-6)
            evidence = [numbers, "The two agree at the listed values, but not in general." if agree else ""]
            matters = "" if paper.unvalued else _conclusion(*listed)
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


def _conclusion(printed: float, derived: float) -> str:
    """The conclusion that falls if the two lie on opposite sides of 1."""
    if side(printed) * side(derived) >= 0:
        return ""
    return "That an outbreak dies out (R0 below 1)" if printed < 1 else "That an outbreak grows (R0 above 1)"


def _computable(paper: Paper) -> bool:
    known = {*paper.values, *map(str, paper.model.states)}
    return paper.printed.r0 is not None and set(map(str, symbols(paper.printed.r0))) <= known


def explanations(paper: Paper) -> Iterator[tuple[str, str, Function]]:
    """What else a printed number might be: (verdict, reason, function)."""
    formula = paper.printed.r0
    for reason, function in common_conventions(next_generation(paper.model)):
        yield "convention", reason, function
    if _computable(paper):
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
        fits = [(v, r) for v, r, function in explanations(paper) if rounds_to(printed, function(paper.values))]
        follows = _computable(paper) and rounds_to(printed, as_function(paper.model, paper.printed.r0)(paper.values))
        shown, verdict = len(printed.as_tuple().digits), "discrepant"
        if follows and fits[-1:] and fits[-1][0] == "discrepant":
            evidence = ["The printed value does follow from the printed formula."]
        elif fits and (follows or shown > 2):  # with fewer digits, one convention or another fits by chance
            verdict, reason = "convention", fits[-1 if follows else 0][1]
            computed += f" The printed value follows another convention: {reason}."
        elif fits and shown == 2 and paper.printed.r0 is None:
            verdict = "uncheckable"
            computed += f" The printed value would fit another convention: {fits[0][1]}."
            evidence = ["Two digits cannot tell that from chance; the paper's formula, as `printed.r0`, would."]
        elif 0 < ours - float(printed) < 10.0 ** int(printed.as_tuple().exponent):
            evidence = ["The printed digits may have been cut off rather than rounded."]
    return judge(
        paper, "r0-value", verdict, computed, title="Value of R0", printed=f"`R_0` = {printed}", evidence=evidence,
        witness={"printed": float(printed), "derived": ours}, matters=_conclusion(float(printed), ours),
        margin=-abs(float(printed) - ours) / (max(abs(float(printed)), ours) or 1.0),
    )  # fmt: skip
