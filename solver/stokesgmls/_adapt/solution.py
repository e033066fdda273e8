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

_ON_BOUNDARY, _USUAL_DISTANCE = 1e-12, 1e-3


class Solution:
    """Every method is collective. Arrays along the nodes hold this rank's own."""

    def __init__(self, system: System, x: Vector, accuracy: Estimate, corrections: Floats) -> None:
        self.system, self.x, self.accuracy = system, x, accuracy
        problem = system.problem
        # Along the boundaries, with the wall first.
        self._loads = system.loads(x.nodes) + corrections
        self.loads = (self._loads + problem.buoyancy) * problem.load_units
        motions, free = problem.prescribed.copy(), problem.free
        motions[free] = x.shared[:-1]
        motions[free, 2] /= problem.radii[free]
        motions[free] += problem.frame.motions(problem.centers[free])
        self.motions = motions * problem.motion_units

    @functools.cached_property
    def wall_load(self) -> Floats:
        problem = self.system.problem
        load = (
            balancing_load(problem, self._loads)
            if 0 in problem.rough_boundaries
            else self._loads[0]
        )
        return np.asarray((load + problem.buoyancy[0]) * problem.load_units)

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
        points, values = system.points[: system.count, :2], self.x.nodes[: system.count]
        velocity, pressure = values[:, :2] + problem.frame.velocity(points), self._pressure
        fields = problem.describe(nodes)
        fields |= {"velocity": velocity, "pressure": pressure - self._mean_pressure}
        exact, (x, y), t = problem.case.exact, fields["position"].T, problem.time
        with failing_together(system.comm):
            if exact.velocity:
                u, v = (f(x=x, y=y, t=t) for f in exact.velocity)
                fields["velocity_error"] = np.hypot(velocity[:, 0] - u, velocity[:, 1] - v)
            true_pressure = exact.pressure(x=x, y=y, t=t) if exact.pressure else None
        if true_pressure is not None:
            error = pressure - true_pressure
            fields["pressure_error"] = error - self._mean(error)
        return fields

    @functools.cached_property
    def _pressure(self) -> Floats:
        system, problem = self.system, self.system.problem
        balancing = problem.force.pressure(system.points[: system.count])
        return (self.x.nodes[: system.count, 2] + balancing) * problem.pressure_unit

    @functools.cached_property
    def _mean_pressure(self) -> float:
        return self._mean(self._pressure)

    def at(self, places: Floats) -> Floats:
        """Rows (u, v, p) at this rank's own choice of places; NaN outside the fluid."""
        system, problem = self.system, self.system.problem
        points = (places - problem.origin) / problem.length
        inside = np.flatnonzero(np.abs(points).max(axis=1, initial=0) < 2)
        distance, _ = clearance(problem.walls, points[inside] @ [1, 1j], _USUAL_DISTANCE)
        is_wet = distance > -_ON_BOUNDARY
        inside = inside[is_wet]
        targets = np.column_stack([points[inside], distance[is_wet]])
        values = np.full((len(places), 3), np.nan)
        values[inside] = system.sample(self.x.nodes, targets)
        values[inside, :2] += problem.frame.velocity(targets)
        values[inside, 2] += problem.force.pressure(targets)
        values[:, 2] = values[:, 2] * problem.pressure_unit - self._mean_pressure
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

    def _mean(self, values: Floats) -> float:
        weights = self.system.points[: self.system.count, 2] ** 2
        total, weight = reduce_all(self.system.comm, [values @ weights, weights.sum()])
        return float(total / weight)
