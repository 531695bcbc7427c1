"""Valid models on which a rule of thumb or a search can go wrong. Each expected answer is worked out beside it."""

import pytest
from models import BASE, ROOT, SIR, STARTER, control_case, toml

from epiaudit import next_generation, verify
from epiaudit.cli import main
from epiaudit.core.next_generation import Branch

CASES = ROOT / "tests/auditor/cases/claims"


def case(name):
    return (CASES / f"{name}.toml").read_text(encoding="utf-8")


def words(result, key):
    found = next(found for found in result["findings"] if found["id"].endswith(f"/{key}"))
    return " ".join([found["computed"], *found["evidence"]])


@pytest.mark.parametrize(
    "name, expected",
    [
        ("backward-whenever", {"c1": "unproven", "c2": "reproduced"}),  # it is backward only for p above 0.313
        ("capsids-unbalanced", {}),  # cells produce capsids
        ("extinct-host-r0", {"c1": "reproduced"}),  # wherever the host exists
        ("hopf-called-stable", {"c1": "discrepant"}),  # prey and predators swing ever wider at the listed values
        ("immigration-refused", {"c1": "reproduced", "c2": "reproduced", "dfe": "uncheckable"}),
        ("lost-minus-sign", {"balance": "discrepant"}),  # the equations add up to 2*beta*S*I
        ("lyapunov-region-not-invariant", {"c1": "discrepant", "c2": "discrepant"}),  # S rises past S0
        ("share-of-recoveries-vanishes", {"balance": "uncheckable"}),  # c*gamma*I may be deaths
        ("verdict-depends-on-cache", {"lyapunov": "discrepant"}),
        ("wrong-share-creates-people", {"balance": "discrepant"}),  # the shares of H add up to 1.3
    ],
)
def test_the_verdicts_and_their_certificates(check, tmp_path, name, expected):
    verdicts = check(case(name), "--certificates", str(tmp_path / "out.json"))["verdicts"]
    assert {key: verdicts[key] for key in expected} == expected
    assert {key for key, verdict in verdicts.items() if verdict == "discrepant"} <= expected.keys()
    assert verify.main([str(tmp_path / "out.json")]) == 0


@pytest.mark.parametrize("name, r0", [("partial-dfe-wrong-r0", 0.1 + 14.01**0.5), ("crowded-births-split", 0.6)])
def test_r0(check, name, r0):
    result = check(case(name))
    assert result["r0"] == pytest.approx(r0)
    assert set(result["verdicts"].values()) <= {"reproduced", "uncheckable"}


def test_replacement_is_no_collapse(check):
    result = check(case("replacement-called-collapse"))
    assert result["verdicts"]["theorem"] == "discrepant" and "collapse" not in words(result, "theorem")


def test_a_wrong_endemic_state_is_caught_without_a_disease_free_one(check):
    text = case("immigration-refused")
    assert check(text.replace("4*b*m*p", "2*b*m*p"))["verdicts"]["c1"] == "discrepant"
    numbers = text + '[claims.n]\nkind = "endemic"\nnumbers.I = SIZE\n'
    assert check(numbers.replace("SIZE", "11.8"))["verdicts"]["n"] == "reproduced"  # the formula gives 11.78
    assert check(numbers.replace("SIZE", "12.8"))["verdicts"]["n"] == "discrepant"


@pytest.mark.slow
def test_a_model_without_a_disease_free_state_has_a_page(write):
    assert main(["render", str(path := write(case("immigration-refused")))]) == 0
    assert 'class="finding reproduced" id="model-c1"' in path.with_suffix(".html").read_text(encoding="utf-8")


def test_where_the_new_infections_are_in_doubt_no_one_is_accused(check):
    """At U = 50, c*U*W is 0.1 W: deaths, and R0 = 0.3/0.2, or births forgone, and R0 = 0.2/0.1."""
    text = toml(
        "W", "U = (r - c*(U + W) - m)*U; W = (b - c*(U + W) - m)*W", "r = 0.2; b = 0.3; c = 0.002; m = 0.1",
        printed="r0_value = 2.71",
    )  # fmt: skip
    result = check(text)
    assert result["verdicts"]["r0-value"] == "uncheckable" and "[new_infections]" in words(result, "r0-value")
    assert check(text + '[new_infections]\nW = "b*W"\n')["verdicts"]["r0-value"] == "discrepant"


@pytest.mark.parametrize(
    "formula, theorem, function",
    [
        ("b*L/(m*(g + m))", "reproduced", "reproduced"),
        ("b*L/(m*g)", "reproduced", "reproduced"),  # it is larger than R0, so it claims less
        ("0.9999*b*L/(m*(g + m))", "discrepant", "unproven"),
        ("k*b*L/(m*(g + m))", "uncheckable", "reproduced"),
    ],
)
def test_a_theorem_is_held_to_the_printed_r0(check, formula, theorem, function):
    text = toml("I", SIR, BASE, printed={"r0": formula}) + 'symbols = ["k"]\n'
    text += '[printed.lyapunov]\nat = "dfe"\nfunction = "I"\n[claims.t]\nkind = "global-stability"\n'
    verdicts = check(text)["verdicts"]
    assert (verdicts["t"], verdicts["lyapunov"]) == (theorem, function)


def test_a_proof_refutes_a_backward_bifurcation_and_its_file_passes(check, tmp_path, capsys):
    text = toml("I", SIR, BASE) + '[claims.c]\ndirection = "backward"\n'
    assert check(text, "--certificates", str(tmp_path / "out.json"))["verdicts"]["c"] == "discrepant"
    assert verify.main([str(tmp_path / "out.json")]) == 0
    assert "so no bifurcation is backward" in capsys.readouterr().out


def test_branches_compare_by_value(load):
    (branch,) = next_generation(load(STARTER).model).branches
    twin = Branch(branch.name, branch.states, dict(branch.f), dict(branch.v), branch.dfe)
    assert twin == branch and {branch: 1}[twin] == 1


def test_a_remark_keeps_its_verdict_and_fails_no_strict_check(check):
    wrong = STARTER.replace("4.33", "5.55") + "[claims.r0-value]\nremark = true\n"
    (found,) = (found for found in check(wrong, "--strict")["findings"] if found["remark"])
    assert (found["id"], found["verdict"]) == ("model/r0-value", "discrepant")


@pytest.mark.parametrize("name, key, sign", [("optimum-plain", "cost", 1), ("optimum-maximised", "benefit", -1)])
def test_a_printed_optimum_is_accused_only_if_our_controls_beat_it(check, name, key, sign):
    text = control_case(name)
    ours = check(text)["strategies"]["all"]["objective"]
    for change, verdict in {0: "reproduced", 0.02: "discrepant", -0.02: "unproven"}.items():
        printed = ours + sign * change * abs(ours)
        claim = f'\n[claims.o]\nkind = "optimum"\nbest = "all"\nnumbers.{key} = {printed:.3f}\n'
        assert check(text + claim)["verdicts"]["o"] == verdict
