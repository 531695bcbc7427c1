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
# # Triple-infection paper: malaria, dengue and typhoid
#
# The paper takes an earlier model of three infections, in thirteen compartments. It sets out to prove the endemic
# state globally stable by a Lyapunov function, and infers that the diseases can be eradicated or kept low. From
# sensitivity indices it advises mosquito control first, and cleaner food and water against typhoid.
#
# **Can I build on it?** Not on the stability theorem, which is false. On the direction of its advice, yes. Its
# reproduction number (23) is right for its equations, but in those the discharge of bacteria removes people, and the
# recovered never die. [Repair both](#the-repair) before you simulate.

# %%
import epibook as eb

chapter = eb.begin("malaria_dengue_typhoid_13")

# %% [markdown]
# > Our copy has no title, authors or year. To find the paper, search for these words of its abstract: “the endemic
# > equilibrium point of triple co-infection of malaria, dengue, and typhoid”. It extends one that it cites as Oluwafemi
# > et al. (2020).
#
# ## Parameters
#
# We take the rates to be per day. What the paper leaves out we had to assume, and [the audit](#the-audit) says why we
# chose each value. You can [rerun the chapter](../rerun.md) with any of them changed.

# %% tags=["parameters"]
mu_h = 0.00004  # natural death (Table 3)
mu_v = 0.033  # mosquito death (Table 3)
mu_b = 0.645  # death of bacteria (Table 3)
b_m = 0.15096  # chance that a bite passes malaria (Table 3)
b_d = 0.000451  # chance that a bite passes dengue (Table 3)
theta_m = 12  # biting rate, malaria (Table 3)
theta_d = 0.5  # biting rate, dengue (Table 3)
v = 1.37e-9  # exposure to contaminated food or water (Table 3; the exponent is damaged)
rho_hm = 0.038  # malaria recovery (Table 3)
rho_hd = 0.1428  # dengue recovery (Table 3)
rho_ht = 0.0657  # typhoid recovery (Table 3)
eta_hm = 0.0019  # death from malaria (Table 3)
eta_hd = 0.0015  # death from dengue (Table 3)
eta_ht = 0.002  # death from typhoid (Table 3)
sigma_1 = 10  # discharge of bacteria, with typhoid alone (Table 3)
sigma_2 = 10  # discharge, with malaria too (assumed)
sigma_3 = 10  # discharge, with dengue too (assumed)
sigma_4 = 10  # discharge, with all three (assumed)
Lambda = 40  # human recruitment (assumed)
Lambda_v = 33000  # mosquito recruitment (assumed)
delta = 0.005  # loss of immunity (assumed)

S_h = 999700  # susceptible people at the start (ours, as are the next 12)
I_hm = 100  # people with malaria only
I_hd = 100  # with dengue only
I_ht = 100  # with typhoid only
I_md = 0  # with malaria and dengue
I_mt = 0  # with malaria and typhoid
I_dt = 0  # with dengue and typhoid
I_mdt = 0  # with all three
R = 0  # recovered people
S_v = 1000000  # susceptible mosquitoes
I_vm = 0  # mosquitoes with malaria
I_vd = 0  # mosquitoes with dengue
W = 0  # typhoid bacteria in the environment

horizon = 365  # days to simulate (assumed)
low_level = 0.01  # the share of people with a disease that counts as low (our choice)
draws = 200  # points that the audit tries in the ranges of our assumed values
audit = True  # False skips the audit and the diagram

# %% [markdown]
# ## The model
#
# We rebuilt equations (1)-(14) from the most damaged of our five copies. People catch malaria, dengue and typhoid at
# the rates $\alpha_{hm}$, $\alpha_{hd}$ and $\alpha_{ht}$. One mosquito population carries both malaria and dengue,
# which it catches at $\beta_1$ and $\beta_2$; typhoid spreads through bacteria $W$ in the environment. Our copy does
# not define $N_h$, and we read it as the sum of the human classes.

# %%
from dataclasses import replace

import numpy as np
import sympy as sp

import epiaudit as ea


