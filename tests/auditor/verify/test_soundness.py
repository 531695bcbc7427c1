"""verify.py refuses what is false, and a fact that does not fit its verdict. What it accepts, its line says in full."""

import copy
import json
import random

import pytest
from corrections import archived
from models import ROOT

from epiaudit import verify

CASES = ROOT / "tests/auditor/cases/certificates"


def case(name):
    return json.loads((CASES / f"{name}.json").read_text(encoding="utf-8"))


def line(file, k=0):
    """What the command prints for one certificate."""
    try:
        return "ok " + verify.report(file["certificates"][k], file)
    except verify.Refused as error:
        return f"FAILED {error}"


@pytest.mark.parametrize(
    "name, reason",
    [
        ("allee-extinct-dfe", "the hosts of I are extinct"),
        ("book-endemic-witness-deleted", "no endemic state"),
        ("book-false-relabelled-proved", "takes a proof"),
        ("branches-drop-the-hosts", "may renew itself"),
        ("conditional-counts-as-proved", "it needs s <= 1"),
        ("dfe-is-no-equilibrium", "still changes"),
        ("listed-zero", "m > 0"),
        ("never-returns", "the simulation fails at t = 0.49"),
        ("plain-sir-persists-below-one", "no endemic state"),
        ("proof-counts-as-accusation", "no accusation"),
        ("simulation-misses-outbreak", "holds at the witness: 0.1266"),
        ("twelve-digits-premise", "may hold"),
        ("wrong-eigenvalue-at-both-precisions", "may hold"),
    ],
)
def test_a_false_certificate_is_refused(name, reason):
    said = line(case(name))
    assert said.startswith("FAILED") and reason in said, said


@pytest.mark.parametrize(
    "name, state",
    [
        ("witness-moves-the-claim", "the endemic state (S = 0.24, I = 0.126667)"),
        ("right-jacobian-at-other-state", "the state (S = 0.5)"),
    ],
)
def test_the_line_says_at_which_state_a_fact_holds(name, state):
    assert state in line(case(name))


SIR = case("twelve-digits-premise")["model"]


def accusation(model=SIR, scope=None, **fact):
    certificate = {"id": "x", "scope": scope or {}, "facts": [{"kind": "counterexample", **fact}]}
    return {"model": model, "verdicts": {"x": "discrepant"}, "certificates": [certificate]}


VECTORS = {
    "equations": {
        "S": "m - b*S*Y - m*S + g*I", "I": "b*S*Y - (g + m)*I",
        "X": "r*(X + Y)*(X + Y - 1)*(5 - X - Y) - b*X*I", "Y": "b*X*I - m*Y",
    },
    "infected": ["I", "Y"],
    "parameters": {"m": 1, "g": 1, "b": 3, "r": 1},
}  # fmt: skip


@pytest.mark.parametrize(
    "file, reason",
    [
        (accusation(VECTORS, claim="growth() > 0", dfe={"S": 1}), "the hosts of Y are extinct"),
        (accusation(claim="dfe(S) > 1 - 1e-14", dfe={"S": 1}), "may hold"),
        (accusation(claim="dfe(S) != 1 + 1e-14", dfe={"S": 1}), "may hold"),
        (accusation(claim="dfe(S) = f", printed={"f": "2*(1e200*beta/2 + 1/2) - 1e200*mu*25"}, dfe={"S": 1}), ""),
        (accusation(claim="dfe(S) = f", printed={"f": "sqrt((1e100 + beta)^2) - 1e100 + 0.5"}, dfe={"S": 1}), ""),
        (accusation(claim="after(I, 500) > 0.01", state={"S": 0, "I": 1}, values={"gamma": 3, "beta": 3.5}), ""),
        (accusation(claim="after(I, 1) > 0.01", state={"S": 1, "I": "1e-290"}), "too small"),
    ],
)
def test_others_of_each_kind_are_refused(file, reason):
    said = line(file)
    assert said.startswith("FAILED") and reason in said, said


def test_the_line_gives_the_values_the_rounding_and_the_scope():
    scope = {"listed": True, "fixed": {"mu": 0.02}, "given": ["beta > gamma"]}
    said = line(accusation(scope=scope, claim="dfe(S) = n", numbers={"n": "2"}, decimals=3, dfe={"S": 1}))
    assert all(
        part in said for part in ("at the listed values", "within 0.0005", "mu = 0.02 fixed", "given beta > gamma")
    )
    assert "at beta = 0.3, the rest" in line(accusation(claim="growth() < 0", values={"beta": 0.3}, dfe={"S": 1}))


def proof(verdict="proved", scope=None, assumes=("s", "<=", "1"), **model):
    """SIR with reinfection. Infection dies out below 1 if s <= 1, and need not if s is 5, as listed."""
    file = case("conditional-counts-as-proved")
    certificate = file["certificates"][0]
    certificate["scope"], certificate["facts"][0]["assumes"] = scope or {}, [list(assumes)]
    file["model"] |= model
    return file | {"verdicts": {certificate["id"]: verdict}}


