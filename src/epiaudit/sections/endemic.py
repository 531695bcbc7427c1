"""Our own analysis beyond the disease-free state: bifurcations, endemic states and who persists."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import sympy as sp
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from epiaudit.analysis.balance import populations
from epiaudit.analysis.bifurcation import Bifurcation, bifurcation, continuation, persistence_map
from epiaudit.analysis.endemic import endemic_states, invasion_number
from epiaudit.analysis.nextgen import next_generation
from epiaudit.display.markup import bullets
from epiaudit.display.notebook import say, show, show_figure, show_table
from epiaudit.display.plots import COLOURS, canvas
from epiaudit.errors import SolverError
from epiaudit.findings import listing, maths, number
from epiaudit.paper import Paper


def _people(paper: Paper) -> tuple[sp.Symbol, ...]:
    """The first population."""
    return next(iter(paper.model.populations.values()), populations(paper.model)[0])


def _prevalence(paper: Paper, state: Mapping[str, float], disease: str) -> float:
    """The per cent of people who carry the disease."""
    people = _people(paper)
    return (
        100
        * sum(state[x.name] for x in people if x in paper.model.diseases[disease])
        / sum(state[x.name] for x in people)
    )


def thresholds(paper: Paper) -> list[Bifurcation]:
    """The bifurcation of each disease alone, as its transmission parameter varies."""
    return [
        bifurcation(paper.model, paper.values, parameter, disease) for disease, parameter in paper.transmission.items()
    ]


def show_bifurcations(paper: Paper, starts: list[Bifurcation]) -> None:
    figure, axes = canvas(len(starts), 3, 2.8)
    results, rows, data = [], [], []
    for ax, start in zip(axes, starts, strict=True):
        curve = continuation(start, 3.0)
        r = np.array([start.branch.value(start.with_parameter(p)) for p, _ in curve])
        share = np.array([_prevalence(paper, e.state, start.disease) for _, e in curve])
        stable = np.array([e.growth_within < 0 for _, e in curve])
        if (r[0] < 1) != start.backward:
            raise SolverError(f"{start.disease}: continuation contradicts the centre-manifold coefficients")
        kind = "backward" if start.backward else "forward"
        results.append(
            f"For {start.disease} the bifurcation is {kind}: "
            + (
                f"once established, it can persist until its reproduction number is below {r.min():.3g}."
                if start.backward
                else "near the threshold, it persists only while its reproduction number is above 1."
            )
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
        "Endemic equilibria of each disease alone, followed numerically as its transmission changes. A curve left of "
        "1 is a backward bifurcation."
    )
    show_figure("bifurcation", figure, caption, ["disease", "reproduction_number", "per_cent_infected", "stable"], data)
    show_table(
        "centre-manifold",
        ["Disease", "Varied", "At the threshold", "`a`", "`b`", "Direction"],
        rows,
        fold="The centre-manifold coefficients, which give the same directions",
    )


def show_endemic_states(paper: Paper) -> None:
    """Every equilibrium found at the listed values, and whether each absent disease can invade it."""
    model, values, rows, states = paper.model, paper.values, [], []
    for size in range(1, len(model.diseases) + 1):
        for present in combinations(model.diseases, size):
            for found in endemic_states(model, values, present):
                invaders = {d: invasion_number(model, values, found, d) for d in model.diseases if d not in present}
                shares = listing(f"{d} {number(_prevalence(paper, found.state, d), 3)}%" for d in present)
                stability = (
                    "stable" if found.growth < 0 else "stable until invaded" if found.growth_within < 0 else "unstable"
                )
                rows.append((shares, stability, "; ".join(f"{d}: {number(r, 3)}" for d, r in invaders.items())))
                states.append(found)
    if not rows:
        say("At the listed values our search finds no endemic equilibrium.")
        return
    show_table("endemic", ["People infected at the equilibrium", "Stability", "Invasion numbers"], rows)
    if (fewest := min(sum(found.state[x.name] for x in _people(paper)) for found in states)) < 100:
        say(f"The human population at equilibrium is as small as {number(fewest, 2)}, so read these as proportions.")
    sizes = [(maths(x), *(found.state[x.name] for found in states)) for x in model.states]
    show_table(
        "endemic-states",
        ["Compartment", *(" + ".join(found.present) for found in states)],
        sizes,
        fold="The equilibria in full",
    )


def show_persistence(paper: Paper, first: Bifurcation, second: Bifurcation) -> None:
    edges = np.geomspace(0.25, 16, 37)
    levels = np.sqrt(edges[1:] * edges[:-1])
    grid = persistence_map((first, second), levels)
    kinds = ["neither", f"{first.disease} only", f"{second.disease} only", "both", "first comer", "cycles: undecided"]
    colours = ["#EEEEEE", COLOURS[0], COLOURS[4], COLOURS[2], "#000000", COLOURS[3]]
    figure, (ax,) = canvas(1, height=3.6)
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
        "“Both” means that neither can keep the other out, and “first comer” that each can. The listed values give "
        f"{here[0]} across and {here[1]} up."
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
