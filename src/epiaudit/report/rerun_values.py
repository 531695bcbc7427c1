"""The values that a notebook's own cells, or papermill, set before its chapter opens.

They are read from the source of the cells that have run. The namespace alone will not do: it also holds
IPython's names, such as `In`, and whatever the user's startup files define.
"""

import ast
import keyword
import re
from collections.abc import Collection, Iterable, Mapping, MutableMapping
from itertools import chain, takewhile
from typing import Any

_PLAIN = (str, int, float, list, dict, type(None))
_NOT_A_PARAMETER = re.compile(r"_+|__\w+__|PAPERMILL_(IN|OUT)PUT_PATH")

Cell = list[ast.stmt]


def flag_names(names: Collection[str]) -> dict[str, str]:
    """What each name is called after `-p`: itself, with _ after it if Python or the template has a use for it."""
    flags = {}
    for name in names:
        flag = name
        while keyword.iskeyword(flag) or flag == "paper" or (flag != name and flag in names):
            flag += "_"
        flags[name] = flag
    return flags


def given_values(namespace: MutableMapping[str, Any]) -> dict[str, Any]:
    """The plain data assigned before the first call, by name. `...` stands for "not set".

    A later call gives the same, unless a cell of parameters has just run again, as it does in a live notebook.
    Outside IPython, all the plain data in `namespace` counts.
    """
    cells = [_statements(source) for source in namespace.get("_ih", [])]  # IPython's history; this cell is the last
    if "_given" not in namespace:
        namespace["_given"] = _set_so_far(cells, namespace) if cells else dict(namespace)
    elif again := _set_just_now(cells, namespace):
        namespace["_given"] = again
    plain = {name: value for name, value in namespace["_given"].items() if isinstance(value, _PLAIN)}
    return {name: value for name, value in plain.items() if not _NOT_A_PARAMETER.fullmatch(name)}


def _set_so_far(cells: list[Cell], namespace: Mapping[str, Any]) -> dict[str, Any]:
    """By the earlier cells, and by this one up to the statement that opens the chapter."""
    this = list(takewhile(lambda statement: "globals()" not in ast.unparse(statement), cells[-1]))
    return _assigned([*cells[:-1], this], namespace)


def _set_just_now(cells: list[Cell], namespace: Mapping[str, Any]) -> dict[str, Any]:
    """By the cells of parameters that ran last, before this one."""
    latest_first = list(takewhile(_only_sets_values, reversed(cells[:-1])))
    return _assigned(reversed(latest_first), namespace)


def _statements(source: str) -> Cell:
    try:
        return ast.parse(source).body
    except SyntaxError:  # a cell that never ran
        return []


def _only_sets_values(cell: Cell) -> bool:
    """Imports, and assignments that read no other name."""
    kinds = (ast.Assign, ast.AnnAssign, ast.Import, ast.ImportFrom)
    names = (node for statement in cell for node in ast.walk(statement) if isinstance(node, ast.Name))
    return all(isinstance(s, kinds) for s in cell) and all(isinstance(name.ctx, ast.Store) for name in names)


def _assigned(cells: Iterable[Cell], namespace: Mapping[str, Any]) -> dict[str, Any]:
    """A literal is taken from the source, because a later import may have taken its name."""
    values: dict[str, Any] = {}
    for statement in chain.from_iterable(cells):
        for target, value in _assignments(statement):
            values |= {name: namespace.get(name, ...) for name in _names_in(target)}
            if isinstance(target, ast.Name) and isinstance(value, ast.Constant):
                values[target.id] = value.value
    return values


def _assignments(statement: ast.stmt) -> list[tuple[ast.expr, ast.expr]]:
    if isinstance(statement, ast.Assign):
        return [(target, statement.value) for target in statement.targets]
    if isinstance(statement, ast.AnnAssign) and statement.value is not None:
        return [(statement.target, statement.value)]
    return []


def _names_in(target: ast.expr) -> list[str]:
    return [node.id for node in ast.walk(target) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]
