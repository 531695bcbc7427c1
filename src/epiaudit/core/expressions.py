"""Parse arithmetic into SymPy, and print it back. No text is ever evaluated as code.

sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-")* atom ("^" signed)?
atom    = number | name | function "(" sum ("," sum)* ")" | "(" sum ")"
"""

import re
from collections.abc import Callable, Collection, Mapping
from decimal import Decimal
from functools import lru_cache

import sympy as sp
from sympy.printing.str import StrPrinter

from epiaudit.core.errors import PaperError, unknown
from epiaudit.core.tokens import NAME, NUMBER, canonical, tokenize

MAX_CHARACTERS = 20_000
MAX_NODES = 20_000  # once definitions are written out
MAX_DEPTH = 50
MAX_EXPONENT = 500
MAX_DEGREE = 2000  # exponents, multiplied through nested powers

FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    "exp": sp.exp, "log": sp.log, "ln": sp.log, "sqrt": sp.sqrt, "cbrt": sp.cbrt, "abs": sp.Abs,
    "max": sp.Max, "min": sp.Min,
}  # fmt: skip
_FORCING = ("sin", "cos", "tan", "heaviside", "step", "floor", "mod")
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_SIGNS = {"+": 1, "-": -1}
_DEPENDS_ON_TIME = (
    "with {} the model depends on time, but the next generation method needs constant rates; "
    "to check it at one moment or on average, write that rate as a parameter, without (t)"
)


def parse(text: str, names: Mapping[str, sp.Expr] | None = None) -> sp.Expr:
    """Parse `text`. `names` gives the meaning of each canonical name; without it, every name is a new symbol."""
    if len(text) > MAX_CHARACTERS:
        raise PaperError(f"the expression is longer than the limit of {MAX_CHARACTERS:,} characters")
    if re.search(r"[\\\x07\x08\x0c]", text):
        raise PaperError("this looks like TeX; write names without a backslash, and fractions with /")
    if "=" in text:
        raise PaperError("unexpected '='; give only the right-hand side")
    parser = _Parser(tokenize(text), names)
    expr = parser.sum()
    parser.expect("")
    return expr


def with_exponentials(expr: sp.Expr, states: Collection[sp.Symbol]) -> sp.Expr:
    """b^x as exp(x*log(b)) wherever x holds a compartment, so that such a rate has one spelling."""

    def varies(part: sp.Expr) -> bool:
        return part.is_Pow and not part.exp.is_Number and not part.exp.free_symbols.isdisjoint(states)

    powers = list(filter(varies, expr.atoms(sp.Pow)))
    if any(power.base.is_nonpositive for power in powers):
        raise PaperError("a power with a compartment in its exponent needs a base above 0")
    return expr.replace(varies, lambda power: _call("exp", [power.exp * sp.log(power.base)])) if powers else expr


@lru_cache(maxsize=4096)  # each certificate holds the model again
def to_text(expr: sp.Expr) -> str:
    """Text that `parse` reads back as the same expression."""
    return _Printer({"full_prec": False}).doprint(expr).replace("**", "^")


class _Printer(StrPrinter):
    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"

    def _print_LatticeOp(self, expr: sp.Expr) -> str:
        return f"{type(expr).__name__.lower()}({', '.join(sorted(map(self._print, expr.args)))})"

    _print_Abs = _print_LatticeOp


class _Parser:
    """One method for each rule of the grammar. The empty token marks the end."""

    def __init__(self, tokens: list[str], names: Mapping[str, sp.Expr] | None) -> None:
        self.tokens = [*tokens, ""]
        self.names = names
        self.at = 0
        self.depth = 0

    @property
    def next(self) -> str:
        return self.tokens[self.at]

    @property
    def of_time(self) -> bool:
        return self.tokens[self.at : self.at + 3] == ["(", "t", ")"]

    def take(self, *options: str) -> str:
        token = self.next
        if token not in options:
            return ""
        self.at += 1
        return token

    def expect(self, wanted: str) -> None:
        if self.next != wanted:
            raise PaperError(self.why_unexpected(wanted))
        self.at += 1

    def sum(self) -> sp.Expr:
        terms = [self.product(1)]
        while sign := self.take("+", "-"):
            terms.append(self.product(_SIGNS[sign]))
        return _checked(sp.Add(*terms))

    def product(self, sign: int) -> sp.Expr:
        # The sign stays a factor of its own, so that -(a + b)*x is not rewritten as (-a - b)*x.
        factors = [sign, *self.signed()]
        while operator := self.take("*", "/"):
            sign, factor = self.signed()
            factors += [sign, factor if operator == "*" else _checked(1 / factor)]
        return _checked(sp.Mul(*factors))

    def signed(self) -> tuple[int, sp.Expr]:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise PaperError(f"nested deeper than the limit of {MAX_DEPTH} levels")
        sign = 1
        while token := self.take("+", "-"):
            sign *= _SIGNS[token]
        value = self.atom()
        if self.take("^"):
            value = _power(value, sp.Mul(*self.signed()))
        self.depth -= 1
        return sign, value

    def atom(self) -> sp.Expr:
        token = self.next
        if not token:
            raise PaperError("the expression ends where a name or a number should be")
        self.at += 1
        if token in _BRACKETS:
            inner = self.sum()
            self.expect(_BRACKETS[token])
            return inner
        if re.fullmatch(NUMBER, token):
            return _number(token)
        if re.fullmatch(NAME, token):
            return self.name(token)
        raise PaperError(f"unexpected {token!r} where a name or a number should be")

    def name(self, token: str) -> sp.Expr:
        """A name of the user's comes before a function of ours."""
        name = canonical(token)
        meaning = (self.names or {}).get(name)
        if meaning is None and name in FUNCTIONS and self.next in _BRACKETS:
            return _call(name, self.arguments())
        if self.names is None:
            return sp.Symbol(name)
        if meaning is None or (self.of_time and _is_parameter(meaning)):
            raise PaperError(self.why_unknown(token))
        return meaning

    def arguments(self) -> list[sp.Expr]:
        closing = _BRACKETS[self.take(*_BRACKETS)]
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self.expect(closing)
        return arguments

    def why_unexpected(self, wanted: str) -> str:
        before, token = self.tokens[self.at - 1], self.next
        if not token:
            return f"a closing {wanted!r} is missing"
        after = self.tokens[self.at + 1]
        if token == "," and before[-1].isdigit() and after[:1].isdigit():
            return (
                f"the comma in '{before},{after}' may be a decimal comma or a thousands separator; "
                "write a decimal point, and no separator"
            )
        if self.of_time:
            return f"write {before}, without (t)"
        if token in _BRACKETS or re.fullmatch(f"{NUMBER}|{NAME}", token):
            return f"no operator between {before!r} and {token!r}; to multiply, write {before}*{token}"
        return f"unexpected {token!r} after {before!r}"

    def why_unknown(self, token: str) -> str:
        name, called = canonical(token), self.next in _BRACKETS
        if self.of_time:
            return _DEPENDS_ON_TIME.format(f"{token}(t)")
        if name in ("t", "time") or (called and name.lower() in _FORCING):
            return _DEPENDS_ON_TIME.format(token)
        if name == "e" and self.next == "^":
            return "unknown name 'e'; write e^x as exp(x)"
        return unknown("name", token, [*(self.names or ()), *(FUNCTIONS if called else ())])


