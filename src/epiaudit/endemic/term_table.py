"""The equations as gains and losses: which compartments stay occupied, and which totals never change."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import compress

import numpy as np
import scipy.linalg
import scipy.sparse
import sympy as sp

from epiaudit.core.algebra import is_loss, symbols, terms
from epiaudit.core.model import Equations, Model, Values, per_form, rounded
from epiaudit.core.numeric import evaluate_all

Laws = dict[int, np.ndarray]  # the weights c of each constant total c . x, keyed by a compartment that it fixes


@dataclass(frozen=True, eq=False)
class TermTable:
    """The equations term by term. A compartment that only keeps count has no equilibrium, and is left out."""

    states: tuple[sp.Symbol, ...]
    rhs: Equations
    terms: tuple[sp.Expr, ...]
    owner: scipy.sparse.csr_array  # which equation (row) has which term (column)
    kind: np.ndarray  # equal for the terms of one equation that differ only in their rates

    def flows(self, values: Values, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Gains and losses, with a row for each compartment and a column for each state, as in `x`."""
        return self._by_sign(self._sizes(values, x))

    def net_flows(self, values: Values, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Gains and losses at one state, without terms of one kind that cancel, as b*S*I - p*b*S*I at p = 1."""
        sizes = self._sizes(values, x[:, None])[:, 0]
        net = np.bincount(self.kind, sizes)[self.kind]
        uncancelled = np.bincount(self.kind, np.abs(sizes))[self.kind]
        sizes[np.abs(net) <= 1e-12 * uncancelled] = 0
        return self._by_sign(sizes)

    def named(self, x: Iterable) -> dict:
        return {state.name: size for state, size in zip(self.states, x, strict=True)}

    def vector(self, point: Values) -> np.ndarray:
        return np.array([point[x.name] for x in self.states])

    def mask(self, members: Collection[sp.Symbol]) -> np.ndarray:
        return np.array([x in members for x in self.states])

    def members(self, mask: np.ndarray) -> list[sp.Symbol]:
        return list(compress(self.states, mask))

    def _sizes(self, values: Values, x: np.ndarray) -> np.ndarray:
        # A compartment is evaluated too, so that constant terms also get a column for each state.
        return evaluate_all((*self.terms, self.states[0]), {**values, **self.named(x)})[:-1]

    def _by_sign(self, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.owner @ np.maximum(sizes, 0), self.owner @ np.maximum(-sizes, 0)


@per_form
def term_table(model: Model) -> TermTable:
    used = set(model.infected).union(*map(symbols, model.rhs.values()))
    states = tuple(x for x in model.states if x in used)
    moving = frozenset(states)
    rows, found, kinds = [], [], []
    numbering: dict[tuple, int] = {}
    for row, x in enumerate(states):
        for term in terms(model.rhs[x], lambda bracket, _: _hides_a_loss(bracket)):
            shape = frozenset(factor for factor in sp.Mul.make_args(term) if symbols(factor) & moving)
            rows.append(row)
            found.append(term)
            kinds.append(numbering.setdefault((row, shape), len(numbering)))
    places = rows, range(len(found))
    owner = scipy.sparse.csr_array((np.ones(len(found)), places), shape=(len(states), len(found)))
    return TermTable(states, {x: model.rhs[x] for x in states}, tuple(found), owner, np.array(kinds))


def _hides_a_loss(bracket: sp.Expr) -> bool:
    """Only such a bracket must be multiplied out for each term to be a gain or a loss."""
    inner = [factor for part in bracket.args for factor in part.args if factor.is_Add]
    return any(map(is_loss, bracket.args)) or any(map(_hides_a_loss, inner))


def support(model: Model, dfe_point: Values, seeds: Collection[sp.Symbol]) -> np.ndarray:
    """Which compartments stay occupied once `seeds` join the disease-free state."""
    by_term = term_table(model)
    return filled_and_drained(model, dfe_point, (by_term.vector(dfe_point) > 0) | by_term.mask(seeds))


def filled_and_drained(model: Model, dfe_point: Values, inside: np.ndarray) -> np.ndarray:
    """The compartments `inside`, with those that they fill, and without those that only drain and hold no healthy."""
    by_term = term_table(model)
    sizes = np.random.default_rng(0).uniform(0.5, 1, len(by_term.states))
    residents = by_term.vector(dfe_point) > 0
    for _ in range(2 * len(inside)):
        gains, losses = by_term.net_flows(dfe_point, sizes * inside)
        filled = ~inside & (np.abs(gains - losses) > 1e-12 * gains)
        drained = inside & ~residents & (gains == 0) & (losses > 0)
        if filled.any():
            inside = inside | filled
        elif drained.any():
            inside = inside & ~drained
        else:
            break
    return inside


def conserved(model: Model, dfe_point: Values, inside: np.ndarray) -> Laws:
    """The totals c . x that never change while only the compartments `inside` are occupied.

    Such a c is a left null vector of the rates of change at many random states.
    """
    if not model.declared_dfe:
        return {}  # the equations fix the disease-free state, so no total is free
    rates, scale = _rates_at_random(model, dfe_point, inside)
    left, strength, _ = np.linalg.svd(rates / scale[:, None], full_matrices=False)
    count = int(np.sum(strength < 1e-13 * len(rates)))
    if not count:
        return {}
    laws: np.ndarray = np.zeros((count, len(inside)))
    laws[:, inside] = left[:, -count:].T
    # Each total is solved for a compartment of its own, a healthy one if it can be.
    preference = np.where(term_table(model).vector(dfe_point) > 0, 1e3, 1)
    pivots = scipy.linalg.qr(laws * preference, pivoting=True)[2][:count]
    laws = np.linalg.solve(laws[:, pivots], laws)
    laws[np.abs(laws) <= 1e-9] = 0
    laws[:, inside] /= scale
    return {int(k): np.array([rounded(c, 9) for c in law / law[k]]) for k, law in zip(pivots, laws, strict=True)}


def _rates_at_random(model: Model, dfe_point: Values, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """dx/dt of the compartments `inside` (rows) at random states (columns), and the largest flow in each row."""
    by_term = term_table(model)
    size = by_term.vector(dfe_point).max() or 1
    exponents = np.random.default_rng(0).uniform(-3, 0, (len(inside), inside.sum() + 20))
    gains, losses = np.nan_to_num(by_term.flows(dfe_point, size * 10**exponents * inside[:, None]))
    largest = (gains + losses)[inside].max(axis=1)
    return (gains - losses)[inside], np.where(largest > 0, largest, 1)
