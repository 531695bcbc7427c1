# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Malaria and hepatitis B: 11 compartments

# %% tags=["parameters"]
draws = 200

# %%
from epiaudit.chapter import open_chapter

chapter = open_chapter("malaria_hbv_11", globals())
paper = chapter.paper

from dataclasses import replace

import sympy as sp

from epiaudit import next_generation
from epiaudit.analysis.algebra import never_negative
from epiaudit.analysis.nextgen import split
from epiaudit.analysis.stability import characteristic_factors, jacobian, proof_steps, routh_hurwitz
from epiaudit.checks.compare import by_name, check_formulas, check_matrices, find_witness, generation_matrices
from epiaudit.checks.effects import check_effect
from epiaudit.checks.indices import check_sensitivity
from epiaudit.checks.proofs import check_invariant_region, counterexample, jacobian_block, judge_proof, same, step_from
from epiaudit.checks.reproduction import check_r0
from epiaudit.display.maths import equation
from epiaudit.display.notebook import say, show
from epiaudit.display.plots import lines
from epiaudit.findings import Finding, judge, listing
from epiaudit.paper import Paper
from epiaudit.sections.figures import effect_panel
from epiaudit.sections.general import model_section, r0_section
from epiaudit.sections.model import show_assumptions, show_survivors
from epiaudit.sections.threshold import derive_stability, show_indices

ngm = next_generation(paper.model)

# %% [markdown]
# ## The model
#
# These are equations (3)-(13). Each disease has an exposed stage, and each makes a person likelier to catch the
# other. Hepatitis B (HBV) spreads by mass action: its force of infection $\alpha_2$ is not divided by the
# population.

# %%
model_section(chapter)
chapter.report(check_invariant_region)
chapter.report(check_formulas, "equations", {x.name: f for x, f in paper.model.equations.items()}, noun="equation")

# %% [markdown]
# ## The reproduction number

# %%
r0_section(chapter)

# %% [markdown]
# The paper has a cube root where we have a square root, and a square root where we have none. **This is no
# error.** It counts the step from exposed to infectious as a new generation. The number changes, but it passes 1
# at the same place.


# %%
def check_split(paper: Paper) -> Finding:
    """Against our F and V; failing that, against those with progression moved into F."""
    ours = check_matrices(paper, "ngm-matrices", generation_matrices(ngm))
    name = paper.meanings
    progression = {name["I_M"]: name["t_1"] * name["E_M"], name["I_H"]: name["t_2"] * name["E_H"]}
    f, v = split(paper.model, ngm.states, {**ngm.new_infections, **progression}, ngm.dfe.formulas)
    moved = replace(ngm, f=f, v=v)
    theirs = check_matrices(paper, "ngm-matrices", generation_matrices(moved))
    if ours.holds or not theirs.holds:
        return ours if ours.holds else theirs
    return replace(
        theirs, verdict="convention", evidence=("This is with the progression rates `t_1` and `t_2` in `F`.",)
    )


chapter.report(check_split)
chapter.report(check_r0)

# %% [markdown]
# ## Stability
#
# Theorem 2 needs every eigenvalue of the Jacobian. Here they are, block by block, and then the paper's proof.

# %%
derive_stability(paper)
derived = {"J": by_name(paper.model.states, jacobian(paper.model))}
chapter.report(check_matrices, "jacobian", derived)

z = paper.meanings["lambda"]
factors = characteristic_factors(paper.model)
polynomials = [sp.Poly([c.xreplace(f.exits) for c in f.coefficients], z).as_expr() for f in factors]


def check_polynomial(paper: Paper) -> Finding:
    printed, ours = paper.claims["characteristic-polynomial"].formulas["p"], sp.Mul(*polynomials)
    witness = find_witness(paper, printed, ours) and find_witness(paper, printed, -ours)
    degree = sum(sp.degree(base, z) * power for base, power in printed.as_powers_dict().items())
    computed = f"It has degree {degree}, for {len(paper.model.states)} equations."
    cubic = any(sp.degree(base, z) == 3 for base in printed.as_powers_dict())
    missing = "It has three linear factors where the malaria cubic belongs, and omits the factor of `I_MH`."
    return judge(
        paper,
        "characteristic-polynomial",
        not witness,
        computed,
        evidence=[missing * bool(witness and not cubic)],
        witness=witness,
    )


