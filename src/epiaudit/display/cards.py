"""A finding as a card, and many as a table."""

from collections.abc import Iterable, Sequence

from epiaudit.display.markup import Markup, bullets, escape, folded, rich, table
from epiaudit.findings import Finding, listing, maths, number, settings
from epiaudit.reading.tokens import is_name


def badge(verdict: str) -> Markup:
    return Markup(f'<span class="verdict {verdict}">{verdict}</span>')


def verdict_and_marks(finding: Finding) -> Markup:
    marks = {
        "changes a conclusion": finding.changes_conclusion,
        "depends on our assumptions": finding.depends_on_assumptions,
        "depends on a reading": bool(finding.other_readings),
    }
    return Markup(
        " ".join([badge(finding.verdict), *(f'<span class="flag">{mark}</span>' for mark, on in marks.items() if on)])
    )


def link(finding: Finding, page: str = "", text: str = "") -> Markup:
    return Markup(f'<a href="{page}#{finding.anchor}">{text or rich(finding.title)}</a>')


def findings_table(findings: Iterable[Finding], page: str = "") -> Markup:
    rows = [(link(f, page), f.where, verdict_and_marks(f)) for f in findings]
    if not any(where for _, where, _ in rows):
        return table(["Claim", "Verdict"], [row[::2] for row in rows])
    return table(["Claim", "Where", "Verdict"], rows)


def card(finding: Finding) -> Markup:
    place = " · ".join(filter(None, [rich(finding.where), link(finding, text=escape(finding.id))]))
    blocks = [f'**{rich(finding.title)}** {verdict_and_marks(finding)}<br><span class="place">{place}</span>']
    if finding.printed:
        blocks.append(f"*Paper:* {rich(finding.printed)}")
    blocks.append(f"*We find:* {rich(' '.join([finding.computed, *finding.evidence]))}")
    if finding.steps:
        rows = [
            (step, Markup("✓&nbsp;holds" if holds else "**✗&nbsp;fails**"), why) for step, holds, why in finding.steps
        ]
        blocks.append(table(["Step", "Result", "Why"], rows))
    if finding.comparison:
        shown = table(["Item", "Printed", "Derived"], finding.comparison)
        long = finding.holds or len(finding.comparison) > 8 or len(str(finding.comparison)) > 1000
        blocks.append(folded("Printed beside derived", shown) if long else shown)
    if caveats := _caveats(finding):
        blocks.append(f'<span class="caveat">{rich(" ".join(caveats))}</span>')
    if finding.witness:
        values = (f"{maths(k) if is_name(k) else k} = {number(v, 7)}" for k, v in finding.witness.items())
        blocks.append(folded("Witness: values at which it fails", rich("; ".join(values))))
    return Markup("\n\n".join([f'<div class="finding {finding.verdict}" id="{finding.anchor}">', *blocks, "</div>"]))


def _caveats(finding: Finding) -> list[str]:
    assumed = listing(maths(name) if name != "horizon" else "horizon" for name in finding.rests_on if ":" not in name)
    readings = [name.partition(":")[2] for name in finding.rests_on if ":" in name]
    found = []
    if robust := finding.robustness:
        found.append(f"The verdict holds in {robust.holds} of {robust.draws} draws of our assumed {assumed}.")
        found += [f"In {robust.failed} the model could not be solved."] if robust.failed else []
        found += [f"It flips at {', or at '.join(map(settings, robust.flips))}."] if robust.flips else []
    elif assumed:
        found.append(f"It rests on our assumed {assumed}.")
    if untested := [name for name in readings if name not in finding.other_readings]:
        found.append(f"It rests on {_readings(untested)}.")
    for verdict in dict.fromkeys(finding.other_readings.values()):
        names = [name for name, other in finding.other_readings.items() if other == verdict]
        found.append(f"Reversing {_readings(names)} would {'each ' * (len(names) > 1)}make it {verdict}.")
    if finding.agreeing_readings:
        found.append(f"Reversing {_readings(finding.agreeing_readings)} leaves it as it is.")
    return found


def _readings(names: Sequence[str]) -> str:
    if len(names) > 3:
        return f"any of {len(names)} readings of ours"
    return f"our reading{'s' * (len(names) > 1)} {listing(f'“{name}”' for name in names)}"


def summary(findings: Iterable[Finding], page: str = "") -> Markup:
    """A few findings in plain words: first those that hold, then those that do not."""
    findings, blocks = list(findings), []
    groups = {
        "What holds": [f for f in findings if f.holds],
        "What does not": [f for f in findings if f.verdict in ("discrepant", "unproven")],
    }
    for heading, group in groups.items():
        if group:
            items = [
                Markup(f"{link(f, page)} {verdict_and_marks(f)}<br>{rich(f.plainly or f.computed)}") for f in group
            ]
            blocks += [f"**{heading}**", bullets(items)]
    return Markup("\n\n".join(blocks))
