"""Read what a claim assumes: the parameters that it has `fixed`, and the conditions that it is `given`."""

import re
from collections.abc import Collection

import sympy as sp

from epiaudit.core.equations import Scope
from epiaudit.core.model import Model
from epiaudit.core.table import Names, Table

R0 = sp.Symbol("the derived R0", positive=True)  # no name in a file can be this one
_RELATIONS = {"<": sp.Lt, "<=": sp.Le, "≤": sp.Le, ">": sp.Gt, ">=": sp.Ge, "≥": sp.Ge, "=": sp.Eq, "==": sp.Eq}


def read_fixed(table: Table, scope: Scope, model: Model, adjustable: Collection[str]) -> dict[str, sp.Expr]:
    """Each parameter is held at a number, or at a formula in the other parameters."""
    fixed = {}
    for key in table:
        name = table.member(key, key, "parameter", adjustable)
        value = table.expression(key, scope.meanings)
        if any(symbol.name == name or symbol.name not in model.values for symbol in value.free_symbols):
            raise table.error(key, "give a number, or a formula in the other parameters")
        if value.is_negative:
            raise table.error(key, "cannot be negative; signs belong in the equations")
        fixed[name] = value
    return fixed


def read_given(claim: Table, scope: Scope) -> dict[str, tuple[sp.Rel, ...]]:
    """Each text is a relation, or a chain such as 0 < a <= 1. R0 is the model's, unless the file has that name."""
    names = {"R0": R0, "R_0": R0, **scope.meanings}
    texts = claim.items("given")
    return {texts.text(key): _relations(texts, key, names) for key in texts}


def _relations(texts: Table, key: str, names: Names) -> tuple[sp.Rel, ...]:
    pieces = re.split(r"(<=|>=|==|[<>=≤≥])", texts.text(key))
    if len(pieces) < 3 or any(piece.endswith("!") for piece in pieces):
        raise texts.error(key, 'expected a condition with <, <=, =, >= or >, such as "b1/a1 > b2/a2"')
    sides = [Table({key: side}, texts.path).expression(key, names) for side in pieces[::2]]
    links = zip(sides, pieces[1::2], sides[1:], strict=False)
    return tuple(_RELATIONS[sign](left, right, evaluate=False) for left, sign, right in links)
