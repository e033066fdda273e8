"""A shape, and its sizes. Planning a campaign needs these, so nothing here is compiled."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from stokesgmls._geometry import polygon

_SHARES_OF_BOX = {
    "sphere": math.pi / 6,
    "ellipsoid": math.pi / 6,
    "cylinder": math.pi / 4,
    "box": 1,
}


@dataclass(frozen=True)
class Shape:
    """An outline in its own frame, and where that frame lies.

    Circles and ellipses have `semi_axes`. Rectangles and polygons have `vertices`, which run
    counter-clockwise about their centroid; a rectangle's edges are bottom, right, top and left.
    An edge with a bulge is an arc: that is the tangent of a quarter of its turn to the left.

    A solid has an `orientation`, and `semi_axes` that are half of its extent. A box's side 2k is
    the lower one along axis k. A cylinder lies along x; its sides are its ends, and then the tube.
    """

    kind: Literal[
        "circle", "ellipse", "rectangle", "polygon", "sphere", "ellipsoid", "box", "cylinder"
    ]
    center: tuple[float, ...] = (0.0, 0.0)
    angle: float = 0.0
    semi_axes: tuple[float, ...] = (0.0, 0.0)
    vertices: tuple[polygon.Point, ...] = ()
    corner_radius: float = 0.0
    bulges: tuple[float, ...] = ()
    is_cut: bool = False  # a fixed body that the wall or another one cuts through
    # The rest describe a domain.
    sides: tuple[int, ...] = ()  # of the edges, where each is not a side of its own
    sharp: tuple[int, ...] = ()  # the vertices that are not rounded
    periodic: tuple[bool, ...] = (False, False)
    strain: float = 0.0  # the offset of its rows of cells, over their height
    orientation: tuple[float, ...] = ()  # a unit quaternion (w, x, y, z)

    def sheared(self, strain: float) -> "Shape":
        return replace(self, strain=self.strain + strain)


def scaled(shape: Shape, factor: float) -> Shape:
    """About its centre."""
    return replace(
        shape,
        semi_axes=tuple(half * factor for half in shape.semi_axes),
        vertices=tuple((x * factor, y * factor) for x, y in shape.vertices),
        corner_radius=shape.corner_radius * factor,
    )


def side_count(solid: Shape) -> int:
    return {"box": 6, "cylinder": 3}.get(solid.kind, 1)


def mean_radius(shape: Shape) -> float:
    """That of a disc of the same area, or of a sphere of the same volume."""
    if shape.orientation:
        return math.cbrt(0.75 * area(shape) / math.pi)
    return math.sqrt(area(shape) / math.pi)


def area(shape: Shape) -> float:
    """Of a solid, its volume."""
    if shape.orientation:
        return 8 * _SHARES_OF_BOX[shape.kind] * math.prod(shape.semi_axes)
    if shape.bulges:
        return polygon.moments(shape.vertices, shape.bulges)[0]
    if shape.vertices:
        return polygon.rounded_area(shape.vertices, shape.corner_radius, shape.sharp)
    return math.pi * shape.semi_axes[0] * shape.semi_axes[1]


def outer_radius(shape: Shape) -> float:
    """No point of the shape is farther from its centre."""
    if shape.kind in ("box", "cylinder"):
        return math.hypot(*shape.semi_axes[: 2 + (shape.kind == "box")])
    return max(*shape.semi_axes, *(math.hypot(*vertex) for vertex in _hull(shape)))


def _hull(shape: Shape) -> polygon.Vertices:
    return polygon.around_arcs(shape.vertices, shape.bulges) if shape.bulges else shape.vertices


def extent(shape: Shape) -> tuple[float, ...]:
    """The width and height of the box around the shape, before its corners are rounded."""
    if shape.orientation:
        return tuple(2 * half for half in shape.semi_axes)
    cos, sin = math.cos(shape.angle), math.sin(shape.angle)
    if not shape.vertices:
        a, b = shape.semi_axes
        return 2 * math.hypot(a * cos, b * sin), 2 * math.hypot(a * sin, b * cos)
    xs = [x * cos - y * sin for x, y in _hull(shape)]
    ys = [x * sin + y * cos for x, y in _hull(shape)]
    return max(xs) - min(xs), max(ys) - min(ys)
