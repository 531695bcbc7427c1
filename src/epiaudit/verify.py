"""Check certificates: `python verify.py FILE.json ...` prints a line for each, and exits 1 if any fails.

This file stands alone. It needs SymPy, mpmath, NumPy and SciPy, imports nothing of epiaudit, and runs no text as code.
It searches for nothing: it only recomputes. But epiaudit's search for proofs uses this file's prover of signs, so a
fault in that prover would be shared.

A certificate holds a model as its paper file has it, the scope of a claim, and facts. A counterexample is the fact
that, at a witness inside the scope, the premises of a claim hold and the claim does not:

    {"kind": "counterexample", "printed": {"R": "beta/gamma"}, "values": {"beta": 0.1005}, "dfe": {"S": 1000},
     "premises": ["R < 1"], "claim": "growth() <= 0"}

Whatever is written as a call, such as growth(), is derived here from the equations. Everything is computed twice, in
40 and in 80 digits, and a difference counts only if it is far larger than the change between the two.

An "ok" establishes the sentence on its line, for the equations in the file, and that such a fact fits the verdict.

What is left to you: that the equations, the printed formulas and the claim, with its premises, are the paper's; that
the line's scope, state and rounding are those that the paper speaks of; and, where a claim names F, V, K or R0, that
the listed new infections are. A verdict without a certificate, such as most that are "reproduced", is not checked.

The parts, in order: expressions, the model, a witness, derived quantities, counterexamples, proofs, and files.
"""

import io
import json
import math
import operator
import re
import signal
import sys
import threading
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp
from mpmath import fp, mp
from sympy.core.function import AppliedUndef

FORMAT = 1
COARSE, FINE = 40, 80  # digits
MOST_STEPS = 20_000  # of one simulation
MOST_SECONDS = 30  # of processor time for one certificate, on the command line
Number = Any  # of mpmath; a float inside a simulation
Polynomial = Any  # of a ring of SymPy's
Json = Mapping[str, Any]


class Refused(Exception):
    """The certificate does not establish what it says."""


class Malformed(Refused):
    """The certificate cannot be read."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Refused(otherwise)


def entries(table: Any, where: str, needed: Mapping[str, type], optional: Mapping[str, type]) -> Json:
    """`table`, if it has the needed keys and no unknown one, each of its type. A missing optional one is empty."""
    if not isinstance(table, dict):
        raise Malformed(f"{where} must be an object")
    types = {**needed, **optional}
    for key, value in table.items():
        if key not in types:
            raise Malformed(f"{where} has the unknown key {key!r}")
        if not isinstance(value, types[key]):
            raise Malformed(f"{key!r} in {where} must be of the type {types[key].__name__}")
    for key in needed:
        if not table.get(key):
            raise Malformed(f"{where} lacks {key!r}, or it is empty")
    return {key: kind() for key, kind in optional.items()} | table


# Expressions ----------------------------------------------------------------------------------------------------------

NAME = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?0*[0-9]{1,3})?"
PASTED = {
    "−–—‐‑‒﹣－": "-",
    "·⋅∙•×∗✕⨯": "*",
    "÷⁄∕": "/",
    "＋": "+",
    "ˆ": "^",
    "√": " sqrt",
    "\u200b\u2060\ufeff\xad": "",
}
BRACKETS = {"(": ")", "[": "]", "{": "}"}
FUNCTIONS = {
    "exp": sp.exp, "log": sp.log, "ln": sp.log, "sqrt": sp.sqrt, "cbrt": sp.cbrt, "abs": sp.Abs,
    "max": sp.Max, "min": sp.Min,
}  # fmt: skip


@cache
def plain(text: object) -> str:
    """One spelling for the characters that a paste from a PDF brings."""
    text = re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", r"^(\g<0>)", str(text))
    text = text.translate({ord(c): to for characters, to in PASTED.items() for c in characters})
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("**", "^")
    return re.sub(r"(?<![\w.])([0-9.]+)\s*[xX]\s*(?=10\s*\^)", r"\1*", text)


@cache
def symbol(name: object) -> sp.Symbol:
    return sp.Symbol(plain(name), real=True)


class Parser:
    """Reads arithmetic into SymPy. `meaning` says what a name stands for; `calls` are the names of further functions.

    sum     = product (("+" | "-") product)*
    product = signed (("*" | "/") signed)*
    signed  = ("+" | "-") signed | atom ("^" signed)?
    atom    = number | name | name "(" (sum ("," sum)*)? ")" | "(" sum ")"
    """

    def __init__(self, text: object, meaning: Callable[[str], sp.Expr], calls: Iterable[str] = ()) -> None:
        self.text, self.meaning, self.calls = text, meaning, calls
        self.tokens = ["", *reversed(re.findall(rf"{NUMBER}|{NAME}|\S", plain(text)))]

    def read(self) -> sp.Expr:
        expr = self.sum()
        self.expect("")
        return expr

    def take(self, *options: str) -> str:
        return self.tokens.pop() if self.tokens[-1] in options else ""

    def expect(self, wanted: str) -> None:
        if self.tokens.pop() != wanted:
            raise Malformed(f"cannot read {self.text!r}: expected {wanted or 'an operator or the end'}")

    def sum(self) -> sp.Expr:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else -self.product())
        return sp.Add(*terms)

    def product(self) -> sp.Expr:
        factors = [self.signed()]
        while sign := self.take("*", "/"):
            factors.append(self.signed() if sign == "*" else 1 / self.signed())
        return sp.Mul(*factors)

    def signed(self) -> sp.Expr:
        if sign := self.take("+", "-"):
            return self.signed() if sign == "+" else -self.signed()
        base = self.atom()
        return power(base, self.signed()) if self.take("^") else base

    def atom(self) -> sp.Expr:
        token = self.tokens.pop()
        if token in BRACKETS:
            inner = self.sum()
            self.expect(BRACKETS[token])
            return inner
        if re.fullmatch(NUMBER, token):
            return sp.Rational(*Decimal(token).as_integer_ratio())
        if not re.fullmatch(NAME, token):
            raise Malformed(f"cannot read {self.text!r}: expected a name or a number, not {token or 'the end'}")
        bracket = self.take(*BRACKETS)
        return self.call(token, BRACKETS[bracket]) if bracket else self.meaning(token)

    def call(self, name: str, closing: str) -> sp.Expr:
        arguments = [] if self.tokens[-1] == closing else [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self.expect(closing)
        if name in self.calls:
            return sp.Function(name)(*arguments)
        if name not in FUNCTIONS or (len(arguments) != 1 and name not in ("max", "min")):
            raise Malformed(f"cannot read {self.text!r}: {name} is no function of {len(arguments)} arguments")
        return FUNCTIONS[name](*arguments, evaluate=name in ("sqrt", "cbrt"))


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """SymPy would take for ever over a huge power of a number, or an exact root of high order."""
    digits = max((len(str(number)) for number in base.atoms(sp.Rational)), default=1)
    easy = not exponent.is_Rational or (exponent.q <= 100 and digits * abs(exponent) <= 2000)
    return sp.Pow(base, exponent, evaluate=bool(easy))


@cache
def derivative(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Sums, products and whole powers by their rules, which is far quicker than to ask SymPy."""
    if expr.has(AppliedUndef):
        raise Malformed(f"{expr} is no formula, so it cannot be differentiated")
    if x not in expr.free_symbols:
        return sp.S.Zero
    parts = expr.args
    if expr.is_Add:
        return sp.Add(*(derivative(term, x) for term in parts))
    if expr.is_Mul:
        moving = [k for k, factor in enumerate(parts) if x in factor.free_symbols]
        return sp.Add(*(sp.Mul(*parts[:k], derivative(parts[k], x), *parts[k + 1 :]) for k in moving))
    if expr.is_Pow and expr.exp.is_Integer:
        return sp.Mul(expr.exp, power(expr.base, expr.exp - 1), derivative(expr.base, x))
    return expr.diff(x)


def moderate(exponent: Number) -> Number:
    require(abs(exponent) < 1e100, "an exponent is out of range")
    return exponent


def slope_sign(x: Number) -> int:
    require(x != 0, "a derivative is taken at a corner")
    return 1 if x > 0 else -1


def added(terms: list[Number]) -> Number:
    """Their sum. A term too small to count would be lost at both precisions alike, so it blurs the last digits."""
    sizes = [mp.mag(term) for term in terms if term]
    if not sizes or not mp.prec < max(sizes) - min(sizes) < mp.inf:
        return sum(terms)
    lost = min(abs(term) for term in terms if term)
    return sum(terms) + mp.ldexp(mp.eps, max(sizes)) * (8 + 4 * math.sin(mp.log(lost)))


@cache
def evaluator(expr: sp.Expr, numbers: Any = mp) -> Callable[[Any], Number]:
    """`expr` as a function of a point, in high precision (`mp`) or in floats (`fp`)."""
    if expr.is_Symbol:
        return operator.itemgetter(expr.name)
    if expr.is_Integer and abs(expr.p) < 2**53:  # it is the same at every precision
        whole = numbers.mpf(expr.p)
        return lambda point: whole
    if expr.is_Rational:
        return lambda point: numbers.mpf(expr.p) / expr.q
    if isinstance(expr, AppliedUndef):
        return lambda point: QUANTITIES[expr.name](point, *expr.args)
    parts = [evaluator(part, numbers) for part in expr.args]
    if expr.is_Add:
        add = added if numbers is mp else sum
        return lambda point: add([part(point) for part in parts])
    if expr.is_Mul:
        return lambda point: math.prod([part(point) for part in parts])
    if expr.is_Pow and expr.exp == -1:
        return lambda point: 1 / parts[0](point)
    operations: dict[type, Callable] = {
        sp.Pow: lambda base, exponent: base ** moderate(exponent),
        sp.exp: lambda exponent: numbers.exp(moderate(exponent)),
        sp.sign: slope_sign,  # these two are the derivatives of abs, max and min
        sp.Heaviside: lambda x, at_zero: (1 + slope_sign(x)) // 2,
        sp.log: numbers.log, sp.Abs: abs, sp.Max: max, sp.Min: min, sp.re: numbers.re, sp.im: numbers.im,
        type(sp.I): lambda: numbers.j, type(sp.E): lambda: numbers.exp(1),
    }  # fmt: skip
    if expr.func not in operations:
        raise Refused(f"{expr} has no value")
    return lambda point: operations[expr.func](*[part(point) for part in parts])


# The model ------------------------------------------------------------------------------------------------------------


