"""The gaps between bodies, and between bodies and the wall, in N log N time."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Flags, Floats, Ints, kernel
from stokesgmls._geometry.boxtree import BoxTree, box_tree, items_near
from stokesgmls._geometry.outline import CX, CY, START, trace_shape
from stokesgmls._geometry.periods import Periods, opened_out
from stokesgmls._geometry.pieces import bounding_boxes, nearest_parameter, point_at
from stokesgmls._geometry.polygon import Point
from stokesgmls._geometry.separation import STACK_ROWS, encloses, separation
from stokesgmls._geometry.shape import Shape, area, outer_radius


class Gap(NamedTuple):
    """The narrowest place between two boundaries. Boundary 0 is the wall, and k is body k - 1.

    The width is zero or less if they meet, and -inf if the second lies wholly inside the first's
    solid or the reverse. Between two circles, a negative width is the depth of the overlap.
    There is no gap between two boundaries that are cut.
    """

    width: float
    first: int
    second: int  # above `first`, unless that is its own periodic image
    point: tuple[float, ...]  # the middle of the gap
    image: tuple[int, ...] = (0, 0)  # the cells by which `first` is shifted
    normal: tuple[float, ...] = ()  # between solids: from the first to the second
    side: int = 0  # of their wall


class _Scene(NamedTuple):
    """A round body is one piece of no length at its centre, thickened by its radius.

    The wall is followed by the bodies' periodic images, and from `first_body` on by the bodies.
    """

    pieces: Floats
    boxes: Floats
    boundary: Ints  # of each piece
    first_piece: Ints  # of each boundary, and the number of pieces last
    radius: Floats  # of each boundary; zero unless it is a round body
    is_cut: Flags
    first_body: int


class _Copies(NamedTuple):
    """Along a scene's boundaries: the one that each is a copy of, and the cells between the two."""

    periods: Periods
    boundary: Ints
    cells: Ints

    def gap(self, width: float, first: int, second: int, point: Point) -> Gap:
        if not self.periods:
            return Gap(width, first, second, point)
        first, second = sorted((first, second), key=lambda k: (self.boundary[k], *self.cells[k]))
        i, j = (self.cells[first] - self.cells[second]).tolist() if first else (0, 0)
        x, y = (point - self.periods.shifts(self.cells[second])).tolist()
        return Gap(width, int(self.boundary[first]), int(self.boundary[second]), (x, y), (i, j))


def find_gaps(wall: Shape, bodies: Sequence[Shape], reach: float) -> list[Gap]:
    """One gap for each pair of boundaries within `reach` of each other, narrowest first."""
    if not bodies:
        return []
    if wall.orientation:
        return _between_solids(wall, bodies, max(reach, 0.0))
    scene, copies = _scene(wall, bodies, max(reach, 0.0))
    gaps = {_pair(gap): gap for gap in _near(scene, copies, max(reach, 0.0), only_least=False)}
    for gap in _buried(scene, copies, only_one=False):
        if gaps.get(_pair(gap), gap._replace(width=1)).width > 0:
            gaps[_pair(gap)] = gap
    return sorted(gaps.values())


def smallest_gap(wall: Shape, bodies: Sequence[Shape]) -> Gap | None:
    """None if there is none. Where several pairs overlap, it is any one of them."""
    if not bodies:
        return None
    if wall.orientation:
        reach = min(map(outer_radius, bodies))
        while not (gaps := _between_solids(wall, bodies, reach)):
            reach *= 2
        return gaps[0]
    reach = math.sqrt(area(wall) / len(bodies)) if any(wall.periodic) else math.inf
    while True:
        scene, copies = _scene(wall, bodies, reach)
        least = min(_near(scene, copies, reach, only_least=True), default=None)
        if least or reach > 4 * outer_radius(wall):
            break
        reach *= 2
    if least is None or least.width <= 0:
        return least
    return min([least, *_buried(scene, copies, only_one=True)])


def _between_solids(wall: Shape, bodies: Sequence[Shape], reach: float) -> list[Gap]:
    """A body may have a gap at each side of the wall."""
    from stokesgmls._geometry.solids.approaches import find_approaches
    from stokesgmls._geometry.solids.space import Space

    space = Space(wall, bodies)
    found = find_approaches(space, np.full(len(bodies), reach / space.length))
    shifts = (space.unwrapped - space.centers)[found.second - 1]
    points = space.to_user(found.points - found.widths[:, None] / 2 * found.normals + shifts)
    apart = (found.first_centers + shifts - space.unwrapped[found.first - 1]) * (found.first > 0)[
        :, None
    ]
    cells = space.cell.cells_of(apart)
    numbers = (own.tolist() for own in (found.widths * space.length, found.first, found.second))
    tuples = (map(tuple, own.tolist()) for own in (points, cells, found.normals))
    return sorted(map(Gap, *numbers, *tuples, found.sides.tolist()))


