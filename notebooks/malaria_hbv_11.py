# %% [markdown]
# # Gana et al. (2025): malaria and hepatitis B
#
# The paper gives an earlier model of malaria and hepatitis B (HBV) an exposed stage for each disease, which makes
# eleven compartments. It derives $R_0$, proves the disease-free state locally stable below 1, and concludes that
# faster HBV recovery and less malaria transmission both control the co-infection.
#
# **Can I build on it?** Yes. The model, its threshold and the signs of its indices hold. The stability proof has a
# gap, which we close below. Do not take over the claim that malaria control lowers the number with HBV alone.
# [What holds instead](malaria_hbv_11_ours.ipynb) goes beyond the disease-free state.

# %%
import sympy as sp

import epiaudit as ea

chapter = ea.open_chapter("malaria_hbv_11", globals())
paper = chapter.paper

# %% [markdown]
# ## The model
#
# In equations (3)-(13), each disease makes a person likelier to catch the other. HBV spreads by mass action: its
# force of infection $\alpha_2$ is not divided by the population.

# %%
ea.show_model(paper)
chapter.check("positivity", "balance", "invariant-region", "equations", "dfe")

# %% [markdown]
# ## The reproduction number
#
# Each disease has a block of $F$ and $V$, and $R_0$ is the larger of their two numbers.

# %%
ngm = ea.next_generation(paper.model)
hbv, malaria = ngm.branch("HBV"), ngm.branch("malaria")

chapter.show(F_H=hbv.F, V_H=hbv.V, R_H=hbv.r0, R_M=malaria.r0)
ea.show_r0(paper)

# %% [markdown]
# The paper has a cube root where we have a square root, and a square root where we have none. **This is no
# error.** It counts the step from exposed to infectious as a new generation. The number changes, but it passes 1
# at the same place.

# %%
chapter.check("ngm-hypotheses", "ngm-matrices", "r0")

# %% [markdown]
# ## Stability
#
# Theorem 2 needs every eigenvalue of the Jacobian $J$, so every factor of $\det(J - \lambda I)$.

# %%
ea.derive_stability(paper)
z = paper.meanings["lambda"]


@chapter.measures("characteristic-polynomial", general=True)
def polynomial(paper: ea.Paper, claim: ea.Claim) -> dict:
    M, printed = ea.jacobian_block(paper) - z * sp.eye(len(paper.initial)), claim.formulas["p"]
    ours = sp.prod(M.extract(block, block).det("berkowitz") for block in M.strongly_connected_components())
    witness = ea.find_witness(paper, printed, ours) and ea.find_witness(paper, printed, -ours)
    degree = sum(sp.degree(base, z) * power for base, power in printed.as_powers_dict().items())
    return {"margin": not witness, "witness": witness, "degree": int(degree), "size": M.rows}


# %%
@chapter.measures("stability")
def theorem(paper: ea.Paper, claim: ea.Claim) -> dict:
    block, a_1, a_0 = ea.jacobian_block(paper, ["E_H", "I_H"]), claim.formulas["a_1"], claim.formulas["a_0"]
    return {
        "jacobian": chapter.holds(paper, "jacobian"),
        "polynomial": chapter.holds(paper, "characteristic-polynomial"),
        "quadratic": ea.same(paper, a_1, block.trace()) and ea.same(paper, a_0, -block.det()),
        "against": ea.counterexample(paper, paper.printed.r0),
    }


chapter.check("jacobian", "characteristic-polynomial", "stability")

# %% [markdown]
# **Completing the proof.** The missing factor is a cubic $z^3 + a_1 z^2 + a_2 z + a_3$. Its roots are stable if
# its coefficients are positive and $a_1 a_2 > a_3$. Write $k_1$, $k_2$ and $k_3$ for the rates of leaving $E_M$,
# $I_M$ and $I_V$.

# %%
J, k = ea.jacobian_block(paper, ["E_M", "I_M", "I_V"]), sp.symbols("k_1:4", positive=True)
_, a_1, a_2, a_3 = (J - sp.diag(*J.diagonal()) - sp.diag(*k)).charpoly().all_coeffs()
rates, R_M = dict(zip(k, -J.diagonal(), strict=True)), sp.Symbol("R_M")
threshold = sp.prod(k) * (1 - R_M**2)
ea.show(a_1=a_1, a_2=a_2, a_3=threshold)

if (
    ea.same(paper, a_3.subs(rates), threshold.subs(rates).subs(R_M, malaria.r0))
    and sp.expand(a_1 * a_2 - a_3).is_positive
):
    ea.say("`a_1*a_2 - a_3` has positive terms only. So the cubic is stable exactly when `R_M < 1`, as Theorem 2 says.")
else:
    ea.say("These identities do not hold for the model as it now stands.")

# %% [markdown]
# ## Sensitivity
#
# Table 1 gives signs only. We add the values, and the two parameters that it leaves out, $\Lambda_h$ and $\mu_h$.
# Under the paper's convention the malaria indices are two thirds of ours and the HBV indices half.

# %%
ea.show_indices(paper)


@chapter.measures("key-parameters")
def key_parameters(paper: ea.Paper, claim: ea.Claim) -> dict:
    ngm = ea.next_generation(paper.model)
    tables = [ea.sensitivity_indices(branch, paper.values) for branch in ngm.branches]
    share = min(max(abs(t[p]) / (max(map(abs, t.values())) or 1) for t in tables) for p in claim.numbers)
    on_r0 = ea.sensitivity_indices(ngm, paper.values)["beta_2"]
    return {"margin": share - paper.choice("key_share"), "share": share, "on_r0": on_r0}


# %%
@chapter.measures("recommendation")
def recommendation(paper: ea.Paper, claim: ea.Claim) -> dict:
    indices = ea.sensitivity_indices(ea.next_generation(paper.model).branch("malaria"), paper.values)
    gain = min(indices[p] if move == "-" else -indices[p] for p, move in claim.numbers.items())
    return {"margin": gain, "gain": gain}


chapter.check("sensitivity", "key-parameters", "recommendation")

# %% [markdown]
# ## The advice on malaria control
#
# In this model malaria *removes* people from the HBV-only class, by making them co-infected. So at the paper's
# values, less malaria leaves more people there: the opposite of what the abstract says.

# %%
chapter.argue("malaria-control")

little, much = (ea.simulate(paper, {"alpha_mh": level}).mean("HBV") for level in (0.0008, 0.8))
ea.say("Counting everyone with HBV, exposed or co-infected too, the average goes from {a} to {b}.", a=little, b=much)

# %% [markdown]
# ## The figures
#
# Our copy has no images and no horizon, so we redraw the twelve panels and test what the text says of each.

# %%
captions = {
    "4.1": "Three rates of recovery from HBV.",
    "4.2": "Four probabilities that a bite infects a person.",
    "4.3": "Four probabilities that a bite infects a mosquito.",
}
for number, caption in captions.items():
    ea.show_effects(paper, f"fig-{number}", caption, *(f"fig-{number}{panel}" for panel in "abcd"))

# %% [markdown]
# For Figures 4.2 and 4.3 the text calls a change from 0.8 to 0.0008, or from 0.25 to 0.00025, an increase. We follow
# the word, as the abstract does. Following the numbers would reverse each claim of a rise.

# %%
chapter.check(*(f"fig-{number}{panel}" for number in captions for panel in "abcd"))

# %% [markdown]
# ## Our assumptions
#
# The model needs no repair, so its conclusions stand or fall as above.

# %%
ea.show_assumptions(chapter)
chapter.summarise("r0", "sensitivity", "stability", "malaria-control")
