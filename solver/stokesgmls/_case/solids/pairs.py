"""The loads between pairs of bodies in three dimensions, in the user's units."""

from typing import Any

import numpy as np

from stokesgmls._case.model import Case, Interaction
from stokesgmls._compiled import Floats, Ints
from stokesgmls._geometry.poses import variables_of
from stokesgmls._geometry.shape import Shape, area, mean_radius
from stokesgmls._geometry.solids.cell import Cell
from stokesgmls._geometry.solids.proximity import pairs_within

_STEP = 1e-6  # of a difference quotient of the energy, as a share of the distance


def loads_in_space(
    case: Case, laws: tuple[Interaction, ...], state: Floats, t: float, strain: float
) -> tuple[Floats, float]:
    loads, moment, wall = np.zeros((len(state), 6)), 0.0, case.domain.shape.sheared(strain)
    radii = np.array([mean_radius(body.shape) for body in case.bodies])
    axes = np.column_stack([*variables_of(state).values()][3:])
    for law in laws:
        first, second, apart = _pairs(law, state[:, :3] - wall.center, wall)
        r = np.linalg.norm(apart, axis=1, keepdims=True)
        values: dict[str, Any] = {
            "t": t,
            "radius1": radii[first, None],
            "radius2": radii[second, None],
        }
        way, strength = apart / r, law.formula(r=r, **values)
        if law.is_dipolar:
            one, other = axes[first], axes[second]
            a, b, both = (
                (u * v).sum(axis=1, keepdims=True)
                for u, v in ((one, way), (other, way), (one, other))
            )
            force = 3 * strength / r**4 * ((both - 5 * a * b) * way + b * one + a * other)
            np.add.at(loads[:, 3:], first, strength / r**3 * np.cross(one, 3 * b * way - other))
            np.add.at(loads[:, 3:], second, strength / r**3 * np.cross(other, 3 * a * way - one))
        elif law.is_energy:
            ahead, behind = (law.formula(r=r * (1 + h), **values) for h in (_STEP, -_STEP))
            force = (behind - ahead) / (2 * _STEP * r) * way
        else:
            force = strength * way
        np.add.at(loads[:, :3], second, force)
        np.add.at(loads[:, :3], first, -force)
        moment -= apart[:, 1] @ force[:, 0]
    return loads, moment / area(wall)


def _pairs(law: Interaction, centres: Floats, wall: Shape) -> tuple[Ints, Ints, Floats]:
    """Each pair within the range once, and the offset from its first body to its second."""
    cell = Cell.of(wall)
    if law.pairs is not None:
        pairs = np.array(law.pairs, dtype=np.int64).reshape(-1, 5)
        first, second = pairs[:, :2].T
        apart = centres[second] + pairs[:, 2:] @ cell.unreduced - centres[first]
    else:
        centres = cell.wrapped(centres)
        rows, images = cell.images(centres, law.range)
        first, copy = pairs_within(
            centres, np.full(len(centres), law.range), images, np.zeros(len(rows))
        )
        second, apart = rows[copy], images[copy] - centres[first]
        once = np.where(first == second, apart @ [1, np.pi, np.e] > 0, first < second)
        first, second, apart = first[once], second[once], apart[once]
    within = np.linalg.norm(apart, axis=1) < law.range
    return first[within], second[within], apart[within]
