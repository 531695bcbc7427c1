# ---
# jupyter:
#   jupytext:
#     comment_magics: false
#     text_representation:
#       extension: .py
#       format_name: percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Gana et al. (2025): malaria and hepatitis B
#
# The paper gives an earlier model of malaria and hepatitis B (HBV) an exposed stage for each disease, which makes
# eleven compartments. It derives $R_0$, proves the disease-free state locally stable below 1, and concludes that
# faster HBV recovery and less malaria transmission both control the co-infection.
#
# **Can I build on it?** On its equations, its threshold and the signs of its indices, yes. Not on its claim that
# malaria control lowers the number with HBV alone. Nor on its values: they
# <a href="#malaria_hbv_11-value-population">give a population of only a few people</a>, even without disease, and
# <a href="#malaria_hbv_11-value-fatality">most malaria cases end in death</a>. The stability proof has a gap, which we
# close below.

# %%
import epibook as eb

chapter = eb.begin("malaria_hbv_11", remarks="fig-4.2d")

# %% [markdown]
# > Gana Abubakar, Ashafa S. U. and Liman Asabe Suleiman (2025). *Sensitivity of Malaria-HBV Co-Infection Dynamics to
# > Parameter Changes: A Mathematical Analysis*. Published in March 2025; our copy names no journal.
#
# ## Parameters
#
# Rates are per day. The paper gives every value but the horizon. You can [rerun the chapter](../rerun.md) with any of
# them changed.

# %% tags=["parameters"]
Lambda_h = 9.6274e-5  # human recruitment (Table 2)
mu_h = 0.00004  # natural death (Table 2)
d_1 = 0.6  # death from malaria (Table 2)
d_2 = 0.0141  # death from HBV (Table 2)
beta_1 = 0.038  # malaria recovery (Table 2)
beta_2 = 0.9738  # HBV recovery (Table 2)
gamma_1 = 0.00156  # loss of malaria immunity (Table 2)
gamma_2 = 0.01  # loss of HBV immunity (Table 2)
gamma_3 = 0.05  # loss of both immunities (Table 2)
delta = 0.45  # recovery from co-infection (Table 2)
e = 0.5  # share of those recoveries that enter R_M (Table 2)
f = 0.5  # share of the rest that enter R_H (Table 2)
Lambda_v = 0.071  # mosquito recruitment (Table 2)
mu_v = 0.1429  # mosquito death (Table 2)
alpha_hm = 0.25  # chance that a bite infects a mosquito (Table 2)
alpha_mh = 0.8333  # chance that a bite infects a person (Table 2)
alpha_H = 0.5  # HBV transmission (Table 2)
b_m = 12  # biting rate (Table 2)
psi_1 = 1.2  # relative HBV risk with malaria (Table 2)
psi_2 = 1.2  # relative malaria risk with HBV (Table 2)
t_1 = 0.02  # malaria progression (Table 2)
t_2 = 0.0550  # HBV progression (Table 2)

S_H = 200  # susceptible people at the start (Table 3)
E_M = 60  # people exposed to malaria (Table 3)
E_H = 60  # people exposed to HBV (Table 3)
I_M = 250  # people with malaria only (Table 3)
I_H = 250  # people with HBV only (Table 3)
I_MH = 250  # people with both (Table 3)
R_M = 50  # people recovered from malaria (Table 3)
R_H = 50  # people recovered from HBV (Table 3)
R_MH = 40  # people recovered from both (Table 3)
S_V = 260  # susceptible mosquitoes (Table 3)
I_V = 120  # infected mosquitoes (Table 3)

horizon = 10  # days to simulate (assumed)
visible_gap = 0.01  # curves this share of a plot's height apart differ visibly (our choice)
significant_change = 0.01  # the share by which the exposed classes must matter (our choice)
key_share = 0.25  # a key parameter has this share of the largest index (our choice)
draws = 200  # points that the audit tries in the ranges of our assumed values
audit = True  # False skips the audit and the diagram

# %% [markdown]
# ## The model
#
# People catch malaria at the rate $\alpha_1$ and HBV at $\alpha_2$, and each disease makes them likelier to catch the
# other. Mosquitoes are infected at $\xi_v$, and $N_H$ counts the people. HBV spreads by mass action: $\alpha_2$ is not
# divided by the population.

# %%
from dataclasses import replace

import numpy as np
import sympy as sp

import epiaudit as ea


