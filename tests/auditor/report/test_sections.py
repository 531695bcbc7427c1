"""What the shared sections of a chapter show."""

import csv
import io

import numpy as np
import pytest
import sympy as sp
from matplotlib.mathtext import MathTextParser
from models import DATA, PAPERS, toml
from sympy.printing.latex import greek_letters_set

import epiaudit as ea
from epiaudit.endemic.continuation import continuation
from epiaudit.report import notebook, plots
from epiaudit.report.sections.r0 import eigenvalue_equation, general_rank, generation_matrix


class Page:
    def __init__(self):
        self.text, self.files = "", {}

    def display(self, data, raw, metadata):
        self.text += data.get("text/markdown", "")
        if "file" in (record := metadata.get("epiaudit", {})):
            self.files[record["file"]] = list(csv.DictReader(io.StringIO(record["text"])))


@pytest.fixture
def page(monkeypatch):
    page = Page()
    monkeypatch.setattr(notebook, "display", page.display)
    return page


@pytest.mark.parametrize("name", [*PAPERS, "chitnis_2008"])
def test_the_shown_matrix_and_its_equation_give_each_branch(name):
    paper = ea.load_paper(DATA / f"{name}.toml")
    for branch in ea.next_generation(paper.model).branches:
        point = branch.dfe.at(paper.values)
        K, pieces = generation_matrix(branch.F, branch.V, paper.meanings)
        f, v = branch.matrices(point)
        numbers = ea.evaluate(K.xreplace(pieces), point)
        assert numbers == pytest.approx(f @ np.linalg.inv(v), rel=1e-9, abs=1e-14)
        entries = {f"K_{i + 1},{j + 1}": x for (i, j), x in np.ndenumerate(numbers)}
        coefficients = eigenvalue_equation(K, general_rank(branch.F)).all_coeffs()
        roots = np.roots(ea.evaluate(sp.Matrix(coefficients), entries).ravel())
        assert roots.real.max() == pytest.approx(branch.value(paper.values))


def test_a_long_chain_shows_the_reduced_matrix(page, load):
    stages = [f"I{k}" for k in range(8)]
    chain = "; ".join(f"I{k} = g*I{k - 1} - g*I{k}" for k in range(1, 8))
    equations = f"S = 1 - b*S*I7 - S; I0 = b*S*I7 - g*I0; {chain}"
    ea.show_r0(load(toml(" ".join(stages), equations, "b = 6; g = 2")))
    assert "the other rows of $FV^{-1}$ are zero" in page.text
    assert "Its largest eigenvalue is 3." in page.text


def test_the_indices_of_a_square_are_doubled_and_say_so(page):
    paper = ea.load_paper(DATA / "malaria_dengue_typhoid_13.toml")
    ea.show_indices(paper, squared=["malaria"])
    rows = {row["Parameter"]: row for row in page.files["sensitivity.csv"]}
    assert (rows["b_m"]["malaria (squared)"], rows["b_d"]["dengue"]) == ("2", "1")
    assert "For malaria we follow the paper" in page.text
    with pytest.raises(ea.PaperError, match="did you mean 'malaria'"):
        ea.show_indices(paper, squared=["malria"])


def test_a_parameter_of_a_branch_that_is_never_the_largest_has_no_effect(page):
    ea.show_prcc(ea.load_paper(DATA / "malaria_hbv_11.toml"))
    found = {row["Parameter"]: row["PRCC"] for row in page.files["prcc.csv"]}
    assert {p for p, shown in found.items() if shown == "no effect"} == {"beta_2", "d_2", "alpha_H", "t_2"}
    assert found["t_1"] == "within noise"
    assert float(found["b_m"]) > 0.9


@pytest.mark.parametrize("low, high", [(1100, 1900), (1100, 7000), (0.3, 8), (2, 150), (1e-9, 1e4), (5, 5)])
def test_a_logarithmic_axis_has_ticks_whatever_its_range(monkeypatch, low, high):
    figures = []
    monkeypatch.setattr(plots, "show_figure", lambda name, figure, *_: figures.append(figure))
    ea.lines("x", "", [ea.Panel("y", {"": (np.arange(9.0), np.geomspace(low, high, 9))}, "t", log=True)])
    (ax,) = figures[0].axes
    bottom, top = ax.get_ylim()
    assert 2 <= sum(bottom <= tick <= top for tick in ax.get_yticks()) <= 7


def test_whatever_a_parameter_is_called_its_label_can_be_drawn():
    names = [*greek_letters_set, "Lambda", "Omicron", "a_b_c", "k_I_M", "x__2", "I_star", "beta_hat", "vartheta", "ξ_é"]
    labels = [plots.typeset(sp.Symbol(name) / (1 - sp.Symbol("p_1"))) for name in names]
    assert sum(label.startswith("$") for label in labels) >= len(names) - 2
    for label in labels:
        MathTextParser("path").parse(label)


def test_a_backward_bifurcation_is_shown_with_its_cause_and_its_collapse(page):
    paper = ea.load_paper(DATA / "malaria_hbv_11.toml")
    start = ea.bifurcation(paper.model, paper.values, "b_m", "malaria")
    ea.show_bifurcations(paper, [start])
    assert "are collapses" in page.text
    assert "passes 0.00109, a rate that kills 2.8%" in page.text
    for d_1, backward in ((0.00105, False), (0.00113, True)):  # by the states themselves, not by the coefficient
        near = ea.bifurcation(paper.model, paper.values | {"d_1": d_1}, "b_m", "malaria")
        first, _ = continuation(near, 1.01)[0]
        assert (first < near.values["b_m"]) == backward