def equations(
    S_h, I_hm, I_hd, I_ht, I_md, I_mt, I_dt, I_mdt, R, S_v, I_vm, I_vd, W,
    N_h, alpha_hm, alpha_hd, alpha_ht, beta_1, beta_2,
    mu_h, mu_v, mu_b, b_m, b_d, theta_m, theta_d, v, rho_hm, rho_hd, rho_ht,
    eta_hm, eta_hd, eta_ht, sigma_1, sigma_2, sigma_3, sigma_4, Lambda, Lambda_v, delta,
) -> eb.Model:
    where = {  # (14)
        N_h: S_h + I_hm + I_hd + I_ht + I_md + I_mt + I_dt + I_mdt + R,
        alpha_hm: b_m * theta_m * I_vm / N_h,
        alpha_hd: b_d * theta_d * I_vd / N_h,
        alpha_ht: v * W,
        beta_1: b_m * theta_m * (I_hm + I_md + I_mt + I_mdt) / N_h,
        beta_2: b_d * theta_d * (I_hd + I_md + I_dt + I_mdt) / N_h,
    }
    rates = {
        S_h: Lambda + delta * R - (alpha_hm + alpha_hd + alpha_ht + mu_h) * S_h,  # (1)
        I_hm: alpha_hm * S_h + rho_hd * I_md + rho_ht * I_mt
              - (alpha_hd + alpha_ht + rho_hm + eta_hm + mu_h) * I_hm,  # (2)
        I_hd: alpha_hd * S_h + rho_hm * I_md + rho_ht * I_dt
              - (alpha_hm + alpha_ht + rho_hd + eta_hd + mu_h) * I_hd,  # (3)
        I_ht: alpha_ht * S_h + rho_hm * I_mt + rho_hd * I_dt
              - (alpha_hm + alpha_hd + rho_ht + eta_ht + sigma_1 + mu_h) * I_ht,  # (4)
        I_md: alpha_hm * I_hd + alpha_hd * I_hm + rho_ht * I_mdt
              - (alpha_ht + rho_hd + rho_hm + eta_hm + eta_hd + mu_h) * I_md,  # (5)
        I_mt: alpha_hm * I_ht + alpha_ht * I_hm + rho_hd * I_mdt
              - (alpha_hd + rho_ht + rho_hm + eta_hm + eta_ht + sigma_2 + mu_h) * I_mt,  # (6)
        I_dt: alpha_ht * I_hd + alpha_hd * I_ht + rho_hm * I_mdt
              - (alpha_hm + rho_hd + rho_ht + eta_ht + eta_hd + sigma_3 + mu_h) * I_dt,  # (7)
        I_mdt: alpha_ht * I_md + alpha_hd * I_mt + alpha_hm * I_dt
               - (rho_hm + rho_hd + rho_ht + eta_hm + eta_ht + eta_hd + sigma_4 + mu_h)
               * I_mdt,  # (8)
        R: rho_hm * I_hm + rho_hd * I_hd + rho_ht * I_ht - delta * R,  # (9)
        S_v: Lambda_v - (beta_1 + beta_2 + mu_v) * S_v,  # (10)
        I_vm: beta_1 * S_v - mu_v * I_vm,  # (11)
        I_vd: beta_2 * S_v - mu_v * I_vd,  # (12)
        W: sigma_1 * I_ht + sigma_2 * I_mt + sigma_3 * I_dt + sigma_4 * I_mdt
           - mu_b * W,  # (13)
    }
    infected = [I_hm, I_hd, I_ht, I_md, I_mt, I_dt, I_mdt, I_vm, I_vd, W]
    new_infections = {
        I_hm: alpha_hm * S_h, I_hd: alpha_hd * S_h, I_ht: alpha_ht * S_h,
        I_vm: beta_1 * S_v, I_vd: beta_2 * S_v,
    }
    return eb.Model(where, rates, infected, new_infections)


s = eb.symbols(equations)
model = equations(**vars(s))
values = eb.read_values(globals(), s, model, choices="low_level", fractions="b_m b_d")
chapter.announce(values)
eb.show_model(
    model, beta_2=14, S_h=1, I_hm=2, I_hd=3, I_ht=4, I_md=5, I_mt=6, I_dt=7, I_mdt=8, R=9,
    S_v=10, I_vm=11, I_vd=12, W=13,
)

# %%
if values.audit:
    ea.show_flows(chapter, model)

# %% [markdown]
# The paper states no total, so this remark is ours. Add up the nine human equations. Natural death misses $R$: the
# recovered never die. And each $\sigma$, which Table 2 calls a discharge of bacteria, removes a person.

# %%
people = model.where[s.N_h].args
change = sp.expand(sum(model.equations[x] for x in people))
deaths = [s.mu_h, s.eta_hm, s.eta_hd, s.eta_ht]
eb.show_rates({s.N_h: sp.collect(change, deaths, sp.factor)})

