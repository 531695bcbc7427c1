import numpy as np
import pytest
from certified import examined
from models import BASE, DATA, SIR, TEXTBOOK, toml

from epiaudit.core.integrator import integrate
from epiaudit.core.numeric import evaluate
from epiaudit.endemic.equilibria import endemic_states
from epiaudit.proofs.dying_out import never_rises


def w(x, shift=""):
    return f"({x} - ({x}_star{shift})*log({x}{shift}))"


def volterra(x):
    return f"({x} - {x}_star - {x}_star*log({x}/{x}_star))"


def textbook(name):
    infected, equations, parameters, tables, _ = TEXTBOOK[name]
    return toml(infected, equations, parameters, **tables)


SEIR = "S = L - b*S*I - m*S; E = b*S*I - (s + m)*E; I = s*E - (g + m)*I"
MODELS = {name: textbook(name) for name in TEXTBOOK} | {
    "SI": toml("I", "S = L - b*S*I - m*S; I = b*S*I - (g + m)*I", BASE),
    "SIR of a nation, in seconds": toml("I", SIR, "L = 0.1; b = 3e-14; g = 1e-6; m = 4e-10"),
    "SEIR": toml("E I", SEIR, BASE + "; s = 0.3"),
    "SIRS": toml("I", "S = m - b*S*I + k*(1 - S - I) - m*S; I = b*S*I - (g + m)*I", "b = 2; g = 0.4; m = 0.1; k = 0.3"),
    "SIRS with R": toml(
        "I", "S = m - b*S*I + k*R - m*S; I = b*S*I - (g + m)*I; R = g*I - (k + m)*R", "b = 2; g = 0.4; m = 0.1; k = 0.3"
    ),
    "closed SIRS": toml(
        "I", "S = k*R - b*S*I; I = b*S*I - g*I; R = g*I - k*R", "b = 0.002; g = 0.4; k = 0.3; N = 1000", dfe="S = N"
    ),
    "standard": toml(
        "I",
        "S = L - b*S*I/N - m*S; I = b*S*I/N - (g + d + m)*I; R = g*I - m*R",
        "L = 2; b = 0.9; g = 0.4; m = 0.1; d = 0.2",
        definitions="N = S + I + R",
    ),
    "total": toml("I", "S = L - b*S*I - m*S; I = b*S*I - (g + c + m)*I; N = L - c*I - m*N", BASE + "; c = 0.05"),
    "total in the incidence": toml(
        "I", "S = L - b*S*I/N - m*S; I = b*S*I/N - (g + c + m)*I; N = L - c*I - m*N", BASE + "; c = 0.05"
    ),
    "shares": toml(
        "E I",
        "S = L - b*S*I - m*S; E = q*b*S*I - (s + m)*E; I = p*b*S*I + s*E - (g + m)*I",
        BASE + "; p = 0.3; q = 0.7; s = 0.2",
    ),
    "SIS": toml("I", "S = L - b*S*I + g*I - m*S; I = b*S*I - (g + m)*I", BASE),
    "treatment": toml("I", "S = L - b*S*I - m*S; I = b*S*I - m*I - g*I/(1 + h*I)", BASE + "; h = 0.01"),
    "virus": toml("y v", "x = L - m*x - b*x*v; y = b*x*v - g*y; v = k*y - u*v", BASE + "; k = 9; u = 2"),
}
CASES = [
    ("SI", "endemic", f"{w('S')} + {w('I')}", "reproduced"),
    ("SI", "endemic", "(S - S_star)^2 + (I - I_star)^2", "discrepant"),
    ("SI", "endemic", f"(S - S_star)^2/(2*S_star) + {volterra('I')}", "reproduced"),
    ("SI", "endemic", f"(S - S_star + I - I_star)^2/2 + (2*m + g)/b*{w('I')}", "reproduced"),
    ("SI", "endemic", f"{w('S')} + 1.05*{w('I')}", "discrepant"),
    ("SI", "endemic", f"-{w('S')} - {w('I')}", "discrepant"),
    ("SI", "endemic", "S - S_star*log(S_star/S) + I - I_star*log(I_star/I)", "discrepant"),
    ("SI", "endemic", "g", "unproven"),
    ("SI", "dfe", "I", "reproduced"),
    ("SI", "dfe", "I^2/2", "reproduced"),
    ("SI", "dfe", f"{volterra('S')} + {volterra('I')}", "reproduced"),
    ("SI", "dfe", "(S - L/m)^2/(2*L/m) + I", "reproduced"),
    ("SI", "dfe", "S + I", "discrepant"),
    ("SIR of a nation, in seconds", "endemic", f"{volterra('S')} + {volterra('I')}", "reproduced"),
    ("SIR of a nation, in seconds", "endemic", f"{w('S')} + {w('I')} + {w('R')}", "discrepant"),
    ("SEIR", "dfe", "E + I", "discrepant"),
    ("SEIR", "dfe", "s*E + (s + m)*I", "reproduced"),
    ("SEIR", "dfe", "E + b*S_star/(g + m)*I", "reproduced"),
    ("SEIR", "endemic", f"{w('S')} + {w('E')} + (s + m)/s*{w('I')}", "reproduced"),
    ("SEIR", "endemic", f"{w('S')} + {w('E')} + b*S_star*I_star/(s*E_star)*{volterra('I')}", "reproduced"),
    ("SEIR", "endemic", f"{w('S')} + {w('E')} + {w('I')}", "discrepant"),
    ("SIRS", "endemic", f"{w('S', ' + k/b')} + {w('I')}", "reproduced"),
    ("SIRS", "endemic", f"{w('S')} + {w('I')}", "discrepant"),
    ("SIRS with R", "endemic", f"{w('S', ' + k/b')} + {w('I')}", "convention"),
    ("closed SIRS", "endemic", f"{w('S', ' + k/b')} + {w('I')}", "reproduced"),
    ("closed SIRS", "endemic", "(S - S_star)^2 + (I - I_star)^2", "discrepant"),
    ("closed SIRS", "dfe", "I", "reproduced"),
    ("standard", "dfe", "I", "reproduced"),
    ("total", "dfe", "I", "reproduced"),
    ("total in the incidence", "dfe", "I", "reproduced"),
    ("shares", "endemic", f"{w('S')} + (s*{w('E')} + (s + m)*{w('I')})/(s + p*m)", "reproduced"),
    ("SIS", "endemic", f"{w('S')} + {w('I')}", "convention"),
    ("treatment", "dfe", "I", "discrepant"),
    ("virus", "endemic", f"{w('x')} + {w('y')} + g/k*{w('v')}", "reproduced"),
    ("virus", "dfe", "y + g/k*v", "reproduced"),
    ("virus", "dfe", "y + v", "discrepant"),
    ("Ross-Macdonald", "dfe", "g*x + a*b*m*y", "reproduced"),
    ("Ross-Macdonald", "dfe", "x + y", "discrepant"),
    ("implicit susceptibles", "endemic", "(I - I_star)^2", "reproduced"),
    ("the same, multiplied out", "endemic", w("I"), "reproduced"),
    ("logistic growth", "endemic", f"{w('S')} + (r/K + b)/b*{w('I')}", "reproduced"),
    ("vaccination", "endemic", f"{w('S')} + {w('V')} + {w('I')}", "reproduced"),
    ("vaccination", "dfe", f"{w('S')} + {w('V')} + I", "reproduced"),
    ("vaccination", "dfe", "I", "convention"),
    ("relapse", "endemic", f"{w('S')} + {w('I')} + w/(w + m)*{w('R')}", "reproduced"),
    ("two strains", "endemic", f"{w('S')} + {w('I')} + J", "discrepant"),  # J invades at the listed values
    ("two strains", "endemic", f"{w('S')} + {w('I')} + {w('J')}", "uncheckable"),
    ("two strains", "dfe", "I + J", "reproduced"),
    ("no births", "dfe", "I", "reproduced"),
    ("counters", "endemic", f"{w('S')} + {w('C')}", "uncheckable"),
]


