import re

import numpy as np
import pytest
from models import DATA, PAPERS, STARTER

from epiaudit import load_paper, next_generation, simulate
from epiaudit.paper.sbml.export import to_sbml

CONTROLLED = "malaria_hbv_control_9"


@pytest.mark.parametrize(
    ("name", "variant"), [("chitnis_2008", None), *((p, v) for p in PAPERS for v in (None, "repaired"))]
)
def test_another_engine_gives_our_trajectories(name, variant):
    roadrunner = pytest.importorskip("roadrunner")
    paper = load_paper(DATA / f"{name}.toml", variant)
    ours, engine = simulate(paper, rtol=1e-11), roadrunner.RoadRunner(to_sbml(paper))
    engine.integrator.relative_tolerance, engine.integrator.absolute_tolerance = 1e-12, 1e-16
    theirs = np.array(engine.simulate(times=ours.times.tolist(), selections=list(paper.initial)))
    assert np.all(np.abs(theirs - ours.states) <= 1e-6 * np.abs(ours.states).max(axis=0))


GREEK = """
[paper]
title = "Fièvre <b> & ]]>"
year = 2020
citation = "A & B (2020), <i>Journal</i>"
doi = "10.1000/a<b>&c"
[model]
infected = ["Ι"]
time_unit = "weeks"
[definitions]
N = "S + Ι"
λ = "β*Ι/community"
two = "2"
[equations]
S = "-λ*S*exp(-pi*Ι) + two*beta*max(Ι, time)^(1/3)*Ι"
Ι = "λ*S - log(1 + 1e-25*易)*Ι"
[new_infections]
Ι = "λ*S"
[parameters]
β = { value = 0.3, meaning = "contact", fraction = true }
beta = "?"
pi = 1
time = 2
community = 50
易 = 1e30
unused = 3
[dfe]
S = "community"
"""


def described(paper):
    parts = {name: part for name, part in vars(paper.model).items() if name != "values"}
    return parts | {
        k: getattr(paper, k) for k in ("about", "time_unit", "labels", "layout", "transmission", "unvalued")
    }


@pytest.mark.parametrize(
    "name", ["chitnis_2008", *(p for p in PAPERS if p != CONTROLLED), "2020 fièvre (final).v2", "S", "community"]
)
def test_the_export_comes_back_as_the_same_model(name, write):
    path = DATA / f"{name}.toml"
    paper = load_paper(path if path.exists() else write(GREEK, path.name))
    back = load_paper(write(to_sbml(paper), "back.xml"))
    assert described(back) == described(paper)
    assert back.values | back.initial == pytest.approx(paper.values | paper.initial, rel=1e-14, abs=0)


def test_other_programs_find_the_citation_and_the_unit_of_time(load):
    about = '[paper]\ncitation = "A & B (2020)"\ndoi = "10.1000/x"'
    text = re.sub(r"(?s)<epiaudit:paper.*</epiaudit:paper>", "", to_sbml(load(STARTER.replace("[paper]", about))))
    assert "<p>A &amp; B (2020)</p>" in text
    assert (load(text).about["doi"], load(text).time_unit) == ("10.1000/x", "day")


def test_a_controlled_model_comes_back_with_its_controls_as_parameters(write):
    paper = load_paper(DATA / f"{CONTROLLED}.toml", "repaired")
    back = load_paper(write(to_sbml(paper), "back.xml"))
    assert {u: back.values[u] for u in ("u_m1", "u_H1", "u_m2", "u_H2")} == dict.fromkeys(
        map(str, paper.control.bounds), 0
    )
    assert next_generation(back.model).value(back.values) == pytest.approx(8.241389)
    assert simulate(back, {"u_m2": 0.5}).states == pytest.approx(simulate(paper, {"u_m2": 0.5}).states, rel=1e-6)


def test_a_control_that_means_none_at_1_is_exported_at_1(load):
    control = '[control]\nbounds.w = [0.1, 1]\ncost = "I - w"\nequations.R = "w*gamma*I - mu*R"\n'
    assert load(to_sbml(load(STARTER + control))).values["w"] == 1


@pytest.mark.parametrize(
    "name, variant, said",
    [
        (
            CONTROLLED,
            None,
            ["Version: as printed. Nothing is repaired.", "ours, and not the paper&apos;s: beta_1 = 0.038"],
        ),
        (CONTROLLED, "repaired", ["Version: repaired. The equations that differ from the printed ones: R_hmH."]),
        ("malaria_hbv_11", "repaired", ["Nothing is repaired", "No value is assumed"]),
        ("malaria_dengue_typhoid_13", None, ["Lambda_v = 33000", "S_h = 999700"]),
    ],
)
def test_each_file_says_what_we_did_to_it(name, variant, said):
    text = to_sbml(load_paper(DATA / f"{name}.toml", variant))
    assert [words for words in said if words not in text] == []
