"""The visible nodes within each stencil's support, in an order that depends only on the offsets."""

import math
from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Ints, kernel, leaf_kernel
from stokesgmls._geometry.boxtree import BoxTree, items_near
from stokesgmls._geometry.walls import Walls, find_blockers, is_hidden

_MARGIN = 1.08  # of the support over the distance to the last neighbour that it must hold
CROWDED = 2.5  # a usual `crowding`
_GROUP = 16  # consecutive targets that share one search of the tree


class Neighbourhoods(NamedTuple):
    """Target i sees the points `columns[start[i]:start[i] + length[i]]`, within `radius[i]`."""

    start: Ints
    length: Ints
    radius: Floats
    columns: Ints

    def of(self, targets: Ints) -> "Neighbourhoods":
        return Neighbourhoods(
            self.start[targets], self.length[targets], self.radius[targets], self.columns
        )


@kernel
def find_neighbours(
    targets: Floats,
    points: Floats,
    tree: BoxTree,
    ranking: Ints,
    walls: Walls,
    support: float,
    least: int,
    reach: float,
    crowding: float,
) -> Neighbourhoods:
    """Targets are rows (x, y, spacing, clearance); `support` and `reach` are in their spacings.

    A support shrinks if it holds over `crowding` times the `least` neighbours.
    """
    n = len(targets)
    start, count, radius = np.empty(n, np.int64), np.empty(n, np.int32), np.empty(n)
    columns = np.empty(n * (least + least // 3) + 1024, np.int32)
    found, candidates = np.empty(len(points), np.int64), np.empty(len(points), np.int32)
    seen, squared = np.empty(len(points), np.int32), np.empty(len(points))
    places = np.empty((2, len(points)))
    blockers = np.empty(len(walls.pieces), np.int64)
    work = np.empty((2 * len(walls.pieces) + 2, 3))
    used, group_end, covered, gathered = 0, 0, 0.0, 0
    for i in range(n):
        x, y, h, clearance = targets[i, 0], targets[i, 1], targets[i, 2], targets[i, 3]
        limit = min((1.1 if clearance > 0.6 * support * h else 1.6) * support, reach) * h
        while True:
            if i >= group_end or limit > covered:
                group_end, cx, cy, spread = _next_group(targets, i)
                covered = limit
                gathered = items_near(tree, cx, cy, spread + limit, found)
                _sort_by_place(found, gathered, points, ranking, seen, candidates, places)
            visible = _within(candidates, places, gathered, x, y, limit, seen, squared)
            radius[i] = _support_radius(squared, visible, support * h, least, crowding)
            # Hiding neighbours seldom widens a support, so first look no farther than it.
            while clearance < min(radius[i], limit):
                looked, before = min(radius[i], limit), visible
                visible = _visible(
                    walls, points, x, y, clearance, looked, seen, squared, visible, blockers, work
                )
                if visible < before:
                    radius[i] = _support_radius(squared, visible, support * h, least, crowding)
                if min(radius[i], limit) <= looked:
                    break
            if radius[i] <= limit or limit >= reach * h:
                break
            limit = min(1.4 * limit, reach * h)
        radius[i] = min(radius[i], limit)
        if used + visible > len(columns):
            columns = np.concatenate((columns, np.empty(len(columns) // 2 + visible, np.int32)))
        start[i], bound = used, radius[i] ** 2
        for k in range(visible):
            columns[used] = seen[k]
            used += squared[k] < bound
        count[i] = used - start[i]
    return Neighbourhoods(start, count, radius, columns[:used])


@kernel
def nearest_neighbours(targets: Floats, points: Floats, near: Neighbourhoods) -> Ints:
    nearest = np.zeros(len(targets), np.int64)
    for i in range(len(targets)):
        least = np.inf
        for j in near.columns[near.start[i] : near.start[i] + near.length[i]]:
            square = (points[j, 0] - targets[i, 0]) ** 2 + (points[j, 1] - targets[i, 1]) ** 2
            if square < least:
                nearest[i], least = j, square
    return nearest


@leaf_kernel
def _next_group(targets: Floats, first: int) -> tuple[int, float, float, float]:
    """The end of a run of close targets of one spacing, and a disc that holds them."""
    h = targets[first, 2]
    left = right = targets[first, 0]
    bottom = top = targets[first, 1]
    end = first + 1
    while end < min(first + _GROUP, len(targets)) and targets[end, 2] == h:
        x, y = targets[end, 0], targets[end, 1]
        if max(right - x, x - left, top - y, y - bottom) > 4.1 * h:
            break
        left, right, bottom, top = min(left, x), max(right, x), min(bottom, y), max(top, y)
        end += 1
    spread = 0.501 * math.hypot(right - left, top - bottom) + 0.001 * h
    return end, (left + right) / 2, (bottom + top) / 2, spread


@leaf_kernel
def _sort_by_place(
    items: Ints, count: int, points: Floats, ranking: Ints, keys: Ints, out: Ints, places: Floats
) -> None:
    """Counts the lesser keys for each item: the lists are short, and counting has no branches."""
    for k in range(count):
        keys[k] = ranking[items[k]]
    for k in range(count):
        key, lesser = keys[k], np.int32(0)
        for other in range(count):
            lesser = np.int32(lesser + np.int32(keys[other] < key))
        out[lesser] = items[k]
        places[0, lesser], places[1, lesser] = points[items[k], 0], points[items[k], 1]


@leaf_kernel
def _within(
    items: Ints,
    places: Floats,
    count: int,
    x: float,
    y: float,
    limit: float,
    out: Ints,
    squared: Floats,
) -> int:
    inside = np.uint64(0)
    for k in range(count):
        square = (places[0, k] - x) ** 2 + (places[1, k] - y) ** 2
        out[inside], squared[inside] = items[k], square
        inside += np.uint64(square < limit * limit)
    return int(np.int64(inside))


@leaf_kernel
def _visible(
    walls: Walls,
    points: Floats,
    x: float,
    y: float,
    clearance: float,
    radius: float,
    seen: Ints,
    squared: Floats,
    count: int,
    blockers: Ints,
    work: Floats,
) -> int:
    """Drops the points within `radius` that a solid hides, and counts the rest."""
    blocking, clear = find_blockers(walls, x, y, radius, blockers)
    clear += max(clearance, 0.0)
    if clear >= radius:
        return count
    kept = 0
    for k in range(count):
        dx, dy = points[seen[k], 0] - x, points[seen[k], 1] - y
        in_doubt = clear**2 < squared[k] < radius**2
        if not (in_doubt and is_hidden(walls.pieces, blockers[:blocking], x, y, dx, dy, work)):
            seen[kept], squared[kept] = seen[k], squared[k]
            kept += 1
    return kept


@leaf_kernel
def _support_radius(
    squared: Floats, count: int, usual: float, least: int, crowding: float
) -> float:
    """The usual radius, unless that holds too few neighbours or far too many."""
    if count < least:
        return np.inf
    inside = _count_within(squared, count, (usual / _MARGIN) ** 2)
    most = int(crowding * least)
    if least <= inside <= most:
        return usual
    return _MARGIN * math.sqrt(_kth_smallest(squared, count, least if inside < least else most))


@leaf_kernel
def _count_within(values: Floats, count: int, limit: float) -> int:
    inside = 0
    for k in range(count):
        inside += values[k] <= limit
    return inside


@leaf_kernel
def _kth_smallest(values: Floats, count: int, k: int) -> float:
    """Narrows a bracket by counting, which vectorises and leaves the values in their order."""
    below, answer = -1.0, np.inf
    for step in range(count):
        value = values[step + count // 4 - (count if step + count // 4 >= count else 0)]
        if below < value < answer:
            if _count_within(values, count, value) >= k:
                answer = value
            else:
                below = value
    return answer
