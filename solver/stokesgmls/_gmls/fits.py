"""Weighted least-squares fits of polynomials, for a batch of neighbourhoods at once.

The last axis of every array runs over the batch, so that the innermost loops vectorise. A
polynomial is its coefficients in the order 1, x, y, x², xy, y², ..., where x and y are offsets
divided by the support radius. A divergence-free field is (∂ψ/∂y, −∂ψ/∂x) for a polynomial ψ.
"""

import math

import numpy as np

from stokesgmls._cloud.neighbours import Neighbourhoods
from stokesgmls._compiled import Floats, Ints, fast_kernel, fast_leaf_kernel, kernel

LANES = 32
X, Y, WEIGHT = range(3)

_NEGLIGIBLE_PIVOT = 1e-11  # of its diagonal entry: the neighbours cannot determine that term


@kernel
def term(a: int, b: int) -> int:
    """The place of x^a y^b."""
    return (a + b) * (a + b + 1) // 2 + b


@kernel
def terms_up_to(degree: int) -> int:
    return (degree + 1) * (degree + 2) // 2


@fast_kernel
def gather_batch(batch: Ints, targets: Floats, points: Floats, near: Neighbourhoods) -> Floats:
    """The planes X, Y and WEIGHT along the neighbours, padded with weightless ones.

    The weight is (1 − r/ε)⁴ times the neighbour's area.
    """
    start, count, radius, columns = near
    widest = 0
    for i in batch:
        widest = max(widest, count[i])
    cloud = np.zeros((3, widest, LANES))
    for lane, i in enumerate(batch):
        x, y, per_area, per_radius = (
            targets[i, 0],
            targets[i, 1],
            targets[i, 2] ** -2,
            1 / radius[i],
        )
        for k in range(count[i]):
            j = columns[start[i] + k]
            cloud[X, k, lane] = (points[j, 0] - x) * per_radius
            cloud[Y, k, lane] = (points[j, 1] - y) * per_radius
            cloud[WEIGHT, k, lane] = points[j, 2] ** 2 * per_area
    for k in range(widest):
        for lane in range(LANES):
            closeness = 1 - math.sqrt(cloud[X, k, lane] ** 2 + cloud[Y, k, lane] ** 2)
            cloud[WEIGHT, k, lane] *= (closeness * closeness) ** 2
    return cloud


@fast_leaf_kernel
def weighted_monomials(cloud: Floats, weight: Floats, k: int, degree: int, out: Floats) -> None:
    for lane in range(LANES):
        out[0, lane] = weight[k, lane]
    for total in range(1, degree + 1):
        row = term(total, 0)
        for b in range(total + 1):
            source, axis = (row + b - total, X) if b < total else (row - 1, Y)
            for lane in range(LANES):
                out[row + b, lane] = out[source, lane] * cloud[axis, k, lane]


@fast_kernel
def moments_of(cloud: Floats, weight: Floats, degree: int) -> Floats:
    """The sums of weight × x^a y^b over the neighbours."""
    size = terms_up_to(degree)
    moments, monomials = np.zeros(size * LANES), np.empty(size * LANES)
    rows = monomials.reshape(size, LANES)
    for k in range(cloud.shape[1]):
        weighted_monomials(cloud, weight, k, degree, rows)
        for entry in range(size * LANES):
            moments[entry] += monomials[entry]
    return moments.reshape(size, LANES)


@fast_kernel
def scalar_matrix(moments: Floats, degree: int, constant: bool) -> Floats:
    """The normal equations of a scalar fit. Without the constant it fits differences."""
    size = terms_up_to(degree)
    matrix = np.zeros((size, size, LANES))
    lowest = 0 if constant else 1
    for total in range(lowest, degree + 1):
        for other in range(lowest, total + 1):
            for b in range(total + 1):
                for d in range(other + 1):
                    p, q = term(total - b, b), term(other - d, d)
                    source = term(total + other - b - d, b + d)
                    for lane in range(LANES):
                        matrix[p, q, lane] = moments[source, lane]
    return matrix


