"""Expressions as TeX, in pieces short enough to wrap at any width of page."""

import re
from collections.abc import Iterable
from functools import lru_cache

import sympy as sp
from sympy.printing.latex import LatexPrinter

from epiaudit.report.symbols import symbol_tex

WIDTH = 24  # of one piece, in characters as seen
FRACTION_WIDTH = 28.8  # a fraction is harder to read once it is cut


class _Printer(LatexPrinter):
    """Writes as modellers do: gains before losses, and rates before compartments."""

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return symbol_tex(expr.name)

    def _print_Add(self, expr: sp.Expr, order: str | None = None) -> str:
        return " ".join(f"{sign} {self.factor(term)}" for sign, term in _signed(expr)).strip()

    def _print_Mul(self, expr: sp.Expr) -> str:
        sign, top, bottom = _factors(expr)
        if not bottom:
            return sign + " ".join(map(self.factor, top))
        parts = (self._print(side[0]) if len(side) == 1 else " ".join(map(self.factor, side)) for side in (top, bottom))
        return sign + r"\frac{{{}}}{{{}}}".format(*parts)

    def factor(self, expr: sp.Expr) -> str:
        return rf"\left({self._print(expr)}\right)" if expr.is_Add else self._print(expr)


def _signed(total: sp.Expr) -> list[tuple[str, sp.Expr]]:
    """Each term of a sum with the sign to write before it: gains first, and among them a number first."""
    signed: list[tuple[str, sp.Expr]] = []
    for term in sorted(total.as_ordered_terms(), key=lambda term: (_is_negative(term), not term.is_Number)):
        signed.append(("-", -term) if _is_negative(term) else ("+" if signed else "", term))
    return signed


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _factors(product: sp.Expr) -> tuple[str, list[sp.Expr], list[sp.Expr]]:
    """The sign, and the factors above and below the line."""
    number, rest = product.as_coeff_Mul()
    top, bottom = [abs(number)], []
    if not number.is_Float and number.q <= 100:
        top, bottom = [sp.Integer(abs(number.p))], [sp.Integer(number.q)]
    for factor in sp.Mul.make_args(rest):
        if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
            bottom.append(factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False))
        else:
            top.append(factor)
    return "-" if number < 0 else "", _in_order(top) or [sp.S.One], _in_order(bottom)


def _in_order(factors: list[sp.Expr]) -> list[sp.Expr]:
    """Numbers, rates, brackets, and last what looks like a compartment. A factor 1 is not written."""

    def rank(factor: sp.Expr) -> tuple[int, str]:
        name = _spelling(factor.as_base_exp()[0])
        if factor.is_Number or factor.is_Add:
            return (0 if factor.is_Number else 2), name
        return (3 if re.match(r"[A-Z]([^a-z]|$)", name) else 1), name

    return sorted((factor for factor in factors if factor != 1), key=rank)


@lru_cache(maxsize=4096)
def _spelling(expr: sp.Expr) -> str:
    return str(expr)


def tex(expr: sp.Expr) -> str:
    decimals = {q: sp.Float(q, 10) for q in expr.atoms(sp.Rational) if _as_decimal(q, alone=q is expr)}
    if decimals:
        with sp.evaluate(False):
            expr = expr.xreplace(decimals)
    text = _Printer({"full_prec": False, "min": -4, "max": 10}).doprint(expr)
    return text.replace("|", r"\vert ").replace(r"\cdot", r"\times")


def _as_decimal(q: sp.Rational, alone: bool) -> bool:
    """As it was most likely typed. A half stays a fraction within a formula, and a huge number gets a power of ten."""
    ends = 10**40 % q.q == 0
    return bool(abs(q) >= 1e10) or (ends and q.q > (1 if alone else 3))


def width(expr: sp.Expr) -> float:
    """About how many characters wide the expression is drawn."""
    return _tenths(expr) / 10


def _tenths(expr: sp.Expr) -> int:
    """A whole number, since Python 3.12 sums floats differently, and a formula at the limit would break elsewhere."""
    if expr.is_Atom:
        return 10 + 7 * len(str(expr).partition("_")[2]) if expr.is_Symbol else 10 * min(len(str(expr)), 8)
    if expr.is_Mul:
        return max(sum(_tenths(f) + 15 * f.is_Add for f in side) for side in _factors(expr)[1:])
    return sum(map(_tenths, expr.args)) + (20 * len(expr.args) - 20 if expr.is_Add else 10)


def pieces(expr: sp.Expr) -> list[str]:
    """TeX for `expr`, cut where a line may break."""
    is_fraction = expr.is_Mul and _factors(expr)[2]
    if width(expr) <= (FRACTION_WIDTH if is_fraction else WIDTH):
        return [tex(expr)]
    if expr.is_Add:
        return _pieces_of_sum(expr)
    if expr.is_Mul:
        return _pieces_of_product(expr)
    if expr.is_Pow:
        exponent = expr.exp if expr.exp.is_Rational else tex(expr.exp)
        return _around(r"\Big[", pieces(expr.base), rf"\Big]^{{{exponent}}}")
    *first, last = expr.args
    arguments = [piece for argument in first for piece in _around("", pieces(argument), ",")] + pieces(last)
    return _around(rf"\operatorname{{{type(expr).__name__.lower()}}}\Big(", arguments, r"\Big)")


def _pieces_of_sum(total: sp.Expr) -> list[str]:
    """An empty group before a sign keeps it spaced as an operator."""
    found: list[str] = []
    for sign, term in _signed(total):
        found += _around(f"{{}}{sign} " if found else f"{sign} ", _bracketed(term), "")
    return found


def _pieces_of_product(product: sp.Expr) -> list[str]:
    """A long fraction is written with a slash."""
    sign, top, bottom = _factors(product)
    over = _around(sign, [piece for factor in top for piece in _bracketed(factor)], "")
    under = [piece for factor in bottom for piece in _bracketed(factor)]
    if len(bottom) > 1:
        under = _around(r"\big(", under, r"\big)")
    return over + _around(r"\big/", under, "") if under else over


def _bracketed(factor: sp.Expr) -> list[str]:
    return _around(r"\big(", pieces(factor), r"\big)") if factor.is_Add else pieces(factor)


def _around(before: str, found: list[str], after: str) -> list[str]:
    found = [before + found[0], *found[1:]]
    return [*found[:-1], found[-1] + after]


def inline(expr: sp.Expr, large: bool = False) -> str:
    style = r"\displaystyle " if large else ""
    return " ".join(f"${style}{piece.strip()}$" for piece in pieces(expr))


def derivative(name: object) -> str:
    return rf"\frac{{d{tex(sp.Symbol(str(name)))}}}{{dt}}"


def equation(left: sp.Expr | str, *right: sp.Expr | str) -> str:
    """One displayed line, which wraps with a hanging indent. A side is an expression, or TeX."""
    sides = (f"$\\displaystyle {s}$" if isinstance(s, str) else inline(s, large=True) for s in (left, *right))
    return formula(" ${}={}$ ".join(sides))


def formula(*parts: str, kind: str = "formula") -> str:
    return f'<div class="{kind}">\n\n{" ".join(parts)}\n\n</div>'


def side_by_side(equations: Iterable[str]) -> str:
    """Displayed equations, as many to a line as fit."""
    return "\n\n".join(['<div class="equations">', *equations, "</div>"])
