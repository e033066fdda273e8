"""Points in groups, each of which is served by one fit of the solution."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Ints

STEP = 1e-4  # of a difference quotient within one fit, in spacings
_CROSS = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])


class Patches(NamedTuple):
    centres: Floats  # rows (x, y, spacing, clearance)
    start: Ints  # of each patch's points, and the end of the last
    offsets: Floats  # of the points from their centres
    nodes: Ints | None = None  # if the centres are nodes, whose own supports then serve

    @property
    def owner(self) -> Ints:
        return np.repeat(np.arange(len(self.centres)), np.diff(self.start))

    @property
    def points(self) -> Floats:
        return np.asarray(self.centres[self.owner, :2] + self.offsets)


# Collective. Rows (u, v, p, vorticity) at the points.
Reconstruction = Callable[[Patches], Floats]


def patches_of(centres: Floats, owner: Ints, offsets: Floats, nodes: Ints | None = None) -> Patches:
    """`owner` ascends."""
    start = np.searchsorted(owner, np.arange(len(centres) + 1))
    return Patches(np.ascontiguousarray(centres), start, np.ascontiguousarray(offsets), nodes)


def at_centres(centres: Floats, nodes: Ints | None = None) -> Patches:
    return patches_of(centres, np.arange(len(centres)), np.zeros((len(centres), 2)), nodes)


def with_gradients(flow: Reconstruction, patches: Patches, steps: Floats) -> tuple[Floats, Floats]:
    """The values, and their derivatives along x and y in a last axis; zero where the step is."""
    counts = np.where(steps > 0, len(_CROSS), 1)
    first, point = np.cumsum(counts) - counts, np.repeat(np.arange(len(steps)), counts)
    moves = _CROSS[np.arange(len(point)) - first[point]] * steps[point, None]
    offsets = patches.offsets[point] + moves
    found = flow(patches_of(patches.centres, patches.owner[point], offsets, patches.nodes))
    gradients, wanted = np.zeros((len(steps), found.shape[1], 2)), steps > 0
    for axis in range(2):
        ahead = first[wanted] + 1 + 2 * axis
        gradients[wanted, :, axis] = (found[ahead] - found[ahead + 1]) / (2 * steps[wanted, None])
    return found[first], gradients


def tractions(pressure: Floats, gradients: Floats, normals: Floats) -> Floats:
    """σ·n, from the gradients of u and v."""
    strain = gradients[:, :2] + gradients[:, :2].swapaxes(1, 2)
    return np.asarray(np.einsum("nab,nb->na", strain, normals) - pressure[:, None] * normals)
