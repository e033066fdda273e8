"""A flow that the body force drives near each target: that of a polynomial fitted to the force."""

import functools

import numpy as np

from stokesgmls._compiled import Floats
from stokesgmls._stokes.lamb.flows import powers_to

_DEGREE = 3  # of the force; the velocity has two more
_POWERS = np.array(powers_to(_DEGREE + 2))
_TERMS, _LOWER_TERMS = len(powers_to(_DEGREE)), len(powers_to(_DEGREE - 1))
_RIDGE = 1e-10


@functools.cache
def _driven_flows() -> Floats:
    """For a force along each axis that is each monomial, the polynomials u, v, w and p.

    Of all that solve ∇²u − ∇p + f = 0 and ∇·u = 0, it has the least velocity. So a gradient drives
    nothing.
    """
    size, lowered = len(_POWERS), _POWERS - np.eye(3, dtype=int)[:, None]
    slopes = (_POWERS[:, None] == lowered[:, None]).all(axis=-1) * _POWERS.T[:, None]
    laplacian = (slopes @ slopes).sum(axis=0)
    stokes = np.block(
        [[np.kron(np.eye(3), -laplacian), np.vstack(slopes)], [np.hstack(slopes), 0 * laplacian]]
    )
    saddle = np.block([[np.diag(np.repeat([1, 1, 1, 0], size)), stokes.T], [stokes, 0 * stokes]])
    forces = np.eye(8 * size)[
        :, 4 * size + np.add.outer(size * np.arange(3), range(_TERMS)).ravel()
    ]
    flows = np.linalg.lstsq(saddle, forces, rcond=1e-11)[0][: 4 * size]
    return np.where(np.abs(flows) > 1e-11, flows, 0.0).T


def _monomials(points: Floats, count: int) -> Floats:
    """From (targets, axes, points) to (targets, monomials, points)."""
    powers = np.ones((_DEGREE + 3, *points.shape))
    powers[1:] = points
    x, y, z = np.moveaxis(powers.cumprod(axis=0), (0, 2), (2, 0))
    a, b, c = _POWERS[:count].T
    return np.asarray(x[:, a] * y[:, b] * z[:, c])


def fit_force(points: Floats, weights: Floats, force: Floats) -> Floats:
    """The polynomials of two flows: that which is driven, and what the last degree adds to it."""
    table = _monomials(points, _TERMS) * weights[:, None]
    normal, known = table @ table.swapaxes(1, 2), table @ (force * weights[..., None])
    normal += _RIDGE * normal[:, :1, :1] * np.eye(_TERMS)
    whole = np.linalg.solve(normal, known)
    last = whole.copy()
    last[:, :_LOWER_TERMS] -= np.linalg.solve(
        normal[:, :_LOWER_TERMS, :_LOWER_TERMS], known[:, :_LOWER_TERMS]
    )
    both = np.stack([whole, last], axis=1).swapaxes(2, 3).reshape(len(points), 2, -1)
    return np.asarray((both @ _driven_flows()).reshape(len(points), 8, -1))


def driven_at(polynomials: Floats, points: Floats) -> Floats:
    """Along (targets, both flows, components, points)."""
    return (polynomials @ _monomials(points, len(_POWERS))).reshape(len(points), 2, 4, -1)
