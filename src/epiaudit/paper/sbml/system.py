"""An SBML model as equations, definitions and values, at t = 0.

A species keeps the meaning that its id has in a formula: an amount, or else a concentration, for which
dx/dt = conversion factor * sum(stoichiometry * rate) / size of its SBML compartment.
"""

import libsbml
import sympy as sp

from epiaudit.core.errors import PaperError
from epiaudit.core.model import rounded
from epiaudit.paper.sbml.declarations import Declarations, Role
from epiaudit.paper.sbml.events import opening_events
from epiaudit.paper.sbml.mathml import JUST_AFTER
from epiaudit.paper.sbml.moment import Moment, stoichiometry

LONG = 12  # operations, above which a rate that several equations share is kept as a definition


class System:
    """It knows three moments: `first`, as the file lists it; `start`, just after the events of t = 0; and `later`,
    which is `start` with a positive symbol for each compartment.
    """

    def __init__(self, declared: Declarations) -> None:
        self.declared = declared
        self.first = Moment(declared)
        self.events = opening_events(self.first)
        self.start = self.first.changed(self.events.assigned, JUST_AFTER)
        self.later = self.start.changed({x: sp.Symbol(x.name, positive=True) for x in declared.states})
        self.starts = {} if self.events.assigned else declared.starts  # after an event, they may no longer hold
        self._meanings: dict[sp.Symbol, sp.Expr | None] = {}
        self.rates = {x: self._rate(x) for x in declared.states}

    @property
    def fixed(self) -> set[sp.Symbol]:
        return self.first.fixed | self.start.fixed | self.later.fixed

    def number(self, x: sp.Symbol) -> float | None:
        """The value at the start, if the file gives one."""
        value = self.start.value(x)
        return rounded(float(value), 15) if value.is_number else None

    def varies(self, expr: sp.Expr) -> bool:
        """Does it depend on a compartment?"""
        return any(x.is_positive for x in self.later.fix(expr).free_symbols)

    def meaning(self, x: sp.Symbol) -> sp.Expr | None:
        """The formula that defines a name which is no compartment; None for a parameter."""
        if x not in self._meanings:
            self._meanings[x] = self._meaning(x)
        return self._meanings[x]

    def _meaning(self, x: sp.Symbol) -> sp.Expr | None:
        value = self.later.value(x)  # a circular formula fails here
        formula = self.declared.formula(x)
        if formula is not None:
            follows_time_alone = x in self.declared.rules and x in self.later.timed and value.is_number
            return None if follows_time_alone else self._tidy(self.later.read(x, formula))
        self._divisor(x)
        if x in self.starts:  # it holds for all time only if nothing in it changes
            expr = self.first.read(x, self.starts[x])
            return None if self.varies(expr) else self._tidy(expr)
        return None

    def _rate(self, x: sp.Symbol) -> sp.Expr:
        declared = self.declared
        if x in declared.rules:
            return self._tidy(self.later.read(x, declared.rules[x]))
        factor = declared.elements[x].getConversionFactor() or declared.model.getConversionFactor()
        scale = (declared.symbol(factor) if factor else 1) / self._divisor(x)
        terms = [sp.Mul(role.sign, self._count(role), scale, self._law(role.reaction)) for role in declared.roles[x]]
        return self._tidy(sp.Add(*terms))

    def _count(self, role: Role) -> sp.Expr:
        """The stoichiometry."""
        reference = role.reference
        if reference.isSetStoichiometryMath():
            return self.later.read(self.declared.symbol(role.reaction.getId()), reference.getStoichiometryMath())
        return self.declared.symbol(reference.getId()) if reference.isSetId() else stoichiometry(reference)

    def _law(self, reaction: libsbml.Reaction) -> sp.Expr:
        """The rate of a reaction, or its name if that rate is long and shared."""
        name = self.declared.symbol(reaction.getId())
        law = self.meaning(name)
        shared = reaction.getNumReactants() + reaction.getNumProducts() > 1
        return name if shared and sp.count_ops(law) > LONG else law

    def _divisor(self, x: sp.Symbol) -> sp.Expr:
        """What divides an amount to give `x`. It must be constant."""
        if not self.declared.is_concentration(x):
            return sp.S.One
        volume = self.declared.volume(x)
        if self.varies(volume):
            raise PaperError(f"{x}: a concentration in {volume}, whose size changes, cannot be carried over")
        return volume

    def _tidy(self, expr: sp.Expr) -> sp.Expr:
        constants = expr.free_symbols - {*self.declared.rules, *self.declared.states}
        return expr.xreplace({x: self._plainer(x) for x in constants})

    def _plainer(self, x: sp.Symbol) -> sp.Expr:
        """A name that is only the initial value of a constant is that constant. A volume or stoichiometry of 1 is 1."""
        if x in self.starts:
            same = self.meaning(x)
            return same if same is not None and same.is_Symbol else x
        is_scale = isinstance(self.declared.elements[x], libsbml.Compartment | libsbml.SpeciesReference)
        return sp.S.One if is_scale and (self.start.value(x) - 1).is_zero else x
