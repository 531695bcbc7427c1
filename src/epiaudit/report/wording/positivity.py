"""Whether a compartment can turn negative."""

from epiaudit.checks.positivity import Positivity
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths, number, settings
from epiaudit.report.wording import Words

TITLE = "Positivity"


def words(result: Positivity, paper: Paper, key: str) -> Words:
    leak = result.leak
    if result.holds or leak is None:
        return Words("No compartment loses members while it is empty.", TITLE, evidence=_remarks(result))
    x = maths(leak.compartment)
    place = f"With {settings(leak.state)} and the rest empty" if leak.state else "With every compartment empty"
    evidence = (f"{place}, {x} changes at the rate {number(leak.rate)}.",)
    return Words(f"{x} keeps losing members when it is empty, so it can turn negative.", TITLE, evidence=evidence)


def _remarks(result: Positivity) -> tuple[str, ...]:
    if not result.searched:
        return ()
    searched = (
        f"For {listing(map(maths, result.searched))} this is a search of states within the disease-free population, "
        "at the listed values, not a proof."
    )
    if result.leak is None:
        return (searched,)
    switched_on = listing(map(maths, result.leak.changed))
    return searched, f"With {switched_on} above zero, {maths(result.leak.compartment)} can turn negative."
