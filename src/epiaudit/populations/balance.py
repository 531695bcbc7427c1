"""Who belongs together, and does everyone who leaves one compartment arrive in another? Read from the table of flows.

Births, deaths, shedding and counts all have one end only. So a gain without a source proves a fault only if it is
none of those, stays within one population, and is more than its source can have lost.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

from epiaudit.core.algebra import blocks
from epiaudit.core.disease_free import disease_free
from epiaudit.core.flows import Flow, table
from epiaudit.core.model import Equations, Model
from epiaudit.core.normal_form import abbreviated, summands, symbols
from epiaudit.core.terms import Term, rows, shares, terms_of

Members = tuple[sp.Symbol, ...]


def net_change(rhs: Equations, members: Iterable[sp.Symbol]) -> sp.Expr:
    """d/dt of the sum of `members`, with transfers cancelled."""
    return sp.Add(*summands(sp.Add(*(term for x in members for term in summands(rhs[x])))))


def _flows(model: Model) -> tuple[Flow, ...]:
    return table(model, frozenset(model.infected))


def _groups(model: Model, links: Iterable[Collection[sp.Symbol | None]]) -> list[Members]:
    index = {x: i for i, x in enumerate(model.states)}
    joined = [[index[x] for x in link if x in index] for link in links]
    pairs = [pair for link in joined for i in link for pair in ((i, link[0]), (link[0], i))]
    return [tuple(model.states[i] for i in part) for part in sorted(blocks(len(index), pairs))]


@lru_cache(maxsize=64)
def populations(model: Model) -> list[Members]:
    """Compartments that a definition adds up, that pass members on, or that feed each other and die at one rate."""
    links: list[Collection[sp.Symbol | None]] = [*model.populations.values()]
    for flow in _flows(model):
        if flow.source and flow.target:
            links.append((flow.source, flow.target))
        elif flow.target:
            inside = [t.shape for t in terms_of(model, summands(flow.pool)) if t.size < 0]
            origins, certain = _origins(model, flow)
            links.append((flow.target, *inside, *(origins if certain or flow.new else ())))
    return _groups(model, links)


@lru_cache(maxsize=64)
def _evidence(model: Model) -> tuple[dict[sp.Symbol, set[Term]], list[Flow], list[Members]]:
    """The named death rates of each compartment, the transfers that are beyond doubt, and the groups that they join."""
    deaths: dict[sp.Symbol, set[Term]] = {x: set() for x in model.states}
    for f in _flows(model):
        if not f.target and f.term.shape == f.source and f.term.rates:
            deaths[f.source].add(replace(f.term, shape=sp.S.One))
    own = {x: set(shares(found)) for x, found in rows(model, frozenset(model.infected)).items()}
    sure = [f for f in _flows(model) if f.source and f.target and (f.new or -f.term in own[f.source])]
    return deaths, sure, _groups(model, [(f.source, f.target) for f in sure])


@lru_cache(maxsize=64)
def tallies(model: Model) -> set[sp.Symbol]:
    """What may be a total with an equation of its own, such as N: nobody enters or leaves it, or is infected in it."""
    moved = {x for f in _flows(model) if f.source and f.target for x in (f.source, f.target)}
    hosts = {x for f in _flows(model) if f.new for x in f.term.drivers}
    return set(model.uninfected) - moved - hosts - {x for members in model.populations.values() for x in members}


def _defined(model: Model, x: sp.Symbol, y: sp.Symbol) -> bool:
    return any(x in members and y in members for members in model.populations.values())


def _origins(model: Model, flow: Flow) -> tuple[list[sp.Symbol], bool]:
    """Where a gain without a source would have to come from, and whether that is certainly its own population."""
    x, (deaths, sure, groups) = flow.target, _evidence(model)
    drivers = flow.term.drivers - set(model.infected) if flow.new else flow.term.drivers
    if flow.pool != 1 or not (candidates := sorted(drivers - {x} - tallies(model), key=str)):
        return [], False
    # A pathogen or an immune response acts on others, and nobody moves into or out of it.
    moves = any(x in (f.source, f.target) for f in _flows(model) if f.source and f.target)
    agent = not (moves or flow.new) and any(x in symbols(f) for y, f in model.rhs.items() if y != x)
    chain = next(group for group in groups if x in group) if any(f.source == x for f in sure) else ()
    akin = [y for y in candidates if deaths[x] & deaths[y]]
    if certain := [y for y in candidates if _defined(model, x, y) or y in chain or (y in akin and not agent)]:
        return certain, True
    lost = (f.term for f in _flows(model) if not f.target and f.term.shape == flow.term.shape and f.term.rates)
    likely = (
        (akin and x in model.infected) if agent else flow.new or chain or any(t.rates == flow.term.rates for t in lost)
    )
    return candidates if likely else [], False


@dataclass(frozen=True)
class LooseEnd:
    """A flow within a population that does not leave and arrive at one rate."""

    flow: Flow
    origin: sp.Symbol
    proved: bool  # more arrive than can have left; else the rest may be deaths


def loose_ends(model: Model, members: Members, unknown: Collection[str] = ()) -> list[LooseEnd]:
    """The loose ends in one population. Nothing is proved by the values of the `unknown` parameters."""
    flows = [f for f in _flows(model) if (f.target or f.source) in members]
    losses, deaths = [f for f in flows if not f.target], _evidence(model)[0]
    net = terms_of(model, summands(net_change(model.rhs, members)))
    # What another compartment took may only have been counted there, or shed, or born with a number for its rate.
    bound = [f for f in flows if f.source and f.target and _origins(model, f)[1]]
    bound = [f for f in bound if f.term.rates or disease_free(model).formulas[f.target] == 0]
    found, free = [], [f for f in flows if f.source and f not in bound]
    for flow in _unborn(model, [f for f in flows if not f.source], members):
        term, x = flow.term, flow.target
        if any(all(replace(term, shape=term.shape / z * y) in net for y in members) for z in term.drivers):
            continue  # every member gains it alike, as in equations for shares of the population
        if term.shape == x and any(replace(term, shape=sp.S.One) in deaths[y] for y in members):
            found.append(LooseEnd(flow, x, True))  # the death rate, with the wrong sign
        origins, certain = _origins(model, flow)
        if not origins or all(t.shape != term.shape for t in net):
            continue
        y = origins[0]
        spare = [f.term for f in free if f.source in origins and f.term.shape == term.shape]
        spare = [t for t in spare if not any(t.parts == d.parts for d in deaths[x] & deaths[y])]
        spare = [t for t in spare if t.rates and t.related(term)] or spare
        differing = {s.name for t in spare for s in t.rates ^ term.rates}
        converted = not _defined(model, x, y) and any(t.factors & term.factors and t.rates != term.rates for t in spare)
        proved = term.size > 1.01 * sum(t.size for t in spare) and not converted and differing.isdisjoint(unknown)
        found.append(LooseEnd(flow, y, certain and proved))
    infections = [f for f in flows if f.new and f.source and not f.term.coefficient.has(sp.exp)]
    for flow in losses if all(f.pool == 1 for f in flows) else ():  # a share of the newly infected goes nowhere
        alike = (f.term for f in infections if f.source == flow.source and f.term.shape == flow.term.shape)
        found += [LooseEnd(flow, flow.source, False)] if any(map(flow.term.related, alike)) else []
    return found


def _unborn(model: Model, gains: list[Flow], members: Members) -> list[Flow]:
    """The gains that cannot be births."""
    healthy = {x for x in members if disease_free(model).formulas[x] != 0}
    recruiting = {f.target for f in gains if f.target in healthy and f.term.shape == 1} or healthy
    fertile = [f for f in gains if f.target in recruiting and f.term.drivers <= healthy]
    infants = [f for f in gains if f.new and f.term.drivers <= set(model.infected) and f.term.shape != f.target]
    common = frozenset.intersection(*(f.term.rates for f in _flows(model)))
    births = frozenset().union(*(f.term.rates for f in (*fertile, *infants))) - common

    def born(flow: Flow) -> bool:
        term, x = flow.term, flow.target
        alike = [f for f in _flows(model) if f.target == x and f.term.parts == term.parts] if x in healthy else []
        if term.shape.is_Symbol and (len(alike) > 1 or term.rates & births):
            return True
        plain = term.shape.is_Symbol and term.rates and not any(f.term.drivers for f in fertile)
        return x in recruiting and not (plain and term.shape not in healthy)

    return [flow for flow in gains if not born(flow)]


@dataclass(frozen=True)
class Arrow:
    source: sp.Symbol
    target: sp.Symbol
    rate: sp.Expr  # in the file's abbreviations; per member of the source, where the flow is proportional to it
    leaves: bool  # the source loses what the target gains


def arrows(model: Model) -> list[Arrow]:
    """The flows between compartments, without births and deaths."""
    flows, total = _flows(model), dict[tuple[sp.Symbol, sp.Symbol, bool], list[sp.Expr]]()
    for members in populations(model):
        gains = [f for f in flows if f.target in members]
        unborn = _unborn(model, [f for f in gains if not f.source], members)
        for flow in (f for f in gains if f.source or f in unborn):
            senders = {f.source for f in gains if f.target == flow.target and f.term.parts == flow.term.parts}
            if len(members) > 2 and senders == set(members) - {flow.target}:
                continue  # births that replace every death
            drivers = sorted(flow.term.drivers - {flow.target}, key=lambda x: (x in model.infected, x.name))
            for source in [flow.source] if flow.source else drivers if flow.pool != 1 else drivers[:1]:
                total.setdefault((source, flow.target, bool(flow.source)), []).append(flow.rate)
    found = []
    for (source, target, leaves), rates in sorted(total.items(), key=lambda item: model.states.index(item[0][1])):
        each = all(source in sp.Mul.make_args(rate) for rate in rates)
        found.append(Arrow(source, target, abbreviated(model, sp.Add(*rates) / (source if each else 1)), leaves))
    return found
