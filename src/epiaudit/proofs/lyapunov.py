"""Search for a state at which a Lyapunov function V rises, or is lower than at its equilibrium.

dV/dt is the sum of dV/dx times dx/dt over the compartments. Floating point proposes a state. It counts only if it
holds once it is cut to a few digits and recomputed in high precision, with the equilibrium refined to match.

A function that never rises in a region shows nothing if solutions leave that region. So where they do, they are
followed, and V must not rise along them either.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy as sp

from epiaudit.core.algebra import gradients, terms
from epiaudit.core.errors import SolverError
from epiaudit.core.integrator import integrate
from epiaudit.core.model import Model, rounded
from epiaudit.core.numeric import evaluate_all, precisely
from epiaudit.endemic.newton import refined
from epiaudit.endemic.term_table import term_table
from epiaudit.paper.contents import Lyapunov
from epiaudit.proofs.region import Region, exits

SAMPLES, ROUNDS = 300, 6
NOISE = 1e-7  # a score below this is not worth confirming
EXITS = 3  # solutions that are followed, for each cap that they cross
PLAIN = 1e-4  # a score, or an excess over a cap, that the error of following a solution cannot cause
EMPTY = 1e-150  # stands for an empty compartment, so that x_star*log(x/x_star) takes its limit


@dataclass(frozen=True)
class Fault:
    region: Region
    state: dict[str, float]
    rises: bool  # or else V is lower here than at the equilibrium
    amount: float  # dV/dt, or V less its value at the equilibrium
    escaped: bool = False  # the state is outside the region, on a solution that starts inside


@lru_cache(maxsize=16)  # asked for in every round of every search
def _slopes(function: sp.Expr, states: tuple[sp.Symbol, ...]) -> list[sp.Expr]:
    found = gradients([function], states)[0]
    return [found.get(x, sp.S.Zero) for x in states]


def derivative(model: Model, function: sp.Expr) -> sp.Expr:
    """dV/dt along the solutions."""
    states = term_table(model).states
    return sp.Add(*(slope * model.rhs[x] for slope, x in zip(_slopes(function, states), states, strict=True)))


def at_equilibrium(region: Region, lyapunov: Lyapunov, precise: bool = False) -> dict:
    """The values, with each X and X_star at the centre of the region."""
    by_term = term_table(region.model)
    point = {**region.dfe_point, **by_term.named(region.centre)}
    if precise:
        point = refined(region.model, point)
    for x in by_term.states:
        point[x.name] = point[lyapunov.stars[x].name] = point[x.name] or EMPTY
    return point


def height_and_slopes(region: Region, lyapunov: Lyapunov, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """V and its gradient at the states `x` (columns)."""
    by_term = term_table(region.model)
    exprs = [lyapunov.function, *_slopes(lyapunov.function, by_term.states), by_term.states[0]]
    found = evaluate_all(exprs, at_equilibrium(region, lyapunov) | by_term.named(x))
    return found[0], found[1:-1]


def find_fault(region: Region, lyapunov: Lyapunov) -> Fault | None:
    """A fault, if a seeded search finds one. Each round starts from the states at which V came nearest to rising."""
    rng = np.random.default_rng(0)
    x = region.sample(rng, 2 * SAMPLES)
    for _ in range(ROUNDS):
        if not x.size:
            break
        drop, rate = _scores(region, lyapunov, x)
        for rises, score in ((False, drop), (True, rate)):
            for k in _best(score, 2):
                fault = _confirmed(region, lyapunov, x[:, [k]], rises) if score[k] > NOISE else None
                if fault:
                    return fault
        x = region.fit(_offspring(x[:, _best(rate, 10)], rng))
    return None


def find_escape(region: Region, lyapunov: Lyapunov) -> Fault | None:
    """A state at which V rises, on a solution that has left the region."""
    uncapped = replace(region, bounds=())
    for start in exits(region, EXITS):
        x = _beyond_the_caps(region, start)
        if not x.size:
            continue
        _, rate = _scores(region, lyapunov, x)
        for k in _best(rate, 2):
            if rate[k] > PLAIN and (fault := _confirmed(uncapped, lyapunov, x[:, [k]], rises=True)):
                return replace(fault, region=region, escaped=True)
    return None


def _beyond_the_caps(region: Region, start: np.ndarray) -> np.ndarray:
    """States of the solution from `start` that are plainly outside the region, until its slowest class has settled."""
    by_term = term_table(region.model)
    turnover = by_term.flows(region.dfe_point, start[:, None])[1][:, 0] / start
    rates = turnover[turnover > 0]
    if not rates.size:
        return np.zeros((len(start), 0))
    times = np.append(0, np.geomspace(0.1 / rates.max(), 10 / rates.min(), 40))
    try:
        x = integrate(by_term.rhs, region.dfe_point, start.tolist(), times, rtol=1e-7).T
    except SolverError:
        return np.zeros((len(start), 0))
    beyond = np.any([x[cap.members].sum(axis=0) > (1 + PLAIN) * cap.size for cap in region.caps], axis=0)
    return x[:, beyond & (x > 0).all(axis=0)]


def ever_falls(region: Region, lyapunov: Lyapunov) -> bool:
    _, rate = _scores(region, lyapunov, region.sample(np.random.default_rng(0), SAMPLES))
    return bool(np.any(rate < -NOISE))


def _scores(region: Region, lyapunov: Lyapunov, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far V is below its value at the equilibrium, and how fast it rises; each from -1 to 1.

    dV/dt is taken relative to the size of its parts, so that it does not shrink near the equilibrium.
    """
    lowest, tilt = height_and_slopes(region, lyapunov, np.maximum(region.centre, EMPTY)[:, None])
    height, slopes = height_and_slopes(region, lyapunov, x)
    gains, losses = term_table(region.model).flows(region.dfe_point, x)
    parts = np.abs(gains - losses) + np.where(region.centre > 0, NOISE, 1)[:, None] * (gains + losses)
    with np.errstate(all="ignore"):
        blur = NOISE * (np.sum(np.abs(slopes) * x, axis=0) + region.centre @ np.abs(tilt))  # of a square that is 0
        drop = (lowest - height) / (np.abs(height) + abs(lowest) + blur)
        rate = np.sum(slopes * (gains - losses), axis=0) / np.sum(np.abs(slopes) * parts, axis=0)
    return drop, rate


