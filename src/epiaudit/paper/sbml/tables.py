"""The tables of a paper file that an SBML model gives without any guess."""

from typing import Any

import libsbml
import sympy as sp

from epiaudit.core.expressions import to_text
from epiaudit.core.table import Table
from epiaudit.paper.sbml.annotations import publication, time_unit
from epiaudit.paper.sbml.events import Opening
from epiaudit.paper.sbml.mathml import number
from epiaudit.paper.sbml.system import System

Tables = dict[str, dict[str, Any]]
_ANNOTATED = ("paper", "model", "new_infections", "simulation", "dfe")


def carried_over(system: System, own: Table) -> Tables:
    """`own` is the annotation of our export, and is empty for any other file."""
    declared, model = system.declared, system.declared.model
    definitions, parameters = _definitions_and_parameters(system, own)
    labels = {x.name: declared.label(x) for x in declared.states if declared.label(x)}
    tables: Tables = {
        "paper": {"title": model.getName() or model.getId() or "SBML model", **publication(model)},
        "model": {"infected": [], "time_unit": time_unit(model), "labels": labels},
        "definitions": definitions,
        "equations": {x.name: to_text(rate) for x, rate in system.rates.items()},
        "parameters": parameters,
        "initial": {} if _without_a_start(system) else {x.name: system.number(x) for x in declared.states},
    }
    for name in _ANNOTATED:
        tables[name] = tables.get(name, {}) | own.table(name).entries
    return tables


def departures(system: System, packages: set[str]) -> list[str]:
    """Where the tables say less than the SBML. Call it after `carried_over`, once every formula has been read."""
    notes = []
    changing = {"events": system.declared.model.getNumEvents(), "time in its rates": system.later.timed}
    if any(changing.values()):
        kinds = " and ".join(filter(changing.get, changing))
        notes.append(f"The SBML model has {kinds}: it is taken at t = 0, and held there.")
    notes += _on_events(system.events)
    if packages:
        notes.append(f"Markup that the rates do not require is left out: {', '.join(sorted(packages))}.")
    if system.fixed:
        names = ", ".join(sorted(map(str, system.fixed)))
        notes.append(f"Piecewise branches, and functions such as cos, are fixed at the values of {names}.")
    lacking = _without_a_start(system)
    if lacking and any(system.number(x) is not None for x in system.declared.states):
        notes.append(f"The initial state is left out: it is missing or negative for {', '.join(lacking)}.")
    return notes


def _on_events(events: Opening) -> list[str]:
    notes = []
    if events.happened:
        notes.append(f"These events happen at the start, and are applied: {', '.join(events.happened)}.")
    if events.order_matters:
        notes.append(
            "Their order changes the values, and SBML leaves it open: they are taken in the order of the file."
        )
    if events.undecided:
        names = ", ".join(events.undecided)
        notes.append(
            f"Whether these events happen at the start could not be worked out, so they are not applied: {names}."
        )
    return notes


def _without_a_start(system: System) -> list[str]:
    sizes = {x.name: system.number(x) for x in system.declared.states}
    return [name for name, size in sizes.items() if size is None or size < 0]


def _needed(system: System, own: Table) -> list[sp.Symbol]:
    """The names that the rates use, directly or through others. Our own export keeps every parameter."""
    elements = system.declared.elements
    formulas = list(system.rates.values())
    if own:
        formulas += [x for x, element in elements.items() if isinstance(element, libsbml.Parameter)]
    found: set[sp.Symbol] = set()
    while new := sp.Tuple(*formulas).free_symbols - found - system.rates.keys():
        found |= new
        meanings = [system.meaning(x) for x in elements if x in new]
        formulas = [meaning for meaning in meanings if meaning is not None]
    return [x for x in elements if x in found]


def _definitions_and_parameters(system: System, own: Table) -> tuple[dict[str, str], dict[str, Any]]:
    definitions, parameters = {}, {}
    for x in _needed(system, own):
        meaning = system.meaning(x)
        if meaning is not None and (own or not meaning.is_number):
            definitions[x.name] = to_text(meaning)
            continue
        value = system.number(x)
        if value is not None and value < 0:  # in a paper file, signs belong in the equations
            opposite = system.declared.declare(f"minus_{x}", system.declared.elements[x])
            definitions[x.name] = f"-{opposite}"
            parameters[opposite.name] = -value
        else:
            parameters[x.name] = _parameter(system, x, x.name in own.texts("fractions"))
    return definitions, parameters


def _parameter(system: System, x: sp.Symbol, is_fraction: bool) -> Any:
    """Its entry in [parameters]: the value alone, if there is no more to say."""
    extras = {"meaning": system.declared.label(x), "fraction": is_fraction, "source": _source(system, x)}
    extras = {key: item for key, item in extras.items() if item}
    value = _written_value(system.number(x), system.meaning(x))
    return {"value": value, **extras} if extras else value


def _source(system: System, x: sp.Symbol) -> str:
    if x in system.events.assigned:
        return "an event at t = 0"
    has_formula = x in system.declared.rules or x in system.starts
    return "its formula, at t = 0" if has_formula and system.meaning(x) is None else ""


def _written_value(value: float | None, formula: sp.Expr | None) -> float | str:
    """A formula such as 1/70 is kept, where its decimal digits are not exact."""
    if formula is None:
        return "?" if value is None else value
    return value if value is not None and formula == number(value) else to_text(formula)
