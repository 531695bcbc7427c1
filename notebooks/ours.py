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
# # What holds instead: PAPER_NAME
#
# **Everything on this page is ours, not the paper's.** It takes the model of [the chapter](PAPER_ID.ipynb), with any
# repair that it needs, beyond the disease-free state. That model is among the <a href="#downloads">downloads</a>, as
# SBML.

# %% tags=["parameters"]
draws = 200

# %%
import epiaudit as ea

chapter = ea.open_chapter("PAPER_ID", globals(), findings=False)
paper = chapter.variant("repaired")
model, values = paper.model, paper.values

# %% [markdown]
# ## The repair

# %%
ea.show_repair(chapter.paper, paper)

# %% [markdown]
# ## Is $R_0 < 1$ enough?
#
# Below 1, a small outbreak dies out. Does one of any size?

# %%
cases = [ea.global_stability(model, values, disease) for disease in ["", *paper.transmission]]
ea.show_global_stability(paper, cases)
ea.show_proof(paper)
others = {name: chapter.variant(name) for name in paper.variants if name != "repaired"}
ea.show_versions({"repaired": paper, "as printed": chapter.paper, **others})

# %% [markdown]
# Where infection dies out we have a proof, and where it need not, a stable endemic state.
# [A separate checker](../certificates.md) confirms both. [The method](../stability.md) says how they are found.
#
# ## Where does persistence begin?
#
# Now we change only the transmission. Endemic states branch off where a disease's number passes 1: look for a curve
# that bends back to the left.

# %%
starts = [
    ea.bifurcation(model, values, rate, disease) for disease, rate in paper.transmission.items()
]
ea.show_bifurcations(paper, starts)

# %% [markdown]
# ## Who persists?
#
# A disease that is absent from an endemic state can enter it if its invasion number is above 1.

# %%
ea.show_endemic(paper, directions=False)
for other in starts[1:]:
    ea.show_persistence(paper, starts[0], other)

# %% [markdown]
# ## What moves $R_0$ most?

# %%
ea.show_prcc(paper)
