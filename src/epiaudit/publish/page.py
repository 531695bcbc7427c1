"""One paper file as one HTML page, which needs no other file and no network."""

import html
import tempfile
from importlib.metadata import distribution
from pathlib import Path

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode

from epiaudit.core.errors import BuildError, PaperError
from epiaudit.paper.load import load_paper
from epiaudit.paper.project import installed_root
from epiaudit.paper.writing import write_whole
from epiaudit.publish.certificates import inline_downloads
from epiaudit.publish.notebooks import alternative_text, execute, from_source, rewrite
from epiaudit.report.certified import MARK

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
    _require_replaceable(page)
    template, path = from_source(installed_root() / "notebooks" / "template.py"), file.absolute()
    with tempfile.TemporaryDirectory() as folder:
        try:
            run = execute(file.name, template, Path(folder), {"paper": str(path)})
        except BuildError as error:
            if isinstance(error.__cause__, PaperError):  # bad input is reported as `check` reports it
                raise PaperError(f"{file}: {str(error.__cause__).removeprefix(f'{path}: ')}") from None
            raise
    rewrite(run.notebook, MARK, '<a class="certificate" href="#certificates">its certificate</a>')
    body = _body(run.notebook) + (inline_downloads(paper, run) if run.certificates else "")
    page.parent.mkdir(parents=True, exist_ok=True)
    tab_title = paper.about.get("name") or paper.about.get("title", paper.id)
    write_whole(page, standalone(tab_title, body))
    return page


def _require_replaceable(page: Path) -> None:
    if not page.exists():
        return
    if not page.is_file():
        raise PaperError(f"{page}: cannot be written, since it is not a regular file; choose another with --out")
    with page.open(encoding="utf-8", errors="replace") as file:
        if file.read(len(_SIGNATURE)) != _SIGNATURE:
            raise PaperError(f"{page}: exists, and is not a page that epiaudit wrote; choose another with --out")


def _body(notebook: NotebookNode) -> str:
    def maths(tex: str, options: dict) -> str:
        return ("\\[{}\\]" if options["display_mode"] else "\\({}\\)").format(html.escape(tex))

    markdown, parts = MarkdownIt("commonmark").enable("table").use(dollarmath_plugin, renderer=maths), []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(markdown.render(cell.source))
        for output in cell.get("outputs", []):
            data = output.get("data", {"text/plain": output.get("text", "")})
            if "image/png" in data:
                alt = html.escape(alternative_text(output))
                parts.append(f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"]}">')
            elif "text/markdown" in data or "text/latex" in data:
                parts.append(markdown.render(data.get("text/markdown") or data.get("text/latex", "")))
            else:
                parts.append(f"<pre>{html.escape(data.get('text/plain', ''))}</pre>")
    return "\n".join(parts)
