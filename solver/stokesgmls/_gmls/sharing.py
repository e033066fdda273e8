"""One stencil for all the nodes whose neighbourhoods look the same."""

import numpy as np

from stokesgmls._cloud.neighbours import Neighbourhoods
from stokesgmls._compiled import Floats, Ints, Records, kernel

_RESOLUTION = 2.0**33  # offsets count as equal if they agree to its inverse, in spacings


@kernel
def _mix(state: np.uint64, value: float) -> np.uint64:
    state = (state ^ np.uint64(np.int64(np.rint(value)))) * np.uint64(0x9E3779B97F4A7C15)
    return state ^ state >> np.uint64(29)


@kernel
def signatures(targets: Floats, traits: Floats, points: Floats, near: Neighbourhoods) -> Ints:
    """A 64-bit hash of each neighbourhood, and of the `traits` (of order one) of its target."""
    start, count, radius, columns = near
    hashes = np.empty(len(targets), np.int64)
    for i in range(len(targets)):
        x, y, scale = targets[i, 0], targets[i, 1], _RESOLUTION / targets[i, 2]
        state = _mix(np.uint64(count[i]), np.log2(scale) * _RESOLUTION)
        state = _mix(state, radius[i] * scale / 64)
        for k in range(traits.shape[1]):
            state = _mix(state, traits[i, k] * _RESOLUTION)
        for j in columns[start[i] : start[i] + count[i]]:
            state = _mix(state, (points[j, 0] - x) * scale)
            state = _mix(state, (points[j, 1] - y) * scale + points[j, 2] * scale * 64)
        hashes[i] = np.int64(state)
    return hashes


class StencilTable:
    """The stencils that a rank has computed, on any level, found by their signatures.

    A stencil is a run of rows of `entries`. That array moves as it grows, so keep offsets only.
    A `split` table has single precision there, which is enough for the multigrid and halves what
    it reads, and the rest of each number in `remainders`.
    """

    def __init__(self, width: int, split: bool = False) -> None:
        self.entries: Records = np.empty((0, width), np.float32 if split else np.float64)
        self.remainders = np.empty((0, width if split else 0), np.float32)
        self._signatures = np.empty(0, dtype=np.int64)
        self._offsets = np.empty(0, dtype=np.int64)

    def reserve(self, signatures: Ints, lengths: Ints) -> tuple[Ints, Ints]:
        """Each target's offset, and the targets whose stencils the caller must now fill in."""
        distinct, first, which = np.unique(signatures, return_index=True, return_inverse=True)
        places = np.searchsorted(self._signatures, distinct)
        known = places < len(self._signatures)
        known[known] = self._signatures[places[known]] == distinct[known]
        # In the nodes' order, so that a sweep over them reads the entries in turn.
        new = np.flatnonzero(~known)[np.argsort(first[~known])]
        ends = len(self.entries) + np.cumsum(lengths[first[new]], dtype=np.int64)
        offsets = np.empty(len(distinct), dtype=np.int64)
        offsets[known] = self._offsets[places[known]]
        offsets[new] = ends - lengths[first[new]]
        if len(new):
            for array in (self.entries, self.remainders):
                array.resize((ends[-1], array.shape[1]), refcheck=False)
            self._signatures = np.insert(self._signatures, places[~known], distinct[~known])
            self._offsets = np.insert(self._offsets, places[~known], offsets[~known])
        fresh = first[new]
        # A batch costs as much as its longest member.
        return offsets[which], fresh[np.argsort(lengths[fresh] // 4, kind="stable")]
