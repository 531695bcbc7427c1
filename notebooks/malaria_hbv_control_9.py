# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Malaria and hepatitis B: optimal control

# %% tags=["parameters"]
draws = 200

# %%
from epiaudit.chapter import open_chapter

chapter = open_chapter("malaria_hbv_control_9", globals())
paper = chapter.paper

from dataclasses import replace

import numpy as np

from epiaudit import next_generation
from epiaudit.analysis.numeric import evaluate
from epiaudit.analysis.stability import jacobian
from epiaudit.checks.compare import by_name, check_matrices, generation_matrices
from epiaudit.checks.optimality import (
    check_adjoint,
    check_control_law,
    check_controlled_balance,
    check_strategy,
    frozen_conditions,
    rules_with,
)
from epiaudit.checks.proofs import check_invariant_region, counterexample, jacobian_block, judge_proof, same, step_from
from epiaudit.checks.reproduction import check_r0
from epiaudit.control.solution import replay
from epiaudit.control.strategies import (
    GUESSES,
    arguments,
    confirmation,
    from_each_guess,
    incidence,
    incremental_ratios,
    optimum,
    problem_of,
    total,
)
from epiaudit.control.sweep import sweep
from epiaudit.display.markup import folded
from epiaudit.display.maths import derivative, equation
from epiaudit.display.notebook import progress, say, show, show_table
from epiaudit.display.plots import Panel, lines, time_axis
from epiaudit.errors import SolverError
from epiaudit.findings import Finding, judge, listing, maths, number
from epiaudit.paper import Paper
from epiaudit.sections.general import model_section, r0_section
from epiaudit.sections.model import show_abbreviations, show_assumptions, show_survivors
from epiaudit.sections.threshold import derive_stability, show_indices

# %% [markdown]
# ## The model
#
# This is system (3), without controls. It has no exposed stage. Hepatitis B (HBV) spreads by mass action, and
# only people with malaria alone infect mosquitoes.

# %%
model_section(chapter)
chapter.test(check_invariant_region)

# %% [markdown]
# ## The reproduction number

# %%
r0_section(chapter)

# %% [markdown]
# The paper's own matrix (25) has the HBV branch on its diagonal. Formula (26) leaves it out.


# %%
def check_ngm(paper: Paper) -> Finding:
    return check_matrices(paper, "ngm-matrices", generation_matrices(next_generation(paper.model)))


def check_formula_26(paper: Paper) -> Finding:
    finding = check_r0(paper)
    return replace(finding, changes_conclusion=not finding.holds and bool(counterexample(paper, paper.printed.r0)))


chapter.report(check_ngm)
chapter.report(check_formula_26)

# %% [markdown]
# ## Stability
#
# The proof of Theorem 2 takes seven eigenvalues from the diagonal, and two from a quadratic for malaria. Compare
# the eigenvalue of $I_{hH}$ below with the printed one.

# %%
derive_stability(paper)


def check_jacobian(paper: Paper) -> Finding:
    ours = by_name(paper.model.states, jacobian(paper.model))
    return check_matrices(
        paper, "jacobian", {"J": {place: ours[place] for place in paper.claims["jacobian"].matrices["J"]}}
    )


def check_theorem(paper: Paper) -> Finding:
    block, printed = jacobian_block(paper, ["I_hm", "I_v"]), paper.claims["stability"].formulas
    quadratic = same(paper, printed["a_1"], -block.trace()) and same(paper, printed["a_0"], block.det())
    hbv = evaluate(jacobian_block(paper, ["I_hH"])[0], paper.values)
    steps = [
        step_from(check_jacobian(paper), "(27)-(36) are the Jacobian"),
        (
            "(40): the HBV eigenvalue is negative",
            hbv < 0,
            f"With new HBV infections it is {number(hbv, 3)} at the listed values.",
        ),
        (
            "(46)-(50): the malaria quadratic",
            quadratic,
            f"Its coefficients {'are' if quadratic else 'are not'} those of the malaria block.",
        ),
    ]
    against = counterexample(paper, paper.printed.r0)
    finding = judge_proof(paper, "stability", steps, against, "The proof has gaps, but we found no counterexample.")
    ranges = {name: paper.quantities[name].range or (value, value) for name, value in paper.values.items()}
    inside = against and all(low <= against[name] <= high for name, (low, high) in ranges.items())
    return (
        replace(finding, evidence=(*finding.evidence, "Those values lie within Table 2's own ranges."))
        if inside
        else finding
    )


