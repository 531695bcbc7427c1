# %% [markdown]
# # Triple-infection paper: malaria, dengue and typhoid
#
# The paper takes an earlier model of three infections, in thirteen compartments. It sets out to prove the endemic
# state globally stable by a Lyapunov function, and infers that the diseases can be eradicated or kept low. From
# sensitivity indices it advises mosquito control first, and cleaner food and water against typhoid.
#
# **Can I build on it?** On the direction of its advice, yes. Not on the stability theorem or its proof. Its
# reproduction number (23) is right for its equations, but in those the discharge of bacteria removes people, and the
# recovered never die. Repair both before you simulate, as [What holds instead](malaria_dengue_typhoid_13_ours.ipynb)
# does, and then drop $\sigma_1$ from the denominator of the typhoid branch in (23).

# %%
import numpy as np
import sympy as sp

import epiaudit as ea

chapter = ea.open_chapter("malaria_dengue_typhoid_13", globals())
paper = chapter.paper
DISEASES = list(paper.model.diseases)

# %% [markdown]
# ## The model
#
# We rebuilt equations (1)-(14) from the most damaged of our five copies. One mosquito population carries both
# malaria and dengue; typhoid spreads through bacteria $W$ in the environment.

# %%
ea.show_model(paper)
chapter.check("positivity", "balance", "dfe")

# %% [markdown]
# The paper states no total, so this remark is ours. Add up the nine human equations. Natural death misses $R$: the
# recovered never die. And each $\sigma$, which Table 2 calls a discharge of bacteria, removes a person.

# %%
people = paper.model.populations["N_h"]
change = sp.expand(sum(paper.model.equations[x] for x in people))
rates = [paper.meanings[name] for name in paper.values if name.startswith(("mu_h", "eta"))]
ea.show_equations(
    "The rate of change of the population",
    {sp.Symbol("N_h"): sp.collect(change, rates, sp.factor)},
)

# %% [markdown]
# ## The reproduction number
#
# Each disease has its own branch. The paper counts the shedding of bacteria as a transition, not as a new
# infection, and so do we. For typhoid, in $I_{ht}$ and $W$, $F_t$ holds the new infections and $V_t$ the other flows.
# $K_t = F_t V_t^{-1}$ is triangular, so its largest eigenvalue $R_t$ is its first entry.

# %%
ngm = ea.next_generation(paper.model)
malaria, dengue, typhoid = (ngm.branch(disease) for disease in DISEASES)

K_t = (typhoid.F * typhoid.V.inv()).applyfunc(sp.factor)
chapter.show(
    F_t=typhoid.F, V_t=typhoid.V, K_t=K_t, R_t=typhoid.r0, R_m=malaria.r0, R_d=dengue.r0
)
ea.show_r0(paper)

repaired = chapter.variant("repaired")
ea.say(
    "Our repair takes the typhoid branch from {printed} to {repaired}, since shedding no longer ends an infection.",
    printed=typhoid.value(paper.values),
    repaired=ea.next_generation(repaired.model).branch("typhoid").value(repaired.values),
)
ea.derive_stability(paper)
chapter.check("ngm-hypotheses", "ngm-matrices", "r0")

# %% [markdown]
# ## Stability
#
# Theorem 1 is about an equilibrium $x^*$ with all three diseases. Its proof takes
#
# $$V = \sum_i \left(x_i - x_i^* - x_i^* \log\frac{x_i}{x_i^*}\right),$$
#
# $$\frac{dV}{dt} = \sum_i \left(1 - \frac{x_i^*}{x_i}\right) \frac{dx_i}{dt} = P_1 - P_2,$$
#
# and concludes stability *if* $P_1 < P_2$. That is the thing to be proved, so we look for a state where it fails.

# %%
chapter.argue("lyapunov")
chapter.check("stability-derivative", "stability-split")

# %% [markdown]
# A failed proof leaves the statement open. But a globally stable state attracts every start with all three
# diseases, so one start that ends elsewhere refutes it. We change the paper's values so that all three
# branches exceed 1. Our copy does not define $N_h$, so we have a second set of values for the case that it is constant.

