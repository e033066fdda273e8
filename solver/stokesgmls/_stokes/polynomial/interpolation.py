"""Velocity and pressure at any points, by GMLS fits to the nodes around them."""

import numpy as np

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.neighbours import CROWDED, Neighbourhoods, find_neighbours
from stokesgmls._compiled import Floats, Ints, fast_kernel
from stokesgmls._geometry.walls import Walls
from stokesgmls._kernels.lanes import LANES
from stokesgmls._stokes.polynomial.fits import (
    WEIGHT,
    curl,
    factor,
    gather_batch,
    moments_of,
    scalar_matrix,
    solenoidal_matrix,
    solve,
    term,
    terms_up_to,
    weights_of,
)
from stokesgmls._stokes.sharing import StencilTable, signatures


class Interpolation:
    """Keeps the velocity's fit divergence-free. Targets are as in `find_neighbours`."""

    def __init__(
        self,
        cloud: Cloud,
        walls: Walls,
        targets: Floats,
        order: int,
        support: tuple[float, int, float],
        precision: type = np.float64,
    ) -> None:
        near = find_neighbours(
            targets, cloud.points, cloud.tree, cloud.ranking, walls, *support, CROWDED
        )
        self._table = StencilTable(5, precision)
        self._offsets, fresh = self._table.reserve(
            signatures(targets, np.empty((len(targets), 0)), cloud.points, near), near.length
        )
        _fill(fresh, targets, cloud.points, near, order, self._offsets, self._table.entries)
        self._near = near._replace(radius=np.empty(0))
        self._halo, _ = cloud.halo_for(near.columns)

    def __call__(self, values: Floats) -> Floats:
        """From rows (u, v, p) of the owned nodes to such rows at the targets."""
        return _apply(self._near, self._offsets, self._table.entries, self._halo.extend(values))


@fast_kernel
def _fill(
    fresh: Ints,
    targets: Floats,
    points: Floats,
    near: Neighbourhoods,
    order: int,
    offsets: Ints,
    entries: Floats,
) -> None:
    for first in range(0, len(fresh), LANES):
        batch = fresh[first : first + LANES]
        cloud = gather_batch(batch, targets, points, near)
        moments = moments_of(cloud, cloud[WEIGHT], 2 * order)
        solenoidal, scalar = solenoidal_matrix(moments, order), scalar_matrix(moments, order, True)
        streams = np.zeros((2, terms_up_to(order + 1), LANES))
        streams[0, term(0, 1)], streams[1, term(1, 0)] = 1.0, -1.0
        value = np.zeros((1, terms_up_to(order), LANES))
        value[0, 0] = 1.0
        factor(solenoidal)
        factor(scalar)
        solve(solenoidal, streams)
        solve(scalar, value)
        velocity = weights_of(curl(streams, order), cloud, order)
        pressure = weights_of(value, cloud, order)
        for lane, i in enumerate(batch):
            for k in range(near.length[i]):
                for f in range(4):
                    entries[offsets[i] + k, f] = velocity[f, k, lane]
                entries[offsets[i] + k, 4] = pressure[0, k, lane]


@fast_kernel
def _apply(near: Neighbourhoods, offsets: Ints, entries: Floats, values: Floats) -> Floats:
    start, count, _, columns = near
    result = np.empty((len(offsets), 3))
    for i in range(len(offsets)):
        u, v, p = 0.0, 0.0, 0.0
        for k in range(count[i]):
            j, e = np.uint64(columns[start[i] + k]), np.uint64(offsets[i] + k)
            u += entries[e, 0] * values[j, 0] + entries[e, 1] * values[j, 1]
            v += entries[e, 2] * values[j, 0] + entries[e, 3] * values[j, 1]
            p += entries[e, 4] * values[j, 2]
        result[i, 0], result[i, 1], result[i, 2] = u, v, p
    return result
