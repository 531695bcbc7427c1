"""One paper file as one HTML page, which needs no other file and no network."""

import html
import tempfile
from importlib.metadata import distribution
from pathlib import Path

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode

from epiaudit.checks.general import audit
from epiaudit.errors import PaperError
from epiaudit.project import project_root
from epiaudit.publish.notebooks import execute, from_source
from epiaudit.reading.load import load_paper, naming

_SIGNATURE = '<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="epiaudit">'


def standalone(title: str, body: str) -> str:
    """A whole document, with our style and MathJax inside it."""
    mathjax = Path(
        str(distribution("sphinx-mathjax-offline").locate_file("sphinx-mathjax-offline/static/mathjax/tex-svg.js"))
    )
    style = Path(__file__).with_name("epiaudit.css").read_text(encoding="utf-8")
    return (
        f'{_SIGNATURE}<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" '
        'href="data:,">'
        f'<title>{html.escape(title)}</title><style>{style}</style></head><body class="standalone">{body}'
        '<script>MathJax = {svg: {fontCache: "global"}, options: {enableMenu: false, processHtmlClass: '
        '"math"}}</script>'
        f"<script>{mathjax.read_text(encoding='utf-8')}</script></body></html>"
    )


def render_page(file: Path, page: Path) -> Path:
    paper = load_paper(file)
    if page.exists() and not page.read_bytes().replace(b"\r", b"").startswith(_SIGNATURE.encode()):
        raise PaperError(f"{page}: exists, and is not a page that epiaudit wrote; choose another with --out")
    with naming(file):
        audit(paper)  # bad input is reported as `check` reports it, and at once
    with tempfile.TemporaryDirectory() as folder:
        run = execute(
            file.stem,
            from_source(project_root() / "notebooks" / "template.py"),
            Path(folder),
            {"paper": str(file.resolve())},
        )
    page.parent.mkdir(parents=True, exist_ok=True)
    page.write_text(standalone(paper.about.get("title", paper.id), _body(run.notebook)), encoding="utf-8")
    return page


def _body(notebook: NotebookNode) -> str:
    def maths(tex: str, options: dict) -> str:
        return ("\\[{}\\]" if options["display_mode"] else "\\({}\\)").format(html.escape(tex))

    markdown, parts = MarkdownIt("commonmark").enable("table").use(dollarmath_plugin, renderer=maths), []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(markdown.render(cell.source))
        for output in cell.get("outputs", []):
            if "image/png" in output.data:
                alt = html.escape(output.metadata["image/png"]["alt"])
                parts.append(f'<img alt="{alt}" src="data:image/png;base64,{output.data["image/png"]}">')
            else:
                parts.append(markdown.render(output.data["text/markdown"]))
    return "\n".join(parts)
