# %% [markdown]
# # Ashafa et al. (2022): controlling malaria and hepatitis B
#
# Should effort go to prevention or to treatment? The paper gives a model of nine compartments and adds four controls.
# It derives the optimality system by Pontryagin's principle, and simulates five strategies. It concludes that each
# has a great impact on co-infection, and that the disease-free state is stable when its $R_0$ is below 1.
#
# **Can I build on it?** On the equations without controls, yes; but not on the paper's values, under which most
# malaria cases end in death. Not on its $R_0$, which leaves hepatitis B (HBV) out. The controlled equations need one
# repair, and parts of the optimality system are wrong: use the exact one derived below for the repaired system.
# [What holds instead](malaria_hbv_control_9_ours.ipynb) goes beyond the disease-free state.

# %%
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import trapezoid

import epiaudit as ea

chapter = ea.open_chapter("malaria_hbv_control_9", globals())
paper = chapter.paper

# %% [markdown]
# ## The model
#
# System (3) has no exposed stage. HBV spreads by mass action, and only people with malaria alone infect mosquitoes.

# %%
ea.show_model(paper)
chapter.check("positivity", "balance", "invariant-region", "dfe")

implied = {
    name: ea.evaluate(scale.formula, paper.values) for name, scale in paper.scales.items()
}
ea.say(
    "At the listed values the population without disease is {people} people, and {fatal}% of malaria cases end in "
    "death. The simulations start with {start} people.",
    people=implied["Population without disease"],
    fatal=implied["Malaria cases that end in death"],
    start=ea.evaluate(paper.meanings["N_h"], paper.initial),
)

# %% [markdown]
# ## The reproduction number
#
# There is one branch for each disease. For malaria, in $I_{hm}$ and $I_v$, $F_M$ holds the new infections and $V_M$ the
# other flows. $K_M = F_M V_M^{-1}$ has a zero diagonal, so its largest eigenvalue $R_M$ is the root of the product of
# its two entries. The paper's own matrix (25) has $R_H$ on its diagonal, but formula (26) is $R_M$ alone.

# %%
ngm = ea.next_generation(paper.model)
hbv, malaria = ngm.branch("HBV"), ngm.branch("malaria")

chapter.show(
    F_M=malaria.F, V_M=malaria.V, K_M=malaria.F * malaria.V.inv(), R_M=malaria.r0, R_H=hbv.r0
)
ea.show_r0(paper)
chapter.argue("r0")
chapter.check("infected-equations", "ngm-hypotheses", "ngm-matrices")

# %% [markdown]
# ## Stability
#
# The proof of Theorem 2 takes seven eigenvalues from the diagonal, and two from a quadratic for malaria. Its
# eigenvalue for HBV lacks the first term here: the new infections.

# %%
chapter.show(lambda_HBV=ea.jacobian_block(paper, ["I_hH"])[0])
ea.derive_stability(paper)


@chapter.measures("stability")
def theorem(paper: ea.Paper, claim: ea.Claim) -> dict:
    block = ea.jacobian_block(paper, ["I_hm", "I_v"])
    a_1, a_0 = claim.formulas["a_1"], claim.formulas["a_0"]
    eigenvalue = ea.jacobian_block(paper, ["I_hH"])[0]
    printed = paper.claims["jacobian"].matrices["J"]["I_hH", "I_hH"]
    return {
        "jacobian": chapter.holds(paper, "jacobian"),
        "hbv": ea.same(paper, printed, eigenvalue),
        "eigenvalue": ea.evaluate(eigenvalue, paper.values),
        "quadratic": ea.same(paper, a_1, -block.trace()) and ea.same(paper, a_0, block.det()),
    }


chapter.check("jacobian", "stability")

# %% [markdown]
# ## Sensitivity
#
# The paper has no sensitivity analysis. This one is ours.

# %%
ea.show_indices(paper)

# %% [markdown]
# ## The control problem
#
# Four controls enter: prevention of malaria $u_{m1}$ and of HBV $u_{H1}$, and their treatment, $u_{m2}$ and
# $u_{H2}$. The aim is the least $J = \int_0^T L\,dt$, where $L$ counts cases and effort, but not deaths.

