"""Read what a paper claims: the tables [printed], [claims] and [control]."""

import re
from collections.abc import Collection
from decimal import Decimal
from typing import Any

import sympy as sp

from epiaudit.core.equations import Scope, by_compartment
from epiaudit.core.model import Model
from epiaudit.core.table import Table
from epiaudit.core.tokens import canonical
from epiaudit.paper.conditions import read_fixed, read_given
from epiaudit.paper.contents import Claim, Effect, Lyapunov, Printed
from epiaudit.paper.control import control_scope

_TEXTS: tuple[str, ...] = ("title", "where", "says", "uncheckable", "slip", "plainly", "conclusion", "follows")
_TEXTS += ("finds", "holds", "fails", "gap", "kind")
_SCOPE = ("branches", "fixed", "given")
_TABLES = ("formulas", "matrices", "numbers", "effect", "steps", "example")
_SWITCHES = ("advice", "partial", "remark")
_SIGNS = {"+": "+", "positive": "+", "-": "-", "−": "-", "–": "-", "negative": "-"}


def printed_scope(root: Table, scope: Scope) -> Scope:
    """Add the controls, and the names that a paper prints though its model lacks them."""
    printed = root.table("printed")
    scope = control_scope(root, scope)
    return scope.declare(printed, printed.texts("symbols"), real=True).define(printed.table("definitions"))


def read_printed(root: Table, scope: Scope, model: Model, adjustable: Collection[str]) -> Printed:
    table = root.table("printed")
    table.only("r0", "r0_value", "sensitivity", "dfe", "totals", "definitions", "symbols", "endemic", "lyapunov")
    endemic = table.table("endemic")
    indices, totals, definitions = table.table("sensitivity"), table.table("totals"), table.table("definitions")
    return Printed(
        r0=table.expression("r0", scope.meanings) if "r0" in table else None,
        r0_written=table.expression("r0", scope.symbols) if "r0" in table else None,
        r0_text=" ".join(str(table.entries.get("r0", "")).split()),
        r0_value=table.printed_number("r0_value") if "r0_value" in table else None,
        sensitivity={indices.member(k, k, "parameter", adjustable): _index(indices, k) for k in indices},
        dfe=by_compartment(table.table("dfe"), scope.meanings, model.states),
        totals={
            totals.member(k, k, "sum of compartments", model.populations): totals.expression(k, scope.meanings)
            for k in totals
        },
        definitions={scope.symbols[canonical(k)]: v for k, v in definitions.expressions(scope.symbols).items()},
        endemic={endemic.member(k, k, "name", scope.meanings): _formula_or_number(endemic, k, scope) for k in endemic},
        lyapunov=_lyapunov(table.table("lyapunov").only("at", "function"), scope, model)
        if "lyapunov" in table
        else None,
    )


def _formula_or_number(table: Table, key: str, scope: Scope) -> sp.Expr | Decimal:
    formula = table.expression(key, scope.meanings)
    return formula if formula.free_symbols else table.printed_number(key)


def _lyapunov(table: Table, scope: Scope, model: Model) -> Lyapunov:
    """X_star is X at the equilibrium, for a compartment or for a definition such as a total."""
    at = table.member("at", table.text("at", None), "equilibrium", ("endemic", "dfe"))
    stars = {x: sp.Symbol(f"{x}_star", positive=True) for x in model.states}
    starred = {f"{name}_star": meaning.xreplace(stars) for name, meaning in scope.meanings.items()}
    starred = {name: meaning for name, meaning in starred.items() if meaning.free_symbols & set(stars.values())}
    symbols = {name: sp.Symbol(name, positive=True) for name in starred}
    function = table.expression("function", {**starred, **scope.meanings})
    return Lyapunov(at, function, table.expression("function", {**symbols, **scope.symbols}), stars)


def _index(table: Table, key: str) -> Decimal | str:
    return _SIGNS.get(str(table.entries[key]).strip().lower()) or table.printed_number(key)


