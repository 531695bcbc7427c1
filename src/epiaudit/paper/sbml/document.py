"""Open an SBML document, and refuse it if it is not valid or holds more than differential equations."""

import libsbml

from epiaudit.core.errors import PaperError

_IN_ANNOTATIONS = range(10401, 10405)  # faults in annotations, which no rate reads
_UNCHECKED = (
    "GENERAL_CONSISTENCY", "UNITS_CONSISTENCY", "MATHML_CONSISTENCY", "SBO_CONSISTENCY", "OVERDETERMINED_MODEL",
    "MODELING_PRACTICE",
)  # fmt: skip


def open_sbml(text: str) -> libsbml.SBMLDocument:
    """A valid document that holds ordinary differential equations, or an error that names what else it holds."""
    document = libsbml.readSBMLFromString(text)
    _refuse_invalid(document)
    if document.getModel() is None:
        raise PaperError("the SBML holds no model")
    if (document.getLevel(), document.getVersion()) >= (3, 2):
        _drop_without_math(document.getModel())
    _refuse_constraints(document.getModel())
    return document


def _drop_without_math(model: libsbml.Model) -> None:
    """From level 3 version 2 a rule or an initial assignment may lack its formula, and then has no effect."""
    for elements in (model.getListOfRules(), model.getListOfInitialAssignments()):
        for i in reversed(range(len(elements))):
            if not elements[i].isSetMath():
                elements.remove(i)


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
    return (error.isError() or error.isFatal()) and error.getErrorId() not in _IN_ANNOTATIONS


def _refuse_constraints(model: libsbml.Model) -> None:
    """Fast reactions and algebraic rules make it a differential-algebraic system."""
    refused = [f"the fast reaction {r.getId()}" for r in model.getListOfReactions() if r.getFast()]
    refused += [f"the algebraic rule on line {r.getLine()}" for r in model.getListOfRules() if r.isAlgebraic()]
    if refused:
        raise PaperError(f"{refused[0]} cannot be carried over: a model is ordinary differential equations alone")
