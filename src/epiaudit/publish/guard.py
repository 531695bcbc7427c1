"""A Sphinx extension that stops a plain `jupyter-book build`, which would give a book without its chapters."""

import os
import sys
from typing import Any

from epiaudit.publish.parallel import VARIABLE


def setup(app: Any) -> dict[str, bool]:
    if VARIABLE not in os.environ:  # our own build sets it
        sys.exit(
            "The chapters must be run, and the pages filled in, before Jupyter Book can render them. Run `make book`."
        )
    return {"parallel_read_safe": True}
