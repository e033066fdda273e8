"""How far points lie from the nearest boundary."""

from collections.abc import Sequence

import numpy as np

from stokesgmls._compiled import Floats, Ints, kernel
from stokesgmls._geometry.arrangement import arrange
from stokesgmls._geometry.pieces import nearest_parameter, point_at
from stokesgmls._geometry.shape import Shape
from stokesgmls._geometry.walls import Walls, index_walls, signed_distance


def index_shapes(wall: Shape, bodies: Sequence[Shape]) -> Walls:
    return index_walls(arrange(wall, bodies))


@kernel
def clearance(walls: Walls, places: np.ndarray, guess: float) -> tuple[Floats, np.ndarray]:
    """For complex places: the distance, negative in a solid, and its gradient.

    `guess` is a usual distance.
    """
    found = np.empty(len(walls.pieces), np.int64)
    distance, normal = np.empty(len(places)), np.empty(len(places), np.complex128)
    for i in range(len(places)):
        x, y = places[i].real, places[i].imag
        distance[i], k = signed_distance(walls, x, y, guess, found)
        px, py = point_at(walls.pieces[k], nearest_parameter(walls.pieces[k], x, y))
        normal[i] = complex(x - px, y - py) * (1 / distance[i] if distance[i] else 0.0)
    return distance, normal


@kernel
def nearest_pieces(walls: Walls, points: Floats) -> tuple[Floats, Ints]:
    """The distance from each, negative in a solid, and its number."""
    found = np.empty(len(walls.pieces), np.int64)
    depth, pieces = np.empty(len(points)), np.empty(len(points), np.int64)
    for i in range(len(points)):
        depth[i], pieces[i] = signed_distance(walls, points[i, 0], points[i, 1], 0.01, found)
    return depth, pieces
