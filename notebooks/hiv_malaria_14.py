# %% [markdown]
# # Oladapo et al. (2023): HIV and malaria
#
# The paper adds undetected and treated HIV to a model of co-infection, which gives fourteen compartments. It
# concludes that the disease-free state is stable, locally and globally, whenever its reproduction number is below
# 1, and that the contact rate is the parameter to control.
#
# **Can I build on it?** On system (21), yes, once one treatment rate is made the same at both ends of its flow; but
# not on the paper's values, under which mosquitoes outlive people. Not on its reproduction number, which leaves
# malaria out, nor on its table of indices. Use the three branches below, with $\tau_2$ for $\tau_4$ in that of malaria
# after the repair. [What holds instead](hiv_malaria_14_ours.ipynb) proves global stability for the repaired model.

# %%
import numpy as np
import sympy as sp

import epiaudit as ea

chapter = ea.open_chapter("hiv_malaria_14", globals())
paper = chapter.paper

# %% [markdown]
# ## The model
#
# In system (21), HIV, malaria and co-infection spread as three separate infections: a susceptible person catches
# both diseases in one contact, and no one who has one catches the other. The paper states no unit of time.

# %%
ea.show_model(paper)
chapter.check("positivity", "balance", "invariant-region", "equations", "dfe")

lives = {"person": 1 / paper.values["mu"], "mosquito": 1 / paper.values["mu_V"]}
ea.say(
    "At the listed values a person lives for {person} units of time, and a mosquito for {mosquito}.",
    **lives,
)

# %% [markdown]
# ## The reproduction number
#
# Three infections give three branches. For co-infection, in $E_{HM}$ and $A_{HM}$, $F_{HM}$ holds the new infections
# and $V_{HM}$ the other flows. The rows of $K_{HM} = F_{HM} V_{HM}^{-1}$ are proportional, so its largest eigenvalue
# $R_{0HM}$ is its trace. Malaria's number $R_{0M}$ comes from its own block. Treated HIV returns to the latent stage,
# so its branch is longer; it is in the folded derivation.

# %%
ngm = ea.next_generation(paper.model)
both, malaria = ngm.branch("co-infection"), ngm.branch("malaria")

exits = dict(zip(both.V.diagonal(), sp.symbols("k_E k_A"), strict=True))
V_HM = both.V.xreplace(exits)
K_HM = both.F * V_HM.inv()
ea.show(**{str(name): rate for rate, name in exits.items()})
ea.show(F_HM=both.F, V_HM=V_HM, K_HM=K_HM, R_0HM=K_HM.trace())
chapter.show(R_0M=malaria.r0)
ea.show_r0(paper)

# %% [markdown]
# The paper's matrices belong to another model: one with an isolation class, in which no one infects a mosquito. So
# its maximum has no malaria branch. To be fair to it, we let $R_1$ be the true HIV branch.

# %%
chapter.argue("r0")
ea.say("The paper's co-infection branch, `R_4`, is written with two entries of its own `V`:")
ea.show_abbreviations(paper, "V_22", "V_33")
chapter.check("ngm-hypotheses", "ngm-matrices", "r4", "r1")

# %% [markdown]
# Part of $R_1$ can be checked against the paper's own block $V_1$, if each $a_i$ stands for one of its entries.

# %%
name = paper.meanings
a1, a2, a4, a5, a6, a7, a8 = (name[f"a_{i}"] for i in (1, 2, 4, 5, 6, 7, 8))
V1 = sp.Matrix([
    [a1, 0, 0, -name["phi_2"], -a2],
    [-name["omega_1"] * name["kappa_H"], a4, 0, 0, 0],
    [-a5, -name["gamma_UH"], a6, 0, 0],
    [0, 0, -name["tau_1"], a7, 0],
    [-name["sigma_1"], 0, -name["sigma_2"], 0, a8],
])  # fmt: skip
rest = sp.expand(paper.claims["r1"].formulas["denominator"] + V1.det())
ea.say(
    "Its denominator is then exactly minus the determinant."
    if rest == 0
    else "Its denominator does not fit."
)

