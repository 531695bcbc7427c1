"""Right-hand sides compiled from SymPy to CasADi, which evaluates them in C and differentiates them."""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import Any

import casadi as ca
import numpy as np
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from epiaudit.core.errors import PaperError
from epiaudit.core.model import Equations, Values
from epiaudit.core.overflow import as_expm1, without_overflow

NEVER = -1e200  # stands for log 0
_FOLDS = {sp.Add: operator.add, sp.Mul: operator.mul, sp.Pow: operator.pow, sp.Min: ca.fmin, sp.Max: ca.fmax}
_FUNCTIONS = {getattr(sp, name): getattr(ca, name) for name in ("exp", "log", "sin", "cos", "tan", "tanh", "sign")}
_FUNCTIONS |= {sp.Abs: ca.fabs, expm1: ca.expm1, log1p: ca.log1p}
Scaled = tuple[ca.SX, ca.SX]  # (m, e) stands for m exp(e), which cannot underflow


def translate(expressions: Sequence[sp.Expr], *groups: Sequence[sp.Symbol | str]) -> ca.Function:
    """Compile expressions to a function that takes one vector for each group of symbols, matched by name."""
    inputs = [ca.SX.sym("input", len(group)) for group in groups]
    leaves = {str(s): vector[i] for group, vector in zip(groups, inputs, strict=True) for i, s in enumerate(group)}
    return ca.Function("f", inputs, [ca.cse(ca.vertcat(*_walk(expressions, leaves, ca.SX, _plain)))])


def _walk(expressions: Sequence[sp.Expr], leaves: Mapping[str, Any], constant: Callable, combine: Callable) -> list:
    known: dict[sp.Expr, Any] = {}

    def visit(node: sp.Expr) -> Any:
        if node.is_Symbol:
            return leaves[node.name]
        if node not in known:
            if node.is_Atom:
                known[node] = constant(float(node) if node.is_extended_real else np.nan)
            else:
                exact = _without_cancellation(node)
                known[node] = combine(exact, [visit(arg) for arg in exact.args])
        return known[node]

    return [visit(without_overflow(sp.sympify(expr))) for expr in expressions]


def _without_cancellation(node: sp.Expr) -> sp.Expr:
    """1 - exp(-x) and log(1 + x) lose a small x altogether."""
    if node.is_Add and (difference := as_expm1(node)):
        factor, exponent = difference
        return sp.Mul(factor, expm1(exponent, evaluate=False), evaluate=False)
    if isinstance(node, sp.log) and node.args[0].as_coeff_Add()[0] == 1:
        return log1p(node.args[0] - 1, evaluate=False)
    return node


def _plain(node: sp.Expr, arguments: list[ca.SX]) -> ca.SX:
    if node.func in _FOLDS:
        return reduce(_FOLDS[node.func], arguments)
    if node.func in _FUNCTIONS:
        return _FUNCTIONS[node.func](arguments[0])
    raise PaperError(f"the solvers need smooth real expressions, and cannot use {node.func.__name__}")


def _scaled(node: sp.Expr, arguments: list[Scaled]) -> Scaled:
    if node.is_Mul:
        return reduce(operator.mul, (m for m, _ in arguments)), reduce(operator.add, (e for _, e in arguments))
    if node.func in (sp.Add, sp.Min, sp.Max, sp.Abs):
        scale = reduce(ca.fmax, (ca.if_else(m == 0, NEVER, e) for m, e in arguments))
        return _plain(node, [m * ca.exp(ca.fmin(e - scale, 1)) for m, e in arguments]), scale
    (m, e), sizes = arguments[0], [m * ca.exp(e) for m, e in arguments]
    if node.is_Pow:
        return m ** sizes[1], e * sizes[1]
    if node.func in (expm1, log1p):
        tiny = ca.fabs(sizes[0]) < 1e-100
        return ca.if_else(tiny, m, _plain(node, sizes)), ca.if_else(tiny, e, 0)
    return _plain(node, sizes), ca.SX(0)


