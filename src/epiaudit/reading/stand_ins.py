"""Values for a file that gives none, so that its formulas can still be compared. No result is reported at them."""

import re
import zlib
from collections.abc import Mapping
from decimal import Decimal

from epiaudit.errors import PaperError
from epiaudit.reading.table import Table
from epiaudit.reading.tokens import canonical, is_name, tokenize

_BIRTHS = re.compile(r"(?i)(r|b|a|psi|pi|lambda|alpha|nu|k|n|Λ|π)(_?\w{0,3}|\w*max)")


def with_stand_ins(root: Table, given: Mapping) -> tuple[Table, tuple[str, ...]]:
    """The file with a stand-in for each "?", and their names. Without [parameters], every other name is one."""
    entries = dict(root.table("parameters").entries) or dict.fromkeys(_undeclared(root), "?")
    unvalued = []
    for name, entry in entries.items():
        if (entry.get("value") if isinstance(entry, dict) else entry) == "?":
            entries[name] = {**(entry if isinstance(entry, dict) else {}), "value": _stand_in(name)}
            unvalued.append(name)
    return Table({**root.entries, "parameters": entries}), tuple(name for name in unvalued if name not in given)


def _stand_in(name: str) -> Decimal:
    """Distinct, and small enough for three shares to fit in 1. Likely birth rates are larger, so a population lives."""
    digits = Decimal(zlib.crc32(name.encode()) % 997) / 10_000
    return Decimal("0.2") + digits if _BIRTHS.fullmatch(name) else Decimal("0.01") + digits / 2


def _undeclared(root: Table) -> list[str]:
    tables = [root.table(name) for name in ("equations", "definitions", "dfe")]
    taken = {canonical(key) for table in tables for key in table} | {"t"}
    found: dict[str, str] = {}
    for text in (str(text) for table in tables for text in table.entries.values()):
        try:
            tokens = tokenize(text)
        except PaperError:  # reported, with its key, when the expression is read
            continue
        for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
            if is_name(token) and canonical(token) not in taken and following not in ("(", "[", "{"):
                found.setdefault(canonical(token), token)
    return list(found.values())
