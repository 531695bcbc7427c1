"""Check a printed optimality system against Pontryagin's conditions, and the claims made for its strategies."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial

import sympy as sp

from epiaudit.checks.compare import describe_terms, find_witness
from epiaudit.checks.effects import span
from epiaudit.control.pontryagin import Conditions, conditions, names
from epiaudit.control.solution import Solution
from epiaudit.control.strategies import GUESSES, arguments, averages, control_of, problem_of
from epiaudit.control.sweep import sweep
from epiaudit.core.algebra import terms
from epiaudit.core.errors import SolverError
from epiaudit.paper.contents import Paper
from epiaudit.populations.balance import net_change
from epiaudit.report.findings import Finding, judge, listing, maths, number


def _open_definitions(paper: Paper, expr: sp.Expr) -> sp.Expr:
    """Write out every abbreviation, but keep each population total as one symbol."""
    definitions = {**paper.model.definitions, **paper.printed.definitions}
    definitions = {d: e for d, e in definitions.items() if d.name not in paper.model.populations}
    while expr.free_symbols & definitions.keys():
        expr = expr.xreplace(definitions)
    return expr


@lru_cache(maxsize=16)
def frozen_conditions(paper: Paper) -> Conditions:
    """The `hamiltonian`, `adjoint` equations and `clipped` controls, with population totals treated as constants."""
    rhs = tuple(_open_definitions(paper, f) for f in control_of(paper).equations.values())
    return conditions(replace(problem_of(paper), rhs=rhs))


def rules_with(paper: Paper, printed: Collection[str] = (), frozen: bool = False) -> Conditions:
    """The derived conditions, with the claims named in `printed` in place of their derived counterparts."""
    base = frozen_conditions(paper) if frozen else conditions(problem_of(paper))

    def choose(stem: str, key: str, derived: tuple[sp.Expr, ...]) -> tuple[sp.Expr, ...]:
        return tuple(
            paper.claims[f"{stem}-{i}"].formulas[key] if f"{stem}-{i}" in printed else paper.model.write_out(expr)
            for i, expr in enumerate(derived, 1)
        )

    return replace(
        base, adjoint=choose("adjoint", "rate", base.adjoint), stationary=choose("control", "law", base.stationary)
    )


def _by_costate(paper: Paper, printed: sp.Expr, derived: sp.Expr) -> list[tuple[str, str, str]]:
    """The coefficient of each costate, where the two differ."""
    rows, printed = list[tuple[str, str, str]](), _open_definitions(paper, printed)
    costates = frozen_conditions(paper).costates
    for costate in (None, *costates):
        pair = [
            e.diff(costate) if costate else e.xreplace(dict.fromkeys(costates, sp.S.Zero)) for e in (printed, derived)
        ]
        if find_witness(paper, *pair):
            rows.append((f"factor of {maths(costate or sp.S.One)}", describe_terms(pair[0]), describe_terms(pair[1])))
    return rows


def check_adjoint(paper: Paper, index: int) -> Finding:
    """The claim `adjoint-INDEX` against -dH/dx; and against the same with the population totals frozen."""
    key, x = f"adjoint-{index}", paper.model.states[index - 1]
    claim, frozen = paper.claims[key], frozen_conditions(paper).adjoint[index - 1]
    witness = find_witness(paper, claim.formulas["rate"], conditions(problem_of(paper)).adjoint[index - 1])
    rows = _by_costate(paper, claim.written["rate"], frozen)
    totals = listing(
        maths(name) for name in paper.model.populations if name in names(frozen_conditions(paper).hamiltonian)
    )
    if witness is None:
        verdict, computed = "reproduced", f"It is minus the derivative of the Hamiltonian by {maths(x)}."
    elif not rows:
        verdict, computed = (
            "convention",
            f"It is right if {totals} is treated as a constant when differentiating by {maths(x)}.",
        )
    else:
        verdict, computed = (
            "discrepant",
            f"It is not minus the derivative of the Hamiltonian by {maths(x)}, whether {totals} varies or is frozen.",
        )
    if verdict == "discrepant":  # beside the formula that the table shows
        witness = find_witness(paper, claim.formulas["rate"], paper.model.write_out(frozen))
    differing = rows if verdict == "discrepant" else []
    whole = (f"the whole rate, {totals} frozen", maths(claim.written["rate"]), maths(frozen))
    evidence = (
        [f"It differs in its factor of {listing(row[0].removeprefix('factor of ') for row in differing)}."]
        if differing
        else []
    )
    return judge(paper, key, verdict, computed, evidence=evidence, comparison=[whole, *differing], witness=witness)


def check_control_law(paper: Paper, index: int) -> Finding:
    key, u = f"control-{index}", problem_of(paper).controls[index - 1]
    claim, derived = paper.claims[key], frozen_conditions(paper).stationary[index - 1]
    clipped = conditions(problem_of(paper)).clipped[index - 1]
    witness = find_witness(paper, claim.formulas["law"], clipped) and find_witness(
        paper, claim.formulas["law"], paper.model.write_out(derived)
    )
    computed = f"It is {'not ' if witness else ''}the value of {maths(u)} at which the Hamiltonian is stationary."
    rows = [("the whole law", maths(claim.written["law"]), maths(derived))]
    rows += _by_costate(paper, claim.written["law"], derived) if witness else []
    return judge(paper, key, not witness, computed, comparison=rows, witness=witness)


def check_controlled_balance(paper: Paper) -> Finding:
    """Controls move people; they must not change the rate of any total."""
    model = paper.model
    for name, members in model.populations.items():
        extra = sp.Add(*terms(net_change(control_of(paper).rhs, members) - net_change(model.rhs, members)))
        if witness := find_witness(paper, sp.S.Zero, extra):
            computed = (
                f"People are not conserved: the controls add {maths(sp.factor(extra))} to the rate of change of "
                f"{maths(name)}."
            )
            return judge(paper, "controlled-balance", False, computed, witness=witness)
    return judge(paper, "controlled-balance", True, "The controls leave the rate of every total as it is.")


def control_check(paper: Paper, kind: str | None, index: int) -> Callable[[Paper], Finding] | None:
    """The check of the claim `adjoint-INDEX`, `control-INDEX` or `controlled-balance`, if it has what that needs."""
    if kind is None:
        return check_controlled_balance
    formulas = paper.claims[f"{kind}-{index}"].formulas
    if kind == "adjoint" and "rate" in formulas and 0 < index <= len(paper.model.states):
        return partial(check_adjoint, index=index)
    if kind == "control" and "law" in formulas and 0 < index <= len(control_of(paper).bounds):
        return partial(check_control_law, index=index)
    return None


def solution_with(paper: Paper, strategy: str, printed: Collection[str] = (), frozen: bool = False) -> Solution | None:
    """The cheapest solution that the sweep settles on with the `printed` claims as its rules, or None."""
    found, rules = [], rules_with(paper, printed, frozen)
    for guess in GUESSES:
        with suppress(SolverError):
            settled = sweep(**arguments(paper, strategy), rules=rules, guess=guess, tolerance=1e-4, max_iterations=200)
            found.append(settled)
    return min(found, key=lambda solution: solution.cost, default=None)


def cost_with(paper: Paper, strategy: str, printed: Collection[str] = (), frozen: bool = False) -> float | None:
    """The lowest cost at which the sweep settles with the `printed` claims as its rules; None if it never does."""
    solution = solution_with(paper, strategy, printed, frozen)
    return solution.cost if solution else None


def check_strategy(paper: Paper, key: str, strategy: str, watch: str) -> Finding:
    """Does the optimal use of a strategy lower the average of `watch`, by however little?"""
    before, after = averages(paper, strategy, watch)
    computed = (
        f"Over {span(paper)}, the optimal controls take the average number of {paper.labels[watch]} from "
        f"{number(before, 3)} to {number(after, 3)}."
    )
    witness = {"horizon": paper.horizon, "average without control": before, "average with control": after}
    return judge(paper, key, after < before, computed, witness=witness)
