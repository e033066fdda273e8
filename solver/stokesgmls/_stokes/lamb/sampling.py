"""A solution in three dimensions at any places, in the user's units."""

import functools
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI
from scipy.spatial import KDTree

from stokesgmls._cloud.octree.cloud import SpaceCloud, points_of
from stokesgmls._cloud.octree.supports import find_supports
from stokesgmls._compiled import Flags, Floats, Ints
from stokesgmls._parallel.exchange import reduce_all
from stokesgmls._stokes.lamb.fits import Fitter, own_weights
from stokesgmls._stokes.lamb.problem import SpaceProblem
from stokesgmls._stokes.sampling import Tracers

_ON_BOUNDARY, _FARTHEST_CELL = 1e-12, 1e9
_STEP = 1e-7  # of the difference quotient that gives a surface's normal
_OUTFLOW = 1e-6  # of the speed on a side


@dataclass(frozen=True)
class SpaceSampler:
    """Every method is collective. `values` are the unknowns at the cloud's points, with the
    pressure of the mean `gradient`; `level` is what is taken off that."""

    problem: SpaceProblem
    cloud: SpaceCloud
    fitter: Fitter
    values: Floats
    gradient: Floats
    level: float = 0.0

    def at(self, places: Floats) -> tuple[Floats, Floats]:
        """At this rank's own choice of places: rows of u, v, w, p and the vorticity, and the
        derivatives of the first four. NaN outside the fluid."""
        problem, comm = self.problem, self.cloud.comm
        points = problem.from_user(places)
        inside = np.flatnonzero(
            (np.abs(points) < np.where(problem.cell.axes, _FARTHEST_CELL, 2)).all(axis=1)
        )
        inside = inside[self._clearance(points[inside]) > -_ON_BOUNDARY]
        asked, found = comm.allgather(points[inside]), np.full((len(places), 4, 4), np.nan)
        first = sum(map(len, asked[: comm.rank]))
        found[inside] = self._everywhere(np.concatenate(asked))[first : first + len(inside)]
        return np.column_stack([found[:, :, 0], vorticity(found)]), found[:, :, 1:]

    def about(self, nodes: Ints, points: Floats, shifts: Floats | float = 0.0) -> Floats:
        """From the fit of one of this rank's nodes for each point, which is then shifted by whole
        cells: (u, v, w, p), by their value and their three derivatives."""
        problem, cloud, found = self.problem, self.cloud, np.empty((len(points), 4, 4))
        used, owners = np.unique(nodes, return_inverse=True)
        order, targets = np.argsort(owners, kind="stable"), points_of(cloud.nodes[used])
        starts = np.searchsorted(owners, np.arange(len(used) + 1), sorter=order)
        most = self.fitter.recipe.neighbours
        near = find_supports(problem, cloud.around.points, cloud.tree, targets, most)
        for batch, fits in self.fitter.batches(
            targets, near, own_weights(cloud.nodes["face"][used] >= 0)
        ):
            counts = starts[batch + 1] - starts[batch]
            rows = order[
                np.repeat(starts[batch] - np.cumsum(counts) + counts, counts)
                + np.arange(counts.sum())
            ]
            found[rows] = fits.flow(
                self.values, np.repeat(np.arange(len(batch)), counts), points[rows]
            )
        points = points + shifts
        found[:, :3, 0] += problem.mean_shear(points)
        found[:, 0, 2] += problem.shear
        found[:, 3, 0] += points @ problem.gravity + np.sum(shifts * self.gradient, axis=-1)
        found[:, 3, 0] += problem.level - self.level
        found[:, 3, 1:] += problem.gravity
        return np.asarray(
            found * np.outer([1, 1, 1, problem.pressure_unit], [1, *[1 / problem.length] * 3])
        )

    def carrying(self, places: Floats) -> Tracers:
        """As in two dimensions."""
        problem = self.problem
        present = np.flatnonzero(np.isfinite(places[:, 0]))
        points = problem.from_user(places[present])
        depths = self._clearance(points)
        dry = np.flatnonzero(depths < -_ON_BOUNDARY)
        have_left, velocities = np.zeros(len(places), bool), np.full(places.shape, np.nan)
        sides = problem.to_sides(points[dry])
        for _ in range(3 if len(dry) else 0):  # an ellipsoid's depth is only a bound
            depths = self._clearance(points[dry])[:, None]
            slopes = np.transpose([self._clearance(points[dry] + way) for way in _STEP * np.eye(3)])
            slopes = (slopes - depths) / _STEP
            points[dry] -= (
                depths.clip(max=0) * slopes / (slopes**2).sum(axis=1, keepdims=True).clip(1e-2)
            )
        velocities[present] = self._everywhere(points)[:, :3, 0]
        if len(dry):
            have_left[present[dry]] = (sides.min(axis=1) < 0) & self._flows_out(
                sides.argmin(axis=1), points[dry], slopes
            )
        places = places.copy()
        places[present[dry]] = problem.to_user(points[dry])
        return Tracers(places, velocities, have_left)

    def _flows_out(self, sides: Ints, points: Floats, inwards: Floats) -> Flags:
        given = self.problem.driven_velocity(sides, points[:, None], inwards[:, None])[:, 0]
        is_out = (given * inwards).sum(axis=1) < -_OUTFLOW * np.linalg.norm(given, axis=1)
        return np.asarray(is_out | (self.problem.kinds[sides] == "pressure"))

    def _clearance(self, points: Floats) -> Floats:
        return self.problem.clearance(self.problem.cell.wrapped(points), np.full(len(points), 1e-3))

    @functools.cached_property
    def _images(self) -> tuple[Ints, KDTree]:
        rows, images = self.problem.cell.images(
            self.cloud.nodes["position"], 2 * self.cloud.sizes.widest
        )
        return rows, KDTree(images)

    def _everywhere(self, points: Floats) -> Floats:
        """All ranks give the same points, and that of the nearest node fits each."""
        comm, (rows, tree) = self.cloud.comm, self._images
        wrapped, found = self.problem.cell.wrapped(points), np.zeros((len(points), 4, 4))
        distances, nearest = tree.query(wrapped)
        is_nearest = distances == reduce_all(comm, distances, MPI.MIN)
        mine = reduce_all(comm, np.where(is_nearest, comm.rank, comm.size), MPI.MIN) == comm.rank
        nodes = rows[nearest[mine]]
        beside = wrapped[mine] - tree.data[nearest[mine]] + self.cloud.nodes["position"][nodes]
        found[mine] = self.about(nodes, beside, points[mine] - beside)
        return reduce_all(comm, found)


def vorticity(found: Floats) -> Floats:
    """From what `SpaceSampler.about` gives."""
    return np.asarray(found[:, [2, 0, 1], [2, 3, 1]] - found[:, [1, 2, 0], [3, 1, 2]])
