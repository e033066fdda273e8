"""A level's solution in the user's units."""

import functools
from typing import Any

import numpy as np

from stokesgmls._adapt.detours import Detours, balancing_load
from stokesgmls._adapt.stresses import Stresses, surface_stresses, work_of_force
from stokesgmls._case.pairs import pair_loads
from stokesgmls._cloud.arcs import describe_arcs
from stokesgmls._cloud.cells import node_areas
from stokesgmls._compiled import Floats, Records
from stokesgmls._geometry.poses import state_of
from stokesgmls._linalg.operator import Vector
from stokesgmls._parallel.exchange import failing_together, reduce_all
from stokesgmls._stokes.patches import STEP, at_centres, tractions, with_gradients
from stokesgmls._stokes.sampling import Sampler
from stokesgmls._stokes.scheme import Estimate
from stokesgmls._stokes.system import Bulk, System


class Solution:
    """Every method is collective. Arrays along the nodes hold this rank's own."""

    def __init__(
        self, system: System, x: Vector, accuracy: Estimate, detours: Detours, corrections: Floats
    ) -> None:
        self.system, self.x, self.accuracy, self._detours = system, x, accuracy, detours
        problem = system.problem
        # Along the boundaries, with the wall first.
        self._loads, self._gradient = system.loads(x) + corrections, system.gradient(x)
        self._static = problem.buoyancy
        if problem.has_ends.any():
            levels = problem.shifts @ self._gradient - self._level
            self._static = self._static + levels[:, None] * problem.per_pressure
        self.loads = (self._loads + self._static) * problem.load_units
        self._seen, free = problem.relative.copy(), problem.free  # from the frame
        found = x.shared[: len(free)] * ~problem.is_held
        found[:, 2] /= problem.radii[free]
        self._seen[free] += found
        motions = self._seen + problem.frame.motions(problem.centers + problem.shifts)
        self.motions = np.where(problem.is_free, motions, problem.prescribed) * problem.motion_units

    @property
    def slips(self) -> Floats:
        """The bodies' motions, as seen from the frame."""
        problem = self.system.problem
        frame = problem.frame.motions(problem.centers + problem.shifts)
        frame[:, :2] -= problem.frame.sheared(problem.centers)  # errors count against that part
        return np.asarray(self.motions - frame * problem.motion_units)[1:]

    @property
    def drags(self) -> Floats:
        """Their loads, without buoyancy."""
        problem = self.system.problem
        return np.asarray(self.loads - problem.buoyancy * problem.load_units)[1:]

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
        problem, found = self.system.problem, self._bulk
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
            pairs = pair_loads(problem.case, state_of(problem.shapes), problem.time, problem.strain)
            values["shear_stress"] = viscosity * rate + found.shear_stress * problem.pressure_unit
            values["shear_stress"] += pairs[1]
        if domain.boundaries:
            rows = found.boundaries - self._level * found.per_pressure
            values["boundary_flow_rate"] = rows[:, 0] * problem.length
            values["boundary_pressure"] = rows[:, 1] * problem.pressure_unit
            values["boundary_force"] = rows[:, 2:] * viscosity
        return {name: np.array(own + 0.0) for name, own in values.items()}

    @functools.cached_property
    def of_bodies(self) -> dict[str, Floats]:
        """Their stresslets, the power of their surface flows, and their weights."""
        problem, found = self.system.problem, self._stresses
        stresslets, rough = found.stresslets.copy(), self._detours.bodies
        if len(rough):
            stresslets[rough] = self._detours.stresslets(self.system, self.x) + found.static[rough]
        xx, xy = stresslets[1:].T * problem.load_units[2]
        power = found.surface_power * problem.case.fluid.viscosity
        power[problem.jumping] = np.nan  # it is infinite
        return {
            "stresslet": np.transpose([[xx, xy], [xy, -xx]], (2, 0, 1)),
            "surface_power": power[1:],
            "weight": problem.weights[1:] * problem.load_units,
        }

    @functools.cached_property
    def dissipation(self) -> float:
        """NaN where a given velocity jumps, since it is infinite there."""
        problem, found, drift = self.system.problem, self._stresses, self._drift
        if len(problem.jumping):
            return np.nan
        rigid = (self._loads * (self._seen + np.append(drift, 0)))[1:][~problem.has_ends[1:]]
        total, shear = found.work.sum() - rigid.sum(), problem.frame.shear
        total += shear * found.shearing.sum() + shear**2 * problem.area
        mean = self._bulk.mean_velocity * (not problem.finds_gradient) + drift
        total -= self._gradient @ mean * np.prod(problem.extent)
        if problem.force.drives:
            total += work_of_force(self.system, self.x, drift)
        return float(max(total, 0.0) * problem.case.fluid.viscosity)

    @functools.cached_property
    def sampler(self) -> Sampler:
        system = self.system
        flow = system.reconstruction(self.x)
        return Sampler(system.problem, system.cloud, flow, self._gradient, self._level)

    @functools.cached_property
    def _bulk(self) -> Bulk:
        return self.system.bulk(self.x)

    @functools.cached_property
    def _stresses(self) -> Stresses:
        return surface_stresses(self.system, self.x, self._drift, self._level)

    @property
    def _drift(self) -> Floats:
        """Work is counted from the frame, or from cut bodies, whose areas are then not needed."""
        problem = self.system.problem
        return problem.frame.motion[:2] * (bool(problem.periods) and problem.has_ends[1:].any())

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
        system, problem, sampler = self.system, self.system.problem, self.sampler
        arcs, vorticity = system.arcs, self.accuracy.vorticity
        nodes = system.all_rows if vorticity is None else arcs
        patches, is_arc = at_centres(system.centres(nodes), nodes), np.isin(nodes, arcs)
        found, slopes = with_gradients(sampler.flow, patches, STEP * patches.centres[:, 2] * is_arc)
        vorticity = found[:, 3] if vorticity is None else vorticity
        plain = np.zeros(len(problem.walls.pieces), bool)
        normals = describe_arcs(system.cloud.nodes[arcs], problem.walls, plain)[0]
        slopes = sampler.completed_slopes(system.places[arcs], slopes[is_arc, :3])
        slopes *= problem.case.fluid.viscosity
        traction = np.zeros((system.count, 2))
        traction[arcs] = tractions(self._nodal["pressure"][arcs], slopes, normals)
        return self._nodal | {
            "area": node_areas(system.cloud, problem.walls, problem.lattice) * problem.length**2,
            "vorticity": (vorticity + problem.frame.vorticity) / problem.length,
            "traction": traction,
        }

    @functools.cached_property
    def _nodal(self) -> dict[str, Records]:
        """The fields that need no fit."""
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

    def true_errors(self) -> tuple[float | None, float | None]:
        """Root mean square over the nodes, of the velocity and of the pressure."""
        exact = self.system.problem.case.exact
        return (
            self._root_mean_square(self._nodal["velocity_error"]) if exact.velocity else None,
            self._root_mean_square(self._nodal["pressure_error"]) if exact.pressure else None,
        )

    def _root_mean_square(self, values: Floats) -> float:
        return float(np.sqrt(reduce_all(self.system.comm, values @ values) / self.system.total))
