"""A claim that names a control is judged against the controlled equations, with that control held constant."""

import json
import math

import pytest
from models import control_case

import epiaudit
from epiaudit import PaperError, verify
from epiaudit.cli import main
from epiaudit.report.audit import audit
from epiaudit.report.sections.simulation import effect_panel

# Vaccination u, treatment v and prevention w. Their R0 follows from the equation of I, at S = L/(m + u).
SIR = """
[model]
infected = ["I"]
[definitions]
N = "S + I + R"
[equations]
S = "L - b*S*I - m*S"
I = "b*S*I - (g + m)*I"
R = "g*I - m*R"
[control]
bounds = { u = [0, 0.1], v = [0, 2], w = [0, 0.9] }
cost = "I + u^2 + v^2 + w^2"
equations.S = "L - (1 - w)*b*S*I - (m + u)*S"
equations.I = "(1 - w)*b*S*I - (g + m + v)*I"
equations.R = "(g + v)*I + u*S - m*R"
"""
VALUES = "[parameters]\nL = 10\nm = 0.01\nb = 0.0005\ng = 0.1\n"
LEVELS = "u = 0.04\nv = 0.39\nw = 0.5\n"  # the number is then 0.5*0.0005*200/0.5 = 0.1
START = "[initial]\nS = 980\nI = 20\nR = 0\n[simulation]\nhorizon = 30\n"
RC = '[printed]\nr0 = "(1 - w)*b*L/((m + u)*(g + m + v))"\n'
ONLY_U = "[claims.r0]\nfixed = { v = 0, w = 0 }\n"
DISCOUNTED = SIR.replace('cost = "I', 'cost = "exp(-t)*I')

# The id of a claim, the claim with a place for one term, the right term, and one that is right only without control.
CLAIMS = [
    ("r0", '[printed]\nr0 = "(1 - w)*b*L/((m + u)*(g + m + {}))"', "v", "2*v"),
    ("r0", '[printed]\nr0 = "(1 - w)*b*L/((m + u)*k)"\ndefinitions.k = "g + m + {}"', "v", "v/2"),
    ("dfe", '[printed.dfe]\nS = "L/(m + u)"\nR = "{}*L/(m*(m + u))"', "u", "2*u"),
    ("balance", '[printed.totals]\nN = "L - m*N + {}"', "0", "u*S"),
    ("endemic", '[printed.endemic]\nS = "(g + m + v)/({}*b)"', "(1 - w)", "(1 + w)"),
    ("fv", '[claims.fv.matrices]\nF.I.I = "(1 - w)*b*L/(m + u)"\nV.I.I = "g + m + {}"', "v", "u"),
    ("j", '[claims.j.matrices]\nJ.R = {{ S = "u", I = "g + {}", R = "-m" }}', "v", "v^2"),
    ("equations", '[claims.equations.formulas]\nR = "(g + v)*I + {}*S - m*R"', "u", "v"),
    ("t", '[claims.t]\nkind = "local-stability"\nformulas.R = "{}*b*L/(m*(g + m))"', "(1 - w)", "(1 - w)^2"),
    ("t", '[claims.t]\nkind = "global-stability"\n[printed]\nr0 = "{}*b*L/(m*(g + m))"', "(1 - w)", "(1 - w)^2"),
]


def finding(result, key):
    return next(found for found in result["findings"] if found["id"].endswith(f"/{key}"))


@pytest.mark.parametrize("file", [SIR + VALUES, SIR, DISCOUNTED + VALUES], ids=["valued", "unvalued", "left out"])
@pytest.mark.parametrize(("key", "claim", "right", "wrong"), CLAIMS)
def test_the_right_formula_holds_and_a_slip_in_a_control_is_certified(check, file, key, claim, right, wrong):
    assert check(file + claim.format(right))["verdicts"][key] == "reproduced"
    found = finding(check(file + claim.format(wrong)), key)
    assert (found["verdict"], found["certified"]) == ("discrepant", True)


@pytest.mark.parametrize("listed", ["", "u = 0\n", "u = 0.04\n"])
def test_the_finding_says_which_controls_it_covers(check, listed):
    result = check(SIR + VALUES + listed + ONLY_U + '[printed]\nr0 = "b*L/((m + u)*(g + m))"')
    found = finding(result, "r0")
    assert found["verdict"] == "reproduced"
    assert found["scope"] == {"controls": ["u", "v", "w"], "fixed": {"v": "0", "w": "0"}, "given": ["0 <= u <= 0.1"]}
    assert result["r0"] == pytest.approx(0.5 / 0.11)


def test_a_theorem_that_names_every_disease_takes_the_files_formula(check):
    named = SIR.replace("[definitions]", 'diseases.flu = ["I"]\n[definitions]')
    claim = '[claims.t]\nkind = "local-stability"\nbranches = ["flu"]\n'
    assert check(named + VALUES + LEVELS + claim + RC)["verdicts"]["t"] == "reproduced"


