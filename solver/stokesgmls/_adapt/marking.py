"""Which nodes to refine."""

import numpy as np
from mpi4py import MPI

from stokesgmls._compiled import Flags, Floats
from stokesgmls._parallel.exchange import Comm, reduce_all

_BINS_PER_OCTAVE, _OCTAVES = 16, 64


def mark(comm: Comm, indicators: Floats, fraction: float) -> Flags:
    """Dörfler's marking: the largest indicators that make up this fraction of their sum.

    The threshold comes from a histogram, so nothing is sorted across ranks. Nodes that differ by
    round-off fall in one bin and are marked together, which keeps symmetries.
    """
    top = float(reduce_all(comm, indicators.max(initial=0), MPI.MAX))
    if top == 0 or fraction >= 1:
        return np.ones(len(indicators), dtype=bool)
    shares = np.maximum(indicators / top, 2.0**-_OCTAVES)
    bins = (0.5 - _BINS_PER_OCTAVE * np.log2(shares)).astype(np.int64)
    totals = reduce_all(comm, np.bincount(bins, shares, _BINS_PER_OCTAVE * _OCTAVES + 1)).cumsum()
    return np.asarray(bins <= np.searchsorted(totals, fraction * totals[-1]))
