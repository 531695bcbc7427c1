"""Propose what SBML does not say: which compartments are infected, and the disease-free state of a closed population.

Both read the equations at the file's values, multiplied out. A term in two or more compartments is a contact; the
compartment that loses it is the donor, and the others are carriers.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from epiaudit.core.errors import SolverError
from epiaudit.core.integrator import integrate
from epiaudit.core.model import Equations
from epiaudit.core.terms import zeros

States = set[sp.Symbol]
Sizes = Mapping[sp.Symbol, float]
_SOUNDS_INFECTED = re.compile(r"^[EI](?:[a-z]?\d*|_\w*)$|(?i:(?<!un)(?<!non)infect|expos)")


@dataclass(frozen=True)
class Gain:
    target: sp.Symbol
    needs: frozenset[sp.Symbol]  # it is zero if any of these is empty
    donor: sp.Symbol | None
    whole: bool  # the donor loses what the others gain, as in an infection and unlike predation

    @property
    def carriers(self) -> frozenset[sp.Symbol]:
        return self.needs - {self.donor} or self.needs


def find_gains(rhs: Equations, initial: Sizes) -> list[Gain]:
    table: dict[sp.Expr, dict[sp.Symbol, float]] = {}
    for x, f in rhs.items():
        for shape, size in _multiplied_out(f).as_coefficients_dict().items():
            table.setdefault(shape, {})[x] = float(size)
    states = frozenset(rhs)
    needs = {
        shape: frozenset(x for factor in sp.Mul.make_args(shape) for x in zeros(factor, states)) for shape in table
    }
    counters = rhs.keys() - sp.Tuple(*rhs.values()).free_symbols
    fed = {x for shape, sizes in table.items() for x, size in sizes.items() if size > 0 and needs[shape] - {x}}
    gains = []
    for shape, sizes in table.items():
        donors = [x for x in rhs if x in needs[shape] and sizes.get(x, 0) < 0]
        donor = max(donors, key=lambda x: (x not in fed, initial.get(x, 0)), default=None)  # cells, not virus
        gained, lost = sum(size for x, size in sizes.items() if size > 0 and x not in counters), -sizes.get(donor, 0)
        for x in (x for x, size in sizes.items() if size > 0):
            # A gain that only lessens a loss by contact, as M does in -b*S*I*(1 - M), is none.
            if not any(len(needs[s]) > 1 and needs[s] < needs[shape] and table[s].get(x, 0) < 0 for s in table):
                moved = sizes[x] + gained if x in counters else sizes[x] if len(needs[shape]) == 1 else 0
                gives = donor if moved <= lost * (1 + 1e-9) else None  # else it is shed, or only counted
                gains.append(Gain(x, needs[shape], gives, abs(gained - lost) <= 1e-9 * lost))
    return gains


def propose_infected(rhs: Equations, gains: list[Gain], labels: Mapping[str, str]) -> States:
    """The compartments on a cycle of gains that passes through a contact, and those that feed them.

    Names only add the infected who infect no one, such as a dead-end host, or stand in where no cycle is found.
    """
    named = {x for x in rhs if _SOUNDS_INFECTED.search(x.name) or _SOUNDS_INFECTED.search(labels.get(x.name, ""))}
    born = _grow(set(), lambda found: (g.target for g in gains if g.needs <= found))
    links = [(x, g.target) for g in gains for x in g.carriers]
    loop = {x: set(members) for members in strongly_connected_components((list(rhs), links)) for x in members}
    cycles = [g for g in gains if g.carriers & loop[g.target]]
    contacts = [g for g in cycles if len(g.needs) > 1]
    cycles = contacts or [g for g in cycles if g.donor is None or g.target in named] or cycles
    cycles = [g for g in cycles if g.target not in born] or cycles
    cycles = [g for g in cycles if g.whole and contacts] or cycles
    core = {x for g in cycles for x in loop[g.target]}
    decaying = {x for x in named - born if rhs[x].has(x)}
    susceptible = {g.donor for g in gains if len(g.needs) > 1} - core

    def joined(found: States) -> Iterable[sp.Symbol]:
        unexplained = [g for g in gains if not g.needs & found]
        yield from (x for g in unexplained if g.target in found for x in g.carriers - susceptible)
        yield from (decaying & {g.target for g in gains}) - {g.target for g in unexplained}

    return _grow(core or decaying, joined)


def propose_dfe(rhs: Equations, gains: list[Gain], infected: States, initial: Sizes) -> dict[sp.Symbol, float]:
    """Return everyone who is or was infected to the susceptibles, and let that state settle without infection.

    The answer holds only the compartments whose end depends on their start; the equations fix the others.
    """
    exposed = {g.donor for g in gains if g.donor and len(g.needs) > 1 and g.carriers & infected} - infected
    recovered = {g.target for g in gains} - {g.target for g in gains if not g.needs & infected}
    susceptible = exposed - recovered or exposed

    def onward(found: States) -> Iterable[sp.Symbol]:
        return (g.target for g in gains if g.donor in found and g.target not in susceptible)

    start = {x: 0.0 if x in recovered - susceptible else size for x, size in initial.items()}
    infections = [g for g in gains if g.needs & infected]
    after = {s: _grow({g.target for g in infections if g.donor == s}, onward) for s in susceptible}
    for x in _grow(infected.union(*after.values()), onward) - susceptible:
        start[x], homes = 0.0, [s for s in susceptible if x in after[s] and initial[s]]
        for s in homes:
            start[s] += initial[x] * initial[s] / sum(initial[home] for home in homes)
    used = sp.Tuple(*rhs.values()).free_symbols - infected
    system = {x: f.xreplace(dict.fromkeys(infected, sp.S.Zero)) for x, f in rhs.items() if x in used}
    if not system or sp.Tuple(*system.values()).has(sp.nan, sp.zoo):
        return {}
    first, times = np.array([start[x] for x in system]), np.append(0, np.geomspace(1e-3, 1e8, 23))
    scale = first.max() or 1.0
    try:
        run, other = (integrate(system, {}, y, times, rtol=1e-10) for y in (first, 1.5 * first + 0.01 * scale))
    except (SolverError, ArithmeticError, ValueError):
        return {}  # growth without limit, which `check` reports
    end = np.where(np.isclose(run[-1], first, rtol=1e-7, atol=0), first, run[-1])
    end[end < 1e-10 * scale] = 0
    if not np.allclose(run[-2], run[-1], rtol=1e-6, atol=1e-10 * scale):
        return {}
    moved = ~np.isclose(other[-1], end, rtol=1e-4, atol=1e-10 * scale)
    left_open = {x: float(size) for x, size, differs in zip(system, end, moved, strict=True) if differs}
    return {x: size for x, size in left_open.items() if size or x in susceptible} or left_open


def _grow(found: States, more: Callable[[States], Iterable[sp.Symbol]]) -> States:
    while new := set(more(found)) - found:
        found = found | new
    return found


def _multiplied_out(expr: sp.Expr) -> sp.Expr:
    """Denominators and functions stay whole, but 1 - exp(-u) is taken as u."""
    if expr.is_Add:
        if expr.has(sp.exp) and expr.xreplace(dict.fromkeys(expr.free_symbols, sp.S.Zero)).is_zero:
            expr = expr.xreplace({e: 1 + e.exp for e in expr.atoms(sp.exp) if e in expr.as_coefficients_dict()})
        return sp.Add(*map(_multiplied_out, sp.Add.make_args(expr)))
    sums = [factor for factor in sp.Mul.make_args(expr) if factor.is_Add]
    if not sums or math.prod(len(total.args) for total in sums) > 500:
        return expr
    first = max(sums, key=lambda total: total.has(sp.Pow))  # so that N cancels in N*(I/N + A/N)
    return sp.Add(*(_multiplied_out(expr / first * term) for term in sp.Add.make_args(_multiplied_out(first))))
