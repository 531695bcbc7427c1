"""The table of flows: the same model gets the same answer however it is typed, and an accusation has proof."""

import math
import os
import random
import subprocess
import sys

import pytest
import sympy as sp
from corpus import CORPUS
from models import BASE, DATA, ROOT, SIR, toml
from slips import measure, table
from spellings import SPELLINGS, respelt, typed, with_numbers

from epiaudit import PaperError, audit, disease_free, load_paper, next_generation, sensitivity_indices
from epiaudit.core.expressions import parse, to_text
from epiaudit.core.normal_form import as_written, summands
from epiaudit.populations.arrows import arrows
from epiaudit.populations.membership import populations
from epiaudit.report.audit import finding_for

CASES = ROOT / "tests/auditor/cases"
STRUCTURAL = ("dfe", "positivity", "balance", "ngm-hypotheses", "r0", "r0-value", "sensitivity")
CLOSED = "S = -b*S*I/N; I = b*S*I/N - g*I; R = g*I"


def answer(paper):
    """R0, and the verdicts other than `reproduced`."""
    verdicts = {f.key: f.verdict for f in audit(paper) if f.verdict != "reproduced" and f.key in STRUCTURAL}
    return next_generation(paper.model).value(paper.values), verdicts


@pytest.mark.parametrize(
    ("name", "r0", "accused"),
    [
        ("bad-split", 4.997, "ngm-hypotheses"),
        ("balance-counter", 2.5, None),
        ("balance-s-eliminated", 0.913938, None),
        ("balance-split", 1.61538, None),
        ("balance-vector-births", math.sqrt(1e-4 * 100 * 1000 * (1e-3 + 1e-3) / (0.13 * 0.11)), None),
        ("bracket-refused", 1.51515, None),
        ("bracket-wrong-r0", 1.47059, None),
        ("coincidence-called-convention", 6.3588, "r0-value"),
        ("dfe-number-coincidence", 0.5 * 0.3 / (0.2 * 0.33), "r0"),
        ("dfe-number-formula", 3, None),
        ("dfe-number-index", 3, None),
        ("exact-called-convention", 5, None),
        ("exp-of-log", 1.79795, None),
        ("multiplied-out", 0.5, None),
        ("total-as-equation", 6.25, None),
    ],
)
def test_cases(name, r0, accused):
    expected = pytest.approx(r0, rel=1e-5), {accused: "discrepant"} if accused else {}
    assert answer(load_paper(CASES / f"{name}.toml")) == expected


def test_an_empty_compartment_is_exactly_empty():
    paper = load_paper(CASES / "noise-in-dfe.toml")
    assert disease_free(paper.model).at(paper.values)["V"] == 0
    assert finding_for(paper, "dfe").verdict == "reproduced"


def test_answers_repeat_under_any_hash_seed_and_on_a_second_load():
    files = [CASES / "eight-stages.toml", CASES / "balance-s-eliminated.toml", CASES / "bad-split.toml"]
    script = (
        "import sys, epiaudit as ea\n"
        "for p in map(ea.load_paper, sys.argv[1:]):\n"
        "    ngm = ea.next_generation(p.model)\n"
        "    print(ngm.r0, ngm.new_infections, [f.to_json() for f in ea.audit(p)])"
    )
    command = [sys.executable, "-c", script, *files, files[0]]
    first, second = (
        subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}, text=True).splitlines()
        for seed in "12"
    )
    assert first == second
    assert first[0] == first[-1]
    assert not first[0].startswith("None")


@pytest.mark.parametrize("name", CORPUS)
def test_r0_and_every_verdict_survive_respelling(load, name):
    model, rng = typed(*CORPUS[name]), random.Random(name)
    r0, verdicts = answer(load(model.text()))
    assert r0 == pytest.approx(float(model.r0.xreplace(model.values)))
    assert verdicts in ({}, {"balance": "uncheckable"})
    for other in (respelt(model, name), rng.choice(SPELLINGS)(model, rng)):
        assert answer(load(other.text())) == (pytest.approx(r0), verdicts), other.text()


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    ("old", "new", "accused"),
    [("R = g*I", "R = 2*g*I", "balance"), ("g*I - m*R", "g*I - m*R - b*I*S/(1 + I) - 2*g*I", "positivity")],
)
def test_an_accusation_survives_respelling(load, spelling, old, new, accused):
    model = typed("I", SIR.replace(old, new), BASE, {}, "b*L/(g + m)")
    assert answer(load(spelling(model, random.Random(1)).text()))[1] == {accused: "discrepant", "r0": "discrepant"}


