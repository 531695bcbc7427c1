"""Simulations against solutions in log I, by another method (DOP853), through troughs of any depth."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from models import DATA, toml
from scipy.integrate import quad, solve_ivp
from scipy.signal import find_peaks

from epiaudit import PaperError, SolverError, at_horizon, load_paper, simulate
from epiaudit.core.integrator import integrate

SIR = "S = m*N - b*S*I/N - m*S; I = b*S*I/N - (g + m)*I; R = g*I - m*R"
SEIR = "S = m*N - b*S*I/N - m*S; E = b*S*I/N - (k + m)*E; I = k*E - (g + m)*I; R = g*I - m*R"
VECTOR = "S = m*N - b*S*Y/N - m*S; I = b*S*Y/N - (g + m)*I; X = k*N - b*X*I/N - k*X; Y = b*X*I/N - k*Y"


def sir(y, b, g, m, N, **_):
    S, i = y
    return m * N - b * S * np.exp(i) / N - m * S, b * S / N - g - m


def seir(y, b, g, m, N, k):
    S, e, i = y
    return m * N - b * S * np.exp(i) / N - m * S, b * S / N * np.exp(i - e) - k - m, k * np.exp(e - i) - g - m


def vector(y, b, g, m, N, k):
    S, X, v, i = y
    return (
        m * N - b * S * np.exp(v) / N - m * S,
        k * N - b * X * np.exp(i) / N - k * X,
        b * X / N * np.exp(i - v) - k,
        b * S / N * np.exp(v - i) - g - m,
    )


def in_logs(rates, start, horizon, values):
    with np.errstate(all="ignore"):
        found = solve_ivp(
            lambda t, y: rates(y, **values), (0, horizon), start, "DOP853", rtol=1e-11, atol=1e-11, dense_output=True
        )
    assert found.success
    return found.sol


@pytest.fixture
def run(load):
    def run(equations, values, start, horizon):
        return simulate(load(toml("I", equations, values, initial=start, simulation={"horizon": horizon})))

    return run


def test_nine_epidemics_where_an_absolute_tolerance_sees_one(run):
    found = run(SIR, {"b": 0.5, "g": 0.1, "m": "1/25550", "N": 100}, {"S": 99, "I": 1, "R": 0}, 36500)
    peaks = find_peaks(found["I"], height=1e-3)[0]
    assert len(peaks) == 9
    assert (found.times[peaks[1]], found["I"][peaks[1]]) == pytest.approx((11529, 4.525), rel=1e-3)
    assert found["S"][-1] == pytest.approx(18.166, abs=5e-4)
    assert found.states.min() >= 0


def test_a_peak_between_the_fixed_points_is_seen(run):
    found = run(SIR, {"b": 0.5, "g": 0.25, "m": "1/25550", "N": 1e6}, {"S": 999999, "I": 1, "R": 0}, 73000)
    assert found.peak("I") == pytest.approx((54.75, 153_400), rel=1e-3)
    assert found["I"].max() == pytest.approx(153_400, rel=1e-3)
    assert len(find_peaks(found["I"], height=100)[0]) == 6


def test_measles_has_44_epidemics(run):
    values = {"b": 1250, "k": "365/8", "g": "365/5", "m": 0.02, "N": 1}
    found = run(SEIR, values, {"S": 0.9998, "E": 1e-4, "I": 1e-4, "R": 0}, 100)
    peaks = find_peaks(found["I"], height=1e-5)[0]
    assert len(peaks) == 44
    assert (found.times[peaks[1]], found["I"][peaks[1]]) == pytest.approx((6.96, 0.00876), rel=2e-3)


@pytest.mark.parametrize("infection", ["b*S*I", "S*(1 - exp(-b*I))", "S*log(1 + b*I)"])
@pytest.mark.parametrize("seed", [1e-9, 1e-200])
def test_a_small_seed_grows_at_the_right_rate(run, infection, seed):
    found = run(f"S = -{infection}; I = {infection} - g*I", {"b": 0.378, "g": 0.14}, {"S": 1, "I": seed}, 20)
    assert found["I"][-1] == pytest.approx(seed * np.exp(0.238 * 20), rel=1e-5, abs=0)


@pytest.mark.parametrize("seed", range(18))
def test_random_models_in_any_unit(run, seed):
    rng = np.random.default_rng(seed)
    g, N, share = rng.uniform(0.1, 0.5), 10.0 ** rng.integers(-6, 10), 10 ** rng.uniform(-9, -3)
    values = {
        "b": g * rng.uniform(2, 6),
        "g": g,
        "m": 10 ** rng.uniform(-4.6, -4.2),
        "N": N,
        "k": rng.uniform(0.1, 0.3),
    }
    S, I = N * (1 - share), N * share
    equations, rates, start, logs = [
        (SIR, sir, {"S": S, "I": I, "R": 0}, [S, np.log(I)]),
        (SEIR, seir, {"S": S, "E": I, "I": I, "R": 0}, [S, np.log(I), np.log(I)]),
        (VECTOR, vector, {"S": S, "I": I, "X": N, "Y": I}, [S, N, np.log(I), np.log(I)]),
    ][seed % 3]
    found, exact = run(equations, values, start, 1 / values["m"]), in_logs(rates, logs, 1 / values["m"], values)
    truth = exact(found.times)
    visible = truth[-1] > -690
    assert truth[-1].min() < np.log(1e-20 * N) or equations == VECTOR  # which may settle without a trough
    assert np.log(found["I"][visible]) == pytest.approx(truth[-1][visible], abs=2e-3)
    assert found["S"] == pytest.approx(truth[0], rel=1e-3)


def test_a_trough_deeper_than_any_float_is_crossed(run):
    values = {"b": 2.0, "g": 0.5, "m": 1 / 25550, "N": 1.0}
    found, exact = (
        run(SIR, values, {"S": 0.99, "I": 0.01, "R": 0}, 30000),
        in_logs(sir, [0.99, np.log(0.01)], 3e4, values),
    )
    assert exact(found.times)[1].min() < -1500
    assert found["S"] == pytest.approx(exact(found.times)[0], rel=1e-3)
    assert found["I"][found.times > 5000].max() > 0.01


def test_an_average_comes_from_the_solution():
    found = simulate(load_paper(DATA / "malaria_hbv_11.toml"))
    paper, index = found.paper, list(found.paper.initial).index("I_M")

    def at(t):
        return integrate(paper.model.rhs, paper.values, found.states[0], [0, t], 1e-10)[-1, index]

    assert found.mean("I_M") == pytest.approx(quad(at, 0, 10, points=[0.003, 0.03, 0.3], epsrel=1e-6)[0] / 10, rel=1e-5)


@pytest.mark.parametrize("time", [1e-9, 0.37, 4.2, 5])
def test_the_size_at_one_time_is_the_exact_one(run, time):
    found = run("S = m - m*S; I = -g*I", {"m": 1, "g": 20}, {"S": 3, "I": 2}, 5)
    assert found.at("S", time) == pytest.approx(1 + 2 * np.exp(-time), rel=1e-6)
    assert found.at("I", time) == pytest.approx(2 * np.exp(-20 * time), rel=1e-5, abs=0)
    with pytest.raises(PaperError, match="at most the horizon of 5"):
        found.at("S", 5 + time)


@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_a_draw_that_shares_a_longer_run_ends_where_its_own_run_does(share):
    paper = load_paper(DATA / "malaria_hbv_11.toml")
    shortest, longest = paper.quantities["horizon"].range
    paper = paper.with_values({"horizon": shortest + share * (longest - shortest)})
    assert at_horizon(replace(paper, drawn=True), "I_M") == pytest.approx(simulate(paper)["I_M"][-1], rel=1e-5)


def test_a_draw_is_not_lost_to_a_failure_after_its_own_horizon(load):
    text = toml("I", "S = m - m*S; I = b*S*I^2", {"m": 1, "b": 1}, initial={"S": 1, "I": 1}, simulation={"horizon": 1})
    paper = load(text)
    horizon = replace(paper.quantities["horizon"], value=0.5, range=(0.1, 2.0))  # I is infinite at t = 1
    drawn = replace(paper, quantities={**paper.quantities, "horizon": horizon}, drawn=True)
    assert at_horizon(drawn, "I") == pytest.approx(2, rel=1e-6)


def test_a_shared_run_is_not_spoilt_by_whoever_had_it_first():
    drawn = replace(load_paper(DATA / "malaria_hbv_11.toml"), drawn=True)
    simulate(drawn).states[:] = 0
    assert simulate(drawn).states[0].tolist() == list(drawn.initial.values())


def test_an_absent_disease_stays_absent_and_last_digits_change_nothing():
    paper = load_paper(DATA / "malaria_dengue_typhoid_13.toml").with_values({"horizon": 365000, "v": 1e-6, "I_hd": 0})
    ends = [simulate(paper, {"S_h": 999700 * (1 + k * 1e-14)}) for k in range(6)]
    assert all(found.states.min() >= 0 and not found["dengue"].any() for found in ends)
    assert [found["S_h"][-1] for found in ends] == pytest.approx([ends[0]["S_h"][-1]] * 6, rel=1e-5)


def test_a_state_that_is_a_difference_of_large_ones_is_followed(run):
    found = run(
        "S = -b*S*I + w*R; I = b*S*I - g*I; R = g*(1 - S - R) - w*R",
        "b = 0.1; g = 1; w = 1",
        "S = 0.9; I = 0.1; R = 0",
        500,
    )
    assert found.states[-1] == pytest.approx([1, 0, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("equations", "cause"),
    [("I = b*I^2", "past t = 1: I grows without limit"), ("I = -b/I", "past t = 0.5: .* as I nears zero")],
)
def test_a_failure_names_its_cause_in_any_thread(load, equations, cause):
    paper = load(toml("I", equations, "b = 1", initial="I = 1", simulation="horizon = 2"))
    with ThreadPoolExecutor(4) as pool:
        for attempt in [pool.submit(simulate, paper) for _ in range(4)]:
            with pytest.raises(SolverError, match=cause):
                attempt.result()


def test_an_infection_may_fade_at_any_time_up_to_the_horizon(load):
    paper = load(toml("I", "I = -g*I", "g = 1", initial="I = 1", simulation="horizon = 1"))
    for horizon in np.linspace(27, 28.5, 60):  # it passes the floor at 27.6
        assert simulate(paper, {"horizon": horizon})["I"][-1] == pytest.approx(np.exp(-horizon), rel=1e-5, abs=0)


def test_a_failed_run_carries_its_course_as_far_as_it_went(load):
    paper = load(toml("I", "I = -g*I; X = X^2", "g = 100", initial="I = 1; X = 1", simulation="horizon = 2"))
    with pytest.raises(SolverError) as failure:
        simulate(paper)  # I fades on the way, so the run has two stretches
    run = failure.value.partial
    early = run.times < 0.99
    assert (run.paper, run.times[0], run.times[-1]) == (paper, 0, pytest.approx(1))
    assert run["X"][early] == pytest.approx(1 / (1 - run.times[early]), rel=1e-4)
    assert run.mean("X", 0.5) == pytest.approx(2 * np.log(2), rel=1e-5)


@pytest.mark.parametrize("to_file", [False, True])
def test_a_solver_in_trouble_prints_nothing(write, tmp_path, to_file):
    """The search for the disease-free state starts above the unstable root, and blows up."""
    equations = "S = 9 + S^2/1000000 - b*S*I - S/100; I = b*S*I - g*I"
    command = [sys.executable, "-m", "epiaudit", "check", "--json", write(toml("I", equations, "b = 0.0003; g = 0.1"))]
    with open(tmp_path / "out", "w+b") as file:
        piped = subprocess.run(command, stdout=file if to_file else subprocess.PIPE, check=True).stdout
    assert json.loads(piped or (tmp_path / "out").read_bytes())["r0"] == pytest.approx(3)
