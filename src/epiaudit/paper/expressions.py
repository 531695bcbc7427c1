"""Parse arithmetic into SymPy, and print it back. No text is ever evaluated as code.

sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-")* atom ("^" signed)?
atom    = number | name | function "(" sum ("," sum)* ")" | "(" sum ")"
"""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import lru_cache

import sympy as sp
from sympy.printing.str import StrPrinter

from epiaudit.core.errors import PaperError, unknown
from epiaudit.paper.tokens import NAME, NUMBER, canonical, tokenize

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
    def __init__(self, tokens: list[str], names: Mapping[str, sp.Expr] | None) -> None:
        self.tokens, self.names, self.at, self.depth = [*tokens, ""], names, 0, 0

    def take(self, *options: str) -> str:
        token = self.tokens[self.at]
        if token not in options:
            return ""
        self.at += 1
        return token

    def expect(self, wanted: str) -> None:
        before, token = self.tokens[self.at - 1], self.tokens[self.at]
        if token == wanted:
            self.at += 1
        elif token == "," and before[-1].isdigit() and self.tokens[self.at + 1][:1].isdigit():
            raise PaperError(
                f"the comma in '{before},{self.tokens[self.at + 1]}' may be a decimal comma or a thousands "
                "separator; write a decimal point, and no separator"
            )
        elif self.tokens[self.at : self.at + 3] == ["(", "t", ")"]:
            raise PaperError(f"write {before}, without (t)")
        elif token in _BRACKETS or re.fullmatch(f"{NUMBER}|{NAME}", token):
            raise PaperError(f"no operator between {before!r} and {token!r}; to multiply, write {before}*{token}")
        else:
            raise PaperError(f"unexpected {token!r} after {before!r}" if token else f"a closing {wanted!r} is missing")

    def sum(self) -> sp.Expr:
        terms = [self.product(1)]
        while sign := self.take("+", "-"):
            terms.append(self.product(-1 if sign == "-" else 1))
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
            sign *= -1 if token == "-" else 1
        value = self.atom()
        if self.take("^"):
            value = _power(value, sp.Mul(*self.signed()))
        self.depth -= 1
        return sign, value

    def atom(self) -> sp.Expr:
        token = self.tokens[self.at]
        if not token:
            raise PaperError("the expression ends where a name or a number should be")
        self.at += 1
        if token in _BRACKETS:
            inner = self.sum()
            self.expect(_BRACKETS[token])
            return inner
        if re.fullmatch(NUMBER, token):
            if len(token) > 400 or re.search(r"[eE][-+]?0*[1-9][0-9]{3}", token):
                raise PaperError(f"the number {token[:30]} is out of range")
            return _checked(sp.Rational(*Decimal(token).as_integer_ratio()))
        if not re.fullmatch(NAME, token):
            raise PaperError(f"unexpected {token!r} where a name or a number should be")
        name = canonical(token)
        if name in FUNCTIONS and name not in (self.names or ()) and (bracket := self.take(*_BRACKETS)):
            return self.call(name, _BRACKETS[bracket])
        if self.names is None:
            return sp.Symbol(name)
        timed = self.tokens[self.at : self.at + 3] == ["(", "t", ")"]
        if name in self.names and not (timed and self.names[name].is_Symbol and self.names[name].is_positive):
            return self.names[name]
        called = self.tokens[self.at] in _BRACKETS
        if timed or name in ("t", "time") or (called and name.lower() in _FORCING):
            raise PaperError(
                f"with {token}{'(t)' if timed else ''} the model depends on time, but the next generation method needs "
                "constant rates; to check it at one moment or on average, write that rate as a parameter, without (t)"
            )
        if name == "e" and self.tokens[self.at] == "^":
            raise PaperError("unknown name 'e'; write e^x as exp(x)")
        raise PaperError(unknown("name", token, [*self.names, *(FUNCTIONS if called else ())]))

    def call(self, name: str, closing: str) -> sp.Expr:
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self.expect(closing)
        several = name in ("max", "min")
        if not (2 <= len(arguments) <= 20 if several else len(arguments) == 1):
            raise PaperError(f"{name} takes {'2 to 20 arguments' if several else 'one argument (no decimal commas)'}")
        if name == "exp":  # SymPy turns exp(n*log(b)) into b^n, which can take it for ever if n is exact
            multiples = (m for m in arguments[0].atoms(sp.Mul) if m.has(sp.log) and m.args[0].is_Rational)
            long = (m for m in multiples if max(abs(m.args[0].p), m.args[0].q) > 100)
            arguments = [arguments[0].xreplace({m: sp.Mul(sp.Float(m.args[0]), *m.args[1:]) for m in long})]
        try:
            order = not several or all(argument.is_number for argument in arguments)  # ordering formulas is slow
            return _checked(FUNCTIONS[name](*arguments, evaluate=order))
        except ValueError as error:  # SymPy refuses to order values that are not real
            raise PaperError(f"{name}: {error}") from None


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if any(abs(number) > MAX_EXPONENT for number in exponent.atoms(sp.Number)):
        raise PaperError(f"an exponent is past the limit of {MAX_EXPONENT}")
    if any(symbol.is_real and not symbol.is_positive for symbol in exponent.free_symbols):
        raise PaperError("a compartment cannot be an exponent; use exp()")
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


@lru_cache(maxsize=100_000)
def _measure(expr: sp.Expr) -> tuple[int, int, float]:
    """Nodes, depth and degree of the expression tree. Refuses a constant that is no ordinary real number."""
    if expr.is_number:
        if expr.is_Rational and max(abs(expr.p), expr.q).bit_length() > 2000:
            raise PaperError("a number is out of range")
        value = expr.evalf()
        if not value.is_real:
            raise PaperError("not a finite real number (a division by zero, or a root of a negative number)")
        if value != 0 and not 1e-300 <= abs(value) <= 1e300:
            raise PaperError("a number is out of range")
    if not expr.args:
        return 1, 1, 1
    nodes, depths, degrees = zip(*map(_measure, expr.args), strict=True)
    degree = sum(degrees) if expr.is_Mul else max(degrees)
    if expr.is_Pow and expr.exp.is_number:
        degree *= max(1.0, abs(float(expr.exp)))
    return 1 + sum(nodes), 1 + max(depths), degree