def _pair(gap: Gap) -> tuple[int, ...]:
    return gap.first, gap.second, *gap.image


@lru_cache(maxsize=4096)
def _own_pieces(
    semi_axes: Point,
    vertices: tuple[Point, ...],
    corner_radius: float,
    bulges: tuple[float, ...],
    sharp: tuple[int, ...],
) -> Floats:
    form = semi_axes, vertices, corner_radius, bulges
    return trace_shape(Shape("polygon", (0, 0), 0, *form, sharp=sharp))[0]


def _scene(wall: Shape, bodies: Sequence[Shape], reach: float) -> tuple[_Scene, _Copies]:
    periods, centres = Periods.of(wall), np.array([body.center for body in bodies], dtype=float)
    which, cells = np.arange(len(bodies)), -periods.cells_of(centres)
    if periods:
        radii = np.array([outer_radius(body) for body in bodies])
        rows, others = periods.copies(centres, radii + radii.max() + reach)
        is_image = (others != cells[rows]).any(axis=1)
        which, cells = np.append(rows[is_image], which), np.vstack([others[is_image], cells])
        wall = opened_out(wall, 2 * (radii.max() + reach))
    copies = _Copies(periods, np.append(0, which + 1), np.vstack([[0, 0], cells]))
    shapes, dot = [wall, *bodies], np.zeros((1, 9))
    sizes = [0.0, *(b.semi_axes[0] if b.semi_axes[0] == b.semi_axes[1] else 0.0 for b in bodies)]
    chains = [
        dot if size else _own_pieces(s.semi_axes, s.vertices, s.corner_radius, s.bulges, s.sharp)
        for s, size in zip(shapes, sizes, strict=True)
    ]
    chains, radius = [chains[k] for k in copies.boundary], np.take(sizes, copies.boundary)
    counts = [len(chain) for chain in chains]
    pieces, boundary = np.concatenate(chains), np.repeat(np.arange(len(chains)), counts)
    frames = np.array([(*s.center, s.angle) for s in shapes], dtype=float)[copies.boundary]
    frames[:, :2] += periods.shifts(copies.cells)
    vectors = pieces[:, CX:START].copy().view(complex) * np.exp(1j * frames[boundary, 2:])
    pieces[:, CX:START] = vectors.view(float)
    pieces[:, CX : CY + 1] += frames[boundary, :2]
    boxes = bounding_boxes(pieces) + np.outer(radius[boundary], [-1, -1, 1, 1])
    is_cut = np.take([True, *(body.is_cut for body in bodies)], copies.boundary)
    layout = boundary, np.cumsum([0, *counts]), radius.astype(float), is_cut
    return _Scene(pieces, boxes, *layout, len(chains) - len(bodies)), copies


def _near(scene: _Scene, copies: _Copies, reach: float, only_least: bool) -> list[Gap]:
    rows = _scan(scene, box_tree(scene.boxes), float(reach), only_least)
    return [copies.gap(width, a, b, (at.real, at.imag)) for width, a, b, at in rows]


def _buried(scene: _Scene, copies: _Copies, only_one: bool) -> list[Gap]:
    starts = scene.first_piece[:-1]
    low, high = scene.boxes[:, :2], scene.boxes[:, 2:]
    boxes = np.hstack([np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)])
    rows = _in_solid(scene, box_tree(boxes), only_one)
    return [copies.gap(-math.inf, min(a, b), max(a, b), (x, y)) for a, b, x, y in rows]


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
    row_of[:] = 0
    for body in range(scene.first_body, count):
        for k in range(scene.first_piece[body], scene.first_piece[body + 1]):
            x, y = (boxes[k, 0] + boxes[k, 2]) / 2, (boxes[k, 1] + boxes[k, 3]) / 2
            own = math.hypot(boxes[k, 2] - x, boxes[k, 3] - y)
            for m in found[: items_near(tree, x, y, 1.001 * (own + reach), found)]:
                other = scene.boundary[m]
                if other >= body or (scene.is_cut[body] and scene.is_cut[other]):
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
    for body in range(scene.first_body, len(first) - 1):
        x, y = point_at(pieces[first[body]], pieces[first[body], START])
        if not (scene.is_cut[body] or encloses(pieces[: first[1]], x, y)):
            rows.append((0, body, x, y))
        for other in found[: items_near(tree, x, y, 0.0, found)]:
            has_outline = other != 0 and other != body and scene.radius[other] == 0
            has_outline &= not (scene.is_cut[body] and scene.is_cut[other])
            if has_outline and encloses(pieces[first[other] : first[other + 1]], x, y):
                rows.append((other, body, x, y))
        if only_one and len(rows) > 1:
            break
    return rows[1:]
