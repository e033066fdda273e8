"""Incomplete factors (D + L)(1 + U) of a matrix of 3×3 blocks, without the blocks that are small.

The entries must be of order one. Those of L and U keep 16 bits, which errs less than the dropping.
"""

from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Ints, Records, Singles, fast_kernel, inlined_kernel
from stokesgmls._kernels.blocks import (
    WIDTH,
    add_terms,
    exceeds,
    load_block,
    minus_product,
    row_sums,
    scale_last_column,
    store_block,
    zero_block,
)
from stokesgmls._stokes.pattern import Pattern
from stokesgmls._stokes.polynomial.stencils import invert_block

_LONGEST_ROW = 1024  # blocks; fill beyond it is dropped
_SCANNED = 32  # columns at a time
# The pressure's level in a pocket between bodies is all but open, and dropping could turn the
# sign of its pivot. So the pressure's diagonal is raised by this share.
_FIRMING = 1e-2


class _Triangle(NamedTuple):
    """Row i has the blocks from `ends[i]` up to `ends[i + 1]`."""

    ends: Ints
    columns: Ints
    blocks: Records


class IncompleteFactors:
    """The unknowns are eliminated in `order`, each with its third entry times its `spacing`, to
    make the entries alike. `unknown` names the one of each column of the matrix, or is −1."""

    def __init__(self, unknown: Ints, order: Ints, spacing: Floats, tolerance: float) -> None:
        self._order, self._tolerance, self._rows = order, np.float32(tolerance), 0
        self._place = np.append(np.argsort(order), -1).astype(np.int32)[unknown]
        self._per_spacing = (1 / spacing[order]).astype(np.float32)
        # A small pivot magnifies what is dropped below it, so each has its own limit in column 9.
        self._inverses = np.zeros((len(order) + 1, 10), np.float32)  # of −D
        self._lower, self._upper = (
            _Triangle(np.zeros(len(order) + 1, int), np.empty(0, "i4"), np.empty((0, 9), "u2"))
            for _ in range(2)
        )

    def extend(self, pattern: Pattern, entries: Singles, rows: Ints) -> None:
        """Takes in the rows of the next unknowns. A row of `entries` must follow each block."""
        while len(rows):
            self._leave_room(int(pattern.length[rows].sum()) // 3 + _LONGEST_ROW + 1)
            source = pattern, entries, rows, self._place, self._per_spacing
            factors = self._lower, self._inverses, self._upper
            done = _factorise(*source, self._tolerance, self._rows, *factors)
            self._rows, rows = self._rows + done, rows[done:]
        if self._rows == len(self._order):
            self._leave_room(1)
            self._place = self._place[:0].copy()

    def add_solution(self, residual: Floats, rows: Ints, x: Floats) -> None:
        """The solution's first unknowns go to these rows of x."""
        factors = self._lower, self._inverses, self._upper
        _substitute(*factors, self._order, self._per_spacing, residual, rows, x)

    @property
    def nbytes(self) -> int:
        return self._inverses.nbytes + sum(part.nbytes for part in self._lower + self._upper)

    def _leave_room(self, blocks: int) -> None:
        for triangle in (self._lower, self._upper):
            size = int(triangle.ends[self._rows]) + blocks
            triangle.columns.resize(size, refcheck=False)
            triangle.blocks.resize((size, 9), refcheck=False)


@inlined_kernel
def _next_column(columns: Ints, count: int, after: int) -> int:
    """The least column above `after`. Those up to it wrap round, so the loop has no branch."""
    least, first = np.uint32(2**31), np.uint32(after + 1)
    for k in range(-(-count // _SCANNED) * _SCANNED):
        least = min(least, np.uint32(columns[k] - first))
    return after + 1 + int(np.int64(least))


@fast_kernel
def _factorise(
    pattern: Pattern,
    entries: Singles,
    rows: Ints,
    place: Ints,
    per_spacing: Singles,
    tolerance: np.float32,
    first: int,
    lower: _Triangle,
    inverses: Singles,
    upper: _Triangle,
) -> int:
    """Returns how many of the rows there was room for."""
    start, length, neighbours, offsets = pattern
    # Slot 0 of the row in hand takes what is dropped.
    row, columns = np.zeros((_LONGEST_ROW, WIDTH), np.float32), np.zeros(_LONGEST_ROW, np.uint32)
    slots = np.zeros(len(per_spacing), np.uint16)
    for done, source in enumerate(rows):
        i, used = first + done, 1
        below, above = lower.ends[i], upper.ends[i]
        if min(len(lower.columns) - below, len(upper.columns) - above) <= _LONGEST_ROW:
            return done
        columns[0] = i
        for k in range(length[source]):
            j = place[neighbours[start[source] + k]]
            if j >= 0 and (used < _LONGEST_ROW - 1 or j == i):
                block = load_block(entries, offsets[source] + k)
                store_block(row, used, scale_last_column(block, per_spacing[j]))
                slots[j], columns[used] = used, j
                used += 1
        shift = _FIRMING * row[slots[i], 8]

        pivot = _next_column(columns, used, -1)
        while pivot < i:
            if exceeds(load_block(row, slots[pivot]), inverses[pivot, 9]):
                store_block(lower.blocks, below, load_block(row, slots[pivot]))
                lower.columns[below], factor = pivot, load_block(lower.blocks, below)
                below += 1
                for e in range(np.uint64(upper.ends[pivot]), np.uint64(upper.ends[pivot + 1])):
                    column = np.uint32(upper.columns[e])
                    if not slots[column] and used < _LONGEST_ROW:
                        slots[column], columns[used] = used, column
                        store_block(row, used, zero_block())
                        used += 1
                    slot, block = slots[column], load_block(upper.blocks, e)
                    store_block(row, slot, minus_product(load_block(row, slot), factor, block))
            pivot = _next_column(columns, used, pivot)

        invert_block(row[slots[i]], shift, inverses[i])
        inverses[i, 9] = tolerance
        for k in range(9):
            inverses[i, k] = -inverses[i, k]
            inverses[i, 9] = min(inverses[i, 9], tolerance / abs(inverses[i, k]))
        inverse = load_block(inverses, i)
        for slot in range(1, used):
            block = minus_product(zero_block(), inverse, load_block(row, slot))
            store_block(upper.blocks, above, block)
            upper.columns[above] = columns[slot]
            above += (columns[slot] > i) & exceeds(block, tolerance)
            slots[columns[slot]], columns[slot] = 0, 2**31 - 1
        lower.ends[i + 1], upper.ends[i + 1] = below, above
    return len(rows)


@inlined_kernel
def _row_product(triangle: _Triangle, i: int, x: Singles) -> tuple[float, float, float]:
    ends, columns, blocks = triangle
    terms = zero_block()
    for e in range(np.uint64(ends[i]), np.uint64(ends[i + 1])):
        terms = add_terms(x, columns[e], load_block(blocks, e), terms)
    u, v, p = row_sums(terms)
    return u, v, p


@fast_kernel
def _substitute(
    lower: _Triangle,
    inverses: Singles,
    upper: _Triangle,
    order: Ints,
    per_spacing: Singles,
    residual: Floats,
    rows: Ints,
    x: Floats,
) -> None:
    y = np.empty((len(residual), 4), np.float32)
    for i, k in enumerate(order):
        u, v, p = _row_product(lower, i, y)
        u, v, p = u - residual[k, 0], v - residual[k, 1], p - residual[k, 2]
        for c in range(3):
            y[i, c] = (
                inverses[i, 3 * c] * u + inverses[i, 3 * c + 1] * v + inverses[i, 3 * c + 2] * p
            )
    for i in range(len(y) - 1, -1, -1):
        u, v, p = _row_product(upper, i, y)
        y[i, 0], y[i, 1], y[i, 2] = y[i, 0] - u, y[i, 1] - v, y[i, 2] - p
        if order[i] < len(rows):
            row = rows[order[i]]
            x[row, 0] += y[i, 0]
            x[row, 1] += y[i, 1]
            x[row, 2] += y[i, 2] * per_spacing[i]
