"""The Stokes basis's rows: a node has the values of its fit, and the fit has no source."""

from functools import partial

import numpy as np

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.routing import at_nearest_nodes
from stokesgmls._compiled import Floats, Ints
from stokesgmls._linalg.operator import Blocks
from stokesgmls._stokes.exact.arcs import constant_loads
from stokesgmls._stokes.exact.fits import DOUBT, FIT, FORCED, WILDNESS
from stokesgmls._stokes.exact.fitter import Fitter
from stokesgmls._stokes.exact.products import add_transposed
from stokesgmls._stokes.pattern import Pattern
from stokesgmls._stokes.problem import Data, Problem
from stokesgmls._stokes.system import System, written_out


class ExactSystem(System):
    def __init__(self, problem: Problem, cloud: Cloud, fitter: Fitter) -> None:
        self._fitter, self.poles, self.table = fitter, fitter.poles, fitter.tables.blocks
        self._subtract = fitter.tables.subtract_product
        near, (offsets, facts), _ = fitter.of_nodes()
        super().__init__(problem, cloud, near.columns)
        self.near, self.thinness, self.source = near, fitter.thinness, fitter.pressure_scale
        self.source_weights = fitter.source_weights
        self.pattern = Pattern(near.start, near.length, near.columns, offsets)
        forced = fitter.tables.facts.entries[facts, :WILDNESS].reshape(-1, 2, 2, FORCED)
        self._forced_rows, self._forced_doubts = (
            forced[:, FIT, 0].copy(),
            forced[:, DOUBT, 0].copy(),
        )
        self._forced_loads = forced[self.arcs, :, 1]
        self.forced_loads = self.summed(self._forced_loads[:, FIT])
        self._constant_loads = constant_loads(fitter.rules)

    def data(self) -> Data:
        return self._fitter.data

    @property
    def seams(self) -> Floats:
        """What was added to the force, where there is one."""
        return self._fitter.seams

    def forced_rows(self, data: Data) -> Floats:
        return self._forced_rows.copy()

    def subtract_product(self, values: Floats, rows: Floats) -> None:
        self._subtract(self.pattern, self.all_rows, values, rows)
        rows[self.arcs, :2] -= values[self.arcs, :2]

    def arc_loads(self, values: Floats) -> Floats:
        loads = np.einsum("nab,nb->na", self._constant_loads, values[self.arcs])
        return -self._subtract(self._of_loads(self.arcs, FIT), self.arcs, values, -loads)

    def load_weights(self, factors: Floats) -> Floats:
        """Collective. The weights of the nodes' values in this sum of `arc_loads`."""
        weights, arcs = np.zeros((len(self.points), 3)), self.arcs
        for entries in self.table.parts:
            add_transposed(self._of_loads(arcs, FIT), entries, arcs, factors, weights)
        weights[arcs] += np.einsum("nab,na->nb", self._constant_loads, factors)
        self.halo.combine(weights[self.count :], weights[: self.count])
        return weights[: self.count]

    def doubts(self, values: Floats) -> tuple[Floats, Floats]:
        """By how much the poorer fits would change the nodes' rows, and the arcs' loads."""
        pattern, arcs = self.pattern, self.arcs
        later = (1 + self.cloud.nodes["is_arc"]) * pattern.length
        of_rows = pattern._replace(offsets=pattern.offsets + later)
        rows, loads = self._forced_doubts.copy(), -self._forced_loads[:, DOUBT]
        return (
            self._subtract(of_rows, self.all_rows, values, rows),
            -self._subtract(self._of_loads(arcs, DOUBT), arcs, values, loads),
        )

    def load_blocks(self) -> Blocks:
        pattern = self.pattern._replace(offsets=self.pattern.offsets + self.pattern.length)
        (rows, columns, blocks), own = written_out(pattern, self.table, self.carried, np.float64)
        blocks[own] += self._constant_loads[np.searchsorted(self.arcs, self.carried)].reshape(-1, 9)
        return Blocks(rows, columns, blocks)

    def sample(self, values: Floats, points: Floats) -> Floats:
        fit = partial(self._fitter.values_at, values=values)
        return at_nearest_nodes(self.cloud, points, fit)

    def _of_loads(self, arcs: Ints, part: int) -> Pattern:
        start, length, columns, offsets = self.pattern
        later = (1 + 2 * part) * length[arcs]
        return Pattern(start[arcs], length[arcs], columns, offsets[arcs] + later)