# %% [markdown]
# With nobody infected, we solve for the state at which nothing changes. It should be the paper's (16).

# %%
state = eb.disease_free(model)
eb.show({x: size for x, size in state.items() if size != 0})

printed_state = {s.S_h: s.Lambda / s.mu_h, s.S_v: s.Lambda_v / s.mu_v}  # the rest are 0
agrees = all(eb.same(size, printed_state.get(x, 0)) for x, size in state.items())
chapter.flag("dfe", eb.verdict(agrees), "State (16), against the one that we solved for.")

# %% [markdown]
# ## The reproduction number
#
# Near the disease-free state, the ten infected classes $x$ obey $x' = (F - V)x$. $F$ holds the derivatives of the new
# infections, and $V$ those of every other flow. The paper counts the shedding of bacteria as such a flow, and so do we.
# The order is $I_{hm}, I_{hd}, I_{ht}, I_{md}, I_{mt}, I_{dt}, I_{mdt}, I_{vm}, I_{vd}, W$. We use the paper's
# abbreviations (19)-(22), so these can be laid beside its (17) and (18).

# %%
a_1, a_2, a_3, a_4, a_5 = sp.symbols("a_1:6")
u_1, u_2, u_3, u_4, u_5, u_6, u_7 = sp.symbols("u_1:8")
mosquitoes_per_person = s.Lambda_v * s.mu_h / (s.mu_v * s.Lambda)
short = {
    a_1: s.b_m * s.theta_m,
    a_2: s.b_d * s.theta_d,
    a_3: s.v * s.Lambda / s.mu_h,
    a_4: s.b_m * s.theta_m * mosquitoes_per_person,
    a_5: s.b_d * s.theta_d * mosquitoes_per_person,
    u_1: s.rho_hm + s.eta_hm + s.mu_h,
    u_2: s.rho_hd + s.eta_hd + s.mu_h,
    u_3: s.rho_ht + s.eta_ht + s.sigma_1 + s.mu_h,
    u_4: s.rho_hd + s.rho_hm + s.eta_hm + s.eta_hd + s.mu_h,
    u_5: s.rho_ht + s.rho_hm + s.eta_hm + s.eta_ht + s.sigma_2 + s.mu_h,
    u_6: s.rho_hd + s.rho_ht + s.eta_ht + s.eta_hd + s.sigma_3 + s.mu_h,
    u_7: s.rho_hm + s.rho_hd + s.rho_ht + s.eta_hm + s.eta_ht + s.eta_hd + s.sigma_4 + s.mu_h,
}
eb.show(short)

F, V = eb.next_generation(model, state)
F_short, V_short = eb.abbreviated(F, short), eb.abbreviated(V, short)
eb.show(F=F_short, V=V_short)

# %% [markdown]
# $R_0$ is the largest eigenvalue of $K = FV^{-1}$. The four classes with several diseases feed the others, but nothing
# feeds them here: that takes two infected classes to meet. So $K$ is block triangular, and each disease has a block of
# two classes. Malaria and dengue take two steps, through a mosquito, so their numbers $R_m$ and $R_d$ are the square
# root of the two entries' product. Typhoid's block is triangular, so its number $R_t$ is the first entry.

# %%
def block(*classes: sp.Symbol) -> sp.Matrix:
    rows = [model.infected.index(x) for x in classes]
    return F_short[rows, rows] * V_short[rows, rows].inv()


K_m, K_d, K_t = block(s.I_hm, s.I_vm), block(s.I_hd, s.I_vd), block(s.I_ht, s.W)
R_m = sp.sqrt(K_m[0, 1] * K_m[1, 0])
R_d = sp.sqrt(K_d[0, 1] * K_d[1, 0])
R_t = K_t[0, 0]
eb.show(K_m=K_m, K_d=K_d, K_t=K_t)
eb.show(R_m=R_m, R_d=R_d, R_t=R_t)

# %% [markdown]
# The helper confirms all three by numerical eigenvalues. The paper's formula (23) is the largest of three terms, which
# we set beside ours.

# %%
formulas = {"malaria": R_m, "dengue": R_d, "typhoid": R_t}
branches = {disease: formula.xreplace(short) for disease, formula in formulas.items()}
R0 = eb.confirmed_R0(F, V, branches, values)

