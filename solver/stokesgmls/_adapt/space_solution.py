"""A level's solution in three dimensions, in the user's units."""

import functools
from typing import Any

import numpy as np

from stokesgmls._case.pairs import pair_loads
from stokesgmls._case.solids.surfaces import components
from stokesgmls._compiled import Floats, Records
from stokesgmls._geometry.poses import state_of
from stokesgmls._linalg.operator import Vector
from stokesgmls._parallel.exchange import failing_together, reduce_all
from stokesgmls._stokes.lamb.lines import FLOW, LOAD, PRESSURE, STRESSLET, WORK, as_matrices
from stokesgmls._stokes.lamb.sampling import SpaceSampler, vorticity
from stokesgmls._stokes.lamb.system import SpaceSystem
from stokesgmls._stokes.scheme import Estimate

_WHOLE_FACE, _ORDER = np.array([0.0, 0, 1, 1]), 12
_LAYER = 0.35  # spacings: the depth of the fluid beside a patch that no cell stands for


class SpaceSolution:
    """It offers what `Solution` does."""

    def __init__(self, system: SpaceSystem, x: Vector, accuracy: Estimate) -> None:
        self.system, self.x, self.accuracy, problem = system, x, accuracy, system.problem
        self._gauged, self._gradient = system.gauged(x), system.gradient(x)
        self._of_bodies = self._gauged[problem.sides : -3]
        self._seen = problem.relative + system.motions(x) * problem.is_free  # without the shear
        motions = np.where(problem.is_free, self._seen + problem.carried, problem.prescribed)
        self.motions = np.vstack([np.zeros(6), motions * problem.motion_units])
        loads = self._of_bodies[:, LOAD] + problem.buoyancy
        self.loads = np.vstack([np.full(6, np.nan), loads]) * problem.load_units
        self.drags, self.slips = self._of_bodies[:, LOAD] * problem.load_units, self._seen.copy()
        self.slips[:, 0] += problem.shear * problem.centers[:, 1]
        self.slips *= problem.motion_units

    @property
    def wall_load(self) -> Floats:
        return np.asarray(self._of_sides[:, :6].sum(axis=0) * self.system.problem.load_units)

    @functools.cached_property
    def bulk(self) -> dict[str, Floats]:
        system, problem = self.system, self.system.problem
        domain, axes, values = problem.case.domain, problem.cell.axes, dict[str, Any]()
        if problem.cell:
            is_given = axes & problem.finds_gradient
            is_shut = ~axes & ~np.isin(problem.kinds, ("pressure", "flow_rate")).reshape(3, 2).any(
                axis=1
            )
            # Between two walls, what enters by one crosses the whole cell.
            through = self._gauged[0:6:2, FLOW] * problem.cell.size / problem.cell.size.prod()
            found = np.where(is_shut, through, system.mean_velocity(self._gauged))
            values["mean_velocity"] = np.where(is_given, problem.mean_velocity, found)
            balancing = problem.net_loads[:, :3].sum(axis=0) / problem.cell.size.prod()
            gradient = ((self._gradient if problem.resists else balancing) + problem.gravity) * axes
            values["pressure_gradient"] = gradient * problem.pressure_unit / problem.length
        if domain.shear_rate:
            pairs = pair_loads(
                problem.case, state_of(problem.shapes, 3), problem.time, problem.strain
            )
            stress = (problem.shear + system.shear_stress(self._gauged)) * problem.pressure_unit
            values |= {"strain": problem.strain, "shear_stress": stress + pairs[1]}
        if domain.boundaries:
            rows = np.array(
                [self._of_sides[list(own.sides)].sum(axis=0) for own in domain.boundaries]
            )
            values["boundary_flow_rate"] = rows[:, 6] * problem.length**2
            values["boundary_pressure"] = rows[:, 7] / rows[:, 8] * problem.pressure_unit
            values["boundary_force"] = rows[:, :3] * problem.load_units[:3]
        return {name: np.array(own + 0.0) for name, own in values.items()}

    @functools.cached_property
    def of_bodies(self) -> dict[str, Floats]:
        problem = self.system.problem
        return {
            "stresslet": as_matrices(self._of_bodies[:, STRESSLET]) * problem.load_units[3],
            "surface_power": self._work[problem.sides :] * problem.load_units[0],
            "weight": problem.weights * problem.load_units,
        }

    @functools.cached_property
    def dissipation(self) -> float:
        """NaN where a given velocity jumps, since it is infinite there; and under a body force
        that varies, whose work we cannot integrate to the tolerance."""
        system, problem = self.system, self.system.problem
        if problem.is_forced or problem.has_jumps:
            return np.nan
        total = self._work.sum() - (self._of_bodies[:, LOAD] * self._seen).sum()
        of_cell = problem.shear * (problem.shear + system.shear_stress(self._gauged))
        of_cell -= float(self._gradient @ system.mean_velocity(self._gauged))
        return float(max(total + of_cell * problem.cell.size.prod(), 0.0) * problem.load_units[0])

    @functools.cached_property
    def sampler(self) -> SpaceSampler:
        system, stencils = self.system, self.system.stencils
        values = stencils.everywhere.extend(self.x.nodes)
        values[:, 3] += system.cloud.around.points[:, :3] @ self._gradient
        known = stencils.fitter, values, self._gradient, self._level
        return SpaceSampler(system.problem, system.cloud, *known)

    def describe_bodies(self) -> list[dict[str, Any]]:
        rows = zip(
            self.system.problem.shapes,
            self.motions[1:].tolist(),
            self.loads[1:].tolist(),
            strict=True,
        )
        return [
            {
                "center": list(map(float, shape.center)),
                "orientation": list(map(float, shape.orientation)),
                "velocity": motion[:3],
                "angular_velocity": motion[3:],
                "force": load[:3],
                "torque": load[3:],
            }
            for shape, motion, load in rows
        ]

    @functools.cached_property
    def fields(self) -> dict[str, Records]:
        system, problem, stencils = self.system, self.system.problem, self.system.stencils
        nodes, patches = system.cloud.nodes, stencils.patches
        found = self.sampler.about(np.arange(system.count), nodes["position"])
        strain = found[patches, :3, 1:] + found[patches, :3, 1:].swapaxes(1, 2)
        traction = np.zeros((system.count, 3))
        traction[patches] = problem.case.fluid.viscosity * np.einsum(
            "nab,nb->na", strain, stencils.normals
        )
        traction[patches] -= self._nodal["pressure"][patches, None] * stencils.normals
        h = nodes["spacing"]
        volumes = h**3 * np.minimum(1, 1 - _LAYER - 0.5 + nodes["clearance"] / h)
        volumes[patches] = stencils.areas * np.minimum(_LAYER * h, nodes["clearance"] / 2)[patches]
        volumes *= problem.fluid_volume * problem.length**3 / reduce_all(system.comm, volumes.sum())
        return self._nodal | {
            "volume": volumes,
            "vorticity": vorticity(found),
            "traction": traction,
        }

    def true_errors(self) -> tuple[float | None, float | None]:
        def size(name: str) -> float:
            errors = self._nodal[name]
            return float(np.sqrt(reduce_all(self.system.comm, errors @ errors) / self.system.total))

        exact = self.system.problem.case.exact
        return size("velocity_error") if exact.velocity else None, size(
            "pressure_error"
        ) if exact.pressure else None

    @functools.cached_property
    def _work(self) -> Floats:
        """Of what is given on each side, and of each body's surface flow."""
        shearing = reduce_all(self.system.comm, self.system.stencils.shearing)
        return np.asarray((self._gauged[:, WORK] - self.system.problem.shear * shearing)[:-3])

    @functools.cached_property
    def _of_sides(self) -> Floats:
        """Rows of the load, the flow, the integral of the pressure, and the area."""
        problem = self.system.problem
        faces = np.flatnonzero(problem.faces.groups < problem.sides)
        points, areas = problem.faces.rule(faces, np.tile(_WHOLE_FACE, (len(faces), 1)), _ORDER)
        static = (points @ problem.gravity + problem.level - self._level)[..., None]
        sizes, gauged = np.linalg.norm(areas, axis=2, keepdims=True), self._gauged[: problem.sides]
        parts = [
            -static * areas,
            -static * np.cross(points, areas),
            0 * sizes,
            static * sizes,
            sizes,
        ]
        rows = np.column_stack(
            [gauged[:, LOAD], gauged[:, [FLOW, PRESSURE]], np.zeros(len(gauged))]
        )
        np.add.at(rows, problem.faces.groups[faces], np.dstack(parts).sum(axis=1))
        return rows

    @functools.cached_property
    def _nodal(self) -> dict[str, Records]:
        """The fields that need no fit."""
        system, problem = self.system, self.system.problem
        velocity = self.x.nodes[: system.count, :3] + problem.mean_shear(system.places)
        pressure = (self._pressure - self._level) * problem.pressure_unit
        boundary, places = np.full(system.count, -1), problem.to_user(system.places)
        boundary[system.stencils.patches] = (system.stencils.groups - problem.sides + 1).clip(0)
        spacing = system.cloud.nodes["spacing"] * problem.length
        fields = {"position": places, "spacing": spacing, "boundary": boundary}
        fields |= {"velocity": velocity, "pressure": pressure}
        exact = problem.case.exact
        with failing_together(system.comm):
            if exact.velocity:
                errors = velocity - components(exact.velocity, places, problem.time)
                fields["velocity_error"] = np.linalg.norm(errors, axis=1)
            if exact.pressure:
                errors = pressure - components([exact.pressure], places, problem.time)[:, 0]
        return fields | ({"pressure_error": errors - system.mean(errors)} if exact.pressure else {})

    @functools.cached_property
    def _pressure(self) -> Floats:
        system, problem = self.system, self.system.problem
        static = system.places @ (problem.gravity + self._gradient) + problem.level
        return np.asarray(self.x.nodes[: system.count, 3] + static)

    @functools.cached_property
    def _level(self) -> float:
        """What is taken off the pressure: its mean, unless a side gives it."""
        return self.system.mean(self._pressure) if self.system.floats else 0.0
