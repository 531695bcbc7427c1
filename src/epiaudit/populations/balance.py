"""Does everyone who leaves one compartment arrive in another? Read from the table of flows.

Births, deaths, shedding and counts all have one end only. So a gain without a source proves a fault only if it is
none of those, stays within one population, and is more than its source can have lost.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import sympy as sp

from epiaudit.core.flows import Flow, flows
from epiaudit.core.model import Equations, Model
from epiaudit.core.normal_form import summands
from epiaudit.core.terms import Term, terms_of
from epiaudit.populations.births import occupied, unborn
from epiaudit.populations.membership import (
    Members,
    Origins,
    census,
    defined_with,
    is_further_share,
    origins,
    partly_lost,
)
from epiaudit.populations.membership import populations as populations


@dataclass(frozen=True)
class LooseEnd:
    """A flow within a population that does not leave and arrive at one rate."""

    flow: Flow
    origin: sp.Symbol
    proved: bool  # more arrive than can have left; else the rest may be deaths


def net_change(rhs: Equations, members: Iterable[sp.Symbol]) -> sp.Expr:
    """d/dt of the sum of `members`, with transfers cancelled."""
    return sp.Add(*summands(sp.Add(*(term for x in members for term in summands(rhs[x])))))


def loose_ends(model: Model, members: Members, unknown: Collection[str] = ()) -> list[LooseEnd]:
    """The loose ends in one population. Nothing is proved by the values of the `unknown` parameters."""
    inside = set(members)
    own = [flow for flow in flows(model) if (flow.target or flow.source) in inside]
    found = [end for gain in unborn(model, members) for end in _unexplained(model, gain, members, own, unknown)]
    lost = [*_lost_infections(own), *_lost_shares(model, members, own)]
    overdrawn = {(end.origin, end.flow.term.shape) for end in found}
    left_over = [loss for loss in dict.fromkeys(lost) if (loss.source, loss.term.shape) not in overdrawn]
    return found + [LooseEnd(loss, loss.source, False) for loss in left_over]


def _unexplained(
    model: Model, gain: Flow, members: Members, own: list[Flow], unknown: Collection[str]
) -> list[LooseEnd]:
    """What is wrong with a gain that has no source and is no birth. `own` are the flows of its population."""
    net = terms_of(model, summands(net_change(model.rhs, members)))
    if _everyone_gains(gain.term, members, net):
        return []
    found = []
    if _is_death_with_wrong_sign(model, gain, members):
        found.append(LooseEnd(gain, gain.target, True))
    origin = origins(model, gain)
    if origin.compartments and any(term.shape == gain.term.shape for term in net):
        proved = origin.certain and _more_than_can_have_left(model, gain, origin, own, unknown)
        found.append(LooseEnd(gain, origin.compartments[0], proved))
    return found


def _everyone_gains(gain: Term, members: Members, net: list[Term]) -> bool:
    """Does every member gain it alike, as in equations for shares of the population?"""
    return any(all(gain.with_shape(gain.shape / x * y) in net for y in members) for x in gain.drivers)


def _is_death_with_wrong_sign(model: Model, gain: Flow, members: Members) -> bool:
    rate = gain.term.with_shape(sp.S.One)
    return gain.term.shape == gain.target and any(rate in census(model).deaths[x] for x in members)


def _more_than_can_have_left(
    model: Model, gain: Flow, origin: Origins, own: list[Flow], unknown: Collection[str]
) -> bool:
    """Is the gain over 1% more than the losses that could feed it, and not through a conversion or an unknown value?"""
    term, spare = gain.term, _spare_losses(model, gain, origin, own)
    differing = {rate.name for loss in spare for rate in loss.parameters ^ term.parameters}
    rescaled = any(loss.multipliers & term.multipliers and loss.parameters != term.parameters for loss in spare)
    source = origin.compartments[0]
    same_units = source in defined_with(model, gain.target) or is_further_share(model, gain, source)
    converted = rescaled and not same_units  # cells into virions, say
    return term.size > 1.01 * sum(loss.size for loss in spare) and not converted and differing.isdisjoint(unknown)


def _spare_losses(model: Model, gain: Flow, origin: Origins, own: list[Flow]) -> list[Term]:
    """The losses of its origins that could feed a gain, without the deaths that both have. Related ones, if any are."""
    term, deaths = gain.term, census(model).deaths
    shared_deaths = {death.parts for death in deaths[gain.target] & deaths[origin.compartments[0]]}
    alike = [flow for flow in own if flow.source in origin.compartments and flow.term.shape == term.shape]
    if is_further_share(model, gain, origin.compartments[0]):  # the other shares arrive, unless they are only counted
        alike = [flow for flow in alike if not flow.target or flow.target in model.counters]
    spare = [flow.term for flow in alike if flow.term.parts not in shared_deaths and not _is_spoken_for(model, flow)]
    return [loss for loss in spare if loss.parameters and loss.related(term)] or spare


def _is_spoken_for(model: Model, flow: Flow) -> bool:
    """Does this loss surely arrive elsewhere? It may only have been counted there, or shed, or born at a number."""
    if not flow.is_transfer or not origins(model, flow).certain:
        return False
    return bool(flow.term.parameters) or flow.target not in occupied(model)


def _lost_infections(own: list[Flow]) -> list[Flow]:
    """The losses that are a share of the newly infected, and arrive nowhere. A factor exp(-m*T) explains one."""
    if any(flow.pool != 1 for flow in own):
        return []
    infections = [flow for flow in own if flow.new and flow.source and not flow.term.coefficient.has(sp.exp)]
    losses = [flow for flow in own if not flow.target]
    return [loss for loss in losses if any(_shares(loss, flow) for flow in infections)]


def _lost_shares(model: Model, members: Members, own: list[Flow]) -> list[Flow]:
    """Likewise for any other transfer, as where I loses g*I and R gains (1 - c)*g*I, unless the rest is born again."""
    transfers = [flow for flow in own if flow.is_transfer and not flow.new and not flow.term.coefficient.has(sp.exp)]
    per_head = [loss for loss in partly_lost(model) if loss.term.shape.is_Symbol]  # prey is eaten, and not transferred
    losses = [loss for loss in per_head if any(_shares(loss, flow) for flow in transfers)]
    if not losses:
        return []
    net = terms_of(model, summands(net_change(model.rhs, members)))
    return [loss for loss in losses if any(term.shape == loss.term.shape and term.related(loss.term) for term in net)]


def _shares(loss: Flow, transfer: Flow) -> bool:
    alike = transfer.source == loss.source and transfer.term.shape == loss.term.shape
    return alike and loss.term.related(transfer.term)
