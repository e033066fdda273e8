"""The parts of an arc's load and moment that its node's own values give."""

import numpy as np

from stokesgmls._compiled import Floats


def constant_moments(rules: Floats) -> Floats:
    """For each arc, the two parts of ∫ z f ds about its node in a unit pressure."""
    places, normals = np.moveaxis(rules.view(complex), 2, 0)
    return np.asarray(-(places * normals).sum(axis=1, keepdims=True).view(float))


def constant_loads(rules: Floats) -> Floats:
    """For each arc, the block of its load in a uniform u, v and p."""
    x, y, nx, ny = rules.transpose(2, 0, 1)
    blocks = np.zeros((len(rules), 3, 3))
    blocks[:, :2, 2] = -rules[..., 2:].sum(axis=1)
    blocks[:, 2] = np.column_stack(
        [part.sum(axis=1) for part in (2 * ny, -2 * nx, y * nx - x * ny)]
    )
    return blocks
