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
# # Oladapo et al. (2023): HIV and malaria
#
# The paper adds undetected and treated HIV to a model of co-infection, which gives fourteen compartments. It
# concludes that the disease-free state is stable, locally and globally, whenever its reproduction number is below
# 1, and that the contact rate is the parameter to control.
#
# **Can I build on it?** Not on its reproduction number, which leaves malaria out, nor on its table of indices. Use the
# three numbers derived below. On system (21), yes, once [one treatment rate](#the-repair) is made the same at both ends
# of its flow; but not on the paper's values, under which <a href="#hiv_malaria_14-value-lifetimes">mosquitoes outlive
# people</a>.

# %%
import epibook as eb

chapter = eb.begin("hiv_malaria_14", remarks="fig-4")

# %% [markdown]
# > A. O. Oladapo, M. O. Olayiwola, K. A. Adedokun, A. I. Adedapo, J. A. Adedeji, K. O. Kabiru and A. O. Yunus (2023).
# > *Mathematical Analysis of Sensitive Parameters on the Dynamical Transmission of HIV-Malaria Co-infection*. Jambura
# > Journal of Biomathematics 4(1):37-45. [doi:10.34312/jjbm.v4i1.18972](https://doi.org/10.34312/jjbm.v4i1.18972).
#
# ## Parameters
#
# The paper states no unit of time. What it leaves out we had to assume, and [the audit](#the-audit) says why we chose
# each value. You can [rerun the chapter](../rerun.md) with any of them changed.

# %% tags=["parameters"]
pi_H = 1800  # human recruitment (Table 3)
pi_V = 400  # mosquito recruitment (Table 3)
mu = 0.2  # natural death (Table 3)
mu_V = 0.05  # mosquito death (Table 3)
beta_H = 0.8  # HIV contact rate (Table 3)
beta_HM = 0.8  # co-infection contact rate (Table 3)
beta_M = 0.03  # transmission from mosquito to person (Table 3)
beta_V = 0.09  # transmission from person to mosquito (Table 3)
b = 0.4  # biting rate (Table 3)
epsilon_1 = 0.92  # share of new HIV cases that are latent (Table 3)
epsilon_2 = 0.6  # share of new malaria cases that are exposed (Table 3)
epsilon_3 = 0.69  # share of new co-infections that are exposed (Table 3)
kappa_H = 0.2  # HIV progression (Table 3)
kappa_M = 0.071  # malaria progression (Table 3)
kappa_HM = 0.093  # co-infection progression (Table 3)
omega_1 = 0.2  # share of HIV that goes undetected (Table 3)
gamma_UH = 0.2  # HIV detection (Table 3)
tau_1 = 0.3143  # treatment of detected HIV (Table 3)
tau_2 = 0.0018  # treatment of exposed malaria (Table 3)
tau_3 = 0.0013  # treatment of infectious malaria (Table 3)
tau_4 = 0.0069  # treatment of exposed co-infection (Table 3)
phi_2 = 0.02  # return from treated to latent HIV (Table 3)
phi_3 = 0.28  # treatment of active co-infection (Table 3)
r = 0.02  # malaria recovery (Table 3)
sigma_V = 0.1  # progression in mosquitoes (Table 3)
delta_UH = 0.01  # death from undetected HIV (Table 3)
delta_DH = 0.008  # death from detected HIV (Table 3)
delta_IM = 0.05  # death from malaria (Table 3)
delta_EHM = 0.093  # death from exposed co-infection (our reading of Table 3's delta_HM)
delta_AHM = 0.014  # death from active co-infection (Table 3)
eta_U = 0.01  # relative infectiousness of undetected HIV (Table 3)
eta_D = 0.01  # relative infectiousness of detected HIV (Table 3)
eta_T = 0.01  # relative infectiousness of treated HIV (Table 3)
eta_HM = 0.01  # relative infectiousness in co-infection (Table 3)
eta_AHM = 0.01  # relative infectiousness of active co-infection to mosquitoes (assumed)
phi_1 = 0.02  # loss of malaria immunity (assumed)
ell = 0.5  # share of treated co-infection left with malaria (assumed)

