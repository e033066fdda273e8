"""Sends questions about a place to the ranks that hold something there."""

import numpy as np

from stokesgmls._compiled import Floats, Ints, kernel
from stokesgmls._geometry.boxtree import BoxTree, box_tree, items_near
from stokesgmls._parallel.exchange import Comm, send_rows


def share_discs(comm: Comm, discs: Floats, tree: BoxTree) -> tuple[Floats, Ints]:
    """The other ranks' discs that reach this rank's tree, and their senders.

    A disc is a row that starts with x, y and a radius.
    """
    covers = np.full((comm.size, 4), np.nan)
    comm.Allgather(tree.boxes[0] if len(tree.boxes) else covers[0].copy(), covers)
    others = np.flatnonzero(~np.isnan(covers[:, 0]) & (np.arange(comm.size) != comm.rank))
    disc, other = _overlaps(discs, box_tree(covers[others]))
    return send_rows(comm, discs[disc], others[other])


@kernel
def _overlaps(discs: Floats, tree: BoxTree) -> tuple[Ints, Ints]:
    found = np.empty(len(tree.order), np.int64)
    counts = np.empty(len(discs), np.int64)
    for d in range(len(discs)):
        counts[d] = items_near(tree, discs[d, 0], discs[d, 1], discs[d, 2], found)
    disc, item = np.empty(counts.sum(), np.int64), np.empty(counts.sum(), np.int64)
    pair = 0
    for d in range(len(discs)):
        if counts[d]:
            for k in range(items_near(tree, discs[d, 0], discs[d, 1], discs[d, 2], found)):
                disc[pair], item[pair] = d, found[k]
                pair += 1
    return disc, item


@kernel
def items_wanted(discs: Floats, senders: Ints, tree: BoxTree) -> tuple[Ints, Ints]:
    """The pairs (item, rank), once each, for which one of the rank's discs reaches the item."""
    found = np.empty(len(tree.order), np.int64)
    last_sender = np.full(len(tree.order), -1)
    items, ranks = [0][:0], [0][:0]
    for d, sender in enumerate(senders):
        for k in range(items_near(tree, discs[d, 0], discs[d, 1], discs[d, 2], found)):
            if last_sender[found[k]] != sender:
                last_sender[found[k]] = sender
                items.append(found[k])
                ranks.append(sender)
    return np.array(items), np.array(ranks)
