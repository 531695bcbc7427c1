"""Where a system without infection settles, in numbers."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from scipy.optimize import root

from epiaudit.core.algebra import blocks
from epiaudit.core.compiled import vector_field
from epiaudit.core.errors import SolverError
from epiaudit.core.integrator import integrate
from epiaudit.core.model import Equations, Values

Function = Callable[..., np.ndarray]
_FOREVER = np.append(0, np.geomspace(1e-3, 1e10, 27))  # in units of the slowest time of the system


def attractor(system: Equations, values: Values) -> list[float] | None:
    """The stable equilibrium that a large population approaches, or else a small one; None if there is none.

    If a start leaves some compartment empty, others are tried, and the result with the fewest empty ones is kept.
    """
    if not system:
        return []
    jacobian = vector_field(system).at(values)[1]
    starts = (1e6,) if _is_linear(jacobian, np.full(len(system), 1e6)) else (1e6, 1e12, 0.37, 1e-9)
    found = []
    for size in starts:
        with suppress(SolverError, ArithmeticError, ValueError):
            sizes = settle(system, values, (size,) * len(system))
            if _is_stable(jacobian(np.array(sizes))):
                found.append(sizes)
        if found and (all(found[-1]) or size < 1):
            break
    return max(found, key=lambda sizes: sum(size > 0 for size in sizes), default=None)


def settle(system: Equations, values: Values, start: Sequence[float]) -> list[float]:
    """The equilibrium that `start` leads to: a linear solve, or else a long run, polished by a root finder."""
    f, jacobian = vector_field(system).at(values)
    x = np.array(start)
    slopes = jacobian(x)
    if _is_linear(jacobian, x):
        x = np.linalg.solve(slopes, -f(0 * x)) if _is_stable(slopes) else np.nan * x
    else:
        rates = np.abs(slopes.diagonal())
        slowest = rates[rates != 0].min(initial=1.0)
        late = integrate(system, values, start, _FOREVER / slowest, rtol=1e-6)[-1]
        x = root(f, late, jac=jacobian, tol=1e-14).x
    return _without_noise(x, start, f, jacobian)


def _is_linear(jacobian: Function, x: np.ndarray) -> bool:
    return all(np.array_equal(jacobian(x), jacobian(scale * x)) for scale in (0.37, 0.0))


def _without_noise(x: np.ndarray, start: Sequence[float], f: Function, jacobian: Function) -> list[float]:
    """An empty compartment comes back as rounding noise, in which nothing balances. Set it to zero."""
    for _ in range(len(x) + 1):
        balanced = np.abs(f(x)) <= 1e-10 * (np.abs(jacobian(x)) @ np.abs(x))
        if balanced.all():
            return x.tolist()
        tiny = np.abs(x) <= 1e-9 * np.abs([*x, *start]).max()
        x[tiny & ~balanced] = 0.0
    raise SolverError("no disease-free equilibrium was found at these values; declare one in [dfe]")


def _is_stable(jacobian: np.ndarray) -> bool:
    """Does each mode decay? A rate under 1e-13 of the fastest in its block is a zero eigenvalue."""
    for block in blocks(len(jacobian), zip(*np.nonzero(jacobian), strict=True)):
        roots = np.linalg.eigvals(jacobian[np.ix_(block, block)])
        if not -roots.real.max() > 1e-13 * np.abs(roots).max():
            return False
    return True
