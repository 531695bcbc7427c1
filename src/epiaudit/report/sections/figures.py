"""Simulations, drawn for the claims about them."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from epiaudit.checks.effects import effect_of, runs
from epiaudit.paper.contents import Paper
from epiaudit.paper.simulation import GRID, Trajectory
from epiaudit.report.findings import listing
from epiaudit.report.plots import Panel, lines, time_axis


def axis_label(paper: Paper, name: str) -> str:
    text = paper.labels.get(name, "")
    symbol = f"`{name}`" if name in map(str, paper.model.states) or not text else ""
    return " ".join(filter(None, [text[:1].upper() + text[1:], symbol]))


def effect_panel(paper: Paper, key: str, *, log: bool = False, difference: bool = False) -> Panel:
    """One curve per level of the claim's parameter; with `difference`, less the curve at the lowest level."""
    effect = effect_of(paper, key)
    found = runs(paper, effect)
    curves = {}
    for i, (level, run) in enumerate(zip(effect.levels, found, strict=True)):
        times = np.union1d(run.times, np.geomspace(run.times[1], run.times[8], 20))  # smooth on a log axis too
        base = found[0].curve(effect.watch)(times) if difference else 0.0
        text = f"`{effect.vary}` = {level:g}" if i == 0 else f"{level:g}"
        curves[text] = times, run.curve(effect.watch)(times) - base
    y = f"`{effect.watch}` less the first curve" if difference else axis_label(paper, effect.watch)
    return Panel(y, curves, time_axis(paper), log, paper.claims[key].where.partition(";")[0])


def show_effects(paper: Paper, name: str, caption: str, *keys: str) -> None:
    """Redraw the figures of these claims' `effect`; where the curves would overlap, draw their differences."""
    panels, overlapping = [effect_panel(paper, key) for key in keys], []
    for i, panel in enumerate(panels):
        curves = [np.interp(GRID * paper.horizon, *curve) for curve in panel.curves.values()]
        if np.ptp(curves, axis=0).max() < 0.02 * np.abs(curves).max():
            panels[i] = effect_panel(paper, keys[i], difference=True)
            overlapping.append(panel.title)
    note = f" In {listing(overlapping)} the curves overlap, so each is shown less the first." if overlapping else ""
    lines(name, caption + note, panels)


def course_panel(run: Trajectory, y: str, names: Sequence[str], *, log: bool = False, title: str = "") -> Panel:
    """A panel of several compartments or totals of one run."""
    states: Collection[str] = list(map(str, run.paper.model.states))
    curves = {f"`{name}`" if name in states else name: (run.times, run[name]) for name in names}
    return Panel(y, curves, time_axis(run.paper), log, title)


def comparison_panel(
    paper: Paper, name: str, found: Mapping[str, Trajectory], *, log: bool = False, title: str = ""
) -> Panel:
    """A panel of one compartment or total, in several runs."""
    curves = {text: (run.times, run[name]) for text, run in found.items()}
    return Panel(axis_label(paper, name), curves, time_axis(paper), log, title)
