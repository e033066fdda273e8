"""Where the tracers start."""

from typing import Any

import numpy as np

from stokesgmls._case.keys import MAX_TRACERS
from stokesgmls._case.model import Case
from stokesgmls._case.place import Place
from stokesgmls._errors import InvalidInput
from stokesgmls._geometry.periods import Periods
from stokesgmls._geometry.polygon import point_text
from stokesgmls._geometry.shape import outer_radius
from stokesgmls._input.points import read_points

_ON_BOUNDARY = 1e-12  # of the domain's size


def resolve_tracers(given: Any, place: Place, remarks: list[str]) -> list[list[float]]:
    """Those of a file, or of a list of points and rows of points."""
    points: list[list[float]] = []
    if isinstance(given, str):
        path = place.file(given)
        try:
            found, its_remarks = read_points(path, is_outline=False)
        except InvalidInput as error:
            raise place.error(str(error)) from None
        given = list(map(list, found))
        remarks += its_remarks
    for own in given:
        is_row = isinstance(own, dict)
        points += np.linspace(own["from"], own["to"], own["count"]).tolist() if is_row else [own]
        if len(points) > MAX_TRACERS:
            raise place.error(f"has more tracers than the limit of {MAX_TRACERS:,}")
    return points


def check_tracers(case: Case, place: Place) -> None:
    if not case.tracers:
        return
    from stokesgmls._geometry.clearance import clearance, index_shapes

    wall, size = case.domain.shape, outer_radius(case.domain.shape)
    walls = index_shapes(wall, [body.shape for body in case.bodies])
    places = Periods.of(wall).wrapped(np.array(case.tracers)) @ [1, 1j]
    for k in np.flatnonzero(~(clearance(walls, places, size / 64)[0] > -_ON_BOUNDARY * size)):
        where = point_text(case.tracers[k])
        raise place.error(f"tracer {k}, at {where}, lies in a body or outside the wall")
