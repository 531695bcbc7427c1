"""The second method: three-stage Radau IIA collocation, solved by IPOPT.

The unknowns are a constant control on each step and the states X at its three collocation points, subject to

    X[i] = x[k] + h sum_j A[i, j] f(X[j], u[k]),    x[k+1] = X[3],    J = sum_k h sum_j A[3, j] L(X[j], u[k]) + phi

Compartments are kept non-negative at the nodes, or the optimiser would save cost through negative infections.
The method shares no step with the descent, and uses no costate of ours. The result is a local optimum.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from epiaudit.control.problem import ControlProblem, Guess, Solution, Task, compiled, guessed_controls, mesh
from epiaudit.control.replay import course
from epiaudit.control.stepping import off_zero
from epiaudit.core.errors import SolverError

NODES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
_POWERS = np.arange(1, 4)
_BUTCHER = (NODES[:, None] ** _POWERS / _POWERS) @ np.linalg.inv(NODES[:, None] ** (_POWERS - 1))
_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "bound_relax_factor": 0.0,
    # A warm start. A large barrier drives the guess far from the bounds, and rounding then decides whether it returns.
    "mu_init": 1e-5,
    "bound_mult_init_val": 1e-2,
    "bound_push": 1e-5,
    "bound_frac": 1e-5,
}


@contextmanager
def _heeding_ctrl_c() -> Iterator[None]:
    """CasADi may swallow a Ctrl-C, or turn it into another error. So we note it, and raise it again at the end."""
    pressed = threading.Event()

    def note(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    in_main_thread = threading.current_thread() is threading.main_thread()
    listening = in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    try:
        if listening:
            signal.signal(signal.SIGINT, note)
        yield
    finally:
        if listening:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed.is_set():
            raise KeyboardInterrupt


@_heeding_ctrl_c()
def collocate(task: Task, guess: Guess, steps: int, tolerance: float = 1e-6) -> Solution:
    """Solve from the course that the `guess` gives, or raise. The residual is IPOPT's."""
    times, nx = mesh(task.horizon, steps), len(task.initial)
    held = guessed_controls(task, guess, times)
    run = course(task, times, held, NODES, 1e-5)
    stages, cost_unit = run[..., :-1], (np.abs(run[..., -1]).max() or 1.0) / steps
    peaks = np.abs(stages).max(axis=(0, 1))
    units = np.maximum(peaks, 1e-3 * peaks.max() or 1.0)
    floor = np.full(3 * nx, -np.inf)
    if task.free.any() and _stays_nonnegative(task):
        floor[2 * nx :] = 0.0
    solver = _solver(task.problem, steps, tolerance)
    result = solver(
        x0=np.hstack([(stages / units).reshape(steps, -1), held]).ravel(),
        p=np.concatenate([task.initial, np.diff(times), task.parameters, units, [cost_unit]]),
        lbx=np.tile(np.append(floor, task.lower), steps),
        ubx=np.tile(np.append(np.full(3 * nx, np.inf), task.upper), steps),
        lbg=0,
        ubg=0,
    )
    report = solver.stats()
    if report["return_status"] == "NonIpopt_Exception_Thrown":  # another signal's handler raised, as for SIGTERM
        raise KeyboardInterrupt
    if not report["success"]:
        raise SolverError(f"IPOPT stopped with {report['return_status']}")
    found, held = np.hsplit(result["x"].full().reshape(steps, -1), [3 * nx])
    stages = found.reshape(-1, nx) * units
    return Solution(
        times=times,
        states=np.vstack([task.initial, stages[2::3]]),
        held=held,
        cost=float(result["f"] * cost_unit),
        scale=cost_unit * steps,
        residual=max(report["iterations"][key][-1] for key in ("inf_pr", "inf_du")),
        iterations=report["iter_count"],
        points=np.hstack([stages, np.repeat(held, 3, axis=0)]),
        weights=np.outer(np.diff(times), _BUTCHER[-1]).ravel(),
    )


def _stays_nonnegative(task: Task) -> bool:
    """Are the states compartments? None starts below 0, and no sampled flow takes from one that is empty."""
    nx, rng = len(task.initial), np.random.default_rng(0)
    faces = np.tile(np.eye(nx, dtype=bool), (64, 1))
    states = np.where(faces, 0.0, (np.abs(task.initial).max() or 1.0) * 10 ** rng.uniform(-6, 1, faces.shape))
    controls = np.where(rng.random((len(faces), len(task.lower))) < 0.5, task.lower, task.upper)
    flows = compiled(task.problem)[0](states.T, controls.T, task.parameters).full().T
    return bool((task.initial >= 0).all() and (flows[faces] >= 0).all())


@lru_cache(maxsize=4)
def _solver(problem: ControlProblem, steps: int, tolerance: float) -> ca.Function:
    """The nonlinear programme. Its parameters are the initial state, the step lengths, the values and the units."""
    nx, nu = len(problem.states), len(problem.controls)
    rhs, running, terminal = compiled(problem)
    start, scaled, unit = ca.SX.sym("start", nx), ca.SX.sym("stages", nx, 3), ca.SX.sym("unit", nx)
    u, h, p = ca.SX.sym("u", nu), ca.SX.sym("h"), ca.SX.sym("p", len(problem.parameters))
    stages = ca.diag(unit) @ scaled
    slopes = ca.horzcat(*(rhs(stages[:, j], u, p) for j in range(3)))
    rates = ca.horzcat(*(running(stages[:, j], off_zero(u), p) for j in range(3)))
    defect = ca.diag(1 / unit) @ ((stages - ca.repmat(start, 1, 3)) @ np.linalg.inv(_BUTCHER).T - h * slopes)
    inputs = [start, ca.vertcat(ca.vec(scaled), u), h, p, unit]
    step = ca.Function("step", inputs, [ca.vec(defect), h * rates @ _BUTCHER[-1]], {"cse": True})

    unknowns = ca.SX.sym("unknowns", 3 * nx + nu, steps)
    lengths, cost_unit = ca.SX.sym("lengths", 1, steps), ca.SX.sym("cost_unit")
    ends = ca.diag(unit) @ unknowns[2 * nx : 3 * nx, :]
    defects, costs = step.map(steps)(ca.horzcat(start, ends[:, :-1]), unknowns, lengths, p, unit)
    programme = {
        "x": ca.vec(unknowns),
        "p": ca.vertcat(start, lengths.T, p, unit, cost_unit),
        "f": (ca.sum2(costs) + terminal(ends[:, -1], p)) / cost_unit,
        "g": ca.vec(defects),
    }
    options: dict[str, Any] = {
        "ipopt": _IPOPT | {"tol": tolerance, "max_iter": 60 + steps // 2},
        "print_time": False,
        "show_eval_warnings": False,
    }
    return ca.nlpsol("collocation", "ipopt", programme, options | {"calc_lam_p": False})