LISTED = {"L": "0.1", "m": "0.1", "g": "0.9", "b": "0.8", "s": "0.5"}


@pytest.mark.parametrize(
    "file, passes",
    [
        (proof("conditional"), True),
        (proof("reproduced"), False),
        (proof("unproven"), False),
        (proof(scope={"given": ["s <= 1"]}), True),
        (proof(scope={"given": ["s < 1"]}), True),
        (proof(scope={"given": ["s < 1"]}, assumes=("s", "<", "1")), True),
        (proof(scope={"given": ["s <= 1"]}, assumes=("s", "<", "1")), False),
        (proof(fractions=["s"], parameters=LISTED), True),
        (proof(fractions=["s"]), False),
        (proof(constraints=["1 - s >= 0"]), False),
        (proof(fractions=["s"], parameters=LISTED | {"m": "0"}), False),
    ],
)
def test_proved_needs_the_whole_scope(file, passes):
    assert line(file).startswith("ok") == passes, line(file)


def test_a_state_in_a_continuum_proves_nothing():
    """With S = 2*g/b, R0 is 2 at all values, so "if R0 < 1" would imply anything."""
    step = {"kind": "lasalle", "function": "I", "branches": [{"states": ["I"], "gap": ["gap", "-1"]}], "terms": ["I"]}
    fact = {"kind": "dies-out", "dfe": {"S": "2*g/b"}, "new_infections": {"I": "b*S*I"}, "steps": [step]}
    model = {"equations": {"S": "g*I - b*S*I", "I": "b*S*I - g*I"}, "infected": ["I"], "parameters": {"b": 1, "g": 1}}
    certificate = {"id": "x", "facts": [fact | {"bounded": [{"weights": {"S": 1, "I": 1}}]}]}
    assert "do not fix that equilibrium" in line(
        {"model": model, "verdicts": {"x": "proved"}, "certificates": [certificate]}
    )


def test_a_missing_proof_and_a_stray_certificate_are_reported(capsys):
    assert not verify.verify_paper({"model": SIR, "verdicts": {"x": "conditional"}, "certificates": []})
    assert not verify.verify_paper(accusation(claim="growth() < 0", dfe={"S": 1}) | {"verdicts": {"y\nok": "proved"}})
    said = capsys.readouterr().out.splitlines()
    assert len(said) == 3 and all(text.startswith("FAILED") for text in said)


def test_algebra_that_does_not_end_is_refused(monkeypatch):
    monkeypatch.setattr(verify, "MOST_SECONDS", 0.2)
    file = proof("conditional")
    file["certificates"][0]["facts"][0]["steps"][0]["functions"] = ["(S + I + R + L + m + g + b + s)^60"]
    assert "does not end" in line(file)


# The book's own certificates, spoilt one key or one verdict at a time.
BOOK = [(file, one) for file in archived("08d45a7", "certificates.json") for one in file["certificates"]]
FITTING = {  # the other verdicts that the same facts may bear out
    "discrepant": {"false"},
    "false": {"discrepant"},
    "proved": {"conditional", "reproduced", "convention"},
    "conditional": set(),
}


def spoilt_facts(facts, rng):
    """Each key of one fact is left out in turn; then one entry of each table is changed."""
    k = rng.randrange(len(facts))
    for key, entry in facts[k].items():
        changes = [{name: value for name, value in facts[k].items() if name != key}]
        if isinstance(entry, dict) and entry:
            name = rng.choice(sorted(entry))
            changes.append(facts[k] | {key: entry | {name: f"2*({entry[name]}) + 1"}})
        yield from ((key, [*facts[:k], changed, *facts[k + 1 :]]) for changed in changes)


@pytest.mark.slow
@pytest.mark.parametrize("file, certificate", BOOK, ids=[certificate["id"] for _, certificate in BOOK])
def test_a_spoilt_certificate_of_the_book_is_refused_or_its_line_shows_it(file, certificate):
    rng, verdict = random.Random(certificate["id"]), file["verdicts"][certificate["id"]]
    certificate = copy.deepcopy(certificate)
    if verdict == "discrepant":
        certificate["facts"] = [rng.choice(certificate["facts"])]
    whole = file | {"certificates": [certificate]}
    true_line = line(whole)
    assert true_line.startswith("ok")

    other = rng.choice(sorted(set(verify.VERDICTS) - {verdict} - FITTING[verdict]))
    assert line(whole | {"verdicts": {certificate["id"]: other}}).startswith("FAILED"), other

    trials = list(spoilt_facts(certificate["facts"], rng))
    for key, facts in rng.sample(trials, min(4, len(trials))):
        said = line(file | {"certificates": [certificate | {"facts": facts}]})
        if key in ("kind", "claim", "steps", "bounded"):
            assert said.startswith("FAILED"), key
        assert said != true_line or key in ("decimals", "conditional", "assumes"), (key, said)
