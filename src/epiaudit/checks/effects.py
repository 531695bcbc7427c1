"""Test what a paper's text says about a figure: that raising a parameter moves a curve up, down or not at all.

One standard serves all three. The effect is the widest gap between the curves at the lowest and the highest level,
as a share of the plot's height, and it counts if it is above the choice `visible_gap`.
"""

from dataclasses import dataclass

import numpy as np

from epiaudit.checks.result import Result, verdict_of
from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.model import rounded
from epiaudit.paper.contents import Effect, Paper, shared
from epiaudit.paper.simulation import Trajectory, longest_horizon, simulate

_solution = shared(simulate)


@dataclass(frozen=True, kw_only=True)
class Gap(Result):
    gap: float  # with the sign of the change in the curve's average
    visible: bool
    averages: tuple[float, float]  # at the lowest and at the highest level


def measure(paper: Paper, key: str) -> Gap:
    effect, horizon, visible = effect_of(paper, key), paper.horizon, paper.choice("visible_gap")
    lowest, highest = effect.levels[0], effect.levels[-1]
    low, high = _run(paper, effect.vary, lowest), _run(paper, effect.vary, highest)
    before, after = low.mean(effect.watch, horizon), high.mean(effect.watch, horizon)
    gap = _widest_gap(low, high, effect.watch, horizon, sign=1 if after >= before else -1)
    margin = {"up": gap - visible, "down": -gap - visible, "none": visible - abs(gap)}[effect.direction]
    witness = {
        "horizon": horizon,
        f"average at {lowest:g}": rounded(before),
        f"average at {highest:g}": rounded(after),
        "gap": rounded(gap, 2),
    }
    return Gap(
        verdict=verdict_of(margin > 0),
        witness=witness,
        margin=margin,
        gap=gap,
        visible=abs(gap) >= visible,
        averages=(before, after),
    )


def _widest_gap(low: Trajectory, high: Trajectory, name: str, horizon: float, sign: int) -> float:
    steps = np.union1d(low.course.step_times, high.course.step_times)
    times = np.append(steps[steps < horizon], horizon)
    first, second = low.curve(name)(times), high.curve(name)(times)
    height = np.abs([first, second]).max() or 1.0
    return sign * (sign * (second - first)).max() / height


def _run(paper: Paper, vary: str, level: float) -> Trajectory:
    """A run that reaches the horizon at least. Draws that differ only in the horizon share one."""
    try:
        return _solution(paper.with_values({vary: level, "horizon": longest_horizon(paper)}))
    except SolverError:
        return _solution(paper.with_values({vary: level}))


def effect_of(paper: Paper, key: str) -> Effect:
    effect = paper.claims[key].effect
    if effect is None:
        raise PaperError(f"claims.{key}.effect: missing")
    return effect


def runs(paper: Paper, effect: Effect) -> list[Trajectory]:
    return [_solution(paper.with_values({effect.vary: level})) for level in effect.levels]