def _best(score: np.ndarray, count: int) -> np.ndarray:
    """The places of the highest scores. Rounding does not decide a tie."""
    return np.argsort(-np.nan_to_num(score, nan=-2).round(7), kind="stable")[:count]


def _offspring(parents: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """These states, and copies in which some compartments are changed by a little or a lot."""
    copies = parents[:, np.resize(np.arange(parents.shape[1]), SAMPLES)]
    steps = rng.normal(size=copies.shape) * 10 ** rng.uniform(-2, 0.3, SAMPLES)
    steps *= rng.random(copies.shape) < 0.6
    return np.hstack([copies[:, :10], copies * np.exp(steps)])


def _confirmed(region: Region, lyapunov: Lyapunov, x: np.ndarray, rises: bool) -> Fault | None:
    """The fault at the state `x`, cut to the fewest digits at which it still holds in high precision."""
    star = at_equilibrium(region, lyapunov, precise=True)
    parts = terms(derivative(region.model, lyapunov.function) if rises else -lyapunov.function)
    baseline = [] if rises else precisely([-part for part in parts], star)
    for short in np.hstack([region.fit(x, digits) for digits in (2, 3, 4, 6)]).T:
        state = term_table(region.model).named([rounded(size, 15) for size in short])
        sizes = precisely(parts, star | state) + baseline
        total = sum(sizes)
        if all(size.is_real for size in sizes) and total > 1e-13 * sum(map(abs, sizes)):
            return Fault(region, state, rises, float(total if rises else -total))
    return None
