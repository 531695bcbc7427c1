"""The endemic states at a paper's values: who persists, and whether each state is stable."""

from collections.abc import Sequence
from contextlib import suppress

from epiaudit.checks.endemic_report import EndemicReport, endemic_report
from epiaudit.core.errors import PaperError
from epiaudit.endemic.equilibria import Equilibrium
from epiaudit.endemic.faces import Label
from epiaudit.endemic.invasion import invasion_number
from epiaudit.paper.contents import Paper
from epiaudit.report.markup import Markup, bullets, folded, notice, rich
from epiaudit.report.notebook import say, show, show_table
from epiaudit.report.sections.people import COLLAPSE, headcount, share_left, who
from epiaudit.report.text import listing, maths, number, percent
from epiaudit.report.wording.endemic_states import CUT_SHORT, direction, equations, warning, which

FEW = 100  # people; a smaller population must be read as proportions


def show_endemic(paper: Paper, directions: bool = True) -> None:
    """The endemic equilibria at the file's values, their stability and formulas, and the bifurcations' directions."""
    if paper.unvalued:
        say("Endemic states need a value for every parameter.")
        return
    report = endemic_report(paper)
    if report.persists_below_threshold:
        show(notice(Markup(f"**{rich(warning(report))}**")))
    say(_answer(paper, report.equilibria))
    if report.equilibria:
        _tables(paper, report)
    _formulas(report)
    notes = _on_their_size(paper, report.equilibria)
    if report.cut_short:
        notes.append(CUT_SHORT)
    if directions:
        notes += _directions(report)
    if notes:
        say(" ".join(notes))


def _answer(paper: Paper, found: Sequence[Equilibrium]) -> str:
    """Who persists."""
    if not found:
        return "At the listed values a search finds no isolated endemic equilibrium."
    stable = [who(paper, state) for state in found if state.stable]
    if not paper.model.diseases:
        return "A search finds these endemic states at the listed values. A negative growth rate means stable."
    if not stable:
        answer = "no endemic state that a search finds is stable"
    elif len(stable) == 1:
        answer = f"a search finds one stable endemic state: {stable[0]}"
    else:
        answer = f"the start decides among {len(stable)} stable endemic states: {'; or '.join(stable)}"
    return f"At the listed values {answer}. Here are all that it finds; a negative growth rate means stable."


def _tables(paper: Paper, report: EndemicReport) -> None:
    found, several = report.equilibria, len(paper.model.diseases) > 1
    present = [_present(paper, e, state) for e, state in zip(found, report.labels, strict=True)]
    if several and len({e.present for e in found}) == len(found):  # their diseases tell them apart
        present = [who(paper, e) for e in found]
    header = ["State", "Present", "Stability", "Growth rate", "Invasion numbers"][: 5 if several else 4]
    rows = [(k, present[k - 1], e.stability, e.growth, _invaders(paper, e)) for k, e in enumerate(found, 1)]
    show_table("endemic", header, [row[: len(header)] for row in rows])
    sizes = [(maths(x), *(e.state[x] for e in found)) for x in found[0].state]
    fold = "The equilibria in full" if several or len(sizes) > 8 else ""
    show_table("endemic-states", ["Compartment", *(f"State {row[0]}" for row in rows)], sizes, fold=fold)


def _present(paper: Paper, found: Equilibrium, state: Label) -> str:
    """Its diseases, and which of the uninfected compartments that can be empty it has."""
    uninfected = set(map(str, paper.model.uninfected))
    optional = Label(*(tuple(x for x in names if x in uninfected) for names in (state.present, state.absent)))
    return ", ".join(filter(None, [who(paper, found), which(paper, optional)]))


def _invaders(paper: Paper, found: Equilibrium) -> str:
    numbers = []
    for disease in paper.model.diseases:
        if disease not in found.present:
            with suppress(PaperError):
                numbers.append(f"{disease}: {number(invasion_number(paper.model, paper.values, found, disease), 3)}")
    return "; ".join(numbers)


def _formulas(report: EndemicReport) -> None:
    """States that share their formulas share one fold."""
    states: dict[tuple[str, ...], list[str]] = {}
    for k, formulas in enumerate(report.formulas, 1):
        if formulas:
            states.setdefault(equations(formulas), []).append(f"state {k}")
    for texts, names in states.items():
        show(folded(f"Formulas for {listing(names)}", bullets(map(maths, texts))))


def _on_their_size(paper: Paper, found: Sequence[Equilibrium]) -> list[str]:
    """Which states are collapses of the population. Only a model of several diseases is taken to count people."""
    if len(paper.model.diseases) < 2 or not found:
        return []
    notes = []
    for k, equilibrium in enumerate(found, 1):
        left = share_left(paper, paper.values, equilibrium.state)
        if left < COLLAPSE:
            notes.append(f"State {k} is a collapse: it keeps {percent(left)} of the people.")
    fewest = min(headcount(paper, equilibrium.state) for equilibrium in found)
    if fewest < FEW:
        notes.append(f"The hosts number as few as {number(fewest, 2)}, so read these sizes as proportions.")
    return notes


def _directions(report: EndemicReport) -> list[str]:
    several = len(report.bifurcations) > 1
    return [
        f"The bifurcation{f' of {one.branch}' if several else ''} is {direction(one)}." for one in report.bifurcations
    ]
