"""Line charts and bar charts. Colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import math
import re
import textwrap
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import Locator, LogLocator, MaxNLocator
from sympy.printing.latex import greek_letters_set

from epiaudit.paper.contents import Paper
from epiaudit.report.maths import tex
from epiaudit.report.notebook import show_figure

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
WIDTH = 5.4  # of every figure, in inches; any wider, and a phone would show its text too small
BAR_COLUMNS = ["chart", "series", "parameter", "value"]
STEPS = [1, 2, 5, 10]
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
STYLE = {
    "font.size": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
_COMMANDS = {"left", "right", "frac", "Lambda", *greek_letters_set} - {"omicron"}
_LEGEND: dict[str, Any] = {
    "loc": "lower left",
    "bbox_to_anchor": (0, 1.02),
    "alignment": "left",
    "title_fontproperties": {"size": 10.5, "weight": "bold"},
    "fontsize": 10,
    "frameon": False,
    "columnspacing": 0.9,
    "labelspacing": 0.2,
    "handlelength": 1.6,
    "handletextpad": 0.4,
    "borderaxespad": 0,
    "borderpad": 0,
}

Series = Mapping[str, Mapping[str, float]]  # the bars of one chart: label -> parameter -> value


@dataclass(frozen=True)
class Panel:
    """Curves over a shared axis: `Panel(y_label, {label: (x, y)}, x_label, log=False, title="")`."""

    y: str
    curves: Mapping[str, tuple[np.ndarray, np.ndarray]]  # label -> (x, y)
    x: str
    log: bool = False
    title: str = ""  # such as the figure of the paper that it redraws


def label(text: str) -> str:
    """Text for a figure. A name between backticks is typeset; a $ or TeX of the user's own stays as it was typed."""
    parts = text.replace("$", r"\$").split("`")
    return "".join(typeset(sp.Symbol(part)) if i % 2 else part for i, part in enumerate(parts))


def typeset(expr: sp.Expr) -> str:
    """Mathematics that Matplotlib can draw; failing that, plain text."""
    text = f"${tex(expr)}$"
    if all(symbol.name.isidentifier() for symbol in expr.free_symbols) and _surely_drawable(text):
        return text
    try:
        MathTextParser("path").parse(text)
    except ValueError:
        return str(expr).replace("$", r"\$")
    return text


def _surely_drawable(text: str) -> bool:
    """Letters, sums, brackets and fractions. To ask Matplotlib's parser takes as long as the drawing does."""
    commands = set(re.findall(r"\\([a-zA-Z]*)", text))
    return commands <= _COMMANDS and bool(re.fullmatch(r"\$(?:[a-zA-Z\d\s\\{}()+.-]|_\{)+\$", text))


def time_axis(paper: Paper) -> str:
    return f"Time ({paper.time_unit}s)" if paper.time_unit else "Time (unit not stated)"


def _letter(panel: int) -> str:
    return chr(ord("a") + panel % 26)


