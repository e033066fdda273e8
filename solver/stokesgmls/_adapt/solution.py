"""A level's solution in the user's units."""

import functools
from typing import Any

import numpy as np

from stokesgmls._adapt.detours import balancing_load
from stokesgmls._compiled import Floats, Records
from stokesgmls._geometry.clearance import clearance
from stokesgmls._linalg.operator import Vector
from stokesgmls._parallel.exchange import failing_together, reduce_all
from stokesgmls._stokes.scheme import Estimate
from stokesgmls._stokes.system import System

_ON_BOUNDARY, _USUAL_DISTANCE, _FARTHEST_CELL = 1e-12, 1e-3, 1e9


class Solution:
    """Every method is collective. Arrays along the nodes hold this rank's own."""

    def __init__(self, system: System, x: Vector, accuracy: Estimate, corrections: Floats) -> None:
        self.system, self.x, self.accuracy = system, x, accuracy
        problem = system.problem
        # Along the boundaries, with the wall first.
        self._loads, self._gradient = system.loads(x) + corrections, system.gradient(x)
        self._static = problem.buoyancy
        if problem.has_ends.any():
            levels = problem.shifts @ self._gradient - self._level
            self._static = self._static + levels[:, None] * problem.per_pressure
        self.loads = (self._loads + self._static) * problem.load_units
        motions, free = problem.prescribed.copy(), problem.free
        motions[free] = x.shared[: len(free)]
        motions[free, 2] /= problem.radii[free]
        motions[free] += problem.frame.motions((problem.centers + problem.shifts)[free])
        self.motions = motions * problem.motion_units

    @functools.cached_property
    def wall_load(self) -> Floats:
        problem = self.system.problem
        load = (
            balancing_load(problem, self._loads, self._gradient)
            if 0 in problem.rough_boundaries
            else self._loads[0]
        )
        return np.asarray((load + self._static[0]) * problem.load_units)

    @functools.cached_property
    def bulk(self) -> dict[str, Floats]:
        """Of a periodic cell and of the named boundaries, by their names in a trajectory."""
        problem, found = self.system.problem, self.system.bulk(self.x)
        domain, viscosity = problem.case.domain, problem.case.fluid.viscosity
        axes, rate = np.array(problem.periods.axes), problem.frame.shear / problem.length
        values: dict[str, Any] = {}
        if problem.periods:
            mean = found.mean_velocity * ~(axes & problem.finds_gradient)
            values["mean_velocity"] = (
                mean + problem.frame.motion[:2] - [rate * problem.origin[1], 0]
            )
            gradient = (self._gradient + problem.force.gravity) * axes
            values["pressure_gradient"] = gradient * problem.pressure_unit / problem.length
        if domain.shear_rate:
            values["strain"] = problem.strain
            values["shear_stress"] = viscosity * rate + found.shear_stress * problem.pressure_unit
        if domain.boundaries:
            rows = found.boundaries - self._level * found.per_pressure
            values["boundary_flow_rate"] = rows[:, 0] * problem.length
            values["boundary_pressure"] = rows[:, 1] * problem.pressure_unit
            values["boundary_force"] = rows[:, 2:] * viscosity
        return {name: np.array(own + 0.0) for name, own in values.items()}

    def describe_bodies(self) -> list[dict[str, Any]]:
        rows = zip(self.system.problem.shapes, self.motions[1:], self.loads[1:], strict=True)
        return [
            {
                "center": [float(x) for x in shape.center],
                "angle": float(shape.angle),
                "velocity": motion[:2].tolist(),
                "angular_velocity": float(motion[2]),
                "force": load[:2].tolist(),
                "torque": float(load[2]),
            }
            for shape, motion, load in rows
        ]

    @functools.cached_property
    def fields(self) -> dict[str, Records]:
        system, problem, nodes = self.system, self.system.problem, self.system.cloud.nodes
        velocity = np.ascontiguousarray(self._values[:, :2])
        pressure = (self._values[:, 2] - self._level) * problem.pressure_unit
        fields = problem.describe(nodes) | {"velocity": velocity, "pressure": pressure}
        exact, (x, y), t = problem.case.exact, fields["position"].T, problem.time
        with failing_together(system.comm):
            if exact.velocity:
                u, v = (f(x=x, y=y, t=t) for f in exact.velocity)
                fields["velocity_error"] = np.hypot(velocity[:, 0] - u, velocity[:, 1] - v)
            true_pressure = exact.pressure(x=x, y=y, t=t) if exact.pressure else None
        if true_pressure is not None:
            error = pressure - true_pressure
            fields["pressure_error"] = error - system.mean(error)
        return fields

    @functools.cached_property
    def _values(self) -> Floats:
        system = self.system
        return self.x.nodes[: system.count] + system.problem.left_out(system.places, self._gradient)

    @functools.cached_property
    def _level(self) -> float:
        """What is taken off the pressure: its mean, unless an edge gives it."""
        return self.system.mean(self._values[:, 2]) if self.system.floats else 0.0

    def at(self, places: Floats) -> Floats:
        """Rows (u, v, p) at this rank's own choice of places; NaN outside the fluid."""
        system, problem = self.system, self.system.problem
        points = (places - problem.origin) / problem.length
        reach = np.where(problem.periods.axes, _FARTHEST_CELL, 2)
        inside = np.flatnonzero((np.abs(points) < reach).all(axis=1))
        in_cell = problem.periods.wrapped(points[inside])
        distance, _ = clearance(problem.walls, in_cell @ [1, 1j], _USUAL_DISTANCE)
        is_wet = distance > -_ON_BOUNDARY
        inside = inside[is_wet]
        targets = np.column_stack([in_cell, distance])[is_wet]
        values = np.full((len(places), 3), np.nan)
        values[inside] = system.sample(self.x, targets) + problem.left_out(
            points[inside], self._gradient
        )
        values[:, 2] = (values[:, 2] - self._level) * problem.pressure_unit
        return values

    def true_errors(self) -> tuple[float | None, float | None]:
        """Root mean square over the nodes, of the velocity and of the pressure."""
        exact = self.system.problem.case.exact
        return (
            self._root_mean_square(self.fields["velocity_error"]) if exact.velocity else None,
            self._root_mean_square(self.fields["pressure_error"]) if exact.pressure else None,
        )

    def _root_mean_square(self, values: Floats) -> float:
        return float(np.sqrt(reduce_all(self.system.comm, values @ values) / self.system.total))
