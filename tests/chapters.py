"""Run a chapter's cells in this process, as a reader would in Jupyter: with edits, and again without a restart."""

from contextlib import contextmanager
from unittest.mock import patch

from sweep import cells_of, shell_for_one_notebook


def edited(text, edits):
    """`edits` maps a piece of the source, which must stand there once, to what takes its place."""
    for old, new in edits.items():
        assert text.count(old) == 1, f"{old!r} stands {text.count(old)} times"
        text = text.replace(old, new)
    return text


@contextmanager
def live():
    """A shell that draws no pictures."""
    with (
        shell_for_one_notebook() as shell,
        patch("epibook.figures.FigureCanvasAgg"),
        patch("epibook.figures.FigureCanvasSVG"),
    ):
        yield shell


def run_all(shell, paper, edits=None, *, until="", **injected):
    """Run every cell, or as far as the flag `until`. Returns the flags, by claim."""
    shell.display_pub.metadata.clear()
    shell.display_pub.data.clear()
    for cell in edited("\0".join(cells_of(paper, injected)), edits or {}).split("\0"):
        shell.run_cell(cell, store_history=True).raise_error()
        if f"{paper}/{until}" in shell.user_ns["chapter"].flags:
            break
    return {name.partition("/")[2]: verdict for name, verdict in shell.user_ns["chapter"].flags.items()}


def recorded(shell, key):
    return [record[key] for record in shell.display_pub.records() if key in record]
