"""The visible nodes within each stencil's support, in an order that depends only on the offsets."""

import math
from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Ints, kernel
from stokesgmls._geometry.boxtree import BoxTree, items_near
from stokesgmls._geometry.walls import Walls, is_hidden, may_block

_MARGIN = 1.08  # of the support over the distance to the last neighbour that it must hold
_CROWDED = 2.5  # times the least number of neighbours; beyond it the support shrinks
_GROUP = 16  # consecutive targets that share one search of the tree


class Neighbourhoods(NamedTuple):
    """Target i sees the points `columns[start[i]:start[i] + count[i]]`, within `radius[i]`."""

    start: Ints
    count: Ints
    radius: Floats
    columns: Ints


@kernel
def find_neighbours(
    targets: Floats,
    points: Floats,
    tree: BoxTree,
    walls: Walls,
    support: float,
    least: int,
    reach: float,
) -> Neighbourhoods:
    """Targets are rows (x, y, spacing, clearance); `support` and `reach` are in their spacings."""
    n = len(targets)
    start, count, radius = np.empty(n, np.int64), np.empty(n, np.int32), np.empty(n)
    columns = np.empty(n * least + 1024, np.int32)
    candidates, seen = np.empty(len(points), np.int64), np.empty(len(points), np.int64)
    squared = np.empty(len(points))
    near = np.empty(len(walls.pieces), np.int64)
    work = np.empty((2 * len(walls.pieces) + 2, 3))
    used, group_end, covered, gathered = 0, 0, 0.0, 0
    for i in range(n):
        x, y, h, clearance = targets[i, 0], targets[i, 1], targets[i, 2], targets[i, 3]
        limit = min((1.1 if clearance > support * h else 1.6) * support, reach) * h
        while True:
            if i >= group_end or limit > covered:
                group_end, cx, cy, spread = _next_group(targets, i)
                covered = limit
                gathered = items_near(tree, cx, cy, spread + limit, candidates)
                _sort_by_place(candidates[:gathered], points)
            visible = 0
            for j in candidates[:gathered]:
                seen[visible] = j
                squared[visible] = (points[j, 0] - x) ** 2 + (points[j, 1] - y) ** 2
                visible += squared[visible] < limit * limit
            if clearance < limit:
                blockers = near[: items_near(walls.tree, x, y, limit, near)]
                if may_block(walls.pieces, blockers, x, y, limit):
                    within, visible = visible, 0
                    for k in range(within):
                        dx, dy = points[seen[k], 0] - x, points[seen[k], 1] - y
                        if not is_hidden(walls.pieces, blockers, x, y, dx, dy, work):
                            seen[visible], squared[visible] = seen[k], squared[k]
                            visible += 1
            radius[i] = _support_radius(squared[:visible], support * h, least)
            if radius[i] <= limit or limit >= reach * h:
                break
            limit = min(1.4 * limit, reach * h)
        radius[i] = min(radius[i], limit)
        if used + visible > len(columns):
            columns = np.concatenate((columns, np.empty(len(columns) // 2 + visible, np.int32)))
        start[i] = used
        for k in range(visible):
            columns[used] = seen[k]
            used += squared[k] < radius[i] ** 2
        count[i] = used - start[i]
    return Neighbourhoods(start, count, radius, columns[:used])


@kernel
def _next_group(targets: Floats, first: int) -> tuple[int, float, float, float]:
    """The end of a run of close targets of one spacing, and a disc that holds them."""
    h = targets[first, 2]
    left, right, bottom, top = targets[first, 0], targets[first, 0], targets[first, 1], targets[first, 1]
    end = first + 1
    while end < min(first + _GROUP, len(targets)) and targets[end, 2] == h:
        x, y = targets[end, 0], targets[end, 1]
        if max(right - x, x - left, top - y, y - bottom) > 4.1 * h:
            break
        left, right, bottom, top = min(left, x), max(right, x), min(bottom, y), max(top, y)
        end += 1
    spread = 0.501 * math.hypot(right - left, top - bottom) + 0.001 * h
    return end, (left + right) / 2, (bottom + top) / 2, spread


@kernel
def _sort_by_place(items: Ints, points: Floats) -> None:
    """Shell's sort by y and then x: the lists are short."""
    for stride in (57, 10, 3, 1):
        for k in range(stride, len(items)):
            item = items[k]
            x, y = points[item, 0], points[item, 1]
            while k >= stride:
                other = items[k - stride]
                if points[other, 1] < y or (points[other, 1] == y and points[other, 0] <= x):
                    break
                items[k] = other
                k -= stride
            items[k] = item


@kernel
def _support_radius(squared: Floats, usual: float, least: int) -> float:
    """The usual radius, unless that holds too few neighbours or far too many."""
    if len(squared) < least:
        return np.inf
    inside = _count_within(squared, (usual / _MARGIN) ** 2)
    most = int(_CROWDED * least)
    if least <= inside <= most:
        return usual
    return _MARGIN * math.sqrt(_kth_smallest(squared, least if inside < least else most))


@kernel
def _count_within(values: Floats, limit: float) -> int:
    count = 0
    for k in range(len(values)):
        count += values[k] <= limit
    return count


@kernel
def _kth_smallest(values: Floats, k: int) -> float:
    """Narrows a bracket by counting, which vectorises and leaves the values in their order."""
    below, answer = -1.0, np.inf
    for value in values:
        if below < value < answer:
            if _count_within(values, value) >= k:
                answer = value
            else:
                below = value
    return answer
