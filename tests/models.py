"""Models for the tests: textbook ones with known answers, and generated ones."""

import json
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
DATA = ROOT / "data"
STARTER = (ROOT / "src/epiaudit/starter.toml").read_text(encoding="utf-8")
# The replicated papers are those with a table [coverage]; the tutorials have none.
PAPERS = [path.stem for path in sorted(DATA.glob("*.toml")) if "coverage" in tomllib.loads(path.read_text("utf-8"))]
RELEASED = ["hiv_malaria_7", "hiv_malaria_14", "malaria_hbv_11", "malaria_hbv_control_9", "malaria_dengue_typhoid_13"]


def toml(infected, equations, parameters, **tables):
    """A paper file. Each table is a dict, or text such as "S = a*b; I = c"."""
    text = f"[model]\ninfected = {json.dumps(infected.split())}\n"
    for name, table in {"equations": equations, "parameters": parameters, **tables}.items():
        pairs = table.items() if isinstance(table, dict) else (entry.split("=") for entry in table.split(";"))
        text += f"[{name.replace('__', '.')}]\n" + "".join(f'{k.strip()} = "{str(v).strip()}"\n' for k, v in pairs)
    return text


SIR = "S = L - b*S*I - m*S; I = b*S*I - (g + m)*I; R = g*I - m*R"
BASE = "L = 2; b = 0.03; g = 0.4; m = 0.1"

# name: (infected, equations, parameters, other tables, R0)
TEXTBOOK = {
    "mass action": ("I", SIR, BASE, {}, "b*L/(m*(g + m))"),
    "no births": (
        "I",
        "S = -b*S*I; I = b*S*I - g*I; R = g*I",
        "b = 0.003; g = 0.5; N = 500",
        {"dfe": "S = N"},
        "b*N/g",
    ),
    "implicit susceptibles": ("I", "I = b*I*(1 - I) - g*I", "b = 0.6; g = 0.25", {}, "b/g"),
    "the same, multiplied out": ("I", "I = b*I - b*I^2 - g*I", "b = 0.6; g = 0.25", {}, "b/g"),
    "Ross-Macdonald": (
        "x y",
        "x = a*b*m*y*(1 - x) - r*x; y = a*c*x*(1 - y) - g*y",
        "a = 0.3; b = 0.5; c = 0.5; m = 2; r = 0.01; g = 0.1",
        {},
        "sqrt(a^2*b*c*m/(r*g))",
    ),
    "logistic growth": (
        "I",
        "S = r*S*(1 - (S + I)/K) - b*S*I; I = b*S*I - d*I",
        "r = 0.5; K = 300; b = 0.01; d = 1.2",
        {},
        "b*K/d",
    ),
    "vaccination": (
        "I",
        "S = L - b*S*I - (m + v)*S; V = v*S - (1 - e)*b*V*I - m*V; I = b*(S + (1 - e)*V)*I - (g + m)*I",
        BASE + "; v = 0.3; e = 0.8",
        {},
        "b*L*(m + (1 - e)*v)/(m*(m + v)*(g + m))",
    ),
    "relapse": (
        "I R",
        "S = L - b*S*I - m*S; I = b*S*I + w*R - (g + m)*I; R = g*I - (w + m)*R",
        BASE + "; w = 0.2",
        {},
        "b*L/m*(w + m)/((g + m)*(w + m) - g*w)",
    ),
    "reservoir": (
        "I W",
        "S = L - (b*I + c*W/(K + W))*S - m*S; I = (b*I + c*W/(K + W))*S - (g + m)*I; W = x*I - d*W",
        BASE + "; c = 0.2; K = 100; x = 3; d = 0.3",
        {},
        "L/m*(b + c*x/(K*d))/(g + m)",
    ),
    "vertical transmission": (
        "I",
        "S = L - p*n*I - b*S*I - m*S; I = b*S*I + p*n*I - (g + m)*I",
        BASE + "; p = 0.3; n = 0.1",
        {},
        "(b*L/m + p*n)/(g + m)",
    ),
    "two strains": (
        "I J",
        "S = L - (b*I + c*J + m)*S; I = b*S*I - (g + m)*I; J = c*S*J - (h + m)*J",
        BASE + "; c = 0.05; h = 0.3",
        {},
        "L/m*max(b/(g + m), c/(h + m))",
    ),
    "two groups": (
        "I J",
        "S = L - (b*I + c*J + m)*S; T = L - (c*I + d*J + m)*T; I = (b*I + c*J)*S - g*I; J = (c*I + d*J)*T - g*J",
        BASE + "; c = 0.01; d = 0.02",
        {},
        "L/(m*g)*(b + d + sqrt((b - d)^2 + 4*c^2))/2",
    ),
    "exp": (
        "I",
        "S = L - b*S*(1 - exp(-a*I)) - m*S; I = b*S*(1 - exp(-a*I)) - g*I",
        BASE + "; a = 0.7",
        {},
        "a*b*L/(m*g)",
    ),
    "sqrt and max": (
        "I",
        "S = L - b*sqrt(S)*max(0, I) - m*S; I = b*sqrt(S)*max(0, I) - g*I",
        BASE,
        {},
        "b*sqrt(L/m)/g",
    ),
    "limited treatment": (
        "I",
        "S = L - b*S*I - m*S; I = b*S*I - min(g*I, C) - m*I",
        BASE + "; C = 5",
        {},
        "b*L/(m*(g + m))",
    ),
    "incubation that underflows": (
        "x z",
        "x = b*z*(1 - x) - g*x; z = b*x*(exp(-m*n) - z) - m*z",
        BASE + "; n = 10",
        {},
        "sqrt(b^2*exp(-m*n)/(g*m))",
    ),
    "crowding": (
        "I",
        "S = g*S*(1 - (S + I)/K) - b*S*I; I = b*S*I - m*I",
        BASE + "; K = 50",
        {"definitions": "N = S + I"},
        "b*K/m",
    ),
    "counters": ("I", SIR + "; C = b*S*I; D = m*(S + I + R)", BASE, {}, "b*L/(m*(g + m))"),
    "absorbed virus": (
        "y v",
        "x = L - m*x - b*x*v; y = b*x*v - g*y; v = k*y - u*v - b*x*v",
        BASE + "; k = 9; u = 2",
        {},
        "b*L*k/(g*(u*m + b*L))",
    ),
    "saturating shedding": (
        "I W",
        "S = L - b*S*W - m*S; I = b*S*W - g*I; W = x*I/(1 + I) - d*W",
        BASE + "; x = 3; d = 0.3",
        {},
        "b*L*x/(m*g*d)",
    ),
    "tracing": (
        "I Q",
        "S = L - b*S*(I + Q) - m*S; I = b*S*(I + Q) - g*I - w*I*S; Q = w*I*S - m*Q",
        BASE + "; w = 0.01",
        {},
        "b*L*(1 + w*L/m^2)/(g*m + w*L)",
    ),
    "no S at all": ("e i", "e = b*i*(1 - e - i - r) - L*e; i = L*e - g*i; r = g*i - m*r", BASE, {}, "b/g"),
    "escape probability": ("I", "S = L - (1 - exp(-b*I))*S - m*S; I = (1 - exp(-b*I))*S - g*I", BASE, {}, "b*L/(m*g)"),
    "fast and slow progression": (
        "E I",
        "S = L - b*S*I - m*S; E = (1 - p)*b*S*I - (w + m)*E; I = p*b*S*I + w*E - (g + m)*I",
        BASE + "; p = 0.1; w = 0.05",
        {},
        "b*L*(p*m + w)/(m*(w + m)*(g + m))",
    ),
    "net growth": ("I", "I = (b - g)*I - b*I^2/L", BASE, {}, "b/g"),
}


