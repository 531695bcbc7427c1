"""The model as printed, and what we had to assume and read into it."""

from epiaudit.core.model import Equations
from epiaudit.paper.contents import Paper, Quantity
from epiaudit.report.cards import link, reading_anchor, reading_title
from epiaudit.report.chapter import Chapter
from epiaudit.report.diagram import flow_diagram
from epiaudit.report.findings import maths, named
from epiaudit.report.markup import Markup, bullets, escape, folded, rich, table
from epiaudit.report.maths import derivative, equation, side_by_side
from epiaudit.report.notebook import show, show_table

LARGE = 30  # compartments; past this, equations are folded and no diagram is drawn


def show_model(paper: Paper) -> None:
    """Display the equations, the flow diagram, and the values with their sources."""
    model = paper.model
    lines = [equation(derivative(x), f) for x, f in model.equations.items()]
    if model.definitions:
        lines += ["where", side_by_side(equation(name, e) for name, e in model.definitions.items())]
    if len(model.states) > LARGE:
        show(folded(f"The {len(model.states)} equations", *lines))
    else:
        show(*lines)
        flow_diagram(paper)
    rows = [
        (maths(name), f"{q.meaning} ({q.unit})" if q.unit else q.meaning, q.value, _source(q))
        for name, q in paper.quantities.items()
        if name in paper.values and name not in paper.unvalued
    ]
    ours = [name for name in paper.assumed if name in paper.values]
    fold = f"The listed values: {len(rows)} parameters{f', {len(ours)} of them assumed by us' if ours else ''}"
    fold += f" (rates are per {paper.time_unit})" if paper.time_unit else ""
    if rows:
        show_table("parameters", ["Parameter", "Meaning", "Value", "Source"], rows, fold=fold, exact=True)
    starts = [
        (maths(x), paper.labels.get(x, ""), size, _source(paper.quantities[x]) or "the paper")
        for x, size in paper.initial.items()
    ]
    if starts:
        header = ["Compartment", "Meaning", "At the start", "Source"]
        show_table("initial-values", header, starts, fold="The compartments and their initial values", exact=True)


def show_equations(summary: str, equations: Equations, rates: bool = True) -> None:
    """Display a folded system: the rate of change of each symbol, or with `rates=False` the symbol itself."""
    show(folded(summary, *(equation(derivative(x) if rates else x, f) for x, f in equations.items())))


def show_abbreviations(paper: Paper, *names: str) -> None:
    """Display some of the paper's own abbreviations."""
    show(**{name.name: expr for name, expr in paper.printed.definitions.items() if name.name in names})


def _place(where: str) -> str:
    return f' <span class="place">{rich(where)}</span>' if where else ""


def _source(quantity: Quantity) -> str:
    return "assumed by us" if quantity.assumed else quantity.source


def show_assumptions(chapter: Chapter) -> None:
    """Display our assumed values and choices, our doubtful readings, and where each part of the paper is checked."""
    paper = chapter.paper
    rows = [
        (named(name), q.value, " to ".join(f"{end:,.10g}" for end in q.range or ()), q.assumed)
        for name, q in paper.assumed.items()
    ]
    if rows:
        fold = f"The values and thresholds that we chose ({len(rows)}), and the ranges that we searched"
        show_table("assumptions", ["Assumed", "Value", "Range tried", "Why"], rows, fold=fold, exact=True)
    else:
        show("No value was assumed.")
    readings = [
        Markup(
            f'<span id="{reading_anchor(name)}"></span>**{reading_title(name).capitalize()}**{_place(r.where)}. '
            f"{rich(r.chosen)} *Alternative:* {rich(r.alternative)} *Why:* {rich(r.reason)}"
        )
        for name, r in paper.readings.items()
    ]
    if readings:
        show(folded(f"How we read doubtful text ({len(readings)} places)", bullets(readings)))

    def links(keys: tuple[str, ...]) -> Markup:
        found = chapter.findings
        return Markup(", ".join(link(found[key]) if key in found else f"{escape(key)} (not tested)" for key in keys))

    covered = [(item, found if isinstance(found, str) else links(found)) for item, found in paper.coverage.items()]
    if covered:
        show(
            folded("Where each part of the paper is checked", table(["In the paper", "Findings, or why none"], covered))
        )


def show_survivors(chapter: Chapter, *keys: str, variant: str = "repaired") -> None:
    """Test these claims again on a variant of the model, at the listed values, and display what changes."""
    paper, rows = chapter.variant(variant), []
    for key in keys:
        before, after = (chapter.finding_in(version, key) for version in (chapter.paper, paper))
        rows.append((link(before), *("holds" if f.holds else "does not hold" for f in (before, after)), after.computed))
    same = sum(before == after for _, before, after, _ in rows)
    fold = f"In the {variant} model, {same} of {len(rows)} outcomes at the listed values stay as they are"
    show(folded(fold, table(["Claim", "As printed", variant.capitalize(), f"In the {variant} model"], rows)))
