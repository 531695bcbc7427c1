"""Build the `Model` from the tables of a paper file."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import sympy as sp

from epiaudit.core.equations import populations_among
from epiaudit.core.errors import PaperError
from epiaudit.core.expressions import with_exponentials
from epiaudit.core.fractions import with_fractions
from epiaudit.core.model import Equations, Model, Values
from epiaudit.core.normal_form import cancelled
from epiaudit.core.tokens import NAME, canonical, is_name
from epiaudit.paper.population_sizes import with_population_sizes
from epiaudit.paper.table import Names, Table

MAX_COMPARTMENTS = 500
MAX_NAMES = 3000
RESERVED = ("horizon", "draws")


@dataclass(frozen=True)
class Scope:
    """What each name means: as a symbol, and with its definition written out."""

    symbols: Names
    meanings: Names

    def declare(self, table: Table, keys: Iterable[str] | None = None, **assumptions: bool) -> "Scope":
        new: dict[str, sp.Expr] = {}
        for key in table if keys is None else keys:
            if not is_name(key):
                raise table.error(key, "a name starts with a letter, and holds up to 60 letters, digits and _")
            if canonical(key) in self.symbols or canonical(key) in new:
                raise table.error(key, "this name is declared twice")
            if key in RESERVED:
                raise table.error(key, "this name is reserved for reruns; choose another")
            if len(self.symbols) + len(new) >= MAX_NAMES:
                raise table.error(key, f"more names than the limit of {MAX_NAMES:,}")
            new[canonical(key)] = sp.Symbol(key, **assumptions)
        return Scope({**self.symbols, **new}, {**self.meanings, **new})

    def define(self, table: Table) -> "Scope":
        scope = self.declare(table, real=True)
        meanings = dict(scope.meanings)
        for key in _in_order_of_use(table, scope.symbols):
            meanings[canonical(key)] = table.expression(key, meanings)
        return Scope(scope.symbols, meanings)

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


def read_scope(root: Table) -> Scope:
    equations = root.table("equations")
    if not equations:
        raise root.error("equations", "the table [equations] is missing or empty")
    if len(equations) > MAX_COMPARTMENTS:
        raise PaperError(f"equations: more compartments than the limit of {MAX_COMPARTMENTS}")
    scope = Scope({}, {}).declare(equations, real=True).declare(root.table("parameters"), positive=True)
    return scope.define(root.table("definitions"))


def by_compartment(table: Table, names: Names, states: Iterable[sp.Symbol], kind: str = "compartment") -> dict:
    known = {x.name: x for x in states}
    return {known[table.member(key, key, kind, known)]: table.expression(key, names) for key in table}


def read_model(root: Table, scope: Scope, values: Values, fractions: set[str], unvalued: Iterable[str]) -> Model:
    states = tuple(scope.symbols[canonical(name)] for name in root.table("equations"))
    about = root.table("model").only("infected", "diseases", "transmission", "time_unit", "layout", "labels")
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
    model = with_fractions(model)
    if not dfe:
        return model
    printed = re.findall(NAME, str(root.entries.get("printed", "")))
    listed = _listed(root.table("parameters")) | dict.fromkeys(unvalued, float("nan"))
    return with_population_sizes(model, listed, printed)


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


def _listed(parameters: Table) -> dict[str, float]:
    """The values in the file itself, where a rerun may have set others."""
    found = {}
    for name, entry in parameters.entries.items():
        table, key = (parameters.table(name), "value") if isinstance(entry, dict) else (parameters, name)
        found[name] = table.number(key)
    return found
