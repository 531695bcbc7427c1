"""Parameter values on a chosen side of the threshold, for searches of the parameter space."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from epiaudit.core.admissible import admissible_near, admits
from epiaudit.core.algebra import symbols
from epiaudit.core.disease_free import disease_free_or_empty, has_disease_free_state, residuals
from epiaudit.core.errors import OutOfReach, PaperError, SolverError
from epiaudit.core.model import Model, Values, rounded
from epiaudit.core.next_generation import Branch, next_generation, side
from epiaudit.core.numeric import evaluate, evaluate_all


def at_level(branch: Branch, values: Values, names: Collection[str], target: float) -> dict[str, float]:
    """`values`, with the parameters `names` scaled by the one factor that gives the branch the value `target`."""

    def scaled(y: float) -> dict[str, float]:
        return {**values, **{name: (values[name] or 1.0) * float(np.exp(y)) for name in names}}

    def excess(y: float) -> float:
        return np.log(branch.value(scaled(y)) / target + 1e-300)

    try:
        return scaled(brentq(excess, -30, 30, xtol=1e-14))
    except ValueError:
        raise OutOfReach(
            f"no value of {', '.join(names)} gives the {branch.name} branch the value {target:g}"
        ) from None


def scalings_of(model: Model, branch: Branch) -> list[tuple[str, ...]]:
    """Parameters that set the branch's transmission: the likeliest few alone, and then all of them together.

    If all of those are held, the rates at which cases end take their place.
    """
    uses = Counter(s.name for entry in branch.f.values() for s in symbols(entry))
    free = model.values.keys() - model.ties.keys()
    names = free & uses.keys() or free & _names_in(branch.v.values())
    for unwanted in _other_roles(model, branch):
        names = names - unwanted or names

    def rank(name: str) -> tuple[bool, bool, int, str]:
        return not model.values[name], not name.startswith(("b", "β")), -uses[name], name

    ranked = sorted(names, key=rank)
    alone: list[tuple[str, ...]] = [(name,) for name in ranked[:3]]
    return [*alone, tuple(ranked)] if len(ranked) > 1 else alone


def _other_roles(model: Model, branch: Branch) -> Iterator[set[str]]:
    """The parameters that do more than transmit, the worst first: in the healthy state, V, another branch, a share."""
    yield _names_in([*branch.dfe.formulas.values(), *branch.dfe.implicit.values()])
    yield _names_in(branch.v.values())
    others = [other for other in next_generation(model).branches if other.states != branch.states]
    yield _names_in(entry for other in others for entry in other.f.values())
    yield _names_in(model.complements) | model.fractions


def _names_in(exprs: Iterable[sp.Expr]) -> set[str]:
    return {s.name for expr in exprs for s in symbols(expr)}


def moved(model: Model, values: Values, targets: Mapping[Branch, float]) -> dict[str, float]:
    """`values` with each branch as near its target as a scaling can take it. What changes has three digits."""
    for branch, target in targets.items():
        for names in scalings_of(model, branch):
            with suppress(PaperError, SolverError):
                exact = at_level(branch, values, names, target)
                values = {**values, **{name: rounded(exact[name], 3) for name in names}}
                break
    return dict(values)


def admissible(model: Model, values: Values) -> dict[str, float] | None:
    """`values` with their disease-free state; None if the model excludes them, or that state is not as it should be."""
    tied = {name: rounded(evaluate(tie, values), 12) for name, tie in model.ties.items()}
    if not has_disease_free_state(model):
        point = disease_free_or_empty(model, {**values, **tied})
        return point if admits(model, point) else None
    try:
        dfe = next_generation(model).dfe
        dfe_point = dfe.at({**values, **tied})
    except SolverError:
        return None
    if not admits(model, dfe_point) or not np.isfinite([*dfe_point.values()]).all():
        return None
    if (evaluate_all(model.states, dfe_point) < -1e-12).any() or dfe.has_died_out(dfe_point):
        return None
    return None if model.declared_dfe and residuals(model, dfe_point) else dfe_point


def scattered(model: Model, values: Values, count: int) -> Iterator[dict[str, float]]:
    """Seeded values: the given ones four times, and then random ones of two digits.

    A held value stays as it is, and a draw that breaks the model's conditions is moved until it meets them.
    """
    first = admissible_near(model, {**model.values, **values} if model.conditions else values)
    if first is None:
        return
    for _ in range(min(4, count)):
        yield dict(first)
    rng = np.random.default_rng(0)
    held = {name: first[name] for name in model.held & first.keys()}
    for k in range(count - 4):
        yield admissible_near(model, _random_values(model, first, rng, k) | held) or dict(first)


def _random_values(model: Model, values: Values, rng: np.random.Generator, turn: int) -> dict[str, float]:
    """By turns near the given values, on one common scale, and far from them.

    Equal values stay equal in every other turn, as births that replace deaths must.
    """
    shifts = {x: rng.uniform(-1, 1) for x in sorted(set(values.values()))}
    point = dict(values)
    for name in sorted(values):
        u = shifts[values[name]] if turn % 2 else rng.uniform(-1, 1)
        centre = values[name] or 0.1
        near, common, far = centre * 10 ** (u / 2), 10 ** (u - 0.5), centre * 10 ** (2 * u)
        size = 0.5 + 0.45 * u if name in model.fractions else (near, common, far)[turn % 3]
        point[name] = rounded(size, 2)
    return point


def draws(model: Model, values: Values, above: Collection[Branch], count: int) -> Iterator[dict[str, float]]:
    """At most `count` admissible points, with their disease-free states, at which just the branches `above` may spread.

    The given values come first, if they qualify. In the others, transmission is set to give each branch a random size.
    Where that breaks a condition of the model, values near there that meet them are tried, then the draw itself.
    """
    rng = np.random.default_rng(1)
    for k, point in enumerate(scattered(model, values, count)):
        levels = _random_levels(next_generation(model).branches, above, rng)
        aimed = moved(model, point, levels) if k else point
        for option in (admissible_near(model, aimed), point) if model.conditions else (aimed,):
            dfe_point = admissible(model, option) if option else None
            if dfe_point and only_these_spread(model, dfe_point, above):
                yield dfe_point
                break


def _random_levels(
    branches: Collection[Branch], above: Collection[Branch], rng: np.random.Generator
) -> dict[Branch, float]:
    """A reproduction number for each branch, on its side of 1. All are about equally far from it."""
    gaps = 10 ** rng.uniform(-2, 0) * rng.uniform(0.5, 1, len(branches))
    return {b: 1.05 + 20 * gap if b in above else 0.995 - 0.9 * gap for b, gap in zip(branches, gaps, strict=True)}


def only_these_spread(model: Model, dfe_point: Values, above: Collection[Branch]) -> bool:
    """Is R0 a threshold here, with some of the branches `above` over it, if there are any, and all the others below?"""
    ngm = next_generation(model)
    if ngm.violations(dfe_point):
        return False
    if any(side(branch.value(dfe_point)) >= 0 for branch in ngm.branches if branch not in above):
        return False
    return not above or side(ngm.value(dfe_point)) > 0