S_H = 14000  # susceptible people at the start (section 3.1, as are the next 13)
L_H = 2000  # people with latent HIV
I_U = 200  # with undetected HIV
I_D = 300  # with detected HIV
T_H = 350  # with treated HIV
E_M = 2000  # exposed to malaria
I_M = 9000  # with infectious malaria
T_M = 180  # treated for malaria
R_M = 7500  # recovered from malaria
E_HM = 700  # exposed to co-infection
A_HM = 100  # with active co-infection
S_V = 900  # susceptible mosquitoes
E_V = 700  # exposed mosquitoes
I_V = 500  # infectious mosquitoes

horizon = 100  # time to simulate (assumed)
gone_below = 0.01  # the share of first cases under which an infection is gone (our choice)
same_within = 0.01  # the share of people within which two runs end alike (our choice)
start_factor = 5  # how many times more, and fewer, cases Figure 3 starts with (our choice)
visible_gap = 0.01  # curves this share of a plot's height apart differ visibly (our choice)
draws = 200  # points that the audit tries in the ranges of our assumed values
audit = True  # False skips the audit and the diagram

# %% [markdown]
# ## The model
#
# In system (21), HIV, malaria and co-infection spread as three separate infections, at the rates $\lambda_H$,
# $\lambda_M$ and $\lambda_{HM}$. A susceptible person catches both diseases in one contact, and no one who has one
# catches the other. Mosquitoes are infected at the rate $\lambda_V$, and $N_H$ and $N_V$ count people and mosquitoes.
# A few subscripts are damaged in our copy; the audit lists how we read them.

# %%
from dataclasses import replace

import numpy as np
import sympy as sp

import epiaudit as ea


def equations(
    S_H, L_H, I_U, I_D, T_H, E_M, I_M, T_M, R_M, E_HM, A_HM, S_V, E_V, I_V,
    N_H, N_V, lambda_H, lambda_HM, lambda_M, lambda_V,
    pi_H, pi_V, mu, mu_V, beta_H, beta_HM, beta_M, beta_V, b,
    epsilon_1, epsilon_2, epsilon_3, kappa_H, kappa_M, kappa_HM, omega_1, gamma_UH,
    tau_1, tau_2, tau_3, tau_4, phi_1, phi_2, phi_3, r, sigma_V, ell,
    delta_UH, delta_DH, delta_IM, delta_EHM, delta_AHM,
    eta_U, eta_D, eta_T, eta_HM, eta_AHM,
) -> eb.Model:
    where = {
        N_H: S_H + L_H + I_U + I_D + T_H + E_M + I_M + T_M + R_M + E_HM + A_HM,  # (1)
        N_V: S_V + E_V + I_V,  # (2)
        lambda_H: beta_H * (L_H + eta_D * I_D + eta_U * I_U + eta_T * T_H) / N_H,
        lambda_HM: beta_HM * (E_HM + eta_HM * A_HM) / N_H,
        lambda_M: beta_M * b * I_V / N_V,
        lambda_V: beta_V * b * (I_M + eta_HM * E_HM + eta_AHM * A_HM) / N_H,  # (17)
    }
    new = {  # the new infections
        L_H: epsilon_1 * lambda_H * S_H,
        I_U: (1 - epsilon_1) * lambda_H * S_H,
        E_M: epsilon_2 * lambda_M * S_H,
        I_M: (1 - epsilon_2) * lambda_M * S_H,
        E_HM: epsilon_3 * lambda_HM * S_H,
        A_HM: (1 - epsilon_3) * lambda_HM * S_H,
        E_V: lambda_V * S_V,
    }
    rates = {  # system (21)
        S_H: pi_H - (lambda_H + lambda_M + lambda_HM + mu) * S_H + phi_1 * R_M,
        L_H: new[L_H] - (kappa_H + mu) * L_H + phi_2 * T_H + (1 - ell) * phi_3 * A_HM,
        I_U: new[I_U] + omega_1 * kappa_H * L_H - (gamma_UH + mu + delta_UH) * I_U,
        I_D: (1 - omega_1) * kappa_H * L_H - (tau_1 + mu + delta_DH) * I_D
             + gamma_UH * I_U + tau_4 * E_HM,
        T_H: tau_1 * I_D - (phi_2 + mu) * T_H,
        E_M: new[E_M] - (kappa_M + mu) * E_M - tau_4 * E_M + ell * phi_3 * A_HM,
        I_M: new[I_M] + kappa_M * E_M - (tau_3 + delta_IM + mu) * I_M,
        T_M: tau_3 * I_M - (r + mu) * T_M,
        R_M: tau_2 * E_M + r * T_M - (phi_1 + mu) * R_M,
        E_HM: new[E_HM] - (kappa_HM + mu + delta_EHM) * E_HM - tau_4 * E_HM,
        A_HM: new[A_HM] + kappa_HM * E_HM - (phi_3 + delta_AHM + mu) * A_HM,
        S_V: pi_V - lambda_V * S_V - mu_V * S_V,
        E_V: new[E_V] - (sigma_V + mu_V) * E_V,
        I_V: sigma_V * E_V - mu_V * I_V,
    }
    infected = [L_H, I_U, I_D, T_H, E_M, I_M, E_V, I_V, E_HM, A_HM]
    return eb.Model(where, rates, infected, new)


