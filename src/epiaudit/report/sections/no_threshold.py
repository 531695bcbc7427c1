"""The sections that need a disease-free state give way where the model has none."""

from epiaudit.paper.contents import Paper
from epiaudit.report.notebook import say
from epiaudit.report.threshold import why_no_threshold


def has_threshold(paper: Paper) -> bool:
    """Does the model have a disease-free state and an R0? If not, display that. Some files do without."""
    missing = why_no_threshold(paper)
    if missing:
        say("This part needs a disease-free state and an `R_0`, which we cannot find for this model.")
    return not missing
