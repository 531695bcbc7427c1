"""What a notebook does after a solve fails, in a real IPython shell. book/test_reruns.py does it with papermill."""

import pytest
from sweep import shell_for_one_notebook

from epiaudit import PaperError, SolverError

START = """
from epiaudit import PaperError, SolverError
from epiaudit.report.failures import FAILURES
FAILURES.reset(globals(), run_on={})
def solve(x):
    if x < 0:
        raise SolverError("the solver gave up")
    return x
"""


@pytest.fixture
def run():
    with shell_for_one_notebook() as shell:

        def run(cell, run_on=True):
            shell.run_cell(START.format(run_on))
            result = shell.run_cell(cell)
            failures = [record["failure"] for record in shell.display_pub.records()]
            return result, shell.user_ns, failures

        yield run


def test_only_what_needs_the_failed_step_is_left_out(run):
    result, names, failures = run("a = 1\na = solve(-1)\nb = a + 1\nc = b\nd = solve(4)\nd + 1")
    assert (result.success, result.result, failures) == (True, 5, ["the solver gave up"])
    assert not {"a", "b", "c"} & names.keys()


def test_a_loop_goes_on_and_what_it_fills_is_not_shown_incomplete(run):
    _, names, failures = run(
        "rows, costs, total, x = [], {}, 0, 'mine'\n"
        "for k in (1, -1, 2):\n  rows.append(solve(k))\n  costs[k] = solve(k)\n  last = solve(k)\n  total += solve(k)\n"
        "squares = [solve(x) for x in (1, -1)]"
    )
    assert (names["last"], names["x"], len(failures)) == (2, "mine", 5)
    assert not {"rows", "costs", "total", "squares"} & names.keys()


@pytest.mark.parametrize(
    "cell, run_on, error",
    [
        ("solve(-1)", False, SolverError),
        ("a = solve(-1)\nmisspelt", True, NameError),
        ("raise PaperError('impossible')", True, PaperError),
    ],
)
def test_other_errors_and_failures_at_the_listed_values_stop_the_run(run, cell, run_on, error):
    result, names, _ = run(f"{cell}\nlater = 1", run_on)
    assert isinstance(result.error_in_exec, error)
    assert "later" not in names
