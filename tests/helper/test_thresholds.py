"""Thresholds, against a model that can be solved by hand: R0 = sqrt((1 - p)*a*b/((g + t)*m))."""

import pytest
import sympy as sp
from sweep import shell_for_one_notebook

import epibook as eb
from epibook.thresholds import growth_on_both_sides

a, b, g, m, p, t = sp.symbols("a b g m p t")
R = sp.sqrt((1 - p) * a * b / ((g + t) * m))
J = sp.Matrix([[-g - t, (1 - p) * a], [b, -m]])
VALUES = eb.Values({"a": 2, "b": 0.5, "g": 0.5, "m": 0.5, "p": 0, "t": 0, "other": 1}, {}, 1, fractions=["p", "b"])


@pytest.mark.parametrize("name, level", [("a", 0.5), ("b", 0.125), ("m", 2), ("p", 0.75), ("t", 1.5)])
def test_a_threshold_is_where_the_growth_rate_changes_its_sign(name, level):
    assert eb.threshold(R, name, VALUES) == pytest.approx(level)
    below, above = growth_on_both_sides(J, name, level, VALUES)
    assert (below < 0 < above) if name in "ab" else (above < 0 < below)


@pytest.mark.parametrize("name, changes", [("other", {}), ("t", {"a": 0.1}), ("b", {"a": 0.1}), ("m", {"a": 0})])
def test_there_is_none_below_0_or_for_a_fraction_above_1(name, changes):
    assert eb.threshold(R, name, VALUES.changed(**changes)) is None


def test_of_two_the_nearest_is_taken():
    hump = 5 * a / (4 + a**2)  # it is 1 at 1 and at 4
    assert [eb.threshold(hump, "a", VALUES.changed(a=level)) for level in (2, 3)] == [1, 4]


def test_a_wrong_formula_is_not_confirmed_and_one_out_of_reach_is_refused():
    with pytest.raises(ValueError, match="no growth rate changes its sign"):
        eb.show_thresholds({"flu": 1.01 * R}, J, "a", VALUES)
    with pytest.raises(ValueError, match="no ratio of polynomials"):
        eb.threshold(sp.exp(-a) * R, "a", VALUES)


def test_the_file_has_every_pair():
    with shell_for_one_notebook() as shell:
        eb.show_thresholds({"flu": R}, J, "t other", VALUES)
        eb.show_dependence({"flu": R, "cold": t}, "a t other", VALUES)
        text = "disease,parameter,listed,threshold\nflu,t,0,1.5\nflu,other,1,\n"
        assert shell.display_pub.records() == [{"file": "thresholds.csv", "text": text}]
        page = shell.display_pub.text()
    assert "none: it stays above 1" in page and "| flu | yes: +0.5% for each 1% |" in page and "| none | no |" in page
