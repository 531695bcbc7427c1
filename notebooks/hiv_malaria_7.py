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
# # Ale et al. (2022): HIV and malaria
#
# What does treating malaria do for people who also have HIV? The paper puts that question to a model of seven
# compartments, with Nigeria's population. It derives a reproduction number, argues that the disease-free state is
# stable below 1, and concludes from simulations that malaria treatment does nothing for the co-infected.
#
# **Can I build on it?** Not on its reproduction number, which multiplies the two diseases' rates where it should take
# the larger of their numbers. Nor on its equations as printed: first [remove the term](#the-repair) that can make the
# HIV class negative. Its figures and advice turn on mosquito values that it does not give.

# %%
import epibook as eb

chapter = eb.begin("hiv_malaria_7")

# %% [markdown]
# > S. Ale, S. A. Akande, R. Organ and Q. O. Rauf (2022). *Mathematical Modeling for the Transmission Dynamics Control
# > of HIV and Malaria Coinfection in Nigeria towards Attaining Millenium Development Goal*. AJMS 6(1).
#
# ## Parameters
#
# The paper states no unit of time; its death rate suggests years. What it leaves out we had to assume, and
# [the audit](#the-audit) says why we chose each value. You can [rerun the chapter](../rerun.md) with any
# of them changed.

# %% tags=["parameters"]
Lambda = 3710513  # human recruitment (Table 2)
beta_M = 0.2  # transmission from mosquito to person (Table 2)
beta_H = 0.2  # HIV transmission (Table 2)
beta_MV = 0.2  # transmission from person to mosquito (Table 2)
omega = 0.2  # loss of malaria immunity (Table 2)
sigma_1 = 0.05  # relative HIV risk with malaria (Table 2)
sigma_2 = 0.05  # passage from HIV to co-infection (Table 2)
mu = 0.018  # natural death (Table 2)
delta = 0.01  # death from malaria (Table 2)
tau = 0.6  # malaria treatment (assumed: Table 2 gives 0 to 1, the conclusion 0.6)
Lambda_V = 100000  # mosquito recruitment (assumed)
mu_V = 0.1  # mosquito death (assumed)
delta_V = 0.01  # extra death of infected mosquitoes (assumed)
rho = 1  # how well malaria alone infects mosquitoes, against co-infection (assumed)

S = 206135589  # susceptible people at the start (Table 1)
I_M = 1000  # people with malaria only (Table 1)
I_H = 1000  # people with HIV only (Table 1)
I_HM = 1000  # people with both (Table 1)
R_M = 1000  # people recovered from malaria (Table 1)
S_V = 1000000  # susceptible mosquitoes (Table 1)
I_V = 629576  # infected mosquitoes (Table 1)

horizon = 10  # years to simulate (assumed)
malaria_share = 1 / 3  # first cases with malaria only, in Figures 2 and 3 (our choice)
visible_gap = 0.01  # curves this share of a plot's height apart differ visibly (our choice)
drastic_cut = 0.25  # the share of cases that a drastic treatment averts (our choice)
months_per_unit = 12  # months in the paper's unit of time (our choice)
draws = 200  # points that the audit tries in the ranges of our assumed values
audit = True  # False skips the audit and the diagram

# %% [markdown]
# ## The model
#
# People catch HIV from each other, at the rate $\lambda_H$, and malaria from mosquitoes, at $\lambda_M$. Mosquitoes
# catch it at $\lambda_V$, and we take $N$ to be the living population, the paper's $N_H$. Malaria is treated at the
# rate $\tau$; HIV is not. In equation (6), look at $\sigma_2 I_{HM}$: it takes people out of $I_H$ at a rate set by
# another class.
#
# The textbook steps come from [a small helper](../code.md#the-helper), which the code calls `eb`. It calls the function
# below with a SymPy symbol for each argument. From then on `s.tau` is the symbol, and `tau` stays the number.

# %%
from dataclasses import replace

import numpy as np
import sympy as sp
from scipy.optimize import brentq

