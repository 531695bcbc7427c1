"""Equations that are printed a second time."""

from epiaudit.checks.compare import differing_terms
from epiaudit.checks.equations import Equations
from epiaudit.paper.contents import Paper
from epiaudit.report.text import maths
from epiaudit.report.wording import Words
from epiaudit.report.wording.phrases import agreement, describe_terms


def words(result: Equations, paper: Paper, key: str) -> Words:
    rows = []
    for found in result.differences:
        theirs, ours = differing_terms(found.printed, found.derived, paper.model)
        rows.append((f"terms that differ, for {maths(found.name)}", describe_terms(theirs), describe_terms(ours)))
    computed = agreement(len(paper.claims[key].formulas), len(rows), "equation", "equations")
    return Words(computed, comparison=tuple(rows))
