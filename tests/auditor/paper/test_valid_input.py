"""Valid files that are easy to refuse, to misread or to garble."""

import pytest
from models import ROOT, STARTER, toml
from sbml_models import sir

from epiaudit import SolverError, load_paper, open_chapter, simulate
from epiaudit.cli import main
from epiaudit.report.rerun_values import flag_names

CASES = ROOT / "tests/auditor/cases/input"
R0 = {
    "definition-in-exponent.toml": 2.71,
    "event-triggers-event.xml": 0.5,
    "event-zero-delay.xml": 0.5,
    "garbled-names.toml": 3,
    "lambda-underscore-witness.toml": 3,
    "layout-in-level-2.xml": 3,
    "sbml-assignment-without-math.xml": 3,
    "sbml-compare-decimal.xml": 3,
    "sbml-layout-l2-required.xml": 3,
    "sbml-piecewise-time-gt-0.xml": 3,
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


@pytest.mark.parametrize(
    "rate, r0",
    [
        ("piecewise(b, g == 0.5, 2*b)", 4),
        ("piecewise(b, b >= 0.002, 2*b)", 4),
        ("piecewise(b, b < 0.002, 2*b)", 8),
        ("piecewise(b, time > 0 && time <= 30, 2*b)", 4),
        ("piecewise(b, time > 30, 2*b)", 8),
    ],
)
def test_a_switch_in_sbml_takes_the_branch_that_the_model_runs_in(check, rate, r0):
    assert check(sir(infection=f"{rate}*S*I"))["r0"] == pytest.approx(r0)


def test_the_solver_takes_no_step_past_the_horizon():
    assert simulate(load_paper(CASES / "lsoda-past-horizon.toml"))["W"][-1] == pytest.approx(0.25, rel=1e-5)


def test_a_blow_up_in_the_last_interval_is_no_success(load):
    """I = 1/(1 - t)."""
    with pytest.raises(SolverError, match="grows without limit"):
        simulate(load(toml("I", "I = b*I^2", "b = 1", initial="I = 1", simulation="horizon = 1.002")))


def test_a_rerun_is_told_names_that_python_takes():
    assert flag_names(["β₁", "lambda", "b"]) == {"β₁": "β1", "lambda": "lambda_", "b": "b"}
    assert open_chapter(None, {"paper": str(CASES / "subscript-name.toml"), "β1": 0.5}).paper.values["β₁"] == 0.5


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_file_reads_alike_in_every_usual_encoding(load, encoding):
    title = "Fièvre “à” – œ"
    assert load(STARTER.replace("SEIR with births", title).encode(encoding)).about["title"] == title


@pytest.mark.parametrize("given", ["5", 5.0, "1e1"])
def test_draws_may_come_as_text(write, given):
    assert open_chapter(None, {"paper": str(write(STARTER)), "draws": given}).draws == float(given)
