"""A normal form for rates, so that no answer depends on how an equation is spelt.

An expression is multiplied out into summands, with each denominator in irreducible factors and divided out where it
goes. The same division puts the model's abbreviations back, for display.
"""

from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import product
from math import prod

import sympy as sp

from epiaudit.core.algebra import MAX_TERMS, factored, is_loss, symbols, tidy, times
from epiaudit.core.division import Sum, abbreviate, cancel, counted
from epiaudit.core.model import Equations, Model, per_form

Summands = tuple[sp.Expr, ...]


@lru_cache(maxsize=4096)
def summands(expr: sp.Expr) -> Summands:
    """The normal form. Like terms are added, but a gain and a loss with numbers for rates stay apart."""
    found = _multiplied_out(expr)
    gains = counted(term for term in found if _is_plain_gain(term))
    rest = counted(term for term in found if not _is_plain_gain(term))
    cancel(rest, sorted(_denominators(rest), key=sp.default_sort_key))
    return tuple(times(number, monomial) for monomial, number in [*gains.items(), *rest.items()])


def apart(term: sp.Expr, states: Collection[sp.Symbol]) -> tuple[sp.Expr, sp.Expr]:
    """The coefficient and the shape of a summand."""
    factors = sp.Mul.make_args(term)
    constant = [factor for factor in factors if symbols(factor).isdisjoint(states)]
    varying = [factor for factor in factors if not symbols(factor).isdisjoint(states)]
    return sp.Mul(*constant, evaluate=False), sp.Mul(*varying, evaluate=False)  # they are in order already


def cancelled(expr: sp.Expr) -> sp.Expr:
    """`expr` as it is typed, unless it is over a common denominator that some of its terms do not need."""
    if all(power.exp.is_positive for power in expr.atoms(sp.Pow) if power.base.is_Add):
        return expr
    shorter = len(summands(expr)) < len(counted(_multiplied_out(expr)))
    return sp.Add(*summands(expr)) if shorter else expr


def _is_plain_gain(term: sp.Expr) -> bool:
    number, monomial = term.as_coeff_Mul()
    return bool(monomial.is_Symbol and number > 0)


def _denominators(monomials: Iterable[sp.Expr]) -> set[sp.Expr]:
    factors = {factor for monomial in monomials for factor in sp.Mul.make_args(monomial)}
    return {f.base for f in factors if f.is_Pow and f.base.is_Add and f.exp.is_negative}


@lru_cache(maxsize=20_000)
def _multiplied_out(expr: sp.Expr) -> Summands:
    """The terms of `expr`, with nothing added up. A product that would have too many stays as it is."""
    if expr.is_Add:
        return tuple(term for part in expr.args for term in _multiplied_out(part))
    if expr.is_Mul:
        return _product_multiplied_out(expr)
    if not (expr.is_Pow and expr.base.is_Add and expr.exp.is_Integer):
        return (_with_arguments_multiplied_out(expr),)
    if expr.exp > 0:
        return _distributed(expr, [_multiplied_out(expr.base)] * int(expr.exp))
    return _distributed(expr, _divisors(expr.base, expr.exp))


def _product_multiplied_out(expr: sp.Expr) -> Summands:
    number, rest = expr.as_coeff_Mul()
    if number is sp.S.NegativeOne:  # a loss is some gain, which is multiplied out already
        return tuple(-term for term in _multiplied_out(rest))
    brackets = [_multiplied_out(factor) for factor in expr.args]
    has_no_brackets = brackets == [(factor,) for factor in expr.args]
    return (expr,) if has_no_brackets else _distributed(expr, brackets)


def _distributed(expr: sp.Expr, brackets: list[Summands]) -> Summands:
    """Each product of one term from every bracket of `expr`."""
    if prod(map(len, brackets)) > MAX_TERMS:
        return (expr,)
    return tuple(sp.Mul(*factors) for factors in product(*brackets))


def _with_arguments_multiplied_out(expr: sp.Expr) -> sp.Expr:
    if not expr.args:
        return expr
    return expr.func(*(sp.Add(*_multiplied_out(argument)) for argument in expr.args))


def _divisors(total: sp.Expr, exponent: sp.Expr) -> list[Summands]:
    """The factors of total^exponent, a denominator. Each sum among them has its number and its sign taken out."""
    if not all(term.is_Symbol for term in total.args):
        total = factored(sp.Add(*summands(total)))
    found: list[Summands] = []
    for factor in sp.Mul.make_args(total):
        base, power = factor.as_base_exp()
        number, base = _primitive(base)
        part = base ** (power * exponent)
        found.append((number ** (power * exponent),))
        found.append(_multiplied_out(part) if power.is_negative else (part,))  # a denominator's own goes on top
    return found


def _primitive(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    if not expr.is_Add:
        return sp.S.One, expr
    number, rest = expr.primitive()
    return (-number, -rest) if rest.is_Add and rest.could_extract_minus_sign() else (number, rest)


def abbreviated(model: Model, expr: sp.Expr) -> sp.Expr:
    """`expr` in the model's own abbreviations, such as N and lambda, with the terms of one shape gathered."""
    found = counted(summands(model.write_out(expr)))
    abbreviate(found, _abbreviations(model))
    by_shape: dict[sp.Expr, list[sp.Expr]] = {}
    for monomial, number in found.items():
        coefficient, shape = apart(number * _abbreviated_within(model, monomial), _varying(model))
        by_shape.setdefault(shape, []).append(coefficient)
    total = sp.Add(*(tidy(sp.Add(*coefficients)) * shape for shape, coefficients in by_shape.items()))
    return _shortest(total) if 1 < len(by_shape) < 20 else total


def as_written(model: Model, parts: Equations) -> dict[sp.Symbol, sp.Expr]:
    return {x: abbreviated(model, part) for x, part in parts.items()}


def _abbreviated_within(model: Model, node: sp.Expr) -> sp.Expr:
    if node.is_Add:
        return abbreviated(model, node)
    return node.func(*(_abbreviated_within(model, part) for part in node.args)) if node.args else node


def _shortest(total: sp.Expr) -> sp.Expr:
    forms = [total, sp.factor_terms(total)]
    if any(map(is_loss, total.args)) and not total.has(sp.exp):
        forms.append(tidy(total))
    return min(forms, key=sp.count_ops)


@per_form
def _abbreviations(model: Model) -> list[tuple[sp.Symbol, Sum]]:
    """The definitions that are more than another name for a number or a symbol, the longest first."""
    meanings = {name: model.write_out(name) for name in model.definitions}
    longest_first = sorted(meanings, key=lambda name: (-len(symbols(meanings[name])), name.name))
    found = [(name, summands(meanings[name])) for name in longest_first]
    return [(name, counted(parts)) for name, parts in found if sp.Add(*parts).as_coeff_Mul()[1].args]


@per_form
def _varying(model: Model) -> frozenset[sp.Symbol]:
    """The compartments, and the definitions that depend on them."""
    states = frozenset(model.states)
    return states | {name for name in model.definitions if symbols(model.write_out(name)) & states}