def equations(
    S_H, E_M, E_H, I_M, I_H, I_MH, R_M, R_H, R_MH, S_V, I_V,
    N_H, alpha_1, alpha_2, xi_v,
    Lambda_h, mu_h, d_1, d_2, beta_1, beta_2, gamma_1, gamma_2, gamma_3, delta, e, f,
    Lambda_v, mu_v, alpha_hm, alpha_mh, alpha_H, b_m, psi_1, psi_2, t_1, t_2,
) -> eb.Model:
    where = {
        N_H: S_H + E_M + E_H + I_M + I_H + I_MH + R_M + R_H + R_MH,  # (1)
        alpha_1: alpha_mh * b_m * I_V / N_H,
        alpha_2: alpha_H * (I_H + I_MH),
        xi_v: alpha_hm * b_m * (I_M + I_MH) / N_H,
    }
    rates = {
        S_H: Lambda_h + gamma_1 * R_M + gamma_2 * R_H + gamma_3 * R_MH
             - (alpha_1 + alpha_2 + mu_h) * S_H,  # (3)
        E_M: alpha_1 * S_H - (mu_h + t_1) * E_M,  # (4)
        E_H: alpha_2 * S_H - (mu_h + t_2) * E_H,  # (5)
        I_M: t_1 * E_M - (psi_1 * alpha_2 + mu_h + d_1 + beta_1) * I_M,  # (6)
        I_H: t_2 * E_H - (psi_2 * alpha_1 + mu_h + d_2 + beta_2) * I_H,  # (7)
        I_MH: psi_1 * alpha_2 * I_M + psi_2 * alpha_1 * I_H
              - (mu_h + d_1 + d_2 + delta) * I_MH,  # (8)
        R_M: beta_1 * I_M + delta * e * I_MH - (mu_h + gamma_1) * R_M,  # (9)
        R_H: beta_2 * I_H + delta * f * (1 - e) * I_MH - (mu_h + gamma_2) * R_H,  # (10)
        R_MH: delta * (1 - f) * (1 - e) * I_MH - (mu_h + gamma_3) * R_MH,  # (11)
        S_V: Lambda_v - (mu_v + xi_v) * S_V,  # (12)
        I_V: xi_v * S_V - mu_v * I_V,  # (13)
    }
    infected = [E_M, E_H, I_M, I_H, I_MH, I_V]
    new_infections = {E_M: alpha_1 * S_H, E_H: alpha_2 * S_H, I_V: xi_v * S_V}
    return eb.Model(where, rates, infected, new_infections)


s = eb.symbols(equations)
model = equations(**vars(s))
choices = "visible_gap significant_change key_share"
fractions = "e f alpha_hm alpha_mh"
values = eb.read_values(globals(), s, model, choices=choices, fractions=fractions)
chapter.announce(values)
eb.show_model(
    model, N_H=1, S_H=3, E_M=4, E_H=5, I_M=6, I_H=7, I_MH=8, R_M=9, R_H=10, R_MH=11,
    S_V=12, I_V=13,
)

# %%
if values.audit:
    ea.show_flows(chapter, model)

# %% [markdown]
# With nobody infected, we solve for the state at which nothing changes. It should be the paper's (37). Look at how few
# people it has.

# %%
state = eb.disease_free(model)
eb.show({x: size for x, size in state.items() if size != 0})

printed_state = {s.S_H: s.Lambda_h / s.mu_h, s.S_V: s.Lambda_v / s.mu_v}  # the rest are 0
agrees = all(eb.same(size, printed_state.get(x, 0)) for x, size in state.items())
chapter.flag("dfe", eb.verdict(agrees), "State (37), against the one that we solved for.")

people = [x.name for x in model.where[s.N_H].args]
eb.say(
    "At these values that is {few} people, and {fatal}% of malaria cases end in death. "
    "The simulations start with {start} people.",
    few=eb.value(model.where[s.N_H].subs(state), values),
    fatal=100 * eb.value(s.d_1 / (s.d_1 + s.beta_1 + s.mu_h), values),
    start=sum(values[name] for name in people),
)

# %% [markdown]
# ## The reproduction number
#
# Near the disease-free state, the infected classes $x = (E_M, E_H, I_M, I_H, I_{MH}, I_V)$ obey $x' = (F - V)x$. $F$
# holds the derivatives of the new infections, and $V$ those of every other flow. The entry of $K = FV^{-1}$ in row $i$
# and column $j$ counts the cases of kind $i$ that one case of kind $j$ causes, and $R_0$ is the largest eigenvalue of
# $K$. We use the paper's abbreviations from (49), which are negative, and our own $c$ for the mosquitoes that one case
# infects in a day.

