"""Pontryagin's necessary conditions, derived symbolically.

    H = L + lambda . f        lambda' = -dH/dx,  lambda(T) = dphi/dx        u minimises H within its bounds

A paper that maximises -L instead has -H and -lambda: the same controls, and costates of the other `sign`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import sympy as sp

from epiaudit.control.problem import ControlProblem

Totals = Mapping[sp.Symbol, Sequence[sp.Symbol]]  # a symbol such as N, and the states that it adds up


@dataclass(frozen=True)
class Conditions:
    """The adjoint equations d(costate)/dt, and the control laws. Each tuple is by state or by control."""

    costates: tuple[sp.Symbol, ...]
    hamiltonian: sp.Expr
    adjoint: tuple[sp.Expr, ...]
    final: tuple[sp.Expr, ...]  # the costates at the horizon
    slopes: tuple[sp.Expr, ...]  # dH/du
    stationary: tuple[sp.Expr | None, ...]  # the root of dH/du, given the other controls; None if that is no law
    bounds: tuple[tuple[sp.Expr, sp.Expr], ...] = field(repr=False)

    @property
    def clipped(self) -> tuple[sp.Expr | None, ...]:
        return tuple(
            None if law is None else sp.Min(upper, sp.Max(lower, law, evaluate=False), evaluate=False)
            for law, (lower, upper) in zip(self.stationary, self.bounds, strict=True)
        )


def conditions(
    problem: ControlProblem, costates: Sequence[sp.Symbol], sign: int = 1, totals: Totals | None = None
) -> Conditions:
    """The conditions for H = sign * L + costates . f.

    The equations may hold a total as one symbol. It varies with its members if it is in `totals`, and else is frozen.
    """
    flows = [costate * f for costate, f in zip(costates, problem.rhs, strict=True)]
    hamiltonian = sp.Add(sign * problem.cost, *flows)

    def slope(*symbols: sp.Symbol) -> sp.Expr:
        """The sum of the derivatives of H by these symbols, costate by costate."""
        factors = [sp.Add(*(_derivative(f, symbol) for symbol in symbols)) for f in problem.rhs]
        return sp.Add(sign * problem.cost.diff(symbols[0]), *map(_product, costates, factors))

    def holding(x: sp.Symbol) -> list[sp.Symbol]:
        return [total for total, members in (totals or {}).items() if x in members]

    slopes = tuple(slope(u) for u in problem.controls)
    return Conditions(
        costates=tuple(costates),
        hamiltonian=hamiltonian,
        adjoint=tuple(-slope(x, *holding(x)) for x in problem.states),
        final=tuple(sign * problem.terminal.diff(x) for x in problem.states),
        slopes=slopes,
        stationary=tuple(_root(slope, u, sign) for slope, u in zip(slopes, problem.controls, strict=True)),
        bounds=problem.bounds,
    )


@lru_cache(maxsize=2048)  # each convention, variant and reading needs the same ones
def _derivative(expr: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    return expr.diff(symbol) if expr.has(symbol) else sp.S.Zero


def _product(costate: sp.Symbol, factor: sp.Expr) -> sp.Expr:
    """As one would write it: -p (a + b), not p (-a - b)."""
    losses = all(term.could_extract_minus_sign() for term in sp.Add.make_args(factor))
    return sp.Mul(-1, costate, -factor) if losses else costate * factor


def _root(slope: sp.Expr, u: sp.Symbol, sign: int) -> sp.Expr | None:
    """Solve a + b u^k = 0 for u, where that is the form of the slope.

    A cost that is linear in u has no root, and the root of a concave one is the worst control, not the best.
    """
    curvature = slope.diff(u)
    if _never_positive(sign * curvature, u):
        return None
    if not curvature.has(u):
        return sp.factor_terms(-slope.subs(u, 0)) / curvature
    weight, power = sp.factor_terms(curvature).as_independent(u, as_Add=False)
    base, exponent = power.as_base_exp()
    if base != u or not (exponent + 1).is_positive:
        return None
    k = exponent + 1
    return sp.Max(0, -k * slope.subs(u, 0) / weight, evaluate=False) ** (1 / k)


def _never_positive(curvature: sp.Expr, u: sp.Symbol) -> bool:
    return bool(curvature.xreplace({u: sp.Dummy(positive=True)}).is_nonpositive)


def silent_states(problem: ControlProblem) -> frozenset[sp.Symbol]:
    """The states that cannot move the cost, such as the recovered often are. Their costates are 0 throughout."""
    felt = sp.Tuple(problem.cost, problem.terminal).free_symbols
    causes = {x: f.free_symbols for x, f in zip(problem.states, problem.rhs, strict=True)}
    for _ in problem.states:
        felt = felt.union(*(causes[x] for x in causes if x in felt))
    return frozenset(problem.states) - felt
