"""Test what a paper's text says about a figure: that raising a parameter moves a curve up, down or not at all.

One standard serves all three. The effect is the widest gap between the curves at the lowest and the highest level,
as a share of the plot's height, and it counts if it is above the choice `visible_gap`.
"""

import numpy as np

from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.model import rounded
from epiaudit.paper.contents import Effect, Paper, shared
from epiaudit.paper.simulation import Trajectory, simulate
from epiaudit.report.findings import Finding, judge, maths, number, percent

_solution = shared(simulate)


def _run(paper: Paper, vary: str, level: float) -> Trajectory:
    """A run that reaches the horizon at least. Draws that differ only in the horizon share one."""
    longest = max(paper.horizon, *(paper.quantities["horizon"].range or (0,)))
    try:
        return _solution(paper.with_values({vary: level, "horizon": longest}))
    except SolverError:
        return simulate(paper, {vary: level})


def effect_of(paper: Paper, key: str) -> Effect:
    effect = paper.claims[key].effect
    if effect is None:
        raise PaperError(f"claims.{key}.effect: missing")
    return effect


def runs(paper: Paper, effect: Effect) -> list[Trajectory]:
    return [_solution(paper.with_values({effect.vary: level})) for level in effect.levels]


def span(paper: Paper) -> str:
    """The horizon in words."""
    return f"{number(paper.horizon, 3)} {paper.time_unit or 'time unit'}{'' if paper.horizon == 1 else 's'}"


def check_effect(paper: Paper, key: str, matters: bool = False) -> Finding:
    """The sign of the effect is that of the change in the curve's average."""
    effect, horizon, visible = effect_of(paper, key), paper.horizon, paper.choice("visible_gap")
    ends = effect.levels[0], effect.levels[-1]
    low, high = (_run(paper, effect.vary, level) for level in ends)
    times = np.union1d(low.course.step_times, high.course.step_times)
    curves = np.array([run.curve(effect.watch)(np.append(times[times < horizon], horizon)) for run in (low, high)])
    before, after = low.mean(effect.watch, horizon), high.mean(effect.watch, horizon)
    sign = 1 if after >= before else -1
    gap = sign * (sign * (curves[1] - curves[0])).max() / (np.abs(curves).max() or 1.0)
    margin = {"up": gap - visible, "down": -gap - visible, "none": visible - abs(gap)}[effect.direction]
    watched = f"the number of {paper.labels[effect.watch]}" if effect.watch in paper.labels else maths(effect.watch)
    moves = "does not visibly move" if abs(gap) < visible else "raises" if gap > 0 else "lowers"
    computed = (
        f"Over {span(paper)}, raising {maths(effect.vary)} from {ends[0]:g} to {ends[1]:g} {moves} {watched}: "
        f"the curves part by {percent(gap)} of the plot's height."
    )
    evidence = f"The average goes from {number(before, 3)} to {number(after, 3)}."
    averages = {f"average at {ends[0]:g}": rounded(before), f"average at {ends[1]:g}": rounded(after)}
    witness = {"horizon": horizon, **averages, "gap": rounded(gap, 2)}
    return judge(paper, key, bool(margin > 0), computed, evidence=[evidence], witness=witness, margin=margin)