s = eb.symbols(equations)
model = equations(**vars(s))
choices = "gone_below same_within start_factor visible_gap"
fractions = "epsilon_1 epsilon_2 epsilon_3 omega_1 ell"
values = eb.read_values(globals(), s, model, choices=choices, fractions=fractions)
chapter.announce(values)
eb.show_model(model, N_H=1, N_V=2, lambda_V=17, I_V=21)

# %%
if values.audit:
    ea.show_flows(chapter, model)

# %% [markdown]
# With nobody infected, we solve for the state at which nothing changes. It should be that of section 2.3.

# %%
state = eb.disease_free(model)
eb.show({x: size for x, size in state.items() if size != 0})

printed_state = {s.S_H: s.pi_H / s.mu, s.S_V: s.pi_V / s.mu_V}  # the rest are 0
agrees = all(eb.same(size, printed_state.get(x, 0)) for x, size in state.items())
chapter.flag("dfe", eb.verdict(agrees), "The printed state, against the one we solved for.")
eb.say(
    "At these values a person lives for {person} units of time, and a mosquito {mosquito}.",
    person=eb.value(1 / s.mu, values),
    mosquito=eb.value(1 / s.mu_V, values),
)

# %% [markdown]
# ## The reproduction number
#
# Near the disease-free state, the ten infected classes $x$ obey $x' = (F - V)x$. $F$ holds the derivatives of the new
# infections, and $V$ those of every other flow. The order is HIV ($L_H, I_U, I_D, T_H$), malaria
# ($E_M, I_M, E_V, I_V$), and co-infection ($E_{HM}, A_{HM}$).
#
# The paper's own abbreviations belong to a model with an isolation class, which system (21) lacks. So we write $k_i$
# for the rate of leaving the $i$th class, a bar for one minus a share, and $c_M$ and $c_V$ for the infectious bites.

# %%
F, V = eb.next_generation(model, state)
k = {sp.Symbol(f"k_{i}"): rate for i, rate in enumerate(V.diagonal(), start=1)}
short = {
    sp.Symbol("epsilonbar_1"): 1 - s.epsilon_1,
    sp.Symbol("epsilonbar_2"): 1 - s.epsilon_2,
    sp.Symbol("epsilonbar_3"): 1 - s.epsilon_3,
    sp.Symbol("c_M"): s.b * s.beta_M * s.pi_H * s.mu_V / (s.mu * s.pi_V),
    sp.Symbol("c_V"): s.b * s.beta_V * s.pi_V * s.mu / (s.mu_V * s.pi_H),
}
F_short = eb.abbreviated(F, short)
V_short = V - sp.diag(*k.values()) + sp.diag(*k)
eb.show(k | short)
eb.show(F=F_short, V=V_short)

