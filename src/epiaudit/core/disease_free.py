"""The disease-free equilibrium (DFE).

With the infected compartments empty, the others settle at a root of their own equations. Where there are several
roots, as under logistic growth, the DFE is the one that a large population approaches.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import root

from epiaudit.core.algebra import blocks, factored, length, tidy
from epiaudit.core.compiled import vector_field
from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.flows import table
from epiaudit.core.integrator import integrate
from epiaudit.core.model import Equations, Model, Values
from epiaudit.core.normal_form import summands
from epiaudit.core.numeric import evaluate, evaluate_all
from epiaudit.core.terms import rows

_FOREVER = np.append(0, np.geomspace(1e-3, 1e10, 27))
_ASK = 'Declare it in a [dfe] table, for example S = 1000, or S = "N0" with N0 a parameter'


@dataclass(frozen=True)
class DiseaseFree:
    formulas: Equations  # for every compartment; one that has no closed form stands for itself
    implicit: Equations  # the equations that fix those without a closed form
    guess: tuple[float, ...]  # their values at the file's parameters

    def at(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """`values`, together with the size of each compartment. Arrays give arrays, with NaN where there is no DFE."""
        point, shape = dict(values), np.broadcast_shapes(*{getattr(value, "shape", ()) for value in values.values()})
        if self.implicit and not shape:
            point |= zip(map(str, self.implicit), _settle(self.implicit, values, self.guess), strict=True)
        elif self.implicit:
            found, columns = np.full((*shape, len(self.guess)), np.nan), np.broadcast_arrays(*values.values())
            for k, row in enumerate(np.transpose(columns).tolist()):
                with suppress(SolverError):
                    found[k] = _settle(self.implicit, dict(zip(values, row, strict=True)), self.guess)
            point |= zip(map(str, self.implicit), found.T, strict=True)
        sizes = evaluate_all(list(self.formulas.values()), point)
        return point | dict(zip(map(str, self.formulas), sizes if shape else sizes.tolist(), strict=True))


@lru_cache(maxsize=64)
def disease_free(model: Model) -> DiseaseFree:
    """A declared DFE gives way to the equations' own if it is no equilibrium, or only that one in numbers."""
    empty = dict.fromkeys(model.infected, sp.S.Zero)
    rest = {x: f.xreplace(empty) for x, f in model.rhs.items()}
    _require_no_spontaneous_infection(model, rest)
    declared = {x: value for x, value in model.declared_dfe.items() if x not in empty}
    flows = table(model, frozenset(model.infected))
    hosts = {x for flow in flows if flow.new for x in flow.term.drivers}
    filled = {f.target for f in flows if f.source in model.infected and f.target and rest[f.target] == 0} - hosts
    empty |= dict.fromkeys(model.counters | filled, sp.S.Zero)  # only disease fills them, as it does R in R' = g*I
    dfe = _solve(model, rest, empty | declared, bool(declared))
    if declared and residuals(model, dfe.at(model.values)):
        with suppress(PaperError):  # else the declared state stands, and the `dfe` check reports it
            dfe = _solve(model, rest, empty, False)
    else:
        numbers = [x for x, size in declared.items() if size.is_number and size != 0 and rest[x] != 0]
        for loose in [numbers, *([x] for x in numbers)] if numbers else ():
            with suppress(PaperError):
                kept = {x: size for x, size in declared.items() if x not in loose}
                solved = _solve(model, rest, empty | kept, False)
                ours, theirs = ([state.at(model.values)[x.name] for x in model.states] for state in (solved, dfe))
                if kept != declared and np.allclose(ours, theirs, rtol=1e-9, atol=0):
                    dfe, declared = solved, kept
    for name, size in dfe.at(model.values).items():
        if not np.isfinite(size):
            raise PaperError(f"dfe.{name}: is not a finite number at the file's values")
    return dfe