chapter.report(check_jacobian)
chapter.report(check_theorem)

# %% [markdown]
# ## Sensitivity
#
# The paper has no sensitivity analysis. This one is ours.

# %%
show_indices(paper)

# %% [markdown]
# ## The control problem
#
# Four controls enter: prevention of malaria $u_{m1}$ and of HBV $u_{H1}$, and their treatment, $u_{m2}$ and
# $u_{H2}$. The aim is the least $J = \int_0^T L\,dt$. Note that $L$ counts cases and effort, but not deaths.

# %%
control, problem = paper.control, problem_of(paper)
changed = [equation(derivative(x), f) for x, f in control.equations.items() if f != paper.model.equations[x]]
show(equation("L", control.cost), folded("The controlled equations, system (51)", *changed))
chapter.report(check_controlled_balance)

# %% [markdown]
# ### Adjoint equations
#
# Pontryagin's principle starts from the Hamiltonian $H = L + \sum_i \lambda_i\, dx_i/dt$, and needs
# $d\lambda_i/dt = -\partial H/\partial x_i$. SymPy derives these from the equations. The population $N_h$ is a sum
# of compartments, so it has a derivative too. We accept it frozen as well. One cause recurs below:
# $A_1$ and $B_1$ divide $\alpha_H$ by $N_h$, which the model's $\alpha_2$ does not.

# %%
show_abbreviations(paper, "A_1", "A_2", "B_1", "C_1")
for index in range(1, len(problem.states) + 1):
    chapter.report(check_adjoint, index)

# %% [markdown]
# ### Optimal controls
#
# Each control is the root of $\partial H/\partial u$, clipped to its bounds.

# %%
laws = frozen_conditions(paper)
show(
    folded(
        "The four derived controls", *(equation(u, law) for u, law in zip(problem.controls, laws.clipped, strict=True))
    )
)
for index in range(1, len(problem.controls) + 1):
    chapter.report(check_control_law, index)


def check_bounds(paper: Paper) -> Finding:
    """Evaluate the printed laws at the start of the treatment strategy. A costate is the cost of one more person."""
    best, point = optimum(paper, "4"), paper.values | paper.initial
    for costate, x in zip(laws.costates, paper.initial, strict=True):
        more = paper.with_values({x: paper.initial[x] + 1})
        point[costate.name] = sweep(**arguments(more, "4"), guess=best).cost - best.cost
    claims = {u: paper.claims[f"control-{i}"].formulas["law"] for i, u in enumerate(problem.controls, 1)}
    sizes = {u: evaluate(law, point) for u, law in claims.items() if u.name in control.strategies["4"]}
    beyond = {
        u.name: float(f"{size:.2g}")
        for u, size in sizes.items()
        if not 0 <= size <= evaluate(control.bounds[u][1], point)
    }
    computed = (
        "At the start of strategy 4 they give about "
        f"{listing(f'{maths(u)} = {number(size)}' for u, size in beyond.items())}, outside the bounds."
        if beyond
        else "At the start of strategy 4 they lie within the bounds."
    )
    note = "The paper's simulations may have clipped them; its theorem does not." * bool(beyond)
    return judge(paper, "control-bounds", not beyond, computed, evidence=[note], witness=beyond)


chapter.report(check_bounds)

# %% [markdown]
# ## The figures
#
# We solve each strategy by the paper's method, the forward-backward sweep, with the derived adjoints and clipped
# controls. The problem is stiff and not convex, so the sweep uses implicit steps, and starts from three guesses.
# A second method, direct collocation with CasADi and IPOPT, uses no adjoint of ours.
#
# An optimum may withhold prevention. The objective does not count deaths, and a co-infection that kills ends a
# costly case early.