# %% [markdown]
# $R_0$ is the largest eigenvalue of $K = FV^{-1}$. Treated co-infection feeds the other two infections, but nothing
# feeds back. So $F$, $V$ and $K$ are block triangular, each infection has its own block of $K$, and $R_0$ is the
# largest of the three blocks' eigenvalues.
#
# For co-infection, the two rows of the block are proportional. So one eigenvalue is 0, and the other, $R_{0HM}$, is the
# trace.


# %%
def block(*classes: sp.Symbol) -> tuple[sp.Matrix, sp.Matrix]:
    rows = [model.infected.index(x) for x in classes]
    return F_short[rows, rows], V_short[rows, rows]


F_HM, V_HM = block(s.E_HM, s.A_HM)
K_HM = (F_HM * V_HM.inv()).applyfunc(sp.factor)
R_0HM = K_HM.trace()
eb.show(K_HM=K_HM, R_0HM=R_0HM)

# %% [markdown]
# Malaria takes two steps: a person infects mosquitoes (the third row), which infect people (the third column). So its
# number $R_{0M}$ is a square root, summed over the two classes that a new case can enter.

# %%
F_M, V_M = block(s.E_M, s.I_M, s.E_V, s.I_V)
K_M = (F_M * V_M.inv()).applyfunc(sp.factor)
R_0M = sp.sqrt(sp.factor(K_M[2, 0] * K_M[0, 2] + K_M[2, 1] * K_M[1, 2]))
eb.show(K_M=K_M, R_0M=R_0M)

# %% [markdown]
# For HIV, new cases enter only $L_H$ and $I_U$, so only those two rows and columns matter. Again the rows are
# proportional, and $R_{0H}$ is the trace. The treated return to the latent stage, which makes the entries long. We
# write them with $D = \det V_H$, where $V_H$ is HIV's block of $V$: a case that starts in $L_H$ is infectious for the
# time $w_L/D$, counting each class by its weight $\eta$, and one that starts in $I_U$ for $w_U/D$.

# %%
F_H, V_H = block(s.L_H, s.I_U, s.I_D, s.T_H)
weights = F_H[0, :] / F_H[0, 0]
weighted_times = weights * V_H.adjugate()
w_L, w_U, D = sp.symbols("w_L w_U D")
long = {w_L: weighted_times[0], w_U: weighted_times[1], D: V_H.det()}
long = {name: sp.expand(formula) for name, formula in long.items()}

K_H = F_H[:2, 0] * sp.Matrix([[w_L, w_U]]) / D
R_0H = sp.factor(K_H.trace())
eb.show(long, K_H=K_H, R_0H=R_0H)

# %% [markdown]
# The helper confirms all three formulas by numerical eigenvalues.

# %%
formulas = {"HIV": R_0H.xreplace(long), "malaria": R_0M, "co-infection": R_0HM}
branches = {name: R.xreplace(k | short) for name, R in formulas.items()}
R0 = eb.confirmed_R0(F, V, branches, values)
rows = [(name, eb.value(R, values)) for name, R in branches.items()]
eb.table(["Infection", "Its number at these values"], [*rows, ("`R_0`, the largest", R0)])

# %% [markdown]
# The paper's reproduction number is $\max(R_1, R_4)$, for HIV and co-infection. Its $R_1$ is for the model with
# isolation, and is damaged in our copy. To be fair to it, we let $R_1$ be our $R_{0H}$. Its $R_4$, written with two
# entries of its own $V$, is our $R_{0HM}$ but for one death rate: $V_{22}$ has $\delta_{AHM}$ where $k_9$ has
# $\delta_{EHM}$. But the maximum has no term for malaria. With less contact and more bites, the two part.

