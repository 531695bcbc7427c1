"""Who belongs together? Read from the table of flows."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from epiaudit.core.algebra import symbols
from epiaudit.core.flows import Flow, flows, linked, transfer_groups
from epiaudit.core.model import Model
from epiaudit.core.normal_form import summands
from epiaudit.core.numeric import evaluate
from epiaudit.core.terms import Term, rows, shares, terms_of

Members = tuple[sp.Symbol, ...]


class Origins(NamedTuple):
    """Where a gain without a source would have to come from."""

    compartments: list[sp.Symbol]
    certain: bool  # they are of its own population


@dataclass(frozen=True)
class Census:
    """What the flows say about each compartment."""

    deaths: dict[sp.Symbol, set[Term]]  # its named death rates, each a term of shape 1
    chains: dict[sp.Symbol, Members]  # if it passes members on beyond doubt: all that such transfers join it to
    groups: dict[sp.Symbol, Members]  # all that any transfers join it to
    agents: set[sp.Symbol]  # a pathogen or an immune response, in any of its stages: it acts on others, and is no host
    tallies: set[sp.Symbol]  # what may be a total such as N: nobody enters or leaves it, or is infected in it


@lru_cache(maxsize=16)
def populations(model: Model) -> list[Members]:
    """Compartments that a definition adds up, that pass members on, or that feed each other and die at one rate."""
    links: list[Collection[sp.Symbol]] = [*model.populations.values()]
    for flow in flows(model):
        if flow.is_transfer:
            links.append((flow.source, flow.target))
        elif flow.target:
            links.append((flow.target, *_kin(model, flow)))
    return linked(model, links)


def with_heirs(model: Model, members: Members) -> Members:
    """A population, and the infected who are born in its place: they compete with it, and infect no one else."""
    competitors = set().union(*(symbols(model.rhs[x]) for x in members))
    infections = [flow for flow in flows(model) if flow.new]
    heirs: list[sp.Symbol] = []
    for group in populations(model):
        if set(group) <= set(model.infected) - set(members) and competitors.intersection(group):
            infects = {flow.target for flow in infections if flow.term.drivers.intersection(group)}
            heirs += group if infects and infects <= set(group) else ()
    return (*members, *heirs)


def _kin(model: Model, gain: Flow) -> list[sp.Symbol]:
    """Who a gain without a source shows to be of its own population: those taken off its pool, and its origins."""
    taken_off = [term.shape for term in terms_of(model, summands(gain.pool)) if term.size < 0]
    found = origins(model, gain)
    return taken_off + (found.compartments if found.certain or gain.new else [])


def origins(model: Model, gain: Flow) -> Origins:
    """Those of the gain's drivers that are certainly of its population; failing that, all, if that is likely."""
    x, known = gain.target, census(model)
    drivers = gain.term.drivers - set(model.infected) if gain.new else gain.term.drivers
    candidates = sorted(drivers - {x} - known.tallies, key=str)
    if gain.pool != 1 or not candidates:
        return Origins([], False)
    agent = x in known.agents and not gain.new
    dying_alike = [y for y in candidates if known.deaths[x] & known.deaths[y]]
    relatives = defined_with(model, x)
    if not agent:
        relatives.update(known.chains.get(x, ()), dying_alike)
    if not gain.source:
        relatives.update(y for y in candidates if gains_it_too(model, gain, y))
    if not gain.source and not agent:
        relatives.update(y for y in known.groups[x] if is_further_share(model, gain, y))
    if certain := sorted(relatives.intersection(candidates), key=str):
        return Origins(certain, True)
    likely = _may_be_no_product(model, gain, candidates) if agent else _looks_like_a_transfer(model, gain)
    likely = likely or any(is_further_share(model, gain, y) for y in candidates)
    return Origins(candidates if likely else [], False)


def gains_it_too(model: Model, infection: Flow, susceptible: sp.Symbol) -> bool:
    """Do the susceptibles gain this infection, where they should lose it? Young of mixed parents are no such gain."""
    if not infection.new:
        return False
    term = infection.term
    gains = [flow.term for flow in flows(model) if flow.target == susceptible and not flow.source]
    twins = [gain for gain in gains if gain.shape == term.shape and _has_the_rate_of(term, gain)]
    pure_bred = {term.shape * susceptible / x for x in term.drivers.intersection(model.infected)}
    return bool(twins) and not any(gain.shape in pure_bred for gain in gains)


def _has_the_rate_of(share: Term, whole: Term) -> bool:
    return share == whole or (bool(whole.multipliers) and whole.parameters < share.parameters)


