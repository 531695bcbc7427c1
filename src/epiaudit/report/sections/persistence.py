"""The map of who persists, as the reproduction numbers of two diseases vary."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from epiaudit.endemic.bifurcation import Bifurcation
from epiaudit.endemic.persistence import BOTH, CYCLES, FIRST_COMER, NEITHER, PersistenceMap, persistence_map
from epiaudit.paper.contents import Paper
from epiaudit.report.notebook import show_figure
from epiaudit.report.plots import COLOURS, canvas, label
from epiaudit.report.text import listing, maths, number

TICKS = [0.25, 0.5, 1, 2, 4, 8, 16]
# Even steps in the logarithm, and finer ones just above 1, where an endemic state changes fastest.
LEVELS = np.sort([*np.geomspace(0.25, 1 - 1e-6, 13), *np.geomspace(1 + 1e-6, 16, 29), 1.003, 1.01, 1.025, 1.05])

_MEANINGS = {
    BOTH: "“Both” means that neither can keep the other out.",
    FIRST_COMER: "“First comer” means that each can keep the other out.",
    CYCLES: "Where a disease cycles, its invasion numbers decide nothing.",
}


def show_persistence(paper: Paper, first: Bifurcation, second: Bifurcation) -> None:
    """Map who persists, as the reproduction numbers of two diseases vary."""
    found = persistence_map((first, second), LEVELS)
    listed = [start.branch.value(paper.values) for start in (first, second)]
    figure = _figure(found, first.disease, second.disease, listed)
    caption = " ".join(_caption(paper, found, first, second, listed))
    rows = [(float(LEVELS[i]), float(LEVELS[j]), outcome) for (i, j), outcome in np.ndenumerate(found.outcomes)]
    header = [first.disease, second.disease, "persists"]
    show_figure(f"persistence-{first.disease}-{second.disease}", figure, caption, header, rows)


def _figure(found: PersistenceMap, across: str, up: str, listed: list[float]) -> Figure:
    """The axes hold the logarithms, in which the margins are nearly straight."""
    colours = {NEITHER: "#EEEEEE", f"{across} only": COLOURS[0], f"{up} only": COLOURS[4], BOTH: COLOURS[2]}
    colours |= {FIRST_COMER: "#666666", CYCLES: COLOURS[1]}
    colours |= {f"{name} persists": COLOURS[3 + 2 * (k % 2)] for k, name in enumerate(found.newcomers)}
    figure, (ax,) = canvas(1, height=3.2)
    figure.set_figwidth(5.2)  # without empty margins, a phone shows it larger
    ax.set_facecolor(colours[BOTH])
    for outcome, margin in found.margins.items():
        _paint(ax, margin, colours[outcome])
    if _on_the_map(listed):
        ax.plot(*np.log(listed), "o", color="white", markeredgecolor="black", zorder=3)
    ends = np.log([TICKS[0], TICKS[-1]])
    ax.set_xticks(np.log(TICKS), map(str, TICKS))
    ax.set_yticks(np.log(TICKS), map(str, TICKS))
    ax.set(xlim=ends, ylim=ends)
    ax.set(xlabel=label(f"Reproduction number, {across}"), ylabel=label(f"Reproduction number, {up}"))
    seen = set(found.outcomes.flat)
    keys = [Patch(facecolor=colours[name], edgecolor="#888888", label=label(name)) for name in colours if name in seen]
    ax.legend(handles=keys, loc="center left", bbox_to_anchor=(1.02, 0.5), frameon=False, fontsize=10)
    return figure


def _paint(ax: Axes, margin: np.ndarray, colour: str) -> None:
    """Fill the region in which the margin is positive."""
    if margin.max() > 0:
        ax.contourf(np.log(LEVELS), np.log(LEVELS), margin.T, [0, margin.max() + 1], colors=[colour], antialiased=True)


def _on_the_map(listed: list[float]) -> bool:
    return all(TICKS[0] <= level <= TICKS[-1] for level in listed)


def _caption(
    paper: Paper, found: PersistenceMap, first: Bifurcation, second: Bifurcation, listed: list[float]
) -> list[str]:
    varied = f"{maths(first.parameter)} and {maths(second.parameter)}"
    sentences = [f"Who persists when each disease arrives in small numbers, as {varied} vary."]
    seen = set(found.outcomes.flat)
    sentences += [meaning for outcome, meaning in _MEANINGS.items() if outcome in seen]
    if found.newcomers:
        sentences.append(
            f"At the listed transmission {listing(found.newcomers)} spreads too. It persists, perhaps with others, "
            "unless these two keep it out."
        )
    shown = (first.disease, second.disease, *found.newcomers)
    if absent := [disease for disease in paper.model.diseases if disease not in shown]:
        sentences.append(f"The map leaves out {listing(absent)}, which cannot spread alone at the listed values.")
    place = "the dot" if _on_the_map(listed) else "off the map"
    sentences.append(f"The listed values give {number(listed[0], 3)} across and {number(listed[1], 3)} up ({place}).")
    return sentences
