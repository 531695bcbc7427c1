"""Is the printed endemic state an equilibrium of the model? Formulas and numbers each have a check of their own."""

from dataclasses import dataclass
from decimal import Decimal

import sympy as sp

from epiaudit.checks.endemic_formulas import EndemicFormulas, compare_formulas
from epiaudit.checks.endemic_numbers import Numbers, compare_numbers
from epiaudit.checks.result import Result
from epiaudit.endemic.term_table import term_table
from epiaudit.paper.certificates import typed
from epiaudit.paper.contents import Paper

Entries = dict[str, sp.Expr | Decimal | str]  # a formula, a number or a bare sign
_SEVERITY = ("reproduced", "convention", "unproven", "discrepant")


@dataclass(frozen=True, kw_only=True)
class EndemicState(Result):
    parts: tuple[EndemicFormulas | Numbers, ...] = ()  # the one that decides comes first
    skipped: tuple[str, ...] = ()  # for lack of a value, or of an equilibrium size
    superseded: bool = False  # the claim gives a state too, beside that of [printed.endemic]


def measure(paper: Paper, key: str) -> EndemicState:
    """Formulas are tested wherever their state exists, and numbers at the listed values."""
    entries, texts = _printed_state(paper, key)
    usable = {name: entry for name, entry in entries.items() if _computable(paper, name, entry)}
    formulas = _formulas(usable)
    numbers = {} if paper.unvalued else _numbers(usable, formulas)
    skipped = tuple(name for name in entries if name not in formulas | numbers)

    parts: list[EndemicFormulas | Numbers] = []
    if formulas:
        parts.append(compare_formulas(paper, formulas, texts))
    if numbers:
        parts.append(compare_numbers(paper, numbers, texts))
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
        superseded=paper.in_printed(key) and any(name.startswith(("formulas.", "numbers.")) for name in claim.keys),
    )


def _formulas(entries: Entries) -> dict[str, sp.Expr]:
    """A 0 beside formulas is one of them: it says which state they are for."""
    formulas = {name: entry for name, entry in entries.items() if isinstance(entry, sp.Expr)}
    zeros = {name: sp.S.Zero for name, entry in entries.items() if entry == 0}
    return formulas | zeros if formulas else {}


def _numbers(entries: Entries, formulas: Entries) -> dict[str, Decimal]:
    return {name: entry for name, entry in entries.items() if isinstance(entry, Decimal) and name not in formulas}


def _printed_state(paper: Paper, key: str) -> tuple[Entries, dict[str, str]]:
    """The entries by name, and each as it was typed."""
    claim = paper.claim(key)
    texts = {name: typed(paper, *paper.place(key, "formulas", name)) for name in claim.formulas}
    texts |= {name: typed(paper, *paper.place(key, "numbers", name)) for name in claim.numbers}
    return {**claim.formulas, **claim.numbers}, texts


def _computable(paper: Paper, name: str, entry: sp.Expr | Decimal | str) -> bool:
    if name not in paper.meanings or isinstance(entry, str):
        return False
    needed = paper.meanings[name].free_symbols | getattr(entry, "free_symbols", set())
    return set(map(str, needed)) <= {*paper.values, *map(str, term_table(paper.model).states)}
