"""Where persistence begins: the endemic states of each disease alone, as its transmission changes."""

from dataclasses import dataclass

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from scipy.optimize import brentq

from epiaudit.core.errors import PaperError, SolverError
from epiaudit.endemic.bifurcation import Bifurcation, bifurcation, invades_from
from epiaudit.endemic.continuation import continuation
from epiaudit.endemic.equilibria import Equilibrium, all_endemic_states
from epiaudit.paper.contents import Paper
from epiaudit.report.failures import FAILURES
from epiaudit.report.markup import bullets
from epiaudit.report.notebook import show, show_figure, show_table
from epiaudit.report.plots import COLOURS, canvas, label
from epiaudit.report.sections.people import COLLAPSE, people, prevalence, share_left
from epiaudit.report.text import listing, maths, number, percent

HIGHEST = 3.0  # the reproduction number up to which the states are followed


@dataclass(frozen=True)
class _Curve:
    """The endemic states that branch off at a bifurcation, one entry each."""

    start: Bifurcation
    numbers: np.ndarray  # the disease's reproduction number
    infected: np.ndarray  # per cent of the people
    left: np.ndarray  # the people, as a share of those without disease
    stable: np.ndarray


def show_bifurcations(paper: Paper, starts: list[Bifurcation]) -> None:
    """Plot the endemic states of each disease alone, and say from which number it persists, alone and beside others."""
    curves = []
    for start in starts:
        with FAILURES.attempt():
            curves.append(_follow(paper, start))
    if not curves:
        return
    residents = [state for state in all_endemic_states(paper.model, paper.values) if state.growth_within < 0]
    show(bullets(" ".join([*_alone(paper, curve), *_beside(curve.start, residents)]) for curve in curves))
    _figure(curves)
    show_table(
        "centre-manifold",
        ["Disease", "Varied", "At the threshold", "`a`", "`b`", "Direction"],
        [_coefficients(curve.start) for curve in curves],
        fold="The centre-manifold coefficients, which give the same directions",
    )


def _follow(paper: Paper, start: Bifurcation) -> _Curve:
    points = [(start.with_parameter(setting), state) for setting, state in continuation(start, HIGHEST)]
    numbers = np.array([start.branch.value(values) for values, _ in points])
    if (numbers[0] < 1) != start.backward:
        raise SolverError(f"the endemic states of {start.disease} contradict the centre-manifold coefficients")
    return _Curve(
        start,
        numbers,
        infected=np.array([prevalence(paper, found.state, start.disease) for _, found in points]),
        left=np.array([share_left(paper, values, found.state) for values, found in points]),
        stable=np.array([found.growth_within < 0 for _, found in points]),
    )


def _direction(start: Bifurcation) -> str:
    return "backward" if start.backward else "forward"


def _coefficients(start: Bifurcation) -> tuple:
    return start.disease, maths(start.parameter), start.values[start.parameter], start.a, start.b, _direction(start)


def _alone(paper: Paper, curve: _Curve) -> list[str]:
    start, lowest = curve.start, curve.numbers.min()
    extent = "only where its number is above 1" if lowest >= 1 else "even where its number is just below 1"
    if lowest < 0.995:
        extent = f"even where its number is below 1, down to about {number(lowest, 2)}"
    sentences = [f"Alone, {start.disease} has a {_direction(start)} bifurcation: these endemic states exist {extent}."]
    left = curve.left[curve.stable & (curve.numbers < 1)]
    if left.size and left.max() < COLLAPSE:
        sentences.append(f"The stable ones below 1 are collapses: under {_ceiling(left.max())} of the people are left.")
    if start.backward:
        sentences += _causes(paper, start)
    return sentences


def _ceiling(share: float) -> str:
    """A whole per cent, rounded up."""
    return f"{int(100 * share) + 1}%"


