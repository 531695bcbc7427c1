"""What a user's file holds to no effect."""

from epiaudit.report.chapter import Chapter
from epiaudit.report.markup import Markup, bullets, escape, notice
from epiaudit.report.notebook import show
from epiaudit.report.unused import unused_keys


def show_unused(chapter: Chapter) -> None:
    """Display each key of the file that has no effect on the general checks or on their page, with the reason."""
    unused = unused_keys(chapter.paper, list(chapter.findings.values()))
    items = [Markup(f"<code>{escape(key)}</code>: {escape(why)}.") for key, why in unused.items()]
    if items:
        show(notice(Markup(f"**Unused in the paper file**\n\n{bullets(items)}")))