# %%
V, hiv = (
    ea.evaluate(ngm.branch("HIV").V, paper.values),
    ea.evaluate(ngm.branch("HIV").F, paper.values),
)
sigma_1, sigma_2, theta = 0.712, 0.6, 0.8  # the isolation rates of Table 3
entries = {
    "a_1": V[0, 0] + sigma_1,
    "a_4": V[1, 1],
    "a_5": -V[2, 0],
    "a_6": V[2, 2] + sigma_2,
    "a_7": V[3, 3],
}
point = (
    paper.values
    | entries
    | {"sigma_1": sigma_1, "sigma_2": sigma_2, "a_8": paper.values["mu"] + theta}
)
low, high = (
    np.trace(np.pad(hiv, (0, 1)) @ np.linalg.inv(ea.evaluate(V1, point | {"a_2": a})))
    for a in (0, theta)
)
text = "With isolation, `R_1` lies between {low} and {high}, by the share that returns. `R_4` is {r4}."
ea.say(text, low=low, high=high, r4=ea.evaluate(name["R_4"], paper.values))

# %% [markdown]
# ## Stability
#
# The abstract reports local and global stability, but our copy holds no proof of either. We test the statement for
# the paper's own maximum, and then for the full $R_0$.

# %%
ea.derive_stability(paper)


@chapter.measures("stability")
def theorem(paper: ea.Paper, claim: ea.Claim) -> dict:
    answer = ea.global_stability(paper.model, paper.values).verdict
    return {
        "local": all(ea.proof_steps(paper.model).values()),
        "everywhere": answer == "proved",
        "answer": answer,
    }


chapter.argue("stability")

# %% [markdown]
# The same sentence ends "or endemic otherwise". We run the model until it settles, and see which infections stay.

# %%
INFECTIONS = {
    "HIV": "HIV",
    "malaria": "malaria",
    "co-infection": "both",
}  # and the total that counts each


def left(run: ea.Trajectory, name: str) -> float:
    return run[name][-1] / run[name][0] if run[name][0] else 0.0


def long_run_fact(
    paper: ea.Paper, name: str, side: str, *premises: str, setting: str = ""
) -> dict:
    """The claim that in the long run `name` ends on this side of our threshold for having died out."""
    end = f"after({name}, {10 * paper.horizon})"
    end = f"setting({end}, {setting})" if setting else end
    claim = f"{end} {side} {paper.choice('gone_below')}*value({name})"
    return ea.fact(claim, premises=premises, state=paper.initial, listed=True)


def persisting(paper: ea.Paper, run: ea.Trajectory) -> list[str]:
    return [
        infection
        for infection, total in INFECTIONS.items()
        if left(run, total) > paper.choice("gone_below")
    ]


def branches(paper: ea.Paper) -> dict[str, float]:
    return {
        branch.name: branch.value(paper.values)
        for branch in ea.next_generation(paper.model).branches
    }


def invasion_number(paper: ea.Paper, infection: str, run: ea.Trajectory) -> float:
    """A branch at the end of a run. It is lower than without disease, since fewer people are susceptible."""
    number, susceptible = branches(paper)[infection], run["S_H"][-1] / run["N_H"][-1]
    return number * susceptible**0.5 if infection == "malaria" else number * susceptible


@chapter.measures("stability-endemic")
def endemic_otherwise(paper: ea.Paper, claim: ea.Claim) -> dict:
    numbers = branches(paper)
    above = [infection for infection, number in numbers.items() if number > 1]
    if not above:
        return {"margin": None}
    run = ea.simulate(paper, {"horizon": 10 * paper.horizon}, rtol=1e-6)
    staying = persisting(paper, run)
    weakest = min(above, key=lambda infection: left(run, INFECTIONS[infection]))
    needed = INFECTIONS[weakest] if claim.numbers["each_infection"] else "cases"
    carriers = ", ".join(map(str, paper.model.diseases[weakest]))
    return {
        "margin": ea.lead(left(run, needed), paper.choice("gone_below")),
        "facts": [long_run_fact(paper, needed, ">", f"R0({carriers}) > 1")],
        "above": above,
        "persisting": staying or "nothing",
        "lost": weakest,
        "branch": numbers[weakest],
        "invasion": invasion_number(paper, weakest, run),
    }


