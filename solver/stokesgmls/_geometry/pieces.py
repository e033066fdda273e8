"""Exact geometry of one piece of an outline: points, normals, lengths, distances and crossings."""

import math

import numpy as np

from stokesgmls._compiled import Floats, Ints, kernel, leaf_kernel
from stokesgmls._geometry.outline import AX, AY, BX, BY, CX, CY, END, IS_ARC, START

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(12)
_SLACK = 1e-12  # of a piece's parameter, so that nothing slips between two pieces
GRAZING = 1e-6  # of a segment, so that one from a point on a piece crosses it


@leaf_kernel
def point_at(piece: Floats, t: float) -> tuple[float, float]:
    a, b = (math.cos(t), math.sin(t)) if piece[IS_ARC] else (t, 0.0)
    return piece[CX] + piece[AX] * a + piece[BX] * b, piece[CY] + piece[AY] * a + piece[BY] * b


@leaf_kernel
def tangent_at(piece: Floats, t: float) -> tuple[float, float]:
    """The derivative of `point_at`."""
    a, b = (-math.sin(t), math.cos(t)) if piece[IS_ARC] else (1.0, 0.0)
    return piece[AX] * a + piece[BX] * b, piece[AY] * a + piece[BY] * b


@leaf_kernel
def speed_at(piece: Floats, t: float) -> float:
    dx, dy = tangent_at(piece, t)
    return math.sqrt(dx * dx + dy * dy)


@leaf_kernel
def normal_at(piece: Floats, t: float) -> tuple[float, float]:
    """The unit normal into the fluid."""
    dx, dy = tangent_at(piece, t)
    speed = math.sqrt(dx * dx + dy * dy)
    return dy / speed, -dx / speed


@leaf_kernel
def curvature_at(piece: Floats, t: float) -> float:
    """Positive where the solid bulges into the fluid."""
    return (piece[AX] * piece[BY] - piece[AY] * piece[BX]) / speed_at(piece, t) ** 3


@leaf_kernel
def is_elliptic(piece: Floats) -> bool:
    a2, b2 = piece[AX] ** 2 + piece[AY] ** 2, piece[BX] ** 2 + piece[BY] ** 2
    return piece[IS_ARC] != 0 and abs(a2 - b2) > 1e-12 * a2


@leaf_kernel
def length_between(piece: Floats, start: float, end: float) -> float:
    half, middle = (end - start) / 2, (start + end) / 2
    if not is_elliptic(piece):
        return 2 * half * math.sqrt(piece[AX] ** 2 + piece[AY] ** 2)
    total = 0.0
    for k in range(len(_GAUSS_POINTS)):
        total += _GAUSS_WEIGHTS[k] * speed_at(piece, middle + half * _GAUSS_POINTS[k])
    return half * total


@leaf_kernel
def divide(piece: Floats, start: float, end: float, fraction: float) -> float:
    """The parameter that has this fraction of the length between `start` and `end` before it."""
    t = start + fraction * (end - start)
    if is_elliptic(piece) and 0 < fraction < 1:
        for _ in range(50):
            before, after = length_between(piece, start, t), length_between(piece, t, end)
            step = ((1 - fraction) * before - fraction * after) / speed_at(piece, t)
            t = min(max(t - step, (start + t) / 2), (t + end) / 2)
            if abs(step) < 1e-10 * (end - start):
                break
    return t


@leaf_kernel
def _angle_of(piece: Floats, a: float, b: float) -> float:
    """The parameter with cosine and sine in the ratio a : b that is nearest the arc's middle."""
    middle = (piece[START] + piece[END]) / 2
    return middle + (math.atan2(b, a) - middle + math.pi) % (2 * math.pi) - math.pi


@leaf_kernel
def _squared_distance(piece: Floats, t: float, x: float, y: float) -> float:
    px, py = point_at(piece, t)
    return (px - x) ** 2 + (py - y) ** 2


@leaf_kernel
def _receding(piece: Floats, t: float, x: float, y: float) -> bool:
    px, py = point_at(piece, t)
    dx, dy = tangent_at(piece, t)
    return (px - x) * dx + (py - y) * dy > 0


