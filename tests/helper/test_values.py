"""Numbers as readers give them, and the errors for what is no number."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import epibook as eb


def sis(S, I, beta, gamma, share):
    new = share * beta * S * I
    return eb.Model({}, {S: 1 - new + gamma * I - S, I: new - gamma * I - I}, [I], {I: new})


s = eb.symbols(sis)
MODEL = sis(**vars(s))
LISTED = {"S": 1, "I": 0.1, "beta": 2, "gamma": 0.5, "share": 1, "horizon": 5}


def read(notebook):
    return eb.read_values(notebook, s, MODEL, fractions="share")


def injected(**values):
    source = "# Parameters\n" + "".join(f"{name} = {value!r}\n" for name, value in values.items())
    return LISTED | values | {"_ih": ["", "beta = 2", source]}


@pytest.mark.parametrize(
    "given",
    [0.25, "0.25", " 1/4", "2.5e-1", "1/(2*2)", "2^-2", "1 - 0.75", "sqrt(1/16)", "25×10^−2"]
    + [np.float32(0.25), np.float64(0.25), Fraction(1, 4), Decimal("0.25"), sp.Rational(1, 4)],
)
def test_these_are_numbers(given):
    assert read(LISTED | {"beta": given})["beta"] == 0.25


def test_a_float_keeps_its_every_digit():
    for given in [0.1, 1 / 3, 9.6274e-5, 1e-300, 206135589, *np.random.default_rng(0).lognormal(0, 20, 50).tolist()]:
        assert read(LISTED | {"beta": given})["beta"] == given


@pytest.mark.parametrize(
    "name, given, cause",
    [
        ("beta", True, "must be a finite number, not True"),
        ("beta", np.True_, "must be a finite number"),
        ("beta", float("nan"), "must be a finite number, not nan"),
        ("beta", float("inf"), "must be a finite number, not inf"),
        ("beta", "1/0", "must be a finite number"),
        ("beta", "9^9^9", "must be a finite number"),
        ("beta", "sqrt(-1)", "must be a finite number"),
        ("beta", "e", "must be a finite number"),
        ("beta", "()", "must be a finite number"),
        ("beta", "", "must be a finite number"),
        ("beta", None, "must be a finite number"),
        ("beta", [1], "must be a finite number"),
        ("beta", "print(1)", "must be a finite number"),
        ("beta", -1, "is -1, but it cannot be negative"),
        ("S", "-1e-3", "cannot be negative"),
        ("beta", "0,3", "write a decimal point"),
        ("beta", "0.9-0.1", "looks like a range"),
        ("share", 1.5, "is 1.5, but a fraction cannot exceed 1"),
        ("horizon", 0, "must be above 0"),
        ("draws", 2.5, "must be a whole number"),
        ("audit", "no", "must be True or False"),
    ],
)
def test_an_error_names_the_value_and_the_cause(name, given, cause):
    with pytest.raises(ValueError, match=f"^{name} ") as error:
        read(LISTED | {name: given})
    assert cause in str(error.value)


def test_a_change_is_held_to_the_same_rules():
    values = read(dict(LISTED))
    for changes, message in [
        ({"share": 2}, "cannot exceed 1"),
        ({"bta": 1}, "did you mean 'beta'"),
        ({"I": -1}, "neg"),
    ]:
        with pytest.raises(ValueError, match=message):
            values.changed(**changes)
    assert values.changed(I=3, horizon=2).by_name == values.by_name | {"I": 3, "horizon": 2}


def test_a_symbol_with_no_value_is_named():
    with pytest.raises(ValueError, match="gamma has no value"):
        read({name: x for name, x in LISTED.items() if name != "gamma"})
    with pytest.raises(ValueError, match="S has no value here"):
        eb.value(s.beta * s.S, read(dict(LISTED)))


@pytest.mark.parametrize("name, nearest", [("gama", "gamma"), ("Beta", "beta"), ("beta_0", "beta"), ("s", "S")])
def test_a_misspelt_name_from_papermill_is_refused(name, nearest):
    with pytest.raises(ValueError, match=f"unknown name '{name}'; did you mean '{nearest}'"):
        read(injected(**{name: 1}))


def test_a_released_name_for_a_start_counts_only_in_papermills_cell():
    assert read(LISTED | {"S_0": 7})["S"] == 1
    notebook = injected(S_0=7, audit="false")
    values = read(notebook)
    assert (values["S"], values.injected, values.audit) == (7, ["S"], False)
    notebook["S_0"] = sp.Symbol("a chapter's own formula")
    assert read(notebook)["S"] == 7
    notebook["S"] = 3  # the reader edits it, and runs on without papermill's cell
    assert read(notebook)["S"] == 3


def test_a_number_typed_after_the_values_were_read_is_not_ignored_in_silence():
    notebook = dict(LISTED)
    values = read(notebook)
    notebook["beta"] = 3
    with pytest.warns(UserWarning, match="beta is now 3, but this result uses 2"):
        eb.simulate(MODEL, values)
    assert eb.value(s.beta, read(notebook)) == 3


@pytest.mark.filterwarnings("error")
def test_a_loop_over_a_parameter_gets_no_warning():
    notebook = dict(LISTED)
    values = read(notebook)
    notebook["beta"] = 3
    assert eb.value(s.beta, values.changed(beta=3)) == 3
