"""What each general check's accusation comes to, as facts for verify.py.

The facts of one set together show one fault. They are made once, from the final result, and not for
each of the draws before it. Any other check has one set: the `facts` of its result.
"""

import math
from collections.abc import Iterator, Mapping
from functools import singledispatch
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from epiaudit.checks.balance import Balance
from epiaudit.checks.compare import at_dfe, disagreements, find_witness, rounds_to, table_places
from epiaudit.checks.dfe import DiseaseFreeState, leeway
from epiaudit.checks.effects import Gap, effect_of
from epiaudit.checks.equations import Equations
from epiaudit.checks.explanations import printed_formula
from epiaudit.checks.hypotheses import Hypotheses
from epiaudit.checks.invariant_region import InvariantRegion
from epiaudit.checks.local_stability import LocalStability
from epiaudit.checks.matrices import Matrices, by_name
from epiaudit.checks.positivity import Positivity
from epiaudit.checks.prcc import FEWEST_SAMPLES, Correlations
from epiaudit.checks.r0 import R0Formula
from epiaudit.checks.r0_value import Value
from epiaudit.checks.result import Result
from epiaudit.checks.sensitivity import Sensitivity, size_of
from epiaudit.checks.threshold import as_function, on_the_wrong_side
from epiaudit.core.admissible import Point
from epiaudit.core.disease_free import disease_free, residuals
from epiaudit.core.next_generation import UNSTABLE, next_generation, split
from epiaudit.core.numeric import evaluate
from epiaudit.core.sensitivity import sensitivity_indices
from epiaudit.core.trials import at_trial, trial_columns
from epiaudit.paper.certificates import Fact, counterexample, typed
from epiaudit.paper.contents import Indices, Paper
from epiaudit.populations.balance import LooseEnd, net_change
from epiaudit.populations.membership import populations

FactSets = Iterator[list[Fact]]


@singledispatch
def fact_sets(result: Result, paper: Paper, key: str) -> FactSets:
    if result.facts:
        yield list(result.facts)


def _differs(quantity: str, text: str, witness: Point, **further: Any) -> Fact:
    return counterexample(f"{quantity} = printed", printed={"printed": text}, values=witness, **further)


def _state(paper: Paper, witness: Mapping[str, float]) -> Point:
    """A compartment that the witness does not name makes no difference."""
    return {x.name: witness.get(x.name, 1.0) for x in paper.model.states}


def _sum(members: tuple[sp.Symbol, ...]) -> str:
    return " + ".join(x.name for x in members)


@fact_sets.register
def _disease_free_state(result: DiseaseFreeState, paper: Paper, key: str) -> FactSets:
    for name in result.moving:
        yield [_still_changes(paper, name, result.point)]
    for name in result.negative:
        yield [counterexample(f"dfe({name}) >= 0", listed=True)]
    for x in result.wrong:
        yield [_wrong_size(paper, x, at_dfe(paper, result.printed[x]), result.point[x.name])]


def _still_changes(paper: Paper, name: str, point: Point) -> Fact:
    """At the sizes that the file declares, and our own for the rest."""
    ours, declared = disease_free(paper.model), [x.name for x in paper.model.declared_dfe]
    state = {x.name: point[x.name] if x in ours.implicit else size for x, size in ours.formulas.items()}
    state |= {x: f"printed_{x}" for x in declared}
    printed = {f"printed_{x}": typed(paper, "dfe", x) for x in declared}
    return counterexample(f"rate({name}) = 0", printed=printed, state=state, listed=True)


def _wrong_size(paper: Paper, x: sp.Symbol, printed: sp.Expr, size: float) -> Fact:
    ours = disease_free(paper.model)
    text = typed(paper, "printed", "dfe", x.name) if x in paper.printed.dfe else typed(paper, "dfe", x.name)
    if printed.free_symbols:
        witness = None if x in ours.implicit else find_witness(paper, printed, ours.formulas[x])
        return _differs(f"dfe({x})", text, witness or {})
    unit = 2 * leeway(printed, abs(size)) or 1e-12
    decimals = 0 if "." in text else max(0, math.ceil(-math.log10(unit)))
    return counterexample(f"dfe({x}) = printed", numbers={"printed": text}, decimals=decimals)


