"""There is one set of values, and whatever depends on values follows it."""

from dataclasses import replace

import pytest
import sympy as sp
from models import BASE, SIR, toml

from epiaudit import PaperError, audit, disease_free, next_generation
from epiaudit.core.model import per_form

# The declared F has the entry b*S - c, which is negative for c over 0.6.
SPLIT = """
[model]
infected = ["E", "I"]
[equations]
S = "2 - 0.03*S*I - 0.1*S"
E = "0.03*S*I - c*I - 0.3*E + k*I"
I = "0.2*E - 5*I"
[new_infections]
E = "0.03*S*I - c*I"
[parameters]
k = 2
c = { value = 1, assumed = "the paper gives none", range = [%s, 1.5] }
"""


def test_the_model_has_the_values_of_its_paper(load):
    paper = load(toml("I", SIR, BASE))
    other = paper.with_values({"b": 0.5})
    assert (paper.model.values["b"], other.model.values["b"], other.values["b"]) == (0.03, 0.5, 0.5)
    assert replace(other, quantities=paper.quantities).model.values == paper.values


@pytest.mark.parametrize(("low", "verdict"), [(0.1, "uncheckable"), (0.7, "discrepant")])
def test_a_declared_split_is_accused_only_if_it_fails_at_every_assumed_value(load, low, verdict):
    findings = {finding.key: finding for finding in audit(load(SPLIT % low))}
    assert findings["ngm-hypotheses"].verdict == verdict


def test_the_disease_free_state_is_the_root_that_is_stable_at_the_present_values(load):
    text = toml("I", "S = L - b*S*I - m*S; I = b*S*I - g*I; X = (a - X)*(e - X)", BASE + "; a = 1; e = 2")
    paper = load(text)
    for changes, root in [({}, "a"), ({"a": 3}, "e")]:
        model = paper.with_values(changes).model
        assert disease_free(model).formulas[model.state("X")].name == root


def test_other_values_repeat_no_symbolic_work(load):
    paper = load(toml("I", SIR, BASE))
    assert next_generation(paper.with_values({"b": 0.5}).model) is next_generation(paper.model)


def test_work_that_is_shared_cannot_read_a_value(load):
    model = load(toml("I", SIR, BASE)).model
    assert per_form(lambda form: "b" in form.values)(model)
    with pytest.raises(TypeError, match="no value for b"):
        per_form(lambda form: form.values["b"])(model)
    assert replace(model, rhs={}).form.rhs == {}


def test_a_held_parameter_is_held_at_its_new_value(load):
    model = replace(load(toml("I", SIR, BASE)).model, ties={"m": sp.Float(0.1)})
    assert float(model.with_values({"m": 0.2}).form.ties["m"]) == 0.2
    with pytest.raises(PaperError, match="unknown parameter 'mu'"):
        model.with_values({"mu": 1})
