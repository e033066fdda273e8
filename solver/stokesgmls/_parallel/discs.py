"""Sends questions about a place to the ranks that hold something there."""

import numpy as np

from stokesgmls._compiled import Floats, Ints, kernel
from stokesgmls._geometry.boxtree import BoxTree, box_tree, items_near
from stokesgmls._geometry.periods import Periods
from stokesgmls._parallel.exchange import Comm, send_rows


def share_discs(
    comm: Comm, discs: Floats, tree: BoxTree, periods: Periods
) -> tuple[Floats, Ints, Ints]:
    """The other ranks' discs, and the periodic images of any rank's, that reach this rank's tree;
    their senders; and the cells by which they were shifted.

    A disc is a row that starts with x, y and a radius.
    """
    covers = np.full((comm.size, 4), np.nan)
    comm.Allgather(tree.boxes[0] if len(tree.boxes) else covers[0].copy(), covers)
    ranks = np.flatnonzero(~np.isnan(covers[:, 0]))
    others = ranks[ranks != comm.rank]
    disc, other = _overlaps(discs, box_tree(covers[others]))
    sent, destinations = np.column_stack([discs[disc], np.zeros((len(disc), 2))]), others[other]
    if periods and len(ranks):
        whole = np.append(covers[ranks, :2].min(axis=0), covers[ranks, 2:].max(axis=0))
        rows, cells = periods.copies(discs, discs[:, 2], whole)
        images = np.column_stack([discs[rows[cells.any(axis=1)]], cells[cells.any(axis=1)]])
        images[:, :2] += periods.shifts(images[:, -2:])
        disc, other = _overlaps(images, box_tree(covers[ranks]))
        sent, destinations = np.vstack([sent, images[disc]]), np.append(destinations, ranks[other])
    arrived, senders = send_rows(comm, sent, destinations)
    return np.ascontiguousarray(arrived[:, :-2]), senders, arrived[:, -2:].astype(np.int64)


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
    """The pairs (item, sender), once each, for which one of the sender's discs reaches the item.
    A sender's discs follow each other."""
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
