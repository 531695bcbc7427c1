"""Which of two diseases persists, over a range of their reproduction numbers."""

from dataclasses import dataclass

import numpy as np

from epiaudit.core.errors import SolverError
from epiaudit.core.model import Model, Values
from epiaudit.endemic.bifurcation import Bifurcation, parameter_for
from epiaudit.endemic.continuation import continuation
from epiaudit.endemic.equilibria import Equilibrium, describe
from epiaudit.endemic.invasion import invasion_number
from epiaudit.endemic.newton import roots


@dataclass(frozen=True)
class _Contender:
    """One disease at one reproduction number."""

    disease: str
    setting: Values  # of its transmission parameter
    spreads: bool  # among the healthy
    alone: Equilibrium | None  # its endemic state without the other

    @property
    def cycles(self) -> bool:
        return self.alone is not None and self.alone.growth_within > 0

    def resists(self, model: Model, values: Values, other: "_Contender") -> bool:
        return self.alone is not None and invasion_number(model, values, self.alone, other.disease) < 1


def persistence_map(pair: tuple[Bifurcation, Bifurcation], levels: np.ndarray) -> list[list[str]]:
    """Who persists, starting from few cases, for each reproduction number of the first (rows) and second disease."""
    model, values = pair[0].model, pair[0].values
    rows, columns = (_contenders(start, levels) for start in pair)
    return [[_outcome(model, values, first, second) for second in columns] for first in rows]


def _outcome(model: Model, values: Values, first: _Contender, second: _Contender) -> str:
    values = {**values, **first.setting, **second.setting}
    resists = {a.disease: a.resists(model, values, b) for a, b in ((first, second), (second, first))}
    winners = []
    for one, other in ((first, second), (second, first)):
        # Below its own threshold, a disease can still take hold by invading the other's equilibrium.
        if not one.spreads and (not other.spreads or resists[other.disease]):
            continue
        if one.cycles:
            return "cycles: undecided"
        if resists[one.disease]:
            winners.append(one.disease)
    if winners:
        return "first comer" if len(winners) == 2 else f"{winners[0]} only"
    return "both" if first.spreads or second.spreads else "neither"


def _contenders(start: Bifurcation, levels: np.ndarray) -> list[_Contender]:
    curve = continuation(start, levels.max())
    fold = int(np.argmin([parameter for parameter, _ in curve]))
    found = []
    for level in levels:
        parameter = parameter_for(start.branch, start.values, start.parameter, level)
        alone = _read_off(start, curve[fold:], parameter)
        found.append(_Contender(start.disease, {start.parameter: parameter}, level > 1, alone))
    return found


def _read_off(start: Bifurcation, curve: list[tuple[float, Equilibrium]], parameter: float) -> Equilibrium | None:
    """The endemic state at this value of the parameter, if the curve reaches down to it."""
    settings = [setting for setting, _ in curve]
    if parameter <= settings[0]:
        return None
    states = np.array([list(e.state.values()) for _, e in curve])
    guess = np.array([np.interp(parameter, settings, column) for column in states.T])
    healthy = start.branch.dfe.at(start.with_parameter(parameter))
    found = roots(start.model, healthy, guess > 0, guess[None])
    if not found:
        raise SolverError(
            f"lost the {start.disease} equilibrium at {start.parameter} = {parameter:g}; try other levels"
        )
    return describe(start.model, healthy, found[0])
