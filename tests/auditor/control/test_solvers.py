"""The descent, collocation and the sweep, against known optima and against each other."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from models import DATA

from epiaudit import PaperError, SolverError, load_paper
from epiaudit.control.collocation import collocate
from epiaudit.control.descent import descend
from epiaudit.control.forward_backward import fixed_point, sweep
from epiaudit.control.jumps import with_jumps
from epiaudit.control.optimum import optimise, second_opinion
from epiaudit.control.pontryagin import conditions
from epiaudit.control.problem import ControlProblem, integral, pose
from epiaudit.control.replay import replay
from epiaudit.control.strategies import task_of

both = pytest.mark.parametrize("solve", [descend, collocate])
x, u, v, weight, top, costate = sp.symbols("x u v weight top costate")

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


def scalar(rate, cost, bounds, start, horizon, terminal=sp.S.Zero):
    return pose(ControlProblem((x,), (rate,), (u,), (bounds,), cost, terminal), {}, [start], horizon)


@pytest.mark.parametrize(("solve", "steps"), [(descend, 4000), pytest.param(collocate, 200, marks=pytest.mark.slow)])
def test_tuberculosis_optimum(solve, steps):
    task = task_of(load_paper(DATA / "tuberculosis.toml"), "both")
    coarse, fine = (solve(task, 0.5, n, tolerance=1e-11) for n in (steps, 2 * steps))
    # The error is of second order in the step, so the limit of the two meshes gives the last quoted digit.
    assert (4 * fine.cost - coarse.cost) / 3 == pytest.approx(5152.073, abs=5e-4)
    assert fine.states[-1, 4:].sum() == pytest.approx(1123, abs=0.5)


@both
def test_exact_optimum(solve):
    found = solve(pose(LINEAR, {}, [1], 1), 0.5, 1000, tolerance=1e-12)
    rising, falling = C * np.exp(2 * found.times) / (C + 1), np.exp(-2 * found.times) / (C + 1)
    assert found.cost == pytest.approx(EXACT, rel=1e-5)
    assert found.states[:, 0] == pytest.approx(rising + falling, abs=2e-3)
    assert found.controls[:, 0] == pytest.approx(rising - 3 * falling, abs=1e-2)


@both
def test_cost_converges_at_second_order(solve):
    task = pose(LINEAR, {}, [1], 1)
    errors = [abs(solve(task, 0.5, n, tolerance=1e-12).cost - EXACT) for n in (50, 100, 200)]
    assert -np.diff(np.log2(errors)) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize(
    ("task", "exact"),
    [
        # Invest everything until one unit of time is left, then consume: bang-bang.
        (scalar(u * x, (u - 1) * x, (0, 1), 1, 3), -np.exp(2)),
        # Run to x = 0 at full speed, and stay there with u = 0 inside its bounds: a singular arc.
        (scalar(u, x**2, (-1, 1), 1, 2), 1 / 3),
        # A constant u minimises u^2 + (1 + u)^2, or u^4 + 4 (1 + u).
        (scalar(u, u**2, (-5, 5), 1, 1, terminal=x**2), 1 / 2),
        (scalar(u, u**4, (-5, 5), 1, 1, terminal=4 * x), 1),
        # u^1.5 - 1.5 u has no second derivative at the lower bound, and is least at u = 1.
        (scalar(-u, u**1.5, (0, 2), 2, 1, terminal=1.5 * x), 2.5),
    ],
    ids=["bang-bang", "singular", "terminal", "quartic", "power"],
)
def test_costs_of_other_shapes(task, exact):
    assert optimise(task).solution.cost == pytest.approx(exact, rel=2e-4)
    assert second_opinion(task).confirms


def test_the_cheapest_of_several_local_optima_is_kept():
    """Two wells, and the deeper is the one at the upper bound."""
    found = optimise(scalar(u, 0.01 * u**2, (-1, 1), 0, 1, terminal=(x**2 - 0.64) ** 2 - 0.1 * x))
    assert found.solution.states[-1, 0] > 0.7
    assert max(found.starts) > found.solution.cost + 0.1


@pytest.mark.parametrize("horizon", [10, 100])
def test_a_stiff_optimum_costs_what_an_adaptive_solver_says(horizon):
    task = pose(STIFF, VALUES, START, horizon)
    found = optimise(task).solution
    assert (found.states >= 0).all()
    assert replay(task, found.times, found.held) == pytest.approx(found.cost, rel=5e-4)
    assert found.cost < replay(task, np.array([0, horizon]), np.ones((1, 2)))


def test_a_second_opinion_can_disagree(monkeypatch):
    task = pose(LINEAR, {}, [2], 1)
    good = optimise(task)
    idle = descend(pose(LINEAR, {}, [2], 1, active=()), 0.0, 200)
    monkeypatch.setattr("epiaudit.control.optimum.optimise", lambda _: replace(good, solution=idle))
    opinion = second_opinion.__wrapped__(task)
    assert not opinion.confirms
    assert opinion.collocation == pytest.approx(good.solution.cost, rel=1e-3)


@pytest.mark.slow
def test_the_last_digits_of_an_optimum_do_not_decide_whether_collocation_confirms_it():
    task = task_of(load_paper(DATA / "malaria_hbv_control_9.toml"), "5")
    best = optimise(task).solution
    for k in range(6):
        nudged = replace(best, held=best.held * (1 - k * 1e-9))
        assert collocate(task, nudged, 40, tolerance=1e-4).cost == pytest.approx(best.cost, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "strategy"), [("tuberculosis", "both"), ("malaria_hbv_control_9", "4")])
def test_collocation_leaves_a_guess_that_is_a_little_too_dear(name, strategy):
    task = task_of(load_paper(DATA / f"{name}.toml"), strategy)
    best = optimise(task).solution
    timid = replace(best, held=task.lower + 0.8 * (best.held - task.lower))
    assert replay(task, timid.times, timid.held) > 1.005 * best.cost
    assert collocate(task, timid, 40, tolerance=1e-4).cost == pytest.approx(best.cost, rel=1e-3)


def test_a_replay_goes_on_after_a_state_has_faded_to_nothing():
    """x falls by e^-2000 on the first step, and is fed again on the second."""
    task = scalar(u - 2000 * x, x, (0, 1), 1, 2)
    assert replay(task, np.array([0.0, 1, 2]), np.array([[0.0], [1]])) == pytest.approx(2 / 2000, rel=1e-3)


@both
def test_a_control_that_is_not_in_use_stays_at_its_idle_value_even_outside_its_bounds(solve):
    task = pose(STIFF, VALUES, START, 5, active=["v"], idle={"u": 0.05})
    found = solve(task, 0.5, 100)
    assert found.controls[:, 0] == pytest.approx(0.05)
    assert integral(STIFF, found, VALUES, STIFF.cost) == pytest.approx(found.cost, rel=1e-9)
    assert integral(STIFF, found, VALUES, infection) == pytest.approx(225 - found.states[-1, 0], rel=1e-4)


def test_the_sweep_reaches_the_optimum_with_the_derived_rules_and_their_fixed_point_with_others():
    task, derived = pose(LINEAR, {}, [1], 1), conditions(LINEAR, [costate])
    assert fixed_point(task, derived).cost == pytest.approx(EXACT, rel=1e-3)
    # With lambda' = -20 and u = -lambda, the fixed point is u = 20 (t - 1), clipped at -10.
    found = sweep(task, replace(derived, adjoint=(sp.Integer(-20),)), 0.5, 200, tolerance=1e-12)
    assert found.held[:, 0] == pytest.approx(np.maximum(-10, 20 * (found.times[:-1] - 1)), abs=1e-3)


def test_the_sweep_refuses_rules_that_it_cannot_follow():
    task, derived = pose(LINEAR, {}, [1], 1), conditions(LINEAR, [costate])
    with pytest.raises(SolverError, match="costates"):
        sweep(task, replace(derived, adjoint=(-x - 500 * costate,)), 0.5, 200)
    for change, message in [({"adjoint": (costate**2,)}, "linear in"), ({"stationary": (None,)}, "u has none")]:
        with pytest.raises(PaperError, match=message):
            sweep(task, replace(derived, **change), 0.5, 200)


def test_no_convergence_raises():
    with pytest.raises(SolverError, match="not settled"):
        descend(pose(STIFF, VALUES, START, 10), 0.0, 200, max_iterations=1)


def test_a_blow_up_under_every_control_raises():
    with pytest.raises(SolverError, match="grows without limit"):
        optimise(scalar(x**2 + u, x, (0, 1), 1, 2))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": {"top": 1}}, "value for weight"),
        ({"values": {"top": 1, "weight": np.nan}}, "value for weight"),
        ({"values": {"top": 0, "weight": 1}}, "bounds.u"),
        ({"initial": [1]}, "2 finite numbers"),
        ({"horizon": 0}, "horizon"),
        ({"active": ["w"]}, "unknown control"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(PaperError, match=message):
        pose(STIFF, **{"values": VALUES, "initial": START, "horizon": 1, **change})


def test_a_concave_cost_switches_at_the_right_time():
    """On [0, 1], u (2 - u) is u at both ends and more between. So u = 1 until t = 1, while it saves more than 1."""
    task = scalar(-u, x + u * (2 - u), (0, 1), 5, 2)
    stuck = descend(task, 0.0, 200)
    assert stuck.cost == pytest.approx(10)
    assert with_jumps(task, stuck).cost == pytest.approx(9.5, rel=1e-4)


def test_a_concave_cost_comes_near_its_convex_envelope_where_the_control_must_chatter():
    """No control can beat the envelope u, and switching fast between 0 and 1 comes as near to it as one likes."""
    concave, envelope = (optimise(scalar(x / 2 - u * x, x + effort, (0, 1), 1, 20)) for effort in (u * (2 - u), u))
    assert min(concave.starts) > 1.01 * envelope.solution.cost
    assert concave.solution.cost == pytest.approx(envelope.solution.cost, rel=0.002)
