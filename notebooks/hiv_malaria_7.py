# %% [markdown]
# # Ale et al. (2022): HIV and malaria
#
# What does treating malaria do for people who also have HIV? The paper puts that question to a model of seven
# compartments, with Nigeria's population. It derives a reproduction number, argues that the disease-free state is
# stable below 1, and concludes from simulations that malaria treatment does nothing for the co-infected.
#
# **Can I build on it?** Not on its reproduction number, nor on its equations as printed. First remove one term, as
# [What holds instead](hiv_malaria_7_ours.ipynb) does; $R_0$ is then the larger of the two numbers derived below. Its
# figures and advice turn on mosquito values that it does not give.

# %%
from collections.abc import Callable

import numpy as np
import sympy as sp
from scipy.optimize import brentq

import epiaudit as ea

chapter = ea.open_chapter("hiv_malaria_7", globals())
paper = chapter.paper

# %% [markdown]
# ## The model
#
# People catch HIV from each other, and malaria from mosquitoes. Malaria is treated at the rate $\tau$; HIV is
# not. In equations (4)-(10), look at $\sigma_2 I_{HM}$: it takes people out of $I_H$ at a rate set by another class.

# %%
ea.show_model(paper)
chapter.argue("positivity")

run = ea.simulate(paper, {"I_H": 10, "horizon": 1})
ea.say("In a simulation that starts with `I_H = 10`, it stands at {end} a year later.", end=run["I_H"][-1])


# %%
@chapter.measures("table-1")
def totals(paper: ea.Paper, claim: ea.Claim) -> dict:
    people = sum(paper.initial[x.name] for x in paper.model.populations["N"])
    births = paper.values["mu"] * people
    agree = round(people) == claim.numbers["N"] and round(births) == round(paper.values["Lambda"])
    return {"margin": agree, "people": round(people), "births": round(births)}


chapter.check("balance", "table-1", "equilibrium-equations", "malaria-equations", "dfe")

# %% [markdown]
# ## The reproduction number
#
# Either disease can spread without the other, so the next generation matrix $FV^{-1}$ falls into two blocks, and
# $R_0$ is the *larger* of their two numbers. The paper's formula (34) *multiplies* the diseases' rates instead.
#
# For malaria, in $I_M$ and $I_V$, $F_M$ holds the new infections and $V_M$ the other flows. $K_M = F_M V_M^{-1}$ has a
# zero diagonal, so its largest eigenvalue $R_{0M}$ is the root of the product of its two entries. HIV's block is one
# number, $R_{0H}$.

# %%
ngm = ea.next_generation(paper.model)
hiv, malaria = ngm.branch("HIV"), ngm.branch("malaria")

chapter.show(F_M=malaria.F, V_M=malaria.V, K_M=malaria.F * malaria.V.inv(), R_0M=malaria.r0, R_0H=hiv.r0)
ea.show_abbreviations(paper, "A_1", "A_2", "A_4")
chapter.argue("r0")

# %% [markdown]
# Two cases can be checked with a calculator. In both, $S = N = \Lambda/\mu$ and $S_V = \Lambda_V/\mu_V$.
#
# 1. **No malaria.** With $\beta_M = 0$ the product is zero, but HIV spreads as before.
# 2. **Weak transmission.** Set $\mu = \mu_V = 0.1$, the three $\beta$ and $\sigma_2$ to 0.05,
#    $\tau = \delta = \delta_V = 0$ and $\rho = \Lambda = \Lambda_V = 1$. The product is $0.05^4/0.1^{12}$, though
#    each case infects only $0.05/0.1$ others.


# %%
def formula_34(paper: ea.Paper, values: dict) -> float:
    return ea.evaluate(paper.printed.r0, ngm.dfe.at(values))


weak = {"beta_M": 0.05, "beta_H": 0.05, "beta_MV": 0.05, "sigma_2": 0.05, "mu": 0.1, "mu_V": 0.1}
weak = paper.values | weak | {"tau": 0, "delta": 0, "delta_V": 0, "rho": 1, "Lambda": 1, "Lambda_V": 1}
cases = {"1. No malaria": paper.values | {"beta_M": 0}, "2. Weak transmission": weak}
rows = [(name, formula_34(paper, p), ngm.value(p), ea.growth_rate(paper.model, p)) for name, p in cases.items()]
ea.show_table("calculator-cases", ["Case", "Formula (34)", "Derived `R_0`", "Growth rate of an outbreak"], rows)

faster = {name: value if name in ("rho", "sigma_1") else 10 * value for name, value in weak.items()}
change = formula_34(paper, faster) / formula_34(paper, weak)
ea.say("A count cannot depend on the unit of time. Ten times every rate multiplies (34) by {change}.", change=change)

# %% [markdown]
# As printed, equation (7) can also let the co-infected grow with no transmission at all. That is outside the next
# generation method, so the printed model has a third number. Its threshold is
# $\max(R_{0H}, R_{0M}, \sigma_2/A_2)$.

# %%
ea.show_r0(paper)
chapter.check("ngm-hypotheses", "ngm-matrices", "ngm-malaria", "r0-malaria", "r0-value")

# %% [markdown]
# ## Stability
#
# The paper makes the Jacobian triangular by row operations, and reads the diagonal as its eigenvalues. Row
# operations keep the determinant, but not the eigenvalues.

# %%
ea.derive_stability(paper)


