"""Simulations, drawn for the claims about them."""

from collections.abc import Collection, Mapping, Sequence

from epiaudit.analysis.simulation import Trajectory
from epiaudit.checks.effects import effect_of, runs
from epiaudit.display.plots import Panel, time_axis
from epiaudit.paper import Paper


def axis_label(paper: Paper, name: str) -> str:
    text = paper.labels.get(name, "")
    symbol = f"`{name}`" if name in map(str, paper.model.states) or not text else ""
    return " ".join(filter(None, [text[:1].upper() + text[1:], symbol]))


def effect_panel(paper: Paper, key: str, *, log: bool = False, difference: bool = False) -> Panel:
    """One curve per level of the claim's parameter; with `difference`, less the curve at the lowest level."""
    effect = effect_of(paper, key)
    found = runs(paper, effect)
    base = found[0][effect.watch] if difference else 0.0
    curves = {
        f"`{effect.vary}` = {level:g}": (run.times, run[effect.watch] - base)
        for level, run in zip(effect.levels, found, strict=True)
    }
    y = f"Change in `{effect.watch}` (people)" if difference else axis_label(paper, effect.watch)
    return Panel(y, curves, time_axis(paper), log)


def course_panel(run: Trajectory, y: str, names: Sequence[str], *, log: bool = False) -> Panel:
    """Several compartments or totals of one run."""
    states: Collection[str] = list(map(str, run.paper.model.states))
    curves = {f"`{name}`" if name in states else name: (run.times, run[name]) for name in names}
    return Panel(y, curves, time_axis(run.paper), log)


def comparison_panel(paper: Paper, name: str, found: Mapping[str, Trajectory]) -> Panel:
    """One compartment or total, in several runs."""
    return Panel(
        axis_label(paper, name), {text: (run.times, run[name]) for text, run in found.items()}, time_axis(paper)
    )