# %%
j_22, j_33, j_44, j_55, j_66, c = sp.symbols("j_22 j_33 j_44 j_55 j_66 c")
short = {
    j_22: -(s.mu_h + s.t_1),
    j_33: -(s.mu_h + s.t_2),
    j_44: -(s.mu_h + s.d_1 + s.beta_1),
    j_55: -(s.mu_h + s.d_2 + s.beta_2),
    j_66: -(s.mu_h + s.d_1 + s.d_2 + s.delta),
    c: s.alpha_hm * s.b_m * s.mu_h * s.Lambda_v / (s.Lambda_h * s.mu_v),
}
eb.show(short)

F, V = eb.next_generation(model, state)
F_short, V_short = eb.abbreviated(F, short), eb.abbreviated(V, short)
K = F_short * V_short.inv()
eb.show(F=F_short, V=V_short, K=K)

# %% [markdown]
# New cases enter only $E_M$, $E_H$ and $I_V$, so only those three rows and columns matter. HBV causes HBV in one step,
# so its number $R_{0H}$ is the second entry of the diagonal. Malaria takes two steps, through a mosquito, so its number
# $R_{0M}$ is the square root of the two corner entries' product. $R_0$ is the larger of the two. The helper confirms
# both formulas by numerical eigenvalues.

# %%
R_0H = K[1, 1]
R_0M = sp.sqrt(K[0, 5] * K[5, 0])
eb.show(R_0H=R_0H, R_0M=R_0M)

branches = {"malaria": R_0M.xreplace(short), "HBV": R_0H.xreplace(short)}
R0 = eb.confirmed_R0(F, V, branches, values)
eb.say(
    "At these values `R_0` = {R0}: malaria has {malaria}, and HBV {HBV}.",
    R0=R0,
    malaria=eb.value(branches["malaria"], values),
    HBV=eb.value(branches["HBV"], values),
)

# %% [markdown]
# The paper's formula (48) has a cube root where we have a square root, and a square root where we have none. **This is
# no error.** Its $F$ counts the step from exposed to infectious as a new generation. If we do that too, we get its
# matrix (47), in which malaria takes three steps and HBV two. The number changes, but it passes 1 at the same place.

# %%
progression = {s.I_M: s.t_1 * s.E_M, s.I_H: s.t_2 * s.E_H}
their_split = replace(model, new_infections=model.new_infections | progression)
their_F, their_V = eb.next_generation(their_split, state)
eb.show(K=eb.abbreviated(their_F, short) * eb.abbreviated(their_V, short).inv())

top = s.t_1 * s.alpha_mh * s.alpha_hm * s.b_m**2 * s.mu_h * s.Lambda_v
formula_48 = {
    "malaria": sp.cbrt(top / (j_22 * j_44 * s.mu_v**2 * s.Lambda_h)),
    "HBV": sp.sqrt(s.t_2 * s.alpha_H * s.Lambda_h / (j_33 * j_55 * s.mu_h)),
}
eb.show(R_0=sp.Max(*formula_48.values(), evaluate=False))
printed = {disease: R.xreplace(short) for disease, R in formula_48.items()}
R0_printed = max(eb.value(R, values) for R in printed.values())

equal = all(eb.same(printed[disease] ** 6, R**6) for disease, R in branches.items())
same_threshold = (
    eb.same(printed["malaria"] ** 3, branches["malaria"] ** 2)
    and eb.same(printed["HBV"] ** 2, branches["HBV"])
)
chapter.flag(
    "r0",
    "convention" if same_threshold else eb.verdict(equal),
    "Formula (48), against powers of our two numbers. At these values it is {R0_printed}.",
    R0_printed=R0_printed,
)

# %% [markdown]
# ### How sure is $R_0$?
#
# The paper gives every value in it, and no ranges, so it rests on nothing of ours. It is as sure as Table 2 is, and
# [several of those values](../lessons.md#are-the-values-plausible) are not believable. [Ashafa et
# al.](malaria_hbv_control_9.ipynb) give ranges for four of the same parameters.
#
# ## Stability
#
# Theorem 2 says that the disease-free state is locally stable if $R_0 < 1$. Its proof factors the characteristic
# polynomial of the Jacobian. The five uninfected classes each give a negative eigenvalue, as it says. The rest come
# from the block of the infected, $J = F - V$.

# %%
J = F_short - V_short
eb.show(J=J)

