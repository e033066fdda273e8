"""Bounds of formulas over boxes, and what is found with them."""

import random

import numpy as np
import pytest

from stokesgmls._case.enclosure import SWITCHES_ONLY, enclose
from stokesgmls._case.expression import FUNCTIONS
from stokesgmls._case.formula import Formula
from stokesgmls._case.survey import Source, boxes_between, find_switches, survey
from stokesgmls._case.terms import signals_of, terms_of, total

OPERATORS = ["+", "-", "*", "/", "%", "<", ">=", "==", "!=", "and", "or"]


def any_formula(draw, depth):
    if depth == 0:
        return draw.choice(["x", "y", "x", "y", "0.5", "3", "(x - y)"])

    def inner():
        return any_formula(draw, draw.randrange(depth))

    name = draw.choice(list(FUNCTIONS))
    return draw.choice(
        [
            f"({inner()} {draw.choice(OPERATORS)} {inner()})",
            f"{inner()}^{draw.choice(['2', '3', '-1', '-2', '0.5', '-1.5', '9', 'floor(y)'])}",
            f"({inner()} if {inner()} < {inner()} <= 1 else not {inner()})",
            *[f"{name}({', '.join(inner() for _ in range(FUNCTIONS[name].arity))})"] * 3,
        ]
    )


def formulas(seed, count):
    draw = random.Random(seed)
    while count:
        try:
            yield Formula(f"x*0 + {any_formula(draw, 3)}")
            count -= 1
        except Exception as error:
            assert "finite" in str(error) or "limit" in str(error)


def test_every_value_lies_within_the_bounds():
    draw = np.random.default_rng(0)
    low = draw.uniform(-3, 3, (200, 2))
    boxes = boxes_between(low, low + 10 ** draw.uniform(-3, 0.5, (200, 2)))
    x, y = (boxes.low + draw.random((20, 200, 2)) * (boxes.high - boxes.low)).transpose(2, 0, 1)
    for formula in formulas(1, 600):
        values = formula.unchecked(x=x, y=y)
        # A part with no value, as the root of a negative number, may leave any trace in a test.
        if any(not (abs(part.unchecked(x=x, y=y)) < 1e9).all() for part in parts_of(formula)):
            continue
        found = enclose(formula, 1.0, **dict(zip("xy", boxes.coordinates(), strict=True)))
        margin = 1e-9 * (1 + abs(values))
        assert ((found.low <= values + margin) & (values - margin <= found.high)).all(), formula


def parts_of(formula):
    starts = []
    for end, item in enumerate(formula.program, start=1):
        arity = getattr(item, "arity", 0)
        starts[len(starts) - arity :] = [starts[-arity] if arity else end - 1]
        yield formula.part(formula.program[starts[-1] : end])


def test_the_terms_add_up_to_the_formula():
    x, y = np.random.default_rng(2).uniform(-2, 2, (2, 50))
    for formula in formulas(3, 200):
        whole = Formula(f"-t*(1 - ({formula.text}))/3 - y*(x + 2)")
        values, again = (f.unchecked(x=x, y=y, t=2) for f in (whole, total(terms_of(whole))))
        sound = abs(values) < 1e9
        np.testing.assert_allclose(again[sound], values[sound], rtol=1e-9, atol=1e-9)


def test_the_signals_of_a_formula():
    signals, travels = signals_of(Formula("y*sin(t) + (t > 1)*cos(x)"))
    assert ([float(signal(t=2)) for signal in signals], travels) == ([np.sin(2), 1], False)
    assert signals_of(Formula("sin(x - t)"))[1]


def hidden_in(text, slack):
    return lambda spans: enclose(Formula(text), slack, x=spans.coordinates()[0]).hidden


UNIT = boxes_between(np.zeros(1), np.ones(1))


@pytest.mark.parametrize(
    ("text", "places"),
    [
        ("abs(x - 0.3) < 1e-9", [0.3 - 1e-9, 0.3 + 1e-9]),
        ("max(0, sin(10*x + 1))", (np.pi * np.arange(1, 4) - 1) / 10),
        ("where(x > 2, floor(100*x), exp(-1e6*(x - 0.5)^2))", []),
        ("(x + 0.1) % 0.4", [0.3, 0.7]),
    ],
)
def test_switches_are_found_where_they_are(text, places):
    found = find_switches(hidden_in(text, SWITCHES_ONLY), UNIT, 1e-13)
    np.testing.assert_allclose(found, places, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "area"),
    [
        ("abs(S) < 1", 2),
        ("exp(-S^2)", np.sqrt(np.pi)),
        ("1/(1 + S^2)^2", np.pi / 2),
        ("(1 - min(S^2, 1))^50", 0.248802),
        ("erf(S + 1) - erf(S - 1)", 4),
        ("2^(-S^2)", np.sqrt(np.pi / np.log(2))),
    ],
)
def test_a_survey_finds_a_bump_of_any_width(text, area):
    for width in (1e-2, 1e-5, 1e-8):
        formula = text.replace("S", f"((x - 0.4321)/{width})")
        source = Source(hidden_in(formula, 1.0), lambda x, f=formula: Formula(f)(x=x))
        found = survey(source, UNIT, 1e-6, 1000, order=6)
        assert found.mass == pytest.approx(area * width, rel=1e-4)
