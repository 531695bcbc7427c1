"""Audit compartmental epidemic models. The book's reference page describes these functions."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_PUBLIC = {
    "PaperError": "errors",
    "SolverError": "errors",
    "load_paper": "reading.load",
    "audit": "checks.general",
    "disease_free": "analysis.equilibria",
    "next_generation": "analysis.nextgen",
    "growth_rate": "analysis.stability",
    "sensitivity_indices": "analysis.sensitivity",
    "simulate": "analysis.simulation",
}
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts at once."""
    if name not in _PUBLIC:
        raise AttributeError(f"module 'epiaudit' has no attribute {name!r}")
    return getattr(import_module(f"epiaudit.{_PUBLIC[name]}"), name)
