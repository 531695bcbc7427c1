"""A proof in the making: what its steps have shown so far, and how that proves a sign.

Each bound that a step proves gets a slack, such as s = N0 - N, which is never negative. To show that an expression is
not negative either, we rewrite it with slacks, as S = N0 - s - I - R, until no coefficient is negative.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import count, islice

import sympy as sp

from epiaudit.core.algebra import length, tidy
from epiaudit.core.model import Equations, Model, Values
from epiaudit.proofs.probes import signs_seen
from epiaudit.proofs.proof import Condition, Population, Premises, Step, written_out
from epiaudit.verify import Signs, is_zero

MAX_TERMS = 400  # of an expression to rewrite
MAX_REWRITINGS = 80
MAX_SYMBOLS = 5  # of a condition that is worth stating


class Obstacle(Exception):
    """Its text is the statement that could not be verified."""


class Draft:
    def __init__(self, model: Model, system: Equations, values: Values, premises: Premises) -> None:
        self.model, self.values, self.premises = model, values, premises
        self.rates = {x: f.xreplace(premises.ties) for x, f in system.items()}
        self.terms = {x: sp.Add.make_args(sp.expand(f)) for x, f in self.rates.items()}
        parameters = sp.Tuple(*model.rhs.values(), *model.declared_dfe.values()).free_symbols - set(model.states)
        self.numbers = {p: sp.Rational(str(values[p.name])) for p in parameters}  # and of each abbreviation
        self.signs = Signs([*system, *premises.may_be_zero])
        for condition in premises.conditions:
            self.signs.assume(condition.parameter, condition.order, condition.limit)
        self.definitions: dict[sp.Symbol, sp.Expr] = {}
        self.healthy: dict[sp.Symbol, sp.Expr] = {}  # each compartment and total at the disease-free state
        self.populations: list[Population] = []
        self.settled: dict[sp.Symbol, sp.Expr] = {}  # compartments and totals whose value on the limit set is known
        self.slacks: dict[sp.Symbol, sp.Expr] = {}
        self.rewrites: list[tuple[sp.Symbol, sp.Expr]] = []  # the ways to write a compartment or a total with a slack
        self.shrinks: dict[sp.Symbol, sp.Symbol] = {}  # for a total, the k of N >= N0/k
        self.steps: list[Step] = []
        self.wanted: list[Condition] = []  # that hold at the values, and would have proved a sign

    def fresh(self, name: str) -> sp.Symbol:
        """A symbol of that name, or of the like, that means nothing yet."""
        taken = {*self.model.values, *map(str, (*self.model.states, *self.definitions, *self.slacks))}
        stem, _, index = name.partition("_")
        options = (f"{stem}_{index}{k}" if k > 1 else name for k in count(1))
        return sp.Symbol(next(option for option in options if option not in taken), real=True)

    def define(self, name: str, expr: sp.Expr) -> sp.Expr:
        """An abbreviation for `expr`, unless it is as short as one."""
        if expr.is_Atom:
            return expr
        symbol = self.fresh(name)
        self.definitions[symbol] = expr
        self.numbers[symbol] = expr.xreplace(self.numbers)
        return symbol

    def define_weight(self, x: sp.Symbol, weight: sp.Expr) -> sp.Expr:
        """A weight takes its name from its compartment, in place of any that an earlier attempt gave it."""
        self.definitions.pop(sp.Symbol(f"w_{x}", real=True), None)
        return self.define(f"w_{x}", weight)

    def slack(self, expr: sp.Expr, strict: bool = False) -> sp.Symbol:
        symbol = self.fresh("gap" if strict else "slack")
        self.slacks[symbol] = expr
        if not strict:
            self.signs.may_vanish.add(symbol)
        return symbol

    def written(self, expr: sp.Expr) -> sp.Expr:
        return written_out(expr, self.definitions)

    def abbreviated(self, expr: sp.Expr) -> sp.Expr:
        """`expr` on the limit set as it is known so far, with a name for each total."""
        totals = {self.written(population.total): population.total for population in self.populations}
        return expr.xreplace(totals).xreplace(self.settled)

    @property
    def moving(self) -> set[sp.Symbol]:
        """The symbols that are no constants."""
        named = {name for name in self.definitions if self.numbers[name].free_symbols}
        return {*self.rates, *self.slacks, *named}

    def never_negative(self, expr: sp.Expr) -> bool:
        if self.sometimes_negative(expr):
            return False
        expr = self.written(expr)
        return length(expr) <= 10 * MAX_TERMS and self.signs.never_negative(expr)

    def sometimes_negative(self, expr: sp.Expr) -> bool:
        return -1 in signs_seen(expr, self.numbers)

    def vanishes(self, expr: sp.Expr) -> bool:
        return not signs_seen(expr, self.numbers) and is_zero(self.written(expr))

    def positive(self, expr: sp.Expr) -> bool:
        """Of a constant. If it is positive at the values only, that is noted as a condition to try."""
        if self.signs.positive(self.written(expr)):
            return True
        if self.value(expr) > 0:
            self.want([expr], strict=True)
        return False

    def value(self, constant: sp.Expr) -> float:
        """At the given values. In exact arithmetic, so that what cancels gives 0; NaN if it has no real value."""
        number = constant.xreplace(self.numbers)
        return float(number) if number.is_number and number.is_real else float("nan")

    def want(self, margins: Iterable[sp.Expr], strict: bool = False) -> None:
        found = [condition_for(self.written(margin), strict, self.premises, self.signs) for margin in margins]
        if all(c and len(c.margin.free_symbols) <= MAX_SYMBOLS for c in found):
            self.wanted += filter(None, found)

    def as_terms(self, expr: sp.Expr) -> list[sp.Expr] | None:
        """`expr` as a sum of terms that are never negative on the limit set; None if no such sum is found."""
        if length(expr) > MAX_TERMS:
            return None
        if self.vanishes(expr):
            return []
        plain, doubtful = self._factors(expr)
        if self.never_negative(doubtful):
            return [plain * doubtful]
        rewritten = self._rewritten(doubtful)
        return None if rewritten is None else [plain * term for term in rewritten]

    def _rewritten(self, expr: sp.Expr) -> list[sp.Expr] | None:
        """The first rewriting with no negative coefficient. Failing that, the fewest signs that it lacks are wanted."""
        hopeful = []
        for form in islice(self._rewritings(expr), MAX_REWRITINGS):
            parts = self._parts(form)
            if any(self.value(coefficient) < 0 for coefficient in parts.values()):
                continue
            parts = {monomial: c for monomial, c in parts.items() if not self.vanishes(c)}
            unsigned = [coefficient for coefficient in parts.values() if not self.never_negative(coefficient)]
            if not unsigned:
                return _gathered(parts)
            if all(self.value(coefficient) >= 0 for coefficient in unsigned):
                hopeful.append(unsigned)
        if hopeful:
            fewest = min(hopeful, key=len)
            self.want(fewest)
        return None

    def _factors(self, expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """`expr` over one denominator, as the factors that are plainly not negative, and the rest."""
        hidden = {e: sp.Dummy(positive=True) for e in expr.atoms(sp.exp)}  # or exp(-x) goes into the denominator
        product = sp.factor_terms(sp.together(expr.xreplace(hidden))).xreplace({d: e for e, d in hidden.items()})
        plain, doubtful = sp.S.One, sp.S.One
        for factor in sp.Mul.make_args(product):
            if factor.is_Rational:
                plain, doubtful = plain * abs(factor), doubtful * sp.sign(factor)
            elif self.never_negative(factor):
                plain *= factor
            else:
                doubtful *= factor
        return plain, doubtful

    def _rewritings(self, expr: sp.Expr) -> Iterator[sp.Expr]:
        """`expr`, then after one rewrite, then after two, and so on. The rewrites apply in the order of their steps."""
        forms = [(expr, 0)]
        for form, start in forms:
            yield form
            for k, (symbol, replacement) in enumerate(self.rewrites[start:], start + 1):
                if form.has(symbol):
                    forms.append((form.xreplace({symbol: replacement}).xreplace(self.settled), k))

    def _parts(self, expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        """The coefficient of each product of moving symbols; of slacks only, if a sign may rest on exp(-x) <= 1."""
        return by_shape(sp.Add.make_args(sp.expand(expr)), self.slacks if expr.has(sp.exp) else self.moving)


def _gathered(parts: Equations) -> list[sp.Expr]:
    """As one term; but each part by itself where exponentials are, since each may need another bound on them."""
    if sp.Tuple(*parts.values()).has(sp.exp):
        return [coefficient * monomial for monomial, coefficient in parts.items()]
    return [sp.Add(*(tidy(coefficient) * monomial for monomial, coefficient in parts.items()))] if parts else []


def by_shape(terms: Iterable[sp.Expr], moving: Collection[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """The sum of the constant coefficients of each product of `moving` factors."""
    found: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in terms:
        shape = sp.Mul(*(factor for factor in sp.Mul.make_args(term) if not factor.free_symbols.isdisjoint(moving)))
        found[shape] += sp.Mul(*(factor for factor in sp.Mul.make_args(term) if factor.free_symbols.isdisjoint(moving)))
    return {shape: coefficient for shape, coefficient in found.items() if coefficient != 0}


def condition_for(margin: sp.Expr, strict: bool, premises: Premises, signs: Signs) -> Condition | None:
    """`margin >= 0` as a limit on one parameter, in which it is linear and which has no other limit but 1."""
    factors = sp.Mul.make_args(sp.factor(margin))
    margin = sp.expand(sp.Mul(*(f for f in factors if not signs.never_negative(f) or f.is_Rational)))
    limited = {c.parameter for c in premises.conditions if c.limit != 1} | set(premises.may_be_zero)
    options = []
    for p in sorted(margin.free_symbols - limited, key=str):
        slope = margin.diff(p)
        order = "<" if signs.positive(-slope) else ">" if signs.positive(slope) else ""
        if order and not slope.has(p):
            options.append(Condition(p, order if strict else f"{order}=", tidy(-margin.xreplace({p: 0}) / slope)))
    return min(options, key=lambda c: (not signs.never_negative(c.limit), c.order[0]), default=None)
