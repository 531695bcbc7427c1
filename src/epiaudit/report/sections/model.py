"""The model as printed, and what we had to assume and read into it."""

from collections.abc import Mapping

from epiaudit.core.model import Equations
from epiaudit.paper.contents import Paper, Quantity, Reading
from epiaudit.report.cards import link, reading_anchor, reading_title
from epiaudit.report.chapter import Chapter
from epiaudit.report.diagram import flow_diagram
from epiaudit.report.findings import Finding
from epiaudit.report.markup import Markup, bullets, escape, folded, rich, table
from epiaudit.report.maths import derivative, equation, side_by_side, tex
from epiaudit.report.notebook import show, show_table
from epiaudit.report.text import maths
from epiaudit.report.unused import LARGE
from epiaudit.report.wording.scope import ours
from epibook.display import to_copy

PARAMETERS = ["Parameter", "Meaning", "Value", "Source"]
INITIAL_VALUES = ["Compartment", "Meaning", "At the start", "Source"]


def show_model(paper: Paper) -> None:
    """Display the equations, the flow diagram, and the values with their sources."""
    model = paper.model
    lines = [equation(derivative(x), f) for x, f in model.equations.items()]
    if model.definitions:
        lines += ["where", side_by_side(equation(name, e) for name, e in model.definitions.items())]
    lines.append(_to_copy({derivative(x): f for x, f in model.equations.items()}, model.definitions))
    if len(model.states) > LARGE:
        show(folded(f"The {len(model.states)} equations", *lines))
    else:
        show(*lines)
        flow_diagram(paper)
    _show_parameters(paper)
    _show_initial_values(paper)


def _to_copy(*systems: Mapping) -> str:
    """A left side is a symbol, or TeX."""
    pairs = [pair for system in systems for pair in system.items()]
    return to_copy((left if isinstance(left, str) else tex(left), tex(right), None) for left, right in pairs)


def _show_parameters(paper: Paper) -> None:
    if not (rows := parameter_rows(paper)):
        return
    fold = f"The listed values: {len(rows)} parameters"
    if ours := (paper.values.keys() - set(paper.unvalued)) & paper.assumed.keys():
        fold += f", {len(ours)} of them assumed by us"
    if paper.time_unit:
        fold += f" (rates are per {paper.time_unit})"
    show_table("parameters", PARAMETERS, rows, fold=fold, exact=True)


def parameter_rows(paper: Paper) -> list[tuple]:
    listed = {name: q for name, q in paper.quantities.items() if name in paper.values and name not in paper.unvalued}
    return [(maths(name), _meaning(q), q.value, _source(q)) for name, q in listed.items()]


def _show_initial_values(paper: Paper) -> None:
    labels = [(maths(x), paper.labels[x.name]) for x in paper.model.states if x.name in paper.labels]
    if rows := initial_rows(paper):
        fold = "The compartments and their initial values"
        show_table("initial-values", INITIAL_VALUES, rows, fold=fold, exact=True)
    elif labels:
        show(folded("The compartments", table(["Compartment", "Meaning"], labels)))


def initial_rows(paper: Paper) -> list[tuple]:
    rows = []
    for name, size in paper.initial.items():
        quantity = paper.quantities[name]
        meaning = "; ".join(filter(None, [paper.labels.get(name), _meaning(quantity)]))
        rows.append((maths(name), meaning, size, _source(quantity) or "the paper"))
    return rows


def _meaning(quantity: Quantity) -> str:
    return f"{quantity.meaning} ({quantity.unit})".strip() if quantity.unit else quantity.meaning


def _source(quantity: Quantity) -> str:
    return "assumed by us" if quantity.assumed else quantity.source


def show_equations(summary: str, equations: Equations, rates: bool = True) -> None:
    """Display a folded system: the rate of change of each symbol, or with `rates=False` the symbol itself."""
    system = {derivative(x) if rates else x: f for x, f in equations.items()}
    show(folded(summary, *(equation(left, right) for left, right in system.items()), _to_copy(system)))


def show_abbreviations(paper: Paper, *names: str) -> None:
    """Display some of the paper's own abbreviations."""
    show(**{name.name: expr for name, expr in paper.printed.definitions.items() if name.name in names})


def show_assumptions(chapter: Chapter) -> None:
    """Display our assumed values and choices, our doubtful readings, and where each part of the paper is checked."""
    paper = chapter.paper
    _show_assumed(paper)
    if paper.readings:
        readings = bullets(_reading(name, reading) for name, reading in paper.readings.items())
        show(folded(f"How we read doubtful text ({len(paper.readings)} places)", readings))
    if paper.coverage:
        rows = [(part, _covered_by(chapter, keys)) for part, keys in paper.coverage.items()]
        show(folded("Where each part of the paper is checked", table(["In the paper", "Findings, or why none"], rows)))


def _show_assumed(paper: Paper) -> None:
    if not paper.assumed:
        show("No value was assumed.")
        return
    rows = []
    for name, quantity in paper.assumed.items():
        searched = " to ".join(f"{end:,.10g}" for end in quantity.range or ())
        rows.append((_assumed(paper, name), quantity.value, searched, quantity.assumed))
    fold = f"The values and thresholds that we chose ({len(rows)}), and the ranges that we searched"
    show_table("assumptions", ["Assumed", "Value", "Range tried", "Why"], rows, fold=fold, exact=True)


def _assumed(paper: Paper, name: str) -> str:
    """A choice is given in words, with the name by which a rerun sets it."""
    words = ours(paper, [name])
    return Markup(f"{rich(words)} (`-p {name}`)") if paper.is_choice(name) and words != maths(name) else words


def _reading(name: str, reading: Reading) -> Markup:
    return Markup(
        f'<span id="{reading_anchor(name)}"></span>**{rich(reading_title(name, reading))}.** '
        f"{rich(reading.chosen)} *Alternative:* {rich(reading.alternative)} *Why:* {rich(reading.reason)}"
    )


def _covered_by(chapter: Chapter, keys: tuple[str, ...] | str) -> str:
    """Links to the findings; or the file's reason for having none."""
    if isinstance(keys, str):
        return keys
    found = chapter.findings
    return Markup(", ".join(link(found[key]) if key in found else f"{escape(key)} (not tested)" for key in keys))


def show_survivors(chapter: Chapter, *keys: str, variant: str = "repaired") -> None:
    """Test these claims again on a variant of the model, at the listed values, and display what changes."""
    rows, same = [], 0
    for key in keys:
        before, after = (chapter.finding_in(paper, key) for paper in (chapter.paper, chapter.variant(variant)))
        rows.append((link(before), _outcome(before), _outcome(after), after.computed))
        same += _outcome(before) == _outcome(after)
    fold = f"In the {variant} model, {same} of {len(rows)} outcomes at the listed values stay as they are"
    show(folded(fold, table(["Claim", "As printed", variant.capitalize(), f"In the {variant} model"], rows)))


def _outcome(finding: Finding) -> str:
    if finding.verdict == "uncheckable":
        return "cannot be tested"
    return "holds" if finding.holds else "does not hold"
