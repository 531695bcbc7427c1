"""The best local optimum that several starts reach, on a mesh that resolves it, and a second opinion on it."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from epiaudit.control.collocation import collocate
from epiaudit.control.descent import descend
from epiaudit.control.jumps import with_jumps
from epiaudit.control.problem import Solution, Task, guessed_controls, mesh
from epiaudit.control.replay import replay
from epiaudit.control.stepping import extrapolated, forward
from epiaudit.core.errors import SolverError

MESHES = (50, 100, 200, 400, 800, 1600, 3200)  # numbers of steps, for the starts
MOST_STEPS = 12_800
SETTLED = 0.004  # between the costs on a mesh and on one four times finer, whose error is a small part of that
AGREEMENT = 0.002  # between two methods; also the least difference between two costs that we call real


@dataclass(frozen=True, eq=False)
class Optimum:
    solution: Solution
    starts: tuple[float | None, ...]  # the cost that each start reached on the first mesh; None if it failed


@lru_cache(maxsize=64)
def optimise(task: Task) -> Optimum:
    """Descend from each constant guess on a coarse mesh, and refine the cheapest result until its cost settles."""
    reached = [from_guess(task, guess) for guess in guesses(task)]
    solutions = [found for found in reached if isinstance(found, Solution)]
    if not solutions:
        raise SolverError(reached[0])
    cheapest = min(solutions, key=lambda solution: solution.cost)
    costs = tuple(found.cost if isinstance(found, Solution) else None for found in reached)
    return Optimum(_refined(task, with_jumps(task, cheapest)), costs)


@lru_cache(maxsize=64)
def from_guess(task: Task, guess: tuple[float, ...]) -> Solution | str:
    """The descent on the first mesh, or why it fails."""
    try:
        return descend(task, guess, resolving_steps(task), tolerance=3e-4)
    except SolverError as error:
        return str(error)


def guesses(task: Task) -> list[tuple[float, ...]]:
    """Every control at its lower bound, halfway and at its upper bound; and each alone at its upper bound."""
    free = task.free.astype(float)
    shares = [0 * free, free / 2, free, *np.diag(free)]
    return list(dict.fromkeys(tuple(share.tolist()) for share in shares))


@lru_cache(maxsize=64)
def resolving_steps(task: Task) -> int:
    """The fewest steps that give the right cost, to 1%, with the controls held at either bound."""
    whole, exact, cause = np.array([0.0, task.horizon]), {}, None
    for share in (0.0, 1.0):
        try:
            exact[share] = replay(task, whole, guessed_controls(task, share, whole))
        except SolverError as error:
            cause = error
    if cause and not exact:
        raise cause

    def resolves(steps: int, share: float) -> bool:
        times = mesh(task.horizon, steps)
        held = guessed_controls(task, share, times)
        with suppress(SolverError):
            if path := forward(task, times, held, held):
                return abs(extrapolated(task, path, 0.0, 0).cost - exact[share]) <= 0.01 * path.scale
        return False

    meshes = MESHES[2:] if _is_small(task) else MESHES
    return next((steps for steps in meshes if all(resolves(steps, share) for share in exact)), MESHES[-1])


def _is_small(task: Task) -> bool:
    """A model of few compartments can afford finer meshes, and a replay on each."""
    return len(task.start) < 8


def _refined(task: Task, coarse: Solution) -> Solution:
    """Recurring outbreaks can cost the same on two meshes that are both too coarse. A replay shows that."""
    while True:
        fine = with_jumps(task, descend(task, coarse, 4 * len(coarse.held)))
        settled = _gap(coarse.cost, fine) <= SETTLED
        if settled and _is_small(task) and task.free.any():
            fine = _sharpened(task, fine)
        last = 4 * len(fine.held) > MOST_STEPS
        if settled and (last or not _is_small(task) or _gap(_replayed(task, fine), fine) <= AGREEMENT / 2):
            return fine
        if last:
            raise SolverError(f"the cost has not settled on {len(fine.held):,} steps; shorten the horizon")
        coarse = fine


def _sharpened(task: Task, fine: Solution) -> Solution:
    """Optimal controls err in proportion to the step. Cancel that against half as many steps, if it is cheaper."""
    with suppress(SolverError):
        coarse = descend(task, fine, len(fine.held) // 2, tolerance=1e-9)
        tight = descend(task, fine, len(fine.held), tolerance=1e-9)
        held = np.clip(2 * tight.held - guessed_controls(task, coarse, tight.times), task.lower, task.upper)
        if path := forward(task, tight.times, held, tight.held):
            sharp = extrapolated(task, path, tight.residual, tight.iterations)
            return min(sharp, tight, key=lambda solution: solution.cost)
    return fine


@lru_cache(maxsize=16)
def _replayed(task: Task, solution: Solution) -> float | None:
    with suppress(SolverError):
        return replay(task, solution.times, solution.held)
    return None


def _gap(cost: float | None, solution: Solution) -> float:
    return 0.0 if cost is None else float(abs(cost - solution.cost) / solution.scale)


@dataclass(frozen=True)
class SecondOpinion:
    """The optimum's cost by two other methods; None where one fails."""

    collocation: float | None  # optimises again, from the optimum
    replay: float | None  # only simulates its controls
    gap: float  # the furthest that either is from the optimum's cost, as a share of it

    @property
    def confirms(self) -> bool:
        return self.collocation is not None and self.replay is not None and self.gap <= AGREEMENT


@lru_cache(maxsize=64)
def second_opinion(task: Task) -> SecondOpinion:
    """Collocation gets a finer mesh if the first, which is much coarser than the descent's, disagrees."""
    best = optimise(task).solution
    collocated, replayed = None, _replayed(task, best)
    with suppress(SolverError):
        for steps in (40, 160, 640):
            collocated = collocate(task, best, steps, tolerance=1e-4).cost
            if _gap(collocated, best) <= AGREEMENT / 2:
                break
    return SecondOpinion(collocated, replayed, max(_gap(collocated, best), _gap(replayed, best)))
