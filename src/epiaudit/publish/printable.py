"""The built site as the body of one document: a title page, the contents, and every page unfolded."""

from html import escape
from pathlib import Path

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
    titles = {page: article.select("h1")[0].decode_contents() for page, article in articles.items()}

    def line(page: str, kind: str = "") -> str:
        link = f'<a class="{kind}" href="#{Path(page).name}.">'
        return f'{link}<span>{titles[page]}</span><span class="leader"></span><span class="page"></span></a>'

    lines = [line(toc["root"])]
    for part in toc.get("parts", [toc]):
        lines += [f"<h2>{escape(part['caption'])}</h2>"] if "caption" in part else []
        for first, *inner in map(pages, part["chapters"]):
            lines += [line(first), *(line(page, "inner") for page in inner)]
    config = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))
    rows = (row.select("td") for page in articles if page.endswith("provenance") for row in articles[page].select("tr"))
    built = {"epiaudit": __version__} | {cells[0].get_text(): cells[1].get_text() for cells in rows if cells}
    about = [config["author"], f"Version {built['epiaudit']}", f"Commit {built.get('commit', 'unknown')}"]
    front = (
        f'{_STYLE}<article class="title-page"><h1>{titles[toc["root"]]}</h1>'
        f"{''.join(f'<p>{escape(text)}</p>' for text in about)}<p>{config['html']['extra_footer']}</p></article>"
        f'<article class="contents"><h1>Contents</h1>{"".join(lines)}</article>'
    )
    title = articles[toc["root"]].select("h1")[0].get_text()
    return f"{title} (epiaudit {built['epiaudit']})", front + "".join(map(str, articles.values()))


def _article(site: Path, page: str) -> Tag:
    """A page without its code or downloads, unfolded, with its links pointing inside the one document."""
    path = site / f"{page}.html"
    article = BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser").select("article.bd-article")[0]
    for element in article.select("details.hide, .headerlink, .toctree-wrapper, section#downloads"):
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
