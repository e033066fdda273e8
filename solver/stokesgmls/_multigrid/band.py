"""The exact solve on the nodes next to boundaries.

A band is a strip, so its factors are linear in its length. Where it crosses to another rank, each
side also takes in the ghosts that belong to it: restricted additive Schwarz.
"""

import numpy as np

from stokesgmls._compiled import Floats, Ints, Records, Singles, kernel
from stokesgmls._multigrid.fronts import eliminate
from stokesgmls._multigrid.substitution import compressed, substitute
from stokesgmls._parallel.exchange import send_rows
from stokesgmls._stokes.products import Pattern, slots_of, subtract_product
from stokesgmls._stokes.system import System

_BLOCK = np.dtype([("row", "i8"), ("column", "i8"), ("values", "f4", 9)])
# A band that fills the domain would leave the pressure's constant open.
_FIRMING = 1e-3


def nodes_around(system: System, arcs: Ints) -> Ints:
    """These boundary nodes and their neighbours."""
    member = np.zeros((len(system.points), 1))
    member[slots_of(system.pattern, arcs)[1]] = 1
    system.halo.combine(member[system.count :], member[: system.count])
    return np.flatnonzero(member[: system.count])


class Band:
    def __init__(self, system: System, rows: Ints) -> None:
        self._system, self._rows = system, rows
        member = np.zeros((system.count, 1))
        member[rows] = 1
        self._members = np.flatnonzero(system.halo.extend(member))
        at, on, blocks = self._blocks()
        blocks[at == on, 8] *= 1 + _FIRMING
        # With h p for the pressure, all entries are of order one.
        self._per_spacing = (1 / system.points[self._members, 2]).astype(np.float32)
        blocks[:, 2::3] *= self._per_spacing[on, None]
        nothing = np.zeros(len(self._members), dtype=bool)
        points = np.ascontiguousarray(system.points[self._members, :2])
        self._fronts = compressed(eliminate(points, at, on, blocks, nothing, nothing)[0])

    def correct(self, x: Floats, side: Floats) -> None:
        """Needs current ghosts, and leaves them so."""
        system, rows = self._system, self._rows
        residual = np.zeros_like(x)
        residual[rows] = side[rows]
        subtract_product(system.pattern, system.tables.rows.entries, rows, x, residual)
        system.halo.update(residual)
        correction = residual[self._members]
        substitute(self._fronts, correction, False)
        substitute(self._fronts, correction, True)
        correction[:, 2] *= self._per_spacing
        x[rows] += correction[: len(rows)]
        system.halo.update(x)

    def _blocks(self) -> tuple[Ints, Ints, Records]:
        """Each block's row and column among the members, and its entries."""
        system, ghosts = self._system, self._ghost_blocks()
        place = np.full(len(system.points), -1)
        place[self._members] = np.arange(len(self._members))
        own = _blocks_among(system.pattern, system.tables.rows.entries, self._rows, place)
        return (
            np.concatenate([own[0], ghosts[0]]),
            np.concatenate([own[1], ghosts[1]]),
            np.concatenate([own[2], ghosts[2]]),
        )

    def _ghost_blocks(self) -> tuple[Ints, Ints, Singles]:
        """The rows of the ghosts in the band, from their owners, on the band's own columns."""
        system, halo = self._system, self._system.halo
        own_names = (system.comm.rank << 32) + system.all_rows
        names = np.concatenate([own_names, (halo.ranks << 32) + halo.indices])
        ghosts = self._members[len(self._rows) :] - system.count
        asked, askers = send_rows(system.comm, halo.indices[ghosts], halo.ranks[ghosts])
        rows, columns, slots = slots_of(system.pattern, asked)
        parcel = np.empty(len(rows), _BLOCK)
        parcel["row"], parcel["column"] = names[rows], names[columns]
        parcel["values"] = system.tables.rows.entries[slots]
        arrived, _ = send_rows(system.comm, parcel, np.repeat(askers, system.pattern.length[asked]))

        names = names[self._members]
        order = np.argsort(names)
        arrived = arrived[np.isin(arrived["column"], names)]
        at, on = (order[np.searchsorted(names[order], arrived[end])] for end in ("row", "column"))
        return at, on, arrived["values"]


@kernel
def _blocks_among(
    pattern: Pattern, entries: Singles, rows: Ints, place: Ints
) -> tuple[Ints, Ints, Singles]:
    start, count, columns, offsets = pattern
    most, n = count[rows].sum(), 0
    at, on = np.empty(most, np.int64), np.empty(most, np.int64)
    blocks = np.empty((most, 9), np.float32)
    for i in rows:
        for k in range(count[i]):
            at[n], on[n] = place[i], place[columns[start[i] + k]]
            for c in range(9):
                blocks[n, c] = entries[offsets[i] + k, c]
            n += on[n] >= 0
    return at[:n], on[:n], blocks[:n]
