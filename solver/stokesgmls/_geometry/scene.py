"""The outlines at one instant, about the middle of the domain and in units of its half-width."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stokesgmls._compiled import Flags, Floats, Ints, Records
from stokesgmls._geometry.arrangement import arrange
from stokesgmls._geometry.clearance import clearance
from stokesgmls._geometry.outline import AX, BX, CX, END, IS_ARC, START, trace_shape
from stokesgmls._geometry.periods import Periods
from stokesgmls._geometry.pieces import bounding_boxes
from stokesgmls._geometry.quadrature import gauss_rule
from stokesgmls._geometry.shape import Shape, area, outer_radius
from stokesgmls._geometry.walls import index_walls

_GROUP = 32


class Scene:
    """Arrays along the boundaries have the wall first. `shapes` are in the user's units.

    In a periodic cell, a body's nodes lie on the copy of it whose centre is in the cell. `centers`
    are those copies', and `shifts` lead from there to the bodies themselves.
    """

    def __init__(self, wall: Shape, shapes: Sequence[Shape]) -> None:
        self.shapes = list(shapes)
        boxes = bounding_boxes(trace_shape(replace(wall, center=(0.0, 0.0)))[0])
        low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
        self.origin = np.add(wall.center, (low + high) / 2)
        self.length = float(max(high - low) / 2)
        self.extent = (high - low) / self.length

        scaled = [self._scaled(shape) for shape in (wall, *self.shapes)]
        scaled[0] = replace(scaled[0], center=tuple(-(low + high) / 2 / self.length))
        self.periods, self.outlines = Periods.of(scaled[0]), arrange(scaled[0], scaled[1:])
        self.walls = walls = index_walls(self.outlines)
        centers = np.array([shape.center for shape in scaled])
        self.centers = self.periods.wrapped(centers)
        self.shifts = centers - self.centers
        lengths = np.bincount(walls.boundary, walls.length * ~walls.is_image, len(scaled))
        self.perimeter, self.radii = float(lengths.sum()), lengths / (2 * np.pi)
        # Those that have ends, on which a uniform pressure pushes.
        self.has_ends = np.array([shape.is_cut for shape in scaled])
        self.has_ends[0] = bool(self.periods) or self.has_ends.any()
        self.radii[self.has_ends] = [outer_radius(scaled[k]) for k in np.flatnonzero(self.has_ends)]
        shares, weights = gauss_rule(12, 1)
        arm, normal = self.arms(np.arange(len(walls.pieces)), shares.T)
        normal *= weights * ~walls.is_image[:, None]
        self.rule = arm, normal  # integrates what is smooth along each piece
        from_middle = (self.centers[:, 0] * self.has_ends)[walls.boundary, None]
        self.area = float(-((arm.real + from_middle) * normal.real).sum())
        if self.periods:  # only a scale, where bodies overlap
            cell = float(np.prod(self.extent))
            self.area = max(cell - sum(map(area, scaled[1:])), cell / 20)

    def pieces_of(self, boundary: int) -> Ints:
        return np.flatnonzero((self.walls.boundary == boundary) & ~self.walls.is_image)

    def to_user(self, points: Floats) -> Floats:
        return self.origin + self.length * points[:, :2]

    def is_wet(self, places: Floats, reach: Floats | float = 0.0) -> Flags:
        """Whether fluid lies within `reach` of places; a negative one asks for that much all round.

        All are in the user's units. Consecutive places are often close, and share an answer.
        """
        points = (places - self.origin) @ [1, 1j] / self.length
        margin = np.broadcast_to(reach / self.length, len(points))
        leaders = np.arange(len(points)) // _GROUP
        depth = clearance(self.walls, points[::_GROUP].copy(), 1 / 64)[0][leaders]
        unsure = np.abs(depth + margin) <= np.abs(points - points[leaders * _GROUP])
        depth[unsure] = clearance(self.walls, points[unsure], 1 / 64)[0]
        return np.asarray(depth + margin > 0)

    def arms(self, which: Ints, shares: Floats) -> tuple[Records, Records]:
        """For a row of shares of each piece, as complex numbers: the offset from its boundary's
        centre, and the normal into the fluid times the length of a whole share."""
        pieces = self.walls.pieces[which]
        span, is_arc = pieces[:, [END]] - pieces[:, [START]], pieces[:, [IS_ARC]] != 0
        t = pieces[:, [START]] + span * shares
        c, a, b = (pieces[:, [k]] + 1j * pieces[:, [k + 1]] for k in (CX, AX, BX))
        arm = c - self.centers[self.walls.boundary[which]] @ [[1], [1j]]
        arm = arm + np.where(is_arc, a * np.cos(t) + b * np.sin(t), a * t)
        return arm, -1j * np.where(is_arc, b * np.cos(t) - a * np.sin(t), a) * span

    def _scaled(self, shape: Shape) -> Shape:
        unit = self.length
        return replace(
            shape,
            center=tuple((shape.center - self.origin) / unit),
            semi_axes=(shape.semi_axes[0] / unit, shape.semi_axes[1] / unit),
            vertices=tuple((x / unit, y / unit) for x, y in shape.vertices),
            corner_radius=shape.corner_radius / unit,
        )
