"""Every surface as faces: affine images of a few charts over the square from −1 to 1."""

from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Ints, Records
from stokesgmls._geometry.shape import Shape
from stokesgmls._geometry.solids.space import Space

ROUND, FLAT, TUBE, HUB, RIM = range(5)
_HUB = 0.45  # of a disc's radius: the half-side of the square that four pieces of rim surround
_SECTIONS = 24  # tried along each axis
_STEP = 1e-100j  # a complex one gives derivatives with no round-off

# Each turns x into the direction of one side of a box.
_TO_SIDES = np.array([np.roll(np.eye(3), k // 2, axis=0) * (2 * (k % 2) - 1) for k in range(6)])
_ABOUT_X = np.array(
    [np.linalg.matrix_power([[1, 0, 0], [0, 0, -1], [0, 1, 0]], k) for k in range(4)]
)


class Faces(NamedTuple):
    """A group is a side of the wall, then a body, and then a section of a periodic cell."""

    charts: Ints
    groups: Ints
    centers: Floats
    maps: Floats
    signs: Floats  # which make the normals point into the fluid

    def at(self, face: Ints, a: Records, b: Records) -> Records:
        """`a` and `b` have a row for each of `face`."""
        a, b = np.broadcast_arrays(a, b)
        local = np.empty((*a.shape, 3), np.result_type(a, b))
        for chart in np.unique(self.charts[face]):
            rows = self.charts[face] == chart
            local[rows] = np.stack(np.broadcast_arrays(*_chart(chart, a[rows], b[rows])), axis=-1)
        return np.asarray(self.centers[face, None] + local @ self.maps[face].swapaxes(1, 2))

    def with_tangents(self, face: Ints, a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
        along, across = self.at(face, a + _STEP, b), self.at(face, a, b + _STEP)
        return along.real, along.imag / _STEP.imag, across.imag / _STEP.imag

    def rule(self, face: Ints, bounds: Floats, order: int) -> tuple[Floats, Floats]:
        """Gauss's points and their n dS, on patches that are rows (a, b, half of each range)."""
        places, weights = np.polynomial.legendre.leggauss(order)
        a = bounds[:, :1] + bounds[:, 2:3] * np.repeat(places, order)
        b = bounds[:, 1:2] + bounds[:, 3:] * np.tile(places, order)
        points, along, across = self.with_tangents(face, a, b)
        sizes = np.outer(self.signs[face] * bounds[:, 2:].prod(axis=1), np.outer(weights, weights))
        return points, np.cross(along, across) * sizes[..., None]


def _chart(chart: int, a: Records, b: Records) -> tuple[Records | float, ...]:
    if chart == ROUND:
        y, z = np.tan(np.pi / 4 * a), np.tan(np.pi / 4 * b)
        x = 1 / np.sqrt(1 + y * y + z * z)
        return x, x * y, x * z
    if chart in (FLAT, HUB):
        return (1.0, a, b) if chart == FLAT else (1.0, _HUB * a, _HUB * b)
    cos, sin, share = np.cos(np.pi / 4 * b), np.sin(np.pi / 4 * b), (1 + a) / 2
    if chart == TUBE:
        return a, cos, sin
    return 1.0, _HUB + share * (cos - _HUB), _HUB * b + share * (sin - _HUB * b)


def faces_of(space: Space, with_sections: bool = False) -> Faces:
    sides, count = space.sides, len(space.centers)
    if space.wall.kind == "cylinder":
        rows = [(TUBE, 2, turn) for turn in _ABOUT_X]
        for end in (0, 1):
            rows.append((HUB, end, _TO_SIDES[end]))
            rows += [(RIM, end, _TO_SIDES[end] @ turn) for turn in _ABOUT_X]
    elif space.wall.kind == "sphere":
        rows = [(ROUND, 0, turn) for turn in _TO_SIDES]
    else:
        rows = [(FLAT, k, turn) for k, turn in enumerate(_TO_SIDES) if not space.cell.axes[k // 2]]
    centers = [np.zeros(3)] * len(rows)
    rows = [(chart, side, space.half[:, None] * turn) for chart, side, turn in rows]
    for axis in range(3) if with_sections and space.cell else ():
        edges = np.roll(space.cell.vectors, -axis, axis=0).T / 2
        rows.append((FLAT, sides + count + axis, edges))
        centers.append(edges[:, 0] * (_clearest_section(space, axis) - 1))
    of_bodies = (space.rotations * space.semi_axes[:, None])[:, None] @ _TO_SIDES
    faces = Faces(
        np.array([chart for chart, _, _ in rows] + [ROUND] * 6 * count, int),
        np.array([group for _, group, _ in rows] + [*np.repeat(sides + np.arange(count), 6)], int),
        np.vstack([np.reshape(centers, (-1, 3)), np.repeat(space.centers, 6, axis=0)]),
        np.reshape([*(own for _, _, own in rows), *of_bodies.reshape(-1, 3, 3)], (-1, 3, 3)),
        np.ones(len(rows) + 6 * count),
    )
    every = np.arange(len(faces.signs))
    points, normals = faces.rule(every, np.tile([0.0, 0, 1, 1], (len(every), 1)), 1)
    outwards = np.sign(((points[:, 0] - faces.centers) * normals[:, 0]).sum(axis=1))
    return faces._replace(signs=np.where(faces.groups < sides, -outwards, outwards))


def outreach(solid: Shape, wall: Shape) -> float:
    """How far a box, a sphere or a cylinder reaches beyond a wall, in the latter's half-widths."""
    inner, outer = Space(solid, []), Space(wall, [])
    faces, (a, b) = faces_of(inner), np.indices((33, 33)).reshape(2, 1, -1) / 16 - 1
    every = np.arange(len(faces.signs))
    points = inner.to_user(faces.at(every, a.repeat(len(every), axis=0), b).reshape(-1, 3))
    return float(-outer.to_sides(outer.from_user(points)).min())


def _clearest_section(space: Space, axis: int) -> float:
    """In half-widths from the middle. It cuts few bodies, since a kink slows a rule."""
    dual = 2 * np.linalg.inv(space.cell.vectors)[:, axis]
    places = (2 * np.arange(_SECTIONS) + 1) / _SECTIONS - 1
    offsets = (np.subtract.outer(places, space.centers @ dual) + 1) % 2 - 1
    reaches = np.abs(offsets) / (space.outer_radii * np.linalg.norm(dual))
    return float(places[(space.outer_radii**2 / (1 + reaches**4)).sum(axis=1).round(9).argmin()])
