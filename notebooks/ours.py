# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What holds instead: PAPER_NAME
#
# **Everything on this page is ours, not the paper's.** It analyses the repaired model of
# [the chapter](PAPER_ID.ipynb), at the same values.

# %% tags=["parameters"]
draws = 200

# %%
from epiaudit.chapter import open_chapter

chapter = open_chapter("PAPER_ID", globals(), findings=False)
paper = chapter.variant("repaired")

from epiaudit.sections.endemic import show_bifurcations, show_endemic_states, show_persistence, thresholds
from epiaudit.sections.repair import show_prcc, show_proof, show_repair

# %% [markdown]
# ## Is a reproduction number below 1 enough?

# %%
starts = thresholds(paper)
show_bifurcations(paper, starts)

# %% [markdown]
# ## The repair

# %%
show_repair(chapter.paper, paper)

# %% [markdown]
# ## A proof of local stability

# %%
show_proof(paper)

# %% [markdown]
# ## Who persists?
#
# A disease can enter where another is endemic if its invasion number is above 1. Each map takes two
# diseases, with any other absent.

# %%
show_endemic_states(paper)
for other in starts[1:]:
    show_persistence(paper, starts[0], other)

# %% [markdown]
# ## Global sensitivity

# %%
show_prcc(paper)