# %%
control, name = paper.control, paper.meanings
ea.show(L=control.cost)
ea.show_equations("The controlled equations, system (51)", control.equations)
chapter.argue("controlled-balance")

# %% [markdown]
# Pontryagin's principle starts from $H = L + \sum_i \lambda_i\, dx_i/dt$. It needs
# $d\lambda_i/dt = -\partial H/\partial x_i$, and each control at the root of $\partial H/\partial u$, clipped to its
# bounds. One slip recurs: the paper's $A_1$ and $B_1$ divide $\alpha_H$ by $N_h$, which the model's $\alpha_2$ does
# not. The population $N_h$ is the sum of the seven human classes, so each of their equations also has the term
# $-Z$, where $Z = \partial H/\partial N_h$. Our lists and figures include it. In the paper's equations we accept
# its omission, as a convention.
#
# We compare with system (51) as printed. To build on it, use the last two lists, which are for the repaired system.

# %%
ea.show_abbreviations(paper, "A_1", "A_2", "B_1", "C_1")
repaired = chapter.variant("repaired")
people = paper.model.populations["N_h"]
(N_h,) = (symbol for symbol in paper.model.definitions if symbol.name == "N_h")
Z = sp.Symbol("Z")

for system, version in {"printed": paper, "repaired": repaired}.items():
    laws = ea.frozen_conditions(version)  # in these, N_h is one symbol
    adjoints = {}
    for costate, x in zip(laws.costates, control.equations, strict=True):
        adjoints[costate] = -laws.hamiltonian.diff(x) - (Z if x in people else 0)
    controls = dict(zip(control.bounds, laws.clipped, strict=True))
    ea.show_equations(f"The exact adjoint equations of the {system} system", adjoints)
    through_total = {Z: laws.hamiltonian.diff(N_h)}
    ea.show_equations(
        f"Z and the optimal controls of the {system} system",
        through_total | controls,
        rates=False,
    )


# %%
@chapter.measures("control-bounds", general=True)
def bounds(paper: ea.Paper, claim: ea.Claim) -> dict:
    costates = ea.initial_costates(paper, "4")
    start = paper.values | paper.initial | costates
    sizes, facts = [], []
    for key, u, bound in [("control-3", "u_m2", "M_2"), ("control-4", "u_H2", "H_2")]:
        size = ea.evaluate(paper.claims[key].formulas["law"], start)
        sizes.append(size)
        if not 0 <= size <= paper.values[bound]:
            law = {"law": ea.typed(paper, "claims", key, "formulas", "law")}
            witness = {
                "values": costates,
                "state": paper.initial,
                "searched": "that these costates are the optimum's",
            }
            facts.append(ea.fact(f"clipped({u}, law) = law", printed=law, **witness))
    return {"margin": not facts, "facts": facts, "largest": float(f"{max(sizes):.2g}")}


chapter.check(
    *(f"adjoint-{i}" for i in range(1, 10)),
    "control-1",
    "control-3",
    "control-4",
    "control-bounds",
)

# %%
chapter.argue("control-2")

# %% [markdown]
# Formula (60) adds $\lambda_2$ where it should subtract it. To see what that does, we solve strategy 1, which
# prevents both diseases, with (60) in place of the right law. The costs hold at the listed values, four of which we
# chose within Table 2's ranges; the second row moves two of those to their low ends.


# %%
def average(solution: Any, name: str) -> float:
    """Of a compartment or a control, over the horizon."""
    names = [*paper.initial, *map(str, control.bounds)]
    course = np.hstack([solution.states, solution.controls])[:, names.index(name)]
    return trapezoid(course, solution.times) / solution.times[-1]


low_ends = {name: paper.quantities[name].range[0] for name in ("beta_2", "alpha_mh")}
cases = {"As listed": paper, "`beta_2` and `alpha_mh` lowest": paper.with_values(low_ends)}
with_60 = {
    case: ea.solution_with(version, "1", ["control-2"]) for case, version in cases.items()
}
rows = []
for case, version in cases.items():
    costs = [ea.optimum(version, "none"), ea.optimum(version, "1"), with_60[case]]
    rows.append(
        (case, *(float(f"{found.cost:.3g}") if found else "no convergence" for found in costs))
    )
