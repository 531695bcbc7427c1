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
# # Tutorial: check an optimal-control problem
#
# Add the table `[control]` to a [paper file](chitnis_2008.ipynb). Then `epiaudit check` tests the printed adjoint
# equations and control laws, and solves each strategy; `epiaudit render` draws the results.
#
# This page does that for the treatment of tuberculosis, where failed treatment breeds a resistant strain. We took the
# problem and its optimum second-hand, from public examples that quote a textbook, and did not open the book itself.

# %%
import tempfile
from pathlib import Path

from scipy.integrate import trapezoid

import epiaudit as ea

chapter = ea.open_chapter("tuberculosis", globals())
paper = chapter.paper
text = paper.path.read_text("utf-8")

# %% [markdown]
# ## 1. Type the problem
#
# `[equations]` holds the model without control. Case finding $u_1$ treats the latent, and case holding $u_2$ keeps
# patients in treatment. The cost counts people with the resistant strain, and effort. The
# [manual](../control.md) lists every key.

# %%
ea.show(f"```toml\n{text[text.index('[control]') : text.index('[claims.')].strip()}\n```")
ea.show("<details><summary>The whole file</summary>", f"```toml\n{text}```", "</details>")
ea.show_model(paper)
chapter.check("positivity", "balance", "dfe", "ngm-hypotheses", "controlled-balance")

# %% [markdown]
# ## 2. Check the optimality system
#
# Give each printed formula a claim. The costates are $\lambda_1$, $\lambda_2$, ... in the order of the equations,
# unless `control.costates` names them otherwise. Our source prints no such formula, so these two are ours.

# %%
ea.show(
    f"```toml\n{text[text.index('[claims.adjoint') : text.index('[claims.ranking')].strip()}\n```"
)
chapter.check("adjoint-5", "control-1")
ea.show_conditions(paper, fold="The whole optimality system, derived")

# %% [markdown]
# A wrong formula has its slip named. Here we drop a term from the first, and clip the second at the wrong bound.

# %%
slips = {"adjoint-5": (" - lambda_6*k_2", ""), "control-1": ("min(0.95,", "min(1,")}
spoilt = text[: text.index("[claims.ranking")]
for right, wrong in slips.values():
    spoilt = spoilt.replace(right, wrong)
with tempfile.TemporaryDirectory() as folder:
    (file := Path(folder, "spoilt.toml")).write_text(spoilt, "utf-8")
    findings = [finding for finding in ea.audit(ea.load_paper(file)) if finding.key in slips]
rows = [
    (finding.key, finding.verdict, " ".join([finding.computed, *finding.evidence]))
    for finding in findings
]
ea.show_table("slips", ["Claim", "Verdict", "Why"], rows)

# %% [markdown]
# ## 3. Solve the strategies
#
# A strategy lists the controls that it may use. The others stay at the value that gives the model's own equations.
# The incremental cost-effectiveness ratio (ICER) is the extra effort for each extra infection averted, against the
# next cheaper strategy worth considering.

# %%
ea.show_optima(paper)
averted = ea.show_ranking(paper)

# %% [markdown]
# The objective counts the resistant strain only, so an optimum need not avert infections in all. A cure moves people
# to $T$, where they can be infected again. Here is how many are.


# %%
def reinfections(strategy: str) -> float:
    solution, name = ea.optimum(paper, strategy), paper.meanings
    course = dict(zip(paper.initial, solution.states.T, strict=True))
    rate = ea.evaluate((name["a"] + name["c"]) * name["T"], paper.values | course)
    return trapezoid(rate, solution.times)


ea.say(
    "The treated are infected {none} times without control, and {both} times with both controls.",
    none=reinfections("none"),
    both=reinfections("both"),
)
ea.show_courses(paper)

# %% [markdown]
# Last, compare with what is claimed: that using both controls is best, and the quoted optimum.

# %%
ea.show(f"```toml\n{text[text.index('[claims.ranking') :].strip()}\n```")
chapter.check("optimum", "ranking")

# %% [markdown]
# ## 4. The same in the terminal

# %%
ea.show_command("epiaudit check tuberculosis.toml", paper.path.parent)
chapter.summarise("optimum", "adjoint-5", "control-1", "ranking")
