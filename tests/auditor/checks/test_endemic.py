import json

import numpy as np
import pytest
import sympy as sp
from certified import examined
from models import BASE, DATA, SIR, STARTER, TEXTBOOK, random_model, staged, toml

from epiaudit import growth_rate, load_paper
from epiaudit.checks.endemic_report import endemic_report
from epiaudit.core.integrator import integrate
from epiaudit.core.numeric import evaluate
from epiaudit.endemic.elimination import endemic_formulas
from epiaudit.endemic.equilibria import all_endemic_states
from epiaudit.report.wording import endemic_states

SI = toml("I", "S = L - b*S*I - m*S; I = b*S*I - (g + m)*I", "L = 10; b = 0.001; g = 0.1; m = 0.01")
VACCINE = toml(
    "I",
    "I = b*(N - I - (1 - s)*V)*I - (m + g)*I; V = f*(N - I - V) - s*b*V*I - (m + t)*V",
    "N = 1000; m = 0.01; b = 0.004; f = 0.5; g = 1; t = 0.01; s = 0.2",
)
STRAINS = toml(*TEXTBOOK["two strains"][:3])
CLOSED = toml(
    "I",
    "S = n*N - b*S*I/N - m*S; I = b*S*I/N - (g + m)*I; R = g*I - m*R",
    "b = 0.5; g = 0.1; m = 0.01; n = 0.01; K = 1000",
    definitions="N = S + I + R",
    dfe="S = K",
)
_B, _C = "(b*s*N - s*(m + g + f) - m - t)", "(b*N*(m + t + s*f) - (m + g)*(m + t + f))"


def check_endemic(paper):
    return examined(paper, "endemic")


def root(sign):
    return f"({_B} {sign} sqrt({_B}^2 + 4*s*{_C}))/(2*b*s)"


@pytest.mark.parametrize(
    ("text", "printed", "verdict"),
    [
        (SI, 'S = "(g + m)/b"\nI = "m/b*(b*L/(m*(g + m)) - 1)"', "reproduced"),
        (SI, 'I = "(L - m*S)/(g + m)"', "reproduced"),
        (SI, 'S = "b/(g + m)"', "discrepant"),
        (SI, 'S = "g/b"', "discrepant"),
        (SI, 'S = "11*m/b"', "discrepant"),  # right at the file's values only
        (SI, 'I = "m/b - L/(g + m)"', "discrepant"),
        (SI.replace("0.001", "1e-5"), 'S = "(g + m)/b"', "reproduced"),
        (SI.replace("0.001", "1e-5"), 'S = "g/b"', "discrepant"),
        (SI.replace("0.001", "1e-5"), "I = 80.9", "unproven"),
        (SI, "S = 110\nI = 80.9", "reproduced"),
        (SI, "S = 110\nI = 80.8", "discrepant"),
        (SI, "S = 100", "discrepant"),
        (SI, 'S = 110\nI = "L/g"', "discrepant"),
        (VACCINE, "I = 24.7", "reproduced"),
        (VACCINE, "I = 572.8", "reproduced"),
        (VACCINE, "I = 572.8\nV = 903.6", "discrepant"),
        (VACCINE, f'I = "{root("+")}"', "reproduced"),
        (VACCINE, f'I = "{root("-")}"', "reproduced"),
        (VACCINE, f'I = "{root("+").replace("4*s", "2*s")}"', "discrepant"),
        (STRAINS, 'S = "(h + m)/c"\nI = 0', "reproduced"),
        (STRAINS, 'S = "(g + m)/b"', "reproduced"),
        (STRAINS, 'S = "(g + m)/c"', "discrepant"),
        (CLOSED, 'S = "K*(g + m)/b"\nI = "n*K*(1/(g + m) - 1/b)"', "reproduced"),
        (CLOSED, 'S = "K*g/b"', "discrepant"),
        (CLOSED, "S = 0.22\nN = 1000", "convention"),
    ],
)
def test_a_printed_state_gets_its_verdict(load, text, printed, verdict):
    finding = check_endemic(load(f"{text}[printed.endemic]\n{printed}\n"))
    assert finding.verdict == verdict, finding.computed


def test_a_claim_is_read_when_nothing_is_printed(load):
    witness = check_endemic(load(SI + '[claims.endemic.formulas]\nS = "b/(g + m)"\n')).witness
    assert (witness["S, printed"], witness["S, derived"]) == pytest.approx((0.001 / 0.11, 110), rel=1e-5)
    assert check_endemic(load(SI + "[claims.endemic.numbers]\ncases = 3\n")).verdict == "uncheckable"


def test_the_published_proportions_hold():
    assert check_endemic(load_paper(DATA / "chitnis_2008.toml")).holds


