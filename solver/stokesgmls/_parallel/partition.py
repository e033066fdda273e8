"""Recursive coordinate bisection, with all the cuts of one depth found together."""

import numpy as np
from mpi4py import MPI

from stokesgmls._compiled import Floats, Ints, kernel
from stokesgmls._parallel.exchange import Comm, reduce_all

_BINS = 64
_ZOOMS = 5
_TILT = 1e-6  # of the cuts, so that they can divide one row of a lattice


def middle_rank(first: int, last: int) -> int:
    """Where the ranks from `first` up to but not including `last` divide."""
    return (first + last) // 2


def bisect(comm: Comm, points: Floats, weights: Floats, parts: int) -> Ints:
    """The part that each point should go to."""
    group = np.zeros(len(points), dtype=np.int64)
    ranges, tilts = [(0, parts)], [1, _TILT, _TILT / 37][: points.shape[1]]
    ways = [np.roll(tilts, axis) for axis in range(len(tilts))]
    while any(last - first > 1 for first, last in ranges):
        extremes = reduce_all(comm, _extremes(points, group, len(ranges)), MPI.MAX)
        axis = np.argmax(np.maximum(np.add(*np.split(extremes, 2, axis=1)), 0), axis=1)
        along = np.choose(axis[group], [points @ way for way in ways])
        halves = [(first, middle_rank(first, last), last) for first, last in ranges]
        share = np.array([(mid - first) / max(last - first, 1) for first, mid, last in halves])
        cuts = _quantiles(comm, along, weights, group, share)
        group = 2 * group + ((along >= cuts[group]) | (share[group] == 0))
        ranges = [half for first, mid, last in halves for half in ((first, mid), (mid, last))]
    return np.array([first for first, _ in ranges])[group]


def _quantiles(comm: Comm, values: Floats, weights: Floats, group: Ints, share: Floats) -> Floats:
    """For each group, the value below which lies its share of the weight."""
    extremes = reduce_all(comm, _extremes(values[:, None], group, len(share)), MPI.MAX)
    occupied = np.isfinite(extremes[:, 0])
    low = np.where(occupied, -extremes[:, 0], 0.0)
    width = np.where(occupied, extremes.sum(axis=1) * 1.001 + 1e-300, 1.0)
    for _ in range(_ZOOMS):
        width /= _BINS
        below = reduce_all(comm, _histogram(values, weights, group, low, width)).cumsum(axis=1)
        low += width * np.sum(below[:, 1:-1] <= (share * below[:, -1])[:, None], axis=1)
    return low


@kernel
def _extremes(points: Floats, group: Ints, groups: int) -> Floats:
    """Each group's negated minima, then its maxima, so that one reduction finds both."""
    width = points.shape[1]
    extremes = np.full((groups, 2 * width), -np.inf)
    for i, g in enumerate(group):
        for axis in range(width):
            extremes[g, axis] = max(extremes[g, axis], -points[i, axis])
            extremes[g, width + axis] = max(extremes[g, width + axis], points[i, axis])
    return extremes


@kernel
def _histogram(values: Floats, weights: Floats, group: Ints, low: Floats, width: Floats) -> Floats:
    """The first and last bins hold what lies outside the range."""
    histogram = np.zeros((len(low), _BINS + 2))
    for i, g in enumerate(group):
        place = min(max((values[i] - low[g]) / width[g] + 1, 0.0), _BINS + 1.0)
        histogram[g, int(place)] += weights[i]
    return histogram
