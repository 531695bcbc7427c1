"""One integrator for every simulation: LSODA, with each infection followed to relative accuracy however small it gets.

An infection between epidemics can fall to 1e-1000 of the population, and its depth decides when the next one comes.
So absolute tolerances lie far below the smallest state, and once a state falls towards them the run goes on in
logarithms. A state that nothing can fill is held at exactly zero. Nothing is clamped: a state that the model drives
negative turns negative. Every tolerance scales with the states, so no result depends on the unit of population.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from epiaudit.core.compiled import Field, as_callable, bound, vector_field
from epiaudit.core.errors import SolverError
from epiaudit.core.model import Equations, Values
from epiaudit.core.quiet import quiet_lsoda

FLOOR = 1e-12  # of the smallest initial state: below it, logarithms take over
MAX_STEPS = 100_000  # between two of the times asked for
warnings.filterwarnings("ignore", category=ODEintWarning, module=__name__)  # a failure is read from the report

Function = Callable[..., np.ndarray]


@dataclass(frozen=True)
class Course:
    """The states at the times asked for, and at each step of the solver; one row each."""

    states: np.ndarray
    step_times: np.ndarray
    step_states: np.ndarray


@dataclass(frozen=True)
class _Stretch:
    """What stays the same during one call of LSODA. The arrays have one entry for each state."""

    field: Field
    parameters: np.ndarray
    horizon: float  # the solver takes no step beyond it, where the rates may be undefined
    rtol: float
    atol: np.ndarray
    empty: np.ndarray  # held at zero
    logged: np.ndarray  # followed in its logarithm
    floors: np.ndarray  # the call stops where a state falls under its floor


class _Fading(Exception):
    """A state is about to fall below what its tolerance resolves. The argument is the time."""


def integrate(
    rhs: Equations,
    values: Values,
    start: Sequence[float] | np.ndarray,
    times: np.ndarray,
    rtol: float = 1e-8,
    atol: float | None = None,
) -> np.ndarray:
    """The states at `times`, one row each.

    `atol` has no effect, since the tolerances follow the states. It is kept for callers of earlier releases.
    """
    return follow(vector_field(rhs), values, np.array(start, dtype=float), np.asarray(times, dtype=float), rtol).states


def follow(field: Field, values: Values, start: np.ndarray, times: np.ndarray, rtol: float) -> Course:
    """Integrate from times[0], in stretches: each takes the logarithm of more states than the last.

    If the solver fails, the error's `course` holds the steps that it made.
    """
    f, jacobian = field.at(values)
    stretch = _first_stretch(field, values, f, jacobian, start, times, rtol)
    parts: list[Course] = []
    now, y, ahead = times[0], start, times
    while True:
        try:
            last, _ = _solve(stretch, y, np.append(now, ahead), parts)
            return _joined([*parts, last])
        except _Fading as fading:
            then = fading.args[0]
        part, y = _solve_until(stretch, y, np.append(now, ahead), then, parts)
        parts.append(part)
        now, ahead = then, ahead[ahead > then]
        stretch, y = _with_more_logarithms(stretch, y, f)


def _first_stretch(
    field: Field, values: Values, f: Function, jacobian: Function, start: np.ndarray, times: np.ndarray, rtol: float
) -> _Stretch:
    """Tolerances and floors, from the smallest initial state.

    A constant source, as in R' = g (1 - S - I), brings rounding noise that no relative tolerance can get under. A
    state that is fed by one has that noise for its tolerance, and no floor.
    """
    smallest = np.abs(start[start != 0]).min() if start.any() else 1.0
    empty = _stay_empty(f, start, smallest)
    source, again = (np.abs(f(np.full(len(start), size * smallest))) for size in (1e-100, 1e-90))
    fed = np.abs(source - again) < 1e-9 * source
    turnover = np.fmax(np.abs(jacobian(start).diagonal()), 1 / np.ptp(times))
    noise = np.where(fed, 1e-14 * source / turnover, 0.0)
    atol = np.fmax(rtol * FLOOR * smallest, np.fmin(noise, rtol * np.abs(start).max()))
    floors = np.where(fed | empty, 0.0, FLOOR * smallest)
    return _Stretch(
        field, field.numbers(values), times[-1], rtol, atol, empty, np.zeros(len(start), dtype=bool), floors
    )


def _stay_empty(f: Function, start: np.ndarray, size: float) -> np.ndarray:
    """The largest set of empty states that nothing fills while they are all empty."""
    empty = start == 0
    typical = np.where(empty, size, start) * np.linspace(0.31, 0.47, len(start))
    while empty.any():
        changing = (f(np.where(empty, 0.0, typical)) != 0) | (f(start) != 0)
        if not changing[empty].any():
            break
        empty = empty & ~changing
    return empty


def _with_more_logarithms(stretch: _Stretch, y: np.ndarray, f: Function) -> tuple[_Stretch, np.ndarray]:
    """The next stretch, and the solver's state `y` in its coordinates.

    A state that loses members even when empty is on its way below zero, and has no logarithm. One that is still
    empty keeps its floor, since it may yet fill and fade.
    """
    x = np.exp(y, out=y.copy(), where=stretch.logged)
    each = np.arange(len(x))
    stays_positive = np.array([f(np.where(each == i, 0.0, x))[i] >= 0 for i in each])
    more = (stretch.floors > 0) & (y > 0) & stays_positive
    floors = np.where((x == 0) & more.any(), stretch.floors, 0.0)
    return replace(stretch, logged=stretch.logged | more, floors=floors), np.log(y, out=y.copy(), where=more)


def _solve_until(
    stretch: _Stretch, start: np.ndarray, times: np.ndarray, end: float, earlier: list[Course]
) -> tuple[Course, np.ndarray]:
    """The course through those of `times` that come before `end`, and the solver's state at `end`."""
    unwatched = replace(stretch, floors=0 * stretch.floors)
    course, y = _solve(unwatched, start, np.append(times[times <= end], end), earlier)
    before = course.step_times < end
    return Course(course.states[:-1], course.step_times[before], course.step_states[before]), y


