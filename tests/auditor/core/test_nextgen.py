import numpy as np
import pytest
import sympy as sp
from models import BASE, DATA, TEXTBOOK, random_model, staged, toml
from scipy.optimize import brentq

from epiaudit import growth_rate, load_paper, next_generation, sensitivity_indices
from epiaudit.core import model_from
from epiaudit.core.algebra import determinant, length, never_negative, tidy
from epiaudit.core.compiled import vector_field
from epiaudit.core.expressions import parse
from epiaudit.core.local_stability import characteristic_factors, proof_steps, routh_hurwitz
from epiaudit.core.numeric import evaluate
from epiaudit.core.sensitivity import numerical_indices


@pytest.mark.parametrize("name", TEXTBOOK)
def test_textbook_models(check, load, name):
    infected, equations, parameters, tables, r0 = TEXTBOOK[name]
    text = toml(infected, equations, parameters, **tables, printed={"r0": r0})
    result, values = check(text), load(text).values
    assert result["r0"] == pytest.approx(evaluate(parse(r0), values))
    assert evaluate(parse(result["r0_formula"]), values) == pytest.approx(result["r0"])
    transfers = len(infected.split()) < equations.count("=")  # else no flow has both of its ends in the model
    assert result["verdicts"].pop("balance") == ("reproduced" if transfers else "uncheckable")
    assert set(result["verdicts"].values()) == {"reproduced"}
    for parameter, index in result["sensitivity"].items():
        symbol = sp.Symbol(parameter)
        assert index == pytest.approx(evaluate(parse(r0).diff(symbol) * symbol / parse(r0), values), abs=1e-9)


def test_the_published_malaria_model(check):
    result = check((DATA / "chitnis_2008.toml").read_text())
    printed = load_paper(DATA / "chitnis_2008.toml").printed.sensitivity
    assert round(result["r0"], 1) == 4.4
    assert len(printed) == 17
    assert {p: float(f"{result['sensitivity'][p]:.2g}") for p in printed} == {p: float(x) for p, x in printed.items()}
    assert set(result["verdicts"].values()) == {"reproduced"}


def test_on_random_models_r0_is_the_threshold_and_indices_match_finite_differences(load):
    rng, above = np.random.default_rng(3), 0
    for _ in range(40):
        paper = load(random_model(rng))
        ngm, values = next_generation(paper.model), paper.values
        r0, state = ngm.value(values), np.array([ngm.dfe.at(values)[x.name] for x in paper.model.states])
        f = vector_field(paper.model.rhs).at(values)[0]
        slopes = [(np.array(f(state + 1e-6 * e)) - f(state - 1e-6 * e)) / 2e-6 for e in np.eye(len(state))]
        rate = np.linalg.eigvals(np.array(slopes)).real.max()
        assert np.sign(r0 - 1) == np.sign(rate)
        assert growth_rate(paper.model, values) == pytest.approx(rate, abs=1e-6)
        assert sensitivity_indices(ngm, values) == pytest.approx(
            numerical_indices(ngm.value, values, list(values)), abs=1e-6
        )
        assert ngm.r0 is None or evaluate(ngm.r0, values) == pytest.approx(r0)
        above += r0 > 1
    assert 5 < above < 35


def test_a_disease_free_state_with_no_closed_form(check):
    result = check(toml("I", "S = L*exp(-S/7) + L/(1 + S) - b*S*I - m*S; I = b*S*I - g*I", BASE))

    def size(m):
        return brentq(lambda s: 2 * np.exp(-s / 7) + 2 / (1 + s) - m * s, 0, 100, xtol=1e-14)

    assert result["r0_formula"] is None
    assert result["r0"] == pytest.approx(0.03 * size(0.1) / 0.4)
    assert result["sensitivity"]["m"] == pytest.approx(np.log(size(0.10001) / size(0.1)) / np.log(1.0001), abs=1e-4)


def test_a_large_staged_model(check):
    rates = 1 + np.arange(1, 139) / 100
    reaching = np.cumprod(np.append(1, rates / (rates + 0.01)))[:-1]
    assert check(staged(140))["r0"] == pytest.approx(np.sum(0.05 * reaching / (rates + 0.01)))


def test_symbolic_work_is_bounded():
    x = sp.symbols("x:12")
    assert tidy(sum(x) ** 40 - 1) == sum(x) ** 40 - 1
    assert tidy(x[0] ** 2 + 2 * x[0] + 1) == (x[0] + 1) ** 2
    for expr in (sum(x[:4]) ** 3, x[0] / (x[1] + x[2]) + x[3] / (x[4] + x[5]) ** 2):
        assert length(expr) == max(len(part.expand().args) for part in sp.fraction(sp.together(expr)))
    matrix = sp.Matrix(3, 3, x[:9])
    assert determinant(matrix).expand() == matrix.det()


def test_signs_are_proved_with_fractions_below_one():
    p, q = sp.symbols("p q", positive=True)
    assert never_negative(q - p * q, {"p"})
    assert not never_negative(q - p * q)


@pytest.mark.parametrize("degree", range(1, 7))
def test_routh_hurwitz_agrees_with_the_roots(degree):
    rng, (names, conditions) = np.random.default_rng(degree), routh_hurwitz(degree)
    for _ in range(100):
        matrix = rng.normal(size=(degree, degree)) - np.sqrt(degree) * np.eye(degree)
        point = dict(zip(map(str, names), np.poly(matrix)[1:], strict=True))
        assert all(evaluate(c, point) > 0 for c in conditions) == (np.linalg.eigvals(matrix).real.max() < 0)


def test_the_factors_multiply_to_the_characteristic_polynomial():
    paper = load_paper(DATA / "malaria_hbv_11.toml")
    point, product = next_generation(paper.model).dfe.at(paper.values), [1.0]
    for factor in characteristic_factors(paper.model):
        product = np.polymul(product, [evaluate(c.xreplace(factor.exits), point) for c in factor.coefficients])
    jacobian = vector_field(paper.model.rhs).at(paper.values)[1](np.array([point[x] for x in paper.initial]))
    assert product == pytest.approx(np.poly(jacobian), rel=1e-6)


@pytest.mark.parametrize(
    ("rate", "never_zero"),
    [("max(0, g - h)", False), ("abs(g - h)", False), ("(g - h)^2", False), ("g + max(0, g - h)", True)],
)
def test_a_rate_of_leaving_that_can_be_zero_proves_no_stability(rate, never_zero):
    values = {"L": 2, "b": 0.03, "m": 0.1, "g": 0.5, "h": 0.2}
    in_v = model_from({"S": "L - b*S*I - m*S", "I": f"b*S*I - ({rate})*I"}, ["I"], values)
    among_the_uninfected = model_from({"S": f"L - b*S*I - ({rate})*S", "I": "b*S*I - m*I"}, ["I"], values)
    for model, block in [(in_v, "minors of `V`"), (among_the_uninfected, "uninfected block")]:
        assert [holds for step, holds in proof_steps(model).items() if block in step] == [never_zero]


def test_the_stability_proof_fails_for_the_printed_model_and_holds_for_its_repair():
    path = DATA / "hiv_malaria_7.toml"
    assert not all(proof_steps(load_paper(path).model).values())
    assert all(proof_steps(load_paper(path, "repaired").model).values())