# %%
V_22, V_33 = sp.symbols("V_22 V_33")
entries = {
    V_22: s.kappa_HM + s.mu + s.delta_AHM + s.tau_4,
    V_33: s.phi_3 + s.delta_AHM + s.mu,
}
top = V_33 * s.epsilon_3 + V_22 * s.eta_HM + s.epsilon_3 * s.eta_HM * (s.kappa_HM - V_22)
R_4 = s.beta_HM * top / (V_22 * V_33)
eb.show(entries, R_4=R_4)

printed_branches = [branches["HIV"], R_4.xreplace(entries)]
R0_printed = max(eb.value(R, values) for R in printed_branches)

levels = np.linspace(0, 1, 21)
cases = [values.changed(beta_H=0.2, beta_HM=0.2, b=1, beta_M=level) for level in levels]
fig, ax = eb.figure("Printed and derived", x="malaria transmission, `beta_M`", y="`R_0`")
for label, numbers in {"printed": printed_branches, "derived": branches.values()}.items():
    curve = [max(eb.value(R, case) for R in numbers) for case in cases]
    ax.plot(levels, curve, label=label)
ax.axhline(1, color="grey", linestyle=":")
caption = "The two numbers, with both contact rates at 0.2 and `b` = 1. The dotted line is 1."
eb.finish(fig, "r0-parting", caption)

missing = [
    name for name, R in branches.items()
    if not any(eb.same(R**2, theirs**2) for theirs in printed_branches)
]
evidence = "Infections whose number the printed maximum lacks, or misstates: {missing}."
chapter.flag("r0", eb.verdict(not missing), evidence, missing=", ".join(missing) or "none")

# %% [markdown]
# ### How sure is $R_0$?
#
# The paper gives no ranges, and we invent none. Four values are ours, or our reading. None of them enters HIV's number,
# which decides $R_0$ at the listed values.

# %%
eb.show_dependence(branches, "eta_AHM phi_1 ell delta_EHM", values)

# %% [markdown]
# ## Stability
#
# The abstract reports local and global stability whenever the reproduction number is below 1, but our copy holds no
# proof. What it has is the next generation method, which would give local stability if its $F$ were the model's. The
# step that fails is the row of $F$ for newly infected mosquitoes. In the paper's blocks $F_3$ and $F_4$ that row is
# empty: no one infects a mosquito, so malaria cannot come full circle.

# %%
printed_row = {s.I_M: 0, s.E_HM: 0, s.A_HM: 0}
row = dict(zip(model.infected, F_short[model.infected.index(s.E_V), :], strict=True))
rows = [(x, entry, row[x]) for x, entry in printed_row.items()]
eb.table(["Mosquitoes infected by one case in", "Printed", "Derived"], rows)
argued = all(eb.same(theirs, ours) for _, theirs, ours in rows)

# %% [markdown]
# A counterexample settles it. We take Table 3's values, whatever a rerun has set, but with less contact and more
# infectious bites. Then we add one case of malaria to the disease-free state. An outbreak grows at the largest real
# part of an eigenvalue of the Jacobian.

# %%
witness = values.changed(
    beta_H=0.1, beta_HM=0.1, beta_M=0.5, beta_V=0.5, b=1,  # these five are ours
    mu=0.2, mu_V=0.05, sigma_V=0.1, epsilon_2=0.6, kappa_M=0.071, tau_3=0.0013, tau_4=0.0069,
    delta_IM=0.05, pi_H=1800, pi_V=400, eta_U=0.01, eta_D=0.01, eta_T=0.01, eta_HM=0.01,
)
formula = max(eb.value(R, witness) for R in printed_branches)
growth = eb.growth_rate(eb.jacobian(model, state), witness)
run = eb.simulate_to_draw(model, witness.starting_at(state).changed(I_M=1, horizon=200))

chapter.flag(
    "stability",
    eb.theorem(refuted=formula < 1 and growth > 1e-9, argued=argued),
    "The paper's number is {formula}, and an outbreak grows at the rate {growth}. "
    "In 200 units of time, one case of malaria becomes {cases}.",
    formula=formula, growth=growth, cases=run["E_M I_M"][-1],
)