def test_a_formula_is_tried_only_within_the_bounds(check):
    claim = ONLY_U + '[printed]\nr0 = "b*L/((m + min(u, 0.1))*(g + m))"'
    assert check(SIR + VALUES + claim)["verdicts"]["r0"] == "reproduced"
    found = finding(check(SIR.replace("[0, 0.1]", "[2, 5]") + VALUES + claim), "r0")
    assert found["verdict"] == "discrepant"
    assert 2 <= found["witness"]["u"] <= 5


def test_a_control_that_is_not_named_is_idle_though_that_is_not_at_zero(check):
    factor = SIR.replace("(1 - w)", "w")
    assert check(factor + VALUES + '[printed.endemic]\nS = "(g + m + v)/b"')["verdicts"]["endemic"] == "reproduced"


def test_an_r0_that_forgets_a_control_does_not_pass_and_is_not_accused(check):
    found = finding(check(SIR + VALUES + '[printed]\nr0 = "b*L/((m + u)*(g + m + v))"'), "r0")
    assert found["verdict"] == "uncheckable" and "right only without w." in found["computed"]


@pytest.mark.parametrize("listed", ["", "v = 0\n"])
@pytest.mark.parametrize(
    "claim",
    [
        'kind = "r0-value"\nfixed = { v = 4.89 }\nnumbers.R = 0.1000',
        'effect = { vary = "v", levels = [0, 3], watch = "I", direction = "down" }',
    ],
)
def test_a_level_outside_its_bounds_is_not_judged(check, listed, claim):
    found = finding(check(f"{SIR}{VALUES}{listed}{START}[claims.c]\n{claim}"), "c")
    assert found["verdict"] == "uncheckable" and "outside its bounds, 0 to 2" in found["computed"]


def test_a_script_holds_a_control_constant(load):
    paper = load(SIR + VALUES + START)
    run = epiaudit.simulate(paper, {"w": 0.9, "v": 1, "b": 0, "horizon": 2})
    assert run["I"][-1] == pytest.approx(20 * math.exp(-1.11 * 2))
    held = epiaudit.simulate(paper, {"u": 0.04, "v": 0.39, "w": 0.5}).paper
    assert epiaudit.next_generation(held.model).value(held.values) == pytest.approx(0.1)
    with pytest.raises(PaperError, match="v = 3 is outside its bounds"):
        epiaudit.simulate(paper, {"v": 3})
    for wrong_way in (lambda: paper.with_values({"v": 1}), lambda: load(SIR + VALUES, values={"v": 1})):
        with pytest.raises(PaperError, match="v is a control. To hold it constant, call simulate"):
            wrong_way()
    with pytest.raises(PaperError, match="has a control held constant"):
        epiaudit.optimum(held, "all")


def test_a_script_hears_of_a_value_that_makes_no_sense(load):
    paper = load(SIR + VALUES.replace("g = 0.1", "g = { value = 0.1, fraction = true }") + START)
    for name, given in (("v", math.sin), ("g", "0,3")):
        with pytest.raises(PaperError, match=f"{name}: expected a number"):
            epiaudit.simulate(paper, {name: given})
    for changes, message in (({"g": 2}, "g = 2 is a fraction above 1"), ({"m": -0.01}, "m = -0.01 is negative")):
        with pytest.warns(UserWarning, match=message):
            epiaudit.simulate(paper, changes)


@pytest.mark.parametrize(
    ("levels", "numbers", "verdict"),
    [
        ("", "r0_value = 0.1000\nsensitivity = { g = -0.200 }", "uncheckable"),
        ("", "r0_value = 0.1000\nsensitivity = { u = -0.800 }", "uncheckable"),
        ("", "r0_value = 4.545\nsensitivity = { g = -0.909 }", "reproduced"),
        (LEVELS, "r0_value = 4.545\nsensitivity = { g = -0.909 }", "reproduced"),
        (LEVELS, "r0_value = 0.1000\nsensitivity = { g = -0.200, u = -0.800, w = -1.00 }", "reproduced"),
        (LEVELS, "r0_value = 0.1700\nsensitivity = { g = -0.200, u = 0.800 }", "discrepant"),
    ],
)
def test_numbers_from_such_a_formula_are_accused_only_at_listed_levels(check, levels, numbers, verdict):
    verdicts = check(SIR + VALUES + levels + RC + numbers)["verdicts"]
    assert (verdicts["r0-value"], verdicts["sensitivity"]) == (verdict, verdict)


