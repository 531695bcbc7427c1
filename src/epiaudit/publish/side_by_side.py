"""A Sphinx extension that lets pages be rendered on several cores, where every other extension allows it."""

from typing import Any

# These two do not say whether they are safe. One numbers the pages once all are read, and one copies files at the end.
HARMLESS = ("sphinx_multitoc_numbering", "sphinx-mathjax-offline")


def setup(app: Any) -> dict[str, bool]:
    app.connect("builder-inited", _choose_cores)
    return {"parallel_read_safe": True}


def _choose_cores(app: Any) -> None:
    """Sphinx would warn of any other that does not say, and a warning fails our build."""
    for name, extension in app.extensions.items():
        if name in HARMLESS:
            extension.parallel_read_safe = True
        if not (extension.parallel_read_safe and extension.parallel_write_safe):
            app.parallel = 1
