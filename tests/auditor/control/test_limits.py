"""A control problem that we cannot do is reported, and costs nothing else in its file."""

import pytest
from models import control_case

from epiaudit import PaperError, optimum
from epiaudit.cli import main

COST, BOUNDS = 'cost = "I + B*u^2/2"', "u = [0, 0.1]"
DISCOUNTED = 'cost = "exp(-0.03*t)*(I + B*u^2/2)"'


def case(name, old, new):
    text = control_case(name)
    assert old in text
    return text.replace(old, new)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (COST, DISCOUNTED, "control.cost depends on time"),
        (COST, 'benefit = "S*exp(-time) - u^2"', "control.benefit depends on time"),
        (COST, f'{COST}\nterminal = "I/exp(t)"', "control.terminal depends on time"),
        ("(m + u)*S", "(m + u*(1 + sin(t)))*S", "control.equations.S depends on time"),
        ('(m + u)*S"', '(m + w*u)*S"\n[definitions]\nw = "exp(-t)"', "control.equations.S depends on time"),
        (BOUNDS, 'u = [0, "0.01*t"]', "control.bounds.u depends on time"),
        (BOUNDS, 'u = [0, "20/S"]', "control.bounds.u depends on S"),
        (BOUNDS, 'u = [0, 0.1], v = [0, "1 - u"]', "control.bounds.v depends on u"),
        (BOUNDS, "u = [0, inf]", "control.bounds.u is infinite"),
        (BOUNDS, 'u = ["-inf", 1]', "control.bounds.u is infinite"),
    ],
)
def test_the_problem_and_its_claims_are_left_out_with_the_reason(check, old, new, reason):
    others = '[claims.cheapest]\nbest = "all"\n[claims.controlled-balance]\n[printed]\nr0 = "b*L/(m*(g + m))"'
    result = check(f"{case('optimum-plain', old, new)}\n{others}")
    assert result["r0"] == pytest.approx(0.5 / 0.11)
    assert result["verdicts"]["r0"] == "reproduced"
    assert result["strategies"] is None
    assert any(reason in note for note in result["notes"])
    left_out = {f["id"].split("/")[1] for f in result["findings"] if reason in f["computed"]}
    assert left_out == {"adjoint-1", "adjoint-2", "control-1", "cheapest", "controlled-balance"}
    assert {result["verdicts"][key] for key in left_out} == {"uncheckable"}


def test_another_accusation_keeps_its_certificate_though_it_names_a_control(check):
    printed = """
        [claims.control-2]
        formulas.u = "late*p_S*S/B"
        [printed]
        r0 = "b*L/(k*(g + m))"
        definitions = { k = "2*m + u", late = "exp(0.03*t)" }
    """
    result = check(case("optimum-plain", COST, DISCOUNTED) + printed)
    r0 = next(finding for finding in result["findings"] if finding["id"].endswith("/r0"))
    assert r0["verdict"] == "discrepant"
    assert r0["certified"]
    assert "printed.symbols" not in result["unused"]


def test_the_file_still_needs_neither_values_nor_a_disease_free_state(check):
    assert check(case("control-no-values", "A*I", "exp(-r*t)*A*I"))["verdicts"]["dfe"] == "reproduced"
    assert check(case("optimum-growing", "0.1*I", "exp(-t)*I"))["verdicts"]["positivity"] == "reproduced"


def test_a_model_that_itself_depends_on_time_is_still_refused(load):
    text = case("optimum-plain", COST, 'cost = "w*I + u^2"').replace("(g + m)*I", "(w*g + m)*I")
    with pytest.raises(PaperError, match=r"definitions\.w: with t the model depends on time"):
        load(f'{text}\n[definitions]\nw = "exp(-t)"')


def test_a_cost_that_is_infinite_without_control_costs_only_that_strategy(check):
    strategies = check(case("optimum-plain", COST, 'cost = "I - log(u)"'))["strategies"]
    assert "not finite at the start, with u = 0" in strategies["none"]["failure"]
    assert strategies["all"]["confirmed"]


@pytest.mark.parametrize("name", ["t", "time", "t_star", "u_star", "S_star"])
def test_a_parameter_may_be_named_like_time_or_a_variable(load, name):
    paper = load(case("optimum-plain", BOUNDS, 'u = [0, "B/40000"]').replace("B", name))
    assert optimum(paper, "all").cost == pytest.approx(3743.35, rel=1e-3)


def test_a_control_written_as_a_function_of_time_is_a_slip_of_typing(load):
    with pytest.raises(PaperError, match=r"write u, without \(t\)"):
        load(case("optimum-plain", COST, 'cost = "I + B*u(t)^2/2"'))


def test_asking_for_its_optimum_gives_the_reason(load):
    with pytest.raises(PaperError, match=r"control\.cost depends on time"):
        optimum(load(case("optimum-plain", COST, DISCOUNTED)), "all")


@pytest.mark.slow
def test_the_page_says_what_is_left_out(write):
    file = write(case("optimum-growing", "0.1*I", "exp(-t)*I"))
    assert main(["render", str(file)]) == 0
    assert "The control problem is left out" in file.with_suffix(".html").read_text(encoding="utf-8")
