"""verify.py by itself: what it derives, and that it refuses a certificate with any part spoilt."""

import ast
import copy
import json
import math
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import sympy as sp
from models import DATA, ROOT

from epiaudit import load_paper, verify
from epiaudit.core.expressions import parse
from epiaudit.paper.certificates import certificate, counterexample

SIR = {
    "equations": {"S": "L - b*S*I/N - m*S", "I": "b*S*I/N - (g + m)*I", "R": "g*I - m*R"},
    "definitions": {"N": "S + I + R"},
    "infected": ["I"],
    "parameters": {"L": "2", "b": "0.9", "g": "0.2", "m": "1/10", "p": "0.5"},
    "fractions": ["p"],
    "symbols": ["z"],
    "control": {
        "bounds": {"u": ["0", "0.5"]},
        "equations": {"I": "b*S*I/N - (g + m + u)*I"},
        "cost": "3*I + u^2",
        "terminal": "I",
        "costates": ["x", "y", "w"],
    },
}
TWO = {
    "equations": {"S": "m - a*S*A - b*S*B - m*S", "A": "a*S*A - 2*m*A", "B": "b*S*B - 4*m*B"},
    "infected": ["A", "B"],
    "diseases": {"first": ["A"], "second": ["B"]},
    "parameters": {"a": "3", "b": "20", "m": "1"},
}
HEALTHY = {"dfe": {"S": 20.001}, "new_infections": {"I": "b*S*I/N"}}
ENDEMIC = {"endemic": {"S": 6.667, "I": 4.444, "R": 8.889}}
STATE = {"state": {"S": 10, "I": 5, "R": 6}, "values": {"x": 1, "y": -2, "w": 3, "u": 0.25}}
FADING = {"state": {"I": 4}, "values": {"L": 0}, "plans": [{"times": [0, 1], "u": [0.5, 0]}]}


def certified(fact, model=SIR, **scope):
    return copy.deepcopy({"id": "x/y", "model": model, "scope": scope, "facts": [{"kind": "counterexample", **fact}]})


def refused(found):
    with pytest.raises(verify.Refused) as error:
        verify.verify(found)
    return str(error.value)


@pytest.mark.parametrize(
    ("quantity", "witness", "by_hand"),
    [
        ("dfe(S)", HEALTHY, "L/m"),
        ("R0()", HEALTHY, "b/(g + m)"),
        ("growth()", HEALTHY, "b - g - m"),
        ("F(I, I)", HEALTHY, "b"),
        ("V(I, I)", HEALTHY, "g + m"),
        ("K(I, I)", HEALTHY, "b/(g + m)"),
        ("decay()", HEALTHY, "g + m"),
        ("J(S, I)", HEALTHY, "-b"),
        ("characteristic(z)", HEALTHY | {"values": {"z": -3}}, "(m + z)^2*(b - g - m - z)"),
        ("index(R0(), g)", HEALTHY, "-g/(g + m)"),
        ("index(dfe(S), m)", HEALTHY, "-1"),
        ("setting(R0(), b, 3)", HEALTHY, "3/(g + m)"),
        ("endemic(I)", ENDEMIC, "L*(b - g - m)/(b*(g + m))"),
        ("value(I_star*log(I))", ENDEMIC | STATE, "40/9*log(5)"),
        ("rate(N)", STATE, "L - m*N"),
        ("rate(max(I, R/2)^2)", STATE, "2*I*(b*S*I/N - (g + m)*I)"),
        ("controlled_rate(N)", STATE, "L - m*N - u*I"),
        ("adjoint(R, 1)", STATE, "(y - x)*b*S*I/N^2 + m*w"),
        ("adjoint(R, 1)", STATE | {"frozen": ["N"]}, "m*w"),
        ("adjoint(I, -1) - adjoint(I, 1)", STATE, "6"),
        ("hamiltonian(1) - setting(hamiltonian(1), u, 0)", STATE, "u^2 - y*u*I"),
        ("clipped(u, 7)", STATE, "1/2"),
    ],
)
def test_a_quantity_differs_from_a_wrong_formula_and_not_from_the_right_one(quantity, witness, by_hand):
    fact = witness | {"claim": f"{quantity} = formula"}
    assert verify.verify(certified(fact | {"printed": {"formula": f"({by_hand})*1.000000001"}}))
    assert "holds at the witness" in refused(certified(fact | {"printed": {"formula": by_hand}}))


