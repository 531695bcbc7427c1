"""The model under control, read as any other model is: with each control as a parameter."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp

from epiaudit.control.strategies import control_of, idle_levels
from epiaudit.core.flows import Flow, flows, new_infections
from epiaudit.core.model import Model
from epiaudit.core.normal_form import cancelled
from epiaudit.core.numeric import evaluate
from epiaudit.paper.contents import Paper
from epiaudit.populations.membership import populations


def limits_of(paper: Paper) -> dict[sp.Symbol, tuple[float, float]]:
    """The bounds of each control, at the paper's values."""
    bounds = control_of(paper).bounds
    return {u: (evaluate(low, paper.values), evaluate(high, paper.values)) for u, (low, high) in bounds.items()}


def controlled_model(paper: Paper, levels: Sequence[float]) -> Model:
    control = control_of(paper)
    return replace(
        paper.model,
        equations=control.equations,
        rhs={x: cancelled(f) for x, f in control.rhs.items()},
        new_infections=None,
        values=paper.values | dict(zip(map(str, control.bounds), levels, strict=True)),
    )


def hosts(paper: Paper) -> list[sp.Symbol]:
    """The infected compartments whose new infections we count: those of the people, and not of a vector.

    The people are the first population that the cost names, with any other whose members infect each other.
    """
    model, control = paper.model, control_of(paper)
    groups = [set(members) & set(model.infected) for members in populations(model)]
    infections = [flow for flow in flows(model) if flow.new]
    groups = [group for group in groups if any(flow.target in group for flow in infections)] or [set(model.infected)]
    named = sp.Tuple(control.cost, control.terminal).free_symbols
    people = set(next((group for group in groups if group & named), groups[0]))
    for group in groups:
        if any(flow.target in group and flow.rate.as_numer_denom()[0].has(*group) for flow in infections):
            people |= group
    return [x for x in model.states if x in people]


def incidence(paper: Paper) -> sp.Expr:
    """New infections among the `hosts` per unit time, under control. A second infection counts too."""
    counted, levels = hosts(paper), []
    for u, (low, high) in limits_of(paper).items():  # just off the idle value, where the flows are the model's own
        idle = min(high, max(low, idle_levels(paper)[u]))
        levels.append(idle + 0.02 * ((low + high) / 2 - idle) or 1e-3)

    declared = paper.model.new_infections

    def derived(model: Model, with_second: Callable[[Flow], bool]) -> sp.Expr:
        first = new_infections(model, model.infected, {**model.values, **paper.initial})
        second = [flow for flow in flows(model) if flow.target in counted and _is_second_infection(model, flow)]
        return sp.Add(*(first.get(x, 0) for x in counted), *(flow.rate for flow in filter(with_second, second)))

    controlled = derived(controlled_model(paper, levels), with_second=lambda flow: True)
    if declared is None:
        return controlled

    def is_declared(flow: Flow) -> bool:
        """R0 does not need the second infections, so a table of new infections may leave them out."""
        return any(sp.numer(term).has(flow.source) for term in sp.Add.make_args(declared.get(flow.target, 0)))

    return sp.Add(*(declared.get(x, 0) for x in counted)) + controlled - derived(paper.model, is_declared)


def _is_second_infection(model: Model, flow: Flow) -> bool:
    """Someone infected moves on, at a rate that other infected compartments drive."""
    causes = flow.term.shape.as_numer_denom()[0] / (flow.source or 1)
    return not flow.new and flow.source in model.infected and causes.has(*model.infected)
