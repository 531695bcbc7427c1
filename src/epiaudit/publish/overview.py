"""What the book says across chapters. Each text replaces a marker, <!-- epiaudit: NAME -->, in a page."""

import re
from collections.abc import Mapping, Sequence
from inspect import isclass, signature
from typing import Any

import epiaudit
from epiaudit.core.numeric import evaluate
from epiaudit.paper.contents import Paper
from epiaudit.report.cards import badge, findings_table, link
from epiaudit.report.chapter import Chapter
from epiaudit.report.findings import Finding, listing, maths, tally
from epiaudit.report.markup import Markup, bullets, escape, folded, rich, table

Audits = Mapping[Paper, Sequence[Finding]]

KINDS = {  # by finding id; the last takes the rest
    "Model": r"positivity|.*balance|.*equations|dfe|invariant-region|table-.*",
    "R0": r"r\d.*|ngm-.*",
    "Stability": r"jacobian|characteristic-.*|stability.*|lyapunov",
    "Sensitivity": r"sensitivity.*|key-parameters",
    "Control": r"adjoint-.*|control-.*",
    "Figures": r"fig-.*",
    "Advice": r".*",
}
SIGNS = {"reproduced": "✓", "convention": "≈", "discrepant": "✗", "unproven": "?", "uncheckable": "–"}
SLIPS = {
    "branch": "A disease is dropped from R0, or two are multiplied",
    "matrices": "A matrix does not follow from the equations",
    "proof": "A stability proof is missing, or does not establish its statement",
    "flows": "A flow does not leave and arrive as described",
    "indices": "The sensitivity indices do not match the model's R0",
    "figures": "The text says of a figure what the model does not give",
    "restated": "The equations change when they are printed again",
}


def _page(paper: Paper) -> str:
    return f"chapters/{paper.id}.html"


def _label(paper: Paper) -> Markup:
    return Markup(escape(paper.about.get("name", paper.id)))


def _name(paper: Paper) -> Markup:
    return Markup(f'<a href="{_page(paper)}">{_label(paper)}</a>')


def texts(audits: Audits) -> dict[str, str]:
    """By marker. The tutorial's paper, which has no [coverage], is only among all findings."""
    replicated = {paper: found for paper, found in audits.items() if paper.coverage}
    tables = {make.__name__: make(replicated) for make in (scoreboard, headlines, fragile, slips, scales, materials)}
    return tables | {"findings": all_findings(audits), "python": interface()}


def interface() -> str:
    """The public names, each with the first line of its docstring."""

    def entry(name: str, target: Any) -> tuple[Markup, Markup]:
        takes = signature(target).parameters.values() if not isclass(target) else ()
        names = [str(p).partition(":")[0] for p in takes if p.default is p.empty and p.name != "self"]
        return Markup(f"`{name}({', '.join(names)})`" if takes else f"`{name}`"), Markup(target.__doc__.split("\n")[0])

    public = [entry(name, getattr(epiaudit, name)) for name in epiaudit.__all__]
    methods = [entry(name, f) for name, f in vars(Chapter).items() if callable(f) and f.__doc__ and name[0] != "_"]
    return f"{table(['Name', 'Does'], public)}\n\n{table(['Method of a chapter', 'Does'], methods)}"


