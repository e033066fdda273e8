"""A flow that the body force drives near each target: that of a polynomial fitted to the force."""

import functools

import numpy as np

from stokesgmls._compiled import Floats, fast_leaf_kernel
from stokesgmls._kernels.least_squares import load, spread, store

DEGREE = 4  # of the force; the velocity has two more
TERMS, LOWER_TERMS, FLOW_TERMS = ((n + 1) * (n + 2) // 2 for n in (DEGREE, DEGREE - 1, DEGREE + 2))


@functools.cache
def driven_flows() -> Floats:
    """For a force along each axis that is each monomial: the polynomials u, v, p and vorticity.

    Of all that solve ∇²u − ∇p + f = 0 and ∇·u = 0, it is the slowest on the unit circle. So a
    gradient drives nothing. Monomials run 1, x, y, x², xy, y², and so on.
    """
    powers = [(n - b, b) for n in range(DEGREE + 3) for b in range(n + 1)]
    dx, dy = (
        np.array(
            [
                [own[axis] * (np.subtract(own, other).tolist() == step) for own in powers]
                for other in powers
            ]
        )
        for axis, step in enumerate(([1, 0], [0, 1]))
    )
    laplacian, zero = dx @ dx + dy @ dy, 0 * dx
    stokes = np.block([[-laplacian, zero, dx], [zero, -laplacian, dy], [dx, dy, zero]])
    circle = np.exp(2j * np.pi * np.arange(16) / 16)
    on_circle = np.array([circle.real**a * circle.imag**b for a, b in powers]).T
    degrees = np.sum(powers, axis=1)
    energy = np.kron(np.diag([1, 1, 0]), on_circle.T @ on_circle * np.equal.outer(degrees, degrees))
    forces = np.eye(6 * FLOW_TERMS)[
        :, 3 * FLOW_TERMS + np.add.outer([0, FLOW_TERMS], range(TERMS)).ravel()
    ]
    saddle = np.block([[energy, stokes.T], [stokes, 0 * stokes]])
    u, v, p = np.split(np.linalg.lstsq(saddle, forces, rcond=1e-11)[0], 6)[:3]
    flows = np.array([u, v, p, dx @ v - dy @ u]).transpose(2, 1, 0)
    return np.where(abs(flows) > 1e-11, flows, 0.0).reshape(2, TERMS, FLOW_TERMS, 4)


@fast_leaf_kernel
def monomials_at(place: Floats, degree: int, out: Floats) -> None:
    x, y, done = load(place, (0,)), load(place, (1,)), 1
    store(out, (0,), 1.0)
    for n in range(1, degree + 1):
        for b in range(n):
            store(out, (done + b,), x * load(out, (done + b - n,)))
        store(out, (done + n,), y * load(out, (done - 1,)))
        done += n + 1


@fast_leaf_kernel
def drive(forces: Floats, table: Floats, flows: Floats) -> None:
    """From the polynomials of two forces, along both axes, to those of their flows."""
    for which in range(2):
        for term in range(FLOW_TERMS):
            for c in range(4):
                store(flows, (which, term, c), 0.0)
        for n in range(DEGREE + 1):
            for own in range(n * (n + 1) // 2, (n + 1) * (n + 2) // 2):
                along_x, along_y = (
                    load(forces, (2 * which, own)),
                    load(forces, (2 * which + 1, own)),
                )
                for c in range(4):
                    degree = n + 2 - c // 2
                    first = degree * (degree + 1) // 2
                    for term in range(first, first + degree + 1):
                        part = along_x * table[0, own, term, c] + along_y * table[1, own, term, c]
                        store(flows, (which, term, c), load(flows, (which, term, c)) + part)


@fast_leaf_kernel
def driven_at(place: Floats, flows: Floats, monomials: Floats, values: Floats) -> None:
    """Both flows' (u, v, p, vorticity), as two rows of `values`."""
    monomials_at(place, DEGREE + 2, monomials)
    for which in range(2):
        u = v = p = vorticity = spread(0.0)
        for term in range(1, FLOW_TERMS):
            monomial = load(monomials, (term,))
            u += monomial * load(flows, (which, term, 0))
            v += monomial * load(flows, (which, term, 1))
            p += monomial * load(flows, (which, term, 2))
            vorticity += monomial * load(flows, (which, term, 3))
        for c, value in enumerate((u, v, p, vorticity)):
            store(values, (which, c), value)
