"""What is a printed formula for R0: the spectral radius of F V^-1, another valid convention, or neither?"""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import sympy as sp

from epiaudit.checks.conventions import Convention, all_conventions, shares_threshold
from epiaudit.checks.threshold import applies, as_function, in_sixty_digits, valid_trials
from epiaudit.core.admissible import Columns, Point
from epiaudit.core.algebra import tidy
from epiaudit.core.model import Model, Values
from epiaudit.core.next_generation import NextGeneration, next_generation, spectral_radius
from epiaudit.core.trials import at_trial, simplest

CLOSE = 1e-6
PLAIN = 1e-2  # a difference that shows in a witness of few digits


@dataclass(frozen=True)
class Classification:
    verdict: str
    trials: int
    point: Point | None = None  # the simplest values at which the formula is not R0
    convention: Convention | None = None
    branch: str = ""  # the one branch that the formula is, where there are several
    factor: sp.Expr | None = None  # a short one, by which it differs from R0 to the `power`
    power: int = 1  # 2 if a wrong formula is evidently meant for the square of R0


@dataclass(frozen=True, eq=False)
class _Trials:
    """The formula and R0, at many values."""

    model: Model
    values: Values
    formula: sp.Expr
    columns: Columns
    r0: np.ndarray
    printed: np.ndarray
    exact: dict[int, float | None] = field(default_factory=dict)

    @property
    def ngm(self) -> NextGeneration:
        return next_generation(self.model)

    def first_mismatch(self, ours: np.ndarray, tolerance: float = CLOSE) -> int | None:
        """The first trial at which the formula is not `ours`, even in 60 digits."""
        ours = np.broadcast_to(ours, self.r0.shape)
        for k in np.flatnonzero(~np.isclose(self.printed, ours, tolerance, 1e-30)).tolist():
            if k not in self.exact:
                self.exact[k] = self._precisely(k)
            theirs = self.exact[k]
            if theirs is not None and not np.isclose(theirs, ours[k], tolerance, 1e-30):
                return k
        return None

    def matches(self, ours: np.ndarray) -> bool:
        return self.first_mismatch(ours) is None

    def _precisely(self, k: int) -> float | None:
        """The formula in 60 digits; None where our own arithmetic does not hold up."""
        point = at_trial(self.columns, k)
        entries = [in_sixty_digits(self.model, entry, point) for entry in self.ngm.entries]
        if not math.isclose(spectral_radius(*self.ngm.filled(np.array(entries))), self.r0[k], rel_tol=1e-8):
            return None
        return in_sixty_digits(self.model, self.formula, point)

    def simplest(self, k: int, tolerance: float = CLOSE, powers: tuple[int, ...] = (1,)) -> Point:
        """Trial k, with values put back for as long as the formula differs from each of these powers of R0."""

        def differs(point: Point) -> bool:
            r0, valid = applies(self.ngm, self.values, {name: np.array([x]) for name, x in point.items()})
            theirs = in_sixty_digits(self.model, self.formula, point)
            return valid[0] and not any(np.isclose(theirs, r0[0] ** power, tolerance, 1e-30) for power in powers)

        return simplest(self.model, at_trial(self.columns, k), at_trial(self.columns, 0), differs)


@lru_cache(maxsize=64)  # the checks of the printed value and of the indices ask again
def classify(model: Model, listed: tuple[tuple[str, float], ...], formula: sp.Expr) -> Classification:
    values = dict(listed)
    columns, r0 = valid_trials(model, values, formula)
    printed = np.broadcast_to(as_function(model, formula)(columns), r0.shape)
    trials = _Trials(model, values, formula, columns, r0, printed)
    first = trials.first_mismatch(r0)
    if first is None:
        return Classification("reproduced", len(r0))
    if convention := _named_convention(trials):
        return Classification("convention", len(r0), trials.simplest(first), convention)
    if branch := _branch_alone(trials):
        return Classification("discrepant", len(r0), trials.simplest(first), branch=branch)
    if _has_the_threshold(trials):
        convention = Convention("same threshold", as_function(model, formula))
        return Classification("convention", len(r0), trials.simplest(first), convention)
    return _wrong(trials, first)


def _named_convention(trials: _Trials) -> Convention | None:
    """A look at five trials rules most of them out."""
    few = {name: column[-5:] for name, column in trials.columns.items()}
    for convention in all_conventions(trials.ngm):
        likely = np.isclose(trials.printed[-5:], convention.value(few), CLOSE, 0).mean() > 0.5
        if likely and trials.matches(convention.value(trials.columns)):
            return convention
    return None


def _branch_alone(trials: _Trials) -> str:
    branches = trials.ngm.branches
    for branch in branches if len(branches) > 1 else ():
        sizes = branch.value(trials.columns)
        if trials.matches(sizes) or trials.matches(sizes**2):
            return branch.name
    return ""


def _has_the_threshold(trials: _Trials) -> bool:
    """Another split has its own V. Where that fails, a denominator changes sign, and infection must be growing."""
    sound = np.ones(len(trials.r0), dtype=bool)
    missed = (trials.printed < 1) & (trials.r0 > 1)
    for power in trials.formula.atoms(sp.Pow):
        if power.base.is_Add and power.exp.is_negative:
            sign = np.sign(np.broadcast_to(as_function(trials.model, power.base)(trials.columns), sound.shape))
            sound &= ~(missed & (sign == -sign[0]))
    columns = {name: column[sound] for name, column in trials.columns.items()}
    return bool(sound.any()) and shares_threshold(trials.ngm, as_function(trials.model, trials.formula), columns)


def _wrong(trials: _Trials, first: int) -> Classification:
    """The witness sets like against like, and lies where the formula is neither R0 nor its square."""
    with np.errstate(over="ignore"):
        squared = np.isclose(trials.printed, trials.r0**2, rtol=CLOSE, atol=0)
    factor, power = _stray_factor(trials)
    if factor is None and squared[0] and first == 0:
        power = 2
    plain = None
    if first or squared[0]:
        plain = trials.first_mismatch(np.where(squared, trials.printed, trials.r0), PLAIN)
    powers = (1, power)
    point = trials.simplest(first, CLOSE, powers) if plain is None else trials.simplest(plain, PLAIN, powers)
    return Classification("discrepant", len(trials.r0), point, factor=factor, power=power)


def _stray_factor(trials: _Trials) -> tuple[sp.Expr | None, int]:
    """A short factor by which the formula differs from R0 or from its square, and which of the two."""
    ngm = trials.ngm
    if ngm.r0 is None or len(ngm.branches) > 1:
        return None, 1
    for power in (1, 2):
        ratio = tidy(trials.formula.xreplace(ngm.dfe.formulas) / ngm.r0**power)
        if sp.count_ops(ratio) <= 4:
            return ratio, power
    return None, 1
