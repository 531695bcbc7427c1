"""Which of two diseases persists, over a range of their reproduction numbers, when each arrives in small numbers.

A disease arrives if it spreads among the healthy, or invades the other's endemic state. It wins if, besides, the
other cannot invade its own. Each such condition says that a reproduction or invasion number is above or below 1, so
the number's logarithm is a margin: positive where the condition holds. "And" is then the least of two margins, and
"or" the greatest. The boundary of a region is the curve on which its margin is zero.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from epiaudit.core.errors import SolverError
from epiaudit.core.model import Model, Values
from epiaudit.core.next_generation import next_generation, side
from epiaudit.endemic.bifurcation import Bifurcation, parameter_for
from epiaudit.endemic.equilibria import Equilibrium, describe, endemic_states
from epiaudit.endemic.invasion import invasion_number
from epiaudit.endemic.newton import roots
from epiaudit.endemic.term_table import term_table

BOTH, NEITHER, FIRST_COMER, CYCLES = "both", "neither", "first comer", "cycles: undecided"


@dataclass(frozen=True)
class PersistenceMap:
    """Rows follow the reproduction number of the first disease, and columns that of the second."""

    levels: np.ndarray
    margins: dict[str, np.ndarray]  # by outcome. A later one overrules an earlier; where none holds, both persist
    newcomers: tuple[str, ...]  # the model's other diseases that spread by themselves, and so take part

    @property
    def outcomes(self) -> np.ndarray:
        """Who persists at each point of the grid."""
        found = np.full((len(self.levels), len(self.levels)), BOTH, dtype=object)
        for outcome, margin in self.margins.items():
            found[margin > 0] = outcome
        return found


@dataclass(frozen=True)
class _Contender:
    """One disease at each of its levels."""

    start: Bifurcation
    settings: np.ndarray  # of its transmission parameter
    alone: list[Equilibrium | None]  # its endemic state without any other disease


def persistence_map(pair: tuple[Bifurcation, Bifurcation], levels: np.ndarray) -> PersistenceMap:
    """Vary the transmission of two diseases, so that the branch of each takes these levels."""
    _require_separate_levers(*pair)
    first, second = (_contender(start, levels) for start in pair)
    found = PersistenceMap(levels, _contest(first, second), ())
    model, values = pair[0].model, pair[0].values
    others = [disease for disease in model.diseases if disease not in (pair[0].disease, pair[1].disease)]
    newcomers = tuple(disease for disease in others if side(_own_number(model, values, disease)) > 0)
    if not newcomers:
        return found
    states = _states_reached(first, second, found.outcomes)
    entries = {f"{disease} persists": _entry(disease, first, second, states) for disease in newcomers}
    return PersistenceMap(levels, found.margins | entries, newcomers)


def _require_separate_levers(first: Bifurcation, second: Bifurcation) -> None:
    for one, other in ((first, second), (second, first)):
        if any(other.parameter in map(str, entry.free_symbols) for entry in one.branch.entries):
            raise SolverError(f"{other.parameter} moves {one.disease} too, so the two numbers cannot be set apart")


def _contest(first: _Contender, second: _Contender) -> dict[str, np.ndarray]:
    """The margin of each outcome between two diseases."""
    spreads_1, invades_1, cycles_1 = (margin.T for margin in _prospects(first, second))
    spreads_2, invades_2, cycles_2 = _prospects(second, first)
    arrives_1 = np.maximum(spreads_1, np.minimum(spreads_2, invades_1))
    arrives_2 = np.maximum(spreads_2, np.minimum(spreads_1, invades_2))
    wins_1 = np.minimum(arrives_1, -invades_2)
    wins_2 = np.minimum(arrives_2, -invades_1)
    return {
        NEITHER: np.minimum(-spreads_1, -spreads_2),
        f"{first.start.disease} only": wins_1,
        f"{second.start.disease} only": wins_2,
        FIRST_COMER: np.minimum(wins_1, wins_2),
        CYCLES: np.maximum(np.minimum(arrives_1, cycles_1), np.minimum(arrives_2, cycles_2)),
    }


def _prospects(one: _Contender, rival: _Contender) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Margins, by the rival's level (rows) and its own: it spreads; it invades the rival; its state is unstable."""
    model, disease = one.start.model, one.start.disease
    own, invading = [], []
    for setting, resident in zip(rival.settings, rival.alone, strict=True):
        values = {**rival.start.with_parameter(setting), one.start.parameter: one.settings}
        own.append(_own_number(model, values, disease))
        invading.append(invasion_number(model, values, resident, disease) if resident else own[-1])
    growth = np.array([state.growth_within if state else np.nan for state in one.alone])
    unstable = np.nan_to_num(growth / np.abs(np.nan_to_num(growth)).max(initial=1e-300), nan=-1)
    return _margin(own), _margin(invading), np.tile(unstable, (len(own), 1))


