"""Does everyone who leaves one compartment arrive in another?

Without a printed dN/dt this takes judgement, since births, deaths, shedding and counters are all one-sided. The
rules here lean towards silence: they report only a term that can be none of those.
"""

from functools import lru_cache

import numpy as np
import sympy as sp

from epiaudit.analysis.algebra import blocks, is_loss, shape, terms
from epiaudit.analysis.nextgen import next_generation
from epiaudit.analysis.numeric import evaluate_all
from epiaudit.model import Equations, Model, Values


def net_change(rhs: Equations, members: tuple[sp.Symbol, ...]) -> sp.Expr:
    """d/dt of the sum of `members`, with transfers cancelled."""
    return sp.Add(*(term for x in members for term in terms(rhs[x])))


@lru_cache(maxsize=64)
def _flows(model: Model) -> tuple[dict[sp.Symbol, list[sp.Expr]], dict[sp.Symbol, list[sp.Expr]]]:
    """The terms of each equation, and those among them that infect someone by contact.

    A pathogen that is used up in infecting is no member of the population that it infects, so that loss is left out.
    """
    new, hosts = next_generation(model).new_infections, set(model.uninfected)
    contacts = {x: [t for t in terms(new[x]) if hosts & set(sp.Mul.make_args(t)) and not is_loss(t)] for x in new}
    absorbed = {-term for found in contacts.values() for term in found}
    return {
        x: [t for t in terms(f) if x in hosts or t not in absorbed or not t.has(x)] for x, f in model.rhs.items()
    }, contacts


@lru_cache(maxsize=64)
def populations(model: Model) -> list[tuple[sp.Symbol, ...]]:
    """Compartments that a definition adds up, that pass members on, or that feed each other and die at one rate."""
    (flows, contacts), index = _flows(model), {x: i for i, x in enumerate(model.states)}
    donors: dict[sp.Expr, list[sp.Symbol]] = {}
    for x, found in flows.items():
        for term in filter(is_loss, found):
            donors.setdefault(-term, []).append(x)
    exits = {x: {term / x for term in found if is_loss(term)} for x, found in flows.items()}
    pairs = [(members[0], y) for members in model.populations.values() for y in members]
    pairs += [(x, y) for x, found in contacts.items() for t in found for y in model.uninfected if y in t.args]
    for x in index.keys() - model.counters:
        for gain in (term for term in flows[x] if not is_loss(term)):
            source = shape(gain, index)
            pairs += [(x, y) for y in donors.get(gain, ())]
            pairs += [(x, source)] if source in index and exits[x] & exits[source] else []
    links = [(index[x], index[y]) for pair in pairs for x, y in (pair, pair[::-1])]
    return [tuple(model.states[i] for i in part) for part in sorted(blocks(len(index), links))]


def unbalanced(model: Model, members: tuple[sp.Symbol, ...]) -> list[sp.Expr]:
    """Terms of the net change that are neither births nor deaths: transfers with one end missing."""
    ngm, (flows, contacts), states = next_generation(model), _flows(model), set(model.states)
    healthy = {x for x in members if ngm.dfe.formulas[x] != 0}
    if not healthy:
        return []  # a reservoir, or a model whose susceptibles are implicit
    recruiting = {x for x in healthy if any(shape(t, states) == 1 and not is_loss(t) for t in flows[x])} or healthy
    inflows = [t for x in recruiting for t in flows[x] if not is_loss(t) and shape(t, states) in {1, *healthy}]
    births = sp.Tuple(*inflows).free_symbols - states
    new = {term for x in members if x in ngm.new_infections for term in terms(ngm.new_infections[x])}
    transmission: dict[sp.Expr, set[sp.Symbol]] = {}
    for term in (term for x in members for term in contacts.get(x, ())):
        transmission.setdefault(shape(term, states), set()).update(term.free_symbols - states)
    left: dict[sp.Expr, list[sp.Expr]] = {}
    for term in terms(sp.Add(*(term for x in members for term in flows[x]))):
        left.setdefault(shape(term, states), []).append(term)
    found = []
    for kind, group in left.items():
        if kind in transmission:
            suspects = [t for t in group if t.free_symbols & transmission[kind]]
        else:
            suspects = [t for t in group if kind in members and not (is_loss(t) or t in new or t.free_symbols & births)]
        if suspects and not _cancels([t / kind for t in suspects], [t / kind for t in group], model.values):
            found += suspects
    return sorted(found, key=str)


def _cancels(suspects: list[sp.Expr], group: list[sp.Expr], values: Values) -> bool:
    """Do these rates add up to zero at the file's values, as shares p and q do if p + q = 1?

    One more rate of the group may take part, if it has a parameter in common with them.
    """
    shared = sp.Tuple(*suspects).free_symbols
    partners = [rate for rate in group if rate not in suspects and rate.free_symbols & shared]
    sizes = evaluate_all(suspects, values)
    return any(abs(sizes.sum() + s) <= 1e-12 * np.abs(sizes).sum() for s in [0, *evaluate_all(partners, values)])