@leaf_kernel
def nearest_parameter(piece: Floats, x: float, y: float) -> float:
    start, end = piece[START], piece[END]
    a = (x - piece[CX]) * piece[AX] + (y - piece[CY]) * piece[AY]
    if not piece[IS_ARC]:
        return min(max(a / (piece[AX] ** 2 + piece[AY] ** 2), start), end)
    if not is_elliptic(piece):
        b = (x - piece[CX]) * piece[BX] + (y - piece[CY]) * piece[BY]
        return min(max(_angle_of(piece, a, b), start), end)
    # From a point of its own quadrant, a quarter ellipse has one minimum. From any other point
    # a neighbouring quarter is nearer, or the minimum is bracketed by one of these intervals.
    best = start
    if _squared_distance(piece, end, x, y) < _squared_distance(piece, start, x, y):
        best = end
    for k in range(4):
        low = start + (end - start) * max(k / 4, 1e-9)
        high = start + (end - start) * min((k + 1) / 4, 1 - 1e-9)
        if _receding(piece, high, x, y) and not _receding(piece, low, x, y):
            for _ in range(40):
                middle = (low + high) / 2
                low, high = (low, middle) if _receding(piece, middle, x, y) else (middle, high)
            if _squared_distance(piece, low, x, y) < _squared_distance(piece, best, x, y):
                best = low
    return best


@leaf_kernel
def crossings(piece: Floats, x: float, y: float, dx: float, dy: float, found: Floats) -> int:
    """Where the segment (x, y) + s (dx, dy) crosses the piece: writes rows (s, t), counts them."""
    ox, oy = x - piece[CX], y - piece[CY]
    if not piece[IS_ARC]:
        slant = piece[AX] * dy - piece[AY] * dx
        if slant * slant <= 1e-14 * (dx * dx + dy * dy) * (piece[AX] ** 2 + piece[AY] ** 2):
            return 0
        found[0, 0] = (ox * piece[AY] - oy * piece[AX]) / slant
        found[0, 1] = (ox * dy - oy * dx) / slant
        on_piece = piece[START] - _SLACK <= found[0, 1] <= piece[END] + _SLACK
        return 1 if on_piece and -GRAZING <= found[0, 0] <= 1 + GRAZING else 0
    # In the coordinates of a and b the arc lies on the unit circle.
    area = piece[AX] * piece[BY] - piece[AY] * piece[BX]
    u, v = (ox * piece[BY] - oy * piece[BX]) / area, (oy * piece[AX] - ox * piece[AY]) / area
    du, dv = (dx * piece[BY] - dy * piece[BX]) / area, (dy * piece[AX] - dx * piece[AY]) / area
    square, half_linear = du * du + dv * dv, u * du + v * dv
    discriminant = half_linear**2 - square * (u * u + v * v - 1)
    count = 0
    if discriminant > 0:
        for sign in (-1.0, 1.0):
            s = (sign * math.sqrt(discriminant) - half_linear) / square
            if not -GRAZING <= s <= 1 + GRAZING:
                continue
            t = _angle_of(piece, u + s * du, v + s * dv)
            if piece[START] - _SLACK <= t <= piece[END] + _SLACK:
                found[count, 0], found[count, 1] = s, t
                count += 1
    return count


@kernel
def bounding_boxes(pieces: Floats) -> Floats:
    """Rows (x min, y min, x max, y max)."""
    boxes = np.empty((len(pieces), 4))
    for k, piece in enumerate(pieces):
        boxes[k, :2], boxes[k, 2:] = np.inf, -np.inf
        for extreme in range(6):
            t = piece[START] if extreme % 2 else piece[END]
            if piece[IS_ARC] and extreme < 4:
                sign, axis = 1 - 2 * (extreme % 2), extreme // 2
                t = _angle_of(piece, sign * piece[AX + axis], sign * piece[BX + axis])
            x, y = point_at(piece, min(max(t, piece[START]), piece[END]))
            boxes[k, 0], boxes[k, 1] = min(boxes[k, 0], x), min(boxes[k, 1], y)
            boxes[k, 2], boxes[k, 3] = max(boxes[k, 2], x), max(boxes[k, 3], y)
    return boxes


@kernel
def places_along(pieces: Floats, which: Ints, fractions: Floats) -> Floats:
    """Rows (x, y, normal x, normal y), at these fractions of the pieces' parameters."""
    places = np.empty((len(which), 4))
    for n, k in enumerate(which):
        t = pieces[k, START] + fractions[n] * (pieces[k, END] - pieces[k, START])
        places[n, 0], places[n, 1] = point_at(pieces[k], t)
        places[n, 2], places[n, 3] = normal_at(pieces[k], t)
    return places


@kernel
def nearest_points(pieces: Floats, x: float, y: float) -> Floats:
    points = np.empty((len(pieces), 2))
    for k, piece in enumerate(pieces):
        points[k, 0], points[k, 1] = point_at(piece, nearest_parameter(piece, x, y))
    return points
