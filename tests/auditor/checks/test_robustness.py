"""An accusation holds at every value that the paper leaves out."""

import pytest
from models import BASE, DATA, SIR, STARTER, toml

from epiaudit import PaperError, audit, load_paper
from epiaudit.checks.examination import Check, examine
from epiaudit.checks.kinds import check_for
from epiaudit.checks.measured import measure_with
from epiaudit.report.audit import finding_for, finding_of, not_checked
from epiaudit.report.findings import tally
from epiaudit.report.text import number

CHOICES = "\n".join(f'{name} = {{ value = 0.5, assumed = "ours", range = [0, 1] }}' for name in "xyz")
ASSUMED = STARTER.replace("mu = 0.01 ", 'mu = { value = 0.01, assumed = "not given", range = [0.001, 0.05] } ')


@pytest.fixture
def judged(load):
    def judged(margin, claim=""):
        paper = load(f'{STARTER}\n[choices]\n{CHOICES}\n[claims.c]\nfinds = "It is {{m}}."\n{claim}')

        def measure(paper, claim):
            m = margin(*map(paper.choice, "xyz"))
            return {"margin": m, "m": m}

        return finding_of(examine(paper, Check("c", lambda p: measure_with(measure, p, "c"), about_values=True)))

    return judged


@pytest.mark.parametrize(
    "rescue",
    [
        lambda x, y, z: x - 0.9,  # one value
        lambda x, y, z: x - y + z - 1.99,  # a corner
        lambda x, y, z: 1e-4 - (x - 0.2) ** 2 - (y - 0.83) ** 2 - (z - 0.31) ** 2,  # four millionths of the inside
        lambda x, y, z: max(x + y - 1.5, 0) - 0.4,  # no value moves it alone
    ],
)
def test_one_plausible_value_makes_an_accusation_uncheckable(judged, rescue):
    finding = judged(rescue, 'conclusion = "That it works (abstract)."')
    assert (finding.verdict, finding.changes_conclusion, finding.witness) == ("uncheckable", False, None)
    assert rescue(**dict.fromkeys("xyz", 0.5) | finding.robustness.flips[0]) > 0
    assert "fails at our values, but holds if" in finding.computed


def test_an_accusation_that_survives_is_firm_and_names_its_conclusion(judged):
    finding = judged(lambda x, y, z: x - 1.01, 'conclusion = "That it works (abstract)."')
    assert (finding.verdict, finding.firm, finding.rests_on) == ("discrepant", True, ("x",))
    assert (finding.changes_conclusion, finding.conclusion) == (True, "That it works (abstract).")
    assert finding.robustness.holds == finding.robustness.draws >= 200
    assert not judged(lambda x, y, z: x - 1.01).changes_conclusion


@pytest.mark.parametrize(("limit", "flips"), [(2.0, ()), (0.9, ({"x": 1.0},))])
def test_a_rough_solve_that_misjudges_our_own_values_reverses_nothing_by_itself(load, limit, flips):
    paper = load(
        f'{STARTER}\n[choices]\nx = {{ value = 0, assumed = "ours", range = [0, 1] }}\n[claims.c]\nfinds = "So."'
    )

    def measure(paper, claim):
        return {"margin": -1 - paper.choice("x") if paper.drawn else limit - paper.choice("x")}

    finding = finding_of(examine(paper, Check("c", lambda p: measure_with(measure, p, "c"), about_values=True), 5))
    assert finding.robustness.flips == flips


def test_a_match_stays_conditional_but_advice_must_hold_throughout(judged):
    figure, advice = (judged(lambda x, y, z: x - 0.2, claim) for claim in ("", "advice = true"))
    assert (figure.verdict, figure.firm, advice.verdict) == ("reproduced", False, "uncheckable")
    assert "the outcome changes at about 0.2" in advice.computed
    assert tally([figure, judged(lambda x, y, z: 1.0)]) == (
        "firm: 1 reproduced; depending on our values or readings: 1 reproduced"
    )


@pytest.mark.parametrize(("value", "verdict"), [("3.912345", "uncheckable"), ("5.1", "discrepant")])
def test_a_printed_number_is_not_accused_if_some_assumed_value_gives_it(check, value, verdict):
    assert check(ASSUMED.replace("4.33", value))["verdicts"]["r0-value"] == verdict


def test_the_corner_that_random_draws_missed_is_found():
    paper = load_paper(DATA / "hiv_malaria_7.toml", values={"visible_gap": 0.05})
    finding = finding_of(examine(paper, check_for(paper, "fig-6")))
    assert (finding.verdict, finding.robustness.flips[0]["Lambda_V"]) == ("reproduced", 3e7)


@pytest.mark.parametrize("visible", [1e-4, 0.01, 0.5])
def test_exactly_one_of_up_down_and_none_holds(load, visible):
    text = toml("I", SIR, BASE, initial="S = 20; I = 1; R = 0", simulation="horizon = 20")
    for direction in ("up", "down", "none"):
        text += f'[claims.{direction}]\neffect = {{ vary = "b", levels = [0.03, 0.031], watch = "I", direction = "{direction}" }}\n'  # noqa: E501
    paper = load(text, values={"visible_gap": visible})
    assert [key for key in paper.claims if finding_for(paper, key).holds] == ["up" if visible < 0.5 else "none"]


