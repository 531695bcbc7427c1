# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Audit of a compartmental model

# %% tags=["parameters"]
paper = ...  # the paper file
draws = 200

# %%
from epiaudit.chapter import open_chapter

chapter = open_chapter(None, globals())

from epiaudit.sections import general
from epiaudit.sections.model import show_assumptions
from epiaudit.sections.threshold import derive_stability

# %% [markdown]
# ## The model

# %%
general.model_section(chapter)

# %% [markdown]
# ## The reproduction number

# %%
general.r0_section(chapter)
general.printed_r0_section(chapter)

# %% [markdown]
# ## Stability

# %%
derive_stability(chapter.paper)

# %% [markdown]
# ## Sensitivity

# %%
general.sensitivity_section(chapter)

# %% [markdown]
# ## Simulation

# %%
general.simulation_section(chapter.paper)

# %% [markdown]
# ## Assumptions

# %%
show_assumptions(chapter)
chapter.summarise()
