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
# # Ashafa et al. (2022): controlling malaria and hepatitis B
#
# Should effort go to prevention or to treatment? The paper gives a model of nine compartments and adds four controls.
# It derives the optimality system by Pontryagin's principle, and simulates five strategies. It concludes that each
# has a great impact on co-infection, and that the disease-free state is stable when its $R_0$ is below 1.
#
# **Can I build on it?** Not on its $R_0$, which leaves hepatitis B (HBV) out, nor on its optimality system, parts of
# which are wrong: use the one derived below. On the equations, yes, after [one repair](#the-repair) to those with
# controls; but not on the paper's values, under which <a href="#malaria_hbv_control_9-value-fatality">most malaria
# cases end in death</a>.

# %%
import epibook as eb

chapter = eb.begin("malaria_hbv_control_9", remarks="controlled-balance")

# %% [markdown]
# > S. U. Ashafa, H. K. Oduwole and M. A. Umar (2022). *An Optimal Control Analysis of Malaria HBV Coinfection Model*.
# > Abacus (Mathematics Science Series) 49(2):126-149.
#
# ## Parameters
#
# Rates are per day. For four of them Table 2 gives only a range, and we take the value that
# [Gana et al.](malaria_hbv_11.ipynb) use. You can [rerun the chapter](../rerun.md) with any value changed.

# %% tags=["parameters"]
Lambda_h = 9.6274e-5  # human recruitment (Table 2)
mu_h = 0.00004  # natural death (Table 2)
d_1 = 0.6  # death from malaria (Table 2)
d_2 = 0.0141  # death from HBV (Table 2)
beta_1 = 0.038  # malaria recovery (assumed: Table 2 gives 0.038 to 0.38)
beta_2 = 0.9738  # HBV recovery (assumed: Table 2 gives 0.09738 to 0.9738)
gamma_1 = 0.00156  # loss of malaria immunity (Table 2)
gamma_2 = 0.01  # loss of HBV immunity (Table 2)
gamma_3 = 0.05  # loss of both immunities (Table 2)
delta = 0.45  # recovery from co-infection (Table 2)
e = 0.5  # share of those recoveries that enter R_hm (Table 2)
f = 0.5  # share of the rest that enter R_hH (Table 2)
Lambda_v = 0.071  # mosquito recruitment (Table 2)
mu_v = 0.1429  # mosquito death (Table 2)
alpha_hm = 0.25  # chance that a bite infects a mosquito (assumed: 0.025 to 0.5 in Table 2)
alpha_mh = 0.8333  # chance that it infects a person (assumed: 0.0833 to 0.8333 in Table 2)
alpha_H = 0.5  # HBV transmission (Table 2)
b_m = 12  # biting rate (Table 2)
psi = 1.2  # relative HBV risk with malaria (Table 2)

a_1 = 35  # daily cost of a malaria case (the text, as we read it)
a_2 = 45  # daily cost of an HBV case (the text)
a_3 = 26  # daily cost of a co-infection (the text)
b_1 = 4  # weight of malaria prevention (the text)
b_2 = 3  # weight of HBV prevention (the text, as we read it)
b_3 = 5  # weight of malaria treatment (the text)
b_4 = 6  # weight of HBV treatment (the text)
M_1 = 1  # bound on malaria prevention (the text)
H_1 = 1  # bound on HBV prevention (the text)
M_2 = 1  # bound on malaria treatment (the text)
H_2 = 1  # bound on HBV treatment (the text)

S_h = 200  # susceptible people at the start (the text, as are the next 8)
I_hm = 600  # people with malaria only
I_hH = 600  # with HBV only
I_hmH = 250  # with both
R_hm = 60  # recovered from malaria
R_hH = 60  # recovered from HBV
R_hmH = 40  # recovered from both
S_v = 260  # susceptible mosquitoes
I_v = 120  # infected mosquitoes

horizon = 10  # days to simulate (assumed)
great_impact = 0.25  # a great impact cuts average co-infection by this share (our choice)
draws = 200  # points that the audit tries in the ranges of our assumed values
audit = True  # False skips the audit, the diagram and the true optimum

# %% [markdown]
# ## The model
#
# People catch malaria at the rate $\alpha_1$ and HBV at $\alpha_2$. Mosquitoes are infected at $\xi_v$, and $N_h$
# counts the people. System (3) has no exposed stage. HBV spreads by mass action, and only people with malaria alone
# infect mosquitoes.

# %%
from dataclasses import replace

import numpy as np
import sympy as sp
from scipy.integrate import odeint, trapezoid
from scipy.interpolate import make_interp_spline

import epiaudit as ea


