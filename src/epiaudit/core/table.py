"""Typed access to one table of input, such as a paper file's. Every error names the key that caused it."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import sympy as sp

from epiaudit.core.errors import PaperError, unknown
from epiaudit.core.expressions import parse
from epiaudit.core.tokens import NUMBER, canonical, tokenize

Names = Mapping[str, sp.Expr]


@dataclass(frozen=True)
class Table:
    entries: dict[str, Any]
    path: str = ""

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    def error(self, key: str, cause: str) -> PaperError:
        return PaperError(f"{self.path}{key[:60]}: {cause}")

    def only(self, *keys: str) -> "Table":
        for key in self:
            if key not in keys:
                raise self.error(key, unknown("key" if self.path else "table", key, keys))
        return self

    def get(self, key: str, kind: type | tuple[type, ...], wanted: str, default: Any = None) -> Any:
        value = self.entries.get(key, default)
        if value is None:
            raise self.error(key, f"missing; expected {wanted}")
        if not isinstance(value, kind) or (isinstance(value, bool) and kind is not bool):
            raise self.error(key, f"expected {wanted}")
        return value

    def flag(self, key: str) -> bool:
        return self.get(key, bool, "true or false", False)

    def table(self, key: str) -> "Table":
        return Table(self.get(key, dict, "a table", {}), f"{self.path}{key}.")

    def tables(self, key: str) -> Iterator[tuple[str, "Table"]]:
        outer = self.table(key)
        return ((name, outer.table(name)) for name in outer)

    def items(self, key: str) -> "Table":
        """A list, as a table keyed by position."""
        values = self.get(key, list, "a list in square brackets", [])
        return Table({f"[{i}]": value for i, value in enumerate(values, 1)}, f"{self.path}{key}")

    def text(self, key: str, default: str | None = "") -> str:
        words = self.get(key, str, "text in quotes", default).split()
        return "".join(c for c in " ".join(words) if c.isprintable())

    def texts(self, key: str) -> tuple[str, ...]:
        items = self.items(key)
        return tuple(items.text(item) for item in items)

    def member(self, key: str, name: str, kind: str, known: Collection[str]) -> str:
        """`name`, found at `key`, as the file declares it."""
        if name in known:
            return name
        for other in known:
            if canonical(other) == canonical(name):
                return other
        raise self.error(key, unknown(kind, name, known))

    def expression(self, key: str, names: Names) -> sp.Expr:
        value = self.get(key, (str, int, Decimal), "a number, or an expression in quotes")
        if re.fullmatch(r"[-+]?(nan|inf|infinity)", str(value).strip().lower()):
            raise self.error(key, f"must be a finite number, not {value}")
        if not str(value).strip():
            raise self.error(key, "the value is missing")
        try:
            return parse(str(value), names)
        except PaperError as error:
            raise self.error(key, str(error)) from None

    def expressions(self, names: Names) -> dict[str, sp.Expr]:
        return {key: self.expression(key, names) for key in self}

    def number(self, key: str, names: Names | None = None) -> float:
        """A finite number that is not negative: a rate, a size or a time."""
        if re.fullmatch(rf"\s*(?!1\s*[-−]){NUMBER}\s*[-−–—]\s*{NUMBER}\s*", str(self.entries.get(key))):
            raise self.error(key, "this looks like a range; give one value, and the range as range = [low, high]")
        try:
            value = float(self.expression(key, names or {}))
        except PaperError as error:
            if names or "unknown name" not in str(error):
                raise
            raise PaperError(
                f"{error}; a value is a number, and a formula in other names belongs in [definitions]"
            ) from None
        if value < 0 or not math.isfinite(value):
            raise self.error(key, f"cannot be negative, and {value:g} is; signs belong in the equations")
        return value

    def numbers(self, key: str) -> tuple[float, ...]:
        items = self.items(key)
        return tuple(items.number(item) for item in items)

    def interval(self, key: str) -> tuple[float, float]:
        ends = self.numbers(key)
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise self.error(key, "expected [low, high], with low below high")
        return ends[0], ends[1]

    def printed_number(self, key: str) -> Decimal:
        """A number that keeps its printed digits. A fraction such as "1/2" is exact."""
        value = self.expression(key, {})
        text = re.sub(r"\*10\^[({]?([-+]?\d+)[)}]?$", r"e\1", "".join(tokenize(str(self.entries[key]))))
        return Decimal(text if re.fullmatch(rf"[-+]?{NUMBER}", text) else f"{float(value):.12e}")