def _is_parameter(expr: sp.Expr) -> bool:
    return bool(expr.is_Symbol and expr.is_positive)


def _number(token: str) -> sp.Expr:
    """Exact: 0.1 is 1/10."""
    if len(token) > 400 or re.search(r"[eE][-+]?0*[1-9][0-9]{3}", token):
        raise PaperError(f"the number {token[:30]} is out of range")
    return _checked(sp.Rational(*Decimal(token).as_integer_ratio()))


def _call(name: str, arguments: list[sp.Expr]) -> sp.Expr:
    if name in ("max", "min"):
        return _extreme(name, arguments)
    if len(arguments) != 1:
        raise PaperError(f"{name} takes one argument (no decimal commas)")
    argument = _without_long_multiples(arguments[0]) if name == "exp" else arguments[0]
    return _checked(FUNCTIONS[name](argument, evaluate=True))


def _extreme(name: str, arguments: list[sp.Expr]) -> sp.Expr:
    if not 2 <= len(arguments) <= 20:
        raise PaperError(f"{name} takes 2 to 20 arguments")
    only_numbers = all(argument.is_number for argument in arguments)  # ordering formulas is slow
    try:
        return _checked(FUNCTIONS[name](*arguments, evaluate=only_numbers))
    except ValueError as error:  # SymPy refuses to order values that are not real
        raise PaperError(f"{name}: {error}") from None


def _without_long_multiples(exponent: sp.Expr) -> sp.Expr:
    """SymPy turns exp(n*log(b)) into b^n, which can take it for ever if n is exact and has many digits."""
    inexact = {}
    for product in exponent.atoms(sp.Mul):
        n, *rest = product.args
        if product.has(sp.log) and n.is_Rational and max(abs(n.p), n.q) > 100:
            inexact[product] = sp.Mul(sp.Float(n), *rest)
    return exponent.xreplace(inexact)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if any(abs(number) > MAX_EXPONENT for number in exponent.atoms(sp.Number)):
        raise PaperError(f"an exponent is past the limit of {MAX_EXPONENT}")
    if exponent.is_Rational and exponent.q > 100:
        exponent = sp.Float(exponent)  # an exact root of high order can take SymPy for ever
    return _checked(base**exponent)


def _checked(expr: sp.Expr) -> sp.Expr:
    nodes, depth, degree = _measure(expr)
    if nodes > MAX_NODES:
        raise PaperError(f"larger than the limit of {MAX_NODES:,} terms once its definitions are written out")
    if depth > 2 * MAX_DEPTH:
        raise PaperError(f"nested deeper than the limit of {MAX_DEPTH} levels once its definitions are written out")
    if degree > MAX_DEGREE:
        raise PaperError(f"its exponents multiply up to more than the limit of {MAX_DEGREE}")
    return expr


@lru_cache(maxsize=100_000)  # definitions build on definitions: without it, the work doubles at each level
def _measure(expr: sp.Expr) -> tuple[int, int, float]:
    """Nodes, depth and degree of the expression tree."""
    if expr.is_number:
        _check_constant(expr)
    if not expr.args:
        return 1, 1, 1
    nodes, depths, degrees = zip(*map(_measure, expr.args), strict=True)
    degree = sum(degrees) if expr.is_Mul else max(degrees)
    if expr.is_Pow and expr.exp.is_number:
        degree *= max(1.0, abs(float(expr.exp)))
    return 1 + sum(nodes), 1 + max(depths), degree


def _check_constant(constant: sp.Expr) -> None:
    if constant.is_Rational and max(abs(constant.p), constant.q).bit_length() > 2000:
        raise PaperError("a number is out of range")
    value = constant.evalf()
    if not value.is_real:
        raise PaperError("not a finite real number (a division by zero, or a root of a negative number)")
    if value != 0 and not 1e-300 <= abs(value) <= 1e300:
        raise PaperError("a number is out of range")
