"""A closed polygon through the fluid, round one body and well clear of all boundaries."""

import numpy as np

from stokesgmls._compiled import Floats, Ints, Records
from stokesgmls._geometry.clearance import clearance
from stokesgmls._geometry.scene import Scene

_FARTHEST = 0.35  # radii
_OFFSETS = 2.0 ** -np.arange(0, 24, 0.5)
_SIDE = 0.6  # of the distance from the body: the longest side
_INSIDE = 1e-7  # of a piece, so that each end has its own normal
_HALVINGS = 14


def contour_round(scene: Scene, boundary: int) -> tuple[Records, Floats]:
    """Its complex vertices, counter-clockwise, and their distances from the body."""
    pieces = scene.pieces_of(boundary)
    which, shares = np.repeat(pieces, 3), np.tile([_INSIDE, 0.5, 1 - _INSIDE], len(pieces))
    vertices, offsets = _pushed_out(scene, which, shares)
    for _ in range(_HALVINGS):
        is_long = np.abs(np.diff(vertices)) > _SIDE * np.minimum(offsets[1:], offsets[:-1])
        if not len(before := np.flatnonzero(is_long & (np.diff(which) == 0))):
            break
        added = which[before], (shares[before] + shares[before + 1]) / 2
        which, shares, vertices, offsets = (
            np.insert(old, before + 1, new)
            for old, new in zip(
                (which, shares, vertices, offsets),
                (*added, *_pushed_out(scene, *added)),
                strict=True,
            )
        )
    # Each joint of two pieces has two vertices. At a corner that juts out, a third goes between.
    ends = np.flatnonzero(np.diff(which, append=-1))
    turn, following = scene.walls.turn[which[ends]], (ends + 1) % len(which)
    arm, normal = (part[:, 0] for part in scene.arms(which[ends], shares[ends, None]))
    offset = np.minimum(offsets[ends], offsets[following])
    tips = complex(*scene.centers[boundary]) + arm + offset * np.sign(normal) * np.exp(0.5j * turn)
    vertices, offsets = (
        np.insert(old, ends[turn > 0.1] + 1, new[turn > 0.1])
        for old, new in ((vertices, tips), (offsets, offset))
    )
    is_apart = np.abs(vertices - np.roll(vertices, 1)) > 1e-4 * offsets
    return vertices[is_apart], offsets[is_apart]


def _pushed_out(scene: Scene, which: Ints, shares: Floats) -> tuple[Records, Floats]:
    """Along the normal, by most of the way to where another part of a boundary is nearer."""
    boundary = scene.walls.boundary[which[0]]
    arm, normal = scene.arms(which, shares[:, None])
    foot, tried = (
        complex(*scene.centers[boundary]) + arm,
        _FARTHEST * scene.radii[boundary] * _OFFSETS,
    )
    beyond = foot + 1.1 * tried * np.sign(normal)
    is_clear = (
        clearance(scene.walls, beyond.ravel(), tried[0])[0].reshape(beyond.shape) > 1.09 * tried
    )
    offsets = np.where(is_clear, tried, tried[-1]).max(axis=1)
    return foot[:, 0] + offsets * np.sign(normal[:, 0]), offsets
