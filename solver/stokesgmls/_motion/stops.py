"""The conditions that end a run."""

from typing import NamedTuple

import numpy as np

from stokesgmls._case.model import Case, Stop
from stokesgmls._case.solids.keys import RATES
from stokesgmls._compiled import Floats
from stokesgmls._geometry.poses import motions_of, sizes_of, variables_of
from stokesgmls._motion.contacts import Contacts
from stokesgmls._motion.dormand_prince import Step

_LOOKS, _HALVINGS = 32, 26  # within a step
_SOONEST = 1e-8  # of a step


class Ending(NamedTuple):
    time: float
    condition: str


class Stops:
    def __init__(self, case: Case, contacts: Contacts) -> None:
        self._stops, self._contacts = case.stops, contacts
        self._rates = (
            RATES if case.dimension == 3 else ("velocity_x", "velocity_y", "angular_velocity")
        )
        self._moving = [k for k, body in enumerate(case.bodies) if body.motion != "fixed"]

    def met(self, time: float, state: Floats, rates: Floats) -> Ending | None:
        texts = (
            stop.condition.text for stop in self._stops if self._holds(stop, time, state, rates)
        )
        return next((Ending(time, text) for text in texts), None)

    def within(self, step: Step) -> Ending | None:
        """The first moment at which one is met, on the step's dense output."""

        def met_at(time: float) -> Ending | None:
            return self.met(time, step.at(time), step.between(step.rates, time))

        before = step.start + _SOONEST * step.size
        for time in np.linspace(step.start, step.end, _LOOKS + 1)[1:].tolist() * bool(self._stops):
            if ending := met_at(time):
                for _ in range(_HALVINGS):
                    middle = (before + ending.time) / 2
                    if earlier := met_at(middle):
                        ending = earlier
                    else:
                        before = middle
                return ending
            before = time
        return None

    def _holds(self, stop: Stop, time: float, state: Floats, rates: Floats) -> bool:
        condition = stop.condition
        values = variables_of(state) | {"speed": sizes_of(rates)[0]}
        values |= dict(zip(self._rates, motions_of(state, rates).T, strict=True))
        if condition.uses("gap"):
            values["gap"] = self._contacts.nearest(time, state)
        if not condition.uses(*values):
            return bool(condition(t=time))
        watched = self._moving if stop.bodies is None else list(stop.bodies)
        is_met = condition(t=time, **{name: own[watched] for name, own in values.items()}) != 0
        return bool(watched and (is_met.all() if stop.needs_all else is_met.any()))
