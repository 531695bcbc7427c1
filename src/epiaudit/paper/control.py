"""Read a paper's optimal-control problem: the table [control]."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sympy as sp

from epiaudit.core.equations import Scope, by_compartment
from epiaudit.core.errors import PaperError
from epiaudit.core.model import Equations, Model
from epiaudit.core.table import Table
from epiaudit.core.tokens import NAME, canonical


@dataclass(frozen=True, eq=False)
class Control:
    """Minimise the integral of `cost`, plus `terminal` at the horizon. A benefit is kept as a negative cost."""

    bounds: Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]
    cost: sp.Expr
    terminal: sp.Expr
    sign: int  # the paper's objective is this times the cost: -1 for a benefit
    equations: Equations  # as written
    rhs: Equations  # with the definitions written out
    costates: Mapping[sp.Symbol, sp.Symbol]  # the paper's name for that of each compartment
    strategies: Mapping[str, tuple[str, ...]]  # the controls that each uses


def refuse_control(name: str, controls: Iterable[str]) -> None:
    """For one who gives a control a value, as if it were a parameter."""
    if name in controls:
        raise PaperError(f"{name} is a control. To hold it constant, call simulate(paper, {{{name!r}: LEVEL}})")


def control_scope(root: Table, scope: Scope) -> Scope:
    """Add the controls and the costates. A control may also be a parameter, where the model holds it constant."""
    if "control" not in root:
        return scope
    table = root.table("control")
    constant = {canonical(name) for name in root.table("parameters")}
    controls = [name for name in table.table("bounds") if canonical(name) not in constant]
    scope = scope.declare(table.table("bounds"), controls, real=True)
    listed = {canonical(name) for name in root.table("printed").texts("symbols")}
    costates = [name for name in costate_names(root) if canonical(name) not in listed]
    return scope.declare(table.table("costates"), costates, real=True)


def costate_names(root: Table) -> list[str]:
    """Those of control.costates. Else lambda_S, lambda_I, ... if the claims use them, or lambda_1, lambda_2, ..."""
    states, table = list(root.table("equations")), root.table("control").table("costates")
    given = {table.member(key, key, "compartment", states): table.text(key, None) for key in table}
    declaring = [root.table(name) for name in ("equations", "parameters", "definitions")]
    declaring += [root.table("control").table("bounds"), root.table("printed").table("definitions")]
    taken = {canonical(name) for names in declaring for name in names} | set(map(canonical, given.values()))
    printed = str([root.entries.get("claims"), root.entries.get("printed")])
    used = set(map(canonical, re.findall(NAME, printed)))
    families = [
        [f"{stem}_{label}" for label in labels]
        for stem in ("lambda", "costate")
        for labels in (range(1, len(states) + 1), states)
    ]
    free = [names for names in families if taken.isdisjoint(map(canonical, names))]
    default = max(free or families, key=lambda names: len(used.intersection(map(canonical, names))))
    return [given.get(x, name) for x, name in zip(states, default, strict=True)]


def read_control(root: Table, scope: Scope, model: Model) -> Control | None:
    if "control" not in root:
        return None
    table = root.table("control").only("bounds", "cost", "benefit", "terminal", "costates", "equations", "strategies")
    if ("cost" in table) == ("benefit" in table):
        raise table.error("cost", "give either a `cost` to minimise, or a `benefit` to maximise")
    objective, sign = ("cost", 1) if "cost" in table else ("benefit", -1)
    bounds = _bounds(table, scope, model)
    parameters = {scope.symbols[canonical(name)] for name in model.values}
    fixed = parameters.union(model.states) - bounds.keys()

    def within(owner: Table, key: str, allowed: set[sp.Symbol]) -> sp.Expr:
        found = owner.expression(key, scope.meanings)
        if strangers := sorted(map(str, found.free_symbols - allowed)):
            raise owner.error(key, f"cannot depend on {strangers[0]}")
        return found

    changed = table.table("equations")
    for key in changed:
        within(changed, key, fixed.union(bounds))
    costates = [scope.symbols[canonical(name)] for name in costate_names(root)]
    control = Control(
        bounds=bounds,
        cost=sign * within(table, objective, fixed.union(bounds)),
        terminal=sign * within(table, "terminal", fixed) if "terminal" in table else sp.S.Zero,
        sign=sign,
        equations={**model.equations, **by_compartment(changed, scope.symbols, model.states)},
        rhs={**model.rhs, **by_compartment(changed, scope.meanings, model.states)},
        costates=dict(zip(model.states, costates, strict=True)),
        strategies=_strategies(table),
    )
    if unused := [u for u in bounds if not sp.Tuple(control.cost, *control.rhs.values()).has(u)]:
        raise table.table("bounds").error(unused[0].name, f"neither control.equations nor the {objective} uses it")
    return control


def _bounds(table: Table, scope: Scope, model: Model) -> dict[sp.Symbol, tuple[sp.Expr, sp.Expr]]:
    limits, bounds = table.table("bounds"), {}
    if not limits:
        raise table.error("bounds", "missing; name each control with its bounds, as in { u = [0, 1] }")
    controls = [scope.symbols[canonical(name)] for name in limits]
    for name, u in zip(limits, controls, strict=True):
        ends = list(limits.items(name).expressions(scope.meanings).values())
        if len(ends) != 2 or (ends[1] - ends[0]).is_negative:
            raise limits.error(name, "expected [lower bound, upper bound]")
        if moving := [s for s in sp.Tuple(*ends).free_symbols if s in controls or s.name not in model.values]:
            raise limits.error(name, f"a bound may hold parameters only, not {min(map(str, moving))}")
        bounds[u] = (ends[0], ends[1])
    return bounds


def _strategies(table: Table) -> dict[str, tuple[str, ...]]:
    strategies, controls = table.table("strategies"), tuple(table.table("bounds"))
    listed = {
        name: tuple(strategies.member(name, u, "control", controls) for u in strategies.texts(name))
        for name in strategies
    }
    return listed or {"none": (), "all": controls}
