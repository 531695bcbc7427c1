# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # HIV and malaria: 7 compartments

# %% tags=["parameters"]
draws = 200

# %%
from epiaudit.chapter import open_chapter

chapter = open_chapter("hiv_malaria_7", globals())
paper = chapter.paper

from dataclasses import replace
from functools import cache

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from epiaudit import growth_rate, next_generation, simulate
from epiaudit.analysis.endemic import face
from epiaudit.analysis.numeric import evaluate, evaluate_matrix
from epiaudit.analysis.stability import jacobian
from epiaudit.checks.compare import by_name, check_formulas, check_matrices, generation_matrices, rounds_to
from epiaudit.checks.effects import check_effect, span
from epiaudit.checks.proofs import counterexample, jacobian_block, judge_proof, same, step_from
from epiaudit.checks.reproduction import as_function, check_r0, check_r0_value
from epiaudit.display.maths import equation
from epiaudit.display.notebook import say, show, show_table
from epiaudit.display.plots import Panel, lines, time_axis
from epiaudit.findings import Finding, judge, listing, maths, number
from epiaudit.paper import Paper
from epiaudit.sections.figures import effect_panel
from epiaudit.sections.general import model_section, r0_section
from epiaudit.sections.model import show_assumptions, show_survivors
from epiaudit.sections.threshold import derive_stability, show_indices

ngm = next_generation(paper.model)

# %% [markdown]
# ## The model
#
# People catch HIV from each other, and malaria from mosquitoes. Malaria is treated at the rate $\tau$; HIV is
# not. These are equations (4)-(10). Look at the term $\sigma_2 I_{HM}$: it takes people out of $I_H$ at a rate
# set by another compartment.

# %%
model_section(chapter)
run = simulate(paper, {"I_H": 10.0, "horizon": 1.0})
say(
    "As a second test of positivity we simulate. With `I_H = 10` at the start, and the rest as listed, `I_H` is "
    f"{number(run['I_H'][-1], 3)} after a year."
)


def check_table_1(paper: Paper) -> Finding:
    people = sum(paper.initial[x.name] for x in paper.model.populations["N"])
    printed, births = paper.claims["table-1"].numbers["N"], paper.values["mu"] * people
    holds = rounds_to(printed, people) and round(births) == paper.values["Lambda"]
    computed = f"The human compartments add up to {number(people)}, and `mu*N` is {number(births)}."
    return judge(paper, "table-1", holds, computed, witness={"N": people, "mu*N": births})


chapter.report(check_table_1)

# %% [markdown]
# The paper writes its equations twice more: at equilibrium, and without HIV.

# %%
equations = {x.name: f for x, f in paper.model.equations.items()}
without_hiv = {x.name: f for x, f in face(paper.model, ("malaria",)).items()}
chapter.report(check_formulas, "equilibrium-equations", equations, noun="equation")
chapter.report(check_formulas, "malaria-equations", without_hiv, noun="equation")

# %% [markdown]
# ## The reproduction number
#
# ### In one minute
#
# The paper's formula (34) *multiplies* the transmission rates of the two diseases. But either disease can spread
# without the other, so the next generation matrix gives the *larger* of two numbers, one for each.

# %%
abbreviations = {full: short for short, full in paper.printed.definitions.items()}
derived = sp.Max(*(branch.r0 for branch in ngm.branches), evaluate=False)
with sp.evaluate(False):
    derived = derived.xreplace(abbreviations)
show(
    equation(r"\text{Printed:}\quad R_0", paper.printed.r0_written),
    equation(r"\text{Derived:}\quad R_0", derived),
    *(equation(short, full) for full, short in abbreviations.items() if paper.printed.r0_written.has(short)),
)

# %% [markdown]
# Two cases can be checked with a calculator. In both, $S = N = \Lambda/\mu$ and $S_V = \Lambda_V/\mu_V$.
#
# 1. **No malaria.** Keep the listed values and set $\beta_M = 0$. A product with a zero in it is zero, but HIV
#    spreads as before, at the rate $\beta_H - \mu$.
# 2. **Weak transmission.** Set $\mu = \mu_V = 0.1$, the three $\beta$ and $\sigma_2$ to 0.05,
#    $\tau = \delta = \delta_V = 0$ and $\rho = \Lambda = \Lambda_V = 1$. The product is $0.05^4/0.1^{12}$, though
#    each case infects only $0.05/0.1$ others.

