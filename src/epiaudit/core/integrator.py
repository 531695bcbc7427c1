"""One integrator for every simulation: LSODA, with each infection followed to relative accuracy however small it gets.

An infection between epidemics can fall to 1e-1000 of the population, and its depth decides when the next one comes.
So absolute tolerances lie far below the smallest state, and once a state falls towards them the run goes on in
logarithms. A state that nothing can fill is held at exactly zero. Nothing is clamped: a state that the model drives
negative turns negative. Every tolerance scales with the states, so no result depends on the unit of population.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from epiaudit.core.compiled import Field, as_callable, bound, vector_field
from epiaudit.core.errors import SolverError
from epiaudit.core.model import Equations, Values

FLOOR = 1e-12  # of the smallest initial state: below it, logarithms take over
MAX_STEPS = 100_000  # between two of the times asked for
warnings.filterwarnings("ignore", category=ODEintWarning, module=__name__)  # a failure is read from the report


@dataclass(frozen=True)
class Course:
    """The states at the times asked for, and at each step of the solver; one row each."""

    states: np.ndarray
    step_times: np.ndarray
    step_states: np.ndarray


class _Fading(Exception):
    """A state is about to fall below what its tolerance resolves."""


def integrate(
    rhs: Equations,
    values: Values,
    start: Sequence[float] | np.ndarray,
    times: np.ndarray,
    rtol: float = 1e-8,
    atol: float | None = None,
) -> np.ndarray:
    """The states at `times`, one row each. `atol` is accepted and has no effect."""
    return follow(vector_field(rhs), values, np.array(start, dtype=float), np.asarray(times, dtype=float), rtol).states


def follow(field: Field, values: Values, start: np.ndarray, times: np.ndarray, rtol: float) -> Course:
    """Integrate from times[0], in stretches: each takes the logarithm of more states than the last."""
    f, jacobian = field.at(values)
    smallest = np.abs(start[start != 0]).min() if start.any() else 1.0
    empty = _stay_empty(f, start, smallest)
    # A constant source, as in R' = g (1 - S - I), brings rounding noise that no relative tolerance can get under.
    source, again = (np.abs(f(np.full(len(start), size * smallest))) for size in (1e-100, 1e-90))
    fed = np.abs(source - again) < 1e-9 * source
    noise = np.where(fed, 1e-14 * source / np.fmax(np.abs(jacobian(start).diagonal()), 1 / np.ptp(times)), 0.0)
    logged, x, now, parts = np.zeros(len(start), dtype=bool), start, times[0], list[Course]()
    floors, p = np.where(fed | empty, 0.0, FLOOR * smallest), field.numbers(values)
    tolerances = np.fmax(rtol * FLOOR * smallest, np.fmin(noise, rtol * np.abs(start).max()))
    while True:
        ahead = np.append(now, times[sum(len(part.states) for part in parts) :])
        stretch = (field, p, x, empty, logged, np.where(logged, 1e-12, rtol), np.where(logged, rtol, tolerances))
        try:
            parts.append(_stretch(*stretch, floors, ahead)[0])
            break
        except _Fading as stop:
            now = stop.args[0]
        part, x = _stretch(*stretch, 0 * floors, np.append(ahead[ahead <= now], now))
        parts.append(Course(part.states[:-1], *(a[part.step_times < now] for a in (part.step_times, part.step_states))))
        sizes = part.states[-1]
        # A state that loses members even when empty is on its way below zero, and has no logarithm.
        safe = np.array([f(np.where(np.arange(len(x)) == i, 0.0, sizes))[i] >= 0 for i in range(len(x))])
        more = (floors > 0) & (x > 0) & safe
        x, logged = np.log(x, out=x, where=more), logged | more
        floors = np.where((floors > 0) & (sizes == 0) & more.any(), floors, 0.0)  # what is left may yet fill, and fade
    return Course(*(np.concatenate([getattr(part, name) for part in parts]) for name in Course.__annotations__))


def _stay_empty(f: Callable[..., np.ndarray], start: np.ndarray, size: float) -> np.ndarray:
    """The largest set of empty states that nothing fills while they are all empty."""
    empty, typical = start == 0, np.where(start == 0, size, start) * np.linspace(0.31, 0.47, len(start))
    while empty.any() and (filled := empty & ((f(np.where(empty, 0.0, typical)) != 0) | (f(start) != 0))).any():
        empty = empty & ~filled
    return empty


def _stretch(
    field: Field,
    p: np.ndarray,
    start: np.ndarray,
    empty: np.ndarray,
    logged: np.ndarray,
    rtol: np.ndarray,
    atol: np.ndarray,
    floors: np.ndarray,
    times: np.ndarray,
) -> tuple[Course, np.ndarray]:
    """One call of LSODA: the course after times[0], and the last state in the solver's own coordinates."""
    n, fixed = len(start), np.append(p, floors)
    function, jacobian = field.watched(tuple(empty.tolist()), tuple(logged.tolist()))
    given, evaluate, result = bound(function, fixed)
    slopes, flags, raw, visited = result[:n], result.data, given.data, list[bytes]()
    seen, snapshot = list[float](), raw.tobytes

    def rates(y: Any, t: float) -> np.ndarray:  # most of a run's time goes here, so it works on raw memory
        raw[:] = y
        evaluate()
        seen.append(t)
        visited.append(snapshot())
        if flags[n] and t < times[-1]:
            raise _Fading(t)
        return slopes

    slope = as_callable(jacobian, fixed, (n, n))
    with np.errstate(all="ignore"):
        found, report = odeint(
            rates, start, times, Dfun=slope, rtol=rtol, atol=atol, mxstep=MAX_STEPS, full_output=True
        )
        # The solver's accepted steps: the last evaluation at each time that no later one went back before.
        at = np.array(seen)
        accepted = at < np.append(np.minimum.accumulate(at[::-1])[::-1], np.inf)[1:]
        steps, states = np.frombuffer(b"".join(visited)).reshape(-1, n)[accepted], found[1:].copy()
        for rows in (steps, states) if logged.any() else ():
            rows[:, logged] = np.exp(rows[:, logged])
        if "successful" not in report["message"] or not np.isfinite(states).all():
            raise SolverError(_cause(field, at[accepted], steps, times[-1]))
    return Course(states, at[accepted], steps), found[-1]


def _cause(field: Field, times: np.ndarray, steps: np.ndarray, horizon: float) -> str:
    """Why the solver stopped, from its last steps."""
    finite = np.isfinite(steps).all(axis=1)
    times, steps = times[finite], steps[finite]
    if not finite.any():
        return "the rates are not finite at the start; check the initial values"
    first, last = np.abs(steps[0]).max(), np.abs(steps[-1])
    if last.max() > 1e8 * first > 0:
        cause = f"{field.states[last.argmax()]} grows without limit; shorten the horizon, or check the signs"
    elif len(times) > MAX_STEPS // 2 and times[-1] - times[-1000] > 1e-9 * times[-1]:
        cause = f"it would take too many steps to follow every oscillation to t = {horizon:g}; shorten the horizon"
    else:
        lowest = field.states[np.argmin(np.abs(steps[-1]) / (np.abs(steps).max(axis=0) + 1e-300) + ~steps.any(axis=0))]
        cause = (
            f"a rate becomes infinite or undefined as {lowest} nears zero, as when a population in a denominator dies "
            "out; shorten the horizon, or check the values"
        )
    return f"the simulation cannot be followed past t = {times[-1]:.3g}: {cause}"