def equations(
    S_h, I_hm, I_hH, I_hmH, R_hm, R_hH, R_hmH, S_v, I_v,
    N_h, alpha_1, alpha_2, xi_v,
    Lambda_h, mu_h, d_1, d_2, beta_1, beta_2, gamma_1, gamma_2, gamma_3, delta, e, f,
    Lambda_v, mu_v, alpha_hm, alpha_mh, alpha_H, b_m, psi,
) -> eb.Model:
    where = {
        N_h: S_h + I_hm + I_hH + I_hmH + R_hm + R_hH + R_hmH,  # (1)
        alpha_1: alpha_mh * b_m * I_v / N_h,
        alpha_2: alpha_H * (I_hH + I_hmH),
        xi_v: alpha_hm * b_m * I_hm / N_h,
    }
    rates = {  # system (3)
        S_h: Lambda_h + gamma_1 * R_hm + gamma_2 * R_hH + gamma_3 * R_hmH
             - (alpha_1 + alpha_2 + mu_h) * S_h,
        I_hm: alpha_1 * S_h - psi * alpha_2 * I_hm - (mu_h + d_1) * I_hm - beta_1 * I_hm,
        I_hH: alpha_2 * S_h - alpha_1 * I_hH - (mu_h + d_2) * I_hH - beta_2 * I_hH,
        I_hmH: psi * alpha_2 * I_hm + alpha_1 * I_hH - (mu_h + d_1 + d_2) * I_hmH
               - delta * I_hmH,
        R_hm: beta_1 * I_hm + delta * e * I_hmH - (mu_h + gamma_1) * R_hm,
        R_hH: beta_2 * I_hH + delta * f * (1 - e) * I_hmH - (mu_h + gamma_2) * R_hH,
        R_hmH: delta * (1 - f) * (1 - e) * I_hmH - (mu_h + gamma_3) * R_hmH,
        S_v: Lambda_v - (mu_v + xi_v) * S_v,
        I_v: xi_v * S_v - mu_v * I_v,
    }
    infected = [I_hm, I_hH, I_hmH, I_v]
    new_infections = {I_hm: alpha_1 * S_h, I_hH: alpha_2 * S_h, I_v: xi_v * S_v}
    return eb.Model(where, rates, infected, new_infections)


s = eb.symbols(equations)
model = equations(**vars(s))
choices = "a_1 a_2 a_3 b_1 b_2 b_3 b_4 M_1 H_1 M_2 H_2 great_impact"
fractions = "e f alpha_hm alpha_mh M_1 H_1"
values = eb.read_values(globals(), s, model, choices=choices, fractions=fractions)
chapter.announce(values)
eb.show_model(model, N_h=1, I_v=3)

# %%
if values.audit:
    ea.show_flows(chapter, model)

# %% [markdown]
# With nobody infected, we solve for the state at which nothing changes. It should be the paper's (18). Look at how few
# people it has.

# %%
state = eb.disease_free(model)
eb.show({x: size for x, size in state.items() if size != 0})

printed_state = {s.S_h: s.Lambda_h / s.mu_h, s.S_v: s.Lambda_v / s.mu_v}  # the rest are 0
agrees = all(eb.same(size, printed_state.get(x, 0)) for x, size in state.items())
chapter.flag("dfe", eb.verdict(agrees), "State (18), against the one that we solved for.")

people = model.where[s.N_h].args
eb.say(
    "At these values that is {few} people, and {fatal}% of malaria cases end in death. "
    "The simulations start with {start} people.",
    few=eb.value(model.where[s.N_h].subs(state), values),
    fatal=100 * eb.value(s.d_1 / (s.d_1 + s.beta_1 + s.mu_h), values),
    start=sum(values[x.name] for x in people),
)

# %% [markdown]
# ## The reproduction number
#
# Near the disease-free state, the infected classes $x = (I_{hm}, I_{hH}, I_{hmH}, I_v)$ obey $x' = (F - V)x$. $F$ holds
# the derivatives of the new infections, and $V$ those of every other flow. The entry of $K = FV^{-1}$ in row $i$ and
# column $j$ counts the cases of kind $i$ that one case of kind $j$ causes, and $R_0$ is the largest eigenvalue of $K$.
# We use the paper's abbreviations (29)-(31), which are negative.

# %%
j_22, j_33, j_44 = sp.symbols("j_22 j_33 j_44")
short = {
    j_22: -(s.beta_1 + s.mu_h + s.d_1),
    j_33: -(s.beta_2 + s.mu_h + s.d_2),
    j_44: -(s.delta + s.mu_h + s.d_1 + s.d_2),
}
eb.show(short)

