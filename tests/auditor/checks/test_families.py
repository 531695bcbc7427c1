"""Right and wrong theorems for the usual families of models. Each answer was derived before the check was run."""

import json

import pytest
from certified import examined
from models import toml

from epiaudit.endemic.equilibria import all_endemic_states

pytestmark = pytest.mark.slow


def w(*names):
    return "(" + " + ".join(f"{x} - {x}_star - {x}_star*log({x}/{x}_star)" for x in names) + ")"


def inline(table):
    return "{" + ", ".join(f'{name} = "{entry}"' for name, entry in table.items()) + "}"


def claim(kind, **keys):
    lines = [f"{k} = {inline(v) if isinstance(v, dict) else json.dumps(v)}" for k, v in keys.items()]
    return f'[claims.theorem]\nkind = "{kind}"\n' + "\n".join(lines) + "\n"


def state(**formulas):
    return claim("endemic", formulas=formulas)


def endemic(function, **scope):
    return claim("lyapunov", at="endemic", function=function, **scope)


def dfe(function, **scope):
    return claim("lyapunov", at="dfe", function=function, **scope)


def turns(direction, **scope):
    return claim("bifurcation", direction=direction, **scope)


CTL = "T = s - b*T*I - d*T; I = b*T*I - a*I - p*I*Z; Z = c*I*Z - h*Z"
MODELS = {
    "CTL and antibodies": toml(
        "y v",
        "x = L - d*x - b*x*v; y = b*x*v - a*y - p*y*z; v = k*y - u*v - q*v*w; w = g*v*w - h*w; z = c*y*z - e*z",
        "L = 10; d = 0.1; b = 0.01; a = 0.2; p = 1; k = 5; u = 3; q = 1; g = 0.5; h = 0.1; c = 0.01; e = 0.2",
    ),
    "weak CTL": toml("I", CTL, "s = 10; d = 0.1; b = 0.02; a = 0.5; p = 0.1; c = 1e-9; h = 500"),
    "CTL with memory": toml(
        "y",
        "x = L - d*x - b*x*y; y = b*x*y - a*y - p*y*z; w = c*y*w*(1 - q) - e*w; z = c*q*y*w - h*z",
        "L = 1; d = 0.1; b = 0.5; a = 0.2; p = 1; c = 0.1; q = 0.5; e = 0.01; h = 0.1",
    ),
    "two strains": toml(
        "E I F J",
        "S = L - b*S*I - c*S*J - m*S; E = b*S*I - (k + m)*E; I = k*E - g*I; F = c*S*J - (n + m)*F; J = n*F - h*J",
        "L = 10; m = 0.02; b = 0.002; c = 0.001; k = 0.3; n = 0.2; g = 0.2; h = 0.25",
    ),
    "superinfection": toml(
        "I J",
        "S = L - b*S*I - c*S*J - m*S; I = b*S*I - q*I*J - g*I; J = c*S*J + q*I*J - h*J",
        "L = 10; m = 0.02; b = 0.004; c = 0.0005; q = 0.01; g = 0.2; h = 0.3",
    ),
    "waning vaccine": toml(
        "I",
        "S = L - b*S*I - (m + v)*S + t*V; V = v*S - s*b*V*I - (m + t)*V; I = b*(S + s*V)*I - (g + m)*I; R = g*I - m*R",
        "L = 10; m = 0.02; b = 0.001; v = 0.1; t = 0.05; s = 0.2; g = 0.2",
    ),
    "vaccine, standard incidence": toml(
        "I",
        "S = L - b*S*I/N - (m + v)*S + t*R; I = b*S*I/N - (g + m)*I; R = v*S + g*I - (m + t)*R",
        "L = 10; m = 0.02; b = 0.4; v = 0.1; t = 0.05; g = 0.2",
        definitions="N = S + I + R",
    ),
    "leaky vaccine, no immunity": toml(
        "I",
        "S = L - b*S*I - (m + v)*S + g*I; V = v*S - (1 - e)*b*V*I - m*V; I = b*(S + (1 - e)*V)*I - (g + m)*I",
        "L = 10; m = 0.1; b = 0.01; v = 0.1; e = 0.5; g = 0.05",
    ),
    "relapse": toml(
        "E I R",
        "S = L - b*S*I - m*S; E = b*S*I - (k + m)*E; I = k*E + r*R - (g + m)*I; R = g*I - (r + m)*R",
        "L = 10; m = 0.02; b = 0.001; k = 0.3; g = 0.2; r = 0.01",
    ),
    "reinfection": toml(
        "E I",
        "S = L - b*S*I/N - m*S; E = b*S*I/N - p*b*E*I/N - (k + m)*E; I = p*b*E*I/N + k*E - (g + m)*I; R = g*I - m*R",
        "L = 10; m = 0.016; b = 8; k = 0.005; g = 2; p = 0.01",
        definitions="N = S + E + I + R",
    ),
    "host and vector": toml(
        "I Y",
        "S = L - b*S*Y - m*S; I = b*S*Y - (g + m)*I; R = g*I - m*R; X = A - c*X*I - u*X; Y = c*X*I - u*Y",
        "L = 10; m = 0.01; b = 1e-5; g = 0.1; A = 500; c = 1e-4; u = 0.1",
    ),
    "host and vector, with deaths": toml(
        "I Y",
        "S = L - b*S*Y/N - m*S + g*I; I = b*S*Y/N - (g + d + m)*I; X = A - c*X*I/N - u*X; Y = c*X*I/N - u*Y",
        "L = 10; m = 0.01; b = 0.1; g = 0.1; d = 0.001; A = 500; c = 0.1; u = 0.1",
        definitions="N = S + I",
    ),
    "two vectors": toml(
        "I Y Q",
        "S = L - b*S*Y - e*S*Q - m*S; I = b*S*Y + e*S*Q - g*I; X = A - c*X*I - u*X; Y = c*X*I - u*Y;"
        "P = r*(P + Q)*(1 - (P + Q)/K) - f*P*I - n*P; Q = f*P*I - n*Q",
        "L = 10; m = 0.01; b = 1e-4; e = 1e-4; g = 0.1; A = 50; c = 1e-3; u = 0.1; r = 1; K = 400; f = 1e-3; n = 0.2",
    ),
    "sick prey": toml(
        "I",
        "S = r*S*(1 - S/K) - b*S*I; I = b*S*I - d*I - a*I*P; P = e*a*I*P - h*P",
        "r = 1; K = 100; b = 0.05; d = 1; a = 0.1; e = 0.5; h = 0.2",
    ),
    "saturated treatment": toml(
        "I",
        "S = L - b*S*I - m*S; I = b*S*I - m*I - g*I/(1 + h*I)",
        "L = 100; m = 0.1; b = 0.001; g = 0.4; h = 1e-5",
    ),
    "saturated incidence": toml(
        "I", "S = L - b*S*I/(1 + a*I) - m*S; I = b*S*I/(1 + a*I) - g*I", "L = 2; m = 0.1; b = 0.05; a = 0.3; g = 0.5"
    ),
    "cholera": toml(
        "I W",
        "S = L - b*S*I - c*S*W - m*S; I = b*S*I + c*S*W - g*I; W = x*I - d*W",
        "L = 10; m = 0.01; b = 1e-4; c = 1e-5; g = 0.2; x = 10; d = 0.3",
    ),
    "isolation": toml(
        "I Q",
        "S = L - b*S*I - m*S; I = b*S*I - (q + m)*I; Q = q*I - (g + m)*Q",
        "L = 2; m = 0.1; b = 0.05; q = 0.3; g = 1",
    ),
    "total of its own": toml(
        "E I",
        "S = L - b*S*I/N - m*S; E = b*S*I/N - (k + m)*E; I = k*E - (g + d + m)*I; N = L - m*N - d*I",
        "L = 10; m = 0.02; b = 0.2; k = 0.3; g = 0.2; d = 0.1",
    ),
    "total with births": toml(
        "E I",
        "S = m*N - m*S - b*S*I/N; E = b*S*I/N - (k + m)*E; I = k*E - (g + d + m)*I; N = -d*I",
        "m = 0.02; b = 0.2; k = 0.3; g = 0.2; d = 0.1",
        dfe="S = 1000; N = 1000",
    ),
    "total beside all its parts": toml(
        "I",
        "S = L - b*S*I + t*R - m*S; I = b*S*I - (g + m)*I; R = g*I - (t + m)*R; N = L - m*N",
        "L = 2; m = 0.1; b = 0.05; g = 0.4; t = 0.3",
    ),
    "two groups": toml(
        "I J",
        "S = L - (a*I + b*J)*S - m*S; I = (a*I + b*J)*S - g*I; T = A - (c*I + d*J)*T - n*T; J = (c*I + d*J)*T - h*J",
        "L = 2; A = 5; m = 0.1; n = 0.2; a = 0.02; b = 0.01; c = 0.03; d = 0.01; g = 0.4; h = 0.5",
    ),
    "mutation": toml(
        "I J",
        "S = L - b*S*I - c*S*J - m*S; I = b*S*I - (u + g)*I; J = c*S*J + u*I - h*J",
        "L = 10; m = 0.02; b = 0.002; c = 0.001; u = 0.01; g = 0.2; h = 0.25",
    ),
    "satellite virus": toml(
        "B D",
        "S = L - b*S*B - m*S; B = b*S*B - k*B*D - g*B; D = k*B*D - h*D",
        "L = 10; m = 0.02; b = 0.002; k = 0.001; g = 0.2; h = 0.25",
    ),
    "two clones of CTL": toml(
        "I",
        "T = s - b*T*I - d*T; I = b*T*I - a*I - p*I*Y - q*I*Z; Y = c*I*Y - h*Y - e*Y^2; Z = k*I*Z - u*Z - f*Z^2",
        "s = 10; d = 0.1; b = 0.02; a = 0.5; p = 0.1; q = 0.1; c = 0.1; h = 0.5; e = 0.1; k = 0.01; u = 0.3; f = 0.1",
    ),
    "infectious mothers, total apart": toml(
        "E I",
        "S = m*N - m*S - c*S*I; E = c*S*I - (e + m)*E; I = e*E - (g + a + m)*I; N = -a*I",
        "m = 0.5; c = 0.0001; e = 0.5; g = 0.1; a = 0.2",
        dfe="S = 1165; N = 1165",
    ),
    "convex incidence": toml(
        "I", "S = L - b*S*I*(1 + v*I) - m*S; I = b*S*I*(1 + v*I) - g*I", "L = 1e6; m = 0.1; b = 1e-7; v = 1e-9; g = 0.5"
    ),
    "vaccine, constant population": toml(
        "I",
        "I = b*(N - I - (1 - s)*V)*I/N - (m + c)*I; V = f*(N - I - V) - s*b*V*I/N - (m + t)*V",
        "N = 1000; b = 5; s = 0.1; m = 0.01; c = 0.01; f = 0.3; t = 0.1",
    ),
    "chemostat": toml("I", "S = m*(K - S) - b*S*I/y; I = b*S*I - m*I", "m = 0.1; K = 10; b = 0.005; y = 0.3"),
    "two diseases apart": toml(
        "I J",
        "S = L - b*S*I - m*S; I = b*S*I - m*I; T = A - c*T*J - n*T; J = c*T*J - n*J",
        "L = 2; m = 0.1; b = 0.01; A = 3; c = 0.02; n = 0.2",
    ),
}
FULL = {"y": "e/c", "v": "h/g", "x": "L*g/(d*g + b*h)", "z": "(b*x*v/y - a)/p", "w": "(k*y/v - u)/q"}
QUIET = f"{w('x', 'y')} + a/k*{w('v')} + a*q/(k*g)*w + p/c*z"
NO_CTL, NO_ANTIBODIES = "L/a - d*u/(b*k) < e/c", "L*k/(a*u) - d/b < h/g"
ONE_WINS = f"{w('S', 'E')} + (k + m)/k*{w('I')} + F + (n + m)/n*J"
STRONGER = "b*k/((k + m)*g) > c*n/((n + m)*h)"
GAIN = "(m + c)*s*(1 - s)*f"
HOST_VECTOR = "u*I + b*Y"
CASES = [
    ("CTL and antibodies", state(**FULL), "reproduced"),
    ("CTL and antibodies", state(**FULL | {"x": "L*g/(d*g + b*e)"}), "discrepant"),
    ("CTL and antibodies", state(v="h/g", y="b*L*h/(a*(d*g + b*h))", z=0), "reproduced"),
    ("CTL and antibodies", state(v="h/g", y="b*L*h/(a*(d*g + b*h))", w=0), "discrepant"),
    ("CTL and antibodies", state(x="a*u/(b*k)"), "reproduced"),
    ("CTL and antibodies", state(z="2*b*z/a"), "discrepant"),
    (
        "CTL and antibodies",
        endemic(f"{w('x', 'y')} + (a + p*z_star)/k*({w('v')} + q/g*{w('w')}) + p/c*{w('z')}"),
        "reproduced",
    ),
    ("CTL and antibodies", endemic(f"{w('x', 'y')} + a/k*({w('v')} + q/g*{w('w')}) + p/c*{w('z')}"), "discrepant"),
    ("CTL and antibodies", endemic(QUIET, given=[NO_CTL, NO_ANTIBODIES]), "reproduced"),
    ("CTL and antibodies", endemic(QUIET, given=[NO_CTL]), "discrepant"),
    ("weak CTL", state(I="h/c", Z="(b*s*c/(d*c + b*h) - a)/p"), "reproduced"),
    ("weak CTL", state(I="h/c", Z="(b*s*c/(d*c + b*h) + a)/p"), "discrepant"),
    ("weak CTL", endemic(f"{w('T', 'I')} + p/c*{w('Z')}"), "reproduced"),
    ("weak CTL", endemic(f"{w('T', 'I')} + 2*p/c*{w('Z')}"), "discrepant"),
    ("weak CTL", dfe(f"{w('T')} + I + p/c*Z"), "reproduced"),
    ("weak CTL", dfe(f"{w('T', 'I')} - p/c*Z"), "discrepant"),
    ("CTL with memory", state(y="e/(c*(1 - q))", w="h*z/(c*q*y)"), "reproduced"),
    ("CTL with memory", state(y="e/c", w="h*z/(c*q*y)"), "discrepant"),
    ("two strains", endemic(ONE_WINS, given=[STRONGER]), "reproduced"),
    ("two strains", endemic(ONE_WINS, given=["b > c"]), "discrepant"),
    ("two strains", state(F="h*J/n", S="h*(n + m)/(c*n)"), "reproduced"),
    ("two strains", state(F="n*J/h"), "discrepant"),
    ("two strains", dfe("k*E + (k + m)*I"), "unproven"),
    ("two strains", dfe("k*E + (k + m)*I + n*F + (n + m)*J"), "reproduced"),
    ("superinfection", state(S="L*q/(m*q + b*h - c*g)", J="(b*S - g)/q", I="(h - c*S)/q"), "reproduced"),
    ("superinfection", state(S="L*q/(m*q + b*h + c*g)", J="(b*S - g)/q", I="(h - c*S)/q"), "discrepant"),
    ("superinfection", endemic(w("S", "I", "J")), "reproduced"),
    ("superinfection", endemic(f"{w('S', 'I')} + b/c*{w('J')}"), "discrepant"),
    ("waning vaccine", dfe("I"), "convention"),
    ("waning vaccine", dfe("I + R"), "discrepant"),
    ("waning vaccine", endemic(w("S", "V", "I")), "reproduced"),
    ("waning vaccine", endemic(f"{w('S', 'I')} + s*{w('V')}"), "discrepant"),
    ("waning vaccine", turns("forward"), "reproduced"),
    ("vaccine, standard incidence", dfe("I"), "convention"),
    ("vaccine, standard incidence", dfe("I + S"), "discrepant"),
    ("leaky vaccine, no immunity", dfe("I"), "discrepant"),
    ("leaky vaccine, no immunity", turns("forward"), "discrepant"),
    ("leaky vaccine, no immunity", turns("backward"), "reproduced"),
    ("leaky vaccine, no immunity", turns("forward", fixed={"e": 1}), "reproduced"),
    ("relapse", endemic(f"{w('S', 'E')} + (k + m)/k*({w('I')} + r/(r + m)*{w('R')})"), "reproduced"),
    ("relapse", endemic(f"{w('S', 'E')} + (k + m)/k*({w('I')} + g/(r + m)*{w('R')})"), "discrepant"),
    ("relapse", dfe("k/(k + m)*E + I + r/(r + m)*R"), "reproduced"),
    ("relapse", dfe("k/(k + m)*E + I"), "discrepant"),
    ("reinfection", turns("backward"), "reproduced"),
    ("reinfection", turns("forward"), "discrepant"),
    ("reinfection", turns("forward", fixed={"p": 0}), "reproduced"),
    ("reinfection", dfe("k*E + (k + m)*I", fixed={"p": 0}), "reproduced"),
    ("reinfection", dfe("k*E + (k + m)*I"), "discrepant"),
    ("host and vector", endemic(f"{w('S', 'I')} + b*S_star*Y_star/(c*X_star*I_star)*{w('X', 'Y')}"), "reproduced"),
    ("host and vector", endemic(w("S", "I", "X", "Y")), "discrepant"),
    ("host and vector", endemic("(S + I + R - L/m)^2 + (X + Y - A/u)^2"), "unproven"),
    ("host and vector", turns("forward"), "reproduced"),
    ("host and vector, with deaths", turns("forward"), "discrepant"),
    ("host and vector, with deaths", turns("forward", given=["d < m"]), "reproduced"),
    ("host and vector, with deaths", turns("forward", given=["d < 3*m"]), "discrepant"),
    ("host and vector, with deaths", dfe(HOST_VECTOR), "discrepant"),
    ("host and vector, with deaths", dfe(HOST_VECTOR, fixed={"d": 0}), "convention"),
    ("host and vector, with deaths", dfe(HOST_VECTOR, given=["R0^2 < m/(m + d)"]), "convention"),
    ("two vectors", state(Y="c*A*I/(u*(c*I + u))", Q="f*K*(1 - n/r)*I/(f*I + n)"), "reproduced"),
    ("two vectors", state(Q="f*K*I/(f*I + n)"), "discrepant"),
    ("two vectors", state(I="(L*b*c*A - g*m*u^2)/(g*c*(b*A + m*u))", P=0), "reproduced"),
    ("sick prey", state(I="h/(e*a)", P="(b*K*(1 - b*h/(e*a*r)) - d)/a"), "reproduced"),
    ("sick prey", state(I="h/a", P="(b*K*(1 - b*h/(e*a*r)) - d)/a"), "discrepant"),
    ("sick prey", endemic(f"{w('S', 'I')} + {w('P')}/e"), "reproduced"),
    ("sick prey", endemic(w("S", "I", "P")), "discrepant"),
    ("saturated treatment", turns("forward"), "discrepant"),
    ("saturated treatment", turns("backward"), "reproduced"),
    ("saturated treatment", turns("forward", given=["g*h*L < (g + m)^2"]), "reproduced"),
    ("saturated treatment", turns("forward", given=["g*h*L < 1.5*(g + m)^2"]), "discrepant"),
    ("saturated treatment", turns("backward", given=["g*h*L < (g + m)^2"]), "unproven"),
    ("saturated incidence", endemic(w("S", "I")), "reproduced"),
    ("saturated incidence", endemic(f"{w('S')} + (1 + a*I_star)*{w('I')}"), "discrepant"),
    ("saturated incidence", turns("forward"), "reproduced"),
    ("saturated incidence", turns("backward"), "discrepant"),
    ("reinfection", turns("backward", fixed={"p": 0}), "discrepant"),
    ("cholera", endemic(f"{w('S', 'I')} + c*S_star/d*{w('W')}"), "reproduced"),
    ("cholera", endemic(f"{w('S', 'I')} + c*S_star/x*{w('W')}"), "discrepant"),
    ("isolation", dfe("I"), "reproduced"),
    ("isolation", endemic(w("S", "I")), "reproduced"),
    ("isolation", endemic(w("S", "I", "Q")), "discrepant"),
    ("total of its own", dfe("k*E + (k + m)*I"), "reproduced"),
    ("total of its own", dfe("E + I"), "discrepant"),
    ("total with births", dfe("k*E + (k + m)*I"), "reproduced"),
    ("total beside all its parts", endemic(f"S - (S_star + t/b)*log(S + t/b) + {w('I')}"), "convention"),
    ("total beside all its parts", endemic(w("S", "I", "N")), "discrepant"),
    ("two groups", endemic(f"c*T_star*I_star*{w('S', 'I')} + b*S_star*J_star*{w('T', 'J')}"), "reproduced"),
    ("two groups", endemic(f"b*S_star*J_star*{w('S', 'I')} + c*T_star*I_star*{w('T', 'J')}"), "discrepant"),
    ("mutation", state(S="(u + g)/b", J="u*I/(h - c*S)"), "reproduced"),
    ("mutation", state(S="g/b", J="u*I/(h - c*S)"), "discrepant"),
    ("mutation", endemic(f"{w('S', 'J')} + I", given=["b/g < c/h"]), "reproduced"),
    ("satellite virus", state(B="h/k", D="(b*L*k/(b*h + m*k) - g)/k"), "reproduced"),
    ("satellite virus", endemic(w("S", "B", "D")), "reproduced"),
    ("satellite virus", endemic(f"{w('S', 'B')} + D"), "discrepant"),
    ("satellite virus", endemic(f"{w('S', 'B')} + D", given=["L/g - m/b < h/k"]), "reproduced"),
    ("two clones of CTL", endemic(f"{w('T', 'I')} + p/c*{w('Y')} + q/k*{w('Z')}"), "reproduced"),
    ("two clones of CTL", endemic(f"{w('T', 'I')} + p/c*{w('Y')} + q/c*{w('Z')}"), "discrepant"),
    ("two clones of CTL", state(Y="(c*I - h)/e", Z="(k*I - u)/e"), "discrepant"),
    ("infectious mothers, total apart", dfe("e*E + (e + m)*I"), "reproduced"),
    ("convex incidence", turns("forward"), "discrepant"),
    ("convex incidence", turns("forward", given=["v < g/L"]), "reproduced"),
    ("vaccine, constant population", turns("forward", given=[f"(m + t + s*f)^2 > {GAIN}"]), "reproduced"),
    ("vaccine, constant population", turns("forward", given=[f"2*(m + t + s*f)^2 > {GAIN}"]), "discrepant"),
    ("chemostat", dfe("(S + I/y - K)^2"), "unproven"),
    ("weak CTL", endemic(f"{w('T', 'I')} + p/c*{w('Z')}", given=["s/a - d/b < h/c"]), "reproduced"),
    ("isolation", endemic(w("S", "I", "Q"), given=["1 < R0 < 1.01"]), "discrepant"),
    ("isolation", dfe("I", fixed={"L": 2, "m": 0.1, "b": 0.05}), "reproduced"),
    ("isolation", turns("forward", fixed={"L": 2, "m": 0.1, "b": 0.05, "q": 0.3}), "uncheckable"),
    ("two diseases apart", dfe("I + (T + J - A/n)^2"), "unproven"),
    ("two diseases apart", dfe("I*J"), "unproven"),
    ("two diseases apart", endemic(w("S", "I")), "unproven"),
    ("two diseases apart", endemic(w("S", "I", "T", "J")), "reproduced"),
]


@pytest.mark.parametrize(("model", "text", "verdict"), CASES, ids=[f"{k}-{case[0]}" for k, case in enumerate(CASES)])
def test_a_theorem_gets_its_verdict(load, model, text, verdict):
    finding = examined(load(MODELS[model] + text), "theorem")
    assert finding.verdict == verdict, (finding.computed, finding.evidence)


@pytest.mark.parametrize(
    ("model", "values", "empty"),
    [
        ("CTL and antibodies", {"g": 0.01, "c": 0.03}, ["w z", "z", "w", ""]),
        ("CTL with memory", {}, ["w z", ""]),
        ("two vectors", {}, ["", "P Q"]),
        ("sick prey", {}, ["P", ""]),
    ],
)
def test_every_equilibrium_is_found_and_only_the_fullest_is_stable(load, model, values, empty):
    paper = load(MODELS[model])
    found = all_endemic_states(paper.model, paper.values | values)
    stable = {" ".join(x for x, size in e.state.items() if not size): e.stable for e in found}
    assert stable == {names: not names for names in empty}
