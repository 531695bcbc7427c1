"""A direct method, as a check on the sweep: three-stage Radau IIA collocation, solved by IPOPT.

The unknowns are a constant control on each step and the states X at its three collocation points, subject to

    X[i] = x[k] + h sum_j A[i, j] f(X[j], u[k]),    x[k+1] = X[3],    J = sum_k h sum_j A[3, j] L(X[j], u[k])

It uses no adjoint equation and no control law, and needs no quadratic cost. The result is a local optimum.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from epiaudit.control.passes import model
from epiaudit.control.pontryagin import ControlProblem, parameters
from epiaudit.control.solution import Setup, Solution, first_controls, prepare, resample, run_controls
from epiaudit.core.errors import SolverError

_NODES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
_POWERS = np.arange(1, 4)
_BUTCHER = (_NODES[:, None] ** _POWERS / _POWERS) @ np.linalg.inv(_NODES[:, None] ** (_POWERS - 1))


@lru_cache(maxsize=8)
def _solver(problem: ControlProblem, steps: int, tolerance: float, max_iterations: int) -> ca.Function:
    """Build the nonlinear programme. Its parameters are the initial state, the step lengths and the values."""
    nx, nu, count = len(problem.states), len(problem.controls), len(parameters(problem))
    rhs, running, _ = model(problem)
    x, stages, u = ca.SX.sym("x", nx), ca.SX.sym("stages", nx, 3), ca.SX.sym("u", nu)
    h, p = ca.SX.sym("h"), ca.SX.sym("p", count)
    slopes = ca.horzcat(*(rhs(stages[:, j], u, p) for j in range(3)))
    costs = ca.horzcat(*(running(stages[:, j], u, p) for j in range(3)))
    defect = (stages - ca.repmat(x, 1, 3)) @ np.linalg.inv(_BUTCHER).T - h * slopes
    step = ca.Function("step", [x, ca.vertcat(ca.vec(stages), u), h, p], [ca.vec(defect), h * costs @ _BUTCHER[-1]])

    unknowns, initial = ca.SX.sym("unknowns", 3 * nx + nu, steps), ca.SX.sym("initial", nx)
    lengths = ca.SX.sym("lengths", 1, steps)
    starts = ca.horzcat(initial, unknowns[2 * nx : 3 * nx, :-1])
    defects, cost = step.map(steps)(starts, unknowns, lengths, ca.repmat(p, 1, steps))
    programme = {
        "x": ca.vec(unknowns),
        "p": ca.vertcat(initial, lengths.T, p),
        "f": ca.sum2(cost),
        "g": ca.vec(defects),
    }
    ipopt = {"print_level": 0, "sb": "yes", "tol": tolerance, "max_iter": max_iterations, "mu_strategy": "adaptive"}
    ipopt |= {"bound_relax_factor": 0.0, "bound_push": 1e-4, "bound_frac": 1e-4}
    options: dict[str, Any] = {"ipopt": ipopt, "print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
    return ca.nlpsol("direct", "ipopt", programme, options)


def _stays_nonnegative(setup: Setup) -> bool:
    """Whether the states are compartments: none starts below 0, and no sampled flow leaves a face x[i] = 0."""
    nx, rng = len(setup.initial), np.random.default_rng(0)
    faces = np.tile(np.eye(nx, dtype=bool), (64, 1))
    states = np.where(faces, 0.0, (np.abs(setup.initial).max() or 1.0) * 10 ** rng.uniform(-6, 1, faces.shape))
    controls = np.where(rng.random((len(faces), len(setup.lower))) < 0.5, setup.lower, setup.upper)
    flows = model(setup.problem)[0](states.T, controls.T, setup.values).full().T
    return bool((setup.initial >= 0).all() and (flows[faces] >= 0).all())


def direct(
    problem: ControlProblem,
    values: Mapping[str, float],
    initial: Sequence[float],
    horizon: float,
    *,
    active: Collection[str] | None = None,
    guess: float | Solution = 0.0,
    tolerance: float = 1e-8,
    steps: int = 40,
    max_iterations: int = 500,
) -> Solution:
    """Solve by collocation, or raise SolverError. The arguments are those of `sweep`; the residual is IPOPT's.

    Compartments are kept nonnegative at the nodes. The exact solution is so anyway, but the discrete one could
    reach a lower cost through negative infections.
    """
    setup = prepare(problem, values, initial, horizon, active, steps)
    nx, h, held = len(setup.initial), np.diff(setup.times), first_controls(setup, guess)
    floor = np.full(3 * nx, -np.inf)
    if _stays_nonnegative(setup) and (setup.lower < setup.upper).any():
        floor[2 * nx :] = 0.0
    solver = _solver(problem, steps, tolerance, max_iterations)
    result = solver(
        x0=np.hstack([run_controls(setup, held, _NODES, 1e-4)[..., :-1].reshape(steps, -1), held]).ravel(),
        p=np.concatenate([setup.initial, h, setup.values]),
        lbx=np.tile(np.append(floor, setup.lower), steps),
        ubx=np.tile(np.append(np.full(3 * nx, np.inf), setup.upper), steps),
        lbg=0,
        ubg=0,
    )
    stats = solver.stats()
    if not stats["success"]:
        raise SolverError(f"IPOPT stopped with {stats['return_status']}; try another guess, more steps or iterations")
    stages, held = np.hsplit(result["x"].full().reshape(steps, -1), [3 * nx])
    return Solution(
        times=setup.times,
        states=np.vstack([setup.initial, stages[:, 2 * nx :]]),
        controls=resample(setup.times, held, setup.times),
        cost=float(result["f"]),
        residual=max(stats["iterations"][key][-1] for key in ("inf_pr", "inf_du")),
        iterations=stats["iter_count"],
        held=held,
        points=np.hstack([stages.reshape(-1, nx), np.repeat(held, 3, axis=0)]),
        weights=np.outer(h, _BUTCHER[-1]).ravel(),
    )