def _margin(numbers: list) -> np.ndarray:
    return np.log(np.maximum(numbers, 1e-300))


def _own_number(model: Model, values: Mapping[str, Any], disease: str) -> Any:
    """The largest branch that carries the disease. A co-infection that is passed on whole counts for both its parts."""
    carriers = set(model.diseases[disease])
    numbers = [branch.value(values) for branch in next_generation(model).branches if set(branch.states) <= carriers]
    return np.max(np.broadcast_arrays(0.0, *numbers), axis=0)


def _values_at(first: _Contender, second: _Contender, i: int, j: int) -> Values:
    return {**first.start.with_parameter(first.settings[i]), second.start.parameter: second.settings[j]}


def _states_reached(first: _Contender, second: _Contender, outcomes: np.ndarray) -> dict[tuple, list[Equilibrium]]:
    """The endemic states at which the two diseases may end up, at each point of the grid."""
    model, names = first.start.model, (first.start.disease, second.start.disease)
    states = {}
    for (i, j), outcome in np.ndenumerate(outcomes):
        if outcome == BOTH:
            states[i, j] = endemic_states(model, _values_at(first, second, i, j), names, starts=8)
            continue
        alone = {f"{names[0]} only": first.alone[i], f"{names[1]} only": second.alone[j]}
        states[i, j] = [state for name, state in alone.items() if state and outcome in (name, FIRST_COMER, CYCLES)]
    return states


def _entry(newcomer: str, first: _Contender, second: _Contender, states: dict[tuple, list[Equilibrium]]) -> np.ndarray:
    """The margin by which a third disease invades wherever the two end up."""
    model = first.start.model
    numbers = np.zeros((len(first.settings), len(second.settings)))
    for (i, j), residents in states.items():
        values = _values_at(first, second, i, j)
        invading = [invasion_number(model, values, resident, newcomer) for resident in residents]
        numbers[i, j] = min(invading) if invading else _own_number(model, values, newcomer)
    return _margin(numbers.tolist())


def _contender(start: Bifurcation, levels: np.ndarray) -> _Contender:
    """Follow the endemic state down from the highest level, until it ends: at 1, or at a fold below."""
    settings = np.array([parameter_for(start.branch, start.values, start.parameter, level) for level in levels])
    alone: list[Equilibrium | None] = [None] * len(levels)
    above = None
    for k in reversed(range(len(levels))):
        found = _followed(start, settings[k], above) if above else None
        if found is None and levels[k] > 1.001:  # any closer to 1, it may be too small to find, or to matter
            found = _searched(start, settings[k])
        if found is None and levels[k] < 1:
            break
        alone[k], above = found, found or above
    return _Contender(start, settings, alone)


def _followed(start: Bifurcation, setting: float, near: Equilibrium) -> Equilibrium | None:
    """The endemic state of the disease alone, by Newton's method from a state nearby."""
    dfe_point, guess = start.branch.dfe.at(start.with_parameter(setting)), term_table(start.model).vector(near.state)
    found = roots(start.model, dfe_point, guess > 0, guess[None])
    return describe(start.model, dfe_point, found[0]) if found else None


def _searched(start: Bifurcation, setting: float) -> Equilibrium:
    """The most stable one that a search finds. Above the threshold there must be one."""
    found = endemic_states(start.model, start.with_parameter(setting), [start.disease])
    if not found:
        raise SolverError(f"the endemic state of {start.disease} was lost at {start.parameter} = {setting:g}")
    return min(found, key=lambda state: state.growth_within)
