"""Multifrontal elimination of 3×3 blocks on one rank, leaving a dense Schur complement."""

from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Flags, Floats, Ints, fast_kernel, fast_leaf_kernel, kernel
from stokesgmls._linalg.dissection import dissect

_SMALL = 100  # unknowns
_IN_HAND = 4  # times the largest front


class Fronts(NamedTuple):
    """Front f has the nodes `members[first[f]:first[f + 1]]`, and eliminates the first `own[f]`.

    From `stored[f]` on, `factors` holds [F11⁻¹; F21] and then F11⁻¹ F12.
    """

    members: Ints
    first: Ints
    own: Ints
    stored: Ints
    factors: Floats


class Elimination:
    """The plan to eliminate all but the `kept` nodes of a matrix with blocks at these places."""

    def __init__(
        self, points: Floats, rows: Ints, columns: Ints, kept: Flags, is_body: Flags
    ) -> None:
        front, parent = dissect(points, rows, columns, kept, is_body)
        by_front = _grouped(front, len(parent))
        entries = _grouped(np.minimum(front[rows], front[columns]), len(parent))
        self._members, self._first = _analyse(front, parent, by_front, entries, rows, columns)
        self._pattern = parent, len(points), entries, rows, columns
        self._own = own = np.diff(by_front[1])
        sizes = 9 * own * (2 * np.diff(self._first) - own)
        self._stored = np.concatenate([[0], np.cumsum(sizes[:-1])])

    @property
    def nbytes(self) -> int:
        """Those of the factors, and of the dense matrices that are in hand at once."""
        return 8 * int(self._stored[-1] + _IN_HAND * 9 * np.diff(self._first).max() ** 2)

    def factorise(self, blocks: Floats) -> tuple[Fronts, Floats]:
        """The Schur complement has the kept nodes in ascending order.

        A singular matrix gives factors of NaN, which no solve can mistake for an answer.
        """
        first, own, factors = self._first, self._own, np.empty(self._stored[-1])
        fronts = Fronts(self._members, first[:-1].copy(), own[:-1].copy(), self._stored, factors)
        try:
            schur = _factorise(fronts, first, *self._pattern, blocks)
        except np.linalg.LinAlgError:
            fronts.factors[:] = np.nan
            schur = np.full((3 * own[-1], 3 * own[-1]), np.nan)
        return fronts, schur


