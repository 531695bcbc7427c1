"""Whether the strategy that a paper puts first is the best."""

from epiaudit.checks.ranking import Ranking
from epiaudit.control.strategies import control_of
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, number
from epiaudit.report.wording import Words


def words(result: Ranking, paper: Paper, key: str) -> Words:
    best = paper.claims[key].best
    extreme = "lowest cost" if control_of(paper).sign > 0 else "highest benefit"
    measure = extreme if result.by == "objective" else "least effort for each infection averted"
    scores = f"{'; '.join(_score(result, name) for name in (best, result.rival) if name)}."
    if result.unconfirmed:
        found = f"The second method does not confirm our optimum of strategy {listing(result.unconfirmed)}."
    elif result.tied:
        found = f"Strategy {best} has the {measure}, in a tie within our accuracy."
    else:
        found = f"Strategy {best} {'has' if result.holds else 'does not have'} the {measure}."
    local = "Each optimum is local: the best from several starts."
    if result.verdict == "discrepant":
        local += " What the controls achieve is certified; that no better controls exist is not."
    return Words(
        f"{found} {scores[0].upper()}{scores[1:]}",
        "The best strategy",
        printed=f"Strategy {best} has the {measure}.",
        evidence=(local,),
    )


def _score(result: Ranking, name: str) -> str:
    outcome = result.outcomes[name]
    if result.by == "objective":
        return f"strategy {name} reaches {number(outcome.objective)}"
    if outcome.price is None:
        return f"strategy {name} averts no infection"
    return f"strategy {name} spends {number(outcome.price, 3)} for each"
