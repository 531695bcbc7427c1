"""A printed optimum of the strategy `best`: its cost or benefit, and any sizes at the horizon.

Our optimum is local. So only a printed objective that our own controls beat is an accusation.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

from epiaudit.checks.ranking import idle_outside_bounds, plan_of
from epiaudit.checks.result import Result
from epiaudit.control.optimum import AGREEMENT
from epiaudit.control.strategies import control_of, optimum
from epiaudit.core.errors import PaperError, unknown
from epiaudit.core.model import rounded
from epiaudit.core.numeric import evaluate
from epiaudit.paper.certificates import counterexample, typed
from epiaudit.paper.contents import Paper

SIZES = 0.01  # an optimum fixes its states less sharply than its objective


@dataclass(frozen=True, kw_only=True)
class OptimalValue(Result):
    derived: Mapping[str, float]  # for each printed number
    differing: tuple[str, ...]


def measure(paper: Paper, key: str) -> OptimalValue:
    claim, sign = paper.claims[key], control_of(paper).sign
    objective = "cost" if sign > 0 else "benefit"
    best = optimum(paper, claim.best)
    end = paper.values | dict(zip(paper.initial, best.states[-1], strict=True))
    derived, differing = {}, []
    for name, printed in claim.numbers.items():
        if name != objective and name not in paper.meanings:
            raise PaperError(f"claims.{key}.numbers: {unknown('name', name, [objective, *paper.meanings])}")
        if not isinstance(printed, Decimal):
            raise PaperError(f"claims.{key}.numbers.{name}: expected a number")
        derived[name] = sign * best.cost if name == objective else float(evaluate(paper.meanings[name], end))
        rounding = 10.0 ** int(printed.as_tuple().exponent) / 2
        accuracy = (AGREEMENT if name == objective else SIZES) * abs(derived[name])
        if abs(derived[name] - float(printed)) > rounding + accuracy:
            differing.append(name)

    found = OptimalValue(verdict="unproven" if differing else "reproduced", derived=derived, differing=tuple(differing))
    if objective not in differing or sign * float(claim.numbers[objective]) < best.cost:
        return found
    cost = f"objective({paper.horizon:.15g}, 1)"
    fact = counterexample(
        f"{cost} >= printed" if sign > 0 else f"-{cost} <= printed",
        numbers={"printed": typed(paper, "claims", key, "numbers", objective)},
        state=paper.initial,
        plans=[plan_of(paper, best)],
        idle=idle_outside_bounds(paper),
    )
    witness = {f"{objective} of our controls": rounded(derived[objective], 5)}
    return replace(found, verdict="discrepant", witness=witness, facts=(fact,))
