"""One stencil for all the nodes whose neighbourhoods look the same."""

import contextlib
import mmap

import numpy as np

from stokesgmls._cloud.neighbours import Neighbourhoods
from stokesgmls._compiled import Floats, Ints, Records, kernel

_HUGE_PAGE = 2**21
RESOLUTION = 2.0**33  # offsets count as equal if they agree to its inverse, in spacings


@kernel
def mix(state: np.uint64, value: float) -> np.uint64:
    state = (state ^ np.uint64(np.int64(np.rint(value)))) * np.uint64(0x9E3779B97F4A7C15)
    return state ^ state >> np.uint64(29)


@kernel
def signatures(targets: Floats, traits: Floats, points: Floats, near: Neighbourhoods) -> Ints:
    """A 64-bit hash of each neighbourhood, and of the `traits` (of order one) of its target."""
    start, count, radius, columns = near
    hashes = np.empty(len(targets), np.int64)
    for i in range(len(targets)):
        x, y, scale = targets[i, 0], targets[i, 1], RESOLUTION / targets[i, 2]
        state = mix(np.uint64(count[i]), np.log2(scale) * RESOLUTION)
        state = mix(state, radius[i] * scale / 64)
        for k in range(traits.shape[1]):
            state = mix(state, traits[i, k] * RESOLUTION)
        for j in columns[start[i] : start[i] + count[i]]:
            state = mix(state, (points[j, 0] - x) * scale)
            state = mix(state, (points[j, 1] - y) * scale + points[j, 2] * scale * 64)
        hashes[i] = np.int64(state)
    return hashes


class _GrowingRows:
    """Grows by remapping its pages, which neither copies nor touches them as NumPy would."""

    def __init__(self, width: int, dtype: type) -> None:
        self._width, self._dtype = width, np.dtype(dtype)
        self.row_bytes = width * self._dtype.itemsize
        self._pages = mmap.mmap(-1, mmap.PAGESIZE, flags=mmap.MAP_PRIVATE)

    def first(self, rows: int) -> Records:
        size = rows * self.row_bytes
        if size > len(self._pages):
            try:
                self._pages.resize(-(-size * 5 // 4 // _HUGE_PAGE) * _HUGE_PAGE)
            except OSError as error:
                raise MemoryError from error
            with contextlib.suppress(OSError):
                self._pages.madvise(mmap.MADV_HUGEPAGE)
        return np.frombuffer(self._pages, self._dtype, rows * self._width).reshape(
            rows, self._width
        )

    def release_after(self, rows: int) -> None:
        start = -(-rows * self.row_bytes // _HUGE_PAGE) * _HUGE_PAGE
        if start < len(self._pages):
            self._pages.madvise(mmap.MADV_DONTNEED, start)


class StencilTable:
    """The stencils that a rank has computed, on any level, found by their signatures.

    A stencil is a run of rows of `entries`. That array moves as it grows, so keep offsets only.
    A `split` table of singles keeps the rest of each number in `remainders`.
    """

    def __init__(self, width: int, dtype: type = np.float64, split: bool = False) -> None:
        self._entries = _GrowingRows(width, dtype)
        self._remainders = _GrowingRows(width if split else 0, np.float32)
        self._used, self._is_split = 0, split
        self._signatures = np.empty(0, dtype=np.int64)
        self._offsets = np.empty(0, dtype=np.int64)

    @property
    def entries(self) -> Records:
        return self._entries.first(self._used)

    @property
    def remainders(self) -> Records:
        return self._remainders.first(self._used)

    @property
    def parts(self) -> list[Records]:
        """The arrays that add up to the stencils."""
        return [self.entries, self.remainders][: 1 + self._is_split]

    @property
    def nbytes(self) -> int:
        """With the stencils that are reserved, which take no memory until they are filled in."""
        return self._used * (self._entries.row_bytes + self._remainders.row_bytes)

    def reserve(self, signatures: Ints, lengths: Ints) -> tuple[Ints, Ints]:
        """Each target's offset, and the targets whose stencils the caller must now fill in."""
        distinct, first, which = np.unique(signatures, return_index=True, return_inverse=True)
        places = np.searchsorted(self._signatures, distinct)
        known = places < len(self._signatures)
        known[known] = self._signatures[places[known]] == distinct[known]
        # In the nodes' order, so that a sweep over them reads the entries in turn.
        new = np.flatnonzero(~known)[np.argsort(first[~known])]
        ends = self._used + np.cumsum(lengths[first[new]], dtype=np.int64)
        offsets = np.empty(len(distinct), dtype=np.int64)
        offsets[known] = self._offsets[places[known]]
        offsets[new] = ends - lengths[first[new]]
        if len(new):
            self._used = int(ends[-1])
            self._signatures = np.insert(self._signatures, places[~known], distinct[~known])
            self._offsets = np.insert(self._offsets, places[~known], offsets[~known])
        fresh = first[new]
        # A batch costs as much as its longest member.
        return offsets[which], fresh[np.argsort(lengths[fresh] // 4, kind="stable")]

    def keep(self, offsets: Ints, lengths: Ints) -> Ints:
        """Forgets all stencils but these, and returns their new offsets."""
        kept, first, which = np.unique(offsets, return_index=True, return_inverse=True)
        lengths = lengths[first].astype(np.int64)
        moved, used = np.cumsum(lengths) - lengths, int(lengths.sum())
        for part in self.parts:
            _move_down(part, kept, moved, lengths)
        is_kept = np.isin(self._offsets, kept)
        self._signatures = self._signatures[is_kept]
        self._offsets, self._used = moved[np.searchsorted(kept, self._offsets[is_kept])], used
        for pages in (self._entries, self._remainders):
            pages.release_after(used)
        return moved[which]


@kernel
def _move_down(entries: Records, sources: Ints, targets: Ints, lengths: Ints) -> None:
    for n in range(len(sources)):
        for k in range(lengths[n]):
            for c in range(entries.shape[1]):
                entries[targets[n] + k, c] = entries[sources[n] + k, c]
