"""The nearest nodes that no body hides."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from stokesgmls._compiled import Flags, Floats, Ints, kernel
from stokesgmls._geometry.solids.proximity import pairs_within
from stokesgmls._geometry.solids.space import Space

REACH = 7.0  # spacings
_CORE = 0.55  # of a body, in its own proportions
_TIE = 1 - 1e-7  # nodes at one distance are taken or left together, which keeps symmetries
_GRADING = 0.65
_LOOKED = 3  # times as many as are kept
_CHUNK = 4000


class Supports(NamedTuple):
    """Each row of `columns` starts with the nearest node, which also pads it from `lengths` on."""

    columns: Ints
    lengths: Ints
    radii: Floats  # of their `remoteness`

    def of(self, rows: Ints) -> "Supports":
        return Supports(self.columns[rows], self.lengths[rows], self.radii[rows])


def remoteness(distances: Floats, spacings: Floats, targets: Floats) -> Floats:
    """A finer node counts as farther. By plain distance, a target beside a fine region would see
    that alone, and the rows would have growing modes."""
    return np.asarray(distances * (targets[:, 3:] / spacings) ** _GRADING)


def find_supports(
    space: Space, points: Floats, tree: KDTree, targets: Floats, most: int
) -> Supports:
    """The tree's points and the targets are rows (x, y, z, spacing)."""
    count, spacings = len(targets), np.append(points[:, 3], 1.0)
    found = Supports(np.zeros((count, most), np.int32), np.zeros(count, np.int32), np.empty(count))
    for first in range(0, count, _CHUNK):
        own = targets[rows := slice(first, first + _CHUNK)]
        distances, columns = tree.query(own[:, :3], _LOOKED * most)
        reach = np.minimum(REACH * own[:, 3], _TIE * distances[:, -1])
        is_seen = distances < reach[:, None]
        _hide(space, tree.data, own[:, :3], reach, columns, is_seen)
        scaled = np.where(is_seen, remoteness(distances, spacings[columns], own), np.inf)
        order = np.argsort(scaled, axis=1)[:, : most + 1]
        scaled, columns = (np.take_along_axis(part, order, axis=1) for part in (scaled, columns))
        farthest = np.where(scaled < np.inf, scaled, 0).max(axis=1)
        found.radii[rows] = radii = np.minimum(scaled[:, -1], 1.05 * farthest)
        is_kept = scaled[:, :-1] < _TIE * radii[:, None]
        found.columns[rows] = np.where(is_kept, columns[:, :-1], columns[:, :1])
        found.lengths[rows] = is_kept.sum(axis=1)
    return found


def _hide(
    space: Space, points: Floats, targets: Floats, radii: Floats, columns: Ints, is_seen: Flags
) -> None:
    body, centers = space.copies(radii.max())
    order = np.argsort(-space.semi_axes, axis=1)
    semi_axes = np.take_along_axis(space.semi_axes, order, axis=1)
    axes = np.take_along_axis(space.rotations, order[:, None], axis=2) / semi_axes[:, None]
    focal = np.sqrt(1 - (semi_axes[:, 2:] / semi_axes[:, :2]) ** 2)
    cores = np.maximum(_CORE, focal[:, 0]) * semi_axes[:, 0]
    pairs = pairs_within(targets, radii, centers, cores[body])
    _hide_behind_cores(points, targets, *pairs, centers, axes[body], focal[body], columns, is_seen)


@kernel
def _hide_behind_cores(
    points: Floats,
    targets: Floats,
    rows: Ints,
    copies: Ints,
    centers: Floats,
    axes: Floats,
    focal: Floats,
    columns: Ints,
    is_seen: Flags,
) -> None:
    """A flow continues into an ellipsoid as far as its focal disc, and differs on its two sides."""
    start, way = np.empty(3), np.empty(3)
    for n in range(len(rows)):
        i, copy = rows[n], copies[n]
        for own in range(3):
            start[own] = 0
            for axis in range(3):
                start[own] += (targets[i, axis] - centers[copy, axis]) * axes[copy, axis, own]
        for k in range(columns.shape[1]):
            if not is_seen[i, k]:
                continue
            square = inwards = 0.0
            for own in range(3):
                way[own] = 0
                for axis in range(3):
                    step = points[columns[i, k], axis] - targets[i, axis]
                    way[own] += step * axes[copy, axis, own]
                square += way[own] ** 2
                inwards -= way[own] * start[own]
            t, least = min(max(inwards / (square + 1e-300), 0.0), 1.0), 0.0
            for own in range(3):
                least += (start[own] + t * way[own]) ** 2
            is_seen[i, k] = least > _CORE**2
            if start[2] * (start[2] + way[2]) < 0 and focal[copy, 1] > 0:
                t, within = -start[2] / way[2], 0.0
                for own in range(2):
                    within += ((start[own] + t * way[own]) / focal[copy, own]) ** 2
                is_seen[i, k] &= within > 1
