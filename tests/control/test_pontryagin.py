"""The symbolic conditions, and the problems they refuse."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from epiaudit.control.pontryagin import ControlProblem, conditions
from epiaudit.core.errors import PaperError

s, i, u, v, b = sp.symbols("s i u v b")
infection = 2 * (1 - u) * s * i / (s + i + 1)
EPIDEMIC = ControlProblem((s, i), (1 - infection, infection - v * i), (u, v), ((0, 1), (0, b)), i + b * u**2 + v**2)


def test_adjoint_is_the_derivative_of_the_cost_by_the_initial_state():
    found, fixed = conditions(EPIDEMIC), {u: 0.3, v: 0.6, b: 2}
    forward = sp.lambdify([(s, i, b)], [e.subs(fixed) for e in (*EPIDEMIC.rhs, EPIDEMIC.cost)])
    backward = sp.lambdify([(s, i), found.costates], [e.subs(fixed) for e in found.adjoint])
    tight = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-12, "dense_output": True}

    def run(start):
        return solve_ivp(lambda t, y: forward(y), (0, 2), [*start, 0], **tight).sol

    start = np.array([5.0, 1.0])
    path = run(start)
    costates = solve_ivp(lambda t, y: backward(path(t)[:2], y), (2, 0), [0, 0], **tight).y[:, -1]
    differences = [(run(start + step)(2)[2] - run(start - step)(2)[2]) / 2e-4 for step in 1e-4 * np.eye(2)]
    assert costates == pytest.approx(differences, rel=1e-6)


def test_control_law_is_stationary_and_is_clipped():
    found = conditions(EPIDEMIC)
    for control, law in zip(EPIDEMIC.controls, found.stationary, strict=True):
        assert sp.simplify(found.hamiltonian.diff(control).subs(control, law)) == 0
    assert [found.clipped[1].subs({i: 2, b: 3, found.costates[1]: value}) for value in (-1, 2, 9)] == [0, 2, 3]


def test_costates_avoid_the_names_of_the_problem():
    assert [str(c) for c in conditions(EPIDEMIC).costates] == ["lambda_1", "lambda_2"]
    clashing = replace(EPIDEMIC, cost=EPIDEMIC.cost * sp.Symbol("lambda_2"))
    assert [str(c) for c in conditions(clashing).costates] == ["colambda_1", "colambda_2"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": i + u + v**2}, "convex quadratic in u"),
        ({"cost": i - u**2 + v**2}, "convex quadratic in u"),
        ({"cost": i + u**2 + v**4}, "convex quadratic in v"),
        ({"rhs": (u**2, v)}, "convex quadratic in u"),
        ({"rhs": (u * v, v)}, "couples"),
        ({"rhs": (u,)}, "one equation for each"),
        ({"bounds": ((0, 1),)}, "one pair of bounds"),
        ({"bounds": ((0, 1), (0, s))}, "parameters only"),
        ({"controls": (u, s)}, "more than one"),
        ({"cost": sp.Symbol("i", positive=True) + u**2 + v**2}, "assumptions"),
    ],
)
def test_bad_problems_are_refused(change, message):
    with pytest.raises(PaperError, match=message):
        conditions(replace(EPIDEMIC, **change))
