"""Compare printed with derived: numbers within their rounding, formulas over the whole parameter space."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import sympy as sp

from epiaudit.core.admissible import Point, conditioned
from epiaudit.core.algebra import symbols, uncancelled
from epiaudit.core.disease_free import disease_free
from epiaudit.core.model import Model
from epiaudit.core.normal_form import abbreviated, summands
from epiaudit.core.numeric import evaluate_all, precisely
from epiaudit.core.trials import at_trial, simplest, trial_columns
from epiaudit.paper.contents import Indices, Paper


@dataclass(frozen=True)
class Difference:
    """A printed formula that is not the derived one."""

    name: str
    printed: sp.Expr
    derived: sp.Expr
    witness: Point


def rounds_to(printed: Decimal, value: float, place: int | None = None) -> bool:
    """Is `value` within half a unit of the last printed digit? Ten-digit arithmetic may add 2 parts in 10^9."""
    unit = 10.0 ** (last_place(printed) if place is None else place)
    return bool(abs(float(printed) - value) <= unit / 2 + 2e-9 * abs(value))


def last_place(printed: Decimal) -> int:
    """The power of ten of the last printed digit."""
    return int(printed.as_tuple().exponent)


def table_places(printed: Indices) -> dict[str, int]:
    """The place to which each number of a table is read.

    A bare integer, such as an index of 1, is read to as many decimals as the table's coarsest other entry, and to
    one at least: it stands for 1.0, not for anything from 0.5 to 1.5.
    """
    places = {name: last_place(entry) for name, entry in printed.items() if isinstance(entry, Decimal)}
    coarsest = max((place for place in places.values() if place < 0), default=-1)
    return {name: place or coarsest for name, place in places.items()}


def disagreements(printed: Indices, computed: Mapping[str, float]) -> list[str]:
    """The entries of a table that the computed values do not round to, or do not have the sign of."""
    places = table_places(printed)

    def agrees(name: str) -> bool:
        entry, value = printed[name], computed[name]
        if isinstance(entry, str):
            return value > 1e-12 if entry == "+" else value < -1e-12
        return rounds_to(entry, value, places[name])

    return [name for name in printed if not agrees(name)]


def find_witness(paper: Paper, printed: sp.Expr, derived: sp.Expr) -> Point | None:
    """Values at which two formulas differ, with what each gives; None if they agree everywhere tried."""
    if printed == derived:
        return None
    names = sorted({*map(str, symbols(printed) | symbols(derived)), *conditioned(paper.model)})
    columns = trial_columns(paper.model, paper.values, names)
    theirs, ours = evaluate_all([printed, derived], columns).reshape(2, -1)
    suspects = np.flatnonzero(np.isfinite(ours) & ~np.isclose(theirs, ours, rtol=1e-9, atol=0))

    def differ(point: Point) -> bool:
        """In 60 digits, since rounding error must accuse no one."""
        x, y, scale = precisely([printed, derived, uncancelled(printed) + uncancelled(derived)], point)
        return bool(y.is_real and (not x.is_real or abs(x - y) > 1e-10 * abs(y) + 1e-14 * scale))

    point = next(filter(differ, (at_trial(columns, k) for k in suspects[:20])), None)
    if point is None:
        return None
    point = simplest(paper.model, point, at_trial(columns, 0), differ)
    x, y = evaluate_all([printed, derived], point).tolist()
    return {name: point[name] for name in names} | {"printed": x, "derived": y}


def difference(paper: Paper, name: str, printed: sp.Expr, derived: sp.Expr) -> Difference | None:
    witness = find_witness(paper, printed, derived)
    return Difference(name, printed, derived, witness) if witness else None


def at_dfe(paper: Paper, expr: sp.Expr) -> sp.Expr:
    return expr.xreplace(disease_free(paper.model).formulas)


def same(paper: Paper, a: sp.Expr, b: sp.Expr) -> bool:
    """Are two formulas equal at the disease-free state, for all parameter values?"""
    return find_witness(paper, at_dfe(paper, a), at_dfe(paper, b)) is None


def differing_terms(printed: sp.Expr, derived: sp.Expr, model: Model | None = None) -> tuple[sp.Expr, sp.Expr]:
    """What is left of each once the terms that they share are taken away; given the model, in its abbreviations."""
    a, b = (set(sp.Add.make_args(sp.Add(*summands(expr)))) for expr in (printed, derived))
    theirs, ours = sp.Add(*(a - b)), sp.Add(*(b - a))
    if model:
        return abbreviated(model, theirs), abbreviated(model, ours)
    return sp.factor_terms(theirs), sp.factor_terms(ours)
