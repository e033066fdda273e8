"""Polygons: their one canonical form, their measures, and the faults that they can have."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Point = tuple[float, float]

Vertices = tuple[Point, ...]

_FLAT = 1e-10  # lengths below this share of a polygon's extent count as zero


@lru_cache(maxsize=4096)
def canonical(vertices: Vertices) -> Vertices:
    """Counter-clockwise from the least vertex, without repeated or needless vertices.

    Raises ValueError, with the cause, if the outline is not simple.
    """
    points = np.array(vertices)
    slack = _FLAT * np.ptp(points, axis=0).max() + 4 * np.spacing(np.abs(points).max())
    points = points[np.hypot(*(points - np.roll(points, 1, axis=0)).T) > slack]
    if len(points) < 3:
        raise ValueError("the polygon has fewer than three different vertices")
    offsets = points - points[0]
    farthest = offsets[np.argmax(np.hypot(*offsets.T))]
    if np.abs(_cross(offsets, farthest)).max() <= slack * np.hypot(*farthest):
        raise ValueError("the polygon has no area: its vertices lie on one line")
    if (where := self_contact(points, slack)) is not None:
        raise ValueError(f"the polygon crosses or touches itself near {point_text(where)}")
    if _cross(offsets, np.roll(offsets, -1, axis=0)).sum() < 0:
        points = points[::-1]
    points = points[np.abs(turns(points)) > 1e-12]
    listed = [(x, y) for x, y in points.tolist()]
    first = listed.index(min(listed))
    return tuple(listed[first:] + listed[:first])


def point_text(point: Sequence[float] | NDArray[np.float64]) -> str:
    return f"({point[0] + 0.0:.9g}, {point[1] + 0.0:.9g})"


def self_contact(points: NDArray[np.float64], slack: float) -> NDArray[np.float64] | None:
    """A place where a closed chain of segments meets itself, found by a sweep along x."""
    starts = points - points[0]
    ends = np.roll(starts, -1, axis=0)
    low, high = np.minimum(starts, ends) - slack, np.maximum(starts, ends) + slack
    axis = int(np.argmin((high - low).sum(axis=0) / np.ptp(starts, axis=0)))
    order = np.argsort(low[:, axis], kind="stable")
    stops = np.searchsorted(low[order, axis], high[order, axis], side="right")
    ranks = np.arange(len(points))
    for distance in range(1, int((stops - ranks).max())):
        ranks = ranks[ranks + distance < stops[ranks]]
        i, j = order[ranks], order[ranks + distance]
        near = (low[i] <= high[j]).all(axis=1) & (low[j] <= high[i]).all(axis=1)
        if not near.any():
            continue
        i, j = np.concatenate([i[near], j[near]]), np.concatenate([j[near], i[near]])
        along, to_start, to_end = ends[i] - starts[i], starts[j] - starts[i], ends[j] - starts[i]
        share = np.clip((to_start * along).sum(axis=1) / (along * along).sum(axis=1), 0, 1)
        touches = np.hypot(*(to_start - share[:, None] * along).T) <= slack
        touches &= j != (i + 1) % len(points)
        if touches.any():
            return points[j[touches][0]]
        before, after = _cross(along, to_start), _cross(along, to_end)
        margin = slack * np.hypot(*along.T)
        straddles = (before * after < 0) & (np.minimum(abs(before), abs(after)) > margin)
        for k in np.flatnonzero(straddles & np.roll(straddles, len(i) // 2)):
            return points[j[k]] + (to_end[k] - to_start[k]) * before[k] / (before[k] - after[k])
    return None


def _cross(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.float64]:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def turns(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """The change of heading at each vertex, positive to the left."""
    leaving = np.roll(points, -1, axis=0) - points
    arriving = np.roll(leaving, 1, axis=0)
    return np.arctan2(_cross(arriving, leaving), (arriving * leaving).sum(axis=1))


@lru_cache(maxsize=4096)
def centred(vertices: Vertices) -> tuple[Point, Vertices]:
    """The centroid of the enclosed area, and the vertices about it."""
    offsets = np.array(vertices) - vertices[0]
    following = np.roll(offsets, -1, axis=0)
    weights = _cross(offsets, following)
    shift = [
        math.fsum(weights * sums) / (3 * math.fsum(weights)) for sums in (offsets + following).T
    ]
    centroid = (vertices[0][0] + shift[0], vertices[0][1] + shift[1])
    return centroid, tuple((x, y) for x, y in (offsets - shift).tolist())


@lru_cache(maxsize=4096)
def rounded_area(vertices: Vertices, corner_radius: float) -> float:
    offsets = np.array(vertices) - vertices[0]
    halves = turns(offsets) / 2
    sharp = math.fsum(_cross(offsets, np.roll(offsets, -1, axis=0))) / 2
    return sharp - corner_radius**2 * math.fsum(np.tan(halves) - halves)


@lru_cache(maxsize=4096)
def largest_corner_radius(vertices: Vertices) -> float:
    """The radius at which the roundings at the two ends of some edge meet."""
    points = np.array(vertices)
    cuts = np.tan(np.abs(turns(points)) / 2)
    lengths = np.hypot(*(np.roll(points, -1, axis=0) - points).T)
    return float((lengths / (cuts + np.roll(cuts, -1))).min())
