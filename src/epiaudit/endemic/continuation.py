"""Follow a curve of endemic states from its bifurcation, by pseudo-arclength steps in the logarithms.

A point z of the curve holds the logarithms of the occupied compartments, and last that of the parameter. Each step
aims along the tangent, and is corrected back to the curve at right angles to it, so a fold is no obstacle.
"""

from collections.abc import Callable

import numpy as np
import sympy as sp
from scipy.optimize import root

from epiaudit.core.compiled import vector_field
from epiaudit.core.errors import SolverError
from epiaudit.endemic.bifurcation import Bifurcation
from epiaudit.endemic.equilibria import Equilibrium, describe
from epiaudit.endemic.term_table import support, term_table

MAX_POINTS = 2000
LONGEST_STEP = 0.3
Rates = Callable[[np.ndarray, float], np.ndarray]


def continuation(start: Bifurcation, until: float) -> list[tuple[float, Equilibrium]]:
    """Follow the endemic branch from the threshold, around its folds, until R reaches `until`: (parameter, state).

    Only w is taken from `start`, so the result tests a and b.
    """
    inside = support(start.model, start.branch.dfe.at(start.values), start.branch.states)
    z, tangent = _first_point(start, inside)
    rates, step = _rates(start), LONGEST_STEP
    curve: list[tuple[float, Equilibrium]] = []
    while len(curve) < MAX_POINTS and step > 1e-6:
        following = _next_point(rates, inside, z, tangent, step)
        if following is None:
            step /= 2
            continue
        tangent = (following - z) / np.linalg.norm(following - z)
        z, step = following, min(1.5 * step, LONGEST_STEP)
        state, parameter = _unpack(z, inside)
        values = start.with_parameter(parameter)
        curve.append((parameter, describe(start.model, values, state)))
        if start.branch.value(values) > until:
            return curve
    raise SolverError(f"the endemic branch could not be followed up to R = {until:g}; try a lower limit")


def _first_point(start: Bifurcation, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A point a little way along w, and the tangent there: all that disease fills grows by one factor."""
    dfe_point = term_table(start.model).vector(start.branch.dfe.at(start.values))[inside]
    w, occupied = start.direction[inside], dfe_point > 0
    amount = 1e-4 * np.min(dfe_point[occupied] / (np.abs(w[occupied]) + 1e-300))
    z = np.log([*(dfe_point + amount * w), start.values[start.parameter]])
    return z, np.append(~occupied, 0) / np.sqrt(np.sum(~occupied))


def _rates(start: Bifurcation) -> Rates:
    """dx/dt, of the state and the parameter. The parameter is compiled as one more state, which never changes."""
    extended = {**term_table(start.model).rhs, sp.Symbol(start.parameter, positive=True): sp.S.Zero}
    f, _ = vector_field(extended).at(start.values)
    return lambda state, parameter: f(np.append(state, parameter))[:-1]


def _next_point(rates: Rates, inside: np.ndarray, z: np.ndarray, tangent: np.ndarray, step: float) -> np.ndarray | None:
    """The point of the curve one step on; None if there is none close to where the tangent leads."""
    aim = z + step * tangent

    def equations(trial: np.ndarray) -> np.ndarray:
        state, parameter = _unpack(trial, inside)
        return np.append(rates(state, parameter)[inside] / state[inside], tangent @ (trial - aim))

    found = root(equations, aim, tol=1e-12)
    if np.abs(found.fun).max() > 1e-10 or np.linalg.norm(found.x - aim) > 0.15 * step + 1e-3:
        return None
    return found.x


def _unpack(z: np.ndarray, inside: np.ndarray) -> tuple[np.ndarray, float]:
    """The whole state, and the parameter."""
    sizes = np.exp(np.clip(z, -200, 200))
    state = np.zeros(len(inside))
    state[inside] = sizes[:-1]
    return state, float(sizes[-1])
