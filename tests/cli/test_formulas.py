import inspect
import math
import random

import numpy as np
import pytest

from vemstokes import VemStokesError
from vemstokes.cli.case.formulas import as_data, evaluate
from vemstokes.cli.case.operations import FUNCTIONS
from vemstokes.cli.case.parsing import MOST_CHARACTERS, MOST_LEVELS, parse

X = np.array([[0.3], [0.7]])


def value(text, **constants):
    return evaluate(parse(text, "xyt", constants), X, t=2.0)[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -0.09),
        ("2^3^2", 512),
        ("2*x^2 + 1", 1.18),
        ("2**-1 + 1/2", 1),
        ("t % 1.5", 0.5),
        (" x +\n y ", 1),
        ("\u22122 \u00d7 x", -0.6),
        ("0 < x < y <= 0.7", 1),
        ("(x > 1 or not y > 1) + (x < 1) + (x == y)", 2),
        ("-(x < 1)", -1),
        ("where(x < 0, sqrt(-x), 5)", 5),
        ("max(x, y, 0.5) - min(x, y)", 0.4),
        ("atan2(y, x) + hypot(3, 4) + log(e)", math.atan2(0.7, 0.3) + 6),
    ],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-14)


def test_functions_are_those_of_the_math_module():
    for name in FUNCTIONS.keys() & dir(math):
        if FUNCTIONS[name][1] == 1:
            assert value(f"{name}(x)") == pytest.approx(getattr(math, name)(0.3), rel=1e-14)


def test_random_formulas_have_the_value_that_they_were_built_with():
    rng = random.Random(0)

    def build(depth):
        if depth == 0:
            return rng.choice([("x", 0.3), ("y", 0.7), ("t", 2.0), ("a", 1.5), ("3", 3.0)])
        (left, a), (right, b) = build(depth - 1), build(rng.randrange(depth))
        return rng.choice(
            [
                (f"({left})*({right})", a * b),
                (f"{left} + {right}", a + b),
                (f"{left} - sin({right})^2", a - math.sin(b) ** 2),
                (f"({left})/(2 + abs({right}))", a / (2 + abs(b))),
            ]
        )

    for text, expected in (build(5) for _ in range(100)):
        assert value(text, a=1.5) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("9**9**9", "too large"),
        ("1e999", "too large"),
        ("9" * 400, "too large"),
        ("1/0 + x", "undefined"),
        ("2x", "products with \\*"),
        ("0,5", "decimals with a point"),
        ("sin(x", "brackets"),
        ("x = 1", "=="),
        ("x > 0 & y > 0", "'and'"),
        ("sinn(x)", "Did you mean 'sin'"),
        ("Pi", "Did you mean 'pi'"),
        ("sin(x, y)", "takes 1"),
        ("max(x)", "2 or more"),
        ("", "missing"),
        ("x.real", "may hold only"),
        ("1j", "may hold only"),
        ("x if y else 1", "may hold only"),
        ("print(1)", "no function"),
        ("open('file')", "no meaning"),
        ("x[0]", "no meaning"),
        ("0 < (0 < x < 1) < 1", "chain"),
        ("x+" * MOST_CHARACTERS + "x", "the limit is 10,000"),
        ("-" * (MOST_LEVELS + 1) + "x", "200 levels"),
        ("-" * 9000 + "x", "200 levels"),
        ("x+" * 4900 + "x", "200 levels"),
        ("(" * 4000 + "x" + ")" * 4000, "200 levels"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, message):
    with pytest.raises(VemStokesError, match=message):
        value(text)


def test_formulas_at_the_limit_work_and_compare():
    text = "+".join(["x"] * MOST_LEVELS)
    assert value(text) == pytest.approx(0.3 * MOST_LEVELS)
    assert parse(text, "x", {}) == parse(text, "x", {})
    assert as_data(parse(text, "x", {}))(X) == pytest.approx(0.3 * MOST_LEVELS)


def test_any_text_is_a_formula_or_a_refusal():
    rng = random.Random(1)
    words = [*"xyt()()+-*/^<>=!,. 019", "**", "sin", "max", " and ", " not ", " if ", " in ", "e"]
    parsed = 0
    for _ in range(3000):
        try:
            value("".join(rng.choices(words, k=rng.randrange(1, 7))))
        except VemStokesError:
            continue
        parsed += 1
    assert 100 < parsed < 2900


def test_data_takes_the_simplest_form():
    def data(text):
        return as_data((parse(text, "xyt", {}), 0.0))

    assert data("2*3") == (6.0, 0.0)
    assert list(inspect.signature(data("y")).parameters) == ["x"]
    assert data("y*t")(X, t=2.0).tolist() == [[1.4], [0.0]]
