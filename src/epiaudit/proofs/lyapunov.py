"""Search for a state at which a Lyapunov function V rises, or is lower than at its equilibrium.

dV/dt is the sum of dV/dx times dx/dt over the compartments. Floating point proposes a state. It counts only if it
holds once it is cut to a few digits and recomputed in high precision, with the equilibrium refined to match.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from epiaudit.core.algebra import gradients, terms
from epiaudit.core.model import Model, rounded
from epiaudit.core.numeric import evaluate_all, precisely
from epiaudit.endemic.ledger import ledger
from epiaudit.endemic.newton import refined
from epiaudit.paper.contents import Lyapunov
from epiaudit.proofs.region import Region

SAMPLES, ROUNDS = 300, 6
_EMPTY = 1e-150  # stands for an empty compartment, so that x_star*log(x/x_star) takes its limit


@dataclass(frozen=True)
class Fault:
    state: dict[str, float]
    rises: bool  # or else V is lower here than at the equilibrium
    amount: float  # dV/dt, or V less its value at the equilibrium


@lru_cache(maxsize=16)
def slopes(model: Model, function: sp.Expr) -> list[sp.Expr]:
    found = gradients([function], model.states)[0]
    return [found.get(x, sp.S.Zero) for x in ledger(model).states]


def derivative(model: Model, function: sp.Expr) -> sp.Expr:
    """dV/dt along the solutions."""
    return sp.Add(*(s * model.rhs[x] for s, x in zip(slopes(model, function), ledger(model).states, strict=True)))


def _starred(region: Region, lyapunov: Lyapunov, sizes: dict) -> dict:
    """The point at the equilibrium, with each X_star as well."""
    states = ledger(region.model).states
    return {**region.healthy, **{s.name: sizes[x.name] or _EMPTY for x in states for s in (x, lyapunov.stars[x])}}


def find_fault(region: Region, lyapunov: Lyapunov) -> tuple[Fault | None, bool]:
    """A fault, if a seeded search finds one; and whether V was seen to fall anywhere.

    The search climbs dV/dt relative to the size of its parts, which does not shrink near the equilibrium.
    """
    model, book, rng = region.model, ledger(region.model), np.random.default_rng(0)
    star, falls = _starred(region, lyapunov, book.named(region.centre)), False
    lowest, x = evaluate_all([lyapunov.function], star)[0], region.sample(rng, 2 * SAMPLES)
    for _ in range(ROUNDS):
        exprs = [lyapunov.function, *slopes(model, lyapunov.function), book.states[0]]
        height, *slope, _ = evaluate_all(exprs, star | book.named(x))
        gains, losses = book.flows(region.healthy, x)
        parts = np.abs(gains - losses) + np.where(region.centre > 0, 1e-7, 1)[:, None] * (gains + losses)
        with np.errstate(all="ignore"):
            rate = np.sum(slope * (gains - losses), axis=0) / np.sum(np.abs(slope) * parts, axis=0)
            drop = (lowest - height) / (np.abs(height) + abs(lowest))
        for rises, score in ((False, drop), (True, rate)):
            order = np.argsort(-np.nan_to_num(score, nan=-2).round(7), kind="stable")
            for k in order[:2][score[order[:2]] > 1e-7]:
                if fault := _confirm(region, lyapunov, x[:, [k]], rises):
                    return fault, falls
        if not len(order):
            break
        falls, best = falls or bool(np.any(rate < -1e-7)), x[:, np.resize(order[:10], SAMPLES)]
        steps = rng.normal(size=best.shape) * 10 ** rng.uniform(-2, 0.3, SAMPLES) * (rng.random(best.shape) < 0.6)
        x = region.fit(np.hstack([best[:, :10], best * np.exp(steps)]))
    return None, falls


def _confirm(region: Region, lyapunov: Lyapunov, x: np.ndarray, rises: bool) -> Fault | None:
    model, book = region.model, ledger(region.model)
    star = _starred(region, lyapunov, refined(model, {**region.healthy, **book.named(region.centre)}))
    parts = terms(derivative(model, lyapunov.function) if rises else -lyapunov.function)
    for short in np.hstack([region.fit(x, digits) for digits in (2, 3, 4, 6)]).T:
        state = book.named([rounded(size, 15) for size in short])
        sizes = precisely(parts, star | state) + ([] if rises else precisely([-part for part in parts], star))
        if all(size.is_real for size in sizes) and (total := sum(sizes)) > 1e-13 * sum(map(abs, sizes)):
            return Fault(state, rises, float(total if rises else -total))
    return None