F, V = eb.next_generation(model, state)
V_short = eb.abbreviated(V, short)
K = F * V_short.inv()
eb.show(F=F, V=V_short, K=K)

# %% [markdown]
# The third row is zero: a co-infection needs two infected classes to meet, which is too rare to count here. The rest
# falls into two parts. HBV causes HBV in one step, so its number $R_H$ is the second entry of the diagonal. Malaria
# takes two steps, through a mosquito, so its number $R_M$ is the square root of the two corner entries' product. $R_0$
# is the larger of the two. The helper confirms both formulas by numerical eigenvalues.

# %%
R_H = K[1, 1]
R_M = sp.sqrt(K[0, 3] * K[3, 0])
eb.show(R_H=R_H, R_M=R_M)

branches = {"malaria": R_M.xreplace(short), "HBV": R_H.xreplace(short)}
R0 = eb.confirmed_R0(F, V, branches, values)
eb.say(
    "At these values `R_0` = {R0}: malaria has {malaria}, and HBV {HBV}.",
    R0=R0,
    malaria=eb.value(branches["malaria"], values),
    HBV=eb.value(branches["HBV"], values),
)

# %% [markdown]
# ### How sure is $R_0$?
#
# Not very: it depends on the four values that we picked from Table 2's ranges. Each disease's number only rises, or
# only falls, with each of them. So we get its least and its greatest value from the corners of those ranges.

# %%
ranges = {
    "beta_1": (0.038, 0.38), "beta_2": (0.09738, 0.9738),
    "alpha_hm": (0.025, 0.5), "alpha_mh": (0.0833, 0.8333),
}
both_numbers = eb.function([sp.symbols(list(ranges))], branches.values(), values)
corners = np.meshgrid(*ranges.values())
malaria_at, HBV_at, *_ = np.broadcast_arrays(*both_numbers(corners), *corners)
R0_at = np.maximum(malaria_at, HBV_at)

numbers = {"malaria": malaria_at, "HBV": HBV_at, "`R_0`, the larger": R0_at}
listed = [*(eb.value(R, values) for R in branches.values()), R0]
rows = [(d, x, at.min(), at.max()) for (d, at), x in zip(numbers.items(), listed, strict=True)]
header = ["Number", "At our values", "Least over Table 2", "Greatest"]
eb.table(header, rows, "r0-range", digits=4)
eb.show_dependence(branches, " ".join(ranges), values)

# %% [markdown]
# Which disease leads? HBV does where its recovery $\beta_2$ is slow, and malaria is weakly transmitted or quickly
# cured. To say how much of the ranges that is, we cut each into 30 equal steps and count the cells. It is no
# probability: the paper does not say which values are likely.

# %%
steps = (np.arange(30) + 0.5) / 30
grid = np.meshgrid(*(low + steps * (high - low) for low, high in ranges.values()), sparse=True)
on_malaria, on_HBV = both_numbers(grid)
share = 100 * np.mean(on_HBV > on_malaria)
eb.say("HBV leads in {share}% of the cells, and malaria in the rest.", share=np.round(share))

# %% [markdown]
# ### The paper's formula
#
# The paper's own matrix (25) has $R_H$ on its diagonal, but formula (26) is $R_M$ alone. The two agree while malaria is
# the larger. With fewer bites they part: the formula falls below 1, and HBV spreads as before.

# %%
to_people = s.alpha_mh * s.b_m / s.mu_v
to_mosquitoes = s.alpha_hm * s.b_m / -j_22 * s.Lambda_v / s.mu_v * s.mu_h / s.Lambda_h
printed_branches = [sp.sqrt(to_people * to_mosquitoes).xreplace(short)]  # (26)
R0_printed = max(eb.value(R, values) for R in printed_branches)
eb.show(R_0=sp.Max(*printed_branches, evaluate=False))

levels = np.linspace(0, 4, 41)
fig, ax = eb.figure("Printed and derived", x="bites a day, `b_m`", y="`R_0`")
for label, numbers in {"formula (26)": printed_branches, "derived": branches.values()}.items():
    curve = [max(eb.value(R, values.changed(b_m=level)) for R in numbers) for level in levels]
    ax.plot(levels, curve, label=label)
ax.axhline(1, color="grey", linestyle=":")
eb.finish(fig, "r0-parting", "Formula (26) and the derived `R_0`. The dotted line is 1.")

missing = [
    disease for disease, R in branches.items()
    if not any(eb.same(R**2, theirs**2) for theirs in printed_branches)
]
evidence = "Diseases whose number formula (26) lacks, or misstates: {missing}."
chapter.flag("r0", eb.verdict(not missing), evidence, missing=", ".join(missing) or "none")

