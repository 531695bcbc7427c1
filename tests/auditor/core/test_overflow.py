"""A steep sigmoid has finite values and slopes, however it is spelt."""

import numpy as np
import pytest
import sympy as sp
from models import toml

from epiaudit import simulate
from epiaudit.core.compiled import vector_field
from epiaudit.core.expressions import parse
from epiaudit.core.numeric import evaluate

CURVES = [
    "1/(1 + exp(k*(x - c)))",
    "exp(k*x)/(exp(k*x) + exp(k*c))",
    "exp(-k*x)/(exp(-k*x) + exp(-k*c))",
    "(exp(k*(x - c)) - 1)/(exp(k*(x - c)) + 1)",
    "x*(1 + 2/(1 + exp(k*(c - x)))^2)",
    "log(1 + exp(k*(x - c)))",
    "x*(1 - exp(-x/c))/(1 + exp(k*(x - c)))",
]


@pytest.mark.parametrize("text", CURVES)
def test_values_and_slopes_agree_with_high_precision(text):
    curve, x, values = parse(text), sp.Symbol("x"), {"k": 10.0, "c": 100.0}
    f, jacobian = vector_field({x: curve}).at(values)
    sizes = np.array([0.5, 96.9, 99.9, 100, 103.1, 180, 5000])
    for expr, compiled in ((curve, f), (curve.diff(x), jacobian)):
        points = [{s: sp.Float((values | {"x": size})[s.name], 80) for s in expr.free_symbols} for size in sizes]
        exact = pytest.approx([float(expr.xreplace(point)) for point in points], rel=1e-9, abs=1e-12)
        assert evaluate(expr, values | {"x": sizes}) == exact
        assert [compiled(np.array([size])).item() for size in sizes] == exact


@pytest.mark.parametrize("contact", ["1/(1 + exp(k*(I - c)))", "1 - 1/(1 + exp(k*(c - I)))"])
def test_a_sharp_threshold_of_contact(check, load, contact):
    equations = "S = 10 - contact*b*S*I - 0.01*S; I = contact*b*S*I - 0.1*I"
    tables = {"definitions": {"contact": contact}, "initial": "S = 1000; I = 1", "simulation": "horizon = 5000"}
    text = toml("I", equations, "b = 0.0003; k = 10; c = 100", **tables)
    result = check(text)
    assert result["r0"] == pytest.approx(3)
    assert set(result["verdicts"].values()) == {"reproduced"}
    assert simulate(load(text)).states[-1] == pytest.approx([1000 / 3, 200 / 3], rel=1e-5)


def test_a_sharp_threshold_of_treatment(check):
    equations = "S = 10 - b*S*I - 0.02*S; E = b*S*I - 0.2*E; I = 0.18*E - 0.2*I - 0.3*I/(1 + exp(k*(c - I)))"
    assert check(toml("E I", equations, "b = 0.002; k = 2; c = 500"))["r0"] == pytest.approx(4.5)
