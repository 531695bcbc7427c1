import re
import tomllib

import pytest
from models import DATA, PAPERS, TEXTBOOK, toml
from sbml_models import sbml

from epiaudit import load_paper, next_generation
from epiaudit.paper.sbml.export import to_sbml
from epiaudit.paper.sbml.paper_file import paper_text


def disguised(paper):
    """Its SBML without our annotation, and with ids that say nothing."""
    text = re.sub(r'(?s)<annotation>.*</annotation>| name="[^"]*"', "", to_sbml(paper))
    for x in paper.model.states:
        text = text.replace(f'"{x}"', f'"x_{x}"').replace(f"<ci> {x} </ci>", f"<ci> x_{x} </ci>")
    return text


def r0(paper):
    return next_generation(paper.model).value(paper.values)


@pytest.mark.parametrize("name", [name for name in TEXTBOOK if name != "net growth"])  # at its values, only decay
def test_the_infected_are_found_without_their_names(name, load):
    infected, equations, parameters, tables, _ = TEXTBOOK[name]
    paper = load(toml(infected, equations, parameters, **tables))
    assert [x.name[2:] for x in load(disguised(paper)).model.infected] == infected.split()


@pytest.mark.parametrize("name", ["chitnis_2008", *PAPERS])
def test_the_proposal_gives_each_papers_r0(name, load):
    paper = load_paper(DATA / f"{name}.toml", None if name == "chitnis_2008" else "repaired")
    assert r0(load(disguised(paper))) == pytest.approx(r0(paper), rel=1e-9)


# name: (initial state, rates, infected, [dfe])
CLOSED = {
    "waning": ("s = 70; x = 10; r = 20", "s = r - s*x; x = s*x - 2*x; r = 2*x - r", "x", {"s": 100}),
    "reinfection": ("s = 70; x = 10; r = 20", "s = -s*x; x = s*x + r*x/2 - x; r = x - r*x/2", "x", {"s": 100}),
    "a count of cases": ("s = 90; x = 10; n = 10", "s = -s*x; x = s*x - x; n = s*x", "x", {"s": 100}),
    "a constant total": ("s = 50; x = 1", "s = -s*x/N; x = s*x/N - x", "x", {"s": "N"}),
    "a constant of the same value": ("s = 49; x = 1", "s = -s*x; x = s*x - N*x", "x", {"s": 50}),
    "births that replace deaths": (
        "s = 9; x = 1; r = 2",
        "s = x + r - s*x; x = s*x - 3*x; r = 2*x - r",
        "x",
        {"s": 12},
    ),
    "shielding": ("s = 29; p = 0; x = 1", "s = 2*p - s - s*x; p = s - 2*p; x = s*x - x", "x", {"s": 20, "p": 10}),
    "a vector with births": (
        "s = 9; x = 1; u = 5; y = 1",
        "s = -s*y; x = s*y - x; u = 7 - u*x - u; y = u*x - y",
        "x y",
        {"s": 10},
    ),
    "two groups": (
        "s = 9; x = 1; u = 15; y = 5",
        "s = -s*(x + y); x = s*(x + y) - x; u = -u*x; y = u*x - y",
        "x y",
        {"s": 10, "u": 20},
    ),
    "virus that is used up": ("c = 99; x = 1; v = 500", "c = -c*v; x = c*v - x; v = 9*x - c*v - v", "x v", {"c": 100}),
    "saturation": ("s = 9; x = 1", "s = -s*(1 - exp(-x)); x = s*(1 - exp(-x)) - x", "x", {"s": 10}),
    "caution": ("s = 9; x = 1; m = 0", "s = -s*x*(1 - m); x = s*x*(1 - m) - x; m = x/9 - m", "x", {"s": 10}),
    "a predator": (
        "s = 9; x = 1; p = 1",
        "s = 5 - s - s*x - s*p; x = s*x - x; p = s*p/10 - p",
        "x",
        None,
    ),
    "no susceptibles": ("x = 0.1; r = 0.2", "x = 3*x*(1 - x - r) - x; r = x", "x", {"r": 0}),
}


@pytest.mark.parametrize("name", CLOSED)
def test_a_closed_population_is_all_susceptible(name):
    initial, rates, infected, dfe = CLOSED[name]
    file = tomllib.loads(paper_text(sbml(species="", parameters=f"{initial}; N = 50", rates=rates, compartments="")))
    assert file["model"]["infected"] == infected.split()
    assert file.get("dfe") == dfe
