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

from epiaudit.core.errors import BuildError
from epiaudit.core.expressions import to_text
from epiaudit.paper.contents import Paper
from epiaudit.paper.sbml.annotations import OURS, SECONDS


def to_sbml(paper: Paper) -> str:
    taken = [*map(str, paper.model.states), *paper.values, *map(str, paper.model.definitions)]
    ids = _identifiers(taken)
    place = _identifier("community", taken)
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    _set(model, Id=_identifier(paper.id, taken), MetaId="model", Name=paper.about.get("title", paper.id))
    _add_species(model, paper, ids, place)
    _add_parameters(model, paper, ids)
    _add_rules(model, paper, ids)
    _describe(model, paper)
    _annotate(model, paper, ids)
    _validate(document, paper.id)
    return libsbml.writeSBMLToString(document)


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


def _add_rules(model: libsbml.Model, paper: Paper, ids: Mapping[str, str]) -> None:
    for symbol, expr in paper.model.definitions.items():
        _set(model.createParameter(), Id=ids[symbol.name], Name=symbol.name, Constant=False)
        _set(model.createAssignmentRule(), Variable=ids[symbol.name], Math=_math(expr, ids))
    for symbol, expr in paper.model.equations.items():
        _set(model.createRateRule(), Variable=ids[symbol.name], Math=_math(expr, ids))


def _validate(document: libsbml.SBMLDocument, paper_id: str) -> None:
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.checkConsistency()
    for error in map(document.getError, range(document.getNumErrors())):
        if error.isError():
            raise BuildError(f"{paper_id}: its SBML is not valid: {error.getMessage()}")


def _describe(model: libsbml.Model, paper: Paper) -> None:
    """The unit of time and the citation, where other programs look for them."""
    seconds = SECONDS.get(paper.time_unit.lower().removesuffix("s"))
    if seconds:
        definition = model.createUnitDefinition()
        _set(definition, Id="time")
        _set(definition.createUnit(), Kind=libsbml.UNIT_KIND_SECOND, Exponent=1.0, Scale=0, Multiplier=seconds)
        _set(model, TimeUnits="time")
    paragraphs = "".join(f"<p>{escape(paper.about[key])}</p>" for key in ("citation", "note") if key in paper.about)
    if paragraphs:
        _set(model, Notes=f'<body xmlns="http://www.w3.org/1999/xhtml">{paragraphs}</body>')


def _annotate(model: libsbml.Model, paper: Paper, ids: Mapping[str, str]) -> None:
    """Our own tables, and the DOI."""
    ours = paper.model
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
        "new_infections": {x.name: f for x, f in (ours.new_infections or {}).items()},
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
