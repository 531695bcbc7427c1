"""A printed table of partial rank correlations."""

from epiaudit.checks.prcc import FEWEST_SAMPLES, OUR_SAMPLES, USUAL_SAMPLES, Correlations, Design
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths
from epiaudit.report.wording import Words

TITLE = "Partial rank correlations of R0"


def words(result: Correlations, paper: Paper, key: str) -> Words:
    printed, design = f"A table of {len(result.printed)} correlations.", result.design
    if result.unranged:
        return Words(f"It needs a range for {listing(map(maths, result.unranged))} to vary over.", TITLE, printed)
    if design is None:
        return Words("Most values in the ranges are impossible, or outside the claim's scope.", TITLE, printed)
    rows = tuple(
        (
            maths(name),
            str(entry),
            f"{round(design.correlations[name], 3) + 0.0:.3f}" + " (differs)" * (name in result.wrong),
        )
        for name, entry in result.printed.items()
    )
    evidence = (_sampling(design), _allowance(result, paper.claims[key].samples))
    return Words(_found(result, design), TITLE, printed, evidence, rows)


def _found(result: Correlations, design: Design) -> str:
    total = len(result.printed)
    if result.verdict == "reproduced":
        return f"All {total} correlations agree with the model, within sampling error."
    if result.verdict == "convention":
        return f"The correlations are right for a related quantity: {_quantity(design)}."
    differ = f"{total - len(result.wrong)} of {total} correlations agree with the model, within sampling error."
    if result.our_ranges:
        return f"{differ} But we assumed the range of {listing(map(maths, result.our_ranges))}, so that is no verdict."
    return differ


def _quantity(design: Design) -> str:
    known = {"R0": "`R_0`", "formula": "the printed formula", "convention": "`R_0` with the transfers counted in `F`"}
    return known.get(design.quantity, f"the {design.quantity} branch")


def _sampling(design: Design) -> str:
    spread = "evenly in the logarithm" if design.logarithmic else "evenly"
    names = listing(map(maths, design.ranges))
    return f"We computed {_quantity(design)} at {OUR_SAMPLES:,} points, with {names} spread {spread} over their ranges."


def _allowance(result: Correlations, samples: int) -> str:
    if samples:
        return f"We allow for the error of the paper's {samples:,} samples."
    if result.verdict == "uncheckable" and not result.our_ranges:
        return f"A sample of {FEWEST_SAMPLES} could be that far off; its size, as `samples`, would settle it."
    return f"We allow for the error of a sample of {USUAL_SAMPLES if result.holds else FEWEST_SAMPLES}."
