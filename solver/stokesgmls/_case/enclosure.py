"""A formula's range over boxes, and how much of it could hide between samples.

Nothing hides in a box where no switch is thrown and every function's argument stays within that
function's own scale: a radian for a sine, a factor of e for a logarithm. Whatever fails that
counts with its whole range, carried through the rest of the formula.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from stokesgmls._case import ranges
from stokesgmls._case.expression import Comparison, Operation, Special, if_else, step
from stokesgmls._case.formula import Formula
from stokesgmls._case.ranges import HUGE, Range, between, exactly, through

SWITCHES_ONLY = math.inf  # as the slack
_LOW_POWER = 6


def enclose(formula: Formula, slack: float, **variables: Range | float) -> Range:
    """`slack` is how many of its scales an argument may span."""
    stack: list[Any] = []
    with np.errstate(all="ignore"):
        for item in formula.program:
            if not isinstance(item, Operation):
                stack.append(variables[item] if isinstance(item, str) else item)
                continue
            operands = stack[-item.arity :]
            if any(isinstance(operand, Range) for operand in operands):
                result: Any = _apply(item.function, operands, slack)
            else:
                result = float(item.function(*operands))
            stack[-item.arity :] = [result]
    return _as_range(stack[0])


def _as_range(value: Range | float) -> Range:
    if isinstance(value, Range):
        return value
    return exactly(value) if abs(value) < HUGE else between(value, value)


def _apply(function: Callable[..., Any], operands: list[Any], slack: float) -> Range:
    if function in (np.power, np.divide) and not isinstance(operands[1], Range):
        if function is np.power:
            return _power(operands[0], operands[1], slack)
        return ranges.multiply(operands[0], _as_range(float(np.divide(1.0, operands[1]))))
    arguments = [_as_range(operand) for operand in operands]
    if isinstance(function, Comparison):
        tests = map(_compare, function.tests, arguments, arguments[1:])
        return functools.reduce(_both, tests)
    if function in _PIECEWISE:
        return _PIECEWISE[function](*arguments)
    if function in _MONOTONIC:
        return _monotonic(function, arguments[0], slack)
    return _SMOOTH[function](*arguments, slack)


def _compare(test: Callable[..., Any], a: Range, b: Range) -> Range:
    excess = ranges.subtract(a, b)
    if test in (np.equal, np.not_equal):
        differs = ranges.as_truth(excess)
        return differs if test is np.not_equal else _opposite(differs)
    ends = test(excess.low, 0), test(excess.high, 0)
    return ranges.truth(ends[0] & ends[1], ~(ends[0] | ends[1]))


def _opposite(a: Range) -> Range:
    return ranges.truth(a.size == 0, ranges.least(a) > 0)


def _both(a: Range, b: Range) -> Range:
    always = (ranges.least(a) > 0) & (ranges.least(b) > 0)
    return ranges.truth(always, (a.size == 0) | (b.size == 0))


def _step(a: Range, at_zero: Range = exactly(0.5)) -> Range:  # noqa: B008
    return between(step(a.low, at_zero.low), step(a.high, at_zero.high), HUGE)


def _remainder(a: Range, b: Range) -> Range:
    turns = ranges.staircase(np.floor, ranges.multiply(a, _power(b, -1.0, SWITCHES_ONLY)))
    wrapped = between(np.minimum(b.low, 0), np.maximum(b.high, 0), HUGE)
    return ranges.choose(turns.width == 0, ranges.subtract(a, ranges.multiply(turns, b)), wrapped)


def _outruns(span: Any, slack: float) -> Any:
    """A span that is not a number has met a singularity."""
    return ~np.less_equal(span, slack) & (slack != SWITCHES_ONLY)


def _power(a: Range, n: float, slack: float) -> Range:
    if n in (0, 1, 2):
        return exactly(1.0) if n == 0 else a if n == 1 else ranges.square(a)
    is_whole, near, far = n % 1 == 0, ranges.least(a), a.size
    is_rapid = _outruns(max(abs(n) / 2, 1) * np.log(far / near), slack) & (a.width > 0)
    is_rapid &= not (is_whole and 0 < n <= _LOW_POWER)
    if not is_whole or n % 2 == 0:
        return through(a, (np.power(near, n), np.power(far, n)), is_rapid)
    pole = (n < 0) & (near == 0)
    ends = np.where(pole, -HUGE, np.power(a.low, n)), np.where(pole, HUGE, np.power(a.high, n))
    return through(a, ends, is_rapid)


def _monotonic(function: Callable[..., Any], a: Range, slack: float) -> Range:
    scale, lowest, highest = _MONOTONIC[function]
    low, high = (np.minimum(np.maximum(end, lowest), highest) for end in (a.low, a.high))
    is_rapid = _outruns(np.abs(scale(high) - scale(low)), slack) & (high > low)
    return through(a, (function(low), function(high)), is_rapid)


def _sine(a: Range, slack: float, phase: float = 0.0) -> Range:
    low, high = a.low + phase, a.high + phase
    first, last = np.sin(low), np.sin(high)

    def passes(angle: float) -> Any:
        return np.ceil((low - angle) / math.tau) * math.tau + angle <= high

    least = np.where(passes(-math.pi / 2), -1.0, np.minimum(first, last))
    most = np.where(passes(math.pi / 2), 1.0, np.maximum(first, last))
    return through(a, (least, most), _outruns(a.width, slack))


def _cosine(a: Range, slack: float) -> Range:
    return _sine(a, slack, math.pi / 2)


def _quotient(a: Range, b: Range, slack: float) -> Range:
    return ranges.multiply(a, _power(b, -1.0, slack))


def _bearing(y: Range, x: Range, slack: float) -> Range:
    corners = [np.arctan2(b, a) for a in (x.low, x.high) for b in (y.low, y.high)]
    low, high = (functools.reduce(extreme, corners) for extreme in (np.minimum, np.maximum))
    is_rapid = _outruns(2 * (high - low), slack) | (x.hidden + y.hidden > 0)
    is_cut = (x.low < 0) & (y.low < 0) & (y.high >= 0)
    is_cut |= (ranges.least(x) == 0) & (ranges.least(y) == 0)
    return ranges.choose(
        is_cut, between(-math.pi, math.pi, HUGE), between(low, high, HUGE * is_rapid)
    )


def _general_power(a: Range, b: Range, slack: float) -> Range:
    logarithm = _monotonic(np.log, ranges.absolute(a), slack)
    size = _monotonic(np.exp, ranges.multiply(b, logarithm), slack)
    # As in (-1)^floor(t).
    is_odd = np.mod(b.low, 2) == 1
    signed = ranges.choose(is_odd, ranges.negative(size), size)
    unsure = between(-size.high, size.high, HUGE)
    return ranges.choose(
        a.low >= 0, size, ranges.choose((b.width == 0) & (a.high <= 0), signed, unsure)
    )


_PIECEWISE: dict[Callable[..., Any], Callable[..., Range]] = {
    np.add: ranges.add,
    np.subtract: ranges.subtract,
    np.negative: ranges.negative,
    np.multiply: ranges.multiply,
    np.radians: lambda a: ranges.multiply(a, exactly(math.pi / 180)),
    np.degrees: lambda a: ranges.multiply(a, exactly(180 / math.pi)),
    np.abs: ranges.absolute,
    np.maximum: ranges.maximum,
    np.minimum: ranges.minimum,
    np.clip: lambda a, low, high: ranges.minimum(ranges.maximum(a, low), high),
    np.where: ranges.where,
    if_else: lambda yes, test, no: ranges.where(test, yes, no),
    np.logical_not: _opposite,
    np.logical_and: _both,
    np.logical_or: lambda a, b: _opposite(_both(_opposite(a), _opposite(b))),
    np.mod: _remainder,
    step: _step,
    **{f: functools.partial(ranges.staircase, f) for f in (np.sign, np.floor, np.ceil, np.round)},
}
# For each: the coordinate in which its scale is one, and the ends of its domain.
_MONOTONIC: dict[Callable[..., Any], tuple[Callable[..., Any], float, float]] = {
    **dict.fromkeys(
        (np.exp, np.expm1, np.sinh, np.tanh, Special("erf"), Special("erfc")),
        (np.positive, -HUGE, HUGE),
    ),
    **dict.fromkeys((np.arctan, np.arcsinh), (np.arcsinh, -HUGE, HUGE)),
    **dict.fromkeys((np.log, np.log2, np.log10, np.sqrt), (np.log, 0, HUGE)),
    **dict.fromkeys((np.arcsin, np.arccos, np.arctanh), (np.arctanh, -1, 1)),
    np.log1p: (np.log1p, -1, HUGE),
    np.arccosh: (lambda a: np.log(a - 1), 1, HUGE),
    np.cbrt: (lambda a: np.arcsinh(1e100 * a), -HUGE, HUGE),
}
_SMOOTH: dict[Callable[..., Any], Callable[..., Range]] = {
    np.sin: _sine,
    np.cos: _cosine,
    np.tan: lambda a, slack: _quotient(_sine(a, slack), _cosine(a, slack), slack),
    np.cosh: lambda a, slack: through(
        a, (np.cosh(ranges.least(a)), np.cosh(a.size)), _outruns(a.width, slack)
    ),
    np.divide: _quotient,
    np.power: _general_power,
    np.arctan2: _bearing,
    np.hypot: lambda a, b, slack: _monotonic(
        np.sqrt, ranges.add(ranges.square(a), ranges.square(b)), slack
    ),
}
