"""A model over time."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
from scipy.integrate import LSODA, trapezoid

from epibook.display import notice
from epibook.model import Model
from epibook.values import Values, function, require_known

POINTS = 301
MOST_STEPS = 50_000
SMALLEST = 1e-35  # the solver cannot tell a smaller size from 0


@dataclass(frozen=True)
class Run:
    times: np.ndarray
    sizes: dict[str, np.ndarray]  # by compartment; NaN from where the run stopped
    stopped: str = ""  # when and why, if it did not reach the horizon

    def __getitem__(self, names: str) -> np.ndarray:
        """One compartment over time, or the sum of several: run["I_M I_HM"]."""
        for name in names.split():
            require_known(name, self.sizes)
        return np.sum([self.sizes[name] for name in names.split()], axis=0)

    def average(self, names: str) -> float:
        return float(trapezoid(self[names], self.times) / self.times[-1])


def simulate(model: Model, values: Values) -> Run:
    """From the starting sizes to the horizon. Raises if the solution cannot be followed that far."""
    run = _follow(model, values)
    if run.stopped:
        raise RuntimeError(run.stopped)
    return run


def simulate_to_draw(model: Model, values: Values) -> Run:
    """For a figure: a run that fails is given as far as it went, and the page says when and why it stopped."""
    run = _follow(model, values)
    if run.stopped:
        notice(f"**A run below stops early.** {run.stopped}", {"failure": run.stopped})
    return run


def _follow(model: Model, values: Values) -> Run:
    names = [x.name for x in model.rates]
    rates = function([list(model.rates)], model.rates.values(), values)
    times = values.horizon * np.linspace(0, 1, POINTS) ** 2  # closest at the start, where most happens
    sizes = np.full((len(names), POINTS), np.nan)
    sizes[:, 0] = [values[name] for name in names]

    with np.errstate(all="ignore"):
        cause = _step_through(lambda t, state: rates(state), times, sizes)
    sizes[np.abs(sizes) < SMALLEST] = 0
    for point in range(1, POINTS):
        gone = (sizes[:, point] == 0) & sizes[:, :point].any(axis=1)
        if gone.any() and _would_grow(rates, sizes[:, point], gone):
            sizes[:, point:] = np.nan
            cause = f"t = {times[point - 1]:.3g}, where a class that has fallen too low to follow would grow again"
            break
    stopped = f"The solution cannot be followed past {cause}." if cause else ""
    return Run(times, dict(zip(names, sizes, strict=True)), stopped)


def _step_through(slope: Callable, times: np.ndarray, sizes: np.ndarray) -> str:
    """Fill in `sizes`, one step of the solver at a time. Returns when and why it stopped short, if it did."""
    # With a larger atol, rounding seeds a disease that is absent, and a deep trough is lost.
    solver = LSODA(slope, 0, sizes[:, 0].copy(), times[-1], first_step=min(1e-9, times[1]), rtol=1e-9, atol=1e-40)
    for _ in range(MOST_STEPS):
        failure = solver.step()
        if not np.isfinite(solver.y).all():
            return f"t = {solver.t:.3g}, where a rate is not finite"
        if failure or (solver.status == "running" and solver.step_size <= 1e-14 * solver.t):
            return f"t = {solver.t:.3g}, where it changes too fast for any step"
        passed = (solver.t_old < times) & (times <= solver.t)
        if passed.any():
            sizes[:, passed] = solver.dense_output()(times[passed])
        if solver.status == "finished":
            return ""
    return f"t = {solver.t:.3g}, where the solver has used all its {MOST_STEPS:,} steps"


def _would_grow(rates: Callable, state: np.ndarray, gone: np.ndarray) -> bool:
    """Would a trace of the classes that are `gone` grow? Then the trough's depth, which is lost, decides the rest."""
    traces = SMALLEST * np.eye(len(state))[gone]
    slopes = np.array([np.subtract(rates(state + trace), rates(state))[gone] for trace in traces]) / SMALLEST
    return bool(np.linalg.eigvals(slopes).real.max() > 0)


def effect(runs: Collection[Run], names: str) -> float:
    """How far the last run's curve parts from the first one's, as a share of the plot's height.

    It is the widest gap between the two, and is negative if the last lies lower on average.
    """
    first, *_, last = runs
    sign = 1 if last.average(names) >= first.average(names) else -1
    widest = np.max(sign * (last[names] - first[names]))
    height = np.max(np.abs([first[names], last[names]]))
    return float(sign * widest / height) if height else 0.0
