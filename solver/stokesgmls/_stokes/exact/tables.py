"""Where the fits of the Stokes basis are kept."""

import numpy as np

from stokesgmls._compiled import Floats, Ints
from stokesgmls._stokes.exact.fits import FORCED, WILDNESS, Stored
from stokesgmls._stokes.exact.products import subtract_product
from stokesgmls._stokes.pattern import Pattern
from stokesgmls._stokes.sharing import StencilTable
from stokesgmls._stokes.widening import Fitted


class Tables:
    """Laid out as `Stored` says. The levels of one problem share theirs."""

    def __init__(self, is_split: bool) -> None:
        self.blocks, self.facts = StencilTable(9, np.float32, is_split), StencilTable(WILDNESS + 1)

    def reserve(self, keys: Ints, sizes: Ints) -> tuple[Ints, Ints]:
        """The offsets in both tables, and the targets that are yet to be fitted."""
        offsets, fresh = self.blocks.reserve(keys, sizes)
        return np.array([offsets, self.facts.reserve(keys, np.ones_like(sizes))[0]]), fresh

    def stored(self, offsets: Ints, with_doubts: bool) -> Stored:
        blocks = self.blocks
        return Stored(offsets, blocks.entries, blocks.remainders, self.facts.entries, with_doubts)

    def subtract_product(self, pattern: Pattern, centres: Ints, x: Floats, rows: Floats) -> Floats:
        for entries in self.blocks.parts:
            subtract_product(pattern, entries, centres, x, rows)
        return rows

    def values_of(self, fitted: Fitted, x: Floats) -> Floats:
        """At targets that are no nodes."""
        (start, length, _, columns), (offsets, facts), _ = fitted
        centres = columns[start + length // 2].astype(np.int64)
        found = x[centres] + self.facts.entries[facts, :FORCED]
        return self.subtract_product(Pattern(start, length, columns, offsets), centres, x, found)
