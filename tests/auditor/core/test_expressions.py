import random

import pytest
import sympy as sp

from epiaudit import PaperError
from epiaudit.core.expressions import parse, to_text

a, b, c = sp.symbols("a b c")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-a^2", -(a**2)),
        ("a^b^c", a ** (b**c)),
        ("a/b*c", a * c / b),
        ("a - b - c", a - b - c),
        ("a**-2", a**-2),
        ("a·b − c", a * b - c),
        ("a²⋅b⁻¹", a**2 / b),
        ("√(a)÷[b + c]", sp.sqrt(a) / (b + c)),
        ("9.6274 × 10^-5", sp.Rational(96274, 10**9)),
        ("9.6274 x 10⁻⁵", sp.Rational(96274, 10**9)),
        ("2*10^{−3}", sp.Rational(1, 500)),
        ("1/70", sp.Rational(1, 70)),
    ],
)
def test_reads_as_a_mathematician_would(text, expected):
    assert parse(text) == expected


@pytest.mark.parametrize("name", ["S", "I", "E", "N", "beta", "gamma", "lambda", "pi", "β", "oo", "import"])
def test_every_name_is_the_users_own(name):
    assert parse(name) == sp.Symbol(name)


def random_text(rng, depth):
    if depth == 0:
        return rng.choice(["a", "b", "β", "lambda", "E", "I_1", "2", "7", "0.25", "1e-3"])
    x, y = random_text(rng, depth - 1), random_text(rng, rng.randrange(depth))
    forms = ["{} + {}", "{} - {}", "({})*({})", "({})/({})", "-({})", "({})^2", "sqrt(a + {})", "exp(-a*({}))"]
    return rng.choice([*forms, "max(c, {})", "b^(-a)*({})"]).format(x, y)


def test_print_then_parse_is_the_identity():
    rng, tried = random.Random(1), 0
    for _ in range(400):
        try:
            expr = parse(random_text(rng, rng.randrange(1, 5)))
        except PaperError:  # a division by zero
            continue
        tried += 1
        again = parse(to_text(expr))
        assert again == expr or sp.expand(again - expr) == 0  # SymPy may move a number into a bracket
        assert parse(to_text(again)) == again
    assert tried > 350


def test_garbage_gives_only_our_own_error():
    rng, refused = random.Random(2), 0
    parts = [*"ab019.e+-*/^()[]{},; _'\"\\\n\0%²−×β½٣", "exp(", "max(", "log(", "sqrt(", "**", "1e999", "__"]
    for _ in range(5000):
        try:
            assert isinstance(parse("".join(rng.choices(parts, k=rng.randrange(12)))), sp.Expr)
        except PaperError:
            refused += 1
    assert 2500 < refused < 5000


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("9^9^9^9", "exponent"),
        ("((a^100)^100)^100", "exponents multiply"),
        ("exp(exp(exp(100)))", "out of range"),
        ("exp(1e300*log(2))", "out of range"),
        ("1e999999999", "out of range"),
        ("(" * 200 + "a" + ")" * 200, "nested"),
        ("a+" * 20_000 + "a", "longer"),
        ("1/(a - a)", "division by zero"),
        ("sqrt(-1)", "real"),
        ("9.6 × 10-5", "lost its"),
        ("a.__class__", "unexpected"),
    ],
    ids=lambda value: value[:20],
)
def test_refuses_with_the_cause(text, cause):
    with pytest.raises(PaperError, match=cause):
        parse(text)
