"""verify.py accepts a proof of dying out, and refuses it once any part is spoilt."""

import copy
import re

import pytest
from models import toml

from epiaudit import load_paper
from epiaudit.paper.certificates import model_certificate, refusal
from epiaudit.proofs.global_stability import certified_proof, question_about

VALUES = "L = 10; m = 0.02; b = 0.0003; g = 0.2; d = 0.1; a = 0.3; k = 20; u = 3; h = 0.5; v = 0.05; z = 0"
VECTOR = "S = L - b*S*Y/{0} - m*S; I = b*S*Y/{0} - (d + m)*I; X = k - a*X*I/N - u*X; Y = a*X*I/N - u*Y"
TOTALS = {"definitions": "N = S + I; M = X + Y"}
MODELS = {
    "a floor and a factor": toml("I Y", VECTOR.format("N"), VALUES, **TOTALS),
    "shares": toml("I Y", VECTOR.format("M"), VALUES, **TOTALS),
    "a sign and a zero": toml(
        "I", "S = L - b*S*I - m*S; I = b*(S + h*R)*I + z*R - (g + d + m)*I; R = g*I - h*b*R*I - (m + z)*R", VALUES
    ),
    "two groups": toml(
        "I J",
        "S = L - (b*I + a*J + m)*S; T = k - (v*I + h*J + m)*T; I = (b*I + a*J)*S - g*I; J = (v*I + h*J)*T - u*J",
        VALUES,
    ),
    "closed": toml("I", "S = g*I - b*S*I; I = b*S*I - g*I", VALUES, dfe="S = 500"),
}


@pytest.fixture(scope="module", params=MODELS)
def proof(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("proof") / "model.toml"
    path.write_text(MODELS[request.param])
    model = load_paper(path).model
    return model_certificate(model, [certified_proof(question_about(model)).fact])


def places(part, path=()):
    """The path to each entry of each list and table."""
    entries = part.items() if isinstance(part, dict) else enumerate(part) if isinstance(part, list) else ()
    for key, entry in entries:
        yield (*path, key), entry
        yield from places(entry, (*path, key))


def spoilt(certificate, path, text=None):
    """With the entry at `path` replaced by `text`, or left out."""
    certificate = part = copy.deepcopy(certificate)
    for key in path[:-1]:
        part = part[key]
    if text is None:
        del part[path[-1]]
    else:
        part[path[-1]] = text
    return certificate


def test_the_proof_is_accepted(proof):
    assert refusal(proof) == ""


@pytest.mark.slow
def test_each_formula_matters(proof):
    """But for a name that nothing uses, and the weight of a total of one. A ceiling can be raised, but not lowered."""
    fact = proof["facts"][0]
    for path, entry in places(proof["facts"], ("facts",)):
        is_name = {"kind", "states", "slacks", "assumes", "may_be_zero"} & set(path) or path[-2:] == ("gap", 0)
        unused = "definitions" in path and path[-1] not in re.findall(r"\w+", str(fact["steps"]))
        alone = "weights" in path and len(fact["bounded"][path[3]]["weights"]) == 1
        idle = "matrix" in path and path[3] == len(fact["steps"]) - 1  # it may multiply what is known to be 0
        if isinstance(entry, str) and not (is_name or unused or alone or idle or "new_infections" in path):
            assert refusal(spoilt(proof, path, f"{entry} - m*k")), path


@pytest.mark.slow
def test_each_step_term_and_condition_matters(proof):
    for path, _ in places(proof["facts"], ("facts",)):
        if path[-2] in ("steps", "bounded", "terms", "assumes", "ties", "branches", "factors", "states", "dfe"):
            assert refusal(spoilt(proof, path)), path


def test_a_condition_cannot_be_hidden(proof):
    hidden = refusal(spoilt(proof, ("facts", 0, "conditional"), False))
    assert ("said to be unconditional" in hidden) == ("conditional" in proof["facts"][0])


def test_each_equation_matters(proof):
    for x, text in proof["model"]["equations"].items():
        assert refusal(spoilt(proof, ("model", "equations", x), f"{text} + m*{x}^2")), x


SIS = {
    "equations": {"S": "L - b*S*I - m*S", "I": "b*S*I - m*I"},
    "infected": ["I"],
    "parameters": {"L": 1, "b": 1, "m": 1},
}
TYPED = {
    "kind": "dies-out",
    "dfe": {"S": "L/m"},
    "new_infections": {"I": "b*S*I"},
    "bounded": [{"weights": {"S": 1, "I": 1}, "ceilings": {"S": "L/m", "I": "L/m"}}],
    "steps": [
        {"kind": "comparison", "functions": ["S + I - L/m"], "matrix": [["m"]], "terms": [[]]},
        {
            "kind": "lasalle",
            "function": "I",
            "branches": [{"states": ["I"], "gap": ["gap", "1 - b*L/m^2"]}],
            "terms": ["gap*m*I", "b*I^2"],
        },
    ],
}


@pytest.mark.parametrize(
    ("path", "text", "objection"),
    [
        (("kind",), "dies-out", ""),
        (("steps", 1, "terms"), ["m*I - b*S*I"], "may be negative"),
        (("steps", 1, "terms"), ["gap*m*I", "b*(I^2 + I^3)/(I + I^2)*I"], "may be undefined"),
        (("steps", 1, "function"), "I + (S + I - L/m) + 1", "outlasts the infection"),
        (("steps", 1), {**TYPED["steps"][1], "function": "0", "terms": ["0"]}, "may stay 0"),
        (("steps", 1, "function"), "max(I, 0)", "corner"),
        (
            ("steps", 0),
            {"kind": "comparison", "functions": ["I"], "matrix": [["m - b*S"]], "terms": [[]]},
            "depends on",
        ),
        (("steps", 0, "matrix"), [["-m"]], "M-matrix"),
        (("new_infections", "I"), "-b*S*I", "F may have"),
        (("new_infections", "I"), "b*S*I/2", "V may not"),
        (("bounded", 0, "size"), "L/m", "not a positive constant"),
        (("assumes",), [["b", "<=", "m"]], "said to be unconditional"),
        (("assumes",), [["S", "<=", "m"]], "no parameter"),
        (("may_be_zero",), ["m"], "grow without limit"),
        (("definitions",), {"b": "0"}, "is taken"),
        (("steps", 0, "kind"), "magic", "wrong kind"),
    ],
)
def test_a_proof_that_our_search_did_not_write(path, text, objection):
    found = refusal(spoilt({"id": "sis", "model": SIS, "facts": [TYPED]}, ("facts", 0, *path), text))
    assert objection in found
    assert bool(found) == bool(objection)
