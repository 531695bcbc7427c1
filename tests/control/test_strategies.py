import numpy as np
import pytest
from models import DATA

from epiaudit import PaperError, load_paper, simulate
from epiaudit.checks.optimality import check_adjoint, check_control_law, check_controlled_balance, check_strategy
from epiaudit.control.direct import direct
from epiaudit.control.strategies import arguments, incidence, incremental_ratios, optimum, rough_optimum, total

PATH = DATA / "malaria_hbv_control_9.toml"
PAPER = load_paper(PATH)


@pytest.mark.parametrize("strategy", PAPER.control.strategies)
def test_the_direct_method_confirms_each_optimum(strategy):
    cost = optimum(PAPER, strategy).cost
    assert direct(**arguments(PAPER, strategy), guess=1.0).cost == pytest.approx(cost, rel=0.005)
    assert rough_optimum(PAPER, strategy).cost == pytest.approx(cost, rel=0.01)


def test_without_control_cost_and_infections_agree_with_a_simulation():
    run, none = simulate(PAPER), optimum(PAPER, "none")
    cost = 10 * (35 * run.mean("I_hm") + 45 * run.mean("I_hH") + 26 * run.mean("I_hmH"))
    rate = (
        (run["alpha_1"] + run["alpha_2"]) * run["S_h"]
        + 1.2 * run["alpha_2"] * run["I_hm"]
        + run["alpha_1"] * run["I_hH"]
    )
    assert none.cost == pytest.approx(cost, rel=1e-3)
    assert total(PAPER, none, incidence(PAPER)) == pytest.approx(np.trapezoid(rate, run.times), rel=0.03)


@pytest.mark.parametrize(
    ("old", "new", "check", "index", "verdicts"),
    [
        ("(lambda_4 + lambda_2)", "(lambda_4 - lambda_2)", check_control_law, 2, ["discrepant", "reproduced"]),
        ("- lambda_9*xi_v", "+ lambda_9*xi_v", check_adjoint, 8, ["reproduced", "discrepant"]),
        ("lambda_5*(mu_h + gamma_1)", "lambda_5*gamma_1", check_adjoint, 5, ["convention", "discrepant"]),
    ],
)
def test_verdicts_follow_the_printed_formulas(load, old, new, check, index, verdicts):
    assert [check(p, index).verdict for p in (PAPER, load(PATH.read_text().replace(old, new)))] == verdicts


def test_a_weight_of_zero_is_refused_by_name():
    with pytest.raises(PaperError, match="b_1: the weight of the control u_m1"):
        optimum(PAPER.with_values({"b_1": 0}), "1")


def test_the_repair_conserves_people():
    assert [check_controlled_balance(p).holds for p in (PAPER, load_paper(PATH, "repaired"))] == [False, True]


def test_a_strategy_with_no_room_has_no_effect():
    assert not check_strategy(PAPER.with_values({"M_2": 0, "H_2": 0}), "fig-5", "4", "I_hmH").holds


def test_ratios_skip_what_is_dominated():
    outcomes = {"none": (0, 0), "dear": (9, 1), "slow": (4, 1), "good": (6, 3), "best": (16, 4)}
    assert incremental_ratios(outcomes) == {"none": 0, "dear": None, "slow": None, "good": 2, "best": 10}