def check_theorem(paper: Paper) -> Finding:
    block, printed = jacobian_block(paper, ["E_H", "I_H"]), paper.claims["stability"].formulas
    quadratic = same(paper, printed["a_1"], block.trace()) and same(paper, printed["a_0"], -block.det())
    polynomial = check_polynomial(paper)
    steps = [
        step_from(check_matrices(paper, "jacobian", derived), "(49) is the Jacobian"),
        step_from(polynomial, "(61) is its characteristic polynomial"),
        (
            "(70)-(75): the HBV quadratic",
            quadratic,
            f"Its coefficients {'are' if quadratic else 'are not'} those of the HBV block.",
        ),
        (
            "The malaria eigenvalues are stable",
            polynomial.holds,
            "They are among the roots." if polynomial.holds else "The proof never uses the malaria branch.",
        ),
    ]
    true = all(proof_steps(paper.model).values())
    survives = "The proof covers HBV only." + " The theorem is true all the same, and we complete the proof." * true
    return judge_proof(paper, "stability", steps, counterexample(paper, paper.printed.r0), survives)


chapter.report(check_polynomial)
chapter.report(check_theorem)

# %% [markdown]
# **Completing the proof.** The missing factor is a cubic $z^3 + a_1 z^2 + a_2 z + a_3$. Its roots are stable if
# its coefficients are positive and $a_1 a_2 > a_3$. Write $r$ for our malaria branch, and $k$ for the rate of
# leaving a compartment.

# %%
(cubic,) = (f for f in factors if len(f.states) == 3)
a = dict(zip(routh_hurwitz(3)[0], cubic.coefficients[1:], strict=True))
a_1, a_2, a_3 = (c.xreplace(cubic.exits) for c in a.values())
exits, r_m = sp.Mul(*cubic.exits), sp.Symbol("r")
show(*(equation(name, c) for name, c in list(a.items())[:2]), equation("a_3", exits * (1 - r_m**2)))
identity = sp.cancel(a_3 - exits.xreplace(cubic.exits) * (1 - ngm.branch("malaria").r0 ** 2)) == 0
if identity and never_negative(a_1 * a_2 - a_3):
    say(
        "SymPy confirms the last line, and that `a_1*a_2 - a_3` expands to positive terms only. So the cubic is stable "
        "exactly when `r < 1`. With the paper's quadratic and the linear factors in the table above, that proves "
        "Theorem 2."
    )
else:
    say("These identities could not be confirmed for the model as it now stands.")

# %% [markdown]
# ## Sensitivity
#
# Table 1 gives signs only. We add the values, and the two parameters that it leaves out, $\Lambda_h$ and $\mu_h$.
# Under the paper's convention the malaria indices are two thirds of ours and the HBV indices half, with the same
# signs.

# %%
show_indices(paper)
chapter.report(check_sensitivity, branches=("malaria", "HBV"))

# %% [markdown]
# ## The figures
#
# Our copy has no images and no horizon, so we redraw the twelve panels and test what the text says of each. A
# curve "rises" with a parameter if its average over the horizon does, by however little. "No effect" means that
# the curves stay within 5% of the plot's height.
#
# ### Figure 4.1: recovery from HBV


# %%
def figure(name: str, caption: str, faint: str = "a") -> None:
    """The panels in `faint` show each curve less the first, since the curves themselves overlap."""
    keys = {letter: f"fig-{name}{letter}" for letter in "abcd"}
    panels = [effect_panel(paper, key, log=c in "bc", difference=c in faint) for c, key in keys.items()]
    note = f"In {listing(f'({c})' for c in faint)} the curves overlap, so each is shown less the first."
    lines(f"fig-{name}", f"{caption} {note}", panels)
    for key in keys.values():
        chapter.test(check_effect, key)


figure("4.1", "Figure 4.1, redrawn for three rates of recovery from HBV.", faint="ad")

# %% [markdown]
# ### Figure 4.2: malaria transmission to people
#
# The text calls a change from 0.8 to 0.0008 an increase. We follow the word, as the abstract does; each finding
# says what following the numbers would give.

# %%
figure("4.2", "Figure 4.2, redrawn for four probabilities that a bite infects a person.")

# %% [markdown]
# ### Figure 4.3: malaria transmission to mosquitoes

# %%
figure("4.3", "Figure 4.3, redrawn for four probabilities that a bite infects a mosquito.")

# %% [markdown]
# The abstract draws a recommendation from panels 4.2(b) and 4.3(b). In the model, malaria *removes* people from
# the HBV-only class, by making them co-infected. Less malaria leaves more of them there, while the number
# with HBV at all hardly moves. The abstract's claims for malaria and co-infection are those of panels (a) and (c).

# %%
chapter.test(check_effect, "malaria-control", matters=True)

# %% [markdown]
# ## Our assumptions

# %%
show_assumptions(chapter)

# %% [markdown]
# ## Do the conclusions survive a repair?
#
# The model needs no repair, so its conclusions stand or fall as above.
# [What holds instead](malaria_hbv_11_ours.ipynb) is our own analysis beyond the disease-free state.

# %%
show_survivors(chapter, "fig-4.1b", "fig-4.2c", "malaria-control")
chapter.summarise("r0", "sensitivity", "fig-4.1b", "fig-4.2c", "stability", "malaria-control")
