"""What a case gives its bodies: loads to the free ones, and motions to the others."""

import numpy as np

from stokesgmls._case.formula import Formula
from stokesgmls._case.model import Body, Case
from stokesgmls._compiled import Floats


def given_formulas(body: Body) -> tuple[Formula, ...]:
    if body.motion == "free":
        return *body.force, body.torque
    return *body.velocity, body.angular_velocity


def given_values(case: Case, state: Floats, t: float, pushes: Floats | None = None) -> Floats:
    """A row for each body, in the user's units. `pushes` adds to the loads."""
    values = np.zeros((len(state), 3))
    for k, (body, (x, y, _)) in enumerate(zip(case.bodies, state, strict=True)):
        formulas = given_formulas(body)
        values[k] = [f(x=x, y=y, t=t) if f.constant is None else f.constant for f in formulas]
        if pushes is not None and body.motion == "free":
            values[k] += pushes[k]
    return values
