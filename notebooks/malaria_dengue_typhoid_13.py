# %% [markdown]
# # Triple-infection paper: malaria, dengue and typhoid
#
# The paper takes an earlier model of three infections, in thirteen compartments. It sets out to prove the endemic
# state globally stable by a Lyapunov function, and infers that the diseases can be eradicated or kept low. From
# sensitivity indices it advises mosquito control first, and cleaner food and water against typhoid.
#
# **Can I build on it?** On its reproduction number and the direction of its advice, yes. Not on the stability
# theorem or its proof. Before you simulate, stop discharge from removing people and let the recovered die, as
# [What holds instead](malaria_dengue_typhoid_13_ours.ipynb) does.

# %%
import numpy as np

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
# ## The reproduction number
#
# Each disease has its own branch. The paper counts the shedding of bacteria as a transition, not as a new
# infection, and so do we.

# %%
ngm = ea.next_generation(paper.model)
malaria, dengue, typhoid = (ngm.branch(disease) for disease in DISEASES)

chapter.show(F_t=typhoid.F, V_t=typhoid.V, R_t=typhoid.r0, R_m=malaria.r0, R_d=dengue.r0)
ea.show_r0(paper)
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

# %% [markdown]
# A failed proof leaves the statement open. But a globally stable state attracts every start with all three
# diseases, so one start that ends elsewhere refutes it. We change the paper's values so that all three
# branches exceed 1.

# %%
RIVAL = {"theta_m": 0.6, "b_d": 0.3, "theta_d": 2, "v": 0.004, "Lambda": 40, "Lambda_v": 6000, "delta": 0.006}


def rival_runs(paper: ea.Paper) -> tuple:
    """From near each stable state, with every compartment occupied."""
    paper = paper.with_values(RIVAL | {"horizon": 365 * 300})
    faces = {"near all three": DISEASES, "little malaria": ["dengue", "typhoid"]}
    states = {name: ea.endemic_states(paper.model, paper.values, present) for name, present in faces.items()}
    stable = {name: e for name, found in states.items() for e in found if e.growth < 0}
    runs = {
        name: ea.simulate(paper, {x: 0.9 * size + 1e-3 for x, size in e.state.items()}) for name, e in stable.items()
    }
    return states["near all three"], runs


if runs := rival_runs(paper)[1]:
    panels = [ea.comparison_panel(paper, d, runs, log=True, title=f"Ours: {d}") for d in ("malaria", "typhoid")]
    ea.lines("two-states", "Runs at one set of values, from near each stable state, with all three diseases.", panels)


# %%
@chapter.measures("stability")
def theorem(paper: ea.Paper, claim: ea.Claim) -> dict:
    ngm, (interior, runs) = ea.next_generation(paper.model), rival_runs(paper)
    branches = [ngm.branch(disease).value(paper.values | RIVAL) for disease in DISEASES]
    run = runs.get("little malaria")
    refuted = run and interior and min(branches) > 1 and run["malaria"][-1] < 1e-6 * run["malaria"][0]
    return {
        "lyapunov": chapter.holds(paper, "lyapunov"),
        "exists": ea.endemic_states(paper.model, paper.values, DISEASES),
        "against": RIVAL | {"R_0": max(branches)} if refuted else None,
        "values": RIVAL,
        "branches": branches,
        "states": len(interior),
        "r0": ngm.value(paper.values),
    }


chapter.argue("stability")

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
    return {"margin": ea.lead(paper.choice("low_level"), shares[worst]), "share": shares[worst], "disease": worst}


chapter.check("eradication", "kept-low")

# %% [markdown]
# ## Sensitivity
#
# Table 4 and Figure 1 give the indices of each branch, and the advice rests on them. For malaria and dengue the
# paper differentiates the square of the branch, which doubles each index and is a valid convention.

# %%
printed = {disease: paper.claims[f"sensitivity-{disease}"].numbers for disease in DISEASES}
ea.show_indices(paper, printed, "fig-1", title="Figure 1, redrawn.")
chapter.check(*(f"sensitivity-{disease}" for disease in DISEASES), "fig-1")


# %%
@chapter.measures("vector-control", "exposure", "discharge")
def advice(paper: ea.Paper, claim: ea.Claim) -> dict:
    """The fall of each branch for a move of 1% as advised, and for the best move of any other parameter."""
    ngm, sign = ea.next_generation(paper.model), {"+": -1, "-": 1}
    moves = {p: sign[move] for p, move in claim.numbers.items() if move in sign}
    tables = [ea.sensitivity_indices(ngm.branch(disease), paper.values) for disease in claim.branches]
    gain = min(move * table[p] for p, move in moves.items() for table in tables)
    rival = max(abs(index) for table in tables for p, index in table.items() if p not in moves)
    first = claim is paper.claims["vector-control"]  # a tie, to nine digits, counts as coming first
    return {"margin": gain - rival + 1e-9 if first else gain, "gain": gain, "rival": rival}


chapter.check("vector-control", "exposure", "discharge")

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
ea.lines("simulation", "The model at the listed values, starting with cases of each disease.", panels)
ends = dict(zip(DISEASES, np.round([run[disease][-1] for disease in DISEASES]), strict=True))
ea.say("At the end, {malaria} people have malaria, {dengue} dengue and {typhoid} typhoid.", **ends)

# %% [markdown]
# ## Our assumptions
#
# The last entry tests the advice again, in a model where discharge removes no one and the recovered die.

# %%
ea.show_assumptions(chapter)
ea.show_survivors(chapter, "vector-control", "exposure", "discharge", "eradication")
chapter.summarise("r0", "lyapunov", "stability", "eradication", "vector-control")
