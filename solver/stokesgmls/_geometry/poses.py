"""The bodies' state: a row (x, y, angle) for each, or (x, y, z) and a quaternion.

Their motions and loads have rows of three, or of six.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stokesgmls._geometry.shape import Shape

Floats = NDArray[np.float64]

_POSE = {2: 3, 3: 7}


def dimension_of(rows: Floats) -> int:
    """Of states, their rates, motions or loads."""
    return 2 if rows.shape[-1] == 3 else 3


def state_of(shapes: Sequence[Shape], dimension: int = 2) -> Floats:
    rows = [(*shape.center, *(shape.orientation or [shape.angle])) for shape in shapes]
    return as_state(rows, dimension)


def as_state(rows: ArrayLike, dimension: int) -> Floats:
    return np.array(rows, dtype=float).reshape(-1, _POSE[dimension])


def posed(shapes: Sequence[Shape], state: Floats) -> list[Shape]:
    rows = zip(shapes, normalised(state).tolist(), strict=True)
    if dimension_of(state) == 2:
        return [replace(shape, center=(x, y), angle=angle) for shape, (x, y, angle) in rows]
    return [
        replace(shape, center=tuple(row[:3]), orientation=tuple(row[3:])) for shape, row in rows
    ]


def normalised(state: Floats) -> Floats:
    """A step leaves a quaternion's length off by about its error."""
    if dimension_of(state) == 2:
        return state
    sizes = np.linalg.norm(state[..., 3:], axis=-1, keepdims=True)
    return np.concatenate([state[..., :3], state[..., 3:] / sizes], axis=-1)


def rates_of(state: Floats, motions: Floats) -> Floats:
    if dimension_of(state) == 2:
        return motions
    scalar, vector, spins = state[:, 3:4], state[:, 4:], motions[:, 3:]
    along = (spins * vector).sum(axis=1, keepdims=True)
    return np.hstack([motions[:, :3], -along / 2, (scalar * spins + np.cross(spins, vector)) / 2])


def motions_of(state: Floats, rates: Floats) -> Floats:
    if dimension_of(state) == 2:
        return rates
    scalar, vector = state[:, 3:4], state[:, 4:]
    spins = scalar * rates[:, 4:] - rates[:, 3:4] * vector + np.cross(vector, rates[:, 4:])
    return np.hstack([rates[:, :3], 2 * spins])


def sizes_of(rows: Floats) -> tuple[Floats, Floats]:
    """Of the part along the axes, and of that about them. A quaternion's counts in radians."""
    if dimension_of(rows) == 2:
        return np.hypot(rows[..., 0], rows[..., 1]), np.abs(rows[..., 2])
    along, about = (np.linalg.norm(part, axis=-1) for part in (rows[..., :3], rows[..., 3:]))
    return along, about * (2 if rows.shape[-1] == _POSE[3] else 1)


def parts_of(rows: Floats) -> tuple[Floats, Floats]:
    """Along the axes, and about them. In two dimensions the second has no last axis."""
    return (
        (rows[..., :2], rows[..., 2]) if dimension_of(rows) == 2 else (rows[..., :3], rows[..., 3:])
    )


def variables_of(state: Floats) -> dict[str, Floats]:
    """Those of a body's own formulas."""
    if dimension_of(state) == 2:
        return {name: state[..., k] for k, name in enumerate(("x", "y", "angle"))}
    x, y, z, w, a, b, c = np.moveaxis(normalised(state), -1, 0)
    axis = 1 - 2 * (b * b + c * c), 2 * (a * b + w * c), 2 * (a * c - w * b)
    return dict(zip(("x", "y", "z", "axis_x", "axis_y", "axis_z"), (x, y, z, *axis), strict=True))
