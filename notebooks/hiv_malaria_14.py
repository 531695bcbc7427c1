# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # HIV and malaria: 14 compartments

# %% tags=["parameters"]
draws = 200

# %%
from epiaudit.chapter import open_chapter

chapter = open_chapter("hiv_malaria_14", globals())
paper = chapter.paper

from dataclasses import replace
from functools import cache

import numpy as np

from epiaudit import next_generation, sensitivity_indices, simulate
from epiaudit.analysis.bifurcation import parameter_for
from epiaudit.analysis.nextgen import split
from epiaudit.analysis.sensitivity import numerical_indices
from epiaudit.analysis.simulation import Trajectory
from epiaudit.analysis.stability import proof_steps
from epiaudit.checks.compare import by_name, check_formulas, check_matrices, disagreements
from epiaudit.checks.effects import check_effect, effect_of, runs, span
from epiaudit.checks.indices import check_sensitivity
from epiaudit.checks.proofs import check_invariant_region, counterexample, judge_proof
from epiaudit.checks.reproduction import as_function, check_r0
from epiaudit.display.notebook import say, show_table
from epiaudit.display.plots import lines
from epiaudit.findings import Finding, judge, maths, number, settings, uncheckable
from epiaudit.paper import Paper
from epiaudit.sections.figures import comparison_panel, course_panel, effect_panel
from epiaudit.sections.general import model_section, r0_section
from epiaudit.sections.model import show_abbreviations, show_assumptions, show_survivors
from epiaudit.sections.threshold import derive_stability, show_indices

ngm = next_generation(paper.model)

# %% [markdown]
# ## The model
#
# This is system (21). HIV, malaria and co-infection spread as three separate infections: a susceptible person
# catches both diseases in one contact, and no one who has one catches the other. The paper states no unit of time.

# %%
model_section(chapter)
chapter.test(check_invariant_region)

# %% [markdown]
# The paper first builds the model one equation at a time. Those equations are not all the same as (21).


# %%
def check_equations(paper: Paper) -> Finding:
    system = {x.name: f for x, f in {**paper.model.equations, **paper.model.definitions}.items()}
    return check_formulas(paper, "equations", system, noun="equation")


chapter.report(check_equations)

# %% [markdown]
# ## The reproduction number
#
# Treated HIV returns to the latent stage, so a case can pass through the same compartment many times. Named
# pieces keep the result short.

# %%
r0_section(chapter)

# %% [markdown]
# The paper's matrices belong to another model: one with an isolation class, and in which no one infects a
# mosquito.

# %%
states = (*ngm.states, paper.model.state("R_M"))
f, v = split(paper.model, states, ngm.new_infections, ngm.dfe.formulas)
chapter.report(check_matrices, "ngm-matrices", {"F": by_name(states, f), "V": by_name(states, v)})
chapter.report(uncheckable, "r1")
show_abbreviations(paper, "V_22", "V_33")


def check_r4(paper: Paper) -> Finding:
    finding = check_r0(paper, "r4", branch="co-infection")
    alike = paper.values | {"delta_EHM": paper.values["delta_AHM"]}
    printed = as_function(paper.model, paper.claims["r4"].formulas["R"])
    if finding.holds or not np.isclose(printed(alike), ngm.branch("co-infection").value(alike)):
        return finding
    return replace(finding, computed="It has `delta_AHM` where (21) has `delta_EHM`; with the two equal, it is right.")


chapter.report(check_r4)

# %% [markdown]
# The paper takes the larger of $R_1$ and $R_4$. To be fair to it, we let $R_1$ be the true HIV branch, and then
# raise malaria transmission alone.


# %%
def check_maximum(paper: Paper) -> Finding:
    finding, model = check_r0(paper), next_generation(paper.model)
    quiet = paper.values | {
        "beta_H": 0.1 * paper.values["mu"],
        "beta_HM": 0.1 * paper.values["mu"],
        "beta_M": 0.5,
        "beta_V": 0.5,
        "b": 1.0,
    }
    theirs, ours = as_function(paper.model, paper.printed.r0)(quiet), model.value(quiet)
    if finding.holds or not theirs < 1 < ours:
        return finding
    changed = {name: value for name, value in quiet.items() if value != paper.values[name]}
    computed = (
        f"It has no malaria branch: it can be {number(theirs, 2)} while malaria spreads with `R_0` = {number(ours, 3)}."
    )
    evidence = (
        f"That happens at {settings(changed)}.",
        f"At the listed values the {model.dominant(paper.values).name} branch is the largest.",
    )
    return replace(
        finding,
        computed=computed,
        evidence=evidence,
        witness=changed | {"printed": theirs, "derived": ours},
        changes_conclusion=True,
    )


chapter.report(check_maximum)

