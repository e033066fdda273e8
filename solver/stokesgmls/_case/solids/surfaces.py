"""The velocities that a case gives on its wall and on its bodies, in the user's units."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stokesgmls._case.formula import Formula
from stokesgmls._case.model import Body, Domain

Floats = NDArray[np.float64]

_ODD = np.arange(1, 400, 2)  # of a duct's series, whose terms fall as their cubes


def components(formulas: Sequence[Formula], places: Floats, t: float, **more: Floats) -> Floats:
    """Along the last axis, as the places have theirs. With no formulas, a zero vector."""
    x, y, z = np.moveaxis(places, -1, 0)
    found = [formula(x=x, y=y, z=z, t=t, **more) for formula in formulas]
    return np.stack(found, axis=-1) if found else 0.0 * places


def wall_velocity(domain: Domain, side: int, places: Floats, t: float) -> Floats:
    for boundary in domain.boundaries:
        if boundary.flow_rate is not None and side in boundary.sides:
            inwards = np.eye(3)[side // 2] * (1 - 2 * (side % 2))
            profile = _developed(domain, side // 2, places - domain.shape.center)
            return np.asarray(boundary.flow_rate(t=t) * profile[..., None] * inwards)
    return components(domain.velocities[side], places, t)


def surface_flow(
    body: Body, center: Sequence[float], rotation: Floats, arms: Floats, normals: Floats, t: float
) -> Floats:
    """θ is from the body's own x axis, and φ about that from its y axis."""
    x, y, z = np.moveaxis(arms @ rotation, -1, 0)
    theta, phi = np.arctan2(np.hypot(y, z), x), np.arctan2(z, y)
    around = np.stack([0 * phi, -np.sin(phi), np.cos(phi)], axis=-1) @ rotation.T
    backwards = np.cross(around, normals)
    backwards /= np.linalg.norm(backwards, axis=-1, keepdims=True)
    ways = np.stack([normals, backwards, np.cross(normals, backwards)], axis=-1)
    speeds = components(body.surface_flows, arms + center, t, theta=theta, phi=phi)
    # On the axis only the normal has a direction.
    speeds[np.hypot(y, z) < 1e-9 * np.abs(x), 1:] = 0
    return np.asarray((ways @ speeds[..., None])[..., 0])


def _developed(domain: Domain, axis: int, places: Floats) -> Floats:
    """The speed for a unit flow along an endless duct. A side that slips is a mirror."""
    half, is_wall = domain.shape.semi_axes, [kind == "velocity" for kind in domain.kinds]
    if domain.shape.kind == "cylinder":
        squares = (places[..., 1:] ** 2).sum(axis=-1) / half[1] ** 2
        return np.asarray(
            (2 * (1 - squares) if is_wall[2] else 1 + 0 * squares) / (np.pi * half[1] ** 2)
        )
    across, area = [], 4 * np.prod(half) / half[axis]
    for k in {0, 1, 2} - {axis}:
        if walls := is_wall[2 * k] + is_wall[2 * k + 1]:
            mirror = (is_wall[2 * k] - is_wall[2 * k + 1]) * half[k]
            across.append((half[k] * 2 / walls, places[..., k] - mirror))
    if not across:
        return np.full(places.shape[:-1], 1 / area)
    (a, y), *others = sorted(across, key=lambda own: own[0])
    speed, mean = (1 - (y / a) ** 2) / 2, 1 / 3
    for b, z in others:
        for n in _ODD:
            wave = n * np.pi / (2 * a)
            decay = (np.exp(wave * (z - b)) + np.exp(-wave * (z + b))) / (1 + np.exp(-2 * wave * b))
            speed -= 16 / (n * np.pi) ** 3 * (-1) ** (n // 2) * np.cos(wave * y) * decay
            mean -= 64 * a / (b * (n * np.pi) ** 5) * np.tanh(wave * b)
    return np.asarray(speed / (mean * area))
