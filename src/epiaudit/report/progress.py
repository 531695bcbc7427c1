"""The progress of a long step, where the person who waits for it will see it."""

import sys
from collections.abc import Collection, Iterator
from typing import TypeVar

from IPython import get_ipython
from IPython.display import DisplayHandle, display
from tqdm import tqdm

Item = TypeVar("Item")
DELAY = 1.0  # seconds; a quicker step shows nothing


def progress(items: Collection[Item], task: str) -> Iterator[Item]:
    """Iterate, counting on a line that is gone again at the end.

    In a live notebook the line is an output of the cell. papermill shows no output while a cell runs, but its kernel
    shares its terminal: there the line goes under papermill's own bar, and the notebook gets nothing.
    """
    kernel = getattr(get_ipython(), "kernel", None)
    options = {"desc": task, "delay": DELAY, "leave": False, "bar_format": "{desc}: {n} of {total} [{elapsed}]"}
    if kernel is None:
        yield from tqdm(items, disable=None, **options)  # on a terminal only
    elif kernel.get_parent().get("content", {}).get("allow_stdin"):  # someone is there to answer
        yield from tqdm(items, file=_Output(), **options)
    else:  # ipykernel redirects descriptor 2 to the notebook, and keeps a copy
        with open(getattr(sys.stderr, "_original_stdstream_copy", 2), "w", errors="replace", closefd=False) as terminal:
            yield from tqdm(items, file=terminal, position=1, **options)


class _Output:
    """A file whose last line is one output of the running cell."""

    handle: DisplayHandle | None = None

    def write(self, text: str) -> None:
        if text and self.handle:
            self.handle.update({"text/plain": text.strip()}, raw=True)
        elif text.strip():
            self.handle = display({"text/plain": text.strip()}, raw=True, display_id=True)
