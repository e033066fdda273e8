"""Samples that miss nothing: boxes are divided wherever a formula's enclosure says something hides.

A box is a cell of the fluid, a stretch of an outline or a span of time; its dimension is data.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stokesgmls._case.ranges import Range, linear
from stokesgmls._geometry.quadrature import gauss_rule, lattice

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

_SMALLEST = 2e-14  # of a box's coordinates
_DEEPEST = 14
_UNBOUNDED = 1e100


class Boxes(NamedTuple):
    """Rows of corners, and the box that each was cut from."""

    low: Array
    high: Array
    owner: Indices

    @property
    def volume(self) -> Array:
        return np.asarray((self.high - self.low).prod(axis=1))

    def take(self, chosen: NDArray[np.bool_] | Indices) -> "Boxes":
        return Boxes(self.low[chosen], self.high[chosen], self.owner[chosen])

    def divided(self, parts: int) -> "Boxes":
        steps = lattice(parts, self.low.shape[1])
        low, size = self.low[:, None], (self.high - self.low)[:, None] / parts
        low, high = ((low + (steps + k) * size).reshape(-1, steps.shape[1]) for k in (0, 1))
        return Boxes(low, high, np.repeat(self.owner, len(steps)))

    def coordinates(self) -> list[Range]:
        middle, half = (self.low + self.high).T / 2, (self.high - self.low).T / 2
        slopes = np.eye(len(half))[:, :, None] * half
        return [linear(*pair) for pair in zip(middle, slopes, strict=True)]


def boxes_between(low: Array, high: Array) -> Boxes:
    """From rows of corners, or from the ends of intervals."""
    low, high = (corner[:, None] if corner.ndim == 1 else corner for corner in (low, high))
    return Boxes(low, high, np.arange(len(low)))


class Samples(NamedTuple):
    points: Array
    weights: Array
    values: Array  # a row for each point
    owner: Indices
    doubt: Array  # for each owner, the integral of what may still hide in boxes that were too many

    @property
    def mass(self) -> float:
        return float(self.weights @ np.abs(self.values).sum(axis=1))

    def sums(self, values: Array) -> Array:
        """The integrals over the owners, of rows along the points."""
        count = len(self.doubt)
        sums = [np.bincount(self.owner, self.weights * part, count) for part in values.T]
        return np.column_stack(sums)


class Source(NamedTuple):
    hidden: Callable[[Boxes], Array]
    # At rows of points. A row that is not finite lies where there is no fluid, and has no weight.
    values: Callable[[Array], Array]


def survey(
    source: Source,
    boxes: Boxes,
    share: float,
    most: int,
    order: int = 2,
    negligible: float | None = None,
) -> Samples:
    """Gauss points of boxes in which at most `share` of the source's whole mass could hide.

    With `negligible`, which may hide too, each owner is judged by its own mass. `most` boxes are
    divided at a time, in all or then in each owner.
    """
    count, dimension = boxes.low.shape
    groups = np.zeros(count, np.int64) if negligible is None else np.arange(count)
    offsets, weights = gauss_rule(order, dimension)
    kept, settled, doubt = [], np.zeros(count), np.zeros(count)
    for depth in range(_DEEPEST * dimension + 1):
        size, volume, group = boxes.high - boxes.low, boxes.volume, groups[boxes.owner]
        points = boxes.low[:, None] + offsets * size[:, None]
        values = source.values(points.reshape(-1, dimension)).reshape(*points.shape[:2], -1)
        is_wet = np.asarray(np.isfinite(values).all(axis=2))
        values, shares = np.where(is_wet[..., None], values, 0), is_wet * weights * volume[:, None]
        mass = (shares * np.abs(values).sum(axis=2)).sum(axis=1)
        hidden = np.broadcast_to(source.hidden(boxes), len(volume))
        allowed = share * (settled + np.bincount(group, mass, count)) + (negligible or 0)
        split = hidden * volume > allowed[group]
        split &= (size > _SMALLEST * np.abs(boxes.high)).all(axis=1)
        split &= depth < _DEEPEST * dimension
        crowded = split & (np.bincount(group, split, count) > most)[group]
        unsure = np.where(hidden < _UNBOUNDED, hidden * volume, mass)
        doubt += np.bincount(boxes.owner, crowded * unsure, count)
        done = ~split | crowded
        settled += np.bincount(group, done * mass, count)
        owners = np.repeat(boxes.owner[done], len(weights))
        flat = points[done].reshape(-1, dimension), shares[done].ravel()
        kept.append((*flat, values[done].reshape(-1, values.shape[2]), owners))
        if done.all():
            break
        boxes = boxes.take(~done).divided(16 if dimension == 1 else 4)
    return Samples._make([*map(np.concatenate, zip(*kept, strict=True)), doubt])


def find_switches(hidden: Callable[[Boxes], Array], spans: Boxes, precision: float) -> Array:
    """The places along one axis, in order, at which something hides however closely one looks.

    A switch whose two sides agree over a whole stretch is no place, and is passed over.
    """
    most, whole = 64 * len(spans.low) + 4096, boxes_between(spans.low, spans.high)
    spans = whole
    while len(spans.low):
        # With an overlap, so that no switch slips between two spans by round-off.
        low, high, owner = whole.take(spans.owner)
        wider = np.maximum(spans.low - precision, low), np.minimum(spans.high + precision, high)
        spans = spans.take(np.broadcast_to(hidden(Boxes(*wider, owner)) > 0, len(owner)))
        if (spans.high - spans.low).max(initial=0) <= 4 * precision:
            break
        if len(spans.low) > most:
            starts = np.flatnonzero(np.r_[True, spans.low[1:, 0] > spans.high[:-1, 0] + precision])
            lengths = np.diff(starts, append=len(spans.low))
            spans = spans.take(np.repeat(lengths < 64, lengths))
        spans = spans.divided(32)
    places = (spans.low + spans.high)[:, 0] / 2
    cluster = np.cumsum(np.diff(places, prepend=-np.inf) > 8 * precision) - 1
    return np.asarray(np.bincount(cluster, places) / np.bincount(cluster))
