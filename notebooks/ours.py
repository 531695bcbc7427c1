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
# **Everything on this page is ours, not the paper's.** It takes the model of [the chapter](PAPER_ID.ipynb), with
# any repair that it needs, and asks first: if $R_0 < 1$, does an outbreak of any size die out?

# %% tags=["parameters"]
draws = 200

# %%
import epiaudit as ea

chapter = ea.open_chapter("PAPER_ID", globals(), findings=False)
paper = chapter.variant("repaired")
model, values = paper.model, paper.values

# %%
cases = [ea.global_stability(model, values, disease) for disease in ["", *paper.transmission]]
ea.show_global_stability(paper, cases)
ea.show_proof(paper)

# %% [markdown]
# A yes is a proof, and a no is a stable endemic state. [An independent checker](../certificates.md) confirms both.
# [The method](../stability.md) says how they are found.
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
# ## The repair

# %%
ea.show_repair(chapter.paper, paper)
others = {name: chapter.variant(name) for name in paper.variants if name != "repaired"}
ea.show_versions({"repaired": paper, "as printed": chapter.paper, **others})

# %% [markdown]
# ## What moves $R_0$ most?

# %%
ea.show_prcc(paper)
