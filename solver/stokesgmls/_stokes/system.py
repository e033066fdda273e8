"""The coupled system of one level.

    | K  G  C  0 | | u |     K, G: momentum, or the velocity on a boundary
    | B  L  0  w | | p |     B, L: the pressure's Poisson equation
    | D  T  0  0 | | q |     C: rigid motion q of the free bodies; D, T: the loads on them
                   | λ |

A constant pressure changes nothing, so one combination of the rows cannot be met. λ, a uniform
source of the size of the truncation error, takes that up.
"""

import os
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.neighbours import Neighbourhoods, find_neighbours
from stokesgmls._cloud.rules import RULES
from stokesgmls._compiled import Floats, Ints
from stokesgmls._gmls.sharing import StencilTable, signatures
from stokesgmls._parallel.exchange import failing_together, reduce_all
from stokesgmls._stokes.problem import Problem
from stokesgmls._stokes.products import Pattern, subtract_product, weighted_sums
from stokesgmls._stokes.stencils import BOUNDARY_WIDTH, describe_arcs, fill_stencils

# α h² inside and on boundaries, for `divergence_damping: 1`.
DAMPING = float(os.environ.get("DI", 0.1)), float(os.environ.get("DB", 3.0))
SHIFT = float(os.environ.get("SI", 1.0)), float(os.environ.get("SB", 0.0))
_WIDENINGS = (1.0, 1.17, 1.37, 1.61)  # of the support, until a stencil is sound


class Vector(NamedTuple):
    """`rigid` is the same on every rank: a row (U, V, Ω R) for each free body, then (λ, 0, 0)."""

    nodes: Floats
    rigid: Floats


@dataclass(frozen=True)
class Tables:
    """The stencils of all levels of one problem."""

    rows: StencilTable = field(default_factory=lambda: StencilTable(9))
    boundary: StencilTable = field(default_factory=lambda: StencilTable(BOUNDARY_WIDTH))


