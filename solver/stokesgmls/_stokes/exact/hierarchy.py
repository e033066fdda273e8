"""The levels of the Stokes basis in two dimensions, whose clouds are nested."""

import numpy as np

from stokesgmls._compiled import Floats
from stokesgmls._linalg.schwarz import SchwarzSmoother
from stokesgmls._stokes.exact.fitter import Fitter
from stokesgmls._stokes.exact.system import ExactSystem
from stokesgmls._stokes.hierarchy import Levels
from stokesgmls._stokes.transfer import Transfer


class Hierarchy(Levels[ExactSystem]):
    def __init__(self, coarsest: ExactSystem, precision: type = np.float32) -> None:
        # The doubts at a jump on a body are so large that their round-off would pass for an error.
        has_jumps = coarsest.problem.rough_boundaries.any()
        super().__init__(coarsest, np.float64 if has_jumps else precision)

    def add(self, system: ExactSystem) -> None:
        below = self.finest
        fitter = Fitter(system.problem, below.cloud, below.poles, only_corrects=True)
        units = _units(below), _units(system)
        transfer = Transfer(below.cloud, system.cloud, fitter.interpolation, *units)
        self.stack(system, transfer, SchwarzSmoother(system, system.block_count, transfer.is_new))


def _units(system: ExactSystem) -> Floats:
    """Of the rows: their residuals for a unit force, or a unit source."""
    h = system.points[: system.count, 2]
    units = np.column_stack([h**2, h**2, h * system.source_weights])
    units[system.arcs, :2] = np.where(system.conditions.is_wall, 1, h[system.arcs])[:, None]
    return units
