"""A total with an equation of its own is no less than its parts, even where some of them are left out."""

import pytest
from models import toml

from epiaudit import audit
from epiaudit.populations.balance import loose_ends
from epiaudit.populations.membership import populations
from epiaudit.populations.positivity import find_leak

INFECTED = "E = c*S*I - (e + d)*E; I = e*E - (g + a + d)*I"
VALUES = "L = 500; b = 0.5; d = 0.5; c = 0.0001; e = 0.5; g = 0.1; a = 0.2; v = 0.3; h = 0.9"


@pytest.mark.parametrize(
    ("equations", "tables"),
    [
        ("S = b*N - d*S - c*S*I; N = (b - d)*N - a*I", {"dfe": "S = 1165; N = 1165"}),
        ("S = L - (d + v)*S - c*S*I; N = L - d*N - a*I", {}),  # the vaccinated are left out too
    ],
)
def test_a_total_does_not_turn_negative(load, equations, tables):
    findings = audit(load(toml("E I", f"{INFECTED}; {equations}", VALUES, **tables)))
    assert [finding.key for finding in findings if finding.verdict == "discrepant"] == []


def test_a_compartment_that_loses_more_than_its_parts_is_no_total(load):
    paper = load(toml("E I", f"{INFECTED}; S = L - (d + v)*S - c*S*I; N = L - d*N - h*I", VALUES.replace("0.9", "90")))
    assert find_leak(paper.model, paper.values).compartment.name == "N"


@pytest.mark.parametrize(("arrives", "proved"), [("g", []), ("2*g", [True])])
def test_a_growing_population_needs_no_disease_free_state(load, arrives, proved):
    equations = f"S = h*N - d*S - c*S*I; I = c*S*I - (g + d)*I; R = {arrives}*I - d*R"
    model = load(toml("I", equations, VALUES, definitions="N = S + I + R")).model
    assert [end.proved for members in populations(model) for end in loose_ends(model, members)] == proved
    assert find_leak(model, model.values) is None
