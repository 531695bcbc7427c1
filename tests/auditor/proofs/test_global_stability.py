from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from certified import examined
from models import BASE, DATA, ROOT, TEXTBOOK, toml

from epiaudit import PaperError, global_stability, load_paper, next_generation
from epiaudit.core.compiled import vector_field
from epiaudit.core.integrator import integrate
from epiaudit.core.numeric import evaluate, precisely
from epiaudit.endemic.bifurcation import bifurcation, invades_from, parameter_for
from epiaudit.endemic.equilibria import endemic_states, face
from epiaudit.endemic.newton import refined
from epiaudit.endemic.parameter_space import moved
from epiaudit.paper.certificates import refusal
from epiaudit.proofs import global_stability as module
from epiaudit.proofs.persistence import below_threshold
from epiaudit.proofs.proof import written_out
from epiaudit.report.sections.global_stability import certificate_of
from epiaudit.report.sections.proof import printed_proof

VERDICTS = {
    "hiv_malaria_7": {"": "false", "malaria": "false", "HIV": "proved"},
    "hiv_malaria_14": {"": "proved", "malaria": "proved", "HIV": "proved"},
    "malaria_hbv_11": {"": "false", "malaria": "false", "HBV": "proved"},
    "malaria_hbv_control_9": {"": "false", "malaria": "false", "HBV": "proved"},
    "malaria_dengue_typhoid_13": {"": "false", "malaria": "false", "dengue": "false", "typhoid": "proved"},
}


@pytest.mark.slow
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
            assert refusal(certificate_of(paper, found)) == ""
            exact = refined(model, values | example.equilibrium.state)
            assert max(map(abs, precisely(list(model.rhs.values()), exact))) < 1e-30
            assert all(float(exact[x]) == pytest.approx(size) for x, size in example.equilibrium.state.items())
        if found.proof:  # just inside the limits, a large outbreak dies out
            system = system if disease else model.rhs
            values = moved(model, paper.values, {decay.branch: 0.9 * decay.limit for decay in found.decays})
            dfe_point = ngm.dfe.at(values)
            start = [dfe_point[x.name] or rng.uniform(0, dfe_point[model.states[0].name]) for x in system]
            end = integrate(system, values, start, np.array([0, 1e6]), 1e-6)[-1]
            assert end == pytest.approx([dfe_point[x.name] for x in system], rel=1e-4, abs=1e-9)


@pytest.mark.slow
def test_the_fourteen_compartments_as_printed_need_two_conditions():
    paper = load_paper(DATA / "hiv_malaria_14.toml")
    found, p = global_stability(paper.model, paper.values, "malaria"), paper.values
    assert (found.verdict, list(map(str, found.proof.assumes))) == ("conditional", ["-tau_2 + tau_4"])
    assert found.decays[0].limit == pytest.approx(np.sqrt(p["mu"] / (p["mu"] + p["delta_IM"])))
    with pytest.raises(PaperError, match="cannot spread alone"):
        global_stability(paper.model, paper.values, "co-infection")


@pytest.mark.slow
def test_the_search_for_a_counterexample_passes_over_only_what_a_proof_has_settled():
    paper = load_paper(DATA / "hiv_malaria_14.toml")
    question = module.question_about(paper.model, "malaria")
    tau_2, tau_4 = sp.symbols("tau_2 tau_4")
    question = replace(question, enough=[tau_4 - tau_2])
    low = moved(paper.model, paper.values, dict.fromkeys(question.branches, 0.5))
    assert below_threshold(question, low | {"tau_2": 0.1, "tau_4": 0.2}) is None
    for tau in (0.2, 0.3):
        assert below_threshold(question, low | {"tau_2": tau, "tau_4": 0.2})


