"""Printed matrices."""

from epiaudit.checks.matrices import Matrices
from epiaudit.core.algebra import tidy
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths
from epiaudit.report.wording import Words
from epiaudit.report.wording.phrases import agreement


def words(result: Matrices, paper: Paper, key: str) -> Words:
    rows = []
    for (name, (row, column)), found in result.differences.items():
        label = f"{maths(name)}, row {maths(row)}, column {maths(column)}"
        rows.append((label, maths(tidy(found.printed)), maths(tidy(found.derived))))
    computed = agreement(result.compared, len(rows), "entry", "non-zero entries")
    unreadable = f"Left out, as unreadable in our copy: {result.unreadable}." if result.unreadable else ""
    flows = listing(f"from {maths(column)} to {maths(row)}" for row, column in result.moved)
    split = f"This counts the flow {flows} as new infection, in `F`." if flows else ""
    if result.verdict == "convention":
        return Words(f"{computed} {split}", evidence=(unreadable,))
    return Words(computed, evidence=(split, unreadable), comparison=tuple(rows))
