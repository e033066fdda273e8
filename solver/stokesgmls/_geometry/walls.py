"""All the boundaries of one problem, indexed for questions about places in the fluid."""

import math
from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Ints, kernel
from stokesgmls._geometry.boxtree import BoxTree, box_tree, items_near
from stokesgmls._geometry.outline import END, IS_ARC, START, Outlines
from stokesgmls._geometry.pieces import (
    bounding_boxes,
    crossings,
    length_between,
    nearest_parameter,
    normal_at,
    point_at,
)

# A line of sight may shave a cap off a solid if the outline turns by less than this along it.
# Without that, two nodes on one convex boundary would never see each other.
_SHAVING_COSINE = math.cos(math.radians(56.7))
_GRAZING = 1e-6


class Walls(NamedTuple):
    """Arrays along the pieces, except `perimeter`, which is along the boundaries."""

    pieces: Floats
    boundary: Ints
    following: Ints
    preceding: Ints
    length: Floats
    offset: Floats  # the length of its boundary before the piece
    turn: Floats  # the angle at the piece's end; positive where the solid juts into the fluid
    perimeter: Floats
    tree: BoxTree


def index_walls(outlines: Outlines) -> Walls:
    pieces, boundary, first = outlines.pieces, outlines.boundary, outlines.first_piece
    following = np.arange(1, len(pieces) + 1)
    following[first[1:] - 1] = first[:-1]
    length, turn = _measure(pieces, following)
    before = np.cumsum(length) - length
    return Walls(
        pieces=pieces,
        boundary=boundary,
        following=following,
        preceding=np.argsort(following),
        length=length,
        offset=before - before[first[boundary]],
        turn=turn,
        perimeter=np.bincount(boundary, length),
        tree=box_tree(bounding_boxes(pieces)),
    )


@kernel
def _measure(pieces: Floats, following: Ints) -> tuple[Floats, Floats]:
    length, turn = np.empty(len(pieces)), np.empty(len(pieces))
    for k, piece in enumerate(pieces):
        length[k] = length_between(piece, piece[START], piece[END])
        ax, ay = normal_at(piece, piece[END])
        bx, by = normal_at(pieces[following[k]], pieces[following[k], START])
        turn[k] = math.atan2(ax * by - ay * bx, ax * bx + ay * by)
    return length, turn


@kernel
def signed_distance(
    walls: Walls, x: float, y: float, bound: float, found: Ints
) -> tuple[float, int]:
    """The distance to the nearest piece, negative in a solid, and that piece.

    `bound` is a guess of the distance, best a little too large.
    """
    pieces = walls.pieces
    best, nearest, best_t = np.inf, 0, 0.0
    while True:
        for k in range(items_near(walls.tree, x, y, bound, found)):
            t = nearest_parameter(pieces[found[k]], x, y)
            px, py = point_at(pieces[found[k]], t)
            squared = (x - px) ** 2 + (y - py) ** 2
            if squared < best:
                best, nearest, best_t = squared, found[k], t
        if best <= bound * bound:
            break
        bound *= 2
    piece = pieces[nearest]
    px, py = point_at(piece, best_t)
    nx, ny = normal_at(piece, best_t)
    # At a corner only the sum of both normals tells the side.
    margin = 1e-7 * (piece[END] - piece[START])
    mx, my = 0.0, 0.0
    if best_t > piece[END] - margin:
        mx, my = normal_at(pieces[walls.following[nearest]], pieces[walls.following[nearest], START])
    elif best_t < piece[START] + margin:
        mx, my = normal_at(pieces[walls.preceding[nearest]], pieces[walls.preceding[nearest], END])
    return math.copysign(math.sqrt(best), (x - px) * (nx + mx) + (y - py) * (ny + my)), nearest


@kernel
def may_block(pieces: Floats, near: Ints, x: float, y: float, radius: float) -> bool:
    """Whether any of the `near` pieces could hide something within `radius` of (x, y).

    A line of sight is blocked only where it leaves a solid, so only by a piece seen from behind.
    """
    for k in near:
        piece = pieces[k]
        for t in (piece[START], piece[END]):
            px, py = point_at(piece, t)
            nx, ny = normal_at(piece, t)
            if (x - px) * nx + (y - py) * ny < -_GRAZING * radius:
                return True
        if piece[IS_ARC]:
            return True
    return False


@kernel
def is_hidden(
    pieces: Floats, near: Ints, x: float, y: float, dx: float, dy: float, work: Floats
) -> bool:
    """Whether the segment from (x, y) along (dx, dy) passes through a solid.

    `work` has three columns, and two rows for each of the `near` pieces and two more.
    """
    count = 0
    for k in near:
        for c in range(crossings(pieces[k], x, y, dx, dy, work)):
            if -_GRAZING <= work[c, 0] <= 1 + _GRAZING:
                work[2 + count, 0] = work[c, 0]
                work[2 + count, 1], work[2 + count, 2] = normal_at(pieces[k], work[c, 1])
                count += 1
    for entry in range(2, 2 + count):
        if work[entry, 1] * dx + work[entry, 2] * dy < 0:
            for leave in range(2, 2 + count):
                leaves = work[leave, 1] * dx + work[leave, 2] * dy > 0
                later = work[leave, 0] >= work[entry, 0] - 1e-9
                cosine = work[entry, 1] * work[leave, 1] + work[entry, 2] * work[leave, 2]
                if leaves and later and cosine < _SHAVING_COSINE:
                    return True
    return False
