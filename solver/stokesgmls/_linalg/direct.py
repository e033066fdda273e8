"""The exact solve of a block operator, spread over the ranks.

Each rank eliminates the nodes that no other touches. The rest are eliminated up the tree of the
partition's cuts, each in the first front that holds all of its blocks. So no rank holds more than
its own part and the separators above it.

A block goes to the higher of its two nodes' ranks, which halves the separators. A node or a block
of the border is known everywhere by a label: the lowest and the highest rank that touch it,
and its index.
"""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from stokesgmls._compiled import Flags, Ints, Records
from stokesgmls._linalg.fronts import Elimination, Fronts, add_at, reduce_front
from stokesgmls._linalg.operator import BlockOperator, Vector, pinned_blocks
from stokesgmls._linalg.substitution import substitute
from stokesgmls._parallel.exchange import reduce_all, send_rows
from stokesgmls._parallel.memory import allocating, require_memory
from stokesgmls._parallel.partition import middle_rank

_LOWEST, _HIGHEST, _BODY = 47, 31, 30  # bits of a label
_INDEX_BYTES, _ASSEMBLY_COPIES = 110, 4  # of a block, at the peak
_MERGE_COPIES = 8  # of a rank's Schur complement


@dataclass(frozen=True)
class _Merge:
    """A front made of this rank's Schur complement and a partner's, with their places in it."""

    partner: int
    mine: Ints
    theirs: Ints
    front: Fronts


