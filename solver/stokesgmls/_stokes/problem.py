"""A case at one instant, in the solver's units.

The origin is the middle of the domain's bounding box, the unit of length is its larger half-width
and the viscosity is one. Velocities keep the user's units. The uniform part of the body force is
balanced by a hydrostatic pressure in closed form, so that gravity cannot drown a slow flow.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stokesgmls._case.formula import Formula
from stokesgmls._case.model import Case, Shape
from stokesgmls._cloud.sites import fit_lattice
from stokesgmls._compiled import Floats, Ints
from stokesgmls._geometry.outline import AX, BX, CX, END, IS_ARC, START, trace, trace_shape
from stokesgmls._geometry.pieces import bounding_boxes, places_along
from stokesgmls._geometry.walls import index_walls


class Problem:
    """Arrays along the boundaries have the wall first. `pushes` adds to the bodies' own loads."""

    def __init__(
        self,
        case: Case,
        shapes: Sequence[Shape] | None = None,
        time: float = 0.0,
        pushes: Floats | None = None,
    ) -> None:
        self.case, self.time = case, time
        self.shapes = [body.shape for body in case.bodies] if shapes is None else list(shapes)
        wall = case.domain.shape
        boxes = bounding_boxes(trace_shape(replace(wall, center=(0.0, 0.0)))[0])
        low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
        self.origin = np.add(wall.center, (low + high) / 2)
        self.length = float(max(high - low) / 2)

        scaled = [self._scaled(shape) for shape in (wall, *self.shapes)]
        scaled[0] = replace(scaled[0], center=tuple(-(low + high) / 2 / self.length))
        outlines = trace(scaled[0], scaled[1:])
        self.walls, self._edges = index_walls(outlines), outlines.edge
        self.centers = np.array([shape.center for shape in scaled])
        self.radii = self.walls.perimeter / (2 * np.pi)
        extent, spacing = (high - low) / self.length, case.discretization.spacing
        across = 16 if max(extent) <= 4.01 * min(extent) else 8
        self.lattice = fit_lattice(
            extent, spacing / self.length if spacing else min(extent) / across
        )

        self.free = np.flatnonzero([False, *(body.motion == "free" for body in case.bodies)])
        self.slot = np.full(len(scaled), -1)  # of each boundary among the free bodies
        self.slot[self.free] = np.arange(len(self.free))
        self.pressure_unit = case.fluid.viscosity / self.length
        self.load_units = case.fluid.viscosity * np.array([1, 1, self.length])
        self.motion_units = np.array([1, 1, 1 / self.length])
        self._force_unit = case.fluid.viscosity / (case.fluid.density * self.length**2)
        self.gravity = np.array(
            [0.0 if _varies(f) else f(x=0, y=0, t=time) / self._force_unit for f in case.body_force]
        )
        self.buoyancy, self.area = self._hydrostatics()
        self.prescribed, self.applied = self._driving(pushes)

    def to_user(self, points: Floats) -> Floats:
        return self.origin + self.length * points[:, :2]

    def body_force(self, points: Floats) -> Floats | None:
        """Without `gravity`; None where that leaves nothing."""
        if not any(map(_varies, self.case.body_force)):
            return None
        x, y = self.to_user(points).T
        parts = [f(x=x, y=y, t=self.time) if _varies(f) else 0 * x for f in self.case.body_force]
        return np.column_stack(parts) / self._force_unit

    def boundary_velocity(self, points: Floats, normals: Floats, pieces: Ints) -> Floats:
        """Everything but the rigid motion of the free bodies."""
        boundary = self.walls.boundary[pieces]
        arms, motion = points - self.centers[boundary], self.prescribed[boundary]
        velocity = motion[:, :2] + motion[:, 2:] * arms[:, ::-1] * [-1, 1]
        x, y = self.to_user(points).T
        sides = self.case.domain.velocities
        for side, formulas in enumerate(sides):
            on = (boundary == 0) & ((self._edges[pieces] == side) | (len(sides) == 1))
            velocity[on] += np.column_stack([f(x=x[on], y=y[on], t=self.time) for f in formulas])

        flows: dict[tuple[Formula, Formula], list[int]] = {}
        for k, body in enumerate(self.case.bodies, start=1):
            if not (body.normal_flow.is_zero and body.tangential_flow.is_zero):
                flows.setdefault((body.normal_flow, body.tangential_flow), []).append(k)
        angles = np.array([0.0, *(shape.angle for shape in self.shapes)])
        for formulas, members in flows.items():
            on = np.isin(boundary, members)
            theta = np.angle((arms[on] @ [1, 1j]) * np.exp(-1j * angles[boundary[on]]))
            theta[theta < -np.pi + 1e-12] = np.pi
            out, along = (f(x=x[on], y=y[on], t=self.time, theta=theta) for f in formulas)
            tangents = normals[on, ::-1] * [-1, 1]
            velocity[on] += out[:, None] * normals[on] + along[:, None] * tangents
        return velocity

    def velocity_jumps(self) -> Floats:
        """Rows (x, y, shorter side) for the corners at which the given velocity jumps."""
        walls = self.walls
        before = np.flatnonzero(np.abs(walls.turn) > 1e-6)
        pieces = np.concatenate([before, before, walls.following[before]])
        fractions = np.repeat([0.5, 1 - 1e-9, 1e-9], len(before))
        places = places_along(walls.pieces, pieces, fractions)
        middle, end, start = np.split(
            self.boundary_velocity(places[:, :2], places[:, 2:], pieces), 3
        )
        speed = np.abs([middle, end, start]).max(initial=0)
        side = np.minimum(walls.length[before], walls.length[walls.following[before]])
        corners = np.column_stack([np.split(places, 3)[1][:, :2], side])
        return np.asarray(corners[np.hypot(*(end - start).T) > 1e-3 * speed])

    def _scaled(self, shape: Shape) -> Shape:
        unit = self.length
        return replace(
            shape,
            center=tuple((shape.center - self.origin) / unit),
            semi_axes=(shape.semi_axes[0] / unit, shape.semi_axes[1] / unit),
            vertices=tuple((x / unit, y / unit) for x, y in shape.vertices),
            corner_radius=shape.corner_radius / unit,
        )

    def _hydrostatics(self) -> tuple[Floats, float]:
        """The load of the pressure gravity·x on each boundary, and the fluid's area."""
        pieces, boundary = self.walls.pieces, self.walls.boundary
        nodes, weights = np.polynomial.legendre.leggauss(12)
        half = (pieces[:, [END]] - pieces[:, [START]]) / 2
        t, is_arc = pieces[:, [START]] + half * (1 + nodes), pieces[:, [IS_ARC]] != 0
        c, a, b = (pieces[:, [k]] + 1j * pieces[:, [k + 1]] for k in (CX, AX, BX))
        arm = c - self.centers[boundary] @ [[1], [1j]]
        arm = arm + np.where(is_arc, a * np.cos(t) + b * np.sin(t), a * t)
        normal = -1j * np.where(is_arc, b * np.cos(t) - a * np.sin(t), a) * half * weights
        force = -(arm.real * self.gravity[0] + arm.imag * self.gravity[1]) * normal
        parts = force.real, force.imag, (arm.conj() * force).imag
        loads = np.column_stack([np.bincount(boundary, part.sum(axis=1)) for part in parts])
        return loads.astype(float), float(-(arm.real * normal.real).sum())

    def _driving(self, pushes: Floats | None) -> tuple[Floats, Floats]:
        """The motions of the driven bodies, and the loads applied to the free ones."""
        motions, loads = np.zeros((2, len(self.slot), 3))
        for k, (body, shape) in enumerate(zip(self.case.bodies, self.shapes, strict=True), start=1):
            x, y = shape.center
            is_free = body.motion == "free"
            formulas = (
                (*body.force, body.torque) if is_free else (*body.velocity, body.angular_velocity)
            )
            (loads if is_free else motions)[k] = [
                f(x=x, y=y, t=self.time) if f.constant is None else f.constant for f in formulas
            ]
        if pushes is not None:
            loads[1:] += pushes
        return motions / self.motion_units, loads / self.load_units


def _varies(formula: Formula) -> bool:
    return formula.uses("x") or formula.uses("y")
