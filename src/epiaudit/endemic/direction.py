"""Search the parameter space for a backward bifurcation, and confirm one by the endemic state that it predicts."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice, product

import casadi as ca
import numpy as np
import sympy as sp

from epiaudit.core.admissible import admits, conditioned, with_ties
from epiaudit.core.compiled import Field, vector_field
from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.model import Model, Values, rounded
from epiaudit.core.next_generation import Branch, next_generation, side
from epiaudit.core.trials import simplest
from epiaudit.endemic.bifurcation import curvature, null_vectors
from epiaudit.endemic.equilibria import Equilibrium, describe
from epiaudit.endemic.newton import roots
from epiaudit.endemic.parameter_space import admissible, at_level, moved, scalings_of, scattered
from epiaudit.endemic.term_table import support, term_table

Scaling = tuple[str, ...]  # parameters that are scaled together


@dataclass(frozen=True)
class Threshold:
    """Admissible values at which one branch equals 1, and the others are below it."""

    branch: Branch
    drawn: Values  # before they were scaled to the threshold
    scaling: Scaling
    dfe_point: Values  # the parameters and the disease-free state
    a: float  # the centre-manifold coefficient
    nearness: float  # a as a share of its parts, from -1 to 1
    w: np.ndarray


@dataclass(frozen=True)
class Backward:
    """A threshold with a > 0, and the small endemic state that this predicts just below it."""

    threshold: Threshold
    below: Values  # the parameters there
    equilibrium: Equilibrium


def at_threshold(model: Model, branch: Branch, values: Values, scalings: Sequence[Scaling]) -> Threshold | None:
    """`values`, taken to the threshold by the first of the `scalings` that leaves them admissible."""
    ngm = next_generation(model)
    others = [other for other in ngm.branches if other != branch]
    for scaling in scalings:
        with suppress(PaperError, SolverError, np.linalg.LinAlgError):
            quiet = moved(model, values, {other: 0.5 for other in others if side(other.value(values)) >= 0})
            dfe_point = admissible(model, at_level(branch, quiet, scaling, 1))
            if dfe_point and _alone_at_one(branch, others, dfe_point) and not ngm.violations(dfe_point):
                return Threshold(branch, values, scaling, dfe_point, *_coefficient(model, branch, dfe_point))
    return None


def _alone_at_one(branch: Branch, others: list[Branch], dfe_point: Values) -> bool:
    return side(branch.value(dfe_point)) == 0 and all(side(other.value(dfe_point)) < 0 for other in others)


def _coefficient(model: Model, branch: Branch, dfe_point: Values) -> tuple[float, float, np.ndarray]:
    """a, its share of its parts v_i (dJ_ij/ds) w_j, where s is the distance along w, and w.

    Floats settle it where a is plainly negative. Anything else is computed again, in high precision.
    """
    by_term, field = term_table(model), vector_field(term_table(model).rhs)
    v, w = null_vectors(model, branch, dfe_point)
    off_any_kink = by_term.vector(dfe_point) + 1e-40 * w
    parts = np.outer(v, w) * np.array(_jacobian_slope(field)(off_any_kink, field.numbers(dfe_point), w))
    a = float(parts.sum())
    nearness = round(a / float(np.abs(parts).sum()), 5) if a and np.isfinite(a) else 0.0
    return a if nearness < 0 else curvature(model, branch, dfe_point)[0], nearness, w


def _jacobian_slope(field: Field) -> ca.Function:
    """dJ/ds as a function of x, the parameters and w."""
    f, _ = field.plain
    x, p = f.sx_in()
    w = ca.SX.sym("w", x.numel())
    return ca.Function("slope", [x, p, w], [ca.jacobian(ca.jtimes(f(x, p), x, w), x)])


def thresholds(model: Model, branch: Branch, scalings: Sequence[Scaling], budget: int) -> Iterator[Threshold]:
    """Thresholds of one branch, the plainest first, so that a witness is easy to read.

    The listed values; one parameter changed at a time; all at once; and then a climb from the most nearly backward.
    A third of the budget goes to each of the last three.
    """
    names = _shaping(model, branch, scalings[0])
    single = islice(_one_at_a_time(model, names), budget // 3)
    everything = islice(scattered(model, model.values, 4 + budget // 3), 4, None)
    best = None
    for values in chain([model.values], single, everything):
        if found := at_threshold(model, branch, values, scalings):
            yield found
            if not best or found.nearness > best.nearness:
                best = found
    if best and names:
        yield from _climb(model, best, names, budget // 3)


def _shaping(model: Model, branch: Branch, scaling: Scaling) -> list[str]:
    """The free parameters that act while this branch is alone."""
    by_term = term_table(model)
    inside = support(model, branch.dfe.at(model.values), branch.states)
    empty = dict.fromkeys(by_term.members(~inside), sp.S.Zero)
    used = sp.Tuple(*(model.rhs[x].xreplace(empty) for x in by_term.members(inside)), *model.declared_dfe.values())
    acting = set(map(str, used.free_symbols)) - model.ties.keys()
    return [name for name in model.values if name in acting and (name,) != scaling]


def _one_at_a_time(model: Model, names: list[str]) -> Iterator[Values]:
    for factor, name in product((10, 0.1, 1000, 0.001), names):
        yield {**model.values, name: _scaled(model, name, model.values[name] or 0.01, factor)}


def _scaled(model: Model, name: str, value: float, factor: float) -> float:
    """To two digits. It is the odds of a fraction that are scaled, so that it can come near 1 as well as 0."""
    if name not in model.fractions:
        return rounded(value * factor, 2)
    odds = factor * value / max(1 - value, 0.01)
    share = odds / (1 + odds)
    return rounded(share, 2) if share < 0.9 else round(1 - rounded(1 - share, 1), 12)


def _climb(model: Model, best: Threshold, names: list[str], steps: int) -> Iterator[Threshold]:
    """A random walk that keeps each step which brings the coefficient nearer to being positive."""
    rng = np.random.default_rng(0)
    for _ in range(steps):
        factors = np.exp(rng.normal(size=len(names)) * 10 ** rng.uniform(-1, 0.4))
        changes = {name: _scaled(model, name, best.drawn[name], k) for name, k in zip(names, factors, strict=True)}
        if found := at_threshold(model, best.branch, {**best.drawn, **changes}, [best.scaling]):
            yield found
            if found.nearness > best.nearness:
                best = found


def at_edges(model: Model, inside: Threshold, scalings: Sequence[Scaling]) -> Iterator[Threshold]:
    """Thresholds at which a condition only just holds, each with one parameter changed from those of `inside`."""
    values = {name: inside.dfe_point[name] for name in model.values}
    free = [name for name in conditioned(model) if name not in model.ties]
    for name, factor in product(free, (1e-6, 1e6)):
        edge = _just_inside(model, values, name, values[name] * factor)
        if edge and (found := at_threshold(model, inside.branch, edge, scalings)):
            yield found


def _just_inside(model: Model, values: Values, name: str, outside: float) -> Values | None:
    """`values`, with one moved towards `outside` until it is nearly inadmissible; None if it never is."""
    if not values[name] or admits(model, with_ties(model, {**values, name: outside})):
        return None
    inside = values[name]
    while abs(np.log(outside / inside)) > 1e-3:
        middle = rounded(np.sqrt(inside * outside), 5)
        if admits(model, with_ties(model, {**values, name: middle})):
            inside = middle
        else:
            outside = middle
    return with_ties(model, {**values, name: inside})


def confirmed(model: Model, threshold: Threshold) -> Backward | None:
    """The second method: Newton's method must find the endemic state that a > 0 predicts.

    Just below the threshold infection decays at a rate g, and that state lies at the distance 2 g / a along w.
    """
    by_term, branch = term_table(model), threshold.branch
    for places in range(2, 8):
        exact = at_level(branch, threshold.dfe_point, threshold.scaling, 1 - 10.0**-places)
        dfe_point = admissible(model, exact | {name: rounded(exact[name], places + 2) for name in threshold.scaling})
        if not dfe_point:
            continue
        f, v = branch.matrices(dfe_point)
        distance = -2 * np.linalg.eigvals(f - v).real.max() / threshold.a
        predicted, inside = by_term.vector(dfe_point) + distance * threshold.w, support(model, dfe_point, branch.states)
        for x in roots(model, dfe_point, inside, predicted[None]):
            if np.allclose(x, predicted, rtol=0.5, atol=0):
                return Backward(threshold, dfe_point, describe(model, dfe_point, x))
    return None


def plainest(model: Model, found: Backward, scalings: Sequence[Scaling]) -> Backward:
    """The same, with as many parameters as will go put back to their listed values."""

    def backward_at(values: Values) -> Backward | None:
        threshold = at_threshold(model, found.threshold.branch, values, scalings)
        return confirmed(model, threshold) if threshold and threshold.a > 0 else None

    values = simplest(model, dict(found.threshold.drawn), dict(model.values), lambda point: bool(backward_at(point)))
    return backward_at(values) or found


def scalings_for(model: Model, branch: Branch, transmission: Mapping[str, str]) -> list[Scaling]:
    """The parameter that the paper file names for the branch comes first, unless it is held."""
    named = transmission.get(branch.name)
    return ([(named,)] if named and named not in model.ties else []) + scalings_of(model, branch)