@fact_sets.register
def _leak(result: Positivity, paper: Paper, key: str) -> FactSets:
    """The premises say that the state is within each population's disease-free size, where there is one."""
    assert result.leak
    model, x = paper.model, result.leak.compartment
    state, dfe_point = {x.name: 0.0, **result.leak.state}, disease_free(model).at(paper.values)
    empty = dict.fromkeys(map(str, model.states), 0.0)
    if math.isnan(evaluate(model.rhs[x], paper.values | empty | state)):  # a share of no one is undefined
        state = dict.fromkeys(empty, 1e-12) | state
    premises = [f"{x} = 0"]
    for members in populations(model) if not residuals(model, dfe_point) else ():
        if 0 < sum(state.get(y.name, 0) for y in members) <= sum(dfe_point[y.name] for y in members):
            premises.append(f"{_sum(members)} <= dfe({_sum(members)})")
    yield [counterexample(f"rate({x}) >= 0", premises=premises, state=state, listed=True)]


@fact_sets.register
def _imbalance(result: Balance, paper: Paper, key: str) -> FactSets:
    for total in result.totals:
        text = typed(paper, "printed", "totals", total.name)
        yield [_differs(f"rate({total.name})", text, total.witness, state=_state(paper, total.witness))]
    for end in result.ends:
        if end.proved:
            yield from _creation(paper, end)


def _creation(paper: Paper, end: LooseEnd) -> FactSets:
    """Values at which the members of one compartment add to their population, even with their deaths counted."""
    model = paper.model
    members = next(group for group in populations(model) if end.flow.target in group)
    change = net_change(model.rhs, members)
    added = change - change.xreplace({end.origin: sp.S.Zero})
    columns = trial_columns(model, paper.values | _state(paper, {}), map(str, change.free_symbols))
    with np.errstate(all="ignore"):
        creating = np.flatnonzero(evaluate(added, columns) > 1e-9 * np.abs(evaluate(change, columns)))
    for k in creating[:1]:
        point, rate = at_trial(columns, k), f"rate({_sum(members)})"
        searched = f"that what {end.flow.target} gains is a transfer, and no birth"
        claim = f"{rate} <= setting({rate}, {end.origin}, 0)"
        yield [counterexample(claim, values=point, state=_state(paper, point), searched=searched)]


@fact_sets.register
def _broken_hypotheses(result: Hypotheses, paper: Paper, key: str) -> FactSets:
    model, ngm = paper.model, next_generation(paper.model)
    new = model.new_infections or ngm.new_infections
    point = ngm.dfe.at(paper.values | result.changed)
    f, v = (by_name(model.infected, m) for m in split(model, model.infected, new, ngm.dfe.formulas))
    claims = [f"F({a}, {b}) >= 0" for (a, b), entry in f.items() if evaluate(entry, point) < 0]
    claims += [f"V({a}, {b}) <= 0" for (a, b), entry in v.items() if a != b and evaluate(entry, point) > 0]
    claims += ["decay() > 0"] if UNSTABLE in result.broken else []
    for claim in claims:
        yield [counterexample(claim, values=result.changed, new_infections=new, listed=not result.changed)]


@fact_sets.register
def _differing_equations(result: Equations, paper: Paper, key: str) -> FactSets:
    definitions = {d.name for d in paper.model.definitions}
    for one in result.differences:
        quantity = f"value({one.name})" if one.name in definitions else f"rate({one.name})"
        text = typed(paper, "claims", key, "formulas", one.name)
        yield [_differs(quantity, text, one.witness, state=_state(paper, one.witness))]


