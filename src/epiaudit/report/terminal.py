"""The result of `epiaudit check`, as one JSON object or as a report to read."""

import textwrap
from typing import Any

from epiaudit.checks.endemic_report import endemic_report
from epiaudit.core.expressions import to_text
from epiaudit.core.local_stability import growth_rate
from epiaudit.core.next_generation import next_generation
from epiaudit.core.normal_form import as_written
from epiaudit.core.sensitivity import sensitivity_indices
from epiaudit.paper.contents import Paper
from epiaudit.report.audit import coverage_faults, not_checked
from epiaudit.report.findings import Finding, tally
from epiaudit.report.text import number
from epiaudit.report.threshold import why_no_threshold
from epiaudit.report.unused import page_keys, unused_keys
from epiaudit.report.wording import endemic_states


def _formulas(paper: Paper) -> dict[str, Any]:
    ngm = next_generation(paper.model)
    return {
        "r0_formula": None if ngm.r0 is None else to_text(ngm.r0).replace("^", "**"),
        "new_infections": {x.name: to_text(rate) for x, rate in as_written(paper.model, ngm.new_infections).items()},
    }


def _numbers(paper: Paper) -> dict[str, Any]:
    ngm, values = next_generation(paper.model), paper.values
    point = ngm.dfe.at(values)
    return {
        "r0": ngm.value(values),
        "branches": {branch.name: branch.value(values) for branch in ngm.branches},
        "dfe": {x.name: point[x.name] for x in paper.model.states},
        "growth_rate": growth_rate(paper.model, values),
        "sensitivity": sensitivity_indices(ngm, values),
    }


def results(paper: Paper, findings: list[Finding]) -> dict[str, Any]:
    """Without parameter values, every number is null. Without a disease-free state, so are the formulas."""
    numbers = dict.fromkeys(("r0", "branches", "dfe", "growth_rate", "sensitivity"))
    numbers |= dict.fromkeys(("endemic", "endemic_search_cut_short", "bifurcations", "persists_below_threshold"))
    formulas = dict.fromkeys(("r0_formula", "new_infections"))
    if not why_no_threshold(paper):
        formulas = _formulas(paper)
        if not paper.unvalued:
            numbers = _numbers(paper) | endemic_states.to_json(endemic_report(paper))
    strategies = None
    if paper.control:
        from epiaudit.report.strategies import strategies_json  # slow to import, and few files need it

        strategies = strategies_json(paper)
    return {
        "paper": paper.id,
        "notes": _notes(paper),
        **numbers,
        **formulas,
        "strategies": strategies,
        "findings": [finding.to_json() for finding in findings],
        "unchecked": not_checked(paper),
        "unused": unused_keys(paper, findings),
        "page_only": page_keys(paper, findings),
    }


def _notes(paper: Paper) -> list[str]:
    notes = [*paper.notes, *coverage_faults(paper), why_no_threshold(paper)]
    if paper.control:
        from epiaudit.report.strategies import control_notes

        notes += control_notes(paper)
    return [note.replace("`", "") for note in notes if note]


def _threshold_rows(paper: Paper) -> list[tuple[str, str]]:
    found = _formulas(paper)
    formula = found["r0_formula"]
    if formula is None or len(formula) > 600:
        rows = [("R0 formula", "long; --json gives it" if formula else "no closed form is in reach")]
    else:
        rows = [("R0 formula", formula.replace("**", "^"))]
    if paper.model.new_infections is None or next_generation(paper.model).refused:
        derived = "; ".join(f"{x}: {textwrap.shorten(rate, 200)}" for x, rate in found["new_infections"].items())
        rows += [("New infections", f"{derived} (derived; a [new_infections] table overrides this)")]
    if paper.unvalued:
        sizes = next_generation(paper.model).dfe.formulas
        rows += [("Disease-free", ", ".join(f"{x} = {to_text(size)}" for x, size in sizes.items() if size != 0))]
    else:
        rows += [*_number_rows(paper), *endemic_states.rows(endemic_report(paper))]
    return rows


