"""Solids as triangles, and their sections by a plane, for pictures and export."""

from dataclasses import replace

import numpy as np
from scipy.spatial import ConvexHull

from stokesgmls._compiled import Floats, Ints
from stokesgmls._geometry.shape import Shape
from stokesgmls._geometry.solids.faces import faces_of
from stokesgmls._geometry.solids.space import Space


def surface_mesh(solid: Shape, divisions: int) -> tuple[Floats, Ints]:
    """Points, and triangles that run anticlockwise as seen from outside."""
    points = _surface_points(solid, 1 if solid.kind == "box" else divisions)
    hull = ConvexHull(points)
    a, b, c = points[hull.simplices].swapaxes(0, 1)
    is_inward = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(axis=1) < 0
    return points, np.where(is_inward[:, None], hull.simplices[:, ::-1], hull.simplices)


def section(solid: Shape, axis: int, level: float, divisions: int = 40) -> Floats:
    """The outline in which a plane across this axis cuts it, anticlockwise; or no points."""
    points, triangles = surface_mesh(solid, divisions)
    ends = points[np.stack([triangles, np.roll(triangles, 1, axis=1)]).reshape(2, -1)]
    before, after = ends[..., axis] - level
    cut = (before <= 0) & (after > 0)
    shares = (before[cut] / (before - after)[cut])[:, None]
    found = np.delete(ends[0, cut] + shares * (ends[1, cut] - ends[0, cut]), axis, axis=1)
    offsets = found - found.sum(axis=0) / max(len(found), 1)
    return np.asarray(found[np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))])


def _surface_points(solid: Shape, divisions: int) -> Floats:
    if solid.kind == "ellipsoid":  # a cell with no sides has only its faces
        space = Space(replace(solid, kind="box", periodic=(True,) * 3), [solid])
    else:
        space = Space(replace(solid, periodic=(False,) * 3), [])
    faces, (a, b) = (
        faces_of(space),
        2 * np.indices((divisions + 1,) * 2).reshape(2, 1, -1) / divisions - 1,
    )
    every = np.arange(len(faces.signs))
    points = faces.at(every, a.repeat(len(every), axis=0), b).reshape(-1, 3)
    return space.to_user(np.unique(points.round(12), axis=0))