@kernel
def _grouped(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """A stable counting sort: the order, and where each key's run starts."""
    starts = np.zeros(count + 2, np.int64)
    for key in keys:
        starts[key + 2] += 1
    for key in range(count):
        starts[key + 2] += starts[key + 1]
    order = np.empty(len(keys), np.int64)
    for k, key in enumerate(keys):
        order[starts[key + 1]] = k
        starts[key + 1] += 1
    return order, starts[:-1]


@kernel
def _analyse(
    front: Ints,
    parent: Ints,
    by_front: tuple[Ints, Ints],
    entries: tuple[Ints, Ints],
    rows: Ints,
    columns: Ints,
) -> tuple[Ints, Ints]:
    """The members of each front: its own nodes, then those that they or its children touch."""
    (nodes, node_starts), (order, starts) = by_front, entries
    members, first = np.empty(8 * len(front), np.int64), np.zeros(len(parent) + 1, np.int64)
    listed, open_fronts = np.full(len(front), -1), np.empty(len(parent), np.int64)
    used, depth = 0, 0
    for f in range(len(parent)):
        if used + len(front) > len(members):
            members = np.concatenate((members, members))
        for node in nodes[node_starts[f] : node_starts[f + 1]]:
            members[used], listed[node] = node, f
            used += 1
        while depth and parent[open_fronts[depth - 1]] == f:
            depth -= 1
            child = open_fronts[depth]
            for node in members[first[child] : first[child + 1]]:
                if front[node] > f and listed[node] != f:
                    members[used], listed[node] = node, f
                    used += 1
        for e in order[starts[f] : starts[f + 1]]:
            for node in (rows[e], columns[e]):
                if listed[node] != f:
                    members[used], listed[node] = node, f
                    used += 1
        first[f + 1], open_fronts[depth] = used, f
        depth += 1
    return members[:used].copy(), first


@fast_leaf_kernel
def _copy_block(source: Floats, row: int, column: int, target: Floats) -> None:
    for a in range(target.shape[0]):
        line, out = source[row + a, column:], target[a]
        for b in range(target.shape[1]):
            out[b] = line[b]


@fast_leaf_kernel
def add_at(matrix: Floats, places: Ints, update: Floats) -> None:
    """Adds a matrix of 3×3 blocks at these block rows and columns."""
    for a in range(len(update)):
        line, source = matrix[3 * places[a // 3] + a % 3], update[a]
        for b in range(np.uint64(len(places))):
            to, origin = np.uint64(3 * places[b]), np.uint64(3) * b
            line[to] += source[origin]
            line[to + np.uint64(1)] += source[origin + np.uint64(1)]
            line[to + np.uint64(2)] += source[origin + np.uint64(2)]


@fast_leaf_kernel
def _invert_small(matrix: Floats, row: Floats, swaps: Ints) -> None:
    """Gauss–Jordan in place with row pivoting, which beats LAPACK's overheads at this size."""
    n = len(matrix)
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        swaps[k], scale = best, 1 / matrix[best, k]
        matrix[best, k] = 1
        for j in range(n):
            row[j] = matrix[best, j] * scale
        for j in range(n if best != k else 0):
            matrix[best, j] = matrix[k, j]
        for i in range(n):
            factor, matrix[i, k] = matrix[i, k], 0
            for j in range(n):
                matrix[i, j] -= factor * row[j]
        for j in range(n):
            matrix[k, j] = row[j]
    for k in range(n - 1, -1, -1):
        for i in range(n if swaps[k] != k else 0):
            matrix[i, k], matrix[i, swaps[k]] = matrix[i, swaps[k]], matrix[i, k]


@fast_kernel
def reduce_front(matrix: Floats, m: int, factors: Floats) -> Floats:
    """Eliminates the first m unknowns into `factors`, and returns the Schur complement."""
    n = len(matrix)
    if m == 0:
        return matrix
    left, upper = factors[: n * m].reshape(n, m), factors[n * m : (2 * n - m) * m].reshape(m, n - m)
    _copy_block(matrix, 0, 0, left)
    if m > _SMALL:
        _copy_block(np.asarray(np.linalg.inv(left[:m].T).T, np.float64), 0, 0, left[:m])
    else:
        _invert_small(left[:m], np.empty(m), np.empty(m, np.int64))
    schur = np.empty((n - m, n - m))
    if n > m:
        right = np.empty((m, n - m))
        _copy_block(matrix, 0, m, right)
        np.dot(left[:m], right, upper)
        np.dot(left[m:], upper, schur)
        for a in range(n - m):
            line, out = matrix[m + a, m:], schur[a]
            for b in range(n - m):
                out[b] = line[b] - out[b]
    return schur


@fast_kernel
def _factorise(
    fronts: Fronts,
    first: Ints,
    parent: Ints,
    nodes: int,
    entries: tuple[Ints, Ints],
    rows: Ints,
    columns: Ints,
    blocks: Floats,
) -> Floats:
    members, _, own, stored, factors = fronts
    order, starts = entries
    place, children = np.empty(nodes, np.int64), np.empty(len(parent), np.int64)
    updates = [np.empty((0, 0))][:0]
    for f in range(len(parent)):
        size = first[f + 1] - first[f]
        for k in range(size):
            place[members[first[f] + k]] = k
        matrix = np.zeros((3 * size, 3 * size))
        for e in order[starts[f] : starts[f + 1]]:
            a, b = 3 * place[rows[e]], 3 * place[columns[e]]
            for k in range(9):
                matrix[a + k // 3, b + k % 3] += blocks[e, k]
        while len(updates) and parent[children[len(updates) - 1]] == f:
            child = children[len(updates) - 1]
            places = members[first[child] + own[child] : first[child + 1]].copy()
            for k in range(len(places)):
                places[k] = place[places[k]]
            add_at(matrix, places, updates.pop())
        children[len(updates)] = f
        updates.append(
            reduce_front(matrix, 3 * own[f], factors[stored[f] :]) if f < len(own) else matrix
        )
    return updates[0]
