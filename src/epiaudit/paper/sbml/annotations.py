"""What an SBML model says besides its equations."""

import json
import math
import re

import libsbml

from epiaudit.core.errors import PaperError
from epiaudit.core.table import Table

OURS = "urn:epiaudit:paper"  # where our export keeps, as JSON, the tables that SBML has no place for
SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800, "month": 2629800, "year": 31557600}


def own_tables(model: libsbml.Model) -> Table:
    """What our export added; empty for any other file."""
    node = model.getAnnotation()
    if node is None:
        return Table({})
    for child in map(node.getChild, range(node.getNumChildren())):
        if child.getURI() == OURS:
            try:
                return Table({"": json.loads(child.getChild(0).getCharacters())}, "annotation").table("")
            except ValueError:
                raise PaperError("the epiaudit annotation is damaged; remove it") from None
    return Table({})


def publication(model: libsbml.Model) -> dict[str, str]:
    """The publication that describes the model, as the annotation names it."""
    for term in map(model.getCVTerm, range(model.getNumCVTerms())):
        as_model = term.getModelQualifierType() == libsbml.BQM_IS_DESCRIBED_BY
        if as_model or term.getBiologicalQualifierType() == libsbml.BQB_IS_DESCRIBED_BY:
            doi = re.search(r"doi(?:\.org)?[/:](10\..+)", term.getResourceURI(0))
            return {"doi": doi[1]} if doi else {"citation": term.getResourceURI(0)}
    return {}


def time_unit(model: libsbml.Model) -> str:
    name = model.getTimeUnits() if model.getLevel() == 3 else "time"
    definition = model.getUnitDefinition(name)
    if definition is None or definition.getNumUnits() != 1 or not definition.getUnit(0).isSecond():
        return name if name == "second" else ""
    unit = definition.getUnit(0)
    seconds = unit.getMultiplier() * 10.0 ** min(unit.getScale(), 300)
    return next((word for word, size in SECONDS.items() if math.isclose(seconds, size, rel_tol=0.02)), "")