# %% [markdown]
# This block splits into groups of classes that feed each other, and each group gives one factor of
# $\det(J - \lambda I)$. We set those beside the factors of the paper's (61).

# %%
z = sp.Symbol("lambda")
printed_factors = {
    "E_H I_H": (j_33 - z) * (j_55 - z) - s.t_2 * s.alpha_H * s.Lambda_h / s.mu_h,
    "E_M I_M I_V": (j_22 - z) * (j_44 - z) * (-s.mu_v - z),
    "I_MH": 1,  # (61) has no factor for it
}
rows, factors = [], {}
for names, theirs in printed_factors.items():
    group = [model.infected.index(x) for x in sp.symbols(names, seq=True)]
    M = J[group, group] - z * sp.eye(len(group))
    diagonal = sp.prod(M.diagonal())
    factors[names] = diagonal + sp.expand(M.det() - diagonal)
    classes = ", ".join(f"`{name}`" for name in names.split())
    same = eb.same(theirs, factors[names])
    rows.append((classes, sp.S(theirs), factors[names], "yes" if same else "**no**"))
eb.table(["Classes", "Printed in (61)", "Derived", "The same?"], rows)
argued = all(row[-1] == "yes" for row in rows)

# %% [markdown]
# The quadratic for HBV is right; (61) has it with the other sign. The paper's Routh-Hurwitz table for it is right too:
# a quadratic is stable just when its three coefficients have one sign. The first two are negative, and the third is
# when $R_{0H} < 1$.

# %%
printed_array = [-1, j_33 + j_55, s.t_2 * s.alpha_H * s.Lambda_h / s.mu_h - j_33 * j_55]  # (72)
derived_array = sp.Poly(-factors["E_H I_H"], z).all_coeffs()
pairs = list(zip(sp.S(printed_array), map(sp.expand, derived_array), strict=True))
rows = [(z**power, *pair) for power, pair in zip((2, 1, 0), pairs, strict=True)]
eb.table(["Coefficient of", "Printed in (72)", "Derived"], rows)
argued = argued and all(eb.same(theirs, ours) for theirs, ours in pairs)

# %% [markdown]
# The missing factor of $I_{MH}$ is harmless, since $j_{66}$ is negative. But the factor for malaria has lost its term
# for transmission. In our copy of Jacobian (49), mosquitoes are infected by $I_H$ and not by $I_M$, which would do
# that. So the proof says nothing about malaria.
#
# **Completing the proof.** The missing factor is a cubic, $\lambda^3 + a_1 \lambda^2 + a_2 \lambda + a_3$. By Routh and
# Hurwitz, its roots are stable just when $a_1$, $a_3$ and $a_1 a_2 - a_3$ are positive. To see the signs, write
# $k_1 = -j_{22}$ and $k_2 = -j_{44}$, which are positive.

# %%
k_1, k_2 = sp.symbols("k_1 k_2")
positive = {j_22: -k_1, j_44: -k_2}
_, a_1, a_2, a_3 = sp.Poly(-factors["E_M I_M I_V"].subs(positive), z).all_coeffs()
hurwitz = sp.expand(a_1 * a_2 - a_3)
eb.show(a_1=a_1, a_2=a_2, a_3=a_3)
eb.say("$a_1 a_2 - a_3$ = {hurwitz}", hurwitz=hurwitz)

is_threshold = eb.same(a_3, k_1 * k_2 * s.mu_v * (1 - R_0M.subs(positive) ** 2))
if is_threshold and sp.posify(hurwitz)[0].is_positive:
    eb.say(
        "That has positive terms only, and `a_3` = {a_3}. So the cubic is stable just when "
        "`R_0M` is below 1, and Theorem 2 is true.",
        a_3=k_1 * k_2 * s.mu_v * (1 - sp.Symbol("R_0M") ** 2),
    )
else:
    eb.say("The argument does not go through for the model as it now stands.")

growth = eb.growth_rate(eb.jacobian(model, state), values)
chapter.flag(
    "stability",
    eb.theorem(refuted=R0_printed < 1 and growth > 1e-9, argued=argued),
    "The paper's own proof, step by step.",
)

# %% [markdown]
# The theorem is local, and the paper claims no more. It does not say that a large outbreak dies out. To see whether one
# does, we lower transmission until both numbers are 0.5. We start with a thousandth of the disease-free population, so
# that each person gets many bites, and wait a thousand years.

