"""What a chapter asks of the auditor before the audit. It all comes from the paper file, not from the chapter."""

import sympy as sp

import epibook
from epiaudit.measures import plan_for
from epiaudit.paper.contents import Paper
from epiaudit.referee import agreement
from epiaudit.referee.subject import at_the_runs_values, listed_paper
from epiaudit.report.diagram import flow_diagram
from epiaudit.report.failures import FAILURES
from epiaudit.report.markup import Markup, notice, rich
from epiaudit.report.notebook import show


def show_flows(chapter: epibook.Chapter, model: epibook.Model) -> None:
    """Draw the paper's flow diagram, unless the chapter's equations are no longer the paper's."""
    paper = listed_paper(chapter)
    if _is_the_papers("The diagram", agreement.model(paper, model, None, None)):
        flow_diagram(paper)


def true_optima(
    chapter: epibook.Chapter, controlled: epibook.Model, cost: sp.Expr, values: epibook.Values
) -> dict[str, tuple[epibook.Run, float]]:
    """The best solution that we find for each strategy, with its cost; none if the chapter's problem is edited."""
    from epiaudit.control.strategies import control_of, optimum

    paper = _posed("The true optimum", chapter, controlled, cost, values)
    if paper is None:
        return {}
    control, found = control_of(paper), {}
    for strategy in control.strategies:
        with FAILURES.attempt():
            best = optimum(paper, strategy)
            names = [*paper.initial, *map(str, control.bounds)]
            curves = dict(zip(names, [*best.states.T, *best.controls.T], strict=True))
            found[strategy] = epibook.Run(best.times, curves), best.cost
    return found


def rank_strategies(chapter: epibook.Chapter, controlled: epibook.Model, cost: sp.Expr, values: epibook.Values) -> None:
    """Display the cost and effect of each strategy's optimum, unless the chapter's problem is edited."""
    if paper := _posed("The ranking", chapter, controlled, cost, values):
        with FAILURES.attempt():
            plan_for(paper.id).ranking(paper)


def _posed(
    what: str, chapter: epibook.Chapter, controlled: epibook.Model, cost: sp.Expr, values: epibook.Values
) -> Paper | None:
    listed = listed_paper(chapter)
    if _is_the_papers(what, agreement.control_problem(listed, controlled, cost)):
        return at_the_runs_values(listed, values)
    return None


def _is_the_papers(what: str, edits: list[str]) -> bool:
    if edits:
        cause = f"It is that of the paper's model, and this is another: {rich('; '.join(edits))}."
        show(notice(Markup(f"**{what} is left out.** {cause}")))
    return not edits
