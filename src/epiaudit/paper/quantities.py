"""Read the numbers of a paper file: [parameters], [choices], [initial] and the horizon, and what a rerun sets."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

import sympy as sp

from epiaudit.core.errors import PaperError
from epiaudit.core.table import Names, Table
from epiaudit.core.tokens import canonical
from epiaudit.paper.contents import Quantity
from epiaudit.paper.control import refuse_control
from epiaudit.paper.equations import RESERVED

VISIBLE_GAP = Quantity(
    0.01,
    assumed="the share of a plot's height by which two curves must part to count as an effect",
    range=(0.0001, 0.05),
    meaning="our threshold for an effect",
)
SET_FOR_RUN = "set for this run"


def read_quantities(root: Table, given: Mapping) -> dict[str, Quantity]:
    """By name. The values that are `given` replace the file's, in the formulas of [initial] too."""
    parameters = root.table("parameters")
    found = {name: _quantity(parameters, name, {}) for name in parameters}
    found |= _choices(root)
    changes = _changes(root, given, list(found))
    numbers = {canonical(name): sp.Float(changes.get(name, q.value)) for name, q in found.items()}
    found |= _initial(root, numbers)
    simulation = root.table("simulation").only("horizon")
    if simulation:
        found["horizon"] = _quantity(simulation, "horizon", {})
    for name, value in changes.items():
        found[name] = replace(found.get(name, Quantity(value)), value=value, source=SET_FOR_RUN, assumed="")
    if "horizon" in found and found["horizon"].value == 0:
        raise PaperError("horizon: must be above zero")
    return found


def marked_fractions(root: Table) -> set[str]:
    """The parameters with `fraction = true`."""
    parameters = root.table("parameters")
    detailed = [name for name, entry in parameters.entries.items() if isinstance(entry, dict)]
    return {name for name in detailed if parameters.table(name).flag("fraction")}


def _choices(root: Table) -> dict[str, Quantity]:
    choices, found = root.table("choices"), {}
    taken = {*root.table("parameters"), *root.table("equations"), *RESERVED}
    for name in choices:
        if name in taken:
            raise choices.error(name, "this name is taken")
        found[name] = _quantity(choices, name, {})
        if not (found[name].assumed and found[name].range):
            raise choices.error(name, "a choice needs its value, why it is `assumed`, and the `range` to try")
    if any("effect" in claim for _, claim in root.tables("claims")):
        found.setdefault("visible_gap", VISIBLE_GAP)
    return found


def _changes(root: Table, given: Mapping, names: list[str]) -> dict[str, float]:
    """The values of a rerun, held to the same rules as the file's."""
    table = Table({name: Decimal(str(x)) if isinstance(x, float) else x for name, x in given.items()}, "-p ")
    settable = [*names, "horizon"]
    if root.table("initial"):
        settable += root.table("equations")
    for name in given.keys() - settable:
        refuse_control(name, root.table("control").table("bounds"))
    return {table.member(name, name, "name", settable): table.number(name) for name in table}


def _initial(root: Table, parameters: Names) -> dict[str, Quantity]:
    initial, states = root.table("initial"), root.table("equations").entries
    found = {initial.member(key, key, "compartment", states): _quantity(initial, key, parameters) for key in initial}
    missing = [name for name in states if name not in found]
    if found and missing:
        raise initial.error(missing[0], "missing; [initial] needs a value for every compartment")
    return found


def _quantity(table: Table, key: str, names: Names) -> Quantity:
    if not isinstance(table.entries[key], dict):
        return Quantity(table.number(key, names))
    entry = table.table(key).only("value", "source", "assumed", "range", "meaning", "unit", "fraction")
    return Quantity(
        value=entry.number("value", names),
        source=entry.text("source"),
        assumed=entry.text("assumed"),
        range=entry.interval("range") if "range" in entry else None,
        meaning=entry.text("meaning"),
        unit=entry.text("unit"),
    )
