"""A printed endemic state."""

from dataclasses import replace

from epiaudit.checks.endemic import EndemicState
from epiaudit.checks.endemic_formulas import EndemicFormulas
from epiaudit.checks.endemic_numbers import Numbers
from epiaudit.core.next_generation import next_generation
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths, number, settings
from epiaudit.report.wording import Words
from epiaudit.report.wording.endemic_states import which

TITLE = "Endemic equilibrium"


def words(result: EndemicState, paper: Paper, key: str) -> Words:
    notes = []
    if result.skipped:
        names = listing(map(maths, result.skipped))
        notes.append(f"Not compared, for lack of a value or of an equilibrium size: {names}.")
    if not result.parts:
        return Words(notes[0] if notes else "The file prints no endemic state.", TITLE)
    if result.superseded:
        notes.append("This is the state in [printed.endemic]; the one in the claim itself is not compared.")
    parts = [
        _formulas(part, paper) if isinstance(part, EndemicFormulas) else _numbers(part, paper) for part in result.parts
    ]
    return replace(parts[0], evidence=(*parts[0].evidence, *(part.computed for part in parts[1:]), *notes))


def _formulas(result: EndemicFormulas, paper: Paper) -> Words:
    state = which(paper, result.state)
    what = f"endemic equilibrium {state}".strip()
    if result.holds:
        subject = "The formula gives" if result.count == 1 else f"All {result.count} formulas give"
        return Words(f"{subject} an {what}, at each of {result.hits} sets of values where there is one.", TITLE)
    if not result.miss:
        return Words(f"A search of the parameter space finds no isolated {what}.", TITLE)
    wrong = result.miss.wrong
    changed = paper.changed({name: result.miss.dfe_point[name] for name in paper.values})
    place = "the witness's values" if len(changed) > 4 else settings(changed) or "the listed values"
    return Words(
        f"At {place}, no {what} has the printed {listing(map(maths, wrong))}.",
        TITLE,
        evidence=("Nor do the formulas give any other endemic state wherever that one exists." if state else "",),
        comparison=tuple((maths(name), number(theirs, 6), number(ours, 6)) for name, (theirs, ours) in wrong.items()),
    )


def _numbers(result: Numbers, paper: Paper) -> Words:
    if not result.reading:
        r0 = number(next_generation(paper.model).value(paper.values))
        return Words(f"At the listed values R0 is {r0}, and a search finds no endemic equilibrium.", TITLE)
    reading, total, state = result.reading, len(result.printed), which(paper, result.state)
    what = f"the equilibrium {state}" if state else "an equilibrium of the model"
    shares = ", read as shares of each population" if reading.shares else ""
    rows = [(maths(name), f"{entry:f}", number(reading.ours[name], 6)) for name, entry in result.printed.items()]
    return Words(
        f"{total - len(reading.wrong)} of {total} numbers agree with {what}{shares}.",
        TITLE,
        comparison=tuple(rows),
        rests_on=tuple(name for name in paper.assumed if name in paper.values),
    )