class Model:
    """The system dx/dt = f(x; p), and the scope of a claim: the diseases and the values that it speaks of."""

    def __init__(self, model: Any, scope: Any) -> None:
        tables = dict.fromkeys(("parameters", "definitions", "dfe", "diseases", "control"), dict)
        lists = dict.fromkeys(("symbols", "fractions", "constraints"), list)
        self.file = entries(model, "the model", {"equations": dict, "infected": list}, tables | lists)
        self.scope = entries(scope, "the scope", {}, {"branches": list, "fixed": dict, "given": list, "listed": bool})
        parts = {"bounds": dict, "equations": dict, "cost": str, "terminal": str, "costates": list}
        self.control = entries(self.file["control"], "the control problem", {}, parts)
        self.states = [symbol(name) for name in self.file["equations"]]
        self.parameters = {symbol(name): value for name, value in self.file["parameters"].items()}
        self.definitions = {plain(name): text for name, text in self.file["definitions"].items()}
        self.controls = [symbol(name) for name in self.control["bounds"]]
        self.free = [symbol(name) for name in (*self.file["symbols"], *self.control["costates"])]
        self.names = {x.name: x for x in (*self.states, *self.parameters, *self.controls, *self.free)}
        declared = [*self.states, *{*self.parameters, *self.controls}, *map(symbol, self.definitions), *set(self.free)]
        if len(set(declared)) < len(declared):
            raise Malformed("the model declares a name twice")
        self.formula = cache(self.read)
        self.rates = self.by_compartment(self.file["equations"])
        self.controlled = self.rates | self.by_compartment(self.control["equations"])
        self.absent = self.carriers_outside(self.scope["branches"])
        self.infected = [x for x in map(self.compartment, self.file["infected"]) if x not in self.absent]
        used = sp.Tuple(*self.rates.values()).free_symbols | set(self.infected)
        self.active = [x for x in self.states if x in used and x not in self.absent]  # the rest only keep count

    def meaning(self, name: str) -> sp.Expr:
        """A definition is written out. X_star is X at the equilibrium."""
        if name not in self.names and name in self.definitions:
            self.names[name] = self.read(self.definitions[name])
        if name not in self.names and name.endswith("_star"):
            return self.meaning(name.removesuffix("_star")).xreplace({x: symbol(f"{x}_star") for x in self.states})
        if name not in self.names:
            raise Malformed(f"the name {name!r} is not declared")
        return self.names[name]

    def read(self, text: object, frozen: Sequence[str] = ()) -> sp.Expr:
        """The `frozen` definitions stay as names."""

        def meaning(name: str) -> sp.Expr:
            if name in frozen:
                return symbol(name)
            return self.read(self.definitions[name], frozen) if name in self.definitions else self.meaning(name)

        return Parser(text, meaning if frozen else self.meaning).read()

    def constant(self, text: object) -> sp.Expr:
        """A value is the same at every state."""
        if not self.formula(text).free_symbols <= self.parameters.keys():
            raise Malformed(f"the value {text!r} must be a number, or a formula in the parameters")
        return self.formula(text)

    def compartment(self, name: object) -> sp.Symbol:
        if symbol(name) not in self.states:
            raise Malformed(f"{name} is no compartment")
        return symbol(name)

    def by_compartment(self, table: Json) -> dict[sp.Symbol, sp.Expr]:
        return {self.compartment(name): self.formula(text) for name, text in table.items()}

    def carriers_outside(self, branches: Sequence[str]) -> set[sp.Symbol]:
        """The compartments that are empty in the model with only these diseases."""
        diseases = self.file["diseases"]
        if not set(branches) <= diseases.keys():
            raise Malformed(f"the scope names a disease that the model lacks: {branches}")
        return {self.compartment(x) for name in diseases if branches and name not in branches for x in diseases[name]}

    @cached_property
    def listed(self) -> dict[str, sp.Expr]:
        """The parameters that have a value."""
        return {p.name: self.constant(text) for p, text in self.parameters.items() if text != "?"}

    @cached_property
    def probe(self) -> dict[str, float]:
        """Small, unequal values, at which to see which terms the equations have."""
        return {p.name: 0.1 + 0.1 * (k * 0.618 % 1) for k, p in enumerate(self.parameters)}

    def probed(self, x: sp.Symbol, sizes: Mapping[sp.Symbol, float]) -> float:
        """The rate of x at those values, with any compartment that `sizes` leaves out empty."""
        with suppress(ArithmeticError, ValueError):
            return evaluator(self.rates[x], fp)(self.probe | {y.name: sizes.get(y, 0.0) for y in self.states}).real
        return 0.0

    @cached_property
    def hosts(self) -> dict[sp.Symbol, set[sp.Symbol]]:
        """For each infected compartment, the uninfected ones of which more would make it grow faster."""
        infected, everyone = set(map(symbol, self.file["infected"])), dict.fromkeys(self.states, 1.0)
        found = {}
        for y in infected:
            others = self.rates[y].free_symbols.intersection(self.states) - infected
            usual = self.probed(y, everyone)
            found[y] = {x for x in others if self.probed(y, everyone | {x: 2.0}) > usual + 1e-9}
        return found

    def require_hosts(self, alive: Iterable[sp.Symbol]) -> None:
        """Each infection has someone to infect: a class that is `alive`, or one that those fill in turn."""
        reached, needed = set(alive), {y for y in self.infected if self.hosts[y]}

        def is_filled(x: sp.Symbol) -> bool:
            by_hosts = not reached.isdisjoint(self.hosts.get(x, ()))
            if by_hosts or reached.isdisjoint(self.rates[x].free_symbols):
                return by_hosts
            return self.probed(x, dict.fromkeys(reached, 2.0)) != self.probed(x, dict.fromkeys(reached, 1.0))

        while not needed <= reached:
            filled = {x for x in self.states if x not in reached and is_filled(x)}
            require(filled, f"at that disease-free state the hosts of {min(map(str, needed - reached))} are extinct")
            reached |= filled


# A witness ------------------------------------------------------------------------------------------------------------


class Point(dict):
    """A number for each name, and the witness that they belong to."""

    def __init__(self, witness: "Witness", numbers: Mapping[str, Number]) -> None:
        super().__init__(numbers)
        self.witness, self.model = witness, witness.model

    def __missing__(self, name: str) -> Number:
        """A name that the witness gives as a formula, or one that it lacks."""
        witness = self.witness
        if name in witness.formulas:
            self[name] = self(witness.formulas[name])
            return self[name]
        if not name.endswith("_star"):
            raise Malformed(f"the witness gives no value to {name}")
        centre = witness.endemic if witness.fact["endemic"] else witness.dfe
        return centre[name.removesuffix("_star")] or mp.eps**4  # so that x_star*log(x/x_star) takes its limit

    def __call__(self, expr: sp.Expr) -> Number:
        return evaluator(expr)(self)

    def size(self, expr: sp.Expr) -> Number:
        """The value that `expr` would have if none of its terms cancelled."""
        if expr.is_Add or expr.is_Mul:
            return (mp.fsum if expr.is_Add else mp.fprod)(map(self.size, expr.args))
        return abs(self(expr))

    def vanishes(self, expr: sp.Expr) -> bool:
        value = self(expr)
        return value == 0 or abs(value) <= mp.eps**0.75 * self.size(expr)

    def limit(self, expr: sp.Expr) -> Number:
        """`expr`, where an empty compartment in a logarithm is all but empty, as in x_star*log(x)."""
        logarithms = sp.Tuple(*expr.atoms(sp.log)).free_symbols & set(self.model.states)
        return Point(self.witness, self | {x.name: self[x.name] or mp.eps**4 for x in logarithms})(expr)


@dataclass(frozen=True, eq=False)
class Witness:
    """The values, equilibria and state of a fact, at the working precision."""

    model: Model
    fact: Json
    printed: Mapping[str, sp.Expr]
    moved: Mapping[str, sp.Expr] = field(default_factory=dict)  # values that a quantity, such as an index, varies
    errors: list[Number] = field(default_factory=list)  # of what was not computed in high precision
    near_ties: list[str] = field(default_factory=list)  # premises and limits whose sides agree to 12 digits only
    texts: dict[object, sp.Expr] = field(default_factory=dict)  # those that have been read
    samples: dict[sp.Expr, np.ndarray] = field(default_factory=dict)  # that have been drawn

    def read(self, text: object) -> sp.Expr:
        """An expression that may name the printed formulas and derived quantities."""

        def meaning(name: str) -> sp.Expr:
            return self.printed[name] if name in self.printed else self.model.meaning(name)

        if text not in self.texts:
            self.texts[text] = Parser(text, meaning, QUANTITIES).read()
        return self.texts[text]

    @cached_property
    def formulas(self) -> dict[str, sp.Expr]:
        """The listed values, then those that the scope fixes, then the witness's own."""
        model = self.model
        for name in self.fact["values"]:
            if symbol(name) not in (*model.parameters, *model.controls, *model.free):
                raise Malformed(f"the witness gives a value to {name}, which is no parameter")
        texts = model.scope["fixed"] | self.fact["values"]
        values = model.listed | {plain(name): model.constant(text) for name, text in texts.items()}
        state = {model.compartment(name).name: self.read(text) for name, text in self.fact["state"].items()}
        return values | state | dict(self.moved)

    @cached_property
    def dfe(self) -> Point:
        """No one is infected. What the file declares is held, and the rest must be a state that is not unstable."""
        model, point = self.model, self.near(self.fact["dfe"])
        declared = model.by_compartment(model.file["dfe"])
        point |= {x.name: point(size) for x, size in declared.items()}
        require(all(point[x.name] == 0 for x in model.infected), "the disease-free state holds infection")
        others = [x for x in model.active if x not in declared and x not in model.infected]
        refine(point, others, [])
        rates = [root.real for root in eigenvalues(point, jacobian(point, [] if self.moved else others))]
        require(max(rates, default=0) <= 1e-15 * max(map(abs, rates), default=0), "that disease-free state is unstable")
        if not self.moved:
            model.require_hosts(x for x in model.states if point[x.name] != 0)
        return point

    @cached_property
    def endemic(self) -> Point:
        """An equilibrium with infection. A total that the equations conserve keeps its disease-free size."""
        point = self.near(self.fact["endemic"])
        totals = [self.model.read(text) for text in self.fact["conserved"]]
        refine(point, self.model.active, [(total, self.dfe(total)) for total in totals])
        aside = Point(self, {x.name: point[x.name] * (2 + k) for k, x in enumerate(self.model.states)})
        for total in totals:
            change = sp.Add(*(derivative(total, x) * f for x, f in self.model.rates.items()))
            require(aside.vanishes(change) and sign(point(total), self.dfe(total)) == 0, f"{total} is not conserved")
        require(all(point[x.name] >= 0 for x in self.model.states), "the endemic state has a negative compartment")
        require(any(point[x.name] > 0 for x in self.model.infected), "the endemic state holds no infection")
        return point

    @cached_property
    def point(self) -> Point:
        """Where the claim is tested: at the state, or else the endemic equilibrium, or else the disease-free one."""
        if not self.fact["state"]:
            return self.endemic if self.fact["endemic"] else self.dfe
        return Point(self, {x.name: mp.zero for x in self.model.states if x.name not in self.formulas})

    def near(self, sizes: Json) -> Point:
        point = Point(self, {x.name: mp.zero for x in self.model.states})
        point |= {x.name: point(size) for x, size in self.model.by_compartment(sizes).items()}
        return point


