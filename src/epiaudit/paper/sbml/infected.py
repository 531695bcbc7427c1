"""Propose the infected compartments: those on a cycle of gains that passes through a contact, and those that feed it.

Killer cells and antibodies multiply by contact too, but they live off the infection, and are left out.
Names decide only what the equations cannot: a dead-end host, or a pathogen whose equation is that of a prey.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from epiaudit.core.model import Equations
from epiaudit.paper.sbml.gains import Gain, States, closure, find_rates

_SAYS_INFECTED = re.compile(r"(?i)(?<!un)(?<!non)(?<!non[- _])infect|expos")
_LETTER_I = re.compile(r"^I(?:[a-z]?\d*|_\w*)$")
_LETTER_E = re.compile(r"^E(?:[a-z]?\d*|_\w*)$")  # the exposed, or effector cells
_SAYS_PATHOGEN = re.compile(r"(?i)vir(us|ion|al)|pathogen|parasit|bacteri|antigen")
_SAYS_DEFENCE = re.compile(
    r"(?i)immun(e|ity)|antibod|killer|effector|cytotox|cytokine|interferon|phagocyt|macrophage|neutrophil|predator"
    r"|(?<![a-z])(CTL[pes]?|NK|CD8|IFN|Ig[AGM])(?![a-z])"
)
Loops = Mapping[sp.Symbol, States]  # for each compartment, those that it feeds and is fed by


@dataclass(frozen=True)
class Sounds:
    """The compartments whose ids or labels sound like each thing."""

    surely_infected: States
    infected: States
    pathogen: States
    defence: States


def likely_infected(rhs: Equations, gains: list[Gain], labels: Mapping[str, str]) -> States:
    sounds = _sounds(rhs, labels)
    loops = _loops(rhs, gains)
    born = closure(set(), lambda found: (gain.target for gain in gains if gain.needs <= found))
    cycles = _cycles(gains, loops, born, sounds)
    core = set().union(*(loops[gain.target] for gain in _infections(cycles, loops, sounds.infected, born)))
    attackers = _attackers(rhs, core) - sounds.surely_infected
    dead_ends = {x for x in sounds.infected - born - attackers if rhs[x].has(x)}  # else it only keeps count
    susceptible = {gain.donor for gain in gains if gain.is_contact} - core
    return closure(core or dead_ends, lambda found: _joining(found, gains, susceptible, dead_ends))


def _sounds(rhs: Equations, labels: Mapping[str, str]) -> Sounds:
    def matching(pattern: re.Pattern[str]) -> States:
        return {x for x in rhs if pattern.search(x.name) or pattern.search(labels[x.name])}

    defence = matching(_SAYS_DEFENCE) - matching(_SAYS_INFECTED)
    surely = (matching(_SAYS_INFECTED) | matching(_LETTER_I)) - defence
    return Sounds(surely, surely | (matching(_LETTER_E) - defence), matching(_SAYS_PATHOGEN) - defence, defence)


def _loops(rhs: Equations, gains: list[Gain]) -> Loops:
    links = [(carrier, gain.target) for gain in gains for carrier in gain.carriers]
    return {x: set(members) for members in strongly_connected_components((list(rhs), links)) for x in members}


def _cycles(gains: list[Gain], loops: Loops, born: States, sounds: Sounds) -> list[Gain]:
    """The gains that close a loop, but for the loops of a defence."""
    closing = [gain for gain in gains if gain.carriers & loops[gain.target]]
    closing = [gain for gain in closing if not loops[gain.target] <= sounds.defence]
    named = sounds.surely_infected | sounds.pathogen
    spreading = [gain.target for gain in closing if gain.is_contact or gain.target in named]
    infections = set().union(*map(loops.__getitem__, spreading)) - (born - named)
    return _prefer(closing, lambda gain: not _is_defence(loops[gain.target], gains, infections, sounds))


def _is_defence(loop: States, gains: list[Gain], infections: States, sounds: Sounds) -> bool:
    """It grows only on meeting another infection, and the infected do not move into it, as into a quarantine."""
    contacts = [gain for gain in gains if gain.is_contact and gain.target in loop]
    if not contacts or loop & sounds.surely_infected:
        return False
    lives_off_others = all(gain.needs & (infections - loop) for gain in contacts)
    takes_them_in = any(gain.whole and gain.target not in gain.needs for gain in contacts)
    return lives_off_others and (bool(loop & sounds.defence) or not takes_them_in)


def _infections(cycles: list[Gain], loops: Loops, named: States, born: States) -> list[Gain]:
    """Of the gains that close a cycle, those that look most like an infection."""
    contacts = [gain for gain in cycles if gain.is_contact]
    found = contacts or _prefer(cycles, lambda gain: gain.donor is None or gain.target in named)
    found = _prefer(found, lambda gain: gain.target not in born)
    if not contacts:
        return found
    return _prefer(found, lambda gain: gain.whole or bool(loops[gain.target] & named))


def _prefer(gains: list[Gain], wanted: Callable[[Gain], bool]) -> list[Gain]:
    return list(filter(wanted, gains)) or gains


def _attackers(rhs: Equations, infected: States) -> States:
    """Those on meeting whom the infected are lost."""
    fatal = [rate for rate in find_rates(rhs) if infected.intersection(rate.losers)]
    return {x for rate in fatal for x in rate.needs} - infected


def _joining(found: States, gains: list[Gain], susceptible: States, dead_ends: States) -> Iterator[sp.Symbol]:
    """Those that feed the infected `found` so far, and the dead ends that only they fill."""
    unexplained = [gain for gain in gains if not gain.needs & found]
    for gain in unexplained:
        if gain.target in found:
            yield from gain.carriers - susceptible
    filled = {gain.target for gain in gains} - {gain.target for gain in unexplained}
    yield from dead_ends & filled