# %% [markdown]
# ## Stability
#
# The abstract reports local and global stability, but our copy holds no proof of either. We derive the local
# result.

# %%
derive_stability(paper)


def check_stability(paper: Paper) -> Finding:
    local = all(proof_steps(paper.model).values())
    printed = counterexample(paper, paper.printed.r0) is None
    steps = [
        (
            "Local stability, for the full `R_0`",
            local,
            "We verify the hypotheses of the next generation theorem symbolically.",
        ),
        (
            "Local stability, for the printed maximum",
            printed,
            "No counterexample." if printed else "Malaria can spread while it is below 1.",
        ),
        ("A proof of global stability", False, "Our copy gives no argument, and we supply none."),
    ]
    survives = (
        "Our copy holds no proof. The local statement is true once `R_0` includes malaria; the global one is open."
    )
    return judge_proof(paper, "stability", steps, counterexample(paper, ngm.r0), survives)


chapter.report(check_stability)

# %% [markdown]
# ## Sensitivity
#
# Table 2 lists the parameters of $R_4$, so we compare it with the co-infection branch. Every printed index is
# positive, though a faster death or cure must shorten an infection.

# %%
show_indices(paper, {"co-infection": paper.printed.sensitivity})
chapter.test(check_sensitivity, branches=("co-infection",))

# %% [markdown]
# Here is a possible explanation. Take the numerator of $R_4$ alone, and in its last term let the product
# $\eta_{HM}(\kappa_{HM} + \mu + \delta_{AHM} + \tau_4)$ be the constant 0.01, the value of $\eta_{HM}$. A
# multiplication sign left out before a bracket could do that.


# %%
def numerator(p: dict[str, float]) -> float:
    active, exposed = p["phi_3"] + p["delta_AHM"] + p["mu"], p["kappa_HM"] + p["mu"] + p["delta_AHM"] + p["tau_4"]
    return p["beta_HM"] * (
        active * p["epsilon_3"] + exposed * p["eta_HM"] + p["epsilon_3"] * (p["eta_HM"] * p["kappa_HM"] - 0.01)
    )


printed = paper.printed.sensitivity
guess = numerical_indices(numerator, paper.values, list(printed))
say(
    f"That expression gives {len(printed) - len(disagreements(printed, guess))} of the {len(printed)} printed "
    "indices, to nine digits."
)
rows = [(maths(name), float(printed[name]), guess[name]) for name in printed]
show_table(
    "sensitivity-explained", ["Parameter", "Printed", "Index of that numerator"], rows, fold="The digits", exact=True
)


def check_contact_rate(paper: Paper) -> Finding:
    (name,) = paper.claims["contact-rate"].numbers
    indices = sensitivity_indices(ngm.branch("co-infection"), paper.values)
    largest, whole = max(indices, key=lambda p: abs(indices[p])), sensitivity_indices(ngm, paper.values)[name]
    computed = (
        f"In the co-infection branch the largest index is that of {maths(largest)}: {number(indices[largest], 3)}."
    )
    caveat = (
        f"The index of `R_0` itself is {number(whole, 3)}, because the {ngm.dominant(paper.values).name} branch is "
        "the largest."
    )
    return judge(
        paper,
        "contact-rate",
        largest == name,
        computed,
        evidence=[caveat],
        witness={largest: indices[largest]},
        matters=True,
    )


chapter.test(check_contact_rate)

# %% [markdown]
# ## The figures
#
# Figure 1 is the chart of Table 2, drawn above. Figures 2 and 3 describe opposite outcomes, and the paper gives
# one set of values for both. We say that infection has died out if under 1% of the first cases remain, and that
# runs have converged if they end within 1% of the population of each other, after ten times the horizon.

# %%
KINDS = ["HIV", "malaria", "both"]
INFECTED = [x.name for x in paper.model.infected]


@cache
def from_starts(paper: Paper) -> dict[str, Trajectory]:
    scales = {"as printed": 1.0, "a tenth of the cases": 0.1, "five times the cases": 5.0}
    return {name: simulate(paper, {x: scale * paper.initial[x] for x in INFECTED}) for name, scale in scales.items()}


def remaining(run: Trajectory) -> str:
    hiv, malaria, both = (number(max(round(run[kind][-1], 1), 0.0)) for kind in KINDS)
    return f"After {span(run.paper)}, {hiv} people have HIV, {malaria} malaria and {both} both."


def check_dies_out(paper: Paper) -> Finding:
    run = from_starts(paper)["as printed"]
    cases = sum(run[kind] for kind in KINDS)
    witness = {"R_0": next_generation(paper.model).value(paper.values), "infected at the end": cases[-1]}
    computed = f"At the listed values `R_0` = {number(witness['R_0'], 3)}. {remaining(run)}"
    return judge(paper, "fig-2", bool(cases[-1] < 0.01 * cases[0]), computed, witness=witness)


