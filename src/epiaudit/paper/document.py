"""Read a TOML or SBML file as editors and word processors save it."""

import json
import os
import re
import tomllib
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from bs4.dammit import EncodingDetector, UnicodeDammit

from epiaudit.core.errors import PaperError

MAX_BYTES = 1_000_000
MAX_XML_BYTES = 5_000_000
_XML = re.compile(rb"[\0\s\xef\xbb\xbf\xfe\xff]*<")  # no TOML starts so
_PIECE = re.compile(
    r'''(?P<kept>"""(?:\\.|[^\\])*?(?:"{3,5}|\Z)|'{3}.*?(?:'{3,5}|\Z)|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?|#[^\n]*)'''
    r"""|[“„‘](?P<curly>[^“”‘’"\n]*)[”“’"]|(?P<word>\w+)(?P<key>[ \t]*=)?|(?P<other>[^\x00-\x7f])""",
    re.DOTALL,
)


def read_document(path: Path, infected: Sequence[str] = ()) -> dict[str, Any]:
    """The file's tables. Numbers are `Decimal`, which remembers how many digits were printed."""
    text = _PIECE.sub(_mend, re.sub(r"\r+\n?", "\n", read_text(path, infected)))
    if re.search(r"(?m)^[ \t]*\[?(?:[\w-]+\.){50}", text):
        raise PaperError("tables are nested too deeply")
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except RecursionError:
        raise PaperError("tables or lists are nested too deeply") from None
    except (ValueError, ArithmeticError) as error:
        raise PaperError(_explain(str(error), text)) from None


def read_text(path: Path, infected: Sequence[str] = (), *, sbml: bool = False) -> str:
    """The text of a paper file: the file's own, or what its SBML comes to. With `sbml`, it must be SBML."""
    data = _read_bytes(path)
    xml = bool(_XML.match(data))
    limit = MAX_XML_BYTES if xml else MAX_BYTES
    if len(data) > limit:
        raise PaperError(f"larger than the limit of {limit:,} bytes")
    if not xml and infected:
        raise PaperError("not SBML, which starts with <, and --infected is only for SBML")
    if not xml and (sbml or path.suffix.lower() in (".xml", ".sbml")):
        raise PaperError("not SBML, which starts with <")
    text = _decode(data)
    if not xml:
        return text
    from epiaudit.paper.sbml.paper_file import paper_text  # libSBML is slow to import

    return paper_text(text, infected)


def proposals_in(path: Path, infected: Sequence[str] = ()) -> list[str]:
    """A sentence for each thing that we propose in reading this file; none unless it is SBML that we can read."""
    try:
        data = _read_bytes(path) if os.path.isfile(path) else b""
        if len(data) > MAX_XML_BYTES or not _XML.match(data):
            return []
        from epiaudit.paper.sbml.paper_file import proposals_for

        return proposals_for(_decode(data), infected)
    except PaperError:
        return []


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(MAX_XML_BYTES + 1)
    except OSError as error:
        raise PaperError(f"cannot be read: {error.strerror}") from None


def _decode(data: bytes) -> str:
    """Unicode comes first: an editor may have saved XML as UTF-8 without changing what it declares."""
    encodings = [json.detect_encoding(data), EncodingDetector.find_declared_encoding(data) or "utf-8", "cp1252"]
    text = UnicodeDammit(data, user_encodings=encodings).unicode_markup or ""
    return text.rstrip("\x1a")


def _mend(match: re.Match[str]) -> str:
    """Outside strings and comments: quote Greek keys, and straighten quotes, spaces and minus signs."""
    if match["curly"] is not None:
        return f'"{match["curly"]}"'
    if match["key"] and not match["word"].isascii():
        return f'"{match["word"]}"{match["key"]}'
    other = match["other"]
    if not other:
        return match[0]
    if other in "−–":
        return "-"
    return " " if other.isspace() or other in "\u200b\ufeff" else other


def _explain(message: str, text: str) -> str:
    number = re.search(r"line (\d+)", message)
    lines = text.rstrip("\n").split("\n")
    line = lines[min(int(number[1]), len(lines)) - 1] if number else lines[-1]
    line = line.strip()[:120]
    hint = _hint(message, line)
    return f"not valid TOML: {message}: {line!r}" + (f"; {hint}" if hint else "")


def _hint(message: str, line: str) -> str:
    if "overwrite" in message or "twice" in message:
        return "this name is given twice"
    if line.startswith("```"):
        return "remove the Markdown fence around the file"
    if re.search(r"=\s*-?\d+,\d", line):
        return "this may be a decimal comma or a thousands separator; write a decimal point, and no separator"
    if "=" not in line:
        return ""
    value = line.partition("=")[2].split("#")[0].strip()
    if not value:
        return "the value is missing"
    if value.lower() in ("nan", "inf"):
        return "the value must be a finite number"
    return "" if value[0] in "\"'[{" else "put anything but a plain number, such as 0.5, in double quotes"


def merged(document: dict[str, Any], patch: dict[str, Any], depth: int = 6) -> dict[str, Any]:
    """`document` with the entries of `patch` laid over it, table by table."""
    result = dict(document)
    for key, value in patch.items():
        nested = depth > 0 and isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value, depth - 1) if nested else value
    return result