@fact_sets.register
def _differing_entries(result: Matrices, paper: Paper, key: str) -> FactSets:
    printed, new = paper.claims[key].matrices, _papers_split(result, paper, key)
    for (name, (row, column)), one in result.differences.items():
        text = typed(paper, "claims", key, "matrices", name, row, column) if (row, column) in printed[name] else "0"
        further = {"new_infections": new, "searched": "that no other split into F and V fits"} if name in "FVK" else {}
        yield [_differs(f"{name[0]}({row}, {column})", text, one.witness, **further)]


def _papers_split(result: Matrices, paper: Paper, key: str) -> dict[sp.Symbol, sp.Expr]:
    """Our new infections, with the transfers that the paper counts among them, for all that it counts as infected."""
    model, ngm = paper.model, next_generation(paper.model)
    rows = {model.state(row) for name in "FVK" for row, _ in paper.claims[key].matrices.get(name, ())}
    new = {x: sp.S.Zero for x in model.states if x in rows - set(model.infected)} | dict(ngm.new_infections)
    for row, column in result.moved:
        x, y = model.state(row), model.state(column)
        transfer = at_dfe(paper, (model.rhs[x] - ngm.new_infections.get(x, 0)).diff(y))
        new[x] = new.get(x, sp.S.Zero) + transfer * y
    return new


@fact_sets.register
def _escape(result: InvariantRegion, paper: Paper, key: str) -> FactSets:
    model, witness = paper.model, result.witness or {}
    for name, x in product(paper.claims[key].formulas, model.states):
        if f"d{name}/dt" in witness and x.name in witness:
            others = {y.name: f"dfe({y})" for y in model.states if y not in model.populations[name]}
            others = {y: size for y, size in others.items() if disease_free(model).formulas[model.state(y)] != 0}
            printed = {"bound": typed(paper, "claims", key, "formulas", name)}
            state, premises = {x.name: "bound"} | others, [f"{name} = bound"]
            yield [
                counterexample(f"rate({name}) <= 0", premises=premises, printed=printed, values=witness, state=state)
            ]


@fact_sets.register
def _other_effect(result: Gap, paper: Paper, key: str) -> FactSets:
    effect, visible = effect_of(paper, key), paper.choice("visible_gap")
    gap = f"effect({effect.watch}, {effect.vary}, {effect.levels[0]}, {effect.levels[-1]}, {paper.horizon})"
    claims = {"up": f"{gap} > {visible}", "down": f"{gap} < -{visible}", "none": f"abs({gap}) < {visible}"}
    yield [counterexample(claims[effect.direction], state=paper.initial, listed=True)]


@fact_sets.register
def _wrong_formula(result: R0Formula, paper: Paper, key: str) -> FactSets:
    """A formula on the wrong side of 1 is wrong under every convention. Else it is neither R0 nor its square."""
    formula = printed_formula(paper, key)
    if result.found.verdict != "discrepant" or formula is None:
        yield from fact_sets(result.value, paper, key) if result.value else ()
        return
    text = _typed_formula(paper, key)
    crossed = result.against or on_the_wrong_side(paper, formula)
    if crossed:
        yield [_wrong_side(paper, text, crossed, below=as_function(paper.model, formula)(crossed) < 1)]
    searched = "" if crossed else "that no other convention for R0 fits"
    point, square = result.found.point or {}, crossed or result.found.point or {}
    yield [_differs("R0()", text, point, searched=searched), _differs("R0()^2", text, square)]


def _typed_formula(paper: Paper, key: str) -> str:
    own = "R" in paper.claim(key).formulas
    return typed(paper, *paper.place(key, "formulas", "R")) if own else typed(paper, "printed", "r0")


def _wrong_side(paper: Paper, formula: str, values: Point, below: bool) -> Fact:
    """Infection grows where the `formula` is below 1, or dies out where it is above."""
    growth = f"growth({', '.join(map(str, paper.model.infected))})"
    premise, claim = ("printed < 1", f"{growth} <= 0") if below else ("printed > 1", f"{growth} >= 0")
    return counterexample(claim, premises=[premise], printed={"printed": formula}, values=values)


