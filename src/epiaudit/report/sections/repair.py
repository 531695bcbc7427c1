"""Our own analysis of a repaired model: the repair, its stability, and its global sensitivity."""

from collections.abc import Mapping

from epiaudit.checks.compare import describe_terms, differing_terms
from epiaudit.checks.general import check_balance, check_hypotheses, check_positivity
from epiaudit.core.local_stability import proof_steps
from epiaudit.core.next_generation import next_generation
from epiaudit.core.numeric import evaluate
from epiaudit.core.sensitivity import prcc, sensitivity_indices
from epiaudit.endemic.equilibria import all_endemic_states
from epiaudit.paper.contents import Paper
from epiaudit.proofs.global_stability import global_stability
from epiaudit.report.cards import badge
from epiaudit.report.findings import listing, maths, number
from epiaudit.report.markup import Markup, bullets, folded, rich
from epiaudit.report.maths import equation, width
from epiaudit.report.notebook import say, show, show_table
from epiaudit.report.plots import bars
from epiaudit.report.sections.endemic import who
from epiaudit.report.sections.global_stability import ANSWERS

SPREAD = 0.25  # a printed value is varied by this share, each way
SAMPLES = 1000


def show_repair(printed: Paper, repaired: Paper) -> None:
    """The repair term by term, and, folded, the structural checks and R0 of the repaired model."""
    say(printed.variants["repaired"])
    systems = [(printed.model.equations, repaired.model.equations, "")]
    if printed.control and repaired.control:
        systems.append((printed.control.equations, repaired.control.equations, ", under control"))
    rows = [
        (maths(x) + note, *map(describe_terms, differing_terms(old[x], new[x])))
        for old, new, note in systems
        for x in old
        if old[x] != new[x]
    ]
    if rows:
        show_table("repair", ["Equation", "Term removed", "Term added"], rows, fold="The repair, term by term")
    findings = [check(repaired) for check in (check_positivity, check_balance, check_hypotheses)]
    blocks: list[str] = [bullets(Markup(f"{badge(f.verdict)} {rich(f.computed)}") for f in findings)]
    for branch in next_generation(repaired.model).branches:
        blocks.append(rich(f"The {branch.name} branch is {number(branch.value(repaired.values))}."))
        if branch.r0 is not None and width(branch.r0) < 60:
            blocks.append(equation("R", branch.r0))
    show(folded(f"{sum(f.holds for f in findings)} of {len(findings)} structural checks hold; the branches", *blocks))


def show_versions(versions: Mapping[str, Paper]) -> None:
    """Compare versions of one model: their reproduction numbers, where they settle, and whether R0 < 1 is enough."""
    distinct = {tuple(paper.model.rhs.values()): name for name, paper in reversed([*versions.items()])}
    rows = []
    for name, paper in ((name, paper) for name, paper in versions.items() if name in distinct.values()):
        model, values = paper.model, paper.values
        branches = "; ".join(f"{b.name} {number(b.value(values), 3)}" for b in next_generation(model).branches)
        stable = "; or ".join(who(paper, e) for e in all_endemic_states(model, values) if e.stable)
        rows.append((name, branches, stable or "none found", ANSWERS[global_stability(model, values).verdict]))
        if name != "repaired" and name in paper.variants:
            say(f"The version “{name}”: {paper.variants[name]}")
    if len(rows) > 1:
        show_table("versions", ["Version", "Reproduction numbers", "Stable endemic state", "Is below 1 enough?"], rows)


def show_proof(paper: Paper) -> None:
    """The proof that R0 = 1 is the threshold of local stability, folded."""
    steps = proof_steps(paper.model)
    listed = "\n".join(f"1. {rich(step)}. {'✓' if holds else '**✗ Not verified.**'}" for step, holds in steps.items())
    conclusion = (
        "Each step was verified symbolically, for all positive parameter values. By the first, the eigenvalues are "
        "those of the uninfected block and those of `F - V`. By the next four, the former are stable, and the latter "
        "are stable exactly when `R_0 < 1` (van den Driessche and Watmough, 2002). The last confirms our formulas. So "
        "the disease-free state is locally asymptotically stable if `R_0 < 1`, and unstable if `R_0 > 1`."
    )
    if all(steps.values()):
        show(folded("A few cases do die out: the proof of local stability", listed, rich(conclusion)))
    else:
        show(folded("Local stability: a step of the proof could not be verified", listed))


def show_prcc(paper: Paper) -> None:
    """Partial rank correlations of R0, beside the local indices."""
    ngm, values = next_generation(paper.model), paper.values
    used = {s.name for b in ngm.branches for entry in (*b.f.values(), *b.v.values()) for s in entry.free_symbols}
    ranges = {
        name: q.range
        or ((1 - SPREAD) * q.value, min((1 + SPREAD) * q.value, 1.0 if name in paper.model.fractions else float("inf")))
        for name, q in paper.quantities.items()
        if name in used and (q.value or q.range)
    }
    r0 = ngm.r0
    found = prcc(
        lambda point: ngm.value({**values, **point}) if r0 is None else evaluate(r0, {**values, **point}),
        ranges,
        SAMPLES,
    )
    local, order = sensitivity_indices(ngm, values), sorted(found, key=lambda name: -abs(found[name].value))
    clear = [name for name in order if found[name].low > 0 or found[name].high < 0]
    say(
        f"The strongest influences on `R_0` are {listing(map(maths, clear[:3]))}. We drew {SAMPLES:,} points of a "
        "Latin hypercube: "
        f"assumed values over their ranges, and printed ones within {SPREAD:.0%}. A wide range makes a parameter "
        "count for more."
    )
    chart = {"PRCC": {p: found[p].value for p in order[:6]}, "local index": {p: local[p] for p in order[:6]}}
    bars(
        "prcc-chart",
        "Partial rank correlation (PRCC) of `R_0` with its most influential parameters, beside their local indices.",
        {"PRCC, or index": chart},
    )
    rows = [
        (maths(p), *(round(x, 3) + 0.0 for x in (found[p].value, found[p].low, found[p].high, local[p]))) for p in order
    ]
    show_table(
        "prcc", ["Parameter", "PRCC", "95% from", "to", "Local index"], rows, fold="All parameters, with 95% intervals"
    )
