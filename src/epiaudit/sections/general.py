"""The sections of a chapter for any paper file, made of the general checks."""

from dataclasses import replace

from epiaudit.analysis.balance import populations
from epiaudit.analysis.simulation import simulate
from epiaudit.analysis.stability import growth_rate
from epiaudit.chapter import Chapter
from epiaudit.checks.general import Check, check_balance, check_dfe, check_hypotheses, check_positivity
from epiaudit.checks.indices import check_sensitivity
from epiaudit.checks.reproduction import check_r0, check_r0_value
from epiaudit.display.notebook import say
from epiaudit.display.plots import lines
from epiaudit.errors import SolverError
from epiaudit.findings import number
from epiaudit.paper import Paper, Quantity
from epiaudit.sections.figures import course_panel
from epiaudit.sections.model import show_model
from epiaudit.sections.threshold import derive_r0, show_indices


def model_section(chapter: Chapter, balance: Check = check_balance) -> None:
    show_model(chapter.paper)
    chapter.report(check_positivity)
    chapter.report(balance)


def r0_section(chapter: Chapter, fold: bool = False) -> None:
    derive_r0(chapter.paper, fold)
    chapter.report(check_dfe)
    chapter.test(check_hypotheses)


def printed_r0_section(chapter: Chapter) -> None:
    if chapter.paper.printed.r0 is not None:
        chapter.report(check_r0)
    if chapter.paper.printed.r0_value is not None:
        chapter.test(check_r0_value)


def sensitivity_section(chapter: Chapter) -> None:
    show_indices(chapter.paper)
    if chapter.paper.printed.sensitivity:
        chapter.test(check_sensitivity)


def simulation_section(paper: Paper) -> None:
    if not paper.initial:
        say("The file has no [initial] table, so there is nothing to simulate.")
        return
    if "horizon" not in paper.quantities:
        rate = abs(growth_rate(paper.model, paper.values))
        horizon = float(f"{20 / rate:.1g}") if rate > 1e-9 else 100.0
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
