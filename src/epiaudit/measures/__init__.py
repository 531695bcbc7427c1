"""What is special to one paper's audit: a module under the paper's id, whose `PLAN` names its own measures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec

from epiaudit.paper.contents import Indices, Paper
from epiaudit.report.chapter import Chapter
from epiaudit.report.sections.control import show_ranking


@dataclass(frozen=True)
class Plan:
    """Lists of claims are their ids, with spaces between. The defaults suit a paper that needs only general checks."""

    register: Callable[[Chapter], None] = lambda chapter: None  # gives each claim of its own a measure
    order: str = ""  # these claims are tested first, each after any that it follows from
    headlines: str = ""  # the findings that open the page; by default, all that do not hold
    retested: str = ""  # these are tested again on the repaired model
    afterword: Callable[[Chapter], None] = lambda chapter: None  # displays what else the audit has to say
    ranking: Callable[[Paper], object] = show_ranking
    printed_indices: Callable[[Paper], Mapping[str, Indices]] = lambda paper: {}  # by branch, for the file of indices
    squared: tuple[str, ...] = ()  # the branches whose square the paper differentiates
    index_file: str = "sensitivity"

    def claims(self, chapter: Chapter) -> list[str]:
        """All that can be tested, in order."""
        return list(dict.fromkeys([*self.order.split(), *chapter.checks, *chapter.left("*")]))


def plan_for(paper_id: str) -> Plan:
    module = f"{__name__}.{paper_id}"
    return import_module(module).PLAN if find_spec(module) else Plan()
