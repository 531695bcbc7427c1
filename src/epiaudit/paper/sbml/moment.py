"""The value of every name of an SBML model at one moment.

A formula is read only when it is needed, so that what no rate uses is never a reason to refuse a model.
"""

import math
from collections.abc import Mapping

import libsbml
import sympy as sp

from epiaudit.core.errors import PaperError
from epiaudit.paper.sbml.declarations import Declarations
from epiaudit.paper.sbml.mathml import DIGITS, TIME, MathReader, at_start, checked, number


class Moment:
    """Rules hold at every moment. Any other name has its `assigned` value, or else the one that it had at `first`.

    The first moment has no `first`: there the file's initial assignments and values hold.
    Every moment has the values of t = 0. Its `time`, which may be just after that, decides comparisons.
    """

    def __init__(
        self,
        declared: Declarations,
        assigned: Mapping[sp.Symbol, sp.Expr] | None = None,
        first: "Moment | None" = None,
        time: sp.Expr = sp.S.Zero,
    ) -> None:
        self.declared, self.first, self.time = declared, first, time
        self.assigned = dict(assigned or {})
        self.timed: set[sp.Symbol] = set()  # the names in whose formulas we have met time
        self.fixed: set[sp.Symbol] = set()  # those whose values chose a branch, or were worked into a number
        self._known = dict(self.assigned)  # rules build on rules: without it, the work doubles at each level

    def changed(self, changes: Mapping[sp.Symbol, sp.Expr], time: sp.Expr | None = None) -> "Moment":
        return Moment(self.declared, {**self.assigned, **changes}, self.first or self, time or self.time)

    def value(self, x: sp.Symbol) -> sp.Expr:
        """A name without a value stands for itself."""
        return self.fix(x)

    def fix(self, expr: sp.Expr) -> sp.Expr:
        """`expr` at these values."""
        return at_start(self._in_time(expr))

    def read(self, x: sp.Symbol, source: libsbml.SBase) -> sp.Expr:
        """The formula in `source`, which belongs to `x`. These values choose among its branches."""
        return at_start(self._formula(x, source))

    def evaluate(self, x: sp.Symbol, source: libsbml.SBase) -> sp.Expr:
        return self.fix(self.read(x, source)).evalf(DIGITS)

    def _in_time(self, expr: sp.Expr) -> sp.Expr:
        """`expr` at these values, with time left in it."""
        names = expr.free_symbols - {TIME}
        for x in sorted(names - self._known.keys(), key=str):
            self._known[x] = self._value(x)
        return checked(expr.xreplace({x: self._known[x] for x in names}))

    def _formula(self, x: sp.Symbol, source: libsbml.SBase) -> sp.Expr:
        declared = self.declared
        local = declared.locals.get(declared.elements[x].getId(), {}) if isinstance(source, libsbml.KineticLaw) else {}
        formula = MathReader(declared.model, self._in_time, self.time)
        try:
            expr = formula.read(source.getMath(), declared.by_id | local)
            at_start(expr)  # it must have a value there
        except PaperError as error:
            raise PaperError(f"{x}: {error}") from None
        if formula.timed:
            self.timed.add(x)
        self.fixed |= formula.fixed - {TIME}
        return expr

    def _value(self, x: sp.Symbol) -> sp.Expr:
        formula = self.declared.formula(x)
        if formula is not None:
            return self._in_time(self._formula(x, formula)).evalf(DIGITS)
        if self.first is not None:
            return self.first.value(x)
        if x in self.declared.starts:
            return self.evaluate(x, self.declared.starts[x])
        return self._listed_value(x)

    def _listed_value(self, x: sp.Symbol) -> sp.Expr:
        element = self.declared.elements[x]
        if isinstance(element, libsbml.Species):
            return self._listed_size(x, element)
        if isinstance(element, libsbml.Compartment):
            return _float(x, element.getSize() if element.isSetSize() else 1)
        if isinstance(element, libsbml.SpeciesReference):
            return stoichiometry(element).evalf(DIGITS)
        if element.isSetValue() and not math.isnan(element.getValue()):
            return _float(x, element.getValue())
        return x

    def _listed_size(self, x: sp.Symbol, species: libsbml.Species) -> sp.Expr:
        volume = self.declared.volume(x)
        if species.isSetInitialAmount():
            amount = _float(x, species.getInitialAmount())
        elif species.isSetInitialConcentration():
            amount = _float(x, species.getInitialConcentration()) * volume
        else:
            return x
        return self.fix(amount / volume if self.declared.is_concentration(x) else amount)


def stoichiometry(reference: libsbml.SpeciesReference) -> sp.Expr:
    return number(reference.getStoichiometry() if reference.isSetStoichiometry() else 1)


def _float(x: sp.Symbol, value: float) -> sp.Expr:
    if abs(value) > 1e300 or math.isnan(value):
        raise PaperError(f"{x}: the value {value} cannot be carried over")
    return sp.Float(f"{value:.15g}", DIGITS)  # its decimal digits, as `number` reads those in a formula
