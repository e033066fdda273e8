"""What is tried of a case in three dimensions before anything is written."""

import numpy as np

from stokesgmls._case.flux import SHARES_OF_RUN
from stokesgmls._case.model import Case
from stokesgmls._case.pairs import pair_loads
from stokesgmls._case.place import Place
from stokesgmls._case.solids.surfaces import components, surface_flow, wall_velocity
from stokesgmls._compiled import Floats
from stokesgmls._errors import InvalidInput
from stokesgmls._geometry.poses import state_of, variables_of
from stokesgmls._geometry.solids.faces import Faces, faces_of
from stokesgmls._geometry.solids.rotations import crossing
from stokesgmls._geometry.solids.space import Space

_IMBALANCE = 1e-4  # of the gross flux; the solver's uniform source takes up that much
_FREE = 1e-7
_WHOLE = np.array([0.0, 0, 1, 1])
_IN_SPACE = 1.2207440846057595 ** -np.arange(1, 4)  # irrational steps, which spread points evenly


def check_in_space(case: Case, top: Place) -> None:
    space = Space(case.domain.shape, [body.shape for body in case.bodies])
    faces = faces_of(space)
    _check_formulas(case, space, faces)
    _check_tracers(case, space, top / "tracers")
    _refuse_drift(case, space, faces, top / "domain")
    formulas = [f for own in case.domain.velocities for f in own]
    formulas += [own.flow_rate for own in case.domain.boundaries if own.flow_rate]
    formulas += [f for body in case.bodies for f in body.surface_flows]
    end = case.time.end if case.time and any(f.uses("t") for f in formulas) else 0.0
    for t in sorted({share * end for share in SHARES_OF_RUN}):
        _check_flux(case, space, faces, t)


def _rule(faces: Faces, group: int, order: int) -> tuple[Floats, Floats]:
    own = np.flatnonzero(faces.groups == group)
    points, areas = faces.rule(own, np.tile(_WHOLE, (len(own), 1)), order)
    return points.reshape(-1, 3), areas.reshape(-1, 3)


def _check_formulas(case: Case, space: Space, faces: Faces) -> None:
    points = (2 * (np.outer(np.arange(1, 4096), _IN_SPACE) % 1) - 1) * space.half
    formulas = [
        *case.body_force,
        *(case.exact.velocity or ()),
        *filter(None, [case.exact.pressure]),
    ]
    if any(formula.constant is None for formula in formulas):
        is_wet = space.clearance(points, np.full(len(points), 1e-3)) > 0
        components(formulas, space.to_user(points[is_wet]), 0.0)
    domain, state = case.domain, state_of(space.shapes, 3)
    drives = domain.pressure_gradient or domain.mean_velocity or ()
    components([*drives, *filter(None, [domain.shear_rate])], np.zeros(3), 0.0)
    for boundary in domain.boundaries:
        for side in boundary.sides if boundary.pressure else ():
            components(
                [*filter(None, [boundary.pressure])], space.to_user(_rule(faces, side, 8)[0]), 0.0
            )
    pair_loads(case, state, 0.0, 0.0)
    values = variables_of(state)
    for k, body in enumerate(case.bodies):
        for formula in (*body.loads, *body.rates):
            if formula.constant is None:
                formula(t=0.0, **{name: own[k] for name, own in values.items()})


def _check_tracers(case: Case, space: Space, place: Place) -> None:
    if case.tracers:
        points = space.cell.wrapped(space.from_user(np.array(case.tracers)))
        for k in np.flatnonzero(~(space.clearance(points, np.full(len(points), 1e-3)) > -1e-12)):
            where = "({:g}, {:g}, {:g})".format(*case.tracers[k])
            raise place.error(f"tracer {k}, at {where}, lies in a body or outside the wall")


def _refuse_drift(case: Case, space: Space, faces: Faces, place: Place) -> None:
    """If a rigid motion of everything meets all conditions, there is no steady flow, or many."""
    domain, rows = case.domain, [np.zeros((6, 6))]

    def rigid(points: Floats) -> Floats:
        return np.dstack([np.tile(np.eye(3), (len(points), 1, 1)), -crossing(points)])

    for side, kind in enumerate(domain.kinds):
        if kind != "periodic":
            points, areas = _rule(faces, side, 2)
            across = np.einsum("na,nb->nab", areas, areas) / (areas**2).sum(axis=1)[:, None, None]
            given = {"slip": across, "pressure": np.eye(3) - across}.get(kind, np.eye(3))
            rows += list(given @ rigid(points))
    for body, motions in zip(case.bodies, rigid(space.centers), strict=True):
        rows.append(np.vstack([motions, np.eye(6)[3:]])[~np.array(body.is_free)])
    if domain.mean_velocity is not None:
        rows.append(np.eye(6)[:3][space.cell.axes])
    rows += [np.pad(crossing(way), [(0, 0), (3, 0)]) for way in np.eye(3)[space.cell.axes]]
    _, sizes, ways = np.linalg.svd(np.vstack(rows), full_matrices=False)
    if sizes[-1] > _FREE * sizes[0]:
        return
    is_turning = np.abs(ways[-1, 3:]).max() > 1e-3
    if domain.pressure_gradient is not None and not is_turning:
        raise (place / "pressure_gradient").error(
            "nothing can resist this force: no wall or fixed body holds the fluid back, so its"
            " speed has no steady value; fix a body, or give mean_velocity instead"
        )
    raise (place / "boundaries").error(
        "nothing can resist a force here: no wall or fixed body keeps the fluid from"
        f" {'turning' if is_turning else 'sliding'} as a whole;"
        " give a side a velocity, or fix a body"
    )


def _check_flux(case: Case, space: Space, faces: Faces, t: float) -> None:
    domain, sides = case.domain, len(case.domain.kinds)
    walls = [k for k, kind in enumerate(domain.kinds) if kind in ("velocity", "flow_rate")]
    moving = [sides + k for k, body in enumerate(case.bodies) if body.has_surface_flow]

    def fluxes(group: int, order: int) -> tuple[float, float, float]:
        points, areas = _rule(faces, group, order if group < sides else order // 4)
        sizes = np.linalg.norm(areas, axis=1, keepdims=True)
        if (k := group - sides) < 0:
            velocity = wall_velocity(domain, group, space.to_user(points), t)
        else:
            known = case.bodies[k], space.shapes[k].center, space.rotations[k]
            arms = (points - space.centers[k]) * space.length
            velocity = surface_flow(*known, arms, areas / sizes, t)
        flux = (velocity * areas).sum(axis=1)
        return flux.sum(), np.abs(flux).sum(), (np.abs(velocity) * sizes).sum()

    found = [[fluxes(group, order) for group in walls + moving] for order in (61, 47, 37)]
    totals = np.reshape(found, (3, -1, 3)).sum(axis=1) * space.length**2
    (net, gross, speed), doubt = totals[0], 2 * np.ptp(totals[:, 0])
    if not domain.has_pressure and abs(net) > _IMBALANCE * gross + doubt + 1e-12 * speed:
        inlets = [body.normal_flow for body in case.bodies if not body.normal_flow.is_zero]
        raise InvalidInput(
            f"{inlets[0].origin if inlets else domain.origin}: the net flux into the fluid is"
            f" {net:.5g}{f' at t = {t:.6g}' if t else ''}, but an incompressible flow needs zero:"
            f" {(gross + net) / 2:.5g} enters and {max(gross - net, 0) / 2:.5g} leaves"
        )
