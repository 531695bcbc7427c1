"""The disease-free equilibrium (DFE).

With the infected compartments empty, the others settle at a root of their own equations. Where there are several
roots, as under logistic growth, the DFE is the one that a large population approaches.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
import sympy as sp
from scipy.optimize import root

from epiaudit.analysis.algebra import factored, is_loss, length, terms, tidy
from epiaudit.analysis.numeric import evaluate, evaluate_all
from epiaudit.analysis.simulation import integrate, vector_field
from epiaudit.errors import PaperError, SolverError
from epiaudit.model import Equations, Model, Values

_FOREVER = np.append(0, np.geomspace(1e-3, 1e10, 27))
_ASK = 'Declare it in a [dfe] table, for example S = 1000, or S = "N0" with N0 a parameter'


@dataclass(frozen=True)
class DiseaseFree:
    formulas: Equations  # for every compartment; one that has no closed form stands for itself
    implicit: Equations  # the equations that fix those without a closed form
    guess: tuple[float, ...]  # their values at the file's parameters

    def at(self, values: Values) -> dict[str, float]:
        """`values`, together with the size of each compartment."""
        point = dict(values)
        if self.implicit:
            point |= zip(map(str, self.implicit), _settle(self.implicit, values, self.guess), strict=True)
        sizes = evaluate_all(list(self.formulas.values()), point)
        return point | dict(zip(map(str, self.formulas), sizes.tolist(), strict=True))


@lru_cache(maxsize=64)
def disease_free(model: Model) -> DiseaseFree:
    """Solve for the DFE. A declared value is kept unless it is no equilibrium and the equations give one."""
    empty = dict.fromkeys(model.infected, sp.S.Zero)
    rest = {x: f.xreplace(empty) for x, f in model.rhs.items()}
    _require_no_spontaneous_infection(model, rest)
    declared = {x: value for x, value in model.declared_dfe.items() if x not in empty}
    empty |= dict.fromkeys(model.counters, sp.S.Zero)
    dfe = _solve(model, rest, empty | declared, bool(declared))
    if declared and residuals(model, dfe.at(model.values)):
        with suppress(PaperError):  # else the declared state stands, and the `dfe` check reports it
            dfe = _solve(model, rest, empty, False)
    for name, size in dfe.at(model.values).items():
        if not np.isfinite(size):
            raise PaperError(f"dfe.{name}: is not a finite number at the file's values")
    return dfe


def residuals(model: Model, point: Values) -> dict[str, float]:
    """Substitute a state back: each rate of change that is not zero, relative to the flows that make it up."""
    empty = {x: sp.S.Zero for x in model.states if point[x.name] == 0}
    found = {}
    for x, f in model.rhs.items():
        if x not in model.counters and (flows := terms(f.xreplace(empty))):
            sizes = evaluate_all(flows, point)
            if not abs(sizes.sum()) <= 1e-9 * np.abs(sizes).sum():
                found[x.name] = float(sizes.sum())
    return found


def _require_no_spontaneous_infection(model: Model, rest: Equations) -> None:
    point = {**model.values, **{x.name: 0.1 + 0.01 * i for i, x in enumerate(model.states)}}
    for x in model.infected:
        if rest[x] != 0 and (rate := evaluate(rest[x], point)) != 0 and not abs(rate) < 1e-14:
            sources = [y.name for y in model.uninfected if rest[x].has(y)]
            if np.isnan(rate):
                raise PaperError(f"equations.{x}: undefined when no one is infected (a division by zero)")
            raise PaperError(
                f"equations.{x}: not zero when every infected compartment is empty, so no state is free of disease"
                + (
                    f". If one of {', '.join(sources)} transmits or relapses, add it to model.infected"
                    if sources
                    else ""
                )
            )


def _solve(model: Model, rest: Equations, known: Equations, declared: bool) -> DiseaseFree:
    system = {x: rest[x].xreplace(known) for x in model.states if x not in known}
    if declared:  # what a declaration leaves out is empty, if nothing fills it
        system, known = drop_empty(system, known, set(system))
    sizes = dict(zip(system, _attractor(system, model.values), strict=True))
    floor = 1e-12 * max([1.0, *sizes.values()])
    system, known = drop_empty(system, known, {x for x in system if abs(sizes[x]) < floor})
    gains = (term for x in model.infected for term in terms(model.rhs[x]) if not is_loss(term))
    if not system and not any(known.values()) and any(set(model.uninfected) & set(term.args) for term in gains):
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
    jacobian = vector_field(system).at(values)[1]
    found = []
    for size in (1e6, 1e12, 1.0):
        with suppress(SolverError, ArithmeticError, ValueError):
            end = integrate(system, values, [size] * len(system), _FOREVER, rtol=1e-6)[-1]
            rates = np.abs(np.linalg.eigvals(jacobian(end)))
            if rates.min() > 1e-13 * rates.max():
                found.append(_settle(system, values, tuple(end)))
    if found:
        return max(found, key=lambda sizes: sum(size > 1e-9 for size in sizes))
    raise PaperError(
        f"dfe: the equations of {', '.join(map(str, system))} do not fix a disease-free state at these values "
        f"(no births, births that only replace deaths, or growth without limit). {_ASK}"
    )


def _settle(system: Equations, values: Values, guess: tuple[float, ...]) -> list[float]:
    f, jacobian = vector_field(system).at(values)
    start = integrate(system, values, guess, _FOREVER, rtol=1e-6)[-1]
    x = root(f, start, jac=jacobian, tol=1e-14).x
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
        elif alone and (sp.degree(g, x) == 2 if g.is_polynomial(x) else g.count(x) == 1):
            with suppress(NotImplementedError):
                roots = sp.solve(g, x, simplify=False, check=False)
        for formula in roots:
            elementary = not formula.has(sp.I) and formula.atoms(sp.Function) <= formula.atoms(sp.exp, sp.log)
            if elementary and np.isclose(evaluate(formula, point), point[x.name], rtol=1e-7, atol=0):
                return {x: formula}
    return None