def scoreboard(audits: Audits) -> str:
    def sign(paper: Paper, f: Finding) -> str:
        tip = escape(f"{f.title}: {f.verdict}{'' if f.firm else ', depending on our values or readings'}")
        return (
            f'<a class="sign {f.verdict}{"" if f.firm else " soft"}" href="{_page(paper)}#{f.anchor}" title="{tip}" '
            f'aria-label="{tip}">{SIGNS[f.verdict]}</a>'
        )

    def cell(paper: Paper, kind: str) -> Markup:
        kinds = {f.id: next(name for name, ids in KINDS.items() if re.fullmatch(ids, f.key)) for f in audits[paper]}
        return Markup(" ".join(sign(paper, f) for f in audits[paper] if kinds[f.id] == kind and not f.follows_from))

    def count(verdict: str, firm: bool) -> Markup:
        size = sum(f.verdict == verdict and f.firm == firm for f in own)
        return Markup(f'<span class="sign {verdict}{"" if firm else " soft"}">{SIGNS[verdict]}</span>&nbsp;{size}')

    everything = [finding for found in audits.values() for finding in found]
    own = [f for f in everything if not f.follows_from]
    rows = [
        (Markup(f"{_name(p)}<br>{escape(', '.join(p.transmission))}"), *(cell(p, k) for k in KINDS)) for p in audits
    ]
    groups = {"Firm": True, "Depends on our values or readings": False}
    counts = [(name, *(count(verdict, firm) for verdict in SIGNS)) for name, firm in groups.items()]
    lead = (
        f"We checked {len(everything)} claims. Each sign links to its finding. An error counts once, so "
        f"{len(everything) - len(own)} findings that only follow from another are left out here."
    )
    board = ['<div class="scoreboard">', table(["Paper", *KINDS], rows), "</div>"]
    return "\n\n".join([lead, *board, '<div class="tally">', table(["Verdict", *SIGNS], counts), "</div>"])


def headlines(audits: Audits) -> str:
    """The firm findings that change a conclusion, each with that conclusion."""
    return bullets(
        Markup(
            f"**{link(f, _page(p), _label(p))}.** {rich(f.plainly or f.computed)} *What falls:* {rich(f.conclusion)}"
        )
        for p, found in audits.items()
        for f in found
        if f.changes_conclusion and not f.follows_from
    )


def all_findings(audits: Audits) -> str:
    return "\n\n".join(
        f"## {_label(paper)}\n\n{tally(found).capitalize()}.\n\n{findings_table(found, _page(paper))}"
        for paper, found in audits.items()
    )


def fragile(audits: Audits) -> str:
    tested = [(paper, f) for paper, found in audits.items() for f in found if f.robustness]
    rows = [(_label(p), link(f, _page(p)), badge(f.verdict)) for p, f in tested if f.depends_on_assumptions]
    lead = f"{len(tested)} findings move with something that we chose; the search reverses {len(rows)} of them"
    return folded(lead, table(["Paper", "Claim", "Verdict"], rows))


def slips(audits: Audits) -> str:
    rows = []
    for slip, words in SLIPS.items():
        cases = {
            p: [f for f in found if f.slip == slip and f.firm and not f.follows_from] for p, found in audits.items()
        }
        where = [link(found[0], _page(paper), _label(paper)) for paper, found in cases.items() if found]
        rows.append((words, len(where), Markup(", ".join(where))))
    return table(["Slip", "Papers", "Where"], sorted((row for row in rows if row[1]), key=lambda row: -row[1]))


def scales(audits: Audits) -> str:
    rows: dict[bool, list[tuple]] = {True: [], False: []}
    for paper in audits:
        for name, scale in paper.scales.items():
            value, (low, high) = evaluate(scale.formula, paper.values), scale.expect
            ours = " (rests on a value of ours)" if paper.assumed.keys() & map(str, scale.formula.free_symbols) else ""
            rows[low <= value <= high].append(
                (
                    _name(paper),
                    name + ours,
                    Markup(f"{rich(float(f'{value:.3g}'))} {escape(scale.unit)}"),
                    f"{low:,.10g} to {high:,.10g}",
                )
            )
    header = ["Paper", "Quantity", "Implied", "We would expect"]
    within = folded(f"The {len(rows[True])} that are within range", table(header, rows[True]))
    return f"{table(header, rows[False])}\n\n{within}"


def materials(audits: Audits) -> str:
    def row(paper: Paper) -> tuple:
        missing = [maths(name) for name in paper.assumed if name in paper.values]
        initial = "given" if any(paper.quantities[x].source != "ours" for x in paper.initial) else "none"
        horizon = "no simulation" if initial == "none" else "not in our copy" if "horizon" in paper.assumed else "given"
        return (
            _name(paper), f"all {len(paper.model.states)}; {len(paper.readings)} doubtful readings",
            f"no single value for {listing(missing)}" if missing else "all given", initial,
            horizon, paper.about.get("code", ""),
        )  # fmt: skip

    return table(["Paper", "Equations", "Values", "Initial state", "Horizon", "Code"], map(row, audits))
