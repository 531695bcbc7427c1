"""Every accusation of a general check has a certificate, which is refused once the paper's slip is mended in it."""

import json
from dataclasses import replace

import pytest
from models import STARTER, toml

from epiaudit import audit, verify
from epiaudit.checks import equations
from epiaudit.cli import main
from epiaudit.paper.certificates import refusal
from epiaudit.report.cards import card
from epiaudit.report.certified import MARK

SEIR = """
[model]
infected = ["E", "I"]
[definitions]
N = "S + E + I + R"
[equations]
S = "L - b*S*I/N - m*S"
E = "b*S*I/N - (k + m)*E"
I = "k*E - (g + m)*I"
R = "g*I - m*R"
[parameters]
L = 2
b = 0.9
k = 0.4
g = 0.2
m = "1/10"
[initial]
S = 19
E = 0
I = 1
R = 0
[simulation]
horizon = 20
"""
R0 = "b*k/((k + m)*(g + m))"
EFFECT = '[claims.more]\neffect = { vary = "b", levels = [0.5, 1], watch = "I", direction = "up" }'

# key, the paper with {} for the slip, the slip, and what is right
SLIPS = [
    ("dfe", '[printed.dfe]\nS = "{}"', "L/(g + m)", "L/m"),
    ("dfe", '[printed.dfe]\nS = "{}"', "20.7", "20.0"),
    ("dfe", '[dfe]\nS = "{}"', "m/L", "L/m"),
    ("balance", '[printed.totals]\nN = "{}"', "L - m*N - g*I", "L - m*N"),
    ("r0", '[printed]\nr0 = "{}"', "b/(g + m)", R0),
    ("r0", '[printed]\nr0 = "{}"', "b/(g + m)", f"({R0})^2"),
    ("r0", '[printed]\nr0 = "{}"', "b/(g + m)", f"cbrt({R0})"),
    ("r0", '[printed]\nr0 = "{}"', f"1.0001*{R0}", f"sqrt({R0})"),
    ("r0-value", '[printed]\nr0_value = "{}"', "2.46", "2.40"),
    ("r0-value", '[printed]\nr0_value = "{}"', "2.46", "5.76"),
    ("sensitivity", '[printed.sensitivity]\nb = 1\ng = "{}"', "-0.61", "-0.67"),
    ("x", '[claims.x]\nkind = "equations"\nformulas.I = "{}"', "k*E - g*I", "k*E - g*I - m*I"),
    ("x", '[claims.x]\nkind = "equations"\nformulas.N = "{}"', "E + S + I", "E + S + I + R"),
    ("x", '[claims.x]\nmatrices.J.S = {{ S = "-m", I = "{}" }}', "-b*L/m", "-b"),
    ("x", '[claims.x]\nmatrices.V.I = {{ E = "-k", I = "{}" }}', "g - m", "m + g"),
    ("x", '[claims.x]\nmatrices.K.E = {{ I = "b/(g + m)", E = "{}" }}', "b*k/g", R0),
    ("x", '[claims.x]\nkind = "invariant-region"\nformulas.N = "{}"', "L/(m + g)", "L/m"),
    ("x", '[claims.x]\nkind = "local-stability"\nformulas.R = "{}"', f"0.9*{R0}", R0),
    ("x", '[claims.x]\nkind = "r0"\nfixed = {{ k = 3 }}\ngiven = ["1 > g > 2*m"]\nformulas.R = "{}"', "b/g", R0),
    ("ngm-hypotheses", '[new_infections]\nE = "{}"', "b*S*I/N - 2*b*I", "b*I*S/N"),
]
# key, what the slip replaces, the slip, and more of the paper
IN_THE_EQUATIONS = [
    ("positivity", "g*I - m*R", "g*I - m*R - g*E", ""),
    ("balance", "g*I - m*R", "2*g*I - m*R", ""),
    ("more", "b*S*I/N - (k + m)*E", "S*I/N/b/3 - (k + m)*E", EFFECT),
]


def finding(paper, key):
    return next(found for found in audit(paper) if found.key == key)


def mended(certificate, slip, right):
    text = json.dumps(certificate)
    assert f'"{slip}"' in text
    return json.loads(text.replace(f'"{slip}"', f'"{right}"'))


@pytest.mark.parametrize(("key", "more", "slip", "right"), SLIPS)
def test_a_certificate_quotes_the_slip_and_is_refused_without_it(load, key, more, slip, right):
    found = finding(load(SEIR + more.format(slip)), key)
    assert (found.verdict, found.certified, refusal(found.certificate)) == ("discrepant", True, "")
    assert refusal(mended(found.certificate, slip, right))
    again = finding(load(SEIR + more.format(right)), key)
    assert again.holds and not again.certificate


