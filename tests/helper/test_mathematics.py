"""The helper against exact solutions, and against the published numbers of Chitnis, Hyman and Cushing (2008)."""

import tomllib

import numpy as np
import pytest
import sympy as sp
from models import DATA

import epibook as eb


def made(equations, **numbers):
    s = eb.symbols(equations)
    model = equations(**vars(s))
    return s, model, eb.read_values({"horizon": 10} | numbers, s, model)


def seir(S, E, I, R, N, L, b, k, g, m):
    new = b * S * I / N
    rates = {S: L - new - m * S, E: new - (k + m) * E, I: k * E - (g + m) * I, R: g * I - m * R}
    return eb.Model({N: S + E + I + R}, rates, [E, I], {E: new})


SEIR = {"S": 99, "E": 0, "I": 1, "R": 0, "L": 10, "b": 1.5, "k": 0.4, "g": 0.2, "m": 0.1}


def test_the_seir_model_has_its_textbook_results():
    s, model, values = made(seir, **SEIR)
    state = eb.disease_free(model)
    assert state == {s.S: s.L / s.m, s.E: 0, s.I: 0, s.R: 0}
    F, V = eb.next_generation(model, state)
    assert (sp.Matrix([[0, s.b], [0, 0]]), sp.Matrix([[s.k + s.m, 0], [-s.k, s.g + s.m]])) == (F, V)
    R = (F * V.inv())[0, 0]
    assert eb.same(R, s.b * s.k / ((s.k + s.m) * (s.g + s.m))) and not eb.same(R, s.b / (s.g + s.m))
    assert eb.confirmed_R0(F, V, {"flu": R}, values) == pytest.approx(4)
    assert eb.indices(R, values) == pytest.approx({"b": 1, "g": -2 / 3, "m": -1 / 5 - 1 / 3, "k": 1 / 5})
    assert eb.indices(R, values.changed(b=0)) == {}
    assert eb.growth_rate(eb.jacobian(model, state), values) == pytest.approx(-0.4 + np.sqrt(0.01 + 0.6))


@pytest.mark.parametrize("wrong", [lambda R: 2 * R, lambda R: sp.S.Zero])
def test_a_formula_that_is_not_the_eigenvalue_is_refused(wrong):
    _, model, values = made(seir, **SEIR)
    F, V = eb.next_generation(model, eb.disease_free(model))
    with pytest.raises(ValueError, match="largest eigenvalues 4"):
        eb.confirmed_R0(F, V, {"flu": wrong((F * V.inv())[0, 0])}, values)


def test_a_zero_rate_and_a_singular_v_are_named():
    s, model, values = made(seir, **SEIR)
    F, V = eb.next_generation(model, eb.disease_free(model))
    with pytest.raises(ValueError, match="undefined with m = 0"):
        eb.value(s.L / s.m, values.changed(m=0))
    with pytest.raises(ValueError, match="V is singular with g = 0, k = 0.4, m = 0"):
        eb.confirmed_R0(F, V, {}, values.changed(g=0, m=0))
    with pytest.raises(ValueError, match="V is singular"):  # though 0.1 + 0.2 - 0.3 is not 0 in floats
        eb.confirmed_R0(sp.Matrix([s.b]), sp.Matrix([s.m + s.g - s.k]), {}, values.changed(k=0.3))


def test_slips_in_writing_a_model_are_named():
    S, I, N, M, b = sp.symbols("S I N M b")
    rates = {S: 1 - b * S * I - S, I: b * S * I - I}
    for arguments, message in [
        (({}, rates | {0: S}, [I], {}), "Add its name to the function's arguments"),
        (({}, rates, [I, N], {}), "N is listed as infected, but has no equation"),
        (({}, rates, [], {I: b * S * I}), "I has new infections, but is not listed"),
        (({}, rates, [I], {I: 2 * b * S * I}), "its equation has no such term"),
        (({N: M, M: S}, {S: N}, [], {}), "M is used before it is defined"),
        (({}, {S: S * (1 - S), I: -I}, [I], {}), "no single disease-free state"),
        (({}, {S: -b * S * I, I: b * S * I - I}, [I], {}), "no single disease-free state"),
    ]:
        with pytest.raises(ValueError, match=message):
            eb.disease_free(eb.Model(*arguments))


def test_a_simulation_follows_the_logistic_curve_from_almost_nothing():
    _, model, values = made(lambda I, b: eb.Model({}, {I: b * I * (1 - I)}, [I], {}), I=1e-20, b=6)
    run = eb.simulate(model, values)
    assert run["I"] == pytest.approx(1 / (1 + 1e20 * np.exp(-6 * run.times)), rel=1e-6, abs=0)


