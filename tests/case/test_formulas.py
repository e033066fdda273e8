import math
import pickle
import random

import numpy as np
import pytest

from stokesgmls._case.formula import Formula
from stokesgmls._errors import InvalidInput


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 - y**2", -8),
        ("-x^2", -4),
        ("2*x^2 + 1", 9),
        ("2^3^2", 512),
        ("x^-1", 0.5),
        ("1/2/x", 0.25),
        ("1e-3*y", 0.003),
        ("sin(pi/x) + cos(0)", 2),
        ("atan2(y, x)", math.atan2(3, 2)),
        ("max(x, y, 1) - min(x, y)", 1),
        ("where(x > y, 1, 7)", 7),
        ("5 if 1 < x < y else 6", 5),
        ("(x > 1) + (y > 1)", 2),
        ("(x > 1) & (y < 1)", 0),
        ("heaviside(x - 2)", 0.5),
        ("erf(0*x) + ln(e)", 1),
        ("\u2212x²×π", -4 * math.pi),
    ],
)
def test_values(text, value):
    assert Formula(text)(x=2, y=3, t=0) == pytest.approx(value, rel=1e-15)


def test_random_arithmetic_agrees_with_python():
    draw = random.Random(1)

    def term(depth):
        if depth == 0:
            return draw.choice(["x", "y", "1.5", "2.0", "-x", "y**2"])
        text = f"{term(depth - 1)} {draw.choice('+-*/')} {term(draw.randrange(depth))}"
        return draw.choice([text, f"({text})", f"-sin({text})"])

    for _ in range(300):
        text = term(4)
        try:
            expected = eval(text, {"x": 0.7, "y": 1.3, "sin": math.sin})
        except ZeroDivisionError:
            continue
        assert Formula(text)(x=0.7, y=1.3) == pytest.approx(expected, rel=1e-9), text


@pytest.mark.parametrize("text", ["3", "t", "x*y + t"])
def test_the_result_is_a_new_array_of_the_broadcast_shape(text):
    x, y = np.linspace(0, 1, 300)[:, None], np.linspace(1, 2, 200)
    result = Formula(text)(x=x, y=y, t=3.0)
    np.testing.assert_array_equal(result, x * y * ("x" in text) + 3)
    assert result.flags.writeable


def test_what_a_formula_knows_of_itself():
    assert Formula("1 - 1").is_zero
    assert Formula("2*pi").constant == 2 * math.pi
    formula = pickle.loads(pickle.dumps(Formula("sin(t)")))
    assert (formula.uses("t"), formula.uses("x"), formula.constant) == (True, False, None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "value is missing"),
        ("sin(x", "')' is missing"),
        ("2x", "operator such as * is missing"),
        ("z + 1", "unknown name 'z'"),
        ("theta", "unknown name 'theta'"),
        ("sinn(x)", "did you mean 'sin'"),
        ("sin(x, y)", "takes 1 argument"),
        ("0,5*x", "decimals with a point"),
        ("x.real", "unknown name"),
        ("open('file')", "unknown function"),
        ("[x for x in y]", "unexpected"),
        ("9**9**9**9", "not finite"),
        ("1/0", "not finite"),
        ("1e200*x", "limit"),
        ("10**150", "limit"),
        pytest.param("(" * 500 + "x" + ")" * 500, "nested deeper", id="brackets"),
        pytest.param("-" * 5000 + "x", "nested deeper", id="signs"),
        pytest.param("x+" * 6000 + "x", "longer than", id="long"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InvalidInput) as caught:
        Formula(text, origin="here")
    assert str(caught.value).startswith("here: ")
    assert cause in str(caught.value)


def test_formulas_just_within_the_limits_work():
    assert Formula("x+" * 4000 + "x")(x=1) == 4001
    assert Formula("abs(" * 49 + "x" + ")" * 49)(x=-1) == 1


def test_a_value_that_is_not_finite_is_reported_with_its_place():
    with pytest.raises(InvalidInput, match="not finite at x = -2, y = 5"):
        Formula("sqrt(x)")(x=[1, -2], y=5)
