# %% [markdown]
# # Ashafa et al. (2022): controlling malaria and hepatitis B
#
# Should effort go to prevention or to treatment? The paper gives a model of nine compartments four controls, derives
# the optimality system by Pontryagin's principle, and simulates five strategies. It concludes that each has a great
# impact on co-infection, and that the disease-free state is stable when its $R_0$ is below 1.
#
# **Can I build on it?** On the model without controls, yes. Not on its $R_0$, which leaves hepatitis B (HBV) out,
# nor on its optimality system, parts of which are wrong: use the one derived below. The controlled equations need one
# repair too.
# [What holds instead](malaria_hbv_control_9_ours.ipynb) goes beyond the disease-free state.

# %%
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

# %% [markdown]
# ## The reproduction number
#
# There is one branch for each disease. The paper's own matrix (25) has $R_H$ on its diagonal, but formula (26) is
# $R_M$ alone.

# %%
ngm = ea.next_generation(paper.model)
hbv, malaria = ngm.branch("HBV"), ngm.branch("malaria")

chapter.show(F_M=malaria.F, V_M=malaria.V, R_M=malaria.r0, R_H=hbv.r0)
ea.show_r0(paper)
chapter.argue("r0")
chapter.check("ngm-hypotheses", "ngm-matrices")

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
    block, a_1, a_0 = ea.jacobian_block(paper, ["I_hm", "I_v"]), claim.formulas["a_1"], claim.formulas["a_0"]
    eigenvalue = ea.evaluate(ea.jacobian_block(paper, ["I_hH"])[0], paper.values)
    return {
        "jacobian": chapter.holds(paper, "jacobian"),
        "hbv": eigenvalue < 0,
        "eigenvalue": eigenvalue,
        "quadratic": ea.same(paper, a_1, -block.trace()) and ea.same(paper, a_0, block.det()),
        "against": ea.counterexample(paper, paper.printed.r0),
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
# bounds. The population $N_h$ has a derivative too, but we also accept it frozen. One slip recurs: the paper's $A_1$
# and $B_1$ divide $\alpha_H$ by $N_h$, which the model's $\alpha_2$ does not. We compare with system (51) as
# printed; to build on it, use the last two lists, which are for the repaired system.

# %%
ea.show_abbreviations(paper, "A_1", "A_2", "B_1", "C_1")
repaired = chapter.variant("repaired")

for system, version in {"as printed": paper, "repaired": repaired}.items():
    laws = ea.frozen_conditions(version)
    adjoints = {costate: -laws.hamiltonian.diff(x) for costate, x in zip(laws.costates, control.equations, strict=True)}
    controls = dict(zip(control.bounds, laws.clipped, strict=True))
    ea.show_equations(f"Our adjoint equations for the system {system}, with the population frozen", adjoints)
    ea.show_equations(f"Our controls for the system {system}", controls, rates=False)


# %%
@chapter.measures("control-bounds", general=True)
def bounds(paper: ea.Paper, claim: ea.Claim) -> dict:
    start = paper.values | paper.initial | ea.initial_costates(paper, "4")
    laws = {bound: paper.claims[f"control-{i}"].formulas["law"] for i, bound in ((3, "M_2"), (4, "H_2"))}
    sizes = {bound: ea.evaluate(law, start) for bound, law in laws.items()}
    inside = all(0 <= size <= paper.values[bound] for bound, size in sizes.items())
    return {"margin": inside, "largest": float(f"{max(sizes.values()):.2g}")}


chapter.check(*(f"adjoint-{i}" for i in range(1, 10)), *(f"control-{i}" for i in range(1, 5)), "control-bounds")

# %% [markdown]
# ## The figures
#
# We solve each strategy by the paper's method, the forward-backward sweep, with the derived adjoints and clipped
# controls. The problem is stiff and not convex, so our sweep takes implicit steps and starts from three guesses.

# %%
ea.show_optima(paper)
figures = {f"Figure {n + 1}": str(n) for n in range(1, 6)}
ea.show_controls(
    paper, "fig-2-6", "The co-infected with and without control, and the optimal controls.", "I_hmH", figures
)

# %% [markdown]
# An optimum may withhold prevention. The objective does not count deaths, and a co-infection that kills ends a
# costly case early. The paper's figures may show prevention at full effort instead, so we simulate that too.


# %%
@chapter.measures("fig-2", "fig-3", "fig-4", "fig-5", "fig-6")
def impact(paper: ea.Paper, claim: ea.Claim) -> dict:
    great = paper.choice("great_impact")
    before, after = ea.averages(paper, str(claim.numbers["strategy"]), "I_hmH", great)
    change = after / before - 1 if before else 0.0
    return {"margin": -change - great, "before": before, "after": after, "change": change}


@chapter.measures("prevention")
def prevention(paper: ea.Paper, claim: ea.Claim) -> dict:
    (malaria, malaria_after), (hbv, hbv_after) = (ea.averages(paper, "1", disease) for disease in ("malaria", "HBV"))
    margin = min(ea.lead(malaria, malaria_after), ea.lead(hbv, hbv_after))
    return {"margin": margin, "malaria": malaria, "malaria_after": malaria_after, "HBV": hbv, "HBV_after": hbv_after}


# %%
chapter.check(*(f"fig-{n}" for n in range(2, 7)), "prevention")

p = paper.values
full = {"alpha_mh": (1 - p["M_1"]) * p["alpha_mh"], "alpha_H": (1 - p["H_1"]) * p["alpha_H"]}
before, after = (ea.simulate(paper, changes).mean("I_hmH") for changes in ({}, full))
ea.say("At full effort, prevention takes the average number co-infected from {a} to {b}.", a=before, b=after)

# %% [markdown]
# ### Which strategy is best?
#
# The paper does not rank them; this table is ours. "Effort" is the part of $J$ spent on controls. The incremental
# cost-effectiveness ratio (ICER) is the extra effort per extra infection averted, against the next cheaper
# strategy worth considering. Infections averted can be negative: the cured can be infected again.

# %%
ea.show_ranking(paper, deaths=name["d_1"] * name["malaria"] + name["d_2"] * name["HBV"])

# %% [markdown]
# ### Do the errors matter?
#
# We run the sweep again with the printed formulas, clipped to the bounds. The last column repairs the system, so
# that treatment creates no one. Sweeps with altered formulas stop sooner, so we give three digits.

# %%
printed = [f"control-{i}" for i in range(1, 5)]
versions = {
    "Derived": lambda s: ea.optimum(paper, s).cost,
    "`N_h` frozen": lambda s: ea.cost_with(paper, s, frozen=True),
    "Printed controls": lambda s: ea.cost_with(paper, s, printed),
    "Printed adjoints too": lambda s: ea.cost_with(paper, s, paper.claims),
    "People conserved": lambda s: ea.optimum(repaired, s).cost,
}
costs = [{s: cost(s) for s in control.strategies} for cost in ea.progress(list(versions.values()), "Solving again")]
rows = [(s, *(float(f"{c[s]:.3g}") if c[s] else "no convergence" for c in costs)) for s in control.strategies]
rows.append(("Cheapest first", *(", ".join(sorted(filter(c.get, c), key=c.get)) for c in costs)))
ea.show_table("errors", ["Strategy", *versions], rows)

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
chapter.summarise("r0", "controlled-balance", "adjoint-1", "fig-6")
