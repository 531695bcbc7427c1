"""Which gains without a source may be births?"""

from collections import Counter

import sympy as sp

from epiaudit.core.disease_free import disease_free
from epiaudit.core.errors import PaperError
from epiaudit.core.flows import Flow, flows
from epiaudit.core.model import Model
from epiaudit.core.terms import States
from epiaudit.populations.membership import Members


def occupied(model: Model) -> set[sp.Symbol]:
    """The compartments that hold someone when there is no disease.

    A model may have no disease-free state, as when it grows without limit. They are then the uninfected compartments
    that are at risk, or that gain members without any infected.
    """
    try:
        return {x for x, size in disease_free(model).formulas.items() if size != 0}
    except PaperError:
        at_risk = set().union(*(flow.term.drivers for flow in flows(model) if flow.new))
        fed = {flow.target for flow in flows(model) if flow.term.drivers.isdisjoint(model.infected)}
        return (at_risk | fed).intersection(model.uninfected)


def unborn(model: Model, members: Members) -> list[Flow]:
    """The gains of a population that have no source, and cannot be births."""
    gains = [flow for flow in flows(model) if not flow.source and flow.target in members]
    if not gains:
        return []
    healthy = occupied(model).intersection(members)
    recruiting = healthy & {flow.target for flow in gains if flow.term.shape == 1} or healthy
    recruitment = [flow for flow in gains if flow.target in recruiting and flow.term.drivers <= healthy]
    birth_rates = _birth_rates(model, gains, recruitment)
    parentless = not any(flow.term.drivers for flow in recruitment)
    parents = Counter((flow.target, flow.term.parts) for flow in flows(model) if flow.target in healthy)

    def born(flow: Flow) -> bool:
        x, term = flow.target, flow.term
        per_head = term.shape.is_Symbol
        if per_head and (parents[x, term.parts] > 1 or term.rates & birth_rates):
            return True
        recovery = per_head and term.rates and parentless and term.shape not in healthy
        return x in recruiting and not recovery

    return [flow for flow in gains if not born(flow)]


def _birth_rates(model: Model, gains: list[Flow], recruitment: list[Flow]) -> States:
    """The parameters of the healthy and the infected births, but for one that is in every term, as a volume is."""
    infected = set(model.infected)
    infected_births = [f for f in gains if f.new and f.term.drivers <= infected and f.term.shape != f.target]
    rates: frozenset[sp.Symbol] = frozenset().union(*(flow.term.rates for flow in recruitment + infected_births))
    return frozenset(rate for rate in rates if not all(rate in flow.term.rates for flow in flows(model)))