def residuals(model: Model, point: Values) -> dict[str, float]:
    """Substitute a state back: each rate of change that is not zero, relative to the flows that make it up."""
    empty = {x: sp.S.Zero for x in model.states if point[x.name] == 0}
    rates = {x.name: _net(f.xreplace(empty), point) for x, f in model.rhs.items() if x not in model.counters}
    return {name: rate for name, rate in rates.items() if rate != 0}


def _net(f: sp.Expr, point: Values) -> float:
    """The value of f, or zero if its summands cancel but for rounding."""
    sizes = evaluate_all(summands(f), point) if summands(f) else np.zeros(1)
    return 0.0 if abs(sizes.sum()) <= 1e-9 * np.abs(sizes).sum() < np.inf else float(sizes.sum())


def _require_no_spontaneous_infection(model: Model, rest: Equations) -> None:
    point = {**model.values, **{x.name: 0.1 + 0.01 * i for i, x in enumerate(model.states)}}
    for x in model.infected:
        if rate := _net(rest[x], point):
            sources = [y.name for y in model.uninfected if rest[x].has(y)]
            if np.isnan(rate):
                raise PaperError(f"equations.{x}: undefined when no one is infected (a division by zero)")
            hint = f". If one of {', '.join(sources)} transmits or relapses, add it to model.infected"
            raise PaperError(
                f"equations.{x}: not zero when every infected compartment is empty, so no state is free of disease"
                + (hint if sources else "")
            )


def _solve(model: Model, rest: Equations, known: Equations, declared: bool) -> DiseaseFree:
    system = {x: rest[x].xreplace(known) for x in model.states if x not in known}
    if declared:  # what a declaration leaves out is empty, if nothing fills it
        system, known = drop_empty(system, known, set(system))
    sizes = dict(zip(system, _attractor(system, model.values), strict=True))
    system, known = drop_empty(system, known, {x for x in system if sizes[x] == 0})
    gains = (term for x in model.infected for term in rows(model, frozenset(model.infected))[x] if term.size > 0)
    needs_hosts = [not term.drivers <= set(model.infected) for term in gains]
    pooled = any(flow.pool != 1 for flow in table(model, frozenset(model.infected)))
    if not system and not any(known.values()) and any(needs_hosts) and not pooled:
        raise PaperError(f"dfe: without births the population dies out, so there is no state to invade. {_ASK}")
    closed = _closed_form(system, {**model.values, **{x.name: size for x, size in sizes.items()}})
    if closed is not None:
        return DiseaseFree({x: {**known, **closed}[x] for x in model.states}, {}, ())
    return DiseaseFree({x: known.get(x, x) for x in model.states}, system, tuple(sizes[x] for x in system))


def drop_empty(system: Equations, known: Equations, empty: set[sp.Symbol]) -> tuple[dict, dict]:
    """Set to zero the largest part of `empty` that then stays zero, whatever the parameters."""
    while filled := {x for x in empty if system[x].xreplace(dict.fromkeys(empty, sp.S.Zero)) != 0}:
        empty = empty - filled
    zeros = dict.fromkeys(empty, sp.S.Zero)
    return {x: f.xreplace(zeros) for x, f in system.items() if x not in empty}, {**known, **zeros}


def _attractor(system: Equations, values: Values) -> list[float]:
    if not system:
        return []
    jacobian, found = vector_field(system).at(values)[1], []
    for size in (1e6, 1e12, 0.37, 1e-9):
        with suppress(SolverError, ArithmeticError, ValueError):
            sizes = _settle(system, values, (size,) * len(system))
            if _decay(jacobian(np.array(sizes))) > 1e-13:
                found.append(sizes)
        if found and (all(found[-1]) or size < 1):
            break
    if found:
        return max(found, key=lambda sizes: sum(size > 0 for size in sizes))
    raise PaperError(
        f"dfe: the equations of {', '.join(map(str, system))} do not fix a disease-free state at these values "
        f"(no births, births that only replace deaths, or growth without limit). {_ASK}"
    )


