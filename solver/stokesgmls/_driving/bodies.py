"""What a case gives its bodies: loads on the motions that are free, and the other motions."""

import numpy as np
from numpy.typing import NDArray

from stokesgmls._case.formula import Formula
from stokesgmls._case.model import Body, Case
from stokesgmls._case.pairs import pair_loads
from stokesgmls._compiled import Floats
from stokesgmls._geometry.poses import variables_of


def freedoms(case: Case) -> NDArray[np.bool_]:
    """A row for each body, as `Body.is_free`."""
    return np.array([body.is_free for body in case.bodies], dtype=bool).reshape(
        -1, 3 * (case.dimension - 1)
    )


def given_formulas(body: Body) -> list[Formula]:
    choices = zip(body.is_free, body.loads, body.rates, strict=True)
    return [load if is_free else rate for is_free, load, rate in choices]


def given_values(
    case: Case, state: Floats, t: float, pushes: Floats | None = None, strain: float = 0.0
) -> Floats:
    """A row for each body, in the user's units. `pushes` adds to the loads, which lack weights."""
    values, variables = np.zeros((len(state), 3 * (case.dimension - 1))), variables_of(state)
    for k, body in enumerate(case.bodies):
        values[k] = [
            formula(t=t, **{name: own[k] for name, own in variables.items()})
            if formula.constant is None
            else formula.constant
            for formula in given_formulas(body)
        ]
    added = pair_loads(case, state, t, strain)[0] + (0.0 if pushes is None else pushes)
    if case.forces:
        added += case.forces(t, state)
    return np.asarray(values + freedoms(case) * added)