chapter.argue("stability-endemic")

# %% [markdown]
# ## Sensitivity
#
# Table 2 lists the parameters of $R_4$, so we compare it with the co-infection branch. At the paper's values that
# is the larger of its own two numbers, so analysing it was consistent. But every printed index is positive, though
# a faster death or cure must shorten an infection.

# %%
ea.show_indices(paper, {"co-infection": paper.printed.sensitivity}, title="Figure 1, redrawn.")


@chapter.measures("contact-rate")
def comes_first(paper: ea.Paper, claim: ea.Claim) -> dict:
    indices = ea.sensitivity_indices(
        ea.next_generation(paper.model).branch("co-infection"), paper.values
    )
    index = indices.pop(*claim.numbers)
    runner_up = max(indices.values(), key=abs)
    margin = index - abs(runner_up) + 1e-9
    # HIV leaves a share 1/R of people susceptible, and the co-infection branch is proportional to its contact rate.
    hiv = branches(paper)["HIV"]
    per_contact = branches(paper.with_values({"beta_HM": 1}))["co-infection"]
    threshold = {"threshold": max(hiv, 1) / per_contact, "rate": paper.values["beta_HM"]}
    return {"margin": margin, "index": index, "runner_up": runner_up, **threshold}


chapter.check("sensitivity")
chapter.argue("contact-rate")

# %% [markdown]
# Here is a possible source of the table. Take the numerator of $R_4$ alone, and in its last term let
# $\eta_{HM} V_{22}$ be the constant 0.01. A multiplication sign left out before a bracket could do that.

# %%
beta, epsilon, eta, kappa = (name[p] for p in ("beta_HM", "epsilon_3", "eta_HM", "kappa_HM"))
top = beta * (name["V_33"] * epsilon + name["V_22"] * eta + epsilon * (eta * kappa - 0.01))
guess = {
    p: ea.evaluate(name[p] * top.diff(name[p]) / top, paper.values)
    for p in paper.printed.sensitivity
}

rows = [
    (f"`{p}`", float(printed), guess[p]) for p, printed in paper.printed.sensitivity.items()
]
matches = sum(abs(printed - ours) < 1e-8 * printed for _, printed, ours in rows)
fold = f"That expression gives {matches} of the {len(rows)} printed indices, to eight digits"
ea.show_table(
    "sensitivity-explained",
    ["Parameter", "Printed", "Index of that numerator"],
    rows,
    fold=fold,
    exact=True,
)

# %% [markdown]
# ## The figures
#
# Figures 2 and 3 describe opposite outcomes, and the paper gives one set of values for both. The second panel
# lowers the two contact rates until their branches are 0.5.


# %%
def from_starts(paper: ea.Paper, horizon: float) -> dict:
    k, infected = paper.choice("start_factor"), [x.name for x in paper.model.infected]
    scales = {"as printed": 1, "fewer cases": 1 / k, "more": k}
    starts = {
        name: {x: scale * paper.initial[x] for x in infected} for name, scale in scales.items()
    }
    return {
        name: ea.simulate(paper, start | {"horizon": horizon}, rtol=1e-6)
        for name, start in starts.items()
    }


runs, kinds = from_starts(paper, paper.horizon), ["S_H", "HIV", "malaria", "both"]
rates = {"beta_H": "HIV", "beta_HM": "co-infection"}
low = {
    p: ea.parameter_for(ngm.branch(branch), paper.values, p, 0.5) for p, branch in rates.items()
}
panels = [
    ea.course_panel(
        runs["as printed"], "People", kinds, title="Figure 2, at the listed values"
    ),
    ea.course_panel(
        ea.simulate(paper, low), "People", kinds, title="Figure 2, with less contact"
    ),
    ea.comparison_panel(paper, "HIV", runs, title="Figure 3, HIV"),
    ea.comparison_panel(paper, "both", runs, title="Figure 3, co-infection"),
]
ea.lines(
    "fig-2-3",
    "The course of each infection (top), and runs from three starts (bottom).",
    panels,
)