# %% [markdown]
# ## Sensitivity
#
# The index of a parameter $p$ is $\frac{p}{R}\frac{\partial R}{\partial p}$: the per cent change in $R$ for a 1% rise
# in $p$. Table 2 lists the parameters of $R_4$, so we differentiate the paper's own $R_4$, and then our $R_{0HM}$.
# Every printed index is positive, though a faster death or cure must shorten an infection.

# %%
table_2 = {
    "beta_HM": 1.000000000, "epsilon_3": 0.9907058877, "phi_3": 0.5720364764,
    "mu": 0.4145191860, "delta_AHM": 0.02901634301, "eta_HM": 0.01119409061,
    "kappa_HM": 0.004653570032, "tau_4": 0.0002042987416,
}
from_R_4 = eb.indices(R_4.xreplace(entries), values)
sensitivity = {name: eb.indices(R, values) for name, R in branches.items()}
columns = {"Printed": table_2, "From `R_4`": from_R_4, "Ours": sensitivity["co-infection"]}
eb.table_by_name(columns, "table-2")

right = [p for p in table_2 if np.isclose(table_2[p], from_R_4.get(p, 0), 1e-8, 0)]
chapter.flag(
    "sensitivity",
    eb.verdict(len(right) == len(table_2)),
    "The paper's own `R_4` gives {right} of its {printed} indices.",
    right=len(right), printed=len(table_2),
)

# %%
fig, ax = eb.figure("Figure 1", x="parameter", y="sensitivity index")
eb.bars(ax, {"printed": table_2, "from the paper's `R_4`": from_R_4})
eb.finish(fig, "fig-1", "The indices of Table 2, as printed and as its own formula gives.")

# %% [markdown]
# Here is a possible source of the table. Take the numerator of $R_4$ alone, and in its last term let $\eta_{HM} V_{22}$
# be the constant 0.01. A multiplication sign left out before a bracket could do that.

# %%
slip = V_33 * s.epsilon_3 + V_22 * s.eta_HM + s.epsilon_3 * (s.eta_HM * s.kappa_HM - 0.01)
guess = eb.indices(s.beta_HM * slip.xreplace(entries), values)
columns = {"Printed": table_2, "Index of that numerator": guess}
eb.table_by_name(columns, "sensitivity-explained", digits=8)

# %% [markdown]
# The paper gives no indices for HIV or malaria alone, so these are ours.

# %%
eb.table_by_name({name: sensitivity[name] for name in ("HIV", "malaria")}, "indices")

# %% [markdown]
# ## The figures
#
# Our copy of the paper has no images and no horizon, so we redraw each figure and test what the text says of it. These
# flags say only what happens at our values. To see where a run ends up, we follow it for ten times as long as we draw.
#
# Figure 2 is said to show the infected tending to zero, and Figure 3 an endemic state. Those are opposite outcomes, and
# the paper gives one set of values for both. So our second panel lowers the two contact rates until their numbers are
# 0.5.

# %%
totals = {"HIV": "L_H I_U I_D T_H", "malaria": "E_M I_M", "co-infected": "E_HM A_HM"}
all_cases = " ".join(totals.values())


def long_run(values: eb.Values) -> eb.Run:
    return eb.simulate_to_draw(model, values.changed(horizon=10 * values.horizon))


def share_left(run: eb.Run, names: str) -> float:
    return run[names][-1] / run[names][0] if run[names][0] else np.nan


unit_contact = values.changed(beta_H=1, beta_HM=1)
less_contact = values.changed(
    beta_H=0.5 / eb.value(branches["HIV"], unit_contact),
    beta_HM=0.5 / eb.value(branches["co-infection"], unit_contact),
)
fig, axes = eb.figure("Figure 2", "Ours: less contact", x="time", y="people")
for ax, case in zip(axes, (values, less_contact), strict=True):
    run = eb.simulate_to_draw(model, case)
    for label, names in {"susceptible": "S_H", **totals}.items():
        ax.plot(run.times, run[names], label=label)
eb.finish(fig, "fig-2", "Susceptible and infected people, as listed and with less contact.")

