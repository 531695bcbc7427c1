"""Write into the running notebook. Findings and numbers ride along in each output's metadata, for the build."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from IPython.display import DisplayHandle, display
from matplotlib.figure import Figure

from epiaudit.core.model import rounded
from epiaudit.report.markup import Rows, folded, rich, table, to_csv
from epiaudit.report.maths import equation, side_by_side
from epiaudit.report.matrices import matrix
from epiaudit.report.progress import progress
from epiaudit.report.text import number
from epibook.figures import show_image

__all__ = ["fill", "heading", "placeholder", "progress", "say", "show", "show_figure", "show_table"]


def show(*blocks: str, record: Mapping[str, Any] | None = None, **formulas: sp.Expr | sp.Matrix) -> None:
    """Display blocks of Markdown, and then formulas and matrices by name."""
    lines = [
        matrix(name, x) if isinstance(x, sp.MatrixBase) else equation(sp.Symbol(name), sp.sympify(x))
        for name, x in formulas.items()
    ]
    text = "\n\n".join(filter(None, [*blocks, side_by_side(lines) if lines else ""]))
    display({"text/markdown": text}, raw=True, metadata={"epiaudit": record} if record else {})


def say(text: str, **numbers: float) -> None:
    """Write a sentence, with expressions between backticks and each `{name}` replaced by that number."""
    for name, value in numbers.items():
        text = text.replace(f"{{{name}}}", number(rounded(value, 3), 3))
    show(rich(text))


def heading(title: str) -> str:
    """A heading within an output, which a link can point to."""
    return f'<h3 id="{"-".join(re.findall("[a-z]+", title.lower()))}">{title}</h3>'


def placeholder(name: str, text: str) -> DisplayHandle:
    """An output that a later cell fills in."""
    return display({"text/markdown": text}, raw=True, display_id=name)


def fill(handle: DisplayHandle, *blocks: str) -> None:
    handle.update({"text/markdown": "\n\n".join(blocks)}, raw=True)


def show_table(
    name: str,
    header: Sequence[str],
    rows: Rows,
    *,
    columns: Sequence[str] = (),
    fold: str = "",
    exact: bool = False,
    note: str = "",
) -> None:
    """Display a table, which the site also offers as NAME.csv.

    `columns` are the file's headings, if they differ. `fold` hides it behind that summary, and a `note` follows it.
    Numbers are rounded for the page unless `exact`.
    """
    rows = list(rows)
    cells = [[f"{x:,.10g}" if exact and isinstance(x, float) else x for x in row] for row in rows]
    blocks = [table(header, cells), rich(note)] if note else [table(header, cells)]
    record = {"file": f"{name}.csv", "text": to_csv(columns or header, rows)}
    show(*([folded(fold, *blocks)] if fold else blocks), record=record)


def show_figure(name: str, figure: Figure, caption: str, header: Sequence[str], rows: Rows) -> None:
    """A figure with its caption, which is its alternative text too, and the numbers behind it."""
    figure.set(dpi=150, facecolor="white")
    show_image(figure, name, caption)
    show(
        f'<div class="plot-caption">\n\n{rich(caption)}\n\n</div>',
        record={"file": f"{name}.csv", "text": to_csv(header, rows)},
    )