class System:
    """A solution's `nodes` has rows for the ghosts; a right-hand side's has none."""

    def __init__(self, problem: Problem, cloud: Cloud, tables: Tables) -> None:
        self.problem, self.cloud, self.tables, self.comm = problem, cloud, tables, cloud.comm
        nodes = cloud.nodes
        self.count = cloud.count
        self.all_rows = np.arange(cloud.count)
        self.arcs = np.flatnonzero(nodes["is_arc"])
        strengths = problem.case.discretization.divergence_damping * np.array(DAMPING)
        self.near, offsets, boundary_offsets, self.normals = self._make_stencils(strengths)
        self.halo, kept = cloud.halo_for(self.near.columns)
        self.points = cloud.points[kept]
        self.pattern = Pattern(self.near.start, self.near.count, self.near.columns, offsets)
        self.boundary_pattern = self.pattern._replace(offsets=boundary_offsets)
        h = nodes["spacing"]
        self.source = h**3 + h * strengths[nodes["is_arc"].astype(int)]

        self.arc_boundary = problem.walls.boundary[nodes["piece"][self.arcs]]
        self._arms = self.points[self.arcs, :2] - problem.centers[self.arc_boundary]
        on_free = problem.slot[self.arc_boundary] >= 0
        self.carried = self.arcs[on_free]  # the nodes on free bodies
        self.carrier = problem.slot[self.arc_boundary[on_free]]
        # The velocity of each of them for Ω R = 1.
        self.spin = (self._arms[:, ::-1] * [-1, 1] / problem.radii[self.arc_boundary, None])[on_free]
        self.total, self.total_arcs = map(int, reduce_all(self.comm, [self.count, len(self.arcs)]))

    def zeros(self) -> Vector:
        return Vector(np.zeros((len(self.points), 3)), np.zeros((len(self.problem.free) + 1, 3)))

    def right_hand_side(self) -> Vector:
        problem, arcs = self.problem, self.arcs
        rhs = Vector(np.zeros((self.count, 3)), np.zeros((len(problem.free) + 1, 3)))
        with failing_together(self.comm):
            force = problem.body_force(self.points)
            pieces = self.cloud.nodes["piece"][arcs]
            velocity = problem.boundary_velocity(self.points[arcs, :2], self.normals, pieces)
        if force is not None:
            h = self.points[: self.count, 2]
            rhs.nodes[:, :2] = h[:, None] ** 2 * force[: self.count]
            rows, boundary = self.tables.rows.entries, self.tables.boundary.entries
            rhs.nodes[:, 2] = -h * weighted_sums(self.pattern, rows, self.all_rows, 2, 5, force)
            rhs.nodes[arcs, 2] = weighted_sums(self.boundary_pattern, boundary, arcs, 9, 10, force)
        rhs.nodes[arcs, :2] = velocity
        rhs.rigid[:-1] = (problem.applied + problem.buoyancy)[problem.free]
        rhs.rigid[:-1, 2] /= problem.radii[problem.free]
        return rhs

    def fluid_side(self, rhs: Floats, rigid: Floats) -> Floats:
        """The nodes' right-hand side, less the terms in q and λ."""
        side = rhs.copy()
        side[:, 2] -= rigid[-1, 0] * self.source
        motion = rigid[self.carrier]
        side[self.carried, :2] += motion[:, :2] + motion[:, 2:] * self.spin
        return side

    def residual(self, rhs: Vector, x: Vector, rows: Ints | None = None) -> Vector:
        """The ghosts of x must be current. Rows other than `rows` must see only zeros in it."""
        nodes = self.fluid_side(rhs.nodes, x.rigid)
        rows = self.all_rows if rows is None else rows
        subtract_product(self.pattern, self.tables.rows.entries, rows, x.nodes, nodes)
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
        start, count, columns, offsets = self.boundary_pattern
        pattern = Pattern(start[self.arcs], count[self.arcs], columns, offsets[self.arcs])
        parts = np.zeros((len(self.arcs), 3))
        entries = self.tables.boundary.entries
        subtract_product(pattern, entries, self.all_rows[: len(parts)], values, parts)
        parts[:, 2] += self._arms[:, 0] * parts[:, 1] - self._arms[:, 1] * parts[:, 0]
        sums = [np.bincount(self.arc_boundary, part, len(self.problem.slot)) for part in parts.T]
        return -reduce_all(self.comm, np.column_stack(sums))

    def _make_stencils(self, strengths: Floats) -> tuple[Neighbourhoods, Ints, Ints, Floats]:
        cloud, walls, order = self.cloud, self.problem.walls, self.problem.case.discretization.order
        rules, nodes, tables = RULES[order], cloud.nodes, self.tables
        targets = np.column_stack([cloud.points[: self.count], nodes["clearance"]])
        traits = describe_arcs(nodes, walls.pieces)
        damping = np.concatenate([strengths, strengths * SHIFT])
        offsets, boundary_offsets = np.zeros((2, self.count), dtype=np.int64)
        pending: Ints = self.all_rows
        near = None
        for widening in _WIDENINGS:
            support = widening * rules.support, round(widening**2 * rules.neighbours), rules.reach
            found = find_neighbours(targets[pending], cloud.points, cloud.tree, walls, *support)
            keys = signatures(targets[pending], traits[pending], cloud.points, found)
            near = found if near is None else _replaced(near, pending, found)
            offsets[pending], fresh = tables.rows.reserve(keys, found.count + 2)
            is_arc = nodes["is_arc"][pending]
            boundary_offsets[pending[is_arc]], _ = tables.boundary.reserve(
                keys[is_arc], found.count[is_arc]
            )
            for kind in (fresh[~is_arc[fresh]], fresh[is_arc[fresh]]):
                fill_stencils(
                    *(pending[kind], nodes, traits, cloud.points, near, walls.pieces, order, damping),
                    *(offsets, tables.rows.entries, boundary_offsets, tables.boundary.entries),
                )
            pending = pending[tables.rows.entries[offsets[pending] + found.count + 1, 0] == 0]
            if os.environ.get("DEBUG") and len(pending): print("unsound", widening, len(pending), nodes["is_arc"][pending].sum())
            if not len(pending):
                break
        assert near is not None
        return near, offsets, boundary_offsets, traits[self.arcs, :2]


def _replaced(near: Neighbourhoods, rows: Ints, new: Neighbourhoods) -> Neighbourhoods:
    near.start[rows] = new.start + len(near.columns)
    near.count[rows], near.radius[rows] = new.count, new.radius
    return near._replace(columns=np.concatenate([near.columns, new.columns]))
