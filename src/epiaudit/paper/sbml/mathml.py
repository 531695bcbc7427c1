"""MathML as SymPy, at t = 0. What a paper file cannot say is worked out if it is constant, and refused if not."""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import libsbml
import sympy as sp

from epiaudit.core.errors import PaperError
from epiaudit.core.expressions import MAX_NODES, parse

Scope = Mapping[str, sp.Expr]
TIME = sp.Dummy("time", positive=True)
JUST_AFTER = sp.Rational(1, 10**30)  # a time
DIGITS = 60  # of a value: enough to tell the effect of so short a time from rounding
_ROUNDING = 1e-50
_FORMULAS = {
    ("minus", 1): "-a", ("minus", 2): "a - b", ("divide", 2): "a/b", ("power", 2): "a^b", ("root", 2): "b^(1/a)",
    ("exp", 1): "exp(a)", ("ln", 1): "log(a)", ("log", 2): "log(b)/log(a)", ("abs", 1): "abs(a)",
    ("tanh", 1): "1 - 2/(1 + exp(2*a))", ("exponentiale", 0): "exp(1)", ("pi", 0): repr(math.pi),
    ("true", 0): "1", ("false", 0): "0",
}  # fmt: skip
_MANY = {"plus": sp.Add, "times": sp.Mul, "max": sp.Max, "min": sp.Min}
_RELATIONS = {"eq": sp.Eq, "neq": sp.Ne, "lt": sp.Lt, "leq": sp.Le, "gt": sp.Gt, "geq": sp.Ge}
_STEPS = ("floor", "ceiling", "quotient", "not", "and", "or", "xor")
_OF_CONSTANTS: dict[str, Callable] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "floor")},
    "arcsin": math.asin, "arccos": math.acos, "arctan": math.atan, "ceiling": math.ceil, "rem": math.fmod,
    "quotient": lambda a, b: math.trunc(a / b), "factorial": lambda a: math.gamma(a + 1), "not": operator.not_,
    "and": lambda *a: all(a), "or": lambda *a: any(a), "xor": lambda *a: sum(map(bool, a)) % 2,
}  # fmt: skip


