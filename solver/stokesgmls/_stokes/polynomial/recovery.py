"""The paper's recovered error: how far each node's fitted velocity gradient is from the mean of
its neighbours' fits, over its support."""

import numpy as np

from stokesgmls._cloud.neighbours import Neighbourhoods
from stokesgmls._compiled import Floats, Ints, fast_kernel, fast_leaf_kernel
from stokesgmls._kernels.lanes import LANES
from stokesgmls._stokes.polynomial.fits import WEIGHT, gather_batch, moments_of, term, terms_up_to
from stokesgmls._stokes.polynomial.reconstruction import stream_function
from stokesgmls._stokes.polynomial.system import PolynomialSystem


def recovered_errors(system: PolynomialSystem, values: Floats) -> tuple[Floats, Floats, Floats]:
    """η_i V_i, |∇u_i|² V_i and the vorticity. The ghosts of `values` must be current."""
    order, near, points = system.order, system.near, system.points
    # Batches of like counts waste the least, and blocks keep them in cache.
    batches = np.lexsort((near.length // 4, system.all_rows // 4096))
    gradients = system.halo.extend(_fit_gradients(batches, points, near, values, order))
    radii = system.halo.extend(near.radius[:, None])
    recovered = system.halo.extend(_recover(points, near, radii, gradients, order))
    errors = _compare(points, near, gradients, recovered, order)
    ux, uy, vx = gradients[: system.count, :: terms_up_to(order - 1)].T
    area = points[: system.count, 2] ** 2
    return errors * area, (2 * ux**2 + uy**2 + vx**2) * area, vx - uy


@fast_kernel
def _fit_gradients(
    batches: Ints, points: Floats, near: Neighbourhoods, values: Floats, order: int
) -> Floats:
    """Each node's polynomials ∂u/∂x, ∂u/∂y and ∂v/∂x, in plain offsets from it."""
    size = terms_up_to(order - 1)
    gradients = np.empty((len(batches), 3 * size))
    start, count, _, columns = near
    for first in range(0, len(batches), LANES):
        batch = batches[first : first + LANES]
        cloud = gather_batch(batch, points, points, near)
        weighted = np.zeros((2, cloud.shape[1], LANES))
        for lane, i in enumerate(batch):
            for k in range(count[i]):
                j, weight = np.uint64(columns[start[i] + k]), cloud[WEIGHT, k, lane]
                weighted[0, k, lane] = weight * (values[j, 0] - values[i, 0])
                weighted[1, k, lane] = weight * (values[j, 1] - values[i, 1])
        psi = stream_function(cloud, moments_of(cloud, cloud[WEIGHT], 2 * order), weighted, order)
        for lane, i in enumerate(batch):
            scale = 1.0
            for total in range(order):
                scale /= near.radius[i]
                for b in range(total + 1):
                    a, at = total - b, term(total - b, b)
                    gradients[i, at] = scale * (a + 1) * (b + 1) * psi[0, term(a + 1, b + 1), lane]
                    gradients[i, size + at] = (
                        scale * (b + 2) * (b + 1) * psi[0, term(a, b + 2), lane]
                    )
                    gradients[i, 2 * size + at] = (
                        -scale * (a + 2) * (a + 1) * psi[0, term(a + 2, b), lane]
                    )
    return gradients


@fast_leaf_kernel
def _evaluate(
    gradients: Floats, j: int, x: float, y: float, order: int
) -> tuple[float, float, float]:
    size = terms_up_to(order - 1)
    ux, uy, vx, y_power = 0.0, 0.0, 0.0, 1.0
    for b in range(order):
        monomial = y_power
        for a in range(order - b):
            at = np.uint64(term(a, b))
            ux += gradients[j, at] * monomial
            uy += gradients[j, at + np.uint64(size)] * monomial
            vx += gradients[j, at + np.uint64(2 * size)] * monomial
            monomial *= x
        y_power *= y
    return ux, uy, vx


@fast_kernel
def _recover(
    points: Floats, near: Neighbourhoods, radii: Floats, gradients: Floats, order: int
) -> Floats:
    """A finer neighbour's fit counts only within its own support: beyond, it is extrapolation."""
    start, count, _, columns = near
    recovered = np.empty((len(count), 3))
    for i in range(len(count)):
        ux, uy, vx, fits = 0.0, 0.0, 0.0, 0
        for k in range(count[i]):
            j = columns[start[i] + k]
            x, y = points[i, 0] - points[j, 0], points[i, 1] - points[j, 1]
            if x * x + y * y < radii[j, 0] ** 2:
                a, b, c = _evaluate(gradients, j, x, y, order)
                ux, uy, vx, fits = ux + a, uy + b, vx + c, fits + 1
        recovered[i, 0], recovered[i, 1], recovered[i, 2] = ux / fits, uy / fits, vx / fits
    return recovered


@fast_kernel
def _compare(
    points: Floats, near: Neighbourhoods, gradients: Floats, recovered: Floats, order: int
) -> Floats:
    start, count, _, columns = near
    errors = np.empty(len(count))
    for i in range(len(count)):
        total, area = 0.0, 0.0
        for k in range(count[i]):
            j = columns[start[i] + k]
            a, b, c = _evaluate(
                gradients, i, points[j, 0] - points[i, 0], points[j, 1] - points[i, 1], order
            )
            square = (
                2 * (a - recovered[j, 0]) ** 2
                + (b - recovered[j, 1]) ** 2
                + (c - recovered[j, 2]) ** 2
            )
            total += square * points[j, 2] ** 2
            area += points[j, 2] ** 2
        errors[i] = total / area
    return errors
