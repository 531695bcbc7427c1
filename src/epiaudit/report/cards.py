"""A finding as a card with its argument, or as one row of a table with its detail folded."""

import html
from collections.abc import Iterable, Mapping

from epiaudit import __version__
from epiaudit.core.tokens import is_name
from epiaudit.paper.contents import Paper, Reading
from epiaudit.report.certified import certificate_note
from epiaudit.report.findings import Finding, anchor
from epiaudit.report.markup import Markup, bullets, displayed, escape, folded, rich, table
from epiaudit.report.rerun_values import flag_names
from epiaudit.report.text import listing, maths, number
from epiaudit.report.wording.scope import ours


def badge(verdict: str) -> Markup:
    return Markup(f'<span class="verdict {verdict}">{verdict}</span>')


def verdict_and_marks(finding: Finding) -> Markup:
    if finding.remark:
        return Markup('<span class="remark-label">remark</span>')
    marks = {
        "changes a conclusion": finding.changes_conclusion,
        "depends on our values": finding.depends_on_assumptions,
        "depends on a reading": bool(finding.doubtful_readings),
        "repeats an error": bool(finding.follows_from),
    }
    flags = [f'<span class="flag">{mark}</span>' for mark, on in marks.items() if on]
    return Markup(" ".join([badge(finding.verdict), *flags]))


def link(finding: Finding, page: str = "", text: str = "") -> Markup:
    return Markup(f'<a href="{page}#{finding.anchor}">{text or rich(finding.title)}</a>')


def reading_anchor(name: str) -> str:
    return anchor(f"reading-{name}")


def reading_title(name: str, reading: Reading) -> str:
    """Its place in the paper; without one, its key in words."""
    return reading.where or name.replace("-", " ")


def _reading_link(name: str, paper: Paper) -> str:
    return f'<a href="#{reading_anchor(name)}">{rich(reading_title(name, paper.readings[name]))}</a>'


def findings_table(findings: Iterable[Finding], page: str = "") -> Markup:
    rows = [(link(f, page), f.where, verdict_and_marks(f)) for f in findings]
    if not any(where for _, where, _ in rows):
        return table(["Claim", "Verdict"], [row[::2] for row in rows])
    return table(["Claim", "Where", "Verdict"], rows)


def card(finding: Finding, paper: Paper, command: str) -> Markup:
    """`command` is the papermill call that reruns the page."""
    heading = f'**{rich(finding.title)}** <span class="place">{rich(finding.where)}</span> {verdict_and_marks(finding)}'
    blocks = [heading, *_argument(finding, paper), folded("Evidence and link", *_evidence(finding, paper, command))]
    return Markup("\n\n".join([f'<div class="finding {finding.label}" id="{finding.anchor}">', *blocks, "</div>"]))


def row(finding: Finding, paper: Paper, command: str) -> Markup:
    """One line, and under it the reason unless the claim simply holds."""
    reason = (
        ""
        if finding.label == "reproduced" and not finding.depends_on_assumptions
        else f'<span class="reason">{rich(finding.computed)}</span>'
    )
    line = (
        f'<span class="claim">{rich(finding.title)} <span class="place">{rich(finding.where)}</span></span>'
        f'<span class="marks">{verdict_and_marks(finding)}</span>{reason}'
    )
    opening = f'<details class="finding {finding.label}" id="{finding.anchor}"><summary>'
    blocks = [*_argument(finding, paper), *_evidence(finding, paper, command)]
    return Markup("\n\n".join([opening, line, "</summary>", *blocks, "</details>"]))


def _argument(finding: Finding, paper: Paper) -> list[str]:
    blocks = [f"*The paper:* {displayed(finding.printed)}"] if finding.printed else []
    blocks.append(f"*We find:* {rich(' '.join([finding.computed, *finding.evidence]))}")
    if finding.steps:
        steps = [(step, Markup("✓&nbsp;holds" if ok else "**✗&nbsp;fails**"), why) for step, ok, why in finding.steps]
        blocks.append(table(["Step", "Result", "How we test it"], steps))
    if finding.conclusion:
        blocks.append(f"*What falls:* {rich(finding.conclusion)}")
    if finding.remark:
        return [*blocks, '<span class="caveat">This is a remark of ours, and no verdict on the paper.</span>']
    if finding.follows_from:
        cause = f'<a href="#{anchor(finding.follows_from)}">another error</a>'
        blocks.append(f"This only follows from {cause}, so the tallies do not count it again.")
    return [*blocks, *(f'<span class="caveat">{doubt}</span>' for doubt in _doubts(finding, paper))]


