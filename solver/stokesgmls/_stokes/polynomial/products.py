"""Kernels that apply stencils."""

import numpy as np

from stokesgmls._compiled import Floats, Ints, Singles, fast_kernel, inlined_kernel
from stokesgmls._kernels.simd import row_product
from stokesgmls._stokes.pattern import Pattern

_AHEAD = 4  # rows; stencils lie scattered, so the processor cannot foresee them


@inlined_kernel
def _row_of_product(
    pattern: Pattern, entries: Singles, i: int, upcoming: int, x: Floats
) -> tuple[float, float, float]:
    """Values enter as differences from the row's own, so rounded weights leave constants alone."""
    start, count, columns, offsets = pattern
    own = x[i, 0], x[i, 1], x[i, 2]
    u, v, p = row_product(
        entries, offsets[i], columns, start[i], count[i], x, own, offsets[upcoming]
    )
    is_given = entries[offsets[i] + count[i] + 1, 1]
    return u + is_given * own[0], v + is_given * own[1], p


@fast_kernel
def residual_on(
    pattern: Pattern, entries: Singles, rows: Ints, x: Floats, rhs: Floats, out: Floats
) -> None:
    """These rows of rhs − A x, one after another."""
    for n, i in enumerate(rows):
        u, v, p = _row_of_product(pattern, entries, i, rows[min(n + _AHEAD, len(rows) - 1)], x)
        out[n, 0], out[n, 1], out[n, 2] = rhs[i, 0] - u, rhs[i, 1] - v, rhs[i, 2] - p


@fast_kernel
def sweep(
    pattern: Pattern, entries: Singles, rows: Ints, backward: bool, x: Floats, rhs: Floats
) -> None:
    """One pass of 3×3 block Gauss–Seidel over these rows."""
    last = len(rows) - 1
    for step in range(len(rows)):
        ahead = min(step + _AHEAD, last)
        i, upcoming = (
            (rows[last - step], rows[last - ahead]) if backward else (rows[step], rows[ahead])
        )
        u, v, p = _row_of_product(pattern, entries, i, upcoming, x)
        u, v, p = rhs[i, 0] - u, rhs[i, 1] - v, rhs[i, 2] - p
        e = pattern.offsets[i] + pattern.length[i]
        x[i, 0] += entries[e, 0] * u + entries[e, 1] * v + entries[e, 2] * p
        x[i, 1] += entries[e, 3] * u + entries[e, 4] * v + entries[e, 5] * p
        x[i, 2] += entries[e, 6] * u + entries[e, 7] * v + entries[e, 8] * p


@fast_kernel
def arc_loads(pattern: Pattern, entries: Floats, arcs: Ints, x: Floats) -> Floats:
    """The force on each arc, and the torque about its node."""
    start, count, columns, offsets = pattern
    loads = np.empty((len(arcs), 3))
    for n, i in enumerate(arcs):
        upcoming, zero = offsets[arcs[min(n + _AHEAD, len(arcs) - 1)]], (0.0, 0.0, 0.0)
        load = row_product(entries, offsets[i], columns, start[i], count[i], x, zero, upcoming)
        loads[n, 0], loads[n, 1], loads[n, 2] = load
    return loads


@fast_kernel
def divergences(pattern: Pattern, entries: Singles, vectors: Floats) -> Floats:
    """h² ∇·f inside the fluid, by the weights of the pressure's gradient."""
    start, count, columns, offsets = pattern
    sums = np.zeros(len(start))
    for i in range(len(start)):
        for k in range(count[i]):
            j, e = np.uint64(columns[start[i] + k]), np.uint64(offsets[i] + k)
            sums[i] += entries[e, 2] * (vectors[j, 0] - vectors[i, 0])
            sums[i] += entries[e, 5] * (vectors[j, 1] - vectors[i, 1])
    return sums


@fast_kernel
def arc_sources(pattern: Pattern, entries: Floats, arcs: Ints, force: Floats) -> Floats:
    """What the body force gives each arc's pressure row."""
    start, count, columns, offsets = pattern
    sums = np.zeros(len(arcs))
    for n, i in enumerate(arcs):
        for k in range(count[i]):
            j, e = columns[start[i] + k], offsets[i] + k
            sums[n] += entries[e, 9] * force[j, 0] + entries[e, 10] * force[j, 1]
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


@fast_kernel
def seen_from(pattern: Pattern, rows: Ints, size: int) -> Floats:
    """1 for each neighbour of these rows, else 0."""
    start, count, columns, _ = pattern
    seen = np.zeros((size, 1))
    for i in rows:
        for k in range(count[i]):
            seen[columns[start[i] + k], 0] = 1.0
    return seen
