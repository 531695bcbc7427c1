"""A model as SBML Level 3 Version 2: one species and one rate rule per compartment."""

import libsbml
import sympy as sp

from epiaudit.errors import BuildError
from epiaudit.paper import Paper
from epiaudit.reading.expressions import to_text


def to_sbml(paper: Paper) -> str:
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    model.setId(paper.id)
    model.setName(paper.about.get("title", paper.id))
    _set(model.createCompartment(), Id="community", Constant=True, Size=1.0, SpatialDimensions=3)
    for name, size in paper.initial.items():
        _set(
            model.createSpecies(),
            Id=name,
            Name=paper.labels.get(name, name),
            Compartment="community",
            InitialAmount=size,
            HasOnlySubstanceUnits=True,
            BoundaryCondition=False,
            Constant=False,
        )
    for name, value in paper.values.items():
        _set(model.createParameter(), Id=name, Value=value, Constant=True)
    for symbol, expr in paper.model.definitions.items():
        _set(model.createParameter(), Id=symbol.name, Constant=False)
        _set(model.createAssignmentRule(), Variable=symbol.name, Math=_math(expr))
    for symbol, expr in paper.model.equations.items():
        _set(model.createRateRule(), Variable=symbol.name, Math=_math(expr))
    document.checkConsistency()
    errors = [e.getMessage() for e in map(document.getError, range(document.getNumErrors())) if e.isError()]
    if errors:
        raise BuildError(f"{paper.id}: its SBML is not valid: {errors[0]}")
    return libsbml.writeSBMLToString(document)


def _set(element: libsbml.SBase, **attributes: object) -> None:
    for name, value in attributes.items():
        if getattr(element, f"set{name}")(value) != libsbml.LIBSBML_OPERATION_SUCCESS:
            raise BuildError(f"SBML does not accept {value!r} as {name}")


def _math(expr: sp.Expr) -> libsbml.ASTNode:
    """Parsed under stand-in names, because libSBML would read `pi` or `lambda` as its own."""
    stand_ins = {s: sp.Symbol(f"epiaudit_{s.name}") for s in expr.free_symbols}
    tree = libsbml.parseL3Formula(to_text(expr.xreplace(stand_ins)).replace("log(", "ln("))
    for symbol, stand_in in stand_ins.items():
        tree.renameSIdRefs(stand_in.name, symbol.name)
    return tree