def _doubts(finding: Finding, paper: Paper) -> list[str]:
    """What could change the verdict, in plain words."""
    found = []
    for name in finding.doubtful_readings:
        reading, other = paper.readings[name], finding.other_readings.get(name)
        place = f'<a href="#{reading_anchor(name)}">Our reading of {rich(reading.where) or "the text"}</a>'
        outcome = f"The verdict would then be {other}." if other else "We cannot test that."
        found.append(
            f"{place} could be wrong. {rich(reading.chosen)} The alternative: {rich(reading.alternative)} {outcome}"
        )
    if finding.depends_on_assumptions:
        found.append('The paper does not fix these values: see <a href="#our-assumptions">what we assumed</a>.')
    return found


def _evidence(finding: Finding, paper: Paper, command: str) -> list[str]:
    blocks: list[str] = [table(["Item", "Printed", "Derived"], finding.comparison)] if finding.comparison else []
    if finding.witness:
        blocks += _witness(finding.witness, paper, command)
    blocks += _search(finding, paper, command)
    if finding.agreeing_readings:
        readings = ", and of ".join(_reading_link(name, paper) for name in finding.agreeing_readings)
        blocks.append(f"The verdict is the same under our other reading of {readings}.")
    blocks += certificate_note(finding)
    name = f'<a class="citation" href="#{finding.anchor}">{escape(finding.id)}</a>'
    return [*blocks, f'<span class="place">Cite it as epiaudit {__version__}, finding {name}.</span>']


def _search(finding: Finding, paper: Paper, command: str) -> list[str]:
    """What the search over our assumed values found."""
    search = finding.robustness
    if search is None:
        return []
    if search.flips:
        return ["To see the other outcome:", _rerun(command, search.flips[0], paper)]
    assumed = ours(paper, [name for name in finding.rests_on if ":" not in name])
    tried = f"The paper does not fix {assumed}. We made {search.draws} other choices, and the outcome never changed."
    return [rich(f"{tried} At {search.failed} there was no result." if search.failed else tried)]


def _witness(witness: Mapping[str, float], paper: Paper, command: str) -> list[str]:
    """Only what is not in the table of values already."""
    moved = paper.changed(witness)
    shown = {name: value for name, value in witness.items() if name in moved or name not in paper.values}
    empty = [x.name for x in paper.model.states if shown.get(x.name) == 0]
    parts = [f"{_label(name, paper)} = {number(value, 7)}" for name, value in shown.items() if name not in empty]
    if empty:
        parts.append(f"none in {listing(map(maths, empty))}")
    text = f"*Witness:* {rich('; '.join(parts))}."
    return [f"{text} The other values are as listed.", _rerun(command, moved, paper)] if moved else [text]


def _label(name: str, paper: Paper) -> str:
    """A witness names its entries by symbols, or in words."""
    is_word = name.isalpha() and len(name) > 3 and name not in paper.values
    return maths(name) if is_name(name) and not is_word and (name in paper.meanings or "_" in name) else name


def _rerun(command: str, values: Mapping[str, float], paper: Paper) -> str:
    given = {name: paper.quantities[name].value for name in paper.given if name in paper.quantities} | dict(values)
    names = flag_names([*paper.quantities, *given])
    flags = [f"-p {names[name]} {value:.7g}" for name, value in given.items()]
    return f'<pre class="command">{html.escape(" ".join([command, *flags]))}</pre>'


def summary(findings: Iterable[Finding]) -> Markup:
    """A few findings in plain words."""
    return bullets(Markup(f"{link(f)} {verdict_and_marks(f)}<br>{rich(f.plainly or f.computed)}") for f in findings)
