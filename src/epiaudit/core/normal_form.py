"""A normal form for rates, so that no answer depends on how an equation is spelt.

An expression is multiplied out into summands, with each denominator in irreducible factors and divided out where it
goes. The same division puts the file's abbreviations back, for display.
"""

from collections import Counter
from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import product
from math import prod

import sympy as sp

from epiaudit.core.algebra import MAX_TERMS, factored, is_loss, steep, tidy
from epiaudit.core.model import Equations, Model, per_form

Sum = dict[sp.Expr, sp.Expr]  # the number that multiplies each monomial


@lru_cache(maxsize=20_000)
def symbols(expr: sp.Expr) -> frozenset[sp.Symbol]:
    """`free_symbols`, remembered: a total of many compartments recurs in every term."""
    return frozenset([expr]) if expr.is_Symbol else frozenset().union(*map(symbols, expr.args))


def apart(term: sp.Expr, states: Collection[sp.Symbol]) -> tuple[sp.Expr, sp.Expr]:
    """The coefficient and the shape of a summand."""
    factors = sp.Mul.make_args(term)
    shape = [f for f in factors if any(x in states for x in symbols(f))]
    return sp.Mul(*(f for f in factors if f not in shape)), sp.Mul(*shape)


@lru_cache(maxsize=4096)
def summands(expr: sp.Expr) -> tuple[sp.Expr, ...]:
    """The normal form. Like terms are added, but a gain and a loss with numbers for rates stay apart."""
    found = _multiplied_out(expr)
    plain = {t for t in found if t.as_coeff_Mul()[1].is_Symbol and t.as_coeff_Mul()[0] > 0}
    gains, rest = (_counted(t for t in found if (t in plain) == wanted) for wanted in (True, False))
    for base in sorted(_denominators(rest), key=sp.default_sort_key):
        while _gather(rest, base.args, base):
            pass
    return tuple(number * monomial for part in (gains, rest) for monomial, number in part.items())


def cancelled(expr: sp.Expr) -> sp.Expr:
    """`expr` as it is typed, unless it is over a common denominator that some of its terms do not need."""
    if not any(not power.exp.is_positive for power in expr.atoms(sp.Pow) if power.base.is_Add):
        return expr
    return expr if len(summands(expr)) >= len(_counted(_multiplied_out(expr))) else sp.Add(*summands(expr))


def _denominators(found: Iterable[sp.Expr]) -> set[sp.Expr]:
    return {f.base for t in found for f in sp.Mul.make_args(t) if f.is_Pow and f.base.is_Add and f.exp.is_negative}


def _counted(found: Iterable[sp.Expr]) -> Sum:
    total: Sum = {}
    for number, monomial in (term.as_coeff_Mul() for term in found):
        total[monomial] = total.get(monomial, 0) + number
    return {monomial: number for monomial, number in total.items() if number != 0}


@lru_cache(maxsize=4096)
def _multiplied_out(expr: sp.Expr) -> tuple[sp.Expr, ...]:
    if expr.is_Add:
        return tuple(t for arg in expr.args for t in _multiplied_out(arg))
    if expr.is_Mul:
        choices = [_multiplied_out(factor) for factor in expr.args]
    elif not (expr.is_Pow and expr.base.is_Add and expr.exp.is_Integer):
        return (expr.func(*(sp.Add(*_multiplied_out(arg)) for arg in expr.args)) if expr.args else expr,)
    elif expr.exp > 0:
        choices = [_multiplied_out(expr.base)] * int(expr.exp)
    else:
        choices = []
        base = expr.base if all(x.is_Symbol for x in expr.base.args) else factored(sp.Add(*summands(expr.base)))
        for factor, power in (f.as_base_exp() for f in sp.Mul.make_args(base)):
            number, factor = factor.primitive() if factor.is_Add else (sp.S.One, factor)
            if factor.is_Add and factor.could_extract_minus_sign():
                number, factor = -number, -factor
            part = factor ** (power * expr.exp)
            choices += [(number ** (power * expr.exp),), _multiplied_out(part) if power.is_negative else (part,)]
    return tuple(sp.Mul(*f) for f in product(*choices)) if prod(map(len, choices)) <= MAX_TERMS else (expr,)


