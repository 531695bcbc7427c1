"""Every sentence of a finding. The sentences for checks/NAME.py are in NAME.py here, in its function `words`."""

from dataclasses import dataclass, fields
from importlib import import_module
from importlib.util import find_spec

from epiaudit.checks.result import Result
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
    module = f"{__name__}.{type(result).__module__.rpartition('.')[2]}"
    if type(result) is Result or find_spec(module) is None:
        return _plainly(result)
    return import_module(module).words(result, paper, key)


def _plainly(result: Result) -> Words:
    """For a kind of claim that has no sentences of its own."""
    common = {field.name for field in fields(Result)}
    measured = [field.name for field in fields(result) if field.name not in common]
    numbers = [f"{name.replace('_', ' ')}: {_shown(getattr(result, name))}" for name in measured]
    return Words(f"The claim is {result.verdict}.", evidence=(f"We measured {'; '.join(numbers)}.",) if numbers else ())


def _shown(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
