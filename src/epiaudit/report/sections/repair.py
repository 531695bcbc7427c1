"""A repaired model: the repair itself, and the versions of the model side by side."""

from collections.abc import Mapping

from epiaudit.checks.compare import differing_terms
from epiaudit.core.model import Equations
from epiaudit.core.next_generation import next_generation
from epiaudit.endemic.equilibria import all_endemic_states
from epiaudit.paper.contents import Paper
from epiaudit.proofs.global_stability import GlobalStability, global_stability
from epiaudit.report.audit import finding_for
from epiaudit.report.certified import mark
from epiaudit.report.markup import bullets, folded, rich
from epiaudit.report.maths import equation, width
from epiaudit.report.notebook import say, show, show_table
from epiaudit.report.sections.global_stability import ANSWERS, certificate_of
from epiaudit.report.sections.people import who
from epiaudit.report.text import listing, maths, number
from epiaudit.report.wording.global_stability import conditions
from epiaudit.report.wording.phrases import describe_terms


def show_repair(printed: Paper, repaired: Paper) -> None:
    """The repair term by term, and, folded, the structural checks and R0 of the repaired model."""
    say(printed.variants["repaired"])
    rows = _changes(printed.model.equations, repaired.model.equations)
    if printed.control and repaired.control:
        rows += _changes(printed.control.equations, repaired.control.equations, ", under control")
    if rows:
        show_table("repair", ["Equation", "Term removed", "Term added"], rows, fold="The repair, term by term")
    findings = [finding_for(repaired, key) for key in ("positivity", "balance", "ngm-hypotheses")]
    checks = bullets(f"{f.title}: {f.computed}" for f in findings)
    show(folded("Our checks of the repaired equations, and each disease's number", checks, *_branches(repaired)))


def _changes(old: Equations, new: Equations, note: str = "") -> list[tuple]:
    return [(maths(x) + note, *map(describe_terms, differing_terms(old[x], new[x]))) for x in old if old[x] != new[x]]


def _branches(paper: Paper) -> list[str]:
    blocks: list[str] = []
    for branch in next_generation(paper.model).branches:
        blocks.append(rich(f"The number for {branch.name} is {number(branch.value(paper.values))}."))
        if branch.r0 is not None and width(branch.r0) < 60:
            blocks.append(equation("R", branch.r0))
    return blocks


def show_versions(versions: Mapping[str, Paper]) -> None:
    """Compare versions of one model: their reproduction numbers, where they settle, and whether R0 < 1 is enough."""
    distinct: dict[tuple, str] = {}
    for name, paper in versions.items():
        distinct.setdefault(tuple(paper.model.rhs.values()), name)
    if len(distinct) < 2:
        return
    for name in distinct.values():
        if name != "repaired" and name in versions[name].variants:
            say(f"The version “{name}”: {versions[name].variants[name]}")
    cases = {name: global_stability(versions[name].model, versions[name].values) for name in distinct.values()}
    rows = [(name, *_in_brief(versions[name]), _answer(case)) for name, case in cases.items()]
    show_table("versions", ["Version", "Reproduction numbers", "Stable endemic state", "Is below 1 enough?"], rows)
    for name, case in cases.items():
        if case.facts:
            certified = certificate_of(versions[name], case)
            show(f"For the version “{rich(name)}”, see {mark(certified['id'])}.", record={"certificate": certified})


def _answer(case: GlobalStability) -> str:
    needs = listing(conditions(case)) if case.verdict == "conditional" else ""
    is_all = case.proof and not case.proof.enlarges
    return f"yes, if {needs}" if needs and is_all else ANSWERS[case.verdict]


def _in_brief(paper: Paper) -> tuple[str, str]:
    model, values = paper.model, paper.values
    branches = "; ".join(f"{b.name} {number(b.value(values), 3)}" for b in next_generation(model).branches)
    stable = "; or ".join(who(paper, e) for e in all_endemic_states(model, values) if e.stable)
    return branches, stable or "none found"
