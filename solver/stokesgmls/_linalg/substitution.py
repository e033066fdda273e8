"""Solving with the factors of an elimination."""

from collections.abc import Callable

import numpy as np

from stokesgmls._compiled import Floats, Ints, fast_kernel, fast_leaf_kernel
from stokesgmls._linalg.fronts import Fronts

Substitution = Callable[[Fronts, Floats, bool], None]


@fast_leaf_kernel
def _multiply(matrix: Floats, rows: int, vector: Floats, out: Floats) -> None:
    """The product with a flat matrix whose rows are a multiple of three."""
    n = len(vector)
    for a in range(0, rows, 3):
        top, middle, bottom = matrix[a * n :], matrix[(a + 1) * n :], matrix[(a + 2) * n :]
        u = v = p = 0.0
        for b in range(n):
            u += top[b] * vector[b]
            v += middle[b] * vector[b]
            p += bottom[b] * vector[b]
        out[a], out[a + 1], out[a + 2] = u, v, p


@fast_kernel
def substitute(fronts: Fronts, x: Floats, backward: bool) -> None:
    """In place. Between the forward and the backward pass, solve for the kept nodes."""
    members, first, own, stored, factors = fronts
    widest = 0
    for f in range(len(own)):
        widest = max(widest, 3 * (first[f + 1] - first[f]))
    given, result = np.empty(widest), np.empty(widest)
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
            _multiply(factors[stored[f] + (m + b) * m :], m, given[:b], result)
        else:
            _multiply(factors[stored[f] :], m, given[:m], result)
            for k in range(m):
                given[k] = x[pivots[k // 3], k % 3] = result[k]
            _multiply(factors[stored[f] + m * m :], b, given[:m], result)
        for k, node in enumerate(targets):
            for c in range(3):
                x[node, c] -= result[3 * k + c]


@fast_leaf_kernel
def _subtract_rows(matrix: Floats, x: Floats, nodes: Ints, out: Floats) -> None:
    """Takes off the rows of a flat matrix, each times one unknown of these nodes."""
    n = len(out)
    for k, node in enumerate(nodes):
        top, middle, bottom = (
            matrix[3 * k * n :],
            matrix[(3 * k + 1) * n :],
            matrix[(3 * k + 2) * n :],
        )
        u, v, p = x[node, 0], x[node, 1], x[node, 2]
        for b in range(n):
            out[b] -= u * top[b] + v * middle[b] + p * bottom[b]


@fast_kernel
def substitute_transposed(fronts: Fronts, x: Floats, backward: bool) -> None:
    """As `substitute`, for the transposed matrix."""
    members, first, own, stored, factors = fronts
    room = np.empty(3 * len(x))
    for step in range(len(own)):
        f = len(own) - 1 - step if backward else step
        split = first[f] + own[f]
        pivots, rest = members[first[f] : split], members[split : first[f + 1]]
        m, b = 3 * len(pivots), 3 * len(rest)
        sources, targets = (rest, pivots) if backward else (pivots, rest)
        result = room[: 3 * len(targets)]
        for k in range(len(result)):
            result[k] = x[targets[k // 3], k % 3]
        _subtract_rows(factors[stored[f] + (m if backward else m + b) * m :], x, sources, result)
        if backward:
            for k in range(m):
                x[pivots[k // 3], k % 3], result[k] = -result[k], 0.0
            _subtract_rows(factors[stored[f] :], x, pivots, result)
        for k in range(len(result)):
            x[targets[k // 3], k % 3] = result[k]
