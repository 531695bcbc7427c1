import csv
import io

import pytest
from bs4 import BeautifulSoup
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from models import DATA

from epiaudit import load_paper
from epiaudit.core.expressions import parse
from epiaudit.populations.arrows import arrows
from epiaudit.report.markup import rich, to_csv
from epiaudit.report.maths import FRACTION_WIDTH, pieces, tex, width


@pytest.mark.parametrize(
    "text",
    [
        "<b>x</b>",
        "[a](b) ![c](d)",
        "*a* __b__",
        "# heading",
        "$x$ \\(y\\)",
        "{include}`a b`",
        "```{raw} html",
        "a | b",
        "&amp;",
        "1. one",
        "- item",
    ],
)
def test_text_stays_text(text):
    page = BeautifulSoup(MarkdownIt("commonmark").use(dollarmath_plugin).render(rich(text)), "html.parser")
    assert page.get_text().strip() == text.replace("`", "")
    assert {tag.name for tag in page.find_all()} <= {"p", "span"}
    assert not page.select(".math")


def test_a_csv_cell_is_never_a_formula():
    (_, row) = csv.reader(io.StringIO(to_csv(list("abcde"), [("=1+1", "@x", "-a", -1.5, 'say "x", y')])))
    assert row == ["'=1+1", "'@x", "'-a", "-1.5", 'say "x", y']


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-(gamma + mu)*I + beta*S*I/N", r"\frac{\beta I S}{N} - \left(\gamma + \mu\right) I"),
        ("a - (b - c)*X/2", r"a - \frac{\left(b - c\right) X}{2}"),
        ("-a/b^2", r"-\frac{a}{b^{2}}"),
        ("0.25*a", "0.25 a"),
        ("k_I_M", "k_{I_{M}}"),
    ],
)
def test_tex(text, expected):
    assert tex(parse(text)) == expected


def test_a_long_formula_is_cut_without_losing_a_sign_or_a_bracket():
    terms = " - ".join(f"a{k}*x" for k in range(9))
    found = pieces(parse(f"y - z*({terms})/(p*q)"))
    text = "".join(found)
    assert len(found) > 9
    assert (text.count("-"), text.count(r"\big("), text.count(r"\big)")) == (9, 2, 2)


def test_the_diagram_marks_the_one_transfer_that_does_not_match():
    found = arrows(load_paper(DATA / "hiv_malaria_14.toml").model)
    assert [(f.source.name, f.target.name) for f in found if not f.leaves] == [("E_M", "R_M")]


def test_a_fraction_just_at_the_limit_stays_whole_however_floats_are_summed():
    fraction = parse("(psi_h + sqrt(4*Lambda_h*mu_2h + (psi_h - mu_1h)^2) - mu_1h)/(2*mu_2h)")
    assert width(fraction) == FRACTION_WIDTH
    assert pieces(fraction) == [tex(fraction)]