settled = long_run(values)
left = share_left(settled, all_cases)
chapter.flag(
    "fig-2",
    eb.here(left < values["gone_below"]),
    "In the long run, the cases are {left}% of their first number.",
    [settled], left=np.round(100 * left, 1),
)

# %% [markdown]
# Figure 3 is said to show that every start leads to the same endemic state. It gives no starts, so ours have more and
# fewer cases than the paper's.

# %%
factor = sp.Symbol("start_factor")
scales = {"as printed": 1, "fewer cases": 1 / factor, "more": factor}
starts = {
    label: values.starting_at({x: scale * values[x.name] for x in model.infected})
    for label, scale in scales.items()
}
fig, axes = eb.figure("Figure 3: HIV", "Co-infection", x="time", y="people")
for label, start in starts.items():
    run = eb.simulate_to_draw(model, start)
    axes[0].plot(run.times, run[totals["HIV"]], label=label)
    axes[1].plot(run.times, run[totals["co-infected"]], label=label)
eb.finish(fig, "fig-3", "People with HIV only, and with both diseases, from three starts.")

runs = [long_run(start) for start in starts.values()]
widest = max(np.ptp([run[x.name][-1] for run in runs]) for x in model.equations)
people = " ".join(x.name for x in model.where[s.N_H].args)
alike = widest < values["same_within"] * settled[people][-1]
chapter.flag(
    "fig-3",
    eb.here(alike and left > values["gone_below"]),
    "In the long run the three starts differ by {widest} people, with {cases} infected. "
    "That illustrates global stability, and does not prove it.",
    runs, widest=np.round(widest), cases=np.round(settled[all_cases][-1]),
)

# %% [markdown]
# Figure 4 shows every compartment.

# %%
groups = {
    "Figure 4: uninfected": "S_H T_M R_M", "HIV only": "L_H I_U I_D T_H",
    "With malaria": "E_M I_M E_HM A_HM", "Mosquitoes": "S_V E_V I_V",
}
run = eb.simulate_to_draw(model, values)
fig, axes = eb.figure(*groups, x="time", y="number")
for ax, names in zip(axes, groups.values(), strict=True):
    for name in names.split():
        ax.plot(run.times, run[name], label=f"`{name}`")
eb.finish(fig, "fig-4", "Every compartment over time, at the listed values.")
chapter.flag("fig-4", "uncheckable", "The text makes no claim about these curves.")

# %% [markdown]
# Figure 5 raises the co-infection contact rate; the three levels are ours. The text says that co-infection rises. It
# also says that susceptible people fall at first and susceptible mosquitoes rise. We test only the first, since at the
# paper's values the other two happen with no transmission at all, as the last curve shows.

# %%
contact = {
    f"`beta_HM` = {level}": eb.simulate_to_draw(model, values.changed(beta_HM=level))
    for level in (0.8, 1.2, 1.6)
}
idle = eb.simulate_to_draw(model, values.changed(beta_H=0, beta_HM=0, beta_M=0, beta_V=0))
panels = {"Figure 5: co-infected": "E_HM A_HM", "Susceptible": "S_H", "`S_V`": "S_V"}
fig, axes = eb.figure(*panels, x="time", y="number", height=2)
for ax, names in zip(axes, panels.values(), strict=True):
    for label, run in (contact | {"no transmission": idle}).items():
        ax.plot(run.times, run[names], label=label)
eb.finish(fig, "fig-5", "The co-infected and the susceptible, at three contact rates.")
chapter.flag_effect("fig-5", contact.values(), "E_HM A_HM", "rises", values["visible_gap"])

# %% [markdown]
# Figure 6 sets that contact rate to zero. The text says that co-infection falls, and that susceptible people peak and
# then drop, because malaria is endemic. The peak needs a faster loss of immunity, $\phi_1$, than we assumed. The paper
# does not give that rate, so the second panel tries another, and the flag leaves the peak out.

