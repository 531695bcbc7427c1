"""Turn expressions into numbers. Symbols are renamed first, so no text of a paper file reaches generated code."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
from importlib import import_module
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.numpy import NumPyPrinter

from epiaudit.core.algebra import symbols
from epiaudit.core.overflow import without_overflow

DIGITS = 60


class _Printer(NumPyPrinter):
    """Writes each symbol under a name of ours. It names each sum too, so that a total such as N is computed once."""

    def __init__(self, arguments: Sequence[sp.Symbol]) -> None:
        super().__init__({"inline": True, "order": "none"})
        self.names: dict[sp.Expr, str] = {symbol: f"a{k}" for k, symbol in enumerate(arguments)}
        self.steps: list[str] = []

    def code(self, expr: sp.Expr) -> str:
        return self._print(sp.nan if expr.has(sp.zoo, sp.nan) else without_overflow(expr))

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return self.names[symbol]

    _print_Dummy = _print_Symbol

    def _print_Add(self, total: sp.Expr) -> str:
        if total not in self.names:
            terms = super()._print_Add(total)
            self.names[total] = f"s{len(self.steps)}"
            self.steps.append(f"{self.names[total]} = {terms}")
        return self.names[total]

    # SymPy 1.13 writes a max that fails on a number beside an array.
    def _print_Max(self, expr: sp.Expr) -> str:
        return reduce("numpy.maximum({}, {})".format, map(self._print, expr.args))

    def _print_Min(self, expr: sp.Expr) -> str:
        return reduce("numpy.minimum({}, {})".format, map(self._print, expr.args))


@lru_cache(maxsize=4096)
def _compiled(exprs: tuple[sp.Expr, ...]) -> tuple[list[str], Callable[..., list]]:
    """The names that the expressions use, and a function of their values. `lambdify` takes four times as long."""
    used = sorted(frozenset().union(*map(symbols, exprs)), key=lambda s: s.name)
    printer = _Printer(used)
    arguments = ", ".join(printer.names.values())
    results = ", ".join(map(printer.code, exprs))
    lines = [f"def function({arguments}):", *printer.steps, f"return [{results}]"]
    namespace: dict[str, Any] = {name: import_module(name) for name in ("numpy", *printer.module_imports)}
    exec("\n    ".join(lines), namespace)
    return [s.name for s in used], namespace["function"]


def evaluate_all(exprs: Sequence[sp.Expr], values: Mapping[str, Any]) -> np.ndarray:
    """One row per expression; values may be arrays. What is undefined comes back as NaN or infinity."""
    names, function = _compiled(tuple(exprs))
    given = [_floats(values[name]) for name in names]
    with np.errstate(all="ignore"):
        results = function(*given)
    shapes = {value.shape for value in given} - {()}
    if not shapes:
        return np.array(results).astype(float)
    rows = np.empty((len(results), *np.broadcast_shapes(*shapes)))
    for k, result in enumerate(results):
        rows[k] = result
    return rows


def _floats(value: Any) -> Any:
    """Before NumPy 2.4, float64() takes the shape from an array of one element."""
    return np.float64(value) if isinstance(value, float | int) else np.asarray(value, dtype=float)


def evaluate(expr: sp.Expr, values: Mapping[str, Any]) -> Any:
    """The value of a formula or a matrix at values given by name; an array where those are arrays."""
    if isinstance(expr, sp.MatrixBase):
        return evaluate_all(list(expr), values).reshape(expr.shape)
    result = evaluate_all([expr], values)[0]
    return float(result) if result.ndim == 0 else result


def evaluate_matrix(entries: Mapping[tuple[int, int], sp.Expr], size: int, values: Mapping[str, float]) -> np.ndarray:
    matrix = np.zeros((size, size))
    if entries:
        matrix[tuple(zip(*entries, strict=True))] = evaluate_all(list(entries.values()), values)
    return matrix


def precisely(exprs: Sequence[sp.Expr], point: Mapping[str, float | sp.Expr]) -> list[sp.Expr]:
    """The expressions' values in 60-digit arithmetic, with each float read as the decimal that it prints as."""
    known = {s: _in_full(str(point[s.name])) for s in frozenset().union(*map(symbols, exprs))}

    def value(node: sp.Expr) -> sp.Expr:
        if node.args and node not in known:
            arguments = [value(argument) for argument in node.args]
            known[node] = reduce(operator.mul, arguments) if node.is_Mul else node.func(*arguments)
        return known.get(node, node)

    return [sp.N(value(expr), DIGITS) for expr in exprs]


@lru_cache(maxsize=4096)
def _in_full(decimal: str) -> sp.Expr:
    return sp.Float(decimal, DIGITS)


def significant(x: np.ndarray, digits: int) -> np.ndarray:
    """Positive numbers or zeros, to so many significant digits."""
    place = digits - 1 - np.floor(np.log10(np.where(x > 0, x, 1.0)))
    up, down = 10.0 ** np.clip(place, 0, 300), 10.0 ** np.clip(-place, 0, 300)
    return np.round(x * up / down) * down / up
