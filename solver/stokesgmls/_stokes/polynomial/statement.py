"""The paper's scheme for one node, in plain NumPy. Only the tests of `stencils.py` call this.

Numbers are those of the equations of Ye, Hu and Pan. Places are complex offsets from the node,
which is among its own neighbours. The viscosity is one, and there is no divergence damping. Rows
and loads are a block for each neighbour, on its (u, v, p).
"""

import numpy as np
from scipy.special import perm

from stokesgmls._compiled import Floats, Records


def monomials(z: Records, degree: int, dx: int = 0, dy: int = 0) -> Floats:
    """A derivative of each xᵃyᵇ but the constant, along the places."""
    a, b = np.array([(n - b, b) for n in range(1, degree + 1) for b in range(n + 1)]).T
    powers = z.real[:, None] ** (a - dx).clip(0) * z.imag[:, None] ** (b - dy).clip(0)
    return np.asarray(perm(a, dx) * perm(b, dy) * powers)


def solenoidal(z: Records, order: int, dx: int = 0, dy: int = 0) -> Floats:
    """A derivative of each divergence-free polynomial, along the places and (u, v)."""
    return np.stack([monomials(z, order + 1, dx, dy + 1), -monomials(z, order + 1, dx + 1, dy)], 1)


def fit(basis: Floats, weights: Floats) -> Floats:
    """(4) and (5): the coefficients for each datum."""
    table = np.sqrt(weights)[:, None] * basis
    sizes = np.linalg.norm(table, axis=0)
    return np.asarray(np.linalg.pinv(table / sizes) / sizes[:, None] * np.sqrt(weights))


def fits(z: Records, weights: Floats, order: int) -> tuple[Floats, Floats]:
    """(7) for the velocity, and (8) for the pressure's differences from the node's own."""
    of_velocity = fit(solenoidal(z, order).reshape(2 * len(z), -1), weights.repeat(2))
    of_pressure = fit(monomials(z, order + 1), weights)
    of_pressure[:, z == 0] -= of_pressure.sum(axis=1, keepdims=True)
    return of_velocity.reshape(-1, len(z), 2), of_pressure


def rows(z: Records, weights: Floats, order: int, normal: Floats | None = None) -> Floats:
    """(2): curl curl u + ∇p and −∇²p. A node with a normal has u, and the fit is that of (9)."""
    (of_velocity, of_pressure), here = fits(z, weights, order), np.zeros(1, complex)
    curl_curl = -(solenoidal(here, order, 2, 0) + solenoidal(here, order, 0, 2))[0]
    gradient = np.vstack([monomials(here, order + 1, 1, 0), monomials(here, order + 1, 0, 1)])
    laplacian = (monomials(here, order + 1, 2, 0) + monomials(here, order + 1, 0, 2))[0]
    viscous, blocks = np.einsum("at,tkb->kab", curl_curl, of_velocity), np.zeros((len(z), 3, 3))
    blocks[:, 2, 2] = -laplacian @ of_pressure
    if normal is None:
        blocks[:, :2, :2], blocks[:, :2, 2] = viscous, (gradient @ of_pressure).T
        return blocks
    # Lagrange's multiplier moves the fit this way, until n·∇p = −n·curl curl u.
    basis, slope = monomials(z, order + 1), normal @ gradient
    way = np.linalg.solve(basis.T * weights @ basis, slope)
    share = laplacian @ way / (slope @ way)
    blocks[:, 2, :2] = share * normal @ viscous
    blocks[:, 2, 2] += share * slope @ of_pressure
    blocks[z == 0, :2, :2] = np.eye(2)
    return blocks


def load(z: Records, weights: Floats, order: int, places: Records, normals: Records) -> Floats:
    """(16), by a rule of places and their n ds: the force on an arc, and the torque about 0."""
    of_velocity, of_pressure = fits(z, weights, order)
    slopes = np.stack([solenoidal(places, order, 1, 0), solenoidal(places, order, 0, 1)], 1)
    strain, n = slopes + slopes.swapaxes(1, 2), np.column_stack([normals.real, normals.imag])
    viscous = np.einsum("gijt,gj,tkb->gkib", strain, n, of_velocity)
    pressure = monomials(places, order + 1) @ of_pressure + (z == 0)
    forces = np.concatenate([viscous, -pressure[..., None, None] * n[:, None, :, None]], axis=3)
    x, y = places.real[:, None, None], places.imag[:, None, None]
    torques = x * forces[:, :, 1] - y * forces[:, :, 0]
    return np.asarray(np.concatenate([forces, torques[:, :, None]], axis=2).sum(axis=0))
