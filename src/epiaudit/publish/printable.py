"""The built site as the body of one document: a title page, the contents, and every page unfolded."""

from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

import yaml
from bs4 import BeautifulSoup, Tag

from epiaudit import __version__
from epiaudit.publish.contents import pages, papers, table_of_contents

_STYLE = """<style>
.title-page { padding-top: 70mm; text-align: center }
.title-page h1 { font-size: 2.6em; line-height: 1.2; margin-bottom: 1.5em }
.standalone .contents a { color: inherit; display: flex; gap: 0.4em; margin: 0.35em 0; text-decoration: none }
.contents a.inner { padding-left: 1.5em }
.contents .leader { border-bottom: 1px dotted #888; flex: 1; margin-bottom: 0.4em }
.contents .page { align-self: end; text-align: right; width: 2em }
</style>"""


def whole_book(root: Path, site: Path) -> tuple[str, str]:
    """The title, and one `article` for each part. The contents leave their page numbers empty."""
    toc = table_of_contents(root, papers(root))
    articles = {page: _article(site, page) for page in pages(toc)}
    headings = {page: article.select("h1")[0] for page, article in articles.items()}
    built = _built_with(articles)
    parts = [_STYLE, _title_page(root, headings[toc["root"]], built), _contents(toc, headings), *articles.values()]
    return f"{headings[toc['root']].get_text()} (epiaudit {built['epiaudit']})", "".join(map(str, parts))


def _built_with(articles: Mapping[str, Tag]) -> dict[str, str]:
    """The versions that the site's own page of provenance gives; they may be older than ours."""
    built = {"epiaudit": __version__, "commit": "unknown"}
    for page in (page for page in articles if page.endswith("provenance")):
        rows = [row.select("td") for row in articles[page].select("tr")]
        built |= {cells[0].get_text(): cells[1].get_text() for cells in rows if cells}
    return built


def _title_page(root: Path, heading: Tag, built: Mapping[str, str]) -> str:
    config = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))
    about = [config["author"], f"Version {built['epiaudit']}", f"Commit {built['commit']}"]
    lines = "".join(f"<p>{text}</p>" for text in [*map(escape, about), config["html"]["extra_footer"]])
    return f'<article class="title-page"><h1>{heading.decode_contents()}</h1>{lines}</article>'


def _contents(toc: Mapping[str, Any], headings: Mapping[str, Tag]) -> str:
    def line(page: str, kind: str = "") -> str:
        link, title = f'<a class="{kind}" href="#{Path(page).name}.">', headings[page].decode_contents()
        return f'{link}<span>{title}</span><span class="leader"></span><span class="page"></span></a>'

    lines = [line(toc["root"])]
    for part in toc.get("parts", [toc]):
        if "caption" in part:
            lines.append(f"<h2>{escape(part['caption'])}</h2>")
        for first, *inner in map(pages, part["chapters"]):
            lines += [line(first), *(line(page, "inner") for page in inner)]
    return f'<article class="contents"><h1>Contents</h1>{"".join(lines)}</article>'


def _article(site: Path, page: str) -> Tag:
    """A page without its downloads or folded code, otherwise unfolded. Its links point inside the one document."""
    path = site / f"{page}.html"
    article = BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser").select("article.bd-article")[0]
    for element in article.select(
        "details.hide, details.tex, .figure-files, .filter, .headerlink, .toctree-wrapper, section#downloads"
    ):
        element.decompose()
    for element in article.select("details"):
        element["open"] = ""
    for image in article.select("img"):
        image["src"] = (path.parent / str(image["src"])).resolve().as_uri()
    for element in article.select("[id]"):
        element["id"] = f"{path.stem}.{element['id']}"
    for link in article.select("a[href]:not([href^=http])"):
        target, _, anchor = str(link["href"]).partition("#")
        if target and not target.endswith(".html"):
            link.unwrap()
        else:
            link["href"] = f"#{Path(target or page).stem}.{anchor}"
    article["id"] = f"{path.stem}."
    return article