@dataclass
class MathReader:
    """Reads one formula. `fix` puts the file's values into an expression, and leaves what changes.

    Time stays in it as TIME. Comparisons are made at `time`, which is 0 or JUST_AFTER.
    """

    model: libsbml.Model
    fix: Callable[[sp.Expr], sp.Expr]
    time: sp.Expr
    timed: bool = False  # whether time is in it
    fixed: set[sp.Symbol] = field(default_factory=set)  # names whose values chose a branch, or were worked in
    nodes: int = 0

    def read(self, node: libsbml.ASTNode | None, scope: Scope) -> sp.Expr:
        self.nodes += 1
        if node is None or self.nodes > MAX_NODES:
            raise PaperError(f"its formula is missing, or has over {MAX_NODES:,} terms with its functions written out")
        if node.isNumber() or node.isName():
            return self._leaf(node, scope)
        name = node.getOperatorName() or node.getName()
        if node.getType() in (libsbml.AST_FUNCTION_DELAY, libsbml.AST_FUNCTION_RATE_OF) or name == "rateOf":
            raise PaperError("a delay or a rateOf cannot be carried over")
        if node.isPiecewise():
            return self._branch(_children(node), scope)
        arguments = [self.read(child, scope) for child in _children(node)]
        return self._call(name, arguments) if node.isUserFunction() else self._apply(name, arguments)

    def _leaf(self, node: libsbml.ASTNode, scope: Scope) -> sp.Expr:
        if node.isRational():
            return self._apply("divide", [number(node.getNumerator()), number(node.getDenominator())])
        if node.isNumber() or node.isAvogadro():
            return number(node.getValue())
        if node.getType() == libsbml.AST_NAME_TIME:
            self.timed = True
            return TIME
        if node.getName() not in scope:
            raise PaperError(f"unknown name {node.getName()[:60]!r}")
        return scope[node.getName()]

    def _call(self, name: str, arguments: list[sp.Expr]) -> sp.Expr:
        """A function that the model defines, written out."""
        function = self.model.getFunctionDefinition(name)
        if function is None or function.getNumArguments() != len(arguments):
            raise PaperError(f"no function {name[:60]!r} of {len(arguments)} arguments is defined")
        scope = {function.getArgument(i).getName(): argument for i, argument in enumerate(arguments)}
        return self.read(function.getBody(), scope)

    def _apply(self, name: str, arguments: list[sp.Expr]) -> sp.Expr:
        if name in _MANY:
            return checked(_MANY[name](*arguments))
        if (name, len(arguments)) in _FORMULAS:
            return parse(_FORMULAS[name, len(arguments)], dict(zip("ab", arguments, strict=False)))
        return self._worked_out(name, arguments)

    def _worked_out(self, name: str, arguments: list[sp.Expr]) -> sp.Expr:
        """The value of a comparison, or of a function that a paper file lacks, at the file's values."""
        values = [self.fix(argument) for argument in arguments]
        try:
            if name in _RELATIONS:
                sides = [value.xreplace({TIME: self.time}) for value in values]
                result = number(all(_RELATIONS[name](_difference(a, b), 0) for a, b in pairwise(sides)))
            else:
                result = self._function(name, values)
        except (KeyError, TypeError, ValueError, ArithmeticError):
            kind = "a piecewise switch on" if name in _RELATIONS else f"the function {name} of"
            raise PaperError(f"{kind} {', '.join(map(str, arguments))[:100]} cannot be carried over") from None
        self.fixed |= sp.Tuple(*arguments).free_symbols
        return result

    def _function(self, name: str, values: list[sp.Expr]) -> sp.Expr:
        """A smooth function of time keeps its slope, so that sin(t) is 0 at the start, and yet sin(t) > 0 holds."""

        def at(time: sp.Expr) -> sp.Expr:
            return number(_OF_CONSTANTS[name](*(float(value.xreplace({TIME: time})) for value in values)))

        if name in _STEPS:
            return at(self.time)
        start = at(sp.S.Zero)
        return start + (at(JUST_AFTER) - start) * TIME / JUST_AFTER

    def _branch(self, children: list[libsbml.ASTNode], scope: Scope) -> sp.Expr:
        """The branch that the file's values choose. `children` are value, condition, value, ..., otherwise."""
        for value, condition in zip(children[::2], children[1::2], strict=False):
            try:
                if self._worked_out("and", [self.read(condition, scope)]):
                    return self.read(value, scope)
            except PaperError:
                extreme = self._extreme(children, scope)
                if extreme is None:
                    raise
                return extreme
        if len(children) % 2 == 0:
            raise PaperError("no branch of its piecewise formula holds at t = 0")
        return self.read(children[-1], scope)

    def _extreme(self, children: list[libsbml.ASTNode], scope: Scope) -> sp.Expr | None:
        """A piecewise formula that picks the larger or the smaller of two is max or min."""
        if len(children) != 3 or children[1].getName() not in ("gt", "geq", "lt", "leq"):
            return None
        value, condition, otherwise = children
        a, b = self.read(value, scope), self.read(otherwise, scope)
        sides = [self.read(side, scope) for side in _children(condition)]
        if condition.getName() in ("lt", "leq"):
            sides.reverse()
        if sides == [a, b]:
            return sp.Max(a, b)
        return sp.Min(a, b) if sides == [b, a] else None


def _difference(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """Zero if it is only rounding, as between 0.1 + 0.2 and 0.3."""
    are_equal = a.is_number and b.is_number and abs(a - b) <= _ROUNDING * abs(a)
    return sp.S.Zero if are_equal else a - b


def at_start(expr: sp.Expr) -> sp.Expr:
    """`expr` as time falls to 0."""
    value = expr.xreplace({TIME: sp.S.Zero})
    return checked(sp.limit(expr, TIME, 0) if value.has(sp.nan) else value)


def number(value: float) -> sp.Expr:
    """Exact, as its decimal digits, so that shares such as 0.3 and 0.7 add up to 1."""
    if not math.isfinite(value):
        raise PaperError(f"the number {value} cannot be carried over")
    return parse(f"{float(value):.15g}")


def checked(expr: sp.Expr) -> sp.Expr:
    """`expr`, if it is within the limits of a paper file."""
    return parse("a", {"a": expr})


def _children(node: libsbml.ASTNode) -> list[libsbml.ASTNode]:
    """libSBML nests a long sum or product in pairs; this undoes it."""
    children = [node.getChild(i) for i in range(node.getNumChildren())]
    while node.getOperatorName() in _MANY and children and children[0].getType() == node.getType():
        children[:1] = [children[0].getChild(i) for i in range(children[0].getNumChildren())]
    return children
