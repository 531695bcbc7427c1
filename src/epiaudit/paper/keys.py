"""The keys of a paper file as it was typed, and the names that its formulas refer to."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from epiaudit.core.tokens import NAME, NUMBER, canonical

Key = tuple[str, ...]  # such as ("parameters", "mu", "range")
_PROSE = {"title", "where", "says", "uncheckable", "slip", "plainly", "conclusion", "follows", "finds", "holds"}
_PROSE |= {"fails", "gap", "steps", "kind", "at", "direction", "by", "best", "branches"}  # of a claim


def entries(table: Mapping[str, Any], above: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Every key that holds a value, and not a table."""
    for name, value in table.items():
        if isinstance(value, dict):
            yield from entries(value, (*above, name))
        else:
            yield (*above, name), value


def names_in_use(document: Mapping[str, Any]) -> set[str]:
    """What the model, the claims and the readings refer to, directly or through definitions."""
    found = set().union(*(_referred_to(key, value) for key, value in entries(document)))
    found |= {name.removesuffix("_star") for name in found}  # a Lyapunov function's X_star refers to X
    printed = document.get("printed", {})
    return with_definitions(found, {**document.get("definitions", {}), **printed.get("definitions", {})})


def with_definitions(names: set[str], definitions: Mapping[str, Any]) -> set[str]:
    """`names`, and those that their definitions use."""
    uses = {canonical(name): names_in([text]) for name, text in definitions.items()}
    found, new = set(), names
    while new:
        found |= new
        new = set().union(*(uses.get(name, ()) for name in new)) - found
    return found


def names_in(texts: Iterable[object]) -> set[str]:
    text = re.sub("[⁺⁻⁰¹²³⁴-⁹\u200b\u2060\ufeff\xad]", "", " ".join(map(str, texts)))
    return set(map(canonical, re.findall(f"{NUMBER}|({NAME})", text))) - {""}


def _referred_to(key: Key, value: Any) -> set[str]:
    """A key can name something too, as in [printed.sensitivity]."""
    values = value if isinstance(value, list) else [value]
    match key:
        case ("equations" | "new_infections" | "dfe" | "control", *_) | ("model", "transmission", _):
            return names_in(values)
        case ("printed", entry, *below) if entry not in ("definitions", "symbols"):
            return names_in([*below, *values])
        case ("claims", _, entry, *below) if entry not in _PROSE:
            return names_in([*below, *values])
        case ("readings", _, _, *below) if below:
            return names_in(values)
    return set()
