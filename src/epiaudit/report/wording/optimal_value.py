"""Whether we reach the optimum that a paper prints."""

from epiaudit.checks.optimal_value import SIZES, OptimalValue
from epiaudit.control.optimum import AGREEMENT
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, number
from epiaudit.report.wording import Words

_OUTCOMES = {
    "reproduced": f"That agrees, to {AGREEMENT:.1%} for the objective and {SIZES:.0%} for a size.",
    "discrepant": "Our controls do better than the printed objective, so that is not the optimum.",
    "unproven": "That is not what is printed. But our optimum is local, so we accuse no one.",
}


def words(result: OptimalValue, paper: Paper, key: str) -> Words:
    claim = paper.claims[key]
    ours = listing(f"{name} {number(size, 6)}" for name, size in result.derived.items())
    rows = tuple((name, str(claim.numbers[name]), number(size, 6)) for name, size in result.derived.items())
    computed = f"Strategy “{claim.best}” ends with {ours}. {_OUTCOMES[result.verdict]}"
    return Words(computed, "The optimum", comparison=rows)