def test_an_epidemic_ends_at_its_final_size_and_seeds_nothing():
    def sir(S, I, J, b):
        return eb.Model({}, {S: -b * S * (I + J), I: b * S * I - I, J: 50 * b * S * J - J}, [I, J], {})

    _, model, values = made(sir, S=1, I=1e-6, J=0, b=2, horizon=300)
    run = eb.simulate(model, values)
    assert np.log(run["S"][-1]) == pytest.approx(-2 * (1 + 1e-6 - run["S"][-1]), rel=1e-7)
    assert not run["J"].any() and run["I"].min() >= 0


def test_a_negative_state_that_is_the_models_stays():
    _, model, values = made(lambda x: eb.Model({}, {x: sp.S(-1)}, [], {}), x=4)
    run = eb.simulate(model, values)
    assert (run["x"][-1], run.average("x")) == pytest.approx((-6, -1))


@pytest.mark.parametrize(
    "rates, start, cause",
    [
        (lambda x, y: {x: x**2, y: 0}, 1, r"past t = 1,"),
        (lambda x, y: {x: 1 / y, y: 0}, 1, "a rate is not finite"),
        (lambda x, y: {x: 40 * (y - 4) * x, y: 1}, 1, "past t = [34].*would grow again"),  # to e^-320, and back
        (lambda x, y: {x: 1e5 * y, y: -1e5 * x}, 1, "used all its"),
    ],
)
def test_a_run_that_fails_raises_and_a_figure_gets_it_as_far_as_it_went(rates, start, cause, capsys):
    _, model, values = made(lambda x, y: eb.Model({}, rates(x, y), [], {}), x=start, y=0)
    with pytest.raises(RuntimeError, match=cause):
        eb.simulate(model, values)
    run = eb.simulate_to_draw(model, values)
    assert run["x"][0] == start and np.isnan(run["x"][-1]) and run.stopped in capsys.readouterr().out


def chitnis(
    S_h, E_h, I_h, R_h, S_v, E_v, I_v, Lambda_h, psi_h, psi_v, sigma_v, sigma_h, beta_hv, beta_vh, betatilde_vh,
    nu_h, nu_v, gamma, delta, rho, mu_1h, mu_2h, mu_1v, mu_2v,
):  # fmt: skip
    N_h, N_v = S_h + E_h + I_h + R_h, S_v + E_v + I_v
    f_h, f_v = mu_1h + mu_2h * N_h, mu_1v + mu_2v * N_v
    bites = sigma_v * sigma_h / (sigma_v * N_v + sigma_h * N_h)
    new = {E_h: bites * beta_hv * I_v * S_h, E_v: bites * (beta_vh * I_h + betatilde_vh * R_h) * S_v}
    rates = {
        S_h: Lambda_h + psi_h * N_h + rho * R_h - new[E_h] - f_h * S_h,
        E_h: new[E_h] - (nu_h + f_h) * E_h,
        I_h: nu_h * E_h - (gamma + delta + f_h) * I_h,
        R_h: gamma * I_h - (rho + f_h) * R_h,
        S_v: psi_v * N_v - new[E_v] - f_v * S_v,
        E_v: new[E_v] - (nu_v + f_v) * E_v,
        I_v: nu_v * E_v - f_v * I_v,
    }
    return eb.Model({}, rates, [E_h, I_h, R_h, E_v, I_v], new)


def test_the_chitnis_model_gives_its_published_r0_indices_and_endemic_state():
    file = tomllib.loads((DATA / "chitnis_2008.toml").read_text(encoding="utf-8"))
    s, model, values = made(chitnis, **file["parameters"], **file["initial"], horizon=1e5)
    growth = s.psi_h - s.mu_1h
    people = (growth + sp.sqrt(growth**2 + 4 * s.mu_2h * s.Lambda_h)) / (2 * s.mu_2h)
    sizes = {s.S_h: people, s.S_v: (s.psi_v - s.mu_1v) / s.mu_2v}
    F, V = eb.next_generation(model, dict.fromkeys(model.infected, 0))
    K = F * V.lower_triangular_solve(sp.eye(5))
    R = sp.sqrt(K[0, 3] * K[3, 0]).xreplace(sizes)
    assert round(eb.confirmed_R0(F.xreplace(sizes), V.xreplace(sizes), {"malaria": R}, values), 1) == 4.4
    indices = {name: float(f"{index:.2g}") for name, index in eb.indices(R, values).items()}
    assert indices == file["printed"]["sensitivity"]
    run = eb.simulate(model, values)
    shares = [run[x][-1] / run["S_h E_h I_h R_h"][-1] for x in ("E_h", "I_h", "R_h")]
    assert [float(f"{share:.2g}") for share in shares] == [0.0059, 0.16, 0.77]
