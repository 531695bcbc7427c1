"""Every sentence of a finding. The table in checks/kinds.py names each kind's file here, which has `words`."""

from dataclasses import dataclass
from importlib import import_module

from epiaudit.checks.kinds import BY_NAME
from epiaudit.checks.measured import Measured
from epiaudit.checks.result import NotTested, Result
from epiaudit.paper.contents import Paper


@dataclass(frozen=True)
class Words:
    """Plain text. An expression between backticks is shown as mathematics on a page."""

    computed: str  # what we find
    title: str = ""  # where the paper file gives none
    printed: str = ""  # what the paper says, where the paper file does not
    evidence: tuple[str, ...] = ()  # empty ones are left out
    comparison: tuple[tuple[str, str, str], ...] = ()  # (what, printed, derived)
    steps: tuple[tuple[str, bool, str], ...] = ()  # of a proof: (step, does it hold, why)
    matters: str = ""  # the conclusion that falls with the claim, where the paper file names none
    spares_conclusion: bool = False  # the claim fails, yet the conclusion that the paper file names stands
    rests_on: tuple[str, ...] = ()  # assumed values, whether or not a search finds that they matter


def words_for(result: Result, paper: Paper, key: str) -> Words:
    return import_module(f"{__name__}.{_wording(result)}").words(result, paper, key)


def _wording(result: Result) -> str:
    """The file that has its sentences. Two results belong to no kind of claim."""
    if isinstance(result, NotTested):
        return "result"
    if isinstance(result, Measured):
        return "measured"
    return BY_NAME[result.kind].wording
