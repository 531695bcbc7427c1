"""Numbers for an endemic state, at the listed values. Compartments may be printed as shares of a population."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

import sympy as sp

from epiaudit.checks.compare import rounds_to
from epiaudit.checks.result import Result, lead
from epiaudit.core.disease_free import disease_free_or_empty
from epiaudit.core.expressions import to_text
from epiaudit.core.model import rounded
from epiaudit.core.numeric import evaluate
from epiaudit.endemic.equilibria import Equilibrium, search
from epiaudit.endemic.faces import Label, faces, label
from epiaudit.endemic.term_table import term_table
from epiaudit.paper.certificates import Fact, counterexample
from epiaudit.paper.contents import Paper
from epiaudit.populations.balance import populations


@dataclass(frozen=True)
class Reading:
    """The printed numbers taken for one equilibrium: as counts, or with some as shares."""

    equilibrium: Equilibrium
    meanings: dict[str, sp.Expr]
    shares: frozenset[str]
    ours: dict[str, float]
    wrong: list[str]


@dataclass(frozen=True, kw_only=True)
class Numbers(Result):
    printed: Mapping[str, Decimal]
    reading: Reading | None = None  # the one that fits best; None if there is no equilibrium
    state: Label = field(default_factory=Label)


def compare_numbers(paper: Paper, printed: Mapping[str, Decimal], texts: Mapping[str, str]) -> Numbers:
    model, dfe_point = paper.model, disease_free_or_empty(paper.model, paper.values)
    near = {name: float(entry) for name, entry in printed.items()}  # a start too, so that a right state is not missed
    everything, _ = faces(model, dfe_point)
    found = [e for inside in everything for e in search(model, dfe_point, inside, 40, near)]
    if not found:
        return Numbers(verdict="unproven", printed=printed)
    readings = [_read(paper, printed, e, as_shares) for as_shares in (False, True) for e in found]
    best = min(readings, key=lambda reading: len(reading.wrong))
    return Numbers(
        verdict="discrepant" if best.wrong else "convention" if best.shares else "reproduced",
        printed=printed,
        reading=best,
        state=label(model, term_table(model).vector(best.equilibrium.state) > 0, everything),
        witness={name: rounded(best.ours[name], 6) for name in best.wrong},
        margin=-sum(abs(lead(near[name], best.ours[name])) for name in printed),
        facts=_facts(printed, texts, readings) if best.wrong else (),
    )


def _read(paper: Paper, printed: Mapping[str, Decimal], found: Equilibrium, as_shares: bool) -> Reading:
    totals = _totals(paper, found) if as_shares else {}
    shares = frozenset(printed.keys() & totals.keys())
    meanings = {name: paper.meanings[name] / totals.get(name, 1) for name in printed}
    ours = {name: evaluate(meaning, paper.values | found.state) for name, meaning in meanings.items()}
    wrong = [name for name, entry in printed.items() if not rounds_to(entry, ours[name], _place(entry, name in shares))]
    return Reading(found, meanings, shares, ours, wrong)


def _totals(paper: Paper, found: Equilibrium) -> dict[str, sp.Expr]:
    """The population of each compartment that has others beside it, unless that is empty."""
    totals: dict[str, sp.Expr] = {}
    for group in [*populations(paper.model), *paper.model.populations.values()]:
        counted = [x for x in group if x.name in found.state]
        if len(group) > 1 and any(found.state[x.name] for x in counted):
            totals |= dict.fromkeys(map(str, counted), sp.Add(*counted))
    return totals


def _place(entry: Decimal, share: bool) -> int:
    """The power of ten of the last significant digit.

    After two digits, the zeros that end a whole number need not be significant. A share of 0 stands for 0.00.
    """
    exponent = int(entry.as_tuple().exponent)
    if exponent != 0:
        return exponent
    zeros = min(int(entry.normalize().as_tuple().exponent), entry.adjusted() - 1)
    return -2 if share else max(0, zeros)


def _facts(printed: Mapping[str, Decimal], texts: Mapping[str, str], readings: list[Reading]) -> tuple[Fact, ...]:
    """For each equilibrium and each way to read the numbers, one that does not fit."""
    facts = []
    for reading in readings:
        name = reading.wrong[0]
        fact = counterexample(
            f"endemic({to_text(reading.meanings[name])}) = printed_{name}",
            numbers={f"printed_{name}": texts[name]},
            decimals=-_place(printed[name], name in reading.shares),
            endemic=reading.equilibrium.state,
            searched="that the model has no other endemic equilibrium",
        )
        if fact not in facts:
            facts.append(fact)
    return tuple(facts)
