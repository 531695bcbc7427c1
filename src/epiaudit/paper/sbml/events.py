"""The events that happen at t = 0."""

from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from epiaudit.core.errors import PaperError
from epiaudit.paper.sbml.moment import Moment


@dataclass(frozen=True)
class Opening:
    assigned: dict[sp.Symbol, sp.Expr]


def opening_events(first: Moment) -> Opening:
    """Level 3 lets an event happen at t = 0, once the initial assignments are made."""
    declared, due = first.declared, []
    for event in declared.model.getListOfEvents():
        trigger = event.getTrigger()
        if trigger and not trigger.getInitialValue() and not event.isSetDelay():
            with suppress(PaperError):  # a trigger that we cannot read is taken to come later
                if first.evaluate(declared.states[0], trigger).is_nonzero:
                    due += [(declared.symbol(a.getVariable()), a) for a in event.getListOfEventAssignments()]
    return Opening({x: first.evaluate(x, source) for x, source in due})
