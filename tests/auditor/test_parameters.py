"""Which values count as a notebook's parameters, in a real IPython shell. See also book/test_reruns.py."""

import pytest
from IPython.core.interactiveshell import InteractiveShell
from sweep import shell_for_one_notebook
from traitlets.config import Config

from epiaudit.report.rerun_values import given_values

OPEN = "from epiaudit.report.rerun_values import given_values\nfound = given_values(globals())\npaper = 'set later'"


@pytest.fixture
def run(tmp_path):
    shell = InteractiveShell.instance(ipython_dir=str(tmp_path), config=Config(HistoryManager={"enabled": False}))
    shell.ex("from math import pi\ngamma = 0.5772\npaper = 'from a startup file'")

    def run(*cells):
        for cell in (*cells, OPEN):
            shell.run_cell(cell, store_history=True)
        return shell.user_ns["found"]

    yield run
    shell.restore_sys_module_state()
    InteractiveShell.clear_instance()


@pytest.mark.parametrize(
    "cells, expected",
    [
        ([], {}),
        (["gamma = ...\ndraws = 200"], {"draws": 200}),
        (["gamma = ...\ndraws = 200", "# Parameters\ngamma = 0.5772\ndraws = 2"], {"gamma": 0.5772, "draws": 2}),
        (["In = 500\nOut = 2\nlambda_ = '1/70'"], {"In": 500, "Out": 2, "lambda_": "1/70"}),
        (["ea = 3", "import epiaudit as ea"], {"ea": 3}),
        (
            ["mu = 1/4\na, b = 1, -2\nc: float = pi", "%pwd", "1 +"],
            {"mu": 0.25, "a": 1, "b": -2, "c": 3.141592653589793},
        ),
        (["PAPERMILL_OUTPUT_PATH = 'out.ipynb'"], {}),
    ],
)
def test_only_what_the_cells_set_counts(run, cells, expected):
    assert run(*cells) == expected


def test_a_live_notebook_follows_its_edited_parameters_and_nothing_else(run):
    assert run("tau = 0.3\nmu = 1") == {"tau": 0.3, "mu": 1}
    assert run("tau = 9\nlevel = 2\nprint(level)") == {"tau": 0.3, "mu": 1}
    assert run("tau = 0.4\nmu = ...", "import epiaudit as ea") == {"tau": 0.4}


OPEN_ALE = 'import epiaudit as ea\nfound = ea.open_chapter("hiv_malaria_7", globals()).paper.values["tau"]'
FORMULA = "beta_M = 0.05\nbeta_H = 2*beta_M\n"


@pytest.mark.parametrize(
    "cells",
    [
        [FORMULA + "tau = ...", OPEN_ALE, FORMULA + "tau = 0.3"],
        ["tau = 0.1", "%pwd", OPEN_ALE, "tau = 0.3", "%pwd"],
        ["tau = ...", OPEN_ALE, "tau = 0.3", "tau"],
        ["tau = 0.6\ntau /= 2"],
        ["tau = ...", OPEN_ALE, "if True:\n    tau = 0.3\nprint(tau)"],
        ["import numpy as np\ntau = np.float32(0.3)"],
        ["from fractions import Fraction\ntau = Fraction(3, 10)"],
        ["from decimal import Decimal\ntau = Decimal('0.3')"],
        ["import sympy\ntau = sympy.Rational(3, 10)"],
    ],
)
def test_a_page_of_the_auditors_uses_the_value_that_the_notebook_holds(cells):
    with shell_for_one_notebook() as shell:
        for cell in (*cells, OPEN_ALE):
            shell.run_cell(cell, store_history=True).raise_error()
        assert shell.user_ns["found"] == 0.3


def test_a_value_that_is_no_number_stops_such_a_page():
    with shell_for_one_notebook() as shell:
        shell.run_cell("import numpy as np\ntau = np.array([0.1, 0.3])", store_history=True)
        assert "tau is a value of the paper, but holds" in str(
            shell.run_cell(OPEN_ALE, store_history=True).error_in_exec
        )


def test_a_script_passes_its_plain_data():
    namespace = {"__name__": "__main__", "In": 500, "beta": ..., "helper": given_values}
    assert given_values(namespace) == {"In": 500}
    namespace["later"] = 1
    assert given_values(namespace) == {"In": 500}
