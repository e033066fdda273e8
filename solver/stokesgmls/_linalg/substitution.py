"""Solving with the factors of an elimination."""

import numpy as np

from stokesgmls._compiled import Floats, Ints, Records, fast_kernel, fast_leaf_kernel
from stokesgmls._linalg.fronts import Fronts


@fast_leaf_kernel
def multiply(matrix: Records, rows: int, vector: Floats, out: Floats) -> None:
    """The product with a flat matrix, three rows at a time. `out` has two entries to spare."""
    n, last = len(vector), rows - 1
    for a in range(0, rows, 3):
        top, middle = matrix[a * n :], matrix[min(a + 1, last) * n :]
        bottom = matrix[min(a + 2, last) * n :]
        u = v = p = 0.0
        for b in range(n):
            u += top[b] * vector[b]
            v += middle[b] * vector[b]
            p += bottom[b] * vector[b]
        out[a], out[a + 1], out[a + 2] = u, v, p


@fast_leaf_kernel
def _multiply_transposed(matrix: Records, n: int, vector: Floats, out: Floats) -> None:
    """The product with the transpose of a flat matrix of n columns."""
    for b in range(n):
        out[b] = 0
    for a, factor in enumerate(vector):
        line = matrix[a * n :]
        for b in range(n):
            out[b] += factor * line[b]


@fast_leaf_kernel
def gather(x: Floats, nodes: Ints, flat: Floats) -> None:
    width = x.shape[1]
    for k, node in enumerate(nodes):
        for c in range(width):
            flat[width * k + c] = x[node, c]


@fast_leaf_kernel
def scatter(x: Floats, nodes: Ints, flat: Floats, is_subtracted: bool) -> None:
    width = x.shape[1]
    for k, node in enumerate(nodes):
        for c in range(width):
            x[node, c] = x[node, c] - flat[width * k + c] if is_subtracted else flat[width * k + c]


@fast_kernel
def substitute(fronts: Fronts, x: Floats, backward: bool, transposed: bool) -> None:
    """In place. Between the forward and the backward pass, solve for the kept nodes."""
    members, first, own, stored, factors = fronts
    width, widest = x.shape[1], 0
    for f in range(len(own)):
        widest = max(widest, width * (first[f + 1] - first[f]))
    given, result = np.empty(widest + 2), np.empty(widest + 2)
    for step in range(len(own)):
        f = len(own) - 1 - step if backward else step
        split = first[f] + own[f]
        pivots, rest = members[first[f] : split], members[split : first[f + 1]]
        m, b = width * len(pivots), width * len(rest)
        inverse = factors[stored[f] :]
        lower, upper = inverse[m * m :], inverse[(m + b) * m :]
        known = given[: b if backward else m]
        gather(x, rest if backward else pivots, known)
        if transposed:
            _multiply_transposed(lower if backward else upper, m if backward else b, known, result)
        elif backward:
            multiply(upper, m, known, result)
        else:
            multiply(inverse, m, known, result)
            scatter(x, pivots, result, False)
            gather(x, pivots, known)
            multiply(lower, b, known, result)
        scatter(x, pivots if backward else rest, result, True)
        if transposed and backward:
            gather(x, pivots, given)
            _multiply_transposed(inverse, m, given[:m], result)
            scatter(x, pivots, result, False)
