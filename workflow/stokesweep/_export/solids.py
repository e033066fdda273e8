"""The grids of a run in three dimensions."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.spatial import Delaunay

from stokesgmls._face.cases import Shape
from stokesgmls._face.geometry import Space, surface_mesh
from stokesweep._export.vtk_xml import TETRAHEDRON, TRIANGLE, write_grid
from stokesweep._pictures.run import Arrays, Fields, joined_chunks
from stokesweep._pictures.slices import in_cell

_DIVISIONS = 10
_FLAT = 1e-7  # of the cube of the spacing


def write_tetrahedra(path: Path, fields: Fields) -> Path:
    """Between the stored nodes. Viewers need them to slice and to trace streamlines."""
    values, space = joined_chunks(fields.chunks()), Space(fields.wall, fields.bodies)
    points, spacing = values.pop("position"), values["spacing"]
    cells = Delaunay(space.from_user(points)).simplices
    volumes = np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]])
    cells[volumes < 0] = cells[volumes < 0][:, [1, 0, 2, 3]]
    middles = space.from_user(points[cells].mean(axis=1))
    is_wet = space.clearance(middles, np.full(len(cells), 1e-9)) > 0
    cells = cells[is_wet & (np.abs(volumes) > _FLAT * spacing[cells].min(axis=1) ** 3)]
    if fields.present is not None:
        values["boundary"] = np.array([0, *np.add(fields.present, 1), -1], int)[values["boundary"]]
    ends = 4 * np.arange(1, len(cells) + 1)
    return write_grid(path, points, TETRAHEDRON, cells.ravel(), ends, values, {})


def write_surfaces(path: Path, wall: Shape, shapes: Sequence[Shape], values: Arrays) -> Path:
    """In a periodic cell, of each copy whose centre lies in it."""
    meshes = [surface_mesh(own, _DIVISIONS) for own in in_cell(wall, list(shapes))[1]]
    firsts = np.cumsum([0, *(len(points) for points, _ in meshes)])
    points = np.concatenate([np.empty((0, 3)), *(points for points, _ in meshes)])
    parts = (own + first for (_, own), first in zip(meshes, firsts, strict=False))
    triangles = np.concatenate([np.empty((0, 3), int), *parts])
    owners = np.repeat(np.arange(len(meshes)), [len(own) for _, own in meshes])
    data = {name: own[owners] for name, own in values.items()}
    ends = 3 * np.arange(1, len(triangles) + 1)
    return write_grid(path, points, TRIANGLE, triangles.ravel(), ends, {}, data)
