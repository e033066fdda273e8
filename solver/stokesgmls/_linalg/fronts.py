"""Multifrontal elimination of square blocks on one rank, leaving a dense Schur complement."""

import math
from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Flags, Floats, Ints, Records, fast_kernel, fast_leaf_kernel, kernel
from stokesgmls._linalg.dissection import dissect

_SMALL = 100  # unknowns
# Products of smaller singles would be subnormal, which is a hundred times slower.
_NEGLIGIBLE = 1e-18


class Fronts(NamedTuple):
    """Front f has the nodes `members[first[f]:first[f + 1]]`, and eliminates the first `own[f]`.

    From `stored[f]` on, `factors` holds [F11⁻¹; F21] and then F11⁻¹ F12.
    """

    members: Ints
    first: Ints
    own: Ints
    stored: Ints
    factors: Records


class Elimination:
    """The plan to eliminate all but the `kept` nodes of a matrix with blocks at these places."""

    def __init__(
        self, points: Floats, rows: Ints, columns: Ints, kept: Flags, is_body: Flags
    ) -> None:
        front, parent = dissect(points, rows, columns, kept, is_body)
        by_front = _grouped(front, len(parent))
        entries = _grouped(np.minimum(front[rows], front[columns]), len(parent))
        members, self._first = _analyse(front, parent, by_front, entries, rows, columns)
        # In the order of elimination, a child's nodes make long runs among its parent's.
        ranks = np.empty_like(front)
        ranks[by_front[0]] = np.arange(len(front))
        keys = np.repeat(np.arange(len(parent)) << 32, np.diff(self._first)) | ranks[members]
        self._members = by_front[0][np.sort(keys) & (2**32 - 1)]
        self._pattern = parent, len(points), entries, rows, columns
        self._own = own = np.diff(by_front[1])
        sizes = own * (2 * np.diff(self._first) - own)
        self._stored = np.concatenate([[0], np.cumsum(sizes[:-1])])
        self._room = _most_in_hand(np.diff(self._first), own, parent)

    @property
    def size(self) -> int:
        """The blocks of the factors, and of the dense matrices that are in hand at once."""
        return int(self._stored[-1] + self._room)

    def factorise(self, blocks: Records) -> tuple[Fronts, Records]:
        """In the blocks' precision. The Schur complement has the kept nodes in ascending order.

        A singular matrix gives factors of NaN, which no solve can mistake for an answer.
        """
        first, own, width = self._first, self._own, math.isqrt(blocks.shape[1])
        stored = width**2 * self._stored
        factors = np.empty(stored[-1], blocks.dtype)
        fronts = Fronts(self._members, first[:-1].copy(), own[:-1].copy(), stored, factors)
        # One array, on huge pages: fresh small ones for each front cost more than its arithmetic.
        room = np.empty(width**2 * self._room, blocks.dtype)
        try:
            schur = _factorise(fronts, first, *self._pattern, blocks, width, room).copy()
        except np.linalg.LinAlgError:
            fronts.factors[:] = np.nan
            schur = np.full((width * own[-1],) * 2, np.nan, blocks.dtype)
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


@kernel
def _most_in_hand(sizes: Ints, own: Ints, parent: Ints) -> int:
    """The blocks of a front, its update and its spare rows, and of the updates that wait."""
    of_children, waiting, most = np.zeros(len(parent), np.int64), 0, 0
    for f, size in enumerate(sizes):
        rest = size - own[f]
        most = max(most, waiting + size**2 + max(rest * size - of_children[f], 0))
        waiting += rest**2 - of_children[f]
        of_children[parent[f]] += rest**2
    return most


@fast_leaf_kernel
def _copy_block(source: Records, row: int, column: int, target: Records) -> None:
    least = target.dtype.type(_NEGLIGIBLE if target.itemsize == 4 else 0.0)
    for a in range(target.shape[0]):
        line, out = source[row + a, column:], target[a]
        for b in range(target.shape[1]):
            out[b] = least - least if abs(line[b]) < least else line[b]


@fast_kernel
def add_at(matrix: Records, places: Ints, update: Records) -> None:
    """Adds a matrix of blocks at these block rows and columns."""
    width, runs, count = (
        len(update) // max(len(places), 1),
        np.empty((len(places), 3), np.uint64),
        0,
    )
    for b, place in enumerate(places):
        if b == 0 or place != places[b - 1] + 1:
            runs[count, 0], runs[count, 1], runs[count, 2] = width * b, width * place, 0
            count += 1
        runs[count - 1, 2] += np.uint64(width)
    _add_runs(matrix, places, width, runs[:count], update)


