"""Division of a multiplied-out sum by a shorter one: q*a + q*b + q*c is q*(a + b + c).

A `Sum` maps each monomial to the number that multiplies it. The functions here change one in place.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache

import sympy as sp

from epiaudit.core.algebra import steep, symbols

Sum = dict[sp.Expr, sp.Expr]


def counted(terms: Iterable[sp.Expr]) -> Sum:
    """Like terms, added."""
    total: Sum = {}
    for term in terms:
        number, monomial = term.as_coeff_Mul()
        total[monomial] = total[monomial] + number if monomial in total else number
    return {monomial: number for monomial, number in total.items() if number != 0}


def abbreviate(found: Sum, parts: Iterable[sp.Expr], name: sp.Symbol) -> None:
    """Write q*(a + b + c) as q*name, for every q."""
    divisor = counted(parts)
    first = next(iter(divisor))
    for monomial in _multiples(first, found):
        quotient = monomial / first
        ratios = set(_ratios(found, quotient, divisor).values())
        if len(ratios) == 1:
            _exchange(found, ratios.pop(), quotient, divisor, name)


def cancel(found: Sum, denominator: sp.Expr) -> bool:
    """Write q*(a + b + c)/(a + b + c) as q, for every q. True if anything changed."""
    over = _multiples(1 / denominator, found)
    if len(over) < 2:
        return False
    divisor, changed = counted(denominator.args), False
    for monomial in over:
        quotient = monomial / next(iter(divisor))
        ratios = _ratios(found, quotient, divisor)
        if not ratios:
            continue
        changed = True
        uneven = len(set(ratios.values())) > 1  # numbers for rates were added up
        if uneven and not steep(denominator) and _long_division(found, monomial, denominator):
            continue
        _exchange(found, _likeliest(ratios), quotient, divisor, denominator)
    return changed


def _multiples(factor: sp.Expr, found: Sum) -> list[sp.Expr]:
    """The monomials that hold `factor`, to at least its powers."""
    monomials = list(found)
    for base, least in _powers(factor).items():
        if base != 1:
            holding = [m for m in monomials if base in _powers(m)]
            monomials = [m for m in holding if _reaches(_powers(m)[base], least)]
    return monomials


@lru_cache(maxsize=20_000)
def _powers(monomial: sp.Expr) -> Mapping[sp.Expr, sp.Expr]:
    return dict(monomial.as_powers_dict())


def _reaches(power: sp.Expr, least: sp.Expr) -> bool:
    return power == least or _order(power / least) >= 1


def _order(power: sp.Expr) -> float:
    return float(power) if sp.sympify(power).is_Number else 0.0


def _ratios(found: Sum, quotient: sp.Expr, divisor: Sum) -> Sum:
    """How many times `found` holds each term of quotient*divisor; nothing, if it lacks one."""
    ratios = {}
    for part, number in divisor.items():
        monomial = quotient * part
        if monomial not in found:
            return {}
        ratios[monomial] = found[monomial] / number
    return ratios


def _likeliest(ratios: Sum) -> sp.Expr:
    """The ratio that most terms agree on; else that of a square, or of the plainest term."""
    votes = Counter(ratios.values())

    def weight(monomial: sp.Expr) -> tuple[int, float, int]:
        return votes[ratios[monomial]], max(map(_order, _powers(monomial).values())), -len(monomial.args)

    return ratios[max(ratios, key=weight)]


def _exchange(found: Sum, times: sp.Expr, quotient: sp.Expr, divisor: Sum, name: sp.Expr) -> None:
    """Take times*quotient*divisor out, and put times*quotient*name in."""
    for part, number in divisor.items():
        _add(found, quotient * part, -times * number)
    _add(found, quotient * name, times)


def _add(found: Sum, monomial: sp.Expr, number: sp.Expr) -> None:
    total = found.pop(monomial, 0) + number
    if total != 0:
        found[monomial] = total


def _long_division(found: Sum, monomial: sp.Expr, divisor: sp.Expr) -> bool:
    """Divide the terms that differ from `monomial` only in the divisor's symbols, if nothing remains."""

    def other_factors(term: sp.Expr) -> sp.Expr:
        return sp.Mul(*(f for f in sp.Mul.make_args(term) if f.as_base_exp()[0] not in symbols(divisor)))

    common = other_factors(monomial)
    group = [term for term in found if other_factors(term) == common]
    quotient, remainder = sp.div(sp.Add(*(found[term] * term / common for term in group)), divisor)
    if remainder != 0:
        return False
    kept = [number * term for term, number in found.items() if term not in group]
    divided = [term * sp.Mul(common, divisor) for term in sp.Add.make_args(quotient)]
    found.clear()
    found.update(counted(kept + divided))
    return True
