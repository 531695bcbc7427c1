"""The table of flows: who moves where, and at what rate.

In the normal form, each gain is matched with a loss of the same shape, as far as that loss reaches. What is left over
has one end only: births, deaths, shedding, counts. A gain of an infected compartment is a new infection if it comes
from someone uninfected, or is an infected birth. Progression, relapse, movement, tracing and shedding are not.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product

import sympy as sp

from epiaudit.core.model import Model, Values
from epiaudit.core.normal_form import symbols
from epiaudit.core.numeric import evaluate
from epiaudit.core.terms import States, Term, rows, shares

KINDS = ("equal", "foreign", "share", "value")
Rows = dict[sp.Symbol, list[Term]]


@dataclass(frozen=True)
class Flow:
    source: sp.Symbol | None  # who loses it
    target: sp.Symbol | None  # who gains it
    term: Term  # the size of a loss is what arrives nowhere
    new: bool = False  # a new infection
    pool: sp.Expr = sp.S.One  # its susceptibles, such as N - I - R, where they have no equation

    @cached_property
    def rate(self) -> sp.Expr:
        return self.term.coefficient * self.term.shape * self.pool


def new_infections(model: Model, infected: Collection[sp.Symbol], point: Values) -> dict[sp.Symbol, sp.Expr]:
    """The new infections in each of `infected`, near the equilibrium `point` at which they are all empty."""
    found: dict[sp.Symbol, list[sp.Expr]] = {}
    flows = table(model, frozenset(infected))
    new = [f for f in flows if f.new and (f.pool == 1 or evaluate(f.pool, point) >= 0)]  # else crowding, past capacity
    for flow in new:
        found.setdefault(flow.target, []).append(flow.rate)
    for back in (f for f in flows if f.source in found and f.term.size > 0):  # (b - u)*S*I is one rate of infection
        ahead = [f for f in new if f.target == back.source and f.term.shape == back.term.shape]
        returns = back.target and any(f.source == back.target and f.term.size > back.term.size for f in ahead)
        if returns or (ahead and back.source not in back.term.drivers):
            found[back.source].append(-back.rate)
    return {x: sp.Add(*found[x]) for x in model.states if x in found}


@lru_cache(maxsize=256)
def table(model: Model, infected: States) -> tuple[Flow, ...]:
    """Every flow. `infected` is the model's, or the carriers of one disease where another is endemic."""
    every = rows(model, infected)
    found, gains, losses, relief = (list[Flow]() for _ in range(4))
    holders: dict[Term, set[sp.Symbol]] = {}
    for x, own in every.items():
        for term in own:
            holders.setdefault(term, set()).add(x)
    for x in sorted(every, key=str):
        own = every[x]
        while x in infected and (pooled := next(_pools(x, own, every, holders, infected), None)):
            found.append(pooled[0])
            own = [term for term in own if term not in pooled[1]]
        born = [t for t in own if x in infected and t.size > 0 and _withheld(t, every, holders, infected)]
        found += [Flow(None, x, term, new=True) for term in born]
        for term in (own := shares([term for term in own if term not in born])):
            others = term.drivers - {x} if x in term.drivers else ()
            if term.size > 0 and any(replace(term, shape=term.shape * x / y) in own for y in others):
                relief.append(Flow(x, None, -term))  # everyone causes it alike: it is part of a rate of crowding
            else:
                gains += [Flow(None, x, term)] if term.size > 0 else []
                losses += [Flow(x, None, -term)] if term.size < 0 else []
    gains, losses = _matched(model, gains, losses, infected)
    hosted = {flow.target for flow in (*found, *gains) if flow.source or flow.new}
    found += [replace(flow, new=_infects(flow, every, infected, hosted)) for flow in gains]
    unexplained = [f for f in found if f.target in infected and not f.source and f.term.drivers & infected]
    if not any(flow.new for flow in found) and len({flow.target for flow in unexplained}) == 1:
        found = [replace(flow, new=flow in unexplained) for flow in found]  # b*I, with S taken as constant
    return (*found, *losses, *relief)


