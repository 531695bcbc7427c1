"""Strategies of whole paper files: their objectives, what they avert, and the reports on them."""

import numpy as np
import pytest
from models import DATA, control_case
from scipy.integrate import trapezoid

from epiaudit import PaperError, initial_costates, load_paper, optimum, simulate
from epiaudit.cli import main
from epiaudit.control.controlled_model import hosts, incidence
from epiaudit.control.optimum import second_opinion
from epiaudit.control.outcomes import Outcome, icers
from epiaudit.control.replay import replay
from epiaudit.control.strategies import rough_optimum, task_of, total

PAPER = load_paper(DATA / "malaria_hbv_control_9.toml")


@pytest.mark.parametrize(
    ("name", "objectives"),
    [
        ("optimum-plain", [11056.4, 3743.35]),
        ("optimum-coupled", [11056.4, 5188.00]),
        ("optimum-linear", [11056.4, 4940.17]),
        ("optimum-quartic", [11056.4, 5074.42]),
        ("optimum-maximised", [14901.2, 23444.4]),
        ("optimum-growing", [64.3732, 26.5526]),
    ],
)
def test_objectives_agree_with_multiple_shooting(check, name, objectives):
    found = check(control_case(name))["strategies"]
    assert list(found) == ["none", "all"]
    assert [entry["objective"] for entry in found.values()] == pytest.approx(objectives, rel=1e-4)
    assert all(entry["confirmed"] for entry in found.values())
    assert found["none"]["effort"] == 0 < found["all"]["effort"]


def test_no_control_is_the_model_itself_even_where_that_is_not_zero(check):
    found = check(control_case("none-is-full-therapy"))["strategies"]
    assert found["none"]["objective"] == pytest.approx(-779.2, abs=0.05)
    assert 0 < found["drug"]["effort"] < 20  # (1 - u)^2 is at most 1, for 20 days


@pytest.mark.parametrize("level", [0.02, 0, 0.5])
def test_a_control_that_is_a_parameter_idles_at_its_listed_value(check, level):
    text = control_case("optimum-plain").replace("B = 4000", f"B = 4000\nu = {level}")
    text = text.replace('S = "L - b*S*I - m*S"', 'S = "L - b*S*I - (m + u)*S"')
    fixed = control_case("optimum-plain").replace("[0, 0.1]", f"[{level}, {level}]")
    found = check(text.replace("b*I + m + u", "b*I + m"))
    assert found["strategies"]["none"]["objective"] == pytest.approx(check(fixed)["strategies"]["all"]["objective"])
    assert found["strategies"]["all"]["objective"] == pytest.approx(3743.35, rel=1e-4)
    assert [found["verdicts"][key] for key in ("adjoint-1", "control-1")] == ["discrepant", "reproduced"]


def test_infections_are_counted_where_the_susceptibles_have_no_equation(check):
    none, treat = check(control_case("ranking-averts-nothing"))["strategies"].values()
    assert [none["infections"], treat["infections"], treat["averted"]] == pytest.approx([96.7, 53.6, 43.1], abs=0.05)
    assert [treat["effort"], treat["icer"]] == pytest.approx([10.08, 0.234], rel=0.005)


def test_a_terminal_benefit_is_added_to_the_objective(load):
    paper = load(control_case("optimum-maximised").replace("benefit =", 'terminal = "20*S"\nbenefit ='))
    run = simulate(paper)
    assert -optimum(paper, "none").cost == pytest.approx(60 * run.mean("S") + 20 * run["S"][-1], rel=1e-4)


def test_a_growing_population_loses_only_what_needs_a_disease_free_state(check):
    claims = '[claims]\nadjoint-4.formulas.rate = "lambda_4*g - lambda_1*r"\ncontrolled-balance = {}\n'
    result = check(control_case("optimum-growing").replace("+ u*S", "+ 2*u*S") + claims)
    assert (result["r0"], result["r0_formula"]) == (None, None)
    assert "disease-free" in result["notes"][0]
    assert result["verdicts"] == {
        "dfe": "uncheckable",
        "positivity": "reproduced",
        "balance": "reproduced",
        "ngm-hypotheses": "uncheckable",
        "adjoint-4": "discrepant",
        "controlled-balance": "discrepant",
    }


def test_a_growing_population_without_control_is_still_refused(write):
    assert main(["check", str(write(control_case("optimum-growing").partition("[control]")[0]))]) == 2