def check_converges(paper: Paper) -> Finding:
    found = list(from_starts(paper.with_values({"horizon": 10 * paper.horizon})).values())
    spread = np.ptp([run.states[-1] for run in found], axis=0).max() / found[0]["N_H"][-1]
    endemic = sum(found[0][kind][-1] for kind in KINDS) > 1
    computed = f"Three starts end within {100 * spread:.2g}% of the population of each other. {remaining(found[0])}"
    note = "Three starts illustrate global stability; they do not prove it."
    return judge(paper, "fig-3", bool(spread < 0.01 and endemic), computed, evidence=[note], witness={"spread": spread})


base = from_starts(paper)["as printed"]
lowered = {
    p: parameter_for(ngm.branch(b), paper.values, p, 0.5) for b, p in (("HIV", "beta_H"), ("co-infection", "beta_HM"))
}
panels = [
    course_panel(base, "People", ["S_H", *KINDS]),
    course_panel(simulate(paper, lowered), "People", ["S_H", *KINDS]),
    comparison_panel(paper, "HIV", from_starts(paper)),
    comparison_panel(paper, "both", from_starts(paper)),
]
caption = (
    "Figure 2 at the listed values (a), and with both contact rates lowered until their branches are 0.5 (b), which "
    "gives what the text describes. Figure 3 from three starts (c, d)."
)
lines("fig-2-3", caption, panels)
chapter.test(check_dies_out)
chapter.test(check_converges)

# %%
groups = {
    "People": ["S_H", "T_M", "R_M"], "People with HIV only": ["L_H", "I_U", "I_D", "T_H"],
    "People with malaria": ["E_M", "I_M", "E_HM", "A_HM"], "Mosquitoes": ["S_V", "E_V", "I_V"],
}  # fmt: skip
lines(
    "fig-4",
    "Figure 4, redrawn: every compartment at the listed values.",
    [course_panel(base, y, names) for y, names in groups.items()],
)
chapter.report(uncheckable, "fig-4")

# %% [markdown]
# Figure 5 raises the co-infection contact rate, to levels that we chose. Figure 6 sets it to zero.


# %%
def check_more_contact(paper: Paper) -> Finding:
    finding, run = check_effect(paper, "fig-5"), runs(paper, effect_of(paper, "fig-5"))[-1]
    falls, rises = run["S_H"][20] < run["S_H"][0], run["S_V"][-1] > run["S_V"][0]
    note = (
        f"At the highest rate susceptible people {'fall' if falls else 'rise'} at first, and susceptible mosquitoes "
        f"{'rise' if rises else 'fall'}."
    )
    witness = {"S_H early": run["S_H"][20], "S_V at the end": run["S_V"][-1], **(finding.witness or {})}
    return judge(
        paper, "fig-5", bool(finding.holds and falls and rises), finding.computed, evidence=[note], witness=witness
    )


def check_no_contact(paper: Paper) -> Finding:
    run, malaria = simulate(paper, {"beta_HM": 0.0}), next_generation(paper.model).branch("malaria").value(paper.values)
    falls, endemic = run["both"][-1] < run["both"][0], malaria > 1 or run["malaria"][-1] > max(1, run["HIV"][-1])
    computed = (
        f"Co-infection {'falls' if falls else 'does not fall'}, and malaria {'persists' if endemic else 'dies out'}: "
        f"its branch is {number(malaria, 3)}. {remaining(run)}"
    )
    witness = {"malaria branch": malaria, "malaria at the end": run["malaria"][-1], "HIV at the end": run["HIV"][-1]}
    peak = f"Susceptible people {'peak' if 0 < run['S_H'].argmax() < len(run.times) - 1 else 'have no peak'}."
    return judge(paper, "fig-6", bool(falls and endemic), computed, evidence=[peak], witness=witness, matters=True)


panels = [effect_panel(paper, "fig-5"), course_panel(simulate(paper, {"beta_HM": 0.0}), "People", ["S_H", *KINDS])]
lines("fig-5-6", "Figure 5 (a), for three contact rates, and Figure 6 (b), with the contact rate at zero.", panels)
chapter.test(check_more_contact)
chapter.test(check_no_contact)

# %% [markdown]
# ## Our assumptions

# %%
show_assumptions(chapter)

# %% [markdown]
# ## Do the conclusions survive a repair?
#
# This part is ours. We balance the treatment of $E_M$ and test the paper's conclusions again.
# [What holds instead](hiv_malaria_14_ours.ipynb) analyses the repaired model.

# %%
show_survivors(chapter, "contact-rate", "fig-5", "fig-6")
chapter.summarise("positivity", "contact-rate", "fig-3", "r0", "sensitivity", "stability", "fig-6")
