"""A trial of a case's formulas, so that one with no value is refused before anything is written."""

from collections.abc import Iterable

import numpy as np

from stokesgmls._case.expression import MAX_MAGNITUDE
from stokesgmls._case.formula import Formula
from stokesgmls._case.model import Case
from stokesgmls._case.pairs import pair_loads
from stokesgmls._case.surface import Surface
from stokesgmls._geometry.shape import Shape, outer_radius

_POINTS = 4096
_IN_PLANE = (0.7548776662466927, 0.5698402909980532)  # irrational steps, which spread points evenly


def check_formulas(case: Case) -> None:
    """Raises InvalidInput for a formula that is not finite where the first solve will need it."""
    _in_fluid(case, [*case.body_force, *(case.exact.velocity or ()), case.exact.pressure])
    domain = case.domain
    for formula in (*(domain.pressure_gradient or domain.mean_velocity or ()), domain.shear_rate):
        if formula is not None:
            formula(t=0.0)
    for boundary in domain.boundaries:
        if boundary.pressure is not None:
            wall = Surface.of_wall(domain)
            points, _, sides = wall.at(np.arange(0.03, len(wall.lengths), 0.0625))
            points = points[np.isin(sides, boundary.sides)]
            boundary.pressure(x=points.real, y=points.imag, t=0.0)
    if case.interactions:
        state = np.array([(*body.shape.center, body.shape.angle) for body in case.bodies])
        pair_loads(case, state.reshape(-1, 3), 0.0, 0.0)
    tried: set[Formula] = set()
    for body in case.bodies:
        x, y = body.shape.center
        for formula in (*body.loads, *body.rates):
            if formula.constant is None:
                formula(x=x, y=y, t=0.0, angle=body.shape.angle)
        flow = body.tangential_flow  # the check of the flux tries the normal flow
        if flow.constant is None and (flow not in tried or flow.uses("x") or flow.uses("y")):
            tried.add(flow)
            _on_surface(flow, body.shape)


def _in_fluid(case: Case, formulas: Iterable[Formula | None]) -> None:
    wall = case.domain.shape
    reach = np.abs(wall.vertices).max(axis=0) if wall.vertices else np.array(wall.semi_axes)
    spread = (2 * (np.outer(np.arange(1, _POINTS), _IN_PLANE) % 1) - 1) * reach
    points = complex(*wall.center) + spread @ [1, 1j] * np.exp(1j * wall.angle)
    for formula in formulas:
        if formula is None or formula.constant is not None:
            continue
        values = formula.unchecked(x=points.real, y=points.imag, t=0.0)
        suspects = points[~(np.abs(values) <= MAX_MAGNITUDE)]
        if len(suspects):
            from stokesgmls._geometry.clearance import clearance, index_shapes

            walls = index_shapes(wall, [body.shape for body in case.bodies])
            wet = suspects[clearance(walls, suspects, outer_radius(wall) / 64)[0] > 0]
            formula(x=wet.real, y=wet.imag, t=0.0)


def _on_surface(flow: Formula, shape: Shape) -> None:
    from stokesgmls._geometry.polyline import points_along

    points = points_along(shape, (np.arange(1, 65, dtype=float) * _IN_PLANE[0]) % 1)
    theta = np.angle((points - complex(*shape.center)) * np.exp(-1j * shape.angle))
    flow(x=points.real, y=points.imag, t=0.0, theta=theta)
