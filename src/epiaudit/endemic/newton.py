"""Positive equilibria: states at which each compartment gains what it loses.

Newton's method solves log(gains/losses) = 0 for log x, from many starts at once. In that form the equations are
nearly linear, no state turns negative, and the units of population and of time drop out.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress

import numpy as np
import scipy.linalg
import scipy.sparse
import sympy as sp

from epiaudit.core.algebra import is_loss, terms
from epiaudit.core.compiled import vector_field
from epiaudit.core.model import Equations, Model, Values, rounded
from epiaudit.core.normal_form import symbols
from epiaudit.core.numeric import DIGITS, evaluate_all, precisely

_STEP = 1e-5  # of the central differences, in log x


@dataclass(frozen=True, eq=False)
class Ledger:
    """The equations term by term. A compartment that only keeps count has no equilibrium, and is left out."""

    states: tuple[sp.Symbol, ...]
    rhs: Equations
    terms: tuple[sp.Expr, ...]
    owner: scipy.sparse.csr_array  # which equation (row) has which term (column)
    kind: np.ndarray  # equal for the terms of one equation that differ only in their rates

    def flows(self, values: Values, x: np.ndarray, netted: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Gains and losses, with a row for each compartment and a column for each state, as in `x`.

        If `netted`, for a single state, terms of one kind that cancel are left out, as b*S*I - p*b*S*I at p = 1.
        """
        sizes = evaluate_all((*self.terms, self.states[0]), {**values, **self.named(x)})[:-1]
        if netted:
            net, gross = (np.bincount(self.kind, part[:, 0])[self.kind] for part in (sizes, np.abs(sizes)))
            sizes[np.abs(net) <= 1e-12 * gross] = 0
        return self.owner @ np.maximum(sizes, 0), self.owner @ np.maximum(-sizes, 0)

    def named(self, x: Iterable) -> dict:
        return {state.name: size for state, size in zip(self.states, x, strict=True)}

    def vector(self, point: Values) -> np.ndarray:
        return np.array([point[x.name] for x in self.states])


@lru_cache(maxsize=64)
def ledger(model: Model) -> Ledger:
    used = set(model.infected).union(*map(symbols, model.rhs.values()))
    states = tuple(x for x in model.states if x in used)

    def mixed(total: sp.Expr, _: sp.Expr) -> bool:
        return any(is_loss(part) or any(f.is_Add and mixed(f, part) for f in part.args) for part in total.args)

    found = [(i, term) for i, x in enumerate(states) for term in terms(model.rhs[x], mixed)]
    places = [i for i, _ in found], range(len(found))
    owner = scipy.sparse.csr_array((np.ones(len(found)), places), shape=(len(states), len(found)))
    kinds, moving = dict[tuple, int](), frozenset(states)
    shapes = [(i, frozenset(f for f in sp.Mul.make_args(term) if symbols(f) & moving)) for i, term in found]
    kind = np.array([kinds.setdefault(shape, len(kinds)) for shape in shapes])
    return Ledger(states, {x: model.rhs[x] for x in states}, tuple(term for _, term in found), owner, kind)


def support(model: Model, healthy: Values, seeds: Collection[sp.Symbol]) -> np.ndarray:
    """Which compartments stay occupied once `seeds` join the disease-free state."""
    book = ledger(model)
    sizes = np.random.default_rng(0).uniform(0.5, 1, (len(book.states), 1))
    inside = (book.vector(healthy) > 0) | np.array([x in seeds for x in book.states])
    for _ in range(2 * len(inside)):
        gains, losses = (flow[:, 0] for flow in book.flows(healthy, sizes * inside[:, None], netted=True))
        filled = ~inside & (np.abs(gains - losses) > 1e-12 * gains)
        drained = inside & (gains == 0) & (losses > 0) & (book.vector(healthy) <= 0)
        if not (filled.any() or drained.any()):
            break
        inside = inside | filled if filled.any() else inside & ~drained
    return inside


