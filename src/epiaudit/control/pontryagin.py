"""Pontryagin's necessary conditions, derived symbolically.

To minimise J = integral of L(x, u) over [0, T], with x' = f(x, u), a free final state and lower <= u <= upper:

    H = L + lambda . f        lambda' = -dH/dx,  lambda(T) = 0        u minimises H within the bounds

If H is a sum of convex quadratics, one in each control, the minimiser is the root of dH/du, clipped to the bounds.
"""

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from epiaudit.core.errors import PaperError


@dataclass(frozen=True)
class ControlProblem:
    """An autonomous problem with the running cost `cost`. Any symbol but a state or a control is a parameter."""

    states: tuple[sp.Symbol, ...]
    rhs: tuple[sp.Expr, ...]
    controls: tuple[sp.Symbol, ...]
    bounds: tuple[tuple[sp.Expr, sp.Expr], ...]
    cost: sp.Expr

    def __post_init__(self) -> None:
        if not self.states or len(self.rhs) != len(self.states):
            raise PaperError("a control problem needs at least one state, and one equation for each")
        if not self.controls or len(self.bounds) != len(self.controls):
            raise PaperError("a control problem needs at least one control, and one pair of bounds for each")
        variables = [symbol.name for symbol in self.states + self.controls]
        if repeated := sorted({name for name in variables if variables.count(name) > 1}):
            raise PaperError(f"{repeated[0]!r} names more than one state or control")
        if moving := sorted(names(self.bounds) & set(variables)):
            raise PaperError(f"control bounds may hold parameters only, not {moving[0]!r}")
        symbols = sp.Tuple(self.states, self.controls, self.rhs, self.cost).free_symbols
        if twins := sorted(str(one) for one in symbols - {*self.states, *self.controls} if str(one) in variables):
            raise PaperError(f"{twins[0]!r} appears with two different sets of SymPy assumptions")


@dataclass(frozen=True)
class Conditions:
    """The adjoint equations d(costate)/dt, and the control law before and after clipping."""

    costates: tuple[sp.Symbol, ...]
    hamiltonian: sp.Expr
    adjoint: tuple[sp.Expr, ...]
    stationary: tuple[sp.Expr, ...]
    clipped: tuple[sp.Expr, ...]


def names(*expressions: object) -> set[str]:
    """The names of the free symbols in expressions, or in nested tuples of them."""
    return {str(symbol) for symbol in sp.Tuple(*expressions).free_symbols}


@lru_cache(maxsize=32)
def parameters(problem: ControlProblem, rules: Conditions | None = None) -> tuple[str, ...]:
    """The sorted names that need a value to solve `problem`, with `rules` if given."""
    found = names(problem.rhs, problem.cost, problem.bounds)
    if rules is not None:
        found |= names(rules.adjoint, rules.stationary) - names(rules.costates)
    return tuple(sorted(found - names(problem.states, problem.controls)))


@lru_cache(maxsize=32)
def conditions(problem: ControlProblem) -> Conditions:
    """Derive the conditions, or refuse a Hamiltonian that is no separable convex quadratic in the controls.

    Where the sign of d2H/du2 depends on parameters or states, the sweep checks it numerically.
    """
    taken = names(problem.states, problem.controls) | set(parameters(problem))
    stem = "lambda_"
    while any(f"{stem}{i + 1}" in taken for i in range(len(problem.states))):
        stem = f"co{stem}"
    costates = tuple(sp.Symbol(f"{stem}{i + 1}", real=True) for i in range(len(problem.states)))
    hamiltonian = problem.cost + sp.Add(*(costate * f for costate, f in zip(costates, problem.rhs, strict=True)))
    stationary = tuple(_stationary(hamiltonian, control, problem.controls, costates) for control in problem.controls)
    clipped = tuple(
        sp.Min(upper, sp.Max(lower, law, evaluate=False), evaluate=False)
        for law, (lower, upper) in zip(stationary, problem.bounds, strict=True)
    )
    return Conditions(costates, hamiltonian, tuple(-hamiltonian.diff(x) for x in problem.states), stationary, clipped)


def _stationary(
    hamiltonian: sp.Expr, control: sp.Symbol, controls: tuple[sp.Symbol, ...], costates: tuple[sp.Symbol, ...]
) -> sp.Expr:
    """Solve dH/du = 0 for one control: u = -(dH/du at u = 0) / (d2H/du2)."""
    slope = hamiltonian.diff(control)
    for other in controls:
        if other != control and sp.simplify(slope.diff(other)) != 0:
            raise PaperError(f"the Hamiltonian couples the controls {control} and {other}; they must enter separately")
    curvature = sp.simplify(slope.diff(control))
    if curvature.has(*controls, *costates) or curvature.is_nonpositive:
        raise PaperError(
            f"the Hamiltonian is not a convex quadratic in {control}: its second derivative is {curvature}. "
            f"The equations must be linear in {control}, and the cost must hold a positive multiple of {control}^2"
        )
    return -slope.subs(dict.fromkeys(controls, 0)) / curvature
