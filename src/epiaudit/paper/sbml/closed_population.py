"""Propose the disease-free state of a closed population, which its equations leave open."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from epiaudit.core.errors import SolverError
from epiaudit.core.integrator import integrate
from epiaudit.core.model import Equations
from epiaudit.paper.sbml.gains import Gain, Sizes, States, closure

TIMES = np.append(0, np.geomspace(1e-3, 1e8, 23))


def open_sizes(rhs: Equations, gains: list[Gain], infected: States, initial: Sizes) -> dict[sp.Symbol, float]:
    """Return everyone who is or was infected to the susceptibles, and let that state settle without infection.

    The answer holds only the compartments whose end depends on their start; the equations fix the others.
    """
    only_after_infection = _filled_only_by(infected, gains)
    at_risk = {gain.donor for gain in gains if gain.donor and gain.is_contact and gain.carriers & infected} - infected
    susceptible = at_risk - only_after_infection or at_risk
    start = dict(initial) | dict.fromkeys(only_after_infection - susceptible, 0.0)
    for x, homes in _homes(gains, infected, susceptible).items():
        start[x] = 0.0
        _share_out(initial[x], {home: initial[home] for home in homes}, start)
    sizes = _ends_that_depend_on_start(_without_infection(rhs, infected), start)
    return {x: size for x, size in sizes.items() if size or x in susceptible} or sizes


def _filled_only_by(infected: States, gains: list[Gain]) -> States:
    return {gain.target for gain in gains} - {gain.target for gain in gains if not gain.needs & infected}


def _homes(gains: list[Gain], infected: States, susceptible: States) -> dict[sp.Symbol, States]:
    """For each compartment of those who are or were infected, the susceptible ones that they came from."""

    def onward(found: States) -> Iterator[sp.Symbol]:
        return (gain.target for gain in gains if gain.donor in found and gain.target not in susceptible)

    homes: dict[sp.Symbol, States] = {x: set() for x in closure(infected, onward)}
    for home in susceptible:
        entered = {gain.target for gain in gains if gain.donor == home and gain.needs & infected}
        for x in closure(entered, onward):
            homes.setdefault(x, set()).add(home)
    return {x: found for x, found in homes.items() if x not in susceptible}


def _share_out(amount: float, weights: Sizes, sizes: dict[sp.Symbol, float]) -> None:
    for x, weight in weights.items():
        if weight:
            sizes[x] += amount * weight / sum(weights.values())


def _without_infection(rhs: Equations, infected: States) -> Equations:
    """The equations of the uninfected, but for those that only keep count."""
    used = sp.Tuple(*rhs.values()).free_symbols - infected
    empty = dict.fromkeys(infected, sp.S.Zero)
    return {x: f.xreplace(empty) for x, f in rhs.items() if x in used}


def _ends_that_depend_on_start(system: Equations, start: Sizes) -> dict[sp.Symbol, float]:
    """Run from `start`, and from a larger state. Nothing is returned if the run does not settle."""
    if not system or sp.Tuple(*system.values()).has(sp.nan, sp.zoo):
        return {}
    first = np.array([start[x] for x in system])
    scale = first.max() or 1.0
    negligible = 1e-10 * scale
    try:
        run = integrate(system, {}, first, TIMES, rtol=1e-10)
        larger = integrate(system, {}, 1.5 * first + 0.01 * scale, TIMES, rtol=1e-10)
    except (SolverError, ArithmeticError, ValueError):
        return {}  # growth without limit, which `check` reports
    if not np.allclose(run[-2], run[-1], rtol=1e-6, atol=negligible):
        return {}
    unmoved = np.isclose(run[-1], first, rtol=1e-7, atol=0)
    end = np.where(unmoved, first, run[-1])
    end[end < negligible] = 0
    differs = ~np.isclose(larger[-1], end, rtol=1e-4, atol=negligible)
    return {x: float(end[i]) for i, x in enumerate(system) if differs[i]}