# %%
RIVALS = [
    {
        "theta_m": 0.6,
        "b_d": 0.3,
        "theta_d": 2,
        "v": 0.004,
        "Lambda": 40,
        "Lambda_v": 6000,
        "delta": 0.006,
    },
    {
        "b_d": 0.5,
        "theta_d": 3,
        "v": 0.01,
        "sigma_4": 0.04,
        "Lambda": 40,
        "Lambda_v": 3e6,
        "delta": 0.02,
    },
]


def stable_states(paper: ea.Paper, *faces: list[str]) -> list:
    """The stable equilibria with exactly the diseases of one of these lists."""
    return [
        found
        for face in faces
        for found in ea.endemic_states(paper.model, paper.values, face)
        if found.stable
    ]


def from_near(paper: ea.Paper, state: dict) -> ea.Trajectory:
    """A long run from near a state, with every compartment occupied."""
    start = {x: 0.9 * size + 1e-3 for x, size in state.items()}
    return ea.simulate(paper, start | {"horizon": 365 * 300})


def share_of_people(paper: ea.Paper, state: dict) -> float:
    return (
        ea.evaluate(paper.meanings["N_h"], state)
        * paper.values["mu_h"]
        / paper.values["Lambda"]
    )


rival = paper.with_values(RIVALS[0])
starts = {
    "near all three": stable_states(rival, DISEASES),
    "little malaria": stable_states(rival, DISEASES[1:]),
}
runs = {name: from_near(rival, found[0].state) for name, found in starts.items() if found}
if runs:
    panels = [
        ea.comparison_panel(paper, d, runs, log=True, title=f"Ours: {d}")
        for d in ("malaria", "typhoid")
    ]
    ea.lines(
        "two-states",
        "Runs at one set of values, from near each stable state, with all three diseases.",
        panels,
    )


# %%
def refutation(paper: ea.Paper, values: dict) -> dict:
    """What we measure, if at these values a start with all three diseases loses malaria; else nothing."""
    paper = paper.with_values(values)
    branches = [
        ea.next_generation(paper.model).branch(disease).value(paper.values)
        for disease in DISEASES
    ]
    interior = ea.endemic_states(paper.model, paper.values, DISEASES)
    without_malaria = stable_states(paper, ["dengue", "typhoid"], ["typhoid"])
    if min(branches) <= 1 or not interior or not without_malaria:
        return {}
    malaria = from_near(paper, without_malaria[0].state)["malaria"]
    if malaria[-1] > 1e-6 * malaria[0]:
        return {}
    # If one equilibrium attracted every start with all three diseases, none without malaria could be stable.
    premises = ["R0() > 1", "endemic(malaria + I_vm) = 0"]
    fact = ea.fact(
        "growth() >= 0", premises=premises, values=values, endemic=without_malaria[0].state
    )
    return {
        "against": values | {"R_0": max(branches)},
        "facts": [fact],
        "values": values,
        "branches": branches,
        "states": len(interior),
        "people": max(
            share_of_people(paper, found.state) for found in interior + without_malaria
        ),
    }


@chapter.measures("stability")
def theorem(paper: ea.Paper, claim: ea.Claim) -> dict:
    return {
        "lyapunov": chapter.holds(paper, "lyapunov"),
        "exists": ea.endemic_states(paper.model, paper.values, DISEASES),
        "r0": ea.next_generation(paper.model).value(paper.values),
        **(refutation(paper, RIVALS[0]) or refutation(paper, RIVALS[1])),
    }


chapter.argue("stability")

# %% [markdown]
# To see that the theorem does not fail only through a collapse, we make death from disease and discharge slow. If
# there are two equilibria with all three diseases, neither can attract every start.

# %%
GENTLE = {
    "sigma_1": 1e-5, "sigma_2": 5e-6, "sigma_3": 8e-4, "sigma_4": 4e-6, "eta_hm": 1e-6, "eta_hd": 2e-6, "eta_ht": 1e-6,
    "rho_hm": 0.003, "rho_hd": 0.005, "rho_ht": 0.1, "delta": 0.007, "b_d": 0.5, "theta_m": 2.4, "theta_d": 1,
    "v": 0.19, "Lambda": 40, "Lambda_v": 2000,
}  # fmt: skip
gentle = paper.with_values(GENTLE)
interior = ea.endemic_states(gentle.model, gentle.values, DISEASES)
shares = [share_of_people(gentle, found.state) for found in interior]
if len(shares) > 1:
    text = "We find {count}, and the smallest has {share}% of the disease-free population."
    ea.say(text, count=len(shares), share=100 * min(shares))
