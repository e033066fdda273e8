"""Between two levels: GMLS interpolation one way, and means over children the other.

The levels are partitioned apart. Each fine node has a proxy on the rank that owns its parent, where
both operators are local.
"""

from collections.abc import Callable

import numpy as np

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._compiled import Floats, Ints, Singles, fast_kernel
from stokesgmls._parallel.exchange import send_rows
from stokesgmls._parallel.halo import Halo
from stokesgmls._parallel.memory import require_memory

_NODE_BYTES = 600  # at the peak, where few fits are shared


class Transfer:
    """`interpolation` is given rows (x, y, the parent's spacing, clearance). The `units` of each
    level's rows turn their residuals into what may be averaged."""

    def __init__(
        self,
        coarse: Cloud,
        fine: Cloud,
        interpolation: Callable[[Floats], Callable[[Floats], Floats]],
        coarse_units: Floats,
        fine_units: Floats,
    ) -> None:
        require_memory(fine.comm, _NODE_BYTES * fine.count)
        nodes = fine.nodes
        names = ("x", "y", "spacing", "clearance", "parent")
        described = np.column_stack([*(nodes[name] for name in names), np.arange(fine.count)])
        proxies, senders = send_rows(fine.comm, described, nodes["parent_rank"])
        self._halo = Halo(fine.comm, fine.count, senders.astype("i4"), proxies[:, 5].astype("i4"))
        self._parent = parent = proxies[:, 4].astype(np.int32)
        self._coarse_count = coarse.count

        spacing = coarse.sites["spacing"][parent]
        ratio = spacing / proxies[:, 2]
        self._new = np.flatnonzero(ratio > 1.5).astype(np.int32)
        targets = proxies[self._new, :4]
        targets[:, 2] = spacing[self._new]
        self._interpolate = interpolation(targets)
        self._copied = np.flatnonzero(ratio < 1.5).astype(np.int32)

        is_arc = coarse.sites["is_arc"][parent].astype(int)
        share = ratio ** (is_arc - 2.0)
        share /= np.bincount(parent, share)[parent]
        units = np.empty((len(parent), 3))
        self._halo.fetch(fine_units, units)
        units = coarse_units.take(parent, axis=0, mode="clip") / units
        self._weights = (share[:, None] * units).astype(np.float32)
        is_new = np.zeros((fine.count, 1))
        self._halo.combine((ratio > 1.5).astype(float)[:, None], is_new)
        self.is_new = is_new[:, 0] > 0

    def restrict(self, residual: Floats) -> Floats:
        proxies = np.empty((self._halo.copies, 3))
        self._halo.fetch(residual, proxies)
        return _sum_children(self._parent, self._weights, proxies, self._coarse_count)

    def add_interpolated(self, coarse: Floats, fine: Floats) -> None:
        proxies = np.empty((self._halo.copies, 3))
        _place(self._copied, self._parent, coarse, self._new, self._interpolate(coarse), proxies)
        self._halo.combine(proxies, fine[: self._halo.owned])


@fast_kernel
def _sum_children(parent: Ints, weights: Singles, children: Floats, count: int) -> Floats:
    """A child of a dormant site adds nothing: the smoother alone removes its residual."""
    sums = np.zeros((count, 3))
    for k in range(len(parent)):
        if parent[k] < count:
            for c in range(3):
                sums[parent[k], c] += weights[k, c] * children[k, c]
    return sums


@fast_kernel
def _place(copied: Ints, parent: Ints, old: Floats, new: Ints, fitted: Floats, out: Floats) -> None:
    for k in copied:
        for c in range(3):
            out[k, c] = old[parent[k], c]
    for n, k in enumerate(new):
        for c in range(3):
            out[k, c] = fitted[n, c]
