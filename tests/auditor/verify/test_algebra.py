"""The algebra that verify.py does by its own rules, and the probes that spare it, against SymPy's."""

import random

import pytest
import sympy as sp

from epiaudit.proofs.probes import signs_seen
from epiaudit.verify import Signs, derivative, is_zero, losses_cancel

x, y, z = SYMBOLS = sp.symbols("x y z", positive=True)
seeds = pytest.mark.parametrize("seed", range(10))


def formula(rng, depth=3, functions=()):
    if not depth:
        return rng.choice([*SYMBOLS, *SYMBOLS, sp.Integer(2), sp.Rational(3, 7)])
    a, b = (formula(rng, depth - 1, functions) for _ in range(2))
    options = [a + b, a + b, a - b, a * b, a ** rng.choice([2, 3]) + b, *(f(a) + b for f in functions)]
    return rng.choice([*options, a / b, a / b**2] if sp.cancel(b) != 0 else options)


def formulas(seed, count=15, **options):
    rng = random.Random(seed)
    return [formula(rng, **options) for _ in range(count)]


def exact_signs(expr):
    rng = random.Random(0)
    points = ({s: sp.Integer(10) ** rng.randint(-6, 6) * rng.randint(1, 997) for s in SYMBOLS} for _ in range(60))
    return {sp.sign(expr.xreplace(point)) for point in points}


@seeds
def test_derivatives_are_sympys(seed):
    point = {x: sp.Rational(3, 11), y: sp.Rational(13, 17), z: sp.Rational(19, 23)}
    for expr in formulas(seed, depth=2, functions=(sp.exp, sp.sqrt, lambda a: (1 + x) ** a)):
        ours, theirs = (complex(found.xreplace(point)) for found in (derivative(expr, x), expr.diff(x)))
        assert ours == pytest.approx(theirs, rel=1e-12, abs=1e-12)


@seeds
def test_a_formula_equals_its_other_spelling_and_nothing_near_it(seed):
    for expr in formulas(seed):
        other = sp.cancel(expr)
        assert is_zero(expr - other)
        assert not is_zero(expr - other + sp.Rational(1, 10**40) * x / (1 + y))
        assert not signs_seen(expr - other, {})


def test_what_divides_by_a_hidden_zero_is_not_zero():
    nothing = (x + y) ** 2 - x**2 - 2 * x * y - y**2
    assert is_zero(nothing * z)
    assert not is_zero(nothing * z / (2 * nothing).expand(multinomial=False))


def test_a_symbol_is_known_by_its_name_but_is_never_one_of_the_checkers_own():
    assert is_zero(x - sp.Symbol("x"))
    next_dummy = int(sp.Dummy().name.removeprefix("Dummy_")) + 1
    assert not is_zero(sp.exp(x) - sp.Symbol(f"Dummy_{next_dummy}"))
    assert not losses_cancel(x + sp.Dummy("y", positive=True) - y)


@seeds
def test_no_sign_is_proved_or_probed_that_exact_arithmetic_denies(seed):
    found = formulas(seed, 30)
    proved = [expr for expr in found if Signs([]).never_negative(expr)]
    assert 0 < len(proved) < len(found)
    for expr in proved:
        assert -1 not in exact_signs(expr) | signs_seen(expr, {})
        assert 1 not in signs_seen(-expr, {})


@pytest.mark.parametrize(
    ("expr", "positive"),
    [
        (1 - x / (x + y), True),
        (x / 3 - x * y / (3 * y + z), True),
        (x / (-y - z) + x / y + z - z / (1 + y), True),
        (x / 3 - x * y / (2 * y + z), False),
        (1 - x / (x - y), False),
        (x / (x + y) - 1, False),
        (x * (1 + y) - x - x * y, False),
    ],
)
def test_losses_cancel_only_in_what_is_positive(expr, positive):
    assert losses_cancel(expr) == positive
    assert (exact_signs(expr) == {1}) == positive
    assert (signs_seen(expr, {}) == {1}) == positive
