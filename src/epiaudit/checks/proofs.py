"""Check a proof step by step, and its statement apart from the proof."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product

import sympy as sp

from epiaudit.analysis.balance import net_change
from epiaudit.analysis.nextgen import next_generation
from epiaudit.analysis.numeric import evaluate, evaluate_all
from epiaudit.analysis.stability import growth_rate, jacobian
from epiaudit.checks.compare import Point, at_dfe, find_witness
from epiaudit.checks.reproduction import valid_points
from epiaudit.findings import Finding, judge, listing, maths, number, settings
from epiaudit.paper import Paper

Step = tuple[str, bool, str]


def same(paper: Paper, a: sp.Expr, b: sp.Expr) -> bool:
    """Are two formulas equal at the disease-free state, for all parameter values?"""
    return find_witness(paper, at_dfe(paper, a), at_dfe(paper, b)) is None


def step_from(finding: Finding, step: str) -> Step:
    return step, finding.holds, finding.computed


def jacobian_block(paper: Paper, names: Sequence[str]) -> sp.Matrix:
    """The rows and columns of these compartments, in the Jacobian at the disease-free state."""
    rows = [paper.model.states.index(paper.model.state(name)) for name in names]
    return sp.Matrix([[jacobian(paper.model).get((i, j), 0) for j in rows] for i in rows])


def counterexample(
    paper: Paper,
    formula: sp.Expr,
    growth: Callable[[Point], float] | None = None,
    keep: Callable[[Point], bool] = lambda point: True,
) -> Point | None:
    """Values at which `formula` is below 1 and the disease-free state is unstable.

    The search tries the listed values, then ever more ends of the stated ranges, then the whole parameter space.
    """
    ngm, model = next_generation(paper.model), paper.model
    ranges = {name: q.range for name, q in paper.quantities.items() if q.range and name in paper.values}
    options = [(paper.values[name], *ends) for name, ends in list(ranges.items())[:6]]
    corners = [paper.values | dict(zip(ranges, choice, strict=False)) for choice in product(*options)]
    corners.sort(key=lambda values: len(values.items() - paper.values.items()))
    for values in [*corners, *valid_points(model, paper.values, ngm, formula)]:
        point = ngm.dfe.at(values)
        below = keep(point) and (printed := evaluate(formula, point)) < 1 - 1e-6
        if below and (rate := growth(point) if growth else growth_rate(model, values)) > 1e-9:
            return {**values, "formula": printed, "growth rate": rate}
    return None


def judge_proof(paper: Paper, key: str, steps: Sequence[Step], against: Point | None, survives: str) -> Finding:
    """`discrepant` with a counterexample; else `unproven` if a step fails. `survives` says why the statement holds."""
    verdict, computed, evidence = "reproduced", "Every step holds.", ""
    if against:
        changed = {name: against[name] for name, value in paper.values.items() if against[name] != value}
        verdict, computed = "discrepant", "The statement is false: infection can grow while the formula is below 1."
        evidence = (
            f"{f'With {settings(changed)} and the rest as listed' if changed else 'At the listed values'}, the formula "
            f"gives {number(against['formula'], 3)}, and the Jacobian has the eigenvalue "
            f"+{number(against['growth rate'], 3)}."
        )
    elif not all(holds for _, holds, _ in steps):
        verdict, computed = "unproven", survives
    finding = judge(paper, key, verdict, computed, evidence=[evidence], witness=against, matters=bool(against))
    return replace(finding, steps=tuple((step, bool(holds), why) for step, holds, why in steps))


def check_invariant_region(paper: Paper, key: str = "invariant-region") -> Finding:
    """Can a total grow past its printed bound? Its rate is linear, so the corners of the boundary decide."""
    model, witness, outside = paper.model, None, []
    for name, bound in paper.claims[key].formulas.items():
        members, size = model.populations[name], evaluate(bound, paper.values)
        flows = sp.Add.make_args(net_change(model.rhs, members))
        for x in members:
            corner: Mapping[str, float] = {**paper.values, **dict.fromkeys(map(str, model.states), 0.0), x.name: size}
            rates = evaluate_all(flows, corner)
            if rates.sum() > 1e-9 * abs(rates).sum():
                witness = witness or {x.name: size, f"d{name}/dt": rates.sum()}
        if (start := sum(paper.initial[x.name] for x in members)) > size:
            outside.append(f"{maths(name)} starts at {number(start)}, against a bound of {number(size, 3)}")
    computed = "A total can grow past its bound." if witness else "At the listed values, no solution leaves the region."
    if outside:
        computed += f" The paper's simulations start outside it: {listing(outside)}."
    return judge(paper, key, not witness, computed, witness=witness)
