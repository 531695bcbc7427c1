"""The events that happen as an SBML model starts, by the rules of level 3.

An event is triggered when its condition turns from false to true. Before t = 0 the condition has its `initialValue`,
which level 2 takes to be true. Triggered events happen one at a time, the highest priority first. After each, every
condition is looked at again, so one event can trigger another, or cancel one that is not persistent.

An event on `time > 0` counts too, since the model never runs without it. One with a delay above 0 does not.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import libsbml
import sympy as sp

from epiaudit.core.errors import PaperError
from epiaudit.paper.sbml.mathml import JUST_AFTER
from epiaudit.paper.sbml.moment import Moment

Changes = dict[sp.Symbol, sp.Expr]
MAX_FIRINGS = 1000


@dataclass(frozen=True)
class Opening:
    assigned: Changes
    happened: list[str]
    undecided: list[str]  # those whose condition or delay we could not work out; taken to come later
    order_matters: bool  # SBML leaves the order of some open, and the reverse order gives other values


@dataclass(frozen=True, eq=False)
class _Triggered:
    event: libsbml.Event
    changes: Changes | None  # None if they are worked out only when it happens


def opening_events(first: Moment) -> Opening:
    """Events of equal priority, or of none, happen in the order of the file."""
    events = [event for event in first.declared.model.getListOfEvents() if _is_given(event.getTrigger())]
    forward, backward = _Run(first, events), _Run(first, events[::-1])
    assigned = forward.now.assigned
    order_matters = any(_differ(forward.now.value(x), backward.now.value(x)) for x in assigned | backward.now.assigned)
    return Opening(assigned, list(dict.fromkeys(forward.happened)), sorted(forward.undecided), order_matters)


class _Run:
    def __init__(self, first: Moment, events: Sequence[libsbml.Event]) -> None:
        self.now = first.changed({})
        self.events = events
        self.held = [event.getTrigger().getInitialValue() for event in events]  # each condition, when last seen
        self.waiting: list[_Triggered] = []
        self.happened: list[str] = []
        self.undecided: set[str] = set()
        for time in (sp.S.Zero, JUST_AFTER):
            self.now = self.now.changed({}, time)
            self._look()
            while self.waiting:
                self._carry_out(self._next())
                self._look()

    def _look(self) -> None:
        """Add the events whose conditions have just turned true, and drop those that have lapsed."""
        for i, event in enumerate(self.events):
            holds = bool(self._number(event, event.getTrigger()))
            if holds and not self.held[i] and self._is_prompt(event):
                changes = self._changes(event) if event.getUseValuesFromTriggerTime() else None
                self.waiting.append(_Triggered(event, changes))
            if not holds and not event.getTrigger().getPersistent():
                self.waiting = [other for other in self.waiting if other.event is not event]
            self.held[i] = holds

    def _is_prompt(self, event: libsbml.Event) -> bool:
        return not _is_given(event.getDelay()) or self._number(event, event.getDelay()) == 0

    def _next(self) -> _Triggered:
        chosen = max(self.waiting, key=lambda triggered: self._priority(triggered.event))
        self.waiting.remove(chosen)
        return chosen

    def _priority(self, event: libsbml.Event) -> float:
        if not _is_given(event.getPriority()):
            return float("-inf")
        priority = self._number(event, event.getPriority())
        if priority is None:
            raise PaperError(f"the event {_name(event)} happens at t = 0, but its priority has no value")
        return priority

    def _carry_out(self, triggered: _Triggered) -> None:
        if len(self.happened) >= MAX_FIRINGS:
            raise PaperError(f"at t = 0, the event {_name(triggered.event)} is triggered again without end")
        changes = self._changes(triggered.event) if triggered.changes is None else triggered.changes
        self.now = self.now.changed(changes | _diluted(self.now, changes))
        self.happened.append(_name(triggered.event))

    def _changes(self, event: libsbml.Event) -> Changes:
        assignments = filter(_is_given, event.getListOfEventAssignments())
        targets = {self.now.declared.symbol(assignment.getVariable()): assignment for assignment in assignments}
        return {x: self.now.evaluate(x, assignment) for x, assignment in targets.items()}

    def _number(self, event: libsbml.Event, part: libsbml.SBase) -> float | None:
        try:
            return float(self.now.evaluate(sp.Symbol(_name(event)), part))
        except (PaperError, TypeError):  # it holds a delay(), or a name without a value
            self.undecided.add(_name(event))
            return None


def _diluted(before: Moment, changes: Changes) -> Changes:
    """A change of volume keeps the amounts in it, so their concentrations change."""
    declared, diluted = before.declared, {}
    for x in filter(declared.is_concentration, declared.elements):
        volume = declared.volume(x)
        if volume in changes and declared.formula(x) is None:
            diluted[x] = changes.get(x, before.value(x)) * before.value(volume) / changes[volume]
    return diluted


def _differ(a: sp.Expr, b: sp.Expr) -> bool:
    return bool(abs(a - b) > 1e-12 * abs(a)) if a.is_number and b.is_number else a != b


def _is_given(part: libsbml.SBase | None) -> bool:
    return part is not None and part.isSetMath()


def _name(event: libsbml.Event) -> str:
    return event.getId() or f"on line {event.getLine()}"
