"""How the reproduction numbers respond to the parameters: local indices, and partial rank correlations."""

from collections.abc import Collection, Mapping
from decimal import Decimal

import numpy as np
import sympy as sp

from epiaudit.checks.kinds import claimed, kind_of
from epiaudit.core.admissible import with_ties
from epiaudit.core.errors import PaperError, unknown
from epiaudit.core.model import Values
from epiaudit.core.next_generation import Branch, next_generation
from epiaudit.core.sensitivity import Correlation, latin_hypercube, numerical_indices, prcc, sensitivity_indices
from epiaudit.paper.contents import Indices, Paper
from epiaudit.report.markup import to_csv
from epiaudit.report.notebook import say, show_table
from epiaudit.report.plots import BAR_COLUMNS, bar_rows, bars
from epiaudit.report.sections.model import LARGE
from epiaudit.report.text import listing, maths, percent

MAX_BARS = 12  # of one branch, beside those that the paper prints
MAX_CHARTS = 6
SPREAD = 0.25  # a printed value is varied by this share, each way
SAMPLES = 1000
SLIGHT = 0.01  # a parameter that moves R0 by less has a correlation that is mostly sampling noise

Ranges = Mapping[str, tuple[float, float]]


def show_indices(
    paper: Paper,
    printed: Mapping[str, Indices] | None = None,
    name: str = "sensitivity",
    title: str = "",
    squared: Collection[str] = (),
) -> None:
    """Display the indices of each branch as a chart and a table; with `printed`, those branches, beside the print.

    For the branches named in `squared` they are the indices of the number's square, which some papers differentiate.
    """
    if paper.unvalued:
        say("The indices need the values of the parameters.")
        return
    tables, charts = _tables_and_charts(paper, printed or {}, squared)
    bars(f"{name}-chart", _caption(title, squared), dict(list(charts.items())[:MAX_CHARTS]))
    tables |= _printed_columns(paper)
    show_table(name, ["Parameter", *tables], _side_by_side(list(tables.values())), fold="The indices as a table")


def index_files(paper: Paper, printed: Mapping[str, Indices], name: str, squared: Collection[str]) -> dict[str, str]:
    """The two files that `show_indices` offers, by name."""
    tables, charts = _tables_and_charts(paper, printed, squared)
    tables |= _printed_columns(paper)
    return {
        f"{name}-chart.csv": to_csv(BAR_COLUMNS, bar_rows(charts)),
        f"{name}.csv": to_csv(["Parameter", *tables], _side_by_side(list(tables.values()))),
    }


def _printed_columns(paper: Paper) -> dict[str, dict[str, str]]:
    """One for each table of indices that the paper prints, with its digits or its signs."""
    words = {"+": "positive", "-": "negative"}
    columns = {}
    for key in claimed(paper):
        kind, claim = kind_of(paper, key), paper.claim(key)
        if kind and kind.name == "sensitivity":
            heading = "Printed" if key == "sensitivity" else f"Printed ({key.removeprefix('sensitivity-')})"
            columns[heading] = {p: words.get(str(index), str(index)) for p, index in claim.numbers.items()}
    return columns


def _tables_and_charts(paper: Paper, printed: Mapping[str, Indices], squared: Collection[str]) -> tuple[dict, dict]:
    branches = {branch.name: branch for branch in next_generation(paper.model).branches}
    shown = list(printed or branches)
    for stray in (*(set(shown) - set(branches)), *(set(squared) - set(shown))):
        raise PaperError(unknown("branch", stray, branches.keys() & shown))
    tables, charts = {}, {}
    for branch in shown:
        heading = f"{branch} (squared)" if branch in squared else branch
        tables[heading] = _indices(branches[branch], paper.values, power=2 if branch in squared else 1)
        charts[f"Index, {heading}"] = _beside_the_print(tables[heading], printed.get(branch, {}))
    return tables, charts


def _indices(branch: Branch, values: Values, power: int) -> dict[str, float]:
    """Those of R^power that are not zero, the largest first. Finite differences must confirm them."""
    indices = {p: index for p, index in sensitivity_indices(branch, values).items() if abs(index) > 1e-12}
    again = numerical_indices(branch.value, values, list(indices)[:LARGE])
    if not np.allclose([indices[p] for p in again], list(again.values()), atol=1e-4, rtol=1e-4):
        say(f"For {branch.name}, finite differences do not confirm these indices: R0 has a kink nearby.")
    order = sorted(indices, key=lambda p: (-round(abs(indices[p]), 9), p))
    return {p: power * indices[p] for p in order}


def _beside_the_print(ours: Mapping[str, float], printed: Indices) -> dict[str, dict[str, float]]:
    theirs = {p: float(index) for p, index in printed.items() if isinstance(index, Decimal)}
    series = {"derived by us": {p: ours[p] for rank, p in enumerate(ours) if rank < MAX_BARS or p in theirs}}
    return series | {"printed": theirs} if theirs else series


def _caption(title: str, squared: Collection[str]) -> str:
    caption = (
        f"{title} Normalised sensitivity indices: the per cent change in a disease's reproduction number for a 1% "
        "rise in the parameter."
    )
    if squared:
        caption += (
            f" For {listing(squared)} we follow the paper and draw the indices of the number's square, which are "
            "twice those of the number."
        )
    return caption.strip()


