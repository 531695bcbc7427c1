"""The value of a control that is not in use: the one that gives the model's own equations. It need not be 0."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, product

import sympy as sp

from epiaudit.core.model import Equations

MOST_CANDIDATES = 256


@dataclass(frozen=True)
class Idle:
    values: Mapping[sp.Symbol, sp.Expr]  # numbers, or formulas in the parameters
    differing: tuple[sp.Symbol, ...]  # compartments whose equations differ from the model's even so


def idle_controls(own: Equations, controlled: Equations, controls: tuple[sp.Symbol, ...]) -> Idle:
    """Solve controlled = own for the controls, at every state. If nothing does, take what comes nearest."""
    constant = {u: u for u in controls if sp.Tuple(*own.values()).has(u)}  # a parameter of the model, at its value
    unknown = [u for u in controls if u not in constant]
    excess = {x: controlled[x] - own[x] for x in own if controlled[x] != own[x]}

    def differing(values: Mapping[sp.Symbol, sp.Expr]) -> tuple[sp.Symbol, ...]:
        return tuple(x for x, f in excess.items() if not vanishes(f.xreplace(values)))

    nearest = dict.fromkeys(unknown, sp.S.Zero)
    if differing(nearest):
        candidates = _candidates(list(excess.values()), unknown, list(own))
        nearest = min(candidates, key=lambda values: len(differing(values)))
    return Idle({u: (constant | nearest)[u] for u in controls}, differing(nearest))


def vanishes(expr: sp.Expr) -> bool:
    """Is it zero, to 30 digits, at two points in general position?"""
    symbols = sorted(expr.free_symbols, key=str)
    points = [{s: sp.Float(sp.prime(i + k), 50) ** -0.5 for i, s in enumerate(symbols, 1)} for k in (0, 7)]
    sizes = [abs(expr.xreplace(point).evalf(50)) for point in points]
    return all(size.is_finite and size < 1e-30 for size in sizes)


def _candidates(excess: list[sp.Expr], controls: list[sp.Symbol], states: list[sp.Symbol]) -> Iterator[dict]:
    """Each control at 0, at 1, or at a value that cancels some term in which it stands alone."""
    factors = [factor for f in excess for factor in _factors(f, states)]
    options = []
    for u in controls:
        without_others = {v: sp.S.Zero for v in controls if v != u}
        roots = [_linear_root(factor.xreplace(without_others), u) for factor in factors]
        options.append(dict.fromkeys([sp.S.Zero, sp.S.One, *roots]))
    for choice in islice(product(*options), MOST_CANDIDATES):
        yield dict(zip(controls, choice, strict=True))


def _factors(f: sp.Expr, states: list[sp.Symbol]) -> list[sp.Expr]:
    """The factor of each product of compartments."""
    found: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand(f)):
        factor, shape = term.as_independent(*states, as_Add=False)
        found[shape] = found.get(shape, 0) + factor
    return list(found.values())


def _linear_root(expr: sp.Expr, u: sp.Symbol) -> sp.Expr:
    """0 if `expr` is not linear in `u`."""
    slope = expr.diff(u)
    return sp.S.Zero if slope == 0 or slope.has(u) else sp.cancel(u - expr / slope)