def _solve(stretch: _Stretch, start: np.ndarray, times: np.ndarray, earlier: list[Course]) -> tuple[Course, np.ndarray]:
    """One call of LSODA: the course after times[0], and the last state in the solver's own coordinates."""
    n, logged, fixed = len(start), stretch.logged, np.append(stretch.parameters, stretch.floors)
    function, jacobian = stretch.field.watched(tuple(stretch.empty.tolist()), tuple(logged.tolist()))
    given, evaluate, result = bound(function, fixed)
    slopes, flags, memory = result[:n], result.data, given.data
    seen: list[float] = []
    visited: list[bytes] = []

    def rates(y: Any, t: float) -> np.ndarray:  # most of a run's time goes here, so it works on raw memory
        memory[:] = y
        evaluate()
        seen.append(t)
        visited.append(memory.tobytes())
        if flags[n] and t < times[-1]:
            raise _Fading(t)
        return slopes

    slope = as_callable(jacobian, fixed, (n, n))
    rtol = np.where(logged, 1e-12, stretch.rtol)
    atol = np.where(logged, stretch.rtol, stretch.atol)  # an absolute error in log x is a relative one in x
    with np.errstate(all="ignore"), quiet_lsoda():
        found, report = odeint(
            rates,
            start,
            times,
            Dfun=slope,
            rtol=rtol,
            atol=atol,
            tcrit=[stretch.horizon],
            mxstep=MAX_STEPS,
            full_output=True,
        )
        step_times, steps = _accepted(np.array(seen), np.frombuffer(b"".join(visited)).reshape(-1, n))
        course = Course(_sizes(found[1:], logged), step_times, _sizes(steps, logged))
    stops_short = report["tcur"][-1] < times[-1] * (1 - 1e-9) and times[-1] > times[0]  # at a blow-up it claims success
    if "successful" not in report["message"] or stops_short or not np.isfinite(course.states).all():
        raise _failure(stretch.field, earlier, course, times[-1])
    return course, found[-1]


def _accepted(times: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The solver's accepted steps: the last evaluation at each time that no later one went back before."""
    earliest_to_come = np.append(np.minimum.accumulate(times[::-1])[::-1], np.inf)[1:]
    accepted = times < earliest_to_come
    return times[accepted], states[accepted]


def _sizes(rows: np.ndarray, logged: np.ndarray) -> np.ndarray:
    """States, from the solver's coordinates."""
    return np.exp(rows, out=rows.copy(), where=logged) if logged.any() else rows


def _joined(parts: list[Course]) -> Course:
    return Course(
        np.concatenate([part.states for part in parts]),
        np.concatenate([part.step_times for part in parts]),
        np.concatenate([part.step_states for part in parts]),
    )


def _failure(field: Field, earlier: list[Course], failed: Course, horizon: float) -> SolverError:
    finite = np.isfinite(failed.step_states).all(axis=1)
    if not finite.any():
        return SolverError("the rates are not finite at the start; check the initial values")
    times, steps = failed.step_times[finite], failed.step_states[finite]
    cause = _cause(field, times, steps, horizon)
    error = SolverError(f"the simulation cannot be followed past t = {times[-1]:.3g}: {cause}")
    error.course = _joined([*earlier, Course(steps[:0], times[:-1], steps[:-1])])  # the last step was only tried
    return error


def _cause(field: Field, times: np.ndarray, steps: np.ndarray, horizon: float) -> str:
    """Why the solver stopped, from its last steps."""
    first, last = np.abs(steps[0]), np.abs(steps[-1])
    if last.max() > 1e8 * first.max() > 0:
        return f"{field.states[last.argmax()]} grows without limit; shorten the horizon, or check the signs"
    if len(times) > MAX_STEPS // 2 and times[-1] - times[-1000] > 1e-9 * times[-1]:
        return f"it would take too many steps to follow every oscillation to t = {horizon:g}; shorten the horizon"
    share_of_peak = last / (np.abs(steps).max(axis=0) + 1e-300)
    lowest = field.states[np.argmin(share_of_peak + ~steps.any(axis=0))]
    return (
        f"a rate becomes infinite or undefined as {lowest} nears zero, as when a population in a denominator dies "
        "out; shorten the horizon, or check the values"
    )
