"""The sweep and the direct method, against known optima and against each other."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

from epiaudit.control.direct import direct
from epiaudit.control.pontryagin import ControlProblem, conditions
from epiaudit.control.solution import integral, replay
from epiaudit.control.sweep import sweep
from epiaudit.core.errors import PaperError, SolverError

both = pytest.mark.parametrize("solve", [sweep, direct])
x, u, v, weight, top = sp.symbols("x u v weight top")

LINEAR = ControlProblem((x,), (x + u,), (u,), ((-10, 10),), (3 * x**2 + u**2) / 2)
C = 3 * np.exp(-4)
EXACT = (3 - C) / (2 * (C + 1))

# Mass action at hundreds per day: prevention ends up just strong enough to hold back an outbreak.
s, i = sp.symbols("s i", nonnegative=True)
infection = (1 - u) * s * i / 2
STIFF = ControlProblem(
    (s, i), (5 - infection, infection - (1 + v) * i), (u, v), ((0.1, top), (0.1, top)), 40 * i + weight * u**2 + v**2
)
VALUES, START = {"weight": 2.0, "top": 1.0}, [200.0, 800.0]


def tuberculosis():
    """Two-strain tuberculosis, as public examples quote it from Betts's textbook (3rd edition, example 10.133)."""
    states = S, T, L1, I1, L2, I2 = sp.symbols("S T L1 I1 L2 I2")
    n, mu, k1, k2, r1, r2, p, q = 30000, 0.0143, 0.5, 1, 2, 1, 0.4, 0.1
    a, c = 13 * I1 / n, 0.029 * I2 / n
    rhs = (
        mu * n - (a + c + mu) * S,
        u * r1 * L1 + (1 - (1 - v) * (p + q)) * r2 * I1 - (a + c + mu) * T,
        a * (S + T) + (1 - v) * p * r2 * I1 - (mu + k1 + u * r1 + c) * L1,
        k1 * L1 - (mu + r2) * I1,
        (1 - v) * q * r2 * I1 + c * (S + L1 + T) - (mu + k2) * L2,
        k2 * L2 - mu * I2,
    )
    return ControlProblem(states, rhs, (u, v), ((0.05, 0.95),) * 2, L2 + I2 + 25 * u**2 + 250 * v**2)


@pytest.mark.parametrize(("solve", "steps"), [(sweep, 4000), (direct, 200)])
def test_tuberculosis_optimum(solve, steps):
    start = [19000, 250, 9000, 1000, 500, 250]
    coarse, fine = (solve(tuberculosis(), {}, start, 5, steps=n, tolerance=1e-10) for n in (steps, 2 * steps))
    assert fine.cost == pytest.approx(5152.073, abs=1e-2)
    # The error is of second order in the step, so the limit of the two meshes gives the last quoted digit.
    assert (4 * fine.cost - coarse.cost) / 3 == pytest.approx(5152.073, abs=5e-4)
    assert fine.states[-1, 4:].sum() == pytest.approx(1123, abs=0.5)


@both
def test_exact_optimum(solve):
    found = solve(LINEAR, {}, [1], 1, steps=1000, guess=0.5, tolerance=1e-12)
    rising, falling = C * np.exp(2 * found.times) / (C + 1), np.exp(-2 * found.times) / (C + 1)
    assert found.cost == pytest.approx(EXACT, rel=1e-5)
    assert found.states[:, 0] == pytest.approx(rising + falling, abs=2e-3)
    assert found.controls[:, 0] == pytest.approx(rising - 3 * falling, abs=1e-2)


@both
def test_cost_converges_at_second_order(solve):
    errors = [abs(solve(LINEAR, {}, [1], 1, steps=n, tolerance=1e-12).cost - EXACT) for n in (50, 100, 200)]
    assert -np.diff(np.log2(errors)) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("guess", [0.0, 0.5, 1.0])
def test_stiff_optimum_survives_both_checks(guess):
    found = sweep(STIFF, VALUES, START, 10, guess=guess)
    assert found.residual <= 1e-7
    assert (found.states >= 0).all()
    assert replay(STIFF, found, VALUES) == pytest.approx(found.cost, rel=5e-4)
    assert direct(STIFF, VALUES, START, 10, guess=1.0).cost == pytest.approx(found.cost, rel=5e-4)


