"""Valid files that are easy to refuse, to misread or to garble."""

import pytest
from models import ROOT, STARTER
from sbml_models import sir

from epiaudit import open_chapter
from epiaudit.cli import main

CASES = ROOT / "tests/auditor/cases/input"
R0 = {
    "definition-in-exponent.toml": 2.71,
    "event-triggers-event.xml": 0.5,
    "event-zero-delay.xml": 0.5,
    "garbled-names.toml": 3,
    "lambda-underscore-witness.toml": 3,
    "layout-in-level-2.xml": 3,
    "tex-in-where.toml": 3,
    "within-host-proposal.xml": 0.6,
}


@pytest.mark.parametrize("name", R0)
def test_r0(name, check):
    assert check((CASES / name).read_text())["r0"] == pytest.approx(R0[name])


@pytest.mark.parametrize(
    "force", ["1 - (1 - p)^contacts", "1 - exp(contacts*log(1 - p))", "1 - 1/(1/(1 - p))^contacts"]
)
def test_a_compartment_in_an_exponent(force, check):
    text = STARTER.replace('lambda = "beta*I/N"', f'lambda = "{force}"\ncontacts = "beta*I/N"')
    result = check(text.replace("gamma = 0.1", "gamma = 0.1\np = 0.5").split("[printed]")[0])
    assert result["r0"] == pytest.approx(0.6931471805599453 * 0.5 * 0.2 / (0.21 * 0.11))
    assert set(result["verdicts"].values()) == {"reproduced"}


@pytest.mark.parametrize("command", ["check", pytest.param("render", marks=pytest.mark.slow)])
def test_an_error_after_a_proposal_names_it(command, write, capsys):
    path = write(sir(recovery="0*g*I"), "m.xml")
    assert main([command, str(path)]) == 2
    said = capsys.readouterr().err
    assert said.count("The infected compartments (I) are a proposal; --infected names others") == 1
    assert main([command, str(path), "--infected", "I"]) == 2
    said = capsys.readouterr().err
    assert "infected compartments (I)" not in said
    assert "S = 1000 is a proposal. To change it, edit [dfe]" in said


@pytest.mark.parametrize("old", ["- lambda*S - mu*S", "lambda*S - (sigma"])
def test_a_division_by_an_empty_compartment_is_no_failure_of_ours(old, write, capsys):
    main(["check", str(write(STARTER.replace(old, old.replace("lambda*S", "lambda/S/R"))))])
    assert "epiaudit failed" not in capsys.readouterr().err


def test_a_failure_that_nothing_foresaw_names_the_file_and_the_cause(write, capsys, monkeypatch):
    monkeypatch.setattr("epiaudit.paper.load.read_scope", lambda root: 1 / 0)
    assert main(["check", str(write(STARTER))]) == 2
    said = capsys.readouterr().err
    assert all(words in said for words in ("model.toml", "ZeroDivisionError: division by zero", "load.py, line"))
    monkeypatch.setenv("EPIAUDIT_TRACEBACK", "1")
    with pytest.raises(ZeroDivisionError):
        main(["check", str(write(STARTER))])


def test_a_witness_reruns_under_a_name_that_ends_in_an_underscore():
    path = CASES / "lambda-underscore-witness.toml"
    assert open_chapter(None, {"paper": str(path), "lambda_": 0.5}).paper.values["lambda_"] == 0.5
