"""Solving with the factors of an elimination, and shrinking those that need not be exact."""

import numpy as np

from stokesgmls._compiled import Floats, Records, fast_kernel, fast_leaf_kernel
from stokesgmls._multigrid.fronts import Fronts

_LARGEST = np.iinfo(np.int16).max


def compressed(fronts: Fronts) -> Fronts:
    """With factors of 16 bits. They are most of the multigrid's memory, and of what it reads."""
    whole = np.empty(len(fronts.factors), np.int16)
    _round(fronts, whole)
    return fronts._replace(factors=whole, scales=fronts.scales.astype(np.float32))


@fast_kernel
def _round(fronts: Fronts, whole: Records) -> None:
    _, first, own, stored, factors, scales = fronts
    for f in range(len(own)):
        m, n = 3 * own[f], 3 * (first[f + 1] - first[f])
        ends = (stored[f], stored[f] + m * m, stored[f] + n * m, stored[f + 1])
        for part in range(3):
            values, out = factors[ends[part] : ends[part + 1]], whole[ends[part] : ends[part + 1]]
            largest, total = np.float32(1e-30), np.float32(0)
            for k in range(len(values)):
                largest, total = max(largest, abs(values[k])), total + values[k]
            scales[f, part] = largest / _LARGEST + 0 * total  # keeps a NaN
            per_step = np.float32(_LARGEST / largest)
            for k in range(len(values)):
                out[k] = np.rint(values[k] * per_step)


@fast_leaf_kernel
def _multiply(matrix: Records, scale: float, rows: int, vector: Floats, out: Floats) -> None:
    """The product with a flat matrix whose rows are a multiple of three."""
    n, number = len(vector), vector.dtype.type
    for a in range(0, rows, 3):
        top, middle, bottom = matrix[a * n :], matrix[(a + 1) * n :], matrix[(a + 2) * n :]
        u = v = p = number(0)
        for b in range(n):
            u += number(top[b]) * vector[b]
            v += number(middle[b]) * vector[b]
            p += number(bottom[b]) * vector[b]
        out[a], out[a + 1], out[a + 2] = scale * u, scale * v, scale * p


@fast_kernel
def substitute(fronts: Fronts, x: Floats, backward: bool) -> None:
    """In place. Between the forward and the backward pass, solve for the kept nodes."""
    members, first, own, stored, factors, scales = fronts
    widest = 0
    for f in range(len(own)):
        widest = max(widest, 3 * (first[f + 1] - first[f]))
    given, result = np.empty(widest, scales.dtype), np.empty(widest, scales.dtype)
    for step in range(len(own)):
        f = len(own) - 1 - step if backward else step
        pivots, rest = (
            members[first[f] : first[f] + own[f]],
            members[first[f] + own[f] : first[f + 1]],
        )
        m, b = 3 * len(pivots), 3 * len(rest)
        sources, targets = (rest, pivots) if backward else (pivots, rest)
        for k, node in enumerate(sources):
            given[3 * k], given[3 * k + 1], given[3 * k + 2] = x[node, 0], x[node, 1], x[node, 2]
        if backward:
            _multiply(factors[stored[f] + (m + b) * m :], scales[f, 2], m, given[:b], result)
        else:
            _multiply(factors[stored[f] :], scales[f, 0], m, given[:m], result)
            for k in range(m):
                given[k] = x[pivots[k // 3], k % 3] = result[k]
            _multiply(factors[stored[f] + m * m :], scales[f, 1], b, given[:m], result)
        for k, node in enumerate(targets):
            for c in range(3):
                x[node, c] -= result[3 * k + c]
