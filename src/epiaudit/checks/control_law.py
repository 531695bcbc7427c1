"""A printed formula for an optimal control, against the control that minimises the Hamiltonian.

A formula without min and max is read as the value before clipping. One with them must clip at the control's bounds.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import isclose

import numpy as np
import sympy as sp

from epiaudit.checks.minimiser import LawAtPoints, better_control, trial_points, try_law, unclipped
from epiaudit.checks.optimality import (
    PrintedRule,
    against_law,
    convention_of,
    fact_at,
    laws_in,
    minimised,
    minimised_slope,
    require_costates,
)
from epiaudit.checks.result import Result, severity
from epiaudit.checks.slip import Slip, slip_between
from epiaudit.control.controlled_model import limits_of
from epiaudit.control.problem import names
from epiaudit.control.strategies import control_of
from epiaudit.control.system import silent_costates, system, with_totals, without_totals
from epiaudit.core.admissible import Point
from epiaudit.core.errors import PaperError
from epiaudit.core.numeric import evaluate
from epiaudit.core.trials import Columns, at_trial
from epiaudit.paper.certificates import Fact
from epiaudit.paper.contents import Paper


@dataclass(frozen=True)
class WrongBound:
    upper: bool
    printed: sp.Expr
    right: sp.Expr


@dataclass(frozen=True)
class Law:
    formula: PrintedRule
    derived: sp.Expr | None  # before clipping; None if it has no closed form
    slope: sp.Expr  # dH/du
    verdict: str = "reproduced"
    opposite: bool = False  # it has the other sign than the objective as stated gives
    dropped: tuple[sp.Symbol, ...] = ()  # costates that are 0 at all times
    jointly: tuple[sp.Symbol, ...] = ()  # controls that it takes to be stationary too
    stationary: bool = True  # inside its min and max, it is right
    bounds: tuple[WrongBound, ...] = ()
    slip: Slip | None = None
    factor: sp.Expr | None = None  # printed over derived, if that is a constant
    other_sign: bool = False  # it is wrong, but would be right under the sign that the paper does not use
    witness: Point | None = None
    facts: tuple[Fact, ...] = ()


@dataclass(frozen=True, kw_only=True)
class ControlLaw(Result):
    laws: tuple[Law, ...]  # the worst first


def measure(paper: Paper, key: str) -> ControlLaw:
    found = [_judged(paper, formula) for formula in laws_in(paper, key)]
    laws = tuple(sorted(found, key=severity))
    return ControlLaw(verdict=laws[0].verdict, witness=laws[0].witness, facts=laws[0].facts, laws=laws)


def _judged(paper: Paper, formula: PrintedRule) -> Law:
    require_costates(paper, formula)
    u, sign = formula.subject, convention_of(paper).sign
    core, caps = unclipped(paper, formula.meaning)
    if core.has(u):
        raise PaperError(f"claims.{formula.key}: the formula for {u} has {u} in it; solve it for {u}")
    conditions, k = system(paper, sign), list(control_of(paper).bounds).index(u)
    law = Law(formula, conditions.stationary[k], conditions.slopes[k], opposite=sign != control_of(paper).sign)
    law = replace(law, bounds=tuple(_wrong_bounds(paper, u, caps)))
    points = trial_points(paper, minimised(paper, sign), core)
    right = _reading_that_holds(paper, law, core, sign, points)
    if right is None:
        return _wrong_formula(paper, law, core, sign, points)
    if law.bounds:
        return _wrong_clipping(paper, right, sign, points)
    return replace(right, verdict="convention" if right.opposite or right.dropped else "reproduced")


def _wrong_bounds(paper: Paper, u: sp.Symbol, caps: dict[bool, sp.Expr]) -> Iterator[WrongBound]:
    """A cap that only the printed formulas name, such as u_max, stands for the bound."""
    for upper, cap in sorted(caps.items()):
        if names(cap) <= paper.values.keys() and not isclose(evaluate(cap, paper.values), limits_of(paper)[u][upper]):
            yield WrongBound(upper, cap, control_of(paper).bounds[u][upper])


def _reading_that_holds(paper: Paper, law: Law, core: sp.Expr, sign: int, points: Columns) -> Law | None:
    """As it stands; or with coupled controls at their stationary values; or without silent costates."""
    control, u = control_of(paper), law.formula.subject
    hamiltonian, slope = minimised(paper, sign), minimised_slope(paper, sign, u)
    dropped = tuple(costate for costate in silent_costates(paper) if slope.has(costate) and not core.has(costate))
    for zeros in dict.fromkeys([(), dropped]):
        without = dict.fromkeys(zeros, sp.S.Zero)
        if try_law(paper, u, core, slope.xreplace(without), points).passes:
            return replace(law, dropped=zeros)
        others = _stationary_others(hamiltonian, [v for v in control.bounds if v != u and not core.has(v)], slope)
        if others and _is_root(u, core, slope.xreplace(others).xreplace(without), points):
            return replace(law, dropped=zeros, jointly=tuple(others))
    return None


def _stationary_others(hamiltonian: sp.Expr, controls: list[sp.Symbol], slope: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
    """The root of dH/dv for the controls in `slope`, where those equations are linear and have one."""
    coupled = [v for v in controls if slope.has(v)]
    if not coupled:
        return {}
    slopes = sp.Matrix([hamiltonian.diff(v) for v in coupled])
    curvature = slopes.jacobian(coupled)
    if curvature.has(*coupled) or curvature.det(method="berkowitz") == 0:
        return {}
    roots = curvature.LUsolve(-slopes.xreplace(dict.fromkeys(coupled, sp.S.Zero)))
    return dict(zip(coupled, roots, strict=True))


def _is_root(u: sp.Symbol, law: sp.Expr, slope: sp.Expr, points: Columns) -> bool:
    """At nearly every point, the slope is far smaller at the law than a thousandth to its side."""
    given = evaluate(law, points)
    at, beside = (np.abs(evaluate(slope, points | {u.name: given * shift})) for shift in (1, 1.001))
    return bool(np.mean(at <= 1e-3 * beside) > 0.95)


def _wrong_formula(paper: Paper, law: Law, core: sp.Expr, sign: int, points: Columns) -> Law:
    u = law.formula.subject
    witness = _witness(paper, law, sign, try_law(paper, u, core, minimised_slope(paper, sign, u), points))
    written = unclipped(paper, with_totals(paper, law.formula.written))[0]
    law = replace(
        law,
        verdict="discrepant",
        stationary=False,
        other_sign=_reading_that_holds(paper, law, core, -sign, points) is not None,
        witness=witness,
        facts=_against_both_signs(paper, law.formula, sign),
    )
    if law.derived is None:
        return law
    ratio = sp.cancel(core / without_totals(paper, law.derived))
    constant = not ratio.has(*paper.model.states, *control_of(paper).costates.values(), *control_of(paper).bounds)
    return replace(law, factor=ratio) if constant else replace(law, slip=slip_between(written, law.derived))


def _wrong_clipping(paper: Paper, law: Law, sign: int, points: Columns) -> Law:
    """Either the formula leaves the bounds, or it stops short of one."""
    u, formula = law.formula.subject, law.formula
    low, high = limits_of(paper)[u]
    listed = {name: np.full_like(column, paper.values.get(name, np.nan)) for name, column in points.items()}
    points = points | {name: listed[name] for bound in law.bounds for name in names(bound.printed)}
    trial = try_law(paper, u, formula.meaning, minimised_slope(paper, sign, u), points)
    beyond = {True: trial.given > high, False: trial.given < low}
    outside = np.flatnonzero(np.any([beyond[bound.upper] for bound in law.bounds], axis=0))
    if not outside.size:
        witness, facts = _witness(paper, law, sign, trial), _against_both_signs(paper, formula, sign)
        return replace(law, verdict="discrepant", witness=witness, facts=facts)
    point, given = at_trial(points, outside[0]), float(trial.given[outside[0]])
    witness = _shown(law, point, paper) | {"printed": given, "derived": min(high, max(low, given))}
    fact = fact_at(paper, f"clipped({u}, printed) = printed", formula, point)
    return replace(law, verdict="discrepant", witness=witness, facts=(fact,))


def _witness(paper: Paper, law: Law, sign: int, trial: LawAtPoints) -> Point:
    u = law.formula.subject
    found = better_control(paper, u, minimised(paper, sign), trial)
    if found is None:
        raise PaperError(f"claims.{law.formula.key}: the formula for {u} has no real value that could be tested")
    point, given = found
    low, high = limits_of(paper)[u]
    best = point[u.name] if law.derived is None else evaluate(without_totals(paper, law.derived), point)
    clipped = min(high, max(low, best))
    unclipped_value = {} if clipped == best else {"derived, before clipping to its bounds": best}
    return _shown(law, point, paper) | {"printed": given, **unclipped_value, "derived": clipped}


def _shown(law: Law, point: Point, paper: Paper) -> Point:
    used = names(law.formula.meaning, without_totals(paper, law.slope)) - {law.formula.subject.name}
    return {name: point[name] for name in sorted(used & point.keys())}


def _against_both_signs(paper: Paper, formula: PrintedRule, sign: int) -> tuple[Fact, ...]:
    own = against_law(paper, formula, sign)
    other = against_law(paper, formula, -sign) or convention_of(paper).because
    return (own, other) if own and other else ()