def conserved(model: Model, healthy: Values, inside: np.ndarray) -> dict[int, np.ndarray]:
    """The weights c of each total c . x that never changes, keyed by a compartment that the total then fixes."""
    if not model.declared_dfe:
        return {}  # the equations fix the disease-free state, so no total is free
    book, size = ledger(model), int(inside.sum())
    centre = book.vector(healthy)
    x = (centre.max() or 1) * 10 ** np.random.default_rng(0).uniform(-3, 0, (len(inside), size + 20)) * inside[:, None]
    gains, losses = (np.nan_to_num(flow[inside]) for flow in book.flows(healthy, x))
    scale = (gains + losses).max(axis=1) + ~(gains + losses).any(axis=1)
    left, strength, _ = np.linalg.svd((gains - losses) / scale[:, None], full_matrices=False)
    laws = np.zeros((int(np.sum(strength < 1e-13 * size)), len(inside)))
    if not len(laws):
        return {}
    laws[:, inside] = left[:, size - len(laws) :].T
    pivots = scipy.linalg.qr(laws * np.where(centre > 0, 1e3, 1), pivoting=True)[2][: len(laws)]
    laws[:] = np.linalg.solve(laws[:, pivots], laws)
    laws[:, inside] *= (np.abs(laws[:, inside]) > 1e-9) / scale
    return {int(k): np.array([rounded(c, 9) for c in law / law[k]]) for k, law in zip(pivots, laws, strict=True)}


def roots(model: Model, healthy: Values, inside: np.ndarray, guesses: np.ndarray) -> list[np.ndarray]:
    """The distinct isolated equilibria that `guesses` (rows) lead to, positive `inside` and zero elsewhere.

    A conserved total keeps its disease-free size, and that takes the place of one equation.
    """
    book, laws, size = ledger(model), conserved(model, healthy, inside), int(inside.sum())
    nudges = _STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def imbalance(y: np.ndarray) -> np.ndarray:
        x = np.zeros((len(inside), len(y)))
        x[inside] = np.exp(y.T)
        gains, losses = book.flows(healthy, x)
        for k, law in laws.items():
            parts = np.vstack([law[:, None] * x, np.full(len(y), -law @ book.vector(healthy))])
            gains[k], losses[k] = np.maximum(parts, 0).sum(axis=0), np.maximum(-parts, 0).sum(axis=0)
        return np.log(gains[inside] / losses[inside]).T

    found: list[np.ndarray] = []
    with np.errstate(all="ignore"):
        y = np.log(guesses[:, inside])
        for _ in range(50):
            near = imbalance((y[:, None] + nudges).reshape(-1, size)).reshape(len(y), -1, size)
            finite = np.isfinite(near).all(axis=(1, 2))
            y, near = y[finite], near[finite]
            slopes = (near[:, 1 : size + 1] - near[:, size + 1 :]).transpose(0, 2, 1) / (2 * _STEP)
            step = np.linalg.solve(slopes - 1e-13 * np.eye(size), -near[:, 0, :, None])[..., 0]
            length, error = np.abs(step).max(axis=1), np.abs(near[:, 0]).max(axis=1)
            y = y + step * np.minimum(1, 3 / length)[:, None]
            for k in np.flatnonzero((error < 1e-12) & (length < 1e-6)):
                new = all(np.abs(y[k] - other).max() > 1e-4 for other in found)
                if new and scipy.linalg.svdvals(slopes[k])[-1] > 1e-9:
                    found.append(y[k])
            # A start is dropped once it is at a root, or has run to a limit where the equations no longer change.
            y = y[(length > 1e-13) & (length < 1e8) & ((error >= 1e-12) | (length >= 1e-6))]
            if not len(y):
                break
    states = np.zeros((len(found), len(inside)))
    states[:, inside] = np.exp(np.reshape(found, (-1, size)))
    return list(states)


def refined(model: Model, point: Values) -> dict:
    """The equilibrium `point` to 40 digits or so: Newton's method, with the residual in high precision."""
    book, x = ledger(model), ledger(model).vector(point)
    inside, exact = x > 0, np.array([sp.Float(str(size), DIGITS) for size in x])
    scale = np.add(*book.flows(point, x[:, None]))[inside] + 1e-300
    slopes = vector_field(book.rhs).at(point)[1](x)[np.ix_(inside, inside)]
    inverse = x[inside, None] * np.linalg.pinv(slopes * x[inside] / scale, 1e-12) / scale.T
    for _ in range(3):
        rates = precisely([model.rhs[y] for y in compress(book.states, inside)], {**point, **book.named(exact)})
        exact[inside] -= inverse @ np.array(rates, dtype=float)
    return {**point, **book.named(exact)}
