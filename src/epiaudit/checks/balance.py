"""Add up the equations of each population: against the printed dN/dt, and for transfers that do not arrive."""

from dataclasses import dataclass

import sympy as sp

from epiaudit.checks.compare import Difference, differing_terms, find_witness
from epiaudit.checks.result import Result
from epiaudit.core.flows import table
from epiaudit.core.numeric import evaluate
from epiaudit.paper.contents import Paper
from epiaudit.populations.balance import LooseEnd, loose_ends, net_change
from epiaudit.populations.membership import populations


@dataclass(frozen=True, kw_only=True)
class Balance(Result):
    totals: tuple[Difference, ...]  # the printed totals that are wrong, cut down to the terms that differ
    ends: tuple[LooseEnd, ...]


def measure(paper: Paper, key: str) -> Balance:
    totals = tuple(filter(None, (_wrong_total(paper, name) for name in paper.printed.totals)))
    ends = _loose_ends(paper, totals_agree=not totals)
    created = (find_witness(paper, sp.S.Zero, end.flow.rate) for end in ends if end.proved)
    witness = totals[0].witness if totals else next(filter(None, created), None)
    if witness:
        verdict = "discrepant"
    elif ends or not (paper.printed.totals or _has_transfer(paper)):
        verdict = "uncheckable"
    else:
        verdict = "reproduced"
    return Balance(verdict=verdict, witness=witness, totals=totals, ends=ends)


def _wrong_total(paper: Paper, name: str) -> Difference | None:
    model, printed = paper.model, paper.printed.totals[name]
    derived = net_change(model.rhs, model.populations[name])
    whole = find_witness(paper, printed, derived)
    if whole is None:
        return None
    theirs, ours = differing_terms(printed, derived, model)
    return Difference(name, theirs, ours, find_witness(paper, model.write_out(theirs), model.write_out(ours)) or whole)


def _loose_ends(paper: Paper, totals_agree: bool) -> tuple[LooseEnd, ...]:
    """A printed total settles what might be deaths. A flow whose rate is zero is switched off."""
    model = paper.model
    stated = {x for name in paper.printed.totals for x in model.populations[name]}
    found = []
    for members in populations(model):
        if not (totals_agree and set(members) <= stated):
            found += loose_ends(model, members, (*paper.unvalued, *paper.assumed))
    open_ends = [end for end in found if end.proved or end.origin not in stated]
    return tuple(end for end in open_ends if evaluate(end.flow.term.coefficient, paper.values) != 0)


def _has_transfer(paper: Paper) -> bool:
    return any(flow.source and flow.target for flow in table(paper.model, frozenset(paper.model.infected)))
