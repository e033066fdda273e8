"""The lattice of a periodic box about the origin."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stokesgmls._geometry.shape import Shape

Floats = NDArray[np.float64]


class Cell(NamedTuple):
    size: Floats
    axes: NDArray[np.bool_]
    strain: float  # the offset along x of the next layer of cells along y, over their height

    @classmethod
    def of(cls, wall: Shape, length: float = 1.0) -> "Cell":
        return cls(2 * np.array(wall.semi_axes) / length, np.array(wall.periodic), wall.strain)

    def __bool__(self) -> bool:
        return bool(self.axes.any())

    @property
    def unreduced(self) -> Floats:
        """The lattice's vectors in rows, as the shear has carried them. They name images."""
        vectors = np.diag(self.size)
        vectors[1, 0] = self.strain * self.size[1]
        return vectors

    @property
    def vectors(self) -> Floats:
        """The shortest of the same lattice."""
        vectors = self.unreduced
        vectors[1, 0] -= self.size[0] * np.rint(vectors[1, 0] / self.size[0])
        return vectors

    def cells_of(self, shifts: Floats) -> NDArray[np.int64]:
        return np.asarray(np.rint(shifts @ np.linalg.inv(self.unreduced)), np.int64)

    def wrapped(self, points: Floats) -> Floats:
        points = np.array(points, dtype=float)
        for axis in (1, 0, 2):
            if self.axes[axis]:
                cells = np.floor(points[:, axis] / self.size[axis] + 0.5)
                points -= np.outer(cells, self.vectors[axis])
        return points

    def images(self, points: Floats, margin: float) -> tuple[NDArray[np.int64], Floats]:
        """The points, and then their images within this margin of the box: whose, and where."""
        rows, places, half = [np.arange(len(points))], [points], self.size / 2 + margin
        farthest, vectors = np.abs(points).max(axis=0, initial=0), self.vectors
        counts = np.floor((half + farthest) / self.size).astype(int) * self.axes
        counts[0] += np.ceil(counts[1] * abs(vectors[1, 0]) / self.size[0])
        for cells in filter(any, itertools.product(*(range(-n, n + 1) for n in counts))):
            moved = points + cells @ vectors
            rows.append(np.flatnonzero((np.abs(moved) <= half)[:, self.axes].all(axis=1)))
            places.append(moved[rows[-1]])
        return np.concatenate(rows), np.concatenate(places)
