"""A control problem needs no disease-free state, nor do some claims. The rest of such a report goes on without."""

from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.next_generation import next_generation
from epiaudit.paper.contents import Paper


def why_no_threshold(paper: Paper) -> str:
    """Nothing if the model has a disease-free state and an R0. A file with nothing else to test is refused."""
    try:
        next_generation(paper.model)
    except (PaperError, SolverError) as error:
        if not paper.stands_without_threshold:
            raise
        return f"`R_0`, and all else that needs a disease-free state, is left out: {str(error).removeprefix('dfe: ')}."
    return ""
