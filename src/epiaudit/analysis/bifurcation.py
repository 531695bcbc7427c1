"""What happens where a branch of R0 passes 1: by centre-manifold coefficients, and by continuation.

At the threshold the Jacobian has a zero eigenvalue, with right and left eigenvectors w and v. The amount s of
infection then obeys ds/dt = a s^2/2 + b (p - p*) s, where a = v . D^2 f(w, w) and b = v . (dJ/dp) w. With b > 0,
the bifurcation is forward if a < 0, and backward if a > 0: endemic states then exist below the threshold.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import sympy as sp
from scipy.optimize import brentq, root

from epiaudit.analysis.algebra import gradients
from epiaudit.analysis.endemic import Equilibrium, describe, face, invasion_number, polish
from epiaudit.analysis.nextgen import Branch, next_generation
from epiaudit.analysis.numeric import evaluate_all
from epiaudit.analysis.simulation import vector_field
from epiaudit.errors import PaperError, SolverError
from epiaudit.model import Model, Values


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
        return ngm.branch(self.disease) if self.model.diseases else ngm

    def with_parameter(self, value: float) -> dict[str, float]:
        return {**self.values, self.parameter: value}


def parameter_for(branch: Branch, values: Values, parameter: str, target: float) -> float:
    """The value of `parameter` at which the branch's reproduction number equals `target`."""
    centre = np.log(values[parameter] or 1.0)
    try:
        return float(
            np.exp(
                brentq(
                    lambda y: branch.value({**values, parameter: np.exp(y)}) - target,
                    centre - 30,
                    centre + 30,
                    xtol=1e-14,
                )
            )
        )
    except ValueError:
        raise PaperError(f"no value of {parameter} gives the {branch.name} branch the value {target:g}") from None


def bifurcation(model: Model, values: Values, parameter: str, disease: str = "") -> Bifurcation:
    """The coefficients a and b for one disease alone. The parameter must not move the disease-free state."""
    ngm, system = next_generation(model), face(model, (disease,))
    values = {**values, parameter: parameter_for(ngm.branch(disease) if model.diseases else ngm, values, parameter, 1)}
    point, states, p = ngm.dfe.at(values), list(system), sp.Symbol(parameter, positive=True)
    if sp.Tuple(*ngm.dfe.formulas.values(), *ngm.dfe.implicit.values()).has(p):
        raise PaperError(f"{parameter} moves the disease-free state; choose a transmission parameter")
    roots, left, right = scipy.linalg.eig(
        vector_field(system).at(values)[1](np.array([point[x.name] for x in states])), left=True
    )
    k = np.argmin(np.abs(roots))
    w = right[:, k].real / right[[x in model.infected for x in states], k].real.sum()
    v = left[:, k].real / (left[:, k].real @ w)
    along = sp.Add(
        *(
            v[i] * w[states.index(x)] * d
            for i, row in enumerate(gradients(system.values(), states))
            for x, d in row.items()
        )
    )
    second = gradients([along], [*states, p])[0]
    slopes = evaluate_all([second.get(x, sp.S.Zero) for x in [*states, p]], point)
    return Bifurcation(model, disease, parameter, values, float(slopes[:-1] @ w), float(slopes[-1]), w)


def continuation(start: Bifurcation, until: float) -> list[tuple[float, Equilibrium]]:
    """Follow the endemic branch from the threshold, around its folds, until R reaches `until`: (parameter, state).

    Pseudo-arclength steps in the logarithms. Only w is taken from `start`, so the result tests a and b.
    """
    model, system = start.model, face(start.model, (start.disease,))
    point = next_generation(model).dfe.at(start.values)
    healthy, w = np.array([point[x.name] for x in system]), start.direction
    amount = 1e-4 * np.min(healthy[healthy > 0] / (np.abs(w[healthy > 0]) + 1e-300))
    y = np.log([*(healthy + amount * w), start.values[start.parameter]])
    curve: list[tuple[float, Equilibrium]] = []
    tangent, step = np.append(healthy == 0, 0) / np.sqrt(np.sum(healthy == 0)), 0.3

    def equations(z: np.ndarray, aim: np.ndarray) -> np.ndarray:
        x = np.exp(np.clip(z, -200, 200))
        return np.append(vector_field(system).at(start.with_parameter(x[-1]))[0](x[:-1]) / x[:-1], tangent @ (z - aim))

    while len(curve) < 2000 and step > 1e-6:
        aim = y + step * tangent
        found = root(equations, aim, args=(aim,), tol=1e-12)
        if np.abs(found.fun).max() > 1e-10 or np.linalg.norm(found.x - aim) > 0.15 * step + 1e-3:
            step /= 2
            continue
        y, tangent, step = found.x, (found.x - y) / np.linalg.norm(found.x - y), min(1.5 * step, 0.3)
        values = start.with_parameter(float(np.exp(y[-1])))
        curve.append((values[start.parameter], describe(model, values, (start.disease,), np.exp(y[:-1]))))
        if start.branch.value(values) > until:
            return curve
    raise SolverError(f"the endemic branch could not be followed up to R = {until:g}; try a lower limit")


def persistence_map(pair: tuple[Bifurcation, Bifurcation], levels: np.ndarray) -> list[list[str]]:
    """Who persists, starting from few cases, for each reproduction number of the first (rows) and second disease."""
    model, names = pair[0].model, [one.disease for one in pair]
    settings = [[parameter_for(one.branch, one.values, one.parameter, r) for r in levels] for one in pair]
    residents = [_residents(one, parameters, levels) for one, parameters in zip(pair, settings, strict=True)]

    def outcome(at: tuple[int, int]) -> str:
        values = {**pair[0].values, **{pair[k].parameter: settings[k][at[k]] for k in (0, 1)}}
        alone, spreads = [residents[k][at[k]] for k in (0, 1)], [levels[at[k]] > 1 for k in (0, 1)]
        resists = [e is not None and invasion_number(model, values, e, names[1 - k]) < 1 for k, e in enumerate(alone)]
        # Below its own threshold, a disease can still take hold by invading the other's equilibrium.
        arrives = [spreads[k] or (spreads[1 - k] and not resists[1 - k]) for k in (0, 1)]
        if any(arrives[k] and e and e.growth_within > 0 for k, e in enumerate(alone)):
            return "cycles: undecided"
        winners = [f"{names[k]} only" for k in (0, 1) if arrives[k] and resists[k]]
        if winners:
            return "first comer" if len(winners) == 2 else winners[0]
        return "both" if any(spreads) else "neither"

    return [[outcome((i, j)) for j in range(len(levels))] for i in range(len(levels))]


def _residents(start: Bifurcation, parameters: list[float], levels: np.ndarray) -> list[Equilibrium | None]:
    """The endemic state of one disease alone at each level that has one, read off its continued branch."""
    curve, system = continuation(start, levels.max()), face(start.model, (start.disease,))
    curve = curve[int(np.argmin([p for p, _ in curve])) :]
    logs = np.log([[p, *(state.state[x.name] for x in system)] for p, state in curve])

    def resident(p: float) -> Equilibrium:
        guess = np.exp([np.interp(np.log(p), logs[:, 0], column) for column in logs[:, 1:].T])
        if (x := polish(system, start.with_parameter(p), guess)) is None:
            raise SolverError(f"lost the {start.disease} equilibrium at {start.parameter} = {p:g}; try other levels")
        return describe(start.model, start.with_parameter(p), (start.disease,), x)

    return [resident(p) if p > curve[0][0] else None for p in parameters]
