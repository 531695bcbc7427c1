"""A paper's model, run from its initial values to its horizon."""

from collections.abc import Mapping

import numpy as np
import sympy as sp

from epiaudit.core import simulation
from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.integrator import Course
from epiaudit.core.simulation import GRID as GRID
from epiaudit.paper.contents import Paper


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
    initial = paper.initial
    if not initial:
        raise PaperError("initial: missing; a simulation needs the table [initial]")
    try:
        run = simulation.simulate(paper.model, initial, paper.horizon, rtol=rtol)
    except SolverError as error:
        if error.partial:
            error.partial = Trajectory(paper, error.partial.times, error.partial.states, error.partial.course)
        raise
    return Trajectory(paper, run.times, run.states, run.course)
