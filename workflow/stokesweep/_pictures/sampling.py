"""From a store of fields to the pixels of a window. Memory follows the pixels, not the nodes."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree

from stokesgmls._case.model import Shape
from stokesgmls._case.shapes import outer_radius
from stokesgmls._geometry.clearance import clearance, index_shapes
from stokesgmls._geometry.polyline import polyline
from stokesweep._pictures.run import Arrays, Fields
from stokesweep._pictures.view import View, chained, drawn_aspect, from_shares, to_shares

_NAMES = ("position", "velocity", "pressure", "spacing", "boundary")
_MARGIN = 3  # spacings around a window within which nodes still shape its pixels


def whole_window(wall: Shape) -> np.ndarray:
    points = polyline(wall, 720)
    return np.concatenate([points.min(axis=0), points.max(axis=0)])


def pixel_counts(window: np.ndarray, across: int) -> np.ndarray:
    """Columns and rows, as many in all as a square window of `across` pixels has."""
    root = math.sqrt(drawn_aspect(window))
    return np.ceil([across / root, across * root]).astype(int)


def outline_view(window: np.ndarray, wall: Shape, bodies: Sequence[Shape]) -> View:
    """The boundaries that reach into the window, true to a small part of a pixel."""
    middle, half = (window[:2] + window[2:]) / 2, (window[2:] - window[:2]) / 2
    near = [b for b in bodies if (np.abs(b.center - middle) <= half + outer_radius(b)).all()]
    lines = []
    for shape in (wall, *near):
        segments = int(np.clip(120 * math.sqrt(outer_radius(shape) / half.min()), 16, 20_000))
        lines.append(to_shares(window, polyline(shape, segments)))
    return {"window": window, "outlines": chained(lines)}


def nodes_in(fields: Fields, window: np.ndarray, pixels: np.ndarray) -> Arrays:
    """At most one node a pixel for the fluid, the finest, and one for the boundaries."""
    kept: Arrays = {}
    for chunk in fields.chunks(_NAMES):
        points, margin = chunk["position"], _MARGIN * chunk["spacing"][:, None]
        near = ((points > window[:2] - margin) & (points < window[2:] + margin)).all(axis=1)
        kept = {
            name: np.concatenate([kept.get(name, values[:0]), values[near]])
            for name, values in chunk.items()
        }
        points = kept["position"]
        column, row = np.floor(to_shares(window, points) * pixels).T
        keys = np.stack([kept["boundary"] >= 0, column, row])
        # Ties go by position, so that the order of the nodes, and so the ranks, leave no trace.
        order = np.lexsort((*points.T, kept["spacing"], *keys))
        is_first = np.diff(keys[:, order], prepend=np.inf).any(axis=0)
        kept = {name: values[order[is_first]] for name, values in kept.items()}
    return kept


class Raster:
    """The fields at the centres of a window's pixels, linear between the nodes."""

    def __init__(self, fields: Fields, window: np.ndarray, across: int) -> None:
        pixels = pixel_counts(window, across)
        self.window, self.nodes = window, nodes_in(fields, window, pixels // 2)
        shares = np.stack(np.meshgrid(*((np.arange(count) + 0.5) / count for count in pixels)), -1)
        centres, size = from_shares(window, shares), float((window[2:] - window[:2]).max())
        walls = index_shapes(fields.wall, fields.bodies)
        distance = clearance(walls, centres.reshape(-1, 2) @ [1, 1j], size / 64)[0]
        self.in_fluid = distance.reshape(centres.shape[:2]) > 0

        known = np.column_stack([self.nodes["velocity"], self.nodes["pressure"]])
        points, wanted = ((p - window[:2]) / size for p in (self.nodes["position"], centres))
        values = np.full((*self.in_fluid.shape, 3), np.nan)
        # Boundary nodes stop short of corners, so a few pixels lie outside all the triangles.
        shown = distance.reshape(self.in_fluid.shape) > -3 * size / pixels.max()
        values[shown] = LinearNDInterpolator(points, known)(wanted[shown])
        outside = shown & np.isnan(values[..., 0])
        values[outside] = known[KDTree(points).query(wanted[outside])[1]]
        self.velocity, self.pressure = values[..., :2], values[..., 2]
        self.speed = np.hypot(values[..., 0], values[..., 1])


def image_view(values: np.ndarray, in_fluid: np.ndarray, low: float, high: float) -> View:
    if not high > low:
        low, high = (low - abs(low) / 2, high + abs(high) / 2) if low else (0.0, 1.0)
    shares = (np.nan_to_num(values, nan=low) - low) / (high - low)
    return {
        "image": np.rint(255 * shares.clip(0, 1)).astype(np.uint8),
        "range": np.array([low, high]),
        "beyond": np.array([(shares[in_fluid] < -0.01).any(), (shares[in_fluid] > 1.01).any()]),
    }
