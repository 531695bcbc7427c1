"""Our own analysis beyond the disease-free state: bifurcations, endemic states and who persists."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import sympy as sp
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from epiaudit.checks.endemic_report import endemic_report
from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.next_generation import next_generation
from epiaudit.endemic.bifurcation import Bifurcation, invades_from
from epiaudit.endemic.continuation import continuation
from epiaudit.endemic.equilibria import Equilibrium, all_endemic_states
from epiaudit.endemic.invasion import invasion_number
from epiaudit.endemic.persistence import persistence_map
from epiaudit.paper.contents import Paper
from epiaudit.populations.balance import populations
from epiaudit.report.findings import listing, maths, number
from epiaudit.report.markup import bullets, folded, rich
from epiaudit.report.notebook import say, show, show_figure, show_table
from epiaudit.report.plots import COLOURS, canvas
from epiaudit.report.sections.global_stability import show_global_stability as show_global_stability

_MEANINGS = {
    "both": "“Both” means that neither can keep the other out.",
    "first comer": "“First comer” means that each can keep the other out.",
}


def _people(paper: Paper) -> tuple[sp.Symbol, ...]:
    """The first population."""
    return next(iter(paper.model.populations.values()), populations(paper.model)[0])


def _prevalence(paper: Paper, state: Mapping[str, float], disease: str) -> float:
    """The per cent of people who carry the disease."""
    people = _people(paper)
    cases = sum(state[x.name] for x in people if x in paper.model.diseases[disease])
    return 100 * cases / sum(state.get(x.name, 0) for x in people)


def show_bifurcations(paper: Paper, starts: list[Bifurcation]) -> None:
    """Plot the endemic states of each disease alone, and say from which number it persists, alone and beside others."""
    figure, axes = canvas(len(starts), 3, 2.4)
    results, rows, data = [], [], []
    residents = [e for e in all_endemic_states(paper.model, paper.values) if e.growth_within < 0]
    for ax, start in zip(axes, starts, strict=True):
        curve = continuation(start, 3.0)
        r = np.array([start.branch.value(start.with_parameter(p)) for p, _ in curve])
        share = np.array([_prevalence(paper, e.state, start.disease) for _, e in curve])
        stable = np.array([e.growth_within < 0 for _, e in curve])
        if (r[0] < 1) != start.backward:
            raise SolverError(f"{start.disease}: continuation contradicts the centre-manifold coefficients")
        kind = "backward" if start.backward else "forward"
        lowest = f"down to a number of about {number(r.min(), 2)}" if r.min() < 0.995 else "just below 1"
        extent = lowest if r.min() < 1 else "only above 1"
        levels = [(e, invades_from(start, e)) for e in residents if start.disease not in e.present]
        results.append(
            f"Alone, {start.disease} has a {kind} bifurcation: these states exist {extent}."
            + "".join(f" Beside {listing(e.present)}, it invades from {number(x, 2)}." for e, x in levels if x)
        )
        rows.append((start.disease, maths(start.parameter), start.values[start.parameter], start.a, start.b, kind))
        data += [(start.disease, float(x), float(y), bool(s)) for x, y, s in zip(r, share, stable, strict=True)]
        joined = ~stable | np.append(False, ~stable[:-1])
        ax.plot(r, np.where(stable, share, np.nan), color=COLOURS[0], label="stable")
        ax.plot(r, np.where(joined, share, np.nan), "--", color=COLOURS[1], label="unstable")
        ax.axvline(1, color="#888888", linewidth=0.6)
        ax.set(
            xlabel=f"Reproduction number, {start.disease}", ylabel="People infected (%)", xlim=(0, 3), ylim=(0, None)
        )
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False, fontsize=9)
    show(bullets(results))
    caption = (
        "Endemic equilibria of each disease alone, followed numerically as its transmission changes. Everything "
        "else is as listed."
    )
    show_figure("bifurcation", figure, caption, ["disease", "reproduction_number", "per_cent_infected", "stable"], data)
    show_table(
        "centre-manifold",
        ["Disease", "Varied", "At the threshold", "`a`", "`b`", "Direction"],
        rows,
        fold="The centre-manifold coefficients, which give the same directions",
    )


def show_endemic(paper: Paper, directions: bool = True) -> None:
    """The endemic equilibria at the file's values, their stability and formulas, and the bifurcations' directions."""
    if paper.unvalued:
        say("Endemic states need a value for every parameter.")
        return
    report = endemic_report(paper)
    found, notes = report.equilibria, []
    if report.warning:
        show(f'<div class="notice">\n\n**{rich(report.warning)}**\n\n</div>')
    if found:
        several = len(paper.model.diseases) > 1
        say("A search finds these endemic states at the listed values. A negative growth rate means stable.")
        rows = [(k, who(paper, e), e.stability, e.growth, _invaders(paper, e)) for k, e in enumerate(found, 1)]
        header = ["State", "Present", "Stability", "Growth rate", "Invasion numbers"]
        show_table("endemic", header[: 4 + several], [row[: 4 + several] for row in rows])
        sizes = [(maths(x), *(e.state[x] for e in found)) for x in found[0].state]
        fold = "The equilibria in full" if several or len(sizes) > 8 else ""
        show_table("endemic-states", ["Compartment", *(f"State {row[0]}" for row in rows)], sizes, fold=fold)
        if several and (fewest := min(sum(e.state.get(x.name, 0) for x in _people(paper)) for e in found)) < 100:
            notes.append(f"The first population is as small as {number(fewest, 2)}, so read it as proportions.")
    else:
        notes.append("At the listed values a search finds no isolated endemic equilibrium.")
    for formulas in filter(None, dict.fromkeys(report.formulas)):
        states = listing(f"state {k}" for k, other in enumerate(report.formulas, 1) if other == formulas)
        show(folded(f"Formulas for {states}", bullets(map(maths, formulas))))
    if report.cut_short:
        notes.append("The model is large, so the search was cut short: there may be more equilibria.")
    for one in report.bifurcations if directions else ():
        notes.append(f"The bifurcation{f' of {one.branch}' if len(report.bifurcations) > 1 else ''} is {one}.")
    if notes:
        say(" ".join(notes))


def who(paper: Paper, found: Equilibrium) -> str:
    """The diseases of an equilibrium, with the per cent of people who carry each, if the model counts the healthy."""
    if not paper.model.diseases or set(_people(paper)) <= set(paper.model.infected):
        return listing(found.present)
    return listing(f"{d} in {number(_prevalence(paper, found.state, d), 3)}%" for d in found.present)


def _invaders(paper: Paper, found: Equilibrium) -> str:
    numbers = []
    for disease in (d for d in paper.model.diseases if d not in found.present):
        with suppress(PaperError):
            numbers.append(f"{disease}: {number(invasion_number(paper.model, paper.values, found, disease), 3)}")
    return "; ".join(numbers)


def show_persistence(paper: Paper, first: Bifurcation, second: Bifurcation) -> None:
    """Map who persists, as the reproduction numbers of two diseases vary."""
    edges = np.geomspace(0.25, 16, 37)
    levels = np.sqrt(edges[1:] * edges[:-1])
    grid = persistence_map((first, second), levels)
    kinds = ["neither", f"{first.disease} only", f"{second.disease} only", "both", "first comer", "cycles: undecided"]
    colours = ["#EEEEEE", COLOURS[0], COLOURS[4], COLOURS[2], "#000000", COLOURS[3]]
    figure, (ax,) = canvas(1, height=2.8)
    ax.pcolormesh(
        edges,
        edges,
        np.transpose([[kinds.index(cell) for cell in row] for row in grid]),
        cmap=ListedColormap(colours),
        vmin=-0.5,
        vmax=5.5,
    )
    ax.set(
        xscale="log",
        yscale="log",
        xlabel=f"Reproduction number, {first.disease}",
        ylabel=f"Reproduction number, {second.disease}",
        aspect="equal",
    )
    ticks = [0.25, 0.5, 1, 2, 4, 8, 16]
    ax.set_xticks(ticks, map(str, ticks))
    ax.set_yticks(ticks, map(str, ticks))
    ax.minorticks_off()
    seen = {cell for row in grid for cell in row}
    handles = [
        Patch(facecolor=colour, edgecolor="#888888", label=kind)
        for kind, colour in zip(kinds, colours, strict=True)
        if kind in seen
    ]
    ax.legend(handles=handles, loc="center left", bbox_to_anchor=(1.02, 0.5), frameon=False, fontsize=9)
    here = [number(next_generation(paper.model).branch(one.disease).value(paper.values), 3) for one in (first, second)]
    caption = (
        f"Who persists when each disease arrives in small numbers, as {maths(first.parameter)} and "
        f"{maths(second.parameter)} vary. "
        f"{' '.join(text for kind, text in _MEANINGS.items() if any(kind in row for row in grid))} "
        f"The listed values give {here[0]} across and {here[1]} up."
    )
    rows = [
        (float(a), float(b), cell)
        for a, row in zip(levels, grid, strict=True)
        for b, cell in zip(levels, row, strict=True)
    ]
    show_figure(
        f"persistence-{first.disease}-{second.disease}",
        figure,
        caption,
        [first.disease, second.disease, "persists"],
        rows,
    )
