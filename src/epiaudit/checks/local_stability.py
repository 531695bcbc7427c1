"""The theorem that the disease-free state is locally stable wherever the paper's reproduction number is below 1.

That number is the claim's own formula R, or else the file's printed one, or else ours. The search goes across the
parameter space, and then to just either side of the true threshold, where a formula that is slightly off shows.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np
import sympy as sp

from epiaudit.checks.explanations import printed_formula
from epiaudit.checks.matrices import jacobian_block
from epiaudit.checks.result import Result
from epiaudit.checks.threshold import as_function, below_yet_growing, candidates
from epiaudit.core.admissible import Point
from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.local_stability import growth_rate
from epiaudit.core.model import rounded
from epiaudit.core.next_generation import Branch, next_generation
from epiaudit.core.numeric import evaluate
from epiaudit.core.trials import simplest
from epiaudit.endemic.parameter_space import admissible, at_level, moved, scalings_of, scattered
from epiaudit.paper.contents import Paper

BELOW = 1 - 1e-6
NEAR_THRESHOLD = 12  # sets of values, for each branch


@dataclass(frozen=True, kw_only=True)
class LocalStability(Result):
    ours: bool  # the file prints no formula, so the number is the model's own R0
    tried: int = 0  # sets of values at which the number is below 1
    neutral: int = 0  # of those, the ones whose leading eigenvalue is 0
    lacking: tuple[str, ...] = ()  # names in the formula that have no value
    source: str = ""  # what makes the state unstable at the witness; see `Growth`


def measure(paper: Paper, key: str) -> LocalStability:
    model, formula = paper.model, printed_formula(paper, key)
    ours, ngm = formula is None, next_generation(model)
    known = {*paper.values, *map(str, model.states)}
    if lacking := sorted(set(map(str, getattr(formula, "free_symbols", ()))) - known):
        return LocalStability(verdict="uncheckable", ours=ours, lacking=tuple(lacking))
    number = ngm.value if formula is None else as_function(model, formula)

    def below_threshold(values: Point) -> bool:
        return bool(admissible(model, values)) and 0 <= number(values) < BELOW

    refuting = ("infection", "cycles", "population") if _is_unstable_as_listed(paper) else ("infection",)

    def refutes(values: Point) -> bool:
        return below_threshold(values) and _growth(paper, values).source in refuting

    found = []
    for values in filter(below_threshold, _candidates(paper, sp.S.Zero if formula is None else formula)):
        growth = _growth(paper, values)
        if growth.source in refuting:
            values = simplest(model, values, paper.values, refutes)
            witness = values | {"formula": number(values), "growth rate": growth_rate(model, values)}
            return LocalStability(
                verdict="discrepant", witness=witness, ours=ours, source=_growth(paper, values).source
            )
        found.append(growth)
    for growth in found:
        if growth.source in ("invader", "cycles"):
            witness = growth.values | {"formula": number(growth.values), "growth rate": growth.rate}
            return LocalStability(verdict="unproven", witness=witness, ours=ours, source=growth.source)
    rates = [growth.rate for growth in found if growth.source == "none"]
    verdict = "reproduced" if rates else "uncheckable"
    return LocalStability(verdict=verdict, ours=ours, tried=len(rates), neutral=rates.count(0.0))


@dataclass(frozen=True)
class Growth:
    """The leading eigenvalue at the disease-free state, and what makes it positive.

    The "population" itself does where deaths outweigh births: no one means that capacity by the disease-free state,
    unless the paper's own values give it. Or the population swings ever wider, in "cycles", as prey and predators can.
    An "invader" is uninfected and absent, such as a predator: the theorem may be meant for the state that has it.
    """

    values: Point
    rate: float
    source: Literal["none", "population", "cycles", "invader", "infection"]


def _growth(paper: Paper, values: Point) -> Growth:
    rate = growth_rate(paper.model, values)
    if rate <= 0:
        return Growth(values, rate, "none")
    point = next_generation(paper.model).dfe.at(values)
    uninfected = [x.name for x in paper.model.uninfected]
    if modes := _growing_modes(paper, [name for name in uninfected if point[name] > 0], point):
        return Growth(values, rate, "cycles" if all(z.imag for z in modes) else "population")
    return Growth(values, rate, "invader" if _growing_modes(paper, uninfected, point) else "infection")


def _growing_modes(paper: Paper, names: list[str], point: Point) -> list[complex]:
    """The eigenvalues with a positive real part, in the Jacobian's block of these compartments."""
    if not names:
        return []
    block = evaluate(jacobian_block(paper, names), point)
    return [z for z in np.linalg.eigvals(block).tolist() if z.real > 1e-12 * np.abs(block).max()]


def _is_unstable_as_listed(paper: Paper) -> bool:
    """Is the population itself unstable, at values that are the paper's and within the claim's scope?"""
    if paper.unvalued or not paper.scope.holds_as_listed:
        return False
    return _growth(paper, dict(paper.values)).source in ("population", "cycles")


def _candidates(paper: Paper, formula: sp.Expr) -> Iterator[Point]:
    budget = max(40, 40_000 // len(paper.model.states) ** 2)
    for values in islice(candidates(paper, formula), budget):
        yield {name: values[name] for name in paper.values}
    yield from _beside_threshold(paper)
    if formula != 0 and (crossed := below_yet_growing(paper, formula)):
        yield {name: crossed[name] for name in paper.values}


def _beside_threshold(paper: Paper) -> Iterator[Point]:
    """One branch just above or below 1, and the others well below it."""
    model, branches = paper.model, next_generation(paper.model).branches
    for values in islice(scattered(model, paper.values, NEAR_THRESHOLD + 3), 3, None):
        low = moved(model, values, dict.fromkeys(branches, 0.5))
        for branch in branches[:5]:
            yield from (moved(model, low, {branch: level}) for level in (1.1, 1.02, 0.98))
            yield from _barely_above(paper, low, branch)


def _barely_above(paper: Paper, values: Point, branch: Branch) -> Iterator[Point]:
    for names in scalings_of(paper.model, branch)[:1]:
        with suppress(PaperError, SolverError):
            exact = at_level(branch, values, names, 1.0001)
            yield values | {name: rounded(exact[name], 7) for name in names}
