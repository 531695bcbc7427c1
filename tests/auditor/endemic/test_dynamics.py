import numpy as np
import pytest
from models import BASE, DATA, PAPERS, SIR, toml

from epiaudit import SolverError, load_paper, simulate
from epiaudit.core.compiled import vector_field
from epiaudit.core.sensitivity import latin_hypercube, prcc
from epiaudit.endemic.bifurcation import bifurcation
from epiaudit.endemic.continuation import continuation
from epiaudit.endemic.equilibria import endemic_states
from epiaudit.endemic.invasion import invasion_number


def test_simulation_follows_the_logistic_curve(load):
    run = simulate(
        load(toml("I", "I = b*I*(1 - I) - g*I", "b = 1; g = 0.5", initial="I = 0.01", simulation="horizon = 20"))
    )
    assert run["I"] == pytest.approx(0.5 / (1 + 49 * np.exp(-0.5 * run.times)), rel=1e-6)


def test_a_blow_up_raises(load):
    with pytest.raises(SolverError, match="shorten the horizon"):
        simulate(load(toml("I", "I = b*I^2", "b = 1", initial="I = 1", simulation="horizon = 2")))


def test_a_negative_state_is_kept():
    assert simulate(load_paper(DATA / "hiv_malaria_7.toml"), {"I_H": 10, "horizon": 1})["I_H"][-1] < -30


def test_a_forward_bifurcation(load):
    paper = load(toml("I", SIR, BASE))
    start = bifurcation(paper.model, paper.values, "b")
    # At b* = (g + m) m / L: w_S = -(g + m)/m, so a = 2 b* w_S; and b = L/m.
    assert (start.values["b"], start.a, start.b) == pytest.approx((0.025, -0.25, 20))
    for b, found in continuation(start, 3):
        assert found.state["I"] == pytest.approx(2 / 0.5 - 0.1 / b, rel=1e-5, abs=1e-8)
        assert found.growth < 0


@pytest.mark.parametrize(("h", "backward"), [(0.2, False), (0.3, True), (3.0, True)])
def test_saturating_treatment_turns_the_bifurcation_backward(load, h, backward):
    """With treatment g I/(1 + h I), a = 2 (g h - b*^2 S/m), which is positive here for h > 0.25."""
    equations = "S = L - b*S*I - m*S; I = b*S*I - m*I - g*I/(1 + h*I)"
    paper = load(toml("I", equations, f"L = 2.5; b = 0.03; g = 0.4; m = 0.1; h = {h}"))
    start = bifurcation(paper.model, paper.values, "b")
    curve = continuation(start, 2)
    assert start.a == pytest.approx(2 * (0.4 * h - 0.02**2 * 25 / 0.1))
    assert start.backward == backward == (curve[0][0] < 0.02) == (curve[0][1].growth > 0)
    for b, found in curve:
        infected = found.state["I"]
        assert b * 2.5 / (b * infected + 0.1) == pytest.approx(0.1 + 0.4 / (1 + h * infected))
    below = paper.values | {"b": (min(b for b, _ in curve) + 0.02) / 2 - 1e-5 * (not backward)}
    assert len(endemic_states(paper.model, below)) == (2 if backward else 0)


def test_the_published_endemic_state():
    paper = load_paper(DATA / "chitnis_2008.toml")
    (found,) = endemic_states(paper.model, paper.values)
    x = found.state
    people, mosquitoes = (sum(x[y.name] for y in members) for members in paper.model.populations.values())
    shares = [
        x["E_h"] / people,
        x["I_h"] / people,
        x["R_h"] / people,
        people,
        x["E_v"] / mosquitoes,
        x["I_v"] / mosquitoes,
    ]
    assert [float(f"{share:.2g}") for share in shares] == [0.0059, 0.16, 0.77, 490, 0.15, 0.11]
    assert mosquitoes == pytest.approx(4850)
    assert simulate(paper, {"horizon": 1e6}).states[-1] == pytest.approx(list(x.values()), rel=1e-5)


@pytest.mark.parametrize("name", PAPERS)
def test_an_invasion_number_is_above_one_exactly_when_the_invader_grows(name):
    paper, sides = load_paper(DATA / f"{name}.toml", "repaired"), set()
    model, rng = paper.model, np.random.default_rng(0)
    rates = [p for p in paper.values if p in ("beta_H", "beta_M", "beta_HM", "alpha_H", "b_m", "theta_d", "v")]
    for _ in range(6):
        values = paper.values | {p: paper.values[p] * 10 ** rng.uniform(-0.3, 2.5) for p in rates}
        for resident in (e for d in model.diseases for e in endemic_states(model, values, [d], starts=3)):
            jacobian = vector_field(model.rhs).at(values)[1](np.array(list(resident.state.values())))
            for invader in model.diseases.keys() - set(resident.present):
                rows = [model.states.index(x) for x in model.diseases[invader]]
                grows = np.linalg.eigvals(jacobian[np.ix_(rows, rows)]).real.max() > 0
                assert (invasion_number(model, values, resident, invader) > 1) == grows
                sides.add(grows)
    assert sides == {True, False}


def test_catching_the_resident_disease_is_no_new_case_of_the_invader():
    paper = load_paper(DATA / "malaria_hbv_11.toml")
    p, (resident,) = paper.values, endemic_states(paper.model, paper.values, ["malaria"])
    x = resident.state
    bitten = p["psi_2"] * p["alpha_mh"] * p["b_m"] * x["I_V"] / (x["S_H"] + x["E_M"] + x["I_M"] + x["R_M"])
    both = 1 / (p["mu_h"] + p["d_1"] + p["d_2"] + p["delta"])  # days spent co-infected
    alone = p["t_2"] / (p["mu_h"] + p["t_2"]) * (1 + bitten * both) / (bitten + p["mu_h"] + p["d_2"] + p["beta_2"])
    expected = p["alpha_H"] * (x["S_H"] * alone + p["psi_1"] * x["I_M"] * both)
    assert invasion_number(paper.model, p, resident, "HBV") == pytest.approx(expected)


def test_a_latin_hypercube_has_one_point_in_each_stratum():
    points = latin_hypercube({"a": (1, 2), "b": (1, 1e4)}, 50)
    assert sorted(int((a - 1) * 50) for a in points["a"]) == list(range(50))
    assert sorted(int(np.log10(b) / 4 * 50) for b in points["b"]) == list(range(50))


def test_prcc_agrees_with_the_inverse_of_the_rank_correlations():
    ranges = dict.fromkeys("abc", (1.0, 2.0))
    found = prcc(lambda p: p["a"] ** 2 / p["b"], ranges, 500)
    columns = latin_hypercube(ranges, 500)
    data = np.column_stack([*columns.values(), columns["a"] ** 2 / columns["b"]])
    inverse = np.linalg.inv(np.corrcoef(data.argsort(axis=0).argsort(axis=0).T))
    assert [c.value for c in found.values()] == pytest.approx(
        -inverse[:3, 3] / np.sqrt(np.diag(inverse)[:3] * inverse[3, 3])
    )
    assert found["a"].low > 0.9 > -0.9 > found["b"].high
    assert found["c"].low < 0 < found["c"].high
