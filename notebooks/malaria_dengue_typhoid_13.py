# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Malaria, dengue and typhoid: 13 compartments

# %% tags=["parameters"]
draws = 200

# %%
from epiaudit.chapter import open_chapter

chapter = open_chapter("malaria_dengue_typhoid_13", globals())
paper = chapter.paper

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from epiaudit import next_generation, sensitivity_indices, simulate
from epiaudit.analysis.endemic import Equilibrium, endemic_states, face
from epiaudit.analysis.simulation import integrate, vector_field
from epiaudit.checks.compare import by_name, check_matrices
from epiaudit.checks.general import check_balance
from epiaudit.checks.indices import check_sensitivity
from epiaudit.checks.reproduction import check_r0
from epiaudit.display.notebook import say
from epiaudit.display.plots import Panel, lines
from epiaudit.findings import Finding, judge, listing, maths, number, settings
from epiaudit.paper import Paper
from epiaudit.sections.figures import course_panel
from epiaudit.sections.general import model_section, r0_section
from epiaudit.sections.model import show_assumptions, show_survivors
from epiaudit.sections.threshold import derive_stability, show_indices

ngm = next_generation(paper.model)
DISEASES = tuple(paper.model.diseases)

# %% [markdown]
# ## The model
#
# These are equations (1)-(14), rebuilt from the most damaged of our five copies. One mosquito population carries
# both malaria and dengue; typhoid spreads through bacteria $W$ in the environment.


# %%
def check_people(paper: Paper) -> Finding:
    finding = check_balance(paper)
    if finding.holds:
        return finding
    ((_, implied, actual),) = finding.comparison
    computed = f"The human equations add up to a total with {actual}, where Table 2 implies {implied}."
    meaning = "The first says that shedding removes the person who sheds; without the second, the recovered never die."
    return replace(finding, computed=computed, evidence=(meaning,), comparison=())


model_section(chapter, balance=check_people)

# %% [markdown]
# ## The reproduction number
#
# The paper counts the shedding of bacteria as a transition, not as a new infection, and so do we.

# %%
r0_section(chapter)
chapter.report(check_matrices, "ngm-matrices", {"F": by_name(ngm.states, ngm.f), "V": by_name(ngm.states, ngm.v)})
chapter.report(check_r0)

# %% [markdown]
# ## Stability
#
# The paper's theorem is about the endemic state, and takes the local result at the disease-free state from
# earlier work. For completeness, here is that result.

# %%
derive_stability(paper)

# %% [markdown]
# ### The proof
#
# Function (24) is $V = \sum_i \left(x_i - x_i^* - x_i^* \log(x_i/x_i^*)\right)$, where $x^*$ is an equilibrium with
# all three diseases. The paper writes $dV/dt = P_1 - P_2$, and concludes stability *if* $P_1 < P_2$. That is the
# thing to be proved, so we look for a state at which it fails. We choose values at which such an equilibrium
# exists: less malaria transmission than Table 3 has, and more dengue and typhoid.

# %%
ALL_THREE = {"theta_m": 1.0, "b_d": 0.5, "v": 1e-4, "Lambda": 40.0, "Lambda_v": 33000.0, "delta": 0.005}


def check_lyapunov(paper: Paper) -> Finding:
    values = paper.values | ALL_THREE
    found = endemic_states(paper.model, values, DISEASES)
    if not found:
        return judge(
            paper,
            "lyapunov",
            "unproven",
            "The proof assumes that `V` never rises; we found no equilibrium to test that at.",
        )
    star, f = np.array(list(found[0].state.values())), vector_field(paper.model.rhs).at(values)[0]

    def slope(x: np.ndarray) -> float:
        return float((1 - star / x) @ f(x))

    def height(x: np.ndarray) -> float:
        return float(np.sum(x - star - star * np.log(x / star)))

    starts = np.random.default_rng(0).uniform(-0.5, 0.5, (5, len(star)))
    best = min(
        (minimize(lambda y: -slope(star * np.exp(y)), y, bounds=[(-0.69, 0.69)] * len(star)) for y in starts),
        key=lambda r: r.fun,
    )
    x = np.array([float(f"{size:.4g}") for size in star * np.exp(best.x)])
    rises = height(integrate(paper.model.rhs, values, x, np.array([0, 1e-5]), 1e-12, 1e-14)[-1]) > height(x)
    fails = slope(x) > 0 and rises
    computed = (
        "The proof assumes that `V` never rises, but it does: at one state within a factor of two of the "
        f"equilibrium, its rate of change is +{number(slope(x), 3)}."
        if fails
        else (
            "The proof assumes that `V` never rises. We found no state at which it does, but the paper does not show "
            "it."
        )
    )
    evidence = [
        f"A short simulation from there confirms the rise. The equilibrium is that at {settings(ALL_THREE)}." * fails
    ]
    witness = ALL_THREE | dict(zip(found[0].state, x, strict=True)) | {"dV/dt": slope(x)}
    return judge(paper, "lyapunov", "unproven", computed, evidence=evidence, witness=witness if fails else None)


