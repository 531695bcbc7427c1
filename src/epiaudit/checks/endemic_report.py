"""The endemic equilibria of any paper file at its listed values, and the direction of each bifurcation."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.next_generation import Branch, next_generation, side
from epiaudit.endemic.bifurcation import curvature
from epiaudit.endemic.direction import Scaling, scalings_for
from epiaudit.endemic.elimination import Equality, endemic_formulas
from epiaudit.endemic.equilibria import Equilibrium, search
from epiaudit.endemic.faces import EFFORT, Label, faces, label
from epiaudit.endemic.parameter_space import at_level
from epiaudit.endemic.term_table import term_table
from epiaudit.paper.contents import Paper

STARTS = 40
MAX_WITH_FORMULAS, MAX_DIRECTIONS = 4, 5


@dataclass(frozen=True)
class Direction:
    """Which way the endemic states leave the disease-free one, where a branch of R0 passes 1."""

    branch: str
    parameters: Scaling  # those scaled to get there
    direction: str  # forward, backward or degenerate


@dataclass(frozen=True)
class EndemicReport:
    r0: float
    equilibria: tuple[Equilibrium, ...]
    labels: tuple[Label, ...]  # for each equilibrium
    formulas: tuple[tuple[Equality, ...], ...]  # for each equilibrium; empty where out of reach
    bifurcations: tuple[Direction, ...]
    cut_short: bool

    @property
    def persists_below_threshold(self) -> bool:
        return side(self.r0) < 0 and bool(self.equilibria)


def endemic_report(paper: Paper) -> EndemicReport:
    model, values, ngm = paper.model, paper.values, next_generation(paper.model)
    by_term, dfe_point = term_table(model), ngm.dfe.at(values)
    everything, too_many = faces(model, dfe_point)
    found = [e for inside in everything for e in search(model, dfe_point, inside, STARTS)]
    formulas = [tuple(endemic_formulas(model, values, e)) for e in found[:MAX_WITH_FORMULAS]]
    directions = [_direction(paper, branch) for branch in ngm.branches[:MAX_DIRECTIONS]]
    return EndemicReport(
        r0=ngm.value(values),
        equilibria=tuple(found),
        labels=tuple(label(model, by_term.vector(e.state) > 0, everything) for e in found),
        formulas=(*formulas, *[()] * (len(found) - len(formulas))),
        bifurcations=tuple(filter(None, directions)),
        cut_short=too_many or STARTS * len(by_term.states) ** 2 > EFFORT,
    )


def _direction(paper: Paper, branch: Branch) -> Direction | None:
    for scaling in scalings_for(paper.model, branch, paper.transmission):
        with suppress(PaperError, SolverError, np.linalg.LinAlgError):
            a, _ = curvature(paper.model, branch, at_level(branch, paper.values, scaling, 1))
            return Direction(branch.name, scaling, "backward" if a > 0 else "forward" if a < 0 else "degenerate")
    return None