@fast_kernel
def solenoidal_matrix(moments: Floats, order: int) -> Floats:
    """The normal equations for ψ of a divergence-free fit of degree `order`."""
    size = terms_up_to(order + 1)
    matrix = np.zeros((size, size, LANES))
    for total in range(1, order + 2):
        for other in range(1, total + 1):
            for b in range(total + 1):
                for d in range(other + 1):
                    a, c = total - b, other - d
                    p, q = term(a, b), term(c, d)
                    from_u = term(a + c, b + d - 2) if b * d else 0
                    from_v = term(a + c - 2, b + d) if a * c else 0
                    for lane in range(LANES):
                        matrix[p, q, lane] = (
                            b * d * moments[from_u, lane] + a * c * moments[from_v, lane]
                        )
    return matrix


@fast_kernel
def factor(matrix: Floats) -> Floats:
    """Cholesky's factor in place, with inverted diagonal; returns the least relative pivots.

    A term that the neighbours cannot determine is left out of the fit.
    """
    weakest, rest = np.ones(LANES), np.empty(LANES)
    for p in range(len(matrix)):
        for q in range(p + 1):
            for lane in range(LANES):
                rest[lane] = matrix[p, q, lane]
            for k in range(q):
                for lane in range(LANES):
                    rest[lane] -= matrix[p, k, lane] * matrix[q, k, lane]
            if q < p:
                for lane in range(LANES):
                    matrix[p, q, lane] = rest[lane] * matrix[q, q, lane]
        for lane in range(LANES):
            share = rest[lane] / (matrix[p, p, lane] + 1e-300)
            weakest[lane] = min(weakest[lane], share if p else 1.0)
            matrix[p, p, lane] = 1 / math.sqrt(rest[lane]) if share > _NEGLIGIBLE_PIVOT else 0.0
    return weakest


@fast_kernel
def solve(factors: Floats, vectors: Floats) -> None:
    """Solves in place for each of the right-hand sides `vectors[f]`."""
    size, rest = len(factors), np.empty(LANES)
    for f in range(len(vectors)):
        for p in range(size):
            for lane in range(LANES):
                rest[lane] = vectors[f, p, lane]
            for k in range(p):
                for lane in range(LANES):
                    rest[lane] -= factors[p, k, lane] * vectors[f, k, lane]
            for lane in range(LANES):
                vectors[f, p, lane] = rest[lane] * factors[p, p, lane]
        for p in range(size - 1, -1, -1):
            for lane in range(LANES):
                rest[lane] = vectors[f, p, lane]
            for k in range(p + 1, size):
                for lane in range(LANES):
                    rest[lane] -= factors[k, p, lane] * vectors[f, k, lane]
            for lane in range(LANES):
                vectors[f, p, lane] = rest[lane] * factors[p, p, lane]


@fast_kernel
def curl(streams: Floats, order: int) -> Floats:
    """The polynomials u and v of each ψ, as entries 2f and 2f + 1."""
    fields = np.empty((2 * len(streams), terms_up_to(order), LANES))
    for f in range(len(streams)):
        for total in range(order + 1):
            for b in range(total + 1):
                a = total - b
                for lane in range(LANES):
                    fields[2 * f, term(a, b), lane] = (b + 1) * streams[f, term(a, b + 1), lane]
                    fields[2 * f + 1, term(a, b), lane] = (
                        -(a + 1) * streams[f, term(a + 1, b), lane]
                    )
    return fields


@fast_kernel
def weights_of(polynomials: Floats, cloud: Floats, degree: int) -> Floats:
    """Each polynomial at each neighbour, times its weight.

    For the solution of the normal equations with a functional's values on the basis as the
    right-hand side, these are that functional's stencil weights.
    """
    size = terms_up_to(degree)
    weights = np.zeros((len(polynomials), cloud.shape[1], LANES))
    monomials = np.empty((size, LANES))
    for k in range(cloud.shape[1]):
        weighted_monomials(cloud, cloud[WEIGHT], k, degree, monomials)
        for f in range(len(polynomials)):
            for p in range(size):
                for lane in range(LANES):
                    weights[f, k, lane] += polynomials[f, p, lane] * monomials[p, lane]
    return weights
