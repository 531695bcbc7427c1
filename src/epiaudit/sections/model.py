"""The model as printed, and what we had to assume and read into it."""

from epiaudit.chapter import Chapter
from epiaudit.display.cards import badge, link
from epiaudit.display.diagram import flow_diagram
from epiaudit.display.markup import Markup, bullets, escape, folded, rich, table
from epiaudit.display.maths import derivative, equation
from epiaudit.display.notebook import say, show, show_table
from epiaudit.findings import listing, maths
from epiaudit.paper import Paper, Quantity
from epiaudit.reading.expressions import to_text

LARGE = 30  # compartments; past this, equations are folded and no diagram is drawn


def show_model(paper: Paper) -> None:
    model = paper.model
    lines = [equation(derivative(x), f) for x, f in model.equations.items()]
    lines += ["where", *(equation(name, e) for name, e in model.definitions.items())] if model.definitions else []
    if len(model.states) > LARGE:
        show(folded(f"The {len(model.states)} equations", *lines))
    else:
        show(*lines)
        flow_diagram(paper)
    rows = [
        (maths(name), f"{q.meaning} ({q.unit})" if q.unit else q.meaning, q.value, _source(q))
        for name, q in paper.quantities.items()
        if name in paper.values
    ]
    unit = f" (rates are per {paper.time_unit})" if paper.time_unit else ""
    show_table(
        "parameters",
        ["Parameter", "Meaning", "Value", "Source"],
        rows,
        fold=f"The {len(rows)} parameters and their sources{unit}",
        exact=True,
    )
    if ours := [maths(name) for name in paper.assumed if name in paper.values]:
        say(f"Below, “the listed values” are the paper's, together with ours for {listing(ours)}.")
    if paper.initial:
        starts = [
            (maths(x), paper.labels.get(x, ""), size, _source(paper.quantities[x]) or "the paper")
            for x, size in paper.initial.items()
        ]
        show_table(
            "initial-values",
            ["Compartment", "Meaning", "At the start", "Source"],
            starts,
            fold="The compartments and their initial values",
            exact=True,
        )


def show_abbreviations(paper: Paper, *names: str) -> None:
    found = [f"`{name} = {to_text(e)}`" for name, e in paper.printed.definitions.items() if name.name in names]
    say(f"The paper writes {listing(found)}.")


def _source(quantity: Quantity) -> str:
    return "assumed by us" if quantity.assumed else quantity.source


def show_assumptions(chapter: Chapter) -> None:
    """Assumed values, doubtful readings, and where each part of the paper is checked."""
    paper = chapter.paper
    rows = [
        (
            name if name == "horizon" else maths(name),
            q.value,
            " to ".join(f"{end:.10g}" for end in q.range or ()),
            q.assumed,
        )
        for name, q in paper.assumed.items()
    ]
    if rows:
        show_table("assumptions", ["Assumed", "Value", "Range tried", "Why"], rows, exact=True)
    else:
        show("No value was assumed.")
    readings = [
        Markup(
            f"**{escape(name)}** ({rich(r.where)}). {rich(r.chosen)} *Alternative:* {rich(r.alternative)} *Why:* "
            f"{rich(r.reason)}"
        )
        for name, r in paper.readings.items()
    ]
    if readings:
        show(folded(f"Our {len(readings)} readings of doubtful text", bullets(readings)))
    covered = [
        (
            item,
            found
            if isinstance(found, str)
            else Markup(", ".join(link(chapter.findings[key], text=key) for key in found)),
        )
        for item, found in paper.coverage.items()
    ]
    if covered:
        show(
            folded(
                "Coverage: where each part of the paper is checked",
                table(["In the paper", "Findings, or why none"], covered),
            )
        )


def show_survivors(chapter: Chapter, *keys: str, variant: str = "repaired") -> None:
    """Run the checks of these conclusions again, on a variant of the model."""
    paper = chapter.variant(variant)
    rows = []
    for key in keys:
        before, after = chapter.findings[key], chapter.checks[key](paper)
        rows.append(
            Markup(
                f"{link(before)}: as printed {badge(before.verdict)}, {variant} "
                f"{badge(after.verdict)}<br>{rich(after.computed)}"
            )
        )
    show(bullets(rows))
