"""A paper's model, run from its initial values to its horizon."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from epiaudit.core.compiled import vector_field
from epiaudit.core.errors import PaperError, unknown
from epiaudit.core.integrator import Course, follow
from epiaudit.core.numeric import evaluate
from epiaudit.paper.contents import Paper

GRID = np.linspace(0, 1, 201) ** 2  # dense at the start, where these models move fastest


@dataclass(frozen=True)
class Trajectory:
    """A solution: `times`, `run["I"]` for a compartment or a definition, `mean(name)` and `peak(name)`.

    The times are 201 points, with the solver's own steps added if those points would miss a peak.
    """

    paper: Paper
    times: np.ndarray
    states: np.ndarray
    course: Course

    def __getitem__(self, name: str) -> np.ndarray:
        """The course of a compartment, or of a definition such as a total."""
        return self._values(name, self.states)

    def _values(self, name: str, states: np.ndarray) -> np.ndarray:
        columns = {x.name: states[:, i] for i, x in enumerate(self.paper.model.states)}
        if name in columns:
            return columns[name]
        if name not in self.paper.meanings:
            raise PaperError(unknown("name", name, self.paper.meanings))
        return evaluate(self.paper.meanings[name], self.paper.values | columns) * np.ones(len(states))

    @cached_property
    def _curves(self) -> dict[str, CubicSpline]:
        return {}

    def curve(self, name: str) -> CubicSpline:
        """`name` as a function of time, through every step of the solver."""
        if name not in self._curves:
            self._curves[name] = CubicSpline(self.course.step_times, self._values(name, self.course.step_states))
        return self._curves[name]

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


def simulate(paper: Paper, changes: Mapping[str, float] | None = None, *, rtol: float = 1e-8) -> Trajectory:
    """Run the model from its initial values to its horizon; `changes` replaces any of those, or a parameter."""
    paper = paper.with_values(changes) if changes else paper
    if not (start := list(paper.initial.values())):
        raise PaperError("initial: missing; a simulation needs the table [initial]")
    times = paper.horizon * GRID
    course = follow(vector_field(paper.model.rhs), paper.values, np.array(start), times, rtol)
    run = Trajectory(paper, times, course.states, course)
    if not _misses_a_peak(run):
        return run
    times, order = np.unique(np.append(times, course.step_times[course.step_times < times[-1]]), return_index=True)
    return replace(run, times=times, states=np.vstack([course.states, course.step_states])[order])


def _misses_a_peak(run: Trajectory) -> bool:
    """Does a state rise above both neighbouring grid points by more than 1% of its highest value?"""
    steps = run.course.step_states[: np.searchsorted(run.course.step_times, run.times[-1])]
    rising = steps[1:] > steps[:-1]
    step, state = np.nonzero(rising[:-1] > rising[1:])
    after = np.searchsorted(run.times, run.course.step_times[step + 1], "right")
    seen = np.maximum(run.states[after, state], run.states[after - 1, state])
    return bool((steps[step + 1, state] - seen > 0.01 * np.abs(run.states[:, state]).max(axis=0)).any())
