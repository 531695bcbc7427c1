"""The table of flows: who moves where, and at what rate. For the SEI model:

    source   target   rate    new infection
    S        E        b*S*I   yes
    E        I        k*E
    -        S        L
    S        -        m*S                     and likewise m*E and g*I

`table` makes it in three steps.

1. It sets aside the infections that have no matching loss: those of a pool (see `pools`), and infected births.
2. It matches each other gain with a loss of the same shape, as far as that loss reaches (see `transfers`). What is
   left over has one end only: births, deaths, shedding, counts.
3. It marks the new infections (`_infects`). A gain of an infected compartment is one if it comes from someone
   uninfected, or is an infected birth. Progression, relapse, movement, tracing and shedding are not.

These are rules of thumb. Another choice of new infections gives another R0, with the same threshold if both choices
meet the hypotheses of the method.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

from epiaudit.core.algebra import blocks, symbols
from epiaudit.core.model import Model, Values
from epiaudit.core.numeric import evaluate
from epiaudit.core.pools import carries_infection, find_pool
from epiaudit.core.terms import Rows, States, Term, rows, shares
from epiaudit.core.transfers import End, match

Holders = dict[Term, set[sp.Symbol]]  # the compartments whose equations hold each term


@dataclass(frozen=True)
class Flow:
    """One arrow of the model's diagram."""

    source: sp.Symbol | None  # who loses it; None for a birth
    target: sp.Symbol | None  # who gains it; None for a death
    term: Term  # without a target, its formula is the whole loss, but its `size` is only the part that no one gains
    new: bool = False  # a new infection
    pool: sp.Expr = sp.S.One  # its susceptibles, such as N - I - R, where they have no equation

    @property
    def rate(self) -> sp.Expr:
        return self.term.coefficient * self.term.shape * self.pool

    @property
    def is_transfer(self) -> bool:
        return self.source is not None and self.target is not None


def flows(model: Model) -> tuple[Flow, ...]:
    """Every flow of the model."""
    return table(model, frozenset(model.infected))


@lru_cache(maxsize=64)
def table(model: Model, infected: States) -> tuple[Flow, ...]:
    """As `flows`, with a choice of who counts as `infected`: only the invader, say, where two diseases meet."""
    equations = rows(model, infected)
    holders = _holders(equations)
    infections: list[Flow] = []
    gains, losses, relief = list[End](), list[End](), list[Flow]()
    for x in sorted(equations, key=lambda x: x.name):
        own = equations[x]
        if x in infected:
            found, own = _infections_without_source(x, equations, holders, infected)
            infections += found
        own = shares(own)
        for term in own:
            if term.size < 0:
                losses.append(End(x, -term))
            elif _relieves_crowding(x, term, own):
                relief.append(Flow(x, None, -term))
            else:
                gains.append(End(x, term))
    arrivals, departures = _matched(model, gains, losses, infected)
    return (*_with_new_marked(infections, arrivals, frozenset(equations), infected), *departures, *relief)


def transfer_groups(model: Model) -> list[tuple[sp.Symbol, ...]]:
    """The compartments, in groups that pass members among themselves."""
    return linked(model, [(flow.source, flow.target) for flow in flows(model) if flow.is_transfer])


def linked(model: Model, links: Iterable[Collection[sp.Symbol]]) -> list[tuple[sp.Symbol, ...]]:
    """The connected parts of the compartments, where each link joins those in it."""
    index = {x: i for i, x in enumerate(model.states)}
    pairs = []
    for link in links:
        joined = [index[x] for x in link if x in index]
        for i in joined:
            pairs += [(i, joined[0]), (joined[0], i)]
    return [tuple(model.states[i] for i in part) for part in sorted(blocks(len(index), pairs))]


def new_infections(model: Model, infected: Collection[sp.Symbol], point: Values) -> dict[sp.Symbol, sp.Expr]:
    """The new infections in each of `infected`, near the equilibrium `point` at which they are all empty."""
    every = table(model, frozenset(infected))
    new: dict[sp.Symbol | None, list[Flow]] = {}
    for flow in every:
        if flow.new and _has_susceptibles(flow, point):
            new.setdefault(flow.target, []).append(flow)
    rates = {x: [flow.rate for flow in new[x]] for x in model.states if x in new}
    for flow in every:
        infections = new.get(flow.source, [])
        if _undoes_infection(flow, infections) or any(_crowds_out(model, flow, birth) for birth in infections):
            rates[flow.source].append(-flow.rate)
    return {x: sp.Add(*parts) for x, parts in rates.items()}


def _has_susceptibles(flow: Flow, point: Values) -> bool:
    """A pool that is negative at the equilibrium is none: that is crowding, past a capacity."""
    return flow.pool == 1 or evaluate(flow.pool, point) >= 0


def _undoes_infection(loss: Flow, infections: list[Flow]) -> bool:
    """Is this loss a part of one rate of infection, as u*S*I is of (b - u)*S*I?"""
    alike = [flow for flow in infections if flow.term.shape == loss.term.shape]
    if not alike or not loss.term.size > 0:
        return False
    if loss.source not in loss.term.drivers:
        return True
    return loss.is_transfer and any(flow.source == loss.target and flow.term.size > loss.term.size for flow in alike)


def _crowds_out(model: Model, loss: Flow, birth: Flow) -> bool:
    """Is this loss surely a part of the infected births, as b*I*N/K is of b*I*(1 - N/K)?

    It is if it has their rate, or the share that is born infected, or if it does not take the compartment's members.
    """
    if not _may_crowd_out(loss, birth):
        return False
    rates, shared = birth.term.multipliers, birth.term.multipliers & loss.term.multipliers
    has_their_rate = bool(rates) and shared == rates
    has_their_share = any(p.name in model.fractions for p in shared)
    return has_their_rate or has_their_share or loss.source not in loss.term.drivers


