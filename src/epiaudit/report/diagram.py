"""A flow diagram, drawn from the equations."""

from collections.abc import Mapping

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Patch

from epiaudit.core.expressions import to_text
from epiaudit.paper.contents import Paper
from epiaudit.populations.arrows import Arrow, arrows
from epiaudit.populations.membership import populations
from epiaudit.report.maths import width
from epiaudit.report.notebook import show_figure
from epiaudit.report.plots import WIDTH, typeset

_ALONG = np.linspace(0, 1, 41)[:, None]
_BEHIND_A_LABEL = {"fc": "white", "ec": "none", "pad": 0.8}

Places = Mapping[sp.Symbol, np.ndarray]


def flow_diagram(paper: Paper) -> None:
    model, flows = paper.model, arrows(paper.model)
    names = positions(paper)
    at = {x: names[x.name] for x in model.states}
    figure, ax = _blank(list(at.values()))
    frames = {x: _draw_box(ax, x, at[x], infected=x in model.infected) for x in model.states}
    bends = [_bend(flow, flows, at) for flow in flows]
    for flow, bend in zip(flows, bends, strict=True):
        _draw_arrow(ax, flow, bend, at, frames)
    arcs = [_arc(at[flow.source], at[flow.target], bend) for flow, bend in zip(flows, bends, strict=True)]
    taken = list(at.values())
    for flow, arc in zip(flows, arcs, strict=True):
        x, y = spot = _label_spot(flow, arc, arcs, taken)
        taken.append(spot)
        ax.text(x, y, typeset(flow.rate), ha="center", va="center", size=10, bbox=_BEHIND_A_LABEL)
    rows = [(flow.source.name, flow.target.name, to_text(flow.rate), flow.leaves) for flow in flows]
    show_figure("flows", figure, _caption(flows), ["from", "to", "rate", "leaves_source"], rows)


def _caption(flows: list[Arrow]) -> str:
    caption = (
        "Flows between compartments, with their rates. Infected compartments are orange; births and deaths are left "
        "out."
    )
    if not all(flow.leaves for flow in flows):
        caption += " A dashed arrow is a gain that its source does not lose at the same rate."
    return caption


def positions(paper: Paper) -> dict[str, np.ndarray]:
    """From `model.layout`, if it places everything; else each population in rows of five."""
    rows = [row.split() for row in paper.layout]
    placed = {name for row in rows for name in row}
    if not placed.issuperset(map(str, paper.model.states)):
        rows = [list(map(str, group[i : i + 5])) for group in populations(paper.model) for i in range(0, len(group), 5)]
    return {name: np.array([1.6 * j, -1.0 * i]) for i, row in enumerate(rows) for j, name in enumerate(row)}


def _blank(centres: list[np.ndarray]) -> tuple[Figure, Axes]:
    """As wide as the page, with room around the boxes."""
    low, high = np.min(centres, axis=0) - [0.5, 0.55], np.max(centres, axis=0) + [0.5, 0.55]
    across, up = high - low
    figure = Figure(figsize=(WIDTH, max(min(WIDTH / across, 1.15), 0.95) * up))
    ax = figure.add_axes((0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    ax.axis("off")
    return figure, ax


def _draw_box(ax: Axes, name: sp.Symbol, centre: np.ndarray, infected: bool) -> Patch | None:
    """It is drawn first, so that the arrows know its size."""
    frame = {"boxstyle": "round,pad=0.4", "fc": "#F9D9BF" if infected else "#D3E8F5", "ec": "#444444"}
    text = ax.text(centre[0], centre[1], typeset(name), ha="center", va="center", size=12, zorder=1, bbox=frame)
    return text.get_bbox_patch()


def _bend(flow: Arrow, flows: list[Arrow], at: Places) -> float:
    """The least that clears the other boxes. Two opposite arrows both bend, each to its own side."""
    boxes = [centre for x, centre in at.items() if x not in (flow.source, flow.target)]
    opposed = any((other.source, other.target) == (flow.target, flow.source) for other in flows)
    bends = [0.12, 0.2, 0.3, 0.45] if opposed else [0, 0.15, -0.15, 0.25, -0.25, 0.4, -0.4]
    return max(bends, key=lambda bend: min(_clearance(_arc(at[flow.source], at[flow.target], bend), boxes), 0.3))


def _draw_arrow(ax: Axes, flow: Arrow, bend: float, at: Places, frames: Mapping[sp.Symbol, Patch | None]) -> None:
    arrow = FancyArrowPatch(
        tuple(at[flow.source]),
        tuple(at[flow.target]),
        connectionstyle=f"arc3,rad={bend}",
        patchA=frames[flow.source],
        patchB=frames[flow.target],
        shrinkA=4,
        shrinkB=4,
        arrowstyle="-|>",
        mutation_scale=11,
    )
    arrow.set(color="#555555", linewidth=0.9, linestyle="-" if flow.leaves else "--", zorder=2)
    ax.add_patch(arrow)


def _label_spot(flow: Arrow, arc: np.ndarray, arcs: list[np.ndarray], taken: list[np.ndarray]) -> np.ndarray:
    """As near the middle of the arrow as the boxes, the labels so far and the other arrows allow."""
    run, rise = np.abs(arc[-1] - arc[0])
    if not rise and width(flow.rate) > 6 * run:  # a long label would hide a short arrow
        return arc[20] + [0, 0.33]
    crossing = [point for other in arcs if other is not arc for point in other[::2]]
    candidates = arc[[20, 17, 23, 14, 26, 11, 29]]
    return max(candidates, key=lambda spot: min(_clearance(spot, taken), 0.35, 2.5 * _clearance(spot, crossing)))


def _arc(start: np.ndarray, end: np.ndarray, bend: float) -> np.ndarray:
    """Points along the quadratic Bézier curve that Matplotlib draws."""
    control = (start + end) / 2 + bend * np.array([end[1] - start[1], start[0] - end[0]])
    return (1 - _ALONG) ** 2 * start + 2 * _ALONG * (1 - _ALONG) * control + _ALONG**2 * end


def _clearance(points: np.ndarray, obstacles: list[np.ndarray]) -> float:
    gaps = (points.reshape(-1, 1, 2) - np.reshape(obstacles, (-1, 2))) / [1.4, 1]
    return round(float(np.linalg.norm(gaps, axis=-1).min(initial=np.inf)), 9)  # so that rounding breaks no tie