vectors = s.Lambda_v * s.mu_h / (s.Lambda * s.mu_v**2)
formula_23 = {
    "malaria": sp.sqrt(vectors * s.b_m**2 * s.theta_m**2 / u_1),
    "dengue": sp.sqrt(vectors * s.b_d**2 * s.theta_d**2 / u_2),
    "typhoid": s.v * s.Lambda * s.sigma_1 / (u_3 * s.mu_b * s.mu_h),
}
printed = {disease: formula.xreplace(short) for disease, formula in formula_23.items()}
R0_printed = max(eb.value(formula, values) for formula in printed.values())
rows = [(d, formula_23[d], formulas[d], eb.value(branches[d], values)) for d in branches]
eb.table(["Disease", "Printed in (23)", "Derived", "At these values"], rows)

agrees = all(eb.same(printed[disease] ** 2, branches[disease] ** 2) for disease in branches)
evidence = "Formula (23), against ours, term by term. Here `R_0` = {R0}."
chapter.flag("r0", eb.verdict(agrees), evidence, R0=R0)

# %% [markdown]
# ### How sure is $R_0$?
#
# It is as much ours as the paper's. The paper gives no ranges, and neither rate of recruitment. We chose those to give
# a million people, and one mosquito for each. The numbers of malaria and dengue go with the square root of that ratio,
# and typhoid's with the population.

# %%
eb.show_dependence(branches, "Lambda Lambda_v delta sigma_2 sigma_3 sigma_4", values)

# %% [markdown]
# ## Stability
#
# Theorem 1 says that the equilibrium $x^*$ with all three diseases attracts every start whenever $R_0 > 1$. Its proof
# takes the function (24), with one term for each class $x$. The paper calls it $V$; we call it $L$. We differentiate
# one term, beside the paper's (25).

# %%
size, star = sp.symbols("x x^*")
term = size - star - star * sp.log(size / star)  # (24)
weight = sp.factor(term.diff(size))
rows = [(term, (size - star) / size, weight)]
eb.table(["A term of `L`", "Its derivative, in (25)", "Derived"], rows)

# %% [markdown]
# So far the proof is right: $dL/dt$ is the sum of each class's rate, times that weight. It then splits each rate into
# gains and losses, so that $dL/dt = P_1 - P_2$ (27), and concludes stability *if* $P_1 < P_2$. But that is the thing to
# be proved. The weights have either sign, and no step shows that $P_1$ is the smaller.
#
# To test it we need an equilibrium with all three diseases. So we take Table 3's values, whatever a rerun has set, and
# change a few until each disease's number is above 1. We follow two starts for 300 years. Both have all three diseases,
# and they differ only in the number of susceptible people.

# %%
everywhere = dict.fromkeys(values.start, 1) | {"I_hm": 100, "I_hd": 100, "I_ht": 100}
witness = values.changed(**everywhere).changed(
    theta_m=0.6, b_d=0.3, theta_d=2, v=0.004, Lambda=40, Lambda_v=6000, delta=0.006,  # ours
    mu_h=0.00004, mu_v=0.033, mu_b=0.645, b_m=0.15096, rho_hm=0.038, rho_hd=0.1428,
    rho_ht=0.0657, eta_hm=0.0019, eta_hd=0.0015, eta_ht=0.002,
    sigma_1=10, sigma_2=10, sigma_3=10, sigma_4=10, S_v=1_000_000, horizon=300 * 365,
)
small = eb.simulate_to_draw(model, witness.changed(S_h=100_000))
large = eb.simulate_to_draw(model, witness.changed(S_h=1_000_000))

cases = {
    "malaria": "I_hm I_md I_mt I_mdt",
    "dengue": "I_hd I_md I_dt I_mdt",
    "typhoid": "I_ht I_mt I_dt I_mdt",
}
header = ["Disease", "Its number", "Cases in the end, from 100,000", "From 1,000,000"]
rows = [
    (d, eb.value(branches[d], witness), *np.round([small[names][-1], large[names][-1]]))
    for d, names in cases.items()
]
eb.table(header, rows)

# %% [markdown]
# The first run ends at an equilibrium with all three diseases, which we take as $x^*$. If the proof were right, $P_1$
# would be below $P_2$ at every other state. We compute both at a state of the second run, after 75 years.

# %%
classes = list(model.equations)
x_star = {x: sp.Float(small[x.name][-1]) for x in classes}
later = {x: sp.Float(np.interp(75 * 365, large.times, large[x.name])) for x in classes}

