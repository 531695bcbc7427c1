"""The flows between compartments, as the arrows of a diagram."""

from dataclasses import dataclass

import sympy as sp

from epiaudit.core.flows import Flow, flows
from epiaudit.core.model import Model
from epiaudit.core.normal_form import abbreviated
from epiaudit.populations.births import unborn
from epiaudit.populations.membership import Members, populations


@dataclass(frozen=True)
class Arrow:
    source: sp.Symbol
    target: sp.Symbol
    rate: sp.Expr  # in the file's abbreviations; per member of the source, where the flow is proportional to it
    leaves: bool  # the source loses what the target gains


def arrows(model: Model) -> list[Arrow]:
    """The flows between compartments, without births and deaths."""
    rates: dict[tuple[sp.Symbol, sp.Symbol, bool], list[sp.Expr]] = {}
    for members in populations(model):
        for flow in _arrivals(model, members):
            for tail in _tails(model, flow):
                rates.setdefault((tail, flow.target, flow.is_transfer), []).append(flow.rate)
    found = [Arrow(tail, head, _label(model, tail, parts), leaves) for (tail, head, leaves), parts in rates.items()]
    return sorted(found, key=lambda arrow: model.states.index(arrow.target))


def _arrivals(model: Model, members: Members) -> list[Flow]:
    """The gains of a population that are no births."""
    gains = [flow for flow in flows(model) if flow.target in members]
    sourceless = unborn(model, members)
    moves = [flow for flow in gains if flow.source or flow in sourceless]
    return [flow for flow in moves if not _replaces_deaths(flow, gains, members)]


def _replaces_deaths(flow: Flow, gains: list[Flow], members: Members) -> bool:
    """Births that replace every death look like a transfer from each other member, at one rate."""
    senders = {gain.source for gain in gains if gain.target == flow.target and gain.term.parts == flow.term.parts}
    return len(members) > 2 and senders == set(members) - {flow.target}


def _tails(model: Model, flow: Flow) -> list[sp.Symbol]:
    """The source; or else the driver, an uninfected one first; or each driver, where the susceptibles are a pool."""
    if flow.source:
        return [flow.source]
    drivers = sorted(flow.term.drivers - {flow.target}, key=lambda x: (x in model.infected, x.name))
    return drivers if flow.pool != 1 else drivers[:1]


def _label(model: Model, tail: sp.Symbol, rates: list[sp.Expr]) -> sp.Expr:
    per_member = all(tail in sp.Mul.make_args(rate) for rate in rates)
    return abbreviated(model, sp.Add(*rates) / (tail if per_member else 1))
