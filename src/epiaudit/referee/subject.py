"""The paper file behind a chapter, at that run's values."""

import epibook
from epiaudit.paper.contents import Paper
from epiaudit.paper.load import version
from epiaudit.paper.project import paper_path
from epiaudit.referee.agreement import values_set
from epiaudit.report.failures import FAILURES


def listed_paper(chapter: epibook.Chapter) -> Paper:
    return version(paper_path(chapter.paper))


def at_the_runs_values(listed: Paper, values: epibook.Values) -> Paper:
    """From here on, a solve that fails at values of the reader's is reported, and the page goes on."""
    values.warn_of_edits()
    given = values_set(listed, values)
    FAILURES.reset({}, run_on=bool(given))
    return version(listed.path, values=given)
