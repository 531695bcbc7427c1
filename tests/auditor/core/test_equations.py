"""The core works from a dict of equations, with no paper file."""

import math
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from models import ROOT, TEXTBOOK, toml

from epiaudit import core

SIR = {"S": "L - b*S*I/N - m*S", "I": "b*S*I/N - (g + m)*I", "R": "g*I - m*R"}
VALUES = {"L": 2, "b": 1.5, "g": 0.4, "m": 0.1}
TOTAL = {"N": "S + I + R"}


def pairs(text):
    return {key.strip(): value for key, value in (entry.split("=") for entry in text.split(";"))}


def test_from_equations_to_r0_its_indices_and_a_course():
    model = core.model_from(SIR, ["I"], VALUES, definitions=TOTAL)
    ngm = core.next_generation(model)
    assert (str(ngm.r0), core.disease_free(model).at(VALUES)["S"]) == ("b/(g + m)", 20)
    assert core.growth_rate(model, VALUES) == pytest.approx(1.0)
    assert core.sensitivity_indices(ngm, VALUES) == pytest.approx({"L": 0, "b": 1, "g": -0.8, "m": -0.2})
    run = core.simulate(model, {"S": 9, "I": 1, "R": 0}, 300)
    assert run["N"] == pytest.approx(20 - 10 * np.exp(-0.1 * run.times), rel=1e-6)
    assert run["S"][-1] == pytest.approx(20 / 3)


def test_sympy_expressions_give_the_same_model_as_text():
    S, I, b, g, N = sp.symbols("S I b g N")
    infection = 0.5 * S * (1 - sp.exp(-b * I))
    model = core.model_from({S: -infection, I: infection - g * I}, [I], {b: 0.3, g: 0.1, N: 2}, dfe={S: N})
    assert str(core.next_generation(model).r0) == "N*b/(2*g)"


@pytest.mark.parametrize("name", TEXTBOOK)
def test_a_dict_gives_what_a_file_gives(load, name):
    infected, equations, parameters, tables, _ = TEXTBOOK[name]
    paper = load(toml(infected, equations, parameters, **tables))
    options = {key: pairs(text) for key, text in tables.items()}
    model = core.model_from(pairs(equations), infected.split(), paper.values, **options)
    assert (model.rhs, model.fractions, model.populations) == (
        paper.model.rhs,
        paper.model.fractions,
        paper.model.populations,
    )
    assert core.next_generation(model).r0 == core.next_generation(paper.model).r0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"definitions": {}}, "equations.S: unknown name 'N'"),
        ({"definitions": {"N": "M", "M": "N"}}, "circular"),
        ({"infected": "I"}, "infected: expected a list"),
        ({"infected": ["E"]}, "infected: unknown compartment 'E'"),
        ({"values": VALUES | {"g": math.nan}}, "values.g: expected a number"),
        ({"values": VALUES | {"S": 1}}, "S: this name is declared twice"),
        ({"dfe": {"S": "R"}}, "dfe.S: give a number or a formula in the parameters alone"),
        ({"new_infections": {"S": "b"}}, "new_infections.S: unknown infected compartment 'S'"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(core.PaperError, match=message):
        core.model_from(**{"equations": SIR, "infected": ["I"], "values": VALUES, "definitions": TOTAL} | changes)


def test_a_simulation_needs_every_initial_value():
    with pytest.raises(core.PaperError, match=r"initial\.R: missing"):
        core.simulate(core.model_from(SIR, ["I"], VALUES, definitions=TOTAL), {"S": 9, "I": 1}, 1)


def test_the_core_loads_no_other_folder():
    script = "import sys, epiaudit.core; print(*{m.split('.')[1] for m in sys.modules if m.startswith('epiaudit.')})"
    assert set(subprocess.check_output([sys.executable, "-c", script], text=True).split()) == {"core", "_released"}


def test_the_manuals_example_gives_what_its_comments_say():
    code = (ROOT / "book/code.md").read_text(encoding="utf-8").split("```python")[1].split("```")[0]
    exec(code, names := {})
    shown = [line.split("  # ") for line in code.splitlines() if "  # " in line]
    assert len(shown) == 5
    assert [str(eval(expression, names)) for expression, _ in shown] == [comment for _, comment in shown]