@pytest.mark.parametrize(
    ("quantity", "exact"),
    [
        ("after(I, 2)", 4 * math.exp(-0.6)),
        ("total(I, 2)", 4 * (1 - math.exp(-0.6)) / 0.3),
        ("after(I, 2, 1)", 4 * math.exp(-1.1)),
        ("objective(2, 1)", 0.25 + 15 * (1 - math.exp(-0.8)) + 40 * math.exp(-0.8) - 36 * math.exp(-1.1)),
        ("effect(I, g, 0, 0.1, 50)", -0.25),
    ],
)
def test_a_simulation_agrees_with_the_exact_solution(quantity, exact):
    for claim in (f"{quantity} > {exact + 1e-3}", f"{quantity} < {exact - 1e-3}"):
        assert verify.verify(certified(FADING | {"claim": claim}))
    for claim in (f"{quantity} > {exact}", f"{quantity} < {exact}", f"{quantity} = {exact}"):
        assert "may hold" in refused(certified(FADING | {"claim": claim}))


THRESHOLD = certified(
    HEALTHY | {"printed": {"f": "b/g"}, "values": {"b": 0.25}, "premises": ["f > 1"], "claim": "R0() >= 1"},
    fixed={"m": "0.1"},
    given=["b > g"],
)
RISES = certified(
    ENDEMIC | {"printed": {"f": "(I - I_star)^2"}, "state": {"S": 15, "I": 5}, "claim": "rate(f) <= 0"},
)
NUMBER = certified(HEALTHY | {"numbers": {"n": "3.1"}, "claim": "R0() = n"}, listed=True)
PLAN = certified(FADING | {"claim": "objective(2, 1) < 1"})
BRANCH = certified({"dfe": {"S": 1}, "claim": "growth() > 2"}, TWO, branches=["first"])
CLOSED = certified(
    {"endemic": {"S": 5, "I": 5}, "conserved": ["S + I"], "printed": {"f": "4"}, "claim": "endemic(I) = f"},
    {"equations": {"S": "5*I - S*I", "I": "S*I - 5*I"}, "infected": ["I"], "dfe": {"S": "10"}},
)
GONE = object()