ea.show_table(
    "sign-error",
    ["Values", "Cost `J` without control", "At the optimum", "With formula (60)"],
    rows,
)

# %% [markdown]
# ## The figures
#
# The problem is stiff and not convex, so we [solve each strategy](../control.md#the-solvers) by Newton's method, with
# implicit steps and from several starts. The paper's own method, the forward-backward sweep, follows below.

# %%
ea.show_optima(paper)
figures = {f"Figure {n + 1}": str(n) for n in range(1, 6)}
ea.show_controls(
    paper,
    "fig-2-6",
    "The co-infected with and without control, and the optimal controls.",
    "I_hmH",
    figures,
)


# %%
@chapter.measures("fig-2", "fig-3", "fig-4", "fig-5", "fig-6")
def impact(paper: ea.Paper, claim: ea.Claim) -> dict:
    great = paper.choice("great_impact")
    before, after = ea.averages(paper, str(claim.numbers["strategy"]), "I_hmH", great)
    change = after / before - 1 if before else 0.0
    return {"margin": -change - great, "before": before, "after": after, "change": change}


@chapter.measures("prevention")
def prevention(paper: ea.Paper, claim: ea.Claim) -> dict:
    (malaria, malaria_after), (hbv, hbv_after) = (
        ea.averages(paper, "1", disease) for disease in ("malaria", "HBV")
    )
    margin = min(ea.lead(malaria, malaria_after), ea.lead(hbv, hbv_after))
    return {
        "margin": margin,
        "malaria": malaria,
        "malaria_after": malaria_after,
        "HBV": hbv,
        "HBV_after": hbv_after,
    }


# %% [markdown]
# The verdicts below are for the true optimum. The paper's Figure 2 may show something else: the printed law (60), or
# prevention at full effort. The table gives all three. Where (60) cuts co-infection more than the optimum does, its
# sign error may be why the paper saw a great impact.

# %%
chapter.argue("fig-2")

p = paper.values
full = ea.simulate(
    paper,
    {"alpha_mh": (1 - p["M_1"]) * p["alpha_mh"], "alpha_H": (1 - p["H_1"]) * p["alpha_H"]},
)
cases_at_full = {name: full.mean(name) for name in ("I_hm", "I_hH", "I_hmH")}
effort_at_full = {"u_m1": p["M_1"], "u_H1": p["H_1"], "u_m2": 0, "u_H2": 0}
cost_at_full = ea.evaluate(control.cost, p | cases_at_full | effort_at_full) * paper.horizon

solved = {
    "None": ea.optimum(paper, "none"),
    "Optimal": ea.optimum(paper, "1"),
    "By formula (60)": with_60["As listed"],
}
rows = [
    (label, average(found, "I_hmH"), found.cost) for label, found in solved.items() if found
]
rows.append(("At full effort", cases_at_full["I_hmH"], cost_at_full))
rows = [(label, float(f"{size:.3g}"), float(f"{cost:.3g}")) for label, size, cost in rows]
ea.show_table(
    "prevention",
    ["Prevention of both diseases", "Average number co-infected", "Cost `J`"],
    rows,
)

# %% [markdown]
# Why would an optimum withhold prevention? With the paper's weights a co-infection costs less a day than either
# disease alone, and deaths cost nothing. So a second infection can save money. To test that, we charge for both.

# %%
charged = paper.with_values({"a_3": p["a_1"] + p["a_2"]})
ea.say(
    "With `a_3` raised to `a_1 + a_2`, the optimum of strategy 1 takes the average number co-infected to {after}.",
    after=ea.averages(charged, "1", "I_hmH")[1],
)

# %%
chapter.check("fig-3", "fig-4", "fig-5", "fig-6", "prevention")

before, after = ea.averages(paper.with_values({"M_1": 0}), "2", "I_hmH")
ea.say(
    "In Figure 3, HBV treatment alone takes the average number co-infected from {before} to {after}. The optimum "
    "puts on average {effort}% of the full effort into malaria prevention.",
    before=before,
    after=after,
    effort=round(100 * average(ea.optimum(paper, "2"), "u_m1")),
)