import epiaudit as ea


def equations(
    S, I_M, I_H, I_HM, R_M, S_V, I_V,
    N, lambda_H, lambda_M, lambda_V,
    Lambda, beta_M, beta_H, beta_MV, omega, sigma_1, sigma_2, mu, delta, tau,
    Lambda_V, mu_V, delta_V, rho,
) -> eb.Model:
    where = {
        N: S + I_M + I_H + I_HM + R_M,  # (11)
        lambda_H: beta_H * I_H / N,  # (2)
        lambda_M: beta_M * I_V / N,  # (2)
        lambda_V: beta_MV * (I_HM + rho * I_M) / N,  # (3)
    }
    rates = {
        S: Lambda + omega * R_M - (lambda_H + lambda_M) * S - mu * S,  # (4)
        I_M: lambda_M * S - sigma_1 * lambda_H * I_M - (tau + mu + delta) * I_M,  # (5)
        I_H: lambda_H * S - sigma_2 * I_HM - mu * I_H - lambda_M * I_H,  # (6)
        I_HM: lambda_M * I_H + sigma_1 * lambda_H * I_M + sigma_2 * I_HM
              - (mu + delta) * I_HM,  # (7)
        R_M: tau * I_M - (mu + omega) * R_M,  # (8)
        S_V: Lambda_V - lambda_V * S_V - mu_V * S_V,  # (9)
        I_V: lambda_V * S_V - (mu_V + delta_V) * I_V,  # (10)
    }
    infected = [I_M, I_H, I_HM, I_V]
    new_infections = {I_M: lambda_M * S, I_H: lambda_H * S, I_V: lambda_V * S_V}
    return eb.Model(where, rates, infected, new_infections)


s = eb.symbols(equations)
model = equations(**vars(s))
choices = "malaria_share visible_gap drastic_cut months_per_unit"
values = eb.read_values(globals(), s, model, choices=choices, fractions="malaria_share")
chapter.announce(values)

numbers = {"S": 4, "I_M": 5, "I_H": 6, "I_HM": 7, "R_M": 8, "S_V": 9, "I_V": 10}
eb.show_model(model, N=11, lambda_H=2, lambda_M=2, lambda_V=3, **numbers)

# %%
if values.audit:
    ea.show_flows(chapter, model)

# %% [markdown]
# The paper says that no class can turn negative. For that, a class must stop losing people once it is empty. We set
# $I_H = 0$ in its own equation, and then run the model for a year from ten people with HIV, with the other
# classes as listed.

# %%
when_empty = model.rates[s.I_H].subs(s.I_H, 0)
run = eb.simulate_to_draw(model, values.changed(I_H=10, horizon=1))
eb.say(
    "When empty, `I_H` changes at the rate {rate}. From 10 people, it goes to {end}.",
    rate=when_empty,
    end=run["I_H"][-1],
)

# %% [markdown]
# With nobody infected, we solve for the state at which nothing changes. It should be the paper's (26). Each such
# test of a printed claim ends in a [flag](../method.md#flags), which gives its outcome.

# %%
state = eb.disease_free(model)
eb.show({x: size for x, size in state.items() if size != 0})

printed_state = {s.S: s.Lambda / s.mu, s.S_V: s.Lambda_V / s.mu_V}  # (26); the rest are 0
agrees = all(eb.same(size, printed_state.get(x, 0)) for x, size in state.items())
chapter.flag("dfe", eb.verdict(agrees), "State (26), against the one that we solved for.")

# %% [markdown]
# ## The reproduction number
#
# Near the disease-free state, the infected classes $x = (I_M, I_H, I_{HM}, I_V)$ obey $x' = (F - V)x$. $F$ holds the
# derivatives of the new infections, and $V$ those of every other flow. The entry of $K = FV^{-1}$ in row $i$ and
# column $j$ counts the cases of kind $i$ that one case of kind $j$ causes, and $R_0$ is the largest eigenvalue of $K$.
# We use the paper's abbreviations (23).

