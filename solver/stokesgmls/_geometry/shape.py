"""A shape, and its sizes. Planning a campaign needs these, so nothing here is compiled."""

import math
from dataclasses import dataclass
from typing import Literal

from stokesgmls._geometry import polygon
from stokesgmls._geometry.polygon import Point


@dataclass(frozen=True)
class Shape:
    """An outline in its own frame, and where that frame lies.

    Circles and ellipses have `semi_axes`. Rectangles and polygons have `vertices`, which run
    counter-clockwise about their centroid; a rectangle's edges are bottom, right, top and left.
    """

    kind: Literal["circle", "ellipse", "rectangle", "polygon"]
    center: Point = (0.0, 0.0)
    angle: float = 0.0
    semi_axes: Point = (0.0, 0.0)
    vertices: tuple[Point, ...] = ()
    corner_radius: float = 0.0


def area(shape: Shape) -> float:
    if shape.vertices:
        return polygon.rounded_area(shape.vertices, shape.corner_radius)
    return math.pi * shape.semi_axes[0] * shape.semi_axes[1]


def outer_radius(shape: Shape) -> float:
    """No point of the shape is farther from its centre."""
    return max(*shape.semi_axes, *(math.hypot(*vertex) for vertex in shape.vertices))


def extent(shape: Shape) -> tuple[float, float]:
    """The width and height of the box around the shape, before its corners are rounded."""
    cos, sin = math.cos(shape.angle), math.sin(shape.angle)
    if not shape.vertices:
        a, b = shape.semi_axes
        return 2 * math.hypot(a * cos, b * sin), 2 * math.hypot(a * sin, b * cos)
    xs = [x * cos - y * sin for x, y in shape.vertices]
    ys = [x * sin + y * cos for x, y in shape.vertices]
    return max(xs) - min(xs), max(ys) - min(ys)
