"""Text, tables and CSV. Whatever comes from a paper file is escaped, so that it stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

from epiaudit.core.errors import PaperError
from epiaudit.core.expressions import parse
from epiaudit.report.maths import formula, inline
from epiaudit.report.text import number

Rows = Iterable[Sequence[object]]
_RELATIONS = {"=": "=", "<": r"\lt", ">": r"\gt", "<=": r"\le", ">=": r"\ge"}


class Markup(str):
    """Markdown of our own making, which `rich` leaves as it is."""


def escape(text: str) -> str:
    """Text that neither Markdown, HTML nor MathJax takes for markup."""
    signs = r"""[&<>`*{}\[\]|~#!@"]|:(?=\S)|^[-+=%:(]|(?<=^\d)[.)](?= )|(?<=www)\."""
    underscore = r"(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])"  # within a word it is no markup, so a name can be searched for
    text = re.sub(f"{signs}|{underscore}", lambda m: f"&#{ord(m[0])};", text)
    return re.sub(r"[$\\]", lambda m: f'<span class="tex2jax_ignore mathjax_ignore">&#{ord(m[0])};</span>', text)


def rich(value: object) -> Markup:
    """Escaped text in which each expression between backticks is mathematics. A float is rounded."""
    if isinstance(value, Markup):
        return value
    parts = (number(value) if isinstance(value, float) else str(value)).replace("\n", " ").split("`")
    return Markup("".join(_maths(part) if i % 2 else _prose(part) for i, part in enumerate(parts)))


def displayed(text: str) -> Markup:
    """Like `rich`, but a text that is one expression gets a line of its own, at full size."""
    if re.fullmatch(r"`[^`=<>]+`", text):
        with suppress(PaperError):
            return Markup(f"\n\n{formula(inline(parse(text[1:-1]), large=True))}")
    return rich(text)


def _prose(text: str) -> str:
    text = re.sub(r"(?<![\w.])(\d(?:\.\d+)?)e\+?(-?)0*(\d+)\b", r"\1&nbsp;×&nbsp;10<sup>\2\3</sup>", escape(text))
    return re.sub(r"(?:(?<=[\s(>])|^&#45;)-?(?=\d)", lambda m: "−" if m[0] else "", text).replace("R0", "R₀")


def _maths(text: str) -> str:
    try:
        parts = re.split(r"(<=|>=|[=<>])", text)
        joined = "".join(
            f"${{}} {_RELATIONS[part]} {{}}$" if i % 2 else inline(parse(part)) for i, part in enumerate(parts)
        )
    except PaperError:
        return escape(text)
    return joined.replace("$$", " ")


def table(header: Sequence[str], rows: Rows) -> Markup:
    lines = [map(rich, header), ["---"] * len(header), *(map(rich, row) for row in rows)]
    return Markup("\n".join(f"| {' | '.join(line)} |" for line in lines))


def folded(summary: str, *blocks: str) -> Markup:
    return Markup("\n\n".join([f"<details><summary>{escape(summary)}</summary>", *blocks, "</details>"]))


def notice(text: Markup) -> Markup:
    return Markup(f'<div class="notice">\n\n{text}\n\n</div>')


def bullets(items: Iterable[object]) -> Markup:
    return Markup("\n".join(f"- {rich(item)}" for item in items))


def to_csv(header: Sequence[str], rows: Rows) -> str:
    """Numbers to ten digits. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def cell(value: object) -> str:
        if isinstance(value, float):
            return f"{value:.10g}"
        text = "" if value is None else str(value).replace("`", "")
        return (
            f"'{text}"
            if re.match(r"\s*[-+=@]|[\t\r]", text) and not re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", text)
            else text
        )

    file = io.StringIO()
    csv.writer(file, lineterminator="\n").writerows([map(cell, row) for row in [header, *rows]])
    return file.getvalue()
