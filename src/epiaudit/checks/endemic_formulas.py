"""Formulas for an endemic state. They are right if they give one of the model's states wherever that one exists."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from epiaudit.checks.result import Result
from epiaudit.core.algebra import terms
from epiaudit.core.disease_free import has_disease_free_state
from epiaudit.core.model import Values, rounded
from epiaudit.core.next_generation import next_generation
from epiaudit.core.numeric import evaluate, evaluate_all
from epiaudit.endemic.equilibria import Equilibrium
from epiaudit.endemic.existence import Occurrence, general_faces, occurrence, occurrences
from epiaudit.endemic.faces import Label, label
from epiaudit.endemic.parameter_space import admissible, draws, scattered
from epiaudit.endemic.term_table import term_table
from epiaudit.paper.certificates import Fact, counterexample
from epiaudit.paper.contents import Paper

Printed = Mapping[str, sp.Expr]


@dataclass(frozen=True)
class Comparison:
    """The printed formulas beside one equilibrium."""

    dfe_point: Values
    equilibrium: Equilibrium
    wrong: dict[str, tuple[float, float]]  # (printed, derived)


@dataclass(frozen=True, kw_only=True)
class EndemicFormulas(Result):
    count: int
    state: Label  # the one that they are judged against
    hits: int = 0  # sets of values at which they give it
    miss: Comparison | None = None


@dataclass(frozen=True)
class _Record:
    """How the formulas fare on one face."""

    inside: np.ndarray
    hits: int
    misses: list[Comparison]


def compare_formulas(paper: Paper, printed: Printed, texts: Mapping[str, str]) -> EndemicFormulas:
    model, everything = paper.model, general_faces(paper.model)
    meant, points = _faces_meant(paper, printed, everything), _points(paper)
    records = []
    for inside in meant:
        record = _record(paper, printed, inside, points)
        if record.hits and not record.misses:
            state = label(model, inside, everything)
            return EndemicFormulas(verdict="reproduced", count=len(printed), state=state, hits=record.hits)
        if record.misses:
            records.append(record)
    if not records:
        state = label(model, meant[0], everything) if len(meant) == 1 else Label()
        return EndemicFormulas(verdict="unproven", count=len(printed), state=state)
    records.sort(key=lambda record: (-record.hits, len(record.misses[0].wrong)))
    nearest = records[0]
    return EndemicFormulas(
        verdict="discrepant",
        count=len(printed),
        state=label(model, nearest.inside, everything),
        hits=nearest.hits,
        miss=nearest.misses[0],
        witness=_witness(paper, nearest.misses[0]),
        facts=tuple(_fact(record.misses[0], texts) for record in records),
    )


def _faces_meant(paper: Paper, printed: Printed, everything: list[np.ndarray]) -> list[np.ndarray]:
    """A formula for Z is not about a state without Z, where Z = k*Z would do, and Z = 0 is about no other."""
    by_term = term_table(paper.model)
    sizes = np.random.default_rng(0).uniform(0.5, 1, len(by_term.states))

    def mismatches(inside: np.ndarray) -> int:
        point = paper.values | by_term.named(sizes * inside)
        return sum((evaluate(paper.meanings[name], point) == 0) != (formula == 0) for name, formula in printed.items())

    fewest = min(map(mismatches, everything), default=0)
    return [inside for inside in everything if mismatches(inside) == fewest]


def _points(paper: Paper) -> list[dict[str, float]]:
    """Values above the threshold, and a third as many below it."""
    model = paper.model
    count = max(6, min(30, 400 // len(model.states)))
    if not has_disease_free_state(model):
        return list(filter(None, (admissible(model, point) for point in scattered(model, paper.values, count))))
    above = draws(model, paper.values, next_generation(model).branches, count)
    return [*above, *draws(model, paper.values, (), count // 3)]


def _record(paper: Paper, printed: Printed, inside: np.ndarray, points: list[dict[str, float]]) -> _Record:
    """Where a face has several equilibria, any may match.

    Formulas that are right somewhere are excused where they give no positive state, as the lower root of a quadratic
    may not, and where the equations are piecewise.
    """
    model = paper.model

    def find(dfe_point: Values) -> Occurrence | None:
        """The search also starts from the printed state, so that a right one is not missed."""
        near = {name: evaluate(formula, dfe_point) for name, formula in printed.items()}
        return occurrence(model, dfe_point, inside, near)

    trials = [_closest(paper, printed, found) for found in occurrences(model, inside, points, find)]
    misses = [trial for trial in trials if trial.wrong]
    hits = len(trials) - len(misses)
    if hits:
        piecewise = sp.Tuple(*model.rhs.values()).has(sp.Min, sp.Max, sp.Abs, sp.Piecewise)
        misses = [] if piecewise else list(filter(_gives_a_state, misses))
    return _Record(inside, hits, sorted(misses, key=lambda trial: not _finite(trial)))


def _gives_a_state(trial: Comparison) -> bool:
    return all(theirs >= 0 for theirs, _ in trial.wrong.values())


def _finite(trial: Comparison) -> list[str]:
    return [name for name, (theirs, _) in trial.wrong.items() if np.isfinite(theirs)]


def _closest(paper: Paper, printed: Printed, found: Occurrence) -> Comparison:
    trials = [
        Comparison(found.dfe_point, e, _wrong(paper, printed, {**found.dfe_point, **e.state})) for e in found.equilibria
    ]
    return min(trials, key=lambda trial: len(trial.wrong))


def _wrong(paper: Paper, printed: Printed, point: Values) -> dict[str, tuple[float, float]]:
    """The formulas that differ from the equilibrium `point` by more than the rounding of their terms."""
    wrong = {}
    for name, formula in printed.items():
        theirs, ours = evaluate_all([formula, paper.meanings[name]], point).tolist()
        scale = np.abs(evaluate_all([*terms(formula), paper.meanings[name]], point)).sum()
        if not abs(theirs - ours) <= 1e-7 * scale < np.inf:
            wrong[name] = theirs, ours
    return wrong


def _witness(paper: Paper, trial: Comparison) -> dict[str, float]:
    witness = {name: trial.dfe_point[name] for name in paper.values}
    for name, (theirs, ours) in trial.wrong.items():
        witness |= {f"{name}, printed": rounded(theirs, 6), f"{name}, derived": rounded(ours, 6)}
    return witness


def _fact(trial: Comparison, texts: Mapping[str, str]) -> Fact:
    name = next(iter(_finite(trial) or trial.wrong))
    return counterexample(
        f"endemic({name}) = printed_{name}",
        printed={f"printed_{name}": texts[name]},
        values=trial.dfe_point,
        endemic=trial.equilibrium.state,
        searched="that no other equilibrium fits",
    )
