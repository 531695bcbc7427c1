"""Try an expression at many states at once. One negative value spares the algebra that would look for its sign.

A probe can only rule an argument out, so no proof rests on one. A value counts only if rounding cannot explain it.
"""

import zlib
from functools import cache, reduce

import numpy as np
import sympy as sp

from epiaudit.core.model import Equations

COUNT = 200
SURE = 1e-9  # of the size that a value would have if none of its terms cancelled
Probed = tuple[np.ndarray, np.ndarray]  # the values, and those sizes


def signs_seen(expr: sp.Expr, known: Equations) -> set[int]:
    """Which of -1 and 1 the sign of `expr` surely takes, if each symbol that is not `known` is positive."""

    @cache
    def probed(node: sp.Expr) -> Probed:
        if node in known:
            return probed(known[node])
        if node.is_Symbol:
            return _sizes(node.name), _sizes(node.name)
        if node.is_Number:
            return np.array(float(node)), np.array(abs(float(node)))
        if node.is_Add or node.is_Mul:
            values, sizes = zip(*map(probed, node.args), strict=True)
            operation = np.add if node.is_Add else np.multiply
            return reduce(operation, values), reduce(operation, sizes)
        if node.is_Pow and node.exp.is_Integer:
            return _power(*probed(node.base), int(node.exp))
        return np.array(np.nan), np.array(np.nan)

    with np.errstate(all="ignore"):
        values, sizes = probed(expr)
        return {sign for sign in (-1, 1) if np.any(sign * values > SURE * sizes + 1e-200)}


def _power(values: np.ndarray, sizes: np.ndarray, exponent: int) -> Probed:
    if exponent > 0:
        return values**exponent, sizes**exponent
    return values**exponent, np.abs(values) ** exponent * (sizes / np.abs(values)) ** -exponent


@cache
def _sizes(name: str) -> np.ndarray:
    """From a billionth to a billion, and the same for this name on every run."""
    return 10 ** np.random.default_rng(zlib.crc32(name.encode())).uniform(-9, 9, COUNT)
