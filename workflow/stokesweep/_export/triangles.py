"""Triangles between the nodes, which viewers need to interpolate and to trace streamlines."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import Delaunay

from stokesgmls._case.model import Shape
from stokesgmls._geometry.clearance import clearance, index_shapes

_NUDGE = 1e-4  # of a node's spacing


def fluid_triangles(
    points: np.ndarray, spacing: np.ndarray, wall: Shape, bodies: Sequence[Shape]
) -> np.ndarray:
    """Rows of three nodes, counter-clockwise."""
    size = np.ptp(points, axis=0).max()
    # Four nodes of a lattice lie on one circle, a tie that Qhull is slow to break.
    nudges = _NUDGE * spacing[:, None] * np.random.default_rng(0).uniform(-1, 1, points.shape)
    triangles = Delaunay((points - points.mean(axis=0) + nudges) / size).simplices
    a, b, c = (points @ [1, 1j])[triangles.T]
    longest = np.abs([b - a, c - b, a - c]).max(axis=0)
    is_flat = ((b - a).conj() * (c - a)).imag < 1e-6 * longest * spacing[triangles].min(axis=1)
    walls = index_shapes(wall, bodies)
    in_fluid = clearance(walls, (a + b + c) / 3, float(size) / 64)[0] > 0
    return triangles[in_fluid & ~is_flat]