@pytest.mark.parametrize(
    ("variant", "disease", "searched"), [(None, "", False), (None, "malaria", True), ("repaired", "", True)]
)
def test_the_search_passes_over_values_at_which_r0_is_no_threshold(variant, disease, searched):
    """As printed, the co-infected take people out of I_H, so V is positive off its diagonal. Malaria alone is sound."""
    paper = load_paper(DATA / "hiv_malaria_7.toml", variant)
    question = module.question_about(paper.model, disease)
    low = moved(paper.model, paper.values, dict.fromkeys(question.branches, 0.5))
    assert all(branch.value(low) < 1 for branch in question.branches)
    assert bool(below_threshold(question, low)) == searched


def test_without_transmission_the_disease_free_state_is_no_counterexample():
    paper = load_paper(DATA / "hiv_malaria_7.toml", "repaired")
    found = global_stability(paper.model, paper.values | {"beta_M": 0.0}, "malaria")
    assert found.verdict == "conditional"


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
        *((name, "proved") for name in ("two groups", "absorbed virus", "escape probability", "counters")),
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
    assert found.verdict == "false"
    if found.proof:  # only under a condition, which the counterexample breaks
        values = paper.values | found.counterexample.changed
        assert min(evaluate(margin, values) for margin in found.proof.assumes) < 0


def test_malaria_invades_hiv_below_its_own_threshold():
    paper = load_paper(DATA / "hiv_malaria_7.toml", "repaired")
    model, (resident,) = paper.model, endemic_states(paper.model, paper.values, ["HIV"])
    start = bifurcation(model, paper.values, "beta_M", "malaria")
    level = invades_from(start, resident)
    assert level == pytest.approx(0.22, abs=0.005)
    for factor in (0.99, 1.01):
        values = start.with_parameter(parameter_for(start.branch, paper.values, "beta_M", factor * level))
        assert endemic_states(model, values, ["HIV"])[0].stable == (factor < 1)


@pytest.mark.parametrize(
    ("name", "verdict", "state"),
    [
        ("enhancing-antibody", "false", {"T": 1.286, "I": 19.74, "A": 19.24}),
        ("open-though-false", "false", {"S": 150, "I": 155.6, "R": 194.4}),
        ("media", "proved", None),
        ("vaccination-into-r", "proved", None),
        ("relapse-at-zero", "conditional", None),
    ],
)
def test_each_case_gives_its_answer_with_a_certificate(name, verdict, state):
    paper = load_paper(ROOT / f"tests/auditor/cases/proof/{name}.toml")
    found = global_stability(paper.model, paper.values)
    assert found.verdict == verdict
    assert refusal(certificate_of(paper, found)) == ""
    if state:
        assert found.counterexample.changed == {}
        assert found.counterexample.equilibrium.state == pytest.approx(state, rel=1e-3)