def bound(function: ca.Function, fixed: np.ndarray) -> tuple[np.ndarray, Callable[[], None], np.ndarray]:
    """(input, evaluate, output) for function(input, fixed). Working in these arrays saves converting them."""
    buffer: Any
    buffer, evaluate = function.buffer()
    given, result = np.zeros(function.numel_in(0)), np.zeros(function.numel_out(0))
    fixed = np.append(fixed, 0.0)  # CasADi takes no empty array
    buffer.set_arg(0, given.data)
    buffer.set_arg(1, fixed.data)
    buffer.set_res(0, result.data)
    evaluate.keeps = buffer, fixed, given, result  # CasADi holds only their addresses
    return given, evaluate, result


@dataclass(frozen=True, eq=False)
class Field:
    """The right-hand side f(x, p), compiled."""

    states: tuple[sp.Symbol, ...]
    rhs: tuple[sp.Expr, ...]
    parameters: tuple[str, ...]

    @cached_property
    def plain(self) -> tuple[ca.Function, ca.Function]:
        """f and its Jacobian, of x and p."""
        function = translate(self.rhs, self.states, self.parameters)
        x, p = function.sx_in()
        return ca.Function("f", [x, p], [ca.densify(function(x, p))]), _jacobian(function(x, p), x, p)

    @lru_cache(maxsize=256)  # noqa: B019
    def watched(self, empty: tuple[bool, ...], logged: tuple[bool, ...]) -> tuple[ca.Function, ca.Function]:
        """dy/dt and its Jacobian, of y and (p, floors). y is x, or log x where `logged`; an `empty` x stays 0.

        One more entry follows dy/dt: is some other state falling, and just under its floor?
        """
        n = len(self.states)
        y, p, floors = ca.SX.sym("y", n), ca.SX.sym("p", len(self.parameters)), ca.SX.sym("floors", n)
        live = ca.DM([not zero for zero in empty])
        if any(logged):
            pairs = [(ca.SX(1), y[i]) if logged[i] else (y[i] * live[i], ca.SX(0)) for i in range(n)]
            pairs += [(p[i], ca.SX(0)) for i in range(p.numel())]
            leaves = dict(zip([*map(str, self.states), *self.parameters], pairs, strict=True))
            found = _walk(self.rhs, leaves, lambda number: (ca.SX(number), ca.SX(0)), _scaled)
            f = ca.vertcat(*(m * ca.exp(ca.fmin(e - pairs[i][1], 600)) for i, (m, e) in enumerate(found)))
        else:
            f = self.plain[0](y * live, p)
        f, fixed = ca.cse(f * live), ca.vertcat(p, floors)
        fading = ca.mmax((y < floors) * (y > 1e-5 * floors) * (f < 0))
        return ca.Function("f", [y, fixed], [ca.densify(ca.vertcat(f, fading))]), _jacobian(f, y, fixed)

    def numbers(self, values: Values) -> np.ndarray:
        return np.array([values[name] for name in self.parameters], dtype=float)

    def at(self, values: Values) -> tuple[Callable[..., np.ndarray], Callable[..., np.ndarray]]:
        """f(x) and its Jacobian at these values."""
        n, p = len(self.states), self.numbers(values)
        return as_callable(self.plain[0], p, (n,)), as_callable(self.plain[1], p, (n, n))


def _jacobian(f: ca.SX, x: ca.SX, fixed: ca.SX) -> ca.Function:
    return ca.Function("jacobian", [x, fixed], [ca.densify(ca.jacobian(f, x).T)])  # transposed: CasADi is column-major


def as_callable(function: ca.Function, fixed: np.ndarray, shape: tuple[int, ...]) -> Callable[..., np.ndarray]:
    given, evaluate, result = bound(function, fixed)

    def call(x: np.ndarray, t: float = 0.0) -> np.ndarray:
        given[:] = x
        evaluate()
        return result.reshape(shape).copy()

    return call


def vector_field(rhs: Equations) -> Field:
    return _field(tuple(rhs), tuple(rhs.values()))


@lru_cache(maxsize=256)
def _field(states: tuple[sp.Symbol, ...], rhs: tuple[sp.Expr, ...]) -> Field:
    return Field(states, rhs, tuple(sorted(p.name for p in sp.Tuple(*rhs).free_symbols - set(states))))
