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
# # Tutorial: check your own paper
#
# Write your model in one file, and `epiaudit` checks its equilibria, $R_0$, sensitivity table and
# Lyapunov function.
#
# ```sh
# epiaudit new model.toml      # a commented starter to edit
# epiaudit check model.toml    # the report, in the terminal
# epiaudit render model.toml   # one page to send to a co-author
# ```
#
# The starter is a whole paper file, so you can check it before you change a line. You need Python 3.11 or later, and
# [epiaudit](../rerun.md#install).
#
# This page then does the same for a well-known malaria model. That is also the book's positive control: an audit
# that found fault with everything would be worth nothing. We took its equations and numbers second-hand, and did
# not open the article itself.

# %%
import tempfile
from pathlib import Path

import epiaudit as ea

chapter = ea.open_chapter("chitnis_2008", globals())
paper = chapter.paper

# %% [markdown]
# ## The starter, and its report

# %%
with tempfile.TemporaryDirectory() as folder:
    ea.show_command("epiaudit new model.toml", folder)
    ea.show(f"```toml\n{Path(folder, 'model.toml').read_text('utf-8')}```")
    ea.show_command("epiaudit check model.toml", folder)

# %% [markdown]
# The report gives what we derive, and then one verdict for each claim. The rest of this page shows the same checks as
# `epiaudit render` sets them.
#
# ## 1. Type the model
#
# A file needs `[equations]`, `[parameters]` and the list `model.infected`. List every compartment that transmits
# or can come to: here the recovered still infect mosquitoes. Put what the paper claims under `[printed]`, with the
# digits that it prints. The [reference](../reference.md) has the whole format, and [SBML](../sbml.md) works too.

# %%
ea.show(
    "<details><summary>The whole file</summary>",
    f"```toml\n{paper.path.read_text('utf-8')}```",
    "</details>",
)

# %% [markdown]
# Compare the equations and the diagram with the paper before you trust a verdict. Most surprises are typing slips.

# %%
ea.show_model(paper)
chapter.check("positivity", "balance", "dfe")

# %% [markdown]
# ## 2. Check the reproduction number
#
# The populations grow logistically, so their disease-free sizes are roots of quadratics. The printed formula is
# compared with the derived one across the whole parameter space, not only at the listed values.

# %%
ea.show_r0(paper)
chapter.check("ngm-hypotheses", "r0", "r0-value")

# %% [markdown]
# ## 3. Check the sensitivity table
#
# Each index is allowed the rounding of its printed digits.

# %%
ea.show_indices(paper)
chapter.check("sensitivity")

# %% [markdown]
# ## 4. Check the endemic state
#
# `[printed.endemic]` takes formulas or numbers, for compartments or for definitions such as a proportion.

# %%
ea.show_endemic(paper)
chapter.check("endemic")
ea.simulation_section(paper)

# %% [markdown]
# ## 5. Check a Lyapunov function
#
# We have none for the malaria model, so take the SIR model with births. Here `S_star` is $S$ at the equilibrium.
#
# ```toml
# [printed.lyapunov]
# at = "endemic"
# function = "S - S_star*log(S) + I - I_star*log(I)"
# ```
#
# That is the classic function. A sum of squares looks as good, but is it?

# %%
SIR = """
model.infected = ["I"]
equations = { S = "Lambda - beta*S*I - mu*S", I = "beta*S*I - (gamma + mu)*I" }
parameters = { Lambda = 10, beta = 0.001, gamma = 0.1, mu = 0.01 }
printed.lyapunov.at = "endemic"
"""


def last_finding(text: str) -> tuple[str, str]:
    """The verdict on the last claim of a paper file, and why."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "model.toml")
        file.write_text(text, encoding="utf-8")
        finding = ea.audit(ea.load_paper(file))[-1]
    return finding.verdict, " ".join([finding.computed, *finding.evidence])


functions = ["S - S_star*log(S) + I - I_star*log(I)", "(S - S_star)^2 + (I - I_star)^2"]
rows = [(f"`{V}`", *last_finding(f'{SIR}printed.lyapunov.function = "{V}"')) for V in functions]
ea.show_table("lyapunov", ["Function", "Verdict", "Why"], rows)

# %% [markdown]
# ## 6. Say what a claim is about
#
# Papers often prove a theorem for a special case. Give the claim that scope, or it is tested for the whole model
# and every value. `branches` keeps only some diseases, `fixed` holds parameters, and `given` states conditions.
#
# Add relapse to the SIR model: the recovered fall ill again at the rate $r$. This theorem uses the $R_0$ of the model
# without relapse, and says so.
#
# ```toml
# [claims.theorem-1]
# kind = "local-stability"   # the disease-free state is stable if R is below 1
# formulas.R = "beta*Lambda/(mu*(gamma + mu))"
# fixed = { r = 0 }
# ```
#
# We test it with no scope, with that one, and under a condition that is too weak.

# %%
RELAPSE = """
model.infected = ["I", "R"]
parameters = { Lambda = 10, beta = 0.0001, gamma = 0.1, mu = 0.01, r = 0.005 }
[equations]
S = "Lambda - beta*S*I - mu*S"
I = "beta*S*I + r*R - (gamma + mu)*I"
R = "gamma*I - (r + mu)*R"
[claims.theorem-1]
kind = "local-stability"
formulas.R = "beta*Lambda/(mu*(gamma + mu))"
"""
scopes = {
    "none": "",
    "`r` fixed at 0": "fixed = { r = 0 }",
    "given `r < mu/10`": 'given = ["r < mu/10"]',
}
rows = [(name, *last_finding(RELAPSE + scope)) for name, scope in scopes.items()]
ea.show_table("scope", ["Scope", "Verdict", "Why"], rows)
chapter.summarise("r0", "sensitivity", "endemic")