# %%
STRATEGIES = list(control.strategies)
rows, gaps, spreads, unconfirmed = [], [], {}, []
for strategy in progress(STRATEGIES, "Solving the strategies"):
    best, tries = optimum(paper, strategy), from_each_guess(paper, strategy)
    second = confirmation(paper, strategy)
    costs = [found.cost for found in tries.values() if found]
    gaps.append(max(abs(other / best.cost - 1) for other in (second, replay(problem, best, paper.values)) if other))
    unconfirmed += [strategy] * (second is None)
    spreads[strategy] = max(costs) / min(costs) - 1
    rows.append(
        (
            strategy,
            *(found.cost if found else "no convergence" for found in tries.values()),
            second or "failed",
            float(f"{best.residual:.0e}"),
        )
    )
apart = [f"strategy {s} by {spread:.1%}" for s, spread in spreads.items() if spread > 1e-3]
say(
    "The direct method, and a replay of the controls through an adaptive solver, agree with the sweep's costs within "
    f"{max(gaps):.2%}"
    + (
        ". "
        if max(gaps) <= 0.005
        else ", which is more than the 0.5% that we accept: treat these optima as unconfirmed. "
    )
    + (
        f"The guesses end at different costs: {listing(apart)}. We keep the lowest."
        if apart
        else "All guesses end within 0.1% of the same cost."
    )
)
if unconfirmed:
    say(f"The direct method failed for strategy {listing(unconfirmed)}, so only the replay confirms that cost.")
header = ["Strategy", *(f"Sweep from `u = {guess:g}`" for guess in GUESSES), "Direct", "Residual"]
show_table("solvers", header, rows, fold="The cost by each guess and method, and the optimality residual")

# %%
column, panels = list(paper.initial).index("I_hmH"), []
for strategy in STRATEGIES[1:]:
    solutions = {"no control": optimum(paper, "none"), f"strategy {strategy}": optimum(paper, strategy)}
    best = solutions[f"strategy {strategy}"]
    used = {
        paper.labels[u.name]: (best.times, best.controls[:, i])
        for i, u in enumerate(problem.controls)
        if u.name in control.strategies[strategy]
    }
    panels.append(
        Panel(
            "Co-infected people",
            {name: (s.times, s.states[:, column]) for name, s in solutions.items()},
            time_axis(paper),
        )
    )
    panels.append(Panel("Effort", used, time_axis(paper)))
lines(
    "fig-2-6",
    "Figures 2 to 6, redrawn, one a row: the co-infected with and without control (left), and the optimal controls "
    "(right).",
    panels,
)
for strategy in progress(STRATEGIES[1:], "Testing the figures over our assumed values"):
    chapter.test(check_strategy, f"fig-{int(strategy) + 1}", strategy, "I_hmH")

# %% [markdown]
# We test the direction of each effect, not the word "great". Prevention deserves one more look, because the paper's
# figures may show it at full effort rather than at the optimum.


# %%
def check_prevention(paper: Paper) -> Finding:
    both = [check_strategy(paper, "prevention", "1", disease) for disease in ("malaria", "HBV")]
    worse = min(both, key=lambda finding: finding.holds)
    return replace(
        worse, computed=" ".join(f.computed for f in both), evidence=("Each count includes the co-infected.",)
    )


full, none = sweep(**arguments(paper, "1"), guess=1.0, tolerance=np.inf), optimum(paper, "none")  # no iteration
cut = 1 - total(paper, full, paper.meanings["I_hmH"]) / total(paper, none, paper.meanings["I_hmH"])
say(
    f"At full effort, prevention lowers co-infection by {cut:.0%}. It costs {number(full.cost)}, against "
    f"{number(none.cost)} for no control."
)
chapter.test(check_prevention)

# %% [markdown]
# ### Which strategy is best?
#
# The paper does not rank them; this table is ours. "Effort" is the part of $J$ spent on controls. The incremental
# cost-effectiveness ratio (ICER) is the extra effort per extra infection averted, against the next cheaper
# strategy that is worth considering. Infections averted can be negative: the cured can be infected again.