@lru_cache(maxsize=16)
def partly_lost(model: Model) -> list[Flow]:
    """The losses at a named rate of which one share arrives in another compartment, and the rest nowhere."""
    passed_on = {(flow.source, flow.term.shape) for flow in flows(model) if flow.is_transfer}
    losses = [flow for flow in flows(model) if not flow.target and (flow.source, flow.term.shape) in passed_on]
    return [loss for loss in losses if loss.term.parameters and _is_only_part(model, loss)]


def _is_only_part(model: Model, loss: Flow) -> bool:
    return 0 < loss.term.size < (1 - 1e-6) * _whole_size(model, loss)


def _whole_size(model: Model, loss: Flow) -> float:
    return abs(evaluate(loss.term.coefficient, model.values))


def is_further_share(model: Model, gain: Flow, origin: sp.Symbol) -> bool:
    """Is the gain a share of a loss that `origin` splits, and for which the other shares leave too little?

    One that repeats another share exactly is a count of it.
    """
    term = gain.term
    if any(flow.source == origin and flow.term == term for flow in flows(model)):
        return False
    split = [loss for loss in partly_lost(model) if loss.source == origin and loss.term.shape == term.shape]
    return any(loss.term.related(term) and term.size < _whole_size(model, loss) for loss in split)


def _may_be_no_product(model: Model, gain: Flow, makers: list[sp.Symbol]) -> bool:
    """What an agent gains is produced, as virions are by cells. It may be a transfer if it could as well be a host."""
    known = census(model)
    stages = known.groups[gain.target]
    if set(stages).intersection(makers):
        return True
    if set(stages) <= set(model.infected):
        return any(_die_alike(known.deaths, (*stages, y)) for y in makers)
    return len(stages) > 1 and _looks_like_a_transfer(model, gain)


def _die_alike(deaths: dict[sp.Symbol, set[Term]], members: Members) -> bool:
    return bool(set.intersection(*(deaths[x] for x in members)))


def defined_with(model: Model, x: sp.Symbol) -> set[sp.Symbol]:
    """The compartments that a definition adds up together with x."""
    return set().union(*(members for members in model.populations.values() if x in members))


def _looks_like_a_transfer(model: Model, gain: Flow) -> bool:
    """It is an infection; or its target passes members on; or a loss of its shape and named rates arrives nowhere."""
    if gain.new or gain.target in census(model).chains:
        return True
    lost = [flow.term for flow in flows(model) if not flow.target and flow.term.shape == gain.term.shape]
    return any(loss.parameters and loss.parameters == gain.term.parameters for loss in lost)


@lru_cache(maxsize=16)
def census(model: Model) -> Census:
    transfers = [flow for flow in flows(model) if flow.is_transfer]
    moving = {flow.source for flow in transfers} | {flow.target for flow in transfers}
    at_risk = set().union(*(flow.term.drivers for flow in flows(model) if flow.new))
    summed = set().union(*model.populations.values())
    tallies = set(model.uninfected) - moving - at_risk - summed
    deaths, groups = _deaths(model), transfer_groups(model)
    agents = {x for group in groups if _is_agent(model, group, deaths) for x in group}
    return Census(deaths, _chains(model, transfers), {x: group for group in groups for x in group}, agents, tallies)


def _is_agent(model: Model, group: Members, deaths: dict[sp.Symbol, set[Term]]) -> bool:
    """It acts on others. Several compartments are hosts if one is infected anew, or if they recover and die alike."""
    if not any(symbols(f).intersection(group) for x, f in model.rhs.items() if x not in group):
        return False
    if len(group) == 1:
        return True
    infected_anew = any(flow.new and flow.target in group for flow in flows(model))
    recover = 0 < len(set(group).intersection(model.infected)) < len(group)
    return not infected_anew and not (recover and _die_alike(deaths, group))


def _deaths(model: Model) -> dict[sp.Symbol, set[Term]]:
    found: dict[sp.Symbol, set[Term]] = {x: set() for x in model.states}
    for flow in flows(model):
        if not flow.target and flow.term.shape == flow.source and flow.term.parameters:
            found[flow.source].add(flow.term.with_shape(sp.S.One))
    return found


def _chains(model: Model, transfers: list[Flow]) -> dict[sp.Symbol, Members]:
    """A transfer is beyond doubt if it is an infection, or if its source loses exactly that term."""
    own = {x: set(shares(terms)) for x, terms in rows(model, frozenset(model.infected)).items()}
    sure = [flow for flow in transfers if flow.new or -flow.term in own[flow.source]]
    sources = {flow.source for flow in sure}
    groups = linked(model, [(flow.source, flow.target) for flow in sure])
    return {x: group for group in groups for x in sources.intersection(group)}