def _may_crowd_out(loss: Flow, birth: Flow) -> bool:
    """Does a compartment gain new infections from nowhere, and lose their shape times a density to nowhere?"""
    if loss.target or birth.source or birth.pool != 1 or loss.source != birth.target or not loss.term.size > 0:
        return False
    density = loss.term.shape / birth.term.shape
    above, below = sp.fraction(density)
    return birth.term.drivers <= loss.term.drivers and bool(symbols(above)) and below not in birth.term.drivers


def in_doubt(model: Model) -> list[Flow]:
    """The losses to crowding that may be deaths, and so part of V, or infected births forgone, and so part of F.

    In I' = b*I - c*S*I - m*I nothing tells which c*S*I is. It is taken for deaths.
    """
    births = [flow for flow in flows(model) if flow.new and not flow.source]
    found = []
    for loss in flows(model):
        rivals = [birth for birth in births if _may_crowd_out(loss, birth)]
        if any(_crowds_out(model, loss, birth) for birth in rivals):
            continue
        if any(not symbols(loss.term.shape / birth.term.shape).isdisjoint(model.uninfected) for birth in rivals):
            found.append(loss)
    return found


def _holders(equations: Rows) -> Holders:
    found: Holders = {}
    for x, own in equations.items():
        for term in own:
            found.setdefault(term, set()).add(x)
    return found


def _infections_without_source(
    x: sp.Symbol, equations: Rows, holders: Holders, infected: States
) -> tuple[list[Flow], list[Term]]:
    """The infections of pools and the infected births in the equation of x, and its other terms."""
    found, own = [], equations[x]
    while pool := find_pool(x, own, equations, holders, infected):
        found.append(Flow(None, x, pool.force, new=True, pool=pool.susceptibles))
        own = [term for term in own if term not in pool.terms]
    births = [term for term in own if _is_infected_birth(term, equations, holders, infected)]
    found += [Flow(None, x, term, new=True) for term in births]
    return found, [term for term in own if term not in births]


def _is_infected_birth(term: Term, equations: Rows, holders: Holders, infected: States) -> bool:
    """Is it a gain p*b*I that the births of the uninfected lack? A transfer leaves its own source instead."""
    if not (term.size > 0 and term.drivers and term.drivers <= infected):
        return False
    exits = _exits(term, equations)
    if exits and not term.parameters:
        return False
    for host in holders.get(-term, set()) - infected:
        healthy = [other for other in equations[host] if other.drivers.isdisjoint(infected)]
        healthy_rates = frozenset().union(*(other.parameters for other in healthy))
        if all(loss.parameters <= healthy_rates for loss in exits):
            return True
    return False


def _exits(gain: Term, equations: Rows) -> list[Term]:
    """The losses of its drivers of which `gain` could be a share."""
    alike = [term for y in gain.drivers for term in equations[y] if term.shape == gain.shape]
    return [term for term in alike if term.size < 0 and term.related(gain)]


def _relieves_crowding(x: sp.Symbol, gain: Term, own: list[Term]) -> bool:
    """Is this a gain c*x*y beside a gain c*x^2? Both come from c*x*(x + y), an effect of density and no transfer."""
    return x in gain.drivers and any(gain.with_shape(gain.shape * x / y) in own for y in gain.drivers - {x})


def _matched(model: Model, gains: list[End], losses: list[End], infected: States) -> tuple[list[Flow], list[Flow]]:
    """The gains, each with its source if it has one, and what is left of the losses."""
    sources, left = match(model, gains, losses, infected)
    arrivals = [Flow(source, x, term) for source, (x, term) in zip(sources, gains, strict=True)]
    remains = zip(losses, left, strict=True)
    return arrivals, [Flow(x, None, replace(term, size=size)) for (x, term), size in remains if size > 0]


def _with_new_marked(infections: list[Flow], arrivals: list[Flow], states: States, infected: States) -> list[Flow]:
    """`infections`, and `arrivals` with the new infections among them marked.

    A model may hold S constant and write its incidence as b*I. So if no flow is a new infection, and just one infected
    compartment has such gains without a source, they are taken for the new infections.
    """
    hosts = {flow.target for flow in infections} | {flow.target for flow in arrivals if flow.source}
    found = infections + [replace(flow, new=_infects(flow, states, infected, hosts)) for flow in arrivals]
    if any(flow.new for flow in found):
        return found
    unexplained = [flow for flow in found if _is_unexplained(flow, infected)]
    if len({flow.target for flow in unexplained}) == 1:
        return [replace(flow, new=flow in unexplained) for flow in found]
    return found


def _is_unexplained(flow: Flow, infected: States) -> bool:
    return flow.target in infected and not flow.source and bool(flow.term.drivers & infected)


def _infects(flow: Flow, states: States, infected: States, hosts: Collection[sp.Symbol | None]) -> bool:
    """Is this gain a new infection? `hosts` are the compartments that someone enters, unlike a reservoir.

    A transfer is one if its source is uninfected. A gain without a source is one if it needs someone uninfected, as
    b*S*I does; if it is a birth among hosts; or if it is no polynomial and looks like an incidence, as b*I/(1 + a*I)
    does in the equation of I. Any other is shedding, as x*I is into water.
    """
    x, shape = flow.target, flow.term.shape
    if x not in infected or not carries_infection(shape, infected):
        return False
    if flow.source:
        return flow.source not in infected
    if flow.term.drivers - infected:
        return True
    if shape == x:  # a birth among hosts; growth in a reservoir is left in V
        return x in hosts
    several = len(symbols(sp.numer(shape)) & states) > 1
    return not shape.is_polynomial() and (several or x in symbols(shape))
