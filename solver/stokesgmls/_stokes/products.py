"""Kernels that apply stencils."""

from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Ints, Singles, fast_kernel
from stokesgmls._stokes.simd import row_product


class Pattern(NamedTuple):
    """Row i has the blocks `entries[offsets[i]:]` on `columns[start[i]:]`, `length[i]` of each."""

    start: Ints
    length: Ints
    columns: Ints
    offsets: Ints


@fast_kernel
def subtract_product(pattern: Pattern, entries: Singles, rows: Ints, x: Floats, r: Floats) -> None:
    """r −= A x on these rows. Pressures enter as differences, since they can be huge in a gap."""
    start, count, columns, offsets = pattern
    for i in rows:
        u, v, p = row_product(entries, offsets[i], columns, start[i], count[i], x, x[i, 2])
        r[i, 0] -= u
        r[i, 1] -= v
        r[i, 2] -= p


@fast_kernel
def sweep(
    pattern: Pattern, entries: Singles, rows: Ints, backward: bool, x: Floats, rhs: Floats
) -> None:
    """One pass of 3×3 block Gauss–Seidel over these rows."""
    start, count, columns, offsets = pattern
    for step in range(len(rows)):
        i = rows[len(rows) - 1 - step if backward else step]
        u, v, p = row_product(entries, offsets[i], columns, start[i], count[i], x, x[i, 2])
        u, v, p = rhs[i, 0] - u, rhs[i, 1] - v, rhs[i, 2] - p
        e = offsets[i] + count[i]
        x[i, 0] += entries[e, 0] * u + entries[e, 1] * v + entries[e, 2] * p
        x[i, 1] += entries[e, 3] * u + entries[e, 4] * v + entries[e, 5] * p
        x[i, 2] += entries[e, 6] * u + entries[e, 7] * v + entries[e, 8] * p


@fast_kernel
def arc_loads(pattern: Pattern, entries: Floats, arcs: Ints, x: Floats) -> Floats:
    """The force on each arc, and the torque about its node."""
    start, count, columns, offsets = pattern
    loads = np.empty((len(arcs), 3))
    for n, i in enumerate(arcs):
        load = row_product(entries, offsets[i], columns, start[i], count[i], x, 0.0)
        loads[n, 0], loads[n, 1], loads[n, 2] = load
    return loads


@fast_kernel
def weighted_sums(
    pattern: Pattern,
    entries: Floats | Singles,
    rows: Ints,
    first: int,
    second: int,
    vectors: Floats,
) -> Floats:
    """For each row, the sum of its neighbours' vectors, weighted by two columns of the entries."""
    start, count, columns, offsets = pattern
    sums = np.zeros(len(rows))
    for n, i in enumerate(rows):
        for k in range(count[i]):
            j, e = columns[start[i] + k], offsets[i] + k
            sums[n] += entries[e, first] * vectors[j, 0] + entries[e, second] * vectors[j, 1]
    return sums


@fast_kernel
def seeing(pattern: Pattern, flags: Floats) -> Floats:
    """1 for each row with a flagged neighbour, else 0."""
    start, count, columns, _ = pattern
    sees = np.zeros((len(start), 1))
    for i in range(len(start)):
        for k in range(count[i]):
            if flags[columns[start[i] + k], 0]:
                sees[i, 0] = 1.0
                break
    return sees


def slots_of(pattern: Pattern, rows: Ints) -> tuple[Ints, Ints, Ints]:
    """For each block of these rows: its row, its column and its entry."""
    counts = pattern.length[rows]
    row = np.repeat(rows, counts)
    within = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
    return row, pattern.columns[pattern.start[row] + within], pattern.offsets[row] + within
