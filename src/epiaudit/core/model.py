"""A compartmental model as SymPy expressions. `equations.model_from` makes one.

Read the fields of `Model` first. `form`, `per_form` and `_Unvalued` only save time: they let models that differ in
their values alone share their symbolic work.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, wraps
from graphlib import TopologicalSorter
from math import isclose
from typing import Any, TypeVar, cast

import sympy as sp

from epiaudit.core.algebra import symbols
from epiaudit.core.errors import PaperError, unknown

Function = TypeVar("Function", bound=Callable[..., Any])
Values = Mapping[str, float]
Equations = Mapping[sp.Symbol, sp.Expr]


def rounded(value: float, digits: int = 4) -> float:
    """A solver's result, without the digits that differ between machines."""
    return float(f"{value:.{digits}g}")


def moved_from(listed: Values, point: Values) -> dict[str, float]:
    """The values of `point` that differ from the `listed` ones by more than rounding."""
    return {name: x for name, x in point.items() if name in listed and not isclose(x, listed[name], rel_tol=1e-12)}


@dataclass(frozen=True, eq=False)
class Model:
    """The system dx/dt = f(x; p), at one set of values. Compartments are real symbols and parameters positive ones."""

    states: tuple[sp.Symbol, ...]
    infected: tuple[sp.Symbol, ...]
    definitions: Equations  # abbreviations, such as N = S + I + R, as written
    equations: Equations  # f as written, for display
    rhs: Equations  # f with the definitions written out, for computing; the fields below are written out too
    new_infections: Equations | None  # as declared; None leaves the choice to `flows`
    declared_dfe: Equations  # the disease-free sizes that were declared, if any
    populations: Mapping[str, tuple[sp.Symbol, ...]]  # the definitions that are sums of compartments
    diseases: Mapping[str, tuple[sp.Symbol, ...]]  # the infected compartments of each; they name the branches of R0
    fractions: frozenset[str]  # parameters that cannot exceed 1
    complements: tuple[sp.Expr, ...]  # factors such as 1 - p - q, which cannot be negative
    values: Values  # of the parameters; they also decide which root is the disease-free state
    ties: Mapping[str, sp.Expr] = field(default_factory=dict)  # parameters that cannot vary alone: q = 1 - p
    conditions: tuple[sp.Rel, ...] = ()  # what the parameters are taken to satisfy, such as b1/a1 > b2/a2

    @property
    def held(self) -> frozenset[str]:
        """The parameters that are tied to a constant. A search over values leaves them as they are."""
        return frozenset(name for name, tie in self.ties.items() if not tie.free_symbols)

    @property
    def uninfected(self) -> tuple[sp.Symbol, ...]:
        return tuple(x for x in self.states if x not in self.infected)

    @cached_property
    def counters(self) -> frozenset[sp.Symbol]:
        """Compartments that only keep count, such as the dead: no equation depends on them."""
        if self.form is not self:
            return self.form.counters
        return frozenset(self.uninfected) - sp.Tuple(*self.rhs.values()).free_symbols

    @cached_property
    def form(self) -> "Model":
        """The model without its values. It is the same object for each model that `with_values` makes from this one."""
        return self if isinstance(self.values, _Unvalued) else replace(self, values=_Unvalued(tuple(self.values)))

    def with_values(self, changes: Values) -> "Model":
        """The same equations at other parameter values. A held parameter is then held at its new value.

        Only the values in `changes` change: under the tie q = 1 - p, a new p leaves q as it was.
        """
        for name in changes.keys() - self.values.keys():
            raise PaperError(unknown("parameter", name, self.values))
        values = {**self.values, **changes}
        if values == self.values:
            return self
        moved = {name for name in self.held if values[name] not in (self.values[name], float(self.ties[name]))}
        if moved:
            return replace(self, values=values, ties={**self.ties, **{name: sp.Float(values[name]) for name in moved}})
        other = replace(self, values=values)
        vars(other)["form"] = self.form  # fills the cached property, so that both share their symbolic work
        return other

    def write_out(self, expr: sp.Expr) -> sp.Expr:
        """`expr` with each definition replaced by what it stands for."""
        return expr if symbols(expr).isdisjoint(self.definitions) else expr.xreplace(_meanings(self))

    def state(self, name: str) -> sp.Symbol:
        return next(x for x in self.states if x.name == name)


def per_form(work: Function) -> Function:
    """Do `work(model, ...)` once for all values of the parameters. It gets `model.form`, so it cannot read them."""
    remembered = lru_cache(maxsize=256)(work)

    @wraps(work)
    def call(model: Model, *arguments: Any) -> Any:
        return remembered(model.form, *arguments)

    return cast(Function, call)


def written_out(definitions: Equations) -> Equations:
    """Each definition, with the others in it replaced by what they stand for. A circle raises CycleError."""
    uses = {name: symbols(formula) & definitions.keys() for name, formula in definitions.items()}
    full: dict[sp.Symbol, sp.Expr] = {}
    for name in TopologicalSorter(uses).static_order():
        full[name] = definitions[name].xreplace(full)
    return full


@per_form
def _meanings(model: Model) -> Equations:
    return written_out(model.definitions)


@dataclass(frozen=True)
class _Unvalued(Mapping[str, float]):
    """The `values` of a form: it has the names of the parameters, and raises if asked for a value."""

    names: tuple[str, ...]

    def __getitem__(self, name: str) -> float:
        raise TypeError(f"the form of a model has no value for {name}")

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)
