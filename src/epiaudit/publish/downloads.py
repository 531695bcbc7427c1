"""What a chapter's page offers to take away, and the links to it."""

import html
from collections.abc import Collection, Iterable
from pathlib import Path

import nbformat

from epiaudit.paper.contents import Paper
from epiaudit.paper.load import load_paper
from epiaudit.paper.sbml.export import to_sbml
from epiaudit.publish.certificates import site_path
from epiaudit.publish.notebooks import Executed, alternative_text
from epiaudit.publish.results import paper_text
from epiaudit.publish.wheel import WHEEL, install_command


def path_of(paper: Paper, run: Executed, name: str) -> str:
    """In the site. The files of a paper's second page get that page's suffix as a prefix."""
    prefix = run.name.removeprefix(paper.id).strip("_")
    return f"results/{paper.id}/" + (f"{prefix}-{name}" if prefix else name)


def files(paper: Paper, run: Executed) -> dict[str, str]:
    """By path in the site."""
    folder = f"results/{paper.id}"
    found = {path_of(paper, run, name): text for name, text in run.files.items()}
    found[f"{folder}/{run.name}.ipynb"] = nbformat.writes(run.notebook)
    if run.name == paper.id:
        found[f"{folder}/{paper.id}.toml"] = paper_text(paper)
        found[_sbml_path(paper)] = to_sbml(paper)
        found |= {_sbml_path(paper, name): to_sbml(load_paper(paper.path, name)) for name in paper.variants}
    return found


def _sbml_path(paper: Paper, variant: str = "") -> str:
    return f"results/{paper.id}/" + (f"{paper.id}-{variant}.xml" if variant else f"{paper.id}.xml")


def _link(path: str, text: str = "") -> str:
    return f'<a href="../../{html.escape(path)}" download>{html.escape(text or Path(path).name)}</a>'


def _links(paths: Iterable[str]) -> str:
    return ", ".join(map(_link, paths))


def note_on_installing(url: str) -> nbformat.NotebookNode:
    """The last cell of a notebook that is offered, since it may travel without its page."""
    source = "" if url else f" Save `{WHEEL}` from the book's site, where this chapter's page links to it."
    text = (
        f"*To run this notebook,* you need Python 3.11 or later, and epiaudit.{source} Then: `{install_command(url)}`"
    )
    return nbformat.v4.new_markdown_cell(text, id="installing")


def show_figures_by_name(paper: Paper, run: Executed) -> None:
    """Put each figure on the page as its own SVG, with its own alternative text and links to its two files."""
    for output in (output for cell in run.notebook.cells for output in cell.get("outputs", [])):
        name = output.get("metadata", {}).get("epibook", {}).get("file", "")
        if not name.endswith(".svg"):
            continue
        image, numbers = (path_of(paper, run, name.removesuffix("svg") + suffix) for suffix in ("svg", "csv"))
        tag = f'<img src="../../{html.escape(image)}" alt="{html.escape(alternative_text(output))}" width="560">'
        links = f'<div class="figure-files">{_link(image, "SVG")} · {_link(numbers, "CSV")}</div>'
        output.data, output.metadata = {"text/markdown": f'<div class="plot">{tag}{links}</div>'}, {}


def section(paper: Paper, run: Executed, offered: Collection[str], url: str) -> str:
    """The closing section of a chapter."""
    folder = f"results/{paper.id}"
    figures = [path for path in offered if path.endswith(".svg")]
    versions = [f"{name}, {_link(_sbml_path(paper, name))}" for name in paper.variants]
    items = {
        "The model as SBML": "; ".join([*versions, f"as printed, {_link(_sbml_path(paper))}"]),
        "Figures": _links(figures),
        "The numbers behind the figures and tables": _links(path for path in offered if path.endswith(".csv")),
        "All the certificates, and their checker": run.certificates and _links([site_path(paper.id), "verify.py"]),
        "The auditor's transcription of the paper": (
            f"{_link(f'{folder}/{paper.id}.toml')}. It is for `epiaudit check` and "
            '<a href="../rerun.html#use-a-model-in-a-script">your own scripts</a>. The notebook reads the copy that '
            "comes with epiaudit, so an edit of this one does not reach it"
        ),
    }
    return "\n\n".join([
        "## Downloads",
        f"To run the notebook, {_link(f'{folder}/{run.name}.ipynb')}, install {_link(WHEEL)} in Python 3.11 or later:",
        f"```sh\n{install_command(url)}\npapermill {run.name}.ipynb out.ipynb\n```",
        'See <a href="../rerun.html">how to rerun it</a> at other values, and <a href="../method.html">our method</a>.',
        "\n".join(f"- {kind}: {links}." for kind, links in items.items() if links),
    ])  # fmt: skip
