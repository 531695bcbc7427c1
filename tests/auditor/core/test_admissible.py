"""Every trial value lies within what the model speaks of."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from models import BASE, SIR, toml

from epiaudit import PaperError, load_paper
from epiaudit.core.admissible import admissible_near, admits
from epiaudit.core.trials import at_trial, simplest, trial_columns

L, b, g, m = sp.symbols("L b g m", positive=True)


@pytest.fixture
def sir(tmp_path):
    (tmp_path / "sir.toml").write_text(toml("I", SIR, BASE))
    return load_paper(tmp_path / "sir.toml").model


@pytest.mark.parametrize(
    ("conditions", "holds"),
    [
        ((g > m,), lambda p: p["g"] > p["m"]),
        ((m > 1000 * g,), lambda p: p["m"] > 1000 * p["g"]),
        ((b * L > 0.9999 * g * m, b * L < g * m), lambda p: abs(p["b"] * p["L"] / (p["g"] * p["m"]) - 0.99995) < 5e-5),
        ((sp.Eq(g, 3 * m + b),), lambda p: np.isclose(p["g"], 3 * p["m"] + p["b"], rtol=1e-10, atol=0)),
    ],
    ids=["met", "broken", "narrow", "equality"],
)
def test_trials_are_many_and_varied_and_meet_the_conditions(sir, conditions, holds):
    columns = trial_columns(replace(sir, conditions=conditions), sir.values, ["b", "g"])
    assert holds(columns).all()
    assert len(columns["g"]) > 350
    assert columns["g"].max() > 1000 * columns["g"].min()


def test_the_nearest_values_move_one_parameter_if_that_will_do(sir):
    assert admissible_near(replace(sir, conditions=(g > m,)), sir.values) == sir.values
    near = admissible_near(replace(sir, conditions=(m > g,)), sir.values)
    assert near == {**sir.values, "g": near["g"]}
    assert 0.05 < near["g"] < 0.1


def test_a_strict_condition_does_not_hold_by_rounding(sir):
    point = {"g": 0.1 + 0.2, "m": 0.3}
    assert not admits(replace(sir, conditions=(g > m,)), point)
    assert admits(replace(sir, conditions=(g <= m,)), point)
    assert admits(replace(sir, conditions=(g <= m,)), {"g": 0.0, "m": 0.0})


@pytest.mark.parametrize(
    "changes",
    [
        {"conditions": (g > m, m > 2 * g)},
        {"conditions": (g > 2,), "fractions": frozenset("g")},
        {"conditions": (g > 2,), "ties": {"g": sp.Float(0.4)}},
    ],
)
def test_conditions_that_nothing_satisfies(sir, changes):
    assert admissible_near(replace(sir, **changes), sir.values) is None
    with pytest.raises(PaperError, match="no values"):
        trial_columns(replace(sir, **changes), sir.values, ["b"])


def test_no_trial_moves_a_held_parameter(sir):
    model = replace(sir, ties={"m": sp.Float(0.1)}, conditions=(g < m,))
    columns = trial_columns(model, sir.values, sir.values)
    assert set(columns["m"]) == {0.1}
    assert (columns["g"] < 0.1).all()


def test_the_simplest_witness_stays_within_the_conditions(sir):
    model = replace(sir, conditions=(g > m,))
    listed = at_trial(trial_columns(model, sir.values, sir.values), 0)
    found = simplest(model, listed | {"b": 1.0, "g": 9.0, "m": 5.0}, listed, lambda point: point["m"] > 1)
    assert found == listed | {"g": 9.0, "m": 5.0}
