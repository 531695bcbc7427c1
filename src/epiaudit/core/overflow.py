"""Steep sigmoids in floating point.

At x = 1000, exp(x)/(1 + exp(x))^2 is infinity over infinity. So the largest exponential is taken out of each sum,
1 + exp(x) = exp(M) (exp(-M) + exp(x - M)), and the factors exp(M) of a product cancel before anything is computed.
M is exactly 0 while the exponents are ordinary.
"""

from functools import lru_cache

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

ORDINARY = 30  # the largest exponent that is left in a sum


def without_overflow(expr: sp.Expr) -> sp.Expr:
    """The same function, with every quotient by a sum of exponentials, and log(1 + exp(x)), safe to compute."""
    if not _has_exp(expr):
        return expr
    if any(map(_divides_by_exponentials, sp.Mul.make_args(expr))):
        mantissa, exponent = _pulled_out(expr)
        return mantissa * sp.exp(exponent)
    if isinstance(expr, sp.log) and expr.args[0].as_coeff_Add()[0] == 1:
        mantissa, exponent = _pulled_out(expr.args[0] - 1)
        excess = _excess(exponent)
        return log1p(expm1(-excess) + mantissa * sp.exp(exponent - excess)) + excess
    return _in_arguments(expr)


def as_expm1(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """(c, x), if `expr` is c exp(x) - c, which loses a small x altogether unless it is computed as c expm1(x)."""
    constant, rest = expr.as_coeff_Add()
    if expr.is_Add and len(expr.args) == 2 and constant and isinstance(rest / -constant, sp.exp):
        return -constant, (rest / -constant).args[0]
    return None


@lru_cache(maxsize=50_000)
def _has_exp(expr: sp.Expr) -> bool:
    return isinstance(expr, sp.exp) or any(map(_has_exp, expr.args))


def _divides_by_exponentials(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.base.is_Add and factor.exp.is_negative and _has_exp(factor.base))


def _in_arguments(expr: sp.Expr) -> sp.Expr:
    arguments = tuple(map(without_overflow, expr.args))
    return expr if arguments == expr.args else expr.func(*arguments, evaluate=False)


def _pulled_out(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """(m, e) such that `expr` is m exp(e), with no large exponential left in m."""
    if not _has_exp(expr):
        return expr, sp.S.Zero
    if isinstance(expr, sp.exp):
        return sp.S.One, without_overflow(expr.args[0])
    if expr.is_Mul:
        mantissas, exponents = zip(*map(_pulled_out, expr.args), strict=True)
        return sp.Mul(*mantissas), sp.Add(*exponents)
    if expr.is_Pow and not _has_exp(expr.exp):
        mantissa, exponent = _pulled_out(expr.base)
        return mantissa**expr.exp, exponent * expr.exp
    if expr.is_Add:
        return _out_of_sum(expr)
    return without_overflow(expr) if expr.is_Function else _in_arguments(expr), sp.S.Zero


def _out_of_sum(total: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    if difference := as_expm1(total):
        factor, exponent = difference[0], without_overflow(difference[1])
        excess = _excess(exponent)
        return factor * (expm1(exponent - excess) - expm1(-excess)), excess
    parts = [_pulled_out(term) for term in total.args]
    largest = sp.Max(*{exponent for _, exponent in parts}, evaluate=False)
    shift = _excess(largest) - _excess(-largest)
    return sp.Add(*(mantissa * sp.exp(exponent - shift) for mantissa, exponent in parts)), shift


def _excess(exponent: sp.Expr) -> sp.Expr:
    return sp.Max(0, exponent - ORDINARY, evaluate=False)
