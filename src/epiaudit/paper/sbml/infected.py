"""Propose the infected compartments: those on a cycle of gains that passes through a contact, and those that feed it.

Names only add the infected who infect no one, such as a dead-end host, or stand in where no cycle is found.
"""

import re
from collections.abc import Callable, Iterator, Mapping

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from epiaudit.core.model import Equations
from epiaudit.paper.sbml.gains import Gain, States, closure

_SOUNDS_INFECTED = re.compile(r"^[EI](?:[a-z]?\d*|_\w*)$|(?i:(?<!un)(?<!non)infect|expos)")
Loops = Mapping[sp.Symbol, States]  # for each compartment, those that it feeds and is fed by


def likely_infected(rhs: Equations, gains: list[Gain], labels: Mapping[str, str]) -> States:
    named = _sounding(_SOUNDS_INFECTED, rhs, labels)
    born = closure(set(), lambda found: (gain.target for gain in gains if gain.needs <= found))
    loops = _loops(rhs, gains)
    core = {x for gain in _infections(gains, loops, named, born) for x in loops[gain.target]}
    dead_ends = {x for x in named - born if rhs[x].has(x)}  # one that never empties only keeps count
    susceptible = {gain.donor for gain in gains if gain.is_contact} - core
    return closure(core or dead_ends, lambda found: _joining(found, gains, susceptible, dead_ends))


def _sounding(pattern: re.Pattern[str], rhs: Equations, labels: Mapping[str, str]) -> States:
    return {x for x in rhs if pattern.search(x.name) or pattern.search(labels[x.name])}


def _loops(rhs: Equations, gains: list[Gain]) -> Loops:
    links = [(carrier, gain.target) for gain in gains for carrier in gain.carriers]
    return {x: set(members) for members in strongly_connected_components((list(rhs), links)) for x in members}


def _infections(gains: list[Gain], loops: Loops, named: States, born: States) -> list[Gain]:
    """Of the gains that close a cycle, those that look most like an infection."""
    cycles = [gain for gain in gains if gain.carriers & loops[gain.target]]
    contacts = [gain for gain in cycles if gain.is_contact]
    found = contacts or _prefer(cycles, lambda gain: gain.donor is None or gain.target in named)
    found = _prefer(found, lambda gain: gain.target not in born)
    return _prefer(found, lambda gain: gain.whole) if contacts else found


def _prefer(gains: list[Gain], wanted: Callable[[Gain], bool]) -> list[Gain]:
    return list(filter(wanted, gains)) or gains


def _joining(found: States, gains: list[Gain], susceptible: States, dead_ends: States) -> Iterator[sp.Symbol]:
    """Those that feed the infected `found` so far, and the dead ends that only they fill."""
    unexplained = [gain for gain in gains if not gain.needs & found]
    for gain in unexplained:
        if gain.target in found:
            yield from gain.carriers - susceptible
    filled = {gain.target for gain in gains} - {gain.target for gain in unexplained}
    yield from dead_ends & filled
