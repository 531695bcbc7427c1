"""The effect of a parameter on a curve."""

from epiaudit.checks.effects import Gap, effect_of
from epiaudit.paper.contents import Paper
from epiaudit.report.text import maths, number, percent
from epiaudit.report.wording import Words
from epiaudit.report.wording.phrases import span


def words(result: Gap, paper: Paper, key: str) -> Words:
    effect = effect_of(paper, key)
    watched = f"the number of {paper.labels[effect.watch]}" if effect.watch in paper.labels else maths(effect.watch)
    moves = "raises" if result.gap > 0 else "lowers"
    computed = (
        f"Over {span(paper)}, raising {maths(effect.vary)} from {effect.levels[0]:g} to {effect.levels[-1]:g} "
        f"{moves if result.visible else 'does not visibly move'} {watched}: "
        f"the curves part by {percent(result.gap)} of the plot's height."
    )
    before, after = result.averages
    return Words(computed, evidence=(f"The average goes from {number(before, 3)} to {number(after, 3)}.",))
