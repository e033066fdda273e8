"""All the boundaries of one problem, indexed for questions about places in the fluid."""

import math
from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Flags, Floats, Ints, kernel, leaf_kernel
from stokesgmls._geometry.boxtree import BoxTree, box_tree, items_near
from stokesgmls._geometry.outline import END, IS_ARC, START, Outlines
from stokesgmls._geometry.pieces import (
    GRAZING,
    bounding_boxes,
    crossings,
    curvature_at,
    length_between,
    nearest_parameter,
    normal_at,
    point_at,
)

# A line of sight may shave a cap off a solid if the outline turns by less than this along it.
# Without that, two nodes on one convex boundary would never see each other.
_SHAVING_COSINE = math.cos(math.radians(56.7))


class Walls(NamedTuple):
    """Arrays along the pieces, except `perimeter`, which is along the chains."""

    pieces: Floats
    chain: Ints
    boundary: Ints
    is_image: Flags
    following: Ints
    preceding: Ints
    length: Floats
    offset: Floats  # the length of its chain before the piece
    turn: Floats  # the angle at the piece's end; positive where the solid juts into the fluid
    thickness: Floats  # no shorter line of sight is blocked by the piece's solid
    perimeter: Floats
    tree: BoxTree


def index_walls(outlines: Outlines) -> Walls:
    pieces, chain, first = outlines.pieces, outlines.chain, outlines.first_piece
    following = np.arange(1, len(pieces) + 1)
    following[first[1:] - 1] = first[:-1]
    length, turn, bends = _measure(pieces, following)
    # A chord of a smooth convex solid is as long as that of its sharpest bend. A convex outer wall
    # has no chords.
    sharpest = np.maximum.reduceat(np.where(turn > 1e-9, np.inf, bends.max(axis=1)), first[:-1])
    is_hollow = np.minimum.reduceat(np.minimum(turn, bends.min(axis=1)), first[:-1]) < -1e-9
    thickness = math.sqrt(2 - 2 * _SHAVING_COSINE) / np.maximum(sharpest, 1e-300)
    thickness[is_hollow & (sharpest > 0)] = 0
    before = np.cumsum(length) - length
    return Walls(
        pieces=pieces,
        chain=chain,
        boundary=outlines.boundary,
        is_image=outlines.is_image,
        following=following,
        preceding=np.argsort(following),
        length=length,
        offset=before - before[first[chain]],
        turn=turn,
        thickness=thickness[chain],
        perimeter=np.add.reduceat(length, first[:-1]),
        tree=box_tree(bounding_boxes(pieces)),
    )


@kernel
def _measure(pieces: Floats, following: Ints) -> tuple[Floats, Floats, Floats]:
    length, turn, bends = np.empty(len(pieces)), np.empty(len(pieces)), np.empty((len(pieces), 2))
    for k, piece in enumerate(pieces):
        bends[k, 0], bends[k, 1] = (
            curvature_at(piece, piece[START]),
            curvature_at(piece, piece[END]),
        )
        length[k] = length_between(piece, piece[START], piece[END])
        ax, ay = normal_at(piece, piece[END])
        bx, by = normal_at(pieces[following[k]], pieces[following[k], START])
        turn[k] = math.atan2(ax * by - ay * bx, ax * bx + ay * by)
    return length, turn, bends


@leaf_kernel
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
        mx, my = normal_at(
            pieces[walls.following[nearest]], pieces[walls.following[nearest], START]
        )
    elif best_t < piece[START] + margin:
        mx, my = normal_at(pieces[walls.preceding[nearest]], pieces[walls.preceding[nearest], END])
    return math.copysign(math.sqrt(best), (x - px) * (nx + mx) + (y - py) * (ny + my)), nearest


@leaf_kernel
def find_blockers(
    walls: Walls, x: float, y: float, radius: float, found: Ints
) -> tuple[int, float]:
    """Writes the pieces that could hide something within `radius` of (x, y).

    Returns their count, and a distance within which nothing is hidden. A line of sight is blocked
    only where it leaves a solid, so only if some piece is seen from behind.
    """
    count, clear = 0, np.inf
    for n in range(items_near(walls.tree, x, y, radius, found)):
        k = found[n]
        if walls.thickness[k] < radius:
            found[count] = k
            count += 1
            piece = walls.pieces[k]
            px, py = point_at(piece, piece[START])
            nx, ny = normal_at(piece, piece[START])
            if piece[IS_ARC] or (x - px) * nx + (y - py) * ny < -GRAZING * radius:
                clear = min(clear, walls.thickness[k])
    return count, clear


@leaf_kernel
def is_hidden(
    pieces: Floats, near: Ints, x: float, y: float, dx: float, dy: float, work: Floats
) -> bool:
    """Whether the segment from (x, y) along (dx, dy) passes through a solid.

    `work` has three columns, and two rows for each of the `near` pieces and two more.
    """
    count = 0
    for k in near:
        for c in range(crossings(pieces[k], x, y, dx, dy, work)):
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