def refine(point: Point, states: Sequence[sp.Symbol], totals: Sequence[tuple[sp.Expr, Number]]) -> None:
    """Move the `states` that are not empty to the equilibrium next to them, by Newton's method in relative steps."""
    model, unknown = point.model, [x for x in states if point[x.name] != 0]
    equations = [*((model.rates[x], 0) for x in unknown), *totals]
    equations = [(f, target) for f, target in equations if point.size(f) != 0]
    steps = np.ones(1)
    for _ in range(60 if unknown else 0):
        if abs(steps).max() > 1e-14:  # a shorter step leaves these as they are, in floats
            sizes = [point.size(f) for f, _ in equations]
            slopes = [relative_slopes(point, f, unknown, size) for (f, _), size in zip(equations, sizes, strict=True)]
        misses = [float((point(f) - target) / size) for (f, target), size in zip(equations, sizes, strict=True)]
        steps, _, rank, _ = np.linalg.lstsq(np.reshape(slopes, (-1, len(unknown))), misses, rcond=None)
        require(rank == len(unknown), "the equations do not fix that equilibrium")
        require(abs(steps).max() < 0.01 or point.witness.moved, "a state that is given as an equilibrium is none")
        steps = steps / max(1, 2 * steps.max())  # no compartment falls by more than half
        point |= {x.name: point[x.name] * (1 - mp.mpf(step)) for x, step in zip(unknown, steps, strict=True)}
        if abs(steps).max() < mp.eps**0.85:
            break
    require_equilibrium(point)


def relative_slopes(point: Point, f: sp.Expr, states: Sequence[sp.Symbol], size: Number) -> list[float]:
    """The change of f, as a share of its `size`, for a relative change of each state."""
    return [float(point(derivative(f, x)) * point[x.name] / size) for x in states]


def require_equilibrium(point: Point) -> None:
    require(all(point[x.name] == 0 for x in point.model.absent), "a disease outside the scope is present")
    for x in (*point.model.active, *point.model.absent):
        require(point.vanishes(point.model.rates[x]), f"{x} still changes at what is given as an equilibrium")


# Derived quantities ---------------------------------------------------------------------------------------------------


def slope(point: Point, f: sp.Expr, x: sp.Symbol) -> Number:
    """df/dx. Where x is empty it can only grow, so at a corner, as of max(0, x), that is the side that counts."""
    expr = derivative(f, x)
    if expr and point[x.name] == 0 and expr.has(sp.Heaviside, sp.sign):
        point = Point(point.witness, point | {x.name: mp.eps**4})
    return point(expr) if expr else mp.zero


def jacobian(point: Point, states: Sequence[sp.Symbol], rates: Mapping | None = None) -> np.ndarray:
    rates = point.model.rates if rates is None else rates
    slopes = [slope(point, rates.get(x, sp.S.Zero), y) for x in states for y in states]
    return np.array(slopes).reshape(len(states), len(states))


def blocks(matrix: np.ndarray) -> set[tuple[int, ...]]:
    """The rows that depend on each other. The eigenvalues of a matrix are those of its blocks."""
    reach = (matrix != 0) | np.eye(len(matrix), dtype=bool)
    for _ in range(len(matrix).bit_length()):
        reach = reach @ reach
    return {tuple(np.flatnonzero(row).tolist()) for row in reach & reach.T}


def eigenvalues(point: Point, matrix: np.ndarray) -> list[Number]:
    """In high precision, but for a block of over 16 rows."""
    found: list[Number] = []
    for block in blocks(matrix):
        inner = matrix[np.ix_(block, block)]
        sizes = abs(inner[inner != 0])
        if len(block) > 1 and sizes.max() > 1e30 * sizes.min():  # the small entries may be lost at both precisions
            point.witness.errors.append(1e3 * mp.eps * sizes.max())
        if len(block) > 16:
            point.witness.errors.append(1e-9 * abs(inner).max())
            found += map(mp.mpc, np.linalg.eigvals(inner.astype(float)))
        else:
            found += [inner[0, 0]] if len(block) == 1 else spectrum(tuple(map(tuple, inner)), mp.dps)
    return found


@lru_cache(maxsize=64)  # a model and one of its diseases often share a counterexample
def spectrum(rows: tuple[tuple[Number, ...], ...], digits: int) -> list[Number]:
    with mp.workdps(digits):
        return mp.eig(mp.matrix(rows), right=False)


def part(states: Sequence[sp.Symbol], chosen: Sequence[sp.Symbol], matrix: np.ndarray) -> Any:
    """The rows and columns of the `chosen` compartments, or all; they must be whole blocks."""
    rows = {states.index(x) for x in chosen or states}
    require(all(rows >= set(block) or rows.isdisjoint(block) for block in blocks(matrix)), f"{chosen} is no branch")
    return np.ix_(sorted(rows), sorted(rows))


def growth(point: Point, *branch: sp.Symbol) -> Number:
    """The largest real part of an eigenvalue of the Jacobian at an equilibrium: above 0, it is unstable."""
    require_equilibrium(point)
    matrix = jacobian(point, point.model.active)
    return max(root.real for root in eigenvalues(point, matrix[part(point.model.active, branch, matrix)]))


def characteristic(point: Point, z: sp.Expr) -> Number:
    """det(J - z I)."""
    states = [x for x in point.model.states if x not in point.model.absent]
    return mp.fprod(root - point(z) for root in eigenvalues(point, jacobian(point, states))).real


def split(point: Point) -> tuple[list[sp.Symbol], np.ndarray, np.ndarray]:
    """The infected compartments, F and V: at the disease-free state dx/dt = (F - V) x, with new infections in F."""
    model, dfe = point.model, point.witness.dfe
    new = model.by_compartment(point.witness.fact["new_infections"])
    if not new:
        raise Malformed("F, V and R0 need the fact's 'new_infections'")
    states = [x for x in model.states if x not in model.absent and (x in model.infected or x in new)]
    f, whole = jacobian(dfe, states, new), jacobian(dfe, states)
    return states, f, np.where(abs(f - whole) > mp.eps**0.75 * abs(f), f - whole, mp.zero)


def quotient(f: np.ndarray, v: np.ndarray) -> np.ndarray:
    """F V^-1, block by block where V allows."""
    result = np.full(f.shape, mp.zero)
    for block in blocks((v != 0) | (v != 0).T):
        inverse = mp.inverse(mp.matrix(v[np.ix_(block, block)].tolist()))
        result[:, block] = f[:, block] @ np.array(inverse.tolist())
    return result


def reproduction_number(point: Point, *branch: sp.Symbol) -> Number:
    """The spectral radius of F V^-1, where F is non-negative and V is a non-singular M-matrix."""
    states, f, v = split(point)
    rows = part(states, branch, abs(f) + abs(v))
    f, v = f[rows], v[rows]
    valid = (f >= 0).all() and (v - np.diag(v.diagonal()) <= 0).all() and all(z.real > 0 for z in eigenvalues(point, v))
    require(valid, "these new infections break the hypotheses of the next generation method")
    return max(map(abs, eigenvalues(point, quotient(f, v))))


