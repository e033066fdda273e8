"""Between two clouds that need not be nested: a linear fit one way, and means the other."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from stokesgmls._cloud.octree.ghosts import surround
from stokesgmls._cloud.octree.supports import REACH, find_supports, remoteness
from stokesgmls._compiled import Floats
from stokesgmls._stokes.lamb.system import SpaceSystem

_NEIGHBOURS, _REACH = 14, 4.0  # of the coarser cloud, and its spacings
_RIDGE = 1e-3
_LAYER = 0.35  # spacings: the depth of the fluid for which a patch stands


class SpaceTransfer:
    def __init__(self, coarse: SpaceSystem, fine: SpaceSystem) -> None:
        comm, nodes, space = fine.comm, fine.cloud.nodes, fine.problem
        places, spacing = nodes["position"], coarse.cloud.sizes(nodes["position"])
        around = surround(comm, space.cell, coarse.points[: coarse.count], places, _REACH * spacing)
        targets = np.column_stack([places, spacing * _REACH / REACH])
        near = find_supports(
            space, around.points, KDTree(around.points[:, :3]), targets, _NEIGHBOURS
        )
        offsets = (around.points[near.columns, :3] - places[:, None]) / near.radii[:, None, None]
        distances = remoteness(
            np.linalg.norm(offsets, axis=2), around.points[near.columns, 3], targets
        )
        weights = (1.001 - distances) ** 2 / (0.05 + distances) ** 2
        weights *= np.arange(_NEIGHBOURS) < near.lengths[:, None]
        self._halo, kept = around.halo_for(comm, near.columns)
        self._count = coarse.count

        def matrix(entries: Floats) -> sparse.csr_array:
            starts = _NEIGHBOURS * np.arange(fine.count + 1)
            return sparse.csr_array(
                (entries.ravel(), near.columns.ravel(), starts), (fine.count, len(kept))
            )

        self._interpolation = matrix(_linear_fit(offsets, weights))
        shares = weights / weights.sum(axis=1, keepdims=True)
        volumes = _volumes(fine)[:, None]
        self._of_forces = matrix(shares * volumes * (nodes["face"] < 0)[:, None]).T.tocsr()
        self._of_sources = matrix(shares * volumes).T.tocsr()
        totals = np.column_stack([own.sum(axis=1) for own in (self._of_forces, self._of_sources)])
        self._fine_units = _units(fine)
        self._coarse_units = _units(coarse) / self._summed(totals)[:, [0, 0, 0, 1]].clip(1e-300)
        self._coarse_units[coarse.stencils.patches, :3] = 0

    def restrict(self, residual: Floats) -> Floats:
        densities = residual / self._fine_units
        parts = self._of_forces @ densities[:, :3], self._of_sources @ densities[:, 3:]
        return np.asarray(self._summed(np.hstack(parts)) * self._coarse_units)

    def add_interpolated(self, coarse: Floats, fine: Floats) -> None:
        fine[: len(self._fine_units)] += self._interpolation @ self._halo.extend(coarse)

    def _summed(self, parts: Floats) -> Floats:
        self._halo.combine(parts[self._count :], parts[: self._count])
        return parts[: self._count]


def _linear_fit(offsets: Floats, weights: Floats) -> Floats:
    table = np.dstack([np.ones(weights.shape), offsets])
    weighted = table * weights[..., None]
    normal = weighted.swapaxes(1, 2) @ table
    normal[:, 1:, 1:] += _RIDGE * normal[:, :1, :1] * np.eye(3)
    return np.asarray((weighted @ np.linalg.solve(normal, np.eye(4)[:, :1]))[..., 0])


def _volumes(system: SpaceSystem) -> Floats:
    nodes = system.cloud.nodes
    return np.asarray(
        nodes["spacing"] ** 3 * np.where(nodes["face"] >= 0, _LAYER * system.stencils.thinness, 1)
    )


def _units(system: SpaceSystem) -> Floats:
    """Of the rows: their residuals for a unit force, or a unit source."""
    stencils = system.stencils
    return np.column_stack(
        [*[stencils.near.radii**2] * 3, stencils.scale * stencils.source_weights]
    )