# %%
no_contact = values.changed(beta_HM=0)
short_immunity = no_contact.changed(phi_1=0.5, horizon=values.horizon / 10)
fig, axes = eb.figure("Figure 6", "Ours: `phi_1` = 0.5", x="time", y="people")
for ax, case in zip(axes, (no_contact, short_immunity), strict=True):
    run = eb.simulate_to_draw(model, case)
    for label, names in {"susceptible": "S_H", **totals}.items():
        ax.plot(run.times, run[names], label=label)
eb.finish(fig, "fig-6", "Susceptible and infected people, with `beta_HM` = 0.")

run = long_run(no_contact)
malaria_stays = share_left(run, totals["malaria"]) > values["gone_below"]
chapter.flag(
    "fig-6",
    eb.here(malaria_stays and share_left(run, totals["co-infected"]) < 1),
    "In the long run {malaria} people have malaria, and {both} are co-infected.",
    [run], malaria=np.round(run["E_M I_M"][-1]), both=np.round(run["E_HM A_HM"][-1]),
)

# %% [markdown]
# ## The repair
#
# People treated for malaria leave $E_M$ at the rate $\tau_4$, but arrive in $R_M$ at $\tau_2$. We use $\tau_2$ at both
# ends, as the paper's equation (13) does. Of the three numbers, only malaria's changes: $k_5$ has $\tau_2$ for
# $\tau_4$.


# %%
def repair(model: eb.Model) -> eb.Model:
    treated_alike = model.equations[s.E_M].subs(s.tau_4, s.tau_2)
    return replace(model, equations=model.equations | {s.E_M: treated_alike})


repaired = repair(model)
eb.show_rates({s.E_M: repaired.equations[s.E_M]})

F_repaired, V_repaired = eb.next_generation(repaired, state)
repaired_branches = branches | {"malaria": branches["malaria"].subs(s.tau_4, s.tau_2)}
eb.say(
    "Its `R_0` is {R0}, and malaria's number is {malaria}.",
    R0=eb.confirmed_R0(F_repaired, V_repaired, repaired_branches, values),
    malaria=eb.value(repaired_branches["malaria"], values),
)

# %% [markdown]
# ## What would end it?
#
# The paper advises lowering the contact rate of co-infection, and its model has five rates of treatment. We add HIV's
# contact rate, and take the repaired model. We ask at which value of one parameter a disease's number is 1,
# with the rest as listed. The helper solves that equation exactly, and confirms each root by the growth rate
# on both sides of it.

# %%
rates = "beta_H beta_HM tau_1 tau_2 tau_3 tau_4 phi_3"
eb.show_thresholds(repaired_branches, F_repaired - V_repaired, rates, values)

never, at_once = (values.changed(tau_1=rate) for rate in (0, 1e9))
eb.say(
    "HIV's number is {never} with no treatment, and {at_once} with treatment on detection.",
    never=eb.value(repaired_branches["HIV"], never),
    at_once=eb.value(repaired_branches["HIV"], at_once),
)

# %% [markdown]
# At the listed values, the paper's advice would take co-infection's number below 1, but leave HIV, whose number is the
# larger. While HIV stays, that gains nothing in the long run, since HIV already leaves co-infection
# <a href="#hiv_malaria_14-contact-rate">too few susceptible people</a> to spread among. No rate of treatment ends HIV,
# and a higher $\tau_1$ even raises its number, since the treated return to the latent stage, which is the most
# infectious. So HIV's contact rate must fall; and then that of co-infection must too, or it takes HIV's place.
#
# Both together are enough: [What holds instead](hiv_malaria_14_ours.ipynb) proves that in the repaired model no
# infection persists below 1. That page is the work of our auditor, a program that checks any model of this kind.
#
# ## The audit
#
# The auditor now tests every claim of the paper, [by its own methods](../method.md) and from its own transcription. It
# also varies the values that we assumed, so a figure that fails at our values but not at others is “uncheckable”. Open
# a row for its evidence. The book builds only if the auditor agrees with this chapter.

# %%
chapter.record(R0=R0, R0_printed=R0_printed, sensitivity=sensitivity)
if values.audit:
    ea.audit_chapter(chapter, model, values, repaired=repaired)
