"""Copies of the other ranks' nodes, and periodic images of any rank's, near chosen places."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from stokesgmls._compiled import Floats, Ints
from stokesgmls._geometry.solids.cell import Cell
from stokesgmls._geometry.solids.proximity import octaves
from stokesgmls._parallel.exchange import Comm, send_rows
from stokesgmls._parallel.halo import Halo

_GRAIN = 0.4  # of the reach: places so close together ask as one


class Surroundings(NamedTuple):
    """`points` are rows that start with a place: this rank's own, and then the ghosts."""

    points: Floats
    ranks: Ints
    indices: Ints

    def halo_for(self, comm: Comm, *columns: Ints) -> tuple[Halo, Ints]:
        """Collective. A halo of just the ghosts in these columns, which are renumbered in place to
        match; and the rows of `points` in that numbering."""
        count = len(self.points) - len(self.ranks)
        is_used = np.arange(len(self.points)) < count
        for own in columns:
            is_used[own] = True
        for own in columns:
            own[:] = (np.cumsum(is_used) - 1)[own]
        ghosts = is_used[count:]
        return Halo(comm, count, self.ranks[ghosts], self.indices[ghosts]), np.flatnonzero(is_used)


def surround(
    comm: Comm, cell: Cell, nodes: Floats, places: Floats, reaches: Floats
) -> Surroundings:
    """Collective. With all within each place's reach."""
    if comm.size == 1 and not cell:
        return Surroundings(nodes, np.empty(0, np.int64), np.empty(0, np.int64))
    balls = _covers(places, reaches)
    beyond = (np.abs(balls[:, :3]) - cell.size / 2 + balls[:, 3:]).max(initial=0)
    rows, images = cell.images(nodes[:, :3], max(comm.allgather(beyond)))
    boxes = comm.allgather((images.min(0, initial=np.inf), images.max(0, initial=-np.inf)))
    reached = [
        ((balls[:, :3] + balls[:, 3:] >= low) & (balls[:, :3] - balls[:, 3:] <= high)).all(axis=1)
        for low, high in boxes
    ]
    destinations, which = np.nonzero(reached)
    asked, askers = send_rows(comm, balls[which], destinations)

    wanted = [np.empty((0, 2), np.int64)]
    for asker in np.unique(askers):
        theirs, is_near = asked[askers == asker], np.zeros(len(rows), bool)
        first = len(nodes) * (asker == comm.rank)
        for group in octaves(theirs[:, 3]):
            tree, reach = KDTree(theirs[group, :3]), theirs[group, 3].max()
            is_near[first:] |= tree.query(images[first:], distance_upper_bound=reach)[0] < np.inf
        wanted.append(np.column_stack([np.flatnonzero(is_near), np.full(is_near.sum(), asker)]))
    copy, destinations = np.concatenate(wanted).T
    sent = np.column_stack([images[copy], nodes[rows[copy], 3:], rows[copy]])
    ghosts, owners = send_rows(comm, sent, destinations)
    return Surroundings(np.vstack([nodes, ghosts[:, :-1]]), owners, ghosts[:, -1].astype(np.int64))


def _covers(places: Floats, reaches: Floats) -> Floats:
    """A few rows (x, y, z, radius) that hold all those balls."""
    found = [np.empty((0, 4))]
    for rows in octaves(reaches):
        grain = _GRAIN * (reach := reaches[rows].max())
        centres = grain * np.unique(np.rint(places[rows] / grain), axis=0)
        found.append(np.column_stack([centres, np.full(len(centres), reach + 0.87 * grain)]))
    return np.concatenate(found)
