"""Values at a window's pixels, each from the nodes on its own side of every solid."""

import numpy as np
from scipy.spatial import KDTree

from stokesgmls._face.geometry import Walls, blocked, scan_triangles, triangulate
from stokesweep._pictures.run import Arrays
from stokesweep._pictures.view import from_shares, to_shares

_NEIGHBOURS = 20
_RIDGE = np.diag([0, 1e-8, 1e-8, 1e-6, 1e-6, 1e-6])  # for neighbours that lie on too few lines


def pixel_centres(window: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """Along rows, columns and axes."""
    shares = np.meshgrid(*((np.arange(count) + 0.5) / count for count in pixels))
    return from_shares(window, np.stack(shares, axis=-1))


def interpolate(
    walls: Walls, nodes: Arrays, known: np.ndarray, window: np.ndarray, in_fluid: np.ndarray
) -> np.ndarray:
    """`known` has a row for each node. The result has one for each pixel in the fluid."""
    points, pixels = nodes["position"], np.array(in_fluid.shape[::-1])
    diagonal = float(np.hypot(*(window[2:] - window[:2]) / pixels))
    triangles = triangulate(walls, points, nodes["spacing"], diagonal)
    slopes = _slopes(points, triangles, known)
    # A boundary node's triangles all lie to one side, which shows where they span several pixels.
    rim = (nodes["piece"] >= 0) & (nodes["spacing"] > diagonal)
    slopes[rim] = _fit(walls, points, known, points[rim])[:, 1:]
    holder, weights = scan_triangles(
        to_shares(window, points) * pixels - 0.5, triangles, *in_fluid.shape
    )
    places, holder, weights = (
        a[in_fluid] for a in (pixel_centres(window, pixels), holder, weights)
    )
    values, is_held = np.zeros((len(places), known.shape[1])), holder >= 0
    # With half of each corner's slope, the mean is exact for a parabola.
    for node, weight in zip(triangles[holder[is_held]].T, weights[is_held].T, strict=True):
        rise = np.einsum("na,nac->nc", places[is_held] - points[node], slopes[node])
        values[is_held] += weight[:, None] * (known[node] + rise / 2)
    # The triangles stop short of corners, and of a wall that curves round the fluid.
    values[~is_held] = _fit(walls, points, known, places[~is_held])[:, 0]
    # Both overshoot where the given velocity jumps.
    return np.asarray(values.clip(known.min(axis=0), known.max(axis=0)))


def _slopes(points: np.ndarray, triangles: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Each node's mean gradient over its triangles, along nodes, axes and values."""
    a, b, c = triangles.T
    (bx, by), (cx, cy) = ((points[corner] - points[a]).T[..., None] for corner in (b, c))
    to_b, to_c = known[b] - known[a], known[c] - known[a]
    parts = np.hstack([bx * cy - by * cx, to_b * cy - to_c * by, to_c * bx - to_b * cx])
    area, *sums = (np.bincount(triangles.ravel(), p.repeat(3), len(points)) for p in parts.T)
    return np.transpose(sums / np.where(area > 0, area, 1)).reshape(len(points), 2, -1)


def _fit(walls: Walls, points: np.ndarray, known: np.ndarray, places: np.ndarray) -> np.ndarray:
    """At each place, the value and the gradient of a quadratic fit to the nodes in sight."""
    count = min(_NEIGHBOURS, len(points))
    distance, near = KDTree(points).query(places, k=np.arange(1, count + 1))
    is_seen = ~blocked(walls, places.repeat(count, axis=0), points[near.ravel()]).reshape(
        near.shape
    )
    is_seen[:, 0] |= ~is_seen.any(axis=1)
    radius = 1.1 * distance[:, -1:]
    weights = is_seen * (1 - distance / radius) ** 4
    weights /= weights.sum(axis=1, keepdims=True)
    x, y = np.moveaxis(points[near] - places[:, None], -1, 0) / radius
    terms = np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=1)
    weighted = terms * weights[:, None]
    fits = np.linalg.solve(weighted @ terms.transpose(0, 2, 1) + _RIDGE, weighted @ known[near])
    fits[:, 1:] /= radius[..., None]
    return np.asarray(fits[:, :3])
