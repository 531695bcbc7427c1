"""The values that a notebook's own cells, or papermill, set before its chapter opens.

They are read from the source of the cells that have run. The namespace alone will not do: it also holds
IPython's names, such as `In`, and whatever the user's startup files define.
"""

import ast
import keyword
import re
from collections.abc import Iterable, Mapping, MutableMapping
from itertools import takewhile
from typing import Any

_PLAIN = (str, int, float, list, dict, type(None))
_NOT_A_PARAMETER = re.compile(r"_+|__\w+__|PAPERMILL_(IN|OUT)PUT_PATH")


def given_values(namespace: MutableMapping[str, Any]) -> dict[str, Any]:
    """The plain data assigned before the first call, by name. `...` stands for "not set", and `lambda_` for `lambda`.

    A later call gives the same, unless a cell of parameters has just run again, as it does in a live notebook.
    Outside IPython, all the plain data in `namespace` counts.
    """
    cells = [_statements(source) for source in namespace.get("_ih", [])]  # IPython's history; this cell is the last
    if "_given" not in namespace and cells:
        cells[-1] = list(takewhile(lambda statement: "globals()" not in ast.unparse(statement), cells[-1]))
        namespace["_given"] = _assigned(cells, namespace)
    elif "_given" not in namespace:
        namespace["_given"] = dict(namespace)
    elif again := _assigned(reversed(list(takewhile(_only_sets_values, reversed(cells[:-1])))), namespace):
        namespace["_given"] = again
    return {
        name[:-1] if name.endswith("_") and keyword.iskeyword(name[:-1]) else name: value
        for name, value in namespace["_given"].items()
        if isinstance(value, _PLAIN) and not _NOT_A_PARAMETER.fullmatch(name)
    }


def _statements(source: str) -> list[ast.stmt]:
    try:
        return ast.parse(source).body
    except SyntaxError:  # a cell that never ran
        return []


def _only_sets_values(cell: list[ast.stmt]) -> bool:
    """Imports, and assignments that read no other name."""
    kinds = (ast.Assign, ast.AnnAssign, ast.Import, ast.ImportFrom)
    names = (node for statement in cell for node in ast.walk(statement) if isinstance(node, ast.Name))
    return all(isinstance(s, kinds) for s in cell) and all(isinstance(name.ctx, ast.Store) for name in names)


def _assigned(cells: Iterable[list[ast.stmt]], namespace: Mapping[str, Any]) -> dict[str, Any]:
    """A literal is taken from the source, because a later import may have taken its name."""
    values: dict[str, Any] = {}
    for statement in (statement for cell in cells for statement in cell):
        if not isinstance(statement, ast.Assign | ast.AnnAssign) or statement.value is None:
            continue
        for target in statement.targets if isinstance(statement, ast.Assign) else [statement.target]:
            names = [n.id for n in ast.walk(target) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
            values |= {name: namespace.get(name, ...) for name in names}
            if isinstance(target, ast.Name) and isinstance(statement.value, ast.Constant):
                values[target.id] = statement.value.value
    return values