# %%
A_1, A_2, A_3, A_4 = sp.symbols("A_1:5")
A = {
    A_1: s.tau + s.mu + s.delta,
    A_2: s.mu + s.delta,
    A_3: s.mu + s.omega,
    A_4: s.mu_V + s.delta_V,
}
eb.show(A)

F, V = eb.next_generation(model, state)
V_short = eb.abbreviated(V, A)
K = (F * V_short.inv()).applyfunc(sp.factor)
eb.show(F=F, V=V_short, K=K)

# %% [markdown]
# The third row of $F$ is zero: a co-infection needs two infected classes to meet, which is too rare to count near the
# disease-free state. So the third row and column of $K$ add no eigenvalue but 0, and the rest falls into two parts. HIV
# causes HIV in one step, so its number $R_{0H}$ is the second entry of the diagonal. Malaria takes two steps, through a
# mosquito, so its number $R_{0M}$ is the square root of the two corner entries' product. $R_0$ is the *larger* of the
# two. The helper confirms both formulas by numerical eigenvalues.

# %%
R_0H = K[1, 1]
R_0M = sp.sqrt(K[0, 3] * K[3, 0])
eb.show(R_0H=R_0H, R_0M=R_0M)

branches = {"malaria": R_0M.subs(A), "HIV": R_0H.subs(A)}
R0 = eb.confirmed_R0(F, V, branches, values)
eb.say(
    "At these values `R_0` = {R0}: HIV has {HIV}, and malaria {malaria}.",
    R0=R0,
    HIV=eb.value(branches["HIV"], values),
    malaria=eb.value(branches["malaria"], values),
)

# %% [markdown]
# But for this model $R_0$ is not the whole story. The method needs $V$ to be positive on its diagonal, and nowhere
# else. The term $\sigma_2 I_{HM}$ spoils both: it puts $\sigma_2$ off the diagonal, and so a negative “count” in $K$,
# and it makes the third entry $A_2 - \sigma_2$. Where $\sigma_2/A_2$ is above 1, the co-infected grow with no
# transmission at all. That is a third threshold, which the [repair](#the-repair) removes.

# %%
third = eb.value(s.sigma_2 / A[A_2], values)
if eb.value(V[2, 2], values) < 0:
    eb.say("Here that ratio is {third}, so infection grows whatever `R_0` is.", third=third)
else:
    eb.say("Here that ratio is {third}, and `R_0` decides.", third=third)

# %% [markdown]
# The paper's formula (34) *multiplies* the two diseases' rates. So as malaria fades it falls below 1, though HIV
# spreads as before.

# %%
top = s.beta_MV * s.rho * s.S_V * s.beta_H * s.S**2 * s.beta_M * s.sigma_2
formula_34 = top / (s.N**3 * A_2**3 * s.mu**2 * A_4**4 * A_1**3)
printed = model.written_out(formula_34.subs(A)).subs(state)
derived = sp.Max(*branches.values(), evaluate=False)
R0_printed = eb.value(printed, values)
eb.show(R_0=formula_34)
eb.say("At these values that is {R0_printed}.", R0_printed=R0_printed)

levels = np.logspace(-10, 0, 41)
fig, ax = eb.figure("Printed and derived", x="malaria transmission, `beta_M`", y="`R_0`")
for label, formula in {"formula (34)": printed, "derived": derived}.items():
    curve = [eb.value(formula, values.changed(beta_M=level)) for level in levels]
    ax.loglog(levels, curve, label=label)
ax.axhline(1, color="grey", linestyle=":")
eb.finish(fig, "r0-parting", "Formula (34) and the derived `R_0`. The dotted line is 1.")

# %% [markdown]
# Two cases can be checked with a calculator. In both, $S = N = \Lambda/\mu$ and $S_V = \Lambda_V/\mu_V$. In the second,
# formula (34) is $0.05^4/0.1^{12}$, though each case infects only $0.05/0.1$ others. The last column is the largest
# real part of an eigenvalue of the Jacobian $J$: an outbreak grows if it is positive.

