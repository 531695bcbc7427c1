"""Division of a multiplied-out sum by a shorter one: q*a + q*b + q*c is q*(a + b + c).

A `Sum` maps each monomial to the number that multiplies it. The functions here change one in place.
"""

from collections import Counter
from collections.abc import Iterable

import sympy as sp

from epiaudit.core.algebra import steep, symbols

Sum = dict[sp.Expr, sp.Expr]
Index = dict[sp.Expr, dict[sp.Expr, sp.Expr]]  # for each base, its power in each monomial that holds it


def counted(terms: Iterable[sp.Expr]) -> Sum:
    """Like terms, added."""
    total: Sum = {}
    for term in terms:
        number, monomial = term.as_coeff_Mul()
        total[monomial] = total[monomial] + number if monomial in total else number
    return {monomial: number for monomial, number in total.items() if number != 0}


def abbreviate(found: Sum, abbreviations: Iterable[tuple[sp.Symbol, Sum]]) -> None:
    """For each name of a sum a + b + c in turn, write q*a + q*b + q*c as q*name, for every q."""
    index = _index(found)
    for name, divisor in abbreviations:
        first = next(iter(divisor))
        for monomial in _multiples(first, index):
            quotient = monomial / first
            ratios = set(_ratios(found, quotient, divisor).values())
            if len(ratios) == 1:
                _exchange(found, ratios.pop(), quotient, divisor, name)
                index = _index(found)


def cancel(found: Sum, denominators: Iterable[sp.Expr]) -> None:
    """For each denominator a + b + c in turn, write q*(a + b + c)/(a + b + c) as q, for every q."""
    index = _index(found)
    for denominator in denominators:
        while len(index.get(denominator, ())) > 1 and _cancel(found, denominator, _multiples(1 / denominator, index)):
            index = _index(found)


def _cancel(found: Sum, denominator: sp.Expr, over: list[sp.Expr]) -> bool:
    """One pass through the monomials that are `over` the denominator. True if anything changed."""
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


def _index(found: Sum) -> Index:
    index: Index = {sp.S.One: dict.fromkeys(found, sp.S.One)}
    for monomial in found:
        for base, power in monomial.as_powers_dict().items():
            index.setdefault(base, {})[monomial] = power
    return index


def _multiples(factor: sp.Expr, index: Index) -> list[sp.Expr]:
    """The monomials that hold `factor`, to at least its powers."""
    monomials = list(index[sp.S.One])
    for base, least in factor.as_powers_dict().items():
        powers = index.get(base, {})
        monomials = [m for m in monomials if m in powers and _reaches(powers[m], least)]
    return monomials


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
        return votes[ratios[monomial]], max(map(_order, monomial.as_powers_dict().values())), -len(monomial.args)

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
