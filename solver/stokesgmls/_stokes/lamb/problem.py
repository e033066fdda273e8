"""A case in three dimensions at one instant, in the solver's units.

The viscosity is one, and velocities keep the user's units. The unknowns leave out the pressure that
balances a uniform body force. In a periodic cell they leave out the mean shear and the mean
pressure gradient, and so are periodic.
"""

import functools
from collections.abc import Sequence

import numpy as np

from stokesgmls._case.model import Case
from stokesgmls._case.solids.surfaces import components, surface_flow, wall_velocity
from stokesgmls._compiled import Floats, Ints
from stokesgmls._driving.bodies import freedoms, given_values
from stokesgmls._driving.frame import without_noise
from stokesgmls._driving.potential import EPSILON
from stokesgmls._geometry.poses import state_of
from stokesgmls._geometry.shape import Shape
from stokesgmls._geometry.solids.faces import faces_of
from stokesgmls._geometry.solids.space import Space

_JUMP = 1e-3  # of the wall's greatest speed


class SpaceProblem(Space):
    """Its arguments are those of `Problem`. A body's motion is a row (U, Ω), and its load a row of
    the force and the torque."""

    is_rough, round_off = False, 0.0

    def __init__(
        self,
        case: Case,
        shapes: Sequence[Shape] | None = None,
        time: float = 0.0,
        pushes: Floats | None = None,
        caution: float = 1.0,
        strain: float = 0.0,
        carries_all: bool = False,
    ) -> None:
        domain = case.domain
        shapes = [body.shape for body in case.bodies] if shapes is None else shapes
        super().__init__(domain.shape.sheared(strain), shapes)
        self.case, self.time, self.strain, self.caution = case, time, strain, caution
        self.tolerance = case.refinement.accuracy
        self.faces, self.kinds = faces_of(self, with_sections=True), np.array(domain.kinds)
        self.floats = not domain.has_pressure
        self.pressure_unit = case.fluid.viscosity / self.length
        self.load_units = case.fluid.viscosity * np.repeat([self.length, self.length**2], 3)
        self.motion_units = np.repeat([1, 1 / self.length], 3)
        self.shear = float(domain.shear_rate(t=time)) * self.length if domain.shear_rate else 0.0

        self.is_free = freedoms(case)
        self.free = np.flatnonzero(self.is_free.any(axis=1) | carries_all)
        self.is_held = ~self.is_free[self.free]
        given = given_values(case, state_of(self.shapes, 3), time, pushes, strain)
        self.prescribed = ~self.is_free * given / self.motion_units
        self.carried = np.pad(self.mean_shear(self.unwrapped), [(0, 0), (0, 3)])
        self.relative = ~self.is_free * (self.prescribed - self.carried)

        self._force_unit = case.fluid.density * self.length / self.pressure_unit
        self.is_forced = any(part.uses("x", "y", "z") for part in case.body_force)
        self.gravity = np.zeros(3) if self.is_forced else self.force(np.zeros((1, 3)))[0]
        self.finds_gradient, self.gradient = domain.mean_velocity is not None, np.zeros(3)
        self.mean_velocity = components(domain.mean_velocity or (), np.zeros(3), time)
        if domain.pressure_gradient:
            mean = components(domain.pressure_gradient, np.zeros(3), time)
            mean *= self.length / self.pressure_unit
            excess = without_noise(mean - self.gravity, 8 * EPSILON * np.abs(mean))
            self.gradient = excess * self.cell.axes
        self.buoyancy = np.pad(np.outer(-self.volumes, self.gravity), [(0, 0), (0, 3)])
        self.weights = self._weights() * self.is_free
        net = self.is_free * (given / self.load_units + self.buoyancy + self.weights)
        self.net_loads = without_noise(net, 8 * EPSILON * np.abs(self.buoyancy))
        # Otherwise a cell's mean gradient follows from the balance of forces alone.
        self.resists = self.is_forced or not (self.cell.axes.all() and self.is_free[:, :3].all())
        self.level = 0.0
        if not self.floats:
            open_faces = np.flatnonzero(self.kind_of(self.faces.groups) == "pressure")
            middles = self.faces.at(open_faces, *np.zeros((2, len(open_faces), 1)))
            self.level = float(self.given_pressure(self.faces.groups[open_faces], middles).mean())

    @functools.cached_property
    def has_jumps(self) -> bool:
        """Whether the given velocity differs on the two sides of an edge of the wall."""
        faces = np.flatnonzero(
            (self.faces.groups < self.sides) & (self.kind_of(self.faces.groups) == "velocity")
        )
        along, ends = np.tile(np.linspace(-0.9, 0.9, 7), 2), np.repeat([-1.0, 1.0], 7)
        a, b = (np.tile(np.append(*own), (len(faces), 1)) for own in ((along, ends), (ends, along)))
        points, groups = self.faces.at(faces, a, b), self.faces.groups[faces]
        own = self.driven_velocity(groups, points, points)
        middles = self.faces.at(faces, a / 2, b / 2)
        speed = np.abs([own, self.driven_velocity(groups, middles, middles)]).max(initial=0)
        touching = np.abs(self.to_sides(points.reshape(-1, 3))).T < 1e-12
        for side in np.unique(groups):
            rows = points.reshape(-1, 1, 3)[touching[side]]
            other = self.driven_velocity(np.full(len(rows), side), rows, rows)[:, 0]
            if np.abs(other - own.reshape(-1, 3)[touching[side]]).max() > _JUMP * speed:
                return True
        return False

    def kind_of(self, groups: Ints) -> np.ndarray:
        """The condition on each group of faces."""
        of_groups = [*self.kinds, *["velocity"] * len(self.centers), *["section"] * 3]
        return np.char.replace(of_groups, "flow_rate", "velocity")[groups]

    def mean_shear(self, points: Floats) -> Floats:
        heights = points[..., 1:2] + self.origin[1] / self.length
        return np.asarray(self.shear * heights * [1, 0, 0])

    def force(self, points: Floats) -> Floats:
        places = self.to_user(self.cell.wrapped(points))
        return components(self.case.body_force, places, self.time) * self._force_unit

    def driven_velocity(self, groups: Ints, points: Floats, normals: Floats) -> Floats:
        """On rows of points, each row in one group: the wall's velocity, or the surface flow."""
        found, places = np.zeros_like(points), self.to_user(points)
        for group in np.unique(groups[groups < self.sides + len(self.centers)]).tolist():
            if (body := group - self.sides) < 0:
                rows = groups == group
                found[rows] = wall_velocity(self.case.domain, group, places[rows], self.time)
            elif self.case.bodies[body].has_surface_flow:
                rows = groups == group
                arms = (points[rows] - self.centers[body]) * self.length
                known = self.case.bodies[body], self.shapes[body].center, self.rotations[body]
                found[rows] = surface_flow(*known, arms, normals[rows], self.time)
        return found

    def rigid_velocity(self, bodies: Ints, arms: Floats) -> Floats:
        """The part that is given, without the mean shear."""
        motions = self.relative[bodies]
        turning = np.cross(motions[:, 3:], arms) - np.outer(self.shear * arms[:, 1], [1, 0, 0])
        return np.asarray(motions[:, :3] + turning)

    def given_pressure(self, groups: Ints, points: Floats) -> Floats:
        """On rows of points, as the unknowns have it; zero where none is given."""
        found = np.zeros(points.shape[:2])
        for boundary in self.case.domain.boundaries:
            if boundary.pressure is not None:
                own = points[rows := np.isin(groups, boundary.sides)]
                given = components([boundary.pressure], self.to_user(own), self.time)[..., 0]
                given, static = given / self.pressure_unit, own @ self.gravity + self.level
                found[rows] = without_noise(given - static, 8 * EPSILON * np.abs(given))
        return found

    def _weights(self) -> Floats:
        ratios = np.array([body.density for body in self.case.bodies]) / self.case.fluid.density
        if not (self.is_forced and ratios.any()):
            return np.asarray(-ratios[:, None] * self.buoyancy)
        heavy, weights = np.flatnonzero(ratios), np.zeros_like(self.buoyancy)
        faces = np.flatnonzero(np.isin(self.faces.groups - self.sides, heavy))
        points, normals = self.faces.rule(faces, np.tile([0.0, 0, 1, 1], (len(faces), 1)), 6)
        arms = points.reshape(len(heavy), -1, 3) - self.centers[heavy, None]
        cones = (arms * normals.reshape(arms.shape)).sum(axis=2, keepdims=True)
        for place, weight in np.transpose(np.polynomial.legendre.leggauss(6)):
            inner = (share := (1 + place) / 2) * arms
            force = self.force((inner + self.centers[heavy, None]).reshape(-1, 3)).reshape(
                arms.shape
            )
            loads = np.concatenate([force, np.cross(inner, force)], axis=2)
            weights[heavy] += (loads * cones).sum(axis=1) * share**2 * weight / 2
        return np.asarray(ratios[:, None] * weights)
