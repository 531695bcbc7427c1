import re
import tomllib

import pytest
from models import DATA, PAPERS, TEXTBOOK, toml
from sbml_models import pairs, sbml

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


CELLS = "t = 10 - t/100 - t*v/1000; y = t*v/1000 - y/2"
# name: (rates, infected); an id is the only name that a compartment has
WITHIN_HOST = {
    "killer cells that gain what they kill": ("t = 10 - t - t*y; y = 0.7*t*y - y - y*z; z = y*z - z", "y"),
    "killer cells, where no contact is whole": ("t = 10 - t - t*y; y = 0.7*t*y - y - y*z; z = y*z/5 - z", "y"),
    "killer cells and antibodies": (f"{CELLS} - y*z; v = 9*y - v - v*w; z = y*z - z; w = v*w - w", "y v"),
    "targets that are not used up": ("t = 10 - t; y = t*v - y - y*z; v = 9*y - v; z = y*z/3 - z", "y v"),
    "a response that saturates": (f"{CELLS} - y*z/(1 + z); v = 9*y - v; z = y*z/(1 + z) - z", "y v"),
    "a response that kills nothing": ("t = 9 - t - t*y/(1 + z); y = t*y/(2 + 2*z) - y; z = y*z - z", "y"),
    "effectors named E": (f"{CELLS} - y*E; v = 9*y - v; E = y/10 - E", "y v"),
    "effectors named E that multiply": (f"{CELLS} - y*E; v = 9*y - v; E = y*E - E", "y v"),
    "precursors and effectors": ("t = 9 - t - t*y; y = t*y/2 - y - y*z; w = t*y*w - y*w - w; z = y*w - z", "y"),
    "killer cells with a source": (f"{CELLS} - y*z; v = 9*y - v; z = 1 + y*z - z", "y v"),
    "target cells that divide": ("t = t*(1 - t/99) - t*y; y = t*y/2 - y - y*z; z = y*z - z", "y"),
    "a pathogen that grows alone": ("virus = 2*virus - virus*z; z = virus*z - z", "virus"),
    "immunity against a pathogen with no name": ("p = 2*p - p*CTL; CTL = p*CTL - CTL", "p"),
    "an eclipse phase named E": ("t = 9 - t - t*v; E = t*v - E; y = E - y - y*z; v = y - v; z = y*z - z", "E y v"),
    "a second infection of the infected": ("s = 9 - s - s*I1; I1 = s*I1 - I1 - I1*I2; I2 = I1*I2 - I2", "I1 I2"),
    "a second virus with a free stage": (f"{CELLS} - y*u; v = 9*y - v; d = y*u - d; u = 5*d - u", "y v d u"),
    "carriers who are called immune": (
        "s = 9 - s - s*(y + immune); y = s*(y + immune) - y; immune = y - immune",
        "y immune",
    ),
}


@pytest.mark.parametrize("name", WITHIN_HOST)
def test_what_lives_off_the_infection_is_not_infected(name):
    rates, infected = WITHIN_HOST[name]
    start = "; ".join(f"{x} = 1" for x, _ in pairs(rates))
    file = tomllib.loads(paper_text(sbml(species="", parameters=start, rates=rates, compartments="")))
    assert file["model"]["infected"] == infected.split()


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
