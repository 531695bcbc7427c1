"""The quick part of `make rounding`: the tutorial, with all the changes but another Python in one build."""

import pytest
import rounding
import tomlkit
from books import small_book
from models import DATA, PAPERS, STARTER

from epiaudit import load_paper

# A page that does show noise, of each kind. It proves that the changes reach a chapter, and that they are seen.
NOISY = f"""# %% [markdown]
# # Noisy

# %%
from epiaudit import load_paper
from epiaudit.paper.project import paper_path

print("inputs", load_paper(paper_path("noisy")).values["beta"])
print("hash", hash("text"))
print("blas", end=" ")
{rounding.PRODUCT}
"""


@pytest.mark.parametrize("name", PAPERS)
def test_every_input_moves_and_only_in_its_last_digits(name, write):
    path = DATA / f"{name}.toml"
    moved = write(tomlkit.dumps(rounding.move_inputs(tomlkit.parse(path.read_text(encoding="utf-8")))))
    for variant in (None, *load_paper(path).variants):
        old, new = (paper.values | paper.initial for paper in (load_paper(path, variant), load_paper(moved, variant)))
        assert new == pytest.approx(old, rel=1e-13, abs=0)
        assert [key for key, value in old.items() if value and new[key] == value] == []


@pytest.mark.slow
def test_other_rounding_changes_a_noisy_page_and_not_the_tutorial(tmp_path):
    files = {"notebooks/noisy.py": NOISY, "data/noisy.toml": STARTER}
    source = small_book(tmp_path / "source", files, ["chitnis_2008"])
    changes = ["hash", "inputs", "blas"] if rounding.other_kernel() else ["hash", "inputs"]
    usual, other = rounding.build(source, tmp_path / "usual"), rounding.build(source, tmp_path / "other", changes)
    assert {"chitnis_2008.html", "chitnis_2008/r0"} <= usual.keys()
    lines = rounding.differences(usual, other)
    expected = {f"noisy.html: {sign}{change}" for change in changes for sign in "+-"}
    assert {line.rpartition(" ")[0] for line in lines} == expected, "\n".join(lines)