def read_claims(root: Table, scope: Scope, model: Model, adjustable: Collection[str]) -> dict[str, Claim]:
    claims = {}
    for name, table in root.tables("claims"):
        if not re.fullmatch(r"[a-z0-9][a-z0-9.-]*", name):
            raise root.table("claims").error(name, "an id holds lower-case letters, digits, - and . only")
        claims[name] = _claim(table, scope, model, adjustable)
    return claims


def _claim(table: Table, scope: Scope, model: Model, adjustable: Collection[str]) -> Claim:
    table.only(*_TEXTS, *_TABLES, *_SCOPE, *_SWITCHES, "at", "function", "direction", "best", "by", "samples")
    texts: dict[str, Any] = {key: table.text(key) for key in _TEXTS}
    steps, example, numbers = table.table("steps"), table.table("example"), table.table("numbers")
    return Claim(
        **texts,
        branches=tuple(table.member("branches", b, "disease", model.diseases) for b in table.texts("branches")),
        fixed=read_fixed(table.table("fixed"), scope, model, adjustable),
        given=read_given(table, scope),
        advice=table.get("advice", bool, "true or false", False),
        partial=table.get("partial", bool, "true or false", False),
        example={example.member(k, k, "parameter", model.values): example.number(k) for k in example},
        steps={key: steps.texts(key) for key in steps},
        formulas=table.table("formulas").expressions(scope.meanings),
        written=table.table("formulas").expressions(scope.symbols),
        matrices={key: _matrix(rows, scope, model) for key, rows in table.tables("matrices")},
        numbers={key: _index(numbers, key) for key in numbers},
        effect=_effect(table.table("effect"), scope, adjustable) if "effect" in table else None,
        lyapunov=_lyapunov(table, scope, model) if "function" in table or "at" in table else None,
        direction=_option(table, "direction", ("forward", "backward")),
        best=str(table.get("best", (str, int), "the name of a strategy", "")),
        by=_option(table, "by", ("objective", "icer")),
        samples=_samples(table),
        keys=_keys(table),
        remark=table.get("remark", bool, "true or false", False),
    )


def _option(table: Table, key: str, options: tuple[str, ...]) -> str:
    return table.member(key, table.text(key), "value", options) if key in table else ""


def _samples(table: Table) -> int:
    samples = table.get("samples", int, "a whole number", 0)
    if "samples" in table and samples < 20:
        raise table.error("samples", "expected the size of the paper's sample, which is at least 20")
    return samples


def _keys(claim: Table) -> tuple[str, ...]:
    """A table of printed items counts item by item, since a check may read only some of them."""
    keys = []
    for key in claim:
        itemised = key in ("formulas", "numbers", "matrices")
        keys += [f"{key}.{name}" for name in claim.table(key)] if itemised else [key]
    return tuple(keys)


def _matrix(rows: Table, scope: Scope, model: Model) -> dict[tuple[str, str], sp.Expr | None]:
    states = [x.name for x in model.states]
    entries = {}
    for key in rows:
        row = rows.table(key)
        for column in row:
            place = rows.member(key, key, "compartment", states), row.member(column, column, "compartment", states)
            entries[place] = None if row.entries[column] == "?" else row.expression(column, scope.meanings)
    return entries


def _effect(table: Table, scope: Scope, parameters: Collection[str]) -> Effect:
    table.only("vary", "levels", "watch", "direction")
    levels = table.numbers("levels")
    if len(set(levels)) < 2:
        raise table.error("levels", "expected at least two different values")
    return Effect(
        vary=table.member("vary", table.text("vary", None), "parameter", parameters),
        levels=tuple(sorted(levels)),
        watch=table.member("watch", table.text("watch", None), "name", scope.meanings),
        direction=table.member("direction", table.text("direction", None), "direction", ("up", "down", "none")),
    )