@fast_leaf_kernel
def _add_runs(matrix: Records, places: Ints, width: int, runs: Ints, update: Records) -> None:
    for a, place in enumerate(places):
        for within in range(width):
            line, source = matrix[width * place + within], update[width * a + within]
            for run in range(len(runs)):
                origin, to = runs[run, 0], runs[run, 1]
                for b in range(runs[run, 2]):
                    line[to + b] += source[origin + b]


@fast_leaf_kernel
def _invert_small(matrix: Records, row: Records, swaps: Ints) -> None:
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
            factor, line = matrix[i, k], matrix[i]
            line[k] = 0
            for j in range(n):
                line[j] -= factor * row[j]
        for j in range(n):
            matrix[k, j] = row[j]
    for k in range(n - 1, -1, -1):
        for i in range(n if swaps[k] != k else 0):
            matrix[i, k], matrix[i, swaps[k]] = matrix[i, swaps[k]], matrix[i, k]


@fast_kernel
def reduce_front(matrix: Records, m: int, factors: Records) -> Records:
    """Eliminates the first m unknowns into `factors`, and returns the Schur complement."""
    rest = len(matrix) - m
    schur = np.empty((rest, rest), matrix.dtype)
    _reduce(matrix, m, factors, np.empty(m * rest, matrix.dtype), schur)
    return schur


@fast_kernel
def _reduce(matrix: Records, m: int, factors: Records, spare: Records, schur: Records) -> None:
    n = len(matrix)
    if m == 0:
        _copy_block(matrix, 0, 0, schur)
        return
    left, upper = factors[: n * m].reshape(n, m), factors[n * m : (2 * n - m) * m].reshape(m, n - m)
    _copy_block(matrix, 0, 0, left)
    if m > _SMALL:
        _copy_block(np.asarray(np.linalg.inv(left[:m].T).T, matrix.dtype), 0, 0, left[:m])
    else:
        _invert_small(left[:m], np.empty(m, matrix.dtype), np.empty(m, np.int64))
    if n > m:
        right = spare[: m * (n - m)].reshape(m, n - m)
        _copy_block(matrix, 0, m, right)
        np.dot(left[:m], right, upper)
        np.dot(left[m:], upper, schur)
        for a in range(n - m):
            line, out = matrix[m + a, m:], schur[a]
            for b in range(n - m):
                out[b] = line[b] - out[b]


@fast_leaf_kernel
def _add_entries(
    matrix: Records,
    which: Ints,
    place: Ints,
    rows: Ints,
    columns: Ints,
    blocks: Records,
    width: int,
) -> None:
    across = np.uint64(width)
    for e in which:
        a, b = np.uint64(width * place[rows[e]]), np.uint64(width * place[columns[e]])
        block = blocks[e]
        for down in range(across):
            for along in range(across):
                matrix[a + down, b + along] += block[across * down + along]


@fast_kernel
def _factorise(
    fronts: Fronts,
    first: Ints,
    parent: Ints,
    nodes: int,
    entries: tuple[Ints, Ints],
    rows: Ints,
    columns: Ints,
    blocks: Records,
    width: int,
    room: Records,
) -> Records:
    """The updates that wait are stacked from the start of `room`, and a front lies at its end."""
    members, _, own, stored, factors = fronts
    order, starts = entries
    place, children = np.empty(nodes, np.int64), np.empty(len(parent), np.int64)
    ends, waiting = np.zeros(len(parent) + 1, np.int64), 0
    for f in range(len(parent)):
        size = first[f + 1] - first[f]
        for k in range(size):
            place[members[first[f] + k]] = k
        flat = room[len(room) - (width * size) ** 2 :]
        flat[:] = 0
        matrix = flat.reshape(width * size, width * size)
        _add_entries(matrix, order[starts[f] : starts[f + 1]], place, rows, columns, blocks, width)
        while waiting and parent[children[waiting - 1]] == f:
            waiting -= 1
            child = children[waiting]
            places = members[first[child] + own[child] : first[child + 1]].copy()
            for k in range(len(places)):
                places[k] = place[places[k]]
            rest = width * len(places)
            add_at(matrix, places, room[ends[waiting] : ends[waiting + 1]].reshape(rest, rest))
        if f < len(own):
            rest = width * (size - own[f])
            children[waiting], ends[waiting + 1] = f, ends[waiting] + rest**2
            schur = room[ends[waiting] : ends[waiting + 1]].reshape(rest, rest)
            waiting += 1
            _reduce(matrix, width * own[f], factors[stored[f] :], room[ends[waiting] :], schur)
    return matrix
