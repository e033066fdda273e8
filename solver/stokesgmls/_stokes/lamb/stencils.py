"""The rows of a cloud's nodes, and its gauges: the loads, stresslets and flows of its faces."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stokesgmls._cloud.octree.cloud import SpaceCloud, points_of
from stokesgmls._cloud.octree.supports import Supports, find_supports
from stokesgmls._compiled import Floats, Ints, Records
from stokesgmls._geometry.solids.rotations import crossing
from stokesgmls._parallel.exchange import failing_together
from stokesgmls._parallel.halo import Halo
from stokesgmls._parallel.memory import allocating
from stokesgmls._stokes.lamb.fits import Fitter, Recipe, own_weights, recipe_for
from stokesgmls._stokes.lamb.lines import GAUGES, MIDDLE, ORDER, cell_lines, own_blocks, patch_lines
from stokesgmls._stokes.lamb.poles import Poles
from stokesgmls._stokes.lamb.problem import SpaceProblem
from stokesgmls._stokes.lamb.products import add_gauges

FIT, DOUBT = range(2)
_SOURCE_WEIGHT = 6.0  # α
_THIN = 1.7  # a gap is thin if it is less than the spacing over this
_CELL_WEIGHTS, _PATCH_WEIGHTS = (1.0, 0.5), (4.0, 0.5)  # of the velocity, and of the pressure
_WILD = 2.5  # a row's gain, where 1.3 to 2 is usual
_TAMING = 1e-9, 1e-7, 1e-5  # the ridges for such rows
_PATCH_BYTES = 9000  # of its gauges, at the peak


class Sections(NamedTuple):
    """What the bodies add to the flow through each section of a cell."""

    known: Floats
    per_motion: Floats  # along (sections, bodies, motions)


def thinness_of(nodes: Records) -> Floats:
    """In a gap that is narrower than the spacing, the pressure changes far more than the velocity
    does. It then counts for less in a fit, and the source for more."""
    thinness = np.minimum(1, _THIN * nodes["clearance"] / nodes["spacing"])
    return np.where(nodes["face"] >= 0, thinness, 1.0)


def recipe_of(problem: SpaceProblem, poles: Poles) -> Recipe:
    return recipe_for(any(body.has_surface_flow for body in problem.case.bodies), poles.are_close)


def fitter_of(
    problem: SpaceProblem, cloud: SpaceCloud, poles: Poles, recipe: Recipe, is_forced: bool
) -> tuple[Fitter, Halo]:
    """Collective. The halo is of all the cloud's ghosts."""
    nodes, halo = (
        cloud.nodes,
        Halo(cloud.comm, cloud.count, cloud.around.ranks, cloud.around.indices),
    )
    weights = np.where(nodes["face"][:, None] >= 0, _PATCH_WEIGHTS, _CELL_WEIGHTS)
    weights[:, 1] *= nodes["spacing"] * thinness_of(nodes)
    with failing_together(cloud.comm):
        force = problem.force(nodes["position"]) if is_forced else None
    force = None if force is None else halo.extend(force)
    return Fitter(recipe, poles, cloud.around.points, halo.extend(weights), force), halo


