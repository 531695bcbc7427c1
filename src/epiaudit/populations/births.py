"""Which gains without a source may be births?"""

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
    recruiting = _recruiting(gains, healthy)
    recruitment = [flow for flow in gains if flow.target in recruiting and flow.term.drivers <= healthy]
    birth_rates = _birth_rates(model, gains, recruitment)
    others = [flow for flow in gains if not _is_birth_per_head(model, flow, healthy, birth_rates)]
    return [flow for flow in others if flow.target not in recruiting or _is_recovery(flow, healthy, recruitment)]


def _recruiting(gains: list[Flow], healthy: set[sp.Symbol]) -> set[sp.Symbol]:
    """Where the newborn arrive: in the healthy compartments that have a constant gain or, if none has, in any."""
    fed = {flow.target for flow in gains if flow.term.shape == 1}
    return healthy & fed or healthy


def _is_birth_per_head(model: Model, gain: Flow, healthy: set[sp.Symbol], birth_rates: States) -> bool:
    """Has it a rate of birth in it, or do several compartments give it to a healthy one at this rate?"""
    if not gain.term.shape.is_Symbol:
        return False
    alike = [flow for flow in flows(model) if flow.target == gain.target and flow.term.parts == gain.term.parts]
    return bool(gain.term.parameters & birth_rates) or (gain.target in healthy and len(alike) > 1)


def _is_recovery(gain: Flow, healthy: set[sp.Symbol], recruitment: list[Flow]) -> bool:
    """Where births are a constant, a named gain per head of a compartment that only disease fills is none."""
    constant_births = not any(flow.term.drivers for flow in recruitment)
    term = gain.term
    return bool(constant_births and term.shape.is_Symbol and term.parameters and term.shape not in healthy)


def _birth_rates(model: Model, gains: list[Flow], recruitment: list[Flow]) -> States:
    """The parameters of the healthy and the infected births, but for one that is in every term, as a volume is."""
    infected = set(model.infected)
    infected_births = [f for f in gains if f.new and f.term.drivers <= infected and f.term.shape != f.target]
    rates: frozenset[sp.Symbol] = frozenset().union(*(flow.term.parameters for flow in recruitment + infected_births))
    return frozenset(rate for rate in rates if not all(rate in flow.term.parameters for flow in flows(model)))
