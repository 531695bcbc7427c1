import subprocess
import sys
import tomllib

import libsbml
import numpy as np
import pytest
from models import STARTER
from sbml_models import fill, math, sbml, sir

from epiaudit import PaperError, load_paper
from epiaudit.cli import main
from epiaudit.core.numeric import evaluate_all
from epiaudit.paper.sbml.paper_file import paper_text


def amounts(model):
    fill(model.getSpecies("S"), HasOnlySubstanceUnits=True)  # an amount, given as a concentration
    fill(model.getSpecies("I"), InitialAmount=30.0)  # and the reverse
    fill(model.getSpecies("R"), Compartment="d")


def boundary(model):
    model.getSpecies("S").setBoundaryCondition(True)


def conversion(model):
    model.setConversionFactor("k")
    model.getSpecies("I").setConversionFactor("j")
    for name in "jk":
        model.getParameter(name).setConstant(True)


def stoichiometry(model):
    use = model.getReaction("r1").getProduct(0)
    if model.getLevel() == 2:
        fill(use.createStoichiometryMath(), Math=math("3*g"))
    else:
        fill(model.createInitialAssignment(), Symbol=fill(use, Id="n").getId(), Math=math("3*g"))


def event(model, trigger="time > 5", initially=True):
    made = fill(model.createEvent(), UseValuesFromTriggerTime=True)
    fill(made.createTrigger(), Math=math(trigger), InitialValue=initially, Persistent=True)
    fill(made.createEventAssignment(), Variable="b", Math=math("b/2"))


MODELS = {
    "volumes": {"compartments": "c = 2.5", "infection": "c*b*S*I"},
    "amounts": {"compartments": "c = 2.5; d = 4", "edit": amounts},
    "boundary": {"edit": boundary},
    "stoichiometry": {"reactions": [("S + I -> 2 I", "b*S*I"), ("I + I -> 0.3 R", "g*I")]},
    "stoichiometry by formula": {"edit": stoichiometry},
    "shadows": {"reactions": [("S -> I", "b*S*I*R", "b = 0.1; R = 3"), ("I -> R", "b*k*g*I", "k = 2; g = 7")]},
    "functions": {"functions": "f = lambda(S, b, S/b); h = lambda(b, S, f(b, S) - S)", "recovery": "h(S, b)*I"},
    "rules": {"parameters": "N = ?; x = 2", "rules": "N = S + I + R", "rates": "x = I - x", "infection": "x*S*I/N"},
    "initial values stay": {"parameters": "N = 1; k = 1", "starts": "N = S + I; k = 2*g; I = 8*k", "recovery": "k*I/N"},
    "a rate in a rate": {"recovery": "r1/2 + g*I"},
    "our names": {
        "parameters": "exp = 2; horizon = 3; t = 4; exp_ = 5",
        "recovery": "exp*exponentiale^I*horizon/t/exp_",
    },
    "negative": {"parameters": "k = -0.25", "recovery": "-k*I + abs(k)*I"},
    "piecewise": {"recovery": "piecewise(1, g > 1 || b == 0, 2*I, 0 < b && !(g > 1), 3)"},
    "guard": {"infection": "piecewise(b*S*I/(S + I), S + I > 0, 0)"},
    "the smaller": {"recovery": "piecewise(g*I, g*I < 6, 6) + piecewise(I, S < I, S)"},
    "time": {"recovery": "g*I*(1 + cos(2*pi*time + b))*piecewise(1, time < 3, 2)"},
    "functions of numbers": {"recovery": "root(3, I) + sqrt(S) + log(2, I) + log10(I) + ln(S) + tanh(I/9) + ceil(g)"},
    "a long sum": {"recovery": " + ".join(f"I/{n}" for n in range(1, 400))},
    "a long rate": {"infection": "b*S*I/(1 + g*S + g^2*I + g^3*R + b*S*I + S/I)", "compartments": "c = 3"},
}
CASES = [(level, name, options) for level in (2, 3) for name, options in MODELS.items()]
CASES += [
    (3, "conversion", {"parameters": "k = 3; j = 0.2", "edit": conversion}),
    (3, "a later event", {"edit": event}),
    (3, "an event at the start", {"starts": "g = 100*b", "edit": lambda model: event(model, "time >= 0", False)}),
]