class Stencils:
    """Collective. A node's rows are `own` times its values, plus `weights` times its neighbours'
    differences from those; they equal `given`, less what is `forced`.

    All but `own` and `given` have a part for the fit and, unless the level `only_corrects` finer
    ones, for its doubt. Columns are numbered as the cloud's points.
    """

    def __init__(
        self,
        problem: SpaceProblem,
        cloud: SpaceCloud,
        poles: Poles,
        recipe: Recipe,
        only_corrects: bool,
    ) -> None:
        self._problem, self._parts, comm, nodes = (
            problem,
            2 - only_corrects,
            cloud.comm,
            cloud.nodes,
        )
        self.thinness = thinness_of(nodes)
        self.scale = nodes["spacing"] * self.thinness  # of the pressure's row
        self.source_weights = _SOURCE_WEIGHT / self.thinness**2
        is_forced = problem.is_forced and not only_corrects
        self.fitter, self.everywhere = fitter_of(problem, cloud, poles, recipe, is_forced)

        self.patches = np.flatnonzero(nodes["face"] >= 0)
        needed = 70 * recipe.neighbours * cloud.count + _PATCH_BYTES * len(self.patches)
        with allocating(comm, self._parts * needed):
            self.near = find_supports(
                problem, cloud.around.points, cloud.tree, points_of(nodes), recipe.neighbours
            )
            self.weights = np.empty((self._parts, cloud.count, 4, 4, recipe.neighbours), np.float32)
            self.forced = np.zeros((self._parts, cloud.count, 4))
            self.own, self.given = np.zeros((cloud.count, 4, 4)), np.zeros((cloud.count, 4))
            self._fit_cells(nodes)
            self._fit_patches(cloud)

    def _fit_cells(self, nodes: Records) -> None:
        """A few fits are all but fixed by their data, and a pair of such rows can be nearly
        singular. Their large weights give them away, and a larger ridge tames them. It also
        costs accuracy, so each gets the least that does."""
        cells, recipe = np.flatnonzero(nodes["face"] < 0), self.fitter.recipe
        for ridge in (recipe.ridge, *(own for own in _TAMING if own > recipe.ridge)):
            fitter = replace(self.fitter, recipe=recipe._replace(ridge=ridge))
            cells = cells[self._fit(fitter, nodes, cells) > _WILD]

    def _fit(self, fitter: Fitter, nodes: Records, cells: Ints) -> Floats:
        """Returns the most by which each row can multiply its neighbours' velocities."""
        points, own = points_of(nodes[cells]), own_weights(np.zeros(len(cells), bool))
        gains = np.empty(len(cells))
        for batch, fits in fitter.batches(points, self.near.of(cells), own):
            rows = cells[batch]
            lines = cell_lines(points[batch], self.scale[rows], self.source_weights[rows])
            weights, forced = fits.stencils(*lines, self._parts > 1)
            self._keep(rows, weights, forced)
            gains[batch] = np.abs(weights[:, FIT, :3, :3, 1:]).sum(axis=(2, 3)).max(axis=1)
        return gains

    def _keep(self, rows: Ints, weights: Floats, forced: Floats) -> None:
        self.weights[:, rows] = weights[:, :, :4].swapaxes(0, 1)
        self.forced[:, rows] = forced[:, :, :4].swapaxes(0, 1)

    def _fit_patches(self, cloud: SpaceCloud) -> None:
        problem, count, size = self._problem, len(self.patches), len(cloud.around.points)
        sites = np.concatenate([cloud.nodes[self.patches], cloud.sections])
        groups = problem.faces.groups[sites["face"]]
        kinds = problem.kind_of(groups)
        points, areas = problem.faces.rule(sites["face"], sites["bounds"], ORDER)
        normals = areas / np.linalg.norm(areas, axis=2, keepdims=True)
        driven = (
            problem.driven_velocity(groups, points, normals),
            problem.given_pressure(groups, points),
        )
        self.normals, self.groups = normals[:count, MIDDLE], groups[:count]
        self.areas = np.linalg.norm(areas[:count], axis=2).sum(axis=1)
        shearing = (driven[0][..., :2] * areas[..., 1::-1]).sum(axis=(1, 2))
        self.shearing = np.bincount(
            groups, shearing, problem.sides + len(problem.centers) + 3
        ).astype(float)
        self._impose(
            sites[:count], kinds[:count], driven[0][:count, MIDDLE], driven[1][:count, MIDDLE]
        )

        targets, near = points_of(sites), self.near.of(self.patches)
        self.sections = self._enter_bodies(
            groups[count:], points[count:], areas[count:], targets[count:]
        )
        theirs = find_supports(
            problem, cloud.around.points, cloud.tree, targets[count:], near.columns.shape[1]
        )
        near = Supports._make(map(np.concatenate, zip(near, theirs, strict=True)))
        own = np.vstack([own_weights(np.ones(count, bool)), np.ones((len(sites) - count, 2))])
        scale, source_weights = (
            np.append(part[self.patches], np.zeros(len(sites) - count))
            for part in (self.scale, self.source_weights)
        )
        pairs, slots = np.unique(groups[:, None] * size + near.columns, return_inverse=True)
        slots, blocks = (
            slots.reshape(near.columns.shape),
            np.zeros((self._parts, len(pairs), GAUGES, 4)),
        )
        total = problem.sides + len(problem.centers) + 3
        self.forced_gauges = np.zeros((self._parts, total, GAUGES))
        used = np.flatnonzero(areas.any(axis=(1, 2)))
        for batch, fits in self.fitter.batches(targets[used], near.of(used), own[used]):
            k = used[batch]
            known = (points[k], areas[k]), (driven[0][k], driven[1][k]), scale[k], source_weights[k]
            weights, forced = fits.stencils(
                *patch_lines(problem, sites[k], *known), self._parts > 1
            )
            self._keep(self.patches[k[k < count]], weights[k < count], forced[k < count])
            add_gauges(weights, slots[k], 4, blocks)
            np.add.at(self.forced_gauges.swapaxes(0, 1), groups[k], forced[:, :, 4:])
        self.gauge_columns, self._blocks = (pairs % size).astype(np.int32), blocks
        self._starts = np.searchsorted(pairs, size * np.arange(total + 1))

    def gauges(self, size: int) -> list[sparse.bsr_array]:
        """From the values at so many points to the gauges of each group."""
        shape = GAUGES * (len(self._starts) - 1), 4 * size
        return [
            sparse.bsr_array((own, self.gauge_columns, self._starts), shape) for own in self._blocks
        ]

    def _impose(self, sites: Records, kinds: Records, velocity: Floats, pressure: Floats) -> None:
        problem, rows = self._problem, self.patches
        self.own[rows] = own_blocks(kinds, self.normals, self.scale[rows])
        values, bodies = np.column_stack([velocity, pressure]), self.groups - problem.sides
        self.arms = sites["position"] - problem.faces.centers[sites["face"]]
        values[bodies >= 0, :3] += problem.rigid_velocity(
            bodies[bodies >= 0], self.arms[bodies >= 0]
        )
        self.given[rows] = np.einsum("nab,nb->na", self.own[rows], values)

    def _enter_bodies(
        self, groups: Ints, points: Floats, areas: Floats, targets: Floats
    ) -> Sections:
        """Takes the sections' points within bodies out of their rules, and moves their targets to
        the middle of the rest."""
        problem, flat = self._problem, points.reshape(-1, 3)
        depths, bodies, arms = problem.to_bodies(
            problem.cell.wrapped(flat), np.full(len(flat), 1e-9)
        )
        is_dry = depths < 0
        section = np.repeat(groups - problem.sides - len(problem.centers), ORDER**2)[is_dry]
        dry_areas, bodies, arms = areas.reshape(-1, 3)[is_dry], bodies[is_dry], arms[is_dry]
        flows = (problem.rigid_velocity(bodies, arms) * dry_areas).sum(axis=1)
        found = Sections(
            np.bincount(section, flows, 3).astype(float), np.zeros((3, len(problem.centers), 6))
        )
        turning = np.einsum("nab,nb->na", crossing(arms), dry_areas)
        np.add.at(found.per_motion, (section, bodies), np.hstack([dry_areas, turning]))
        is_wet = ~is_dry.reshape(*points.shape[:2], 1)
        areas *= is_wet
        shifts = ((points - targets[:, None, :3]) * is_wet).sum(axis=1)
        targets[:, :3] += shifts / is_wet.sum(axis=1).clip(1)
        return found