def test_warm_start_from_another_horizon_and_mesh():
    warm = sweep(STIFF, VALUES, START, 10, guess=1.0)
    rough = sweep(STIFF, VALUES, START, 25, guess=warm, steps=30, tolerance=3e-3)
    assert rough.cost == pytest.approx(sweep(STIFF, VALUES, START, 25, guess=1.0).cost, rel=1e-2)
    assert sweep(STIFF, VALUES, START, 10, guess=warm).iterations <= 1


@both
@pytest.mark.parametrize("active", [(), ("v",)])
def test_inactive_controls_stay_at_zero_even_outside_their_bounds(solve, active):
    found = solve(STIFF, VALUES, START, 5, active=active)
    assert not found.controls[:, 0].any()
    assert found.controls[:, 1].any() == bool(active)
    assert replay(STIFF, found, VALUES) == pytest.approx(found.cost, rel=5e-4)


@both
def test_integral_matches_the_cost_and_the_balance_of_people(solve):
    found = solve(STIFF, VALUES, START, 5, active=["v"])
    assert integral(STIFF, found, VALUES, STIFF.cost) == pytest.approx(found.cost, rel=1e-10)
    assert integral(STIFF, found, {"k": 3}, sp.Symbol("k")) == pytest.approx(15)
    assert integral(STIFF, found, VALUES, infection) == pytest.approx(225 - found.states[-1, 0], rel=1e-5)


def test_rules_replace_the_derived_conditions():
    derived = conditions(LINEAR)
    assert sweep(LINEAR, {}, [1], 1, rules=derived).cost == pytest.approx(EXACT, rel=1e-3)
    # With lambda' = -k and u = -lambda, the fixed point is u = k (t - 1), clipped at -10.
    found = sweep(LINEAR, {"k": 20}, [1], 1, rules=replace(derived, adjoint=(-sp.Symbol("k"),)), tolerance=1e-12)
    assert found.held[:, 0] == pytest.approx(np.maximum(-10, 20 * (found.times[:-1] - 1)), abs=1e-3)


def test_exploding_costates_raise():
    derived = conditions(LINEAR)
    with pytest.raises(SolverError, match="costates"):
        sweep(LINEAR, {}, [1], 1, rules=replace(derived, adjoint=(-x - 500 * derived.costates[0],)))


@both
def test_no_convergence_raises(solve):
    with pytest.raises(SolverError, match="another guess"):
        solve(STIFF, VALUES, START, 10, max_iterations=1)


def test_a_state_that_blows_up_raises():
    with pytest.raises(SolverError, match="not finite"):
        sweep(replace(LINEAR, rhs=(x**2 + u,)), {}, [1], 2, active=())


@both
def test_a_blow_up_under_every_control_raises(solve):
    with pytest.raises(SolverError):
        solve(replace(LINEAR, rhs=(x**2 + u,), bounds=((0, 1),)), {}, [1], 2)


def test_progress_reports_each_residual_and_runs_repeat_exactly():
    seen = []
    found = sweep(STIFF, VALUES, START, 3, progress=lambda *report: seen.append(report))
    assert [number for number, _ in seen] == list(range(found.iterations + 1))
    assert seen[-1][1] == found.residual
    assert np.array_equal(sweep(STIFF, VALUES, START, 3).held, found.held)


@both
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": {"top": 1}}, "value for weight"),
        ({"values": {"top": 1, "weight": np.nan}}, "value for weight"),
        ({"values": {"top": 0, "weight": 1}}, "bounds of u"),
        ({"initial": [1]}, "2 finite numbers"),
        ({"horizon": 0}, "horizon"),
        ({"steps": 1}, "steps"),
        ({"active": ["w"]}, "unknown control"),
        ({"guess": 2}, "fraction"),
    ],
)
def test_bad_input_is_refused(solve, change, message):
    with pytest.raises(PaperError, match=message):
        solve(STIFF, **{"values": VALUES, "initial": START, "horizon": 1, **change})


def test_sweep_refuses_a_zero_weight_and_malformed_rules():
    with pytest.raises(PaperError, match="strictly convex"):
        sweep(STIFF, {"top": 1, "weight": 0}, START, 1)
    derived = conditions(LINEAR)
    with pytest.raises(PaperError, match="linear in the costates"):
        sweep(LINEAR, {}, [1], 1, rules=replace(derived, adjoint=(derived.costates[0] ** 2,)))
    with pytest.raises(PaperError, match="per state"):
        sweep(LINEAR, {}, [1], 1, rules=replace(derived, adjoint=()))
