"""The rows of a boundary node: `own` times its values, less the fit's part, equals the same of
what is given. `statement.py` defines them."""

from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Records, kernel
from stokesgmls._driving.openings import PRESSURE, SLIP
from stokesgmls._geometry.pieces import curvature_at, divide
from stokesgmls._stokes.problem import Problem

SHEAR_WEIGHT, OUTFLOW_WEIGHT = 1.0, 1.0  # β and γ


class Conditions(NamedTuple):
    """Along the arcs."""

    own: Floats
    # The direction in which the velocity is fitted, and the multiples of the fit's vorticity and
    # source that go with it. It has no rows unless the fits are to fill in both lines of velocity.
    fitted: Floats
    is_wall: Records
    has_pressure: Records


def conditions_of(problem: Problem, arcs: Records, normals: Floats, scale: Floats) -> Conditions:
    """`scale` is that of each pressure's row."""
    openings, pieces, h = problem.openings, arcs["piece"], arcs["spacing"]
    slips, has_pressure = (openings.kinds[pieces] == kind for kind in (SLIP, PRESSURE))
    own, fitted = np.zeros((len(arcs), 3, 3)), np.empty((0, 4))
    own[:, :2, :2], own[:, 2, 2] = openings.given_parts(pieces, normals), has_pressure * scale
    if problem.case.domain.is_open or problem.case.domain.shear_rate:
        free = openings.free_directions(pieces, normals)
        fitted = np.column_stack(
            [free, SHEAR_WEIGHT * h * slips, OUTFLOW_WEIGHT * h * has_pressure]
        )
        bending = 2 * fitted[:, 2] * _curvatures(arcs, problem.walls.pieces)
        own[:, :2, :2] += bending[:, None, None] * free[:, :, None] * free[:, None]
    return Conditions(own, fitted, ~(slips | has_pressure), has_pressure)


@kernel
def _curvatures(arcs: Records, pieces: Floats) -> Floats:
    found = np.empty(len(arcs))
    for i, arc in enumerate(arcs):
        found[i] = curvature_at(
            pieces[arc["piece"]], divide(pieces[arc["piece"]], arc["a"], arc["b"], 0.5)
        )
    return found
