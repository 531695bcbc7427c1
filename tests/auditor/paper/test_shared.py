"""Papers that differ only in what they claim share their solves."""

import pytest
from models import BASE, SIR, toml

from epiaudit import SolverError, simulate
from epiaudit.paper.contents import shared


def test_a_failed_solve_is_not_repeated_and_keeps_the_run_so_far(load):
    start = "\n[initial]\nS = 10\nI = 1\nR = 1\n[simulation]\nhorizon = 50\n"
    paper, calls = load(toml("I", SIR.replace("- m*R", "+ R^2"), BASE) + start), []
    solve = shared(lambda paper: calls.append(paper) or simulate(paper))
    for _ in range(2):
        with pytest.raises(SolverError, match="R grows without limit") as failure:
            solve(paper)
        assert 0.5 < failure.value.partial.times[-1] <= 1  # R' >= R^2 from R = 1
        failure.value.partial = None
    assert len(calls) == 1
