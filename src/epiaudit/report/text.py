"""Numbers, formulas and lists as plain text. An expression between backticks is shown as mathematics on a page."""

import math
import re
from collections.abc import Iterable, Mapping

import sympy as sp
from sympy.printing.latex import greek_letters_set

from epiaudit.core.expressions import to_text
from epiaudit.core.model import rounded


def maths(expr: sp.Expr | str) -> str:
    return f"`{expr if isinstance(expr, str) else to_text(expr)}`"


def number(value: float, digits: int = 4) -> str:
    if not math.isfinite(value):
        return "undefined"
    whole = 10 ** (digits - 1) <= abs(rounded(value, digits)) < 1e10
    return f"{value:,.0f}" if whole else f"{value + 0.0:.{digits}g}"


def percent(share: float) -> str:
    """Two digits, and none of a solver's noise."""
    size = 100 * abs(share)
    return "under 0.001%" if size < 0.001 else f"{size:.0f}%" if size >= 9.95 else f"{size:.2g}%"


def settings(values: Mapping[str, float]) -> str:
    return ", ".join(f"{named(name)} = {value:.7g}" for name, value in values.items())


def named(name: str) -> str:
    """A parameter as mathematics; the horizon, or a choice such as visible_gap, as words."""
    words = re.fullmatch(r"horizon|[a-z]{3,}(_[a-z]{3,})+", name) and name.partition("_")[0] not in greek_letters_set
    return name.replace("_", " ") if words else f"`{name}`"


def listing(items: Iterable[object]) -> str:
    words = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
