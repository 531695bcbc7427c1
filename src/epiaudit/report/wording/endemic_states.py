"""The endemic states at the listed values, for the terminal and for JSON; and how one state is told from the others."""

from typing import Any

from epiaudit.checks.endemic_report import Direction, EndemicReport
from epiaudit.core.expressions import to_text
from epiaudit.core.model import rounded
from epiaudit.endemic.elimination import Equality
from epiaudit.endemic.equilibria import Equilibrium
from epiaudit.endemic.faces import Label
from epiaudit.paper.contents import Paper
from epiaudit.report.text import listing, maths, number

CUT_SHORT = "The model is large, so the search was cut short: there may be more equilibria."
_MEANING = {
    "forward": "close to the threshold, infection persists only above it",
    "backward": "endemic states exist just below the threshold",
    "degenerate": "the second-order term vanishes, and does not decide",
}


def which(paper: Paper, state: Label) -> str:
    """As in "with `Z` but without `W`"; empty if the model has only one kind of endemic state."""

    def names(found: tuple[str, ...]) -> str:
        return listing(name if name in paper.model.diseases else maths(name) for name in found)

    parts = [f"{word} {names(found)}" for word, found in (("with", state.present), ("without", state.absent)) if found]
    return " but ".join(parts)


def stability(found: Equilibrium) -> str:
    return f"{found.stability}; growth rate {number(found.growth)}"


def warning(report: EndemicReport) -> str:
    if not report.persists_below_threshold:
        return ""
    if any(e.growth_within < 0 for e in report.equilibria):
        return f"Infection can persist although R0 = {number(report.r0)} is below 1: an endemic state is stable."
    return f"R0 = {number(report.r0)} is below 1, yet an endemic state exists: not every outbreak need die out."


def direction(one: Direction) -> str:
    varied = listing(map(maths, one.parameters)) if len(one.parameters) < 4 else "all transmission"
    return f"{one.direction} in {varied}: {_MEANING[one.direction]}"


def equations(formulas: tuple[Equality, ...]) -> tuple[str, ...]:
    return tuple(f"{left} = {to_text(right)}" for left, right in formulas)


def rows(report: EndemicReport) -> list[tuple[str, str]]:
    """Rows (label, text) for the terminal."""
    found = [] if report.equilibria else [("Endemic", "a search finds no isolated equilibrium at these values")]
    shown: set[tuple[Equality, ...]] = set()
    for e, formulas in zip(report.equilibria, report.formulas, strict=True):
        found.append(("Endemic", f"{_sizes(e)} ({stability(e)})"))
        if formulas not in shown:
            found += [("", equation) for equation in equations(formulas)]
            shown.add(formulas)
    if report.cut_short:
        found.append(("", CUT_SHORT))
    for one in report.bifurcations:
        name = f"{one.branch}: " if len(report.bifurcations) > 1 else ""
        found.append(("Bifurcation", name + direction(one)))
    if report.persists_below_threshold:
        found.append(("Warning", warning(report)))
    return found


def _sizes(found: Equilibrium) -> str:
    sizes = [f"{name}\xa0=\xa0{number(size, 6)}" for name, size in found.state.items() if size]
    return ", ".join(sizes if len(sizes) <= 16 else [*sizes[:12], f"and {len(sizes) - 12} more, which --json gives"])


def to_json(report: EndemicReport) -> dict[str, Any]:
    return {
        "endemic": [_state_json(e, formulas) for e, formulas in zip(report.equilibria, report.formulas, strict=True)],
        "endemic_search_cut_short": report.cut_short,
        "bifurcations": [vars(one) | {"parameters": list(one.parameters)} for one in report.bifurcations],
        "persists_below_threshold": report.persists_below_threshold,
    }


def _state_json(found: Equilibrium, formulas: tuple[Equality, ...]) -> dict[str, Any]:
    return {
        "state": {name: rounded(size, 10) for name, size in found.state.items()},
        "stable": found.stable,
        "growth_rate": rounded(found.growth, 8),
        "present": list(found.present),
        "formulas": [equation.replace("^", "**") for equation in equations(formulas)],
    }
