"""Load a paper file, as printed, as a named variant, or under the other side of a doubtful reading."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import sympy as sp

from epiaudit.core.errors import PaperError, SolverError, unknown
from epiaudit.core.tokens import canonical
from epiaudit.paper.claims import printed_scope, read_claims, read_printed
from epiaudit.paper.contents import Paper, Quantity, Reading, Scale
from epiaudit.paper.control import read_control
from epiaudit.paper.document import merged, read_document
from epiaudit.paper.equations import RESERVED, read_model, read_scope
from epiaudit.paper.stand_ins import with_stand_ins
from epiaudit.paper.table import Names, Table

FORMAT = 1
GENERAL_IDS = ("dfe", "positivity", "balance", "ngm-hypotheses", "r0", "r0-value", "sensitivity", "endemic", "lyapunov")
VISIBLE_GAP = Quantity(
    0.01,
    assumed="the share of a plot's height by which two curves must part to count as an effect",
    range=(0.0001, 0.05),
    meaning="the smallest visible gap",
)
SET_FOR_RUN = "set for this run"
_PATCHES = (
    "model", "definitions", "equations", "new_infections", "parameters", "initial", "simulation", "dfe", "printed",
    "claims", "control", "choices",
)  # fmt: skip


def load_paper(
    path: str | Path,
    variant: str | None = None,
    *,
    reading: str | None = None,
    values: Mapping | None = None,
    infected: Sequence[str] = (),
) -> Paper:
    """Read a paper file, or an SBML file whose `infected` you may name; `values` replaces any value by name."""
    with naming(path):
        root = Table(read_document(Path(path), infected))
        for kind, name in (("variant", variant), ("reading", reading)):
            if name is not None:
                options = root.table(f"{kind}s")
                if name not in options:
                    raise PaperError(unknown(kind, name, options) + ("" if options else "; the file has none"))
                patch = {k: v for k, v in options.table(name).entries.items() if k in _PATCHES}
                root = Table(merged(root.entries, patch))
        return replace(_paper(Path(path), root, values or {}), variant=variant, given=values or {})


@contextmanager
def naming(path: str | Path) -> Iterator[None]:
    """Put the file's name before the message of any of our errors."""
    try:
        yield
    except (PaperError, SolverError) as error:
        raise type(error)(f"{path}: {error}") from None


def _paper(path: Path, root: Table, given: Mapping) -> Paper:
    if root.get("format", int, "a whole number", FORMAT) != FORMAT:
        raise root.error("format", f"this release reads format {FORMAT}; upgrade epiaudit")
    root.only("format", "paper", *_PATCHES, "readings", "variants", "coverage", "scales")
    about = root.table("paper").only("title", "name", "authors", "year", "citation", "doi", "code", "note")
    root, unvalued = with_stand_ins(root, given)
    scope = read_scope(root)
    quantities = _quantities(root, given)
    parameters, options = root.table("parameters"), root.table("model")
    fractions = {
        name
        for name, entry in parameters.entries.items()
        if isinstance(entry, dict) and parameters.table(name).get("fraction", bool, "true or false", False)
    }
    controls = set(root.table("control").table("bounds"))  # trial points keep them between 0 and 1
    values = {name: quantities[name].value for name in parameters}
    model = read_model(root, scope, values, fractions | controls, unvalued)
    for name in model.fractions & (fractions | given.keys()):
        if model.values[name] > 1:
            raise parameters.error(name, f"a fraction cannot exceed 1, and {model.values[name]:g} does")
    scope = printed_scope(root, scope)
    coverage, rates = root.table("coverage"), options.table("transmission")
    claims = read_claims(root, scope, model)
    ids = [*claims, *GENERAL_IDS]
    for name, table in root.tables("claims"):
        if claims[name].follows:
            table.member("follows", claims[name].follows, "finding", ids)
    return Paper(
        id=path.stem,
        path=path,
        about={k: str(v) if isinstance(v, int) else about.text(k) for k, v in about.entries.items()},
        model=model,
        quantities=quantities,
        printed=read_printed(root, scope, model),
        claims=claims,
        readings={name: _reading(table) for name, table in root.tables("readings")},
        variants={name: table.only("why", *_PATCHES).text("why") for name, table in root.tables("variants")},
        coverage={
            k: coverage.text(k) if isinstance(v, str) else coverage.texts(k) for k, v in coverage.entries.items()
        },
        scales={
            name: Scale(
                t.only("formula", "unit", "expect").expression("formula", scope.meanings),
                t.text("unit"),
                t.interval("expect"),
            )
            for name, t in root.tables("scales")
        },
        control=read_control(root, scope, model),
        transmission={
            rates.member(k, k, "disease", model.diseases): rates.member(k, rates.text(k), "parameter", model.values)
            for k in rates
        },
        time_unit=options.text("time_unit"),
        layout=options.texts("layout"),
        labels={name: options.table("labels").text(name) for name in options.table("labels")},
        meanings=scope.meanings,
        unvalued=unvalued,
    )


def _quantities(root: Table, given: Mapping) -> dict[str, Quantity]:
    parameters, initial, states = root.table("parameters"), root.table("initial"), root.table("equations").entries
    found = {name: _quantity(parameters, name, {}) for name in parameters}
    for name in (choices := root.table("choices")):
        if name in found or name in states or name in RESERVED:
            raise choices.error(name, "this name is taken")
        found[name] = _quantity(choices, name, {})
        if not (found[name].assumed and found[name].range):
            raise choices.error(name, "a choice needs its value, why it is `assumed`, and the `range` to try")
    if any("effect" in claim for _, claim in root.tables("claims")):
        found.setdefault("visible_gap", VISIBLE_GAP)
    overrides = Table({k: Decimal(str(v)) if isinstance(v, float) else v for k, v in given.items()}, "-p ")
    settable = [*found, *(states if initial else ()), "horizon"]
    changes = {overrides.member(name, name, "name", settable): overrides.number(name) for name in overrides}
    numbers = {canonical(name): sp.Float(changes.get(name, q.value)) for name, q in found.items()}
    found |= {initial.member(k, k, "compartment", states): _quantity(initial, k, numbers) for k in initial}
    if initial and (missing := [name for name in states if name not in found]):
        raise initial.error(missing[0], "missing; [initial] needs a value for every compartment")
    if simulation := root.table("simulation").only("horizon"):
        found["horizon"] = _quantity(simulation, "horizon", {})
    for name, value in changes.items():
        found[name] = replace(found.get(name, Quantity(value)), value=value, source=SET_FOR_RUN, assumed="")
    if "horizon" in found and found["horizon"].value == 0:
        raise PaperError("horizon: must be above zero")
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


def _reading(table: Table) -> Reading:
    table.only("where", "chosen", "alternative", "reason", "affects", *_PATCHES)
    return Reading(
        where=table.text("where"),
        chosen=table.text("chosen", None),
        alternative=table.text("alternative", None),
        reason=table.text("reason", None),
        affects=table.texts("affects"),
        computable=any(key in table for key in _PATCHES),
    )
