"""A compartmental model, and the textbook steps from its equations to R0."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import sympy as sp

from epibook.values import Values, at, value

Formulas = dict[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class Model:
    where: Formulas  # what the names in the equations stand for, each defined before its use
    equations: Formulas  # each compartment's rate of change
    infected: list[sp.Symbol]  # in the order of the rows of F and V
    new_infections: Formulas  # the part of a rate that is new cases

    def __post_init__(self) -> None:
        for name in [*self.where, *self.equations]:
            if not isinstance(name, sp.Symbol):
                raise ValueError(f"{name!r} stands where a symbol should. Add its name to the function's arguments.")
        for x in self.infected:
            if x not in self.equations:
                raise ValueError(f"{x} is listed as infected, but has no equation.")
        for x, new in self.new_infections.items():
            if x not in self.infected:
                raise ValueError(f"{x} has new infections, but is not listed as infected.")
            if not _terms(new) <= _terms(self.equations[x]):
                raise ValueError(f"The new infections of {x} are given as {new}, but its equation has no such term.")

    def written_out(self, formula: Any) -> Any:
        """A formula with each name of `where` replaced by what it stands for."""
        formula = sp.sympify(formula)
        for name in reversed(self.where):
            formula = formula.xreplace({name: self.where[name]})
        for name in formula.free_symbols & self.where.keys():
            raise ValueError(f"{name} is used before it is defined. Move its definition up.")
        return formula

    @cached_property
    def rates(self) -> Formulas:
        """The equations, written out."""
        return {x: self.written_out(rate) for x, rate in self.equations.items()}


def _terms(formula: sp.Expr) -> set[sp.Expr]:
    return set(sp.Add.make_args(sp.expand(formula)))


def symbols(equations: Callable[..., Model]) -> SimpleNamespace:
    """A symbol for each argument of the function, under its name."""
    return SimpleNamespace(**{name: sp.Symbol(name) for name in inspect.signature(equations).parameters})


def same(a: sp.Expr, b: sp.Expr) -> bool:
    """Are two ratios of polynomials equal, whatever the values?"""
    difference = sp.sympify(a - b)
    one_point = {x: sp.Rational(1, sp.prime(n)) for n, x in enumerate(sp.ordered(difference.free_symbols), 5)}
    if difference.xreplace(one_point).is_nonzero:  # a quick no
        return False
    return sp.expand(sp.numer(sp.together(difference))) == 0


def abbreviated(formula: Any, names: Formulas) -> Any:
    """A formula or a matrix with sums replaced by their names, the longest first. `.subs(names)` undoes it."""
    for name in sorted(names, key=lambda name: -len(names[name].args)):
        formula = formula.subs(names[name], name)
    return formula


def disease_free(model: Model) -> Formulas:
    """The state at which nobody is infected and nothing changes."""
    nobody = dict.fromkeys(model.infected, sp.S.Zero)
    others = [x for x in model.equations if x not in nobody]
    found = sp.solve([rate.xreplace(nobody) for rate in model.rates.values()], others, dict=True)
    if len(found) != 1 or len(found[0]) != len(others):
        raise ValueError(f"The equations give no single disease-free state, but {found}. Write down the one you mean.")
    state = nobody | found[0]
    return {x: sp.factor(state[x]) for x in model.equations}


def jacobian(model: Model, state: Formulas) -> sp.Matrix:
    """The slope of each rate (a row) with each compartment (a column), at a state."""
    return sp.Matrix(list(model.rates.values())).jacobian(list(model.rates)).xreplace(state)


def next_generation(model: Model, state: Formulas) -> tuple[sp.Matrix, sp.Matrix]:
    """F and V of van den Driessche and Watmough (2002): near the disease-free state, x' = (F - V)x."""
    new = sp.Matrix([model.written_out(model.new_infections.get(x, 0)) for x in model.infected])
    change = sp.Matrix([model.rates[x] for x in model.infected])
    F = new.jacobian(model.infected).xreplace(state)
    V = (new - change).jacobian(model.infected).xreplace(state)
    return F, V


def confirmed_R0(F: sp.Matrix, V: sp.Matrix, branches: Mapping[str, sp.Expr], values: Values) -> float:
    """The spectral radius of F V^-1, computed in numbers, block by block. `branches` must have each block's formula."""
    blocks = (F - V).strongly_connected_components()  # the groups of classes that infect or feed each other
    radii = [_spectral_radius(F[block, block], V[block, block], values) for block in blocks]
    formulas = [value(formula, values) for formula in branches.values()]
    numerical, derived = ([R for R in sorted(numbers) if R > 1e-12] for numbers in (radii, formulas))
    if len(numerical) != len(derived) or not np.allclose(numerical, derived, rtol=1e-6, atol=0):
        found = ", ".join(f"{name} {R:.4g}" for name, R in zip(branches, formulas, strict=True))
        eigenvalues = ", ".join(f"{R:.4g}" for R in numerical) or "0"
        raise ValueError(
            f"The formulas give {found}, but the blocks of F V^-1 have the largest eigenvalues {eigenvalues}. "
            "If you changed the model, read the formulas off its new matrix."
        )
    return max(radii)


def _spectral_radius(F: sp.Matrix, V: sp.Matrix, values: Values) -> float:
    exact_V = at(V, values, kind=sp.Rational)
    if exact_V.det() == 0:
        names = sorted(symbol.name for symbol in V.free_symbols)
        cause = ", ".join(f"{name} = {values[name]:g}" for name in names) or "these equations"
        raise ValueError(f"V is singular with {cause}: some infection never ends, so R0 is undefined.")
    K = np.array(at(F, values), float) @ np.linalg.inv(np.array(exact_V, float))
    return float(np.abs(np.linalg.eigvals(K)).max())


def growth_rate(J: sp.Matrix, values: Values) -> float:
    """The largest real part of an eigenvalue. A state is stable if it is negative."""
    return float(np.linalg.eigvals(np.array(at(J, values), float)).real.max())


def index(R: sp.Expr, parameter: sp.Symbol) -> sp.Expr:
    """The normalised sensitivity index: the per cent change in R for a 1% rise in the parameter."""
    return R.diff(parameter) * parameter / R


def indices(R: sp.Expr, values: Values) -> dict[str, float]:
    """The index of each parameter of R, the largest first. A number that is 0 has none."""
    if value(R, values) == 0:
        return {}
    found = {p.name: value(index(R, p), values) for p in R.free_symbols}
    order = sorted(found, key=lambda name: (-round(abs(found[name]), 9), name))
    return {name: found[name] for name in order if abs(found[name]) > 1e-12}
