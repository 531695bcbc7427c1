"""Write into the running notebook. Findings and numbers ride along in each output's metadata, for the build."""

import base64
import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

from IPython.display import DisplayHandle, display
from matplotlib.figure import Figure

from epiaudit.display.markup import Rows, folded, rich, table, to_csv

Item = TypeVar("Item")


def show(*blocks: str, record: Mapping[str, Any] | None = None) -> None:
    """Blocks of Markdown."""
    display(
        {"text/markdown": "\n\n".join(filter(None, blocks))}, raw=True, metadata={"epiaudit": record} if record else {}
    )


def say(text: str) -> None:
    """A paragraph of plain text, with expressions between backticks."""
    show(rich(text))


def placeholder(name: str, text: str) -> DisplayHandle:
    """An output that a later cell fills in."""
    return display({"text/markdown": text}, raw=True, display_id=name)


def fill(handle: DisplayHandle, *blocks: str) -> None:
    handle.update({"text/markdown": "\n\n".join(blocks)}, raw=True)


def show_table(
    name: str, header: Sequence[str], rows: Rows, *, columns: Sequence[str] = (), fold: str = "", exact: bool = False
) -> None:
    """A table, which the site also offers as NAME.csv. `columns` are the file's headings, if they differ.

    `fold` hides it behind that summary. Numbers are rounded for the page unless `exact`.
    """
    rows = list(rows)
    shown = table(header, [[f"{x:,.10g}" if exact and isinstance(x, float) else x for x in row] for row in rows])
    show(
        folded(fold, shown) if fold else shown, record={"file": f"{name}.csv", "text": to_csv(columns or header, rows)}
    )


def show_figure(name: str, figure: Figure, caption: str, header: Sequence[str], rows: Rows) -> None:
    """A figure with its caption, which is its alternative text too, and the numbers behind it."""
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=150, facecolor="white", metadata={"Software": None})
    alt = {"alt": caption.replace("`", "")}
    display({"image/png": base64.b64encode(file.getvalue()).decode()}, raw=True, metadata={"image/png": alt})
    show(
        f'<div class="plot-caption">\n\n{rich(caption)}\n\n</div>',
        record={"file": f"{name}.csv", "text": to_csv(header, rows)},
    )


def progress(items: Sequence[Item], task: str) -> Iterator[Item]:
    """Iterate, counting on a line that is blank again at the end."""
    handle = display({"text/markdown": "", "text/plain": task}, raw=True, display_id=task)
    for count, item in enumerate(items, 1):
        line = f"{task}: {count} of {len(items)}"
        handle.update({"text/markdown": line, "text/plain": line}, raw=True)
        yield item
    handle.update({"text/markdown": ""}, raw=True)