# %% [markdown]
# ## Stability
#
# Theorem 2 says that the disease-free state is stable if formula (26) is below 1, and unstable if it is above. The
# second half is true, since $R_0$ is never less than $R_M$. For the first, the proof takes the eigenvalues of the
# Jacobian. The five uninfected classes each give a negative one. The rest come from the block of the infected,
# $J = F - V$.

# %%
J = F - V_short
eb.show(J=J)

# %% [markdown]
# The proof reads two eigenvalues off the diagonal. For malaria it applies the Routh-Hurwitz test to a quadratic, whose
# coefficients are minus the trace and the determinant of malaria's block; it needs both to be positive.

# %%
malaria = J[[0, 3], [0, 3]]
bites = s.alpha_hm * s.b_m * s.Lambda_v * s.mu_h / (s.mu_v * s.Lambda_h) * s.alpha_mh * s.b_m
steps = {
    "The eigenvalue for HBV (40)": (j_33, J[1, 1]),
    "That for co-infection (41)": (j_44, J[2, 2]),
    "Malaria's first coefficient (49)": (s.mu_v - j_22, -malaria.trace()),
    "Its second (50)": (-j_22 * s.mu_v - bites, sp.expand(malaria.det())),
}
rows = [(step, *pair, "yes" if eb.same(*pair) else "**no**") for step, pair in steps.items()]
eb.table(["Step", "Printed", "Derived", "The same?"], rows)
argued = all(row[-1] == "yes" for row in rows)

# %% [markdown]
# The part for malaria is right. But the eigenvalue for HBV has lost the new infections, so it looks negative however
# fast HBV spreads. A counterexample settles it. We take Table 2's values, whatever a rerun has set, with both chances
# of passing malaria at the low ends of their ranges. Then we add a little HBV to the disease-free state.

# %%
witness = values.changed(
    alpha_hm=0.025, alpha_mh=0.0833, beta_1=0.038, beta_2=0.9738, alpha_H=0.5, b_m=12,
    Lambda_h=9.6274e-5, mu_h=0.00004, d_1=0.6, d_2=0.0141, Lambda_v=0.071, mu_v=0.1429,
)
formula = max(eb.value(R, witness) for R in printed_branches)
growth = eb.growth_rate(eb.jacobian(model, state), witness)
run = eb.simulate_to_draw(model, witness.starting_at(state).changed(I_hH=1e-6, horizon=30))

chapter.flag(
    "stability",
    eb.theorem(refuted=formula < 1 and growth > 1e-9, argued=argued),
    "Formula (26) is {formula}, and an outbreak grows at the rate {growth} a day. "
    "In 30 days HBV grows {times}-fold.",
    formula=formula, growth=growth, times=run["I_hH"][-1] / run["I_hH"][0],
)

# %% [markdown]
# ## Sensitivity
#
# The paper has no sensitivity analysis, so this table is ours. The index of a parameter $p$ is
# $\frac{p}{R}\frac{\partial R}{\partial p}$: the per cent change in a disease's number $R$ for a 1% rise in $p$.

# %%
sensitivity = {disease: eb.indices(R, values) for disease, R in branches.items()}
eb.table_by_name(sensitivity, "indices")

# %% [markdown]
# ## The control problem
#
# Four controls enter system (51). Prevention of malaria, $u_{m1}$, and of HBV, $u_{H1}$, scale the two rates of
# infection. Treatment, $u_{m2}$ and $u_{H2}$, moves people to the recovered classes. The aim is the least total cost
# $\int_0^T L\,dt$ up to the horizon $T$, where $L$ counts cases and effort, but not deaths.

# %%
controls = u_m1, u_H1, u_m2, u_H2 = sp.symbols("u_m1 u_H1 u_m2 u_H2")


def with_controls(model: eb.Model) -> eb.Model:
    prevention = {s.alpha_1: (1 - u_m1) * s.alpha_1, s.alpha_2: (1 - u_H1) * s.alpha_2}
    treatment = {
        s.I_hm: -u_m2 * s.I_hm,
        s.I_hH: -u_H2 * s.I_hH,
        s.I_hmH: -(u_m2 + u_H2) * s.I_hmH,
        s.R_hm: u_m2 * s.I_hm + u_m2 * s.I_hmH,
        s.R_hH: u_H2 * s.I_hH + u_H2 * s.I_hmH,
        s.R_hmH: (u_m2 + u_H2) * s.I_hmH,
    }
    rates = {x: rate.xreplace(prevention) for x, rate in model.equations.items()}
    rates = {x: rate + treatment.get(x, 0) for x, rate in rates.items()}
    new = {x: rate.xreplace(prevention) for x, rate in model.new_infections.items()}
    return replace(model, equations=rates, new_infections=new)


