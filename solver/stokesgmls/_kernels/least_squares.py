"""Dense normal equations for a few fits at once, in tiles of 3 × 3 that stay in registers.

Every count of rows is a multiple of three. The last axis of every array runs over the fits.
"""

import math

import numpy as np

from stokesgmls._compiled import Floats, Ints, fast_kernel, fast_leaf_kernel
from stokesgmls._kernel_cache import processor_features
from stokesgmls._kernels.lanes import accessors

# One register. With more, a fit of fifty functions would not stay in the second cache.
WIDTH = 8 if "+avx512f" in processor_features() else 4
load, store, spread = accessors(WIDTH)

ROUND_OFF_RIDGE = 1e-13  # of each diagonal entry: a little more than its round-off
_SECOND_RIDGE = 1e-10
_ALIGNMENT = 8  # doubles in a cache line


@fast_kernel
def aligned(size: int) -> Floats:
    """Zeros for so many numbers in each lane. A vector that straddles two lines loads slowly."""
    room = np.zeros(size * WIDTH + _ALIGNMENT)
    first = -np.int64(room.ctypes.data // np.uint64(8)) % _ALIGNMENT
    return room[first : first + size * WIDTH]


@fast_leaf_kernel
def _add_tile(table: Floats, p: int, q: int, end: int, sign: float, out: Floats) -> None:
    """Adds the products of three rows from p with three from q, over their first entries."""
    aa = ab = ac = ba = bb = bc = ca = cb = cc = spread(0.0)
    for k in range(end):
        a, b, c = load(table, (q, k)), load(table, (q + 1, k)), load(table, (q + 2, k))
        left = load(table, (p, k))
        aa, ab, ac = aa + left * a, ab + left * b, ac + left * c
        left = load(table, (p + 1, k))
        ba, bb, bc = ba + left * a, bb + left * b, bc + left * c
        left = load(table, (p + 2, k))
        ca, cb, cc = ca + left * a, cb + left * b, cc + left * c
    for k, product in enumerate((aa, ab, ac, ba, bb, bc, ca, cb, cc)):
        at = p + k // 3, q + k % 3
        store(out, at, load(out, at) + sign * product)


@fast_leaf_kernel
def add_products(table: Floats, rows: int, size: int, ends: Ints, normal: Floats) -> None:
    """Of the rows with the first `size` of them, up to the diagonal. Rows 3t to 3t + 2 are zero
    from entry `ends[t]` on."""
    for p in range(0, rows, 3):
        for q in range(0, min(p + 1, size), 3):
            _add_tile(table, p, q, min(ends[p // 3], ends[q // 3]), 1.0, normal)


@fast_leaf_kernel
def factorise(normal: Floats, rows: int, size: int, ridge: float) -> None:
    """Cholesky's factor in place, with its diagonal inverted. The rows from `size` on are
    right-hand sides, and are solved forward."""
    for q in range(size):
        store(normal, (q, q), (1 + ridge) * load(normal, (q, q)) + 1e-280)
    for q in range(0, size, 3):
        for p in range(q, rows, 3):
            _add_tile(normal, p, q, q, -1.0, normal)
        for k in range(q, q + 3):
            for lane in range(WIDTH):
                # A negative pivot is round-off, and shows how large that is.
                pivot = max(normal[k, k, lane], -10 * normal[k, k, lane], 1e-280)
                normal[k, k, lane] = 1 / math.sqrt(pivot)
            inverse = load(normal, (k, k))
            for p in range(k + 1, rows):
                entry = load(normal, (p, k)) * inverse
                store(normal, (p, k), entry)
                for later in range(k + 1, min(q + 3, p + 1)):
                    store(
                        normal,
                        (p, later),
                        load(normal, (p, later)) - entry * load(normal, (later, k)),
                    )


@fast_leaf_kernel
def _orthogonalise(table: Floats, size: int, end: int, factor: Floats) -> None:
    """Solves with Cholesky's factor for the table's entries up to `end`, six at a time."""
    for k in range(0, end, 6):
        for p in range(size):
            a, b, c = load(table, (p, k)), load(table, (p, k + 1)), load(table, (p, k + 2))
            d, e, f = load(table, (p, k + 3)), load(table, (p, k + 4)), load(table, (p, k + 5))
            for q in range(p):
                entry = load(factor, (p, q))
                a, b = a - entry * load(table, (q, k)), b - entry * load(table, (q, k + 1))
                c, d = c - entry * load(table, (q, k + 2)), d - entry * load(table, (q, k + 3))
                e, f = e - entry * load(table, (q, k + 4)), f - entry * load(table, (q, k + 5))
            for n, rest in enumerate((a, b, c, d, e, f)):
                store(table, (p, k + n), rest * load(factor, (p, p)))


@fast_leaf_kernel
def factorise_again(table: Floats, end: int, ends: Ints, normal: Floats) -> None:
    """Follows `add_products` and `factorise`, for rows that are all but dependent.

    Normal equations lose twice the digits that a fit must. So the first factor only makes the
    table's rows nearly orthogonal, in place, and the second is of those (Cholesky QR, repeated).
    The table needs three entries to spare after `end`. Any further rows of it are data, whose
    products add to the right-hand sides.
    """
    rows, size = normal.shape[:2]
    for p in range(size):
        for k in range(end, end + 3):
            store(table, (p, k), 0.0)
    _orthogonalise(table, size, end, normal)
    for p in range(size):
        for q in range(size):
            store(normal, (p, q), (p == q) * _SECOND_RIDGE)
    for tile in range(1, len(ends)):
        ends[tile] = max(ends[tile], ends[tile - 1])
    add_products(table, len(table), size, ends, normal)
    factorise(normal, rows, size, ROUND_OFF_RIDGE)


@fast_leaf_kernel
def solve_nested(normal: Floats, size: int, kept: int, count: int, solutions: Floats) -> None:
    """Completes the solves of `count` right-hand sides. The next `count` solutions are what the
    functions after the first `kept` add to those."""
    for f in range(count):
        for p in range(size):
            store(solutions, (f, p), load(normal, (size + f, p)))
            store(solutions, (count + f, p), (p >= kept) * 1.0 * load(normal, (size + f, p)))
    for p in range(size - 1, -1, -1):
        inverse = load(normal, (p, p))
        for f in range(count):
            one, other = (
                load(solutions, (f, p)) * inverse,
                load(solutions, (count + f, p)) * inverse,
            )
            store(solutions, (f, p), one)
            store(solutions, (count + f, p), other)
            for k in range(p):
                entry = load(normal, (p, k))
                store(solutions, (f, k), load(solutions, (f, k)) - entry * one)
                store(solutions, (count + f, k), load(solutions, (count + f, k)) - entry * other)


@fast_leaf_kernel
def combine(table: Floats, size: int, end: int, solutions: Floats, count: int, out: Floats) -> None:
    """Each solution's sum of the table's rows, up to entry `end`. `count` is even."""
    for k in range(0, end, 3):
        for f in range(0, count, 2):
            aa = ab = ac = ba = bb = bc = spread(0.0)
            for p in range(size):
                a, b, c = load(table, (p, k)), load(table, (p, k + 1)), load(table, (p, k + 2))
                one, other = load(solutions, (f, p)), load(solutions, (f + 1, p))
                aa, ab, ac = aa + one * a, ab + one * b, ac + one * c
                ba, bb, bc = ba + other * a, bb + other * b, bc + other * c
            for n, total in enumerate((aa, ab, ac, ba, bb, bc)):
                store(out, (f + n // 3, k + n % 3), total)
