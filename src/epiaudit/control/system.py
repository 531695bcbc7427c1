"""A paper's optimality system in its own symbols: its names for the costates, and for totals such as N."""

from dataclasses import replace
from functools import lru_cache

import sympy as sp

from epiaudit.control.pontryagin import Conditions, conditions, silent_states
from epiaudit.control.strategies import control_of, problem_of
from epiaudit.paper.contents import Paper

Frozen = tuple[sp.Symbol, ...]


@lru_cache(maxsize=8)
def totals_of(paper: Paper) -> dict[sp.Symbol, tuple[sp.Symbol, ...]]:
    """The sums of compartments that the controlled equations name or divide by, each with its members."""
    model, equations = paper.model, sp.Tuple(*_opened_equations(paper))
    named = {total: model.populations[total.name] for total in model.definitions if total.name in model.populations}
    found = {total: members for total, members in named.items() if equations.has(total)}
    for divisor in sorted({power.base for power in equations.atoms(sp.Pow) if power.exp.is_negative}, key=str):
        if divisor.is_Add and set(divisor.args) <= set(model.states):
            members = tuple(x for x in model.states if x in divisor.args)
            name = next((total for total in named if named[total] == members), None)
            found[name or _unused_name(paper, len(found))] = members
    return found


def _unused_name(paper: Paper, count: int) -> sp.Symbol:
    name = f"N_{count + 1}" if count else "N"
    while name in paper.meanings:
        name += "_tot"
    return sp.Symbol(name, real=True)


def _opened_equations(paper: Paper) -> list[sp.Expr]:
    return [_opened(paper, f) for f in control_of(paper).equations.values()]


def _opened(paper: Paper, expr: sp.Expr) -> sp.Expr:
    """Write out every abbreviation but the totals."""
    definitions = {**paper.model.definitions, **paper.printed.definitions}
    definitions = {name: meaning for name, meaning in definitions.items() if name.name not in paper.model.populations}
    while expr.free_symbols & definitions.keys():
        expr = expr.xreplace(definitions)
    return expr


def with_totals(paper: Paper, expr: sp.Expr) -> sp.Expr:
    """A formula as written, in compartments, parameters and the totals of `totals_of`."""
    totals = totals_of(paper)
    others = {name: paper.model.write_out(name) for name in paper.model.definitions if name not in totals}
    return _opened(paper, expr).xreplace(others).xreplace({sp.Add(*members): n for n, members in totals.items()})


def without_totals(paper: Paper, expr: sp.Expr) -> sp.Expr:
    return expr.xreplace({total: sp.Add(*members) for total, members in totals_of(paper).items()})


@lru_cache(maxsize=32)
def system(paper: Paper, sign: int, frozen: Frozen = ()) -> Conditions:
    """Pontryagin's conditions for H = sign * cost + costates . f, with the `frozen` totals taken as constants."""
    control = control_of(paper)
    problem = replace(problem_of(paper), rhs=tuple(with_totals(paper, f) for f in control.equations.values()))
    varying = {total: members for total, members in totals_of(paper).items() if total not in frozen}
    return conditions(problem, tuple(control.costates.values()), sign, varying)


def exact_conditions(paper: Paper) -> Conditions:
    """The `hamiltonian`, `adjoint` equations and `clipped` controls, for the objective as the paper states it."""
    return system(paper, control_of(paper).sign)


def frozen_conditions(paper: Paper) -> Conditions:
    """The `hamiltonian`, `adjoint` equations and `clipped` controls, with population totals treated as constants."""
    return system(paper, control_of(paper).sign, tuple(totals_of(paper)))


@lru_cache(maxsize=8)
def silent_costates(paper: Paper) -> tuple[sp.Symbol, ...]:
    """Those that are 0 at all times."""
    silent = silent_states(problem_of(paper))
    return tuple(costate for x, costate in control_of(paper).costates.items() if x in silent)
