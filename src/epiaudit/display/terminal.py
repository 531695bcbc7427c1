"""The result of `epiaudit check`, as one JSON object or as a report to read."""

import textwrap
from typing import Any

from epiaudit.analysis.nextgen import next_generation
from epiaudit.analysis.normal import as_written
from epiaudit.analysis.sensitivity import sensitivity_indices
from epiaudit.analysis.stability import growth_rate
from epiaudit.findings import VERDICTS, Finding, number
from epiaudit.paper import Paper
from epiaudit.reading.expressions import to_text


def results(paper: Paper, findings: list[Finding]) -> dict[str, Any]:
    ngm, values = next_generation(paper.model), paper.values
    point = ngm.dfe.at(values)
    return {
        "paper": paper.id,
        "r0": ngm.value(values),
        "r0_formula": None if ngm.r0 is None else to_text(ngm.r0).replace("^", "**"),
        "branches": {branch.name: branch.value(values) for branch in ngm.branches},
        "new_infections": {x.name: to_text(rate) for x, rate in as_written(paper.model, ngm.new_infections).items()},
        "dfe": {x.name: point[x.name] for x in paper.model.states},
        "growth_rate": growth_rate(paper.model, values),
        "sensitivity": sensitivity_indices(ngm, values),
        "findings": [finding.to_json() for finding in findings],
    }


def tally(findings: list[Finding]) -> str:
    counts = {verdict: sum(f.verdict == verdict for f in findings) for verdict in VERDICTS}
    return ", ".join(f"{count} {verdict}" for verdict, count in counts.items() if count)


def report(paper: Paper, findings: list[Finding]) -> str:
    found = results(paper, findings)
    formula, rate = found["r0_formula"], found["growth_rate"]
    trend = "unstable" if rate > 1e-12 else "stable" if rate < -1e-12 else "neutral"
    rows = [("R0", number(found["r0"], 6))]
    if formula is None or len(formula) > 600:
        rows += [("Formula", "long; --json gives it" if formula else "no closed form is in reach, so R0 is numeric")]
    else:
        rows += [("Formula", formula.replace("**", "^"))]
    if len(found["branches"]) > 1:
        rows += [("Branches", "; ".join(f"{name}: {number(r)}" for name, r in found["branches"].items()))]
    if paper.model.new_infections is None:
        derived = "; ".join(f"{x}: {textwrap.shorten(rate, 200)}" for x, rate in found["new_infections"].items())
        rows += [("New infections", f"{derived} (derived; a [new_infections] table overrides this)")]
    indices = sorted(((k, x) for k, x in found["sensitivity"].items() if x), key=lambda item: -abs(item[1]))
    rows += [
        (
            "Disease-free",
            ", ".join(f"{x} = {number(size, 6)}" for x, size in found["dfe"].items() if size) or "all zero",
        ),
        ("Growth rate", f"{number(rate)} ({trend})"),
        ("Sensitivity", ", ".join(f"{name}\xa0{index:+.3g}" for name, index in indices)),
    ]
    lines = [paper.about.get("title", paper.id), "", *(_wrap(label, text) for label, text in rows)]
    for finding in findings:
        mark = " (changes a conclusion)" if finding.changes_conclusion else ""
        details = [finding.computed, *finding.evidence]
        if not finding.holds:
            details += [f"{what}: printed {theirs}, derived {ours}" for what, theirs, ours in finding.comparison]
        if finding.rests_on:
            details += [f"Rests on the assumed value of {', '.join(finding.rests_on)}."]
        if finding.witness:
            details += ["Witness: " + ", ".join(f"{k}\xa0=\xa0{v:.7g}" for k, v in finding.witness.items())]
        lines += ["", _wrap(finding.verdict.upper(), f"{finding.key}: {finding.title}{mark}")]
        lines += [_wrap("", detail) for detail in details]
    if paper.printed.r0 is None and paper.printed.r0_value is None:
        lines += ["", "No R0 was compared: put the paper's own under [printed]."]
    return "\n".join([*lines, "", tally(findings)])


def _wrap(label: str, text: str) -> str:
    first = f"{label:<16}"
    text = textwrap.fill(
        text.replace("`", ""), 100, initial_indent=first, subsequent_indent=" " * 16, break_on_hyphens=False
    )
    return text.replace("\xa0", " ")
