"""A Sphinx extension that reads and writes pages side by side, for which Jupyter Book has no option."""

import os
from typing import Any

VARIABLE = "EPIAUDIT_SPHINX_JOBS"
# These do not say that they are safe to run so. Both act only before the pages are read, or after.
_SAFE = ("sphinx_multitoc_numbering", "sphinx-mathjax-offline")


def setup(app: Any) -> dict[str, bool]:
    app.connect("builder-inited", _go_parallel)
    return {"parallel_read_safe": True}


def _go_parallel(app: Any) -> None:
    """Not if any other extension is unsafe: Sphinx would warn of it, and a warning stops the build."""
    for name in app.extensions.keys() & _SAFE:
        app.extensions[name].parallel_read_safe = True
    if all(one.parallel_read_safe and one.parallel_write_safe for one in app.extensions.values()):
        app.parallel = int(os.environ.get(VARIABLE, 1))
