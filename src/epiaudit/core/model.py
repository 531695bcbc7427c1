"""A compartmental model as SymPy expressions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import isclose

import sympy as sp

Values = Mapping[str, float]
Equations = Mapping[sp.Symbol, sp.Expr]


def rounded(value: float, digits: int = 4) -> float:
    """A solver's result, without the digits that differ between machines."""
    return float(f"{value:.{digits}g}")


def moved_from(listed: Values, point: Values) -> dict[str, float]:
    """The values of `point` that differ from the `listed` ones by more than rounding."""
    return {name: x for name, x in point.items() if name in listed and not isclose(x, listed[name], rel_tol=1e-12)}


@dataclass(frozen=True, eq=False)
class Model:
    """The system dx/dt = f(x; p). Compartments are real symbols and parameters positive ones."""

    states: tuple[sp.Symbol, ...]
    infected: tuple[sp.Symbol, ...]
    definitions: Equations  # as written
    equations: Equations  # as written
    rhs: Equations  # with the definitions written out, as is all that follows
    new_infections: Equations | None
    declared_dfe: Equations
    populations: Mapping[str, tuple[sp.Symbol, ...]]  # the definitions that are sums of compartments
    diseases: Mapping[str, tuple[sp.Symbol, ...]]
    fractions: frozenset[str]  # parameters that cannot exceed 1
    complements: tuple[sp.Expr, ...]  # factors such as 1 - p - q, which cannot be negative
    values: Values  # the file's parameter values; they choose among the roots of an equilibrium
    ties: Mapping[str, sp.Expr] = field(default_factory=dict)  # parameters that cannot vary alone: q = 1 - p
    conditions: tuple[sp.Rel, ...] = ()  # what the parameters are taken to satisfy, such as b1/a1 > b2/a2

    @property
    def held(self) -> frozenset[str]:
        """The parameters that are tied to a constant. No search moves them."""
        return frozenset(name for name, tie in self.ties.items() if not tie.free_symbols)

    @property
    def uninfected(self) -> tuple[sp.Symbol, ...]:
        return tuple(x for x in self.states if x not in self.infected)

    @cached_property
    def counters(self) -> frozenset[sp.Symbol]:
        """Compartments that only keep count, such as the dead: no equation depends on them."""
        return frozenset(self.uninfected) - sp.Tuple(*self.rhs.values()).free_symbols

    def write_out(self, expr: sp.Expr) -> sp.Expr:
        """`expr` with each definition replaced by what it stands for."""
        while expr.free_symbols & self.definitions.keys():
            expr = expr.xreplace(self.definitions)
        return expr

    def state(self, name: str) -> sp.Symbol:
        return next(x for x in self.states if x.name == name)
