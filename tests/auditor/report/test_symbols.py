import re

import pytest
import sympy as sp
from sympy.printing.latex import modifier_dict

from epiaudit.report.maths import tex
from epiaudit.report.plots import Panel, lines, typeset
from epiaudit.report.rerun_values import flag_names

ENDINGS = [name for ending in modifier_dict for name in (f"Criti{ending}", f"k_lo{ending}", f"x{ending}2")]


@pytest.mark.parametrize("name", [*ENDINGS, "Beta", "Eta_1", "omicron", "_1_switch", "_", "lambda_", "a__2", "_star"])
def test_a_name_is_shown_whole(name):
    shown = tex(sp.Symbol(name))
    assert re.sub(r"\\mathrm|[\W_]", "", shown) == name.replace("_", "")
    assert not re.search(r"^_|\^|_\{\}", shown)
    assert typeset(sp.Symbol(name)) == f"${shown}$"


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("beta1", r"\beta_{1}"),
        ("betatilde_vh", r"\tilde{\beta}_{vh}"),
        ("S_star", "{S}^*"),
        ("k_I_M__2", "k_{I_{M}}^{(2)}"),
    ],
)
def test_the_usual_spellings(name, shown):
    assert tex(sp.Symbol(name)) == shown


@pytest.mark.parametrize("text", [r"$\beta \le 4$", "$5 or $6", "$", r"`a` \le $^", "`$\\le$`", "``", "`x_{`"])
def test_tex_in_a_figure_is_text(text, monkeypatch):
    drawn = []
    monkeypatch.setattr("epiaudit.report.plots.show_figure", lambda name, figure, *_: drawn.append(figure))
    curve = sp.matrix2numpy(sp.Matrix([[0, 1, 2], [1, 2, 3]]), float)
    lines("f", text, [Panel(text, {key: tuple(curve)}, text, title=text) for key in ("", text)])
    drawn[0].draw_without_rendering()
    assert drawn[0].axes[0].get_title("left")


def test_each_name_has_its_own_flag():
    assert flag_names(["lambda", "mu", "paper"]) == {"lambda": "lambda_", "mu": "mu", "paper": "paper_"}
    assert flag_names(["lambda", "lambda_"]) == {"lambda": "lambda__", "lambda_": "lambda_"}
