"""What happens where a branch of R0 passes 1: by centre-manifold coefficients, and by continuation.

At the threshold the Jacobian has a zero eigenvalue, with right and left eigenvectors w and v. The amount s of
infection then obeys ds/dt = a s^2/2 + b (p - p*) s, where a = v . D^2 f(w, w) and b = v . (dJ/dp) w. With b > 0,
the bifurcation is forward if a < 0, and backward if a > 0: endemic states then exist below the threshold.
"""

from dataclasses import dataclass
from itertools import compress

import numpy as np
import scipy.linalg
import sympy as sp
from scipy.optimize import brentq, root

from epiaudit.core.compiled import vector_field
from epiaudit.core.errors import SolverError
from epiaudit.core.local_stability import jacobian, spectrum
from epiaudit.core.model import Model, Values
from epiaudit.core.next_generation import Branch, next_generation
from epiaudit.core.numeric import DIGITS, evaluate_matrix, precisely
from epiaudit.endemic.equilibria import Equilibrium, describe, face, invasion_number
from epiaudit.endemic.levels import at_level
from epiaudit.endemic.newton import conserved, ledger, support


@dataclass(frozen=True)
class Bifurcation:
    model: Model
    disease: str
    parameter: str
    values: Values  # with the parameter at the threshold
    a: float
    b: float
    direction: np.ndarray  # w, scaled so that its infected entries add up to 1

    @property
    def backward(self) -> bool:
        return self.a > 0

    @property
    def branch(self) -> Branch:
        ngm = next_generation(self.model)
        return ngm.branch(self.disease) if self.disease else ngm.dominant(self.values)

    def with_parameter(self, value: float) -> dict[str, float]:
        return {**self.values, self.parameter: value}


def parameter_for(branch: Branch, values: Values, parameter: str, target: float) -> float:
    """The value of `parameter` at which the branch's reproduction number equals `target`."""
    return at_level(branch, values, [parameter], target)[parameter]


def curvature(model: Model, branch: Branch, values: Values) -> tuple[float, np.ndarray]:
    """The coefficient a, and w, at values where the branch equals 1. If a is rounding noise, it is zero.

    The second derivative along w is a one-sided difference in 60 digits, so a kink such as max(0, I) does no harm.
    """
    book, healthy = ledger(model), branch.dfe.at(values)
    inside, own = support(model, healthy, branch.states), np.array([x in branch.states for x in book.states])
    order = [model.states.index(x) for x in book.states]
    matrix = evaluate_matrix(jacobian(model), len(model.states), healthy)[np.ix_(order, order)]
    z, left, right = scipy.linalg.eig(matrix[np.ix_(own, own)], left=True)
    v, w, rest, laws = np.zeros(len(own)), np.zeros(len(own)), inside & ~own, conserved(model, healthy, inside)
    v[own], w[own] = (np.abs(vectors[:, np.argmax(z.real)]) for vectors in (left, right))
    turnover = np.full(rest.sum(), branch.matrices(healthy)[1].diagonal().max())
    if np.sum(spectrum(matrix[np.ix_(rest, rest)], turnover).real >= 0) > len(laws) or own[list(laws)].any():
        raise SolverError(f"{branch.name}: at the threshold another eigenvalue is not negative either")
    for k, law in laws.items():
        matrix[k] = law
    w[rest] = np.linalg.solve(matrix[np.ix_(rest, rest)], -matrix[rest] @ w)
    w /= w[[x in model.infected for x in book.states]].sum()
    weights, h = book.owner.T @ (v / (v @ w)), sp.Float("1e-22", DIGITS)
    points = (book.named(book.vector(healthy).astype(object) + w.astype(object) * (k * h)) for k in (1, 2, 3))
    f1, f2, f3 = (np.array(precisely([*compress(book.terms, weights)], healthy | point)) for point in points)
    parts = weights[weights != 0] * ((f1 - 2 * f2 + f3) / h**2).astype(float)
    noise = 1e-9 * np.abs(parts).sum() + 1e-50 * weights[weights != 0] @ np.abs((f1 / h**2).astype(float))
    return float(parts.sum()) if abs(parts.sum()) > noise else 0.0, w


def bifurcation(model: Model, values: Values, parameter: str, disease: str = "") -> Bifurcation:
    """The coefficients a and b for one disease alone. b is the slope of the leading eigenvalue in the parameter."""
    ngm = next_generation(model)
    values = at_level(ngm.branch(disease) if disease else ngm, values, [parameter], 1)
    branch, p = ngm.branch(disease) if disease else ngm.dominant(values), values[parameter]
    below, above = (
        np.linalg.eigvals(np.subtract(*branch.matrices(ngm.dfe.at({**values, parameter: p * k})))).real.max()
        for k in (1 - 1e-5, 1 + 1e-5)
    )
    a, w = curvature(model, branch, values)
    return Bifurcation(model, disease, parameter, values, a, float(above - below) / (2e-5 * p), w)


def continuation(start: Bifurcation, until: float) -> list[tuple[float, Equilibrium]]:
    """Follow the endemic branch from the threshold, around its folds, until R reaches `until`: (parameter, state).

    Pseudo-arclength steps in the logarithms. Only w is taken from `start`, so the result tests a and b.
    """
    model, book, point = start.model, ledger(start.model), start.branch.dfe.at(start.values)
    inside = support(model, point, start.branch.states)
    healthy, w = book.vector(point)[inside], start.direction[inside]
    field, state = vector_field(book.rhs), np.zeros(len(inside))
    amount = 1e-4 * np.min(healthy[healthy > 0] / (np.abs(w[healthy > 0]) + 1e-300))
    y = np.log([*(healthy + amount * w), start.values[start.parameter]])
    curve: list[tuple[float, Equilibrium]] = []
    tangent, step = np.append(healthy == 0, 0) / np.sqrt(np.sum(healthy == 0)), 0.3

    def equations(z: np.ndarray, aim: np.ndarray) -> np.ndarray:
        *state[inside], p = np.exp(np.clip(z, -200, 200))
        rates = np.array(field.at(start.with_parameter(p))[0](state))
        return np.append(rates[inside] / state[inside], tangent @ (z - aim))

    while len(curve) < 2000 and step > 1e-6:
        aim = y + step * tangent
        found = root(equations, aim, args=(aim,), tol=1e-12)
        if np.abs(found.fun).max() > 1e-10 or np.linalg.norm(found.x - aim) > 0.15 * step + 1e-3:
            step /= 2
            continue
        y, tangent, step = found.x, (found.x - y) / np.linalg.norm(found.x - y), min(1.5 * step, 0.3)
        state[inside], values = np.exp(y[:-1]), start.with_parameter(float(np.exp(y[-1])))
        curve.append((values[start.parameter], describe(model, values, state)))
        if start.branch.value(values) > until:
            return curve
    raise SolverError(f"the endemic branch could not be followed up to R = {until:g}; try a lower limit")


def invades_from(start: Bifurcation, resident: Equilibrium) -> float | None:
    """The reproduction number above which the disease invades `resident`; None if transmission does not decide that."""

    def at(y: float) -> dict[str, float]:
        return start.with_parameter(start.values[start.parameter] * np.exp(y))

    def excess(y: float) -> float:
        return invasion_number(start.model, at(y), resident, start.disease) - 1

    moves = start.parameter in map(str, sp.Tuple(*face(start.model, resident.present).values()).free_symbols)
    return start.branch.value(at(brentq(excess, -20, 20))) if not moves and excess(-20) < 0 < excess(20) else None
