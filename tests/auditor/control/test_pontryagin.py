"""The symbolic conditions, put back into what they stand for."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from epiaudit.control.pontryagin import conditions, silent_states
from epiaudit.control.problem import ControlProblem
from epiaudit.paper.idle import idle_controls

s, i, r, u, v, b, p, q = sp.symbols("s i r u v b p q")
infection = 2 * (1 - u) * s * i / (s + i + 1)
EPIDEMIC = ControlProblem(
    (s, i), (1 - infection, infection - v * i), (u, v), ((0, 1), (0, b)), i + b * u**2 + v**2, terminal=s * i
)


def test_the_costates_are_the_derivative_of_the_cost_by_the_initial_state():
    found, fixed = conditions(EPIDEMIC, (p, q)), {u: 0.3, v: 0.6, b: 2}
    forward = sp.lambdify([(s, i, b)], [e.subs(fixed) for e in (*EPIDEMIC.rhs, EPIDEMIC.cost)])
    backward = sp.lambdify([(s, i), (p, q)], [e.subs(fixed) for e in found.adjoint])
    tight = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-12, "dense_output": True}

    def run(start):
        return solve_ivp(lambda t, y: forward(y), (0, 2), [*start, 0], **tight).sol

    def cost(start):
        end = run(start)(2)
        return end[2] + end[0] * end[1]

    start = np.array([5.0, 1.0])
    path = run(start)
    final = sp.lambdify([(s, i)], found.final)(path(2)[:2])
    costates = solve_ivp(lambda t, y: backward(path(t)[:2], y), (2, 0), final, **tight).y[:, -1]
    differences = [(cost(start + step) - cost(start - step)) / 2e-4 for step in 1e-4 * np.eye(2)]
    assert costates == pytest.approx(differences, rel=1e-6)


@pytest.mark.parametrize("effort", [b * u**2, b * u**4, u**2 + u * v, u ** sp.Rational(3, 2)])
def test_the_law_is_stationary(effort):
    found = conditions(replace(EPIDEMIC, cost=i + effort + v**2), (p, q))
    point = {s: 3, i: 2, p: 1, q: 4, b: 2, v: 0.1}
    assert float(found.slopes[0].subs(u, found.stationary[0]).subs(point)) == pytest.approx(0, abs=1e-12)


def test_the_law_is_clipped_and_a_linear_cost_has_none():
    found = conditions(replace(EPIDEMIC, cost=i + u + v**2), (p, q))
    assert found.clipped[0] is None
    assert [found.clipped[1].subs({i: 2, b: 3, q: size}) for size in (-1, 2, 9)] == [0, 2, 3]


def test_a_state_is_silent_unless_a_chain_leads_from_it_to_the_cost():
    sir = ControlProblem((s, i, r), (-s * i - u * s, s * i - i, i), (u,), ((0, 1),), i + u**2)
    assert silent_states(sir) == {r}
    assert silent_states(replace(sir, rhs=(r - s * i, s * i - i, i - r))) == set()


@pytest.mark.parametrize(
    ("controlled", "idle", "differs"),
    [
        ((1 - u) * (1 - v) * b * s * i - p * i, (0, 0), False),
        (u * b * s * i - (p + v) * i, (1, 0), False),
        (u * v * b * s * i - p * i, (1, 1), False),
        (b * s * i / u - v * i, (1, p), False),
        (b * s * i * sp.exp(-u) - p * (1 + v) * i, (0, 0), False),
        ((1 - u) * b * s * i - (p + v) * i + s * s, (0, 0), True),
    ],
)
def test_the_idle_values_give_the_own_equations(controlled, idle, differs):
    found = idle_controls({s: -s, i: b * s * i - p * i}, {s: -s, i: controlled}, (u, v))
    assert (tuple(found.values.values()), found.differing) == (idle, (i,) if differs else ())
