# %% [markdown]
# # Gana et al. (2025): malaria and hepatitis B
#
# The paper gives an earlier model of malaria and hepatitis B (HBV) an exposed stage for each disease, which makes
# eleven compartments. It derives $R_0$, proves the disease-free state locally stable below 1, and concludes that
# faster HBV recovery and less malaria transmission both control the co-infection.
#
# **Can I build on it?** On its equations, its threshold and the signs of its indices, yes. Not on its values: they
# leave only a few people without disease, and most malaria cases end in death. At those values malaria can also
# persist below $R_0 = 1$, in a population that has collapsed. The stability proof has a gap, which we close below. Do
# not take over its choice of key parameters, or the claim that malaria control lowers the number with HBV alone.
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

implied = {
    name: ea.evaluate(scale.formula, paper.values) for name, scale in paper.scales.items()
}
ea.say(
    "At the listed values the population without disease is {people} people, and {fatal}% of malaria cases end in "
    "death. The simulations start with {start} people.",
    people=implied["Population without disease"],
    fatal=implied["Malaria cases that end in death"],
    start=ea.evaluate(paper.meanings["N_H"], paper.initial),
)

# %% [markdown]
# ## The reproduction number
#
# Each disease has a block of $F$ and $V$, and $R_0$ is the larger of their two numbers. For HBV, in $E_H$ and $I_H$,
# $F_H$ holds the new infections and $V_H$ the other flows. $K_H = F_H V_H^{-1}$ is triangular, so its largest
# eigenvalue $R_{0H}$ is its first entry. Malaria's number $R_{0M}$ comes from its own block.

# %%
ngm = ea.next_generation(paper.model)
hbv, malaria = ngm.branch("HBV"), ngm.branch("malaria")

chapter.show(
    F_H=hbv.F,
    V_H=hbv.V,
    K_H=(hbv.F * hbv.V.inv()).applyfunc(sp.factor),
    R_0H=hbv.r0,
    R_0M=malaria.r0,
)
ea.show_r0(paper)

# %% [markdown]
# The paper has a cube root where we have a square root, and a square root where we have none. **This is no
# error.** It counts the step from exposed to infectious as a new generation. The number changes, but it passes 1
# at the same place.

# %%
chapter.check("ngm-hypotheses", "ngm-matrices", "r0")

# %% [markdown]
# The exposed classes are what the paper adds. They delay a case, which slows an outbreak. They lower $R_0$ only
# through those who die while they wait.


# %%
@chapter.measures("exposed-classes")
def exposed_classes(paper: ea.Paper, claim: ea.Claim) -> dict:
    without = paper.values | {"t_1": 1e7, "t_2": 1e7}
    r0, r0_without = (
        ea.next_generation(paper.model).value(values) for values in (paper.values, without)
    )
    growth, growth_without = (
        ea.growth_rate(paper.model, values) for values in (paper.values, without)
    )
    on_r0 = abs(r0_without - r0) / (r0_without or 1)
    on_growth = abs(growth_without - growth) / max(abs(growth), abs(growth_without))
    margin = max(on_r0, on_growth) - paper.choice("significant_change")
    return {
        "margin": margin,
        "on_r0": on_r0,
        "growth": growth,
        "growth_without": growth_without,
    }


chapter.argue("exposed-classes")

# %% [markdown]
# ## Stability
#
# Theorem 2 needs every eigenvalue of the Jacobian $J$, so every factor of $\det(J - \lambda I)$.

# %%
ea.derive_stability(paper)
z = paper.meanings["lambda"]