def entry(choose: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Callable:
    """An entry, by row and column, of a matrix that is made from F and V."""

    def quantity(point: Point, row: sp.Symbol, column: sp.Symbol) -> Number:
        states, f, v = split(point)
        return choose(f, v)[states.index(row), states.index(column)]

    return quantity


def moved(point: Point, name: sp.Symbol, value: sp.Expr) -> Point:
    """The witness with one value changed. Equilibria follow it; a parameter that is tied to it does not."""
    require(name not in point.model.parameters or point(value) >= 0, f"{name} cannot be negative")
    numbers = {plain(tied): point[plain(tied)] for tied in point.model.scope["fixed"]} | {name.name: point(value)}
    exact = {key: sp.Rational(mp.nstr(number, mp.dps)) for key, number in numbers.items()}
    return replace(point.witness, moved={**point.witness.moved, **exact}).point


def index(point: Point, expr: sp.Expr, p: sp.Symbol) -> Number:
    """The normalised sensitivity index (p/R) dR/dp, by a central difference."""
    step = sp.Rational(1, 10 ** (mp.dps // 3))
    below, here, above = (moved(point, p, p * (1 + k * step))(expr) for k in (-1, 0, 1))
    require(abs(above - 2 * here + below) <= 1e-6 * point(step) * abs(here), f"{expr} has a corner in {p}")
    return (above - below) / (2 * point(step) * here) if here else mp.zero


def prcc(point: Point, expr: sp.Expr, p: sp.Symbol, samples: sp.Expr) -> Number:
    """The partial rank correlation of `expr` with p over the fact's `ranges`, which a paper took from so many samples.

    It is the correlation of the two ranks, once each is freed of its linear fit on the other parameters' ranks.
    """
    witness = point.witness
    if expr not in witness.samples:
        witness.samples[expr] = sampled_ranks(witness, expr)
    ranks, k = witness.samples[expr], [*map(symbol, witness.fact["ranges"])].index(p)
    others, pair = np.column_stack([np.ones(len(ranks)), np.delete(ranks, [k, -1], axis=1)]), ranks[:, [k, -1]]
    r = np.corrcoef((pair - others @ np.linalg.lstsq(others, pair, rcond=None)[0]).T)[0, 1]
    spread = 2.5 * (1 / len(ranks) + 1 / float(samples)) ** 0.5  # of the two samples, on Fisher's scale
    witness.errors.append(abs(r) - np.tanh(np.arctanh(min(abs(r), 0.999999)) - spread))
    return mp.mpf(r)


def sampled_ranks(witness: Witness, expr: sp.Expr) -> np.ndarray:
    """The ranks of each parameter, and last of `expr`, at the points of a seeded Latin hypercube that are in scope."""
    model, rng, rows = witness.model, np.random.default_rng(0), []
    spaced = np.geomspace if witness.fact["logarithmic"] else np.linspace
    cube = {plain(p): rng.permutation(spaced(low, high, 1000)) for p, (low, high) in witness.fact["ranges"].items()}
    limits = [relation(witness, text) for text in (*model.file["constraints"], *model.scope["given"])]
    for draw in zip(*cube.values(), strict=True):
        with mp.workdps(20):
            there = replace(witness, moved=dict(zip(cube, map(sp.Rational, draw), strict=True))).point
            if all(sign(there(left), there(right)) in signs for left, signs, right in limits):
                rows.append([*draw, float(there(expr))])
    return np.transpose([np.searchsorted(np.sort(column), column) for column in np.transpose(rows)])


def rate(point: Point, expr: sp.Expr, rates: Mapping[sp.Symbol, sp.Expr]) -> Number:
    """d/dt of `expr` along the solutions. Terms that cancel but for rounding give 0."""
    moving = [x for x, f in rates.items() if derivative(expr, x) != 0 and not point.vanishes(f)]
    return mp.fsum(slope(point, expr, x) * point(rates[x]) for x in moving)


def hamiltonian(model: Model, sign: sp.Expr, frozen: Sequence[str] = ()) -> sp.Expr:
    """H = cost + sum of costate times rate, to be minimised; with `sign` -1, the costates have the other sign."""
    require(sign in (1, -1), "the sign of the costates is 1 or -1")
    texts = {symbol(name): text for name, text in (model.file["equations"] | model.control["equations"]).items()}
    pairs = zip(model.control["costates"], model.states, strict=True)
    flows = sum(symbol(costate) * model.read(texts[x], frozen) for costate, x in pairs)
    return model.read(model.control["cost"], frozen) + sign * flows


def adjoint(point: Point, x: sp.Symbol, sign: sp.Expr) -> Number:
    """The rate of change of the costate of x, with the fact's `frozen` totals taken as constants."""
    frozen = [plain(name) for name in point.witness.fact["frozen"]]
    gradient = derivative(hamiltonian(point.model, sign, frozen), x)
    return point(-sign * gradient.xreplace({symbol(name): point.model.meaning(name) for name in frozen}))


def clipped(point: Point, u: sp.Symbol, expr: sp.Expr) -> Number:
    """`expr`, held within the bounds of the control u."""
    bounds = list(point.model.control["bounds"].values())[point.model.controls.index(u)]
    low, high = (point(point.model.read(end)) for end in bounds)
    return min(high, max(low, point(expr)))


@cache
def in_floats(rates: sp.Tuple) -> tuple[list[tuple[str, Callable]], list[Callable]]:
    """A function for each part that the rates share, with a name for its value; and one for each rate."""
    shared, short = sp.cse(list(rates), sp.numbered_symbols("shared "), order="none")
    return [(name.name, evaluator(part, fp)) for name, part in shared], [evaluator(f, fp) for f in short]


@cache
def solved(rates: sp.Tuple, names: tuple[str, ...], start: tuple, span: tuple, values: tuple, limits: tuple) -> Any:
    """The solution over one span of time, in floats. Its last entry is the integral of the last of the `rates`.

    The `limits` are the relative tolerance, and the least size that is followed to it.
    """
    from scipy.integrate import LSODA, OdeSolution  # slow to import

    steps, functions = in_floats(rates)
    here, (tolerance, least) = dict(values), limits

    def field(t: float, y: np.ndarray) -> list[float]:
        here.update(zip(names, y.tolist(), strict=False))
        for name, step in steps:
            here[name] = step(here)
        return [f(here).real for f in functions]

    first_step = 1e-9 * (span[1] - span[0])
    solver = LSODA(field, span[0], np.array(start), span[1], first_step, rtol=tolerance, atol=tolerance * least)
    times, pieces, seen = [span[0]], [], np.array(start) != 0
    while solver.status == "running":
        failure = solver.step()
        is_stuck = len(times) > MOST_STEPS or solver.t == times[-1]
        is_sound = not failure and not is_stuck and np.isfinite(solver.y).all()
        require(is_sound, f"the simulation fails at t = {solver.t:g}")
        seen |= abs(solver.y) > least
        lost = np.flatnonzero((seen & (abs(solver.y) < least))[:-1])
        if lost.size and (len(times) % 10 == 0 or solver.status != "running"):
            require(not would_grow(field, solver.y, lost, least), f"a trough is too deep to follow at t = {solver.t:g}")
        times.append(solver.t)
        pieces.append(solver.dense_output())
    return OdeSolution(times, pieces)


def would_grow(field: Callable, y: np.ndarray, lost: np.ndarray, least: float) -> bool:
    """Would a trace of the `lost` compartments grow? Then their size, which we do not know, decides the rest."""
    without = y.copy()
    without[lost] = 0
    traces = least * np.eye(len(y))[lost]
    slopes = [np.subtract(field(0, without + trace), field(0, without))[lost] / least for trace in traces]
    return bool(np.linalg.eigvals(slopes).real.max() > 0)


def read_plan(point: Point, number: int) -> tuple[list, Json]:
    """The times at which the controls change, and their levels. One that is not in use stays at its `idle` value."""
    fact = point.witness.fact
    held = dict(fact["plans"][number - 1])
    starts = held.pop("times")
    for u, levels in held.items():
        exact = [sp.Rational(str(level)) for level in levels]
        inside = all(sign(clipped(point, symbol(u), level), point(level)) == 0 for level in exact)
        require(inside or set(levels) == {fact["idle"].get(u)}, "a control leaves its bounds")
    return starts, held


def course(point: Point, expr: sp.Expr, times: np.ndarray, plan: sp.Expr | None = None) -> tuple[np.ndarray, float]:
    """From this state: `expr` at the rising `times`, and its integral until the last.

    `plan` picks one of the fact's `plans`, which holds the controls constant from each of its times to the next.
    """
    model, names = point.model, tuple(x.name for x in point.model.states)
    starts, held = read_plan(point, int(plan)) if plan else ([0], {})
    switches = [*map(float, starts), times[-1]]
    require(switches[0] == 0 and all(np.diff(switches) > 0), "times must rise from 0 to the horizon")
    rates = sp.Tuple(*(model.controlled if plan else model.rates).values(), expr)
    used = sorted({p.name for p in rates.free_symbols} - {*names, *map(plain, held)})
    constants = {name: float(point[name]) for name in used}
    y, curve = [*(float(point[name]) for name in names), 0.0], np.zeros(len(times))
    limits = 1e-6 if mp.dps == COARSE else 1e-8, 1e-30 * min((abs(size) for size in y if size), default=1)
    require(limits[1] > 1e-280, "a compartment starts too small to be followed")
    for k, span in enumerate(pairwise(switches)):
        values = constants | {plain(u): levels[k] for u, levels in held.items()}
        solution = solved(rates, names, tuple(y), span, tuple(values.items()), limits)
        for i in np.flatnonzero((span[0] <= times) & (times <= span[1])):
            curve[i] = evaluator(expr, fp)(values | dict(zip(names, solution(times[i]).tolist(), strict=False))).real
        y = solution(span[1]).tolist()
    return curve, y[-1]


def simulated(point: Point, value: float) -> Number:
    size = max(abs(point[x.name]) for x in point.model.states)
    point.witness.errors.append(1e-5 * abs(value) + 1e-18 * size)
    return mp.mpf(value)


def after(point: Point, expr: sp.Expr, until: sp.Expr, plan: sp.Expr | None = None) -> Number:
    return simulated(point, course(point, expr, np.array([float(point(until))]), plan)[0][0])


def total(point: Point, expr: sp.Expr, until: sp.Expr, plan: sp.Expr | None = None) -> Number:
    return simulated(point, course(point, expr, np.array([float(point(until))]), plan)[1])


def objective(point: Point, until: sp.Expr, plan: sp.Expr) -> Number:
    cost, terminal = (point.model.read(point.model.control[key] or 0) for key in ("cost", "terminal"))
    return total(point, cost, until, plan) + (after(point, terminal, until, plan) if terminal != 0 else 0)


def effect(point: Point, expr: sp.Expr, p: sp.Symbol, low: sp.Expr, high: sp.Expr, until: sp.Expr) -> Number:
    """The widest gap between the curves at two levels of p, the way that the average moves, over the plot's height."""
    times = float(point(until)) * np.linspace(0, 1, 300 if mp.dps == COARSE else 1000) ** 3
    (before, first), (then, second) = (course(moved(point, p, level), expr, times) for level in (low, high))
    way = 1 if second >= first else -1
    height = max(abs(before).max(), abs(then).max()) or 1
    return simulated(point, way * (way * (then - before)).max() / height)


QUANTITIES: dict[str, Callable[..., Number]] = {
    "dfe": lambda point, expr: point.witness.dfe.limit(expr),
    "endemic": lambda point, expr: point.witness.endemic.limit(expr),
    "rate": lambda point, expr: rate(point, expr, point.model.rates),
    "value": lambda point, expr: point(expr),
    "J": lambda point, row, column: slope(point, point.model.rates[row], column),
    "growth": growth,
    "characteristic": characteristic,
    "F": entry(lambda f, v: f),
    "V": entry(lambda f, v: v),
    "K": entry(quotient),
    "decay": lambda point: min(root.real for root in eigenvalues(point, split(point)[2])),
    "R0": reproduction_number,
    "setting": lambda point, expr, name, value: moved(point, name, value)(expr),
    "index": index,
    "prcc": prcc,
    "after": after,
    "total": total,
    "effect": effect,
    "controlled_rate": lambda point, expr: rate(point, expr, point.model.controlled),
    "hamiltonian": lambda point, sign: point(hamiltonian(point.model, sign)),
    "adjoint": adjoint,
    "clipped": clipped,
    "objective": objective,
}


# Counterexamples ------------------------------------------------------------------------------------------------------

ORDER = "(<=|>=|==|!=|<|>|=)"
SIGNS = {"<": {-1}, "<=": {-1, 0}, "=": {0}, "==": {0}, "!=": {-1, 1}, ">=": {0, 1}, ">": {1}}


def relation(witness: Witness, text: object) -> tuple[sp.Expr, set[int], sp.Expr]:
    """The two sides, and the signs of left - right at which the relation holds."""
    parts = re.split(ORDER, str(text).replace("≤", "<=").replace("≥", ">="))
    if len(parts) != 3:
        raise Malformed(f"{text!r} must compare two expressions")
    return witness.read(parts[0]), SIGNS[parts[1]], witness.read(parts[2])


def sign(left: Number, right: Number, error: Number = 0) -> int | None:
    """The sign of left - right; 0 if they agree to 12 digits, and None if the error is too large to tell."""
    require(mp.isfinite(left) and mp.isfinite(right), "a value is not finite at the witness")
    gap, scale = left - right, max(abs(left), abs(right))
    if abs(gap) > error + 1e-12 * scale:
        return int(mp.sign(gap.real)) if gap.imag == 0 else None
    return 0 if error <= 1e-12 * max(scale, 1) else None


def rounding(fact: Json) -> Number:
    """Half a unit of the last digit, if the claim's right side is a printed number, or a decimal in an equality."""
    *_, order, right = (piece.strip() for piece in re.split(ORDER, fact["claim"]))
    text = plain((fact["printed"] | fact["numbers"]).get(right, right)).replace(" ", "")
    digits = re.sub(r"\*10\^[({]?([-+]?\d+)[)}]?$", r"e\1", text).strip("()")
    if not re.fullmatch(rf"[-+]?{NUMBER}", digits) or not (fact["numbers"] or ("." in digits and SIGNS[order] == {0})):
        return 0
    return mp.mpf(10) ** (int(Decimal(digits).as_tuple().exponent) or -fact["decimals"]) / 2


def compare(witnesses: Sequence[Witness], text: str, slack: Number = 0) -> tuple[int | None, Number, Number]:
    """The sign of left - right in a relation, and the two sides. The first witness is coarse and the second fine."""
    sides = []
    for digits, witness in zip((COARSE, FINE), witnesses, strict=True):
        with mp.workdps(digits):
            left, _, right = relation(witness, text)
            sides.append((witness.point(left), witness.point(right)))
    (rough_left, rough_right), (left, right) = sides
    error = 10 * (abs(left - rough_left) + abs(right - rough_right)) + sum(witnesses[1].errors)
    found = sign(left, right, error + slack)
    return (None if found == 0 and witnesses[1].errors else found), left, right  # floats prove no equality


def holds(witnesses: Sequence[Witness], text: str) -> bool:
    found, left, right = compare(witnesses, text)
    if found == 0 and not is_exact_tie(left, right):
        witnesses[1].near_ties.append(text)
    return found in relation(witnesses[1], text)[1]


def is_exact_tie(left: Number, right: Number) -> bool:
    return abs(left - right) <= 1e-50 * max(abs(left), abs(right), 1)


def sway(witness: Witness, text: str) -> Number:
    """By how much the two sides can part, if each value and size is right to only 11 digits."""
    left, _, right = relation(witness, text)
    names = [x.name for x in (*witness.model.parameters, *witness.model.states) if x.name in witness.formulas]
    total = mp.zero
    for name in names:
        shifted = sp.Rational(mp.nstr(witness.point[name] * (1 + mp.mpf("1e-11")), FINE))
        with suppress(Refused):  # as where a total is no longer conserved
            total += abs(replace(witness, moved={name: shifted}).point(left - right) - witness.point(left - right))
    return total


def require_possible(witness: Witness) -> None:
    """No value and no compartment is negative. At values that the witness chose, nor is the disease-free state."""
    model, fact = witness.model, witness.fact
    for x in [x for x in (*model.parameters, *model.states) if x.name in witness.formulas]:
        size = witness.point[x.name]
        require(size.imag == 0 and 0 <= size < mp.inf, f"the witness is outside the scope: it breaks {x} >= 0")
    if fact["values"] and (fact["dfe"] or not (fact["state"] or fact["endemic"])):
        require(all(witness.dfe[x.name] >= 0 for x in model.states), "the witness makes a population negative")


def require_scope(witnesses: Sequence[Witness]) -> None:
    """The witness has values that the claim speaks of."""
    model, chosen = witnesses[1].model, set(map(symbol, witnesses[1].fact["values"]))
    moves = any(p in chosen and p not in model.controls for p in model.parameters)
    require(not (moves and model.scope["listed"]), "the claim is about the listed values, and the witness moves them")
    limits = [f"{name} <= 1" for name in model.file["fractions"]]
    limits += [f"clipped({u}, {u}) = {u}" for u in model.controls if u in chosen]
    limits += [f"{name} = {value}" for name, value in model.scope["fixed"].items()]
    limits += [f"{x} = 0" for x in model.absent]
    for limit in (*limits, *model.file["constraints"], *model.scope["given"]):
        require(holds(witnesses, limit), f"the witness is outside the scope: it breaks {limit}")


@dataclass(frozen=True)
class Established:
    """What one fact shows."""

    setting: str  # the values and the state, or the scope
    statement: str
    kind: str  # "counterexample", "persistence" below the threshold, "proof", or "no backward bifurcation"
    conditions: Sequence[str] = ()  # of a proof, beyond the scope
    sizes: Sequence[str] = ()  # of the closed populations that a proof is about


def counterexample(model: Model, fact: Any) -> Established:
    """The witness is in scope, its premises hold, and the claim fails however the printed numbers were rounded."""
    tables = dict.fromkeys(("printed", "numbers", "values", "state", "dfe", "endemic", "new_infections"), dict)
    lists = dict.fromkeys(("premises", "conserved", "frozen", "plans"), list)
    options = {"decimals": int, "idle": dict, "ranges": dict, "logarithmic": bool}
    fact = entries(fact, "a counterexample", {"kind": str, "claim": str}, tables | lists | options)
    require_substance(model, fact)
    printed = {plain(name): model.read(text) for name, text in (fact["printed"] | fact["numbers"]).items()}
    coarse = Witness(model, fact, printed)
    fine = replace(coarse, errors=[])
    witnesses = [coarse, fine]
    require_possible(fine)
    require_scope(witnesses)
    for premise in fact["premises"]:
        require(holds(witnesses, premise), f"{premise} does not hold")
    claim = fact["claim"]
    found, left, right = compare(witnesses, claim, rounding(fact) + (sway(fine, claim) if fine.near_ties else 0))
    holds_at, shown = relation(fine, claim)[1], f"{mp.nstr(left, 7)} against {mp.nstr(right, 7)}"
    not_real = holds_at == {0} and left.imag == 0 and abs(right.imag) > 1e-12 * abs(right)
    require(found not in holds_at, f"{claim} holds at the witness: {shown}")
    is_sure = found is not None and (found != 0 or is_exact_tie(left, right))
    require(is_sure or not_real, f"{claim} may hold, within rounding or our error: {shown}")
    premises = f"{' and '.join(fact['premises'])}, but " if fact["premises"] else ""
    within = f", read to within {mp.nstr(rounding(fact), 1)}" if rounding(fact) else ""
    formulas = f", where {listed(fact['printed'])}" if fact["printed"] else ""
    kind = "persistence" if shows_persistence(witnesses) else "counterexample"
    return Established(setting_of(fine), f"{premises}not {claim} ({shown}{within}){formulas}", kind)


def shows_persistence(witnesses: Sequence[Witness]) -> bool:
    """Is the fact's state an endemic one, with R0 below 1?"""
    fact = witnesses[1].fact
    if fact["endemic"] and fact["new_infections"] and not fact["state"]:
        with suppress(Refused):
            return holds(witnesses, "R0() < 1")
    return False


def setting_of(witness: Witness) -> str:
    """Every key of the fact that bears on what its claim means."""
    fact, model = witness.fact, witness.model

    def sizes(point: Point) -> str:
        return ", ".join(f"{x} = {mp.nstr(point[x.name], 6)}" for x in model.states if point[x.name]) or "all empty"

    values = f"at {listed(fact['values'])}, the rest as listed" if fact["values"] else "at the listed values"
    where = "the state" if fact["state"] else "the endemic state" if fact["endemic"] else "the disease-free state"
    centre = f"with the endemic state {sizes(witness.endemic)}" if fact["state"] and fact["endemic"] else ""
    uses_dfe = "dfe" in vars(witness) and (fact["state"] or fact["endemic"])
    spacing = "in the logarithm" if fact["logarithmic"] else "evenly"
    parts = [
        f"{values}, and {where} ({sizes(witness.point)})",
        centre,
        uses_dfe and f"with the disease-free state {sizes(witness.dfe)}",
        fact["new_infections"] and f"with the new infections {listed(fact['new_infections'], ':')}",
        fact["conserved"] and f"with {', '.join(fact['conserved'])} conserved",
        fact["frozen"] and f"with {', '.join(fact['frozen'])} taken as constant",
        fact["plans"] and f"under the file's {len(fact['plans'])} plans of control",
        fact["idle"] and f"with the idle levels {listed(fact['idle'])}",
        fact["ranges"] and f"sampled {spacing} over {listed(fact['ranges'], ':')}",
    ]
    return ", ".join(part for part in parts if part)


def listed(table: Json, joint: str = " =") -> str:
    return ", ".join(f"{name}{joint} {entry}" for name, entry in table.items())


def require_substance(model: Model, fact: Json) -> None:
    """The claim is about the model, and everything printed takes part in the fact."""
    formulas, numbers = ({symbol(name) for name in fact[table]} for table in ("printed", "numbers"))
    names = {x.name: x for x in formulas | numbers}
    if formulas & numbers or names.keys() & {*model.names, *model.definitions}:
        raise Malformed("the name of a printed formula is taken")
    witness = Witness(model, fact, names)
    left, _, right = relation(witness, fact["claim"])
    if not left.has(AppliedUndef):
        raise Malformed(f"the left side of {fact['claim']!r} derives nothing from the model")
    premises = [side for text in fact["premises"] for side in relation(witness, text)[::2]]
    if unused := formulas - sp.Tuple(left, right, *premises, *witness.formulas.values()).free_symbols:
        raise Malformed(f"the printed {min(map(str, unused))} takes no part in the fact")
    if numbers and ([*fact["numbers"]] != [re.split(ORDER, fact["claim"])[-1].strip()] or not model.scope["listed"]):
        raise Malformed("a printed number is the whole right side of a claim about the listed values")


# Proofs that infection dies out ---------------------------------------------------------------------------------------
#
# The fact "dies-out" says: for all positive parameter values with R0 < 1, every solution that starts with no negative
# compartment tends to the disease-free state. All of it is checked in symbols. Two things are taken from the textbooks.
#
# A. A bounded solution tends to its limit set, which is compact and made of whole orbits. So it is enough to show that
#    this set is one point, and each step may use whatever the earlier ones have shown about it.
# B. If F >= 0 and V is a non-singular M-matrix, R0 < 1 makes V - F one too, and so each principal submatrix of it. Such
#    a matrix M has a positive determinant, and exp(-M t) is non-negative and tends to 0.


class Signs:
    """Proves signs. Each symbol is positive, but for those that `may_vanish`. False proves nothing."""

    def __init__(self, may_vanish: Iterable[sp.Symbol]) -> None:
        self.may_vanish = set(may_vanish)
        self.occupied: list[list[sp.Symbol]] = []  # groups of compartments that are never all empty
        self.changes: list[dict[sp.Symbol, sp.Expr]] = []  # of variable, by which a condition turns into a sign

    def assume(self, p: sp.Symbol, order: str, limit: sp.Expr) -> None:
        """Keep the parameter p on one side of a limit, by writing it with a new symbol z."""
        require(order != "<=" or p not in self.may_vanish, f"{p} may be 0, so its limit must be strict")
        z = sp.Symbol(f"z {len(self.changes)}")
        forms = {">": limit + z, ">=": limit + z, "<": limit * z / (1 + z), "<=": limit / (1 + z)}
        self.changes.append({p: forms[order]})
        if order in (">=", "<=") or (order == "<" and p in self.may_vanish):
            self.may_vanish.add(z)

    def signed(self, expr: sp.Expr, may_vanish: Collection[sp.Symbol] = ()) -> sp.Expr:
        """`expr` in symbols whose signs SymPy knows."""
        for change in self.changes:
            expr = expr.xreplace(change)
        return expr.xreplace({x: with_sign(x.name, x in may_vanish) for x in expr.free_symbols})

    def never_negative(self, expr: sp.Expr) -> bool:
        """Wherever it is continuous. For u > 0, 1 - u < exp(-u) < 1. A maximum is at least each of its parts."""
        expr = self.signed(expr)
        shares = {e: 1 / (1 + sp.Dummy(positive=True)) for e in expr.atoms(sp.exp) if e.exp.is_negative}
        tangents = {e: 1 + e.exp * share for e, share in shares.items()}
        maxima = [{most: part + sp.Dummy(positive=True)} for most in expr.atoms(sp.Max) for part in most.args]
        forms = dict.fromkeys(expr.xreplace(bounds) for bounds in ({}, shares, tangents, *maxima))
        return any(losses_cancel(form) or plainly(form, "is_nonnegative") for form in forms)

    def positive(self, expr: sp.Expr, occupied: Collection[sp.Symbol] = ()) -> bool:
        """Even where all that may vanish does, but for `occupied` and any one member of an occupied group."""

        def with_member(factor: sp.Expr, x: sp.Symbol | None) -> bool:
            factor = self.signed(factor, self.may_vanish - {*occupied, x})
            at_the_edge = factor.xreplace({y: sp.S.Zero for y in factor.free_symbols if not y.is_positive})
            return at_the_edge not in (0, sp.nan) and plainly(factor, "is_positive")

        groups: list[list] = [[None], *self.occupied]
        factors = [expr] if expr.could_extract_minus_sign() else sp.Mul.make_args(expr)
        return all(any(all(with_member(factor, x) for x in group) for group in groups) for factor in factors)

    def continuous(self, expr: sp.Expr) -> bool:
        """It divides by no zero, and takes no root or logarithm of one."""
        powers = [power for power in expr.atoms(sp.Pow) if not (power.exp.is_Integer and power.exp > 0)]
        roots = [power for power in powers if self.positive(power.exp) and self.never_negative(power.base)]
        bases = [part.args[0] for part in (*powers, *expr.atoms(sp.log)) if part not in roots]
        return not expr.has(sp.nan, sp.zoo) and all(self.positive(base) or self.positive(-base) for base in bases)

    def m_matrix(self, matrix: sp.Matrix) -> bool:
        """No entry off the diagonal is positive, and each leading minor of each block is."""
        minors = [block[:k] for block in matrix.strongly_connected_components() for k in range(1, len(block) + 1)]
        off = [entry for (i, j), entry in matrix.todok().items() if i != j]
        return all(self.never_negative(-entry) for entry in off) and all(
            self.positive(determinant(matrix[rows, rows])) for rows in minors
        )

    def emptied(self, terms: Sequence[sp.Expr], rates: Mapping, states: Sequence[sp.Symbol]) -> dict:
        """The `states` that are empty on an orbit where the `terms` stay 0, each with why: a term, or what it fills."""
        reasons: dict[sp.Symbol, sp.Expr] = {}
        for x in [*states] * len(states):
            empty = dict.fromkeys(reasons, sp.S.Zero)
            zeros = {term: term for term in terms} | {y: rates[y] for y in reasons}
            for reason, zero in zeros.items():
                if x not in reasons and zero.has(x) and self.positive(zero.xreplace(empty), [x]):
                    reasons[x] = reason
        return reasons


@cache
def with_sign(name: str, may_vanish: bool) -> sp.Symbol:
    return sp.Symbol(name, nonnegative=True) if may_vanish else sp.Symbol(name, positive=True)


@lru_cache(maxsize=4096)  # a proof asks about the same few factors over and over
def plainly(expr: sp.Expr, sign: str) -> bool:
    """Has it that sign as it stands, factor by factor, or once multiplied out over one denominator?"""
    if (known := getattr(expr, sign)) is not None:
        return known
    if expr.is_Mul and all(plainly(factor, sign) for factor in expr.args):
        return True
    top, bottom = sp.fraction(sp.together(expr))
    return bool(getattr(sp.expand(top) / sp.expand(bottom), sign))


def losses_cancel(expr: sp.Expr) -> bool:
    """Is it a sum with a minus sign in it, and yet positive by its coefficients, once it is over one denominator?"""
    has_a_loss = expr.is_Add and any(term.as_coeff_Mul()[0].is_negative for term in expr.args)
    if not has_a_loss or other_parts(expr) or expr.has(sp.nan, sp.zoo, sp.I):
        return False
    top, bottom = as_fraction(expr)
    signs = [{1 if c > 0 else -1 for c in factor.values()} for factor in (top, *bottom.elements())]
    return all(len(found) == 1 for found in signs) and math.prod(map(min, signs)) == 1


def determinant(matrix: sp.Matrix) -> sp.Expr:
    """By minors of the first row."""
    minors = ((j, entry, matrix.minor_submatrix(0, j)) for j, entry in enumerate(matrix[:1, :]) if entry != 0)
    return sp.Add(*((-1) ** j * entry * determinant(minor) for j, entry, minor in minors)) if matrix else sp.S.One


def is_zero(expr: sp.Expr) -> bool:
    """For all symbols that are not negative: over one denominator, the numerator is the zero polynomial."""
    spelt_twice = len({x.name for x in expr.free_symbols}) < len(expr.free_symbols)
    if spelt_twice or other_parts(expr):
        expr = expr.xreplace({x: with_sign(x.name, may_vanish=True) for x in expr.free_symbols})
        expr = expr.xreplace({power: sp.expand(power) for power in expr.atoms(sp.exp)})
        expr = expr.xreplace({part: sp.Dummy() for part in other_parts(expr)})
    if expr.has(sp.nan, sp.zoo):
        return False
    top, bottom = as_fraction(expr)
    return top == 0 and all(bottom)


def other_parts(expr: sp.Expr) -> list[sp.Expr]:
    """Those that keep it from being a ratio of polynomials."""
    roots = [power for power in expr.atoms(sp.Pow) if not power.exp.is_Integer]
    return [*roots, *expr.atoms(sp.Function, sp.Max, sp.Min, sp.NumberSymbol)]


def as_fraction(expr: sp.Expr) -> tuple[Polynomial, Counter[Polynomial]]:
    """A ratio of polynomials, over one denominator: the numerator, and the power of each factor below it."""
    symbols = sorted(expr.free_symbols, key=operator.attrgetter("name"))
    ring, *variables = sp.ring(f"x:{len(symbols) + 1}", sp.ZZ)
    variable = dict(zip(symbols, variables, strict=False))

    def product(factors: Counter[Polynomial]) -> Polynomial:
        return math.prod(factors.elements(), start=ring.one)

    @cache
    def fraction(part: sp.Expr) -> tuple[Polynomial, Counter[Polynomial]]:
        if part.is_Symbol:
            return variable[part], Counter()
        if part.is_Atom:
            number = sp.Rational(part)
            return ring(number.p), Counter([] if number.q == 1 else [ring(number.q)])
        if part.is_Pow:
            (top, bottom), n = fraction(part.base), abs(int(part.exp))
            if part.exp.is_negative:
                return product(bottom) ** n, Counter({top: n})
            return top**n, Counter({factor: k * n for factor, k in bottom.items()})
        tops, bottoms = zip(*map(fraction, part.args), strict=True)
        if part.is_Mul:
            return math.prod(tops), sum(bottoms, Counter())
        total, common = ring.zero, Counter[Polynomial]()
        for top, bottom in sorted(zip(tops, bottoms, strict=True), key=lambda term: sorted(map(len, term[1]))):
            total = total * product(bottom - common) + top * product(common - bottom)
            common |= bottom
        return total, common

    return fraction(expr)


class LimitSet:
    """What has been shown about the limit set of a solution."""

    def __init__(self, model: Model, fact: Json) -> None:
        self.model = model
        self.ties: dict[sp.Symbol, sp.Expr] = {}
        self.names: dict[str, sp.Expr] = {}  # the proof's own
        self.slacks: dict[sp.Symbol, sp.Expr] = {}  # names for what is never negative
        self.known: dict[sp.Symbol, sp.Expr] = {}  # compartments, by their values or by the others
        self.conditions: list[str] = []  # beyond the scope
        self.closed: dict[sp.Expr, sp.Expr] = {}  # each closed population, and its size
        for name, text in model.scope["fixed"].items():
            self.tie(name, text)
        for name, text in fact["ties"].items():
            if not is_zero(self.read(name) - self.constant(text)):
                require(symbol(name) not in self.ties, f"{name} is tied twice")
                self.conditions.append(f"{name} = {text}")
                self.tie(name, text)
        self.rates = self.sub_model({model.compartment(x) for total in fact["bounded"] for x in total["weights"]})
        self.signs = Signs([*self.rates, *map(self.parameter, fact["may_be_zero"])])
        for name, text in fact["definitions"].items():
            self.names[plain(name)] = self.read(text)
            require(symbol(name) not in (*model.states, *model.parameters), f"the name {name} is taken")

    def tie(self, name: str, text: object) -> None:
        tie = {self.parameter(name): self.constant(text)}
        self.ties = {p: value.xreplace(tie) for p, value in self.ties.items()} | tie

    def sub_model(self, named: Collection[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
        """The equations of the `named` compartments. Any other only keeps count, or, in a sub-model, stays empty."""
        model = self.model
        self.ties |= dict.fromkeys(model.absent, sp.S.Zero)
        used = sp.Tuple(*(f.xreplace(self.ties) for x, f in model.rates.items() if x not in model.absent)).free_symbols
        empty = [x for x in model.states if x in model.absent or (x in used and x not in named)]
        self.ties |= dict.fromkeys(empty, sp.S.Zero)
        require(set(model.infected) <= {*named} - {*empty}, "an infected compartment is in no bounded total")
        require(model.scope["branches"] or not empty, f"{empty} is in no bounded total")
        require(all(is_zero(model.rates[x].xreplace(self.ties)) for x in empty), f"{empty} may not stay empty")
        dropped = [x for x in empty if x not in model.absent]
        held = {x: tie for x, tie in self.ties.items() if x not in dropped}
        change = sp.Add(*(model.rates[x] for x in dropped)).xreplace(held)
        require(Signs(model.states).never_negative(-change), f"{dropped} may renew itself, so it cannot be left out")
        return {x: f.xreplace(self.ties) for x, f in model.rates.items() if x in named and x not in empty}

    def read(self, text: object) -> sp.Expr:
        def meaning(name: str) -> sp.Expr:
            return self.names[name] if name in self.names else self.model.meaning(name).xreplace(self.ties)

        return Parser(text, meaning).read()

    def parameter(self, name: object) -> sp.Symbol:
        require(symbol(name) in self.model.parameters, f"{name} is no parameter")
        return symbol(name)

    def constant(self, text: object, moving: Collection[sp.Symbol] = ()) -> sp.Expr:
        """An expression in the parameters, and in the `moving` compartments."""
        expr = self.read(text)
        require(expr.free_symbols <= {*self.model.parameters, *moving}, f"{text} depends on more than it may")
        return expr

    def name_slack(self, name: str, expr: sp.Expr) -> sp.Symbol:
        slack = sp.Symbol(f"slack {len(self.slacks)}")
        self.names[plain(name)], self.slacks[slack] = slack, expr
        return slack

    def vanishes(self, expr: sp.Expr) -> bool:
        return is_zero(expr.xreplace(self.slacks).xreplace(self.known))

    def record_zero(self, expr: sp.Expr) -> None:
        """`expr` is 0 on the limit set. If it is linear in its first compartment, that fixes it."""
        expr = sp.expand(expr.xreplace(self.known))
        for x in [x for x in self.rates if expr.has(x)][:1]:
            if expr.diff(x).is_Rational and expr.diff(x) != 0:
                value = {x: -expr.xreplace({x: 0}) / expr.diff(x)}
                self.known = {y: sp.expand(size.xreplace(value)) for y, size in self.known.items()} | value

    def require_descent(self, function: sp.Expr, rest: sp.Expr, texts: Sequence[str]) -> list[sp.Expr]:
        """The terms, if d(function)/dt = rest - their sum, and none is negative."""
        terms = [self.read(text) for text in texts]
        require(not sp.Tuple(*function.atoms(sp.Abs, sp.Max, sp.Min)).has(*self.rates), f"{function} has a corner")
        change = sp.Add(*(derivative(function, x) * f for x, f in self.rates.items() if function.has(x)))
        require(self.signs.continuous(sp.Tuple(function, change, rest, *terms)), f"{function} may be undefined")
        for text, term in zip(texts, terms, strict=True):
            require(self.signs.never_negative(term), f"the term {text} may be negative")
        require(self.vanishes(change - rest + sum(terms)), f"the derivative of {function} is not that sum")
        return terms


def stated_limits(model: Model) -> list[str]:
    """Those of the scope, and of the model. One that the model's own listed values break is no limit of it."""
    values = Witness(model, {"values": {}, "state": {}}, {}, moved=model.listed)
    kept = []
    for text in [f"{name} <= 1" for name in model.file["fractions"]] + model.file["constraints"]:
        left, signs, right = relation(values, text)
        has_values = all(x.name in model.listed for x in (left - right).free_symbols)
        if not has_values or sign(Point(values, {})(left), Point(values, {})(right)) in signs:
            kept.append(text)
    return kept + model.scope["given"]


def take_conditions(limit: LimitSet, conditions: Sequence[Sequence[str]]) -> None:
    """Each condition is [parameter, order, limit]. Note those that the file or the scope does not state itself.

    A parameter is taken to be positive. For one that is listed as 0, that is a condition too.
    """
    model, margins = limit.model, []
    for left, order, right in (re.split(ORDER, text) for text in stated_limits(model)):
        if order[0] in "<>" and not re.search(r"\b(R0|dfe)\(", left + right):
            margins.append(((limit.read(left) - limit.read(right)) * (1 if order[0] == ">" else -1), order in "<>"))

    def is_stated(p: sp.Symbol, order: str, end: sp.Expr) -> bool:
        margin = (p - end) * (1 if order[0] == ">" else -1)
        as_strict = [other for other, is_strict in margins if other.has(p) and (is_strict or "=" in order)]
        return any(limit.signs.positive(sp.cancel(margin / other)) for other in as_strict)

    used = sp.Tuple(*limit.rates.values()).free_symbols - limit.signs.may_vanish
    for p in (p for p in model.parameters if p in used and model.listed.get(p.name) == 0):
        if not is_stated(p, ">", sp.S.Zero):
            limit.conditions.append(f"{p} > 0")
    for name, order, text in conditions:
        p, end = limit.parameter(name), limit.constant(text)
        if not is_stated(p, order, end):
            limit.conditions.append(f"{name} {order} {text}")
        limit.signs.assume(p, order, end)


def require_bounded(limit: LimitSet, totals: Sequence[Json]) -> None:
    """No compartment turns negative, and each is in a total that cannot rise once a member is above its ceiling.

    A ceiling may depend on compartments that are bounded already. A total that is replenished keeps away from 0.
    """
    signs, bounded = limit.signs, set[sp.Symbol]()
    for x, f in limit.rates.items():
        require(signs.never_negative(f.xreplace({x: sp.S.Zero})), f"{x} may turn negative")
    for total in totals:
        total = entries(total, "a total", {"weights": dict}, {"ceilings": dict, "size": str})
        weights = {limit.model.compartment(x): limit.constant(text) for x, text in total["weights"].items()}
        require(all(map(signs.positive, weights.values())), "a weight may not be positive")
        change = sp.expand(sp.Add(*(weight * limit.rates[x] for x, weight in weights.items())))
        for x in weights.keys() - bounded:
            ceiling = limit.constant(total["ceilings"].get(x.name, 0), bounded)
            above = change.xreplace({x: ceiling + x})
            require(signs.continuous(ceiling) and signs.never_negative(-above), f"{x} may grow without limit")
        bounded |= weights.keys()
        if total["size"]:  # a closed population: the proof is about the solutions for which it has this size
            size, whole = limit.constant(total["size"]), sp.Add(*(weight * x for x, weight in weights.items()))
            require(is_zero(change) and signs.positive(size), f"{whole} is not a positive constant")
            limit.closed[whole] = size
            limit.record_zero(whole - size)
        if total["size"] or (signs.continuous(change) and signs.positive(change.xreplace(dict.fromkeys(weights, 0)))):
            signs.occupied.append(list(weights))
    require(signs.continuous(sp.Tuple(*limit.rates.values())), "an equation may divide by 0 in the long run")
    signs.may_vanish -= {x for x, f in limit.rates.items() if signs.positive(f.xreplace({x: sp.S.Zero}))}


def next_generation_matrices(limit: LimitSet, fact: Json, dfe: Mapping) -> tuple[sp.Matrix, sp.Matrix]:
    """F and V, with the hypotheses that B needs."""
    infected, t = limit.model.infected, sp.Dummy(positive=True)
    new = {limit.model.compartment(x): limit.constant(text, limit.rates) for x, text in fact["new_infections"].items()}

    def slope(rate: sp.Expr, x: sp.Symbol) -> sp.Expr:
        along = rate.xreplace({**dfe, x: t}) if rate.has(x) else sp.S.Zero
        require(not along.has(sp.Abs, sp.Max, sp.Min), f"a rate has a corner in {x}")
        return derivative(along, t).xreplace({t: sp.S.Zero})

    f = sp.Matrix([[slope(new.get(x, sp.S.Zero), y) for y in infected] for x in infected])
    v = sp.Matrix([[slope(limit.rates[x], y) for y in infected] for x in infected])
    v = (f - v).applyfunc(lambda entry: entry if entry.is_Atom else sp.expand_mul(entry))
    require(limit.signs.continuous(sp.Tuple(*f, *v)), "F or V may be undefined")
    require(all(map(limit.signs.never_negative, f.values())), "F may have a negative entry")
    require(limit.signs.m_matrix(v), "V may not be a non-singular M-matrix")
    return f, v


def below_threshold(limit: LimitSet, branch: Any, f: sp.Matrix, v: sp.Matrix) -> tuple[list, sp.Matrix, sp.Matrix]:
    """Some infected compartments, with their V and V - F. To enlarge a row of F by a factor is to assume more."""
    branch = entries(branch, "a branch", {"states": list}, {"factors": dict, "gap": list})
    states = [limit.model.compartment(x) for x in branch["states"]]
    rows = [limit.model.infected.index(x) for x in states]
    factors = [limit.constant(branch["factors"].get(x.name, 1)) for x in states]
    require(len(set(rows)) == len(rows) and all(map(limit.signs.positive, factors)), "a branch is not well formed")
    if any(factor != 1 for factor in factors):
        limit.conditions.append(f"R0 of {states} stays below 1 with the rows of F multiplied by {factors}")
    return states, v[rows, rows], v[rows, rows] - sp.diag(*factors) * f[rows, rows]


def comparison(limit: LimitSet, step: Any, f: sp.Matrix, v: sp.Matrix) -> None:
    """If dW/dt = -M W - terms, for a non-singular M-matrix M, then W <= 0 on the limit set; without terms, W = 0.

    For on a whole orbit W(0) <= exp(-M t) W(-t), which tends to 0. For a branch, W is its compartments and M is V - F.
    """
    optional = {"branch": dict, "functions": list, "matrix": list, "slacks": list}
    step = entries(step, "a comparison", {"kind": str, "terms": list}, optional)
    if step["branch"]:
        functions, _, matrix = below_threshold(limit, step["branch"], f, v)
    else:
        functions = [limit.constant(text, limit.rates) for text in step["functions"]]
        matrix = sp.Matrix([[limit.constant(text) for text in row] for row in step["matrix"]])
        require(matrix.is_square and limit.signs.m_matrix(matrix), f"the matrix for {functions} may be no M-matrix")
    for function, rest, terms in zip(functions, -matrix * sp.Matrix(functions), step["terms"], strict=True):
        limit.require_descent(function, rest, terms)
    for function in functions:
        if function in limit.rates or not any(step["terms"]):
            limit.record_zero(function)
    for name, function in zip(step["slacks"], functions, strict=False):
        limit.signs.may_vanish.add(limit.name_slack(name, -function))


def lasalle(limit: LimitSet, step: Any, f: sp.Matrix, v: sp.Matrix) -> None:
    """Let dL/dt = -terms. Where L is greatest or least on the limit set, the terms stay 0 along half an orbit. If that
    empties the branches and makes L = 0, then L = 0 on all of the set, so the branches are empty on all of it.

    A term may use the `gap` of a branch, [name, formula]: it is det(I - F V^-1), which is positive by B.
    """
    step = entries(step, "a Lyapunov step", {"kind": str, "function": str, "branches": list, "terms": list}, {})
    states = []
    for branch in step["branches"]:
        members, losses, net = below_threshold(limit, branch, f, v)
        name, gap = branch["gap"][0], limit.constant(branch["gap"][1])
        require(is_zero(gap * determinant(losses) - determinant(net)), f"{name} is not det(I - F V^-1)")
        limit.name_slack(name, gap)
        states += members
    function = limit.constant(step["function"], limit.rates)
    terms = limit.require_descent(function, sp.S.Zero, step["terms"])
    empty = {x: size for x, size in limit.known.items() if size == 0}
    rates = {x: rate.xreplace(empty) for x, rate in limit.rates.items()}
    emptied = limit.signs.emptied(terms, rates, [x for x in limit.model.infected if x not in empty])
    require(emptied.keys() >= set(states), f"the derivative may stay 0 while some of {states} persist")
    require(limit.vanishes(function.xreplace(dict.fromkeys(emptied, sp.S.Zero))), f"{function} outlasts the infection")
    for x in emptied:
        limit.record_zero(x)


def require_disease_free(limit: LimitSet, dfe: Mapping[sp.Symbol, sp.Expr]) -> None:
    """An equilibrium with no infection and with living hosts, and not one of a continuum that gives any R0."""
    model = limit.model
    require(all(dfe[x] == 0 for x in model.infected), "the disease-free state holds infection")
    for x, rate in limit.rates.items():
        require(is_zero(rate.xreplace(dfe)), f"{x} still changes at what is given as the disease-free state")
    for whole, size in limit.closed.items():
        require(is_zero(whole.xreplace(dfe) - size), f"the disease-free state does not have {whole} = {size}")
    model.require_hosts(x for x, size in dfe.items() if not is_zero(size))

    others = [x for x in limit.rates if x not in model.infected]
    healthy = [limit.rates[x].xreplace(dict.fromkeys(model.infected, sp.S.Zero)) for x in others]
    point = model.probe | {x.name: evaluator(size, fp)(model.probe) for x, size in dfe.items()}
    slopes = [[evaluator(derivative(f, x), fp)(point) for x in others] for f in (*healthy, *limit.closed)]
    require(not others or np.linalg.matrix_rank(slopes) == len(others), "the equations do not fix that equilibrium")


def dies_out(model: Model, fact: Any) -> Established:
    """Solutions are bounded, and the steps leave nothing in a limit set but the disease-free state."""
    needed = {"kind": str, "new_infections": dict, "bounded": list, "steps": list}
    tables = dict.fromkeys(("dfe", "ties", "definitions"), dict)
    lists = dict.fromkeys(("may_be_zero", "assumes"), list)
    fact = entries(fact, "a proof", needed, tables | lists | {"conditional": bool, "against_backward": bool})
    limit = LimitSet(model, fact)
    take_conditions(limit, fact["assumes"])
    require_bounded(limit, fact["bounded"])
    dfe = {x: limit.constant(fact["dfe"].get(x.name, 0)) for x in limit.rates}
    require_disease_free(limit, dfe)
    f, v = next_generation_matrices(limit, fact, dfe)
    for step in fact["steps"]:
        {"comparison": comparison, "lasalle": lasalle}[step["kind"]](limit, step, f, v)
    for x, size in dfe.items():
        require(limit.vanishes(x - size), f"{x} is not shown to tend to its disease-free size")

    sizes = [f"{whole} = {size}" for whole, size in limit.closed.items()]
    needs = ", and ".join([*limit.conditions, *sizes])
    require(fact["conditional"] or not needs, f"the proof is said to be unconditional, but needs {needs}")
    limits = [text for text in stated_limits(model) if text not in model.scope["given"]]
    zeros = f" ({', '.join(fact['may_be_zero'])} may be 0)" if fact["may_be_zero"] else ""
    setting = f"for all positive values{zeros}" + (f" with {', '.join(limits)}" if limits else "")
    state = listed({x: size for x, size in dfe.items() if size != 0}) or "all empty"
    statement = f"if R0 < 1{f', and {needs}' * bool(needs)}, {', '.join(map(str, dfe))} tend to the disease-free state"
    statement += f" ({state})" + ", so no bifurcation is backward" * fact["against_backward"]
    kind = "no backward bifurcation" if fact["against_backward"] else "proof"
    return Established(setting, statement, kind, limit.conditions, sizes)


# Files ----------------------------------------------------------------------------------------------------------------

KINDS: dict[str, Callable[[Model, Any], Established]] = {"counterexample": counterexample, "dies-out": dies_out}
CERTIFIED = ("discrepant", "proved", "conditional", "false")  # each needs a certificate
VERDICTS = (*CERTIFIED, "reproduced", "convention", "unproven", "uncheckable")


def verify(certificate: Any, verdict: str | None = None) -> list[str]:
    """What each fact of a certificate establishes. Raises `Refused` unless all of them do, and fit any `verdict`."""
    notes = dict.fromkeys(("where", "says", "searched"), str)
    certificate = entries(
        certificate, "the certificate", {"id": str, "model": dict, "facts": list}, notes | {"scope": dict}
    )
    try:
        with mp.workdps(FINE):
            model = Model(certificate["model"], certificate["scope"])
            found = [kind_of(fact)(model, fact) for fact in certificate["facts"]]
    except (ZeroDivisionError, OverflowError, np.linalg.LinAlgError):
        raise Refused("a value is not finite at the witness") from None
    except RecursionError:
        raise Malformed("a definition or a value is circular, or nested too deeply") from None
    except (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError) as error:
        raise Malformed(f"an entry or an argument is of the wrong kind ({error})") from None
    if verdict is not None:
        require_fit(verdict, found)
    settings = [now if now != last else "there too" for last, now in pairwise(["", *(f.setting for f in found)])]
    return [f"{setting}: {fact.statement}" for setting, fact in zip(settings, found, strict=True)]


def require_fit(verdict: str, facts: Sequence[Established]) -> None:
    """Each verdict calls for its own kind of fact."""
    kinds = {fact.kind for fact in facts}
    conditions = ", and ".join(condition for fact in facts for condition in fact.conditions)
    sizes = ", and ".join(size for fact in facts for size in fact.sizes)
    if verdict == "discrepant":
        advice = "if it answers a claim of backward bifurcation, write the certificate again"
        require("proof" not in kinds, f"a proof that infection dies out is no accusation; {advice}")
    elif verdict == "false":
        require("persistence" in kinds, "it holds no endemic state with R0 below 1")
    elif verdict in ("proved", "conditional", "reproduced", "convention"):
        require(kinds == {"proof"}, f"a finding that is {verdict} takes a proof, and no other fact")
    else:
        raise Refused(f"a finding that is {verdict} has no certificate")
    if verdict not in ("conditional", "false"):  # a claim that is reproduced may be about one closed population
        beyond = conditions or (sizes if verdict == "proved" else "")
        require(not beyond, f"the proof does not cover the whole scope: it needs {beyond}")


def kind_of(fact: Any) -> Callable[[Model, Any], Established]:
    if not isinstance(fact, dict) or fact.get("kind") not in KINDS:
        raise Malformed(f"the 'kind' of a fact must be one of: {', '.join(KINDS)}")
    return KINDS[fact["kind"]]


def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise Malformed("an object has a key twice")
    return dict(pairs)


def read_file(path: str) -> list[Json]:
    """A file holds one paper, or a list of them."""
    try:
        content = json.loads(Path(path).read_text(encoding="utf-8"), object_pairs_hook=distinct)
    except (OSError, ValueError, RecursionError) as error:
        raise Malformed(f"it cannot be read as JSON: {error}") from None
    needed = {"format": int, "model": dict, "verdicts": dict}
    papers = content if content and isinstance(content, list) else [content]
    papers = [entries(paper, "the file", needed, {"certificates": list}) for paper in papers]
    if any(paper["format"] != FORMAT for paper in papers):
        raise Malformed(f"this program reads format {FORMAT}")
    if not all(isinstance(certificate, dict) for paper in papers for certificate in paper["certificates"]):
        raise Malformed("each certificate must be an object")
    for name, verdict in (pair for paper in papers for pair in paper["verdicts"].items()):
        if verdict not in VERDICTS:
            raise Malformed(f"the verdict on {name} must be one of: {', '.join(VERDICTS)}")
    return papers


def report(certificate: Json, paper: Json) -> str:
    """What a certificate establishes. It is about the paper's model, unless it has its own."""
    name = certificate.get("id")
    if not isinstance(name, str):
        raise Malformed("the certificate lacks 'id'")
    require(name in paper["verdicts"], "the file gives it no verdict")
    with time_limit():
        established = verify({"model": paper["model"], **certificate}, paper["verdicts"][name])
    scope = certificate.get("scope", {})
    notes = [
        "model" in certificate and "about its own model",
        scope.get("branches") and f"with {', '.join(scope['branches'])} alone",
        scope.get("fixed") and f"with {listed(scope['fixed'])} fixed",
        scope.get("given") and f"given {', '.join(scope['given'])}",
        certificate.get("searched") and f"not certified: {certificate['searched']}",
    ]
    return " ".join(["; ".join(established), *(f"[{note}]" for note in notes if note)])


@contextmanager
def time_limit() -> Iterator[None]:
    """Algebra can take for ever. Windows has no such timer, and only the main thread can set it."""

    def give_up(*_: object) -> None:
        raise Refused(f"its check does not end within {MOST_SECONDS} seconds")

    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, MOST_SECONDS, 1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, earlier)


def print_line(text: str) -> None:
    """A text of the file's own must not start a line that looks like ours."""
    print("".join(character if character.isprintable() else " " for character in text), flush=True)


def verify_paper(paper: Json) -> bool:
    """Print a line for each certificate, and for each verdict that lacks one. Did all pass?"""
    certified = [certificate.get("id") for certificate in paper["certificates"]]
    without = {name: verdict for name, verdict in paper["verdicts"].items() if name not in certified}
    failures = [f"{name}: it is {v}, and has no certificate" for name, v in without.items() if v in CERTIFIED]
    unchecked = Counter(verdict for verdict in without.values() if verdict not in CERTIFIED)
    for certificate in paper["certificates"]:
        try:
            print_line(f"ok      {certificate.get('id')}: {report(certificate, paper)}")
        except Refused as error:
            failures.append(f"{certificate.get('id')}: {'malformed: ' * isinstance(error, Malformed)}{error}")
    for failure in failures:
        print_line(f"FAILED  {failure}")
    if unchecked:
        counts = ", ".join(f"{count} {verdict}" for verdict, count in unchecked.items())
        print_line(f"not checked, since they have no proof or other certificate: {counts}")
    return not failures


def main(paths: Sequence[str]) -> int:
    if not paths or paths[0] in ("-h", "--help"):
        print(__doc__)
        return 0 if paths else 2
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Greek names, on a console that has none
    results: list[bool] = []
    for path in paths:
        try:
            results += map(verify_paper, read_file(path))
        except Malformed as error:
            print(f"FAILED  {path}: malformed: {error}")
            results.append(False)
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
