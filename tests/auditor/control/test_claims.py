"""Printed adjoints, control laws, balances and rankings: the verdict, the slip that is named, and its certificate."""

import pytest
from models import DATA, control_case

from epiaudit import audit, cost_with, optimum
from epiaudit.control.system import exact_conditions
from epiaudit.report.audit import finding_for

SIR = """
model.infected = ["I"]
definitions.N = "S + I + R"
equations = { S = "L - b*S*I/N - m*S", I = "b*S*I/N - (g + m)*I", R = "g*I - m*R" }
parameters = { L = 10, m = 0.01, b = 0.5, g = 0.1, A = 2, B = 400, C = 900, top = 0.1 }
initial = { S = 980, I = 20, R = 0 }
simulation.horizon = 40
[control]
bounds = { u = [0, 0.5], v = [0, "top"] }
cost = "A*I + B*u^2/2 + C*v^2/2"
strategies = { none = [], prevent = ["u"], treat = ["v"], both = ["u", "v"] }
equations.S = "L - (1 - u)*b*S*I/N - m*S"
equations.I = "(1 - u)*b*S*I/N - (g + v + m)*I"
equations.R = "(g + v)*I - m*R"
[claims]
"""
CONTACT = "(lambda_1 - lambda_2)*(1 - u)*b*S"
REST = "lambda_2*(g + v + m) - lambda_3*(g + v)"
FROZEN, EXACT = f"-A + {CONTACT}/N + {REST}", f"-A + {CONTACT}*(N - I)/N^2 + {REST}"
PREVENT, TREAT = "(lambda_2 - lambda_1)*b*S*I/(N*B)", "(lambda_2 - lambda_3)*I/C"
MASS_ACTION = SIR.replace("/N", "")
MAXIMISED = SIR.replace('cost = "A*I + B*u^2/2 + C*v^2/2"', 'benefit = "-A*I - B*u^2/2 - C*v^2/2"')
COUPLED = SIR.replace("C*v^2/2", "C*v^2/2 + 100*u*v")
JOINT = f"(C*B*{PREVENT} - 100*C*{TREAT})/(B*C - 10000)"
BALANCE = "controlled-balance = {}"


def adjoint(rate, number=2):
    return f'adjoint-{number}.formulas.rate = "{rate}"\n'


def law(formula, number=2):
    return f'control-{number}.formulas.law = "{formula}"\n'


@pytest.fixture
def found(load):
    """The findings by id. Every accusation must have a certificate that verify.py accepts."""

    def found(text):
        findings = {finding.key: finding for finding in audit(load(text))}
        assert [key for key, f in findings.items() if f.verdict == "discrepant" and not f.certified] == []
        return findings

    return found


def said(finding):
    return " ".join([finding.computed, *finding.evidence])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("adjoint-blank-total", {"adjoint-2": "discrepant: missing the term `lambda_2*(g + m)`"}),
        ("control-no-values", dict.fromkeys(["adjoint-1", "adjoint-2", "control-1"], "reproduced")),
        ("controlled-leak-unseen", {"controlled-balance": "discrepant: `S*u*v2`"}),
        ("costate-names", dict.fromkeys(["adjoint-1", "adjoint-2", "control-1"], "reproduced")),
        ("coupled-controls", {"adjoint-1": "reproduced"}),
        ("culling-called-unbalanced", {"controlled-balance": "reproduced: deaths"}),
        ("law-wrong-cap", {"control-1": "discrepant: clipped at 1, where the upper bound is 0.1"}),
        ("maximised-objective", dict.fromkeys(["adjoint-1", "control-1"], "convention: opposite sign")),
        ("optimum-plain", {"adjoint-1": "reproduced", "adjoint-2": "discrepant: wrong sign on `-p_I*(g + m)`"}),
    ],
)
def test_the_cases(found, name, expected):
    findings = found(control_case(name))
    for key, outcome in expected.items():
        verdict, _, words = outcome.partition(": ")
        assert findings[key].verdict == verdict
        assert words in said(findings[key])