@pytest.mark.parametrize(
    ("found", "place", "spoilt", "reason"),
    [
        (THRESHOLD, "facts.0.printed.f", "b/(g + m)", "does not hold"),
        (THRESHOLD, "facts.0.values.b", 0.9, "holds at the witness"),
        (THRESHOLD, "facts.0.values.b", 0.1, "outside the scope"),
        (THRESHOLD, "facts.0.values.m", 0.1001, "outside the scope"),
        (THRESHOLD, "facts.0.values.p", 1.5, "outside the scope"),
        (THRESHOLD, "facts.0.values.g", -0.01, "outside the scope"),
        (THRESHOLD, "facts.0.values.S", 1, "no parameter"),
        (THRESHOLD, "facts.0.values.b", "b", "circular"),
        (THRESHOLD, "facts.0.values.b", "0.25 + I", "formula in the parameters"),
        (THRESHOLD, "facts.0.printed.f", "9^9^9^9", "out of range"),
        (THRESHOLD, "model.constraints", ["1 - p - b - 2*g >= 0"], "outside the scope"),
        (THRESHOLD, "model.equations.I", "b*S*I/N - g*I", "holds at the witness"),
        (THRESHOLD, "model.equations.I", "b*S*I/N - g*I + 1e-60", "still changes"),
        (THRESHOLD, "model.equations.I", "__import__('os')", "cannot read"),
        (THRESHOLD, "model.equations", {}, "lacks 'equations'"),
        (THRESHOLD, "model.definitions.N", "N + 1", "circular"),
        (THRESHOLD, "model.definitions.b", "1", "twice"),
        (THRESHOLD, "model.parameters.g", "?", "no value to g"),
        (THRESHOLD, "model.infected", ["X"], "no compartment"),
        (THRESHOLD, "model.dfe", {"S": "10"}, "still changes"),
        (THRESHOLD, "facts.0.dfe.S", 10, "is none"),
        (THRESHOLD, "facts.0.dfe.I", 1, "holds infection"),
        (THRESHOLD, "facts.0.new_infections.I", "-b*S*I/N", "hypotheses"),
        (THRESHOLD, "facts.0.new_infections.I", "b*I/100 - g*I", "hypotheses"),
        (THRESHOLD, "facts.0.new_infections", GONE, "new_infections"),
        (THRESHOLD, "facts.0.premises", [], "takes no part"),
        (THRESHOLD, "facts.0.claim", "0 >= 1", "derives nothing"),
        (THRESHOLD, "facts.0.claim", "R0() - R0() >= 1", "derives nothing"),
        (THRESHOLD, "facts.0.claim", "R0()", "must compare"),
        (THRESHOLD, "facts.0.claim", "J(S) > 0", "wrong kind"),
        (THRESHOLD, "facts.0.claim", "rate(R0()) > 0", "cannot be differentiated"),
        (THRESHOLD, "facts.0.claim", GONE, "lacks 'claim'"),
        (THRESHOLD, "facts.0.printed", {"b": "2"}, "is taken"),
        (THRESHOLD, "facts.0.printed.f", "R0()", "no function"),
        (THRESHOLD, "facts.0.printed.f", "b/(g - 0.2)", "not finite"),
        (THRESHOLD, "facts.0.kind", "trust me", "kind"),
        (THRESHOLD, "facts.0.tolerance", 0, "unknown key"),
        (THRESHOLD, "facts.0.values", [], "type dict"),
        (THRESHOLD, "facts", [], "lacks 'facts'"),
        (THRESHOLD, "facts", [{}], "kind"),
        (RISES, "facts.0.printed.f", "(N - N_star)^2", "holds at the witness"),
        (RISES, "facts.0.printed.f", "max(I, 5)", "at a corner"),
        (RISES, "facts.0.state.R", -1, "outside the scope"),
        (RISES, "facts.0.state.S", 1, "holds at the witness"),
        (RISES, "facts.0.endemic.I", 4, "is none"),
        (RISES, "facts.0.endemic", {"S": 20}, "no infection"),
        (RISES, "facts.0.premises", ["N <= 10"], "does not hold"),
        (RISES, "facts.0.claim", "growth() + value(f) > 0", "still changes"),
        (NUMBER, "facts.0.numbers.n", "3.0", "rounding"),
        (NUMBER, "facts.0.numbers.n", "0.3×10¹", "rounding"),
        (NUMBER, "model.parameters.b", "0.917", "rounding"),
        (NUMBER, "model.parameters.b", "0.915", "rounding"),
        (NUMBER, "facts.0", HEALTHY | {"kind": "counterexample", "claim": "R0()*1.01 = 3.0"}, "rounding"),
        (NUMBER, "facts.0.claim", "R0() = n*1", "whole right side"),
        (NUMBER, "facts.0.values", {"b": 2}, "moves them"),
        (NUMBER, "scope.listed", False, "listed values"),
        (PLAN, "facts.0.plans.0.u", [0.6, 0], "leaves its bounds"),
        (PLAN, "facts.0.plans.0.times", [1, 1.5], "times must rise"),
        (PLAN, "facts.0.claim", "after(I, 200) > 0", "may hold"),
        (PLAN, "facts.0.values.u", 2, "outside the scope"),
        (PLAN, "model.control.cost", "-I", "holds at the witness"),
        (BRANCH, "scope.branches", [], "holds at the witness"),
        (BRANCH, "scope.branches", ["third"], "lacks"),
        (BRANCH, "facts.0.state", {"S": 1, "B": 1}, "outside the scope"),
        (BRANCH, "facts.0.endemic", {"S": 0.2, "B": 0.2}, "do not fix|outside the scope|is none"),
        (CLOSED, "facts.0.printed.f", "5", "holds at the witness"),
        (CLOSED, "facts.0.conserved", [], "do not fix"),
        (CLOSED, "facts.0.conserved", ["S + I^2/5"], "not conserved"),
    ],
)
def test_a_spoilt_certificate_is_refused(found, place, spoilt, reason):
    assert verify.verify(found)
    found = table = copy.deepcopy(found)
    *path, last = (int(key) if key.isdigit() else key for key in place.split("."))
    for key in path:
        table = table[key]
    if spoilt is GONE:
        del table[last]
    else:
        table[last] = spoilt
    assert re.search(reason, refused(found))


def test_the_empty_state_of_a_growing_population_is_not_its_disease_free_state():
    model = {"equations": {"S": "S*(1 - S) - 3*S*I", "I": "3*S*I - I"}, "infected": ["I"]}
    assert "unstable" in refused(certified({"claim": "J(I, I) > 0"}, model))


def test_a_parameter_may_have_a_name_like_a_star():
    model = SIR | {"parameters": SIR["parameters"] | {"S_star": "7"}}
    assert "holds at the witness" in refused(certified(HEALTHY | {"claim": "value(S_star) = 7"}, model))


def test_an_index_is_refused_where_two_branches_tie():
    fact = {"dfe": {"S": 1}, "values": {"b": 6}, "new_infections": {"A": "a*S*A", "B": "b*S*B"}}
    assert "corner" in refused(certified(fact | {"claim": "index(R0(), a) = 1"}, TWO))