@fact_sets.register
def _instability(result: LocalStability, paper: Paper, key: str) -> FactSets:
    premise, printed = ("R0() < 1", {}) if result.ours else ("printed < 1", {"printed": _typed_formula(paper, key)})
    yield [counterexample("growth() <= 0", premises=[premise], printed=printed, values=result.witness)]


@fact_sets.register
def _wrong_value(result: Value, paper: Paper, key: str) -> FactSets:
    number = {"printed": typed(paper, *paper.place(key, "numbers", "R"))}
    quantities = ["R0()"] if rounds_to(result.printed, result.derived**2) else ["R0()", "R0()^2"]
    searched = "that no other convention for R0 fits"
    yield [counterexample(f"{quantity} = printed", numbers=number, searched=searched) for quantity in quantities]


@fact_sets.register
def _wrong_indices(result: Sensitivity, paper: Paper, key: str) -> FactSets:
    """Each wrong entry, with proof that the table is neither that of R0 nor that of its square."""
    of, ours = _indexed(paper, list(result.printed))
    wrong = {power: disagreements(result.printed, {p: power * x for p, x in ours.items()}) for power in (1, 2)}

    def fact(name: str, power: int) -> Fact:
        index = f"index({of[name]}{'^2' * (power - 1)}, {name})"
        found = _entry(index, result.printed, name, typed(paper, *paper.place(key, "numbers", name)))
        return found | {"searched": "that no other convention for R0 fits the table"}

    own, other = (2, 1) if result.fits_in_size and result.fits_in_size.name == "square" else (1, 2)
    not_the_other = [fact(name, other) for name in wrong[other][:1]]
    for name in [name for name in wrong[own] if name in result.wrong][:12] or wrong[own][:1]:
        yield [fact(name, own), *not_the_other]


@fact_sets.register
def _wrong_correlation(result: Correlations, paper: Paper, key: str) -> FactSets:
    """The entry that is furthest off, under the design that fits best."""
    design, ngm = result.design, next_generation(paper.model)
    assert design
    name = max(result.wrong, key=lambda name: abs(size_of(result.printed[name]) - design.correlations[name]))
    branch = next((branch.states for branch in ngm.branches if branch.name == design.quantity), ())
    correlation = f"prcc(R0({', '.join(map(str, branch))}), {name}, {paper.claims[key].samples or FEWEST_SAMPLES})"
    fact = _entry(correlation, result.printed, name, typed(paper, "claims", key, "numbers", name))
    ranges = {name: list(ends) for name, ends in design.ranges.items()}
    yield [fact | {"ranges": ranges, "logarithmic": design.logarithmic, "searched": "that no other way to sample fits"}]


def _entry(quantity: str, table: Indices, name: str, text: str) -> Fact:
    """An entry of a table, which may be a bare sign, is not that quantity."""
    if isinstance(table[name], str):
        return counterexample(f"{quantity} {'>' if table[name] == '+' else '<'} 0", listed=True)
    decimals = 0 if "." in text else -table_places(table)[name]
    return counterexample(f"{quantity} = printed", numbers={"printed": text}, decimals=decimals)


def _indexed(paper: Paper, names: list[str]) -> tuple[dict[str, str], dict[str, float]]:
    """The reproduction number that each index is of, and that index."""
    ngm = next_generation(paper.model)
    named = [branch for name in paper.scope.branches for branch in ngm.branches if branch.name == name]
    tables = {f"R0({', '.join(map(str, branch.states))})": branch for branch in named} or {"R0()": ngm}
    found = {quantity: sensitivity_indices(branch, paper.values) for quantity, branch in tables.items()}
    of = {name: next((q for q, table in found.items() if table[name]), next(iter(found))) for name in names}
    return of, {name: found[of[name]][name] for name in names}