# %%
weak = dict.fromkeys(["beta_M", "beta_H", "beta_MV", "sigma_2"], 0.05) | dict.fromkeys(["mu", "mu_V"], 0.1)
weak |= dict.fromkeys(["tau", "delta", "delta_V"], 0.0) | dict.fromkeys(["rho", "Lambda", "Lambda_V"], 1.0)
cases = {"1. No malaria": {"beta_M": 0.0}, "2. Weak transmission": weak}


def outcomes(paper: Paper) -> list[tuple[str, float, float, float]]:
    printed = as_function(paper.model, paper.printed.r0)
    points = {name: paper.values | changes for name, changes in cases.items()}
    return [(name, printed(p), ngm.value(p), growth_rate(paper.model, p)) for name, p in points.items()]


rows = [(*row, "grows" if row[3] > 0 else "dies out") for row in outcomes(paper)]
show_table("calculator-cases", ["Case", "Formula (34)", "Derived `R_0`", "Growth rate", "An outbreak"], rows)


def check_formula_34(paper: Paper) -> Finding:
    finding = check_r0(paper)
    if finding.holds:
        return finding
    wrong_side = [
        f"{number(theirs)} where the next generation matrix gives {number(ours, 3)}"
        for _, theirs, ours, _ in outcomes(paper)
        if (theirs > 1) != (ours > 1)
    ]
    # A reproduction number is a count, so it cannot change with the unit of time.
    rates = paper.values.keys() - {"rho", "sigma_1"}
    printed = as_function(paper.model, paper.printed.r0)
    base = paper.values | weak
    power = np.log10(printed(base | {k: base[k] * 10 for k in rates}) / printed(base))
    units = f"It has a unit, too: a unit of time ten times as long multiplies it by {10**power:.3g}." * bool(
        abs(power) > 1e-9
    )
    computed = (
        f"Formula (34) is not the model's reproduction number: it is {'; and '.join(wrong_side)}."
        if wrong_side
        else finding.computed
    )
    return replace(finding, computed=computed, evidence=(units,), changes_conclusion=bool(wrong_side))


chapter.report(check_formula_34)

# %% [markdown]
# ### The derivation
#
# One caution. If $\sigma_2 > \mu + \delta$, as in Table 2, equation (7) lets the co-infected grow with no
# transmission at all. Then no reproduction number is the threshold of the model as printed, ours included.

# %%
r0_section(chapter)

# %% [markdown]
# The paper's own matrices show where the two derivations part. Its formula for malaria alone, and the two
# values that it reports, come next. Formula (59) has $N$ where (64) has $N^2$, which may be an exponent that our
# copy lost; the sure difference is that it lacks $\rho$.

# %%
chapter.report(check_matrices, "ngm-matrices", generation_matrices(ngm))
chapter.report(check_r0, "r0-malaria", branch="malaria")


def check_values(paper: Paper) -> Finding:
    finding, floor = check_r0_value(paper), ngm.branch("HIV").value(paper.values)
    below = float(paper.claims["fig-3"].numbers["r0"])
    if finding.holds or floor < below:
        return finding
    computed = (
        f"The HIV branch alone is `beta_H/mu` = {number(floor)}, and `R_0` cannot be lower, whatever the four "
        "mosquito values that the paper leaves out."
    )
    note = "Without those values we cannot tell whether the two numbers follow from formula (34)."
    witness = {"printed": float(paper.printed.r0_value), "floor": floor}
    return replace(finding, computed=computed, evidence=(note,), witness=witness, changes_conclusion=floor > 1 > below)


chapter.test(check_values)

# %% [markdown]
# ## Stability
#
# The paper reduces the Jacobian to triangular form by row operations, and reads the diagonal as eigenvalues.
# Row operations keep the determinant, but not the eigenvalues. First, what the Jacobian gives.

# %%
derive_stability(paper)
malaria_only = list(without_hiv)
full = by_name(paper.model.states, jacobian(paper.model))
part = {place: entry for place, entry in full.items() if set(place) <= set(malaria_only)}
chapter.report(check_matrices, "jacobian", {"J": full, "J_M": part})


def diagonal_step(paper: Paper, key: str, names: list[str], where: str) -> tuple[str, bool, str]:
    """Eigenvalues add up to the trace. Does the printed diagonal?"""
    diagonal = [formula for name, formula in paper.claims[key].formulas.items() if name.startswith("lambda")]
    holds = same(paper, sp.Add(*diagonal), jacobian_block(paper, names).trace())
    return (
        f"{where} has the Jacobian's eigenvalues",
        holds,
        f"Its diagonal {'adds' if holds else 'does not add'} up to the Jacobian's trace.",
    )


