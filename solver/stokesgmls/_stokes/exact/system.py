"""The Stokes basis's rows: a node has the values of its fit, and the fit has no source."""

from functools import partial

import numpy as np

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.neighbours import nearest_neighbours
from stokesgmls._compiled import Floats, Ints
from stokesgmls._linalg.operator import Blocks, Vector
from stokesgmls._parallel.exchange import reduce_all
from stokesgmls._stokes.exact.arcs import constant_loads
from stokesgmls._stokes.exact.fits import DOUBT, FIT
from stokesgmls._stokes.exact.fitter import Fitter
from stokesgmls._stokes.exact.gauges import MEAN, Gauges
from stokesgmls._stokes.exact.readings import Readings, forced_parts
from stokesgmls._stokes.patches import Patches, Reconstruction
from stokesgmls._stokes.pattern import Pattern
from stokesgmls._stokes.problem import Data, Problem
from stokesgmls._stokes.system import Bulk, System, written_out


class ExactSystem(System):
    def __init__(self, problem: Problem, cloud: Cloud, fitter: Fitter) -> None:
        self._fitter, self.poles, self.table = fitter, fitter.poles, fitter.tables.blocks
        self._subtract, self.conditions = fitter.tables.subtract_product, fitter.conditions
        self.gauges = gauges = Gauges(problem, cloud, fitter.rules)
        near, offsets, _ = fitter.of_nodes()
        columns, points = near.columns, None
        if gauges.count:
            points = fitter.at(gauges.targets, fitter.tables)
            columns = np.concatenate([columns, points.near.columns])
            points = points._replace(
                near=points.near._replace(columns=columns[len(near.columns) :])
            )
        super().__init__(problem, cloud, columns)
        self.near = near = near._replace(columns=columns[: len(near.columns)])
        self.block_count = len(near.columns)
        self.thinness, self.source = fitter.thinness, fitter.pressure_scale
        self.source_weights = fitter.source_weights
        self.pattern = Pattern(near.start, near.length, near.columns, offsets[0])
        centres = (
            nearest_neighbours(gauges.targets, self.points, points.near) if points else self.arcs
        )
        forced = forced_parts(fitter.tables, offsets[1])
        self.readings = Readings(
            fitter, self.pattern, self.arcs, forced[self.arcs], points, centres
        )
        self._walls = self.arcs[self.conditions.is_wall]
        self._forced = forced[:, :, 0].swapaxes(0, 1).copy()
        self._forced[:, self._walls, :2] = 0
        self.forced_loads = self.summed(self.readings.forced[FIT, : len(self.arcs)])

    def data(self) -> Data:
        return self._fitter.data

    @property
    def seams(self) -> Floats:
        """What was added to the force, where there is one."""
        return self._fitter.seams

    def forced_rows(self, data: Data) -> Floats:
        return np.array(self._forced[FIT])

    def impose(self, data: Data, rhs: Vector) -> None:
        given = np.column_stack([data.velocity.values, data.pressure])
        rhs.nodes[self.arcs] += np.einsum("nab,nb->na", self.conditions.own, given)
        if self.problem.gradient.any():
            self.subtract_product(values := self.values(self.zeros()), rhs.nodes)
            rhs.shared[:] += self.free_loads(values)
        if self.problem.finds_gradient:
            rhs.shared[:] -= self.gauges.in_mean_row(self.gauged(self.zeros()))

    def subtract_product(self, values: Floats, rows: Floats) -> None:
        given = rows[self._walls, :2]
        self._subtract(self.pattern, self.all_rows, values, rows)
        rows[self._walls, :2] = given
        rows[self.arcs] -= np.einsum("nab,nb->na", self.conditions.own, values[self.arcs])

    def mean_flow(self, values: Floats, shared: Floats) -> Floats | float:
        if not self.problem.finds_gradient:
            return 0.0
        row = self.gauges.in_mean_row(self.gauges.product(self.readings.of_points(values), shared))
        row[-2] += shared[-2] * self._unused
        return row

    def arc_loads(self, values: Floats) -> Floats:
        return self.readings.of_loads(values)

    def gauged(self, x: Vector) -> Floats:
        """Collective."""
        readings = self.readings.product(self.values(x)) + self.readings.forced[FIT]
        return self.gauges.product(readings, x.shared) + self.gauges.known

    def bulk(self, x: Vector) -> Bulk:
        return self.gauges.bulk(self.gauged(x)) if self.gauges.count else super().bulk(x)

    def transposed(self, of_loads: Floats, of_gauges: Floats) -> Vector:
        """Collective. The weights of the unknowns in this sum of `arc_loads` and the gauges."""
        factors, shared = self.gauges.factors(of_gauges)
        factors[: len(self.arcs)] += of_loads
        weights = self.readings.transposed(factors, len(self.points))
        if self.problem.finds_gradient:
            moved = reduce_all(self.comm, weights[:, 2] @ self.points[:, :2])
            shared[-2, :2] += moved * self.problem.periods.axes
        return Vector(self.with_ghosts(weights), shared)

    def with_ghosts(self, parts: Floats) -> Floats:
        """Collective. The nodes' own rows, with those of all their ghosts added."""
        self.halo.combine(parts[self.count :], parts[: self.count])
        return parts[: self.count]

    def doubts(self, values: Floats) -> tuple[Floats, Floats]:
        """By how much the poorer fits would change the nodes' rows, and the readings."""
        later = (1 + self.cloud.nodes["is_arc"]) * self.pattern.length
        of_rows = self.pattern._replace(offsets=self.pattern.offsets + later)
        rows = self._subtract(of_rows, self.all_rows, values, self._forced[DOUBT].copy())
        rows[self._walls, :2] = 0
        return rows, self.readings.product(values, DOUBT) + self.readings.forced[DOUBT]

    def node_blocks(self, rows: Ints, precision: type, spare: int = 0) -> Blocks:
        found, own = written_out(self.pattern, self.table, rows, precision, spare)
        if len(self.conditions.fitted):
            found.values[np.append(np.isin(rows, self._walls), False)[found.rows], :6] = 0
        on_arcs = np.isin(rows, self.arcs)
        blocks = self.conditions.own[np.searchsorted(self.arcs, rows[on_arcs])]
        found.values[own[on_arcs]] += blocks.reshape(-1, 9)
        return found

    def load_blocks(self) -> Blocks:
        pattern = self.pattern._replace(offsets=self.pattern.offsets + self.pattern.length)
        (rows, columns, blocks), own = written_out(pattern, self.table, self.carried, np.float64)
        rules = self._fitter.rules[np.searchsorted(self.arcs, self.carried)]
        blocks[own] += constant_loads(rules).reshape(-1, 9)
        return Blocks(rows, columns, blocks)

    def border_blocks(self) -> list[Blocks]:
        found = super().border_blocks()
        return [*found, *self._blocks_of_gradient()] if self.problem.finds_gradient else found

    def arc_rules(self) -> Floats:
        return self._fitter.rules

    def reconstruction(self, x: Vector) -> Reconstruction:
        in_cloud = np.append(self.all_rows, self.ghosts).astype(self.near.columns.dtype)
        near = self.near._replace(columns=in_cloud[self.near.columns])

        def flow(patches: Patches) -> Floats:
            return self._fitter.flow_about(x.nodes, self.gradient(x), patches, near)

        return flow

    @property
    def _unused(self) -> Floats:
        """The entries of the gradient's row that only hold themselves at zero."""
        return 1 - np.append(self.problem.periods.axes, 0.0)

    def _blocks_of_gradient(self) -> list[Blocks]:
        """Its column, and the row of the mean velocity."""
        points, free = len(self.points), len(self.problem.free)
        of_rows, of_loads = np.zeros((self.count, 3, 3)), np.zeros((len(self.carried), 3, 3))
        row = np.zeros((points + free + 1, 3, 3))
        row[-1] = np.diag(self._unused) * (self.comm.rank == 0)
        for axis in np.flatnonzero(self.problem.periods.axes):
            values, rows = np.outer(self.points[:, axis], [0, 0, 1]), np.zeros((self.count, 3))
            self.subtract_product(values, rows)
            of_rows[..., axis] = -rows
            of_loads[..., axis] = self.arc_loads(values)[np.searchsorted(self.arcs, self.carried)]
            factors, shared = self.gauges.factors(np.eye(self.gauges.count)[MEAN][axis])
            row[:points, axis] = weights = self.readings.transposed(factors, points)
            row[points:-1, axis] = shared[:free] * (self.comm.rank == 0)
            row[-1, axis, :2] += weights[:, 2] @ self.points[:, :2] * self.problem.periods.axes
        used, node = np.flatnonzero(row.any(axis=(1, 2))), np.arange(len(self.carried))
        here = partial(np.full_like, fill_value=points + free)
        return [
            Blocks(self.all_rows, here(self.all_rows), of_rows.reshape(-1, 9)),
            self.in_rows_of_bodies(Blocks(node, here(node), of_loads.reshape(-1, 9))),
            Blocks(here(used), used, row[used].reshape(-1, 9)),
        ]
