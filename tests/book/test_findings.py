"""The auditor's checks of the book: each confirmation can fail, each accusation can be answered, and `check` agrees."""

import tomllib
from functools import cache
from pathlib import Path
from unittest.mock import patch

import pytest
from models import DATA, PAPERS

from epiaudit import audit, evaluate, load_paper
from epiaudit.checks.examination import run
from epiaudit.checks.measured import Measured
from epiaudit.control.controlled_model import incidence
from epiaudit.measures import plan_for
from epiaudit.paper.certificates import certificate, refusal
from epiaudit.report.chapter import Chapter

pytestmark = pytest.mark.slow  # each runs a whole audit
VERDICTS = tomllib.loads((DATA / "verdicts.toml").read_text())
CONTROLS = tomllib.loads(Path(__file__).with_name("negative_controls.toml").read_text())
HOLDING = [name for name, verdict in VERDICTS.items() if verdict in ("reproduced", "convention")]


def by_paper(name, *more):
    return pytest.param(name, *more, marks=pytest.mark.xdist_group(name.partition("/")[0]), id=name)


@cache
def chapter(paper_id):
    """The auditor's checks for a paper, run without the search over assumed values."""
    found, plan = Chapter(load_paper(DATA / f"{paper_id}.toml"), 2, "", None), plan_for(paper_id)
    plan.register(found)
    with (
        patch("epiaudit.report.notebook.display"),
        patch("epiaudit.report.chapter.examine", lambda paper, check, *_: run(paper, check)),
    ):
        found.check(*plan.claims(found))
    return found


def changed(paper_id, change, write):
    text = (DATA / f"{paper_id}.toml").read_text(encoding="utf-8") + f"\n[variants.changed]\n{change}\n"
    return load_paper(write(text), "changed")


def verdict_with(change, name, write):
    paper_id, key = name.split("/")
    return run(changed(paper_id, change, write), chapter(paper_id).checks[key]).verdict


@pytest.mark.parametrize("name", list(map(by_paper, HOLDING)))
def test_every_confirmation_has_a_negative_control_that_overturns_it(name, write):
    paper_id, key = name.split("/")
    assert key in CONTROLS[paper_id], "add one to negative_controls.toml"
    assert verdict_with("", name, write) == VERDICTS[name]
    is_an_argument = bool(chapter(paper_id).paper.claim(key).steps)  # a step that fails leaves it unproven
    assert verdict_with(CONTROLS[paper_id][key], name, write) == ("unproven" if is_an_argument else "discrepant")


def test_no_control_is_left_over():
    assert sorted(f"{paper}/{key}" for paper, controls in CONTROLS.items() for key in controls) == sorted(HOLDING)


@pytest.mark.parametrize(
    ("name", "correction"),
    [
        by_paper(
            "hiv_malaria_7/r0-malaria", 'claims.r0-malaria.formulas.R = "sqrt(rho*beta_M*beta_MV*S_V/(A_1*A_4*N))"'
        ),
        by_paper("hiv_malaria_14/fig-2", "parameters = { beta_H.value = 0.1, beta_HM.value = 0.1 }"),
        by_paper("hiv_malaria_14/fig-6", "parameters = { beta_M.value = 1, beta_V.value = 1, b.value = 2 }"),
        by_paper("malaria_hbv_11/malaria-control", 'claims.malaria-control.effect.direction = "down"'),
        by_paper(
            "malaria_hbv_control_9/control-bounds",
            "\n".join(f'claims.control-{i}.formulas.law = "min(1, max(0, I_hm*lambda_2))"' for i in (3, 4)),
        ),
        by_paper("malaria_dengue_typhoid_13/eradication", "parameters.theta_m.value = 0.1"),
    ],
)
def test_an_accusation_goes_when_its_cause_does(name, correction, write):
    assert VERDICTS[name] in ("discrepant", "unproven")
    assert verdict_with(correction, name, write) == "reproduced"


@pytest.mark.parametrize("paper_id", list(map(by_paper, [*PAPERS, "chitnis_2008"])))
def test_the_command_line_agrees_with_the_book(paper_id):
    found = {finding.id: finding.verdict for finding in audit(load_paper(DATA / f"{paper_id}.toml"))}
    assert len(found) > 7
    assert found == {name: VERDICTS[name] for name in found}


@pytest.mark.xdist_group("malaria_hbv_control_9")
def test_a_step_about_a_formula_fails_even_where_its_sign_is_right(write):
    """With little HBV the eigenvalue is negative, as (40) says; but (40) still omits the new infections."""
    paper = changed("malaria_hbv_control_9", "parameters.alpha_H.value = 0.0005", write)
    finding = chapter("malaria_hbv_control_9").finding_in(paper, "stability")
    assert [holds for step, holds, _ in finding.steps if step.startswith("(40)")] == [False]


@pytest.mark.xdist_group("malaria_dengue_typhoid_13")
def test_the_triple_infection_theorem_fails_under_both_readings_of_the_population():
    paper = load_paper(DATA / "malaria_dengue_typhoid_13.toml", reading="population")
    found = run(paper, chapter(paper.id).checks["stability"])
    assert found.verdict == "discrepant"
    assert refusal(certificate(found.paper, "stability", found.result.facts)) == ""


@pytest.mark.parametrize("paper_id", list(map(by_paper, PAPERS)))
def test_a_chapter_measures_all_that_its_paper_file_words(paper_id):
    for finding in chapter(paper_id).findings.values():
        assert "does not measure" not in " ".join(finding.evidence), finding.id


@pytest.mark.parametrize("name", [by_paper(name) for name, verdict in VERDICTS.items() if verdict == "discrepant"])
def test_an_accusation_by_a_chapters_own_measure_has_facts_that_verify_accepts(name):
    paper_id, key = name.split("/")
    found = run(chapter(paper_id).paper, chapter(paper_id).checks[key])
    assert found.verdict == "discrepant"
    if isinstance(found.result, Measured):
        assert found.result.facts
        assert refusal(certificate(found.paper, key, found.result.facts)) == ""


def test_the_front_page_is_right_that_no_stability_theorem_stands_as_argued():
    assert {VERDICTS[f"{paper_id}/stability"] for paper_id in PAPERS} <= {"discrepant", "unproven"}


@pytest.mark.xdist_group("malaria_hbv_control_9")
def test_declaring_the_first_infections_does_not_lose_the_second_ones():
    paper = load_paper(DATA / "malaria_hbv_control_9.toml", "repaired")
    state = dict.fromkeys(paper.initial, 1.0) | {"u_m1": 0.5, "u_H1": 0.25, "u_m2": 0, "u_H2": 0}
    malaria, hbv = 0.5 * 0.8333 * 12 / 7, 0.75 * 0.5 * 2  # the two rates of infection
    assert evaluate(incidence(paper), paper.values | state) == pytest.approx(malaria * 2 + hbv * (1 + 1.2))
