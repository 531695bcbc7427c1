"""The files in cases/scope on endemic states, Lyapunov functions and bifurcations. Each header has its answer."""

import pytest
from certified import examined
from models import ROOT

from epiaudit import endemic_states, load_paper
from epiaudit.checks.endemic_report import endemic_report
from epiaudit.core.errors import PaperError
from epiaudit.core.numeric import evaluate
from epiaudit.endemic import faces
from epiaudit.report.audit import audit

CASES = ROOT / "tests/auditor/cases/scope"


def text(name):
    return (CASES / f"{name}.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "key", "verdict", "says"),
    [
        ("bifurcation-claim", "bifurcation", "discrepant", "is backward"),
        ("branches-ignored", "lyapunov", "reproduced", "first alone"),
        ("endemic-immune-response", "endemic", "reproduced", "with `Z`"),
        ("fixed-parameter", "lyapunov", "reproduced", "`w = 0`"),
        ("function-of-the-total", "lyapunov", "unproven", "LaSalle"),
        ("given-condition", "lyapunov", "reproduced", "with one but without two"),
        ("lyapunov-invaded", "lyapunov", "discrepant", "can be invaded"),
        ("lyapunov-no-deaths", "lyapunov", "convention", "`N` is at its disease-free size"),
        ("vaccination-into-r", "lyapunov", "convention", "`S` is at most its disease-free size"),
        ("wrong-immune-term", "lyapunov", "discrepant", "with `Z`"),
        ("zero-stays-zero", "lyapunov", "reproduced", "`w` at 0"),
    ],
)
def test_a_case_gets_its_answer(name, key, verdict, says):
    finding = examined(load_paper(CASES / f"{name}.toml"), key)
    assert finding.verdict == verdict
    assert says in " ".join([finding.computed, *finding.evidence])


def test_all_three_states_are_found():
    paper = load_paper(CASES / "endemic-three-states.toml")
    report = endemic_report(paper)
    expected = [[25, 15, 0, 0], [50, 5, 5, 0], [62.5, 3, 0, 7.5]]
    assert [list(e.state.values()) for e in report.equilibria] == [pytest.approx(state) for state in expected]
    assert [e.stable for e in report.equilibria] == [False, False, True]
    assert not report.cut_short
    assert len(endemic_states(paper.model, paper.values)) == 3


def test_too_many_faces_are_reported(monkeypatch):
    monkeypatch.setattr(faces, "MAX_FACES", 2)
    assert endemic_report(load_paper(CASES / "endemic-three-states.toml")).cut_short


def test_a_witness_meets_the_conditions(load):
    witness = examined(load(text("given-condition").replace("b1/a1 > b2/a2", "b1/a1 < b2/a2")), "lyapunov").witness
    assert 1 / witness["N"] < witness["b1"] / witness["a1"] < witness["b2"] / witness["a2"]


def test_a_backward_witness_is_an_equilibrium_below_the_threshold(load):
    paper = load(text("bifurcation-claim") + 'fixed = { s = 0.2 }\ngiven = ["f > 1"]\n')
    p = examined(paper, "bifurcation").witness
    assert (p["s"], p["f"] > 1, p["I"] > 0) == (0.2, True, True)
    assert [evaluate(f, p) for f in paper.model.rhs.values()] == pytest.approx([0, 0], abs=1e-8)
    assert p["b"] * (p["m"] + p["w"] + p["s"] * p["f"]) / (p["m"] + p["w"] + p["f"]) < p["m"] + p["c"]


def test_a_file_may_hold_several_functions_and_states(load):
    more = """
[claims.dies-out]
kind = "lyapunov"
at = "dfe"
function = "I - Z"
[claims.without-response]
kind = "endemic"
formulas = { T = "a/b", Z = "0" }
"""
    found = {finding.key: finding for finding in audit(load(text("wrong-immune-term") + more))}
    assert [found[key].verdict for key in ("lyapunov", "dies-out")] == ["discrepant"] * 2
    assert found["lyapunov"].witness["Z_star"] > 0 == found["dies-out"].witness["I_star"]
    assert "without `Z`" in found["without-response"].computed


def test_one_id_cannot_have_two_functions(load):
    with pytest.raises(PaperError, match="give the second another id"):
        load(text("zero-stays-zero") + '[claims.lyapunov]\nat = "dfe"\nfunction = "I"\n')
