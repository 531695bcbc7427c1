"""Twenty families of model, each with a right and a wrong claim. They are model-made, answers first."""

import pytest
from models import toml

from epiaudit import audit


def claim(kind, *lines):
    return "\n".join([f'kind = "{kind}"', *lines])


def lyapunov(at, function, *lines):
    return claim("lyapunov", f'at = "{at}"', f'function = "{function}"', *lines)


def formulas(kind, *lines, **printed):
    return claim(kind, *(f'formulas.{name} = "{formula}"' for name, formula in printed.items()), *lines)


def w(x):
    return f"({x} - {x}_star*log({x}))"


FORWARD, BACKWARD = (claim("bifurcation", f'direction = "{way}"') for way in ("forward", "backward"))
GLOBAL = claim("global-stability")

# (infected, equations, parameters, other tables, right claim, wrong claim)
FAMILIES = {
    "water-borne": (
        "I W", "S = m - (a*W + b*I)*S - m*S; I = (a*W + b*I)*S - (g + m)*I; W = x*(I - W); R = g*I - m*R",
        "m = 0.02; a = 0.4; b = 0.3; g = 0.25; x = 0.1", {},
        lyapunov("endemic", f"{w('S')} + {w('I')} + a*S_star/x*{w('W')}"), lyapunov("dfe", "I + W"),
    ),
    "quarantine": (
        "I Q", "S = A - b*S*I - d*S; I = b*S*I - (g + q + d + a)*I; Q = q*I - (e + d + a)*Q; R = g*I + e*Q - d*R",
        "A = 5; b = 0.004; d = 0.01; g = 0.2; q = 0.3; a = 0.02; e = 0.1", {},
        GLOBAL, formulas("endemic", S="(g + d + a)/b"),
    ),
    "staged progression": (
        "I J", "S = L - (b*I + c*J)*S - m*S; I = (b*I + c*J)*S - (s + m)*I; J = s*I - (d + m)*J",
        "L = 2; m = 0.02; b = 0.001; c = 0.0005; s = 0.5; d = 0.1", {},
        lyapunov("dfe", "(b + s*c/(d + m))/(s + m)*I + c/(d + m)*J"),
        formulas("local-stability", R="L/m*(b/(s + m) + s*c/((s + m)*(d + m + s)))"),
    ),
    "exogenous reinfection": (
        "E I", "S = L - f*S - m*S; E = f*S - p*f*E - (k + m)*E; I = p*f*E + k*E - (r + m)*I; T = r*I - m*T",
        "L = 400; m = 0.016; b = 9; p = 0.4; k = 0.005; r = 2", {"definitions": "N = S + E + I + T; f = b*I/N"},
        FORWARD + "\nfixed = { p = 0 }", FORWARD,
    ),
    "maternal immunity": (
        "E I",
        "M = m*(1 - S) - (d + m)*M; S = d*M - b*S*I; E = b*S*I - (s + m)*E; I = s*E - (g + m)*I; R = g*I - m*R",
        "m = 0.02; d = 2; b = 300; s = 50; g = 70", {"dfe": "S = 1"},
        claim("r0-value", "numbers.R = 4.283"), claim("r0-value", "numbers.R = 4.383"),
    ),
    "roguing of plants": (
        "E I", "H = r*(K - H - E - I) - b*H*I/K - m*H; E = b*H*I/K - (k + m)*E; I = k*E - (m + a + n)*I",
        "r = 0.1; K = 1000; b = 0.9; m = 0.01; k = 0.2; a = 0.05; n = 0.1", {},
        formulas("endemic", H="K*(k + m)*(m + a + n)/(b*k)"), claim("sensitivity", 'numbers = { b = "+", n = "+" }'),
    ),
    "computer virus": (
        "E B", "S = m - b*S*(E + B) + g*B - m*S; E = b*S*(E + B) - (a + m)*E; B = a*E - (g + m)*B",
        "m = 0.05; b = 0.4; a = 0.3; g = 0.5", {},
        GLOBAL, formulas("endemic", S="b*(a + g + m)/((a + m)*(g + m))"),
    ),
    "drug use with relapse by contact": (
        "U", "S = L - b*U*S/N - m*S; U = b*U*S/N + c*U*T/N - (p + m + d)*U; T = p*U - c*U*T/N - (m + e)*T",
        "L = 10; m = 0.02; b = 0.3; c = 0.1; p = 0.2; d = 0.01; e = 0.005", {"definitions": "N = S + U + T"},
        BACKWARD, GLOBAL,
    ),
    "two sexes": (
        "x y", "x = a*(1 - x)*y - g*x; y = b*(1 - y)*x - h*y", "a = 0.9; b = 0.5; g = 0.3; h = 0.2", {},
        formulas("endemic", x="(a*b - g*h)/(b*(a + g))", y="(a*b - g*h)/(a*(b + h))"),
        formulas("endemic", x="(a*b - g*h)/(a*(b + g))"),
    ),
    "two towns": (
        "I J",
        "S = L - b*S*I/(S + I) + g*I - m*S + k*(T - S); I = b*S*I/(S + I) - (g + m)*I + k*(J - I); "
        "T = L - c*T*J/(T + J) + g*J - m*T + k*(S - T); J = c*T*J/(T + J) - (g + m)*J + k*(I - J)",
        "L = 10; m = 0.02; b = 0.3; c = 0.1; g = 0.2; k = 0.05", {},
        formulas("local-stability", R="max(b, c)/(g + m)"), formulas("local-stability", R="(b + c)/(2*(g + m))"),
    ),
    "logistic wildlife": (
        "I", "S = r*S*(1 - S/K) - b*S*I; I = b*S*I - a*I", "r = 0.5; K = 4; b = 20; a = 30", {},
        lyapunov("endemic", f"{w('S')} + {w('I')}"), formulas("endemic", I="r/b*(1 - a/(b*K^2))"),
    ),
    "hospital ward": (
        "P H", "P = a*p*(1 - e)*(1 - P)*H - g*P; H = a*q*(1 - H)*P - u*H",
        "a = 10; p = 0.06; q = 0.4; e = 0.3; g = 0.1; u = 12", {},
        formulas("local-stability", R="a^2*p*q*(1 - e)/(g*u)"), formulas("r0", R="sqrt(a^2*p*q/(g*u))*(1 - e)"),
    ),
    "chronic carriers": (
        "I C", "S = L - b*(I + e*C)*S - m*S; I = b*(I + e*C)*S - (g + m)*I; C = q*g*I - (r + m)*C; "
        "R = (1 - q)*g*I + r*C - m*R", "L = 10; m = 0.02; b = 0.002; e = 0.3; g = 0.5; q = 0.05; r = 0.01", {},
        formulas("endemic", S="(g + m)/(b*(1 + e*q*g/(r + m)))", C="q*g*I/(r + m)"), lyapunov("dfe", "I + C"),
    ),
    "crowding of the infected, with waning": (
        "I", "S = L - b*S*I/(1 + a*I^2) - m*S + v*R; I = b*S*I/(1 + a*I^2) - (g + m)*I; R = g*I - (v + m)*R",
        "L = 1; m = 0.2; b = 0.2; a = 4; g = 0.15; v = 0.3", {},
        FORWARD, formulas("endemic", S="(g + m)*(1 + a*I)/b"),
    ),
    "unsafe burial": (
        "E I D", "S = L - f*S - m*S; E = f*S - (s + m)*E; I = s*E - (g + d + m)*I; D = d*I - u*D; R = g*I - m*R",
        "L = 10; m = 0.01; b = 0.2; c = 0.5; s = 0.1; g = 0.05; d = 0.08; u = 0.5",
        {"definitions": "N = S + E + I + R; f = (b*I + c*D)/N"},
        formulas("local-stability", "fixed = { c = 0 }", R="b*s/((s + m)*(g + d + m))"),
        formulas("local-stability", R="b*s/((s + m)*(g + d + m))"),
    ),
    "infected births": (
        "I", "S = m*(1 - p*I) - b*S*I - m*S; I = b*S*I + p*m*I - (g + m)*I; R = g*I - m*R",
        "m = 0.05; p = 0.4; b = 0.6; g = 0.2", {},
        formulas("endemic", S="(g + m - p*m)/b"), formulas("endemic", S="(g + m)/b"),
    ),
    "spillover from rodents": (
        "Y I", "X = B - c*X*Y - d*X; Y = c*X*Y - (d + a)*Y; S = L - b*S*Y - m*S + g*I; I = b*S*Y - (g + m)*I",
        "B = 5; c = 0.001; d = 0.05; a = 0.1; L = 2; b = 0.002; m = 0.01; g = 0.1", {},
        lyapunov("dfe", "Y"), lyapunov("dfe", "I"),
    ),
    "unequal susceptibility": (
        "I", "S = p*L - a*S*I - m*S; T = (1 - p)*L - b*T*I - m*T; I = (a*S + b*T)*I - (g + m)*I",
        "L = 10; p = 0.3; a = 0.002; b = 0.0005; m = 0.02; g = 0.2", {},
        lyapunov("endemic", f"{w('S')} + {w('T')} + {w('I')}"),
        formulas("local-stability", R="(a + b)/2*L/(m*(g + m))"),
    ),
    "few hospital beds": (
        "I", "S = A - b*S*I/N - d*S; I = b*S*I/N - (d + v + u + h*k/(I + k))*I; R = (u + h*k/(I + k))*I - d*R",
        "A = 20; d = 0.1; v = 1; u = 10; h = 0.45; k = 0.022; b = 11.5", {"definitions": "N = S + I + R"},
        FORWARD + "\nfixed = { h = 0 }", FORWARD,
    ),
    "cure of infected cells": (
        "y v", "x = s - d*x - b*x*v + r*y; y = b*x*v - (a + r)*y; v = k*y - u*v",
        "s = 10; d = 0.01; b = 0.0002; a = 0.1; r = 0.05; k = 5; u = 3", {},
        lyapunov("dfe", "y + (a + r)/k*v", 'given = ["a >= d"]'), formulas("endemic", x="a*u/(b*k)"),
    ),
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_the_right_claim_holds_and_the_wrong_one_is_refuted(load, family):
    infected, equations, parameters, tables, right, wrong = FAMILIES[family]
    text = f"{toml(infected, equations, parameters, **tables)}\n[claims.right]\n{right}\n[claims.wrong]\n{wrong}\n"
    found = {finding.key: finding for finding in audit(load(text))}
    assert found["right"].holds, found["right"].computed
    assert [key for key, finding in found.items() if finding.verdict == "discrepant"] == ["wrong"]
