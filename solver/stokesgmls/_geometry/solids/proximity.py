"""Which balls meet, when their sizes differ widely."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from stokesgmls._compiled import Floats, Ints


def octaves(sizes: Floats) -> Iterator[Ints]:
    """Groups within which the sizes differ by less than twice."""
    exponents = np.frexp(sizes)[1]
    return (np.flatnonzero(exponents == own) for own in np.unique(exponents))


def pairs_within(
    points: Floats, radii: Floats, others: Floats, other_radii: Floats
) -> tuple[Ints, Ints]:
    """The points and the others that are no farther apart than their radii, in ascending order."""
    found = [np.empty(0, np.int64)]
    theirs = [(rows, KDTree(others[rows])) for rows in octaves(other_radii)]
    for own in octaves(radii) if theirs else ():
        tree = KDTree(points[own], balanced_tree=False, compact_nodes=False)
        for rows, other_tree in theirs:
            reach = radii[own].max() + other_radii[rows].max()
            near = tree.sparse_distance_matrix(other_tree, reach, output_type="ndarray")
            i, j = own[near["i"]], rows[near["j"]]
            found.append((i * len(others) + j)[near["v"] <= radii[i] + other_radii[j]])
    first, second = np.divmod(np.sort(np.concatenate(found)), max(len(others), 1))
    return first, second
