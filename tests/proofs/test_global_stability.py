import numpy as np
import pytest
from models import BASE, DATA, TEXTBOOK, toml

from epiaudit import PaperError, global_stability, load_paper, next_generation
from epiaudit.core.compiled import vector_field
from epiaudit.core.integrator import integrate
from epiaudit.core.numeric import precisely
from epiaudit.endemic.bifurcation import bifurcation, invades_from, parameter_for
from epiaudit.endemic.equilibria import endemic_states, face
from epiaudit.endemic.newton import refined
from epiaudit.endemic.parameter_space import moved

VERDICTS = {
    "hiv_malaria_7": {"": "false", "malaria": "false", "HIV": "proved"},
    "hiv_malaria_14": {"": "conditional", "HIV": "proved"},
    "malaria_hbv_11": {"": "false", "malaria": "false", "HBV": "proved"},
    "malaria_hbv_control_9": {"": "false", "malaria": "false", "HBV": "proved"},
    "malaria_dengue_typhoid_13": {"": "false", "malaria": "false", "dengue": "false", "typhoid": "proved"},
}


@pytest.mark.parametrize("name", VERDICTS)
def test_each_answer_for_the_papers_holds_by_another_method(name):
    paper, rng = load_paper(DATA / f"{name}.toml", "repaired"), np.random.default_rng(0)
    model, ngm = paper.model, next_generation(paper.model)
    for disease, verdict in VERDICTS[name].items():
        found, system = global_stability(model, paper.values, disease), face(model, (disease,)) or model.rhs
        assert found.verdict == verdict
        if example := found.counterexample:
            values = paper.values | example.changed
            assert (ngm.branch(disease) if disease else ngm).value(values) == pytest.approx(example.r0)
            assert example.r0 < 1
            exact = refined(model, values | example.equilibrium.state)
            assert max(map(abs, precisely(list(model.rhs.values()), exact))) < 1e-30
            assert all(float(exact[x]) == pytest.approx(size) for x, size in example.equilibrium.state.items())
        if found.proof:  # just inside the limits, a large outbreak dies out
            system = system if disease else model.rhs
            values = moved(model, paper.values, {decay.branch: 0.9 * decay.limit for decay in found.decays})
            healthy = ngm.dfe.at(values)
            start = [healthy[x.name] or rng.uniform(0, healthy[model.states[0].name]) for x in system]
            end = integrate(system, values, start, np.array([0, 1e6]), 1e-6)[-1]
            assert end == pytest.approx([healthy[x.name] for x in system], rel=1e-4, abs=1e-9)


def test_the_fourteen_compartments_as_printed_need_two_conditions():
    paper = load_paper(DATA / "hiv_malaria_14.toml")
    found, p = global_stability(paper.model, paper.values, "malaria"), paper.values
    assert (found.verdict, list(map(str, found.proof.assumes))) == ("conditional", ["-tau_2 + tau_4"])
    assert found.decays[0].limit == pytest.approx(np.sqrt(p["mu"] / (p["mu"] + p["delta_IM"])))
    with pytest.raises(PaperError, match="cannot spread alone"):
        global_stability(paper.model, paper.values, "co-infection")


def test_without_transmission_the_disease_free_state_is_no_counterexample():
    paper = load_paper(DATA / "hiv_malaria_7.toml", "repaired")
    example = global_stability(paper.model, paper.values | {"beta_M": 0.0}, "malaria").counterexample
    assert example.changed["beta_M"] > 0
    assert example.equilibrium.state["I_M"] > 0


def test_the_linear_function_falls_where_the_proof_says():
    paper, rng = load_paper(DATA / "hiv_malaria_14.toml", "repaired"), np.random.default_rng(0)
    model, system = paper.model, face(paper.model, ("HIV",))
    values = moved(model, paper.values, {next_generation(model).branch("HIV"): 0.99})
    (decay,) = global_stability(model, values, "HIV").decays
    weights, f = np.array([decay.weights.get(x.name, 0) for x in system]), vector_field(system).at(values)[0]
    assert max(weights @ f(10 ** rng.uniform(-3, 3, len(system))) for _ in range(500)) < 0


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        *((name, "proved") for name in ("mass action", "Ross-Macdonald", "vaccination", "reservoir", "two strains")),
        ("two groups", "conditional"),  # that the infected leave at least as fast as the healthy
        ("limited treatment", "false"),
        ("no births", "open"),  # infection dies out, but S does not come back
        ("logistic growth", "open"),  # S = 0 is an equilibrium too
    ],
)
def test_textbook_models(load, name, verdict):
    infected, equations, parameters, tables, _ = TEXTBOOK[name]
    paper = load(toml(infected, equations, parameters, **tables))
    assert global_stability(paper.model, paper.values).verdict == verdict


@pytest.mark.parametrize(
    ("infected", "equations"),
    [
        ("I", "S = L - b*S*I*(1 + h*I) - m*S; I = b*S*I*(1 + h*I) - (g + m)*I"),
        ("E I", "S = L - b*S*I - m*S; E = b*S*I - h*b*E*I - (w + m)*E; I = h*b*E*I + w*E - (g + m)*I"),
        ("I", "S = L - b*S*I - m*S; I = b*(S + h*R)*I - (g + m)*I; R = g*I - h*b*R*I - m*R"),
        ("I", "S = L + g*I - b*S*I - (w + m)*S; V = w*S - h*b*V*I - m*V; I = b*(S + h*V)*I - (g + m)*I"),
    ],
)
def test_known_backward_bifurcations_are_refuted_and_never_proved(load, infected, equations):
    paper = load(toml(infected, equations, BASE + "; h = 0.2; w = 0.05"))
    found = global_stability(paper.model, paper.values)
    assert (found.verdict, found.proof) == ("false", None)


def test_malaria_invades_hiv_below_its_own_threshold():
    paper = load_paper(DATA / "hiv_malaria_7.toml", "repaired")
    model, (resident,) = paper.model, endemic_states(paper.model, paper.values, ["HIV"])
    start = bifurcation(model, paper.values, "beta_M", "malaria")
    level = invades_from(start, resident)
    assert level == pytest.approx(0.22, abs=0.005)
    for factor in (0.99, 1.01):
        values = start.with_parameter(parameter_for(start.branch, paper.values, "beta_M", factor * level))
        assert endemic_states(model, values, ["HIV"])[0].stable == (factor < 1)
