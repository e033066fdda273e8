"""Arithmetic on ranges of values, with which a formula is bounded over whole boxes.

Sums and products also keep their linear part, so that x + y is seen to be constant along a
slanting edge. Rounding is ignored: it moves a switch by no more than the coordinates' own.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

HUGE = 1e150  # stands for infinity, so that a factor of zero still gives zero


class Range(NamedTuple):
    """Along the boxes. A value lies from `low` to `high`, and within `spread` of
    `middle` + `slope` · ξ, where each ξ runs from −1 to 1 across the box."""

    low: Any
    high: Any
    hidden: Any  # how much of it a few samples could miss, for a switch or a rapid change
    middle: Any
    slope: Any  # a row for each ξ
    spread: Any

    @property
    def width(self) -> Any:
        return self.high - self.low

    @property
    def size(self) -> Any:
        return np.maximum(-self.low, self.high)


_FLAT = np.zeros((1, 1))


def between(low: Any, high: Any, hidden: Any = 0.0) -> Range:
    low, high = np.fmin(np.fmax(low, -HUGE), HUGE), np.fmax(np.fmin(high, HUGE), -HUGE)
    width = high - low
    return Range(low, high, np.fmin(hidden, width), low + width / 2, _FLAT, width / 2)


def exactly(value: Any) -> Range:
    value = np.asarray(value, dtype=float)
    return Range(value, value, 0.0, value, _FLAT, 0.0)


def linear(middle: Any, slope: Any, spread: Any = 0.0) -> Range:
    reach = np.abs(slope).sum(axis=0) + spread
    return Range(middle - reach, middle + reach, 0.0, middle, slope, spread)


def _narrowed(low: Any, high: Any, hidden: Any, middle: Any, slope: Any, spread: Any) -> Range:
    reach = np.abs(slope).sum(axis=0) + spread
    reach = reach + 4e-16 * (reach + np.abs(middle))
    low = np.fmin(np.fmax(np.fmax(low, middle - reach), -HUGE), HUGE)
    high = np.fmax(np.fmin(np.fmin(high, middle + reach), HUGE), low)
    return Range(low, high, np.fmin(hidden, high - low), middle, slope, spread)


def negative(a: Range) -> Range:
    return Range(-a.high, -a.low, a.hidden, -a.middle, -a.slope, a.spread)


def add(a: Range, b: Range) -> Range:
    return _narrowed(*(left + right for left, right in zip(a, b, strict=True)))


def subtract(a: Range, b: Range) -> Range:
    return add(a, negative(b))


def multiply(a: Range, b: Range) -> Range:
    corners = a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high
    reach_a, reach_b = (np.abs(r.slope).sum(axis=0) + r.spread for r in (a, b))
    return _narrowed(
        np.minimum(np.minimum(*corners[:2]), np.minimum(*corners[2:])),
        np.maximum(np.maximum(*corners[:2]), np.maximum(*corners[2:])),
        a.hidden * b.size + b.hidden * a.size,
        a.middle * b.middle,
        a.middle * b.slope + b.middle * a.slope,
        np.abs(a.middle) * b.spread + np.abs(b.middle) * a.spread + reach_a * reach_b,
    )


def square(a: Range) -> Range:
    product = multiply(a, a)
    return product._replace(low=np.minimum(np.maximum(product.low, least(a) ** 2), product.high))


def least(a: Range) -> Any:
    """The smallest magnitude."""
    return np.maximum(np.maximum(a.low, -a.high), 0.0)


def choose(test: Any, yes: Range, no: Range) -> Range:
    return Range(*(np.where(test, left, right) for left, right in zip(yes, no, strict=True)))


def through(a: Range, ends: tuple[Any, Any], is_rapid: Any) -> Range:
    """The image of `a` under a smooth function, whose extremes are `ends`."""
    image = between(np.minimum(*ends), np.maximum(*ends))
    share = np.where(is_rapid, 1.0, np.where(a.hidden > 0, np.divide(a.hidden, a.width), 0.0))
    return image._replace(hidden=share * image.width)


def staircase(function: Callable[..., Any], a: Range) -> Range:
    """The image under a function that only ever steps up."""
    return between(function(a.low), function(a.high), HUGE)


def truth(always: Any, never: Any) -> Range:
    return between(1.0 * always, 1.0 - never, 1.0)


def as_truth(a: Range) -> Range:
    return truth(least(a) > 0, a.size == 0)


def where(test: Range, yes: Range, no: Range) -> Range:
    test = as_truth(test)
    low, high = np.minimum(yes.low, no.low), np.maximum(yes.high, no.high)
    either = between(low, high, subtract(yes, no).size + yes.hidden + no.hidden)
    return choose(test.low == 1, yes, choose(test.high == 0, no, either))


def maximum(a: Range, b: Range) -> Range:
    excess = subtract(a, b)
    kink = np.minimum(excess.high, -excess.low) + a.hidden + b.hidden
    either = between(np.maximum(a.low, b.low), np.maximum(a.high, b.high), kink)
    return choose(excess.low >= 0, a, choose(excess.high <= 0, b, either))


def minimum(a: Range, b: Range) -> Range:
    return negative(maximum(negative(a), negative(b)))


def absolute(a: Range) -> Range:
    folded = between(0.0, a.size, 2 * np.minimum(a.high, -a.low) + a.hidden)
    return choose(a.low >= 0, a, choose(a.high <= 0, negative(a), folded))
