"""The gaps between bodies, and between bodies and the wall, in N log N time."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Ints, kernel
from stokesgmls._geometry.boxtree import BoxTree, box_tree, items_near
from stokesgmls._geometry.outline import CX, CY, START, trace_shape
from stokesgmls._geometry.pieces import bounding_boxes, nearest_parameter, point_at
from stokesgmls._geometry.polygon import Point
from stokesgmls._geometry.separation import STACK_ROWS, encloses, separation
from stokesgmls._geometry.shape import Shape


class Gap(NamedTuple):
    """The narrowest place between two boundaries. Boundary 0 is the wall, and k is body k - 1.

    The width is zero or less if they meet, and -inf if the second lies wholly inside the first's
    solid or the reverse. Between two circles, a negative width is the depth of the overlap.
    """

    width: float
    first: int
    second: int  # above `first`
    point: Point  # the middle of the gap


class _Scene(NamedTuple):
    """A round body is one piece of no length at its centre, thickened by its radius."""

    pieces: Floats
    boxes: Floats
    boundary: Ints  # of each piece
    first_piece: Ints  # of each boundary, and the number of pieces last
    radius: Floats  # of each boundary; zero unless it is a round body


def find_gaps(wall: Shape, bodies: Sequence[Shape], reach: float) -> list[Gap]:
    """One gap for each pair of boundaries within `reach` of each other, narrowest first."""
    if not bodies:
        return []
    scene = _scene(wall, bodies)
    gaps = _near(scene, max(reach, 0.0), only_least=False)
    meeting = {(gap.first, gap.second) for gap in gaps if gap.width <= 0}
    buried = {(gap.first, gap.second): gap for gap in _buried(scene, only_one=False)}
    apart = [gap for gap in gaps if gap.width <= 0 or (gap.first, gap.second) not in buried]
    return sorted(apart + [gap for pair, gap in buried.items() if pair not in meeting])


def smallest_gap(wall: Shape, bodies: Sequence[Shape]) -> Gap | None:
    """None if there are no bodies. Where several pairs overlap, it is any one of them."""
    if not bodies:
        return None
    scene = _scene(wall, bodies)
    least = min(_near(scene, math.inf, only_least=True))
    return least if least.width <= 0 else min([least, *_buried(scene, only_one=True)])


@lru_cache(maxsize=4096)
def _own_pieces(semi_axes: Point, vertices: tuple[Point, ...], corner_radius: float) -> Floats:
    kind = Shape(
        "polygon" if vertices else "ellipse", (0, 0), 0, semi_axes, vertices, corner_radius
    )
    return trace_shape(kind)[0]


def _scene(wall: Shape, bodies: Sequence[Shape]) -> _Scene:
    shapes, dot = [wall, *bodies], np.zeros((1, 9))
    radius = [0.0, *(b.semi_axes[0] if b.semi_axes[0] == b.semi_axes[1] else 0.0 for b in bodies)]
    chains = [
        dot if size else _own_pieces(shape.semi_axes, shape.vertices, shape.corner_radius)
        for shape, size in zip(shapes, radius, strict=True)
    ]
    counts = [len(chain) for chain in chains]
    pieces, boundary = np.concatenate(chains), np.repeat(np.arange(len(shapes)), counts)
    frames = np.array([(*shape.center, shape.angle) for shape in shapes], dtype=float)[boundary]
    vectors = pieces[:, CX:START].copy().view(complex) * np.exp(1j * frames[:, 2:])
    pieces[:, CX:START] = vectors.view(float)
    pieces[:, CX : CY + 1] += frames[:, :2]
    boxes = bounding_boxes(pieces) + np.outer(np.take(radius, boundary), [-1, -1, 1, 1])
    return _Scene(pieces, boxes, boundary, np.cumsum([0, *counts]), np.array(radius, dtype=float))


def _near(scene: _Scene, reach: float, only_least: bool) -> list[Gap]:
    rows = _scan(scene, box_tree(scene.boxes), float(reach), only_least)
    return [Gap(width, first, second, (at.real, at.imag)) for width, first, second, at in rows]


def _buried(scene: _Scene, only_one: bool) -> list[Gap]:
    starts = scene.first_piece[:-1]
    low, high = scene.boxes[:, :2], scene.boxes[:, 2:]
    boxes = np.hstack([np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)])
    rows = _in_solid(scene, box_tree(boxes), only_one)
    return [Gap(-math.inf, min(a, b), max(a, b), (x, y)) for a, b, x, y in rows]


@kernel
def _width(scene: _Scene, k: int, m: int, bound: float, stack: Floats) -> tuple[float, complex]:
    radius, other_radius = scene.radius[scene.boundary[k]], scene.radius[scene.boundary[m]]
    if radius == 0 and other_radius == 0:
        return separation(scene.pieces[k], scene.pieces[m], bound, stack)
    if radius == 0:
        k, m, radius, other_radius = m, k, other_radius, radius
    x, y, other = scene.pieces[k, CX], scene.pieces[k, CY], scene.pieces[m]
    px, py = point_at(other, 0.0 if other_radius else nearest_parameter(other, x, y))
    distance = math.hypot(px - x, py - y)
    width = distance - (radius + other_radius)
    share = (radius + width / 2) / distance if distance else 0.0
    return width, complex(x + share * (px - x), y + share * (py - y))


@kernel
def _scan(
    scene: _Scene, tree: BoxTree, reach: float, only_least: bool
) -> list[tuple[float, int, int, complex]]:
    """Compares each body with the boundaries before it."""
    boxes, count = scene.boxes, len(scene.radius)
    found, stack = np.empty(len(boxes), np.int64), np.empty((STACK_ROWS, 4))
    row_of, rows = np.empty(count, np.int64), [(0.0, 0, 0, 0j)]
    for body in range(count):
        row_of[body] = 0
        for k in range(scene.first_piece[max(body, 1)], scene.first_piece[body + 1]):
            x, y = (boxes[k, 0] + boxes[k, 2]) / 2, (boxes[k, 1] + boxes[k, 3]) / 2
            own = math.hypot(boxes[k, 2] - x, boxes[k, 3] - y)
            for m in found[: items_near(tree, x, y, 1.001 * (own + reach), found)]:
                other = scene.boundary[m]
                if other >= body:
                    continue
                is_known = rows[row_of[other]][2] == body
                bound = min(rows[row_of[other]][0], reach) if is_known else reach
                width, point = _width(scene, k, m, bound, stack)
                if width > bound:
                    continue
                if not is_known:
                    row_of[other] = len(rows)
                    rows.append(rows[0])
                rows[row_of[other]] = (width, other, body, point)
                if only_least:
                    reach = width
                    if width <= 0:
                        return rows[1:]
    return rows[1:]


@kernel
def _in_solid(scene: _Scene, tree: BoxTree, only_one: bool) -> list[tuple[int, int, float, float]]:
    """The bodies that have their first point outside the wall or inside another body."""
    pieces, first = scene.pieces, scene.first_piece
    found, rows = np.empty(len(first), np.int64), [(0, 0, 0.0, 0.0)]
    for body in range(1, len(first) - 1):
        x, y = point_at(pieces[first[body]], pieces[first[body], START])
        if not encloses(pieces[: first[1]], x, y):
            rows.append((0, body, x, y))
        for other in found[: items_near(tree, x, y, 0.0, found)]:
            has_outline = other != 0 and other != body and scene.radius[other] == 0
            if has_outline and encloses(pieces[first[other] : first[other + 1]], x, y):
                rows.append((other, body, x, y))
        if only_one and len(rows) > 1:
            break
    return rows[1:]