# %%
unit = values.changed(b_m=1, alpha_H=1)
if all(eb.value(R, unit) > 0 for R in branches.values()):
    low = values.changed(
        b_m=0.5 / eb.value(branches["malaria"], unit),
        alpha_H=0.5 / eb.value(branches["HBV"], unit),
        horizon=365_000,
    ).starting_at(state)
    few = low.changed(S_H=low["S_H"] / 1000, I_V=low["S_V"] / 100)
    run = eb.simulate_to_draw(model, few)
    eb.say(
        "In the end, {ill}% of people are infectious with malaria, "
        "and the population is {left}% of its disease-free size.",
        ill=np.round(100 * run["I_M"][-1] / run[" ".join(people)][-1], 1),
        left=100 * run[" ".join(people)][-1] / low["S_H"],
    )

# %% [markdown]
# ## Sensitivity
#
# The index of a parameter $p$ is $\frac{p}{R}\frac{\partial R}{\partial p}$: the per cent change in $R$ for a 1% rise
# in $p$. Table 1 gives signs only, for each disease. We derive the indices from the paper's own formula (48), and from
# ours, which are one and a half times those for malaria and twice those for HBV. The table leaves out $\Lambda_h$ and
# $\mu_h$. Each sign is checked by algebra, for all positive values.

# %%
table_1 = {
    "malaria": {
        "Lambda_v": "positive", "mu_v": "negative", "d_1": "negative", "beta_1": "negative",
        "alpha_hm": "positive", "alpha_mh": "positive", "t_1": "positive", "b_m": "positive",
    },
    "HBV": {"d_2": "negative", "beta_2": "negative", "alpha_H": "positive", "t_2": "positive"},
}


def sign(formula: sp.Expr) -> str:
    formula, _ = sp.posify(sp.factor(formula))  # every symbol is now known to be positive
    return "positive" if formula.is_positive else "negative" if formula.is_negative else ""


sensitivity = {disease: eb.indices(R, values) for disease, R in branches.items()}
checks = []
for disease, signs in table_1.items():
    columns = {
        f"Printed for {disease}": signs,
        "From (48)": eb.indices(printed[disease], values),
        "Ours": sensitivity[disease],
    }
    eb.table_by_name(columns, f"table-1-{disease}")
    checks += [sign(eb.index(printed[disease], sp.Symbol(p))) == signs[p] for p in signs]

chapter.flag(
    "sensitivity",
    eb.verdict(all(checks)),
    "Formula (48) gives {right} of the {printed} printed signs.",
    right=sum(checks), printed=len(checks),
)

# %% [markdown]
# ## The figures
#
# Our copy of the paper has no images and no horizon, so we redraw the twelve panels and test what the text says of
# each. These flags say only what happens at our values. The text gives the lowest and the highest level of each
# parameter; those between are ours.
#
# Figure 4.1 raises the rate of recovery from HBV. The text says that $I_M$ hardly moves, and that the other three fall.


# %%
def redraw(number: str, vary: str, levels: list[float], claims: dict) -> list[eb.Run]:
    runs = [eb.simulate_to_draw(model, values.changed(**{vary: level})) for level in levels]
    titles = [f"Figure {number}({panel})" for panel in "abcd"]
    fig, axes = eb.figure(*titles, x="days", height=1.9)
    for ax, name in zip(axes, claims, strict=True):
        ax.set_ylabel(f"`{name}`")
        for level, run in zip(levels, runs, strict=True):
            ax.plot(run.times, run[name], label=f"`{vary}` = {level}")
    shown = ", ".join(f"`{name}`" for name in claims)
    eb.finish(fig, f"fig-{number}", f"{shown} over time, at {len(levels)} levels of `{vary}`.")

    for panel, (name, claimed) in zip("abcd", claims.items(), strict=True):
        chapter.flag_effect(f"fig-{number}{panel}", runs, name, claimed, values["visible_gap"])
    return runs


claims = {"I_M": "stays", "I_H": "falls", "I_MH": "falls", "E_H": "falls"}
recovery_runs = redraw("4.1", "beta_2", [0.009, 0.09, 0.9], claims)

# %% [markdown]
# Panel (d) does not fall at the listed values, and over a longer time it even rises. A faster cure can raise the number
# exposed to HBV, because the cured lose their immunity and are exposed again. We test that cause over ten times the
# horizon.

# %%
rows = []
for label, loss in {"wanes, as listed": values["gamma_2"], "lasts": 0}.items():
    case = values.changed(gamma_2=loss, horizon=10 * values.horizon)
    runs = [eb.simulate_to_draw(model, case.changed(beta_2=level)) for level in (0.009, 0.9)]
    rows.append((label, *(run.average("E_H") for run in runs)))