@chapter.measures("stability")
def lemma(paper: ea.Paper, claim: ea.Claim) -> dict:
    diagonal = [claim.formulas[f"lambda_{i}"] for i in range(1, 8)]
    largest = max(ea.evaluate(entry, paper.values) for entry in diagonal[:6])
    return {
        "jacobian": chapter.holds(paper, "jacobian"),
        "trace": ea.same(paper, sum(diagonal), ea.jacobian_block(paper).trace()),
        "negative": largest < 0,
        "largest": largest,
        "formula": ea.same(paper, claim.formulas["ratio"], paper.printed.r0),
        "ratio": sp.cancel(paper.printed.r0_written / claim.written["ratio"]),
    }


# %%
@chapter.measures("stability-malaria")
def malaria_lemma(paper: ea.Paper, claim: ea.Claim) -> dict:
    """The claim's scope is malaria alone, so `paper` here has no HIV."""
    J = ea.jacobian_block(paper)
    without_rho = J.subs(paper.meanings["rho"], 1)
    diagonal = [claim.formulas[f"lambda_{i}"] for i in range(1, 6)]
    ratio = claim.formulas["ratio"]
    return {
        "trace": ea.same(paper, sum(diagonal), J.trace()),
        "minors": all(ea.same(paper, sp.prod(diagonal[:k]), without_rho[:k, :k].det()) for k in range(1, 6)),
        "threshold": ea.same(paper, ratio, malaria.r0**2),
        "formula": ea.same(paper, ratio, claim.formulas["R"]),
    }


chapter.check("jacobian", "stability", "stability-malaria")

# %% [markdown]
# ## Sensitivity
#
# The paper has no sensitivity analysis. This one is ours.

# %%
ea.show_indices(paper)

# %% [markdown]
# ## The figures
#
# Our copy has no images, so we test what the text says of each figure. Figures 2 and 3 each quote a value of
# formula (34). We reach it by choosing the mosquito death rate, which leaves $R_{0H}$ the same in both. One standard
# judges the two: at the end, each curve must have moved, and still be moving, in the direction claimed.


# %%
def outbreak(paper: ea.Paper, claim: ea.Claim, simulate: Callable = ea.simulate) -> dict:
    """The infected over time, with both diseases and with malaria alone, where (34) has the quoted value."""
    target, total, share = float(claim.numbers["r0"]), float(claim.numbers["infected"]), paper.choice("malaria_share")

    def excess(log_rate: float) -> float:
        return formula_34(paper, paper.values | {"mu_V": np.exp(log_rate)}) - target

    if excess(-15) * excess(15) > 0:
        return {}
    mu_V, curves = np.exp(brentq(excess, -15, 15)), {}
    for name, s in {"both diseases": share, "malaria alone": 1}.items():
        rest = (1 - s) * total / 2
        run = simulate(paper, {"mu_V": mu_V, "I_M": s * total, "I_H": rest, "I_HM": rest})
        curves[name] = run.times, run["I_M"] + run["I_H"] + run["I_HM"]
    return curves


# %%
@chapter.measures("fig-2", "fig-3")
def trend(paper: ea.Paper, claim: ea.Claim) -> dict:
    if not (curves := outbreak(paper, claim)):
        return {"margin": None}
    (_, both), (_, alone) = curves.values()
    sign = 1 if claim.numbers["r0"] > 1 else -1
    moves = [sign * ea.lead(y[-1], earlier) for y in (both, alone) for earlier in (y[0], y[-2])]
    margin = min(*moves, ea.lead(both[-1], alone[-1]))
    return {"margin": margin, "start": both[0], "both": both[-1], "alone": alone[-1]}


claims = paper.claims["fig-2"], paper.claims["fig-3"]
figures = {claim.where: outbreak(paper, claim, ea.simulate_to_draw) for claim in claims}
panels = [ea.Panel("Infected people", c, "Time (years)", log=True, title=name) for name, c in figures.items() if c]
if panels:
    ea.lines("fig-2-3", "The total infected, where formula (34) is above 1 (Figure 2) and below 1 (Figure 3).", panels)
chapter.check("fig-2", "fig-3")

# %% [markdown]
# Figures 4 to 6 vary malaria treatment. Equation (7) never treats the co-infected, so treatment reaches them only
# indirectly: it leaves fewer people with malaria to catch HIV, or to infect mosquitoes.

# %%
ea.show_effects(paper, "fig-4-6", "Four rates of malaria treatment.", "fig-4", "fig-5", "fig-6")


@chapter.measures("treatment-60")
def treatment(paper: ea.Paper, claim: ea.Claim) -> dict:
    months, unit = float(claim.numbers["months"]), paper.choice("months_per_unit")
    without, treated = (ea.simulate(paper, {"tau": tau, "horizon": months / unit}) for tau in (0, claim.numbers["tau"]))
    if without["I_M"][-1] <= 0:
        return {"margin": None}
    cut = 1 - treated["I_M"][-1] / without["I_M"][-1]
    margin = min(cut - paper.choice("drastic_cut"), ea.lead(treated["R_M"][-1], without["R_M"][-1]))
    return {"margin": margin, "cut": cut, "months": months, "unit": unit}


chapter.check("fig-4", "fig-5", "fig-6", "treatment-60")
chapter.argue("no-benefit")

# %% [markdown]
# ## Our assumptions
#
# The last entry tests the claims on treatment again, with the term $\sigma_2 I_{HM}$ removed.

# %%
ea.show_assumptions(chapter)
ea.show_survivors(chapter, "fig-4", "fig-5", "fig-6", "treatment-60", "no-benefit")
chapter.summarise("r0", "positivity", "no-benefit", "malaria-equations")
