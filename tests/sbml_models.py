"""SBML for the tests, made from short texts."""

import libsbml


def sbml(level=3, *, species, parameters="", reactions=(), compartments="c = 1", edit=None, **formulas):
    """Tables are texts such as "S = 9; I = 1". A reaction is ("S + I -> 2 I", rate) or has a table of local values.

    `formulas` are `functions`, `rules`, `rates` and `starts`. `edit` gets the model, for anything else.
    """
    document = libsbml.SBMLDocument(level, {2: 4, 3: 2}[level])
    model = document.createModel("made")
    for name, size in pairs(compartments):
        fill(model.createCompartment(), Id=name, Size=float(size), Constant=f"{name} =" not in str(formulas))
    for name, size in pairs(species):
        flags = {"HasOnlySubstanceUnits": False, "BoundaryCondition": False, "Constant": False}
        fill(model.createSpecies(), Id=name, Compartment="c", **flags)
        if size != "?":
            model.getSpecies(name).setInitialConcentration(float(size))
    for name, value in pairs(parameters):
        fill(model.createParameter(), Id=name, Constant=False, **({} if value == "?" else {"Value": float(value)}))
    kinds = {
        "functions": (model.createFunctionDefinition, "Id"),
        "rules": (model.createAssignmentRule, "Variable"),
        "rates": (model.createRateRule, "Variable"),
        "starts": (model.createInitialAssignment, "Symbol"),
    }
    for kind, table in formulas.items():
        for name, text in pairs(table):
            fill(kinds[kind][0](), **{kinds[kind][1]: name}, Math=math(text, model))
    for i, (scheme, rate, *local) in enumerate(reactions, 1):
        reaction = fill(model.createReaction(), Id=f"r{i}", Reversible=False)
        for side, create in zip(scheme.split("->"), (reaction.createReactant, reaction.createProduct), strict=True):
            for *count, name in filter(None, map(str.split, side.split("+"))):
                fill(create(), Species=name, Stoichiometry=float(count[0]) if count else 1.0).setConstant(True)
        law = fill(reaction.createKineticLaw(), Math=math(rate, model))
        for name, value in pairs("".join(local)):
            fill(law.createLocalParameter() if level == 3 else law.createParameter(), Id=name, Value=float(value))
    if edit:
        edit(model)
    return libsbml.writeSBMLToString(document)


def pairs(table):
    return [[part.strip() for part in entry.split("=", 1)] for entry in table.split(";") if entry]


def math(text, model=None):
    return libsbml.parseL3FormulaWithModel(text, model)


def fill(element, **attributes):
    for name, value in attributes.items():
        assert getattr(element, f"set{name}")(value) == libsbml.LIBSBML_OPERATION_SUCCESS, name
    return element


def sir(level=3, infection="b*S*I", recovery="g*I", parameters="", **more):
    """A closed SIR model, in which R0 = 4 unless the rates are changed."""
    options = {
        "species": "S = 990; I = 10; R = 0",
        "parameters": f"b = 0.002; g = 0.5;{parameters}",
        "reactions": [("S -> I", infection), ("I -> R", recovery)],
    }
    return sbml(level, **options | more)