def _causes(paper: Paper, start: Bifurcation) -> list[str]:
    """For each death rate of the disease without which the bifurcation is forward: from which value it is backward."""
    sentences = []
    for rate, place in _death_rates(paper, start).items():
        turning = turning_point(start, rate)
        if turning is None:
            continue
        there, listed = (_fatality(start, rate, value, place) for value in (turning, start.values[rate]))
        sentences.append(
            f"It turns backward as {maths(rate)} passes {number(turning, 3)}, a rate that kills {there} of the "
            f"cases in {maths(start.branch.states[place])}; the listed {number(start.values[rate])} kills {listed}."
        )
    return sentences


def _death_rates(paper: Paper, start: Bifurcation) -> dict[str, int]:
    """Each parameter that takes people out of the population from just one compartment of the branch, and which."""
    total = sp.expand(sp.Add(*(paper.model.equations[x] for x in people(paper))))
    losses = {k: -total.coeff(x) for k, x in enumerate(start.branch.states) if x in people(paper)}
    natural = sp.Tuple(*start.branch.dfe.formulas.values()).free_symbols
    places: dict[str, list[int]] = {}
    for place, loss in losses.items():
        for rate in sp.Add.make_args(loss):
            if rate.is_Symbol and rate not in natural and start.values.get(rate.name):
                places.setdefault(rate.name, []).append(place)
    return {rate: found[0] for rate, found in sorted(places.items()) if len(found) == 1}


def turning_point(start: Bifurcation, rate: str) -> float | None:
    """The value of `rate`, below the listed one, at which the coefficient a changes sign; None if it keeps its sign."""

    def a(log_share: float) -> float:
        values = {**start.values, rate: start.values[rate] * np.exp(log_share)}
        return bifurcation(start.model, values, start.parameter, start.disease).a

    try:
        return start.values[rate] * float(np.exp(brentq(a, -20, 0, xtol=1e-5))) if a(-20) < 0 else None
    except (PaperError, SolverError):
        return None


def _fatality(start: Bifurcation, rate: str, value: float, place: int) -> str:
    """The share of `rate` among all the ways out of a compartment."""
    _, v = start.branch.matrices(start.branch.dfe.at({**start.values, rate: value}))
    return percent(value / v[place, place])


def _beside(start: Bifurcation, residents: list[Equilibrium]) -> list[str]:
    sentences = []
    for resident in residents:
        level = None if start.disease in resident.present else invades_from(start, resident)
        if level:
            settled = f"In a population that already has {listing(resident.present)}"
            sentences.append(f"{settled}, it can take hold only if its number is above {number(level, 2)}.")
    return sentences


def _figure(curves: list[_Curve]) -> None:
    figure, axes = canvas(len(curves), 2, 2.5)
    rows = []
    for ax, curve in zip(axes, curves, strict=True):
        _draw(ax, curve)
        points = zip(curve.numbers.tolist(), curve.infected.tolist(), curve.stable.tolist(), strict=True)
        rows += [(curve.start.disease, *point) for point in points]
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False, fontsize=10.5
    )
    caption = (
        "Endemic equilibria of each disease alone, against its reproduction number. Only its transmission changes."
    )
    show_figure("bifurcation", figure, caption, ["disease", "reproduction_number", "per_cent_infected", "stable"], rows)


def _draw(ax: Axes, curve: _Curve) -> None:
    unstable = ~curve.stable | np.append(False, ~curve.stable[:-1])  # and one point more, so that the lines meet
    ax.plot(curve.numbers, np.where(curve.stable, curve.infected, np.nan), color=COLOURS[0], label="stable")
    ax.plot(curve.numbers, np.where(unstable, curve.infected, np.nan), "--", color=COLOURS[1], label="unstable")
    ax.axvline(1, color="#888888", linewidth=0.6)
    ax.set(xlabel=label(f"Number for {curve.start.disease}"), xlim=(0, HIGHEST))
    ax.set(ylabel="People infected (%)", ylim=(0, None))