P_1 = P_2 = 0
for x, rate in model.equations.items():
    gains = sum(flow for flow in sp.Add.make_args(rate) if flow.as_coeff_Mul()[0] > 0)
    P_1 += weight.subs({size: x, star: x_star[x]}) * gains  # (28)
    P_2 += weight.subs({size: x, star: x_star[x]}) * (gains - rate)  # (29)

first = second = np.nan
if all(number.is_positive for number in [*x_star.values(), *later.values()]):
    first = eb.value(model.written_out(P_1).xreplace(later), witness)
    second = eb.value(model.written_out(P_2).xreplace(later), witness)
chapter.flag(
    "lyapunov",
    eb.theorem(refuted=first - second > 1e-6 * abs(first), argued=False),
    "There `P_1` is {first}, and `P_1` − `P_2`, the rate at which `L` changes, is {rate}.",
    [small, large], first=first, rate=first - second,
)

# %% [markdown]
# A failed proof leaves the theorem open, but the second run settles it. It loses malaria. To be sure that this is for
# good, we take the Jacobian where it ends: if every eigenvalue has a negative real part, that state holds every run
# that comes near it, and $x^*$ does not attract them all.

# %%
runs = {"from 100,000 people": small, "from 1,000,000": large}
fig, ax = eb.figure("Ours: two ends", x="years", y="people with malaria")
for label, run in runs.items():
    first_years = run.times < 30 * 365
    ax.semilogy(run.times[first_years] / 365, run[cases["malaria"]][first_years], label=label)
eb.finish(fig, "two-states", "Malaria in the first 30 years of both runs, on a log scale.")

end = {x: sp.Float(large[x.name][-1]) for x in classes}
growth = np.nan if large.stopped else eb.growth_rate(eb.jacobian(model, end), witness)
above_one = all(eb.value(formula, witness) > 1 for formula in branches.values())
lost = large[cases["malaria"]][-1] < 1e-9 < small[cases["malaria"]][-1]
chapter.flag(
    "stability",
    eb.theorem(refuted=above_one and lost and growth < -1e-9, argued=False),
    "Where the second run ends, the largest real part is {growth} a day. "
    "That state has {left}% of the disease-free population.",
    runs.values(),
    growth=growth,
    left=100 * sum(large[x.name][-1] for x in people) / eb.value(state[s.S_h], witness),
)

# %% [markdown]
# Both runs end in a collapse of the population, since discharge removes people. The audit also tries values at
# which the population does not collapse.
#
# ## Sensitivity
#
# The index of a parameter $p$ is $\frac{p}{R}\frac{\partial R}{\partial p}$: the per cent change in a disease's number
# $R$ for a 1% rise in $p$. Table 4 gives them for each disease, and the advice rests on them. For malaria and dengue
# the paper differentiates the *square* of its number, which doubles each index and is a valid convention; the last
# column is for the number itself. Our copy may have lost the minus signs of $\mu_v$, and of $\mu_h$ for typhoid. It
# cannot have added the minus of $\mu_h$ for malaria and dengue.

# %%
table_4 = {
    "malaria": {
        "mu_h": -0.9989984972, "b_m": 2, "theta_m": 2, "rho_hm": -0.9514271407,
        "eta_hm": -0.04757135704, "mu_v": 2,
    },
    "dengue": {
        "mu_h": -0.9997228769, "b_d": 2, "theta_d": 2, "rho_hd": -0.9893307467,
        "eta_hd": -0.01039212969, "mu_v": 2,
    },
    "typhoid": {
        "mu_h": 1, "v": 1, "sigma_1": 1, "mu_b": -1, "rho_ht": -0.006525794270,
        "eta_ht": -0.0001986543157,
    },
}
powers = {"malaria": 2, "dengue": 2, "typhoid": 1}
from_23 = {d: eb.indices(printed[d] ** powers[d], values) for d in table_4}
sensitivity = {d: eb.indices(branches[d], values) for d in table_4}

for disease, theirs in table_4.items():
    derived = from_23[disease]
    label = "From the square of (23)" if powers[disease] == 2 else "From (23)"
    columns = {f"Printed for {disease}": theirs, label: derived, "Ours": sensitivity[disease]}
    eb.table_by_name(columns, f"table-4-{disease}")

    wrong = [f"`{p}`" for p in theirs if not np.isclose(theirs[p], derived.get(p, 0), 1e-8, 0)]
    chapter.flag(
        f"sensitivity-{disease}",
        eb.verdict(not wrong),
        "Indices that formula (23) does not give: {wrong}.",
        wrong=", ".join(wrong) or "none",
    )

