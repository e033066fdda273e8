"""The lattice of a periodic cell. A domain with no periodic axis has one cell, which holds all."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stokesgmls._geometry.shape import Shape

_Floats = NDArray[np.float64]
_Ints = NDArray[np.integer[Any]]


@dataclass(frozen=True)
class Periods:
    """Cell (i, j) lies i widths to the right and j heights up, and `strain` has slid its row."""

    axes: tuple[bool, ...] = (False, False)
    center: tuple[float, ...] = (0.0, 0.0)
    size: tuple[float, ...] = (1.0, 1.0)
    strain: float = 0.0

    @staticmethod
    def of(wall: Shape) -> "Periods":
        if not any(wall.periodic):
            return Periods()
        x, y = wall.vertices[2]
        return Periods(wall.periodic, wall.center, (2 * x, 2 * y), wall.strain)

    def __bool__(self) -> bool:
        return any(self.axes)

    @property
    def box(self) -> _Floats:
        """The least x and y of cell (0, 0), and then the greatest."""
        return np.add(self.center, np.outer([-0.5, 0.5], self.size)).ravel()

    def shifts(self, cells: _Ints) -> _Floats:
        width, height = self.size
        return np.asarray(cells @ np.array([[width, 0], [self.strain * height, height]]))

    def cells_of(self, points: _Floats) -> _Ints:
        cells, low = np.zeros((len(points), 2), np.int64), self.box
        for axis in (1, 0):
            if self.axes[axis]:
                along = points[:, axis] - self.shifts(cells)[:, axis]
                cells[:, axis] = np.floor((along - low[axis]) / self.size[axis])
        return cells

    def wrapped(self, points: _Floats) -> _Floats:
        """Rows that start with x and y, moved into cell (0, 0)."""
        if not self:
            return points
        moved = np.array(points)
        moved[:, :2] -= self.shifts(self.cells_of(points))
        return moved

    def copies(
        self, points: _Floats, reach: _Floats | float, box: _Floats | None = None
    ) -> tuple[_Ints, _Ints]:
        """The rows of the points, and the cells by which to shift them, of all copies that come
        within `reach` of a box along the periodic axes. The box is the cell's by default."""
        rows, cells = np.arange(len(points)), np.zeros((len(points), 2), np.int64)
        box, margins = self.box if box is None else box, np.broadcast_to(reach, len(points))
        for axis in (1, 0):
            if self.axes[axis]:
                along = points[rows, axis] + self.shifts(cells)[:, axis]
                first = np.ceil((box[axis] - margins[rows] - along) / self.size[axis])
                last = np.floor((box[2 + axis] + margins[rows] - along) / self.size[axis])
                counts = (last - first + 1).clip(0).astype(np.int64)
                rows, cells = np.repeat(rows, counts), np.repeat(cells, counts, axis=0)
                before = np.cumsum(counts) - counts
                cells[:, axis] = np.arange(len(rows)) + np.repeat(first - before, counts)
        return rows, cells


def opened_out(wall: Shape, by: float) -> Shape:
    """A periodic cell's wall with its periodic sides moved so far out. Where the other two are
    walls, each goes on in two more edges, so edges 1 and 5 are theirs."""
    if not any(wall.periodic):
        return wall
    x, y = wall.vertices[2]
    if all(wall.periodic):
        half = [(-x - by, -y - by), (x + by, -y - by)]
    elif wall.periodic[0]:
        half = [(-x - by, -y), (-x, -y), (x, -y), (x + by, -y)]
    else:
        half = [(x, -y - by), (x, -y), (x, y), (x, y + by)]
    vertices = (*half, *((-a, -b) for a, b in half))
    return replace(wall, vertices=vertices, sides=(), periodic=(False, False))