chapter.report(check_lyapunov)

# %% [markdown]
# ### The theorem
#
# A failed proof leaves the statement open. But one globally stable state rules out a second stable one, and the
# model can have two. Malaria can hold on below its own threshold, because its deaths leave more mosquitoes per
# person; and typhoid cannot invade the population that remains.

# %%
TWO_STATES = {"theta_m": 1.0, "v": 1e-6, "Lambda": 40.0, "Lambda_v": 600.0, "delta": 0.05}


def attractors(paper: Paper) -> list[Equilibrium]:
    found = [e for disease in DISEASES for e in endemic_states(paper.model, paper.values | TWO_STATES, [disease])]
    return [e for e in found if e.growth < 0]


def check_theorem(paper: Paper) -> Finding:
    stable, r0 = attractors(paper), next_generation(paper.model).value(paper.values | TWO_STATES)
    spreading = [b.name for b in ngm.branches if b.value(paper.values) > 1]
    interior = bool(endemic_states(paper.model, paper.values, DISEASES))
    closed = all(face(paper.model, (disease,)) for disease in DISEASES)
    steps = (
        (
            "`R_0 > 1` gives an equilibrium with all three diseases",
            interior,
            f"At the listed values {listing(spreading) or 'nothing'} spreads, and we find "
            f"{'one' if interior else 'none'}.",
        ),
        (
            "Every infected start can reach it",
            not closed,
            "A disease that is absent at the start stays absent."
            if closed
            else "Each disease gives rise to the others.",
        ),
    )
    if r0 > 1 and len(stable) > 1:
        verdict = "discrepant"
        computed = (
            f"The theorem is false: with `R_0` = {number(r0, 3)} the model can have {len(stable)} stable endemic "
            f"states, {listing(f'one of {e.present[0]}' for e in stable)}."
        )
    else:
        verdict, computed = (
            "unproven",
            "No two stable states turned up, so the statement is open for starts with all three diseases.",
        )
    witness = TWO_STATES | {"R_0": r0} | {f"leading eigenvalue, {e.present[0]}": e.growth for e in stable}
    evidence = [f"The values are {settings(TWO_STATES)}, and the rest as listed."]
    finding = judge(
        paper, "stability", verdict, computed, evidence=evidence, witness=witness, matters=verdict == "discrepant"
    )
    return replace(finding, steps=steps)


times, curves = np.append(0, np.geomspace(1, 365 * 1000, 200)), {"malaria": {}, "typhoid": {}}
for state in attractors(paper):
    start = np.array(list(state.state.values())) * 0.9 + 0.01  # every compartment occupied
    course = dict(zip(state.state, integrate(paper.model.rhs, paper.values | TWO_STATES, start, times).T, strict=True))
    for disease, compartment in (("malaria", "I_hm"), ("typhoid", "I_ht")):
        curves[disease][f"start with more {state.present[0]}"] = times / 365, course[compartment]
if all(curves.values()):
    panels = [Panel(f"People with {disease} only", found, "Time (years)") for disease, found in curves.items()]
    lines(
        "two-states",
        "Two runs at the same values, each starting with all three diseases, end at different endemic states.",
        panels,
    )
chapter.report(check_theorem)

# %% [markdown]
# The abstract reads stability as good news: the diseases can be eradicated, or kept low. We test each outcome at
# the state where the model settles. A disease is eradicated if less than one person has it, and low if under 1% do.


# %%
def check_settled(paper: Paper, key: str) -> Finding:
    run = simulate(paper, {"horizon": 2e6})
    worst = max(DISEASES, key=lambda disease: run[disease][-1])
    cases, share = float(f"{run[worst][-1]:.4g}"), float(f"{run[worst][-1] / run['N_h'][-1]:.4g}")
    holds = cases < 1 if key == "eradication" else share < 0.01
    computed = (
        f"At the listed values the model settles with {number(max(round(cases), 0))} cases of {worst}: {share:.1%} of "
        "people."
    )
    return judge(paper, key, holds, computed, witness={"cases": cases, "share": share}, matters=True)