eb.table(["Average `E_H`, if immunity", "At `beta_2` = 0.009", "At `beta_2` = 0.9"], rows)

# %% [markdown]
# The panel may come from another model than the printed one. If $\alpha_2$ is divided by the population, as $\alpha_1$
# is, the exposed do fall.

# %%
per_head = model.where | {s.alpha_2: model.where[s.alpha_2] / s.N_H}
rows = []
for days in (values.horizon, 10 * values.horizon):
    cases = [values.changed(beta_2=level, horizon=days) for level in (0.009, 0.9)]
    runs = [eb.simulate_to_draw(replace(model, where=per_head), case) for case in cases]
    rows.append((days, *(run.average("E_H") for run in runs)))
eb.table(["Average `E_H` in that model, over days", "At `beta_2` = 0.009", "At 0.9"], rows)

# %% [markdown]
# Figures 4.2 and 4.3 raise the chance that a bite infects a person, and a mosquito. The text says that $I_M$ shows no
# significant rise, and that the other three rise. It calls a change from 0.8 to 0.0008, or from 0.25 to 0.00025, an
# increase. We follow the word, as the abstract does; following the numbers would reverse each claim of a rise. Of
# Figure 4.2(d) it says both that $I_V$ stays the same and that it rises, so that panel gets a remark and no verdict.

# %%
claims = {"I_M": "stays", "I_H": "rises", "I_MH": "rises", "I_V": "rises"}
bite_runs = redraw("4.2", "alpha_mh", [0.0008, 0.008, 0.08, 0.8], claims)

# %%
mosquito_runs = redraw("4.3", "alpha_hm", [0.00025, 0.0025, 0.025, 0.25], claims)

# %% [markdown]
# ## The advice on malaria control
#
# The abstract draws its advice from these figures: less malaria transmission lowers the number with malaria alone, with
# HBV alone, and with both. For HBV alone, that means that more transmission must raise $I_H$, as in Figure 4.2(b).

# %%
chapter.flag_effect("malaria-control", bite_runs, "I_H", "rises", values["visible_gap"])

# %% [markdown]
# In this model malaria *removes* people from the HBV-only class, by making them co-infected. So less malaria can leave
# more people there. To test that cause, we also switch that flow off.

# %%
cases = {
    "HBV only": ("I_H", values),
    "HBV only, if they cannot catch malaria (`psi_2` = 0)": ("I_H", values.changed(psi_2=0)),
    "Everyone with HBV, exposed or co-infected too": ("E_H I_H I_MH", values),
}
rows = []
for label, (names, case) in cases.items():
    runs = [eb.simulate_to_draw(model, case.changed(alpha_mh=level)) for level in (0.8, 0.0008)]
    rows.append((label, *(run.average(names) for run in runs)))
header = ["Average number", "At `alpha_mh` = 0.8", "At `alpha_mh` = 0.0008"]
eb.table(header, rows, "malaria-control")

# %% [markdown]
# ## What would end it?
#
# The equations need no repair. The paper advises faster recovery from HBV, less malaria transmission, and moving the
# other parameters as their indices say. We ask at which value of one parameter a disease's number is 1, with the rest
# as listed. The helper solves that equation exactly, and confirms each root by the growth rate on both sides of it.

# %%
rates = "beta_2 alpha_H alpha_mh alpha_hm b_m mu_v"
eb.show_thresholds(branches, F - V, rates, values)

# %% [markdown]
# At the listed values, the advice points the right way, but each measure acts on one disease only. Recovery from HBV
# must be faster than Table 2 or any curve of Figure 4.1 has it. The lowest transmission of Figures 4.2 and 4.3 does
# take malaria's number below 1, but that may not be enough: an established malaria can persist far below 1, in a
# collapsed population.
#
# [What holds instead](malaria_hbv_11_ours.ipynb) says how far. That page is the work of our auditor, a program that
# checks any model of this kind.
#
# ## The audit
#
# The auditor now tests every claim of the paper, [by its own methods](../method.md) and from its own transcription. It
# also varies the values that we assumed, so a figure that fails at our values but not at others is “uncheckable”. Open
# a row for its evidence. The book builds only if the auditor agrees with this chapter.

# %%
chapter.record(R0=R0, R0_printed=R0_printed, sensitivity=sensitivity)
if values.audit:
    ea.audit_chapter(chapter, model, values)
