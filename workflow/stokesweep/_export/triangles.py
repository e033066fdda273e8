"""Triangles between the nodes, which viewers need to interpolate and to trace streamlines."""

from collections.abc import Sequence

import numpy as np

from stokesgmls._case.model import Shape
from stokesgmls._geometry.clearance import index_shapes
from stokesgmls._geometry.triangulation import triangulate


def fluid_triangles(
    points: np.ndarray, spacing: np.ndarray, wall: Shape, bodies: Sequence[Shape]
) -> np.ndarray:
    """Rows of three nodes, counter-clockwise."""
    return triangulate(index_shapes(wall, bodies), points, spacing)
