"""Run given controls through our adaptive integrator: a guard against an optimum that exploits its solver's mesh."""

import numpy as np
import sympy as sp

from epiaudit.control.problem import Array, Task, compiled, switches
from epiaudit.core.compiled import vector_field
from epiaudit.core.errors import SolverError
from epiaudit.core.integrator import follow

TRACE = 1e-100
_COST = sp.Symbol("cost so far")


def course(task: Task, times: Array, held: Array, nodes: Array, rtol: float) -> Array:
    """The states, and then the cost so far, at the fractions `nodes` (..., 1) of each step: [step, node, state].

    The integrator starts afresh on each step, and cannot start from less than a `TRACE`. A positive state that has
    faded further goes on from a trace, so that no infection is lost.
    """
    problem = task.problem
    field = vector_field(dict(zip((*problem.states, _COST), (*problem.rhs, problem.cost), strict=True)))
    values = dict(zip(problem.parameters, task.numbers, strict=True))
    start, rows = np.append(task.initial, 0.0), []
    for time, length, controls in zip(times[:-1], np.diff(times), held, strict=True):
        values |= zip(map(str, problem.controls), controls, strict=True)
        try:
            rows.append(follow(field, values, start, np.append(0, length * nodes), rtol).states[1:])
        except SolverError as error:
            raise SolverError(f"counting from t = {time:.3g}, {error}" if time else str(error)) from None
        end = rows[-1][-1]
        faded = (end >= 0) & (end < TRACE) & ((start > 0) | (end > 0))
        start = np.where(faded, TRACE, end)
    return np.array(rows)


def replay(task: Task, times: Array, held: Array) -> float:
    """The cost of the controls that are `held` on the steps between `times`."""
    if not np.isfinite(float(compiled(task.problem)[1](task.initial, held[0], task.parameters))):
        levels = ", ".join(f"{u} = {level:g}" for u, level in zip(task.problem.controls, held[0], strict=True))
        raise SolverError(f"the objective's rate is not finite at the start, with {levels}")
    *states, running = course(task, *switches(times, held), np.ones(1), 1e-7)[-1, -1]
    return float(running + float(compiled(task.problem)[2](states, task.parameters)))
