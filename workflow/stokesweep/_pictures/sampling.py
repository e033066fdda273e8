"""From a store of fields to the pixels of a window. Memory follows the pixels, not the nodes."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.ndimage import distance_transform_edt

from stokesgmls._face.cases import Shape
from stokesgmls._face.geometry import (
    Periods,
    chains_near,
    clearance,
    index_shapes,
    on_boundaries,
    polyline,
)
from stokesweep._pictures.interpolation import interpolate, pixel_centres
from stokesweep._pictures.run import DRAWN, Arrays, Fields
from stokesweep._pictures.view import View, chained, drawn_aspect, to_shares

_MARGIN = 3  # spacings around a window within which nodes still shape its pixels
_BLENDED, _BESIDE = 3, 2  # pixels


def whole_window(wall: Shape) -> np.ndarray:
    points = polyline(wall, 720)
    return np.concatenate([points.min(axis=0), points.max(axis=0)])


def pixel_counts(window: np.ndarray, across: int) -> np.ndarray:
    """Columns and rows, as many in all as a square window of `across` pixels has."""
    root = math.sqrt(drawn_aspect(window))
    return np.ceil([across / root, across * root]).astype(int)


def outline_view(window: np.ndarray, wall: Shape, bodies: Sequence[Shape]) -> View:
    lines = [to_shares(window, line) for line in chains_near(wall, bodies, window)]
    return {"window": window, "outlines": chained(lines)}


def nodes_in(
    fields: Fields, window: np.ndarray, pixels: np.ndarray, chunks: Iterable[Arrays] | None = None
) -> Arrays:
    """In each pixel, the fluid's node nearest to the centre and the finest node of each piece of
    boundary, so that both sides of a thin plate keep theirs. By default they are the store's."""
    kept: Arrays = {}
    periods = Periods.of(fields.wall)
    walls, pixel = index_shapes(fields.wall, fields.bodies), (window[2:] - window[:2]) / pixels
    for chunk in chunks or fields.chunks(DRAWN):
        if chunks is None:
            rows, cells = periods.copies(chunk["position"], 0.0, window)
            chunk = {name: values[rows] for name, values in chunk.items()}
            chunk["position"] += periods.shifts(cells)
        points, margin = chunk["position"], _MARGIN * np.maximum(chunk["spacing"][:, None], pixel)
        near = ((points > window[:2] - margin) & (points < window[2:] + margin)).all(axis=1)
        chunk = {name: values[near] for name, values in chunk.items()}
        chunk["piece"] = on_boundaries(walls, chunk["position"], chunk["spacing"])[0]
        kept = {
            name: np.concatenate([kept.get(name, values[:0]), values])
            for name, values in chunk.items()
        }
        points = kept["position"]
        cell, within = np.divmod(to_shares(window, points) * pixels, 1)
        keys = np.stack([kept["piece"], *cell.T])
        merits = np.hypot(*(within - 0.5).T), kept["spacing"] * (kept["piece"] >= 0)
        # Ties go by position, so that the order of the nodes, and so the ranks, leave no trace.
        order = np.lexsort((*points.T, *merits, *keys))
        is_first = np.diff(keys[:, order], prepend=np.inf).any(axis=0)
        kept = {name: values[order[is_first]] for name, values in kept.items()}
    return kept


class Raster:
    """The fields at the centres of a window's pixels."""

    def __init__(self, fields: Fields, window: np.ndarray, across: int) -> None:
        pixels, size = pixel_counts(window, across), float((window[2:] - window[:2]).max())
        chunks = fields.resolved(window, 1.5 * size / pixels.max())
        self.window, self.nodes = window, nodes_in(fields, window, pixels, chunks)
        self.walls = index_shapes(fields.wall, fields.bodies)
        centres = pixel_centres(window, pixels) @ [1, 1j]
        distance = clearance(self.walls, centres.ravel(), size / 64)[0]
        self.in_fluid = distance.reshape(centres.shape) > -1e-12 * size

        names = [name for name in ("velocity", "pressure", "vorticity") if name in self.nodes]
        known = np.column_stack([self.nodes[name] for name in names])
        values = np.full((*centres.shape, known.shape[1]), np.nan)
        if self.in_fluid.any():
            values[self.in_fluid] = interpolate(
                self.walls, self.nodes, known, window, self.in_fluid
            )
            if fields.is_sparse:  # a gap of a pixel or two has no node to interpolate from
                beside = self.in_fluid.ravel() & (distance < _BESIDE * size / pixels.max())
                places = centres.ravel()[beside, None].view(float)
                fitted = fields.resampler.at(places, distance[beside])[:, : known.shape[1]]
                values.reshape(-1, known.shape[1])[beside, : fitted.shape[1]] = fitted
            # Drawing blends pixels, so those just inside a solid repeat the fluid's beside them.
            depth, nearest = distance_transform_edt(~self.in_fluid, return_indices=True)
            values = np.where(depth[..., None] <= _BLENDED, values[tuple(nearest)], np.nan)
        self.velocity, self.pressure = values[..., :2], values[..., 2]
        self.vorticity = values[..., 3] if "vorticity" in names else None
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
