"""Is the printed endemic state an equilibrium of the model? Formulas and numbers each have a check of their own."""

from dataclasses import dataclass
from decimal import Decimal

import sympy as sp

from epiaudit.checks.endemic_formulas import Formulas, compare_formulas
from epiaudit.checks.endemic_numbers import Numbers, compare_numbers
from epiaudit.checks.result import Result
from epiaudit.endemic.ledger import ledger
from epiaudit.paper.certificates import typed
from epiaudit.paper.contents import Paper

_SEVERITY = ("reproduced", "convention", "unproven", "discrepant")


@dataclass(frozen=True, kw_only=True)
class EndemicState(Result):
    parts: tuple[Formulas | Numbers, ...] = ()  # the one that decides comes first
    skipped: tuple[str, ...] = ()  # for lack of a value, or of an equilibrium size
    superseded: bool = False  # the claim gives a state too, beside that of [printed.endemic]


def measure(paper: Paper, key: str) -> EndemicState:
    """Formulas are tested wherever their state exists, and numbers at the listed values.

    A 0 beside formulas is one of them: it says which state they are for.
    """
    entries, texts = printed_state(paper, key)
    usable = {name: entry for name, entry in entries.items() if _computable(paper, name, entry)}
    formulas = {name: entry for name, entry in usable.items() if isinstance(entry, sp.Expr)}
    if formulas:
        formulas |= {name: sp.S.Zero for name, entry in usable.items() if entry == 0}
    numbers = {name: entry for name, entry in usable.items() if isinstance(entry, Decimal) and name not in formulas}
    numbers = {} if paper.unvalued else numbers

    parts: list[Formulas | Numbers] = [compare_formulas(paper, formulas, texts)] if formulas else []
    parts += [compare_numbers(paper, numbers, texts)] if numbers else []
    skipped = tuple(name for name in entries if name not in formulas and name not in numbers)
    if not parts:
        return EndemicState(verdict="uncheckable", skipped=skipped)
    parts.sort(key=lambda part: -_SEVERITY.index(part.verdict))
    worst, claim = parts[0], paper.claim(key)
    return EndemicState(
        verdict=worst.verdict,
        witness=worst.witness,
        margin=worst.margin,
        facts=worst.facts,
        parts=tuple(parts),
        skipped=skipped,
        superseded=_is_printed(paper, key) and bool(claim.formulas or claim.numbers),
    )


def _is_printed(paper: Paper, key: str) -> bool:
    return key == "endemic" and bool(paper.printed.endemic)


def printed_state(paper: Paper, key: str) -> tuple[dict[str, sp.Expr | Decimal | str], dict[str, str]]:
    """The entries by name, and each as it was typed."""
    if _is_printed(paper, key):
        entries = paper.printed.endemic
        return dict(entries), {name: typed(paper, "printed", "endemic", name) for name in entries}
    claim = paper.claim(key)
    texts = {name: typed(paper, "claims", key, "formulas", name) for name in claim.formulas}
    texts |= {name: typed(paper, "claims", key, "numbers", name) for name in claim.numbers}
    return {**claim.formulas, **claim.numbers}, texts


def _computable(paper: Paper, name: str, entry: sp.Expr | Decimal | str) -> bool:
    if name not in paper.meanings or isinstance(entry, str):
        return False
    needed = paper.meanings[name].free_symbols | getattr(entry, "free_symbols", set())
    return set(map(str, needed)) <= {*paper.values, *map(str, ledger(paper.model).states)}
