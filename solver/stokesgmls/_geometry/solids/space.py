"""A wall and its bodies at one instant. The wall's centre is the origin, and its largest half-width
is the unit of length."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Ints, kernel
from stokesgmls._geometry.shape import Shape, area, side_count
from stokesgmls._geometry.solids.cell import Cell
from stokesgmls._geometry.solids.proximity import pairs_within
from stokesgmls._geometry.solids.rotations import matrices

_NEWTON_STEPS = 40


class Copies(NamedTuple):
    """The bodies, and then their periodic images."""

    body: Ints
    centers: Floats


class Space:
    """Arrays are along the bodies. Their `centers` are wrapped into a periodic cell."""

    def __init__(self, wall: Shape, shapes: Sequence[Shape]) -> None:
        self.wall, self.shapes = wall, list(shapes)
        self.sides = side_count(wall)
        self.origin, self.length = np.array(wall.center), max(wall.semi_axes)
        self.half, self.cell = np.array(wall.semi_axes) / self.length, Cell.of(wall, self.length)
        self.unwrapped = self.from_user(np.reshape([own.center for own in shapes], (-1, 3)))
        self.centers = self.cell.wrapped(self.unwrapped)
        self.semi_axes = np.reshape([own.semi_axes for own in shapes], (-1, 3)) / self.length
        self.rotations = matrices(np.reshape([own.orientation for own in shapes], (-1, 4)))
        self.outer_radii = self.semi_axes.max(axis=1)
        self.radii = np.cbrt(self.semi_axes.prod(axis=1))
        self.volumes = 4 * np.pi / 3 * self.radii**3
        self.fluid_volume = area(wall) / self.length**3 - self.volumes.sum()

    def from_user(self, points: Floats) -> Floats:
        return np.asarray((points - self.origin) / self.length)

    def to_user(self, points: Floats) -> Floats:
        return np.asarray(self.origin + self.length * points)

    def copies(self, reach: float) -> Copies:
        """All that come within this reach of the cell, or of one of its bodies."""
        return Copies(*self.cell.images(self.centers, reach + 2 * self.outer_radii.max(initial=0)))

    def to_sides(self, points: Floats) -> Floats:
        """The distance to each side of the wall, negative beyond it; infinite if it is periodic."""
        if self.wall.kind == "sphere":
            return np.asarray(1 - np.linalg.norm(points, axis=1, keepdims=True))
        flat = (self.half[:, None] + points[..., None] * [1, -1]).reshape(-1, 6)
        if self.wall.kind == "cylinder":
            return np.column_stack([flat[:, :2], self.half[1] - np.hypot(*points[:, 1:].T)])
        return np.where(np.repeat(self.cell.axes, 2), np.inf, flat)

    def to_bodies(
        self, points: Floats, reach: Floats, ignored: Ints | None = None
    ) -> tuple[Floats, Ints, Floats]:
        """The distance to the nearest body, up to each point's reach; that body, or −1; and the
        arm from its centre. Within a body, it is minus a lower bound of the depth.

        The points lie in the cell or on its bodies. Each may ignore a body, but not its images.
        """
        body, centers = self.copies(reach.max(initial=0))
        i, copy = pairs_within(points, reach, centers, self.outer_radii[body])
        if ignored is not None:
            i, copy = i[copy != ignored[i]], copy[copy != ignored[i]]
        known = centers, self.rotations[body], self.semi_axes[body]
        distances, nearest = _nearest(points, reach.copy(), i, copy, *known)
        arms = points - np.vstack([centers, np.zeros(3)])[nearest]
        return distances, np.append(body, -1)[nearest], arms

    def clearance(self, points: Floats, reach: Floats) -> Floats:
        return np.minimum(self.to_sides(points).min(axis=1), self.to_bodies(points, reach)[0])


@kernel
def _nearest(
    points: Floats,
    least: Floats,
    rows: Ints,
    copies: Ints,
    centers: Floats,
    rotations: Floats,
    semi_axes: Floats,
) -> tuple[Floats, Ints]:
    nearest, local = np.full(len(points), -1), np.empty(3)
    for n in range(len(rows)):
        i, k = rows[n], copies[n]
        for own in range(3):
            local[own] = 0
            for axis in range(3):
                local[own] += (points[i, axis] - centers[k, axis]) * rotations[k, axis, own]
        distance = _to_ellipsoid(local, semi_axes[k, 0], semi_axes[k, 1], semi_axes[k, 2])
        if distance < least[i]:
            least[i], nearest[i] = distance, k
    return least, nearest


@kernel
def _to_ellipsoid(point: Floats, a: float, b: float, c: float) -> float:
    """The nearest point is a²x / (a² + t) along each axis. Newton's method finds t from below."""
    x, y, z, least = point[0], point[1], point[2], min(a, b, c)
    scale = np.sqrt((x / a) ** 2 + (y / b) ** 2 + (z / c) ** 2)
    if scale <= 1 or least == max(a, b, c):
        return float((scale - 1) * least)
    t = (scale - 1) * least**2
    for _ in range(_NEWTON_STEPS):
        u, v, w = (a * x / (a * a + t)) ** 2, (b * y / (b * b + t)) ** 2, (c * z / (c * c + t)) ** 2
        step = (u + v + w - 1) / (2 * (u / (a * a + t) + v / (b * b + t) + w / (c * c + t)))
        t += step
        if step < 1e-9 * t:
            break
    return float(
        t * np.sqrt((x / (a * a + t)) ** 2 + (y / (b * b + t)) ** 2 + (z / (c * c + t)) ** 2)
    )
