"""A printed adjoint equation against -dH/dx.

Three departures are conventions: costates of the other sign throughout the paper, a total such as N taken as a
constant, and leaving out a costate that is 0 at all times.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import sympy as sp

from epiaudit.checks.optimality import (
    PrintedRule,
    adjoints_in,
    against_adjoint,
    controlled_witness,
    convention_of,
    derived_adjoint,
    require_costates,
)
from epiaudit.checks.result import Result, severity
from epiaudit.checks.slip import Slip, slip_between
from epiaudit.control.strategies import control_of
from epiaudit.control.system import Frozen, silent_costates, totals_of, with_totals, without_totals
from epiaudit.core.admissible import Point
from epiaudit.paper.certificates import Fact
from epiaudit.paper.contents import Paper


@dataclass(frozen=True)
class Equation:
    """A printed equation, beside the derived one that it equals or comes nearest to."""

    formula: PrintedRule
    derived: sp.Expr
    frozen: Frozen = ()
    dropped: tuple[sp.Symbol, ...] = ()  # costates that are 0 at all times
    opposite: bool = False  # it has the other sign than the objective as stated gives
    witness: Point | None = None
    slip: Slip | None = None
    factors: tuple[tuple[sp.Expr, sp.Expr, sp.Expr], ...] = ()  # (costate or 1, printed, derived), where they differ
    totals: Frozen = ()  # those that it is wrong with, frozen or not
    other_sign: bool = False  # it is wrong, but would be right under the sign that the paper does not use

    @property
    def verdict(self) -> str:
        if self.witness:
            return "discrepant"
        return "convention" if self.frozen or self.dropped or self.opposite else "reproduced"


@dataclass(frozen=True, kw_only=True)
class Adjoint(Result):
    equations: tuple[Equation, ...]  # the worst first


def measure(paper: Paper, key: str) -> Adjoint:
    found = [_compared(paper, formula) for formula in adjoints_in(paper, key)]
    equations = tuple(sorted(found, key=severity))
    worst = equations[0]
    facts = tuple(_facts(paper, worst.formula)) if worst.witness and not paper.drawn else ()
    return Adjoint(verdict=worst.verdict, witness=worst.witness, facts=facts, equations=equations)


def _compared(paper: Paper, formula: PrintedRule) -> Equation:
    require_costates(paper, formula)
    sign = convention_of(paper).sign
    readings = list(_readings(paper, formula, sign))
    for reading in readings:
        if _witness(paper, reading) is None:
            return reading
    if paper.drawn:  # only its verdict is wanted
        return replace(readings[0], witness=_witness(paper, readings[0]))
    printed = with_totals(paper, formula.written)
    slips = {reading: slip_between(printed, reading.derived) for reading in readings if not reading.dropped}
    nearest = min(slips, key=lambda reading: slips[reading].size)
    return replace(
        nearest,
        witness=_witness(paper, nearest),
        slip=slips[nearest],
        factors=tuple(_differing_factors(paper, printed, nearest.derived)),
        totals=readings[-1].frozen,
        other_sign=any(_witness(paper, reading) is None for reading in _readings(paper, formula, -sign)),
    )


def _readings(paper: Paper, formula: PrintedRule, sign: int) -> Iterator[Equation]:
    """The derived equation under each convention, the plainest first."""
    control, x = control_of(paper), formula.subject
    opposite = sign != control.sign and control.cost.has(x)
    silent = [costate for costate in silent_costates(paper) if costate != control.costates[x]]
    for frozen in _ways_to_freeze(paper, x):
        derived = derived_adjoint(paper, x, sign, frozen)
        yield Equation(formula, derived, frozen, opposite=opposite)
        if dropped := tuple(costate for costate in silent if derived.has(costate) and not formula.meaning.has(costate)):
            yield Equation(formula, derived.xreplace(dict.fromkeys(dropped, sp.S.Zero)), frozen, dropped, opposite)


def _ways_to_freeze(paper: Paper, x: sp.Symbol) -> Iterator[Frozen]:
    """Only the totals that hold `x` change the derivative by it."""
    totals = [total for total, members in totals_of(paper).items() if x in members]
    for count in range(len(totals) + 1):
        yield from combinations(totals, count)


def _witness(paper: Paper, reading: Equation) -> Point | None:
    return controlled_witness(paper, reading.formula.meaning, without_totals(paper, reading.derived))


def _differing_factors(paper: Paper, printed: sp.Expr, derived: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    costates = list(control_of(paper).costates.values())
    without = dict.fromkeys(costates, sp.S.Zero)
    parts = [(sp.S.One, printed.xreplace(without), derived.xreplace(without))]
    parts += [(costate, printed.diff(costate), derived.diff(costate)) for costate in costates]
    for costate, theirs, ours in parts:
        if controlled_witness(paper, without_totals(paper, theirs), without_totals(paper, ours)):
            yield costate, theirs, ours


def _facts(paper: Paper, formula: PrintedRule) -> Iterator[Fact]:
    """It fails whichever totals are frozen; and under the other sign, either it fails or another formula does."""
    convention = convention_of(paper)
    named = [way for way in _ways_to_freeze(paper, formula.subject) if set(way) <= paper.model.definitions.keys()]
    signs = (convention.sign, -convention.sign) if control_of(paper).cost.has(formula.subject) else (1,)
    for sign in signs:
        for frozen in named:
            if fact := against_adjoint(paper, formula, sign, frozen) or convention.because:
                yield fact