class DirectSolver:
    """`block_count` is about the number of this rank's blocks, for the forecast of memory.

    Factors in single precision take half the memory and time, and need a few iterations.
    """

    def __init__(
        self, system: BlockOperator, block_count: int, precision: type = np.float64
    ) -> None:
        self._system, self._comm, self._precision = system, system.comm, precision
        source, self._pin = system.zeros(), system.choose_pin()
        self._border, self._width = len(source.shared) - 1, source.shared.shape[1]
        block_bytes = self._width**2 * np.dtype(precision).itemsize
        require_memory(self._comm, (_INDEX_BYTES + _ASSEMBLY_COPIES * block_bytes) * block_count)
        labels, rows, columns, blocks = self._local_matrix()
        is_body = (labels >> _BODY & 1).astype(bool)
        lowest, highest = _span(labels)
        points = np.zeros((len(labels), system.places.shape[1]))
        points[: system.count] = system.places
        self._size, self._kept = len(labels), np.flatnonzero(lowest < highest)
        self._bodies = np.flatnonzero(is_body & (lowest == self._comm.rank))
        self._slots = labels[self._bodies] % 2**_BODY
        with allocating(self._comm):
            elimination = Elimination(points, rows, columns, lowest < highest, is_body)
        size = elimination.size + _MERGE_COPIES * len(self._kept) ** 2
        with allocating(self._comm, block_bytes * size):
            self._fronts, schur = elimination.factorise(blocks)
        del elimination, rows, columns, blocks
        self._merges: list[_Merge] = []
        self._leader: int | None = None
        self._merge_upwards(labels[self._kept], schur)

        source.nodes[: system.count, -1] = system.source
        self._response = self._solve_pinned(source) if system.floats else None

    def solve(self, rhs: Vector) -> Vector:
        """Chooses λ so that the pinned unknown is zero: the pin then adds nothing to its row."""
        x, response = self._solve_pinned(rhs), self._response
        if response is not None:
            source = x.shared[-1, 0] / response.shared[-1, 0]
            x = Vector(x.nodes - source * response.nodes, x.shared - source * response.shared)
            x.shared[-1, 0] = source
        self._system.halo.update(x.nodes)
        return x

    def solve_transposed(self, goal: Vector) -> Vector:
        """The weights of a right-hand side in the product of `goal` with its solution."""
        count, response = self._system.count, self._response
        nodes = goal.nodes[:count].copy()
        if response is not None:
            moved = reduce_all(self._comm, np.vdot(nodes, response.nodes[:count]))
            moved += np.vdot(goal.shared[:-1], response.shared[:-1])
            nodes[self._pin, -1] -= moved / response.shared[-1, 0]
        weights = self._solve_pinned(Vector(nodes, goal.shared), transposed=True)
        weights.shared[-1] = 0
        return weights

    def _local_matrix(self) -> tuple[Ints, Ints, Ints, Records]:
        """The labels of this rank's unknowns, its own nodes first, and its blocks among them."""
        system, count, rank = self._system, self._system.count, self._comm.rank
        rows, columns, blocks = pinned_blocks(system, self._pin, self._precision)
        owner = np.concatenate([np.full(count, rank), system.halo.ranks])
        labels = self._labels(rows, columns, owner)
        owner = np.concatenate([owner, np.full(self._border, -1)])
        outer = np.flatnonzero((rows >= count) | (columns >= count))
        destination = np.maximum(owner[rows[outer]], owner[columns[outer]])
        destination[destination < 0] = rank  # within the border
        leaving, staying = outer[destination != rank], outer[destination == rank]
        kind = [("row", "i8"), ("column", "i8"), ("values", blocks.dtype, blocks.shape[1])]
        parcel = np.empty(len(leaving), kind)
        parcel["row"], parcel["column"] = labels[rows[leaving]], labels[columns[leaving]]
        parcel["values"] = blocks[leaving]
        arrived, _ = send_rows(self._comm, parcel, destination[destination != rank])

        def is_other(names: Ints) -> Flags:
            return np.asarray((names >> _LOWEST != rank) | (names >> _BODY & 1 == 1))

        def numbers(names: Ints) -> Ints:
            return np.where(is_other(names), count + others.searchsorted(names), names % 2**_BODY)

        is_used = np.zeros(len(labels), dtype=bool)
        is_used[rows[staying]] = is_used[columns[staying]] = True
        named = np.concatenate([labels[is_used], arrived["row"], arrived["column"]])
        others = np.unique(named[is_other(named)])
        parts = []
        for own, end in ((rows, "row"), (columns, "column")):
            own[staying] = numbers(labels)[own[staying]]
            parts.append(_replaced(own, leaving, numbers(arrived[end])))
        values = _replaced(blocks, leaving, arrived["values"])
        return np.concatenate([labels[:count], others]), parts[0], parts[1], values

    def _labels(self, rows: Ints, columns: Ints, owner: Ints) -> Ints:
        system, nodes, count = self._system, len(owner), self._system.count
        highest = np.full((nodes, 1), float(self._comm.rank))
        across = (columns >= count) & (columns < nodes) & (rows < nodes)
        np.maximum.at(highest[:, 0], rows[across], owner[columns[across]])
        system.halo.combine(highest[count:], highest[:count], MPI.MAX)
        system.halo.update(highest)
        spans = np.full((self._border, 2), -np.inf)
        here = np.tile([-self._comm.rank, self._comm.rank], (self._border, 1))
        reached = np.vstack([np.column_stack([-owner, highest]), here])
        for ends, others in ((rows, columns), (columns, rows)):
            of_border = ends >= nodes
            np.maximum.at(spans, ends[of_border] - nodes, reached[others[of_border]])
        spans = np.concatenate(
            [np.column_stack([-owner, highest]), reduce_all(self._comm, spans, MPI.MAX)]
        )
        lowest, top = np.abs(spans).astype(np.int64).T
        index = [np.arange(count), system.halo.indices, 2**_BODY + np.arange(len(spans) - nodes)]
        return lowest << _LOWEST | top << _HIGHEST | np.concatenate(index)

    def _merge_upwards(self, labels: Ints, schur: Records) -> None:
        comm, width, ranges = self._comm, self._width, []
        first, last = 0, comm.size
        while last - first > 1:
            middle = middle_rank(first, last)
            ranges.append((first, middle, last))
            first, last = (first, middle) if comm.rank < middle else (middle, last)
        for first, middle, last in reversed(ranges):
            if comm.rank == middle:
                self._leader = first
                comm.send(labels, first)
                comm.Send(schur, first)
                return
            their_labels = comm.recv(source=middle)
            theirs = np.empty((width * len(their_labels),) * 2, schur.dtype)
            comm.Recv(theirs, middle)
            union, which = np.unique(np.concatenate([labels, their_labels]), return_inverse=True)
            lowest, highest = _span(union)
            goes_on = (lowest < first) | (highest >= last)
            places = np.argsort(np.argsort(goes_on, kind="stable"))[which]
            size, own = len(union), int(np.sum(~goes_on))
            factors = np.full(width**2 * own * (2 * size - own), np.nan, schur.dtype)
            ends, stored = np.array([0, size]), np.array([0, len(factors)])
            front = Fronts(np.arange(size), ends, np.array([own]), stored, factors)
            merge = _Merge(middle, places[: len(labels)], places[len(labels) :], front)
            matrix = np.zeros((width * size,) * 2, schur.dtype)
            add_at(matrix, merge.mine, schur)
            add_at(matrix, merge.theirs, theirs)
            try:
                schur = reduce_front(matrix, width * own, front.factors)
            except np.linalg.LinAlgError:
                schur = np.full((width * (size - own),) * 2, np.nan, schur.dtype)
            labels = union[goes_on]
            self._merges.append(merge)

    def _solve_pinned(self, rhs: Vector, transposed: bool = False) -> Vector:
        """Returns the pinned unknown in the place of λ."""
        comm, count, width = self._comm, self._system.count, self._width
        x = np.zeros((self._size, width))
        x[:count], x[self._bodies] = rhs.nodes[:count], rhs.shared[self._slots]
        substitute(self._fronts, x, False, transposed)
        passed, stages = x[self._kept], []
        for merge in self._merges:
            merged = np.zeros((len(merge.front.members), width))
            theirs = np.empty((len(merge.theirs), width))
            comm.Recv(theirs, merge.partner)
            merged[merge.mine] = passed
            merged[merge.theirs] += theirs
            substitute(merge.front, merged, False, transposed)
            stages.append(merged)
            passed = merged[merge.front.own[0] :]
        if self._leader is not None:
            comm.Send(passed, self._leader)
            comm.Recv(passed, self._leader)
        for merge, merged in zip(reversed(self._merges), reversed(stages), strict=True):
            merged[merge.front.own[0] :] = passed
            substitute(merge.front, merged, True, transposed)
            comm.Send(merged[merge.theirs], merge.partner)
            passed = merged[merge.mine]
        x[self._kept] = passed
        substitute(self._fronts, x, True, transposed)

        solution = self._system.zeros()
        solution.nodes[:count], solution.shared[self._slots] = x[:count], x[self._bodies]
        solution.shared[-1, 0] = x[self._pin, -1].sum()
        return solution._replace(shared=reduce_all(comm, solution.shared))


def _replaced(array: Records, places: Ints, new: Records) -> Records:
    """Without the rows at these ascending places and with the new ones, in place if they fit."""
    both = min(len(places), len(new))
    array[places[:both]] = new[:both]
    if len(new) > both:
        return np.concatenate([array, new[both:]])
    holes, end = places[both:], len(array) - len(places) + both
    array[holes[holes < end]] = np.delete(array[end:], holes[holes >= end] - end, axis=0)
    return array[:end]


def _span(labels: Ints) -> tuple[Ints, Ints]:
    return labels >> _LOWEST, (labels >> _HIGHEST) % 2 ** (_LOWEST - _HIGHEST)