def test_persistence_below_the_threshold_is_reported(load):
    report = endemic_report(load(VACCINE))
    found = json.loads(json.dumps(endemic_states.to_json(report)))
    assert [(round(e["state"]["I"], 1), e["stable"]) for e in found["endemic"]] == [(24.7, False), (572.8, True)]
    assert found["bifurcations"] == [{"branch": "infection", "parameters": ["b"], "direction": "backward"}]
    assert endemic_states.rows(report)[-1] == ("Warning", endemic_states.warning(report))
    assert "can persist although" in endemic_states.warning(report)
    assert not endemic_report(load(STARTER)).persists_below_threshold


@pytest.mark.parametrize(("people", "time"), [(1, 1), (1e9, 1), (1e-9, 1e-6), (1e12, 1e6)])
def test_units_change_nothing(load, people, time):
    paper = load(VACCINE)
    values = {name: x * time for name, x in paper.values.items()} | {"N": 1000 * people, "s": 0.2}
    paper = paper.with_values(values | {"b": 0.004 * time / people})
    report = endemic_report(paper)
    assert [e.state["I"] / people for e in report.equilibria] == pytest.approx([24.6577, 572.842], rel=1e-5)
    assert [e.growth / time for e in report.equilibria] == pytest.approx([0.06178, -0.3434], rel=1e-3)
    assert report.bifurcations[0].direction == "backward"


def test_a_conserved_total_is_no_neutral_direction(load):
    (found,) = endemic_report(load(CLOSED)).equilibria
    assert found.state["S"] == pytest.approx(220)
    assert sum(found.state.values()) == pytest.approx(1000)
    assert found.growth == pytest.approx(-0.01 * (0.5 / 0.11) / 2)  # half the trace, -m R0


def test_at_the_threshold_there_is_no_endemic_state_and_no_growth(load):
    paper = load(toml("I", SIR, "L = 0.7; b = 0.1; g = 0.6; m = 0.1"))
    assert not endemic_report(paper).equilibria
    assert growth_rate(paper.model, paper.values) == 0
    (found,) = all_endemic_states(paper.model, paper.values | {"b": 0.100001})
    assert found.stable


def test_a_double_root_is_neither_stable_nor_unstable(load):
    (found,) = endemic_report(load(toml("I", "I = b*I + c*I^2 - I^3 - g*I", "b = 1; c = 2; g = 2"))).equilibria
    assert (found.state["I"], found.growth, found.stable) == (pytest.approx(1), 0, False)


@pytest.mark.parametrize("p", [0, 1])
def test_a_class_that_nobody_enters_stays_empty(load, p):
    equations = "S = L - b*S*(I + A) - m*S; I = (1 - p)*b*S*(I + A) - (g + m)*I; A = p*b*S*(I + A) - (g + m)*A"
    (found,) = endemic_report(load(toml("I A", equations, f"{BASE}; p = {p}"))).equilibria
    assert (found.state["I"], found.state["A"]) == pytest.approx((2 / 3 * (1 - p), 2 / 3 * p))


def test_a_vanishing_coefficient_is_not_called_forward(load):
    text = toml("I", "S = L - b*S*I - m*S; I = b*S*I - m*I - g*I/(1 + h*I)", BASE.replace("2", "2.5") + "; h = 0.25")
    assert endemic_report(load(text)).bifurcations[0].direction == "degenerate"


@pytest.mark.parametrize("name", TEXTBOOK)
def test_a_simulation_ends_at_the_stable_state_and_the_formulas_give_it(load, name):
    infected, equations, parameters, tables, _ = TEXTBOOK[name]
    paper = load(toml(infected, equations, parameters, **tables))
    model, values = paper.model, paper.values | {"b": 20 * paper.values["b"]}
    stable = [e for e in all_endemic_states(model, values) if e.stable]
    end = integrate(model.rhs, values, [0.01] * len(model.states), np.array([0, 3e4]))[-1]
    end = dict(zip(map(str, model.states), end, strict=True))
    assert len(stable) == (max(end[x] for x in infected.split()) > 1e-9)
    for e in stable:
        assert e.state == pytest.approx({x: end[x] for x in e.state}, rel=1e-5, abs=1e-12)
        other = {name: x * (1 + 0.01 * k) for k, (name, x) in enumerate(values.items())}
        (moved,) = (f for f in all_endemic_states(model, other) if f.stable)
        for left, right in endemic_formulas(model, values, e):
            parts = [evaluate(part, other | moved.state) for part in (-left, *sp.Add.make_args(right))]
            assert abs(sum(parts)) < 1e-9 * sum(map(abs, parts))


@pytest.mark.parametrize("seed", range(8))
def test_a_random_model_has_a_stable_state_exactly_above_the_threshold(load, seed):
    report = endemic_report(load(random_model(np.random.default_rng(seed))))
    assert sum(e.stable for e in report.equilibria) == (report.r0 > 1)


def test_a_large_model_says_that_the_search_was_cut_short(load):
    report = endemic_report(load(staged(60)))
    (found,) = report.equilibria
    assert report.cut_short
    assert found.state["S"] == pytest.approx(1000 / report.r0)
