"""The body force on the bodies' own masses."""

import numpy as np

from stokesgmls._compiled import Floats, Ints
from stokesgmls._driving.force import BodyForce
from stokesgmls._geometry.scene import Scene

# Lobatto's rule has points at the ends, so it cannot overlook a jump beside one.
_SHARES = (1 + np.array([-1, -((3 / 7) ** 0.5), 0, (3 / 7) ** 0.5, 1])) / 2
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
_QUARTERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
_SHARE = 1e-3  # of the tolerance: what a patch may leave in doubt of its body's load
_FIRST_ROUGH, _DEEPEST = 4, 14  # halvings


def remaining_weights(scene: Scene, force: BodyForce, heavy: Ints, tolerance: float) -> Floats:
    """Along the boundaries: the integral over each `heavy` body of the force that no pressure
    balances, and its moment. The fans from the centre to the pieces add up to the body."""
    boundary, loads = scene.walls.boundary, np.zeros((len(scene.radii), 3))

    def integrate(pieces: Ints, corners: Floats, width: float) -> Floats:
        """Over patches of the fans. The last entry is the integral of the force's size."""
        along, out = (corners[:, [k]] + width * _SHARES for k in range(2))
        arm, normal = (part[:, :, None] for part in scene.arms(pieces, along))
        areas = (arm.conj() * normal).real * out[:, None] * np.outer(_WEIGHTS, _WEIGHTS) * width**2
        arms = arm * out[:, None]
        points = arms + (scene.centers[boundary[pieces]] @ [1, 1j])[:, None, None]
        found = force.at(points.view(float).reshape(-1, 2), checked=True) @ [1, 1j]
        found = found.reshape(arms.shape) * areas
        parts = found.real, found.imag, (arms.conj() * found).imag, np.abs(found)
        return np.sum(parts, axis=(2, 3)).T

    pieces = np.flatnonzero(np.isin(boundary, heavy) & ~scene.walls.is_image)
    corners, width = np.zeros((len(pieces), 2)), 1.0
    whole, sizes = integrate(pieces, corners, width), np.zeros(len(loads))
    for depth in range(_DEEPEST):
        pieces, width = np.repeat(pieces, 4), width / 2
        corners = (corners[:, None] + width * _QUARTERS).reshape(-1, 2)
        parts = integrate(pieces, corners, width)
        sizes = np.maximum(sizes, np.bincount(boundary[pieces], parts[:, 3], len(sizes)))
        change = np.abs(parts.reshape(-1, 4, 4).sum(axis=1) - whole)[:, :2].sum(axis=1)
        again = np.repeat(change, 4) > _SHARE * tolerance * sizes[boundary[pieces]]
        again = (again | (force.is_rough and depth < _FIRST_ROUGH - 1)) & (depth < _DEEPEST - 1)
        np.add.at(loads, boundary[pieces[~again]], parts[~again, :3])
        pieces, corners, whole = pieces[again], corners[again], parts[again]
        if not len(pieces):
            break
    return loads