# %% [markdown]
# ### Which strategy is best?
#
# The paper does not rank them. We rank the repaired system, since system (51) creates people who can then be
# infected. "Effort" is the part of $J$ spent on controls. The incremental cost-effectiveness ratio (ICER) is the extra
# effort per extra infection averted, against the next cheaper strategy worth considering.

# %%
deaths = name["d_1"] * name["malaria"] + name["d_2"] * name["HBV"]
averted = {
    "repaired": ea.show_ranking(repaired, deaths, "strategies-repaired"),
    "printed": ea.show_ranking(paper, deaths, fold="The same table for system (51) as printed"),
}
answers = []
for system, version in {"repaired": repaired, "printed": paper}.items():
    cheapest = min(control.strategies, key=lambda s: ea.optimum(version, s).cost)
    most = max(averted[system], key=averted[system].get)
    also = "and" if most == cheapest else f"but strategy {most}"
    answers.append(
        f"In the {system} system, strategy {cheapest} costs least {also} averts most infections."
    )
ea.say(" ".join(answers))
ea.say(
    "Prevention or treatment? In the repaired system, preventing both diseases costs {J_1} and averts {averted_1} "
    "infections; treating both costs {J_4} and averts {averted_4}.",
    **{f"J_{s}": ea.optimum(repaired, s).cost for s in "14"},
    **{f"averted_{s}": averted["repaired"][s] for s in "14"},
)

for s in control.strategies:
    if averted["printed"].get(s, 0) < 0 < averted["repaired"].get(s, 0):
        ea.say(
            f"As printed, strategy {s} adds {{added}} infections. The people whom system (51) creates are the cause: "
            "without them it averts {averted}.",
            added=-averted["printed"][s],
            averted=averted["repaired"][s],
        )

# %% [markdown]
# ### Do the errors matter?
#
# We run the forward-backward sweep with the printed formulas, clipped to the bounds. The last column repairs the
# system, so that treatment creates no one. A sweep stops short of its limit, so we give three digits.

# %%
printed = [f"control-{i}" for i in range(1, 5)]
versions = {
    "Derived": lambda s: ea.optimum(paper, s).cost,
    "`N_h` frozen": lambda s: ea.cost_with(paper, s, frozen=True),
    "Printed controls": lambda s: ea.cost_with(paper, s, printed),
    "Printed adjoints too": lambda s: ea.cost_with(paper, s, paper.claims),
    "People conserved": lambda s: ea.optimum(repaired, s).cost,
}
costs = [
    {s: cost(s) for s in control.strategies}
    for cost in ea.progress(list(versions.values()), "Running the sweep")
]
rows = [
    (s, *(float(f"{c[s]:.3g}") if c[s] else "no convergence" for c in costs))
    for s in control.strategies
]
rows.append(
    ("Cheapest first", *(", ".join(sorted(filter(c.get, c), key=c.get)) for c in costs))
)
ea.show_table("errors", ["Strategy", *versions], rows)

derived, _, by_printed_laws, *_ = costs
excess = {s: cost / derived[s] - 1 for s, cost in by_printed_laws.items() if cost}
worst = max(excess, key=excess.get)
ea.say(
    f"The printed control laws raise the cost by up to {100 * excess[worst]:.0f}%, in strategy {worst}."
)

printed, conserved = (ea.optimum(p, "5").states[:, :7].sum(axis=1) for p in (paper, repaired))
text = "Under strategy 5 the printed system goes from {start} people to {end}; the repaired one ends with {other}."
ea.say(text, start=printed[0], end=printed[-1], other=conserved[-1])

# %% [markdown]
# ## Our assumptions
#
# The last entry tests each strategy again, with people conserved.

# %%
ea.show_assumptions(chapter)
ea.show_survivors(chapter, *(f"fig-{n}" for n in range(2, 7)))
chapter.summarise("r0", "control-2", "controlled-balance", "adjoint-1", "fig-6")