def check_lyapunov(paper):
    return examined(paper, "lyapunov")


def with_function(text, at, function):
    return f'{text}\n[printed.lyapunov]\nat = "{at}"\nfunction = "{function}"\n'


def rises_in_a_simulation(paper, witness):
    values = {name: witness[name] for name in paper.values}
    start = [witness[x.name] for x in paper.model.states]
    speed = max(abs(evaluate(f, witness)) / witness[x.name] for x, f in paper.model.rhs.items())
    course = integrate(paper.model.rhs, values, start, np.array([0, 1e-4 / speed]), 1e-12)
    before, after = evaluate(
        paper.printed.lyapunov.function, witness | dict(zip(map(str, paper.model.states), course.T, strict=True))
    )
    return after > before


@pytest.mark.parametrize(("model", "at", "function", "verdict"), CASES)
def test_a_function_gets_its_verdict(load, model, at, function, verdict):
    paper = load(with_function(MODELS[model], at, function))
    finding = check_lyapunov(paper)
    assert finding.verdict == verdict, (finding.computed, finding.evidence)
    if finding.witness and "dV/dt" in finding.witness:
        assert rises_in_a_simulation(paper, finding.witness)


@pytest.mark.parametrize(
    ("model", "at", "function", "proved"),
    [
        ("SI", "dfe", "I", True),
        ("standard", "dfe", "I", True),
        ("SEIR", "dfe", "s*E + (s + m)*I", True),
        ("SEIR", "dfe", "E + b*S_star/(g + m)*I", True),
        ("Ross-Macdonald", "dfe", "g*x + a*b*m*y", True),
        ("SI", "dfe", "I^2", False),
        ("SI", "endemic", f"{w('S')} + {w('I')}", False),
    ],
)
def test_a_pass_says_whether_it_is_a_proof(load, model, at, function, proved):
    computed = check_lyapunov(load(with_function(MODELS[model], at, function))).computed
    assert ("This is a proof" if proved else "This is a search") in computed


@pytest.mark.parametrize(("model", "function"), [("SEIR", "E + I"), ("treatment", "I")])
def test_a_function_that_rises_has_no_proof(load, model, function):
    paper = load(with_function(MODELS[model], "dfe", function))
    assert not never_rises(paper.model, paper.model.rhs, paper.printed.lyapunov.function)


def test_the_function_of_the_triple_infection_rises(load):
    text = (DATA / "malaria_dengue_typhoid_13.toml").read_text(encoding="utf-8")
    if not (paper := load(text)).printed.lyapunov:
        paper = load(with_function(text, "endemic", " + ".join(volterra(x) for x in paper.model.states)))
    witness = check_lyapunov(paper).witness
    assert rises_in_a_simulation(paper, witness)
    found = endemic_states(paper.model, {name: witness[name] for name in paper.values}, paper.model.diseases)
    assert any(e.state == pytest.approx({name: witness[f"{name}_star"] for name in e.state}) for e in found)
    people = sum(witness[x.name] for x in paper.model.populations["N_h"])
    assert people <= witness["Lambda"] / witness["mu_h"]
