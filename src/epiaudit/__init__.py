"""Audit compartmental epidemic models. The book's reference page lists these names, from their docstrings."""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

_MODULES = {
    # Read and check a file
    "reading.load": "load_paper",
    "checks.claims": "audit",
    "paper": "Paper Claim",
    "errors": "PaperError SolverError",
    # The mathematics
    "analysis.equilibria": "disease_free",
    "analysis.nextgen": "next_generation",
    "analysis.stability": "growth_rate proof_steps",
    "analysis.sensitivity": "sensitivity_indices",
    "analysis.simulation": "simulate Trajectory",
    "analysis.numeric": "evaluate",
    "analysis.endemic": "endemic_states",
    "analysis.global_stability": "global_stability",
    "analysis.bifurcation": "parameter_for bifurcation",
    "checks.proofs": "jacobian_block same counterexample",
    "checks.compare": "find_witness",
    "checks.measured": "lead",
    # Write a chapter
    "chapter": "open_chapter",
    "display.notebook": "show say show_table progress",
    "display.plots": "Panel lines",
    "sections.figures": "course_panel comparison_panel effect_panel show_effects",
    "sections.model": "show_model show_equations show_abbreviations show_assumptions show_survivors",
    "sections.threshold": "show_r0 derive_stability show_indices",
    "sections.general": "simulation_section",
    "sections.endemic": "show_endemic show_global_stability show_bifurcations show_persistence",
    "sections.repair": "show_repair show_versions show_proof show_prcc",
    # Optimal control
    "checks.optimality": "frozen_conditions cost_with",
    "control.strategies": "optimum averages initial_costates",
    "sections.control": "show_optima show_controls show_ranking",
}
_PUBLIC = {name: module for module, names in _MODULES.items() for name in names.split()}
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts at once."""
    if name not in _PUBLIC:
        raise AttributeError(f"module 'epiaudit' has no attribute {name!r}")
    return getattr(import_module(f"epiaudit.{_PUBLIC[name]}"), name)
