"""A few discs that together cover a shape and reach little beyond it."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree, Voronoi

from stokesgmls._compiled import Floats
from stokesgmls._geometry.polyline import polyline
from stokesgmls._geometry.shape import Shape

_SAMPLES = (256, 2048)  # the fewest and the most along the outline


def covering_discs(shape: Shape, margin: float) -> Floats:
    """Rows (x, y, radius) in the shape's own frame. They reach about `margin` beyond its outline.

    The discs are inscribed ones, centred on the medial axis, and then enlarged by the margin.
    """
    if shape.semi_axes[0] == shape.semi_axes[1] > 0:
        return np.array([[0.0, 0.0, shape.semi_axes[0]]])
    corners = polyline(replace(shape, center=(0.0, 0.0), angle=0.0), 64).view(complex).ravel()
    size = np.abs(corners).max()
    corners = np.append(corners, corners[0]) / size
    along = np.append(0, np.cumsum(np.abs(np.diff(corners))))
    count = int(np.clip(4 * along[-1] * size / margin, *_SAMPLES))
    step = along[-1] / count
    margin = max(margin / size, 2 * step)
    samples = np.interp((np.arange(count) + 0.5) * step, along, corners)
    points = samples.view(float).reshape(-1, 2)
    centres = Voronoi(points, qhull_options="QJ Qbb").vertices.copy().view(complex).ravel()
    centres = centres[np.abs(centres) < 1]
    chunks = np.array_split(centres, len(centres) // 256 + 1)
    centres = np.concatenate([chunk[_inside(corners, chunk)] for chunk in chunks])
    # A shape thinner than the step has no medial axis among these, so the outline stands in.
    centres = np.concatenate([centres, samples])
    radii = KDTree(points).query(centres.view(float).reshape(-1, 2))[0] + margin
    # The outline between two samples is covered too, with its bulge beyond the polyline.
    covers = np.abs(centres[:, None] - samples) < (radii - 0.6 * step)[:, None]
    chosen = [int(np.argmax(radii))]
    while (covers := covers[:, ~covers[chosen[-1]]]).size:
        chosen.append(int(np.argmax(covers.sum(axis=1))))
    return size * np.column_stack([centres.real, centres.imag, radii])[chosen]


def _inside(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    rays = corners - points[:, None]
    return np.angle(rays[:, 1:] * rays[:, :-1].conj()).sum(axis=1) > math.pi
