"""Points in groups, each of which is served by one fit of the solution."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Ints

# Of a difference quotient within one fit, in spacings. A fit's flows nearly cancel, which leaves
# round-off in its values: hence a long step, and a quotient of fourth order.
STEP = 1e-2
_QUOTIENT = {-2: 1 / 12, -1: -8 / 12, 1: 8 / 12, 2: -1 / 12}
_CROSS = np.vstack([[0, 0], np.kron(np.eye(2), np.array([*_QUOTIENT])[:, None])])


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
    beside = found[first[wanted, None, None] + np.arange(1, len(_CROSS)).reshape(2, -1)]
    weights = np.outer(1 / steps[wanted], [*_QUOTIENT.values()])
    gradients[wanted] = np.einsum("nakc,nk->nca", beside, weights)
    return found[first], gradients


def tractions(pressure: Floats, gradients: Floats, normals: Floats) -> Floats:
    """σ·n, from the gradients of u and v."""
    strain = gradients[:, :2] + gradients[:, :2].swapaxes(1, 2)
    return np.asarray(np.einsum("nab,nb->na", strain, normals) - pressure[:, None] * normals)
