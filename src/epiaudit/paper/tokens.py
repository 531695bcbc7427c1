"""Moved to `core`."""

from epiaudit.core.tokens import NAME, canonical, is_name

__all__ = ["NAME", "canonical", "is_name"]
