"""Write an SBML model as the text of a paper file."""

import json
import re
from collections.abc import Sequence
from typing import Any

import libsbml
import sympy as sp

from epiaudit.core.errors import PaperError
from epiaudit.core.model import rounded
from epiaudit.paper.expressions import to_text
from epiaudit.paper.sbml.annotations import own_tables, publication, time_unit
from epiaudit.paper.sbml.maths import number
from epiaudit.paper.sbml.proposals import find_gains, propose_dfe, propose_infected
from epiaudit.paper.sbml.source import open_sbml
from epiaudit.paper.sbml.system import System
from epiaudit.paper.table import Table

_TABLES = ("paper", "model", "definitions", "equations", "new_infections", "parameters", "initial", "simulation", "dfe")


def paper_text(xml: str, infected: Sequence[str] = ()) -> str:
    """The paper file of an SBML document. Its `note` says what was proposed, and what was held at t = 0."""
    document = open_sbml(xml)
    model = document.getModel()
    try:
        own = own_tables(model)
        system = System(model, {key: own.table("names").text(key) for key in own.table("names")})
        tables, notes = _carried_over(system, own)
        for name in ("paper", "model", "new_infections", "simulation", "dfe"):
            tables[name] = tables.get(name, {}) | own.table(name).entries
        comments = _propose(system, tables, infected)
    except RecursionError:
        raise PaperError("its rules or functions are circular, or nested too deeply") from None
    if note := " ".join([Table(tables["paper"]).text("note"), *notes, *comments.values()]).strip():
        tables["paper"]["note"] = note
    lines = [f"# Written by epiaudit from SBML level {model.getLevel()}. What no rate uses is left out."]
    for name in filter(tables.get, _TABLES):
        inline = {k: v for k, v in tables[name].items() if v not in ({}, [], "") and (k != "labels" or name != "model")}
        lines += ["", *([f"# {comments[name]}"] if name in comments else []), f"[{name}]", *_entries(inline)]
        if name == "model" and (labels := Table(tables[name]).table("labels").entries):
            lines += ["", "[model.labels]", *_entries(labels)]
    return "\n".join(lines) + "\n"


def _carried_over(system: System, own: Table) -> tuple[dict[str, dict], list[str]]:
    model, equations = system.model, {x: system.rate(x) for x in system.states}
    found: dict[sp.Symbol, sp.Expr | None] = {}
    needed = [
        *equations.values(),
        *(x for x in system.elements if own and isinstance(system.elements[x], libsbml.Parameter)),
    ]
    while new := sp.Tuple(*needed).free_symbols - found.keys() - equations.keys():
        found |= {x: system.meaning(x) for x in system.elements if x in new}
        needed = [found[x] for x in new if found[x] is not None]
    definitions, parameters = {}, {}
    for x in [x for x in system.elements if x in found]:
        if (expr := found[x]) is not None and (own or not expr.is_number):
            definitions[x.name] = to_text(expr)
            continue
        value = _number(system, x)
        entry = {"value": value, "meaning": _label(system, x), "fraction": x.name in own.texts("fractions")}
        if value is not None and value < 0:  # in a paper file, signs belong in the equations
            opposite = system.declare(f"minus_{x}", system.elements[x])
            definitions[x.name], parameters[opposite.name] = f"-{opposite}", -value
            continue
        if expr is None and (x in system.rules or x in system.starts):
            entry["source"] = "its formula, at t = 0"
        if value is None or (expr is not None and expr != number(value)):
            entry["value"] = "?" if expr is None else to_text(expr)  # such as 1/70
        extras = {key: item for key, item in entry.items() if item and key != "value"}
        parameters[x.name] = {"value": entry["value"], **extras} if extras else entry["value"]
    notes, initial = [], {x.name: _number(system, x) for x in system.states}
    if changing := [w for w, has in (("events", model.getNumEvents()), ("time in its rates", system.timed)) if has]:
        notes.append(f"The SBML model has {' and '.join(changing)}: it is taken at t = 0, and held there.")
    if fixed := sorted(x.name for x in system.fixed):
        notes.append(f"Piecewise branches, and functions such as cos, are fixed at the values of {', '.join(fixed)}.")
    if lacking := [name for name, size in initial.items() if size is None or size < 0]:
        if any(size is not None for size in initial.values()):
            notes.append(f"The initial state is left out: it is missing or negative for {', '.join(lacking)}.")
        initial = {}
    labels = {x.name: label for x in system.states if (label := _label(system, x))}
    return {
        "paper": {"title": model.getName() or model.getId() or "SBML model", **publication(model)},
        "model": {"infected": [], "time_unit": time_unit(model), "labels": labels},
        "definitions": definitions,
        "equations": {x.name: to_text(f) for x, f in equations.items()},
        "parameters": parameters,
        "initial": initial,
    }, notes


