"""Whole sections of a chapter. All but the simulation serve the notebooks of version 0.1."""

from contextlib import suppress
from dataclasses import replace

from epiaudit.checks.general import check_balance
from epiaudit.checks.robustness import Check
from epiaudit.core.errors import SolverError
from epiaudit.core.local_stability import growth_rate
from epiaudit.core.model import rounded
from epiaudit.paper.contents import Paper, Quantity
from epiaudit.paper.simulation import simulate
from epiaudit.populations.balance import populations
from epiaudit.report.chapter import Chapter
from epiaudit.report.findings import number
from epiaudit.report.notebook import say
from epiaudit.report.plots import lines
from epiaudit.report.sections.figures import course_panel, show_effects
from epiaudit.report.sections.model import show_model
from epiaudit.report.sections.threshold import show_indices, show_r0


def model_section(chapter: Chapter, balance: Check = check_balance) -> None:
    show_model(chapter.paper)
    chapter.check("positivity")
    chapter.report(balance)


def r0_section(chapter: Chapter, fold: bool = False) -> None:
    show_r0(chapter.paper, fold)
    chapter.check("dfe", "ngm-hypotheses")


def printed_r0_section(chapter: Chapter) -> None:
    if chapter.paper.printed.r0 is not None:
        chapter.argue("r0")
    if chapter.paper.printed.r0_value is not None:
        chapter.argue("r0-value")


def sensitivity_section(chapter: Chapter) -> None:
    show_indices(chapter.paper)
    if chapter.paper.printed.sensitivity:
        chapter.argue("sensitivity")


def simulation_section(paper: Paper) -> None:
    """Display a run from the initial values, population by population, and the figure of each claim's `effect`."""
    if paper.unvalued or not paper.initial:
        say("A simulation needs the table [initial], and a value for every parameter.")
        return
    if "horizon" not in paper.quantities:
        rate = abs(growth_rate(paper.model, paper.values))
        horizon = rounded(20 / rate, 1) if rate > 0 else 100.0
        paper = replace(paper, quantities={**paper.quantities, "horizon": Quantity(horizon)})
        say(f"The file gives no horizon. We assume {number(horizon)}, from the rate at which an outbreak changes.")
    try:
        run = simulate(paper)
    except SolverError as error:
        say(f"No figure: {error}.")
        return
    groups = [list(map(str, group[i : i + 7])) for group in populations(paper.model) for i in range(0, len(group), 7)]
    panels = [course_panel(run, "Size of compartment", names) for names in groups[:6]]
    lines("simulation", "The model from its initial values, population by population.", panels)
    if varied := [key for key, claim in paper.claims.items() if claim.effect]:
        with suppress(SolverError):  # the claim's own finding reports it
            show_effects(paper, "effects", "The simulations behind the claims below.", *varied)