def _side_by_side(tables: list[dict[str, float]]) -> list[tuple]:
    names = dict.fromkeys(p for table in tables for p in table)
    return [(maths(p), *(table.get(p, "") for table in tables)) for p in names]


def show_prcc(paper: Paper) -> None:
    """Partial rank correlations of R0, beside the local indices."""
    ngm, ranges = next_generation(paper.model), sampled_ranges(paper)
    moves = direct_effects(paper, ranges)
    found = prcc(lambda columns: _r0(paper, columns), ranges, SAMPLES)
    doubts = {p: _doubt(found[p], moves[p]) for p in ranges}
    clear = sorted((p for p in ranges if not doubts[p]), key=lambda p: -abs(found[p].value))
    unclear = sorted((p for p in ranges if doubts[p]), key=lambda p: -round(moves[p], 9))
    local = sensitivity_indices(ngm, paper.values)
    say(_strongest(paper, clear, idle=[p for p in unclear if not moves[p]]))
    if clear:
        _prcc_chart(clear[:6], found, local)
    rows = [_row(p, found[p], doubts[p], local[p], moves[p]) for p in (*clear, *unclear)]
    header = ["Parameter", "PRCC", "95% from", "to", "Local index", "Effect"]
    note = (
        "“Effect” is the change of `R_0` from one end of a parameter's range to the other, averaged over the draws. "
        f"A correlation is within noise if its interval includes 0, or if that effect is under {SLIGHT:.0%}."
    )
    show_table("prcc", header, rows, fold="All parameters, with 95% intervals", note=note)


def _prcc_chart(names: list[str], found: Mapping[str, Correlation], local: Values) -> None:
    chart = {"PRCC": {p: found[p].value for p in names}, "local index": {p: local[p] for p in names}}
    caption = "Partial rank correlation (PRCC) of `R_0` with its most influential parameters"
    bars("prcc-chart", f"{caption}, beside their local indices.", {"PRCC, or index": chart})


def sampled_ranges(paper: Paper) -> dict[str, tuple[float, float]]:
    """For each parameter in F or V: its own range, or SPREAD to each side of its value."""
    model = paper.model
    entries = [entry for branch in next_generation(model).branches for entry in branch.entries]
    used = {symbol.name for symbol in sp.Tuple(*entries).free_symbols} - model.ties.keys()
    ranges = {name: _range(paper, name) for name in paper.values if name in used}
    return {name: (low, high) for name, (low, high) in ranges.items() if high > 0}


def _range(paper: Paper, name: str) -> tuple[float, float]:
    quantity = paper.quantities[name]
    limit = 1.0 if name in paper.model.fractions else np.inf
    return quantity.range or ((1 - SPREAD) * quantity.value, min((1 + SPREAD) * quantity.value, limit))


def _r0(paper: Paper, changes: Mapping) -> np.ndarray:
    """The largest branch, at values that may be arrays."""
    point = with_ties(paper.model, {**paper.values, **changes})
    return np.max(np.broadcast_arrays(*(b.value(point) for b in next_generation(paper.model).branches)), axis=0)


def direct_effects(paper: Paper, ranges: Ranges) -> dict[str, float]:
    """The mean relative change of R0 over the draws, as one parameter goes from end to end of its range.

    It has no sampling noise of the kind that a correlation has: it is exactly zero if no draw feels the parameter.
    """
    columns = latin_hypercube(ranges, SAMPLES)
    effects = {}
    for name, ends in ranges.items():
        low, high = (_r0(paper, columns | {name: np.full(SAMPLES, end)}) for end in ends)
        change = np.abs(high - low) / np.maximum(np.maximum(low, high), 1e-300)
        effects[name] = float(change.mean()) if change.max() > 1e-9 else 0.0
    return effects


def _doubt(correlation: Correlation, effect: float) -> str:
    """Why a correlation shows no influence; empty if it does show one."""
    if not effect:
        return "no effect"
    if effect < SLIGHT or correlation.low <= 0 <= correlation.high:
        return "within noise"
    return ""


def _strongest(paper: Paper, clear: list[str], idle: list[str]) -> str:
    def named(p: str) -> str:
        ends = paper.quantities[p].range
        return f"{maths(p)} (from {ends[0]:,.10g} to {ends[1]:,.10g})" if ends else maths(p)

    text = f"The strongest influences on `R_0` are {listing(map(named, clear[:3]))}." if clear else "None stands out."
    if idle:
        text += f" With no effect on it in any draw: {listing(map(maths, idle))}."
    return (
        f"{text} We drew {SAMPLES:,} points of a Latin hypercube: values that the paper does not fix "
        f"over the ranges that the chapter's audit lists, and the others within {SPREAD:.0%}. "
        "A wide range makes a parameter count for more."
    )


def _row(name: str, correlation: Correlation, doubt: str, index: float, effect: float) -> tuple:
    numbers = [round(x, 3) + 0.0 for x in (correlation.value, correlation.low, correlation.high)]
    return (
        maths(name),
        *((doubt, "", "") if doubt else numbers),
        round(index, 3) + 0.0,
        percent(effect) if effect else 0,
    )