def running_cost(a_1, a_2, a_3, b_1, b_2, b_3, b_4) -> sp.Expr:
    effort = b_1 * u_m1**2 + b_2 * u_H1**2 + b_3 * u_m2**2 + b_4 * u_H2**2
    return a_1 * s.I_hm + a_2 * s.I_hH + a_3 * s.I_hmH + effort / 2  # (56)


controlled = with_controls(model)
c = eb.symbols(running_cost)
L = running_cost(**vars(c))
eb.show_rates(controlled.equations, I_v=51)
eb.show(L=L)

# %% [markdown]
# Controls should only move people from one class to another. We add up what they do to the seven human classes. The
# paper states no total under control, so this is a remark of ours.

# %%
created = sp.factor(sum(controlled.equations[x] - model.equations[x] for x in people))
evidence = "The controls add {created} to the rate of change of the population."
chapter.flag("controlled-balance", eb.verdict(created == 0), evidence, created=created)

# %% [markdown]
# ### The adjoint equations
#
# Pontryagin's principle gives each class $x_i$ a costate $\lambda_i$: what one more member adds to the cost from then
# on. They are numbered in the order of the equations. With the Hamiltonian $H = L + \sum_i \lambda_i\, dx_i/dt$, it
# needs $d\lambda_i/dt = -\partial H/\partial x_i$, and every costate is 0 at the horizon.
#
# Each human class also acts through $N_h$. That adds the same term $-Z$ to each of their equations, where
# $Z = \partial H/\partial N_h$. The paper leaves it out, which we accept as a convention.

# %%
classes = list(controlled.equations)
lam = {i: sp.Symbol(f"lambda_{i}") for i in range(1, len(classes) + 1)}
costates = list(lam.values())
class_of = dict(zip(costates, classes, strict=True))
H = L + sum(costate * controlled.equations[x] for costate, x in class_of.items())

forces = {name: model.where[name] for name in (s.alpha_1, s.alpha_2, s.xi_v)}
H_open = H.xreplace(forces)  # N_h is still one symbol
Z = sp.Symbol("Z")
adjoint = {
    costate: eb.abbreviated(-H_open.diff(x), forces) - (Z if x in people else 0)
    for costate, x in class_of.items()
}
eb.show_rates(adjoint)
eb.show(Z=eb.abbreviated(H_open.diff(s.N_h), forces))

# %% [markdown]
# Here are the paper's (66)-(74), with its abbreviations. Each equation is a sum of costates times coefficients, so we
# compare coefficients, and list those that differ. One slip recurs: $A_1$ and $B_1$ divide $\alpha_H$ by $N_h$, which
# the model's $\alpha_2$ does not. The equations are damaged in our copy, so a sign may be its fault; the audit says
# where.

# %%
A_1, A_2, B_1, C_1 = sp.symbols("A_1 A_2 B_1 C_1")
theirs = {
    A_1: s.alpha_H * (s.I_hH + s.I_hmH) / s.N_h,
    A_2: s.S_v * s.alpha_hm * s.b_m / s.N_h,
    B_1: s.alpha_H / s.N_h,
    C_1: s.alpha_mh * s.b_m / s.N_h,
}
eb.show(theirs)

m, h = 1 - u_m1, 1 - u_H1
printed_adjoint = {
    lam[1]: -lam[1] * (m * s.alpha_1 + h * s.alpha_2 + s.mu_h) - lam[2] * h * s.alpha_2
            - lam[3] * h * s.alpha_2,  # (66)
    lam[2]: -c.a_1 - lam[1] * (s.psi * (1 - u_H2) * A_1 - (s.mu_h + s.d_1 + s.beta_1 + u_m2))
            - lam[4] * s.psi * (1 - u_H2) * A_1 - lam[5] * (s.beta_1 + u_m2)
            + lam[8] * A_2 - lam[9] * A_2,  # (67)
    lam[3]: -c.a_2 - lam[1] * h * B_1 * s.S_h - lam[2] * h * B_1 * s.I_hm
            - lam[3] * (h * B_1 * s.S_h - s.alpha_1 * m - (s.mu_h + s.d_2 + s.beta_2 + u_H2))
            - lam[4] * (h * B_1 * s.I_hm - s.alpha_1 * m) - lam[6] * (s.beta_2 + u_H2),  # (68)
    lam[4]: -c.a_3 - lam[1] * h * B_1 * s.S_h - lam[2] * s.psi * h * B_1 * s.I_hm
            - lam[3] * h * B_1 * s.S_h - lam[4] * s.psi * h * B_1 * s.I_hm
            + lam[4] * (s.mu_h + s.d_1 + s.d_2 + s.delta + u_m2 + u_H2)
            - lam[5] * (s.delta * s.e + u_m2) + lam[6] * (s.delta * s.f * (1 - s.e) + u_H2)
            + lam[7] * (s.delta * (1 - s.f) * (1 - s.e) + u_m2 + u_H2),  # (69)
    lam[5]: -lam[1] * s.gamma_1 + lam[5] * (s.mu_h + s.gamma_1),  # (70)
    lam[6]: -lam[1] * s.gamma_2 + lam[6] * (s.mu_h + s.gamma_2),  # (71)
    lam[7]: -lam[1] * s.gamma_3 + lam[7] * (s.mu_h + s.gamma_3),  # (72)
    lam[8]: lam[8] * (s.mu_v + s.xi_v) - lam[9] * s.xi_v,  # (73)
    lam[9]: -lam[1] * m * C_1 * s.S_h - lam[2] * m * C_1 * s.S_h + lam[1] * m * C_1 * s.I_hH
            - lam[4] * m * C_1 * s.I_hH + lam[9] * s.mu_v,  # (74)
}