def test_an_error_repeats_another_only_while_that_one_stands(load):
    text = STARTER.replace("4.33", "0.87") + '[claims.r0-value]\nfollows = "r0"\n'
    found = [audit(load(t))[5] for t in (text.replace('r0 = "beta*sigma', 'r0 = "beta*sigma^2'), text)]
    assert [(f.verdict, f.follows_from) for f in found] == [("discrepant", "model/r0"), ("discrepant", "")]


def test_a_claim_is_tested_or_listed(check, load):
    text = STARTER + '[claims.endemic.formulas]\nS = "beta/gamma"\n[claims.advice]\nsays = "Wash your hands."\n'
    result = check(text)
    assert (result["verdicts"]["endemic"], list(result["unchecked"])) == ("discrepant", ["advice"])
    assert not_checked(load(STARTER)) == {}


@pytest.mark.parametrize("parameters", ["", '[parameters]\nL = "?"\nb = "?"\ng = "?"\nm = 0.1\n'])
@pytest.mark.parametrize(("r0", "verdict"), [("b*L/(m*(g + m))", "reproduced"), ("b/(g + m)", "discrepant")])
def test_a_file_without_values_gets_its_formulas_checked(check, parameters, r0, verdict):
    text = toml("I", SIR, {}, printed={"r0": r0, "r0_value": 2}).replace("[parameters]\n", parameters)
    result = check(text)
    assert (result["r0"], result["verdicts"]["r0"], result["verdicts"]["r0-value"]) == (None, verdict, "uncheckable")
    assert "no value for" in result["notes"][0]
    assert result.keys() == check(STARTER).keys()


@pytest.mark.parametrize(("b", "d"), [("fert", "mort"), ("mort", "fert"), ("q", "b"), ("mu", "Lambda")])
def test_a_population_without_values_lives_whatever_its_rates_are_called(check, b, d):
    equations = f"S = {b}*(S + I)*(1 - (S + I)/cap) - c*S*I - {d}*S; I = c*S*I - ({d} + v)*I"
    text = toml("I", equations, {}, printed={"r0": f"c*cap*(1 - {d}/{b})/({d} + v)"})
    assert check(text)["verdicts"]["r0"] == "reproduced"


def test_a_population_size_without_a_value_is_not_guessed(check, load):
    text = toml("I", "S = -b*S*I/N; I = b*S*I/N - g*I", {}, printed={"r0": "b/g"})
    with pytest.raises(PaperError, match="N has no value.*S = .N."):
        load(text + "[dfe]\nS = 1000\n")
    assert check(text + '[dfe]\nS = "N"\n')["verdicts"]["r0"] == "reproduced"


LEAKY = "S = L - b*S*I - m*S + (g - h)*I; I = b*S*I - (g + m)*I; R = h*I - m*R"


@pytest.mark.parametrize(
    ("key", "equations", "printed", "assumed", "verdict"),
    [
        ("endemic", SIR, "[printed.endemic]\nI = 11.27", "L", "uncheckable"),  # right at L = 7.3
        ("endemic", SIR, "[printed.endemic]\nS = 18.0", "L", "discrepant"),  # wrong at every L
        ("dfe", SIR, "[printed.dfe]\nS = 73.1", "L", "uncheckable"),
        ("dfe", SIR, "[printed.dfe]\nS = 731", "L", "discrepant"),  # past the range
        ("positivity", LEAKY, "", "h", "uncheckable"),
        ("positivity", LEAKY.replace("(g - h)", "(-g - h)"), "", "h", "discrepant"),
        ("balance", SIR.replace("R = g*I", "R = h*I"), "", "h", "uncheckable"),
        ("balance", SIR.replace("R = g*I", "R = 2*g*I"), "", "h", "discrepant"),
    ],
)
def test_no_general_check_accuses_because_of_an_assumed_value(check, key, equations, printed, assumed, verdict):
    text = toml("I", equations, f"{BASE}; h = 2") + printed
    assert check(text)["verdicts"][key] == "discrepant"
    ours = text.replace(f'{assumed} = "2"', f'{assumed} = {{ value = 2, assumed = "not given", range = [0.1, 10] }}')
    assert check(ours)["verdicts"][key] == verdict


def test_a_choice_needs_its_reason_and_range(load):
    with pytest.raises(PaperError, match="choices.cut: a choice needs"):
        load(STARTER + "[choices]\ncut = 0.5\n")


def test_the_last_digit_of_a_value_changes_nothing_that_is_shown(load):
    assert load(STARTER).changed({"gamma": 0.1 * (1 - 1e-15), "beta": 0.5001}) == {"beta": 0.5001}
    assert number(1e6 * (1 - 1e-15), 7) == number(1e6, 7) == "1,000,000"