CLAIMS = {
    "exact": (SIR + adjoint(EXACT), "reproduced"),
    "frozen": (SIR + adjoint(FROZEN), "convention: `N` is treated as a constant"),
    "frozen, with no name for the total": (
        (SIR + adjoint(FROZEN)).replace('definitions.N = "S + I + R"', "").replace("/N", "/(S + I + R)"),
        "convention",
    ),
    "a silent costate left out": (
        MASS_ACTION + adjoint(f"-A + {CONTACT} + lambda_2*(g + v + m)"),
        "convention: without `lambda_3`",
    ),
    "a costate left out that is not silent": (
        SIR + adjoint(f"-A + {CONTACT}/N + lambda_2*(g + v + m)"),
        "discrepant: missing the term `-lambda_3*(g + v)`",
    ),
    "no cost term": (SIR + adjoint(EXACT[5:]), "discrepant: missing the term `-A`"),
    "an extra term": (SIR + adjoint(f"{FROZEN} + B*u"), "discrepant: extra term `B*u`"),
    "the other sign throughout": (SIR + law(f"-{TREAT}") + adjoint(EXACT[1:]), "convention: opposite sign"),
    "the other sign in one adjoint": (SIR + law(TREAT) + adjoint(EXACT[1:]), "discrepant: other formulas"),
    "the other sign in one law": (SIR + adjoint(EXACT) + law(f"-{TREAT}"), "discrepant: has the wrong sign"),
    "a benefit": (MAXIMISED + adjoint(EXACT[1:]) + law(f"-{TREAT}"), "reproduced"),
    "a benefit, minimised": (MAXIMISED + adjoint(EXACT) + law(TREAT), "convention: minimises minus the benefit"),
    "a benefit, with a slip": (MAXIMISED + adjoint(f"{EXACT[1:]} + m"), "discrepant: extra term `m`"),
    "costates by compartment, with a slip": (
        SIR + adjoint("lambda_R*g + (lambda_I - lambda_S)*(1 - u)*b*S*I/N^2", 3),
        "discrepant: `g*lambda_R` in place of `lambda_R*m`",
    ),
    "costates that the file does not name": (
        'printed.symbols = ["p", "q"]\n' + SIR + law("(p - q)*I/C"),
        "uncheckable: control.costates",
    ),
    "several equations in one claim": (
        MASS_ACTION + f'all = {{ kind = "adjoint", formulas = {{ R = "m*lambda_3", lambda_2 = "{REST}" }} }}',
        "discrepant: by `I`",
    ),
    "no such compartment": (SIR + adjoint("0", 4), "uncheckable: from 1 to 3"),
    "unclipped": (SIR + law(PREVENT, 1), "reproduced"),
    "clipped": (SIR + law(f"max(0, min(top, {TREAT}))"), "reproduced"),
    "clipped at the listed value of the bound": (SIR + law(f"min(0.1, max(0, {TREAT}))"), "reproduced"),
    "clipped at a name of the paper's": (
        'printed.symbols = ["v_max"]\n' + SIR + law(f"min(v_max, max(0, {TREAT}))"),
        "reproduced",
    ),
    "clipped too soon": (SIR + law(f"min(0.05, max(0, {TREAT}))"), "discrepant: upper bound is `top`"),
    "clipped too low": (SIR + law(f"min(top, max(-1, {TREAT}))"), "discrepant: lower bound is 0"),
    "min and max exchanged": (SIR + law(f"max(top, min(0, {TREAT}))"), "discrepant"),
    "a lost half": (SIR + law(f"min(top, max(0, {TREAT}/2))"), "discrepant: `1/2` times the right value"),
    "off by a hundredth": (SIR + law(f"1.01*{TREAT}"), "discrepant"),
    "the wrong weight": (SIR + law(TREAT.replace("C", "B")), "discrepant: `C/B` times"),
    "coupled": (COUPLED + law(f"{PREVENT} - 100*v/B", 1), "reproduced"),
    "coupled, solved together": (COUPLED + law(JOINT, 1), "reproduced: no bound stops `v`"),
    "coupling left out": (COUPLED + law(PREVENT, 1), "discrepant: missing the term `-100*v/B`"),
    "quartic": (SIR.replace("C*v^2/2", "C*v^4/4") + law(f"min(top, max(0, cbrt({TREAT})))"), "reproduced"),
    "quartic, as if quadratic": (SIR.replace("C*v^2/2", "C*v^4/4") + law(TREAT), "discrepant"),
    "linear, as if quadratic": (SIR.replace("C*v^2/2", "C*v") + law(TREAT), "discrepant: linear in `v`"),
    "bang-bang": (
        SIR.replace("C*v^2/2", "C*v") + law(f"top*(1 + abs({TREAT} - 1)/({TREAT} - 1))/2"),
        "reproduced: minimises",
    ),
    "balanced": (SIR + BALANCE, "reproduced"),
    "the treated also stay": (SIR.replace("(g + v + m)*I", "(g + m)*I") + BALANCE, "discrepant: add `I*v`"),
    "the protected are infected all the same": (SIR.replace('I = "(1 - u)*b', 'I = "b') + BALANCE, "discrepant"),
    "the protected vanish": (SIR.replace("L - (1 - u)*b", "L - b") + BALANCE, "uncheckable"),
    "the treated are removed": (SIR.replace("(g + v)*I", "g*I") + BALANCE, "reproduced: deaths"),
    "one control out, another in": (SIR.replace("(g + v)*I", "(g + u)*I") + BALANCE, "discrepant"),
    "the cheapest": (SIR + 'ranking = { kind = "ranking", best = "both" }', "reproduced: local"),
    "not the cheapest": (SIR + 'ranking = { best = "treat", by = "objective" }', "discrepant: is certified"),
    "not the greatest benefit": (MAXIMISED + 'ranking = { best = "none" }', "discrepant: highest benefit"),
    "no infection averted": (SIR + 'ranking = { best = "none", by = "icer" }', "discrepant: averts no infection"),
    "no such strategy": (SIR + 'ranking = { best = "bath" }', "uncheckable: did you mean 'both'"),
    "idle outside the bounds": (SIR.replace("[0, 0.5]", "[0.05, 0.5]") + 'ranking = { best = "treat" }', "discrepant"),
}


