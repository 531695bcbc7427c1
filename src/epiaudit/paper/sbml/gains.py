"""Who gains from whom, in equations whose infected compartments are not yet known.

A term in two or more compartments is a contact. The compartment that loses it is the donor; the others are carriers.
The table of flows in `core` cannot serve here, since it starts from the infected compartments.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import sympy as sp

from epiaudit.core.expressions import with_exponentials
from epiaudit.core.model import Equations
from epiaudit.core.normal_form import summands
from epiaudit.core.terms import zeros

States = set[sp.Symbol]
Sizes = Mapping[sp.Symbol, float]


@dataclass(frozen=True)
class Rate:
    """One shape of term, such as S*I/N, across all the equations."""

    needs: frozenset[sp.Symbol]  # it is zero if any of these is empty
    sizes: Sizes  # its coefficient in each equation

    @property
    def gainers(self) -> list[sp.Symbol]:
        return [x for x, size in self.sizes.items() if size > 0]

    @property
    def losers(self) -> list[sp.Symbol]:
        return [x for x, size in self.sizes.items() if size < 0]


@dataclass(frozen=True)
class Gain:
    target: sp.Symbol
    needs: frozenset[sp.Symbol]
    donor: sp.Symbol | None
    whole: bool  # the donor loses what the others gain, as in an infection and unlike predation

    @property
    def is_contact(self) -> bool:
        return len(self.needs) > 1

    @property
    def carriers(self) -> frozenset[sp.Symbol]:
        return self.needs - {self.donor} or self.needs


def find_gains(rhs: Equations, initial: Sizes) -> list[Gain]:
    rates = find_rates(rhs)
    counters = rhs.keys() - sp.Tuple(*rhs.values()).free_symbols
    fed = {x for rate in rates for x in rate.gainers if rate.needs - {x}}
    gains = []
    for rate in rates:
        donor = _donor(rate, fed, initial)
        targets = [x for x in rate.gainers if not _lessens_a_loss(rate, x, rates)]
        gains += [_gain(rate, x, donor, counters) for x in targets]
    return gains


def find_rates(rhs: Equations) -> list[Rate]:
    by_shape: dict[sp.Expr, dict[sp.Symbol, float]] = {}
    for x, f in rhs.items():
        for shape, size in sp.Add(*summands(_linearised(with_exponentials(f, rhs)))).as_coefficients_dict().items():
            by_shape.setdefault(shape, {})[x] = float(size)
    return [Rate(_needs(shape, frozenset(rhs)), sizes) for shape, sizes in by_shape.items()]


def closure(found: States, more: Callable[[States], Iterable[sp.Symbol]]) -> States:
    """`found`, with what `more` adds to it, until it adds nothing."""
    while new := set(more(found)) - found:
        found = found | new
    return found


def _needs(shape: sp.Expr, states: frozenset[sp.Symbol]) -> frozenset[sp.Symbol]:
    return frozenset(x for factor in sp.Mul.make_args(shape) for x in zeros(factor, states))


def _donor(rate: Rate, fed: States, initial: Sizes) -> sp.Symbol | None:
    """Where cells and virus are both used up, it is the cells: no other compartment feeds them, or they are more."""
    losers = [x for x in rate.losers if x in rate.needs]
    return max(losers, key=lambda x: (x not in fed, initial.get(x, 0)), default=None)


def _lessens_a_loss(rate: Rate, x: sp.Symbol, rates: list[Rate]) -> bool:
    """Then it is no gain, as with M in -b*S*I*(1 - M)."""
    return any(len(other.needs) > 1 and other.needs < rate.needs and x in other.losers for other in rates)


def _gain(rate: Rate, target: sp.Symbol, donor: sp.Symbol | None, counters: States) -> Gain:
    """A gain of more than the donor loses has no donor: it is shed, or only counted."""
    gained = sum(rate.sizes[x] for x in rate.gainers if x not in counters)
    lost = -rate.sizes.get(donor, 0)
    if target in counters:
        moved = rate.sizes[target] + gained
    elif len(rate.needs) == 1:
        moved = rate.sizes[target]
    else:
        moved = 0
    is_given = moved <= lost * (1 + 1e-9)
    return Gain(target, rate.needs, donor if is_given else None, whole=abs(gained - lost) <= 1e-9 * lost)


def _linearised(expr: sp.Expr) -> sp.Expr:
    """1 - exp(-u) as u, so that a saturating contact is one term, and is zero without its carrier."""

    def vanishes(part: sp.Expr) -> bool:
        if not (part.is_Add and part.has(sp.exp)):
            return False
        return bool(part.xreplace(dict.fromkeys(part.free_symbols, sp.S.Zero)).is_zero)

    def first_order(total: sp.Expr) -> sp.Expr:
        return total.xreplace({e: 1 + e.exp for e in total.atoms(sp.exp) if e in total.as_coefficients_dict()})

    return expr.replace(vanishes, first_order)
