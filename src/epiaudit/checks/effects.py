"""Test what a paper's text says about a figure: that raising a parameter moves a curve up, down or not at all."""

from functools import lru_cache

import numpy as np

from epiaudit.analysis.simulation import Trajectory, simulate
from epiaudit.errors import PaperError
from epiaudit.findings import Finding, judge, maths, number
from epiaudit.paper import Effect, Paper

VISIBLE = 0.05  # curves closer than this share of the plot's height look like one
NOISE = 1e-6  # a hundred times the solver's tolerance


@lru_cache(maxsize=4096)
def _run(paper: Paper, vary: str, level: float) -> Trajectory:
    return simulate(paper, {vary: level})


def effect_of(paper: Paper, key: str) -> Effect:
    effect = paper.claims[key].effect
    if effect is None:
        raise PaperError(f"claims.{key}.effect: missing")
    return effect


def runs(paper: Paper, effect: Effect) -> list[Trajectory]:
    return [_run(paper, effect.vary, level) for level in effect.levels]


def span(paper: Paper) -> str:
    """The horizon in words."""
    return f"{number(paper.horizon, 3)} {paper.time_unit or 'time unit'}s"


def check_effect(paper: Paper, key: str, matters: bool = False) -> Finding:
    """Compare the runs at the lowest and the highest level.

    "Up" and "down" are judged by the sign of the change in the curve's time average, however small. "None" is
    judged by the widest gap between the curves, as a share of the highest value: what the eye sees in a plot.
    """
    effect = effect_of(paper, key)
    ends = effect.levels[0], effect.levels[-1]
    low, high = (_run(paper, effect.vary, level) for level in ends)
    before, after, curves = (
        low.mean(effect.watch),
        high.mean(effect.watch),
        np.array([low[effect.watch], high[effect.watch]]),
    )
    height = np.abs(curves).max() or 1.0
    gap, change = np.ptp(curves, axis=0).max() / height, (after - before) / max(abs(before), abs(after), NOISE * height)
    seen = "up" if change > NOISE else "down" if change < -NOISE else "none"
    holds = gap < VISIBLE if effect.direction == "none" else seen == effect.direction
    watched = f"the number of {paper.labels[effect.watch]}" if effect.watch in paper.labels else maths(effect.watch)
    raising = f"Raising {maths(effect.vary)} from {ends[0]:g} to {ends[1]:g}"
    apart = f"{100 * gap:.0f}%" if gap >= 0.095 else f"{100 * gap:.2g}%"
    if effect.direction == "none":
        computed = f"{raising} moves {watched} by at most {apart} of the plot's height, over {span(paper)}."
        evidence = f"Its average goes from {number(before, 5)} to {number(after, 5)}."
    else:
        moves = {"up": "raises", "down": "lowers", "none": "does not move"}[seen]
        computed = f"{raising} {moves} {watched}, on average over {span(paper)}, "
        computed += f"from {number(before)} to {number(after)}."
        evidence = f"The curves part by only {apart} of the height of a linear plot." * bool(gap < VISIBLE)
    averages = {f"average at {ends[0]:g}": before, f"average at {ends[1]:g}": after}
    witness = {"horizon": paper.horizon, **averages, "gap": gap}
    return judge(paper, key, bool(holds), computed, evidence=[evidence], witness=witness, matters=matters)
