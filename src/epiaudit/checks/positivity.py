"""Does every compartment stay non-negative?"""

from dataclasses import dataclass

import sympy as sp

from epiaudit.checks.result import Result
from epiaudit.paper.contents import Paper
from epiaudit.populations.positivity import Leak, doubtful_faces, find_leak


@dataclass(frozen=True, kw_only=True)
class Positivity(Result):
    leak: Leak | None
    searched: tuple[sp.Symbol, ...]  # the compartments for which the signs of the terms are no proof


def measure(paper: Paper, key: str) -> Positivity:
    """A zero switches its term off on purpose, so a leak that needs it switched on is only a remark."""
    leak = find_leak(paper.model, paper.values, bool(paper.unvalued))
    searched = tuple(doubtful_faces(paper.model))
    if leak is None or leak.changed:
        return Positivity(verdict="reproduced", leak=leak, searched=searched)
    x = leak.compartment
    witness = {x.name: 0.0, **leak.state, f"d{x}/dt": leak.rate}
    return Positivity(verdict="discrepant", witness=witness, leak=leak, searched=searched)
