"""A model, run from initial values to a horizon. Start at `simulate`; the solver itself is in `integrator`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp
from scipy.interpolate import CubicSpline

from epiaudit.core.compiled import vector_field
from epiaudit.core.errors import PaperError, SolverError, unknown
from epiaudit.core.integrator import Course, follow
from epiaudit.core.model import Model, Values
from epiaudit.core.numeric import evaluate

GRID = np.linspace(0, 1, 201) ** 2  # dense at the start, where these models move fastest


@dataclass(frozen=True)
class Trajectory:
    """A solution: `times`, `run["I"]` for a compartment or a definition, `mean(name)` and `peak(name)`.

    The times are 201 points, with the solver's own steps added if those points would miss a peak.
    """

    model: Model
    times: np.ndarray
    states: np.ndarray  # one row for each time, one column for each compartment
    course: Course  # with every step of the solver, from which `mean` and `peak` are computed

    @property
    def meanings(self) -> Mapping[str, sp.Expr]:
        """Each name that has a course, written out."""
        return {name.name: self.model.write_out(name) for name in (*self.model.states, *self.model.definitions)}

    def __getitem__(self, name: str) -> np.ndarray:
        """The course of a compartment, or of a definition such as a total."""
        return self._values(name, self.states)

    def _values(self, name: str, states: np.ndarray) -> np.ndarray:
        columns = {x.name: states[:, i] for i, x in enumerate(self.model.states)}
        if name in columns:
            return columns[name]
        if name not in self.meanings:
            raise PaperError(unknown("name", name, self.meanings))
        return evaluate(self.meanings[name], {**self.model.values, **columns}) * np.ones(len(states))

    @cached_property
    def _curves(self) -> dict[str, CubicSpline]:
        return {}

    def curve(self, name: str) -> CubicSpline:
        """`name` as a function of time, through every step of the solver."""
        if name not in self._curves:
            self._curves[name] = CubicSpline(self.course.step_times, self._values(name, self.course.step_states))
        return self._curves[name]

    def at(self, name: str, time: float) -> float:
        """`name` at one time. The solver goes on from its last step before then, so nothing is interpolated."""
        if not 0 < time <= self.times[-1]:
            raise PaperError(f"time: must be above 0, and at most the horizon of {self.times[-1]:g}")
        k = np.searchsorted(self.course.step_times, time * (1 - 1e-9)) - 1
        span = np.array([self.course.step_times[k], time])
        rest = follow(vector_field(self.model.rhs), self.model.values, self.course.step_states[k].copy(), span, 1e-8)
        return float(self._values(name, rest.states)[-1])

    def mean(self, name: str, until: float | None = None) -> float:
        """The average over the horizon, or up to an earlier time."""
        until = until or self.times[-1]
        return float(self.curve(name).integrate(0, until) / until)

    def peak(self, name: str) -> tuple[float, float]:
        """When `name` is highest, and its height."""
        curve, end = self.curve(name), self.times[-1]
        times = np.append([0, end], curve.derivative().roots(extrapolate=False))
        times = times[times <= end]
        return float(times[curve(times).argmax()]), float(curve(times).max())


def simulate(model: Model, initial: Values, horizon: float, *, rtol: float = 1e-8) -> Trajectory:
    """Run the model at its values, from the `initial` size of each compartment to the time `horizon`.

    If the solver fails, the `partial` of its SolverError is the trajectory as far as it went.
    """
    start = _start(model, initial)
    if not 0 < horizon < np.inf:
        raise PaperError("horizon: must be above zero")
    times = horizon * GRID
    try:
        course = follow(vector_field(model.rhs), model.values, start, times, rtol)
    except SolverError as error:
        if error.course and len(error.course.step_times) > 1:
            error.partial = Trajectory(model, error.course.step_times, error.course.step_states, error.course)
        raise
    if not _misses_a_peak(times, course):
        return Trajectory(model, times, course.states, course)
    times, order = np.unique(np.append(times, course.step_times[course.step_times < horizon]), return_index=True)
    return Trajectory(model, times, np.vstack([course.states, course.step_states])[order], course)


def _start(model: Model, initial: Values) -> np.ndarray:
    names = [x.name for x in model.states]
    for name in [*names, *initial]:
        if name not in initial:
            raise PaperError(f"initial.{name}: missing; a simulation needs a value for every compartment")
        if name not in names:
            raise PaperError(f"initial: {unknown('compartment', name, names)}")
    return np.array([initial[name] for name in names], dtype=float)


def _misses_a_peak(times: np.ndarray, course: Course) -> bool:
    """Does a state rise above both neighbouring grid points by more than 1% of its highest value?"""
    steps = course.step_states[: np.searchsorted(course.step_times, times[-1])]
    rising = steps[1:] > steps[:-1]
    step, state = np.nonzero(rising[:-1] > rising[1:])
    after = np.searchsorted(times, course.step_times[step + 1], "right")
    seen = np.maximum(course.states[after, state], course.states[after - 1, state])
    highest = np.abs(course.states).max(axis=0)
    return bool((steps[step + 1, state] - seen > 0.01 * highest[state]).any())