@pytest.mark.parametrize(("level", "options"), [pytest.param(c[0], c[2], id=f"{c[1]}, {c[0]}") for c in CASES])
def test_another_engine_gives_the_same_start_and_rates(level, options, write):
    text = sir(level, **options)
    engine = pytest.importorskip("roadrunner").RoadRunner(text)
    paper = load_paper(write(paper_text(text, ["I"])))
    document, keys = libsbml.readSBMLFromString(text), {}
    for name in paper.initial:
        concentration = (species := document.getModel().getSpecies(name)) and not species.getHasOnlySubstanceUnits()
        keys[name] = f"[{name}]" if concentration else name
    assert paper.initial == pytest.approx({name: engine[key] for name, key in keys.items()}, rel=1e-13)
    for sizes in np.random.default_rng(0).uniform(1, 30, (4, len(keys))):
        theirs = []
        for key, size in zip(keys.values(), sizes, strict=True):
            engine[key] = size
        for name, key in keys.items():
            theirs.append(engine[f"{name}'"] * engine[key] / engine[name])  # it gives the rate of an amount
        ours = evaluate_all(list(paper.model.rhs.values()), paper.values | dict(zip(keys, sizes, strict=True)))
        assert ours == pytest.approx(theirs, rel=1e-12)


def test_the_file_keeps_ids_and_names_and_marks_its_proposals(write, tmp_path, capsys):
    def named(model):
        model.getSpecies("I").setName('Ill "now"')
        model.getParameter("g").setName("recovery rate")
        event(model)

    source = write(sir(parameters="alias = 1; plot = 1", starts="alias = g", recovery="alias*I", edit=named), "m.xml")
    assert main(["new", str(tmp_path / "m.toml"), "--from", str(source)]) == 0
    text, said = (tmp_path / "m.toml").read_text(encoding="utf-8"), capsys.readouterr().out
    file = tomllib.loads(text)
    assert file["equations"] == {"S": "-I*S*b", "I": "I*S*b - I*g", "R": "I*g"}
    assert file["parameters"] == {"b": 0.002, "g": {"value": 0.5, "meaning": "recovery rate"}}
    assert (file["model"], file["dfe"]) == ({"infected": ["I"], "labels": {"I": 'Ill "now"'}}, {"S": 1000})
    assert file["paper"]["note"] in said
    assert "t = 0" in said
    assert sum("proposal" in line for line in text.splitlines() if line.startswith("#")) == 2
    assert main(["new", str(tmp_path / "m.toml"), "--from", str(source)]) == 2


def test_check_takes_sbml_and_the_infected(check, write, capsys):
    assert check(sir())["r0"] == pytest.approx(4)
    assert check(sir(edit=boundary), "--infected", "I")["r0"] == pytest.approx(3.96)
    assert "infected compartments" not in paper_text(sir(), ["I"])
    for text, names, cause in [
        (sir(), "i", "did you mean 'I'"),
        (sir(), "I,R", "m.xml: equations.R"),
        (STARTER, "I", "SBML"),
    ]:
        assert main(["check", str(write(text, "m.xml")), "--infected", names]) == 2
        assert cause in capsys.readouterr().err


def test_what_has_no_value_is_left_open(load):
    paper = load(sir(parameters="k = ?", recovery="k*I"))
    assert (paper.unvalued, paper.initial["S"]) == (("k",), 990)
    for size in ("?", "-1"):
        paper = load(sir(species=f"S = 990; I = 10; R = {size}"))
        assert (paper.initial, "missing or negative for R" in paper.about["note"]) == ({}, True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "iso-8859-1", "cp850"])
