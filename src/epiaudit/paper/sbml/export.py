"""A model as SBML Level 3 Version 2: one species and one rate rule per compartment.

An annotation holds what SBML has no place for, such as the infected compartments, so that the import restores it.
"""

import json
import re
import unicodedata
from collections.abc import Mapping
from html import escape

import libsbml
import sympy as sp

from epiaudit import __version__
from epiaudit.core.errors import BuildError
from epiaudit.core.expressions import to_text
from epiaudit.core.numeric import evaluate
from epiaudit.paper.contents import Paper, Quantity
from epiaudit.paper.idle import idle_controls
from epiaudit.paper.load import load_paper
from epiaudit.paper.quantities import SET_FOR_RUN
from epiaudit.paper.sbml.annotations import OURS, SECONDS

_UNCHANGED = "Nothing is repaired: every equation is as printed."


def to_sbml(paper: Paper) -> str:
    taken = [*map(str, paper.model.states), *paper.values, *_controls(paper), *map(str, paper.model.definitions)]
    ids = _identifiers(taken)
    place = _identifier("community", taken)
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    title = paper.about.get("title", paper.id)
    _set(model, Id=_identifier(paper.id, taken), MetaId="model", Name=f"{title} ({paper.variant or 'as printed'})")
    _add_species(model, paper, ids, place)
    _add_parameters(model, paper, ids)
    _add_rules(model, paper, ids)
    _describe(model, paper)
    _annotate(model, paper, ids)
    _validate(document, paper.id)
    return libsbml.writeSBMLToString(document)


def _controls(paper: Paper) -> dict[str, float]:
    """Each control that is no parameter already, at the level that means no control."""
    if not paper.control:
        return {}
    idle = idle_controls(paper.model.rhs, paper.control.rhs, tuple(paper.control.bounds))
    return {u.name: evaluate(level, paper.values) for u, level in idle.values.items() if u.name not in paper.values}


def _add_species(model: libsbml.Model, paper: Paper, ids: Mapping[str, str], place: str) -> None:
    _set(model.createCompartment(), Id=place, Constant=True, Size=1.0, SpatialDimensions=3)
    for name in map(str, paper.model.states):
        _set(
            model.createSpecies(),
            Id=ids[name],
            Name=paper.labels.get(name, name),
            Compartment=place,
            InitialAmount=paper.initial.get(name),
            HasOnlySubstanceUnits=True,
            BoundaryCondition=False,
            Constant=False,
        )


def _add_parameters(model: libsbml.Model, paper: Paper, ids: Mapping[str, str]) -> None:
    for name, value in paper.values.items():
        label = paper.quantities[name].meaning or name
        known = None if name in paper.unvalued else value
        _set(model.createParameter(), Id=ids[name], Name=label, Value=known, Constant=True)
    for name, level in _controls(paper).items():
        _set(model.createParameter(), Id=ids[name], Name=paper.labels.get(name, name), Value=level, Constant=True)


def _add_rules(model: libsbml.Model, paper: Paper, ids: Mapping[str, str]) -> None:
    for symbol, expr in paper.model.definitions.items():
        _set(model.createParameter(), Id=ids[symbol.name], Name=symbol.name, Constant=False)
        _set(model.createAssignmentRule(), Variable=ids[symbol.name], Math=_math(expr, ids))
    for symbol, expr in (paper.control or paper.model).equations.items():
        _set(model.createRateRule(), Variable=ids[symbol.name], Math=_math(expr, ids))


def _validate(document: libsbml.SBMLDocument, paper_id: str) -> None:
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.checkConsistency()
    for error in map(document.getError, range(document.getNumErrors())):
        if error.isError():
            raise BuildError(f"{paper_id}: its SBML is not valid: {error.getMessage()}")


def _describe(model: libsbml.Model, paper: Paper) -> None:
    """The unit of time, the citation and what we did to the model, where other programs look for them."""
    seconds = SECONDS.get(paper.time_unit.lower().removesuffix("s"))
    if seconds:
        definition = model.createUnitDefinition()
        _set(definition, Id="time")
        _set(definition.createUnit(), Kind=libsbml.UNIT_KIND_SECOND, Exponent=1.0, Scale=0, Multiplier=seconds)
        _set(model, TimeUnits="time")
    notes = [paper.about.get("citation"), paper.about.get("note"), _version(paper), _our_values(paper)]
    if controls := _controls(paper):
        notes.append(f"The controls {', '.join(controls)} are parameters, at the levels that mean no control.")
    paragraphs = "".join(f"<p>{escape(note.replace('`', ''))}</p>" for note in notes if note)
    _set(model, Notes=f'<body xmlns="http://www.w3.org/1999/xhtml">{paragraphs}</body>')


