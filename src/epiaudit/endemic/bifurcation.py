"""Which way the endemic states leave the disease-free one, where a branch of R0 passes 1.

At the threshold the Jacobian has a zero eigenvalue, with right and left eigenvectors w and v. The amount s of
infection then obeys ds/dt = a s^2/2 + b (p - p*) s, where a = v . D^2 f(w, w) and b = v . (dJ/dp) w. With b > 0,
the bifurcation is forward if a < 0, and backward if a > 0: endemic states then exist below the threshold.
"""

from dataclasses import dataclass
from itertools import compress

import numpy as np
import scipy.linalg
import sympy as sp
from scipy.optimize import brentq

from epiaudit.core.errors import SolverError
from epiaudit.core.local_stability import jacobian, spectrum
from epiaudit.core.model import Model, Values
from epiaudit.core.next_generation import Branch, next_generation
from epiaudit.core.numeric import DIGITS, evaluate_matrix, precisely
from epiaudit.endemic.equilibria import Equilibrium, face
from epiaudit.endemic.invasion import invasion_number
from epiaudit.endemic.parameter_space import at_level
from epiaudit.endemic.term_table import conserved, support, term_table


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


def bifurcation(model: Model, values: Values, parameter: str, disease: str = "") -> Bifurcation:
    """The coefficients a and b for one disease alone. b is the slope of the leading eigenvalue in the parameter."""
    ngm = next_generation(model)
    values = at_level(ngm.branch(disease) if disease else ngm, values, [parameter], 1)
    branch = ngm.branch(disease) if disease else ngm.dominant(values)
    a, w = curvature(model, branch, values)
    return Bifurcation(model, disease, parameter, values, a, _crossing_speed(branch, values, parameter), w)


def _crossing_speed(branch: Branch, values: Values, parameter: str) -> float:
    """The coefficient b, by a central difference."""

    def growth(factor: float) -> float:
        f, v = branch.matrices(branch.dfe.at({**values, parameter: factor * values[parameter]}))
        return float(np.linalg.eigvals(f - v).real.max())

    return (growth(1 + 1e-5) - growth(1 - 1e-5)) / (2e-5 * values[parameter])


def curvature(model: Model, branch: Branch, values: Values) -> tuple[float, np.ndarray]:
    """The coefficient a, and w, at values where the branch equals 1."""
    dfe_point = branch.dfe.at(values)
    v, w = null_vectors(model, branch, dfe_point)
    return _second_derivative(model, dfe_point, v, w), w


def null_vectors(model: Model, branch: Branch, dfe_point: Values) -> tuple[np.ndarray, np.ndarray]:
    """v and w, with v . w = 1.

    On the branch's own compartments they are the Perron vectors of F - V. Elsewhere v is zero, and w is the shift
    that keeps the other compartments at rest and each conserved total at its size.
    """
    by_term = term_table(model)
    inside, own = support(model, dfe_point, branch.states), by_term.mask(branch.states)
    rest, laws = inside & ~own, conserved(model, dfe_point, inside)
    order = [model.states.index(x) for x in by_term.states]
    matrix = evaluate_matrix(jacobian(model), len(model.states), dfe_point)[np.ix_(order, order)]

    turnover = np.full(rest.sum(), branch.matrices(dfe_point)[1].diagonal().max())
    undamped = np.sum(spectrum(matrix[np.ix_(rest, rest)], turnover).real >= 0)
    if undamped > len(laws) or own[list(laws)].any():
        raise SolverError(f"{branch.name}: at the threshold another eigenvalue is not negative either")

    eigenvalues, left, right = scipy.linalg.eig(matrix[np.ix_(own, own)], left=True)
    leading = np.argmax(eigenvalues.real)
    v, w = np.zeros((2, len(own)))
    v[own], w[own] = np.abs(left[:, leading]), np.abs(right[:, leading])
    for k, law in laws.items():
        matrix[k] = law
    w[rest] = np.linalg.solve(matrix[np.ix_(rest, rest)], -matrix[rest] @ w)
    w /= w[by_term.mask(model.infected)].sum()
    return v / (v @ w), w


def _second_derivative(model: Model, dfe_point: Values, v: np.ndarray, w: np.ndarray) -> float:
    """v . D^2 f(w, w), term by term; zero if it is rounding noise beside those terms.

    It is a one-sided difference in 60 digits, so a kink such as max(0, I) does no harm.
    """
    by_term, h = term_table(model), sp.Float("1e-22", DIGITS)
    weights = by_term.owner.T @ v
    counted = list(compress(by_term.terms, weights))
    weights = weights[weights != 0]

    def terms_after(steps: int) -> np.ndarray:
        state = by_term.vector(dfe_point).astype(object) + w.astype(object) * (steps * h)
        return np.array(precisely(counted, {**dfe_point, **by_term.named(state)}))

    f1, f2, f3 = map(terms_after, (1, 2, 3))
    parts = weights * ((f1 - 2 * f2 + f3) / h**2).astype(float)
    noise = 1e-9 * np.abs(parts).sum() + 1e-50 * weights @ np.abs((f1 / h**2).astype(float))
    return float(parts.sum()) if abs(parts.sum()) > noise else 0.0


def invades_from(start: Bifurcation, resident: Equilibrium) -> float | None:
    """The reproduction number above which the disease invades `resident`; None if transmission does not decide that."""

    def at(y: float) -> dict[str, float]:
        return start.with_parameter(start.values[start.parameter] * np.exp(y))

    def excess(y: float) -> float:
        return invasion_number(start.model, at(y), resident, start.disease) - 1

    resident_depends_on = sp.Tuple(*face(start.model, resident.present).values()).free_symbols
    if start.parameter in map(str, resident_depends_on) or not excess(-20) < 0 < excess(20):
        return None
    return start.branch.value(at(brentq(excess, -20, 20)))
