"""A claim is tested where the paper speaks of it, and nowhere else."""

import sys
from importlib import import_module
from types import SimpleNamespace

import pytest
from models import BASE, SIR, STARTER, toml

from epiaudit import PaperError, audit
from epiaudit.checks import kinds
from epiaudit.checks.examination import examine
from epiaudit.checks.result import Result
from epiaudit.paper.scope import scoped
from epiaudit.report.audit import finding_for, finding_of
from epiaudit.report.unused import unused_keys
from epiaudit.report.wording import Words

TWO = """
model = { infected = ["A", "B", "C"], diseases = { first = ["A", "C"], second = ["B", "C"] } }
definitions = { N = "S + A + B + C + RA + RB", fa = "ba*(A + C)/N", fb = "bb*(B + C)/N" }
parameters = { N0 = 1000, m = 0.02, ba = 0.5, bb = 0.15, ga = 0.2, gb = 0.3, w = 0.1 }
[equations]
S = "m*N0 - (fa + fb + m)*S + w*RB"
A = "fa*S - fb*A - (ga + m)*A"
B = "fb*S - fa*B - (gb + m)*B"
C = "fb*A + fa*B - m*C"
RA = "ga*A - m*RA"
RB = "gb*B - (w + m)*RB"
"""
DEATHS = SIR.replace("(g + m)*I", "(g + m + d)*I")


def verdict(paper, key="c"):
    return finding_for(paper, key).verdict


def test_branches_leave_out_the_other_disease_and_its_recovered(load):
    paper = scoped(load(TWO + '[claims.c]\nbranches = ["first"]'), "c")
    assert [x.name for x in paper.model.states] == ["S", "A", "RA"]
    assert str(paper.meanings["N"]) == "A + RA + S"


def test_immune_cells_that_can_grow_stay_in_the_sub_model(load):
    text = TWO.replace('RA = "ga*A - m*RA"', 'RA = "ga*A*RA - m*RA"') + '[claims.c]\nbranches = ["first"]'
    assert "RA" in map(str, scoped(load(text), "c").model.states)


@pytest.mark.parametrize(("branches", "expected"), [('["first"]', "reproduced"), ("[]", "discrepant")])
def test_the_files_r0_may_be_that_of_a_sub_model(load, branches, expected):
    finding = finding_for(load(TWO + f'[printed]\nr0 = "ba/(ga + m)"\n[claims.r0]\nbranches = {branches}'), "r0")
    assert finding.verdict == expected
    assert ("This is for the model with first alone." in finding.evidence) == finding.holds


@pytest.mark.parametrize(
    ("value", "expected"), [("2.27", "reproduced"), ("3.27", "discrepant"), ("5.165", "convention")]
)
@pytest.mark.parametrize("formula", ["", 'formulas.R = "ba/(ga + m)"'])
def test_the_number_of_a_sub_model_is_read(load, formula, value, expected):
    assert verdict(load(TWO + f'[claims.c]\nbranches = ["first"]\nnumbers.R = {value}\n{formula}')) == expected


@pytest.mark.parametrize(
    ("d", "scope", "formula", "expected"),
    [
        (0.2, "", "b*L/(m*(g + m))", "discrepant"),
        (0.2, "fixed = { d = 0 }", "b*L/(m*(g + m))", "reproduced"),
        (0.2, 'given = ["d = 0"]', "b*L/(m*(g + m))", "reproduced"),
        (0.2, 'fixed = { d = "m" }', "b*L/(m*(g + 2*m))", "reproduced"),
        (0.2, 'fixed = { d = "m", g = "d" }', "b*L/(3*m^2)", "reproduced"),
        (0.2, 'given = ["d > g"]', "b*L/(m*(m + max(d, g) + g))", "reproduced"),
        (0.2, 'given = ["d < g"]', "b*L/(m*(m + max(d, g) + g))", "discrepant"),
        (0, "", "b*L/(m*(g + m))", "reproduced"),  # a listed zero stays zero
        (0, "", "b*L/(m*(g + m + 2*d))", "discrepant"),  # unless the formula names it
        (0, 'given = ["d > 0"]', "b*L/(m*(g + m))", "discrepant"),  # or a condition does
    ],
)
def test_a_formula_is_judged_within_its_scope(load, d, scope, formula, expected):
    claim = f'[claims.c]\nkind = "r0"\nformulas.R = "{formula}"\n{scope}'
    assert verdict(load(toml("I", DEATHS, f"{BASE}; d = {d}") + claim)) == expected


