"""The relaxation on one level: ours, and the paper's."""

from typing import Protocol

import numpy as np

from stokesgmls._cloud.features import near_corners
from stokesgmls._compiled import Floats, Ints
from stokesgmls._multigrid.band import Band, nodes_around
from stokesgmls._stokes.products import seeing, sweep
from stokesgmls._stokes.system import System, Vector

# Within this many spacings of a boundary the stencils are too one-sided for Gauss–Seidel.
_ONE_SIDED = 1.51
# Within this many of a jutting corner, the coarser levels miss the singular flow.
_CORNER = 8.01


class Smoother(Protocol):
    """Both passes leave the ghosts of x current."""

    def before(self, x: Vector, rhs: Vector) -> Vector:
        """Starts from x = 0, and returns the residual."""

    def after(self, x: Vector, rhs: Vector) -> None:
        """Follows the coarse correction."""


def _relax(system: System, rows: Ints, x: Floats, side: Floats) -> None:
    """One symmetric Gauss–Seidel sweep."""
    for backward in (False, True):
        sweep(system.pattern, system.tables.rows.entries, rows, backward, x, side)
        system.halo.update(x)


class BandSmoother:
    """Gauss–Seidel where the level is new, between exact solves next to the boundaries there.

    Smoothing before the coarse correction as well costs more than the iterations that it saves.
    """

    def __init__(self, system: System, is_new: Floats) -> None:
        self._system, nodes = system, system.cloud.nodes
        changed = seeing(system.pattern, system.halo.extend(is_new))[:, 0] > 0
        band = nodes_around(system, system.arcs)
        band = np.union1d(band, near_corners(nodes, system.problem.walls, _CORNER)[0])
        band = band[changed[band]]
        self._band = Band(system, band)
        changed[band[nodes["clearance"][band] < _ONE_SIDED * nodes["spacing"][band]]] = False
        self._rows = np.flatnonzero(changed)

    def before(self, x: Vector, rhs: Vector) -> Vector:
        return rhs

    def after(self, x: Vector, rhs: Vector) -> None:
        side = self._system.fluid_side(rhs.nodes, x.rigid)
        self._band.correct(x.nodes, side)
        _relax(self._system, self._rows, x.nodes, side)
        self._band.correct(x.nodes, side)


class PaperSmoother:
    """Gauss–Seidel on the fluid, then a Schwarz step on each free body and the nodes around it.

    The step is a block factorisation with one sweep for the fluid's inverse, and a Schur complement
    made with its diagonal blocks.
    """

    def __init__(self, system: System) -> None:
        self._system = system
        self._band = nodes_around(system, system.carried)
        carried = system.carried
        slots = system.pattern.offsets[carried] + system.pattern.length[carried]
        inverses = system.tables.rows.entries[slots].reshape(-1, 3, 3)
        schur = np.empty((len(system.problem.free), 3, 3))
        for k in range(3):
            moved = system.zeros()
            moved.rigid[:-1, k] = 1
            side = system.fluid_side(moved.nodes[: system.count], moved.rigid)
            moved.nodes[carried] = np.einsum("nab,nb->na", inverses, side[carried])
            system.halo.update(moved.nodes)
            schur[:, :, k] = -system.free_loads(moved.nodes)[:-1]
        self._schur_inverse = np.linalg.inv(schur)

    def before(self, x: Vector, rhs: Vector) -> Vector:
        self.after(x, rhs)
        return self._system.rough_residual(rhs, x)

    def after(self, x: Vector, rhs: Vector) -> None:
        system = self._system
        side = system.fluid_side(rhs.nodes, x.rigid)
        _relax(system, system.all_rows, x.nodes, side)
        if len(system.problem.free):
            _relax(system, self._band, x.nodes, side)
            unbalanced = rhs.rigid + system.free_loads(x.nodes)
            step = system.zeros()
            step.rigid[:-1] = np.einsum("nab,nb->na", self._schur_inverse, unbalanced[:-1])
            _relax(system, self._band, step.nodes, system.fluid_side(0 * side, step.rigid))
            x.nodes[:] += step.nodes
            x.rigid[:] += step.rigid
