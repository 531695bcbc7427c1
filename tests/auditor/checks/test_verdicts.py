"""Verdicts are computed: they flip both ways when what is printed is corrected or spoiled."""

from dataclasses import replace
from decimal import Decimal

import pytest
from models import BASE, DATA, PAPERS, SIR, STARTER, TEXTBOOK, toml

from epiaudit import audit, load_paper
from epiaudit.checks.compare import disagreements
from epiaudit.checks.examination import examine
from epiaudit.checks.kinds import check_for
from epiaudit.checks.threshold import counterexample
from epiaudit.report.audit import finding_for, finding_of

RIGHT = "beta*sigma/((sigma + mu)*(gamma + mu))"


def r0_verdict(paper):
    return finding_for(paper, "r0").verdict


def edited(name, old, new):
    text = (DATA / f"{name}.toml").read_text(encoding="utf-8")
    assert old in text
    return text.replace(old, new)


@pytest.mark.parametrize(
    ("formula", "verdict"),
    [
        ("beta*S/N/(1 + mu/sigma)/(gamma + mu)", "reproduced"),
        (f"({RIGHT})^2", "convention"),
        (f"sqrt({RIGHT})", "convention"),
        ("beta/(gamma + mu)", "discrepant"),
        (f"1.0001*{RIGHT}", "discrepant"),
        ("beta*2*gamma/((sigma + mu)*(gamma + mu))", "discrepant"),  # right only where sigma = 2 gamma
        (f"{RIGHT}*Lambda/10", "discrepant"),
        (f"2*{RIGHT} - 1", "discrepant"),
    ],
)
def test_formulas(load, formula, verdict):
    finding = finding_for(load(STARTER.replace(RIGHT, formula)), "r0")
    assert finding.verdict == verdict
    if verdict == "discrepant":
        w = finding.witness
        assert w["derived"] == pytest.approx(w["beta"] * w["sigma"] / ((w["sigma"] + w["mu"]) * (w["gamma"] + w["mu"])))
        assert w["printed"] != pytest.approx(w["derived"])


def test_a_split_with_hypotheses_of_its_own_is_a_convention(load):
    infected, equations, parameters, _, _ = TEXTBOOK["vertical transmission"]
    assert (
        r0_verdict(load(toml(infected, equations, parameters, printed={"r0": "b*L/m/(g + m - p*n)"}))) == "convention"
    )


def test_carrier_births_may_stand_in_v(load):
    equations = "S = L - n*C - b*S*(I + C) - m*S; I = b*S*(I + C) - (g + m)*I; C = n*C + g*I - m*C"
    text = toml("I C", equations, BASE + "; n = 0.01", printed={"r0": "b*L/(m*(g + m))*(1 + g/(m - n))"})
    assert [r0_verdict(load(t)) for t in (text, text.replace("m - n", "m + n"))] == ["convention", "discrepant"]


def test_a_population_declared_as_a_number_is_the_parameter_of_that_value(load):
    equations, parameters = "S = -b*S*I/N; I = b*S*I/N - g*I", "b = 0.5; g = 0.2; N = 1000"
    papers = [load(toml("I", equations, parameters, dfe="S = 1000", printed={"r0": r0})) for r0 in ("b/g", "5*b")]
    assert [r0_verdict(paper) for paper in papers] == ["reproduced", "discrepant"]


def test_a_tie_between_branches_accuses_no_index(load):
    infected, equations, _, _, _ = TEXTBOOK["two strains"]
    text = toml(infected, equations, BASE + "; c = 0.03; h = 0.4", printed__sensitivity="b = 0.5")
    assert finding_for(load(text), "sensitivity").verdict == "uncheckable"


def test_a_split_that_moves_part_of_the_diagonal_is_a_convention(load):
    infected, equations, parameters, _, _ = TEXTBOOK["vertical transmission"]
    text = toml(infected, equations, parameters, printed={"r0": "(b*L/m + p*n + g)/(2*g + m)"})
    assert r0_verdict(load(text)) == "convention"


@pytest.mark.parametrize(
    ("value", "verdict", "matters"),
    [
        ("4.329", "reproduced", False),
        ("4.3", "reproduced", False),
        ("4.330", "discrepant", False),
        ("18.74", "convention", False),
        ("0.43", "discrepant", True),
    ],
)
def test_values_are_allowed_their_rounding(load, value, verdict, matters):
    finding = finding_for(load(STARTER.replace("4.33", value)), "r0-value")
    assert (finding.verdict, finding.changes_conclusion) == (verdict, matters)


@pytest.mark.parametrize(
    ("table", "verdict", "matters"),
    [
        ('beta = "+"\ngamma = "-"', "reproduced", False),
        ("beta = 2\ngamma = -1.82", "convention", False),
        ("beta = 1\ngamma = -0.908", "discrepant", False),
        ("beta = 1\ngamma = 0.909", "discrepant", False),
    ],
)
def test_sensitivity_tables(load, table, verdict, matters):
    finding = finding_for(load(STARTER.replace("beta = 1.0\ngamma = -0.909", table)), "sensitivity")
    assert (finding.verdict, finding.changes_conclusion) == (verdict, matters)


def test_a_bare_integer_is_not_allowed_half_a_unit():
    assert disagreements({"a": Decimal(1)}, {"a": 0.6}) == ["a"]


