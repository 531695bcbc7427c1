"""An SBML model as equations, definitions and values, at t = 0.

A species keeps the meaning that its id has in a formula: an amount, or else a concentration, for which
dx/dt = conversion factor * sum(stoichiometry * rate) / size of its SBML compartment.
"""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from functools import cache

import libsbml
import sympy as sp

from epiaudit.core.errors import PaperError
from epiaudit.paper.equations import MAX_COMPARTMENTS, MAX_NAMES, RESERVED
from epiaudit.paper.expressions import FUNCTIONS
from epiaudit.paper.sbml.maths import Formula, checked, number

LONG = 12  # operations, above which a rate that several equations share is kept as a definition


class System:
    """Reads a formula only when it is needed, so that what no rate uses is never a reason to refuse a model."""

    def __init__(self, model: libsbml.Model, names: Mapping[str, str]) -> None:
        self.model, self.timed = model, False
        self.fixed: set[sp.Symbol] = set()
        self.preset: dict[sp.Symbol, sp.Expr] = {}
        self.elements: dict[sp.Symbol, libsbml.SBase] = {}
        self.value, self.meaning = cache(self._value), cache(self._meaning)
        reactions = list(model.getListOfReactions())
        uses = [(r, use, -1) for r in reactions for use in r.getListOfReactants()]
        uses += [(r, use, 1) for r in reactions for use in r.getListOfProducts()]
        named = [*model.getListOfSpecies(), *model.getListOfParameters(), *model.getListOfCompartments(), *reactions]
        named += [use for _, use, _ in uses if use.isSetId()]
        self.scope = {e.getId(): self.declare(names.get(e.getId(), e.getId()), e) for e in named}
        laws = {r.getId(): r.getKineticLaw().getListOfParameters() for r in reactions if r.isSetKineticLaw()}
        shared = Counter([*self.scope, *(p.getId() for law in laws.values() for p in law)])
        self.locals = {
            r: {p.getId(): self.declare(f"{p.getId()}_{r}" if shared[p.getId()] > 1 else p.getId(), p) for p in law}
            for r, law in laws.items()
        }
        self.rules = {self._symbol(rule.getVariable()): rule for rule in model.getListOfRules()}
        self.starts = {self._symbol(start.getSymbol()): start for start in model.getListOfInitialAssignments()}
        self.uses: dict[sp.Symbol, list] = {}
        for reaction, use, sign in uses:
            x = self._symbol(use.getSpecies())
            species = model.getSpecies(use.getSpecies())
            if species is None or not species.getBoundaryCondition():
                if species is None or species.getConstant() or x in self.rules:
                    raise PaperError(f"not valid SBML: the reaction {reaction.getId()} cannot change {x}")
                self.uses.setdefault(x, []).append((self.scope[reaction.getId()], use, sign))
        self.states = [x for x in self.elements if x in self.uses or (x in self.rules and self.rules[x].isRate())]
        if not 0 < len(self.states) <= MAX_COMPARTMENTS:
            raise PaperError(f"reactions and rate rules change {len(self.states)} names; 1 to {MAX_COMPARTMENTS} can")
        self._fire_events()

    def declare(self, name: str, element: libsbml.SBase) -> sp.Symbol:
        """The id itself, with _ after it if a paper file cannot use it."""
        name = name if len(name) <= 60 else f"{name[:50]}_{len(self.elements)}"
        while name in (*RESERVED, *FUNCTIONS) or sp.Symbol(name) in self.elements:
            name += "_"
        if len(self.elements) >= MAX_NAMES:
            raise PaperError(f"more names than the limit of {MAX_NAMES:,}")
        self.elements[sp.Symbol(name)] = element
        return sp.Symbol(name)

    def rate(self, x: sp.Symbol) -> sp.Expr:
        if x in self.rules:
            return self._tidy(self._read(x, self.rules[x])[0])
        factor = self.elements[x].getConversionFactor() or self.model.getConversionFactor()
        scale, terms = (self._symbol(factor) if factor else 1) / self._volume(x), []
        for reaction, use, sign in self.uses[x]:
            if use.isSetStoichiometryMath():
                count = self._read(reaction, use.getStoichiometryMath())[0]
            else:
                count = self.scope[use.getId()] if use.isSetId() else _stoichiometry(use)
            law = self.meaning(reaction)
            ends = self.elements[reaction].getNumReactants() + self.elements[reaction].getNumProducts()
            terms.append(sp.Mul(sign, count, scale, reaction if ends > 1 and sp.count_ops(law) > LONG else law))
        return self._tidy(sp.Add(*terms))

    def fix(self, expr: sp.Expr, start: bool = False) -> sp.Expr:
        """`expr` at the file's values. Compartments become positive symbols, or with `start` their initial sizes."""
        return checked(expr.xreplace({x: self.value(x, start) for x in expr.free_symbols}))

    def varies(self, expr: sp.Expr) -> bool:
        return any(x.is_positive for x in self.fix(expr).free_symbols)

    def _fire_events(self) -> None:
        """Level 3 lets an event happen at t = 0, once the initial assignments are made."""
        due = []
        for event in self.model.getListOfEvents():
            if (trigger := event.getTrigger()) and not trigger.getInitialValue() and not event.isSetDelay():
                with suppress(PaperError):  # a trigger that we cannot read is taken to come later
                    if self.fix(self._read(self.states[0], trigger, True)[0], True).is_nonzero:
                        due += [(self._symbol(a.getVariable()), a) for a in event.getListOfEventAssignments()]
        if due:
            changes = [*self.starts.items(), *due]
            self.preset = {x: self.fix(self._read(x, source, True)[0], True).evalf(17) for x, source in changes}
            self.starts, self.value = {}, cache(self._value)

    def _value(self, x: sp.Symbol, start: bool) -> sp.Expr:
        """A name without a value stands for itself."""
        element = self.elements[x]
        if x in self.states and not start:
            return sp.Symbol(x.name, positive=True)
        if x in self.preset:
            return self.preset[x]
        if isinstance(element, libsbml.Reaction):
            return self.fix(self._read(x, element.getKineticLaw(), start)[0], start).evalf(17)
        if x in self.rules and x not in self.states:
            return self.fix(self._read(x, self.rules[x], start)[0], start).evalf(17)
        if x in self.starts:
            return self.fix(self._read(x, self.starts[x], True)[0], True).evalf(17)
        if isinstance(element, libsbml.Species):
            size = self._symbol(element.getCompartment())
            if element.isSetInitialAmount():
                return self.fix(_number(x, element.getInitialAmount()) / self._volume(x, start), True)
            if element.isSetInitialConcentration():
                return self.fix(_number(x, element.getInitialConcentration()) * size / self._volume(x, start), True)
        elif isinstance(element, libsbml.Compartment):
            return _number(x, element.getSize() if element.isSetSize() else 1)
        elif isinstance(element, libsbml.SpeciesReference):
            return _stoichiometry(element).evalf(17)
        elif element.isSetValue() and element.getValue() == element.getValue():  # NaN is no value
            return _number(x, element.getValue())
        return x

    def _meaning(self, x: sp.Symbol) -> sp.Expr | None:
        """The formula that defines a name which is no compartment; None for a parameter."""
        self.value(x, False)  # a circular formula fails here
        if isinstance(self.elements[x], libsbml.Reaction):
            return self._tidy(self._read(x, self.elements[x].getKineticLaw())[0])
        if x in self.rules:
            expr, timed = self._read(x, self.rules[x])
            return None if timed and self.fix(expr).is_number else self._tidy(expr)
        if x in self.starts:  # it holds for all time only if nothing in it changes
            expr = self._read(x, self.starts[x], True)[0]
            return None if self.varies(expr) else self._tidy(expr)
        return None

    def _tidy(self, expr: sp.Expr) -> sp.Expr:
        """Without volumes and stoichiometries of 1, or the names that are only the initial value of a constant."""
        plain = {}
        for x in expr.free_symbols - {*self.rules, *self.states}:
            if x in self.starts and (same := self.meaning(x)) is not None and same.is_Symbol:
                plain[x] = same
            elif isinstance(self.elements[x], libsbml.Compartment | libsbml.SpeciesReference) and x not in self.starts:
                plain[x] = sp.S.One if (self.value(x, True) - 1).is_zero else x
        return expr.xreplace(plain)

    def _volume(self, x: sp.Symbol, start: bool = False) -> sp.Expr:
        """What divides an amount to give the species `x`."""
        size = self._symbol(self.elements[x].getCompartment())
        if not isinstance(self.elements[size], libsbml.Compartment):
            raise PaperError(f"not valid SBML: {x} is placed in {size}, which is no <compartment>")
        if self.elements[x].getHasOnlySubstanceUnits() or self.elements[size].getSpatialDimensionsAsDouble() == 0:
            return sp.S.One
        if not start and self.varies(size):
            raise PaperError(f"{x}: a concentration in {size}, whose size changes, cannot be carried over")
        return size

    def _read(self, x: sp.Symbol, source: libsbml.SBase | None, start: bool = False) -> tuple[sp.Expr, bool]:
        """The formula of `x`, and whether time is in it."""
        formula = Formula(self.model, lambda expr: self.fix(expr, start))
        local = self.locals[self.elements[x].getId()] if isinstance(source, libsbml.KineticLaw) else {}
        try:
            expr = formula.read(None if source is None else source.getMath(), self.scope | local)
        except PaperError as error:
            raise PaperError(f"{x}: {error}") from None
        self.timed |= formula.timed and not start
        self.fixed |= formula.fixed
        return expr, formula.timed

    def _symbol(self, name: str) -> sp.Symbol:
        if name not in self.scope:
            raise PaperError(f"not valid SBML: {name[:60]!r} is used, but not declared")
        return self.scope[name]


def _stoichiometry(use: libsbml.SpeciesReference) -> sp.Expr:
    return number(use.getStoichiometry() if use.isSetStoichiometry() else 1)


def _number(x: sp.Symbol, value: float) -> sp.Expr:
    if abs(value) > 1e300 or value != value:
        raise PaperError(f"{x}: the value {value} cannot be carried over")
    return sp.Float(value, 17)
