"""Open an SBML document. Expat reads it first, so that libSBML sees no entity and no tree too deep for it."""

import re
from itertools import count
from xml.parsers import expat

import libsbml

from epiaudit.core.errors import PaperError

MAX_ELEMENTS = 100_000
MAX_DEPTH = 200
MAX_OPERANDS = 2000
_IN_NOTES = {*range(10401, 10405), *range(10801, 10806)}  # faults in annotations and notes, which no rate reads
_UNCHECKED = (
    "GENERAL_CONSISTENCY", "UNITS_CONSISTENCY", "MATHML_CONSISTENCY", "SBO_CONSISTENCY", "OVERDETERMINED_MODEL",
    "MODELING_PRACTICE",
)  # fmt: skip


def open_sbml(text: str) -> libsbml.SBMLDocument:
    """A valid document that holds ordinary differential equations, or an error that names what else it holds."""
    text = '<?xml version="1.0" encoding="UTF-8"?>' + re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", text)
    _screen(text)
    document = libsbml.readSBMLFromString(text)
    _refuse_invalid(document)
    if document.getModel() is None:
        raise PaperError("the SBML holds no model")
    _refuse_constraints(document.getModel())
    return document


def _refuse_invalid(document: libsbml.SBMLDocument) -> None:
    for category in _UNCHECKED:  # only identifiers: the rest can take minutes, and refuses models that run
        document.setConsistencyChecks(getattr(libsbml, f"LIBSBML_CAT_{category}"), False)
    if not document.getNumErrors(libsbml.LIBSBML_SEV_ERROR):
        document.checkConsistency()
    for error in filter(_matters, map(document.getError, range(document.getNumErrors()))):
        cause = error.getMessage().strip().split("\n")[-1].strip()
        if cause.startswith("Reference:"):
            cause = error.getShortMessage()
        raise PaperError(f"not valid SBML: line {error.getLine()}: {cause[:300]}")


def _matters(error: libsbml.SBMLError) -> bool:
    in_the_mathematics = error.getPackage() in ("", "core") and error.getErrorId() not in _IN_NOTES
    return in_the_mathematics and (error.isError() or error.isFatal())


def _refuse_constraints(model: libsbml.Model) -> None:
    """Fast reactions and algebraic rules make it a differential-algebraic system."""
    refused = [f"the fast reaction {r.getId()}" for r in model.getListOfReactions() if r.getFast()]
    refused += [f"the algebraic rule on line {r.getLine()}" for r in model.getListOfRules() if r.isAlgebraic()]
    if refused:
        raise PaperError(f"{refused[0]} cannot be carried over: a model is ordinary differential equations alone")


def _check_root(tag: str, attributes: dict[str, str]) -> None:
    if tag.split()[-1] != "sbml" or attributes.get("level") not in ("2", "3"):
        raise PaperError("this XML is not SBML of level 2 or 3")
    for key, value in attributes.items():
        package = re.fullmatch(r".*/(\w+)/version\d+ required", key)
        if package and (value in ("true", "1") or package[1] == "fbc"):
            raise PaperError(f"the SBML package {package[1]!r} cannot be carried over; save it as core SBML")


def _screen(text: str) -> None:
    parser = expat.ParserCreate(namespace_separator=" ")
    seen = count(1)
    children = [0]  # the operands of each open element

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(children) == 1:
            _check_root(tag, attributes)
        children[-1] += "MathML" in tag
        children.append(0)
        if next(seen) > MAX_ELEMENTS or len(children) > MAX_DEPTH or sum(children) > MAX_OPERANDS:
            limits = f"{MAX_ELEMENTS:,} elements, {MAX_DEPTH} levels, or {MAX_OPERANDS:,} operands in a formula"
            raise PaperError(f"the XML is past a limit: {limits}")

    def doctype(*_: object) -> None:
        raise PaperError("the XML has a DOCTYPE, which SBML does not use; remove it, as no entity or link is followed")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: children.pop()
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise PaperError(f"not well-formed XML: {error}") from None