@pytest.mark.parametrize("name", ["standard incidence", "implicit susceptibles", "Ross-Macdonald", "host and vector"])
def test_numbers_for_rates(load, name):
    model = typed(*CORPUS[name])
    r0, verdicts = answer(load(with_numbers(model, None).text()))
    assert r0 == pytest.approx(float(model.r0.xreplace(model.values)))
    assert "discrepant" not in verdicts.values()


def test_a_common_denominator_is_divided_out_even_with_numbers_for_rates():
    found = summands(parse("(0.38*S*I - 0.12*I^2 - 0.12*I*R)/(2*S + 2*I + 2*R)"))
    assert set(found) == {parse("S*I/4*(S + I + R)^-1"), parse("-0.06*I")}


def test_a_square_of_the_denominator_is_divided_out():
    assert set(summands(parse("(b*S*I - c*I*(S + I + R)^2)/(S + I + R)"))) == {
        *map(parse, ("b*S*I/(S + I + R)", "-c*I*S", "-c*I^2", "-c*I*R"))
    }


def test_the_normal_form_keeps_the_value():
    rng = random.Random(0)
    for entry in CORPUS.values():
        model = typed(*entry)
        point = {s: sp.Float(rng.uniform(0.1, 0.9)) for s in (*model.values, *model.equations)}
        for f in (sp.together(model.written_out(f)) for f in model.equations.values()):
            assert float(sp.Add(*summands(f)).xreplace(point)) == pytest.approx(float(f.xreplace(point)))


def test_the_page_gives_the_measured_shares():
    assert table(measure()) in (ROOT / "book/method.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("equations", "values", "verdict"),
    [
        (SIR.replace("R = g*I", "R = h*I"), "h = 0.5", "discrepant"),
        (SIR.replace("R = g*I", "R = h*I"), "h = 0.3", "uncheckable"),  # the rest may die
        (SIR.replace("R = g*I", "R = h*I"), "h = 0.4", "reproduced"),
        (SIR.replace("R = g*I", "R = h*I"), "h = ?", "uncheckable"),
        (SIR.replace("I = b*S*I", "I = h*b*S*I"), "h = 0.5", "uncheckable"),
        (SIR.replace("- m*R", "- m*R + w*S"), "w = 0", "reproduced"),  # switched off
        (SIR.replace("(g + m)*I", "(g - m)*I"), "h = 1", "discrepant"),
    ],
)
def test_balance_accuses_only_with_proof(load, equations, values, verdict):
    finding = finding_for(load(toml("I", equations, f"{BASE}; {values}")), "balance")
    assert finding.verdict == verdict
    assert ("[printed.totals]" in " ".join(finding.evidence)) == (verdict == "uncheckable")


def test_an_imbalance_is_shown_as_its_few_real_terms():
    finding = finding_for(load_paper(DATA / "hiv_malaria_14.toml"), "balance")
    assert [row[1:] for row in finding.comparison] == [("`-T_H*delta_T`", "`E_M*(tau_2 - tau_4)`")]


def test_flows_are_shown_in_the_files_abbreviations(load):
    model = load(typed(*CORPUS["standard incidence"]).text()).model
    assert [to_text(rate) for rate in as_written(model, next_generation(model).new_infections).values()] == ["S*f"]
    assert [f"{a.source} {a.target} {a.rate}" for a in arrows(model)] == ["S E f", "E I s", "I R g"]
    counted = load_paper(CASES / "balance-counter.toml").model
    assert [len(group) for group in populations(counted)] == [3, 1]


