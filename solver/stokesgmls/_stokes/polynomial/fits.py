"""Weighted least-squares fits of polynomials, for a batch of neighbourhoods at once.

The last axis of every array runs over the batch. A polynomial is its coefficients in the order
1, x, y, x², xy, y², ..., where x and y are offsets divided by the support radius. A divergence-free
field is (∂ψ/∂y, −∂ψ/∂x) for a polynomial ψ.
"""

import math

import numpy as np

from stokesgmls._cloud.neighbours import Neighbourhoods
from stokesgmls._compiled import Floats, Ints, fast_kernel, fast_leaf_kernel, kernel
from stokesgmls._kernels.lanes import LANES, load, spread, store

X, Y, WEIGHT = range(3)

_NEGLIGIBLE_PIVOT = 1e-11  # of its diagonal entry: the neighbours cannot determine that term


@kernel
def term(a: int, b: int) -> int:
    """The place of x^a y^b."""
    return ((a + b) * (a + b + 1) >> 1) + b


@kernel
def terms_up_to(degree: int) -> int:
    return term(degree + 1, 0)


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
        x, y, first = targets[i, 0], targets[i, 1], start[i]
        per_area, per_radius = targets[i, 2] ** -2, 1 / radius[i]
        for k in range(count[i]):
            j = np.uint64(columns[first + k])
            cloud[X, k, lane] = (points[j, 0] - x) * per_radius
            cloud[Y, k, lane] = (points[j, 1] - y) * per_radius
            cloud[WEIGHT, k, lane] = points[j, 2] ** 2 * per_area
    planes = cloud.reshape(3, widest * LANES)
    for k in range(widest * LANES):
        closeness = 1 - math.sqrt(planes[X, k] ** 2 + planes[Y, k] ** 2)
        planes[WEIGHT, k] *= (closeness * closeness) ** 2
    return cloud


@fast_kernel
def moments_of(cloud: Floats, weights: Floats, degree: int) -> Floats:
    """The sums of weight × x^a y^b over the neighbours."""
    moments, scaled = np.empty((terms_up_to(degree), LANES)), weights.copy()
    for b in range(degree + 1):
        for a in range(degree + 1 - b):
            store(moments, (term(a, b),), 0.0)
        for k in range(cloud.shape[1]):
            monomial, x, at = load(scaled, (k,)), load(cloud, (X, k)), term(0, b)
            store(scaled, (k,), monomial * load(cloud, (Y, k)))
            for total in range(b, degree + 1):
                store(moments, (at,), load(moments, (at,)) + monomial)
                monomial, at = monomial * x, at + total + 1
    return moments


@fast_kernel
def scalar_matrix(moments: Floats, degree: int, constant: bool) -> Floats:
    """The lower normal equations of a scalar fit. Without the constant it fits differences."""
    size = terms_up_to(degree)
    matrix = np.empty((size, size, LANES))
    for total in range(degree + 1):
        for other in range(total + 1):
            present = 1.0 if constant or other else 0.0
            for b in range(total + 1):
                for d in range(other + 1):
                    moment = load(moments, (term(total + other - b - d, b + d),))
                    store(matrix, (term(total - b, b), term(other - d, d)), present * moment)
    return matrix


@fast_kernel
def solenoidal_matrix(moments: Floats, order: int) -> Floats:
    """The normal equations for ψ of a divergence-free fit of degree `order`, below the diagonal."""
    size = terms_up_to(order + 1)
    matrix = np.empty((size, size, LANES))
    for total in range(order + 2):
        for other in range(total + 1):
            for b in range(total + 1):
                for d in range(other + 1):
                    a, c = total - b, other - d
                    from_u = load(moments, (term(a + c, b + d - 2) if b * d else 0,))
                    from_v = load(moments, (term(a + c - 2, b + d) if a * c else 0,))
                    store(matrix, (term(a, b), term(c, d)), b * d * from_u + a * c * from_v)
    return matrix


@fast_kernel
def factor(matrix: Floats) -> Floats:
    """Cholesky's factor in place, with inverted diagonal; returns the least relative pivots.

    A term that the neighbours cannot determine is left out of the fit.
    """
    weakest, pivots = np.ones(LANES), np.empty((1, LANES))
    for q in range(len(matrix)):
        for p in range(q, len(matrix)):
            rest = load(matrix, (p, q))
            for k in range(q):
                rest -= load(matrix, (p, k)) * load(matrix, (q, k))
            if p > q:
                store(matrix, (p, q), rest * load(matrix, (q, q)))
                continue
            store(pivots, (0,), rest)
            for lane in range(LANES):
                pivot, diagonal = pivots[0, lane], matrix[q, q, lane]
                weakest[lane] = min(weakest[lane], pivot / (diagonal + 1e-300) if q else 1.0)
                is_known = pivot > _NEGLIGIBLE_PIVOT * diagonal
                matrix[q, q, lane] = 1 / math.sqrt(pivot) if is_known else 0.0
    return weakest


@fast_leaf_kernel
def solve(factors: Floats, vectors: Floats) -> None:
    """Solves in place for each of the right-hand sides `vectors[f]`."""
    size = len(factors)
    for p in range(size):
        for f in range(len(vectors)):
            rest = load(vectors, (f, p))
            for k in range(p):
                rest -= load(factors, (p, k)) * load(vectors, (f, k))
            store(vectors, (f, p), rest * load(factors, (p, p)))
    for p in range(size - 1, -1, -1):
        for f in range(len(vectors)):
            rest = load(vectors, (f, p))
            for k in range(p + 1, size):
                rest -= load(factors, (k, p)) * load(vectors, (f, k))
            store(vectors, (f, p), rest * load(factors, (p, p)))


@fast_kernel
def curl(streams: Floats, order: int) -> Floats:
    """The polynomials u and v of each ψ, as entries 2f and 2f + 1."""
    fields = np.empty((2 * len(streams), terms_up_to(order), LANES))
    for f in range(len(streams)):
        for b in range(order + 1):
            for a in range(order + 1 - b):
                store(fields, (2 * f, term(a, b)), (b + 1) * load(streams, (f, term(a, b + 1))))
                store(
                    fields, (2 * f + 1, term(a, b)), -(a + 1) * load(streams, (f, term(a + 1, b)))
                )
    return fields


@fast_kernel
def weights_of(polynomials: Floats, cloud: Floats, degree: int) -> Floats:
    """Each polynomial at each neighbour, times its weight.

    For the solution of the normal equations with a functional's values on the basis as the
    right-hand side, these are that functional's stencil weights.
    """
    size = terms_up_to(degree)
    weights, monomials = (
        np.empty((len(polynomials), cloud.shape[1], LANES)),
        np.empty((size, LANES)),
    )
    for k in range(cloud.shape[1]):
        x, y, leading = load(cloud, (X, k)), load(cloud, (Y, k)), load(cloud, (WEIGHT, k))
        for b in range(degree + 1):
            monomial, at = leading, term(0, b)
            for total in range(b, degree + 1):
                store(monomials, (at,), monomial)
                monomial, at = monomial * x, at + total + 1
            leading *= y
        for f in range(len(polynomials)):
            weight = spread(0.0)
            for p in range(size):
                weight += load(polynomials, (f, p)) * load(monomials, (p,))
            store(weights, (f, k), weight)
    return weights