# %%
name = paper.meanings
effort = control.cost - control.cost.subs(dict.fromkeys(problem.controls, 0))
deaths = name["d_1"] * (name["I_hm"] + name["I_hmH"]) + name["d_2"] * (name["I_hH"] + name["I_hmH"])
totals = {s: [total(paper, optimum(paper, s), e) for e in (effort, incidence(paper), deaths)] for s in STRATEGIES}
averted = {s: totals["none"][1] - totals[s][1] for s in STRATEGIES}
ratios = incremental_ratios({s: (totals[s][0], averted[s]) for s in STRATEGIES})
rows = [
    (
        s,
        listing(paper.labels[u] for u in control.strategies[s]) if s != "5" else "all four",
        optimum(paper, s).cost,
        totals[s][0],
        averted[s],
        totals[s][2],
        "" if s == "none" else ratios[s] or "dominated",
    )
    for s in STRATEGIES
]
show_table(
    "strategies", ["Strategy", "Controls", "Cost `J`", "Effort", "Infections averted", "Deaths", "ICER"], rows,
    columns=["strategy", "controls", "cost", "effort", "infections_averted", "deaths", "icer"],
)  # fmt: skip

# %% [markdown]
# ### Do the errors matter?
#
# We run the sweep again with the printed formulas in place of the derived ones, clipped to the bounds, and keep
# the cheapest result that converges. The last column repairs the system, so that treatment creates no one. Sweeps
# with altered formulas stop at a looser residual, so read a difference under 0.5% as none.


# %%
def cheapest(strategy: str, printed: set[str], frozen: bool) -> float | str:
    costs = []
    for guess in GUESSES:
        try:
            rules = rules_with(paper, printed, frozen)
            costs.append(
                sweep(**arguments(paper, strategy), rules=rules, guess=guess, tolerance=1e-4, max_iterations=200).cost
            )
        except SolverError:
            continue
    return min(costs, default="no convergence")


repaired, controls = chapter.variant("repaired"), {f"control-{i + 1}" for i in range(len(problem.controls))}
versions = {
    "Derived": lambda s: optimum(paper, s).cost,
    "`N_h` frozen": lambda s: cheapest(s, set(), True),
    "Printed controls": lambda s: cheapest(s, controls, False),
    "Printed adjoints and controls": lambda s: cheapest(s, set(paper.claims), False),
    "People conserved": lambda s: optimum(repaired, s).cost,
}
costs = {
    version: {s: versions[version](s) for s in STRATEGIES}
    for version in progress(list(versions), "Solving the variants")
}
solved = {version: {s: c for s, c in found.items() if not isinstance(c, str)} for version, found in costs.items()}
order = {version: ", ".join(sorted(found, key=found.get)) for version, found in solved.items()}
show_table(
    "errors",
    ["Strategy", *versions],
    [*((s, *(costs[v][s] for v in versions)) for s in STRATEGIES), ("Cheapest first", *order.values())],
)


def effect_of(version: str) -> str:
    change = {s: c / solved["Derived"][s] - 1 for s, c in solved[version].items()}
    worst, lost = max(change, key=lambda s: abs(change[s])), [s for s in STRATEGIES if s not in change]
    ranking = (
        "keeps the ranking"
        if sorted(change, key=solved["Derived"].get) == sorted(change, key=solved[version].get)
        else "changes the ranking"
    )
    return f"moves a cost by up to {change[worst]:+.1%} (strategy {worst}) and {ranking}" + (
        f"; for {listing(f'strategy {s}' for s in lost)} the sweep does not converge at all" if lost else ""
    )


say(
    f"Freezing `N_h` {effect_of('`N_h` frozen')}. Using the printed controls {effect_of('Printed controls')}. Using "
    "the printed "
    f"adjoints too {effect_of('Printed adjoints and controls')}. Conserving people {effect_of('People conserved')}."
)
humans = [paper.model.states.index(x) for x in paper.model.populations["N_h"]]
printed_people, repaired_people = (optimum(p, "5").states[:, humans].sum(axis=1) for p in (paper, repaired))
say(
    f"Under strategy 5 the printed system starts with {number(printed_people[0])} people and ends with "
    f"{number(printed_people[-1])}; the repaired one ends with {number(repaired_people[-1])}."
)

# %% [markdown]
# ## Our assumptions

# %%
show_assumptions(chapter)

# %% [markdown]
# ## Do the conclusions survive a repair?
#
# This part is ours. We test each strategy again with people conserved.
# [What holds instead](malaria_hbv_control_9_ours.ipynb) analyses the model beyond its disease-free state.

# %%
show_survivors(chapter, *(f"fig-{n}" for n in range(2, 7)))
chapter.summarise("balance", "fig-5", "fig-6", "r0", "stability", "controlled-balance", "adjoint-1")
