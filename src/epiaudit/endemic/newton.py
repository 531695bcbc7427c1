"""Newton's method for positive equilibria: states at which each compartment gains what it loses.

It solves log(gains/losses) = 0 for y = log x, from many starts at once. In that form the equations are nearly linear,
no state turns negative, and the units of population and of time drop out.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import scipy.linalg
import sympy as sp

from epiaudit.core.compiled import vector_field
from epiaudit.core.model import Model, Values
from epiaudit.core.numeric import DIGITS, precisely
from epiaudit.endemic.term_table import Laws, TermTable, conserved, term_table

MAX_STEPS = 50
_NUDGE = 1e-5  # of the central differences, in log x
Residual = Callable[[np.ndarray], np.ndarray]  # of many points at once, one in each row


def roots(model: Model, dfe_point: Values, inside: np.ndarray, guesses: np.ndarray) -> list[np.ndarray]:
    """The distinct isolated equilibria that `guesses` (rows) lead to, positive `inside` and zero elsewhere."""
    residual = partial(imbalance, term_table(model), dfe_point, inside, conserved(model, dfe_point, inside))
    found: list[np.ndarray] = []
    with np.errstate(all="ignore"):
        for y, slopes in _newton(residual, np.log(guesses[:, inside])):
            new = all(np.abs(y - other).max() > 1e-4 for other in found)
            if new and scipy.linalg.svdvals(slopes)[-1] > 1e-9:  # else it is one of a continuum
                found.append(y)
    states = np.zeros((len(found), len(inside)))
    states[:, inside] = np.exp(np.reshape(found, (-1, inside.sum())))
    return list(states)


def imbalance(by_term: TermTable, dfe_point: Values, inside: np.ndarray, laws: Laws, y: np.ndarray) -> np.ndarray:
    """log(gains/losses) at each row of `y`. A conserved total keeps its disease-free size, in place of one equation."""
    x = np.zeros((len(inside), len(y)))
    x[inside] = np.exp(y.T)
    gains, losses = by_term.flows(dfe_point, x)
    for k, law in laws.items():
        total = law @ by_term.vector(dfe_point)
        parts = np.vstack([law[:, None] * x, np.full(len(y), -total)])
        gains[k] = np.maximum(parts, 0).sum(axis=0)
        losses[k] = np.maximum(-parts, 0).sum(axis=0)
    return np.log(gains[inside] / losses[inside]).T


def _newton(residual: Residual, y: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Step from every row of `y`. Yield each root as it is reached, with the Jacobian there."""
    for _ in range(MAX_STEPS):
        y, errors, slopes = linearised(residual, y)
        step = np.linalg.solve(slopes - 1e-13 * np.eye(y.shape[1]), -errors[..., None])[..., 0]
        length = np.abs(step).max(axis=1)
        y = y + step * np.minimum(1, 3 / length)[:, None]
        arrived = (np.abs(errors).max(axis=1) < 1e-12) & (length < 1e-6)
        yield from zip(y[arrived], slopes[arrived], strict=True)
        moving = (length > 1e-13) & (length < 1e8)  # else it has run to a limit where the equations no longer change
        y = y[moving & ~arrived]
        if not len(y):
            return


def linearised(residual: Residual, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows of `y` near which the residual is finite, with its value and its Jacobian at each."""
    count, size = y.shape
    nudges = _NUDGE * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    near = residual((y[:, None] + nudges).reshape(-1, size)).reshape(count, len(nudges), -1)
    finite = np.isfinite(near).all(axis=(1, 2))
    near = near[finite]
    above, below = near[:, 1 : size + 1], near[:, size + 1 :]
    return y[finite], near[:, 0], (above - below).transpose(0, 2, 1) / (2 * _NUDGE)


def refined(model: Model, point: Values) -> dict:
    """The equilibrium `point` to 40 digits or so: Newton's method, with the residual in high precision."""
    by_term = term_table(model)
    x = by_term.vector(point)
    inside = x > 0
    gains, losses = by_term.flows(point, x[:, None])
    scale = (gains + losses)[inside] + 1e-300
    _, jacobian = vector_field(by_term.rhs).at(point)
    slopes = jacobian(x)[np.ix_(inside, inside)]
    inverse = x[inside, None] * np.linalg.pinv(slopes * x[inside] / scale, 1e-12) / scale.T
    equations = [model.rhs[y] for y in by_term.members(inside)]
    exact = np.array([sp.Float(str(size), DIGITS) for size in x])
    for _ in range(3):
        rates = precisely(equations, {**point, **by_term.named(exact)})
        exact[inside] -= inverse @ np.array(rates, dtype=float)
    return {**point, **by_term.named(exact)}
