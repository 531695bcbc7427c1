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
# # Audit of a compartmental model

# %% tags=["parameters"]
paper = ...  # the paper file

# %%
import epiaudit as ea

chapter = ea.open_chapter(None, globals())

# %% [markdown]
# ## The model

# %%
ea.show_model(chapter.paper)
chapter.check("positivity", "balance", "dfe")

# %% [markdown]
# ## The reproduction number

# %%
if ea.has_threshold(chapter.paper):
    ea.show_r0(chapter.paper, fold=False)
chapter.check(*chapter.left("ngm-*", "matrices", "r0*"))

# %% [markdown]
# ## Stability

# %%
if ea.has_threshold(chapter.paper):
    ea.derive_stability(chapter.paper)
    ea.show_endemic(chapter.paper)
    ea.show_global_stability(chapter.paper)
chapter.check(*chapter.left("jacobian", "*stability", "endemic", "bifurcation", "lyapunov"))

# %% [markdown]
# ## Sensitivity

# %%
if ea.has_threshold(chapter.paper):
    ea.show_indices(chapter.paper)
chapter.check(*chapter.left("sensitivity*", "prcc"))

# %%
if chapter.paper.control:
    ea.control_section(chapter.paper)
    chapter.check(*chapter.left("controlled-balance", "adjoint*", "control-*", "ranking*"))

# %% [markdown]
# ## Simulation and other claims

# %%
ea.simulation_section(chapter.paper)
chapter.check(*chapter.left("*"))

# %% [markdown]
# ## Our assumptions

# %%
ea.show_assumptions(chapter)
ea.show_unused(chapter)
chapter.summarise()
