"""The numbers of one run, read from the notebook and checked."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, MutableMapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from numbers import Number
from typing import Any

import sympy as sp

ARITHMETIC = r"(?:[\d\s.eE+*/^()-]|exp|log|ln|sqrt)+"
RANGE = r"(?!1\s*-)[\d.]+\s*-\s*[\d.]+"  # such as 0.9-0.1; but 1 - 0.1 is a subtraction


@dataclass(frozen=True)
class Values:
    parameters: dict[str, float]  # the model's, and the chapter's own choices
    start: dict[str, float]  # the size of each compartment at time 0
    horizon: float
    fractions: Collection[str] = ()  # these cannot exceed 1
    injected: Collection[str] = ()  # these were set by papermill
    audit: bool = True
    notebook: Mapping[str, Any] = field(default_factory=dict, repr=False)
    as_read: Mapping[str, Any] = field(default_factory=dict, repr=False)  # each name as the notebook then had it

    def __post_init__(self) -> None:
        if self.horizon == 0:
            raise ValueError("horizon must be above 0.")
        for name in self.fractions:
            if self[name] > 1:
                raise ValueError(f"{name} is {self[name]:g}, but a fraction cannot exceed 1.")

    @property
    def by_name(self) -> dict[str, float]:
        return self.parameters | self.start | {"horizon": self.horizon}

    def __getitem__(self, name: str) -> float:
        require_known(name, self.by_name)
        return self.by_name[name]

    def changed(self, **changes: object) -> "Values":
        """The same, but for these parameters, starting sizes or horizon."""
        new = self.by_name
        for name, given in changes.items():
            require_known(name, new)
            new[name] = number(name, given)
        return replace(
            self,
            parameters={name: new[name] for name in self.parameters},
            start={name: new[name] for name in self.start},
            horizon=new["horizon"],
            as_read={name: old for name, old in self.as_read.items() if name not in changes},
        )

    def starting_at(self, state: Mapping[sp.Symbol, sp.Expr]) -> "Values":
        """The same, but with these starting sizes, which may be formulas."""
        return self.changed(**{x.name: value(size, self) for x, size in state.items()})

    def warn_of_edits(self) -> None:
        """A number that was typed after these were read has no effect, and the reader must know."""
        for name, old in self.as_read.items():
            now = self.notebook.get(name)
            if isinstance(now, Number | str) and now != old:
                remedy = f"Run the cell with read_values again, or pass values.changed({name}={now})."
                warnings.warn(f"{name} is now {now}, but this result uses {old}. {remedy}", stacklevel=3)


def read_values(
    notebook: MutableMapping[str, Any], s: Any, model: Any, *, choices: str = "", fractions: str = ""
) -> Values:
    """The number that the notebook holds for each of the symbols `s`, for the horizon, and for each of `choices`."""
    compartments = [x.name for x in model.equations]
    defined = [name.name for name in model.where]
    parameters = [name for name in vars(s) if name not in compartments + defined] + choices.split()
    names = [*parameters, *compartments, "horizon"]

    injected = injected_names(notebook, names, compartments)
    for name in injected:
        require_known(name, [*names, "draws", "audit"])
    for name in names:
        if name not in notebook:
            raise ValueError(f"{name} has no value. Give it a line in the cell of parameters, and run that cell.")
    return Values(
        parameters={name: number(name, notebook[name]) for name in parameters} | {"draws": draws(notebook)},
        start={name: number(name, notebook[name]) for name in compartments},
        horizon=number("horizon", notebook["horizon"]),
        fractions=fractions.split(),
        injected=[name for name in injected if name in names],
        audit=switch("audit", notebook.get("audit", True)),
        notebook=notebook,
        as_read={name: notebook[name] for name in names},
    )


def injected_names(notebook: MutableMapping[str, Any], names: list[str], compartments: list[str]) -> list[str]:
    """What papermill's cell sets, if it has run. There, and only there, S_0 is another name for S."""
    history = notebook.get("_ih", [])  # IPython's list of the cells that have run
    turns = [turn for turn, source in enumerate(history) if source.startswith("# Parameters\n")]
    if not turns:
        return []
    is_new = notebook.get("_injected_at") != turns[-1]  # or else a later edit of S must stand
    notebook["_injected_at"] = turns[-1]
    found = []
    for node in ast.walk(ast.parse(history[turns[-1]])):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) and not node.id.startswith("PAPERMILL_"):
            stem = node.id.removesuffix("_0")
            name = stem if stem in compartments and node.id not in names else node.id
            if is_new:
                notebook[name] = notebook[node.id]
            found.append(name)
    return found


