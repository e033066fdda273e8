"""Where each row's stencil lies in a table, and its blocks written out."""

from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Ints, Records, Singles, kernel


class Pattern(NamedTuple):
    """Row i has the blocks `entries[offsets[i]:]` on `columns[start[i]:]`, `length[i]` of each."""

    start: Ints
    length: Ints
    columns: Ints
    offsets: Ints


def slots_of(pattern: Pattern, rows: Ints) -> tuple[Ints, Ints, Ints]:
    """For each block of these rows: its row, its column and its entry."""
    counts = pattern.length[rows]
    row = np.repeat(rows, counts)
    within = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
    return row, pattern.columns[pattern.start[row] + within], pattern.offsets[row] + within


@kernel
def add_blocks(
    pattern: Pattern, entries: Singles, rows: Ints, columns: Ints, blocks: Records
) -> Ints:
    """Adds those of these rows to `blocks`, and notes their columns. A stencil acts on the
    differences from its own node, whose block takes that in. Returns the places of those."""
    own, done, total = np.empty(len(rows), np.int64), 0, np.empty(blocks.shape[1])
    for n, i in enumerate(rows):
        total[:] = 0
        for k in range(pattern.length[i]):
            columns[done] = pattern.columns[pattern.start[i] + k]
            if columns[done] == i:
                own[n] = done
            source, target = entries[pattern.offsets[i] + k], blocks[done]
            for c in range(len(total)):
                target[c] += source[c]
                total[c] += source[c]
            done += 1
        for c in range(len(total)):
            blocks[own[n], c] -= total[c]
    return own
