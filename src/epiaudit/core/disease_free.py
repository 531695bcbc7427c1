"""The disease-free equilibrium (DFE).

With the infected compartments empty, the others settle at a root of their own equations. In the SEI model,
S' = L - m*S gives S = L/m. Where there are several roots, as under logistic growth, the DFE is the stable one that a
large population approaches. `_solve` finds it in numbers first (`settling`), and then looks for formulas that give
those numbers (`solving`). Where the equations leave it open, as without births, the model has to declare it.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.flows import flows, transfer_groups
from epiaudit.core.model import Equations, Model, Values, per_form
from epiaudit.core.normal_form import summands
from epiaudit.core.numeric import evaluate_all
from epiaudit.core.settling import attractor, settle
from epiaudit.core.solving import formulas_for
from epiaudit.core.terms import rows

_ASK = 'Declare it in a [dfe] table, for example S = 1000, or S = "N0" with N0 a parameter'


@dataclass(frozen=True)
class DiseaseFree:
    """The DFE as a function of the parameters: as formulas, or else as equations that `at` solves in numbers."""

    formulas: Equations  # for every compartment; one that has no closed form stands for itself
    implicit: Equations  # the equations that fix those without a closed form
    guess: tuple[float, ...]  # their sizes at the model's values, where the solver starts

    def __hash__(self) -> int:
        return hash((*self.formulas.values(), *self.guess))

    def at(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """`values`, together with the size of each compartment. Arrays give arrays, with NaN where there is no DFE."""
        point = dict(values)
        shape = np.broadcast_shapes(*{getattr(value, "shape", ()) for value in values.values()})
        if self.implicit:
            solved = self._settled_each(values) if shape else settle(self.implicit, values, self.guess)
            point |= zip((x.name for x in self.implicit), solved, strict=True)
        sizes = evaluate_all(list(self.formulas.values()), point)
        return point | dict(zip((x.name for x in self.formulas), sizes if shape else sizes.tolist(), strict=True))

    def has_died_out(self, point: Values) -> bool:
        """Did `at` end at the extinction of a population that the model has at its own values?"""
        return any(point[x.name] == 0 < size for x, size in zip(self.implicit, self.guess, strict=True))

    def _settled_each(self, columns: Mapping[str, Any]) -> np.ndarray:
        """The sizes without a closed form (rows), at each of many points (columns)."""
        points = np.transpose(np.broadcast_arrays(*columns.values())).tolist()
        found = np.full((len(self.guess), len(points)), np.nan)
        for k, point in enumerate(points):
            with suppress(SolverError):
                found[:, k] = settle(self.implicit, dict(zip(columns, point, strict=True)), self.guess)
        return found


@lru_cache(maxsize=64)
def disease_free(model: Model) -> DiseaseFree:
    """The DFE of the model, with the sizes that it declares.

    The equations overrule a declaration in two cases. If it is no equilibrium, their own DFE is used, where they have
    one. If it is a number, such as S = 20, and their formula L/m gives that number, the formula is used.
    """
    _require_no_spontaneous_infection(model)
    declared = {x: size for x, size in model.declared_dfe.items() if x not in model.infected}
    dfe = _completed(model, declared) if declared else _solve(model, {})
    if declared and _moving(model, dfe):
        with suppress(PaperError):  # else the declared state stands, and the `dfe` check reports it
            dfe = _solve(model, {})
    else:
        dfe = _with_formulas_for_numbers(model, declared, dfe)
    for name, size in dfe.at(model.values).items():
        if not np.isfinite(size):
            raise PaperError(f"dfe.{name}: is not a finite number at the file's values")
    return dfe


def has_disease_free_state(model: Model) -> bool:
    """It has none if cases arrive from outside, say, or if its population grows without limit."""
    try:
        disease_free(model)
    except PaperError:
        return False
    return True


def disease_free_or_empty(model: Model, values: Values) -> dict[str, float]:
    """`values` with their disease-free state. If the model has none, every compartment is given as 0."""
    if has_disease_free_state(model):
        return disease_free(model).at(values)
    return {**values, **dict.fromkeys(map(str, model.states), 0.0)}


def residuals(model: Model, point: Values) -> dict[str, float]:
    """Substitute a state back: each rate of change that is not zero, relative to the flows that make it up."""
    empty = frozenset(x for x in model.states if point[x.name] == 0)
    rates = {x.name: _net(f, point) for x, f in _without(model, empty).items() if x not in model.counters}
    return {name: rate for name, rate in rates.items() if rate != 0}


def drop_empty(system: Equations, known: Equations, empty: set[sp.Symbol]) -> tuple[dict, dict]:
    """Set to zero the largest part of `empty` that then stays zero, whatever the parameters.

    The result is `system` without those compartments, and `known` with them added.
    """
    while True:
        zeros = dict.fromkeys(empty, sp.S.Zero)
        filled = {x for x in empty if system[x].xreplace(zeros) != 0}
        if not filled:
            return {x: f.xreplace(zeros) for x, f in system.items() if x not in empty}, {**known, **zeros}
        empty = empty - filled


@per_form
def _without(model: Model, empty: frozenset[sp.Symbol]) -> Equations:
    """Every rate of change, with these compartments empty."""
    zeros = dict.fromkeys(empty, sp.S.Zero)
    return {x: f.xreplace(zeros) for x, f in model.rhs.items()}


def _healthy(model: Model) -> Equations:
    """Every rate of change when no one is infected."""
    return _without(model, frozenset(model.infected))


def _net(f: sp.Expr, point: Values) -> float:
    """The value of f, or zero if its summands cancel but for rounding."""
    sizes = evaluate_all(summands(f), point) if summands(f) else np.zeros(1)
    return 0.0 if abs(sizes.sum()) <= 1e-9 * np.abs(sizes).sum() < np.inf else float(sizes.sum())


def _require_no_spontaneous_infection(model: Model) -> None:
    """Empty infected compartments must stay empty. It is tested at one arbitrary state of the uninfected."""
    point = {**model.values, **{x.name: 0.1 + 0.01 * i for i, x in enumerate(model.states)}}
    for x in model.infected:
        f = _healthy(model)[x]
        rate = _net(f, point)
        if np.isnan(rate):
            raise PaperError(f"equations.{x}: undefined when no one is infected (a division by zero)")
        if rate:
            sources = ", ".join(y.name for y in model.uninfected if f.has(y))
            hint = f". If one of {sources} transmits or relapses, add it to model.infected" if sources else ""
            cause = "not zero when every infected compartment is empty, so no state is free of disease"
            raise PaperError(f"equations.{x}: {cause}{hint}")


def _at_risk(model: Model) -> set[sp.Symbol]:
    """The compartments without which some new infection does not occur."""
    return set().union(*(flow.term.drivers for flow in flows(model) if flow.new))


def _empty_without_disease(model: Model) -> set[sp.Symbol]:
    """The infected, the counters, and what only disease fills and nothing drains, as R in R' = g*I."""
    entered = {flow.target for flow in flows(model) if flow.is_transfer and flow.source in model.infected}
    idle = {x for x in entered - _at_risk(model) if _healthy(model)[x] == 0}
    return {*model.infected, *model.counters, *idle}