def test_the_value_of_an_r0_without_controls_is_still_accused(check):
    other = '[claims.rc]\nkind = "r0"\nformulas.R = "(1 - w)*b*L/((m + u)*(g + m + v))"\nnumbers.R = 1.2\n'
    result = check(SIR + VALUES + other + '[printed]\nr0 = "b*L/(m*(g + m))"\nr0_value = 3.71')
    assert (result["verdicts"]["r0-value"], result["verdicts"]["rc"]) == ("discrepant", "reproduced")
    assert "The printed value depends on the level of" in " ".join(finding(result, "rc")["evidence"])


@pytest.mark.parametrize("file", [SIR + VALUES, SIR + VALUES + "u = 0\n", DISCOUNTED + VALUES])
def test_a_claim_may_fix_the_level_of_a_control(check, file):
    claim = '[claims.rv]\nkind = "r0-value"\nfixed = { u = 0.09 }\nnumbers.R = 0.4545'
    assert check(file + claim)["verdicts"]["rv"] == "reproduced"
    wrong = finding(check(file + claim.replace("0.4545", "0.7123")), "rv")
    assert (wrong["verdict"], wrong["certified"]) == ("discrepant", True)


def test_a_control_is_not_fixed_in_its_own_problem(load):
    with pytest.raises(PaperError, match=r"claims\.control-1: it cannot fix the control u"):
        audit(load(SIR + VALUES + '[claims.control-1]\nfixed = { u = 0 }\nformulas.law = "lambda_1"'))


@pytest.mark.parametrize("listed", ["", "v = 0\n"])
def test_a_figure_that_varies_a_control_is_tested_and_drawn_under_control(check, load, listed):
    claim = '[claims.fig]\neffect = { vary = "v", levels = [0, 1], watch = "I", direction = "down" }'
    text = SIR + VALUES + listed + START + claim
    assert check(text)["verdicts"]["fig"] == "reproduced"
    untreated, treated = (sizes.max() for _, sizes in effect_panel(load(text), "fig").curves.values())
    assert treated == pytest.approx(20)  # I falls from the start, since b*S = 0.49 is below g + m + v
    assert untreated > 400


@pytest.mark.parametrize("table", ['[dfe]\nS = "L/m"\n', '[new_infections]\nI = "b*S*I"\n'])
def test_a_table_for_the_model_without_control_accuses_no_one(check, table):
    others = 'dfe.R = "u*L/(m*(m + u))"\n[claims.f.matrices]\nF.I.I = "(1 - w)*b*L/(m + u)"'
    verdicts = check(SIR + VALUES + table + RC + others)["verdicts"]
    assert [verdicts[key] for key in ("r0", "dfe", "f")] == ["reproduced"] * 3


def test_a_closed_population_keeps_its_declared_state_unless_the_control_moves_it(check):
    closed = SIR.replace("L - ", "-").replace(" - m*S", "").replace("(m + u)", "u").replace(" - m*R", "")
    closed = closed.replace(" + m", "") + '[dfe]\nS = "n"\n'
    assert check(closed + '[printed]\nr0 = "(1 - w)*b*n/(g + v)"')["verdicts"]["r0"] == "reproduced"
    assert check(closed + '[printed]\nr0 = "b*n/(g + u)"')["verdicts"]["r0"] == "uncheckable"


@pytest.mark.parametrize(
    ("old", "new"), [("[0, 0.1]", "[0, inf]"), ("[0, 0.1]", '[0, "20/S"]'), ("+ u*S", "+ u*S*exp(-t)")]
)
def test_where_no_model_under_constant_control_exists_the_claim_is_uncheckable(check, old, new):
    found = finding(check(SIR.replace(old, new) + VALUES + RC), "r0")
    assert found["verdict"] == "uncheckable"
    assert "held constant, but" in found["computed"]


def test_the_certificate_quotes_the_controlled_equations_and_stands_alone(check, tmp_path):
    file = tmp_path / "certificates.json"
    check(control_case("optimum-plain") + '[printed]\nr0 = "b*L/((m + 2*u)*(g + m))"', "--certificates", str(file))
    own = next(one for one in json.loads(file.read_text())["certificates"] if one["id"].endswith("/r0"))
    assert own["model"]["equations"]["S"] == "L - b*S*I - (m + u)*S"
    assert verify.main([str(file)]) == 0


@pytest.mark.slow
def test_the_page_says_which_model_the_formula_is_of(write):
    file = write(SIR + VALUES + START + RC + "r0_value = 0.31")
    assert main(["render", str(file)]) == 0
    assert "under constant control by" in file.with_suffix(".html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new"), [("[0, 2]", "[0, inf]"), (" + v)", ")")], ids=["unbounded", "only in the cost"]
)
def test_a_figure_that_cannot_be_simulated_does_not_cost_the_page(check, write, old, new):
    claim = '[claims.fig]\neffect = { vary = "v", levels = [0, 1], watch = "I", direction = "down" }'
    text = SIR.replace(old, new) + VALUES + START + claim
    assert check(text)["verdicts"]["fig"] == "uncheckable"
    assert main(["render", str(write(text))]) == 0
