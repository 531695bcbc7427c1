"""Print the built site as one PDF, with Chromium."""

import os
import posixpath
import shutil
import tempfile
from pathlib import Path

from bs4 import BeautifulSoup

from epiaudit.errors import BuildError
from epiaudit.project import project_root
from epiaudit.publish.build import contents
from epiaudit.publish.page import standalone

NO_BROWSER = (
    "Chromium was not found. Install it (on Debian: apt-get install chromium), or set EPIAUDIT_CHROMIUM to its path"
)
BROWSER_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
WIDTH = 680  # of A4 between our margins, in CSS pixels

# Shrink each table and formula that is wider than the page; then count what still is.
_FIT = """width => {
  const wide = () => [...document.querySelectorAll('table, mjx-container > svg')]
    .filter(e => e.getBoundingClientRect().right > width + 1);
  for (let pass = 0; pass < 12; pass++)
    for (const e of wide()) e.style.zoom = (parseFloat(e.style.zoom) || 1) * 0.93;
  return wide().length + document.querySelectorAll('[data-mjx-error]').length;
}"""


def find_browser() -> str | None:
    names = [os.environ.get("EPIAUDIT_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


def print_book(out: Path) -> Path:
    site, browser = (out / "html").resolve(), find_browser()
    if not (site / "findings.json").is_file():
        raise BuildError(f"there is no book in {site}; run `epiaudit build` first")
    if browser is None:
        raise BuildError(NO_BROWSER)
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        raise BuildError("printing needs Playwright: pip install playwright") from None
    body = "\n".join(_article(site, page) for page in contents(project_root()))
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        source = Path(folder) / "book.html"
        source.write_text(standalone("epiaudit", body), encoding="utf-8")
        tab = playwright.chromium.launch(executable_path=browser, args=BROWSER_FLAGS).new_page(
            viewport={"width": WIDTH, "height": 900}
        )
        tab.emulate_media(media="print")
        tab.goto(source.as_uri(), timeout=300_000)
        tab.evaluate("MathJax.startup.promise")
        if faults := tab.evaluate(_FIT, WIDTH):
            raise BuildError(f"{faults} formulas or tables would be clipped or broken in the PDF")
        footer = '<div style="font-size:8px;width:100%;text-align:center"><span class="pageNumber"></span></div>'
        data = tab.pdf(
            format="A4",
            margin={"top": "15mm", "bottom": "15mm", "left": "15mm", "right": "15mm"},
            print_background=True,
            display_header_footer=True,
            header_template="<span></span>",
            footer_template=footer,
            outline=True,
            tagged=True,
        )
    (out / "epiaudit.pdf").write_bytes(data)
    return out / "epiaudit.pdf"


def _article(site: Path, page: str) -> str:
    """A page without its code or downloads, unfolded, with its links pointing inside the one document."""
    article = BeautifulSoup((site / f"{page}.html").read_text(encoding="utf-8"), "html.parser").select(
        "article.bd-article"
    )[0]
    for element in article.select("details.hide, .headerlink, .toctree-wrapper, section#downloads"):
        element.decompose()
    for element in article.select("details"):
        element["open"] = ""
    for image in article.select("img"):
        image["src"] = (site / posixpath.dirname(page) / str(image["src"])).resolve().as_uri()
    for element in article.select("[id]"):
        element["id"] = f"{Path(page).name}.{element['id']}"
    for link in article.select("a[href]:not([href^=http])"):
        target, _, anchor = str(link["href"]).partition("#")
        if target and not target.endswith(".html"):
            link.unwrap()
        else:
            link["href"] = f"#{Path(target or page).stem}.{anchor}"
    article["id"] = f"{Path(page).name}."
    return str(article)