def check_lemma(paper: Paper) -> Finding:
    formulas, names = paper.claims["stability"].formulas, list(equations)
    positive = [
        f"`lambda_{i}` = {number(size, 3)}"
        for i in range(1, 7)
        if (size := evaluate(formulas[f"lambda_{i}"], paper.values)) >= 0
    ]
    matches = same(paper, formulas["ratio"], paper.printed.r0)
    quotient = sp.cancel(paper.printed.r0_written / paper.claims["stability"].written["ratio"])
    steps = [
        step_from(check_matrices(paper, "jacobian", {"J": full, "J_M": part}), "(35) is the Jacobian"),
        diagonal_step(paper, "stability", names, "(36)"),
        (
            "(38): six eigenvalues are negative",
            not positive,
            f"At the listed values {listing(positive) or 'they are'}.",
        ),
        (
            "(41) is formula (34)",
            matches,
            "They are equal." if matches else f"They differ by the factor {maths(quotient)}.",
        ),
    ]
    survives = "The proof has gaps, but we found no counterexample."
    return judge_proof(
        paper, "stability", steps, counterexample(paper, paper.printed.r0, keep=lambda p: p["beta_M"] > 0), survives
    )


chapter.report(check_lemma)

# %% [markdown]
# The proof for malaria alone takes the same route. We test its statement for populations of realistic size,
# that is, with $N \ge \rho$.


# %%
def check_malaria_lemma(paper: Paper) -> Finding:
    ratio, printed = paper.claims["stability-malaria"].formulas["ratio"], paper.claims["r0-malaria"].formulas["R"]
    block, rho = jacobian_block(paper, malaria_only), paper.meanings["rho"]
    threshold = same(paper, ratio, ngm.branch("malaria").r0.subs(rho, 1) ** 2)
    matches = same(paper, ratio, printed)
    steps = [
        diagonal_step(paper, "stability-malaria", malaria_only, "(61)"),
        (
            "(64) changes sign at the threshold",
            threshold,
            "For `rho = 1` it does." if threshold else "Not even for `rho = 1`.",
        ),
        (
            "(65): that threshold is formula (59)",
            matches,
            "They are equal." if matches else "(64) has `N^2` where (59) has `N`.",
        ),
    ]

    def growth(point: dict[str, float]) -> float:
        return np.linalg.eigvals(evaluate_matrix(block.todok(), block.rows, point)).real.max()

    against = counterexample(paper, printed, growth, keep=lambda p: p["S"] >= p["rho"])
    survives = (
        "The route does not prove it, but the statement survives: formula (59) overstates the square of the malaria "
        "branch, so where it is below 1 the branch is too."
    )
    return judge_proof(paper, "stability-malaria", steps, against, survives)


chapter.report(check_malaria_lemma)

# %% [markdown]
# ## Sensitivity
#
# The paper has no sensitivity analysis. This one is ours, for the two derived branches.

# %%
show_indices(paper)

# %% [markdown]
# ## The figures
#
# Our copy has no images, so we redraw each figure from its description and test what the text says of it.
#
# Figures 2 and 3 each quote a reproduction number, which we take to be formula (34). We choose the mosquito death
# rate, which the paper does not give, so that the formula has that value. Figure 2 starts with the infected of
# Table 1, and Figure 3 with 1,600,000, shared equally among the infected compartments. For malaria alone, a rise
# to a peak counts as growth.