def staged(size):
    """S, a chain of infectious stages with rates of their own, and R: `size` compartments."""
    stages = range(1, size - 1)
    equations = {"S": "Lambda - (force + mu)*S", "I_1": "force*S - (g_1 + mu)*I_1"}
    equations |= {f"I_{k}": f"g_{k - 1}*I_{k - 1} - (g_{k} + mu)*I_{k}" for k in stages[1:]}
    equations["R"] = f"g_{stages[-1]}*I_{stages[-1]} - mu*R"
    parameters = {"Lambda": 10, "mu": 0.01} | {f"g_{k}": 1 + k / 100 for k in stages} | {f"b_{k}": 0.05 for k in stages}
    force = f"({' + '.join(f'b_{k}*I_{k}' for k in stages)})/N"
    return toml(
        " ".join(f"I_{k}" for k in stages),
        equations,
        parameters,
        definitions={"N": " + ".join(equations), "force": force},
    )


def random_model(rng):
    """One to three host groups with random contacts, and random transitions (cycles too) among their stages."""
    groups, equations, parameters = rng.integers(1, 4), {}, {}

    def rate(scale=1.0):
        parameters[f"p{len(parameters)}"] = round(scale * 10 ** rng.uniform(-1, 0), 6)
        return f"p{len(parameters) - 1}"

    stages = [[f"I{g}_{k}" for k in range(rng.integers(1, 4))] for g in range(groups)]
    infected = sum(stages, [])
    for g, own in enumerate(stages):
        sources = [x for x in infected if x == own[-1] or rng.random() < 0.4]
        force = f"({' + '.join(f'{rate(0.5)}*{x}' for x in sources)})*S{g}"
        equations[f"S{g}"] = f"{rate()} - {force} - {rate()}*S{g}"
        equations |= {x: f"{force if x == own[0] else 0} - {rate()}*{x}" for x in own}
        for i, source in enumerate(own):
            for j, target in enumerate(own):
                if j == i + 1 or (i != j and rng.random() < 0.4):
                    flow = f"{rate()}*{source}"
                    equations[source] += f" - {flow}"
                    equations[target] += f" + {flow}"
    return toml(" ".join(infected), equations, parameters)


def mixing(size):
    """SIS groups that all infect each other, as age groups do: `size` compartments and size^2/4 routes."""
    groups = range(1, size // 2 + 1)
    equations, definitions = {}, {}
    for i in groups:
        definitions[f"N{i}"] = f"S{i} + I{i}"
        definitions[f"force{i}"] = " + ".join(f"c{i}*c{j}*I{j}/N{j}" for j in groups)
        equations[f"S{i}"] = f"L - force{i}*S{i} + g*I{i} - m*S{i}"
        equations[f"I{i}"] = f"force{i}*S{i} - (g + m)*I{i}"
    values = {"L": 2, "g": 0.2, "m": 0.01} | {f"c{i}": 0.1 + i / 1000 for i in groups}
    return toml(" ".join(f"I{i}" for i in groups), equations, values, definitions=definitions)


def control_case(name):
    return (ROOT / "tests/auditor/cases/control" / f"{name}.toml").read_text(encoding="utf-8")
