"""Why a claim was not tested."""

from epiaudit.checks.result import NotTested
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths
from epiaudit.report.wording import Words
from epiaudit.report.wording.phrases import doubt_of_split, levels_lacking

TITLES = {"dfe": "Disease-free equilibrium", "ngm-hypotheses": "Hypotheses of the next generation method"}


def words(result: NotTested, paper: Paper, key: str) -> Words:
    if result.cause == "declared":
        return Words(paper.claims[key].uncheckable)
    if result.cause == "failed":
        return Words(_failure(result.reason, key), TITLES.get(key, ""))
    if result.cause == "new infections":
        return Words(f"It does not fit our choice of new infections, but we accuse no one. {doubt_of_split(paper)}")
    if result.cause == "outside scope":
        return Words("It is about the listed values, and those do not meet the conditions that it is given.")
    if set(paper.unvalued) <= set(paper.constant_controls):
        return Words(f"It may depend on {levels_lacking(paper)}")
    names = [maths(name) for name in paper.unvalued[:5]]
    more = [f"{len(paper.unvalued) - 5} more"] if paper.unvalued[5:] else []
    return Words(f"It needs the values of the parameters, and the file gives none for {listing(names + more)}.")


def _failure(reason: str, key: str) -> str:
    """Why there is no disease-free state is said once."""
    if reason.startswith("dfe: ") and key != "dfe":
        return "It needs a disease-free state, and we find none."
    return f"It could not be tested: {reason.removeprefix('dfe: ')}."
