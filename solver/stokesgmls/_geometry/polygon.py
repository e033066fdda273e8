"""Polygons: their one canonical form, their measures, and the faults that they can have."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Point = tuple[float, float]

Vertices = tuple[Point, ...]
Array = NDArray[np.float64]
Complex = NDArray[np.complex128]

_FLAT = 1e-10  # lengths below this share of a polygon's extent count as zero
_STRAIGHT = 1e-7  # a lesser bulge has its centre so far off that round-off would outweigh it
_TURN_OF_CHORD = 0.02  # radians


class Edges(NamedTuple):
    """Edge i runs from vertex i to the next. `bulges` are as in `Shape`; both may be empty."""

    vertices: Vertices
    bulges: tuple[float, ...] = ()
    names: tuple[str | None, ...] = ()


@lru_cache(maxsize=4096)
def canonical(edges: Edges) -> Edges:
    """Counter-clockwise from the least vertex, without repeated or needless vertices.

    Raises ValueError, with the cause, if the outline is not simple.
    """
    points, count = np.array(edges.vertices), len(edges.vertices)
    bulges, names = np.array(edges.bulges or [0.0] * count), np.array(edges.names or [None] * count)
    slack = _FLAT * np.ptp(points, axis=0).max() + 4 * np.spacing(np.abs(points).max())
    is_apart = np.hypot(*(points - np.roll(points, 1, axis=0)).T) > slack
    # Of vertices that coincide, the first stays, with the edge that leaves the last.
    leaving = np.roll(np.flatnonzero(is_apart), -1) - 1
    points, bulges, names = points[is_apart], bulges[leaving], names[leaving]
    if len(points) < 3:
        raise ValueError("the polygon has fewer than three different vertices")
    bulges[np.abs(bulges) < _STRAIGHT] = 0
    drawn = along_arcs(points, bulges) if bulges.any() else points
    offsets = drawn - drawn[0]
    farthest = offsets[np.argmax(np.hypot(*offsets.T))]
    if np.abs(_cross(offsets, farthest)).max() <= slack * np.hypot(*farthest):
        raise ValueError("the polygon has no area: its vertices lie on one line")
    if (where := self_contact(drawn, slack)) is not None:
        raise ValueError(f"the polygon crosses or touches itself near {point_text(where)}")
    if _cross(offsets, np.roll(offsets, -1, axis=0)).sum() < 0:
        points, bulges, names = points[::-1], *(np.roll(x[::-1], -1) for x in (0 - bulges, names))
    matters = (np.abs(turns(points)) > 1e-12) | (names != np.roll(names, 1))
    matters |= (bulges != 0) | (np.roll(bulges, 1) != 0)
    kept = np.flatnonzero(matters)
    kept = np.roll(kept, -np.lexsort(points[kept].T[::-1])[0])
    return Edges(
        tuple((x, y) for x, y in points[kept].tolist()),
        tuple(bulges[kept].tolist()) if bulges.any() else (),
        tuple(names[kept].tolist()) if edges.names else (),
    )


def on_arcs(starts: Complex, ends: Complex, bulges: Array, shares: Array | float) -> Complex:
    """The points at these shares of the edges' lengths."""
    half = 2 * np.arctan(bulges)
    stretch = shares * np.sinc(shares * half / np.pi) / np.sinc(half / np.pi)
    return np.asarray(starts + (ends - starts) * stretch * np.exp(1j * half * (shares - 1)))


def along_arcs(points: Array, bulges: Array) -> Array:
    """The vertices, and more that follow the arcs closely."""
    counts = np.ceil(4 * np.abs(np.arctan(bulges)) / _TURN_OF_CHORD).clip(1).astype(int)
    edge, starts = np.repeat(np.arange(len(counts)), counts), points[:, 0] + 1j * points[:, 1]
    shares = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge]) / counts[edge]
    found = on_arcs(starts[edge], np.roll(starts, -1)[edge], bulges[edge], shares)
    return found.view(float).reshape(-1, 2)


@lru_cache(maxsize=4096)
def around_arcs(vertices: Vertices, bulges: tuple[float, ...]) -> Vertices:
    """Points that reach as far from the origin as the outline does."""
    points = along_arcs(np.array(vertices), np.array(bulges)) * (1 + _TURN_OF_CHORD**2 / 4)
    return tuple((x, y) for x, y in points.tolist())


@lru_cache(maxsize=4096)
def moments(vertices: Vertices, bulges: tuple[float, ...]) -> tuple[float, Point]:
    """The area within an outline that has arcs, and its centroid."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    origin, shares = complex(*vertices[0]), (1 + nodes[:, None]) / 2
    starts, half = np.array(vertices) @ [1, 1j] - origin, 2 * np.arctan(bulges)
    chords = np.roll(starts, -1) - starts
    points = on_arcs(starts, starts + chords, np.array(bulges), shares)
    tangents = chords / np.sinc(half / np.pi) * np.exp(1j * half * (2 * shares - 1))
    sectors = (points.conj() * tangents).imag * weights[:, None] / 4
    centroid = origin + 2 / 3 * (points * sectors).sum() / sectors.sum()
    return float(sectors.sum()), (float(centroid.real), float(centroid.imag))


def point_text(point: Sequence[float] | Array) -> str:
    return "(" + ", ".join(f"{part + 0.0:.9g}" for part in point) + ")"


def self_contact(points: Array, slack: float) -> Array | None:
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


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def turns(points: Array) -> Array:
    """The change of heading at each vertex, positive to the left."""
    leaving = np.roll(points, -1, axis=0) - points
    arriving = np.roll(leaving, 1, axis=0)
    return np.arctan2(_cross(arriving, leaving), (arriving * leaving).sum(axis=1))


@lru_cache(maxsize=4096)
def centred(vertices: Vertices, bulges: tuple[float, ...] = ()) -> tuple[Point, Vertices]:
    """The centroid of the enclosed area, and the vertices about it."""
    if bulges:
        middle = moments(vertices, bulges)[1]
        return middle, tuple((x - middle[0], y - middle[1]) for x, y in vertices)
    offsets = np.array(vertices) - vertices[0]
    following = np.roll(offsets, -1, axis=0)
    weights = _cross(offsets, following)
    shift = [
        math.fsum(weights * sums) / (3 * math.fsum(weights)) for sums in (offsets + following).T
    ]
    centroid = (vertices[0][0] + shift[0], vertices[0][1] + shift[1])
    return centroid, tuple((x, y) for x, y in (offsets - shift).tolist())


@lru_cache(maxsize=4096)
def rounded_area(vertices: Vertices, corner_radius: float, sharp: tuple[int, ...] = ()) -> float:
    offsets = np.array(vertices) - vertices[0]
    halves = np.delete(turns(offsets), list(sharp)) / 2
    whole = math.fsum(_cross(offsets, np.roll(offsets, -1, axis=0))) / 2
    return whole - corner_radius**2 * math.fsum(np.tan(halves) - halves)


@lru_cache(maxsize=4096)
def largest_corner_radius(vertices: Vertices, sharp: tuple[int, ...] = ()) -> float:
    """The radius at which the roundings at the two ends of some edge meet."""
    points = np.array(vertices)
    cuts = np.tan(np.abs(turns(points)) / 2)
    cuts[list(sharp)] = 0
    lengths = np.hypot(*(np.roll(points, -1, axis=0) - points).T)
    return float((lengths / np.maximum(cuts + np.roll(cuts, -1), 1e-100)).min())
