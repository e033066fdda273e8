"""Nested dissection of one rank's nodes by straight cuts and rings, where they sever the fewest.
The larger separators then find their way round the nodes that they need not hold.
"""

import itertools

import numpy as np

from stokesgmls._compiled import Flags, Floats, Ints, kernel
from stokesgmls._linalg.separators import LOWER, SEPARATOR, UPPER, Graph, graph_of, shrink

_LEAF = 24  # nodes
_BINS = 64
_WORTH_SHRINKING, _LINK, _LONG = 60, 150, 300  # nodes of a separator
_TILT = 1e-4  # so that a cut can divide one row of a lattice


def dissect(
    points: Floats, rows: Ints, columns: Ints, kept: Flags, is_body: Flags
) -> tuple[Ints, Ints]:
    """Each node's front and each front's parent, children first. The `kept` are in the last front.

    A body comes after all of its nodes, since its diagonal block is zero until they are gone.
    """
    ways = np.array(list(itertools.product((1.0, 0.0, -1.0), repeat=points.shape[1])))
    ways = ways[: len(ways) // 2]  # the axes and the diagonals, each once
    heights = points @ (ways + _TILT * np.roll(ways, 1, axis=1) * np.arange(len(ways.T))).T
    ordinary = ~kept & ~is_body
    if ordinary.any():  # where most nodes crowd round one place, a ring severs the fewest
        distances = np.linalg.norm(points - np.median(points[ordinary], axis=0), axis=1)
        heights = np.column_stack([heights, -np.log(distances + 1e-12)])
    reaches = _reaches(heights, rows, columns, ordinary)
    front, parent = _cut_recursively(
        np.flatnonzero(ordinary), heights, reaches, graph_of(rows, columns, ordinary)
    )
    last = len(parent) - 1
    front, parent = last - front, (last - parent)[::-1].copy()
    front[is_body & ~kept] = -1
    _place_bodies(front, parent, rows, columns, is_body)
    return front, parent


@kernel
def _reaches(heights: Floats, rows: Ints, columns: Ints, ordinary: Flags) -> Floats:
    """In each direction, the height of the highest node that each is linked to."""
    reaches = heights.copy()
    for e in range(len(rows)):
        i, j = rows[e], columns[e]
        if ordinary[i] and ordinary[j]:
            for d in range(heights.shape[1]):
                reaches[i, d] = max(reaches[i, d], heights[j, d])
                reaches[j, d] = max(reaches[j, d], heights[i, d])
    return reaches


@kernel
def _best_cut(nodes: Ints, heights: Floats, reaches: Floats) -> tuple[int, float]:
    """The direction and the height with the least separator for its balance; −1 if none divides."""
    best, direction, cut = np.inf, -1, 0.0
    for d in range(heights.shape[1]):
        low, high = np.inf, -np.inf
        for i in nodes:
            low, high = min(low, heights[i, d]), max(high, heights[i, d])
        width = (high - low) / _BINS + 1e-300
        counts = np.zeros((2, _BINS + 1))
        for i in nodes:
            counts[0, int(min((heights[i, d] - low) / width, _BINS))] += 1
            counts[1, int(min((reaches[i, d] - low) / width, _BINS))] += 1
        below, wholly_below = 0.0, 0.0
        for b in range(_BINS - 1):
            below += counts[0, b]
            wholly_below += counts[1, b]
            cost = (below - wholly_below + 1) / (wholly_below * (len(nodes) - below))
            if cost < best and below - wholly_below < 0.7 * len(nodes):
                best, direction, cut = cost, d, low + (b + 1) * width
    return direction, cut


@kernel
def _cut_recursively(
    nodes: Ints, heights: Floats, reaches: Floats, graph: Graph
) -> tuple[Ints, Ints]:
    """Numbers the fronts depth first, parents first; front 0 is above the root."""
    front, parent = np.zeros(len(heights), np.int64), np.zeros(2 * len(nodes) + 2, np.int64)
    pending = np.empty((len(nodes) + 2, 3), np.int64)
    pending[0, 0], pending[0, 1], pending[0, 2] = 0, len(nodes), 0
    waiting, count = 1, 1
    while waiting:
        waiting -= 1
        first, last, parent[count] = pending[waiting, 0], pending[waiting, 1], pending[waiting, 2]
        for i in nodes[first:last]:
            front[i] = count
        d, cut = (
            _best_cut(nodes[first:last], heights, reaches) if last - first > _LEAF else (-1, 0.0)
        )
        if d >= 0:
            lower, upper, own = first, last, nodes[first:last].copy()
            sides, severed = np.empty(len(own), np.int8), 0
            for k, i in enumerate(own):
                sides[k] = (
                    UPPER if heights[i, d] >= cut else LOWER if reaches[i, d] < cut else SEPARATOR
                )
                severed += sides[k] == SEPARATOR
            if severed > _WORTH_SHRINKING:
                shrink(graph, own, sides, 2 + (severed > _LONG))
            # A long one is a chain of fronts, since products are far quicker than a large inverse.
            rest = own[sides == SEPARATOR]
            links = max(-(-len(rest) // _LINK), 1)
            for k, i in enumerate(rest):
                front[i] = count + k * links // len(rest)
            for _ in range(links - 1):
                parent[count + 1], count = count, count + 1
            for k, i in enumerate(own):
                if sides[k] == UPPER:
                    upper -= 1
                    nodes[upper] = i
                elif sides[k] == LOWER:
                    nodes[lower] = i
                    lower += 1
            for begin, end in ((first, lower), (upper, last)):
                if begin < end and end - begin < last - first:
                    pending[waiting, 0], pending[waiting, 1] = begin, end
                    pending[waiting, 2] = count
                    waiting += 1
        count += 1
    return front, parent[:count]


@kernel
def _place_bodies(front: Ints, parent: Ints, rows: Ints, columns: Ints, is_body: Flags) -> None:
    for e in range(len(rows)):
        body, node = (rows[e], columns[e]) if is_body[rows[e]] else (columns[e], rows[e])
        if is_body[body] and not is_body[node]:
            a, b = front[node], front[node] if front[body] < 0 else front[body]
            while a != b:
                a, b = (parent[a], b) if a < b else (a, parent[b])
            front[body] = a
