"""The nearly exact solve on the nodes next to boundaries.

A band is a strip, so its incomplete factors need little fill. Where it crosses to another rank,
each side also takes in the ghosts that belong to it: restricted additive Schwarz.
"""

import numpy as np

from stokesgmls._compiled import Floats, Ints, Singles
from stokesgmls._linalg.operator import Blocks
from stokesgmls._linalg.overlap import blocks_of_ghosts
from stokesgmls._parallel.halo import Halo
from stokesgmls._parallel.memory import allocating
from stokesgmls._stokes.pattern import Pattern, slots_of
from stokesgmls._stokes.polynomial.incomplete import IncompleteFactors
from stokesgmls._stokes.polynomial.products import residual_on, seen_from
from stokesgmls._stokes.polynomial.system import PolynomialSystem

_BLOCK_BYTES = 70  # of the factors while they grow, for each block of the matrix


def nodes_around(system: PolynomialSystem, arcs: Ints) -> Ints:
    """These boundary nodes and their neighbours."""
    member = seen_from(system.pattern, arcs, len(system.points))
    system.halo.combine(member[system.count :], member[: system.count])
    return np.flatnonzero(member[: system.count])


class Band:
    """Blocks of the factors that are smaller than `tolerance` are dropped."""

    def __init__(self, system: PolynomialSystem, rows: Ints, tolerance: float) -> None:
        self._system, self.rows = system, rows
        place = np.full((system.count, 1), -1.0)
        place[rows, 0] = np.arange(len(rows))
        place = system.halo.extend(place)[:, 0].astype(np.int32)
        ghosts = system.count + np.flatnonzero(place[system.count :] >= 0)
        members = np.concatenate([rows, ghosts])
        owners = system.halo.ranks[ghosts - system.count]
        self._halo = Halo(system.comm, len(rows), owners, place[ghosts])
        place[members] = np.arange(len(members))
        # Boundary nodes go first: without their conditions, the cells beside them have tiny pivots.
        is_cell = np.ones((system.count, 1))
        is_cell[system.arcs] = 0
        is_cell = system.halo.extend(is_cell)[:, 0]
        order = np.argsort(is_cell[members], kind="stable")
        of_ghosts = _rows_of_ghosts(system, ghosts)
        blocks = int(system.pattern.length[rows].sum() + of_ghosts[0].length.sum())
        with allocating(system.comm, _BLOCK_BYTES * blocks):
            self.factors = IncompleteFactors(place, order, system.points[members, 2], tolerance)
            for kind in (0, 1):
                own = rows[is_cell[rows] == kind]
                self.factors.extend(system.pattern, system.tables.rows.entries, own)
                self.factors.extend(*of_ghosts, np.flatnonzero(is_cell[ghosts] == kind))

    def correct(self, x: Floats, side: Floats) -> None:
        """Needs current ghosts, and leaves them so."""
        system, rows = self._system, self.rows
        residual = np.empty((len(rows) + self._halo.copies, 3))
        residual_on(system.pattern, system.tables.rows.entries, rows, x, side, residual)
        self._halo.update(residual)
        self.factors.add_solution(residual, rows, x)
        system.halo.update(x)


def _rows_of_ghosts(system: PolynomialSystem, ghosts: Ints) -> tuple[Pattern, Singles]:
    """From their owners, on the columns that this rank knows."""

    def stencils(asked: Ints) -> Blocks:
        _, columns, slots = slots_of(system.pattern, asked)
        rows = np.repeat(np.arange(len(asked)), system.pattern.length[asked])
        return Blocks(rows, columns, system.table.entries[slots])

    rows, columns, values = blocks_of_ghosts(system, ghosts, stencils)
    start, end = (np.searchsorted(rows, ghosts, side) for side in ("left", "right"))
    pattern = Pattern(start, (end - start).astype(np.int32), columns.astype(np.int32), start)
    return pattern, np.concatenate([values, np.zeros((1, 9), np.float32)])