RATES = "L = 10; m = 0.02; b = 0.0003; g = 0.2; v = 0.05; w = 0.01; s = 0.3; d = 0.1; a = 0.01; e = 0.5; k = 20; u = 3"
SEIR = "S = L - f*S - m*S; E = f*S - (s + m)*E; I = s*E - (g + d + m)*I; R = g*I - m*R"
FAMILIES = {
    "vaccination into R, which wanes": (
        "I", "S = L - b*S*I - (m + v)*S + w*R; I = b*S*I - (g + d + m)*I; R = g*I + v*S - (m + w)*R", "", "",
    ),
    "newborns vaccinated into R": (
        "E I",
        "S = (1 - e)*L - b*S*I - m*S; E = b*S*I - (s + m)*E; I = s*E - (g + m)*I; R = e*L + g*I - m*R", "", "",
    ),
    "vaccination into R, with standard incidence": (
        "I", "S = L - b*S*I/N - (m + v)*S; I = b*S*I/N - (g + m)*I; R = g*I + v*S - m*R", "N = S + I + R", "",
    ),
    "a leaky vaccine that wanes": (
        "I",
        "S = L - b*S*I - (m + v)*S + w*V; V = v*S - e*b*V*I - (m + w)*V; I = b*(S + e*V)*I - (g + m)*I; R = g*I - m*R",
        "", "",
    ),
    "two doses": (
        "I",
        "S = L - b*S*I - (m + v)*S + w*(U + V); U = v*S - (s + m + w)*U; V = s*U - (m + w)*V; I = b*S*I - (g + m)*I",
        "", "",
    ),
    "reinfection": (
        "I", "S = L - b*S*I - m*S; I = b*(S + (1 - e)*R)*I - (g + d + m)*I; R = g*I - (1 - e)*b*R*I - m*R", "", "",
    ),
    "reinfection through a latent class, with standard incidence": (
        "E I",
        "S = L - f*S - m*S; E = f*(S + (1 - e)*R) - (s + m)*E; I = s*E - (g + d + m)*I; R = g*I - (1 - e)*f*R - m*R",
        "N = S + E + I + R; f = b*I/N", "",
    ),
    "reinfection and vaccination into R": (
        "I",
        "S = L - b*S*I - (m + v)*S; I = b*(S + (1 - e)*R)*I - (g + m)*I; R = g*I + v*S - (1 - e)*b*R*I - m*R", "", "",
    ),
    "media, of all cases": ("E I", SEIR, "f = b*exp(-a*E - w*I)*I", ""),
    "media, squared": ("E I", SEIR, "f = b*I/(1 + a*I^2)", ""),
    "media, as a compartment": ("E I", SEIR + "; M = k*I - u*M", "f = b*I*exp(-a*M)", ""),
    "media that cuts a share": ("E I", SEIR, "f = b*(1 - e*I/(k + I))*I", "e <= 1"),
    "media that cuts a rate": ("E I", SEIR, "f = (g - d*I/(k + I))*a*b*I", "d <= g"),
    "absorption, with an eclipse phase": (
        "E I V", "T = L - m*T - b*T*V; E = b*T*V - (s + m)*E; I = s*E - g*I; V = k*I - u*V - b*T*V", "", "",
    ),
    "absorption of several virions, which saturates": (
        "I V", "T = L - m*T - f; I = f - g*I; V = k*I - u*V - s*f", "f = b*T*V/(1 + a*V)", "",
    ),
    "killer cells": ("I V", "T = L - m*T - b*T*V; I = b*T*V - g*I - a*I*Z; V = k*I - u*V; Z = w*I*Z - d*Z", "", ""),
    "a listed zero that the proof does not need": ("E I", SEIR.replace("d + m", "z + m"), "f = b*I", ""),
    "a vector that meets hosts in shares": (
        "I Y", "S = L - b*S*Y/M - m*S; I = b*S*Y/M - (d + m)*I; X = k - a*X*I/N - u*X; Y = a*X*I/N - u*Y",
        "N = S + I; M = X + Y", "",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", FAMILIES)
def test_textbook_families_are_proved_and_printed(load, name):
    infected, equations, definitions, needs = FAMILIES[name]
    paper = load(toml(infected, equations, RATES + "; z = 0", **({"definitions": definitions} if definitions else {})))
    found = global_stability(paper.model, paper.values)
    assert found.proof, found.obstacle
    assert ", ".join(map(str, found.proof.premises.needed)) == needs
    assert found.verdict == ("conditional" if needs else "proved")
    assert refusal(certificate_of(paper, found)) == ""
    page = " ".join(printed_proof(paper, found))
    assert "LaSalle" in page
    assert not any(word in page for word in ("slack", "gap", "racket"))


def test_the_floor_on_a_population_takes_the_highest_death_rate(load):
    hosts = "S = L - b*S*Y/N - m*S; E = b*S*Y/N - (s + w + m)*E; I = s*E - (d + m)*I"
    equations = f"{hosts}; X = k - a*X*I/N - u*X; Y = a*X*I/N - u*Y"
    paper = load(toml("E I Y", equations, RATES, definitions="N = S + E + I"))
    (decay,) = global_stability(paper.model, paper.values).decays
    assert decay.limit == pytest.approx(np.sqrt(0.02 / (0.02 + 0.1)))


def test_a_closed_population_is_a_condition(load):
    equations = "S = m*N - b*S*I/N - m*S; I = b*S*I/N - (g + m)*I; R = g*I - m*R"
    paper = load(toml("I", equations, BASE, definitions="N = S + I + R", dfe="S = 500"))
    found = global_stability(paper.model, paper.values)
    assert (found.verdict, len(found.proof.closed)) == ("conditional", 1)
    assert "500" in printed_proof(paper, found)[0]


def test_a_proof_that_the_checker_refuses_proves_nothing(load, monkeypatch):
    def careless(*arguments, prove=module.prove):
        proof = prove(*arguments)
        return replace(proof, steps=proof.steps[1:])

    monkeypatch.setattr(module, "prove", careless)
    paper = load(toml(*TEXTBOOK["mass action"][:3]))
    found = global_stability(paper.model, paper.values)
    assert found.verdict == "open"
    assert "verify.py objects" in found.obstacle


def test_the_function_of_shares_is_the_one_derived_separately():
    paper = load_paper(DATA / "hiv_malaria_14.toml", "repaired")
    proof = global_stability(paper.model, paper.values, "malaria").proof
    (ours,) = (written_out(step.function, proof.definitions) for step in proof.steps if hasattr(step, "function"))
    q = "kappa_M/(kappa_M + mu + tau_2)"
    theirs = (
        f"-log(1 - ({q}*E_M + I_M)/(S_H + E_M + I_M + T_M + R_M))"
        f"+ (1 - epsilon_2 + epsilon_2*{q})*b*beta_M/pi_V*(sigma_V*E_V/(sigma_V + mu_V) + I_V)"
    )
    point = paper.values | paper.initial
    assert evaluate(ours, point) == pytest.approx(float(sp.sympify(theirs, point)), rel=1e-12)


@pytest.mark.parametrize(("name", "left"), [("malaria_hbv_11", 0.0038), ("malaria_hbv_control_9", 0.0017)])
def test_a_collapse_gives_way_to_a_counterexample_that_is_none(name, left):
    paper = load_paper(DATA / f"{name}.toml", "repaired")
    example = global_stability(paper.model, paper.values, "malaria").counterexample
    assert example.collapse.left == pytest.approx(left, abs=5e-5)
    assert example.left > 0.1
    assert 1e-3 < example.changed["d_1"] < paper.values["d_1"]


REINFECTION = toml("I", "S = L - b*S*I - m*S; I = b*(S + h*R)*I - (g + m)*I; R = g*I - h*b*R*I - m*R", BASE + "; h = 3")
CLAIM = '[claims.theorem]\nkind = "global-stability"\n'


@pytest.mark.parametrize(
    ("text", "scope", "verdict"),
    [
        (REINFECTION, "", "discrepant"),
        (REINFECTION, 'given = ["h <= 1"]', "reproduced"),
        (REINFECTION, 'given = ["h > 2"]', "discrepant"),
        (REINFECTION, "fixed = { h = 0.5 }", "reproduced"),
        (REINFECTION, 'given = ["h < 1 + m/g"]', "unproven"),  # true, but the proof needs h <= 1
        ((ROOT / "tests/auditor/cases/proof/relapse-at-zero.toml").read_text(), "", "reproduced"),
        ((DATA / "malaria_hbv_11.toml").read_text(), 'branches = ["HBV"]', "reproduced"),
        ((DATA / "malaria_hbv_11.toml").read_text(), 'branches = ["malaria"]', "discrepant"),
        ((DATA / "malaria_hbv_11.toml").read_text(), 'branches = ["malaria"]\nfixed = { d_1 = 0 }', "reproduced"),
    ],
    ids=range(9),
)
def test_a_claim_is_judged_inside_its_scope(load, text, scope, verdict):
    assert examined(load(f"{text}\n{CLAIM}{scope}\n"), "theorem").verdict == verdict
