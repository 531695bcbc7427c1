"""The chapters' sources, and the notebooks that are made from them."""

import jupytext
import nbformat
import papermill
import pytest
from chapters import live, run_all
from models import DATA, PAPERS, ROOT

from epiaudit import load_paper
from epiaudit.publish.notebooks import execute, from_source

WIDTH = 96  # characters of code that fit across the page


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.py")), ids=lambda path: path.stem)
def test_plain_jupytext_makes_a_notebook_that_papermill_can_start(path):
    metadata = jupytext.read(path).metadata
    assert (metadata.kernelspec.name, metadata.kernelspec.language) == ("python3", "python")
    assert metadata.jupytext.comment_magics is False


@pytest.mark.parametrize("name", PAPERS)
def test_the_code_is_shown_and_fits_the_page(name):
    cells = [cell for cell in from_source(ROOT / f"notebooks/{name}.py").cells if cell.cell_type == "code"]
    assert [tag for cell in cells for tag in cell.metadata.get("tags", [])] == ["parameters"]
    assert [line for cell in cells for line in cell.source.splitlines() if len(line) > WIDTH] == []


@pytest.mark.parametrize("name", PAPERS)
def test_papermill_lists_every_value_with_its_meaning_and_marks_what_we_assumed(name, tmp_path):
    nbformat.write(from_source(ROOT / f"notebooks/{name}.py"), tmp_path / "in.ipynb")
    listed, paper = papermill.inspect_notebook(tmp_path / "in.ipynb"), load_paper(DATA / f"{name}.toml")
    assert listed.keys() == {*paper.quantities, "draws", "audit"}
    assert all(entry["help"] for entry in listed.values())
    ours = {key for key, entry in listed.items() if "(assumed" in entry["help"] or "(our choice" in entry["help"]}
    assert ours == paper.assumed.keys()


@pytest.mark.parametrize("name", PAPERS)
def test_a_chapter_refuses_each_fraction_above_1_that_the_auditor_does(name):
    paper = load_paper(DATA / f"{name}.toml")
    with live() as shell:
        run_all(shell, name, until="dfe", audit=False)
        assert paper.model.fractions & paper.values.keys() <= set(shell.user_ns["values"].fractions)


@pytest.mark.parametrize("first", ["import epibook", "import epiaudit"])
def test_comments_tags_and_metadata_survive_without_a_header(write, tmp_path, first):
    source = (
        f'# %% tags=["hide-input"] mystnb={{"code_prompt_show": "plot"}}\n{first}\n# cd is the death rate\n# %time\n'
    )
    notebook = execute("small", from_source(write(source, "small.py")), tmp_path).notebook
    nbformat.validate(notebook)
    cell = notebook.cells[-1]
    assert cell.source == f"{first}\n# cd is the death rate\n# %time"
    assert cell.metadata == {"tags": ["hide-input"], "mystnb": {"code_prompt_show": "plot"}}


def test_the_readmes_cell_is_the_chapters_own():
    cell = (ROOT / "README.md").read_text(encoding="utf-8").split("```py\n")[1].split("```")[0]
    chapter = (ROOT / "notebooks/hiv_malaria_7.py").read_text(encoding="utf-8")
    assert [part for part in cell.split("\n\n") if part not in chapter] == []
