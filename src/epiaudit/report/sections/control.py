"""A control problem's strategies: solved by two methods, drawn, and ranked."""

import sympy as sp

from epiaudit.control.solution import replay
from epiaudit.control.strategies import (
    GUESSES,
    confirmation,
    control_of,
    from_each_guess,
    incidence,
    incremental_ratios,
    optimum,
    problem_of,
    total,
)
from epiaudit.paper.contents import Paper
from epiaudit.report.findings import listing, percent
from epiaudit.report.notebook import progress, say, show_table
from epiaudit.report.plots import Panel, lines, time_axis

AGREEMENT = 0.005  # between the sweep's cost and the second methods'


def show_optima(paper: Paper) -> None:
    """Solve every strategy from three guesses, and display how closely two other methods agree."""
    rows, gaps, apart = [], [], []
    for strategy in progress(list(control_of(paper).strategies), "Solving the strategies"):
        best, tries, second = optimum(paper, strategy), from_each_guess(paper, strategy), confirmation(paper, strategy)
        gaps += [abs(cost / best.cost - 1) for cost in (second, replay(problem_of(paper), best, paper.values)) if cost]
        if (spread := max(found.cost for found in tries.values() if found) / best.cost - 1) > 1e-3:
            apart.append(f"strategy {strategy} by {percent(spread)}")
        rows.append((strategy, *(s.cost if s else "no convergence" for s in tries.values()), second or "failed"))
    lines = [f"Here, direct collocation and a replay agree with the sweep's costs within {percent(max(*gaps, 1e-3))}."]
    if max(gaps) > AGREEMENT:
        lines.append(f"That is more than the {percent(AGREEMENT)} that we accept: treat these optima as unconfirmed.")
    if failed := [row[0] for row in rows if row[-1] == "failed"]:
        lines.append(f"Collocation failed for strategy {listing(failed)}, so only the replay confirms that cost.")
    agree = "The three guesses end within 0.1% of each other."
    lines.append(f"The guesses differ: {listing(apart)}. We keep the lowest." if apart else agree)
    say(" ".join(lines))
    header = ["Strategy", *(f"Sweep from `u = {guess:g}`" for guess in GUESSES), "Direct"]
    show_table("solvers", header, rows, fold="The cost by each guess and method")


def show_controls(paper: Paper, name: str, caption: str, watch: str, figures: dict[str, str]) -> None:
    """For each strategy, by its figure: draw `watch` with and without control, and the optimal controls."""
    column, controls, panels = list(paper.initial).index(watch), problem_of(paper).controls, []
    for figure, strategy in figures.items():
        none, best = optimum(paper, "none"), optimum(paper, strategy)
        both = {"no control": none, f"strategy {strategy}": best}
        curves = {text: (found.times, found.states[:, column]) for text, found in both.items()}
        active = [(i, u.name) for i, u in enumerate(controls) if u.name in control_of(paper).strategies[strategy]]
        used = {paper.labels.get(u, u): (best.times, best.controls[:, i]) for i, u in active}
        panels.append(Panel(paper.labels.get(watch, watch).capitalize(), curves, time_axis(paper), title=figure))
        panels.append(Panel("Effort", used, time_axis(paper), title=f"Our controls for {figure}"))
    lines(name, caption, panels, height=1.75, log_time=False)


def show_ranking(paper: Paper, deaths: sp.Expr, name: str = "strategies", fold: str = "") -> dict[str, float]:
    """Display each strategy's cost, effort, infections averted, `deaths` and incremental cost-effectiveness ratio.

    Returns the infections that each averts.
    """
    control = control_of(paper)
    rates = control.cost - control.cost.subs(dict.fromkeys(control.bounds, 0)), incidence(paper), deaths
    sums = {s: [total(paper, optimum(paper, s), rate) for rate in rates] for s in control.strategies}
    averted = {s: sums["none"][1] - infections for s, (_, infections, _) in sums.items()}
    ratios = incremental_ratios({s: (sums[s][0], averted[s]) for s in sums})
    rows = []
    for s, used in control.strategies.items():
        names = "all" if len(used) == len(control.bounds) else listing(paper.labels.get(u, u) for u in used)
        ratio = (ratios[s] or "dominated") if used else ""
        rows.append((s, names, optimum(paper, s).cost, sums[s][0], averted[s], sums[s][2], ratio))
    header = ["Strategy", "Controls", "Cost `J`", "Effort", "Infections averted", "Deaths", "ICER"]
    columns = ["strategy", "controls", "cost", "effort", "infections_averted", "deaths", "icer"]
    show_table(name, header, rows, columns=columns, fold=fold)
    return averted
