"""Split an expression into tokens, accepting the characters that a paste from a PDF brings."""

import re
import unicodedata

from epiaudit.core.errors import PaperError

NAME = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{NUMBER}|{NAME}|\S")
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
_LOOKALIKES = {"−–—‐‑‒﹣－": "-", "·⋅∙•×∗✕⨯": "*", "÷⁄∕": "/", "＋": "+", "ˆ": "^", "\u200b\u2060\ufeff\xad": ""}
_PLAIN = str.maketrans({**{c: to for chars, to in _LOOKALIKES.items() for c in chars}, "√": " sqrt"})


def canonical(name: str) -> str:
    """One spelling for letters that look alike, such as the micro sign and the Greek mu."""
    return unicodedata.normalize("NFKC", name)


def is_name(text: str) -> bool:
    return bool(re.fullmatch(NAME, text)) and not _SUPERSCRIPT.search(text) and len(text) <= 60


def tokenize(text: str) -> list[str]:
    text = unicodedata.normalize("NFC", text).translate(_PLAIN).replace("**", "^")
    text = _SUPERSCRIPT.sub(lambda m: f"^({canonical(m[0]).translate(_PLAIN)})", text)
    text = re.sub(r"(?<![\w.])([0-9.]+)\s*[xX]\s*(?=10\s*[-^])", r"\1*", text)
    if lost := re.search(r"(?<![\w.])(?:[0-9.]+\s*\*\s*10 ?- ?|10-)([0-9]{1,2})\s*$", text):
        raise PaperError(f"{lost[0].strip()!r} looks like a power of ten that lost its ^; write 10^-{lost[1]}")
    return _TOKEN.findall(text)