def _propose(system: System, tables: dict[str, dict], chosen: Sequence[str]) -> dict[str, str]:
    """Fill in `infected` and [dfe], and say for each table what in it is a proposal."""
    states = {x.name: system.value(x, False) for x in system.states}
    names = states.keys() | {i for i, x in system.scope.items() if x.name in states}
    members = [Table({}).member("--infected", name, "compartment", names) for name in chosen]
    chosen = [name if name in states else system.scope[name].name for name in members]
    if declared := Table(tables["model"]).texts("infected"):  # our own export
        if not chosen or set(chosen) == set(declared):
            return {}
        tables["new_infections"] = tables["model"]["diseases"] = tables["model"]["transmission"] = {}
    rates = [system.rate(x) for x in system.states]
    rhs = {x: system.fix(rate) for x, rate in zip(states.values(), rates, strict=True)}
    missing = sorted(sp.Tuple(*rhs.values()).free_symbols - rhs.keys(), key=str)
    rhs = {x: f.xreplace({p: sp.Float(1 / (3 + i)) for i, p in enumerate(missing)}) for x, f in rhs.items()}
    initial = {states[name]: size for name, size in tables["initial"].items()}
    labels = {x.name: _label(system, x) for x in system.states}
    gains, comments = find_gains(rhs, initial), {}
    infected = {states[name] for name in chosen} or propose_infected(rhs, gains, labels)
    if not infected:
        raise PaperError(f"no infection is recognised; name the infected with --infected, from: {', '.join(states)}")
    tables["model"]["infected"] = [name for name, x in states.items() if x in infected]
    if not chosen:
        listed = ", ".join(tables["model"]["infected"])
        comments["model"] = f"The infected compartments ({listed}) are a proposal; --infected names others."
    for x, size in ({} if declared or not initial else propose_dfe(rhs, gains, infected, initial)).items():
        still = rhs[x].xreplace(dict.fromkeys(infected, sp.S.Zero)) == 0
        totals = [p for p in _divisors(system, rates) if 0.99 * initial[x] <= _number(system, p) <= 1.01 * size]
        if still or not missing:
            tables["dfe"][x.name] = totals[0].name if still and size and len(totals) == 1 else rounded(size, 13)
    if tables["dfe"] and not declared:
        listed = ", ".join(_entries(tables["dfe"])).replace('"', "")
        comments["dfe"] = f"The equations leave the disease-free state open: {listed} is a proposal."
    return comments


def _divisors(system: System, exprs: list[sp.Expr]) -> list[sp.Symbol]:
    """The constants that divide a product of compartments, as N does in beta*S*I/N."""
    found = set()
    for expr in exprs:
        products = (m for m in expr.atoms(sp.Mul) if system.varies(m))
        found |= {1 / f for m in products for f in m.args if (1 / f).is_Symbol and system.fix(1 / f).is_number}
        inner = [system.meaning(x) for x in expr.free_symbols - set(system.states) if system.varies(x)]
        found |= set(_divisors(system, inner))
    return sorted(found, key=str)


def _number(system: System, x: sp.Symbol) -> Any:
    value = system.value(x, True)
    return rounded(float(value), 15) if value.is_number else None


def _label(system: System, x: sp.Symbol) -> str:
    name = system.elements[x].getName()
    return "" if name == x.name else name


def _entries(table: dict[str, Any]) -> list[str]:
    return [f"{k if re.fullmatch(r'[A-Za-z0-9_]+', k) else _toml(k)} = {_toml(v)}" for k, v in table.items()]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_entries(value))} }}"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "")
