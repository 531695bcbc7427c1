import re

import pytest
from models import BASE, DATA, PAPERS, ROOT, SIR, STARTER, toml

from epiaudit import PaperError, load_paper
from epiaudit.checks.compare import find_witness
from epiaudit.cli import main
from epiaudit.core.expressions import parse
from epiaudit.paper.document import read_document

R0 = 0.5 * 0.2 / (0.21 * 0.11)
PASTED = STARTER.replace("lambda*S - mu*S", "lambda·S – mu×S")
GREEK = re.sub(r"\b(beta|mu)\b", lambda m: {"beta": "β", "mu": "μ"}[m[0]], STARTER)


@pytest.mark.parametrize(
    "content",
    [
        PASTED.encode("utf-8-sig"),
        PASTED.encode("utf-16"),
        PASTED.encode("utf-16-be"),
        PASTED.encode("cp1252"),
        PASTED.replace("\n", "\r\n"),
        PASTED.replace("\n", "\r"),
        GREEK,
        GREEK.replace("μ*R", "µ*R"),
        STARTER.replace(" = ", "\xa0= ").replace("-0.909", "−0.909"),
        STARTER.replace('"beta*I/N"', "“beta*I/N”"),
        STARTER.replace("gamma = 0.1", 'gamma = "1.0 × 10^-1"'),
    ],
    ids=range(11),
)
def test_files_as_people_save_them(check, content):
    result = check(content)
    assert result["r0"] == pytest.approx(R0)
    assert list(result["verdicts"].values()) == ["reproduced"] * 7


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"beta*I/N"', '"beta I/N"', "definitions.lambda: no operator between 'beta' and 'I'"),
        ('"beta*I/N"', '"beta (1 - gamma)*I/N"', "no operator between 'beta' and '('"),
        ('"beta*I/N"', '"Beta*I/N"', "did you mean 'beta'? Letter case matters"),
        ('"beta*I/N"', '"betta*I/N"', "unknown name 'betta'; did you mean 'beta'?"),
        ('"beta*I/N"', "\"__import__('os')\"", "definitions.lambda: unknown name"),
        ("gamma = 0.1", "gamma = 0,1", "decimal comma"),
        ("gamma = 0.1", 'gamma = "0,1"', "parameters.gamma: the comma"),
        ("gamma = 0.1", "gamma = 1/10", "in double quotes"),
        ("gamma = 0.1", 'gamma = "0.3–0.1"', "looks like a range"),
        ("gamma = 0.1", 'gamma = "2*sigma"', "belongs in [definitions]"),
        ('"beta*I/N"', '"beta*I(t)/N"', "write I, without (t)"),
        ('"beta*I/N"', '"\\beta*I/N"', "looks like TeX"),
        ("gamma = 0.1", "gamma = nan", "parameters.gamma: must be a finite number"),
        ("gamma = 0.1", "gamma = -0.1", "parameters.gamma: cannot be negative"),
        ("gamma = 0.1", "gamma = true", "parameters.gamma: expected a number"),
        ("gamma = 0.1", "gamma =", "the value is missing"),
        ("gamma = 0.1", 'gamma = { source = "x" }', "parameters.gamma.value: missing"),
        ("gamma = 0.1", "gamma = { vaule = 1 }", "did you mean 'value'?"),
        ("gamma = 0.1", "gamma = 0.1\nS = 1", "parameters.S: this name is declared twice"),
        ("[initial]", "[intial]", "unknown table 'intial'; did you mean 'initial'?"),
        ("R = 0\n", "", "initial.R: missing"),
        ("E + I + R", "E + I + R + lambda", "circular definitions"),
        ('["E", "I"]', '["E", "J"]', "model.infected: unknown compartment 'J'"),
        ("sigma*E - (gamma + mu)*I", "sigma*E", "V is singular"),
        ("sigma*E - (gamma + mu)*I", "sigma*E + mu*R - (gamma + mu)*I", "add it to model.infected"),
        ("Lambda - lambda*S - mu*S", "-lambda*S", "Declare it in a [dfe] table"),
        ("Lambda - lambda*S - mu*S", "mu*N - lambda*S - mu*S", "Declare it in a [dfe] table"),
        ("[paper]", "format = 2\n[paper]", "upgrade epiaudit"),
        ("[paper]", "#" * 1_000_001 + "\n[paper]", "larger than the limit"),
        ("[paper]", "x = " + "[" * 5000 + "\n[paper]", "nested too deeply"),
    ],
    ids=lambda value: value[:25],
)
def test_bad_input_exits_2_with_file_key_and_cause(write, capsys, old, new, message):
    assert old in STARTER
    path = write(STARTER.replace(old, new))
    assert main(["check", str(path)]) == 2
    out, err = capsys.readouterr()
    assert (out, str(path) in err, message in err) == ("", True, True), err


def test_definitions_cannot_blow_up(load):
    definitions = {"d0": "b + g"} | {f"d{k + 1}": f"d{k}/(1 + d{k})" for k in range(60)}
    with pytest.raises(PaperError, match=r"definitions.d\d+: .* the limit of"):
        load(toml("I", SIR, BASE, definitions=definitions))


def test_values_for_a_rerun(load):
    paper = load(STARTER, values={"mu": "1e-5", "Lambda": 2, "I": 3, "horizon": 7.5})
    assert (paper.values["mu"], paper.initial["I"], paper.horizon, paper.assumed) == (1e-5, 3, 7.5, {})


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"elll": 1}, "did you mean 'ell'"),
        ({"mu": -1}, "mu: cannot be negative"),
        ({"mu": float("nan")}, "mu: must be a finite"),
        ({"mu": "false"}, "mu: unknown name"),
        ({"mu": None}, "mu: missing"),
        ({"ell": 2}, "ell: a fraction cannot exceed 1"),
        ({"horizon": 0}, "horizon: must be above zero"),
    ],
)
def test_impossible_values_for_a_rerun(values, message):
    with pytest.raises(PaperError, match=message):
        load_paper(DATA / "hiv_malaria_14.toml", values=values)


SETTLED = {"hiv_malaria_14": ["co-infection-weight", "e-m-treatment", "malaria-recovery"]}


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests/book/transcriptions").glob("*.toml")), ids=lambda path: path.stem
)
def test_the_blind_transcription_differs_only_by_recorded_readings(path):
    paper, second = load_paper(DATA / path.name), read_document(path)
    readings = read_document(paper.path)["readings"]
    ours = {x.name: f for x, f in {**paper.model.definitions, **paper.model.equations}.items()}
    theirs = second["definitions"] | second["equations"]
    names = {s.name: s for expr in ours.values() for s in expr.free_symbols}

    def differing():
        return {name for name in ours if find_witness(paper, parse(theirs[name], names), ours[name])}

    assert bool(differing()) == (path.stem in SETTLED)
    for reading in SETTLED.get(path.stem, []):
        patch = readings[reading].get("definitions", {}) | readings[reading].get("equations", {})
        ours |= {name: parse(text, names) for name, text in patch.items()}
    # The prose on T_M describes another compartment; the reading "malaria-recovery" says so.
    assert differing() == ({"T_M"} if path.stem in SETTLED else set())


@pytest.mark.parametrize("name", PAPERS)
def test_every_assumed_value_lies_in_a_range(name):
    assumed = load_paper(DATA / f"{name}.toml").assumed
    assert assumed
    assert all(q.range[0] <= q.value <= q.range[1] for q in assumed.values())
