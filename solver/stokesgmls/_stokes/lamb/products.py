"""Kernels on stencils, which are along (nodes, rows, components, neighbours).

Values enter as differences from the node's own, so rounded weights leave constants alone.
"""

import numpy as np

from stokesgmls._compiled import Floats, Ints, Records, Singles, fast_kernel, kernel


@fast_kernel
def subtract_product(stencils: Singles, columns: Ints, x: Floats, out: Floats) -> None:
    width = columns.shape[1]
    changes, lines = np.empty(4 * width), stencils.reshape(len(stencils), 4, 4 * width)
    for i in range(len(lines)):
        for k in range(width):
            for c in range(4):
                changes[c * width + k] = x[np.uint64(columns[i, k]), c] - x[i, c]
        u = v = w = p = 0.0
        for k in range(4 * width):
            u += lines[i, 0, k] * changes[k]
            v += lines[i, 1, k] * changes[k]
            w += lines[i, 2, k] * changes[k]
            p += lines[i, 3, k] * changes[k]
        for c, total in enumerate((u, v, w, p)):
            out[i, c] -= total


@kernel
def write_blocks(stencils: Singles, own: Floats, lengths: Ints, rows: Ints, out: Records) -> None:
    """One after another, for each neighbour of these rows. The first is the node's own."""
    done = 0
    for i in rows:
        for line in range(4):
            for c in range(4):
                rest = own[i, line, c]
                for k in range(1, lengths[i]):
                    out[done + k, 4 * line + c] = stencils[i, line, c, k]
                    rest -= stencils[i, line, c, k]
                out[done, 4 * line + c] = rest
        done += lengths[i]


@kernel
def add_gauges(weights: Floats, slots: Ints, first: int, out: Floats) -> None:
    """From the lines of `Fits.stencils` after the first, to blocks along (parts, slots)."""
    for i in range(len(weights)):
        for part in range(weights.shape[1]):
            for k, slot in enumerate(slots[i]):
                for line in range(out.shape[2]):
                    for c in range(4):
                        out[part, slot, line, c] += weights[i, part, first + line, c, k]