# %% [markdown]
# In the printed model, discharge also ends an infection, so whoever sheds more slowly sheds for longer. That is why the
# index of $\sigma_1$ is far below the printed 1.
#
# ## The figures
#
# The paper's one figure draws Table 4, and its text ranks the parameters. We cannot read its ranking, so we give ours.

# %%
titles = ["Figure 1(a): malaria", "(b): dengue", "(c): typhoid"]
fig, axes = eb.figure(*titles, x="", y="index", columns=1, height=1.5)
for ax, disease in zip(axes, table_4, strict=True):
    eb.bars(ax, {"printed": table_4[disease], "from formula (23)": from_23[disease]})
eb.finish(fig, "figure-1", "The indices of Table 4, as printed and as formula (23) gives.")
chapter.flag("fig-1", "uncheckable", "The parameters that the text names are illegible.")

for disease, found in from_23.items():
    largest = max(map(abs, found.values()), default=0)
    leaders = ", ".join(f"`{p}`" for p in found if abs(found[p]) > 0.999 * largest) or "none"
    eb.say(f"For {disease}, formula (23) ranks first: {leaders}.")

# %% [markdown]
# (a-simulation)=
# The paper has no simulation. This one is ours, from a start that we chose.

# %%
run = eb.simulate_to_draw(model, values)
groups = [
    {"susceptible": "S_h", "recovered": "R", **cases},
    {"susceptible": "S_v", "with malaria": "I_vm", "with dengue": "I_vd"},
]
fig, axes = eb.figure("Ours: people", "Ours: mosquitoes", x="days", y="number", columns=1)
for ax, curves in zip(axes, groups, strict=True):
    for label, names in curves.items():
        ax.plot(run.times, run[names], label=label)
eb.finish(fig, "simulation", "The model at the listed values, from cases of each disease.")
eb.say(
    "At the end, {malaria} people have malaria, {dengue} dengue and {typhoid} typhoid.",
    **{disease: np.round(run[names][-1]) for disease, names in cases.items()},
)

# %% [markdown]
# ## The repair
#
# Shedding bacteria should not remove the person who sheds them, so we drop each $\sigma$ from the human equations. And
# the recovered should die like everyone else. Typhoid's number then loses $\sigma_1$ from its denominator.


# %%
def repair(model: eb.Model) -> eb.Model:
    no_discharge = dict.fromkeys([s.sigma_1, s.sigma_2, s.sigma_3, s.sigma_4], 0)
    human = {x: model.equations[x].subs(no_discharge) for x in people}
    if not human[s.R].has(s.mu_h):
        human[s.R] -= s.mu_h * s.R
    return replace(model, equations=model.equations | human)


repaired = repair(model)
eb.show_rates({x: repaired.equations[x] for x in (s.I_ht, s.R)})

F_repaired, V_repaired = eb.next_generation(repaired, state)
repaired_R_t = R_t.subs(u_3, short[u_3] - s.sigma_1)
repaired_branches = branches | {"typhoid": repaired_R_t.xreplace(short)}
eb.show(R_t=repaired_R_t)
eb.say(
    "Typhoid's number goes from {before} to {after}. The repaired `R_0` is {R0}.",
    before=eb.value(branches["typhoid"], values),
    after=eb.value(repaired_branches["typhoid"], values),
    R0=eb.confirmed_R0(F_repaired, V_repaired, repaired_branches, values),
)

# %% [markdown]
# ## What would end it?
#
# The paper advises fewer mosquitoes, less exposure to contaminated food and water, and less discharge of bacteria. We
# add the biting rates, and take the repaired model. We ask at which value of one parameter a disease's number is 1,
# with the rest as listed. The helper solves that equation exactly, and confirms each root by the growth rate on both
# sides of it.

# %%
rates = "mu_v Lambda_v theta_m theta_d v sigma_1"
eb.show_thresholds(repaired_branches, F_repaired - V_repaired, rates, values)

# %% [markdown]
# At the listed values only malaria's number is above 1, so mosquito control does come first; but it has to be drastic.
# Dengue and typhoid cannot spread as it is, and their rows say how far a rate could move before they did. Each
# threshold depends on our populations, and an established malaria can persist somewhat below 1.
#
# [What holds instead](malaria_dengue_typhoid_13_ours.ipynb) says how far. That page is the work of our auditor, a
# program that checks any model of this kind.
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
