"""A printed table of sensitivity indices."""

from epiaudit.checks.sensitivity import Related, Sensitivity
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths, number
from epiaudit.report.wording import Words
from epiaudit.report.wording.conventions import described


def words(result: Sensitivity, paper: Paper, key: str) -> Words:
    noun = "signs" if all(isinstance(entry, str) for entry in result.printed.values()) else "indices"
    rows = tuple(
        (maths(name), str(entry), number(result.derived[name]) + (" (differs)" if name in result.wrong else ""))
        for name, entry in result.printed.items()
    )
    printed = f"A table of {len(rows)} {noun}."
    return Words(_found(result, noun), "Sensitivity indices", printed, (_remark(result),), rows)


def _found(result: Sensitivity, noun: str) -> str:
    total = len(result.printed)
    if result.verdict == "reproduced":
        return f"All {total} printed {noun} agree with the model."
    if result.verdict == "uncheckable":
        return "Two branches tie at the listed values, so `R_0` has no derivative there."
    if result.verdict == "convention" and result.fits:
        return f"The indices are right for a related quantity: {_described(result.fits)}."
    if result.fits_in_size:
        return (
            f"The sign is wrong for {listing(map(maths, result.wrong))}. "
            f"In size, all {total} fit a related quantity: {_described(result.fits_in_size)}."
        )
    signs = f" The sign differs for {listing(map(maths, result.flipped))}." if result.flipped else ""
    return f"{total - len(result.wrong)} of {total} printed {noun} agree with the model.{signs}"


def _remark(result: Sensitivity) -> str:
    if result.fits and result.fits.name == "wrong formula":
        return "A possible explanation: the table holds the indices of the printed formula."
    return "That is a valid convention, so we compare the table with its indices." if result.fits_in_size else ""


def _described(related: Related) -> str:
    if related.convention:
        return described(related.convention)
    if related.name == "square":
        return "it is `R_0^2`, whose indices are twice those of `R_0`"
    if related.name == "branch":
        return f"it is the {related.branch} branch, which is not the largest at these values"
    return "each index is that of the branch which its parameter belongs to"
