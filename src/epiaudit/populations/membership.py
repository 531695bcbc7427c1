"""Who belongs together? Read from the table of flows."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from epiaudit.core.algebra import blocks, symbols
from epiaudit.core.flows import Flow, flows
from epiaudit.core.model import Model
from epiaudit.core.normal_form import summands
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
    agents: set[sp.Symbol]  # a pathogen or an immune response: it acts on others, and nobody enters or leaves it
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
    return _groups(model, links)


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
    relatives = defined_with(model, x).union(known.chains.get(x, ()), () if agent else dying_alike)
    if certain := sorted(relatives.intersection(candidates), key=str):
        return Origins(certain, True)
    likely = (bool(dying_alike) and x in model.infected) if agent else _looks_like_a_transfer(model, gain)
    return Origins(candidates if likely else [], False)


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
    acting = set().union(*(symbols(f) - {x} for x, f in model.rhs.items())).intersection(model.states)
    at_risk = set().union(*(flow.term.drivers for flow in flows(model) if flow.new))
    summed = set().union(*model.populations.values())
    tallies = set(model.uninfected) - moving - at_risk - summed
    return Census(_deaths(model), _chains(model, transfers), acting - moving, tallies)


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
    groups = _groups(model, [(flow.source, flow.target) for flow in sure])
    return {x: group for group in groups for x in sources.intersection(group)}


def _groups(model: Model, links: Iterable[Collection[sp.Symbol]]) -> list[Members]:
    """The connected parts of the compartments, where each link joins those in it."""
    index = {x: i for i, x in enumerate(model.states)}
    pairs = []
    for link in links:
        joined = [index[x] for x in link if x in index]
        for i in joined:
            pairs += [(i, joined[0]), (joined[0], i)]
    return [tuple(model.states[i] for i in part) for part in sorted(blocks(len(index), pairs))]