# %%
@cache
def calibrated(paper: Paper, key: str) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Infected people over time, with both diseases and with malaria alone, where formula (34) has the quoted value."""
    numbers, formula = paper.claims[key].numbers, as_function(paper.model, paper.printed.r0)
    target = float(numbers.get("r0", paper.printed.r0_value))

    def excess(log_rate: float) -> float:
        return formula(paper.values | {"mu_V": np.exp(log_rate)}) - target

    if excess(-15) * excess(15) > 0:
        return {}
    changes, curves = {"mu_V": np.exp(brentq(excess, -15, 15))}, {}
    for name, classes in {"both diseases": ["I_M", "I_H", "I_HM"], "malaria alone": ["I_M"]}.items():
        start = {x: paper.initial[x] * (x in classes) for x in ("I_M", "I_H", "I_HM")}
        total = float(numbers.get("infected", sum(paper.initial[x] for x in start)))
        run = simulate(paper, changes | {x: total / len(classes) * (x in classes) for x in start})
        curves[name] = run.times, sum(run[x] for x in start)
    return curves


def check_trend(paper: Paper, key: str, grows: bool) -> Finding:
    curves = calibrated(paper, key)
    if not curves:
        return judge(paper, key, "uncheckable", "No mosquito death rate gives formula (34) the quoted value.")
    both, alone = (y for _, y in curves.values())
    trend = both[-1] > both[0] and alone.max() > alone[0] if grows else both[-1] < both[0] and alone[-1] < alone[0]
    computed = (
        f"Over {span(paper)} the infected go from {number(both[0])} to {number(both[-1])} with both diseases, and to "
        f"{number(alone[-1])} with malaria alone."
    )
    peaks = f"With malaria alone they first rise to {number(alone.max())}." * bool(
        alone.max() > 1.01 * max(alone[0], alone[-1])
    )
    witness = {"horizon": paper.horizon, "at the start": both[0], "at the end": both[-1], "malaria alone": alone[-1]}
    higher = both.max() > alone.max() if grows else both[-1] > alone[-1]
    return judge(paper, key, bool(trend and higher), computed, evidence=[peaks], witness=witness, matters=not trend)


panels = [Panel("Infected people", calibrated(paper, key), time_axis(paper), log=True) for key in ("fig-2", "fig-3")]
if all(panel.curves for panel in panels):
    lines("fig-2-3", "Figures 2 (a) and 3 (b), redrawn. Formula (34) is above 1 in (a) and below 1 in (b).", panels)
chapter.test(check_trend, "fig-2", grows=True)
chapter.test(check_trend, "fig-3", grows=False)

# %% [markdown]
# Figures 4 to 6 vary malaria treatment. We read "no effect" as curves that stay within 5% of the plot's height
# of each other. Panel (d) magnifies what panel (b) hides. So small an effect is built into the model: equation
# (7) never treats the co-infected, so the figure says nothing on whether treating them would help.

# %%
panels = [effect_panel(paper, key) for key in ("fig-4", "fig-5", "fig-6")] + [
    effect_panel(paper, "fig-5", difference=True)
]
lines(
    "fig-4-6",
    "Figures 4 (a), 5 (b) and 6 (c), redrawn for four treatment rates; (d) is (b) less its first curve.",
    panels,
)
chapter.test(check_effect, "fig-4")
chapter.test(check_effect, "fig-5", matters=True)
chapter.test(check_effect, "fig-6")

# %% [markdown]
# The conclusion gives a time, but the rates have no unit, so we try both. We take "drastically" to mean at most
# half as many malaria cases as without treatment.


# %%
def check_treatment(paper: Paper) -> Finding:
    rate, months = (float(paper.claims["treatment-60"].numbers[name]) for name in ("tau", "months"))
    cuts, works = {}, []
    for unit, time in {"year": months / 12, "month": months}.items():
        without, treated = (simulate(paper, {"tau": tau, "horizon": time}) for tau in (0.0, rate))
        if without["I_M"][-1] <= 0:
            return judge(paper, "treatment-60", "uncheckable", "At these values there is no malaria to treat.")
        cuts[unit] = 1 - treated["I_M"][-1] / without["I_M"][-1]
        works.append(cuts[unit] >= 0.5 and treated["R_M"][-1] > without["R_M"][-1])
    verdict = "reproduced" if all(works) else "uncheckable" if any(works) else "discrepant"
    computed = f"After {months:g} months, treatment cuts malaria by " + listing(
        f"{cut:.0%} if the rates are per {unit}" for unit, cut in cuts.items()
    )
    note = "The paper states no unit, and the claim turns on it." * (verdict == "uncheckable")
    witness = {f"cut, rates per {unit}": cut for unit, cut in cuts.items()}
    return judge(paper, "treatment-60", verdict, f"{computed}.", evidence=[note], witness=witness, matters=True)


chapter.test(check_treatment)

# %% [markdown]
# ## Our assumptions

# %%
show_assumptions(chapter)

# %% [markdown]
# ## Do the conclusions survive a repair?
#
# This part is ours. We remove the term $\sigma_2 I_{HM}$ and test the paper's advice again.
# [What holds instead](hiv_malaria_7_ours.ipynb) analyses the repaired model.

# %%
show_survivors(chapter, "fig-4", "fig-5", "fig-6", "treatment-60")
chapter.summarise("dfe", "malaria-equations", "fig-6", "r0", "r0-value", "stability", "positivity")
