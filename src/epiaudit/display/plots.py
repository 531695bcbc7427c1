"""Line charts and bar charts. Colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from epiaudit.display.maths import tex
from epiaudit.display.notebook import show_figure
from epiaudit.paper import Paper

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
STYLE = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-3, 6),
}


@dataclass(frozen=True)
class Panel:
    """Curves over a shared axis. In labels, a name between backticks is mathematics."""

    y: str
    curves: Mapping[str, tuple[np.ndarray, np.ndarray]]  # label -> (x, y)
    x: str
    log: bool = False


def label(text: str) -> str:
    parts = text.replace("$", r"\$").split("`")
    return "".join(typeset(sp.Symbol(part)) if i % 2 else part for i, part in enumerate(parts))


def typeset(expr: sp.Expr) -> str:
    """Mathematics that Matplotlib can draw; failing that, plain text."""
    try:
        MathTextParser("path").parse(text := f"${tex(expr)}$")
    except ValueError:
        return str(expr).replace("$", r"\$")
    return text


def time_axis(paper: Paper) -> str:
    return f"Time ({paper.time_unit}s)" if paper.time_unit else "Time (unit not stated)"


def _letter(panel: int) -> str:
    return chr(ord("a") + panel % 26)


def canvas(count: int, columns: int = 2, height: float = 2.6) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns)
    rows = -(-count // columns)
    with mpl.rc_context(STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(7.2, height * rows), layout="constrained")
        axes = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    for i, ax in enumerate(axes):
        ax.tick_params(labelsize=8)
        if count > 1:
            ax.set_title(f"({_letter(i)})", loc="right", fontsize=9)
    return figure, axes


def lines(name: str, caption: str, panels: Sequence[Panel]) -> None:
    figure, axes = canvas(len(panels), 2, 2.6 if len(panels) > 1 else 3.0)
    for ax, panel in zip(axes, panels, strict=True):
        for i, (text, (x, y)) in enumerate(panel.curves.items()):
            ax.plot(x, y, color=COLOURS[i % 7], linestyle=DASHES[i % 4], linewidth=1.6, label=label(text))
        ax.set(xlabel=label(panel.x), ylabel=label(textwrap.fill(panel.y, 30)))
        values = np.concatenate([y for _, y in panel.curves.values()])
        if panel.log and values.min() > -1e-6 and values.max() > 0:  # a log axis would hide a negative state
            ax.set_yscale("log")
            if values.min() < (floor := values.max() * 1e-8):
                ax.set_ylim(floor, values.max() * 3)
        if len(panel.curves) > 1 or "" not in panel.curves:
            long = sum(len(re.sub("`.*?`", "xx", text)) + 6 for text in panel.curves) > 46 * (1 + (len(panels) == 1))
            columns = (len(panel.curves) + 1) // 2 if long else len(panel.curves)
            spacing = {"columnspacing": 1.0, "handletextpad": 0.4, "borderaxespad": 0.0, "borderpad": 0.1}
            ax.legend(loc="lower left", bbox_to_anchor=(0, 1.01), ncols=columns, fontsize=8, frameon=False, **spacing)
    rows = [
        (_letter(i), p.y, text, float(a), float(b))
        for i, p in enumerate(panels)
        for text, xy in p.curves.items()
        for a, b in zip(*xy, strict=True)
    ]
    show_figure(name, figure, caption, ["panel", "quantity", "curve", "x", "y"], rows)


def bars(name: str, caption: str, charts: Mapping[str, Mapping[str, Mapping[str, float]]]) -> None:
    """Horizontal bars. `charts` maps an axis label to its series, and each series maps a parameter to its value."""
    names = {
        axis: list(dict.fromkeys(p for values in series.values() for p in values)) for axis, series in charts.items()
    }
    tallest = max(len(names[axis]) * (1 + len(series)) for axis, series in charts.items())
    figure, axes = canvas(len(charts), 3, 1.2 + 0.1 * tallest)
    for ax, (axis, series) in zip(axes, charts.items(), strict=True):
        thickness = 0.8 / len(series)
        for i, (text, values) in enumerate(series.items()):
            at = [names[axis].index(p) - 0.4 + (i + 0.5) * thickness for p in values]
            ax.barh(
                at,
                list(values.values()),
                thickness,
                color=COLOURS[i],
                hatch="///" * i,
                edgecolor="white",
                linewidth=0,
                label=text,
            )
        ax.set_yticks(range(len(names[axis])), [label(f"`{p}`") for p in names[axis]], fontsize=10)
        ax.axvline(0, color="black", linewidth=0.6)
        ax.set(xlabel=label(axis), ylim=(max(map(len, names.values())) - 0.4, -0.6))
    if len(handles := axes[0].get_legend_handles_labels()[0]) > 1:
        figure.legend(handles=handles, loc="outside upper center", ncols=3, frameon=False, fontsize=9)
    rows = [
        (axis, text, p, float(x))
        for axis, series in charts.items()
        for text, values in series.items()
        for p, x in values.items()
    ]
    show_figure(name, figure, caption, ["chart", "series", "parameter", "value"], rows)