@pytest.mark.parametrize("name", CLAIMS)
def test_the_last_claim_gets_its_verdict(found, name):
    text, outcome = CLAIMS[name]
    verdict, _, words = outcome.partition(": ")
    last = list(found(text).values())[-1]
    assert last.verdict == verdict, said(last)
    assert words in said(last)


def test_by_icer_the_best_has_the_least_effort_for_each_infection_averted(check):
    active = ("prevent", "treat", "both")
    result = check(SIR + "".join(f'{name} = {{ best = "{name}", by = "icer" }}\n' for name in active))
    prices = {name: result["strategies"][name]["effort"] / result["strategies"][name]["averted"] for name in active}
    best = min(prices, key=prices.get)
    assert [result["verdicts"][name] for name in active] == [
        "reproduced" if name == best else "discrepant" for name in active
    ]
    assert result["strategies"][best]["icer"] == pytest.approx(prices[best])


def test_the_sweep_reaches_the_optimum_with_right_formulas_of_either_sign_and_misses_it_with_wrong_ones(load):
    right, opposite, wrong = (
        load(SIR + adjoint(rate) + law(formula))
        for rate, formula in [(EXACT, TREAT), (EXACT[1:], f"-{TREAT}"), (EXACT, f"{TREAT}/1000")]
    )
    least = optimum(right, "treat").cost
    assert [cost_with(paper, "treat", paper.claims) for paper in (right, opposite)] == pytest.approx([least] * 2, 1e-3)
    assert cost_with(wrong, "treat", wrong.claims) > 1.05 * least


