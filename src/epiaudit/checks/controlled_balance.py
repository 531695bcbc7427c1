"""Do the controls create members? Judged as without control: what arrives must have left, and other losses are deaths.

The model's own faults belong to the check `balance`, and are not counted again.
"""

from dataclasses import dataclass, replace

import sympy as sp

from epiaudit.checks.optimality import controlled_witness, fact_at
from epiaudit.checks.result import Result
from epiaudit.control.controlled_model import controlled_model, limits_of
from epiaudit.control.strategies import control_of
from epiaudit.core.admissible import Point
from epiaudit.core.expressions import to_text
from epiaudit.core.flows import Flow, flows
from epiaudit.core.model import Model, rounded
from epiaudit.core.normal_form import summands
from epiaudit.core.numeric import evaluate
from epiaudit.paper.contents import Paper
from epiaudit.populations.balance import LooseEnd, Members, loose_ends, net_change
from epiaudit.populations.membership import populations


@dataclass(frozen=True)
class Change:
    """What the controls add to the rate of change of one population."""

    members: Members
    rate: sp.Expr
    ends: tuple[LooseEnd, ...]
    witness: Point | None  # if members are created: a point at which the rate is above zero


@dataclass(frozen=True, kw_only=True)
class ControlledBalance(Result):
    changes: tuple[Change, ...]


def measure(paper: Paper, key: str) -> ControlledBalance:
    models = [controlled_model(paper, levels) for levels in _levels(paper)]
    changes = tuple(filter(None, (_change(paper, models, members) for members in populations(models[0]))))
    for change in changes:
        if change.witness:
            total = to_text(sp.Add(*change.members))
            fact = fact_at(paper, f"controlled_rate({total}) <= rate({total})", None, change.witness)
            return ControlledBalance(verdict="discrepant", witness=change.witness, facts=(fact,), changes=(change,))
    verdict = "uncheckable" if any(change.ends for change in changes) else "reproduced"
    return ControlledBalance(verdict=verdict, changes=changes)


def _levels(paper: Paper) -> list[list[float]]:
    """Two settings of the controls, rising and falling, and not round, so that no two rates balance by chance."""
    limits = list(limits_of(paper).values())
    rising = [round(0.94 * (k + 1) / (len(limits) + 1), 2) for k in range(len(limits))]
    orders = dict.fromkeys([tuple(rising), tuple(reversed(rising))])
    return [
        [rounded(low + share * (high - low), 12) for share, (low, high) in zip(order, limits, strict=True)]
        for order in orders
    ]


def _change(paper: Paper, models: list[Model], members: Members) -> Change | None:
    added = net_change(control_of(paper).rhs, members) - net_change(paper.model.rhs, members)
    rate = sp.Add(*summands(added))
    if controlled_witness(paper, sp.S.Zero, rate) is None:
        return None
    shapes = {term.as_independent(*paper.model.states, as_Add=False)[1] for term in sp.Add.make_args(rate)}
    doubtful: list[LooseEnd] = []
    for model in models:
        ends = _loose_ends(paper, model, members, shapes)
        # Rates with a factor in common may convert units, as u*a and u*b would seem to. A control is no such factor.
        for end in (*ends, *_loose_ends(paper, _with_numbers(paper, model), members, shapes)) if ends else ():
            if end.proved and (witness := _creation(model, rate, end)):
                return Change(members, rate, tuple(ends), witness)
        doubtful = doubtful or ends
    return Change(members, rate, tuple(doubtful), None)


def _loose_ends(paper: Paper, model: Model, members: Members, shapes: set[sp.Expr]) -> list[LooseEnd]:
    """Those of the `shapes` that the controls change. A flow whose rate is zero is switched off."""
    unknown = {*paper.unvalued, *paper.assumed}
    found = loose_ends(model, members, unknown) or _uneven_transfers(paper, model, members, unknown)
    return [end for end in found if end.flow.term.shape in shapes and evaluate(end.flow.term.coefficient, model.values)]


def _uneven_transfers(paper: Paper, model: Model, members: Members, unknown: set[str]) -> list[LooseEnd]:
    """Where members are born of members, any gain could be a birth. Not so if the same control takes them elsewhere."""
    defined = any(set(members) == set(total) for total in model.populations.values())
    gains = [flow for flow in flows(model) if not flow.source and flow.target in members]
    found = []
    for gain in gains:
        losses = _taken_by_the_same_control(paper, model, members, gain)
        if losses and all(loss.source != gain.target for loss in losses):
            found.append(LooseEnd(gain, losses[0].source, defined and _exceeds(gain, losses, unknown)))
    return found


def _taken_by_the_same_control(paper: Paper, model: Model, members: Members, gain: Flow) -> list[Flow]:
    controls = gain.term.parameters & set(control_of(paper).bounds)
    losses = [flow for flow in flows(model) if not flow.target and flow.source in members]
    return [loss for loss in losses if loss.term.shape == gain.term.shape and loss.term.parameters & controls]


def _exceeds(gain: Flow, losses: list[Flow], unknown: set[str]) -> bool:
    """Do more arrive than leave, whatever the `unknown` parameters are?"""
    differing = {rate.name for loss in losses for rate in loss.term.parameters ^ gain.term.parameters}
    return gain.term.size > 1.01 * sum(loss.term.size for loss in losses) and differing.isdisjoint(unknown)


def _with_numbers(paper: Paper, model: Model) -> Model:
    numbers = {u: sp.Rational(str(model.values[u.name])) for u in control_of(paper).bounds}
    return replace(model, rhs={x: f.xreplace(numbers) for x, f in model.rhs.items()})


def _creation(model: Model, rate: sp.Expr, end: LooseEnd) -> Point | None:
    """A state at which the controls make the population grow: one member everywhere, or far more at the loose end."""
    for size in (1.0, 1e3, 1e6):
        point = {**model.values, **{x.name: size if x in end.flow.term.drivers else 1.0 for x in model.states}}
        if (added := evaluate(rate, point)) > 0:
            used = sorted(map(str, rate.free_symbols))
            return {name: point[name] for name in used} | {"printed": 0.0, "derived": added}
    return None
