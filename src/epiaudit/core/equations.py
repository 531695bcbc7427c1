"""A model from a dict of equations, with no paper file."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from graphlib import CycleError
from math import isfinite
from numbers import Real

import sympy as sp

from epiaudit.core.errors import PaperError, unknown
from epiaudit.core.expressions import parse, to_text, with_exponentials
from epiaudit.core.fractions import with_fractions
from epiaudit.core.model import Equations, Model, Values, written_out
from epiaudit.core.normal_form import cancelled
from epiaudit.core.tokens import canonical, is_name

Formulas = Mapping[str, str | float | sp.Expr]  # a key may also be a SymPy symbol
Names = Mapping[str, sp.Expr]  # the meaning of each name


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
    states = {str(x): sp.Symbol(str(x), real=True) for x in equations}
    parameters = [sp.Symbol(str(p), positive=True) for p in values]
    defined = {str(name): sp.Symbol(str(name), real=True) for name in definitions or {}}
    names = _names([*states.values(), *parameters, *defined.values()])
    abbreviations = _read("definitions", definitions, defined, names)
    meanings = _meanings(abbreviations, names)
    ill = _compartments("infected", infected, states)
    rhs = _read("equations", equations, states, meanings)
    compartments = tuple(states.values())
    model = Model(
        states=compartments,
        infected=tuple(ill.values()),
        definitions=abbreviations,
        equations=_read("equations", equations, states, names),
        rhs={x: cancelled(with_exponentials(f, compartments)) for x, f in rhs.items()},
        new_infections=_read("new_infections", new_infections, ill, meanings) or None,
        declared_dfe=_read("dfe", dfe, states, _names(parameters)),
        populations=populations_among({name: meanings[canonical(name)] for name in defined}, compartments),
        diseases={name: tuple(_compartments(name, xs, ill).values()) for name, xs in (diseases or {}).items()},
        fractions=frozenset(),
        complements=(),
        values={str(name): _value(name, value) for name, value in values.items()},
    )
    return with_fractions(model)


def populations_among(definitions: Names, states: Collection[sp.Symbol]) -> dict[str, tuple[sp.Symbol, ...]]:
    """The definitions, written out, that are plain sums of compartments."""
    sums = {name: total.args for name, total in definitions.items() if total.is_Add and set(total.args) <= set(states)}
    return {name: tuple(x for x in states if x in members) for name, members in sums.items()}


def _names(symbols: Iterable[sp.Symbol]) -> Names:
    found: dict[str, sp.Expr] = {}
    for symbol in symbols:
        if not is_name(symbol.name):
            raise PaperError(f"{symbol.name!r}: a name starts with a letter, and holds up to 60 letters, digits and _")
        if canonical(symbol.name) in found:
            raise PaperError(f"{symbol.name}: this name is declared twice")
        found[canonical(symbol.name)] = symbol
    return found


def _read(argument: str, formulas: Formulas | None, keys: Mapping[str, sp.Symbol], names: Names) -> Equations:
    found = {}
    for key, formula in (formulas or {}).items():
        if str(key) not in keys:
            raise PaperError(f"{argument}: {unknown('compartment', str(key), keys)}")
        text = to_text(formula) if isinstance(formula, sp.Expr) else str(formula)
        try:
            found[keys[str(key)]] = parse(text, names)
        except PaperError as error:
            raise PaperError(f"{argument}.{key}: {error}") from None
    return found


def _meanings(definitions: Equations, names: Names) -> Names:
    """`names`, with each definition written out."""
    try:
        full = written_out(definitions)
    except CycleError as error:
        raise PaperError(f"definitions: circular: {' -> '.join(map(str, error.args[1]))}") from None
    return {key: full.get(symbol, symbol) for key, symbol in names.items()}


def _compartments(argument: str, chosen: Sequence[str], known: Mapping[str, sp.Symbol]) -> dict[str, sp.Symbol]:
    if isinstance(chosen, str) or not chosen:
        raise PaperError(f'{argument}: expected a list of compartments, such as ["E", "I"]')
    for name in map(str, chosen):
        if name not in known:
            raise PaperError(f"{argument}: {unknown('compartment', name, known)}")
    return {name: known[name] for name in map(str, chosen)}


def _value(name: str, value: float) -> float:
    if not isinstance(value, Real) or not isfinite(value) or value < 0:
        raise PaperError(f"values.{name}: expected a number that is not negative")
    return float(value)
