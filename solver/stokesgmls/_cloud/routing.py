"""A cloud's values at any points, each asked for by any rank."""

from collections.abc import Callable

import numpy as np

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._compiled import Floats, Ints, kernel
from stokesgmls._geometry.boxtree import BoxTree, point_tree, squared_distance_to_box
from stokesgmls._parallel.discs import share_discs
from stokesgmls._parallel.exchange import send_rows

_FARTHEST = 4.0  # half-widths of the domain, for a rank that has no node


def at_nearest_nodes(cloud: Cloud, points: Floats, fit: Callable[[Floats], Floats]) -> Floats:
    """Collective. `points` are rows (x, y, clearance). The rank of the nearest node gives each to
    `fit`, as a row (x, y, that node's spacing, clearance), and its answer comes back. In a
    periodic cell, that row may be of an image of the point."""
    comm, own = cloud.comm, cloud.points[: cloud.count]
    tree = cloud.tree if len(own) == len(cloud.points) else point_tree(own[:, :2])
    asked = np.column_stack([points, np.arange(len(points))])
    nearest, distance = _nearest(tree, asked)
    # Only a rank with a node nearer than this one's nearest can do better.
    distance = distance.clip(max=_FARTHEST)
    discs, askers, _ = share_discs(
        comm, np.insert(asked[:, [0, 1, 3]], 2, distance, 1), tree, cloud.periods
    )
    their_nearest, their_distance = _nearest(tree, discs)
    offer = np.column_stack([discs[:, 3], their_distance, their_nearest, discs[:, :2]])
    offers, offerers = send_rows(
        comm, offer[their_distance < discs[:, 2]], askers[their_distance < discs[:, 2]]
    )
    worst_first = np.argsort(-offers[:, 1])
    index, fitter = offers[worst_first, 0].astype(np.int64), np.full(len(points), comm.rank)
    fitter[index], nearest[index] = offerers[worst_first], offers[worst_first, 2]
    asked[index, :2] = offers[worst_first, 3:]

    tasks, askers = send_rows(comm, np.column_stack([asked, nearest]), fitter)
    spacing = own[tasks[:, 4].astype(np.int64), 2]
    targets = np.column_stack([tasks[:, :2], spacing, tasks[:, 2]])
    fitted = fit(targets)
    answers, _ = send_rows(comm, np.column_stack([fitted, tasks[:, 3]]), askers)
    result = np.empty((len(points), fitted.shape[1]))
    result[answers[:, -1].astype(np.int64)] = answers[:, :-1]
    return result


@kernel
def _nearest(tree: BoxTree, points: Floats) -> tuple[Ints, Floats]:
    """The nearest item to each point, and its distance; infinite if the tree is empty."""
    order, items, boxes, first, last, skip = tree
    nearest, distance = np.zeros(len(points), np.int64), np.full(len(points), np.inf)
    if len(order) == 0:
        return nearest, distance
    best = 0  # starts from the last answer, since consecutive points are often close
    for i in range(len(points)):
        x, y, b = points[i, 0], points[i, 1], 0
        least = squared_distance_to_box(items, best, x, y)
        while b < len(skip):
            if squared_distance_to_box(boxes, b, x, y) >= least:
                b = skip[b]
                continue
            if skip[b] == b + 1:
                for k in range(first[b], last[b]):
                    square = squared_distance_to_box(items, k, x, y)
                    if square < least:
                        best, least = k, square
            b += 1
        nearest[i], distance[i] = order[best], np.sqrt(least)
    return nearest, distance
