"""A flow diagram, drawn from the equations."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from epiaudit.core.expressions import to_text
from epiaudit.paper.contents import Paper
from epiaudit.populations.balance import arrows, populations
from epiaudit.report.maths import width
from epiaudit.report.notebook import show_figure
from epiaudit.report.plots import typeset

_ALONG = np.linspace(0, 1, 41)[:, None]


def positions(paper: Paper) -> dict[str, np.ndarray]:
    """From `model.layout`, if it places everything; else each population in rows of five."""
    rows = [row.split() for row in paper.layout]
    if not set(map(str, paper.model.states)) <= {name for row in rows for name in row}:
        rows = [list(map(str, group[i : i + 5])) for group in populations(paper.model) for i in range(0, len(group), 5)]
    return {name: np.array([1.6 * j, -1.0 * i]) for i, row in enumerate(rows) for j, name in enumerate(row)}


def _arc(start: np.ndarray, end: np.ndarray, bend: float) -> np.ndarray:
    control = (start + end) / 2 + bend * np.array([end[1] - start[1], start[0] - end[0]])
    return (1 - _ALONG) ** 2 * start + 2 * _ALONG * (1 - _ALONG) * control + _ALONG**2 * end


def _clearance(points: np.ndarray, obstacles: list[np.ndarray]) -> float:
    gaps = (points.reshape(-1, 1, 2) - np.reshape(obstacles, (-1, 2))) / [1.4, 1]
    return round(float(np.linalg.norm(gaps, axis=-1).min(initial=np.inf)), 9)  # so that rounding breaks no tie


def flow_diagram(paper: Paper) -> None:
    model, at, found = paper.model, positions(paper), arrows(paper.model)
    centres = [at[x.name] for x in model.states]
    low, high = np.min(centres, axis=0) - [0.5, 0.55], np.max(centres, axis=0) + [0.5, 0.55]
    figure = Figure(figsize=(7.2, min(7.2 / (high - low)[0], 1.15) * (high - low)[1]))
    ax = figure.add_axes((0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.axis("off")
    frames = {}
    for x in model.states:
        fill = "#F9D9BF" if x in model.infected else "#D3E8F5"
        frames[x] = ax.text(
            at[x.name][0],
            at[x.name][1],
            typeset(x),
            ha="center",
            va="center",
            size=12,
            zorder=1,  # drawn first, so that the arrows know its size
            bbox={"boxstyle": "round,pad=0.4", "fc": fill, "ec": "#444444"},
        ).get_bbox_patch()
    pairs, arcs = {(flow.source, flow.target) for flow in found}, []
    for flow in found:
        start, end = at[flow.source.name], at[flow.target.name]
        boxes = [at[x.name] for x in model.states if x not in (flow.source, flow.target)]
        bends = (
            [0.12, 0.2, 0.3, 0.45] if (flow.target, flow.source) in pairs else [0, 0.15, -0.15, 0.25, -0.25, 0.4, -0.4]
        )
        bend = max(bends, key=lambda b: min(_clearance(_arc(start, end, b), boxes), 0.3))
        arcs.append(_arc(start, end, bend))
        ax.add_patch(FancyArrowPatch(
            tuple(start), tuple(end), connectionstyle=f"arc3,rad={bend}", arrowstyle="-|>", mutation_scale=11,
            patchA=frames[flow.source], patchB=frames[flow.target], shrinkA=4, shrinkB=4, zorder=2,
            color="#555555", linewidth=0.9, linestyle="-" if flow.leaves else "--",
        ))  # fmt: skip
    taken = list(centres)
    for flow, arc in zip(found, arcs, strict=True):
        crossing = [point for other in arcs if other is not arc for point in other[::2]]
        spot = max(
            arc[[20, 17, 23, 14, 26, 11, 29]],
            key=lambda p: min(_clearance(p, taken), 0.35, 2.5 * _clearance(p, crossing)),
        )
        run, rise = np.abs(arc[-1] - arc[0])
        if not rise and width(flow.rate) > 6 * run:  # a long label would hide a short arrow
            spot = arc[20] + [0, 0.33]
        taken.append(spot)
        ax.text(
            spot[0],
            spot[1],
            typeset(flow.rate),
            ha="center",
            va="center",
            size=9,
            bbox={"fc": "white", "ec": "none", "pad": 0.8},
        )
    caption = (
        "Flows between compartments, with their rates. Infected compartments are orange; births and deaths are left "
        "out."
    )
    if not all(flow.leaves for flow in found):
        caption += " A dashed arrow is a gain that its source does not lose at the same rate."
    rows = [(flow.source.name, flow.target.name, to_text(flow.rate), flow.leaves) for flow in found]
    show_figure("flows", figure, caption, ["from", "to", "rate", "leaves_source"], rows)