def _decay(jacobian: np.ndarray) -> float:
    """The slowest rate of return to an equilibrium, over the fastest in its block: 1e-16 is a zero eigenvalue."""
    parts = blocks(len(jacobian), zip(*np.nonzero(jacobian), strict=True))
    roots = [np.linalg.eigvals(jacobian[np.ix_(part, part)]) for part in parts]
    return min(-z.real.max() / (np.abs(z).max() or 1.0) for z in roots)


def _settle(system: Equations, values: Values, guess: tuple[float, ...]) -> list[float]:
    f, jacobian = vector_field(system).at(values)
    x = np.array(guess)
    slopes = jacobian(x)
    if np.array_equal(slopes, jacobian(0.37 * x)) and np.array_equal(slopes, jacobian(0 * x)):  # linear
        x = np.linalg.solve(slopes, -f(0 * x)) if _decay(slopes) > 1e-13 else np.nan * x
    else:
        slowest = np.abs(slopes.diagonal()[slopes.diagonal() != 0]).min(initial=1.0)
        x = root(f, integrate(system, values, guess, _FOREVER / slowest, rtol=1e-6)[-1], jac=jacobian, tol=1e-14).x
    for _ in range(len(x) + 1):  # an empty compartment comes back as noise, in which nothing balances
        moving = ~(np.abs(f(x)) <= 1e-10 * (np.abs(jacobian(x)) @ np.abs(x)))
        if not moving.any():
            return x.tolist()
        x[moving & (np.abs(x) <= 1e-9 * np.abs([*x, *guess]).max())] = 0.0
    raise SolverError("no disease-free equilibrium was found at these values; declare one in [dfe]")


def _closed_form(system: Equations, point: Values) -> dict | None:
    """Eliminate one unknown at a time, from the shortest equation that gives one. `point` chooses among roots."""
    left, solved = dict(system), dict[sp.Symbol, sp.Expr]()
    while left:
        order = sorted(left, key=lambda x: (len(left[x].free_symbols & system.keys()), length(left[x]), x.name))
        steps = ((x, _isolate(left[x], sorted(system, key=lambda y: (y != x, y.name)), point)) for x in order)
        used, step = next(((x, step) for x, step in steps if step), (None, None))
        if step is None:
            return None
        left = {x: f.xreplace(step) for x, f in left.items() if x != used}
        solved = {x: f.xreplace(step) for x, f in solved.items()} | step
    return {x: tidy(f) for x, f in solved.items()}


def _isolate(f: sp.Expr, unknowns: list[sp.Symbol], point: Values) -> dict | None:
    """Solve f = 0 for an unknown in which a factor of f is linear or, if it is alone there, quadratic or met once."""
    if length(f) > 200:
        return None
    factors = [g.as_base_exp()[0] for g in sp.Mul.make_args(sp.numer(factored(f)))]
    for g, x in product(factors, unknowns):
        if not g.has(x):
            continue
        alone, roots = len(g.free_symbols & set(unknowns)) == 1, []
        if g.is_polynomial(x) and not (slope := g.diff(x)).has(x):
            roots = [-g.xreplace({x: sp.S.Zero}) / slope]
        elif alone and g.is_polynomial(x) and sp.degree(g, x) == 2:
            a, b, c = (tidy(k) for k in sp.Poly(g, x).all_coeffs())
            roots = [(-b + sign * sp.sqrt(b**2 - 4 * a * c)) / (2 * a) for sign in (1, -1)]
        elif alone and g.count(x) == 1:
            with suppress(NotImplementedError):
                names = {n: sp.sign(n) * sp.Dummy(positive=True) for n in g.atoms(sp.Rational) if abs(n.p) > 2}
                back = {abs(name): abs(n) for n, name in names.items()}  # else exp(123*x) has 123 complex roots
                roots = [r.xreplace(back) for r in sp.solve(g.xreplace(names), x, simplify=False, check=False)]
        for formula in roots:
            elementary = not formula.has(sp.I) and formula.atoms(sp.Function) <= formula.atoms(sp.exp, sp.log)
            if elementary and np.isclose(evaluate(formula, point), point[x.name], rtol=1e-7, atol=0):
                return {x: formula}
    return None
