"""Infections of susceptibles that have no equation of their own.

Where S is written as N - I - R, the incidence b*I*(N - I - R) multiplies out into a gain b*N*I and losses b*I^2 and
b*I*R that arrive nowhere. These are put together again: b*I is the force of infection, and N - I - R is its pool.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

from epiaudit.core.algebra import symbols
from epiaudit.core.terms import Rows, States, Term


@dataclass(frozen=True)
class Pool:
    force: Term  # b*I
    susceptibles: sp.Expr  # N - I - R
    terms: list[Term]  # the summands of their product


@lru_cache(maxsize=4096)
def carries_infection(shape: sp.Expr, infected: States) -> bool:
    """Is an infected compartment in the numerator? It is in S*I/N, but not in S/N."""
    return not symbols(sp.numer(shape)).isdisjoint(infected)


def find_pool(x: sp.Symbol, own: list[Term], rows: Rows, every: Collection[Term], infected: States) -> Pool | None:
    """The first pool among `own`, the terms of x that are not yet explained. `every` holds the terms of all `rows`.

    It looks for a loss such as b*I^2, which gives the force I, and then for a gain such as b*N*I at the same rate b.
    Those two, with the other terms that are b*I times something, make the pool.
    """
    for loss, force in _saturations(own, every, infected):
        common = frozenset.intersection(*(term.parameters for term in own))  # a volume, or a unit of time
        rates = loss.multipliers - common
        for gain in own:
            if not (gain.size > 0 and rates <= gain.parameters and _is_total(gain, force, rows, infected)):
                continue
            if gain.multipliers - common:
                fits = -gain not in every and (bool(rates) or gain.number == -loss.number)
            else:  # with numbers for rates, only the shapes can tell
                fits = force == x or not _is_crowding(x, loss, own, rows.keys() - infected)
            if fits:
                members = _members(own, force, rates, common, rows, every)
                return _pool(gain, force, [gain, loss, *members], infected)
    return None


def _saturations(own: list[Term], every: Collection[Term], infected: States) -> Iterator[tuple[Term, sp.Expr]]:
    """Each loss that arrives nowhere and is a force of infection times an infected compartment, with that force."""
    for loss in own:
        if not loss.size < 0 or loss.shape.is_Symbol or -loss in every:
            continue
        for y in sorted(loss.drivers & infected, key=str):
            force = loss.shape / y
            if y in loss.shape.as_powers_dict() and carries_infection(force, infected):
                yield loss, force


def _is_total(gain: Term, force: sp.Expr, rows: Rows, infected: States) -> bool:
    """Does the force act on a constant, or on an uninfected compartment that loses nothing by it?"""
    total = gain.shape / force
    if total == 1:
        return True
    if total not in rows or total in infected:
        return False
    return not any(term.shape == gain.shape and term.size < 0 for term in rows[total])


def _is_crowding(x: sp.Symbol, loss: Term, own: list[Term], uninfected: Collection[sp.Symbol]) -> bool:
    """Do the uninfected cause this loss too, at the same rate?"""
    return any(loss.with_shape(x * y) in own for y in uninfected)


def _members(
    own: list[Term], force: sp.Expr, rates: States, common: States, rows: Rows, every: Collection[Term]
) -> Iterator[Term]:
    """The terms that are the force, at its `rates`, times a compartment or a constant."""
    for term in own:
        same_rates = rates <= term.parameters if rates else not term.multipliers - common
        times_compartment = term.shape / force in rows and -term not in every
        times_constant = bool(rates) and term.shape == force
        if same_rates and (times_compartment or times_constant):
            yield term


def _pool(gain: Term, force: sp.Expr, terms: list[Term], infected: States) -> Pool:
    terms = list(dict.fromkeys(terms))
    susceptibles = sp.Add(*(term.coefficient * term.shape / force for term in terms)) / gain.coefficient
    return Pool(replace(gain, shape=force, drivers=gain.drivers & infected), sp.factor_terms(susceptibles), terms)
