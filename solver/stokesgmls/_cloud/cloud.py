"""One level's nodes on one rank, with ghosts: the other ranks' nodes within reach, and the
periodic images of any.
"""

from dataclasses import dataclass

import numpy as np

from stokesgmls._cloud.sites import positions
from stokesgmls._compiled import Floats, Ints, Records
from stokesgmls._geometry.boxtree import BoxTree, morton_keys, point_tree
from stokesgmls._geometry.periods import Periods
from stokesgmls._parallel.discs import items_wanted, share_discs
from stokesgmls._parallel.exchange import Comm, send_rows
from stokesgmls._parallel.halo import Halo


@dataclass(frozen=True)
class Cloud:
    """Site i is node i for i < `count`; dormant sites follow in `sites`, ghosts in `points`."""

    comm: Comm
    sites: Records
    count: int
    points: Floats  # rows (x, y, spacing)
    tree: BoxTree
    ranking: Ints  # each point's place when they are sorted by y and then x
    ghost_rank: Ints
    ghost_index: Ints
    periods: Periods

    @property
    def nodes(self) -> Records:
        return self.sites[: self.count]

    def halo_for(self, columns: Ints) -> tuple[Halo, Ints]:
        """A halo of just the ghosts in `columns`, which is renumbered in place to match.

        Also returns the rows of `points` in that numbering.
        """
        foreign = np.flatnonzero(columns >= self.count)
        ghosts, renumbered = np.unique(columns[foreign] - self.count, return_inverse=True)
        columns[foreign] = self.count + renumbered
        halo = Halo(self.comm, self.count, self.ghost_rank[ghosts], self.ghost_index[ghosts])
        return halo, np.concatenate([np.arange(self.count), self.count + ghosts])


def gather_cloud(comm: Comm, sites: Records, reach: float, periods: Periods) -> Cloud:
    """Numbers the nodes along a Morton curve, and fetches all within `reach` spacings of a site."""
    sites = sites[np.argsort(morton_keys(positions(sites)) | (~sites["active"]).astype(int) << 62)]
    count = int(sites["active"].sum())
    everything = np.column_stack([sites["x"], sites["y"], sites["spacing"]])
    points = everything[:count]
    tree = point_tree(points[:, :2])
    discs, senders, cells = share_discs(comm, everything * [1, 1, reach], tree, periods)
    askers = np.column_stack([senders, cells])
    order = np.lexsort(askers.T)
    is_first = np.diff(askers[order], axis=0, prepend=-1).any(axis=1)
    wanted, asker = items_wanted(discs[order], np.cumsum(is_first) - 1, tree)
    askers, copies = askers[order[is_first]][asker], np.column_stack([points[wanted], wanted])
    copies[:, :2] -= periods.shifts(askers[:, 1:])
    ghosts, owners = send_rows(comm, copies, askers[:, 0])
    if len(ghosts):
        points = np.concatenate([points, ghosts[:, :3]])
        tree = point_tree(points[:, :2])
    ranking = np.empty(len(points), dtype=np.int32)
    ranking[np.lexsort((points[:, 0], points[:, 1]))] = np.arange(len(points))
    points = np.ascontiguousarray(points)
    indices = ghosts[:, 3].astype(np.int64)
    return Cloud(comm, sites, count, points, tree, ranking, owners, indices, periods)
