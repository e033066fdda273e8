"""Restricted additive Schwarz on small groups of nodes, for rows that Gauss–Seidel cannot smooth.

A group is solved for together with the nodes next to it, and keeps its own part of that solution.
The border is left to the coarser levels.
"""

import math
from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Flags, Floats, Ints, Singles, fast_kernel, kernel
from stokesgmls._linalg.fronts import reduce_front
from stokesgmls._linalg.operator import BlockOperator, Blocks, Vector
from stokesgmls._linalg.overlap import blocks_of_ghosts, first_copies
from stokesgmls._linalg.substitution import gather, multiply, scatter
from stokesgmls._parallel.memory import allocating

_DAMPING = 0.85  # neighbouring groups correct the same error
_BLOCK_BYTES = 110  # while the rows are written out
_LARGE = 160  # unknowns of a group, above which LAPACK's solve for its own rows is the quicker


class Grouping(NamedTuple):
    size: int = 12  # consecutive nodes, which lie together on a space-filling curve
    overlap: float = 1.51  # spacings
    # A group that happens to be nearly singular is damped, until no row of its inverse but those
    # of the nodes' last unknown sums to more than this.
    tamest: float = math.inf


class _Groups(NamedTuple):
    """Group g has the nodes `members[first[g]:first[g + 1]]`, of which `own[g]` come first."""

    members: Ints
    first: Ints
    own: Ints


class SchwarzSmoother:
    """Acts on the groups that have or touch one of the `new` nodes. `block_count` is as for
    `DirectSolver`."""

    def __init__(
        self,
        operator: BlockOperator,
        block_count: int,
        new: Flags,
        grouping: Grouping | None = None,
    ) -> None:
        size_of_group, overlap, tamest = grouping or Grouping()
        self._operator, count, size = operator, operator.count, len(operator.points)
        same = first_copies(operator)
        of_ghosts = blocks_of_ghosts(
            operator,
            np.unique(same[same >= count]),
            lambda rows: operator.node_blocks(rows, np.float32),
        )
        is_new = operator.halo.extend(new[:, None])[:, 0] > 0
        with allocating(operator.comm, _BLOCK_BYTES * block_count):
            blocks = operator.node_blocks(np.arange(count), np.float32)
            if size > count:
                blocks = Blocks(*map(np.concatenate, zip(blocks, of_ghosts, strict=True)))
            starts = np.searchsorted(blocks.rows, np.arange(size + 1))
            known = operator.points, starts, blocks.columns, same, is_new
            self._groups = groups = _find_groups(count, *known, size_of_group, overlap)
        entries = blocks.values.shape[1] * int(groups.own @ np.diff(groups.first))
        with allocating(operator.comm, 4 * entries):
            self._inverses = np.empty(entries, np.float32)
            try:
                _invert(groups, starts, same[blocks.columns], blocks.values, tamest, self._inverses)
            except np.linalg.LinAlgError:
                self._inverses[:] = np.nan

    def before(self, x: Vector, rhs: Vector) -> Vector:
        self._correct(x, rhs)
        return self._operator.residual(rhs, x)

    def after(self, x: Vector, rhs: Vector) -> None:
        self._correct(x, self._operator.residual(rhs, x))

    def _correct(self, x: Vector, residual: Vector) -> None:
        halo = self._operator.halo
        damped = halo.extend(-_DAMPING * residual.nodes)
        _subtract_solutions(self._groups, self._inverses, damped, x.nodes)
        halo.update(x.nodes)


@kernel
def _find_groups(
    count: int,
    points: Floats,
    starts: Ints,
    columns: Ints,
    same: Ints,
    is_new: Flags,
    size: int,
    overlap: float,
) -> _Groups:
    members, listed = np.empty(len(columns) + count, np.int64), np.full(len(points), -1)
    first, own = np.zeros(count // size + 2, np.int64), np.empty(count // size + 1, np.int64)
    groups, spacing = 0, points.shape[1] - 1
    for begin in range(0, count, size):
        end, used, is_needed = min(begin + size, count), first[groups], False
        for i in range(begin, end):
            members[used], listed[i] = i, begin
            used += 1
        for i in range(begin, end):
            for j in columns[starts[i] : starts[i + 1]]:
                square = 0.0
                for axis in range(spacing):
                    square += (points[i, axis] - points[j, axis]) ** 2
                is_needed |= is_new[j]
                reach = overlap * max(points[i, spacing], points[j, spacing])
                if listed[same[j]] != begin and square < reach**2:
                    members[used], listed[same[j]] = same[j], begin
                    used += 1
        own[groups], first[groups + 1] = end - begin, used
        groups += is_needed
    return _Groups(members[: first[groups]].copy(), first[: groups + 1], own[:groups])


@fast_kernel
def _invert(
    groups: _Groups, starts: Ints, columns: Ints, blocks: Singles, tamest: float, out: Singles
) -> None:
    """Keeps the rows of each inverse that give the group's own nodes."""
    width, place, done = round(math.sqrt(blocks.shape[1])), np.full(len(starts), -1), 0
    for g, own in enumerate(groups.own):
        members = groups.members[groups.first[g] : groups.first[g + 1]]
        for k, i in enumerate(members):
            place[i] = k
        n = width * len(members)
        matrix = np.zeros((n, n), np.float32)
        for k, i in enumerate(members):
            for e in range(starts[i], starts[i + 1]):
                for down in range(width if place[columns[e]] >= 0 else 0):
                    line = matrix[width * k + down, width * place[columns[e]] :]
                    for along in range(width):
                        line[along] += blocks[e, width * down + along]
        if n > _LARGE:
            inverse = np.linalg.solve(matrix.T, np.eye(n, width * own, 0, np.float32)).T.ravel()
        else:
            inverse = np.empty(n * n, np.float32)
            reduce_front(matrix, n, inverse)
        damping = 1.0
        for row in range(width * own if tamest < np.inf else 0):
            total = 0.0
            for k in range(n if row % width < width - 1 else 0):
                total += abs(inverse[row * n + k])
            damping = min(damping, tamest / total)
        for k in range(width * own * n):
            out[done + k] = damping * inverse[k]
        done += width * own * n
        for i in members:
            place[i] = -1


@fast_kernel
def _subtract_solutions(groups: _Groups, inverses: Singles, rhs: Floats, x: Floats) -> None:
    width, done = x.shape[1], 0
    given, result = np.empty(x.size + 2), np.empty(x.size + 2)
    for g, own in enumerate(groups.own):
        members = groups.members[groups.first[g] : groups.first[g + 1]]
        gather(rhs, members, given)
        multiply(inverses[done:], width * own, given[: width * len(members)], result)
        scatter(x, members[:own], result, True)
        done += width * own * width * len(members)
