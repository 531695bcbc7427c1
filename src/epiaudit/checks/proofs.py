"""Check a proof step by step, and its statement apart from the proof."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import sympy as sp

from epiaudit.checks.compare import Point, at_dfe, find_witness, trial_points
from epiaudit.checks.reproduction import valid_points
from epiaudit.core.local_stability import growth_rate, jacobian
from epiaudit.core.model import Model
from epiaudit.core.next_generation import next_generation
from epiaudit.core.numeric import evaluate, evaluate_all
from epiaudit.core.trials import simplest
from epiaudit.paper.contents import Paper
from epiaudit.report.findings import Finding, judge, listing, maths, number, settings

Step = tuple[str, bool, str]


def same(paper: Paper, a: sp.Expr, b: sp.Expr) -> bool:
    """Are two formulas equal at the disease-free state, for all parameter values?"""
    return find_witness(paper, at_dfe(paper, a), at_dfe(paper, b)) is None


def step_from(finding: Finding, step: str) -> Step:
    return step, finding.holds, finding.computed


def jacobian_block(paper: Paper, names: Sequence[str] = ()) -> sp.Matrix:
    """The Jacobian at the disease-free state; with `names`, only the rows and columns of those compartments."""
    rows = [paper.model.states.index(paper.model.state(name)) for name in names] or range(len(paper.model.states))
    return sp.Matrix([[jacobian(paper.model).get((i, j), 0) for j in rows] for i in rows])


def counterexample(
    paper: Paper,
    formula: sp.Expr,
    growth: Callable[[Point], float] | None = None,
    keep: Callable[[Point], bool] = lambda point: True,
) -> Point | None:
    """Values, as near the listed ones as we find, at which `formula` is below 1 and yet infection grows.

    The search tries the listed values, each claim's `example`, ever more ends of the ranges, and then all values.
    """
    ngm, model = next_generation(paper.model), paper.model
    ranges = {name: q.range for name, q in paper.quantities.items() if q.range and name in paper.values}
    options = [(paper.values[name], *ends) for name, ends in list(ranges.items())[:6]]
    corners = [paper.values | dict(zip(ranges, choice, strict=False)) for choice in product(*options)]
    corners.sort(key=lambda values: len(values.items() - paper.values.items()))
    corners[1:1] = [{**paper.values, **claim.example} for claim in paper.claims.values() if claim.example]

    def measured(values: Point) -> Point | None:
        point = ngm.dfe.at(values)
        if keep(point) and (printed := evaluate(formula, point)) < 1 - 1e-6 and ngm.value(values) > 1 + 1e-6:
            rate = growth(point) if growth else growth_rate(model, values)
            return {**values, "formula": printed, "growth rate": rate} if rate > 0 else None
        return None

    found = next(filter(measured, corners), None) or next(
        filter(measured, valid_points(model, paper.values, ngm, formula)), None
    )
    return found and measured(
        simplest(model, {k: found[k] for k in paper.values}, paper.values, lambda p: bool(measured(p)))
    )


def judge_proof(paper: Paper, key: str, steps: Sequence[Step], against: Point | None, survives: str) -> Finding:
    """`discrepant` with a counterexample; else `unproven` if a step fails. `survives` says why the statement holds."""
    verdict, computed, evidence = "reproduced", "Every step holds.", ""
    if against:
        verdict, computed = "discrepant", "The statement is false: infection can grow while the formula is below 1."
    elif not all(holds for _, holds, _ in steps):
        verdict, computed = "unproven", survives
    if against and "formula" in against:
        moved = settings(paper.changed(against))
        evidence = (
            f"{f'With {moved} and the rest as listed' if moved else 'At the listed values'}, the formula gives "
            f"{number(against['formula'], 3)}, and the Jacobian has the eigenvalue "
            f"+{number(against['growth rate'], 3)}."
        )
    finding = judge(paper, key, verdict, computed, evidence=[evidence], witness=against)
    return replace(finding, steps=tuple((step, bool(holds), why) for step, holds, why in steps))


def check_invariant_region(paper: Paper, key: str = "invariant-region") -> Finding:
    """Can a total grow past its printed bound, for any parameter values? We try each corner of the boundary."""
    model, witness, outside = paper.model, None, []
    points = trial_points(model, paper.values, paper.values)
    for name, bound in paper.claims[key].formulas.items():
        members = model.populations[name]
        for x in members:
            corner = dict.fromkeys(model.states, sp.S.Zero) | {x: bound}
            flows = [term for y in members for term in sp.Add.make_args(model.rhs[y].xreplace(_others(model, members)))]
            flows = [flow.xreplace(corner) for flow in flows]

            def excess(values: Mapping, flows: list[sp.Expr] = flows) -> np.ndarray:
                rates = evaluate_all(flows, values)
                return np.where(rates.sum(axis=0) > 1e-9 * abs(rates).sum(axis=0), rates.sum(axis=0), 0.0)

            growing = np.flatnonzero(excess({k: np.array([point[k] for point in points]) for k in paper.values}))
            if growing.size and not witness:
                values = simplest(model, points[growing[0]], paper.values, lambda values: bool(excess(values)))
                witness = paper.changed(values) | {
                    x.name: evaluate(bound, values),
                    f"d{name}/dt": float(excess(values)),
                }
        size = evaluate(bound, paper.values)
        if paper.initial and not paper.unvalued and (start := sum(paper.initial[x.name] for x in members)) > size:
            outside.append(f"{maths(name)} starts at {number(start)}, against a bound of {number(size, 3)}")
    computed = f"No total can grow past its bound, at any of {len(points)} points across the parameter space."
    if witness:
        moved = settings(paper.changed(witness))
        computed = f"A total can grow past its bound, {f'with {moved}' if moved else 'at the listed values'}."
    note = f"The paper's simulations start outside the region: {listing(outside)}." if outside else ""
    return judge(paper, key, not witness, computed, evidence=[note], witness=witness)


def _others(model: Model, members: tuple[sp.Symbol, ...]) -> dict[sp.Symbol, sp.Expr]:
    """The other populations, at their disease-free sizes."""
    return {x: size for x, size in next_generation(model).dfe.formulas.items() if x not in members}