rows = []
for number, (costate, rate) in enumerate(printed_adjoint.items(), start=66):
    for other in costates:
        pair = rate.diff(other), adjoint[costate].diff(other)
        if not eb.same(*(side.xreplace(theirs).xreplace(forces) for side in pair)):
            rows.append((f"({number})", other, *pair))
eb.table(["Equation", "Costate", "Printed coefficient", "Derived"], rows)

# %% [markdown]
# ### The control laws
#
# Each optimal control makes $\partial H/\partial u = 0$, and is then clipped to its bounds. We solve that equation, and
# set the result beside the paper's (59)-(62). The paper does not say that they are clipped.

# %%
printed_laws = {
    u_m1: (s.alpha_1 * s.S_h * (lam[2] - lam[1]) + s.alpha_1 * s.I_hH * (lam[4] - lam[3]))
          / c.b_1,  # (59)
    u_H1: (s.alpha_2 * s.S_h * (lam[3] - lam[1])
           + s.psi * s.alpha_2 * s.I_hm * (lam[4] + lam[2])) / c.b_2,  # (60)
    u_m2: (s.I_hm * (lam[2] - lam[5]) + s.I_hmH * (lam[4] - lam[5] - lam[7])) / c.b_3,  # (61)
    u_H2: (s.I_hH * (lam[3] - lam[6]) + s.I_hmH * (lam[4] - lam[6] - lam[7])) / c.b_4,  # (62)
}