def _pools(
    x: sp.Symbol, own: list[Term], every: Rows, holders: dict[Term, set[sp.Symbol]], infected: States
) -> Iterator[tuple[Flow, list[Term]]]:
    """Infections of susceptibles that have no equation, b*I*(N - I - R), known by the loss b*I^2 and the gain b*N*I."""
    common = frozenset.intersection(*(term.rates for term in own)) if own else frozenset()
    losses = [t for t in own if t.size < 0 and not t.shape.is_Symbol and -t not in holders]
    for loss, y in ((t, y) for t in losses for y in sorted(t.drivers & infected, key=str)):
        force, rates = loss.shape / y, loss.factors - common
        if y not in loss.shape.as_powers_dict() or not _carries(force, infected):
            continue
        for gain in (t for t in own if t.size > 0 and rates <= t.rates):
            total = gain.shape / force
            if total != 1 and (total not in every or total in infected):
                continue
            if total != 1 and any(t.shape == gain.shape and t.size < 0 for t in every[total]):
                continue  # an ordinary contact, since that compartment loses it
            if gain.factors - common:
                fits = -gain not in holders and (bool(rates) or gain.number == -loss.number)
            else:  # numbers for rates: a loss that others cause alike is crowding
                fits = force == x or not any(replace(loss, shape=x * h) in own for h in every if h not in infected)
            if fits:
                inside = [t for t in own if t.shape / force in every and -t not in holders and rates <= t.rates]
                inside = [t for t in inside if rates or not t.factors - common]
                inside += [t for t in own if t.shape == force and (t == gain or (rates and rates <= t.rates))]
                used = list(dict.fromkeys([gain, loss, *inside]))
                pool = sp.factor_terms(sp.Add(*(t.coefficient * t.shape / force for t in used)) / gain.coefficient)
                yield Flow(None, x, replace(gain, shape=force, drivers=gain.drivers & infected), True, pool), used


def _carries(shape: sp.Expr, infected: States) -> bool:
    return not symbols(sp.numer(shape)).isdisjoint(infected)


def _withheld(term: Term, every: Rows, holders: dict[Term, set[sp.Symbol]], infected: States) -> bool:
    """Is it an infected birth, p*b*I, which the births of the uninfected lack? A transfer leaves its source instead."""
    if not term.drivers or not term.drivers <= infected:
        return False
    exits = [t for y in term.drivers for t in every[y] if t.shape == term.shape and t.size < 0 and t.related(term)]
    for host in holders.get(-term, set()) - infected:
        births = frozenset().union(*(t.rates for t in every[host] if t.drivers.isdisjoint(infected)))
        if all(t.rates <= births for t in exits) and (term.rates or not exits):
            return True
    return False


def _matched(model: Model, gains: list[Flow], losses: list[Flow], infected: States) -> tuple[list[Flow], list[Flow]]:
    """Give each gain a source if there is one, and return the gains and what is left of the losses.

    Members of a population are served before what may only count them. Equal terms go first, then those that their
    source does not drive, then shares, then other rates of the same value.
    """
    left, donors = [flow.term.size for flow in losses], dict[sp.Expr, list[int]]()
    for i, flow in sorted(enumerate(losses), key=lambda pair: pair[1].source in infected):
        donors.setdefault(flow.term.shape, []).append(i)
    summed, gained = {x for members in model.populations.values() for x in members}, {f.term.shape for f in gains}
    leaving = [flow for flow in losses if flow.source in flow.term.drivers]
    passing, emptying = {f.source for f in leaving if f.term.shape in gained}, {f.source for f in leaving}
    exposed = {f.source for f in leaving if f.term.drivers & infected} - infected
    sources: dict[int, sp.Symbol | None] = {}

    def priority(step: tuple[str, int]) -> tuple[int, ...]:
        x = gains[step[1]].target
        member = x in summed or x in passing or (x in infected and not gains[step[1]].term.drivers <= infected)
        return not member, KINDS.index(step[0]), x not in summed, x in exposed, x not in emptying, x in model.counters

    for kind, k in sorted(product(KINDS, range(len(gains))), key=priority):
        term = gains[k].term
        offers: dict[sp.Symbol | None, list[int]] = {}
        for i in donors.get(term.shape, ()) if k not in sources else ():
            loss, y = losses[i].term, losses[i].source
            fits = {"share": loss.related(term), "value": abs(left[i] - term.size) <= 1e-9 * term.size}
            if y != gains[k].target and (y in term.drivers) != (kind == "foreign") and fits.get(kind, loss == term):
                offers.setdefault(y, []).append(i)
        for y, pool in offers.items():
            if (room := sum(left[i] for i in pool)) >= term.size * (1 - 1e-6):
                sources[k], kept = y, 1 - term.size / room
                for i in pool:
                    left[i] *= kept if kept > 1e-6 else 0.0
                break
    rest = [replace(f, term=replace(f.term, size=size)) for f, size in zip(losses, left, strict=True) if size > 0]
    return [replace(flow, source=sources.get(k)) for k, flow in enumerate(gains)], rest


def _infects(flow: Flow, every: Rows, infected: States, hosted: Collection[sp.Symbol | None]) -> bool:
    x, term = flow.target, flow.term
    if x not in infected or not _carries(term.shape, infected):
        return False
    if flow.source:
        return flow.source not in infected
    if term.drivers - infected:
        return True
    if term.shape == x:  # a birth among hosts; growth in a reservoir is left in V
        return x in hosted
    several = len(symbols(sp.numer(term.shape)) & every.keys()) > 1
    return not term.shape.is_polynomial() and (several or x in symbols(term.shape))  # else shedding