def test_a_zero_switches_its_term_off_and_the_finding_says_what_that_hides(load):
    equations = SIR.replace("(g + m)*I", "(g + m)*I - z*J") + "; J = z*J + b*S*J - J"
    off, on = (load(toml("I J", equations, f"{BASE}; z = {z}")) for z in (0, 0.1))
    for key in ("positivity", "ngm-hypotheses"):
        assert [finding_for(paper, key).verdict for paper in (off, on)] == ["reproduced", "discrepant"]
    assert finding_for(off, "positivity").evidence[-1] == "With `z` above zero, `I` can turn negative."


def test_a_declared_split_that_is_right_only_by_coincidence_is_not_used(load):
    equations = "S = L - b*S*I - m*S; E = b*S*I - (s + m)*E; I = s*E - g*I"
    paper = load(toml("E I", equations, BASE + "; s = 0.2; c = 0.03", new_infections="E = c*S*I"))
    assert finding_for(paper, "ngm-hypotheses").verdict == "discrepant"
    assert "c" not in map(str, next_generation(paper.model).r0.free_symbols)


def test_a_population_follows_its_parameter_through_a_rerun(load):
    paper = load(toml("I", CLOSED, "b = 0.3; g = 0.1; N = 1000", dfe="S = 1000"), values={"N": 50})
    assert next_generation(paper.model).value(paper.values) == pytest.approx(3)
    assert sensitivity_indices(next_generation(paper.model), paper.values)["N"] == 0


def test_a_declared_number_gives_way_to_the_formula_that_it_equals(load):
    assert answer(load(toml("I", SIR, BASE, dfe="S = 20", printed={"r0": "b*L/(m*(g + m))"})))[1] == {}


@pytest.mark.parametrize(("size", "verdict"), [("66.7", "reproduced"), ("67", "reproduced"), ("66.6", "discrepant")])
def test_a_printed_state_is_allowed_its_rounding(load, size, verdict):
    assert (
        finding_for(load(toml("I", SIR, BASE.replace("0.1", "0.03"), printed__dfe=f"S = {size}")), "dfe").verdict
        == verdict
    )


@pytest.mark.parametrize(("value", "verdict"), [("9", "discrepant"), ("9.0", "uncheckable"), ("9.00", "convention")])
def test_a_convention_needs_enough_digits(load, value, verdict):
    paper = load(toml("I", CLOSED, "b = 0.3; g = 0.1; N = 1", dfe="S = N", printed={"r0_value": value}))
    assert finding_for(paper, "r0-value").verdict == verdict


def test_r0_of_exactly_one_is_on_neither_side(load):
    text = toml("I", "S = -b*S*I; I = b*S*I - (g + m)*I", "b = 0.3; g = 0.1; m = 0.2", dfe="S = 1")
    findings = [finding_for(load(f"{text}[printed]\nr0_value = {value}"), "r0-value") for value in (0.8, 1.2)]
    assert [(f.verdict, f.changes_conclusion) for f in findings] == [("discrepant", False)] * 2


def test_of_tied_branches_the_first_is_dominant(load):
    paper = load(toml("I J", CORPUS["two strains"][1], BASE + "; c = 0.03; h = 0.4"))
    ngm = next_generation(paper.model)
    assert {ngm.dominant(paper.values | {"c": 0.03 * (1 + e)}).name for e in (-1e-15, 0, 1e-15)} == {"I"}


def test_a_witness_changes_as_few_values_as_it_can(load):
    paper = load(toml("I", SIR, BASE, printed={"r0": "b*L/(m*(g + m))*(1 + (g - 0.4)*(L - 2))"}))
    witness = finding_for(paper, "r0").witness
    assert {name for name, value in paper.values.items() if witness[name] != value} == {"g", "L"}


@pytest.mark.parametrize("rate", ["b*(1 + cos(2*g*t))", "b*exp(-g*t)", "b(t)", "c(t)"])
def test_a_model_that_depends_on_time_is_told_so(load, rate):
    with pytest.raises(PaperError, match="depends on time"):
        load(toml("I", SIR.replace("b*S", f"{rate}*S"), BASE))
