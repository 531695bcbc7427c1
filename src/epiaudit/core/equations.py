"""Build a `Model` from tables of formulas: those of a paper file, or the dicts that `model_from` is given."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from math import isfinite
from numbers import Real

import sympy as sp

from epiaudit.core.errors import PaperError
from epiaudit.core.expressions import to_text, with_exponentials
from epiaudit.core.fractions import with_fractions
from epiaudit.core.model import Equations, Model, Values
from epiaudit.core.normal_form import cancelled
from epiaudit.core.table import Names, Table
from epiaudit.core.tokens import canonical, is_name

MAX_NAMES = 3000
Formulas = Mapping[str, str | float | sp.Expr]  # a key may also be a SymPy symbol


def model_from(
    equations: Formulas,
    infected: Sequence[str],
    values: Values,
    *,
    definitions: Formulas | None = None,
    dfe: Formulas | None = None,
    new_infections: Formulas | None = None,
    diseases: Mapping[str, Sequence[str]] | None = None,
) -> Model:
    """The model dx/dt = equations[x], with these `infected` compartments, at these `values` of its parameters.

    A formula is text, such as "beta*S*I/N - gamma*I", or a SymPy expression; only the names of its symbols count.
    `definitions` are abbreviations, such as {"N": "S + I + R"}. Give `dfe`, such as {"S": "N0"}, where the equations
    leave the disease-free state open, and `new_infections` to choose F yourself. `diseases` lists the infected
    compartments of each disease, and so names the branches of R0.
    """
    tables = {"equations": equations, "definitions": definitions, "dfe": dfe, "new_infections": new_infections}
    root = Table({name: _as_texts(formulas or {}) for name, formulas in tables.items()})
    carriers = {str(name): _as_list(compartments) for name, compartments in (diseases or {}).items()}
    about = Table({"infected": _as_list(infected), "diseases": carriers})
    numbers = {str(name): _value(name, value) for name, value in values.items()}
    return build_model(root, about, scope_of(root, Table(numbers, "values.")), numbers)


def _as_texts(formulas: Formulas) -> dict[str, str]:
    return {str(key): to_text(f) if isinstance(f, sp.Expr) else str(f) for key, f in formulas.items()}


def _as_list(names: Sequence[str]) -> str | list[str]:
    """A lone text stays as it is, to be refused."""
    return names if isinstance(names, str) else list(dict.fromkeys(map(str, names)))


def _value(name: str, value: float) -> float:
    if not isinstance(value, Real) or not isfinite(value) or value < 0:
        raise PaperError(f"values.{name}: expected a number that is not negative")
    return float(value)


@dataclass(frozen=True)
class Scope:
    """What each name means: as a symbol, and with its definition written out."""

    symbols: Names
    meanings: Names
    reserved: tuple[str, ...] = ()  # names that may not be declared

    def declare(self, table: Table, keys: Iterable[str] | None = None, **assumptions: bool) -> "Scope":
        new: dict[str, sp.Expr] = {}
        for key in table if keys is None else keys:
            if not is_name(key):
                raise table.error(key, "a name starts with a letter, and holds up to 60 letters, digits and _")
            if canonical(key) in self.symbols or canonical(key) in new:
                raise table.error(key, "this name is declared twice")
            if key in self.reserved:
                raise table.error(key, "this name is reserved for reruns; choose another")
            if len(self.symbols) + len(new) >= MAX_NAMES:
                raise table.error(key, f"more names than the limit of {MAX_NAMES:,}")
            new[canonical(key)] = sp.Symbol(key, **assumptions)
        return replace(self, symbols={**self.symbols, **new}, meanings={**self.meanings, **new})

    def define(self, table: Table) -> "Scope":
        scope = self.declare(table, real=True)
        meanings = dict(scope.meanings)
        for key in _in_order_of_use(table, scope.symbols):
            meanings[canonical(key)] = table.expression(key, meanings)
        return replace(scope, meanings=meanings)

    def as_written(self, definitions: Table) -> dict[sp.Symbol, sp.Expr]:
        return {self.symbols[canonical(key)]: expr for key, expr in definitions.expressions(self.symbols).items()}


def _in_order_of_use(definitions: Table, names: Names) -> list[str]:
    """Each definition comes after those that it uses."""
    uses = {}
    for key, expr in definitions.expressions(names).items():
        uses[key] = sorted(s.name for s in expr.free_symbols if s.name in definitions.entries)
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise definitions.error(cycle[0], f"circular definitions: {' -> '.join(cycle)}") from None


def scope_of(root: Table, parameters: Table, reserved: tuple[str, ...] = ()) -> Scope:
    """The compartments, the parameters and the definitions."""
    scope = Scope({}, {}, reserved).declare(root.table("equations"), real=True)
    return scope.declare(parameters, positive=True).define(root.table("definitions"))


def build_model(root: Table, about: Table, scope: Scope, values: Values, fractions: Iterable[str] = ()) -> Model:
    """`root` has the tables of formulas, and `about` has `infected` and `diseases`."""
    states = tuple(scope.symbols[canonical(name)] for name in root.table("equations"))
    infected = _compartments(about, "infected", states)
    rhs = _rates(root.table("equations"), scope, states, states)
    dfe = _declared_dfe(root.table("dfe"), scope, states)
    new = _rates(root.table("new_infections"), scope, states, infected, "infected compartment")
    definitions = scope.as_written(root.table("definitions"))
    diseases = about.table("diseases")
    model = Model(
        states=states,
        infected=infected,
        definitions=definitions,
        equations=by_compartment(root.table("equations"), scope.symbols, states),
        rhs={x: cancelled(f) for x, f in rhs.items()},
        new_infections=new or None,
        declared_dfe=dfe,
        populations=populations_among({x.name: scope.meanings[canonical(x.name)] for x in definitions}, states),
        diseases={name: _compartments(diseases, name, infected) for name in diseases},
        fractions=frozenset(fractions),
        complements=(),
        values=values,
    )
    return with_fractions(model)


def by_compartment(table: Table, names: Names, states: Iterable[sp.Symbol], kind: str = "compartment") -> dict:
    known = {x.name: x for x in states}
    return {known[table.member(key, key, kind, known)]: table.expression(key, names) for key in table}


def populations_among(definitions: Names, states: Collection[sp.Symbol]) -> dict[str, tuple[sp.Symbol, ...]]:
    """The definitions, written out, that are plain sums of compartments."""
    sums = {name: total.args for name, total in definitions.items() if total.is_Add and set(total.args) <= set(states)}
    return {name: tuple(x for x in states if x in members) for name, members in sums.items()}


def _rates(
    table: Table, scope: Scope, states: tuple[sp.Symbol, ...], keys: Iterable[sp.Symbol], kind: str = "compartment"
) -> Equations:
    rates = by_compartment(table, scope.meanings, keys, kind)
    for x, rate in rates.items():
        try:
            rates[x] = with_exponentials(rate, states)
        except PaperError as error:
            raise table.error(x.name, str(error)) from None
    return rates


def _declared_dfe(table: Table, scope: Scope, states: tuple[sp.Symbol, ...]) -> Equations:
    dfe = by_compartment(table, scope.meanings, states)
    for x, size in dfe.items():
        if size.free_symbols & set(states):
            raise table.error(
                x.name, "give a number or a formula in the parameters alone, not in compartments or their sums"
            )
    return dfe


def _compartments(table: Table, key: str, states: tuple[sp.Symbol, ...]) -> tuple[sp.Symbol, ...]:
    known = {x.name: x for x in states}
    names = [table.member(key, name, "compartment", known) for name in table.texts(key)]
    if not names or len(set(names)) < len(names):
        raise table.error(key, 'expected a list that names each compartment once, such as ["E", "I"]')
    return tuple(known[name] for name in names)
