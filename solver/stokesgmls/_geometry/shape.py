"""A shape, and its sizes. Planning a campaign needs these, so nothing here is compiled."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from stokesgmls._geometry import polygon
from stokesgmls._geometry.polygon import Point


@dataclass(frozen=True)
class Shape:
    """An outline in its own frame, and where that frame lies.

    Circles and ellipses have `semi_axes`. Rectangles and polygons have `vertices`, which run
    counter-clockwise about their centroid; a rectangle's edges are bottom, right, top and left.
    An edge with a bulge is an arc: that is the tangent of a quarter of its turn to the left.
    """

    kind: Literal["circle", "ellipse", "rectangle", "polygon"]
    center: Point = (0.0, 0.0)
    angle: float = 0.0
    semi_axes: Point = (0.0, 0.0)
    vertices: tuple[Point, ...] = ()
    corner_radius: float = 0.0
    bulges: tuple[float, ...] = ()
    is_cut: bool = False  # a fixed body that the wall or another one cuts through
    # The rest describe a domain.
    sides: tuple[int, ...] = ()  # of the edges, where each is not a side of its own
    sharp: tuple[int, ...] = ()  # the vertices that are not rounded
    periodic: tuple[bool, bool] = (False, False)
    strain: float = 0.0  # the offset of its rows of cells, over their height

    def sheared(self, strain: float) -> "Shape":
        return replace(self, strain=self.strain + strain)


def scaled(shape: Shape, factor: float) -> Shape:
    """About its centre."""
    return replace(
        shape,
        semi_axes=(shape.semi_axes[0] * factor, shape.semi_axes[1] * factor),
        vertices=tuple((x * factor, y * factor) for x, y in shape.vertices),
        corner_radius=shape.corner_radius * factor,
    )


def area(shape: Shape) -> float:
    if shape.bulges:
        return polygon.moments(shape.vertices, shape.bulges)[0]
    if shape.vertices:
        return polygon.rounded_area(shape.vertices, shape.corner_radius, shape.sharp)
    return math.pi * shape.semi_axes[0] * shape.semi_axes[1]


def outer_radius(shape: Shape) -> float:
    """No point of the shape is farther from its centre."""
    return max(*shape.semi_axes, *(math.hypot(*vertex) for vertex in _hull(shape)))


def _hull(shape: Shape) -> polygon.Vertices:
    return polygon.around_arcs(shape.vertices, shape.bulges) if shape.bulges else shape.vertices


def extent(shape: Shape) -> tuple[float, float]:
    """The width and height of the box around the shape, before its corners are rounded."""
    cos, sin = math.cos(shape.angle), math.sin(shape.angle)
    if not shape.vertices:
        a, b = shape.semi_axes
        return 2 * math.hypot(a * cos, b * sin), 2 * math.hypot(a * sin, b * cos)
    xs = [x * cos - y * sin for x, y in _hull(shape)]
    ys = [x * sin + y * cos for x, y in _hull(shape)]
    return max(xs) - min(xs), max(ys) - min(ys)
