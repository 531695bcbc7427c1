"""What the book says across chapters. Each text replaces a marker, <!-- epiaudit: NAME -->, in a page."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from inspect import isclass, signature
from typing import Any

import epiaudit
from epiaudit.core.numeric import evaluate
from epiaudit.paper.contents import Paper
from epiaudit.report.cards import badge, findings_table, link
from epiaudit.report.chapter import Chapter
from epiaudit.report.findings import Finding, judged, tally
from epiaudit.report.markup import Markup, bullets, escape, folded, rich, table
from epiaudit.report.text import listing, maths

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
    "branch": "R0 leaves a disease out, or multiplies two diseases' rates",
    "matrices": "A matrix, or its characteristic polynomial, does not follow from the equations",
    "proof": "A stability proof is missing, or does not establish its statement",
    "optimality": "An adjoint equation or a control law does not follow from the Hamiltonian",
    "flows": "A flow does not arrive as it leaves, or drains an empty class",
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
    verdicts = {paper: judged(found) for paper, found in replicated.items()}
    tables = {make.__name__: make(verdicts) for make in (scoreboard, headlines, fragile, slips, materials)}
    return tables | {"scales": scales(replicated), "findings": all_findings(audits), "python": interface()}


def interface() -> str:
    """The public names, each with the first line of its docstring."""
    public = [_entry(name, getattr(epiaudit, name)) for name in epiaudit.__all__]
    methods = [_entry(name, f) for name, f in vars(Chapter).items() if callable(f) and f.__doc__ and name[0] != "_"]
    return f"{table(['Name', 'Does'], public)}\n\n{table(['Method of a chapter', 'Does'], methods)}"


def _entry(name: str, target: Any) -> tuple[Markup, Markup]:
    """A function is shown with its arguments; =… marks those that may be left out."""
    takes = () if isclass(target) else signature(target).parameters.values()
    names = [str(p).partition(":")[0] + ("" if p.default is p.empty else "=…") for p in takes if p.name != "self"]
    call = f"`{name}({', '.join(names)})`" if takes else f"`{name}`"
    return Markup(call), Markup(target.__doc__.split("\n")[0])


def scoreboard(audits: Audits) -> str:
    everything = [finding for found in audits.values() for finding in found]
    own = _own(everything)
    lead = (
        f"We checked {len(everything)} claims. Each sign links to its finding. An error counts once, so the totals "
        f"leave out {len(everything) - len(own)} findings that only follow from another."
    )
    board = table(["Paper", *KINDS], [_signs(paper, found) for paper, found in audits.items()])
    counts = [("Firm", *_counts(own, firm=True)), ("Depends on our values or readings", *_counts(own, firm=False))]
    totals = table(["Verdict", *SIGNS], counts)
    return "\n\n".join([lead, '<div class="scoreboard">', board, "</div>", '<div class="tally">', totals, "</div>"])


def _own(findings: Sequence[Finding]) -> list[Finding]:
    """Without those that only repeat another's error."""
    return [finding for finding in findings if not finding.follows_from]


def _signs(paper: Paper, findings: Sequence[Finding]) -> list[Markup]:
    """A paper's row of the scoreboard."""
    cells: dict[str, list[str]] = {kind: [] for kind in KINDS}
    for finding in findings:
        kind = next(name for name, ids in KINDS.items() if re.fullmatch(ids, finding.key))
        cells[kind].append(_sign(paper, finding))
    heading = Markup(f"{_name(paper)}<br>{escape(', '.join(paper.transmission))}")
    return [heading, *(Markup(" ".join(signs)) for signs in cells.values())]


def _style(verdict: str, firm: bool) -> str:
    return f"sign {verdict}" if firm else f"sign {verdict} soft"


def _sign(paper: Paper, finding: Finding) -> str:
    tip = escape(f"{finding.title}: {finding.verdict}{'' if finding.firm else ', depending on our values or readings'}")
    return (
        f'<a class="{_style(finding.verdict, finding.firm)}" href="{_page(paper)}#{finding.anchor}" title="{tip}" '
        f'aria-label="{tip}">{SIGNS[finding.verdict]}</a>'
    )


