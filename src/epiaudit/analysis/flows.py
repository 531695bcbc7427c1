"""The transfers between compartments, read off the equations."""

from dataclasses import dataclass

import sympy as sp

from epiaudit.analysis.algebra import is_loss, terms
from epiaudit.model import Equations, Model


@dataclass(frozen=True)
class Flow:
    source: sp.Symbol
    target: sp.Symbol
    rate: sp.Expr  # per member of the source, where the flow is proportional to it
    leaves: bool  # the source loses what the target gains


def whole_shares(expr: sp.Expr) -> list[sp.Expr]:
    """The terms of `expr`, in which a share such as (1 - p) stays whole."""
    return terms(expr, lambda bracket, _: not bracket.as_coeff_add()[0])


def as_written(model: Model, parts: Equations) -> dict[sp.Symbol, sp.Expr]:
    """Parts of the equations, in the file's own abbreviations where those add up to them."""
    found = {}
    for x, part in parts.items():
        wanted = set(terms(part))
        written = sp.Add(*(t for t in whole_shares(model.equations[x]) if set(terms(model.write_out(t))) <= wanted))
        found[x] = written if set(terms(model.write_out(written))) == wanted else part
    return found


def flows(model: Model) -> list[Flow]:
    states = set(model.states)
    rates = {d: e for d, e in model.definitions.items() if e.is_Add and not e.free_symbols & states}
    found = {x: whole_shares(f.xreplace(rates)) for x, f in model.equations.items()}
    losses = {x: [-term for term in found[x] if is_loss(term)] for x in model.states}
    total: dict[tuple[sp.Symbol, sp.Symbol, bool], sp.Expr] = {}
    for target in model.states:
        for gain in (term for term in found[target] if not is_loss(term)):
            others = [x for x in model.states if x != target]
            factors = [x for x in others if x in sp.Mul.make_args(gain)]
            donors = [x for x in others if gain in losses[x]]
            donors += [x for x in factors if any(loss.free_symbols <= gain.free_symbols for loss in losses[x])]
            for source in (donors or factors)[:1]:
                key = source, target, bool(donors)
                total[key] = total.get(key, sp.S.Zero) + (gain / source if source in factors else gain)
    return [Flow(source, target, rate, leaves) for (source, target, leaves), rate in total.items()]
