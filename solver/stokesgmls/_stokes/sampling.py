"""A solution at any places, in the user's units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.routing import at_nearest_nodes
from stokesgmls._compiled import Flags, Floats
from stokesgmls._driving.openings import PRESSURE
from stokesgmls._geometry.clearance import clearance, nearest_pieces
from stokesgmls._parallel.exchange import reduce_all
from stokesgmls._stokes.patches import STEP, Reconstruction, at_centres, with_gradients
from stokesgmls._stokes.problem import Problem

_ON_BOUNDARY, _USUAL_DISTANCE, _FARTHEST_CELL = 1e-12, 1e-3, 1e9
_STATIC_STEP = 1e-6  # of a difference quotient of the hydrostatic pressure
_OUTFLOW = 1e-6  # of the speed on a boundary


class Tracers(NamedTuple):
    """Rows are NaN for those that left earlier."""

    places: Floats  # moved to the surface, for one that an error has taken into a solid
    velocities: Floats
    have_left: Flags


@dataclass(frozen=True)
class Sampler:
    """Every method is collective. `gradient` is the mean one of the pressure, and `level` is what
    is taken off that."""

    problem: Problem
    cloud: Cloud
    flow: Reconstruction
    gradient: Floats
    level: float = 0.0

    def at(self, places: Floats) -> tuple[Floats, Floats]:
        """At this rank's own choice of places: rows (u, v, p, vorticity), and the derivatives of
        u, v and p along x and y. NaN outside the fluid."""
        problem = self.problem
        points = (places - problem.origin) / problem.length
        reach = np.where(problem.periods.axes, _FARTHEST_CELL, 2)
        inside = np.flatnonzero((np.abs(points) < reach).all(axis=1))
        distance, _ = self._clearance(points[inside])
        inside, distance = inside[distance > -_ON_BOUNDARY], distance[distance > -_ON_BOUNDARY]
        points = points[inside]

        def fit(centres: Floats) -> Floats:
            values, slopes = with_gradients(self.flow, at_centres(centres), STEP * centres[:, 2])
            return np.column_stack([values, slopes[:, :3].reshape(-1, 6)])

        targets = np.column_stack([problem.periods.wrapped(points), distance])
        found = at_nearest_nodes(self.cloud, targets, fit)
        values, slopes = np.full((len(places), 4), np.nan), np.full((len(places), 3, 2), np.nan)
        values[inside] = self.completed(points, found[:, :4])
        slopes[inside] = self.completed_slopes(points, found[:, 4:].reshape(-1, 3, 2))
        return values, slopes

    def in_fluid(self, points: Floats, clearances: Floats) -> Floats:
        """The same values, at points and clearances in the solver's units."""
        targets = np.column_stack([self.problem.periods.wrapped(points), clearances])
        found = at_nearest_nodes(self.cloud, targets, lambda own: self.flow(at_centres(own)))
        return self.completed(points, found)

    def completed(self, points: Floats, unknowns: Floats) -> Floats:
        """From the unknowns' u, v, p and vorticity to the flow's."""
        problem = self.problem
        values = unknowns + np.array([0, 0, -self.level, problem.frame.vorticity])
        values[:, :3] += problem.left_out(points, self.gradient)
        return np.asarray(values * [1, 1, problem.pressure_unit, 1 / problem.length])

    def completed_slopes(self, points: Floats, slopes: Floats) -> Floats:
        problem, turning = self.problem, self.problem.frame.motion[2]
        slopes = slopes + np.array(
            [[0, problem.frame.shear - turning], [turning, 0], self.gradient]
        )
        for axis, step in enumerate(_STATIC_STEP * np.eye(2)):
            change = problem.force.pressure(points + step) - problem.force.pressure(points - step)
            slopes[:, 2, axis] += change / (2 * _STATIC_STEP)
        return np.asarray(slopes * [[1], [1], [problem.pressure_unit]] / problem.length)

    def carrying(self, places: Floats) -> Tracers:
        """All ranks give the same places. A stage may put one in a solid, where it then moves as
        the nearest point of the surface does."""
        problem, comm = self.problem, self.cloud.comm
        is_present = np.isfinite(places[:, 0])
        own = np.array_split(np.flatnonzero(is_present), comm.size)[comm.rank]
        points, found = (places[own] - problem.origin) / problem.length, np.zeros((len(places), 5))
        distance, normal = self._clearance(points)
        normals, is_dry = normal.view(float).reshape(-1, 2), distance < -_ON_BOUNDARY
        moves = -(distance * is_dry)[:, None] * normals
        found[own, :2] = moves * problem.length
        found[own, 2:4] = self.in_fluid(points + moves, distance.clip(0))[:, :2]
        if is_dry.any():
            on = problem.periods.wrapped((points + moves)[is_dry])
            found[own[is_dry], 4] = self._flows_out(on, normals[is_dry])
        found = reduce_all(comm, found)
        velocities = np.where(is_present[:, None], found[:, 2:4], np.nan)
        return Tracers(places + found[:, :2], velocities, found[:, 4] > 0)

    def _flows_out(self, points: Floats, normals: Floats) -> Flags:
        problem, flow = self.problem, self.problem.boundary_flow
        pieces = nearest_pieces(problem.walls, points)[1]
        points = points - problem.outlines.shifts[pieces]
        given = flow.at(points, normals, pieces)
        is_out = flow.inflow(given, points, normals, pieces) < -_OUTFLOW * np.hypot(*given.T)
        return np.asarray(is_out | (problem.openings.kinds[pieces] == PRESSURE))

    def _clearance(self, points: Floats) -> tuple[Floats, np.ndarray]:
        in_cell = self.problem.periods.wrapped(points) @ [1, 1j]
        return clearance(self.problem.walls, in_cell, _USUAL_DISTANCE)