def test_a_strategy_that_blows_up_costs_no_other(check):
    text = """
    model.infected = ["I"]
    equations = { S = "1 - S", I = "b*S*I + I^2 - I" }
    parameters = { b = 0.5 }
    initial = { S = 1, I = 1 }
    simulation.horizon = 5
    control = { bounds = { u = [0, 3] }, cost = "I + u^2", equations.I = "b*S*I + I^2 - (1 + u)*I" }
    """
    result = check(text)
    none, controlled = result["strategies"].values()
    assert result["r0"] == pytest.approx(0.5)
    assert none["objective"] is None
    assert "grows without limit" in none["failure"]
    assert controlled["confirmed"]
    assert controlled["averted"] is None


def test_without_values_nothing_is_solved_and_the_report_says_so(check):
    result = check(control_case("control-no-values"))
    assert result["strategies"] is None
    assert any("not solved" in note for note in result["notes"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cost =", 'benefit = "S"\ncost =', "either a `cost`"),
        ('cost = "I + B*u^2/2"', "", "either a `cost`"),
        ("cost =", 'terminal = "u"\ncost =', "control.terminal: cannot depend on u"),
        ("I + B*u^2/2", "I + p_S*u^2", "control.cost: cannot depend on p_S"),
        ("[0, 0.1]", "[0.1, 0]", "lower bound, upper bound"),
        ("[0, 0.1]", '[0, "p_S"]', "parameters only"),
        ("u = [0, 0.1]", "u = [0, 0.1], w = [0, 1]", "bounds.w: neither"),
        ('I = "p_I"', 'J = "p_I"', "unknown compartment"),
        ('I = "p_I"', 'I = "p_S"', "declared twice"),
        ('I = "p_I"', 'I = "B"', "declared twice"),
        ("cost =", 'strategies.a = ["w"]\ncost =', "unknown control"),
    ],
)
def test_a_bad_table_is_refused_by_name(load, old, new, message):
    with pytest.raises(PaperError, match=message):
        load(control_case("optimum-plain").replace(old, new))


def test_ratios_skip_what_is_dominated_or_averts_nothing():
    points = {"none": (0, 0), "dear": (9, 1), "slow": (4, 1), "good": (6, 3), "best": (16, 4), "harm": (1, -1)}
    found = icers({name: Outcome(0.0, 1.0, effort, averted) for name, (effort, averted) in points.items()})
    assert found == {"none": None, "dear": None, "slow": None, "good": 2, "best": 10, "harm": None}


@pytest.mark.parametrize("strategy", PAPER.control.strategies)
def test_each_optimum_of_the_chapter_is_confirmed_and_the_rough_solve_is_near(strategy):
    task = task_of(PAPER, strategy)
    assert second_opinion(task).confirms
    assert rough_optimum(task).cost == pytest.approx(optimum(PAPER, strategy).cost, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "costs"),
    [
        ({"d_1": 0.001}, {"2": 41934, "5": 25434}),
        ({"d_1": 0.0001}, {"2": 41948, "5": 25439}),
        ({"horizon": 100}, {"4": 73252, "5": 23437}),  # for 4, most starts end at 78,542
        ({"horizon": 365}, {"2": 127402, "5": 23836}),
    ],
)
def test_hard_reruns_of_the_chapter_give_their_optima(values, costs):
    paper = PAPER.with_values(values)
    for strategy, cost in costs.items():
        found = optimum(paper, strategy)
        assert found.cost == pytest.approx(cost, rel=1e-3)
        assert replay(task_of(paper, strategy), found.times, found.held) == pytest.approx(found.cost, rel=5e-4)


def test_without_control_cost_and_infections_agree_with_a_simulation():
    run, none = simulate(PAPER), optimum(PAPER, "none")
    cost = 10 * (35 * run.mean("I_hm") + 45 * run.mean("I_hH") + 26 * run.mean("I_hmH"))
    first = (run["alpha_1"] + run["alpha_2"]) * run["S_h"]
    second = 1.2 * run["alpha_2"] * run["I_hm"] + run["alpha_1"] * run["I_hH"]
    assert list(map(str, hosts(PAPER))) == ["I_hm", "I_hH", "I_hmH"]
    assert none.cost == pytest.approx(cost, rel=1e-3)
    assert total(PAPER, none, incidence(PAPER)) == pytest.approx(trapezoid(first + second, run.times), rel=0.03)


def test_a_costate_is_what_one_more_member_costs(load):
    paper = load(control_case("optimum-plain"))
    costs = [optimum(paper.with_values({"I": size}), "all").cost for size in (19, 21)]
    assert initial_costates(paper, "all")["p_I"] == pytest.approx(np.diff(costs)[0] / 2, rel=0.01)
