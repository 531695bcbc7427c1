"""Print the built site as one PDF, with Chromium."""

import os
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from epiaudit.core.errors import BuildError
from epiaudit.paper.project import project_root
from epiaudit.paper.writing import write_whole
from epiaudit.publish.page import standalone
from epiaudit.publish.printable import whole_book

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
_PARTS = """[...document.querySelectorAll('.contents a')].map(a => a.hash.slice(1))"""
_NUMBER = """starts => document.querySelectorAll('.contents .page').forEach((e, i) => e.textContent = starts[i])"""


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
    title, body = whole_book(project_root(), site)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        source = Path(folder) / "book.html"
        write_whole(source, standalone(title, body))
        tab = playwright.chromium.launch(executable_path=browser, args=BROWSER_FLAGS).new_page(
            viewport={"width": WIDTH, "height": 900}
        )
        tab.emulate_media(media="print")
        tab.goto(source.as_uri(), timeout=300_000)
        tab.evaluate("MathJax.startup.promise")
        if faults := tab.evaluate(_FIT, WIDTH):
            raise BuildError(f"{faults} formulas or tables would be clipped or broken in the PDF")
        parts = tab.evaluate(_PARTS)
        starts = _first_pages(_print(tab), parts)  # Chromium can say where a part falls only by printing it
        tab.evaluate(_NUMBER, starts)
        data = _print(tab, outline=True, tagged=True)
    if None in starts or _first_pages(data, parts) != starts:
        raise BuildError("the page numbers in the PDF's contents would be wrong; try another version of Chromium")
    write_whole(out / "epiaudit.pdf", data)
    return out / "epiaudit.pdf"


def _print(tab: Any, **options: bool) -> bytes:
    return tab.pdf(
        format="A4",
        margin=dict.fromkeys(("top", "bottom", "left", "right"), "15mm"),
        print_background=True,
        display_header_footer=True,
        header_template="<span></span>",
        footer_template='<div class="pageNumber" style="font-size:8px;width:100%;text-align:center"></div>',
        **options,
    )


def _first_pages(pdf: bytes, anchors: list[str]) -> list[int | None]:
    """The page of each anchor. A link's target names its page's object, and pages are numbered in that order."""
    pages = sorted(map(int, re.findall(rb"(\d+) 0 obj\s*<</Type /Page\b", pdf)))
    numbers = {page: number for number, page in enumerate(pages, 1)}
    targets = {name.decode("latin-1"): int(page) for name, page in re.findall(rb"/(\S+) \[(\d+) 0 R /XYZ", pdf)}
    return [numbers.get(targets.get(anchor, 0)) for anchor in anchors]
