"""Parameter values on a chosen side of the threshold, for searches of the parameter space."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from epiaudit.core.admissible import admissible_near, admits
from epiaudit.core.disease_free import residuals
from epiaudit.core.errors import PaperError, SolverError
from epiaudit.core.model import Model, Values, rounded
from epiaudit.core.next_generation import Branch, next_generation, side
from epiaudit.core.numeric import evaluate, evaluate_all


def at_level(branch: Branch, values: Values, names: Collection[str], target: float) -> dict[str, float]:
    """`values`, with the parameters `names` scaled by the one factor that gives the branch the value `target`."""

    def scaled(y: float) -> dict[str, float]:
        return {**values, **{name: (values[name] or 1.0) * float(np.exp(y)) for name in names}}

    try:
        return scaled(brentq(lambda y: np.log(branch.value(scaled(y)) / target + 1e-300), -30, 30, xtol=1e-14))
    except ValueError:
        raise PaperError(
            f"no value of {', '.join(names)} gives the {branch.name} branch the value {target:g}"
        ) from None


def levers(model: Model, branch: Branch) -> list[tuple[str, ...]]:
    """Parameters that set the branch's transmission: the likeliest few alone, and then all of them together.

    The best occur in F only, in no other branch, and are not fractions.
    """
    uses = Counter(s.name for entry in branch.f.values() for s in entry.free_symbols if s.name in model.values)
    others = [entry for b in next_generation(model).branches if b is not branch for entry in b.f.values()]
    healthy, names = [*branch.dfe.formulas.values(), *branch.dfe.implicit.values()], uses.keys() - model.ties.keys()
    for unwanted in (healthy, branch.v.values(), others, [*model.complements, *map(sp.Symbol, model.fractions)]):
        names = names - {s.name for s in sp.Tuple(*unwanted).free_symbols} or names
    ranked = sorted(
        names, key=lambda name: (not model.values[name], not name.startswith(("b", "β")), -uses[name], name)
    )
    return [(name,) for name in ranked[:3]] + ([tuple(ranked)] if len(ranked) > 1 else [])


def moved(model: Model, values: Values, targets: Mapping[Branch, float]) -> dict[str, float]:
    """`values` with each branch near its target, as far as a lever can take it there. What changes has three digits."""
    for branch, target in targets.items():
        for names in levers(model, branch):
            with suppress(PaperError, SolverError):
                exact = at_level(branch, values, names, target)
                values = {**values, **{name: rounded(exact[name], 3) for name in names}}
                break
    return dict(values)


def admissible(model: Model, values: Values) -> dict[str, float] | None:
    """`values` with their disease-free state; None if the model excludes them, or that state is not as it should be."""
    values = {**values, **{name: rounded(evaluate(tie, values), 12) for name, tie in model.ties.items()}}
    with suppress(SolverError):
        healthy = next_generation(model).dfe.at(values)
        possible = admits(model, healthy) and (evaluate_all(model.states, healthy) >= -1e-12).all()
        if possible and np.isfinite([*healthy.values()]).all():
            return None if model.declared_dfe and residuals(model, healthy) else healthy
    return None


def scattered(model: Model, values: Values, count: int) -> Iterator[dict[str, float]]:
    """Seeded values of two digits: the given ones, then near them, on one common scale, and far from them.

    Equal values stay equal in every other draw, as births that replace deaths must. A held value stays as it is, and a
    draw that breaks the model's conditions is moved until it meets them.
    """
    rng = np.random.default_rng(0)
    first = admissible_near(model, {**model.values, **values} if model.conditions else values)
    if first is None:
        return
    values = first
    yield from (dict(values) for _ in range(min(4, count)))
    for k in range(count - 4):
        shifts = {x: rng.uniform(-1, 1) for x in sorted(set(values.values()))}
        point = dict(values)
        for name in sorted(values):
            u, centre = shifts[values[name]] if k % 2 else rng.uniform(-1, 1), values[name] or 0.1
            size = [centre * 10 ** (u / 2), 10 ** (u - 0.5), centre * 10 ** (2 * u)][k % 3]
            point[name] = rounded(0.5 + 0.45 * u if name in model.fractions else size, 2)
        point |= {name: values[name] for name in model.held & values.keys()}
        yield admissible_near(model, point) or dict(values)


def draws(model: Model, values: Values, above: Collection[Branch], count: int) -> Iterator[dict[str, float]]:
    """At most `count` admissible points, with their disease-free states, at which just the branches `above` may spread.

    The given values come first, if they qualify. In the others, transmission is set to give each branch a random size.
    """
    ngm, rng = next_generation(model), np.random.default_rng(1)
    for k, point in enumerate(scattered(model, values, count)):
        gaps = dict(zip(ngm.branches, 10 ** rng.uniform(-2, 0) * rng.uniform(0.5, 1, len(ngm.branches)), strict=True))
        levels = {b: 1.05 + 20 * gap if b in above else 0.995 - 0.9 * gap for b, gap in gaps.items()}
        if (healthy := admissible(model, moved(model, point, levels) if k else point)) and not ngm.violations(healthy):
            spreading = {b for b in ngm.branches if side(b.value(healthy)) >= 0}
            if spreading <= set(above) and (side(ngm.value(healthy)) > 0 or not above):
                yield healthy
