"""That something holds the fluid back. Otherwise it has no steady flow, or has many."""

from itertools import compress

import numpy as np

from stokesgmls._case.model import Case
from stokesgmls._case.place import Place
from stokesgmls._case.surface import Surface
from stokesgmls._geometry.shape import outer_radius

_SHARES = np.array([[0.2], [0.5], [0.8]])
_FREE = 1e-7


def check_resistance(case: Case, place: Place) -> tuple[str, ...]:
    """Raises InvalidInput if a rigid motion of everything meets all conditions. Returns remarks."""
    domain, periodic = case.domain, case.domain.shape.periodic
    is_held = any(not any(body.is_free) for body in case.bodies)
    if not is_held and (any(periodic) or domain.is_open):
        _refuse_drift(case, place)
    return held_back(case, place)


def held_back(case: Case, place: Place) -> tuple[str, ...]:
    """A remark, if a cell's default works against what drives it."""
    domain, periodic = case.domain, case.domain.shape.periodic
    if not any(periodic) or case.resolved["domain"].keys() & {"pressure_gradient", "mean_velocity"}:
        return ()
    walls = [formula for pair in domain.velocities for formula in compress(pair, periodic)]
    pushes = [f for f in compress(case.body_force, periodic) if f.constant]
    if not (pushes or any(formula.constant for formula in walls)):
        return ()
    return (
        f"{place / 'periodic'}: a pressure gradient holds the mean velocity at zero, against the"
        f" {'body force' if pushes else 'moving wall'};"
        f" pressure_gradient: {[0] * case.dimension} lets it go",
    )


def _refuse_drift(case: Case, place: Place) -> None:
    domain, wall = case.domain, Surface.of_wall(case.domain)
    points, tangents, sides = wall.at((np.arange(len(wall.lengths)) + _SHARES).ravel())
    arms = (points - complex(*domain.shape.center)) / outer_radius(domain.shape)
    motions = np.column_stack([np.ones_like(arms), np.full_like(arms, 1j), 1j * arms])
    motions /= np.sign(tangents)[:, None]
    kinds = np.take(domain.kinds, sides)
    is_wall = kinds != "periodic"
    rows = [
        motions.real[is_wall & (kinds != "slip")],
        motions.imag[is_wall & (kinds != "pressure")],
    ]
    for body in case.bodies:
        x, y = np.subtract(body.shape.center, domain.shape.center) / outer_radius(domain.shape)
        rows.append(np.array([[1, 0, -y], [0, 1, x], [0, 0, 1]])[~np.array(body.is_free)])
    if any(periodic := domain.shape.periodic):
        has_mean = domain.mean_velocity is not None
        rows.append(np.diag([has_mean and periodic[0], has_mean and periodic[1], 1.0]))
    _, sizes, ways = np.linalg.svd(np.vstack(rows), full_matrices=False)
    if sizes[-1] > _FREE * sizes[0]:
        return
    if domain.pressure_gradient is not None:
        raise (place / "pressure_gradient").error(
            "nothing can resist this force: no wall or fixed body holds the fluid back, so its"
            " speed has no steady value; fix a body, or give mean_velocity instead"
        )
    u, v, turning = ways[-1] * np.sign(ways[-1, np.abs(ways[-1]).argmax()])
    way = (
        "turning"
        if abs(turning) > 1e-3
        else f"sliding along ({round(u, 3) + 0:g}, {round(v, 3) + 0:g})"
    )
    raise (place / "boundaries").error(
        f"nothing can resist a force here: no wall or fixed body keeps the fluid from {way} as a"
        " whole; give an edge a velocity or a flow_rate, or fix a body"
    )