# %%
@chapter.measures("fig-2")
def dies_out(paper: ea.Paper, claim: ea.Claim) -> dict:
    share = left(ea.simulate(paper, {"horizon": 10 * paper.horizon}, rtol=1e-6), "cases")
    r0 = ea.next_generation(paper.model).value(paper.values)
    margin = ea.lead(paper.choice("gone_below"), share)
    return {
        "margin": margin,
        "facts": [long_run_fact(paper, "cases", "<")],
        "left": share,
        "r0": r0,
    }


@chapter.measures("fig-3")
def converges(paper: ea.Paper, claim: ea.Claim) -> dict:
    first, *others = from_starts(paper, 10 * paper.horizon).values()
    spread = (
        np.ptp([run.states[-1] for run in (first, *others)], axis=0).max() / first["N_H"][-1]
    )
    stays = ea.lead(left(first, "cases"), paper.choice("gone_below"))
    margin = min(ea.lead(paper.choice("same_within"), spread), stays)
    cases = round(first["cases"][-1])
    return {
        "margin": margin,
        "spread": spread,
        "cases": cases,
        "persisting": persisting(paper, first) or "no infection",
    }


# %% [markdown]
# Figure 4 shows every compartment. Figure 5 raises the co-infection contact rate, and Figure 6 sets it to zero.

# %%
groups = {
    "People": ["S_H", "T_M", "R_M"], "HIV only": ["L_H", "I_U", "I_D", "T_H"],
    "With malaria": ["E_M", "I_M", "E_HM", "A_HM"], "Mosquitoes": ["S_V", "E_V", "I_V"],
}  # fmt: skip
panels = [
    ea.course_panel(runs["as printed"], y, names, title="Figure 4")
    for y, names in groups.items()
]
ea.lines("fig-4", "Every compartment, at the listed values.", panels, height=1.8)

none = ea.course_panel(ea.simulate(paper, {"beta_HM": 0}), "People", kinds, title="Figure 6")
ea.lines(
    "fig-5-6",
    "Three contact rates (left), and none (right).",
    [ea.effect_panel(paper, "fig-5"), none],
)


# %%
@chapter.measures("fig-6")
def malaria_stays(paper: ea.Paper, claim: ea.Claim) -> dict:
    run = ea.simulate(paper, {"beta_HM": 0, "horizon": 10 * paper.horizon})
    malaria, both = left(run, "malaria"), left(run, "both")
    return {
        "margin": min(ea.lead(malaria, paper.choice("gone_below")), 1 - both),
        "facts": [long_run_fact(paper, "malaria", ">", setting="beta_HM, 0")],
        "malaria": malaria,
        "both": both,
        "branch": branches(paper)["malaria"],
    }


chapter.check("fig-2", "fig-3", "fig-4", "fig-5", "fig-6")

# %% [markdown]
# For Figure 5 we leave out the fall in susceptible people and the rise in susceptible mosquitoes. At the paper's
# values they say nothing of the contact rate: they happen with no transmission at all.

# %%
idle = ea.simulate(paper, {"beta_H": 0, "beta_HM": 0, "beta_M": 0, "beta_V": 0})
ea.say(
    "Without transmission, susceptible people go from {S_0} to {S}, and susceptible mosquitoes from {V_0} to {V}.",
    S_0=idle["S_H"][0],
    S=idle["S_H"][-1],
    V_0=idle["S_V"][0],
    V=idle["S_V"][-1],
)

# %% [markdown]
# ## Our assumptions
#
# The last entry tests three claims again, with $E_M$ treated at the same rate at both ends of the flow.

# %%
ea.show_assumptions(chapter)
ea.show_survivors(chapter, "contact-rate", "fig-5", "fig-6")
chapter.summarise("r0", "sensitivity", "contact-rate", "positivity")
