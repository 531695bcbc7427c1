"""Whether the equations of a population add up."""

from math import isclose

import sympy as sp

from epiaudit.checks.balance import Balance
from epiaudit.core.flows import Flow, flows
from epiaudit.core.normal_form import abbreviated
from epiaudit.core.numeric import evaluate
from epiaudit.paper.contents import Paper
from epiaudit.populations.balance import LooseEnd
from epiaudit.populations.membership import gains_it_too, is_further_share
from epiaudit.report.text import maths
from epiaudit.report.wording import Words
from epiaudit.report.wording.phrases import describe_terms


def words(result: Balance, paper: Paper, key: str) -> Words:
    evidence = [loose_end(paper, end) for end in result.ends]
    if result.verdict == "uncheckable":
        evidence.append("The population's rate of change, under [printed.totals], would settle it.")
    if result.holds and not paper.printed.totals:
        evidence.append("No total is printed, so we read other losses as deaths.")
    rows = tuple(
        (f"terms that differ, for {maths(total.name)}", describe_terms(total.printed), describe_terms(total.derived))
        for total in result.totals
    )
    return Words(_found(result, paper), "Population balance", evidence=tuple(evidence), comparison=rows)


def _found(result: Balance, paper: Paper) -> str:
    if result.totals:
        return "The equations do not add up to the stated rate of change of the population."
    if result.verdict == "discrepant":
        return "More members arrive in a transfer than leave, so the model creates them."
    if result.ends:
        return "A transfer does not leave and arrive at one rate. The difference may be deaths, production, or a slip."
    if paper.printed.totals:
        return "The equations add up to the stated totals."
    if result.holds:
        return "Every transfer leaves and arrives at one rate."
    return "No compartment passes members to another, so there is no transfer to add up."


def loose_end(paper: Paper, end: LooseEnd) -> str:
    flow, rate = end.flow, maths(abbreviated(paper.model, end.flow.rate))
    if flow.source:
        return f"{maths(flow.source)} loses {rate}, and only part of it arrives{_remainder(paper, flow)}."
    if gains_it_too(paper.model, flow, end.origin):
        return f"{maths(flow.target)} gains {rate}, and {maths(end.origin)} gains it too, where it should lose it."
    if is_further_share(paper.model, flow, end.origin):
        return f"{maths(flow.target)} gains {rate}, so the shares of what {maths(end.origin)} loses add up to over 1."
    if flow.target == end.origin:
        return f"{maths(flow.target)} gains {rate}, at the rate at which the others die."
    return f"{maths(flow.target)} gains {rate}, which is no birth, and {maths(end.origin)} has no loss to match."


def _remainder(paper: Paper, loss: Flow) -> str:
    """What is left of a loss, after the shares of it that arrive; nothing if those are not plain."""
    alike = [flow for flow in flows(paper.model) if flow.source == loss.source and flow.term.shape == loss.term.shape]
    arriving = [flow.term.coefficient for flow in alike if flow.target and flow.term.related(loss.term)]
    rest = loss.term.coefficient - sp.Add(*arriving)
    if not isclose(evaluate(rest, paper.values), loss.term.size, rel_tol=1e-6):
        return ""
    return f": {maths(abbreviated(paper.model, rest * loss.term.shape))} arrives nowhere"
