"""Read a paper's optimal-control problem: the table [control]."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from epiaudit.core.model import Equations, Model
from epiaudit.core.tokens import canonical
from epiaudit.paper.equations import Scope, by_compartment
from epiaudit.paper.table import Table


@dataclass(frozen=True, eq=False)
class Control:
    """An optimal-control problem: minimise the integral of `cost`."""

    bounds: Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]
    cost: sp.Expr
    equations: Equations
    rhs: Equations
    strategies: Mapping[str, tuple[str, ...]]


def control_scope(root: Table, scope: Scope) -> Scope:
    """Add the names that [control] brings."""
    return scope.declare(root.table("control").table("bounds"), real=True)


def read_control(root: Table, scope: Scope, model: Model) -> Control | None:
    if "control" not in root:
        return None
    table = root.table("control").only("bounds", "cost", "equations", "strategies")
    limits, strategies = table.table("bounds"), table.table("strategies")
    bounds = {}
    for name in limits:
        ends = list(limits.items(name).expressions(scope.meanings).values())
        if len(ends) != 2:
            raise limits.error(name, "expected [lower bound, upper bound]")
        bounds[scope.symbols[canonical(name)]] = (ends[0], ends[1])
    return Control(
        bounds=bounds,
        cost=table.expression("cost", scope.meanings),
        equations={**model.equations, **by_compartment(table.table("equations"), scope.symbols, model.states)},
        rhs={**model.rhs, **by_compartment(table.table("equations"), scope.meanings, model.states)},
        strategies={
            name: tuple(strategies.member(name, u, "control", limits.entries) for u in strategies.texts(name))
            for name in strategies
        },
    )