def require_known(name: str, known: Collection[str]) -> None:
    if name not in known:
        other_case = [other for other in known if other.lower() == name.lower()]
        (nearest,) = other_case[:1] or get_close_matches(name, known, n=1, cutoff=0)
        raise ValueError(f"unknown name {name!r}; did you mean {nearest!r}?")


def number(name: str, given: object) -> float:
    """A finite number that is not negative. papermill hands over 1/70, and sometimes 1e-3, as text."""
    text = str(given).strip().replace("−", "-").replace("×", "*")
    if re.fullmatch(r"[\d.]+,[\d.,]+", text):
        raise ValueError(f"{name} is {given!r}: write a decimal point, and no comma.")
    if re.fullmatch(RANGE, text):
        raise ValueError(f"{name} is {given!r}, which looks like a range: give one number.")
    if not isinstance(given, Number | str | sp.Expr) or not re.fullmatch(ARITHMETIC, text):
        raise ValueError(f"{name} must be a finite number, not {given!r}.")
    try:
        result = float(given if isinstance(given, float) else sp.sympify(text, evaluate=False).evalf(30))
    except (ValueError, TypeError, AttributeError, ArithmeticError):
        result = math.nan
    if not math.isfinite(result):
        raise ValueError(f"{name} must be a finite number, not {given!r}.")
    if result < 0:
        raise ValueError(f"{name} is {given}, but it cannot be negative.")
    return result


def draws(notebook: Mapping[str, Any]) -> float:
    """How many points the audit tries, in the ranges of our assumed values."""
    count = number("draws", notebook.get("draws", 200))
    if not count.is_integer() or not 1 <= count <= 100_000:
        raise ValueError(f"draws must be a whole number from 1 to 100,000, not {count:g}.")
    return count


def switch(name: str, given: object) -> bool:
    if str(given).lower() not in ("true", "false"):
        raise ValueError(f"{name} must be True or False, not {given!r}.")
    return str(given).lower() == "true"


def at(formula: Any, values: Values, but: Collection[sp.Symbol] = (), kind: type = sp.Float) -> Any:
    """A formula or a matrix with a value put in for each symbol, `but` for some."""
    values.warn_of_edits()
    formula = sp.sympify(formula)
    names = sorted(symbol.name for symbol in formula.free_symbols if symbol not in but)
    for name in names:
        if name not in values.parameters:
            raise ValueError(f"{name} has no value here: it is no parameter, so substitute for it first.")
    result = formula.xreplace({sp.Symbol(name): kind(repr(values[name])) for name in names})
    if result.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        zeros = " and ".join(f"{name} = 0" for name in names if values[name] == 0)
        raise ValueError(f"The result is undefined with {zeros or 'these values'}: it divides by zero.")
    return result


def value(formula: sp.Expr, values: Values) -> float:
    return float(at(formula, values))


def function(arguments: list[list[sp.Symbol]], formulas: Iterable[sp.Expr], values: Values) -> Callable:
    """Formulas as a fast function of some lists of symbols. Every other symbol takes its value."""
    return sp.lambdify(arguments, list(at(sp.Tuple(*formulas), values, but=sp.flatten(arguments))), "numpy", cse=True)
