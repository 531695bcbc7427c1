"""The checks that still word their own findings."""

import re
from collections.abc import Callable

from epiaudit.checks.result import Result
from epiaudit.paper.contents import Paper
from epiaudit.report.findings import Finding, Worded


def control_check_for(paper: Paper, key: str) -> Callable[[Paper], Finding] | None:
    from epiaudit.checks.optimality import control_check

    found = re.fullmatch(r"(adjoint|control)-(\d+)|controlled-balance", key)
    return control_check(paper, found[1], int(found[2] or 0)) if found else None


def optimality(paper: Paper, key: str) -> Result:
    check = control_check_for(paper, key)
    assert check
    return Worded.of(check(paper))
