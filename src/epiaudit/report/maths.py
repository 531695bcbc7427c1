"""Expressions as TeX, in pieces short enough to wrap at any width of page."""

import re
from collections.abc import Iterable
from functools import lru_cache

import sympy as sp
from sympy.printing.latex import LatexPrinter

WIDTH = 24  # of one piece, in characters as seen


class _Printer(LatexPrinter):
    """Writes as modellers do: gains before losses, and rates before compartments."""

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        if nested := re.fullmatch(r"([kw])_([^_]+_[^_]+)(?:__(\d+))?", expr.name):
            return f"{nested[1]}_{{{self._print(sp.Symbol(nested[2]))}}}" + (f"^{{({nested[3]})}}" if nested[3] else "")
        if expr.name.endswith("_star"):
            return f"{{{self._print(sp.Symbol(expr.name.removesuffix('_star')))}}}^*"
        word, _, index = expr.name.partition("_")
        if re.fullmatch(r"[A-Za-z]{3,}", word) and "\\" not in super()._print_Symbol(sp.Symbol(word)):
            index = super()._print_Symbol(sp.Symbol(f"x_{index}"))[1:] if index else ""
            return rf"\,\mathrm{{{word}}}{index}\,"  # spaced, so that two words in a product stay two
        return super()._print_Symbol(expr, style)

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
    terms = sorted(total.as_ordered_terms(), key=lambda term: (bool(term.as_coeff_Mul()[0] < 0), not term.is_Number))
    signed = [("-", -term) if term.as_coeff_Mul()[0] < 0 else ("+", term) for term in terms]
    return [("" if i == 0 and sign == "+" else sign, term) for i, (sign, term) in enumerate(signed)]


def _factors(product: sp.Expr) -> tuple[str, list[sp.Expr], list[sp.Expr]]:
    def rank(factor: sp.Expr) -> tuple[int, str]:
        name = str(factor.as_base_exp()[0])
        return 0 if factor.is_Number else 2 if factor.is_Add else 3 if re.match(r"[A-Z]([^a-z]|$)", name) else 1, name

    number, rest = product.as_coeff_Mul()
    top, bottom = (
        ([abs(number)], [])
        if number.is_Float or number.q > 100
        else ([sp.Integer(abs(number.p))], [sp.Integer(number.q)])
    )
    for factor in sp.Mul.make_args(rest):
        if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
            bottom.append(factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False))
        else:
            top.append(factor)
    top, bottom = (sorted((f for f in side if f != 1), key=rank) for side in (top, bottom))
    return "-" if number < 0 else "", top or [sp.S.One], bottom


@lru_cache(maxsize=4096)
def tex(expr: sp.Expr) -> str:
    decimals = {
        q: sp.Float(q, 10)
        for q in expr.atoms(sp.Rational)
        if ((q.q > 3 or (q is expr and q.q > 1)) and 10**40 % q.q == 0) or abs(q) >= 1e10
    }
    with sp.evaluate(not decimals):
        expr = expr.xreplace(decimals) if decimals else expr
    return (
        _Printer({"full_prec": False, "min": -4, "max": 10})
        .doprint(expr)
        .replace("|", r"\vert ")
        .replace(r"\cdot", r"\times")
    )


def width(expr: sp.Expr) -> float:
    """About how many characters wide the expression is drawn."""
    if expr.is_Atom:
        return 1 + 0.7 * len(str(expr).partition("_")[2]) if expr.is_Symbol else min(len(str(expr)), 8)
    if expr.is_Mul:
        return max(sum(width(f) + 1.5 * f.is_Add for f in side) for side in _factors(expr)[1:])
    return sum(map(width, expr.args)) + (2 * len(expr.args) - 2 if expr.is_Add else 1)


def pieces(expr: sp.Expr) -> list[str]:
    """TeX for `expr`, cut where a line may break."""
    if width(expr) <= WIDTH * (1.3 if expr.is_Mul and _factors(expr)[2] else 1):
        return [tex(expr)]
    if expr.is_Add:
        return [
            p
            for i, (sign, term) in enumerate(_signed(expr))
            for p in _around(f"{'{}' if i else ''}{sign} ", _bracketed(term), "")
        ]
    if expr.is_Mul:
        sign, top, bottom = _factors(expr)
        over, under = ([piece for factor in side for piece in _bracketed(factor)] for side in (top, bottom))
        return _around(sign, over, "") + (
            _around(r"\big/", under if len(bottom) == 1 else _around(r"\big(", under, r"\big)"), "") if under else []
        )
    if expr.is_Pow:
        return _around(r"\Big[", pieces(expr.base), rf"\Big]^{{{expr.exp if expr.exp.is_Rational else tex(expr.exp)}}}")
    inner = [piece for arg in expr.args for piece in _around("", pieces(arg), ",")]
    return _around(rf"\operatorname{{{type(expr).__name__.lower()}}}\Big(", [*inner[:-1], inner[-1][:-1]], r"\Big)")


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
