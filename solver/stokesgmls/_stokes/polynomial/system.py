"""The paper's rows: momentum, and the pressure's Poisson equation. They share their stencils."""

import numpy as np

from stokesgmls._cloud.arcs import describe_arcs
from stokesgmls._cloud.cloud import Cloud
from stokesgmls._compiled import Floats
from stokesgmls._linalg.operator import Blocks, Vector
from stokesgmls._parallel.exchange import failing_together
from stokesgmls._stokes.patches import Patches, Reconstruction
from stokesgmls._stokes.pattern import Pattern, slots_of
from stokesgmls._stokes.polynomial.products import arc_loads, arc_sources, divergences, residual_on
from stokesgmls._stokes.polynomial.reconstruction import evaluate, flow_about
from stokesgmls._stokes.polynomial.supports import Tables, discretise
from stokesgmls._stokes.problem import Data, Problem
from stokesgmls._stokes.system import System

# α h² inside and on boundaries, for `divergence_damping: 1`.
DAMPING = 0.3, 1.0


class PolynomialSystem(System):
    def __init__(self, problem: Problem, cloud: Cloud, tables: Tables, order: int) -> None:
        self.tables, self.table, self.order = tables, tables.rows, order
        strengths = np.multiply(problem.case.discretization.divergence_damping or 0.0, DAMPING)
        self.near, offsets, boundary_offsets, self.normals = discretise(
            problem, cloud, tables, order, strengths
        )
        super().__init__(problem, cloud, self.near.columns)
        self.pattern = Pattern(self.near.start, self.near.length, self.near.columns, offsets)
        self.boundary_pattern = self.pattern._replace(offsets=boundary_offsets)
        h, self.damping = cloud.nodes["spacing"], float(strengths[0])
        self.source = h**3 + h * strengths[cloud.nodes["is_arc"].astype(int)]

    def take_over_loads(self) -> None:
        """Frees the boundary stencils of the other levels, which can then give no loads."""
        _, length, _, offsets = self.boundary_pattern
        offsets[self.arcs] = self.tables.boundary.keep(offsets[self.arcs], length[self.arcs])

    def retire(self) -> None:
        """Frees what a level needs no longer once it only corrects finer ones."""
        del self.cloud, self.near

    def data(self) -> Data:
        with failing_together(self.comm):
            return self.problem.data(self.cloud.nodes, self.normals)

    def forced_rows(self, data: Data) -> Floats:
        rows = np.zeros((self.count, 3))
        if data.force is not None:
            h, force = self.points[: self.count, 2], self.halo.extend(data.force.values)
            rows[:, :2] = h[:, None] ** 2 * force[: self.count]
            for part in self.tables.rows.parts:
                rows[:, 2] -= h * divergences(self.pattern, part, force)
            boundary = self.tables.boundary.entries
            rows[self.arcs, 2] = arc_sources(self.boundary_pattern, boundary, self.arcs, force)
        return rows

    def subtract_product(self, values: Floats, rows: Floats) -> None:
        for part in self.tables.rows.parts:
            residual_on(self.pattern, part, self.all_rows, values, rows, rows)

    def arc_loads(self, values: Floats) -> Floats:
        return arc_loads(self.boundary_pattern, self.tables.boundary.entries, self.arcs, values)

    def load_blocks(self) -> Blocks:
        _, loaded, slots = slots_of(self.boundary_pattern, self.carried)
        node = np.repeat(np.arange(len(self.carried)), self.pattern.length[self.carried])
        return Blocks(node, loaded, self.tables.boundary.entries[slots, :9])

    def arc_rules(self) -> Floats:
        walls = self.problem.walls
        return describe_arcs(self.cloud.nodes[self.arcs], walls, np.zeros(len(walls.pieces), bool))[
            1
        ]

    def reconstruction(self, x: Vector) -> Reconstruction:
        def flow(patches: Patches) -> Floats:
            if patches.nodes is None:
                return flow_about(self.cloud, self.problem.walls, self.order, x.nodes, patches)
            fitted = self.points, self.near.of(patches.nodes), x.nodes, self.order
            return evaluate(patches.centres, *fitted, patches.start, patches.offsets)

        return flow
