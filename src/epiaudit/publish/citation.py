"""How to cite the book and its findings. An address is given only where the build was told it."""

import html
import re
from pathlib import Path

import yaml

from epiaudit import __version__
from epiaudit.core.errors import PaperError
from epiaudit.publish.notebooks import Executed, rewrite

_CITATION = re.compile(r'<a class="citation" href="#([^"]*)">.*?</a>')


def public_address(root: Path, given: str) -> str:
    """The one given, or else html.baseurl of _config.yml, with a closing slash. It may be empty."""
    config = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))
    url = given or config.get("html", {}).get("baseurl", "")
    if url and not re.fullmatch(r"https?://[\w.:-]+(/[\w.~%/+-]*)?", url):
        raise PaperError(f"--url: expected the site's address, such as https://example.org/book, not {url!r}")
    return url and url.rstrip("/") + "/"


def address_of(url: str, page: str, anchor: str) -> str | None:
    return f"{url}book/chapters/{page}.html#{anchor}" if url else None


def add_addresses(run: Executed, url: str) -> None:
    def with_address(citation: re.Match[str]) -> str:
        return f"{citation[0]}, <span>{html.escape(address_of(url, run.name, citation[1]) or '')}</span>"

    if url:
        rewrite(run.notebook, _CITATION, with_address)


def bibtex(url: str) -> str:
    """The book's own entry."""
    fields = {
        "author": "{The epiaudit contributors}",
        "title": "epiaudit: five malaria co-infection models, replicated",
        "year": "2026",
        "note": f"Version {__version__}",
        "url": url,
    }
    lines = [f"  {name:<6} = {{{text}}}" for name, text in fields.items() if text]
    return "@misc{epiaudit,\n" + ",\n".join(lines) + "\n}"


def bibliography(root: Path, url: str) -> str:
    """The book, and all that it cites."""
    return f"{bibtex(url)}\n\n" + (root / "book" / "references.bib").read_text(encoding="utf-8")
