"""Figures, and the numbers behind them. A chapter draws on the axes with plain Matplotlib."""

import base64
import io
import math
from collections.abc import Mapping
from typing import Any

import matplotlib.style
import numpy as np
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator

from epibook.display import as_file, box, shown, write

COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000"]  # Okabe and Ito's, for every reader
STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS, linestyle=["-", "--", "-.", ":", "-", "--"]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "font.size": 11,  # a phone shows the figure at two thirds of its size
    "legend.frameon": False,
}


def figure(*titles: str, x: str, y: str = "", columns: int = 2, height: float = 2.4) -> tuple[Figure, Any]:
    """A figure with one panel for each title. It comes with its axes, or a list of them if there are several."""
    matplotlib.style.use(["default", STYLE])
    columns = min(columns, len(titles))
    rows = math.ceil(len(titles) / columns)
    fig = Figure(figsize=(5.4, 0.6 + height * rows), dpi=150, layout="constrained")
    axes = [fig.add_subplot(rows, columns, place + 1) for place in range(len(titles))]
    for ax, title in zip(axes, titles, strict=True):
        ax.set(title=shown(title), xlabel=x, ylabel=y)
    return fig, axes if len(axes) > 1 else axes[0]


def bars(ax: Axes, series: Mapping[str, Mapping[str, float]]) -> None:
    """Each series gives a bar for each name in the first: bars(ax, {"printed": {"mu": 0.4}, "derived": ...})."""
    names = list(next(iter(series.values())))
    width = 0.8 / len(series)
    for turn, (label, heights) in enumerate(series.items()):
        places = np.arange(len(names)) - 0.4 + (turn + 0.5) * width
        ax.bar(
            places, [heights.get(name, 0) for name in names], width, label=label, hatch="///" * turn, ec="white", lw=0
        )
    ax.set_xticks(range(len(names)), [f"`{name}`" for name in names])
    ax.axhline(0, color="black", linestyle="-", linewidth=0.6)


def finish(fig: Figure, name: str, caption: str) -> None:
    """Display a figure. The caption is its alternative text too, and the site offers its numbers as NAME.csv."""
    rows = [(chr(ord("a") + place), *row) for place, ax in enumerate(fig.axes) for row in _plotted(ax)]
    _add_legends(fig)
    for ax in fig.axes:
        _tidy_axes(ax)
    show_image(fig, name, caption)
    numbers = as_file(name, ["panel", "quantity", "curve", "x", "y"], rows)
    write(box("plot-caption", shown(caption)), record=numbers)


def show_image(fig: Figure, name: str, caption: str) -> None:
    """Display it as PNG. The same picture rides along as NAME.svg, for the site."""
    png, svg = io.BytesIO(), io.StringIO()
    FigureCanvasAgg(fig).print_png(png, metadata={"Software": None})
    fig.set_layout_engine("none")  # it is laid out now
    with matplotlib.rc_context({"svg.hashsalt": name}):  # so that every build gives the same file
        FigureCanvasSVG(fig).print_svg(svg, metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    about = {"alt": caption.replace("`", ""), "width": 560}
    metadata = {"image/png": about, "epibook": {"file": f"{name}.svg", "text": svg.getvalue()}}
    display({"image/png": base64.b64encode(png.getvalue()).decode()}, raw=True, metadata=metadata)


def _plotted(ax: Axes) -> list[tuple]:
    """Each point of each curve or series of bars that has a label."""
    rows = []
    for drawn, label in zip(*ax.get_legend_handles_labels(), strict=True):
        drawn_as: Any = drawn
        if drawn in ax.containers:
            points = zip([tick.get_text() for tick in ax.get_xticklabels()], drawn_as.datavalues, strict=True)
        else:
            points = drawn_as.get_xydata()
        rows += [(ax.get_ylabel(), label, x, float(y)) for x, y in points if np.isfinite(y)]
    return rows


def _add_legends(fig: Figure) -> None:
    """One legend under the figure if all panels have the same curves; else one in each."""
    legends = [ax.get_legend_handles_labels() for ax in fig.axes]
    if all(labels == legends[0][1] for _, labels in legends):
        curves, labels = legends[0]
        columns = 2 if len("".join(labels)) > 38 else len(labels)
        fig.legend(curves, map(shown, labels), loc="outside lower center", ncols=max(columns, 1), columnspacing=1)
        return
    for ax, (curves, labels) in zip(fig.axes, legends, strict=True):
        ax.legend(curves, map(shown, labels), labelspacing=0.2)


def _tidy_axes(ax: Axes) -> None:
    """Typeset the names, take in 0, and write sizes out in full."""
    ax.set(xlabel=shown(ax.get_xlabel()), ylabel=shown(ax.get_ylabel()))
    if ax.containers:
        ax.set_xticklabels([shown(tick.get_text()) for tick in ax.get_xticklabels()])
    if ax.get_yscale() == "linear":
        ax.update_datalim([(0, 0)], updatex=False)
        ax.autoscale_view()
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(lambda size, _: shown(size, digits=8))
