"""How large can each compartment be? No larger than its population is without disease."""

import numpy as np
import sympy as sp

from epiaudit.core.algebra import symbols
from epiaudit.core.disease_free import disease_free
from epiaudit.core.errors import PaperError
from epiaudit.core.flows import Flow, flows
from epiaudit.core.model import Model, Values
from epiaudit.core.normal_form import summands
from epiaudit.core.numeric import evaluate
from epiaudit.core.terms import never_below_zero, rows, terms_of
from epiaudit.populations.balance import net_change
from epiaudit.populations.membership import Members, census, populations

Sizes = dict[sp.Symbol, float]


def bounds(model: Model, values: Values) -> tuple[Sizes, set[sp.Symbol]]:
    """How large each compartment can be, where that is known; and those that are no compartment, but a total.

    Without a disease-free state no size is known, and a total has the size 1.
    """
    try:
        healthy = disease_free(model).at(values)
    except PaperError:
        return dict.fromkeys(parts_of_totals(model), 1.0), set(parts_of_totals(model))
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
    for x, parts in parts_of_totals(model).items():
        if 0 < sum(healthy[y.name] for y in parts) <= healthy[x.name] * (1 + 1e-9):
            totals.setdefault(x, healthy[x.name])
    return room | totals, set(totals)


def parts_of_totals(model: Model) -> dict[sp.Symbol, Members]:
    """Each N that loses members through others, as in N' = b*N - d*N - a*I, and stays no less than their population.

    The model may leave some parts out, such as the recovered.
    """
    found = {}
    for x in model.uninfected:
        losses = [term for term in rows(model, frozenset(model.infected))[x] if term.size < 0 and x not in term.drivers]
        causes = set().union(*(term.drivers for term in losses))
        groups = [group for group in populations(model) if causes.intersection(group)]
        parts = tuple(y for group in groups for y in group if y != x)
        if parts and _stays_above(model, x, parts):
            found[x] = parts
    return found


def _stays_above(model: Model, x: sp.Symbol, parts: Members) -> bool:
    """Where x equals the sum of `parts`, is no term of d(x - sum)/dt negative? Then x never falls under that sum."""
    remainder = model.rhs[x] - net_change(model.rhs, parts)
    by_shape: dict[sp.Expr, list[float]] = {}
    for term in terms_of(model, summands(remainder.xreplace({x: sp.Add(*parts)}))):
        by_shape.setdefault(term.shape, []).append(term.size)
    gains = all(sum(sizes) >= -1e-9 * max(map(abs, sizes)) for sizes in by_shape.values())
    return gains and all(map(never_below_zero, by_shape))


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
