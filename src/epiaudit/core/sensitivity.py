"""How R0 responds to the parameters: locally (`sensitivity_indices`), and over ranges of them (`prcc`)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import scipy.linalg
import sympy as sp

from epiaudit.core.algebra import gradients
from epiaudit.core.model import Values
from epiaudit.core.next_generation import Branch, NextGeneration
from epiaudit.core.numeric import evaluate_all


def sensitivity_indices(branch: Branch, values: Values) -> dict[str, float]:
    """The normalised index (p/R) dR/dp of every parameter; of the largest branch, if given them all.

    An index of 0.5 means that 1% more of p gives about 0.5% more of R. In the SEI model, b has 1 and k has m/(k + m).
    Each parameter moves alone, even where another is tied to it.

    Let x and y be the right and left eigenvectors: F x = R V x and y F = R y V. Then dR = y (dF - R dV) x / (y V x).
    This needs no closed form for R. Nor does it need one for the disease-free sizes s: if G(s, p) = 0 fixes them, they
    move by ds/dp = -(dG/ds)^-1 dG/dp.
    """
    if isinstance(branch, NextGeneration):
        branch = branch.dominant(values)
    point = branch.dfe.at(values)
    f, v = branch.matrices(point)
    roots, left, right = scipy.linalg.eig(np.linalg.solve(v, f), left=True)
    k = np.argmax(np.abs(roots) + 1e-6 * roots.real)  # of a pair +R and -R, the positive one
    r, x, y = roots[k], right[:, k], np.linalg.solve(v.T, left[:, k].conj())
    if r == 0:
        return dict.fromkeys(values, 0.0)
    # dR/R is a weighted sum of the changes in the entries of F and of V.
    weights = [y[i] * x[j] / r for i, j in branch.f] + [-y[i] * x[j] for i, j in branch.v]
    slopes = np.array(weights) @ _slopes([*branch.f.values(), *branch.v.values()], point) / (y @ v @ x)
    if branch.dfe.implicit:
        implicit = _slopes(list(branch.dfe.implicit.values()), point)
        columns = [list(point).index(state.name) for state in branch.dfe.implicit]
        slopes = slopes - slopes[columns] @ np.linalg.solve(implicit[:, columns], implicit)
    indices = {p: float(slope.real) * point[p] for p, slope in zip(point, slopes, strict=True) if p in values}
    return {p: round(index, 12) + 0.0 for p, index in indices.items()}  # adding 0.0 turns -0.0 into 0.0


def _slopes(exprs: list[sp.Expr], point: Values) -> np.ndarray:
    """The derivative of each expression (rows) by each name in `point` (columns)."""
    column = {name: j for j, name in enumerate(point)}
    rows = gradients(exprs, sp.Tuple(*exprs).free_symbols)
    entries = {(i, column[s.name]): slope for i, row in enumerate(rows) for s, slope in row.items()}
    matrix = np.zeros((len(exprs), len(point)))
    if entries:
        matrix[tuple(zip(*entries, strict=True))] = evaluate_all(list(entries.values()), point)
    return np.where(np.isfinite(matrix), matrix, 0.0)  # the slope of sqrt(p) at p = 0, where the index is zero


def numerical_indices(function: Callable[[Values], float], values: Values, names: list[str]) -> dict[str, float]:
    """Normalised indices of any function, by a five-point difference in log p."""
    h, base = 1e-3, function(values)

    def index(name: str) -> float:
        a, b, c, d = (function({**values, name: values[name] * np.exp(k * h)}) for k in (-2, -1, 1, 2))
        return (8 * (c - b) - (d - a)) / (12 * h * base)

    return {name: index(name) if base else 0.0 for name in names}


def latin_hypercube(
    ranges: Mapping[str, tuple[float, float]], draws: int, seed: int = 0, wide: float = 10
) -> dict[str, np.ndarray]:
    """Seeded draws of each parameter: one from each of `draws` equal parts of its range, in a random order.

    A range that spans a factor of `wide` or more is divided evenly in its logarithm.
    """
    (rng,) = np.random.default_rng(seed).spawn(1)
    offsets = rng.uniform(size=(draws, len(ranges)))
    columns = {}
    for (name, (low, high)), offset in zip(ranges.items(), offsets.T, strict=True):
        u = (rng.permutation(draws) + 1 - offset) / draws
        columns[name] = low * (high / low) ** u if 0 < wide * low <= high else low + (high - low) * u
    return columns


@dataclass(frozen=True)
class Correlation:
    value: float
    low: float  # 95% interval
    high: float


def prcc(
    function: Callable[[Mapping[str, np.ndarray]], np.ndarray],
    ranges: Mapping[str, tuple[float, float]],
    draws: int = 1000,
) -> dict[str, Correlation]:
    """Partial rank correlation of `function` with each parameter, with Fisher's z interval.

    `function` takes all the draws at once.
    """
    columns = latin_hypercube(ranges, draws)
    margin = NormalDist().inv_cdf(0.975) / np.sqrt(draws - 3 - (len(ranges) - 1))
    found = {}
    for name, r in partial_rank_correlations(columns, function(columns)).items():
        z = np.arctanh(np.clip(r, -1 + 1e-15, 1 - 1e-15))
        found[name] = Correlation(r, float(np.tanh(z - margin)), float(np.tanh(z + margin)))
    return found


def partial_rank_correlations(columns: Mapping[str, np.ndarray], output: np.ndarray) -> dict[str, float]:
    """The correlation of the ranks of a parameter and of `output`, each freed of its linear fit on the other ranks.

    It is 0 where the other parameters leave nothing to explain.
    """
    ranks = np.column_stack([_ranks(column) for column in (*columns.values(), output)])
    ranks -= ranks.mean(axis=0)
    found = {}
    for i, name in enumerate(columns):
        others, pair = np.delete(ranks[:, :-1], i, axis=1), ranks[:, [i, -1]]
        x, y = (pair - others @ np.linalg.lstsq(others, pair, rcond=None)[0]).T
        unexplained = np.linalg.norm(y) > 1e-9 * np.linalg.norm(pair[:, 1])
        found[name] = float(x @ y / (np.linalg.norm(x) * np.linalg.norm(y))) if unexplained else 0.0
    return found


def _ranks(column: np.ndarray) -> np.ndarray:
    """Equal values share their mean rank. SciPy's statistics would do it, but take a second to import."""
    ordered = np.sort(column)
    return (np.searchsorted(ordered, column, "left") + np.searchsorted(ordered, column, "right")) / 2