def _completed(model: Model, declared: Equations) -> DiseaseFree:
    """The DFE with the `declared` sizes. A class that they leave out is empty, if nothing fills it.

    A whole population that they leave out, such as the vectors, is where its own equations settle. It stays empty only
    if the declared sizes are no equilibrium beside it, as those of prey at their capacity are not beside a predator.
    """
    empty = set(model.states)
    dfe = _solve(model, declared, empty)
    for members in transfer_groups(model):
        if not _is_left_out(model, members, declared, dfe):
            continue
        try:
            with_them = _solve(model, declared, empty.difference(members))
        except PaperError:
            if _at_risk(model).intersection(members) - set(model.infected) and not _moving(model, dfe):
                raise  # R0 depends on their number, which only the file can give
            continue
        if _moving(model, with_them) <= _moving(model, dfe):
            dfe, empty = with_them, empty.difference(members)
    return dfe


def _is_left_out(model: Model, members: Collection[sp.Symbol], declared: Equations, dfe: DiseaseFree) -> bool:
    """Is this population empty in `dfe`, though neither the file nor the lack of disease makes it so?"""
    if any(x in declared or dfe.formulas[x] != 0 for x in members):
        return False
    return not _empty_without_disease(model).issuperset(members)


def _moving(model: Model, dfe: DiseaseFree) -> set[str]:
    return set(residuals(model, dfe.at(model.values)))


def _solve(model: Model, declared: Equations, empty: Collection[sp.Symbol] = ()) -> DiseaseFree:
    """The DFE with these sizes given. Of the other compartments, those in `empty` are so if nothing fills them."""
    known = {**dict.fromkeys(_empty_without_disease(model), sp.S.Zero), **declared}
    system = {x: f.xreplace(known) for x, f in _healthy(model).items() if x not in known}
    if empty:
        system, known = drop_empty(system, known, set(system).intersection(empty))
    sizes = _settled(system, model.values)
    system, known = drop_empty(system, known, {x for x in system if sizes[x.name] == 0})
    if not system and not any(known.values()):
        _require_invadable_when_empty(model)
    closed = formulas_for(system, {**model.values, **sizes})
    if closed is None:
        return DiseaseFree({x: known.get(x, x) for x in model.states}, system, tuple(sizes[x.name] for x in system))
    formulas = {**known, **closed}
    return DiseaseFree({x: formulas[x] for x in model.states}, {}, ())


def _settled(system: Equations, values: Values) -> dict[str, float]:
    sizes = attractor(system, values)
    if sizes is None:
        raise PaperError(
            f"dfe: the equations of {', '.join(map(str, system))} do not fix a disease-free state at these values "
            f"(no births, births that only replace deaths, or growth without limit). {_ASK}"
        )
    return {x.name: size for x, size in zip(system, sizes, strict=True)}


def _require_invadable_when_empty(model: Model) -> None:
    """A state with every compartment empty can be invaded only if the susceptibles have no equation."""
    infected = frozenset(model.infected)
    gains = [term for x in infected for term in rows(model, infected)[x] if term.size > 0]
    needs_hosts = any(term.drivers - infected for term in gains)
    if needs_hosts and all(flow.pool == 1 for flow in flows(model)):
        raise PaperError(f"dfe: without births the population dies out, so there is no state to invade. {_ASK}")


def _with_formulas_for_numbers(model: Model, declared: Equations, dfe: DiseaseFree) -> DiseaseFree:
    """A declared S = 20 becomes L/m, if the equations give that and it is 20. All at once if they can, then singly."""
    numbers = [x for x, size in declared.items() if size.is_number and size != 0 and _healthy(model)[x] != 0]
    for freed in [numbers, *([x] for x in numbers)]:
        kept = {x: size for x, size in declared.items() if x not in freed}
        if kept == declared:
            continue
        with suppress(PaperError):
            solved = _solve(model, kept)
            if _agree(solved, dfe, model.values):
                dfe, declared = solved, kept
    return dfe


def _agree(one: DiseaseFree, other: DiseaseFree, values: Values) -> bool:
    ours, theirs = one.at(values), other.at(values)
    return all(np.isclose(ours[x.name], theirs[x.name], rtol=1e-9, atol=0) for x in one.formulas)
