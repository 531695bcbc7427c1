"""What the helper shows and records."""

import json

import numpy as np
import pytest
import sympy as sp
from sweep import shell_for_one_notebook

import epibook as eb
from epibook.display import maths, shown

S, I, a, b, mu = sp.symbols("S I a b mu")
TIMES = np.linspace(0, 1, 5)


@pytest.fixture
def page():
    with shell_for_one_notebook() as shell:
        yield shell.display_pub


@pytest.mark.parametrize(
    "formula, expected",
    [
        (-mu * I + S * I * b, r"$b I S$ ${}- \mu I$"),
        (-(a + b) * I, r"$- \left(a + b\right) I$"),
        (-a * (-b - mu), r"$a \left(b + \mu\right)$"),
        (-(a - b) / (mu * S), r"$\frac{b - a}{\mu S}$"),
        (-a * (1 - b) / 2, r"$- \frac{a \left(1 - b\right)}{2}$"),
        (sp.sqrt(a / (b + mu)), r"$\sqrt{\frac{a}{b + \mu}}$"),
        (a * (b + mu) ** 2, r"$\left(b + \mu\right)^{2} a$"),
    ],
)
def test_a_formula_is_written_as_a_modeller_would(formula, expected):
    assert maths(formula) == expected


def test_numbers_have_three_digits():
    numbers = [78326.1, -0.012345, 4.527e-6, 2.061e9, -0.0, np.nan, np.int64(7)]
    expected = ["78,300", "−0.0123", r"$4.53 \times 10^{-6}$", r"$2.06 \times 10^{9}$", "0", "(no result)", "7"]
    assert list(map(shown, numbers)) == expected


def run(height, stopped=""):
    return eb.Run(TIMES, {"I": height * (1 + TIMES)}, stopped)


@pytest.mark.parametrize(
    "last, claimed, outcome",
    [
        (run(1.1), "rises", "holds at these values"),
        (run(1.1), "stays", "fails at these values"),
        (run(0.9), "falls", "holds at these values"),
        (run(1.001), "rises", "fails at these values"),  # a sign needs a tolerance
        (run(1.001), "stays", "holds at these values"),
        (run(1), "stays", "uncheckable"),
        (run(np.nan), "stays", "uncheckable"),
        (run(1.1, "It stopped."), "rises", "uncheckable"),
    ],
)
def test_the_flag_on_an_effect(page, last, claimed, outcome):
    chapter = eb.begin("paper")
    chapter.flag_effect("fig-4.1a", [run(1), last], "I", claimed, visible=0.01)
    assert chapter.flags == {"paper/fig-4.1a": outcome}
    assert 'href="#paper-fig-4-1a"' in page.text()


def test_a_flag_needs_a_verdict(page):
    with pytest.raises(ValueError, match="True is no verdict"):
        eb.begin("paper").flag("r0", True, "")


def test_a_figure_records_its_caption_and_what_it_plots(page):
    fig, (left, right) = eb.figure("Curve", "Bars", x="days", y="`I`")
    left.plot([0, 1, 2], [5, 6, np.nan], label="one")
    left.axhline(1)
    eb.bars(right, {"printed": {"mu": 2}, "derived": {"mu": -2}})
    eb.finish(fig, "fig-1", "What `I` does.")
    assert page.metadata[0]["image/png"]["alt"] == "What I does."
    rows = ["panel,quantity,curve,x,y", "a,I,one,0,5", "a,I,one,1,6", "b,I,printed,mu,2", "b,I,derived,mu,-2", ""]
    picture, numbers = page.records()
    assert numbers == {"file": "fig-1.csv", "text": "\n".join(rows)}
    assert picture["file"] == "fig-1.svg" and "<svg" in picture["text"]


def test_a_system_copies_as_one_block_of_tex(page):
    eb.show_model(eb.Model({a: b * I}, {S: -a * S, I: a * S}, [I], {I: a * S}), S=4)
    lines = [r"a &= b I \\", r"\frac{dS}{dt} &= - a S \tag{4} \\", r"\frac{dI}{dt} &= a S"]
    assert "\n".join(["```latex", r"\begin{align*}", *lines, r"\end{align*}", "```"]) in page.text()


def test_a_remark_shows_no_verdict_and_keeps_it_in_the_results(page):
    chapter = eb.begin("paper", remarks="total")
    chapter.flag("total", eb.verdict(False), "It does not add up.")
    assert "discrepant" not in page.text() and ">remark<" in page.text()
    assert chapter.flags == {"paper/total": "discrepant"}


def test_results_are_scraps_and_come_back_in_one_call(page, tmp_path):
    chapter = eb.begin("paper")
    chapter.flag("r0", eb.verdict(False), "")
    chapter.record(R0=1.5)
    scrap = {"name": "R0", "data": 1.5, "encoder": "json", "version": 1}
    assert {"application/scrapbook.scrap.json+json": scrap} in page.data
    path = tmp_path / "out.ipynb"
    path.write_text(json.dumps({"cells": [{}, {"outputs": [{"data": data} for data in page.data]}]}))
    assert eb.read_results(path) == {"R0": 1.5, "flags": {"paper/r0": "discrepant"}}
    path.write_text(json.dumps({"cells": []}))
    with pytest.raises(ValueError, match="holds no results"):
        eb.read_results(path)
