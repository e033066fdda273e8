"""The coupled system of one level.

    | K  G  C  0 | | u |     K, G: momentum, or the velocity on a boundary
    | B  L  0  w | | p |     B, L: the pressure's Poisson equation
    | D  T  0  0 | | q |     C: rigid motion q of the free bodies; D, T: the loads on them
                   | λ |

A constant pressure changes nothing, so one combination of the rows cannot be met. λ, a uniform
source of the size of the truncation error, takes that up.
"""

from typing import NamedTuple

import numpy as np

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._compiled import Floats
from stokesgmls._parallel.exchange import failing_together, reduce_all
from stokesgmls._stokes.problem import Data, Problem
from stokesgmls._stokes.products import Pattern, arc_loads, arc_sources, divergences, residual_on
from stokesgmls._stokes.supports import Tables, discretise

# α h² inside and on boundaries, for `divergence_damping: 1`.
DAMPING = 0.3, 1.0
_VANISHING = 1e-120  # as in the tail of a pulse; the squares of less would underflow


class Vector(NamedTuple):
    """`rigid` is the same on every rank: a row (U, V, Ω R) for each free body, then (λ, 0, 0)."""

    nodes: Floats
    rigid: Floats


class System:
    """A solution's `nodes` has rows for the ghosts; a right-hand side's has none."""

    def __init__(self, problem: Problem, cloud: Cloud, tables: Tables, order: int) -> None:
        self.problem, self.cloud, self.tables, self.comm = problem, cloud, tables, cloud.comm
        nodes, self.order = cloud.nodes, order
        self.count = cloud.count
        self.all_rows = np.arange(cloud.count)
        self.arcs = np.flatnonzero(nodes["is_arc"])
        strengths = problem.case.discretization.divergence_damping * np.array(DAMPING)
        self.near, offsets, boundary_offsets, self.normals = discretise(
            problem, cloud, tables, order, strengths
        )
        self.halo, kept = cloud.halo_for(self.near.columns)
        self.points = cloud.points if len(kept) == len(cloud.points) else cloud.points[kept]
        self.pattern = Pattern(self.near.start, self.near.length, self.near.columns, offsets)
        self.boundary_pattern = self.pattern._replace(offsets=boundary_offsets)
        h, self.damping = nodes["spacing"], float(strengths[0])
        self.source = h**3 + h * strengths[nodes["is_arc"].astype(int)]

        self.arc_boundary = problem.walls.boundary[nodes["piece"][self.arcs]]
        self._arms = self.points[self.arcs, :2] - problem.centers[self.arc_boundary]
        on_free = problem.slot[self.arc_boundary] >= 0
        self.carried = self.arcs[on_free]  # the nodes on free bodies
        self.carrier = problem.slot[self.arc_boundary[on_free]]
        # The velocity of each of them for Ω R = 1.
        radii = problem.radii[self.arc_boundary[on_free], None]
        self.spin = self._arms[on_free, ::-1] * [-1, 1] / radii
        self.total, self.total_arcs = map(int, reduce_all(self.comm, [self.count, len(self.arcs)]))

    def take_over_loads(self) -> None:
        """Frees the boundary stencils of the other levels, which can then give no loads."""
        _, length, _, offsets = self.boundary_pattern
        offsets[self.arcs] = self.tables.boundary.keep(offsets[self.arcs], length[self.arcs])

    def retire(self) -> None:
        """Frees what a level needs no longer once it only corrects finer ones."""
        del self.cloud, self.near

    def zeros(self) -> Vector:
        return Vector(np.zeros((len(self.points), 3)), np.zeros((len(self.problem.free) + 1, 3)))

    def right_hand_side(self, data: Data) -> Vector:
        problem, arcs = self.problem, self.arcs
        rhs = Vector(np.zeros((self.count, 3)), np.zeros((len(problem.free) + 1, 3)))
        if data.force is not None:
            h, force = self.points[: self.count, 2], self.halo.extend(data.force.values)
            rhs.nodes[:, :2] = h[:, None] ** 2 * force[: self.count]
            for part in self.tables.rows.parts:
                rhs.nodes[:, 2] -= h * divergences(self.pattern, part, force)
            boundary = self.tables.boundary.entries
            rhs.nodes[arcs, 2] = arc_sources(self.boundary_pattern, boundary, arcs, force)
        rhs.nodes[arcs, :2] = data.velocity.values
        rhs.rigid[:-1] = problem.net_loads[problem.free]
        rhs.rigid[:-1, 2] /= problem.radii[problem.free]
        for part in rhs:
            part[np.abs(part) < _VANISHING] = 0
        return rhs

    def data(self) -> Data:
        """Collective."""
        with failing_together(self.comm):
            return self.problem.data(self.cloud.nodes, self.normals)

    def fluid_side(self, rhs: Floats, rigid: Floats) -> Floats:
        """The nodes' right-hand side, less the terms in q and λ."""
        side = rhs.copy()
        side[:, 2] -= rigid[-1, 0] * self.source
        motion = rigid[self.carrier]
        side[self.carried, :2] += motion[:, :2] + motion[:, 2:] * self.spin
        return side

    def residual(self, rhs: Vector, x: Vector) -> Vector:
        """The ghosts of x must be current."""
        nodes = self.fluid_side(rhs.nodes, x.rigid)
        for part in self.tables.rows.parts:
            residual_on(self.pattern, part, self.all_rows, x.nodes, nodes, nodes)
        return Vector(nodes, rhs.rigid + self.free_loads(x.nodes))

    def free_loads(self, values: Floats) -> Floats:
        """The fluid's loads on the free bodies, scaled and padded as `Vector.rigid`."""
        rigid = np.zeros((len(self.problem.free) + 1, 3))
        if len(self.problem.free):
            rigid[:-1] = self.loads(values)[self.problem.free]
            rigid[:-1, 2] /= self.problem.radii[self.problem.free]
        return rigid

    def loads(self, values: Floats) -> Floats:
        """The force and the torque that the flow exerts on each boundary, without buoyancy."""
        parts = arc_loads(self.boundary_pattern, self.tables.boundary.entries, self.arcs, values)
        parts[:, 2] += self._arms[:, 0] * parts[:, 1] - self._arms[:, 1] * parts[:, 0]
        sums = [np.bincount(self.arc_boundary, part, len(self.problem.slot)) for part in parts.T]
        return reduce_all(self.comm, np.column_stack(sums))
