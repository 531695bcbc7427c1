# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Tutorial: check your own paper
#
# Write your model in one file, and `epiaudit` checks its equilibrium, $R_0$ and sensitivity table.
#
# ```sh
# epiaudit new model.toml      # a commented starter to edit
# epiaudit check model.toml    # the report, in the terminal
# epiaudit render model.toml   # one page to send to a co-author
# ```
#
# This page does that for a well-known malaria model. It is also the book's positive control: an audit that
# found fault with everything would be worth nothing. We took its equations and numbers second-hand, and did not
# open the article itself.

# %% tags=["parameters"]
draws = 200

# %%
from epiaudit.chapter import open_chapter

chapter = open_chapter("chitnis_2008", globals())
paper = chapter.paper

from epiaudit.analysis.endemic import endemic_states
from epiaudit.checks.compare import disagreements
from epiaudit.display.markup import folded
from epiaudit.display.notebook import show
from epiaudit.findings import Finding, judge, maths, number
from epiaudit.paper import Paper
from epiaudit.sections import general

# %% [markdown]
# ## 1. Type the model
#
# A file needs `[equations]`, `[parameters]` and the list `model.infected`. List every compartment that transmits
# or can come to: here the recovered still infect mosquitoes. Put what the paper claims under `[printed]`, with the
# digits that it prints. The [reference](../reference.md) has the whole format.

# %%
show(folded("The whole file", f"```toml\n{paper.path.read_text(encoding='utf-8')}```"))

# %% [markdown]
# Compare the equations and the diagram with the paper before you trust a verdict. Most surprises are typing slips.

# %%
general.model_section(chapter)

# %% [markdown]
# ## 2. Check the reproduction number
#
# The populations grow logistically, so their disease-free sizes are roots of quadratics. The printed formula is
# compared with the derived one across the whole parameter space, not only at the listed values.

# %%
general.r0_section(chapter, fold=True)
general.printed_r0_section(chapter)

# %% [markdown]
# ## 3. Check the sensitivity table
#
# Each index is allowed the rounding of its printed digits.

# %%
general.sensitivity_section(chapter)

# %% [markdown]
# ## 4. Add a check of your own
#
# A check is a function from a paper to a finding. This one compares the printed endemic state; unfold its code to
# see how.


# %%
def check_endemic(paper: Paper) -> Finding:
    printed, found = paper.claims["endemic"].numbers, endemic_states(paper.model, paper.values)
    if not found:
        return judge(paper, "endemic", False, "We find no endemic equilibrium.", witness=paper.values)
    ours = {}
    for total, members in paper.model.populations.items():
        ours[total] = sum(found[0].state[x.name] for x in members)
        ours |= {x.name: found[0].state[x.name] / ours[total] for x in members}
    wrong = disagreements(printed, ours)
    rows = [(maths(name), f"{float(printed[name]):g}", number(ours[name])) for name in printed]
    computed = f"{len(printed) - len(wrong)} of {len(printed)} numbers agree with the equilibrium that we find."
    return judge(paper, "endemic", not wrong, computed, comparison=rows, witness={name: ours[name] for name in wrong})


chapter.report(check_endemic)
general.simulation_section(paper)
chapter.summarise("r0", "sensitivity")
