"""A case at one instant, in the solver's units.

The origin is the middle of the domain's bounding box, the unit of length is its larger half-width
and the viscosity is one. Velocities keep the user's units. The unknowns leave out the frame's rigid
motion and the pressure that balances the body force's gradients, so neither can drown a slow flow.
In a periodic cell they leave out the mean flow and the mean pressure gradient, and so are periodic.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stokesgmls._case.model import Case
from stokesgmls._case.shapes import starting_spacing
from stokesgmls._cloud.sites import fit_lattice, positions
from stokesgmls._compiled import Flags, Floats, Records
from stokesgmls._driving.bodies import freedoms, given_values
from stokesgmls._driving.boundary import BoundaryFlow
from stokesgmls._driving.force import BodyForce, Seen
from stokesgmls._driving.frame import find_frame, without_noise
from stokesgmls._driving.jumps import AT_SWITCH, velocity_jumps
from stokesgmls._driving.openings import Openings
from stokesgmls._driving.potential import EPSILON
from stokesgmls._driving.weights import remaining_weights
from stokesgmls._geometry.poses import state_of
from stokesgmls._geometry.scene import Scene
from stokesgmls._geometry.shape import Shape
from stokesgmls._stokes.resolution import cheapest_lattice, spacing_factor

_MOST_LEFT_OUT = 0.03  # of the length beside a jump in the velocity


class Data(NamedTuple):
    """What drives the flow, on one cloud."""

    force: Seen | None  # along the nodes
    velocity: Seen  # along the arcs
    pressure: Floats  # likewise


class Problem(Scene):
    """`pushes` adds to the bodies' own loads. With the Stokes basis, the first cloud is that which
    most flows need for `caution` times the tolerance. `strain` is that of a sheared cell so far.

    The motions of the `free` bodies are unknowns. Those of a body that has only some free are too,
    and `is_held` tells which its rows then hold at zero. `carries_all` makes that so of every body.
    """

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
        wall = case.domain.shape.sheared(strain)
        super().__init__(wall, [body.shape for body in case.bodies] if shapes is None else shapes)
        self.case, self.time, self.strain = case, time, strain
        self.tolerance = case.refinement.accuracy
        self._share = min(self.tolerance, _MOST_LEFT_OUT)
        spacing = case.discretization.spacing
        spacing = starting_spacing(tuple(self.extent), spacing and spacing / self.length)
        self.spacing_factor = factor = spacing_factor(caution * self.tolerance)
        if case.discretization.basis == "stokes" and not case.discretization.spacing:
            self.lattice = lattice = cheapest_lattice(self, spacing * factor / 0.5, factor)
        else:
            self.lattice = lattice = fit_lattice(self.extent, spacing)

        self.is_free = is_free = np.vstack([np.zeros(3, bool), freedoms(case)])
        is_carried = is_free[1:].any(axis=1) | (carries_all & ~self.has_ends[1:])
        self.free, held = 1 + np.flatnonzero(is_carried), np.flatnonzero(~is_free.all(axis=1))[1:]
        self.is_held = ~is_free[self.free]
        self.slot = np.full(len(is_free), -1)  # of each boundary among the free bodies
        self.slot[self.free] = np.arange(len(self.free))
        self.pressure_unit = case.fluid.viscosity / self.length
        self.load_units = case.fluid.viscosity * np.array([1, 1, self.length])
        self.motion_units = np.array([1, 1, 1 / self.length])
        given = given_values(case, state_of(self.shapes), time, pushes, strain)
        given = np.vstack([np.zeros(3), given])
        self.prescribed = ~is_free * given / self.motion_units
        applied = is_free * given / self.load_units

        self.frame = frame = find_frame(case.domain, self, time, held, self.prescribed[held])
        relative = np.zeros_like(given)
        relative[held] = self.prescribed[held] - frame.motions((self.centers + self.shifts)[held])
        self.relative = relative = without_noise(relative * ~is_free, frame.round_off)
        self.boundary_flow = BoundaryFlow(case, self, time, lattice.spacing, frame, relative)
        cell = np.array([lattice.width, lattice.height]) / lattice.spacing
        self.force = BodyForce(case, self, time, lattice.spacing, cell)
        self.openings = Openings(case.domain, self, time, self.pressure_unit, self.force.pressure)
        # Of the pressure that drives the flow, where that is given along a periodic axis.
        self.gradient, self.finds_gradient = np.zeros(2), case.domain.mean_velocity is not None
        if case.domain.pressure_gradient:
            mean = np.array([formula(t=time) for formula in case.domain.pressure_gradient])
            mean *= self.length / self.pressure_unit
            excess = without_noise(mean - self.force.gravity, 8 * EPSILON * np.abs(mean))
            self.gradient = excess * self.periods.axes
        # At a jump ∇u goes as 1/r, and no refinement reduces its error. But what these discs
        # (x, y, radius) leave in doubt is within the tolerance.
        self.around_jumps, self.jumping = velocity_jumps(
            self, self.boundary_flow, self.openings, self._share
        )
        rough = [*self.jumping, *self.boundary_flow.rough_boundaries]
        self.rough_boundaries = np.unique(rough).astype(int)

        self.buoyancy, noise = self.force.buoyancy()
        noise += 4 * EPSILON * np.abs(self.buoyancy[:, :2]).sum(axis=1)
        arms = np.column_stack([np.ones((len(noise), 2)), self.radii])
        self.weights = self._weights() * is_free
        noise += 4 * EPSILON * np.abs(self.weights[:, :2]).sum(axis=1)
        net = applied + (self.buoyancy + self.weights)
        self.net_loads = without_noise(net, noise[:, None] * arms)
        self.per_pressure = self._loads_of_unit_pressure()
        levels = (self.centers + self.shifts) @ self.force.gravity + self.openings.level
        self.buoyancy += levels[:, None] * self.per_pressure
        # An arc's torque lacks a term in its ends, which cancels only round a closed outline.
        self.buoyancy[:, 2] += 2 * self.per_pressure[:, 1::-1] @ (frame.motion[:2] * [-1, 1])
        self.is_rough = self.force.is_rough or bool(self.boundary_flow.rough_boundaries)
        self.width = self.area / max(self.perimeter, self.extent.sum())
        # What the round-off of all that was taken off could add to the root of ∫|∇u|².
        self.round_off = math.hypot(
            3 * frame.round_off,
            0.4 * np.linalg.norm(noise[self.free]),
            self.force.round_off * self.width * math.sqrt(self.area),
        )

    def _weights(self) -> Floats:
        """The part that a pressure balances is the buoyancy's opposite, so the two can cancel."""
        ratios = np.array([0, *(body.density for body in self.case.bodies)])
        ratios = ratios * self.is_free.any(axis=1) / self.case.fluid.density
        displaced = -self.buoyancy
        if self.force.drives and ratios.any():
            displaced += remaining_weights(self, self.force, np.flatnonzero(ratios), self.tolerance)
        return np.asarray(ratios[:, None] * displaced)

    def _loads_of_unit_pressure(self) -> Floats:
        (arm, normal), loads = self.rule, np.zeros((len(self.radii), 3))
        if self.has_ends.any():
            parts = -normal.real, -normal.imag, -(arm.conj() * normal).imag
            np.add.at(loads, self.walls.boundary, np.sum(parts, axis=2).T)
        return loads * self.has_ends[:, None]

    def data(self, nodes: Records, normals: Floats) -> Data:
        force = self.force.seen_by(nodes) if self.force.drives else None
        arcs = nodes[nodes["is_arc"]]
        pressure = self.openings.pressure(positions(arcs), arcs["piece"])
        return Data(force, self.boundary_flow.seen_by(arcs, normals), pressure)

    def left_out(self, points: Floats, gradient: Floats) -> Floats:
        """The rows (u, v, p) that the unknowns lack, under this mean gradient."""
        pressure = self.force.pressure(points) + points[:, :2] @ gradient + self.openings.level
        return np.column_stack([self.frame.velocity(points[:, :2]), pressure])

    def describe(self, nodes: Records) -> dict[str, Records]:
        """What a store of fields says of the nodes themselves, in the user's units."""
        spacing = nodes["spacing"] * self.length
        return {
            "position": self.to_user(self.periods.wrapped(positions(nodes))),
            "spacing": spacing,
            "area": np.where(nodes["is_arc"], 0.0, spacing**2),  # as if no cell were cut
            "boundary": np.where(nodes["is_arc"], self.walls.boundary[nodes["piece"]], -1),
        }

    def too_coarse(self, sites: Records) -> Flags:
        """The sites in which much of what drives the flow could hide."""
        return self.force.too_coarse(sites) | self.boundary_flow.too_coarse(
            sites, AT_SWITCH * self._share
        )