@chapter.measures("characteristic-polynomial", general=True)
def polynomial(paper: ea.Paper, claim: ea.Claim) -> dict:
    M = ea.jacobian_block(paper) - z * sp.eye(len(paper.initial))
    ours = sp.prod(
        M.extract(block, block).det("berkowitz") for block in M.strongly_connected_components()
    )
    printed = claim.formulas["p"]
    degree = sum(sp.degree(base, z) * power for base, power in printed.as_powers_dict().items())
    text = {"p": ea.typed(paper, "claims", "characteristic-polynomial", "formulas", "p")}
    facts = []
    for sign in (1, -1):  # either sign has the same roots
        witness = ea.find_witness(paper, printed, sign * ours)
        if not witness:
            break
        facts.append(
            ea.fact(f"{sign}*characteristic(lambda) = p", printed=text, values=witness)
        )
    return {
        "margin": not witness,
        "witness": witness,
        "facts": facts,
        "degree": int(degree),
        "size": M.rows,
    }


# %%
@chapter.measures("stability")
def theorem(paper: ea.Paper, claim: ea.Claim) -> dict:
    block, a_1, a_0 = (
        ea.jacobian_block(paper, ["E_H", "I_H"]),
        claim.formulas["a_1"],
        claim.formulas["a_0"],
    )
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
rates = dict(zip(k, -J.diagonal(), strict=True))
R_0M = sp.Symbol("R_0M")
threshold = sp.prod(k) * (1 - R_0M**2)
ea.show(a_1=a_1, a_2=a_2, a_3=threshold)

is_threshold = ea.same(paper, a_3.subs(rates), threshold.subs(rates).subs(R_0M, malaria.r0))
if is_threshold and sp.expand(a_1 * a_2 - a_3).is_positive:
    ea.say(
        "`a_1*a_2 - a_3` has positive terms only. So the cubic is stable just when `R_0M < 1`, as Theorem 2 says."
    )
else:
    ea.say("These identities do not hold for the model as it now stands.")

# %% [markdown]
# The theorem is local, and the paper claims no more. It does not say that a large outbreak dies out. To see whether
# one does, we lower transmission until both branches are 0.5, and look for a stable state with malaria.

# %%
low = {
    rate: ea.parameter_for(ngm.branch(d), paper.values, rate, 0.5)
    for d, rate in paper.transmission.items()
}
lasting = [
    found
    for found in ea.endemic_states(paper.model, paper.values | low, ["malaria"])
    if found.stable
]
if lasting:
    share = (
        ea.evaluate(paper.meanings["N_H"], lasting[0].state)
        / implied["Population without disease"]
    )
    text = "With `b_m` = {b_m} and `alpha_H` = {alpha_H} there is one. It has {share}% of the disease-free population."
    ea.say(text, share=100 * share, **low)
else:
    ea.say("With `b_m` = {b_m} and `alpha_H` = {alpha_H} we find none.", **low)

# %% [markdown]
# ## Sensitivity
#
# Table 1 gives signs only. We add the values, and the two parameters that it leaves out, $\Lambda_h$ and $\mu_h$.
# Under the paper's convention the malaria indices are two thirds of ours and the HBV indices half.

# %%
ea.show_indices(paper)


def share_of_largest(indices: dict) -> dict:
    largest = max(map(abs, indices.values())) or 1
    return {p: abs(index) / largest for p, index in indices.items()}


@chapter.measures("key-parameters")
def key_parameters(paper: ea.Paper, claim: ea.Claim) -> dict:
    ngm = ea.next_generation(paper.model)
    tables = [ea.sensitivity_indices(branch, paper.values) for branch in ngm.branches]
    share = min(max(share_of_largest(table)[p] for table in tables) for p in claim.numbers)
    on_r0 = ea.sensitivity_indices(ngm, paper.values)
    leaders = [p for p, size in share_of_largest(on_r0).items() if size > 1 - 1e-9]
    return {
        "ranked": not any(
            isinstance(entry, str) for entry in paper.claims["sensitivity"].numbers.values()
        ),
        "largest": share > 1 - 1e-9,
        "matter": share > paper.choice("key_share"),
        "share": share,
        "leaders": [paper.meanings[p] for p in leaders],
        "on_r0": on_r0["beta_2"],
    }