@pytest.mark.parametrize(("key", "right", "slip", "more"), IN_THE_EQUATIONS)
def test_a_certificate_is_refused_once_the_equation_is_mended(load, key, right, slip, more):
    found = finding(load(SEIR.replace(right, slip) + more), key)
    assert (found.verdict, found.certified, refusal(found.certificate)) == ("discrepant", True, "")
    assert refusal(mended(found.certificate, slip, right))


def test_a_certificate_holds_the_scope(load):
    claim = '[claims.x]\nkind = "r0"\nfixed = { k = 3 }\ngiven = ["1 > g > 2*m"]\nformulas.R = "b/g"'
    certificate = finding(load(SEIR + claim), "x").certificate
    assert certificate["scope"] == {"fixed": {"k": "3"}, "given": ["1 > g", "g > 2*m"]}
    assert certificate["model"]["parameters"] == {"L": "2", "b": "0.9", "k": "0.4", "g": "0.2", "m": "1/10"}


def test_a_file_without_values_is_certified_at_the_witnesss_own(load):
    found = finding(load(SEIR.partition("[parameters]")[0] + '[printed]\nr0 = "b/g"'), "r0")
    assert set(found.certificate["model"]["parameters"].values()) == {"?"}
    assert all(fact["values"].keys() == set("Lbkgm") for fact in found.certificate["facts"])


def test_a_check_that_accuses_wrongly_is_overruled(load, monkeypatch):
    paper = load(SEIR + '[claims.x]\nkind = "equations"\nconclusion = "All"\nformulas.I = "k*E - g*I - m*I"')

    def faulty(paper, key, measure=equations.measure):
        return measure(
            replace(paper, claims={key: replace(paper.claims[key], formulas={"I": paper.meanings["g"]})}), key
        )

    monkeypatch.setattr(equations, "measure", faulty)
    found = finding(paper, "x")
    assert (found.verdict, found.certified, found.changes_conclusion) == ("uncheckable", False, False)
    assert "holds at the witness" in found.uncertified and found.uncertified in found.computed


def test_a_card_says_which_part_is_certified(load):
    assumed = SEIR.replace("g = 0.2", 'g = { value = 0.2, assumed = "none is given", range = [0.1, 0.3] }')
    paper = load(assumed + '[printed]\nr0_value = "0.123"')
    text = card(finding(paper, "r0-value"), paper, "papermill")
    assert MARK.search(text) and "the model's reproduction number is not equal to the printed 0.123" in text
    assert "not certified" in text and "other values of" in text


def test_check_writes_certificates_and_replaces_nothing_else(write, tmp_path, capsys):
    model, out = write(SEIR + '[printed]\nr0 = "b/g"'), tmp_path / "model.json"
    for _ in range(2):
        assert main(["check", str(model), "--certificates", str(out)]) == 0
    assert verify.main([str(out)]) == 0
    assert "ok      model/r0" in capsys.readouterr().out
    assert main(["check", str(model), "--certificates", str(model)]) == 2
    assert model.read_text().startswith(SEIR)
    assert main(["check", str(write(STARTER)), "--certificates", str(out)]) == 0
    assert verify.main([str(out)]) == 0


@pytest.mark.slow
def test_a_wrong_partial_rank_correlation_is_certified_by_the_checkers_own_sample(load):
    ranged = SEIR.replace("b = 0.9", "b = { value = 0.9, range = [0.7, 1.1] }")
    ranged = ranged.replace("g = 0.2", "g = { value = 0.2, range = [0.1, 0.3] }")
    claim = '[claims.x]\nkind = "prcc"\nnumbers = {{ b = "+", g = "{}" }}'
    found = finding(load(ranged + claim.format("-0.52")), "x")
    assert (found.verdict, found.certified) == ("discrepant", True)
    assert refusal(mended(found.certificate, "-0.52", "-0.99"))
    assert finding(load(ranged + claim.format("-0.99")), "x").holds


def test_a_wrong_number_beside_a_wrong_formula_leaves_one_scope(load):
    found = finding(load(SEIR + '[printed.dfe]\nS = 25\nR = "g/m"'), "dfe")
    assert (found.verdict, refusal(found.certificate)) == ("discrepant", "")


def test_a_corner_at_an_empty_compartment_is_taken_from_the_inside(load):
    found = finding(load(SEIR.replace("b*S*I/N", "b*S*max(0, I)/N") + '[printed]\nr0_value = "1.20"'), "r0-value")
    assert found.certified and refusal(mended(found.certificate, "1.20", "2.40"))


@pytest.mark.parametrize(("factor", "verdict"), [(1, "reproduced"), (0.8, "discrepant")])
def test_a_carrying_capacity_that_repels_refutes_no_theorem(load, factor, verdict):
    model = toml(
        "I", "S = (n - m)*S*(1 - S/K) - b*S*I; I = b*S*I - d*I", "n = 0.5; m = 0.1; K = 200; b = 0.001; d = 0.3"
    )
    claim = f'[claims.x]\nkind = "local-stability"\nformulas.R = "{factor}*b*K/d"'
    assert finding(load(model + claim), "x").verdict == verdict