chapter.test(check_settled, "eradication")
chapter.test(check_settled, "kept-low")

# %% [markdown]
# ## Sensitivity
#
# Table 4 and Figure 1 give the indices of each branch. None of them depends on a value that we assumed.

# %%
show_indices(paper, {disease: paper.claims[f"sensitivity-{disease}"].numbers for disease in DISEASES}, "fig-1")
for disease in ("malaria", "dengue"):
    chapter.test(check_sensitivity, f"sensitivity-{disease}", branches=(disease,))


def indices(paper: Paper, disease: str) -> dict[str, float]:
    found = sensitivity_indices(next_generation(paper.model).branch(disease), paper.values)
    return {name: round(index, 9) for name, index in found.items()}


def check_typhoid(paper: Paper) -> Finding:
    finding = check_sensitivity(paper, "sensitivity-typhoid", ("typhoid",))
    theirs, ours = float(paper.claims["sensitivity-typhoid"].numbers["sigma_1"]), indices(paper, "typhoid")["sigma_1"]
    if theirs < 10 * ours:
        return finding
    note = (
        f"The advice on discharge leans on the index of `sigma_1`, which is {number(ours, 2)} and not {theirs:g}: as "
        "printed, discharge also ends the infection, so whoever sheds more slowly sheds for longer."
    )
    return replace(finding, evidence=(note,))


chapter.test(check_typhoid)


def check_ranking(paper: Paper) -> Finding:
    """A named parameter must be within 1% of the largest index of its branch."""
    lesser = {}
    for disease, names in paper.claims["fig-1"].formulas.items():
        found = indices(paper, disease)
        top = max(map(abs, found.values()))
        lesser |= {f"{p} for {disease}": found[p.name] for p in names.free_symbols if abs(found[p.name]) < 0.99 * top}
    computed = (
        f"Not among the largest: {listing(sorted(lesser))}."
        if lesser
        else "Each has an index as large as any in its branch."
    )
    return judge(paper, "fig-1", not lesser, computed, witness=lesser)


chapter.test(check_ranking)

# %% [markdown]
# The paper's advice rests on these indices. We accept a measure if it lowers the reproduction number at all, and
# say how much.


# %%
def check_advice(paper: Paper, key: str, levers: dict[str, str]) -> Finding:
    found = {disease: indices(paper, disease)[name] for disease, name in levers.items()}
    effects = [f"1% less {maths(levers[d])} lowers the {d} branch by {number(x, 2)}%" for d, x in found.items()]
    small = "The direction is as claimed, but the effect is very small." * (0 < min(found.values()) < 0.1)
    holds = min(found.values()) > 0
    return judge(
        paper, key, holds, f"Near the listed values, {listing(effects)}.", evidence=[small], witness=found, matters=True
    )


chapter.test(check_advice, "vector-control", {"malaria": "Lambda_v", "dengue": "Lambda_v"})
chapter.test(check_advice, "exposure", {"typhoid": "v"})
chapter.test(check_advice, "discharge", {"typhoid": "sigma_1"})

# %% [markdown]
# ## The figures
#
# The paper's only figure is the chart above. This simulation is ours, from initial values that we chose.

# %%
run = simulate(paper)
panels = [
    course_panel(run, "People", ["S_h", "R", *DISEASES], log=True),
    course_panel(run, "Mosquitoes", ["S_v", "I_vm", "I_vd"]),
]
lines("simulation", "Our simulation at the listed values, starting with cases of each disease.", panels)
say("At the end, " + listing(f"{number(max(round(run[d][-1]), 0))} people have {d}" for d in DISEASES) + ".")

# %% [markdown]
# ## Our assumptions

# %%
show_assumptions(chapter)

# %% [markdown]
# ## Do the conclusions survive a repair?
#
# This part is ours. We stop discharge from removing people, let the recovered die, and test the paper's advice
# again. [What holds instead](malaria_dengue_typhoid_13_ours.ipynb) analyses the repaired model.

# %%
show_survivors(chapter, "vector-control", "exposure", "discharge", "eradication")
chapter.summarise("r0", "vector-control", "lyapunov", "stability", "eradication", "sensitivity-malaria")
