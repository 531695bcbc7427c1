"""A paper's model, run from its initial values to its horizon."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import sympy as sp

from epiaudit.core import simulation
from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.integrator import Course
from epiaudit.core.simulation import GRID as GRID
from epiaudit.paper.contents import Paper, shared


class Trajectory(simulation.Trajectory):
    """A solution: its `paper`, `times`, `run["I"]` for a compartment or a definition, `mean(name)` and `peak(name)`."""

    def __init__(self, paper: Paper, times: np.ndarray, states: np.ndarray, course: Course) -> None:
        super().__init__(paper.model, times, states, course)
        self.paper = paper

    @property
    def meanings(self) -> Mapping[str, sp.Expr]:
        return self.paper.meanings


def simulate(paper: Paper, changes: Mapping[str, float] | None = None, *, rtol: float = 1e-8) -> Trajectory:
    """Run the model from its initial values to its horizon; `changes` replaces any of those, or a parameter."""
    paper = paper.with_values(changes) if changes else paper
    if not paper.initial:
        raise PaperError("initial: missing; a simulation needs the table [initial]")
    try:
        run = _solved_once(paper, rtol) if paper.drawn else _solved(paper, rtol)
    except SolverError as error:
        if error.partial:
            error.partial = Trajectory(paper, error.partial.times, error.partial.states, error.partial.course)
        raise
    return Trajectory(paper, run.times.copy(), run.states.copy(), run.course)


def _solved(paper: Paper, rtol: float) -> simulation.Trajectory:
    return simulation.simulate(paper.model, paper.initial, paper.horizon, rtol=rtol)


_solved_once = shared(_solved, most=16)  # many draws move only a threshold of ours


def longest_horizon(paper: Paper) -> float:
    """The furthest that a draw of our assumed values can put it."""
    return max([paper.horizon, *(paper.quantities["horizon"].range or ())])


def at_horizon(paper: Paper, name: str, changes: Mapping[str, float] | None = None) -> float:
    """The size of a compartment or a definition as a run ends. Draws that differ only in the horizon share one run."""
    paper = paper.with_values(changes) if changes else paper
    if paper.drawn:
        with suppress(SolverError):  # it may fail only after this draw's horizon
            return simulate(paper, {"horizon": longest_horizon(paper)}).at(name, paper.horizon)
    return float(simulate(paper)[name][-1])
