"""Triangles between the nodes that fill the fluid and cross no solid, for pictures and export.

Delaunay's triangles alone would span notches, and join the two sides of a thin plate. So the links
between successive boundary nodes are forced to be edges.
"""

import math

import numpy as np
from scipy.spatial import Delaunay

from stokesgmls._compiled import Floats, Ints, kernel
from stokesgmls._geometry.boxtree import items_near
from stokesgmls._geometry.clearance import clearance
from stokesgmls._geometry.flips import with_edges
from stokesgmls._geometry.outline import START
from stokesgmls._geometry.pieces import (
    curvature_at,
    length_between,
    nearest_parameter,
    normal_at,
    point_at,
)
from stokesgmls._geometry.sight import blocked
from stokesgmls._geometry.walls import Walls

# In a node's spacings.
_NUDGE, _ON_BOUNDARY, _LONGEST_LINK = 1e-4, 1e-2, 3.0
# Far points round the nodes, so that no node lies on the hull.
_FRAME = np.array([[-3.0, -3.1], [3.2, -3.0], [3.0, 3.3], [-3.4, 3.0]])


def triangulate(walls: Walls, points: Floats, spacing: Floats, thinned_to: float = 0.0) -> Ints:
    """Rows of three nodes, counter-clockwise. The nodes may be only those of a window, and only
    one in each distance `thinned_to`."""
    if len(points) < 3:
        return np.empty((0, 3), dtype=np.int64)
    piece, along, lift = on_boundaries(walls, points, spacing)
    # Four nodes of a lattice lie on one circle, a tie that Qhull is slow to break.
    nudges = _NUDGE * spacing[:, None] * np.random.default_rng(0).uniform(-1, 1, points.shape)
    size = float(np.ptp(points, axis=0).max())
    moved = np.concatenate([(points - points.mean(axis=0) + lift + nudges) / size, _FRAME])
    delaunay = Delaunay(moved)
    piece[delaunay.coplanar[:, 0]] = -1  # too close to others for Qhull, which left them out
    links = _links(walls, piece, along, _LONGEST_LINK * np.maximum(spacing, thinned_to))
    triangles = with_edges(moved, delaunay.simplices, delaunay.neighbors, links)
    triangles = triangles[triangles.max(axis=1) < len(points)]

    a, b, c = (points @ [1, 1j])[triangles.T]
    longest = np.abs([b - a, c - b, a - c]).max(axis=0)
    is_kept = ((b - a).conj() * (c - a)).imag > 1e-6 * longest * spacing[triangles].min(axis=1)
    is_kept &= clearance(walls, (a + b + c) / 3, size / 64)[0] > 0
    # No node lies on the tip of a corner, so a link cuts it off, and edges beside it pass through.
    at_tip = np.zeros(len(points), dtype=bool)
    at_tip[links[blocked(walls, points[links[:, 0]], points[links[:, 1]])]] = True
    for start, end in zip(triangles.T, np.roll(triangles.T, -1, axis=0), strict=True):
        is_kept &= at_tip[start] | at_tip[end] | ~blocked(walls, points[start], points[end])
    return triangles[is_kept]


@kernel
def on_boundaries(walls: Walls, points: Floats, spacing: Floats) -> tuple[Ints, Floats, Floats]:
    """Each node's piece, or −1 in the fluid; the length of its boundary before it; and a step
    into the fluid after which its links clear the solid, however thin and bent that is."""
    found = np.empty(len(walls.pieces), np.int64)
    pieces = np.full(len(points), -1)
    along, lift = np.zeros(len(points)), np.zeros((len(points), 2))
    for i in range(len(points)):
        x, y, h = points[i, 0], points[i, 1], spacing[i]
        least = _ON_BOUNDARY * h
        for k in found[: items_near(walls.tree, x, y, least, found)]:
            piece = walls.pieces[k]
            t = nearest_parameter(piece, x, y)
            px, py = point_at(piece, t)
            distance = math.hypot(px - x, py - y)
            if distance < least:
                least, pieces[i] = distance, k
                along[i] = walls.offset[k] + length_between(piece, piece[START], t)
                step = h * (3 * _NUDGE + min(max(h * curvature_at(piece, t) / 3, 0.0), 0.11))
                nx, ny = normal_at(piece, t)
                lift[i, 0], lift[i, 1] = step * nx, step * ny
    return pieces, along, lift


def _links(walls: Walls, piece: Ints, along: Floats, longest: Floats) -> Ints:
    """Rows of a boundary node and the next, except where nodes between them are left out."""
    nodes = np.flatnonzero(piece >= 0)
    nodes = nodes[np.lexsort((along[nodes], walls.chain[piece[nodes]]))]
    chain = walls.chain[piece[nodes]]
    first, end = (np.searchsorted(chain, chain, side) for side in ("left", "right"))
    after = np.arange(1, len(nodes) + 1)
    after = nodes[np.where(after < end, after, first)]
    length = (along[after] - along[nodes]) % walls.perimeter[chain]
    is_link = (after != nodes) & (length < np.maximum(longest[nodes], longest[after]))
    return np.column_stack([nodes, after])[is_link]
