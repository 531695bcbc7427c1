"""Which of two diseases persists, over a range of their reproduction numbers."""

import numpy as np

from epiaudit.core.errors import SolverError
from epiaudit.endemic.bifurcation import Bifurcation, continuation, parameter_for
from epiaudit.endemic.equilibria import Equilibrium, describe, invasion_number
from epiaudit.endemic.newton import roots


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
    curve, model = continuation(start, levels.max()), start.model
    curve = curve[int(np.argmin([p for p, _ in curve])) :]
    settings, states = [p for p, _ in curve], np.array([list(e.state.values()) for _, e in curve])

    def resident(p: float) -> Equilibrium:
        guess = np.array([np.interp(p, settings, column) for column in states.T])
        healthy = start.branch.dfe.at(start.with_parameter(p))
        if not (found := roots(model, healthy, guess > 0, guess[None])):
            raise SolverError(f"lost the {start.disease} equilibrium at {start.parameter} = {p:g}; try other levels")
        return describe(model, healthy, found[0])

    return [resident(p) if p > curve[0][0] else None for p in parameters]
