"""Formulas, sentences and tables, as Markdown. A name between backticks is typeset: `beta_M`."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import sympy as sp
from IPython.display import display
from sympy.printing.latex import LatexPrinter

from epibook.model import Formulas, Model

Rows = Iterable[Sequence[object]]
Line = tuple[str, Any, int | None]
LARGE = r"\displaystyle "


class _Printer(LatexPrinter):
    """Writes as modellers do: gains before losses, and rates before compartments."""

    def _as_ordered_terms(self, total: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        return terms(total)

    def _print_Mul(self, product: sp.Expr) -> str:
        size, _ = product.as_coeff_Mul()
        if size < 0:
            return "- " + self._side(-product, alone=False)
        top, bottom = sp.fraction(product, exact=True)
        return self._side(top) if bottom == 1 else rf"\frac{{{self._side(top)}}}{{{self._side(bottom)}}}"

    def _side(self, product: sp.Expr, alone: bool = True) -> str:
        if product.is_Add:
            return self._print(product) if alone else rf"\left({self._print(product)}\right)"
        if sp.fraction(product, exact=True)[1] != 1:
            return self._print(product)
        factors = sorted((factor for factor in sp.Mul.make_args(product) if factor != 1), key=_place)
        return " ".join(self._side(f, alone=False) if f.is_Add else self._print(f) for f in factors) or "1"


def _place(factor: sp.Expr) -> tuple[int, str]:
    """Numbers, then rates, then brackets, and last a name like a compartment's."""
    name = str(factor)
    is_compartment = re.match("[A-Z](?![a-z])", name)
    return 0 if factor.is_Number else 2 if factor.is_Add else 3 if is_compartment else 1, name


def terms(formula: sp.Expr) -> list[sp.Expr]:
    return sorted(formula.as_ordered_terms(), key=lambda term: (bool(term.as_coeff_Mul()[0] < 0), not term.is_Number))


def tex(formula: Any) -> str:
    return _Printer({"mat_delim": "("}).doprint(formula)


def _minus_in_front(product: sp.Expr) -> sp.Expr:
    """x*(-a - b) as -x*(a + b)."""
    for bracket in product.args:
        if bracket.is_Add and all(term.as_coeff_Mul()[0] < 0 for term in bracket.args):
            return sp.Mul(-1, product / bracket, -bracket)
    return product


def maths(formula: Any, style: str = "") -> str:
    """Each term of a sum stands by itself, so that a long line can wrap between them."""
    formula = sp.sympify(formula).replace(lambda part: part.is_Mul, _minus_in_front)
    first, *others = map(tex, terms(formula) if formula.is_Add else [formula])
    pieces = [first, *("{}" + (term if term.startswith("-") else f"+ {term}") for term in others)]
    return " ".join(f"${style}{piece}$" for piece in pieces)


def shown(item: object, digits: int = 3, style: str = "") -> str:
    """A text, a formula or a number, as a page shows it."""
    if isinstance(item, str):
        return re.sub(r"`(\w+)`", lambda name: f"${tex(sp.Symbol(name[1]))}$", item)
    if isinstance(item, sp.Basic | sp.MatrixBase) or not isinstance(item, Real):
        return maths(item, style)
    if not math.isfinite(item):
        return "(no result)"
    rounded = float(f"{item:.{digits}g}") + 0.0
    if rounded == 0 or 1e-4 <= abs(rounded) < 1e9:
        return f"{rounded:,.12g}".replace("-", "−")
    size, power = f"{rounded:.{digits}e}".split("e")
    return rf"${float(size):.12g} \times 10^{{{int(power)}}}$"


def filled(text: str, items: Mapping[str, object]) -> str:
    """The text with each {name} replaced by that number or formula."""
    text = shown(text)
    for name, item in items.items():
        text = text.replace(f"{{{name}}}", shown(item))
    return text


