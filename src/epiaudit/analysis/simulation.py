"""Integrate a model with LSODA, which switches to an implicit method where the system is stiff."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp
from scipy.integrate import ODEintWarning, odeint

from epiaudit.analysis.algebra import gradients
from epiaudit.analysis.numeric import evaluate, lambdified
from epiaudit.errors import PaperError, SolverError
from epiaudit.model import Equations, Values
from epiaudit.paper import Paper


@dataclass(frozen=True)
class Field:
    """The right-hand side f(x, p) and its Jacobian, compiled."""

    parameters: tuple[str, ...]
    rates: Callable[..., list]
    places: tuple[np.ndarray, np.ndarray]
    slopes: Callable[..., list]

    def at(self, values: Values) -> tuple[Callable[..., list], Callable[..., np.ndarray]]:
        """f(x) and its Jacobian at these values. Lists of floats are several times faster here than arrays."""
        p, rates = [float(values[name]) for name in self.parameters], self.rates

        def jacobian(x: np.ndarray, t: float = 0.0) -> np.ndarray:
            matrix = np.zeros((len(x), len(x)))
            matrix[self.places] = self.slopes(x.tolist(), p)
            return matrix

        return lambda x, t=0.0: rates(x.tolist(), p), jacobian


def vector_field(rhs: Equations) -> Field:
    return _field(tuple(rhs), tuple(rhs.values()))


@lru_cache(maxsize=64)
def _field(states: tuple[sp.Symbol, ...], rhs: tuple[sp.Expr, ...]) -> Field:
    parameters = sorted(sp.Tuple(*rhs).free_symbols - set(states), key=lambda s: s.name)
    column = {x: j for j, x in enumerate(states)}
    entries = {(i, column[x]): d for i, row in enumerate(gradients(rhs, states)) for x, d in row.items()}
    rows, columns = np.array(list(entries), dtype=int).reshape(-1, 2).T
    return Field(
        tuple(p.name for p in parameters),
        lambdified([states, parameters], rhs, "math"),
        (rows, columns),
        lambdified([states, parameters], list(entries.values()), "math"),
    )


def integrate(
    rhs: Equations,
    values: Values,
    start: Sequence[float] | np.ndarray,
    times: np.ndarray,
    rtol: float = 1e-8,
    atol: float = 1e-10,
) -> np.ndarray:
    """The states at `times`, one row each. Negative states are kept: they may be the finding."""
    f, jacobian = vector_field(rhs).at(values)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", ODEintWarning)
            states = odeint(f, np.array(start, dtype=float), times, Dfun=jacobian, rtol=rtol, atol=atol, mxstep=20_000)
        cause = "" if np.isfinite(states).all() else "a state is no longer finite"
    except (ODEintWarning, ArithmeticError, ValueError, TypeError) as error:
        cause = str(error).split(".")[0].split(" (")[0].lower()
    if cause:
        raise SolverError(
            f"the simulation failed before t = {times[-1]:g} ({cause}). The solution may blow up, or a population "
            "in a denominator may reach zero; shorten the horizon, or check the values"
        )
    return states


@dataclass(frozen=True)
class Trajectory:
    paper: Paper
    times: np.ndarray
    states: np.ndarray

    def __getitem__(self, name: str) -> np.ndarray:
        """The course of a compartment, or of a definition such as a total."""
        columns = {x.name: self.states[:, i] for i, x in enumerate(self.paper.model.states)}
        if name in columns:
            return columns[name]
        return evaluate(self.paper.meanings[name], self.paper.values | columns) * np.ones_like(self.times)

    def mean(self, name: str) -> float:
        """The average over the horizon."""
        return float(np.sum(np.diff(self.times) * (self[name][1:] + self[name][:-1])) / 2 / self.times[-1])


def simulate(paper: Paper, changes: Mapping[str, float] | None = None, *, rtol: float = 1e-8) -> Trajectory:
    """Run from the initial values to the horizon. `changes` replaces parameters, initial values or the horizon."""
    paper = paper.with_values(changes or {})
    if not paper.initial:
        raise PaperError("initial: missing; a simulation needs the table [initial]")
    times = paper.horizon * np.linspace(0, 1, 201) ** 2  # dense at the start, where these models move fastest
    states = integrate(paper.model.rhs, paper.values, list(paper.initial.values()), times, rtol, rtol / 100)
    return Trajectory(paper, times, states)