def report(paper: Paper, findings: list[Finding]) -> str:
    rows = [("Note", note) for note in _notes(paper)]
    if not why_no_threshold(paper):
        rows += _threshold_rows(paper)
    if paper.control:
        from epiaudit.report.strategies import strategy_lines

        rows += strategy_lines(paper)
    lines = [paper.about.get("title", paper.id), "", *(_wrap(label, text) for label, text in rows)]
    for finding in findings:
        lines += ["", _wrap(finding.label.upper(), f"{finding.key}: {finding.title}")]
        lines += [_wrap("", detail) for detail in _details(finding, paper)]
    if left := not_checked(paper):
        lines += ["", *(_wrap("NOT CHECKED", f"{key}: {reason}") for key, reason in left.items())]
    if unused := _unused_lines(paper, findings):
        lines += ["", *unused]
    if not _prints_r0(paper):
        lines += ["", "No R0 was compared: put the paper's own under [printed]."]
    return "\n".join([*lines, "", tally(findings) + (f"; {len(left)} not checked" if left else "")])


def _prints_r0(paper: Paper) -> bool:
    in_a_claim = any("R" in claim.formulas or "R" in claim.numbers for claim in paper.claims.values() if claim.branches)
    as_a_kind = any(claim.kind in ("r0", "r0-value") for claim in paper.claims.values())
    return in_a_claim or as_a_kind or paper.printed.r0 is not None or paper.printed.r0_value is not None


def _unused_lines(paper: Paper, findings: list[Finding]) -> list[str]:
    """Keys that are unused for the same reason share a line."""
    by_reason: dict[str, list[str]] = {}
    for key, reason in unused_keys(paper, findings).items():
        by_reason.setdefault(reason, []).append(key)
    lines = [_wrap("UNUSED", f"{', '.join(keys)}: {reason}") for reason, keys in by_reason.items()]
    if for_the_page := page_keys(paper, findings):
        more = f", and {len(for_the_page) - 8} more" if len(for_the_page) > 8 else ""
        lines.append(_wrap("For render only", ", ".join(for_the_page[:8]) + more))
    return lines


def _number_rows(paper: Paper) -> list[tuple[str, str]]:
    found = _numbers(paper)
    rate, rows = found["growth_rate"], [("R0", number(found["r0"], 6))]
    if len(found["branches"]) > 1:
        rows += [("Branches", "; ".join(f"{name}: {number(r)}" for name, r in found["branches"].items()))]
    indices = sorted(((k, x) for k, x in found["sensitivity"].items() if x), key=lambda item: -round(abs(item[1]), 9))
    state = ", ".join(f"{x} = {number(size, 6)}" for x, size in found["dfe"].items() if size)
    return [
        *rows,
        ("Disease-free", state or "all zero"),
        ("Growth rate", f"{number(rate)} ({'unstable' if rate > 0 else 'stable' if rate < 0 else 'neutral'})"),
        ("Sensitivity", ", ".join(f"{name}\xa0{index:+.3g}" for name, index in indices)),
    ]


def _details(finding: Finding, paper: Paper) -> list[str]:
    details = [finding.computed, *finding.evidence]
    if not finding.holds:
        details += [f"{what}: printed {theirs}, derived {ours}" for what, theirs, ours in finding.comparison]
    if finding.conclusion:
        details += [f"It changes a conclusion: {finding.conclusion}"]
    if finding.follows_from:
        details += [f"It only follows from {finding.follows_from}."]
    if finding.rests_on:
        details += [f"Rests on our choice of {', '.join(finding.rests_on)}."]
    if finding.witness:
        moved = paper.changed(finding.witness)
        shown = [f"{k}\xa0=\xa0{v:.7g}" for k, v in finding.witness.items() if k in moved or k not in paper.values]
        details += [f"Witness: {', '.join(shown) or 'the listed values'}"]
    return details


def _wrap(label: str, text: str) -> str:
    first = f"{label:<16}"
    text = textwrap.fill(
        text.replace("`", ""), 100, initial_indent=first, subsequent_indent=" " * 16, break_on_hyphens=False
    )
    return text.replace("\xa0", " ")