@pytest.mark.parametrize(
    ("key", "old", "new"),
    [
        ("control-2", "(lambda_4 + lambda_2)", "(lambda_4 - lambda_2)"),
        ("controlled-balance", "(1 - e) + u_m2 + u_H2)*I_hmH", "(1 - e))*I_hmH"),
    ],
)
def test_an_accusation_of_the_chapter_goes_when_its_slip_is_mended(load, key, old, new):
    text = (DATA / "malaria_hbv_control_9.toml").read_text(encoding="utf-8")
    assert [finding_for(load(t), key).verdict for t in (text, text.replace(old, new))] == ["discrepant", "reproduced"]


def with_effect(effect, effort, formula, benefit=False):
    """The control multiplies transmission by `effect`; c is what the infections without control add to H."""
    objective = f'benefit = "-I - ({effort})"' if benefit else f'cost = "I + {effort}"'
    return f"""
        model.infected = ["I"]
        equations = {{ S = "L - b*S*I - m*S", I = "b*S*I - (g + m)*I" }}
        parameters = {{ L = 10, m = 0.01, b = 0.0005, g = 0.1, B = 40 }}
        printed.definitions.c = "(lambda_2 - lambda_1)*b*S*I"
        claims.control-1.formulas.law = "{formula}"
        [control]
        bounds.u = [0, 0.9]
        {objective}
        equations = {{ S = "L - {effect}*b*S*I - m*S", I = "{effect}*b*S*I - (g + m)*I" }}
    """


@pytest.mark.parametrize(
    ("effect", "effort", "formula", "verdict"),
    [
        ("(1 - u)^2", "B*u^2", "c/(B + c)", "reproduced"),
        ("(1 - u)^2", "B*u^2", "min(0.9, max(0, c/(B + c)))", "reproduced"),
        ("(1 - u)^2", "B*u^2", "min(0.9, max(0, c/(c - B)))", "convention"),
        ("(1 - u)^2", "B*u", "1 - B/(2*c)", "reproduced"),
        ("(1 - u)", "-B*log(1 - u)", "1 - B/c", "reproduced"),
        ("(1 - u)^2", "B*u^2", "c/B", "discrepant"),
        ("(1 - u)^2", "B*u^2", "c/(2*B + c)", "discrepant"),
        ("(1 - u)^2", "B*u^2", "min(0.5, max(0, c/(B + c)))", "discrepant"),
        ("(1 - u)", "-B*log(1 - u)", "1 - 2*B/c", "discrepant"),
        ("(1 - u)", "B*u/(1 - u)", "1 + sqrt(B/c)", "discrepant"),  # the root past the pole
    ],
)
def test_a_root_is_not_blamed_for_costates_that_put_it_on_another_branch(found, effect, effort, formula, verdict):
    assert found(with_effect(effect, effort, formula))["control-1"].verdict == verdict


@pytest.mark.parametrize(("formula", "benefit"), [("1 - c/(2*B)", False), ("1 + c/(2*B)", True)])
def test_the_root_of_a_concave_cost_is_no_law(found, load, formula, benefit):
    text = with_effect("(1 - u)", "B*u*(2 - u)", formula, benefit)
    assert exact_conditions(load(text)).clipped == (None,)
    assert found(text)["control-1"].verdict == "discrepant"
    assert said(found(text)["control-1"]) == "It does not minimise the Hamiltonian over `u`."


def test_a_root_is_accepted_though_no_trial_falls_between_narrow_bounds(found):
    text = with_effect("(1 - u)^2", "B*u^2", "c/(B + c)").replace("[0, 0.9]", "[0.8999, 0.9]")
    assert found(text)["control-1"].verdict == "reproduced"
