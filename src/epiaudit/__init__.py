"""Audit compartmental epidemic models. The book's reference page lists these names, from their docstrings."""

from importlib import import_module
from typing import Any

from epiaudit import _released

__version__ = "0.4.0"

_MODULES = {
    # Read and check a file
    "paper.load": "load_paper",
    "report.audit": "audit",
    "paper.contents": "Paper Claim",
    "core.errors": "PaperError SolverError",
    # The mathematics
    "core.disease_free": "disease_free",
    "core.next_generation": "next_generation",
    "core.local_stability": "growth_rate proof_steps",
    "core.sensitivity": "sensitivity_indices",
    "control.held_constant": "simulate",
    "paper.simulation": "at_horizon Trajectory",
    "core.numeric": "evaluate",
    "endemic.equilibria": "endemic_states",
    "proofs.global_stability": "global_stability",
    "endemic.bifurcation": "parameter_for bifurcation",
    "checks.matrices": "jacobian_block",
    "checks.threshold": "counterexample",
    "checks.compare": "same find_witness",
    "checks.result": "lead",
    "checks.measured": "fact",
    "paper.certificates": "typed",
    # Referee a chapter that does its own mathematics
    "referee.audit": "audit_chapter",
    "referee.aids": "show_flows true_optima rank_strategies",
    # Write a page from the auditor's own steps
    "report.opening": "open_chapter",
    "report.notebook": "show say show_table progress",
    "tutorials": "show_command",
    "report.plots": "Panel lines",
    "report.panels": "course_panel comparison_panel",
    "report.sections.simulation": "effect_panel show_effects simulate_to_draw simulation_section",
    "report.sections.model": "show_model show_equations show_abbreviations show_assumptions show_survivors",
    "report.sections.unused": "show_unused",
    "report.sections.r0": "show_r0",
    "report.sections.stability": "derive_stability show_proof",
    "report.sections.sensitivity": "show_indices show_prcc",
    "report.sections.endemic": "show_endemic",
    "report.sections.global_stability": "show_global_stability",
    "report.sections.bifurcation": "show_bifurcations",
    "report.sections.persistence": "show_persistence",
    "report.sections.repair": "show_repair show_versions",
    # Optimal control
    "checks.optimality": "cost_with solution_with",
    "control.system": "exact_conditions frozen_conditions",
    "control.strategies": "optimum averages initial_costates",
    "report.sections.no_threshold": "has_threshold",
    "report.sections.control": "control_section show_conditions show_optima show_controls show_courses show_ranking",
}
_PUBLIC = {name: module for module, names in _MODULES.items() for name in names.split()}
__all__ = list(_PUBLIC)
_released.install()


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts at once."""
    if name not in _PUBLIC:
        raise AttributeError(f"module 'epiaudit' has no attribute {name!r}")
    return getattr(import_module(f"epiaudit.{_PUBLIC[name]}"), name)