def test_a_theorem_for_one_disease_is_not_judged_by_the_number_of_another(load):
    text = TWO + '[printed]\nr0 = "ba/(ga + m)"\n[claims.c]\nkind = "local-stability"\nbranches = ["second"]'
    assert verdict(load(text)) == "reproduced"


def test_a_witness_lies_inside_the_scope(load):
    claim = (
        '[claims.c]\nkind = "r0"\nformulas.R = "b*L/(m*(g + m))"\nfixed = { L = 7 }\ngiven = ["0 < 10*g < d", "R0 > 1"]'
    )
    finding = finding_for(load(toml("I", DEATHS, f"{BASE}; d = 0.2") + claim), "c")
    w = finding.witness
    assert (w["L"], 10 * w["g"] < w["d"], w["derived"] > 1) == (7, True, True)
    assert finding.scope == {"fixed": {"L": "7"}, "given": ["0 < 10*g < d", "R0 > 1"]}


def test_a_number_is_not_judged_at_values_that_its_claim_excludes(load):
    assert verdict(load(STARTER + '[claims.r0-value]\ngiven = ["beta > 1"]'), "r0-value") == "uncheckable"


def test_no_search_moves_a_fixed_value_even_if_we_assumed_it(load):
    text = toml("I", SIR, BASE).replace('L = "2"', 'L = { value = 2, assumed = "not given", range = [1, 9] }')
    text += "[printed]\nr0_value = 3.0\n[claims.r0-value]\n"
    verdicts = [audit(load(text + scope))[-1].verdict for scope in ("", "fixed = { L = 2 }", "fixed = { L = 5 }")]
    assert verdicts == ["uncheckable", "discrepant", "reproduced"]


@pytest.mark.parametrize(
    ("scope", "message"),
    [
        ('given = ["beta > gamma", "gamma > beta"]', "no values that satisfy"),
        ('given = ["beta > 1"]\nfixed = { beta = 0.5 }', "no values that satisfy"),
        ('given = ["beta < 0"]', "no values that satisfy"),
        ('given = ["betta > 1"]', "unknown name 'betta'"),
        ('given = ["beta"]', "expected a condition"),
        ('given = "beta > 1"', "expected a list"),
        ("fixed = { betta = 1 }", "unknown parameter 'betta'"),
        ('fixed = { beta = "I" }', "formula in the other parameters"),
        ("fixed = { beta = -1 }", "cannot be negative"),
        ('fixed = { beta = "gamma", gamma = "beta" }', "in terms of each other"),
        ('branches = ["flu"]', "unknown disease 'flu'"),
        ('kind = "r-zero"', "unknown kind 'r-zero'"),
        ('kind = "prcc"', "needs numbers"),
    ],
)
def test_a_scope_that_cannot_be_met_is_an_error(load, scope, message):
    with pytest.raises(PaperError, match=f"claims.r0.*{message}"):
        audit(load(f"{STARTER}[claims.r0]\n{scope}"))


def test_a_key_that_the_check_does_not_read_is_reported(load):
    paper = load(STARTER + '[claims.r0]\nsamples = 500\nformulas.X = "beta"\nadvice = true\nsays = "So."')
    assert list(unused_keys(paper, [])) == ["claims.r0.samples", "claims.r0.formulas", "claims.r0.advice"]


def test_a_new_kind_is_two_functions_and_one_row(load, monkeypatch):
    def measure(paper, key):
        return Result(verdict="reproduced" if paper.values["gamma"] > 1 else "unproven")

    monkeypatch.setitem(sys.modules, "epiaudit.checks.fast", SimpleNamespace(measure=measure))
    wording = SimpleNamespace(words=lambda result, paper, key: Words(f"The claim is {result.verdict}."))
    monkeypatch.setitem(sys.modules, "epiaudit.report.wording.quick", wording)
    monkeypatch.setitem(kinds.BY_NAME, "fast", kinds.Kind("fast", "fast", "quick"))
    paper = load(STARTER + '[claims.c]\nkind = "fast"\nfixed = { gamma = 2 }')
    finding = finding_of(examine(paper, kinds.check_for(paper, "c")))
    assert (finding.computed, finding.evidence) == ("The claim is reproduced.", ("This is with `gamma = 2`.",))


@pytest.mark.parametrize("kind", kinds.KINDS, ids=lambda kind: kind.name)
def test_the_table_of_kinds_names_files_that_exist(kind):
    assert callable(import_module(f"epiaudit.checks.{kind.module}").measure)
    assert callable(import_module(f"epiaudit.report.wording.{kind.wording}").words)
