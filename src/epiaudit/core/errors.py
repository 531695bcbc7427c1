"""The errors that epiaudit raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class PaperError(ValueError):
    """Bad input. The message names the key and the cause."""


class SolverError(RuntimeError):
    """A numerical method failed. The message gives the remedy."""

    course: Any = None  # of an integration: the Course as far as it went
    partial: Any = None  # of a simulation: the Trajectory as far as it went


class OutOfReach(PaperError, SolverError):
    """No value gives what was asked for. To a caller that is bad input; to a rerun, a solve that failed."""


class BuildError(RuntimeError):
    """The book was not built. The message names each chapter, finding or page at fault."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is not among `known`, and suggest the nearest one."""
    names = sorted(known)
    message = f"unknown {kind} {name[:60]!r}"
    if same := [other for other in names if other.casefold() == name.casefold()]:
        return f"{message}; did you mean {same[0]!r}? Letter case matters"
    if near := get_close_matches(name[:60], names, n=1, cutoff=0.5):
        return f"{message}; did you mean {near[0]!r}?"
    return f"{message}; expected one of: {', '.join(names)}" if 0 < len(names) <= 20 else message