# %%
weak = values.changed(
    beta_M=0.05, beta_H=0.05, beta_MV=0.05, sigma_2=0.05, mu=0.1, mu_V=0.1,
    tau=0, delta=0, delta_V=0, rho=1, Lambda=1, Lambda_V=1,
)
cases = {"1. No malaria": values.changed(beta_M=0), "2. Weak transmission": weak}

J = eb.jacobian(model, state)
rows = [
    (name, eb.value(printed, case), eb.value(derived, case), eb.growth_rate(J, case))
    for name, case in cases.items()
]
header = ["Case", "Formula (34)", "Derived `R_0`", "Growth rate of an outbreak"]
eb.table(header, rows, "calculator-cases")

agrees = all(np.isclose(theirs, ours, rtol=1e-9, atol=0) for _, theirs, ours, _ in rows)
chapter.flag("r0", eb.verdict(agrees), "Formula (34), against the derived `R_0`.")

# %% [markdown]
# ### How sure is $R_0$?
#
# The paper gives one range: Table 2 lets the treatment rate $\tau$ run from 0 to 1. Treatment only lowers malaria's
# number, so the two ends of that range bound it. The mosquito values are ours, and they too enter malaria's number
# alone.

# %%
ends = [values.changed(tau=level) for level in (1, 0)]
numbers_at = {d: [eb.value(R, end) for end in ends] for d, R in branches.items()}
numbers_at["`R_0`, the larger"] = [eb.value(derived, end) for end in ends]
rows = [(name, *pair) for name, pair in numbers_at.items()]
eb.table(["Number", "At `tau` = 1", "At `tau` = 0"], rows, "r0-range")
eb.show_dependence(branches, "tau Lambda_V mu_V delta_V rho", values)

# %% [markdown]
# So at the listed values HIV leads throughout, and $R_0 = \beta_H/\mu$ rests on the paper's own values alone. Other
# mosquitoes than ours would change it only if they took malaria's number above HIV's. The larger doubt is in the
# equations: with the flow that the paper's prose describes, HIV's number would be [much smaller](#the-repair).
#
# ## Stability
#
# Lemma 3.1 says that the disease-free state is stable if formula (34) is below 1. Its proof starts from the Jacobian
# there. Here is ours, with the classes in the order of equations (4)-(10).

# %%
J_short = eb.abbreviated(J, A)
eb.show(J=J_short)

# %% [markdown]
# The proof makes $J$ triangular by row operations, and reads the diagonal as its eigenvalues. Row operations keep the
# determinant, but not the eigenvalues. That slip alone would not change the conclusion, since here the signs come out
# the same: only $I_M$ and $I_V$ feed each other, and such a pair is stable just when its determinant is positive. An LU
# decomposition does the same row operations. We set our diagonal beside the printed one, (36).

# %%
_, triangular, _ = J_short.LUdecomposition()
diagonal = dict(zip(model.equations, triangular.diagonal(), strict=True))

last = s.beta_MV * s.rho * s.sigma_2 * s.S_V * s.beta_M * s.S
last -= A_4**4 * s.N**3 * s.mu**2 * A_1**3 * A_2**3
printed_diagonal = {
    s.S: -s.mu, s.I_M: -A_1, s.I_H: -s.mu, s.I_HM: s.sigma_2 - A_2,
    s.R_M: -A_3, s.S_V: -s.mu_V, s.I_V: last / (A_1 * s.N**2),
}

rows = []
for x, entry in printed_diagonal.items():
    same = eb.same(model.written_out(entry).subs(state), diagonal[x])
    rows.append((x, entry, diagonal[x], "yes" if same else "**no**"))
eb.table(["Row", "Printed in (36)", "Derived", "The same?"], rows)
argued = all(row[-1] == "yes" for row in rows)