else:
    ea.say("At the values of this run we do not find two.")
rows = [(f"`{name}`", float(value)) for name, value in GENTLE.items()]
ea.show_table(
    "no-collapse", ["Parameter", "Value"], rows, fold="The values that we changed", exact=True
)

# %% [markdown]
# The abstract reads stability as good news: the diseases can be eradicated *or* kept low. We test the inference and
# the outcome apart.


# %%
@chapter.measures("eradication")
def inference(paper: ea.Paper, claim: ea.Claim) -> dict:
    growth = ea.growth_rate(paper.model, paper.values)
    return {"fades": growth < 0, "growth": growth}


@chapter.measures("kept-low")
def level(paper: ea.Paper, claim: ea.Claim) -> dict:
    run = ea.simulate(paper, {"horizon": 2e6})
    shares = {disease: run[disease][-1] / run["N_h"][-1] for disease in DISEASES}
    worst = max(shares, key=shares.get)
    return {
        "margin": ea.lead(paper.choice("low_level"), shares[worst]),
        "share": shares[worst],
        "disease": worst,
    }


chapter.check("eradication", "kept-low")

# %% [markdown]
# ## Sensitivity
#
# Table 4 and Figure 1 give the indices of each branch, and the advice rests on them. For malaria and dengue the
# paper differentiates the square of the branch, which doubles each index and is a valid convention.

# %%
printed = {disease: paper.claims[f"sensitivity-{disease}"].numbers for disease in DISEASES}
ea.show_indices(
    paper, printed, "fig-1", title="Figure 1, redrawn.", squared=["malaria", "dengue"]
)
chapter.check(*(f"sensitivity-{disease}" for disease in DISEASES), "fig-1")


# %%
@chapter.measures("vector-control", "exposure")
def advice(paper: ea.Paper, claim: ea.Claim) -> dict:
    """The fall of each branch for a move of 1% as advised, and for the best move of any other parameter."""
    ngm, sign = ea.next_generation(paper.model), {"+": -1, "-": 1}
    moves = {p: sign[move] for p, move in claim.numbers.items() if move in sign}
    tables = [
        ea.sensitivity_indices(ngm.branch(disease), paper.values) for disease in claim.branches
    ]
    gain = min(move * table[p] for p, move in moves.items() for table in tables)
    rival = max(abs(index) for table in tables for p, index in table.items() if p not in moves)
    first = (
        claim is paper.claims["vector-control"]
    )  # a tie, to nine digits, counts as coming first
    return {"margin": gain - rival + 1e-9 if first else gain, "gain": gain, "rival": rival}


@chapter.measures("discharge")
def discharge(paper: ea.Paper, claim: ea.Claim) -> dict:
    branch = ea.next_generation(paper.model).branch("typhoid")
    found = advice(paper, claim)
    if found["gain"] <= 0:
        return found
    halved = branch.value(paper.values | {"sigma_1": paper.values["sigma_1"] / 2})
    printed = float(paper.claims["sensitivity-typhoid"].numbers["sigma_1"])
    return found | {
        "halved": 1 - halved / branch.value(paper.values),
        "overstated": printed / found["gain"],
    }


chapter.check("vector-control", "exposure")
chapter.argue("discharge")

# %% [markdown]
# ## A simulation
#
# The paper has none. This one is ours, from initial values that we chose.

# %%
run = ea.simulate(paper)
panels = [
    ea.course_panel(run, "People", ["S_h", "R", *DISEASES], log=True, title="Ours: people"),
    ea.course_panel(run, "Mosquitoes", ["S_v", "I_vm", "I_vd"], title="Ours: mosquitoes"),
]
ea.lines(
    "simulation", "The model at the listed values, starting with cases of each disease.", panels
)
ends = dict(zip(DISEASES, np.round([run[disease][-1] for disease in DISEASES]), strict=True))
ea.say(
    "At the end, {malaria} people have malaria, {dengue} dengue and {typhoid} typhoid.", **ends
)

# %% [markdown]
# ## Our assumptions
#
# The last entry tests the advice again, in a model where discharge removes no one and the recovered die.

# %%
ea.show_assumptions(chapter)
ea.show_survivors(chapter, "vector-control", "exposure", "discharge", "eradication")
chapter.summarise("r0", "lyapunov", "stability", "eradication", "vector-control")
