"""An endemic state in human terms: how many people carry a disease, and how many are left."""

import sympy as sp

from epiaudit.core.disease_free import disease_free
from epiaudit.core.flows import flows
from epiaudit.core.model import Values
from epiaudit.endemic.equilibria import Equilibrium
from epiaudit.paper.contents import Paper
from epiaudit.populations.membership import populations, with_heirs
from epiaudit.report.text import listing, number

COLLAPSE = 0.1  # of the population without disease; a state with less is called a collapse


def people(paper: Paper) -> tuple[sp.Symbol, ...]:
    """The first population."""
    return next(iter(paper.model.populations.values()), None) or with_heirs(paper.model, populations(paper.model)[0])


def headcount(paper: Paper, state: Values) -> float:
    return sum(state.get(x.name, 0) for x in people(paper))


def prevalence(paper: Paper, state: Values, disease: str) -> float:
    """The per cent of people who carry the disease."""
    cases = sum(state[x.name] for x in people(paper) if x in paper.model.diseases[disease])
    return 100 * cases / headcount(paper, state)


def share_left(paper: Paper, values: Values, state: Values) -> float:
    """The people in `state`, as a share of those without disease; 1 if the model does not count the healthy."""
    healthy = headcount(paper, disease_free(paper.model).at(values))
    return headcount(paper, state) / healthy if healthy > 0 else 1.0


def who(paper: Paper, found: Equilibrium) -> str:
    """The diseases of an equilibrium, with the per cent of people who carry each, if the model counts the healthy."""
    if not paper.model.diseases or set(people(paper)) <= set(paper.model.infected):
        return listing(found.present)
    return listing(_share_with(paper, found.state, disease) for disease in found.present)


def _share_with(paper: Paper, state: Values, disease: str) -> str:
    """The exposed count too, so the share who pass it on is given where it is smaller."""
    carriers = [x for x in people(paper) if x in paper.model.diseases[disease]]
    sources = set().union(*(flow.term.drivers for flow in flows(paper.model) if flow.new))
    infectious = 100 * sum(state[x.name] for x in carriers if x in sources) / headcount(paper, state)
    everyone = prevalence(paper, state, disease)
    text = f"{disease} in {number(everyone, 3)}%"
    return f"{text} (infectious: {number(infectious, 2)}%)" if 0 < infectious < 0.99 * everyone else text
