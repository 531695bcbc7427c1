"""Simulations: the model from its initial values, and the figures that a paper's claims describe."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from epiaudit.checks.effects import effect_of, runs
from epiaudit.checks.subject import controls_named, under_control
from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.local_stability import growth_rate
from epiaudit.core.model import rounded
from epiaudit.paper.contents import Effect, Paper, Quantity
from epiaudit.paper.simulation import Trajectory, simulate
from epiaudit.report.failures import FAILURES, drawable, show_stopped
from epiaudit.report.notebook import say
from epiaudit.report.panels import axis_label, population_panels
from epiaudit.report.plots import Panel, lines, time_axis
from epiaudit.report.text import listing, number

OVERLAP = 0.02  # curves closer than this share of the plot's height look like one


def simulation_section(paper: Paper) -> None:
    """Display a run from the initial values, population by population, and the figure of each claim's `effect`."""
    if paper.unvalued or not paper.initial:
        say("A simulation needs the table [initial], and a value for every parameter.")
        return
    if "horizon" not in paper.quantities:
        paper = _with_horizon(paper)
    try:
        run = simulate(paper)
    except SolverError as error:
        FAILURES.show(error)
    else:
        lines("simulation", "The model from its initial values, population by population.", population_panels(run))
    if varied := [key for key, claim in paper.claims.items() if claim.effect and _can_draw(paper, key)]:
        show_effects(paper, "effects", "The simulations behind the claims below.", *varied)


def _can_draw(paper: Paper, key: str) -> bool:
    """Not an effect of a control that cannot be held constant. Its finding says why."""
    try:
        return effect_of(paper, key).vary in _paper_behind(paper, key).values
    except PaperError:
        return False


def _paper_behind(paper: Paper, key: str) -> Paper:
    controls = controls_named(paper, key)
    return under_control(paper, key, controls) if controls else paper


def _with_horizon(paper: Paper) -> Paper:
    """Long enough for a small outbreak to grow or fade by a factor of e^20."""
    rate = abs(growth_rate(paper.model, paper.values))
    horizon = rounded(20 / rate, 1) if rate > 0 else 100.0
    say(f"The file gives no horizon. We assume {number(horizon)}, from the rate at which an outbreak changes.")
    return replace(paper, quantities={**paper.quantities, "horizon": Quantity(horizon)})


def show_effects(paper: Paper, name: str, caption: str, *keys: str) -> None:
    """Redraw the figures of these claims' `effect`; where the curves would overlap, draw their differences."""
    effects = {key: effect_of(paper, key) for key in keys}
    found = _runs_shown(paper, effects)
    panels, overlapping = [], []
    for key, effect in effects.items():
        panel = _panel(paper, key, found[effect], difference=False)
        if _overlap(panel):
            panel = _panel(paper, key, found[effect], difference=True)
            overlapping.append(panel.title)
        panels.append(panel)
    if overlapping:
        caption += f" In {listing(overlapping)} the curves overlap, so each is shown less the first."
    lines(name, caption, panels)


def effect_panel(paper: Paper, key: str, *, log: bool = False, difference: bool = False) -> Panel:
    """One curve per level of the claim's parameter; with `difference`, less the curve at the lowest level."""
    effect = effect_of(paper, key)
    return replace(_panel(paper, key, _runs_shown(paper, {key: effect})[effect], difference), log=log)


def simulate_to_draw(paper: Paper, changes: Mapping[str, float] | None = None) -> Trajectory:
    """Like `simulate`, for a figure only: in a rerun, a run that fails is returned as far as it goes, with a notice."""
    errors: list[SolverError] = []
    run = _so_far(lambda: simulate(paper, changes), errors)
    if errors:
        show_stopped(errors)
    return run


def _runs_shown(paper: Paper, effects: Mapping[str, Effect]) -> dict[Effect, list[Trajectory]]:
    """The run at each level of each effect. Effects that vary the same parameter share their runs."""
    errors: list[SolverError] = []
    subjects = {key: _paper_behind(paper, key) for key in effects}

    def run(key: str, level: float) -> Trajectory:
        return _so_far(lambda: runs(subjects[key], replace(effects[key], levels=(level,)))[0], errors)

    needed = {(effect.vary, level): key for key, effect in effects.items() for level in effect.levels}
    found = {(vary, level): run(key, level) for (vary, level), key in needed.items()}
    if errors:
        show_stopped(errors)
    return {effect: [found[effect.vary, level] for level in effect.levels] for effect in effects.values()}


def _so_far(solve: Callable[[], Trajectory], errors: list[SolverError]) -> Trajectory:
    """The run; or, if it fails and the notebook runs on, as much of it as there is. The error is added to `errors`."""

    def unfinished(error: SolverError) -> Trajectory:
        run = drawable(error)
        if run is None:
            raise error
        errors.append(error)
        return run

    return FAILURES.result(solve, unfinished)


def _panel(paper: Paper, key: str, found: list[Trajectory], difference: bool) -> Panel:
    effect, first = effect_of(paper, key), found[0]
    curves: dict[str, tuple[np.ndarray, np.ndarray]] = {}
    for level, run in zip(effect.levels, found, strict=True):
        times = np.union1d(run.times, np.geomspace(run.times[1], run.times[:9][-1], 20))  # smooth on a log axis too
        sizes = run.curve(effect.watch)(times)
        if difference:
            shared = times <= first.times[-1]
            times, sizes = times[shared], (sizes - first.curve(effect.watch)(times))[shared]
        curves[f"{level:g}" if curves else f"`{effect.vary}` = {level:g}"] = times, sizes
    y = f"`{effect.watch}` less the first curve" if difference else axis_label(paper, effect.watch)
    return Panel(y, curves, time_axis(paper), title=paper.claims[key].where.partition(";")[0])


def _overlap(panel: Panel) -> bool:
    """Would the curves look like one?"""
    times = min((x for x, _ in panel.curves.values()), key=max)
    curves = [np.interp(times, *curve) for curve in panel.curves.values()]
    return bool(np.ptp(curves, axis=0).max() < OVERLAP * np.abs(curves).max())
