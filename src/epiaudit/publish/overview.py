"""What the book says across chapters. Each text replaces a marker, <!-- epiaudit: NAME -->, in a page."""

import re
from collections.abc import Mapping, Sequence

from epiaudit.analysis.numeric import evaluate
from epiaudit.display.cards import badge, findings_table, link
from epiaudit.display.markup import Markup, bullets, escape, folded, rich, table
from epiaudit.display.terminal import tally
from epiaudit.findings import Finding, listing, maths
from epiaudit.paper import Paper

Audits = Mapping[Paper, Sequence[Finding]]

KINDS = {  # by finding id; the last takes the rest
    "Model": r"positivity|.*balance|.*equations|dfe|invariant-region|table-.*",
    "R0": r"r\d.*|ngm-.*",
    "Stability": r"jacobian|characteristic-.*|stability.*|lyapunov",
    "Sensitivity": r"sensitivity.*",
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


def _name(paper: Paper) -> Markup:
    return Markup(f'<a href="{_page(paper)}">{escape(paper.about["name"])}</a>')


def scoreboard(audits: Audits) -> str:
    def sign(paper: Paper, f: Finding) -> str:
        tip = escape(f"{f.title}: {f.verdict}")
        return (
            f'<a class="sign {f.verdict}" href="{_page(paper)}#{f.anchor}" title="{tip}" '
            f'aria-label="{tip}">{SIGNS[f.verdict]}</a>'
        )

    def kind(finding: Finding) -> str:
        return next(name for name, pattern in KINDS.items() if re.fullmatch(pattern, finding.key))

    rows = [
        (_name(p), *(Markup(" ".join(sign(p, f) for f in found if kind(f) == k)) for k in KINDS))
        for p, found in audits.items()
    ]
    everything = [finding for found in audits.values() for finding in found]
    key = " ".join(
        f'<span class="key"><span class="sign {verdict}">{symbol}</span> {verdict}</span>'
        for verdict, symbol in SIGNS.items()
    )
    lead = f"Of {len(everything)} claims checked: {tally(everything)}. Each sign links to its finding."
    return "\n\n".join([lead, '<div class="scoreboard">', table(["Paper", *KINDS], rows), "</div>", key])


def headlines(audits: Audits) -> str:
    """The findings that change a conclusion whatever we assumed, where the paper file puts them plainly."""
    return bullets(
        Markup(f"**{link(f, _page(paper), escape(paper.about['name']))}.** {rich(f.plainly)}")
        for paper, found in audits.items()
        for f in found
        if f.changes_conclusion and f.plainly
    )


def all_findings(audits: Audits) -> str:
    return "\n\n".join(
        f"## {paper.about['name']}\n\n{tally(list(found)).capitalize()}.\n\n{findings_table(found, _page(paper))}"
        for paper, found in audits.items()
    )


def fragile(audits: Audits) -> str:
    tested = [(paper, f) for paper, found in audits.items() for f in found if f.robustness]
    flipping = [
        Markup(
            f"{escape(paper.about['name'])}: {link(f, _page(paper))} {badge(f.verdict)} The verdict holds in "
            f"{f.robustness.holds} of {f.robustness.draws} draws."
        )
        for paper, f in tested
        if f.robustness and f.depends_on_assumptions
    ]
    return (
        f"{len(tested)} findings rest on values that we assumed. Our assumptions can flip {len(flipping)} of "
        f"them.\n\n{bullets(flipping)}"
    )


def slips(audits: Audits) -> str:
    rows = []
    for slip, words in SLIPS.items():
        cases = {
            p: [f for f in found if f.slip == slip and not f.depends_on_assumptions and not f.other_readings]
            for p, found in audits.items()
        }
        where = [link(found[0], _page(paper), escape(paper.about["name"])) for paper, found in cases.items() if found]
        rows.append((words, len(where), Markup(", ".join(where))))
    return table(["Slip", "Papers", "Where"], sorted((row for row in rows if row[1]), key=lambda row: -row[1]))


def scales(audits: Audits) -> str:
    rows: dict[bool, list[tuple]] = {True: [], False: []}
    for paper in audits:
        for name, scale in paper.scales.items():
            value, (low, high) = evaluate(scale.formula, paper.values), scale.expect
            ours = " (rests on a value of ours)" * any(s.name in paper.assumed for s in scale.formula.free_symbols)
            rows[low <= value <= high].append(
                (
                    _name(paper),
                    name + ours,
                    Markup(f"{rich(float(f'{value:.3g}'))} {scale.unit}"),
                    f"{low:,.10g} to {high:,.10g}",
                )
            )
    header = ["Paper", "Quantity", "Implied", "We would expect"]
    within = folded(f"The {len(rows[True])} that are within range", table(header, rows[True]))
    return f"{table(header, rows[False])}\n\n{within}"


def materials(audits: Audits) -> str:
    def row(paper: Paper) -> tuple:
        missing = [maths(name) for name in paper.assumed if name in paper.values]
        initial = "none" if any(paper.quantities[x].source == "ours" for x in paper.initial) else "given"
        horizon = "no simulation" if initial == "none" else "not in our copy" if "horizon" in paper.assumed else "given"
        return (
            _name(paper), f"all {len(paper.model.states)}; {len(paper.readings)} doubtful readings",
            f"no single value for {listing(missing)}" if missing else "all given", initial,
            horizon,
        )  # fmt: skip

    return table(["Paper", "Equations", "Values", "Initial state", "Horizon", "Code"], map(row, audits))
