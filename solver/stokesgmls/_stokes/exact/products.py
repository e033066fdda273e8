"""Kernels that apply the stencils of `fits.py`.

Values enter as differences from those of the row's own node, so rounded weights leave constants
alone: the pressure in a gap, or the speed of a small body, can be a million times its changes.
"""

import numpy as np

from stokesgmls._compiled import Floats, Ints, Singles, fast_kernel
from stokesgmls._kernels.simd import row_product
from stokesgmls._stokes.pattern import Pattern

_AHEAD = 2  # rows


@fast_kernel
def subtract_product(
    pattern: Pattern, entries: Singles, centres: Ints, x: Floats, out: Floats
) -> None:
    """`centres` are the rows' own nodes."""
    start, count, columns, offsets = pattern
    for i, j in enumerate(centres):
        own, upcoming = (x[j, 0], x[j, 1], x[j, 2]), offsets[min(i + _AHEAD, len(centres) - 1)]
        parts = row_product(entries, offsets[i], columns, start[i], count[i], x, own, upcoming)
        for c in range(3):
            out[i, c] -= parts[c]


@fast_kernel
def add_transposed(
    pattern: Pattern, entries: Singles, centres: Ints, factors: Floats, out: Floats
) -> None:
    start, count, columns, offsets = pattern
    for i, centre in enumerate(centres):
        a, b, c = factors[i, 0], factors[i, 1], factors[i, 2]
        for axis in range(3):
            total = 0.0
            for k in range(count[i]):
                e = np.uint64(offsets[i] + k)
                part = a * entries[e, axis] + b * entries[e, 3 + axis] + c * entries[e, 6 + axis]
                out[np.uint64(columns[start[i] + k]), axis] += part
                total += part
            out[centre, axis] -= total