def test_encodings(load, encoding):
    text = sir(edit=lambda model: model.setName("Fièvre")).replace("UTF-8", encoding).replace("\n", "\r\n")
    assert load(text.encode(encoding)).about["title"] == "Fièvre"


def doubling(n):
    return ";".join(["f0 = lambda(x, x)", *(f"f{i + 1} = lambda(x, f{i}(x) + f{i}(x))" for i in range(n))])


REFUSED = {
    "r2: a delay": sir(recovery="delay(I, 3)"),
    "r2: a piecewise switch on I, 5": sir(recovery="piecewise(I, I > 5, 0)"),
    "r2: the function sin of I": sir(recovery="sin(I)"),
    "r2: unknown name 'k'": sir(recovery="k*I"),
    "k: the value inf": sir(parameters="k = inf", recovery="I/k"),
    "algebraic rule": sir(edit=lambda model: fill(model.createAlgebraicRule(), Math=math("S - I"))),
    "fast reaction r1": sir(2, edit=lambda model: model.getReaction(0).setFast(True)),
    "in c, whose size changes": sir(rates="c = 1"),
    "cannot change I": sir(rates="I = 1"),
    "circular": sir(parameters="x = 1; y = 1", rules="x = y; y = x", recovery="x*I"),
    "are circular": sir(functions="f = lambda(x, f(x))", recovery="f(I)"),
    "functions written out": sir(functions=doubling(40), recovery="f40(I)"),
    "exponent": sir(recovery="I*9^9^9^9"),
    "package 'comp'": sir().replace(
        "<sbml ", '<sbml xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true" '
    ),
    "not valid SBML: line": sir(parameters="S = 1"),
    "'listOfReactons' is not part": sir().replace("listOfReactions", "listOfReactons"),
    "change 0 names": sbml(species="S = 1"),
    "no infection is recognised": sbml(species="A = 1; B = 1", parameters="k = 1", reactions=[("A -> B", "k*A")]),
    "not well-formed XML": sir()[:700],
    "not SBML of level 2 or 3": "<html></html>",
    "200 levels": sir().replace("<ci> g </ci>", "<apply><abs/>" * 9000 + "<ci> g </ci>" + "</apply>" * 9000),
    "operands": sir().replace("<ci> g </ci>", "<ci> g </ci>" * 90_000),
    "100,000 elements": sir().replace("<listOfParameters>", "<listOfParameters>" + "<parameter/>" * 300_000),
    "no <compartment>": sir().replace('compartment="c"', 'compartment="b"'),
    "larger than the limit": sir() + " " * 5_000_000,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_carried_over_is_refused_by_name(cause, load):
    with pytest.raises(PaperError, match=cause):
        load(REFUSED[cause])


def test_what_no_rate_uses_is_no_reason_to_refuse():
    text = paper_text(sir(parameters="shown = 1", rules="shown = delay(I, 1) + time"))
    assert "shown" not in text
    assert "t = 0" not in text


def test_no_entity_is_followed(write, load):
    for entity in (f'SYSTEM "{write("private", "other.txt").as_uri()}"', '"private"'):
        text = sir().replace("<sbml", f"<!DOCTYPE sbml [<!ENTITY e {entity}>]><sbml").replace("> g <", ">&e;<")
        with pytest.raises(PaperError, match="DOCTYPE"):
            load(text)


def test_a_paper_file_is_checked_without_libsbml(write):
    code = "import sys; from epiaudit.cli import main; sys.exit(main(sys.argv[1:]) or 'libsbml' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, "check", write(STARTER)], check=True, capture_output=True)


def test_a_coefficient_that_changes_with_time_is_held_and_marked(load):
    paper = load(sir(parameters="k = 9", rules="k = g*(1 + cos(time))", recovery="k*I"))
    assert (paper.values["k"], paper.quantities["k"].source) == (1, "its formula, at t = 0")
    assert "time in its rates" in paper.about["note"]
