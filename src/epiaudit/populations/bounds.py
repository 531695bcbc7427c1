"""How large can each compartment be? No larger than its population is without disease."""

import numpy as np
import sympy as sp

from epiaudit.core.algebra import symbols
from epiaudit.core.disease_free import disease_free
from epiaudit.core.flows import Flow, flows
from epiaudit.core.model import Model, Values
from epiaudit.core.normal_form import summands
from epiaudit.core.numeric import evaluate
from epiaudit.core.terms import rows
from epiaudit.populations.balance import net_change
from epiaudit.populations.membership import Members, census, populations

Sizes = dict[sp.Symbol, float]


def bounds(model: Model, values: Values) -> tuple[Sizes, set[sp.Symbol]]:
    """How large each compartment can be, where that is known; and those that are no compartment, but a total."""
    healthy = disease_free(model).at(values)
    room: Sizes = {}
    totals: Sizes = {}
    for group in populations(model):
        pooled = [flow for flow in flows(model) if flow.target in group and flow.pool != 1]
        totals |= _totals_in_pools(model, pooled, healthy)
        capacities = [_capacity(model, flow, healthy, totals) for flow in pooled]
        size = max([sum(abs(healthy[x.name]) for x in group), *capacities])
        if size:
            room |= dict.fromkeys(group, size)
            totals |= {x: size for x in census(model).tallies if _adds_up(model, x, group, size, healthy)}
    return room | totals, set(totals)


def _totals_in_pools(model: Model, pooled: list[Flow], healthy: Values) -> Sizes:
    """The N of a pool N - I - R, where it has an equation of its own."""
    found = set().union(*(symbols(flow.pool) for flow in pooled)) & census(model).tallies
    return {x: healthy[x.name] for x in found if healthy[x.name] > 0}


def _capacity(model: Model, flow: Flow, healthy: Values, totals: Sizes) -> float:
    """How many the flow's target can hold before its pool, N - I - R, runs out."""
    nobody = {**healthy, **{x.name: healthy[x.name] if x in totals else 0.0 for x in model.states}}
    full = evaluate(flow.pool, nobody)
    per_head = full - evaluate(flow.pool, nobody | {str(flow.target): 1.0})
    return full / per_head if per_head > 0 else 0.0


def _adds_up(model: Model, x: sp.Symbol, group: Members, size: float, healthy: Values) -> bool:
    """Is x the sum of `group`? It has their size and loses only by them, or its equation is the sum of theirs."""
    if len(group) == 1 or x in group:
        return False
    losses = [term for term in rows(model, frozenset(model.infected))[x] if term.size < 0 and term.drivers - {x}]
    if np.isclose(healthy[x.name], size, atol=0) and all(term.drivers.intersection(group) for term in losses):
        return True
    gains = any(flow.target == x for flow in flows(model))
    return gains and sp.Add(*summands(model.rhs[x])) == net_change(model.rhs, group)
