"""Values for a file that gives none, so that its formulas can still be compared. No result is reported at them."""

import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from itertools import pairwise

import numpy as np
import sympy as sp

from epiaudit.core.equations import by_compartment
from epiaudit.core.errors import PaperError
from epiaudit.core.numeric import evaluate
from epiaudit.core.table import Table
from epiaudit.core.tokens import canonical, is_name, tokenize
from epiaudit.paper.equations import read_scope

# By what a parameter does to a small healthy population. Births outweigh deaths, and three shares fit in 1.
_SIZES = {1: Decimal("0.2"), 0: Decimal("0.04"), -1: Decimal("0.005")}


def with_stand_ins(root: Table, given: Mapping) -> tuple[Table, tuple[str, ...]]:
    """The file with a stand-in for each "?", and their names. Without [parameters], every other name is one."""
    entries = dict(root.table("parameters").entries) or dict.fromkeys(_undeclared(root), "?")
    tables = {name: entry if isinstance(entry, dict) else {"value": entry} for name, entry in entries.items()}
    unvalued = [name for name, table in tables.items() if table.get("value") == "?"]
    if unvalued:
        effects = _effects_on_growth(Table({**root.entries, "parameters": entries}), unvalued)
        for name, effect in zip(unvalued, effects, strict=True):
            distinct = 1 + Decimal(zlib.crc32(name.encode()) % 997) / 2000
            entries[name] = {**tables[name], "value": _SIZES[effect] * distinct}
    still_unvalued = tuple(name for name in unvalued if name not in given)
    return Table({**root.entries, "parameters": entries}), still_unvalued


def _effects_on_growth(root: Table, names: list[str]) -> list[int]:
    """1 for each parameter that makes a small population without infection grow faster, -1 for slower, else 0."""
    growth, point = _healthy_growth(root)
    runs = len(names) + 1  # with each raised in turn, and then none
    nudged = dict(zip(names, 0.1 + 0.01 * np.eye(runs), strict=False))
    *raised, usual = evaluate(growth, point | nudged) * np.ones(runs)
    return [int(rate > usual + 1e-13) - int(rate < usual - 1e-13) for rate in raised]


def _healthy_growth(root: Table) -> tuple[sp.Expr, dict[str, float]]:
    """The sum of the equations of the uninfected, and a point at which they are few and no one is infected."""
    scope = read_scope(root)
    infected = set(map(canonical, root.table("model").texts("infected")))
    states = [scope.symbols[canonical(name)] for name in root.table("equations")]
    healthy = [x for x in states if canonical(x.name) not in infected]
    rhs = by_compartment(root.table("equations"), scope.meanings, states)
    point = dict.fromkeys(map(str, scope.symbols.values()), 0.1)
    point |= dict.fromkeys(map(str, states), 0.0)
    point |= dict.fromkeys(map(str, healthy), 1e-3)
    return sp.Add(*(rhs[x] for x in healthy)), point


def _undeclared(root: Table) -> list[str]:
    """The names in the model and in its control problem that are not a compartment, a definition or a control."""
    tables = [root.table(name) for name in ("equations", "definitions", "dfe")]
    taken = {canonical(key) for table in tables for key in table} | {"t"}
    in_model = _names_in(text for table in tables for text in table.entries.values())
    control = root.table("control")
    controls = set(map(canonical, control.table("bounds")))
    in_control = _names_in(_control_formulas(control))
    found = {key: name for key, name in in_control.items() if key not in controls and key not in in_model}
    return [name for key, name in (in_model | found).items() if key not in taken]


def _control_formulas(control: Table) -> Iterator[object]:
    yield from (control.entries.get(key, "") for key in ("cost", "benefit", "terminal"))
    yield from control.table("equations").entries.values()
    for name in control.table("bounds"):
        yield from control.table("bounds").items(name).entries.values()


def _names_in(texts: Iterable[object]) -> dict[str, str]:
    """As first spelt, by their canonical spelling. One that is followed by a bracket is a function's."""
    found: dict[str, str] = {}
    for text in texts:
        with suppress(PaperError):  # reported, with its key, when the expression is read
            for token, after in pairwise([*tokenize(str(text)), ""]):
                if is_name(token) and after not in ("(", "[", "{"):
                    found.setdefault(canonical(token), token)
    return found