def _version(paper: Paper) -> str:
    exported = f"Exported by epiaudit {__version__}."
    if not paper.variant:
        return f"Version: as printed. Nothing is repaired. {exported}"
    printed = load_paper(paper.path)
    before, after = ((version.control or version.model).equations for version in (printed, paper))
    changed = [x.name for x in after if before.get(x) != after[x]]
    what = f"The equations that differ from the printed ones: {', '.join(changed)}." if changed else _UNCHANGED
    return f"Version: {paper.variant}. {what} {paper.variants[paper.variant]} {exported}"


def _our_values(paper: Paper) -> str:
    exported = {name: paper.quantities[name] for name in (*paper.values, *paper.initial)}
    ours = [f"{name} = {q.value:.10g} ({q.assumed or q.source})" for name, q in exported.items() if _is_ours(q)]
    return f"These values are ours, and not the paper's: {'; '.join(ours)}." if ours else "No value is assumed by us."


def _is_ours(quantity: Quantity) -> bool:
    return bool(quantity.assumed) or quantity.source in ("ours", SET_FOR_RUN)


def _annotate(model: libsbml.Model, paper: Paper, ids: Mapping[str, str]) -> None:
    """Our own tables, and the DOI."""
    ours = paper.model
    declared = {} if _controls(paper) else ours.new_infections or {}  # they are those without control
    tables = {
        "names": {key: name for name, key in ids.items()},
        "fractions": sorted(name for name in ours.fractions if paper.values.get(name, 2) <= 1),
        "paper": dict(paper.about),
        "model": {
            "infected": ours.infected,
            "diseases": dict(ours.diseases),
            "transmission": dict(paper.transmission),
            "time_unit": paper.time_unit,
            "layout": paper.layout,
            "labels": dict(paper.labels),
        },
        "new_infections": {x.name: f for x, f in declared.items()},
        "dfe": {x.name: size for x, size in ours.declared_dfe.items()},
        "simulation": {"horizon": paper.horizon} if "horizon" in paper.quantities else {},
    }
    text = escape(json.dumps(tables, default=to_text), quote=False)
    _set(model, Annotation=f'<epiaudit:paper xmlns:epiaudit="{OURS}">{text}</epiaudit:paper>')
    if "doi" in paper.about:
        term = libsbml.CVTerm(libsbml.MODEL_QUALIFIER)
        term.setModelQualifierType(libsbml.BQM_IS_DESCRIBED_BY)
        term.addResource(f"https://doi.org/{paper.about['doi']}")
        model.addCVTerm(term)


def _identifiers(taken: list[str]) -> dict[str, str]:
    """An id for each of these names; one in ASCII is its own."""
    ids = {name: name for name in taken if name.isascii()}
    for name in taken.copy():
        if name not in ids:
            ids[name] = _identifier(name, taken)
    return ids


def _identifier(name: str, taken: list[str]) -> str:
    """An id in ASCII that is not `taken`, which it joins. β becomes beta."""
    spelt = (c if c.isascii() else unicodedata.name(c, "_").split()[-1].lower() for c in name)
    result = re.sub(r"\W|^(?=\d)", "_", "".join(spelt))
    while result in taken:
        result += "_"
    taken.append(result)
    return result


def _set(element: libsbml.SBase, **attributes: object) -> None:
    for name, value in attributes.items():
        if value is not None and getattr(element, f"set{name}")(value) != libsbml.LIBSBML_OPERATION_SUCCESS:
            raise BuildError(f"SBML does not accept {value!r} as {name}")


def _math(expr: sp.Expr, ids: Mapping[str, str]) -> libsbml.ASTNode:
    """Parsed under stand-in names, because libSBML would read `pi` or `lambda` as its own."""
    prefix = "x" * max(map(len, ids.values()))  # longer than any id, so that no renaming meets another
    stand_ins = {s: sp.Symbol(f"{prefix}_{ids[s.name]}") for s in expr.free_symbols}
    tree = libsbml.parseL3Formula(to_text(expr.xreplace(stand_ins)).replace("log(", "ln("))
    for symbol, stand_in in stand_ins.items():
        tree.renameSIdRefs(stand_in.name, ids[symbol.name])
    return tree
