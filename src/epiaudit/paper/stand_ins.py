"""Values for a file that gives none, so that its formulas can still be compared. No result is reported at them."""

import zlib
from collections.abc import Mapping
from decimal import Decimal

import numpy as np
import sympy as sp

from epiaudit.core.errors import PaperError
from epiaudit.core.numeric import evaluate
from epiaudit.core.tokens import canonical, is_name, tokenize
from epiaudit.paper.equations import by_compartment, read_scope
from epiaudit.paper.table import Table

# By what a parameter does to a small healthy population. Births outweigh deaths, and three shares fit in 1.
_SIZES = {1: Decimal("0.2"), 0: Decimal("0.04"), -1: Decimal("0.005")}


def with_stand_ins(root: Table, given: Mapping) -> tuple[Table, tuple[str, ...]]:
    """The file with a stand-in for each "?", and their names. Without [parameters], every other name is one."""
    entries = dict(root.table("parameters").entries) or dict.fromkeys(_undeclared(root), "?")
    tables = {name: entry if isinstance(entry, dict) else {"value": entry} for name, entry in entries.items()}
    unvalued = [name for name, table in tables.items() if table.get("value") == "?"]
    for name, role in _roles(Table({**root.entries, "parameters": entries}), unvalued).items():
        distinct = 1 + Decimal(zlib.crc32(name.encode()) % 997) / 2000
        entries[name] = {**tables[name], "value": _SIZES[role] * distinct}
    return Table({**root.entries, "parameters": entries}), tuple(name for name in unvalued if name not in given)


def _roles(root: Table, names: list[str]) -> dict[str, int]:
    """1 for each parameter that makes a small population without infection grow faster, -1 for slower, else 0."""
    if not names:
        return {}
    scope, infected = read_scope(root), root.table("model").texts("infected")
    states = [scope.symbols[canonical(name)] for name in root.table("equations")]
    healthy = [x for x in states if canonical(x.name) not in map(canonical, infected)]
    rhs = by_compartment(root.table("equations"), scope.meanings, states)
    point = {s.name: 0.1 for s in scope.symbols.values()} | {x.name: 1e-3 if x in healthy else 0.0 for x in states}
    nudged = dict(zip(names, 0.1 + 0.01 * np.eye(len(names) + 1), strict=False))  # each in turn, and then none
    *raised, usual = evaluate(sp.Add(*(rhs[x] for x in healthy)), point | nudged) * np.ones(len(names) + 1)
    return {
        name: int(rate > usual + 1e-13) - int(rate < usual - 1e-13) for name, rate in zip(names, raised, strict=True)
    }


def _undeclared(root: Table) -> list[str]:
    tables = [root.table(name) for name in ("equations", "definitions", "dfe")]
    taken = {canonical(key) for table in tables for key in table} | {"t"}
    found: dict[str, str] = {}
    for text in (str(text) for table in tables for text in table.entries.values()):
        try:
            tokens = tokenize(text)
        except PaperError:  # reported, with its key, when the expression is read
            continue
        for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
            if is_name(token) and canonical(token) not in taken and following not in ("(", "[", "{"):
                found.setdefault(canonical(token), token)
    return list(found.values())
