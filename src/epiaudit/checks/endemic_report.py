"""The endemic equilibria of any paper file, as `check` and `render` report them."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.expressions import to_text
from epiaudit.core.model import rounded
from epiaudit.core.next_generation import Branch, next_generation, side
from epiaudit.endemic.bifurcation import curvature
from epiaudit.endemic.elimination import endemic_formulas
from epiaudit.endemic.equilibria import EFFORT, Equilibrium, all_endemic_states, faces
from epiaudit.endemic.ledger import ledger
from epiaudit.endemic.parameter_space import at_level, levers
from epiaudit.paper.contents import Paper
from epiaudit.report.findings import listing, maths, number

_MEANING = {
    "forward": "close to the threshold, infection persists only above it",
    "backward": "endemic states exist just below the threshold",
    "degenerate": "the second-order term vanishes, and does not decide",
}


@dataclass(frozen=True)
class Direction:
    """Which way the endemic states leave the disease-free one, where a branch of R0 passes 1."""

    branch: str
    parameters: tuple[str, ...]  # those scaled to get there
    direction: str  # forward, backward or degenerate

    def __str__(self) -> str:
        varied = listing(map(maths, self.parameters)) if len(self.parameters) < 4 else "all transmission"
        return f"{self.direction} in {varied}: {_MEANING[self.direction]}"


@dataclass(frozen=True)
class EndemicReport:
    """The endemic equilibria at the file's values. Expressions in its texts are between backticks."""

    r0: float
    equilibria: tuple[Equilibrium, ...]
    formulas: tuple[tuple[str, ...], ...]  # for each equilibrium; empty where out of reach
    bifurcations: tuple[Direction, ...]
    cut_short: bool

    @property
    def warning(self) -> str:
        if side(self.r0) >= 0 or not self.equilibria:
            return ""
        if any(e.growth_within < 0 for e in self.equilibria):
            return f"Infection can persist although R0 = {number(self.r0)} is below 1: an endemic state is stable."
        return f"R0 = {number(self.r0)} is below 1, yet an endemic state exists: not every outbreak need die out."

    def to_json(self) -> dict[str, Any]:
        return {
            "endemic": [
                {
                    "state": {name: rounded(size, 10) for name, size in e.state.items()},
                    "stable": e.stable,
                    "growth_rate": rounded(e.growth, 8),
                    "present": list(e.present),
                    "formulas": [formula.replace("^", "**") for formula in formulas],
                }
                for e, formulas in zip(self.equilibria, self.formulas, strict=True)
            ],
            "endemic_search_cut_short": self.cut_short,
            "bifurcations": [vars(one) | {"parameters": list(one.parameters)} for one in self.bifurcations],
            "persists_below_threshold": bool(self.warning),
        }

    def lines(self) -> list[tuple[str, str]]:
        """Rows (label, text) for the terminal."""
        rows = [] if self.equilibria else [("Endemic", "a search finds no isolated equilibrium at these values")]
        for e, formulas in zip(self.equilibria, self.formulas, strict=True):
            sizes = [f"{name}\xa0=\xa0{number(size, 6)}" for name, size in e.state.items() if size]
            shown = sizes if len(sizes) <= 16 else [*sizes[:12], f"and {len(sizes) - 12} more, which --json gives"]
            rows.append(("Endemic", f"{', '.join(shown)} ({e.stability}; growth rate {number(e.growth)})"))
            rows += [("", formula) for formula in formulas if ("", formula) not in rows]
        if self.cut_short:
            rows.append(("", "The model is large, so the search was cut short: there may be more."))
        for one in self.bifurcations:
            rows.append(("Bifurcation", f"{one.branch}: {one}" if len(self.bifurcations) > 1 else str(one)))
        return rows + ([("Warning", self.warning)] if self.warning else [])


def endemic_report(paper: Paper) -> EndemicReport:
    """The endemic equilibria with their stability and formulas, and the direction of each bifurcation."""
    model, values, ngm = paper.model, paper.values, next_generation(paper.model)
    found = all_endemic_states(model, values)
    formulas = [
        tuple(f"{x} = {to_text(formula)}" for x, formula in endemic_formulas(model, values, e)) if k < 4 else ()
        for k, e in enumerate(found)
    ]
    directions = [_direction(paper, branch) for branch in ngm.branches[:5]]
    cut_short = faces(model, ngm.dfe.at(values))[1] or 40 * len(ledger(model).states) ** 2 > EFFORT
    return EndemicReport(ngm.value(values), tuple(found), tuple(formulas), tuple(filter(None, directions)), cut_short)


def _direction(paper: Paper, branch: Branch) -> Direction | None:
    named = [(paper.transmission[branch.name],)] if branch.name in paper.transmission else []
    for names in named + levers(paper.model, branch):
        with suppress(PaperError, SolverError, np.linalg.LinAlgError):
            a = curvature(paper.model, branch, at_level(branch, paper.values, names, 1))[0]
            return Direction(branch.name, names, "backward" if a > 0 else "forward" if a < 0 else "degenerate")
    return None
