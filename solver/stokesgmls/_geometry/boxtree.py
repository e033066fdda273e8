"""A bounding-box tree in Morton order, for finding the points or pieces near a place."""

from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Ints, kernel, leaf_kernel


class BoxTree(NamedTuple):
    """Branches in depth-first order. Branch b holds the items `order[first[b]:last[b]]`."""

    order: Ints
    items: Floats  # the boxes (x min, y min, x max, y max) in that order
    boxes: Floats
    first: Ints
    last: Ints
    skip: Ints  # the branch after b's subtree; b + 1 for a leaf


def morton_keys(points: Floats) -> Ints:
    if not len(points):
        return np.empty(0, dtype=np.int64)
    return _interleave(np.ascontiguousarray(points))


def box_tree(boxes: Floats, leaf_size: int = 4) -> BoxTree:
    keys = morton_keys((boxes[:, :2] + boxes[:, 2:]) / 2)
    order = np.argsort(keys, kind="stable")
    items = np.take(boxes, order, axis=0)
    return BoxTree(order, items, *_branches(keys[order], items, leaf_size))


def point_tree(points: Floats) -> BoxTree:
    return box_tree(np.hstack([points, points]), leaf_size=16)


@kernel
def _spread_bits(value: int) -> int:
    value = (value | value << 16) & 0x0000FFFF0000FFFF
    value = (value | value << 8) & 0x00FF00FF00FF00FF
    value = (value | value << 4) & 0x0F0F0F0F0F0F0F0F
    value = (value | value << 2) & 0x3333333333333333
    return (value | value << 1) & 0x5555555555555555


@kernel
def _interleave(points: Floats) -> Ints:
    left, bottom, right, top = points[0, 0], points[0, 1], points[0, 0], points[0, 1]
    for i in range(len(points)):
        left, right = min(left, points[i, 0]), max(right, points[i, 0])
        bottom, top = min(bottom, points[i, 1]), max(top, points[i, 1])
    extent = max(right - left, top - bottom)
    scale = (2.0**31 - 1) / extent if extent > 0 else 0.0
    keys = np.empty(len(points), dtype=np.int64)
    for i in range(len(points)):
        column, row = int((points[i, 0] - left) * scale), int((points[i, 1] - bottom) * scale)
        keys[i] = _spread_bits(column) | _spread_bits(row) << 1
    return keys


@kernel
def _branches(keys: Ints, items: Floats, leaf_size: int) -> tuple[Floats, Ints, Ints, Ints]:
    first, last = np.empty(2 * len(keys), np.int64), np.empty(2 * len(keys), np.int64)
    pending = np.empty((128, 2), np.int64)
    pending[0, 0], pending[0, 1] = 0, len(keys)
    waiting, count = min(1, len(keys)), 0
    while waiting:
        waiting -= 1
        low, high = pending[waiting, 0], pending[waiting, 1]
        first[count], last[count] = low, high
        count += 1
        if high - low > leaf_size:
            cut, differing, bit = (low + high) // 2, keys[low] ^ keys[high - 1], 0
            if differing:
                while differing >> (bit + 1):
                    bit += 1
                cut = low
                while not keys[cut] >> bit & 1:
                    cut += 1
            pending[waiting, 0], pending[waiting, 1] = cut, high
            pending[waiting + 1, 0], pending[waiting + 1, 1] = low, cut
            waiting += 2
    boxes, skip = np.empty((count, 4)), np.empty(count, np.int64)
    for b in range(count - 1, -1, -1):
        is_leaf = last[b] - first[b] <= leaf_size
        skip[b] = b + 1 if is_leaf else skip[skip[b + 1]]
        for low in range(2):
            high = low + 2
            if is_leaf:
                boxes[b, low], boxes[b, high] = np.inf, -np.inf
                for k in range(first[b], last[b]):
                    boxes[b, low] = min(boxes[b, low], items[k, low])
                    boxes[b, high] = max(boxes[b, high], items[k, high])
            else:
                boxes[b, low] = min(boxes[b + 1, low], boxes[skip[b + 1], low])
                boxes[b, high] = max(boxes[b + 1, high], boxes[skip[b + 1], high])
    return boxes, first[:count].copy(), last[:count].copy(), skip


@leaf_kernel
def squared_distance_to_box(boxes: Floats, b: int, x: float, y: float) -> float:
    dx = max(boxes[b, 0] - x, x - boxes[b, 2], 0.0)
    dy = max(boxes[b, 1] - y, y - boxes[b, 3], 0.0)
    return dx * dx + dy * dy


@leaf_kernel
def items_near(tree: BoxTree, x: float, y: float, radius: float, found: Ints) -> int:
    """Writes the items whose boxes come within `radius` of (x, y), and counts them.

    `found` must have room for every item.
    """
    order, items, boxes, first, last, skip = tree
    count, b, limit = 0, 0, radius * radius
    while b < len(skip):
        if squared_distance_to_box(boxes, b, x, y) > limit:
            b = skip[b]
            continue
        if skip[b] == b + 1:
            for k in range(first[b], last[b]):
                if squared_distance_to_box(items, k, x, y) <= limit:
                    found[count] = order[k]
                    count += 1
        b += 1
    return count