def _gather(found: Sum, parts: Iterable[sp.Expr], name: sp.Expr) -> bool:
    """Write q*(a + b + c) in `found` as q*name, for every q. `name` is a new symbol, or the sum itself to cancel it."""
    whole, changed = _counted(parts), False
    first = next(iter(whole))
    for monomial in list(found):
        if monomial not in found or not _divides(1 / name if name.is_Add else first, monomial):
            continue
        q = monomial / first
        if not all(q * part in found for part in whole):
            continue
        ratios = {q * part: found[q * part] / number for part, number in whole.items()}
        votes = Counter(ratios.values())
        if len(votes) > 1 and not name.is_Add:
            continue
        changed = True
        if len(votes) > 1 and not steep(name) and _divided(found, monomial, name):
            continue
        # Numbers for rates were added up. Most terms agree on the quotient; else a square or the plainest one gives it.
        highest = {t: max(map(_order, t.as_powers_dict().values())) for t in ratios}
        c = ratios[max(ratios, key=lambda t: (votes[ratios[t]], highest[t], -len(t.args)))]
        for part, number in [*((q * part, -number) for part, number in whole.items()), (q * name, 1)]:
            if (left := found.pop(part, 0) + c * number) != 0:
                found[part] = left
    return changed


def _divided(found: Sum, monomial: sp.Expr, divisor: sp.Expr) -> bool:
    """Long division of the terms that differ from `monomial` only in the divisor's symbols, if nothing remains."""

    def others(term: sp.Expr) -> sp.Expr:
        return sp.Mul(*(f for f in sp.Mul.make_args(term) if f.as_base_exp()[0] not in symbols(divisor)))

    common = others(monomial)
    group = [term for term in found if others(term) == common]
    quotient, remainder = sp.div(sp.Add(*(found[term] * term / common for term in group)), divisor)
    if remainder != 0:
        return False
    kept = [number * term for term, number in found.items() if term not in group]
    found.clear()
    found.update(_counted([*kept, *(term * sp.Mul(common, divisor) for term in sp.Add.make_args(quotient))]))
    return True


def _order(power: sp.Expr) -> float:
    return float(power) if sp.sympify(power).is_Number else 0.0


def _divides(part: sp.Expr, monomial: sp.Expr) -> bool:
    powers = monomial.as_powers_dict()
    return all(base == 1 or _order(powers.get(base, 0) / n) >= 1 for base, n in part.as_powers_dict().items())


def abbreviated(model: Model, expr: sp.Expr) -> sp.Expr:
    """`expr` in the file's own abbreviations, such as N and lambda, with the terms of one shape gathered."""
    found = _counted(summands(model.write_out(expr)))
    for name, parts in _abbreviations(model):
        _gather(found, parts, name)

    def within(node: sp.Expr) -> sp.Expr:
        return abbreviated(model, node) if node.is_Add else node.func(*map(within, node.args)) if node.args else node

    varying = {*model.states, *(d for d in model.definitions if symbols(model.write_out(d)) & set(model.states))}
    table: dict[sp.Expr, list[sp.Expr]] = {}
    for coefficient, shape in (apart(number * within(monomial), varying) for monomial, number in found.items()):
        table.setdefault(shape, []).append(coefficient)
    total = sp.Add(*(tidy(sp.Add(*coefficients)) * shape for shape, coefficients in table.items()))
    if not 1 < len(table) < 20:
        return total
    differences = any(map(is_loss, total.args)) and not total.has(sp.exp)
    return min(total, sp.factor_terms(total), tidy(total) if differences else total, key=sp.count_ops)


def as_written(model: Model, parts: Equations) -> dict[sp.Symbol, sp.Expr]:
    return {x: abbreviated(model, part) for x, part in parts.items()}


@per_form
def _abbreviations(model: Model) -> list[tuple[sp.Symbol, tuple[sp.Expr, ...]]]:
    """The definitions that are more than another name for a number or a symbol, the longest first."""
    meanings = {d: model.write_out(d) for d in model.definitions}
    order = sorted(meanings, key=lambda d: (-len(symbols(meanings[d])), d.name))
    return [(d, parts) for d in order if (parts := summands(meanings[d])) and sp.Add(*parts).as_coeff_Mul()[1].args]
