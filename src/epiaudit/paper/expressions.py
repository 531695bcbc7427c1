"""Moved to `core`."""

from epiaudit.core.expressions import parse, to_text

__all__ = ["parse", "to_text"]
