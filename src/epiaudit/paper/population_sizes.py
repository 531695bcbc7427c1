"""Which parameter is the size of a closed population, as N is in beta*S*I/N when [dfe] says S = 1000 and N = 1000.

If the two were left apart, a search could move N without S, and refute a right formula.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from math import isclose, isnan

import sympy as sp

from epiaudit.core.errors import PaperError
from epiaudit.core.model import Model, Values
from epiaudit.core.normal_form import summands
from epiaudit.core.terms import Term, terms_of

Group = tuple[sp.Symbol, ...]  # of compartments
Rows = Mapping[sp.Symbol, list[Term]]
MAX_SIZES = 20


def with_population_sizes(model: Model, listed: Values, printed: Collection[str]) -> Model:
    """Write the numbers of [dfe] as shares of the parameter that stands for their sum.

    If it could stand for more than one sum, or shares one with another, it is held at its value instead.
    `listed` holds the values in the file itself, NaN where it has none; `printed` the names in what it prints.
    """
    options = dict(_sizes_and_groups(model, listed, printed))
    dfe, ties = dict(model.declared_dfe), dict(model.ties)
    for size, groups in options.items():
        if len(groups) == 1 and not _is_contested(size, options):
            dfe |= _as_shares(model, groups[0], size)
        else:
            ties[size.name] = sp.Float(model.values[size.name])
    return replace(model, declared_dfe=dfe, ties=ties)


def _sizes_and_groups(
    model: Model, listed: Values, printed: Collection[str]
) -> Iterator[tuple[sp.Symbol, list[Group]]]:
    """Each parameter that acts as a size, with the groups whose numbers add up to its value."""
    rows = {x: terms_of(model, summands(f)) for x, f in model.rhs.items()}
    terms = [term for row in rows.values() for term in row]
    groups = _groups(_closed_compartments(model, rows))
    for name, value in listed.items():
        size = sp.Symbol(name, positive=True)
        suited = _groups_suited_to(size, groups, terms, is_printed=name in printed)
        equal = _groups_adding_up_to(model, name, value, suited)
        if equal:
            yield size, equal


def _closed_compartments(model: Model, rows: Rows) -> list[sp.Symbol]:
    """Those that [dfe] gives as a number above 0, and into which no one is born."""
    numbered = [x for x, size in model.declared_dfe.items() if size.is_number and size > 0]
    return sorted((x for x in numbered if all(term.shape != 1 for term in rows[x])), key=str)


def _groups(compartments: list[sp.Symbol]) -> list[Group]:
    """Each one, each two or three, and all of them."""
    if not 0 < len(compartments) <= MAX_SIZES:
        return []
    return [group for n in sorted({1, 2, 3, len(compartments)}) for group in combinations(compartments, n)]


def _groups_suited_to(size: sp.Symbol, groups: list[Group], terms: list[Term], is_printed: bool) -> list[Group]:
    """An equal value is not enough: a size divides a contact with the group, or is printed and in no equation."""
    if not groups or any(_rules_out(term, size) for term in terms):
        return []
    uses = [term for term in terms if size in term.parameters]
    if not uses:
        return groups if is_printed else []
    hosts = {x for term in uses if _divides_a_contact(term, size) for x in term.drivers}
    return [group for group in groups if hosts.intersection(group)]


def _rules_out(term: Term, size: sp.Symbol) -> bool:
    """A constant of saturation is no size. Nor is a duration, which divides a rate per head."""
    return size in term.shape.free_symbols or (term.shape.is_Symbol and size in term.parameters - term.multipliers)


def _divides_a_contact(term: Term, size: sp.Symbol) -> bool:
    return len(term.drivers) > 1 and size not in term.multipliers and abs(term.coefficient * size) != 1


def _groups_adding_up_to(model: Model, name: str, value: float, groups: list[Group]) -> list[Group]:
    if groups and isnan(value):
        x = min(groups, key=len)[0]
        raise PaperError(
            f"dfe.{x}: {name} has no value, so it may or may not be this population. Give {name} a value, or "
            f'write the size as a formula, such as {x} = "{name}"'
        )
    return [group for group in groups if isclose(sum(float(model.declared_dfe[x]) for x in group), value)]


def _is_contested(size: sp.Symbol, options: Mapping[sp.Symbol, list[Group]]) -> bool:
    """Could another parameter be the size of a group that overlaps with this one's?"""
    others = [group for other, groups in options.items() if other != size for group in groups]
    return not set().union(*others).isdisjoint(options[size][0])


def _as_shares(model: Model, group: Group, size: sp.Symbol) -> dict[sp.Symbol, sp.Expr]:
    whole = sum(model.declared_dfe[x] for x in group)
    return {x: size * model.declared_dfe[x] / whole for x in group}