@pytest.mark.parametrize(
    "text",
    [
        "−a·b² ÷ (c – 2)",
        "2 x 10^-3*a",
        "1.5×10⁻³",
        "a**-b^2",
        "-a^2",
        "a/b/c",
        "a - -b",
        "√(a)*[b + {c}]",
        "µ*μ",
        ".5e+01",
    ]
    + ["max(a, b, 2)*min(a, c)", "ln(a) + log(b)*exp(-c)", "cbrt(a)*abs(a - b)", "2^a", "a^0.12345", "a\u200b*\nb"],
)
def test_the_parser_reads_what_the_paper_file_does(text):
    point = {"a": 1.3, "b": 2.7, "c": 0.4, "μ": 5.0}
    theirs = parse(text).subs({sp.Symbol(name): value for name, value in point.items()})
    ours = verify.evaluator(verify.Parser(text, verify.symbol).read())(point)
    assert float(ours) == pytest.approx(float(theirs), rel=1e-14)


@pytest.mark.parametrize("path", sorted(DATA.glob("*_*.toml")), ids=lambda path: path.stem)
def test_it_derives_the_same_r0_as_the_helper(path):
    from epiaudit import next_generation

    paper = load_paper(path)
    r0 = next_generation(paper.model).value(paper.values)
    for claim in (f"R0() > {r0 * (1 + 1e-9)}", f"R0() < {r0 * (1 - 1e-9)}"):
        (fact,) = (found := certificate(paper, "x", [counterexample(claim)]))["facts"]
        if next_generation(paper.model).violations(paper.values):
            assert "hypotheses" in refused(found)
        else:
            assert verify.verify(found) and "values" not in fact


def test_it_imports_nothing_of_ours_and_runs_no_text():
    nodes = list(ast.walk(ast.parse(Path(verify.__file__).read_text(encoding="utf-8"))))
    imported = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    imported |= {"." * node.level + (node.module or "") for node in nodes if isinstance(node, ast.ImportFrom)}
    assert {name.split(".")[0] for name in imported} <= {*sys.stdlib_module_names, "sympy", "mpmath", "numpy", "scipy"}
    names = {getattr(node, "id", getattr(node, "attr", "")) for node in nodes}
    assert not names & {"eval", "exec", "__import__", "import_module", "sympify", "parse_expr", "lambdify"}


def test_the_manuals_example_runs_from_any_folder(tmp_path):
    page = (ROOT / "book/certificates.md").read_text(encoding="utf-8")
    example, shown = (re.search(rf"```{kind}\n(.*?)```", page, re.DOTALL)[1] for kind in ("json", "text"))
    (tmp_path / "right.json").write_text(example)
    (tmp_path / "mended.json").write_text(example.replace("beta/gamma", "beta/(gamma + mu)"))
    shutil.copy(verify.__file__, tmp_path)
    command = [sys.executable, "-I", "verify.py", "right.json", "mended.json"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (1, "")
    assert run.stdout.startswith(shown + "FAILED  sir/r0")


WHOLE = {"format": 1, "model": SIR, "verdicts": {"x/y": "discrepant"}, "certificates": [THRESHOLD]}


@pytest.mark.parametrize(
    ("content", "status", "said"),
    [
        (WHOLE, 0, "ok      x/y"),
        ([WHOLE, WHOLE | {"verdicts": {"x/z": "proved"}}], 1, "x/z: it is proved"),
        (WHOLE | {"verdicts": {"x/y": "proved"}}, 1, "takes a proof"),
        (json.dumps(WHOLE).replace('"f": ', '"f": "b/(g + m)", "f": '), 1, "a key twice"),
        (
            WHOLE | {"verdicts": {"x/y": "reproduced"}, "certificates": []},
            0,
            "no proof or other certificate: 1 reproduced",
        ),
        (WHOLE | {"certificates": []}, 1, "has no certificate"),
        (WHOLE | {"certificates": [{}]}, 1, "malformed: the certificate lacks 'id'"),
        (WHOLE | {"certificates": [3]}, 1, "must be an object"),
        (WHOLE | {"format": 2}, 1, "reads format 1"),
        ({}, 1, "malformed"),
        ([], 1, "malformed"),
        ("", 1, "cannot be read as JSON"),
    ],
)
def test_a_file_passes_only_whole(write, capsys, content, status, said):
    assert (
        verify.main([str(write(content if isinstance(content, str) else json.dumps(content), "file.json"))]) == status
    )
    assert said in capsys.readouterr().out