def control_laws(H: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
    laws = {}
    for u in controls:
        slope = sp.expand(H.diff(u))  # it is weight * u + rest
        weight, rest = slope.coeff(u), slope.subs(u, 0)
        laws[u] = sp.collect(-rest, classes, sp.factor_terms) / weight
    return laws


laws = control_laws(H)
rows = []
for u, law in laws.items():
    weight = sp.denom(law)
    same = "yes" if eb.same(printed_laws[u], law) else "**no**"
    rows.append((weight * u, weight * printed_laws[u], weight * law, same))
eb.table(["Law", "Printed", "Derived", "The same?"], rows)

error = sp.factor(printed_laws[u_H1] - laws[u_H1])
evidence = "Formula (60), less the derived law, is {error}."
chapter.flag("control-2", eb.verdict(error == 0), evidence, error=error)

# %% [markdown]
# ## The figures
#
# The paper solves its optimality system by a forward-backward sweep. Guess the controls; run the classes forward and
# the costates backward; move the controls part of the way to what the laws give; and repeat until they settle. We do
# that with the paper's *printed* laws, clipped to their bounds, and with the derived adjoint equations, since the
# printed ones are damaged in our copy.
#
# The paper gives neither its first guess nor its step. We start from full effort and go half way. A sweep that still
# swings after 30 passes goes on with steps of a twentieth. The equations are stiff, so we use LSODA in place of the
# paper's Runge-Kutta steps.

# %%
exact_adjoint = [-controlled.written_out(H).diff(x) for x in classes]
written_laws = [controlled.written_out(law) for law in printed_laws.values()]
forward = eb.function([classes, controls], controlled.rates.values(), values)
backward = eb.function([costates, [*classes, *controls]], exact_adjoint, values)
by_the_laws = eb.function([classes, costates], written_laws, values)
daily_cost = eb.function([classes, controls], [L], values)
times = values.horizon * np.linspace(0, 1, 301) ** 2  # most happens at the start


def solve(rates, first, times, given, atol) -> np.ndarray:
    """Follow `rates` over `times`, with the curves `given` as its second argument."""
    at = make_interp_spline(sorted(times), given, k=1, check_finite=False)
    try:
        path, report = odeint(
            lambda y, t: rates(y.tolist(), at(t).tolist()), first, times,
            rtol=1e-6, atol=atol, tcrit=times[-1:], mxstep=5000, full_output=True,
        )
    except ArithmeticError:
        return np.full((len(times), len(first)), np.nan)
    covered = abs(report["tcur"][-1] - times[0]) / values.horizon
    return path if "successful" in report["message"] and covered > 1 - 1e-9 else np.nan * path


def sweep(in_use: str) -> tuple[eb.Run, float, int]:
    """The classes and controls over time, their total cost, and the number of passes."""
    bounds = [values[name] for name in ("M_1", "H_1", "M_2", "H_2")]
    upper = np.where([u.name in in_use for u in controls], bounds, 0)
    u = np.tile(upper, (len(times), 1))
    start, at_end = [values[y.name] for y in classes], np.zeros(len(classes))
    for passes in range(1, 121):
        x = solve(forward, start, times, u, atol=1e-20)  # a class may fall far, and return
        prices = solve(backward, at_end, times[::-1], np.hstack([x, u]), atol=1e-9)[::-1]
        unclipped = np.broadcast_arrays(*by_the_laws(x.T, prices.T))
        wanted = np.clip(np.transpose(unclipped), 0, upper)
        change = trapezoid(np.abs(wanted - u).max(axis=1), times) / values.horizon
        if change < 1e-3 or np.isnan(change):
            break
        u = u + (0.5 if passes < 30 else 0.05) * (wanted - u)
    stopped = "" if change < 1e-3 else "The sweep does not settle."
    curves = dict(zip(map(str, [*classes, *controls]), [*x.T, *u.T], strict=True))
    return eb.Run(times, curves, stopped), trapezoid(daily_cost(x.T, u.T)[0], times), passes


# %% [markdown]
# A sweep that settles has found a fixed point of the laws, which is an optimum only if they are right. So we set it
# beside the true optimum, which our auditor finds [by Newton's method](../control.md#the-solvers). The auditor is a
# program that checks any model of this kind. Strategies 2 and 4 do not use formula (60), so there the two costs should
# agree.

# %%
strategies = {
    "none": "", "1": "u_m1 u_H1", "2": "u_m1 u_H2", "3": "u_H1 u_m2", "4": "u_m2 u_H2",
    "5": "u_m1 u_H1 u_m2 u_H2",
}
swept = {name: sweep(in_use) for name, in_use in strategies.items()}
optima = ea.true_optima(chapter, controlled, L, values) if values.audit else {}

rows = []
for name, (run, cost, passes) in swept.items():
    in_use = ", ".join(f"`{u}`" for u in strategies[name].split())
    settles = "no" if run.stopped else "yes" if passes < 30 else "only with short steps"
    least = optima[name][1] if name in optima else "not solved"
    rows.append((name, in_use, settles, "" if run.stopped else cost, least))
header = ["Strategy", "Controls", "Does the sweep settle?", "Its cost", "Cost at the optimum"]
eb.table(header, rows, "sweep")

# %% [markdown]
# Our copy of the paper has no images and no horizon. Each of Figures 2 to 6 shows the co-infected with and without one
# strategy, and the text says that each has a great impact. Under each we add the controls that the sweep found. The
# flags say only what happens at our values.


# %%
def redraw(number: int, strategy: str) -> None:
    idle, run = swept["none"][0], swept[strategy][0]
    curves = {"no control": idle, "the paper's sweep": run}
    if strategy in optima:
        curves["the true optimum"] = optima[strategy][0]

    titles = [f"Figure {number}: strategy {strategy}", "Ours: the sweep's controls"]
    fig, (top, bottom) = eb.figure(*titles, x="days", columns=1, height=1.7)
    for label, curve in curves.items():
        top.plot(curve.times, curve["I_hmH"], label=label)
    for u in strategies[strategy].split():
        bottom.plot(run.times, run[u], label=f"`{u}`")
    top.set_ylabel("co-infected people")
    bottom.set_ylabel("effort")
    caption = f"The co-infected under strategy {strategy}, and its controls. {run.stopped}"
    eb.finish(fig, f"fig-{number}", caption)

    cut = 1 - run.average("I_hmH") / idle.average("I_hmH")
    chapter.flag(
        f"fig-{number}",
        eb.here(cut > values["great_impact"]),
        "The sweep cuts the average number co-infected by {cut}%.",
        [idle, run], cut=np.round(100 * cut),
    )


redraw(2, strategy="1")

# %% [markdown]
# In Figure 2 the sweep and the optimum part. Formula (60) adds $\lambda_2$ where it should subtract it, so it calls for
# HBV prevention when the optimum does not. That cuts co-infection far more. But at the listed values it costs more than
# doing nothing, as the table above shows. So the paper's figure comes out of its own method, though with a law that is
# not optimal.

# %%
redraw(3, strategy="2")

# %%
redraw(4, strategy="3")

# %%
redraw(5, strategy="4")

# %%
redraw(6, strategy="5")

# %% [markdown]
# ## The repair
#
# In system (51), each treated co-infected person arrives twice: in $R_{hm}$ or $R_{hH}$, and again in $R_{hmH}$. We
# keep the first arrival. The model without controls does not change, so neither does $R_0$. The Hamiltonian loses one
# term, which changes the two treatment laws and the adjoint equation of $\lambda_4$.


# %%
def repair(controlled: eb.Model) -> eb.Model:
    once = controlled.equations[s.R_hmH].subs({u_m2: 0, u_H2: 0})
    return replace(controlled, equations=controlled.equations | {s.R_hmH: once})


repaired = repair(controlled)
eb.show_rates({s.R_hmH: repaired.equations[s.R_hmH]})

lost = lam[7] * (controlled.equations[s.R_hmH] - repaired.equations[s.R_hmH])
eb.show({u: law for u, law in control_laws(H - lost).items() if u in (u_m2, u_H2)})
eb.say("The rate of `lambda_4` gains the term {term}.", term=lost.diff(s.I_hmH))

# %% [markdown]
# ### Which strategy is best?
#
# The paper does not rank them. The auditor ranks the true optima of the repaired system, since system (51) creates
# people who can then be infected. "Effort" is the part of the total cost $J$ that is spent on controls. The incremental
# cost-effectiveness ratio (ICER) is the extra effort per extra infection averted, against the next cheaper strategy
# worth considering.

# %%
if values.audit:
    ea.rank_strategies(chapter, controlled, L, values)

# %% [markdown]
# ## What would end it?
#
# An optimum over a few days does not say whether a disease dies out. So we hold each control constant in the repaired
# model, which makes it one more parameter, and read the two numbers off $K$ as before.

# %%
F_held, V_held = eb.next_generation(repaired, state)
K_held = F_held * V_held.inv(method="LU")
held = {"malaria": sp.sqrt(K_held[0, 3] * K_held[3, 0]), "HBV": K_held[1, 1]}
eb.show(R_M=held["malaria"], R_H=held["HBV"])

no_control = replace(
    values,
    parameters=values.parameters | {u.name: 0.0 for u in controls},
    fractions=[*values.fractions, "u_m1", "u_H1"],
)
bounds = {"u_m1": "M_1", "u_H1": "H_1", "u_m2": "M_2", "u_H2": "H_2"}
rows = []
for name, in_use in strategies.items():
    full = no_control.changed(**{u: values[bounds[u]] for u in in_use.split()})
    each = [eb.value(R, full) for R in held.values()]
    label = ", ".join(f"`{u}`" for u in in_use.split())
    rows.append((name, label, *each, eb.confirmed_R0(F_held, V_held, held, full)))
eb.table(["Strategy", "At full effort", "Malaria", "HBV", "`R_0`"], rows, "full-effort")

# %% [markdown]
# How much effort does it take? We ask at which value of one parameter a disease's number is 1, with no other
# control. The helper solves that equation exactly, and confirms each root by the growth rate on both sides of it.
# Below the controls stand the four rates that they change.

# %%
rates = "u_m1 u_H1 u_m2 u_H2 alpha_mh alpha_H beta_1 beta_2"
eb.show_thresholds(held, F_held - V_held, rates, no_control)

# %% [markdown]
# At the listed values, only the strategies that prevent malaria take $R_0$ below 1, and that prevention must be all but
# complete. Treating malaria would need an effort far beyond its bound of 1, while either control ends HBV with a modest
# one. So the five strategies are not alike, though the paper finds a great impact in each.
#
# For malaria even 1 is not low enough: once established, it can persist far below that.
# [What holds instead](malaria_hbv_control_9_ours.ipynb), the auditor's page, says how far.
#
# ## The audit
#
# The auditor now tests every claim of the paper, [by its own methods](../method.md) and from its own transcription. It
# also varies the values that we assumed, so a figure that fails at our values but not at others is “uncheckable”. Open
# a row for its evidence. The book builds only if the auditor agrees with this chapter.

# %%
chapter.record(R0=R0, R0_printed=R0_printed, sensitivity=sensitivity)
if values.audit:
    ea.audit_chapter(
        chapter, model, values, controlled=controlled, cost=L, repaired=repaired
    )
