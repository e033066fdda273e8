"""The Stokes basis for one target, in plain NumPy. No solve calls this; `fits.py` is tested on it.

In Goursat's form, every flow with no body force is, for two analytic functions f and g,

    u + iv = −f + z conj(f′) + conj(g′),    p − i × vorticity = 4 f′.                      (1)

The fit is the sum of the flows below that comes nearest, by weighted least squares, to the
neighbours' u, v and p, less those of a flow that the body force drives.                     (2)

A cell's rows are u = fit, v = fit, and p − fit + α s = 0, where s is the fit's uniform source.
A boundary node has its given velocity and the last of those. Its arc's load is

    ∫ (−p + i × vorticity) n ds, with the moment of that less 2 ∫ u·t ds,                  (3)

which differs from the traction's by what cancels round a closed outline: 2i d(u + iv)/ds.

On an open edge of curvature κ, with n into the fluid, t = i n and the spacing h, the rows are

    slip:      u·n = 0,  u·t = fit + β h (vorticity − 2κ u·t),  and the cell's last;         (4)
    pressure:  u·t = 0,  u·n = fit + γ h s,                     and p as given.              (5)
"""

import numpy as np

from stokesgmls._compiled import Floats, Records
from stokesgmls._stokes.exact.flows import DEGREE


def flows(z: Records, poles: Records, degree: int = DEGREE) -> Floats:
    """Along (u, v, p, vorticity), the points and the flows. The first flow is the source."""
    zero = 0 * z
    found = [(z / 2, zero)]
    for c in (1, 1j):
        of_f = [(z, c * z**k, c * k * z ** (k - 1)) for k in range(1, degree + 1)]
        of_g = [c * z**k for k in range(degree + 1)]
        for w in z - poles[:, None]:
            # A Stokeslet, with g′ = −conj(c) log w so that it has no cut; and a stresslet.
            of_f += [(w, 2 * c * np.log(abs(w)), c / w), (w, c / w, -c / w**2)]
            of_g += [c / w**k for k in (1, 2, 3)]
        found += [(-f + w * slope.conj(), 4 * slope) for w, f, slope in of_f]
        found += [(g.conj(), zero) for g in of_g]
    velocity, stress = np.transpose(found, (1, 2, 0))
    return np.array([velocity.real, velocity.imag, stress.real, -stress.imag])


def fit(z: Records, weights: Floats, poles: Records, degree: int = DEGREE) -> Floats:
    """(2), with no body force: the flows' multiples for each of u, v and p of each neighbour."""
    table = flows(z, poles, degree)[:3].transpose(1, 0, 2) * weights[..., None]
    table = table.reshape(weights.size, -1)
    sizes = np.linalg.norm(table, axis=0)
    return np.asarray(np.linalg.pinv(table / sizes, 1e-14) / sizes[:, None] * weights.ravel())


def load(z: Records, normals: Records, poles: Records, degree: int = DEGREE) -> Floats:
    """(3) for each flow, by a rule of points and their n ds: the force, and the torque about 0."""
    u, v, p, vorticity = flows(z, poles, degree)
    force = (-p + 1j * vorticity) * normals[:, None]
    along = ((u - 1j * v) * 1j * normals[:, None]).real
    torque = (z.conj()[:, None] * force).imag - 2 * along
    return np.array([force.real, force.imag, torque]).sum(axis=1)


def moment(z: Records, normals: Records, poles: Records) -> Floats:
    """Both parts of ∫ z f ds, for the f of (3). Round a body, that is twice its stresslet."""
    _, _, p, vorticity = flows(z, poles)
    found = (z * normals) @ (-p + 1j * vorticity)
    return np.array([found.real, found.imag])
