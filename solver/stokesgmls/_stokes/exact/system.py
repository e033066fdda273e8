"""The Stokes basis's rows: a node has the values of its fit, and the fit has no source."""

import numpy as np

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.routing import at_nearest_nodes
from stokesgmls._compiled import Floats
from stokesgmls._linalg.operator import Blocks
from stokesgmls._stokes.exact.fitter import DOUBT, FIT, Fitter, block_matrix, product
from stokesgmls._stokes.exact.poles import Poles
from stokesgmls._stokes.problem import Data, Problem
from stokesgmls._stokes.system import System


class ExactSystem(System):
    def __init__(self, problem: Problem, cloud: Cloud, poles: Poles) -> None:
        self._fitter = fitter = Fitter(problem, cloud, poles)
        near, stencils = fitter.of_nodes()
        super().__init__(problem, cloud, near.columns)
        self.near, self.thinness, self.source = near, fitter.thinness, fitter.pressure_scale
        self._forced = stencils.forced_rows, stencils.forced_loads
        self.forced_loads = self.summed(stencils.forced_loads[FIT])
        of_arcs = near.columns[np.repeat(cloud.nodes["is_arc"], near.length)]
        width, lengths = len(self.points), near.length[self.arcs]
        self._rows = [block_matrix(own, near.columns, near.length, width) for own in stencils.rows]
        self._loads = [block_matrix(own, of_arcs, lengths, width) for own in stencils.loads]
        # A row is the node's own value less the fit's, which is zero for a given velocity.
        self._own = np.column_stack([np.ones((self.count, 2)), self.source])

    def data(self) -> Data:
        return self._fitter.data

    def forced_rows(self, data: Data) -> Floats:
        return self._forced[0][FIT].copy()

    def subtract_product(self, values: Floats, rows: Floats) -> None:
        rows += product(self._rows[FIT], values) - self._own * values[: self.count]

    def arc_loads(self, values: Floats) -> Floats:
        return product(self._loads[FIT], values)

    def load_weights(self, factors: Floats) -> Floats:
        """Collective. The weights of the nodes' values in this sum of `arc_loads`."""
        weights = product(self._loads[FIT].T, factors)
        self.halo.combine(weights[self.count :], weights[: self.count])
        return weights[: self.count]

    def doubts(self, values: Floats) -> tuple[Floats, Floats]:
        """By how much the poorer fits would change the nodes' rows, and the arcs' loads."""
        rows, loads = self._forced
        return (
            product(self._rows[DOUBT], values) + rows[DOUBT],
            product(self._loads[DOUBT], values) + loads[DOUBT],
        )

    def fluid_blocks(self) -> Blocks:
        rows, columns = np.repeat(np.arange(self.count), self.near.length), self.near.columns
        blocks = -self._rows[FIT].data.reshape(-1, 9)
        blocks[np.flatnonzero(rows == columns)[:, None], [0, 4, 8]] += self._own
        return Blocks(rows, columns, blocks)

    def load_blocks(self) -> Blocks:
        loads, lengths = self._loads[FIT], self.near.length[self.arcs]
        is_carried = np.repeat(self.problem.slot[self.arc_boundary] >= 0, lengths)
        node = np.repeat(np.arange(len(self.carried)), self.near.length[self.carried])
        return Blocks(node, loads.indices[is_carried], loads.data.reshape(-1, 9)[is_carried])

    def sample(self, values: Floats, points: Floats) -> Floats:
        return at_nearest_nodes(self.cloud, points, lambda at: self._fitter.values_at(at, values))