def write(*blocks: str, record: Mapping[str, object] | None = None) -> None:
    """Display Markdown. The record rides along in the output's metadata, for the build."""
    display({"text/markdown": "\n\n".join(blocks)}, raw=True, metadata={"epibook": record} if record else {})


def box(kind: str, *blocks: str) -> str:
    return "\n\n".join([f'<div class="{kind}">', *blocks, "</div>"])


def notice(text: str, record: Mapping[str, object] | None = None) -> None:
    write(box("notice", text), record=record)


def say(text: str, /, **items: object) -> None:
    write(filled(text, items))


def _system(kind: str, lines: Sequence[Line]) -> str:
    """Each line is a left side in TeX, a formula, and the paper's number for it or None."""
    typeset = []
    for left, right, number in lines:
        label = f' <span class="number">({number})</span>' if number else ""
        size = "formula wide" if getattr(right, "cols", 0) > 7 else "formula"
        typeset.append(box(size, rf"$\displaystyle {left} = {{}}$ {maths(right, LARGE)}{label}"))
    return box(kind, *typeset)


def to_copy(lines: Iterable[Line]) -> str:
    """The same lines as one folded block of TeX. A right side may be TeX already."""
    rows = []
    for left, right, number in lines:
        tag = rf" \tag{{{number}}}" if number else ""
        rows.append(f"{left} &= {right if isinstance(right, str) else tex(sp.sympify(right))}{tag}")
    source = "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}"
    return f'<details class="tex"><summary>TeX</summary>\n\n```latex\n{source}\n```\n\n</details>'


def _rates(rates: Formulas, numbers: Mapping[str, int]) -> list[Line]:
    return [(rf"\frac{{d{tex(x)}}}{{dt}}", rate, numbers.get(x.name)) for x, rate in rates.items()]


def show(named: Formulas | None = None, /, **formulas: Any) -> None:
    """Display formulas or matrices, each after its name."""
    everything = {str(name): formula for name, formula in (named or {}).items()} | formulas
    lines = [(tex(sp.Symbol(name)), formula, None) for name, formula in everything.items()]
    write(_system("equations", lines), to_copy(lines))


def show_rates(rates: Formulas, /, **numbers: int) -> None:
    """Display differential equations, with the paper's number for each: show_rates(rates, S=4)."""
    lines = _rates(rates, numbers)
    write(_system("system", lines), to_copy(lines))


def show_model(model: Model, /, **numbers: int) -> None:
    """Display the definitions, and then the equations that use them."""
    where = [(tex(x), meaning, numbers.get(x.name)) for x, meaning in model.where.items()]
    rates = _rates(model.equations, numbers)
    write(_system("equations", where), _system("system", rates), to_copy(where + rates))


def table_text(header: Sequence[str], rows: Rows, digits: int = 3) -> str:
    lines = ["| " + " | ".join(shown(cell, digits, LARGE) for cell in row) + " |" for row in [header, *rows]]
    lines.insert(1, "|" + "---|" * len(header))
    return "\n".join(lines)


def table(header: Sequence[str], rows: Rows, name: str = "", digits: int = 3) -> None:
    """Display a table. If it has a name, the site also offers it as NAME.csv."""
    rows = list(rows)
    write(table_text(header, rows, digits), record=as_file(name, header, rows) if name else None)


def table_by_name(columns: Mapping[str, Mapping[str, object]], name: str = "", digits: int = 3) -> None:
    """Display a table with a row for each parameter that any column has."""
    parameters = dict.fromkeys(p for column in columns.values() for p in column)
    rows = [(f"`{p}`", *(column.get(p, "") for column in columns.values())) for p in parameters]
    table(["Parameter", *columns], rows, name, digits)


def as_file(name: str, header: Sequence[str], rows: Rows) -> dict[str, str]:
    text = io.StringIO()
    for row in [header, *rows]:
        cells = [f"{cell:.10g}" if isinstance(cell, float) else str(cell).replace("`", "") for cell in row]
        csv.writer(text, lineterminator="\n").writerow(cells)
    return {"file": f"{name}.csv", "text": text.getvalue()}