@pytest.mark.parametrize(
    ("equations", "tables", "failing"),
    [
        (SIR.replace("R = g*I", "R = 2*g*I"), {"definitions": "N = S + I + R"}, {"balance"}),
        (SIR.replace("I = b*S*I", "I = g*S*I"), {"definitions": "N = S + I + R"}, {"balance"}),
        (SIR.replace("g*I - m*R", "g*I - m*S"), {}, {"positivity"}),
        (SIR, {"definitions": "N = S + I + R", "printed__totals": "N = L - m*N - g*I"}, {"balance"}),
        (SIR.replace("L - b*S*I", "L + b*S*I"), {}, {"balance"}),
        (SIR.replace("L - b*S*I", "L"), {}, {"balance"}),
        (SIR.replace("(g + m)*I", "m*I"), {}, {"balance"}),
        (SIR + "; V = b*S - m*V", {}, {"balance"}),
        (SIR.replace("g*I - m*R", "g*I - m*R - b*S"), {}, {"dfe", "positivity"}),
        (SIR, {"dfe": "S = L/g"}, {"dfe"}),
        (SIR, {"printed__dfe": "S = 200*m"}, {"dfe"}),
        (SIR, {"new_infections": "I = -b*S*I"}, {"ngm-hypotheses"}),
    ],
)
def test_structural_slips(load, equations, tables, failing):
    assert {f.key for f in audit(load(toml("I", equations, BASE, **tables))) if not f.holds} == failing


def test_the_flagship_formula_turns_reproduced_when_corrected(load):
    wrong = "beta_MV*rho*S_V*beta_H*S^2*beta_M*sigma_2/(N^3*A_2^3*mu^2*A_4^4*A_1^3)"
    right = "max(beta_H/mu, sqrt(beta_M*beta_MV*rho*S_V/(N*A_1*A_4)))"
    assert [r0_verdict(load(edited("hiv_malaria_7", wrong, f))) for f in (wrong, right)] == [
        "discrepant",
        "reproduced",
    ]


def test_a_slip_in_a_branch_that_never_dominates_at_the_table_is_found(load):
    dengue = edited("malaria_dengue_typhoid_13", "b_d^2*theta_d^2", "b_d^2*theta_d")
    hbv = edited("malaria_hbv_11", "(mu_h + d_2 + beta_2)*mu_h)))", "(d_2 + beta_2)*mu_h)))")
    assert [r0_verdict(load(text)) for text in (dengue, hbv)] == ["discrepant", "discrepant"]


def test_the_14_compartment_formula_turns_reproduced_with_malaria_and_the_right_death_rate(load):
    malaria = (
        "sqrt(beta_M*beta_V*b^2*sigma_V*(1 - epsilon_2 + epsilon_2*kappa_M/(kappa_M + mu + tau_4))"
        "/((tau_3 + delta_IM + mu)*mu_V*(sigma_V + mu_V)))"
    )
    text = edited("hiv_malaria_14", "max(R_1, R_4)", f"max(R_1, R_4, {malaria})")
    assert r0_verdict(load(text)) == "discrepant"
    assert r0_verdict(load(text.replace("mu + delta_AHM + tau_4", "mu + delta_EHM + tau_4"))) == "reproduced"


def test_a_matrix_is_compared_entry_by_entry():
    path = DATA / "malaria_hbv_11.toml"
    papers = load_paper(path), load_paper(path, reading="mosquito-columns")
    found = [finding_for(p, "jacobian") for p in papers]
    assert [(f.verdict, len(f.comparison)) for f in found] == [("discrepant", 4), ("reproduced", 0)]


def test_a_false_theorem_has_a_counterexample_and_a_true_one_has_none():
    false, true = (load_paper(DATA / f"{name}.toml") for name in ("malaria_hbv_control_9", "malaria_hbv_11"))
    w = counterexample(false, false.printed.r0)
    assert w["formula"] < 1
    assert w["growth rate"] == pytest.approx(
        w["alpha_H"] * w["Lambda_h"] / w["mu_h"] - w["beta_2"] - w["mu_h"] - w["d_2"]
    )
    assert counterexample(true, true.printed.r0) is None


def test_a_region_is_tested_for_all_values_not_only_the_listed_ones():
    printed, repaired = (load_paper(DATA / "hiv_malaria_14.toml", variant) for variant in (None, "repaired"))
    w = printed.values | finding_for(printed, "invariant-region").witness
    assert w["dN_H/dt"] == pytest.approx((w["tau_2"] - w["tau_4"]) * w["pi_H"] / w["mu"])
    assert w["dN_H/dt"] > 0
    assert finding_for(repaired, "invariant-region").holds


def test_a_figure_follows_its_claim_and_says_what_the_other_reading_gives():
    paper = load_paper(DATA / "malaria_hbv_11.toml")
    finding = finding_of(examine(paper, replace(check_for(paper, "fig-4.2b"), about_values=False)))
    assert (finding.verdict, finding.other_readings, finding.firm) == ("discrepant", {"direction": "reproduced"}, False)


def test_a_discrepancy_needs_a_witness(load):
    with pytest.raises(ValueError, match="witness"):
        replace(finding_for(load(STARTER), "r0"), verdict="discrepant")


@pytest.mark.parametrize("name", PAPERS)
def test_each_repaired_model_passes_the_structural_checks(check, name):
    verdicts = check((DATA / f"{name}.toml").read_bytes(), "--variant", "repaired")["verdicts"]
    assert [verdicts[key] for key in ("positivity", "balance", "ngm-hypotheses")] == ["reproduced"] * 3


@pytest.mark.parametrize(("size", "verdict"), [("0.1", "reproduced"), ("0.2", "discrepant")])
def test_a_disease_free_size_is_allowed_its_rounding_however_small_it_is(load, size, verdict):
    text = toml("I", "S = L - b*S*I - m*S; I = b*S*I - m*I", "L = 0.14; b = 1; m = 1", printed__dfe=f"S = {size}")
    assert finding_for(load(text), "dfe").verdict == verdict