# %% [markdown]
# The proof fails in the row of $I_H$. The printed entry has lost $\beta_H$, the new HIV infections, so it looks
# negative however fast HIV spreads. The entry of $I_{HM}$ is right, but (38) calls it negative, and it is not when
# $\sigma_2 > A_2$. The last entry is not the one that the row operations give.
#
# A failed proof leaves the lemma open; a counterexample settles it. We take Table 2's values, whatever a rerun has
# set. To bring formula (34) below 1 we give mosquitoes a life of 12 days, $\mu_V = 30$ a year. Then we add one person
# with HIV to the disease-free state.

# %%
witness = values.changed(
    Lambda=3710513, beta_M=0.2, beta_H=0.2, beta_MV=0.2, sigma_2=0.05, mu=0.018,
    delta=0.01, tau=0.6, Lambda_V=100000, mu_V=30, delta_V=0.01, rho=1,
)
formula, growth = eb.value(printed, witness), eb.growth_rate(J, witness)
run = eb.simulate_to_draw(model, witness.starting_at(state).changed(I_H=1, horizon=50))

chapter.flag(
    "stability",
    eb.theorem(refuted=formula < 1 and growth > 1e-9, argued=argued),
    "Formula (34) is {formula}, and an outbreak grows at the rate {growth} a year. "
    "In 50 years, one case of HIV becomes {cases}.",
    formula=formula,
    growth=growth,
    cases=run["I_H"][-1],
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
# ## The figures
#
# Our copy of the paper has no images, so we redraw each figure and test what the text says of it. The curves depend on
# the mosquito values, which are ours. So these flags say only what happens at these values. They are not evidence
# against the paper.
#
# ### Figures 2 and 3
#
# Each quotes a value of formula (34) and a first number of cases. We reach that value by choosing the mosquito death
# rate, which leaves $R_{0H}$ the same in both. The text says that the infected grow above 1 and decline below it, and
# that there are more with both diseases than with malaria alone. We test both figures the same way: at the end, each
# curve must have moved, and still be moving, in the direction claimed. Both runs start with Table 1's infected
# mosquitoes, which cause a first wave of malaria.


# %%
def death_rate_for(quoted: float) -> float | None:
    def excess(log_rate: float) -> float:
        return eb.value(printed, values.changed(mu_V=np.exp(log_rate))) - quoted

    return np.exp(brentq(excess, -15, 15)) if excess(-15) * excess(15) < 0 else None


def redraw(number: int, quoted: float, cases: float, claimed: str) -> None:
    death_rate = death_rate_for(quoted)
    if death_rate is None:
        chapter.flag(f"fig-{number}", "uncheckable", "No death rate gives that value.")
        return
    runs = {}
    shares = {"both diseases": values["malaria_share"], "malaria alone": 1}
    fig, ax = eb.figure(f"Figure {number}", x="years", y="infected people")
    for label, share in shares.items():
        rest = (1 - share) * cases / 2
        start = values.changed(mu_V=death_rate, I_M=share * cases, I_H=rest, I_HM=rest)
        runs[label] = eb.simulate_to_draw(model, start)
        ax.plot(runs[label].times, runs[label]["I_M I_H I_HM"], label=label)
    caption = f"The infected, where `mu_V` = {death_rate:.3g} makes formula (34) {quoted}."
    eb.finish(fig, f"fig-{number}", caption)

    both, alone = (run["I_M I_H I_HM"] for run in runs.values())
    sign = {"grow": 1, "decline": -1}[claimed]
    has_moved = all(sign * (curve[-1] - curve[0]) > 0 for curve in (both, alone))
    still_moves = all(sign * (curve[-1] - curve[-2]) > 0 for curve in (both, alone))
    chapter.flag(
        f"fig-{number}",
        eb.here(has_moved and still_moves and both[-1] > alone[-1]),
        "Both curves should {claimed} from {cases}. They end at {both} with both diseases, "
        "and at {alone} with malaria alone.",
        runs.values(), claimed=claimed, cases=cases, both=both[-1], alone=alone[-1],
    )


redraw(2, quoted=1.916554180, cases=1000, claimed="grow")

# %%
redraw(3, quoted=0.74558, cases=1_600_000, claimed="decline")

# %% [markdown]
# ### Figures 4 to 6
#
# These vary malaria treatment; our copy has no legends, so the four rates are ours. The text says that more treatment
# gives more recovered people (Figure 4), and has no effect on the co-infected (Figure 5) or on those with HIV
# (Figure 6). Equation (7) never treats the co-infected, so treatment reaches them only indirectly: it leaves fewer
# people with malaria to catch HIV, or to infect mosquitoes.

# %%
levels = (0.2, 0.4, 0.6, 0.8)
treated = [eb.simulate_to_draw(model, values.changed(tau=level)) for level in levels]


def treatment_figure(number: int, name: str, who: str, claimed: str) -> None:
    fig, ax = eb.figure(f"Figure {number}", x="years", y=who)
    for level, run in zip(levels, treated, strict=True):
        ax.plot(run.times, run[name], label=f"`tau` = {level}")
    eb.finish(fig, f"fig-{number}", f"The number of {who}, at four rates of treatment.")
    chapter.flag_effect(f"fig-{number}", treated, name, claimed, values["visible_gap"])


treatment_figure(4, "R_M", "recovered people", claimed="rises")

# %%
treatment_figure(5, "I_HM", "co-infected people", claimed="stays")

# %%
treatment_figure(6, "I_H", "people with HIV only", claimed="stays")

# %% [markdown]
# ## The repair
#
# The flow $\sigma_2 I_{HM}$ takes people out of $I_H$ whether or not anyone is there, and the paper is of two minds
# about it: when (18) and (19) restate the equations, one has the other sign and one leaves it out. We remove it, since
# mosquito bites already move people from HIV to co-infection, through $\lambda_M I_H$. Then $V$ is diagonal and
# positive, and $R_0$ is the only threshold.


# %%
def repair(model: eb.Model) -> eb.Model:
    without = {x: rate.subs(s.sigma_2, 0) for x, rate in model.equations.items()}
    return replace(model, equations=without)


repaired = repair(model)
eb.show_rates({x: repaired.equations[x] for x in (s.I_H, s.I_HM)})

F_repaired, V_repaired = eb.next_generation(repaired, state)
repaired_branches = {disease: R.subs(s.sigma_2, 0) for disease, R in branches.items()}
eb.show(V=eb.abbreviated(V_repaired, A))
R0_repaired = eb.confirmed_R0(F_repaired, V_repaired, repaired_branches, values)
eb.say("Its `R_0` is {R0}.", R0=R0_repaired)

# %% [markdown]
# The paper's prose describes another flow, $\sigma_2 I_H$. That too keeps every class positive, but it gives people
# malaria with no mosquito. With it, a case of HIV alone would last $1/(\mu + \sigma_2)$ in place of $1/\mu$.

# %%
shorter = s.mu / (s.mu + s.sigma_2)
eb.say("HIV's number would be {HIV}.", HIV=eb.value(shorter * repaired_branches["HIV"], values))

# %% [markdown]
# ## What would end it?
#
# The paper advises treating malaria, and condoms against HIV. In the repaired model those are $\tau$ and $\beta_H$. We
# ask at which value of one parameter a disease's number is 1, with the rest as listed. The helper solves that equation
# exactly, and confirms each root by the growth rate on both sides of it.

# %%
eb.show_thresholds(repaired_branches, F_repaired - V_repaired, "tau beta_H", values)

# %% [markdown]
# At the listed values, no rate of malaria treatment ends HIV, whose number does not contain $\tau$. It takes the
# paper's other advice: HIV transmission must fall below the death rate $\mu$, or below $\mu + \sigma_2$ with the flow
# of the prose. Malaria's number is below 1 even without treatment, but that rests on our mosquitoes; and where malaria
# kills many of its cases, it can persist below 1.
#
# [What holds instead](hiv_malaria_7_ours.ipynb) gives an example of that, and takes the model beyond the disease-free
# state. That page is the work of our auditor, a program that checks any model of this kind.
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
