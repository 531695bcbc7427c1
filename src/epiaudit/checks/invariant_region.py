"""Can a total grow past its printed bound, for any parameter values? We try each corner of the boundary."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from epiaudit.checks.result import Result, verdict_of
from epiaudit.core.admissible import Columns, Point
from epiaudit.core.disease_free import disease_free
from epiaudit.core.numeric import evaluate, evaluate_all
from epiaudit.core.trials import at_trial, simplest, trial_columns
from epiaudit.paper.contents import Paper


@dataclass(frozen=True, kw_only=True)
class InvariantRegion(Result):
    trials: int
    outside: dict[str, tuple[float, float]]  # each total that starts above its bound: (start, bound)


def measure(paper: Paper, key: str) -> InvariantRegion:
    bounds = paper.claims[key].formulas
    columns = trial_columns(paper.model, paper.values, paper.values)
    corners = [(name, x) for name in bounds for x in paper.model.populations.get(name, ())]
    escapes = (_escape(paper, name, x, bounds[name], columns) for name, x in corners)
    witness = next(filter(None, escapes), None)
    return InvariantRegion(
        verdict=verdict_of(not witness),
        witness=witness,
        trials=len(next(iter(columns.values()))),
        outside=_starts_outside(paper, bounds),
    )


def _escape(paper: Paper, name: str, x: sp.Symbol, bound: sp.Expr, columns: Columns) -> Point | None:
    """Values at which the total grows, when all its members are in `x` and it is at its bound."""
    model, members = paper.model, paper.model.populations[name]
    others = {y: size for y, size in disease_free(model).formulas.items() if y not in members}
    corner = dict.fromkeys(model.states, sp.S.Zero) | {x: bound}
    flows = [term.xreplace(corner) for y in members for term in sp.Add.make_args(model.rhs[y].xreplace(others))]

    def growth(values: Mapping[str, Any]) -> np.ndarray:
        rates = evaluate_all(flows, values)
        net = rates.sum(axis=0)
        return np.where(net > 1e-9 * np.abs(rates).sum(axis=0), net, 0.0)

    growing = np.flatnonzero(growth(columns))
    if not growing.size:
        return None
    values = simplest(model, at_trial(columns, growing[0]), paper.values, lambda values: bool(growth(values)))
    return paper.changed(values) | {x.name: evaluate(bound, values), f"d{name}/dt": float(growth(values))}


def _starts_outside(paper: Paper, bounds: Mapping[str, sp.Expr]) -> dict[str, tuple[float, float]]:
    if paper.unvalued or not paper.initial:
        return {}
    found = {}
    for name, bound in bounds.items():
        start = sum(paper.initial[x.name] for x in paper.model.populations.get(name, ()))
        limit = evaluate(bound, paper.values)
        if start > limit:
            found[name] = start, limit
    return found
