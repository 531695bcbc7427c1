"""What the controls do to the size of each population."""

import sympy as sp

from epiaudit.checks.controlled_balance import Change, ControlledBalance
from epiaudit.core.normal_form import abbreviated
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths
from epiaudit.report.wording import Words
from epiaudit.report.wording.balance import loose_end

TITLE = "Population balance under control"


def words(result: ControlledBalance, paper: Paper, key: str) -> Words:
    added = listing(_added(change, paper) for change in result.changes)
    ends = tuple(loose_end(paper, end) for change in result.changes for end in change.ends)
    if result.verdict == "discrepant":
        return Words(f"People are not conserved: the controls add {added}.", TITLE, evidence=ends)
    if ends:
        found = (
            "Under control, a transfer does not leave and arrive at one rate. The difference may be deaths, or a slip."
        )
        return Words(found, TITLE, evidence=(f"The controls add {added}.", *ends))
    if not added:
        return Words("The controls leave the rate of every total as it is.", TITLE)
    evidence = f"The controls add {added}. As without control, we read that as deaths, births or shedding."
    return Words("Under control, no transfer brings more members than it takes.", TITLE, evidence=(evidence,))


def _added(change: Change, paper: Paper) -> str:
    names = [name for name, members in paper.model.populations.items() if set(members) == set(change.members)]
    total = maths(names[0]) if names else maths(sp.Add(*change.members))
    return f"{maths(sp.factor(abbreviated(paper.model, change.rate)))} to the rate of change of {total}"