# %%
@chapter.measures("recommendation")
def recommendation(paper: ea.Paper, claim: ea.Claim) -> dict:
    indices = ea.sensitivity_indices(
        ea.next_generation(paper.model).branch("malaria"), paper.values
    )
    gain = min(indices[p] if move == "-" else -indices[p] for p, move in claim.numbers.items())
    return {"margin": gain, "gain": gain}


chapter.check("sensitivity", "key-parameters", "recommendation")

# %% [markdown]
# ## The advice on malaria control
#
# The abstract says that less malaria transmission lowers the number with malaria alone, with HBV alone, and with both.
# Here are the first two; Figures 4.2(c) and 4.3(c) below have the third.

# %%
FIGURES = {"alpha_mh": "fig-4.2a", "alpha_hm": "fig-4.3a"}


@chapter.measures("malaria-only")
def malaria_only(paper: ea.Paper, claim: ea.Claim) -> dict:
    found, margins = {"start": paper.initial["I_M"]}, []
    for rate, move in claim.numbers.items():
        lowest, *_, highest = paper.claims[FIGURES[rate]].effect.levels
        before, after = (
            ea.at_horizon(paper, "I_M", {rate: level}) for level in (highest, lowest)
        )
        found |= {f"{rate}_before": before, f"{rate}_after": after}
        margins.append(ea.lead(before, after) if move == "-" else ea.lead(after, before))
    return {"margin": min(margins), **found}


chapter.argue("malaria-only")
chapter.argue("malaria-control")

# %% [markdown]
# In this model malaria *removes* people from the HBV-only class, by making them co-infected. So less malaria can
# leave more people there. To test that cause, we also switch that flow off.

# %%
cases = {
    "HBV only": ("I_H", {}),
    "HBV only, if they cannot catch malaria (`psi_2 = 0`)": ("I_H", {"psi_2": 0}),
    "Everyone with HBV, exposed or co-infected too": ("HBV", {}),
}
rows = []
for label, (watch, change) in cases.items():
    averages = [
        ea.simulate(paper, change | {"alpha_mh": level}).mean(watch) for level in (0.8, 0.0008)
    ]
    rows.append((label, *(float(f"{average:.3g}") for average in averages)))
ea.show_table(
    "malaria-control", ["Average number", "At `alpha_mh` = 0.8", "At `alpha_mh` = 0.0008"], rows
)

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
    ea.show_effects(
        paper, f"fig-{number}", caption, *(f"fig-{number}{panel}" for panel in "abcd")
    )

# %% [markdown]
# For Figures 4.2 and 4.3 the text calls a change from 0.8 to 0.0008, or from 0.25 to 0.00025, an increase. We follow
# the word, as the abstract does. Following the numbers would reverse each claim of a rise.

# %%
chapter.check(*(f"fig-{number}{panel}" for number in captions for panel in "abcd"))

# %% [markdown]
# In Figure 4.1(d), a faster cure can raise the number exposed to HBV, because the cured lose their immunity and are
# exposed again. We test that cause over ten times the horizon.

# %%
changes = {}
for name, loss in {"waning": paper.values["gamma_2"], "lasting": 0}.items():
    setting = {"gamma_2": loss, "horizon": 10 * paper.horizon}
    slow, fast = (
        ea.simulate(paper, setting | {"beta_2": level}).mean("E_H") for level in (0.009, 0.9)
    )
    changes |= {f"{name}_slow": slow, f"{name}_fast": fast}
ea.say(
    "The faster cure takes the average number exposed from {waning_slow} to {waning_fast}. If immunity lasts "
    "(`gamma_2 = 0`), it takes it from {lasting_slow} to {lasting_fast}.",
    **changes,
)

# %% [markdown]
# ## Our assumptions
#
# The model needs no repair, so its conclusions stand or fall as above.

# %%
ea.show_assumptions(chapter)
chapter.summarise("r0", "sensitivity", "stability", "key-parameters", "malaria-control")
