"""Write tables as TOML that a person will go on to edit."""

import json
import re
from collections.abc import Mapping
from typing import Any

from epiaudit.core.table import Table

_ORDER = ("paper", "model", "definitions", "equations", "new_infections", "parameters", "initial", "simulation", "dfe")


def toml_text(heading: str, tables: Mapping[str, dict[str, Any]], comments: Mapping[str, str]) -> str:
    """Empty tables and entries are left out. `comments` go above the tables that they name."""
    blocks = [f"# {heading}"]
    for name in filter(tables.get, _ORDER):
        entries = dict(tables[name])
        labels = {}
        if name == "model":  # too long for one line
            labels = Table(entries, "model.").table("labels").entries
            entries.pop("labels", None)
        filled = {key: value for key, value in entries.items() if value not in ({}, [], "")}
        blocks.append(_block(name, filled, comments.get(name)))
        if labels:
            blocks.append(_block("model.labels", labels))
    return "\n\n".join(blocks) + "\n"


def entries_of(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_value(value)}" for key, value in table.items()]


def _block(name: str, entries: Mapping[str, Any], comment: str | None = None) -> str:
    above = [f"# {comment}"] if comment else []
    return "\n".join([*above, f"[{name}]", *entries_of(entries)])


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(entries_of(value))} }}"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "")