def _counts(findings: Sequence[Finding], firm: bool) -> list[Markup]:
    sizes = Counter(finding.verdict for finding in findings if finding.firm == firm)
    return [Markup(f'<span class="{_style(v, firm)}">{sign}</span>&nbsp;{sizes[v]}') for v, sign in SIGNS.items()]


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
    """The papers, then the tutorials, under a filter that epiaudit.js works."""

    def section(paper: Paper, level: str) -> str:
        found = audits[paper]
        return f"{level} {_label(paper)}\n\n{tally(found).capitalize()}.\n\n{findings_table(found, _page(paper))}"

    papers = [paper for paper in audits if paper.coverage]
    tutorials = [paper for paper in audits if not paper.coverage]
    by_paper = _menu("paper", "Paper", {paper.id: _label(paper) for paper in (*papers, *tutorials)})
    by_verdict = _menu("verdict", "Verdict", {label: label for label in (*SIGNS, "remark")})
    parts = [f'<form class="filter">{by_paper} {by_verdict} <output></output></form>']
    parts += [section(paper, "##") for paper in papers]
    if tutorials:
        parts += ["## The tutorials", "These are examples from the auditor's manual. No tally of the book counts them."]
    return "\n\n".join([*parts, *(section(paper, "###") for paper in tutorials)])


def _menu(name: str, label: str, options: Mapping[str, str]) -> str:
    items = "".join(f'<option value="{value}">{text}</option>' for value, text in {"": "all", **options}.items())
    return f'<label>{label} <select name="{name}">{items}</select></label>'


def fragile(audits: Audits) -> str:
    tested = [(paper, f) for paper, found in audits.items() for f in found if f.robustness]
    rows = [(_label(p), link(f, _page(p)), badge(f.verdict)) for p, f in tested if f.depends_on_assumptions]
    lead = f"{len(tested)} findings move with something that we chose; the search reverses {len(rows)} of them"
    return folded(lead, table(["Paper", "Claim", "Verdict"], rows))


def slips(audits: Audits) -> str:
    """Each kind of slip, the commonest first, with a link to every firm case of it."""
    rows = []
    for slip, words in SLIPS.items():
        cases = {paper: [f for f in found if f.firm and f.slip == slip] for paper, found in audits.items()}
        lines = [f"{_label(paper)}: {_places(paper, found)}" for paper, found in cases.items() if found]
        if lines:
            rows.append((words, len(lines), Markup("<br>".join(lines))))
    return table(["Slip", "Papers", "Where"], sorted(rows, key=lambda row: -row[1]))


def _places(paper: Paper, findings: Sequence[Finding]) -> str:
    """One link for each place in the paper."""
    return "; ".join({f.where: link(f, _page(paper), rich(f.where)) for f in findings}.values())


def scales(audits: Audits) -> str:
    """What each paper's values imply, beside what we would expect, with a link to our remark on it."""
    within: list[tuple] = []
    outside: list[tuple] = []
    for paper in audits:
        remarks = {finding.title: link(finding, _page(paper)) for finding in audits[paper] if finding.remark}
        for name, scale in paper.scales.items():
            value, (low, high) = evaluate(scale.formula, paper.values), scale.expect
            ours = " (rests on a value of ours)" if paper.assumed.keys() & map(str, scale.formula.free_symbols) else ""
            implied = Markup(f"{rich(float(f'{value:.3g}'))} {escape(scale.unit)}")
            rows = within if low <= value <= high else outside
            quantity = Markup(remarks.get(name, rich(name)) + ours)
            rows.append((_name(paper), quantity, implied, f"{low:,.10g} to {high:,.10g}"))
    header = ["Paper", "Quantity", "Implied", "We would expect"]
    return f"{table(header, outside)}\n\n{folded(f'The {len(within)} that are within range', table(header, within))}"


def materials(audits: Audits) -> str:
    return table(["Paper", "Equations", "Values", "Initial state", "Horizon", "Code"], map(_materials, audits))


def _materials(paper: Paper) -> tuple:
    """What one paper gives of all that a replication needs."""
    equations = f"all {len(paper.model.states)}; {len(paper.readings)} doubtful readings"
    missing = [maths(name) for name in paper.assumed if name in paper.values]
    values = f"no single value for {listing(missing)}" if missing else "all given"
    initial, horizon = "none", "no simulation"
    if any(paper.quantities[x].source != "ours" for x in paper.initial):
        initial, horizon = "given", "not in our copy" if "horizon" in paper.assumed else "given"
    return _name(paper), equations, values, initial, horizon, paper.about.get("code", "")