def canvas(count: int, columns: int = 2, height: float = 2.6) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns)
    rows = -(-count // columns)
    with mpl.rc_context(STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(WIDTH, height * rows), layout="constrained")
        axes = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    for ax in axes:
        ax.tick_params(labelsize=10)
    return figure, axes


def _starts_fast(x: np.ndarray, y: np.ndarray) -> bool:
    """Does much of the curve's movement happen in the first 2% of the time, where a linear axis would hide it?"""
    moves = np.abs(np.diff(y))
    return bool(moves[x[1:] <= 0.02 * x[-1]].sum() > 0.3 * moves.sum() > 0)


def _draw(ax: Axes, panel: Panel, log_time: bool) -> None:
    for i, (text, (x, y)) in enumerate(panel.curves.items()):
        ax.plot(x, y, color=COLOURS[i % 7], linestyle=DASHES[i % 4], linewidth=1.6, label=label(text))
    ax.set(xlabel=label(panel.x), ylabel=label(textwrap.fill(panel.y, 24)))
    if panel.log:
        _log_sizes(ax, np.concatenate([y for _, y in panel.curves.values()]))
    if log_time:
        longest = max(reversed([x for x, _ in panel.curves.values()]), key=max)
        ax.set(xscale="log", xlim=(max(longest[1], 1e-5 * longest[-1]), longest[-1]))
        ax.set(xlabel=label(f"{panel.x}, log scale"))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(_locator(axis))
        axis.set_major_formatter(_tick)
    ax.minorticks_off()


def _log_sizes(ax: Axes, sizes: np.ndarray) -> None:
    """A log axis of at most eight powers of ten; but not where it would hide a negative state."""
    if sizes.min() < 0 or sizes.max() <= 0:
        return
    ax.set_yscale("log")
    floor = sizes.max() * 1e-8
    if sizes.min() < floor:
        ax.set_ylim(floor, sizes.max() * 3)


def _heading(ax: Axes, title: str, labels: Collection[str], room: int) -> None:
    """The title is the legend's own, so the two cannot collide. Labels that need more `room` take more lines."""
    if list(labels) == [""]:
        ax.set_title(title, loc="left", fontsize=10.5, fontweight="bold")
        return
    needed = sum(len(re.sub("`.*?`", "xx", text)) + 6 for text in labels)
    lines = math.ceil(needed / room)
    ax.legend(title=title, ncols=math.ceil(len(labels) / lines), **_LEGEND)


def _locator(axis: Axis) -> Locator:
    """Ticks at round numbers. Powers of ten alone would leave a short logarithmic axis with one tick, or none."""
    low, high = axis.get_view_interval()
    if axis.get_scale() != "log" or high < 6 * low:
        return MaxNLocator(4, steps=STEPS, min_n_ticks=2)
    return LogLocator(subs=(1, 2, 5), numticks=12) if high < 100 * low else LogLocator(numticks=6)


def _tick(value: float, position: float) -> str:
    """Plain digits, or a power of ten."""
    if value == 0 or 1e-3 <= abs(value) < 1e7:
        return f"{value:,.10g}".replace("-", "−")
    digits, power = f"{value:.4e}".split("e")
    times = f"{float(digits):g}×".replace("-", "−") if float(digits) != 1 else ""
    return f"{times}10{str(int(power)).translate(_SUPERSCRIPT)}"


def lines(name: str, caption: str, panels: Sequence[Panel], height: float = 2.15, log_time: bool | None = None) -> None:
    """Display panels as one figure, whose numbers the site also offers as NAME.csv.

    Unless you say otherwise, time is on a log scale if a fast start would hide a curve.
    """
    figure, axes = canvas(len(panels), 1, height if len(panels) > 1 else 2.8)
    if log_time is None:
        log_time = any(_starts_fast(x, y) for panel in panels for x, y in panel.curves.values())
    rows = []
    for i, (ax, panel) in enumerate(zip(axes, panels, strict=True)):
        title = panel.title or (f"({_letter(i)})" if len(panels) > 1 else "")
        _draw(ax, panel, log_time)
        _heading(ax, label(textwrap.fill(title, 48)), panel.curves, room=54)
        rows += _numbers(_letter(i), panel)
    show_figure(name, figure, caption, ["panel", "quantity", "curve", "x", "y"], rows)


def _numbers(letter: str, panel: Panel) -> list[tuple]:
    rows = []
    for text, (xs, ys) in panel.curves.items():
        rows += [(letter, panel.y, text, float(x), float(y)) for x, y in zip(xs, ys, strict=True)]
    return rows


def bars(name: str, caption: str, charts: Mapping[str, Series]) -> None:
    """Horizontal bars. `charts` maps an axis label to its series, and each series maps a parameter to its value."""
    tallest = max(len(_parameters(series)) * (1 + len(series)) for series in charts.values())
    longest = max(len(_parameters(series)) for series in charts.values())
    figure, axes = canvas(len(charts), 2, 0.9 + 0.1 * tallest)
    for ax, (axis, series) in zip(axes, charts.items(), strict=True):
        _draw_bars(ax, series)
        ax.set(xlabel=label(axis), ylim=(longest - 0.4, -0.6))
    handles, _ = axes[0].get_legend_handles_labels()
    if len(handles) > 1:
        figure.legend(handles=handles, loc="outside upper center", ncols=3, frameon=False, fontsize=10.5)
    show_figure(name, figure, caption, BAR_COLUMNS, bar_rows(charts))


def bar_rows(charts: Mapping[str, Series]) -> list[tuple]:
    rows = []
    for axis, series in charts.items():
        for text, values in series.items():
            rows += [(axis, text, p, float(x)) for p, x in values.items()]
    return rows


def _parameters(series: Series) -> list[str]:
    return list(dict.fromkeys(p for values in series.values() for p in values))


def _draw_bars(ax: Axes, series: Series) -> None:
    names, thickness = _parameters(series), 0.8 / len(series)
    for i, (text, values) in enumerate(series.items()):
        at = [names.index(p) - 0.4 + (i + 0.5) * thickness for p in values]
        lengths, hatch = list(values.values()), "///" * i
        ax.barh(
            at, lengths, thickness, label=label(text), color=COLOURS[i], hatch=hatch, edgecolor="white", linewidth=0
        )
    ax.set_yticks(range(len(names)), [label(f"`{p}`") for p in names], fontsize=11)
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=STEPS))
    ax.axvline(0, color="black", linewidth=0.6)
