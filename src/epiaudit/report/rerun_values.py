"""The values that a notebook's own cells, or papermill, set before a page of the auditor's opens.

They are read from the source of the cells that have run. The namespace alone will not do: it also holds
IPython's names, such as `In`, and whatever the user's startup files define.
"""

import ast
import keyword
import re
from collections.abc import Collection, Iterable, Mapping, MutableMapping
from itertools import chain, takewhile
from numbers import Number
from typing import Any

import sympy as sp

from epiaudit.core.errors import PaperError
from epiaudit.core.tokens import canonical

_PLAIN = (str, Number, list, dict, type(None))
_NOT_A_PARAMETER = re.compile(r"_+|__\w+__|PAPERMILL_(IN|OUT)PUT_PATH")

Cell = list[ast.stmt]


def flag_names(names: Collection[str]) -> dict[str, str]:
    """What each name is called after `-p`: as Python spells it, with _ after it if that name has another use."""
    flags: dict[str, str] = {}
    for name in dict.fromkeys(names):
        flag = _identifier(name)
        while keyword.iskeyword(flag) or flag in ("paper", *flags.values()) or (flag != name and flag in names):
            flag += "_"
        flags[name] = flag
    return flags


def _identifier(name: str) -> str:
    """β₁ is β1. Any other character that Python refuses in a name becomes _."""
    plain = "".join(c if f"_{c}".isidentifier() else "_" for c in canonical(name))
    return plain if plain.isidentifier() else f"_{plain}"


def given_values(namespace: MutableMapping[str, Any]) -> dict[str, Any]:
    """The plain data assigned before the first call, by name. `...` stands for "not set".

    A later call gives the same, unless a cell of parameters has just run again, as it does in a live notebook.
    Outside IPython, all the plain data in `namespace` counts.
    """
    cells = _history(namespace)
    if "_given" not in namespace:
        namespace["_given"] = _assigned(cells, namespace) if cells else dict(namespace)
    elif again := _set_just_now(cells, namespace):
        namespace["_given"] = again
    plain = {name: value for name, value in namespace["_given"].items() if isinstance(value, _PLAIN)}
    return {name: _as_typed(value) for name, value in plain.items() if not _NOT_A_PARAMETER.fullmatch(name)}


def latest_values(namespace: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    """What each of a paper's own names holds, whichever cell assigned it last, and however. `...` is "not set"."""
    found = {name: value for name, value in _assigned(_history(namespace), namespace).items() if name in names}
    for name, value in found.items():
        if value is not ... and not isinstance(_as_typed(value), _PLAIN):
            remedy = f"Give it a number, or write `{name} = ...` for the paper's own"
            raise PaperError(f"{name} is a value of the paper, but holds a {type(value).__name__}. {remedy}")
    return {name: _as_typed(value) for name, value in found.items()}


def _as_typed(value: Any) -> Any:
    """A number of NumPy's or SymPy's, a Fraction or a Decimal, as text that the paper file would take."""
    is_other_number = isinstance(value, Number) or (isinstance(value, sp.Expr) and value.is_number)
    if type(value) in (bool, int, float) or not is_other_number:
        return value
    return int(str(value)) if str(value).isdigit() else str(value)


def _history(namespace: Mapping[str, Any]) -> list[Cell]:
    """The cells that have run in IPython; of this one, the statements before the one that opens the chapter."""
    cells = [_statements(source) for source in namespace.get("_ih", [])]
    if cells:
        cells[-1] = list(takewhile(lambda statement: "globals()" not in ast.unparse(statement), cells[-1]))
    return cells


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
        values |= {name: namespace.get(name, ...) for name in _names_set(statement)}
        match statement:
            case ast.Assign([ast.Name(name)], ast.Constant(literal)) if not isinstance(namespace.get(name), _PLAIN):
                values[name] = literal if name in namespace else ...
    return values


def _names_set(node: ast.AST) -> list[str]:
    """At the top level, in a loop or under a condition too; but a function or a comprehension has its own names."""
    if isinstance(node, ast.Name):
        return [node.id] if isinstance(node.ctx, ast.Store) else []
    if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Lambda | ast.comprehension):
        return []
    return [name for child in ast.iter_child_nodes(node) for name in _names_set(child)]
