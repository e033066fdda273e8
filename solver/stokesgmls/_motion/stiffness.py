"""Whether stiff forces hold the steps down, and which.

An explicit step cannot be much longer than three times the fastest relaxation. The last two stages
of a step are at the same time, so their difference shows that rate (Hairer and Wanner's test).
"""

from collections import deque

import numpy as np

from stokesgmls._case.model import Case
from stokesgmls._case.pairs import pair_loads
from stokesgmls._compiled import Floats
from stokesgmls._driving.bodies import freedoms, given_values
from stokesgmls._geometry.poses import motions_of
from stokesgmls._motion.contacts import Contacts
from stokesgmls._motion.dormand_prince import Step

_AT_LIMIT = 2.0  # the step times the rate; the pair is stable to 3.3
_RECENT, _MOST_OF_THEM = 12, 8  # steps
_FEW = 100  # steps to go, which are not worth a word


class Stiffness:
    def __init__(self, case: Case, contacts: Contacts) -> None:
        assert case.time is not None
        self._case, self._end, self._contacts = case, case.time.end, contacts
        self._is_free = freedoms(case)
        self._lengths = contacts.radii[1:, None] ** (
            np.arange(self._is_free.shape[1]) >= case.dimension
        )
        # A sphere's friction has another power of its radius.
        self._frictions = self._lengths**2 * contacts.radii[1:, None] ** (case.dimension - 2)
        self._recent: deque[tuple[float, bool]] = deque(maxlen=_RECENT)

    def remark(self, step: Step) -> str | None:
        case, strain = self._case, self._contacts.strain(step.end)
        states = step.last, step.before_last
        if not (moved := self._size(motions_of(step.last, states[0] - states[1]))):
            return None
        rate, stiffness = (
            self._size(motions_of(step.last, step.rates[6] - step.rates[5])) / moved,
            0.0,
        )
        if step.size * rate > _AT_LIMIT:
            one, other = (given_values(case, own, step.end, None, strain) for own in states)
            stiffness = self._size((one - other) / self._frictions) / moved
        # The solves' noise can pass for a rate. A mobility is below about one over the viscosity.
        self._recent.append((step.size, step.size * stiffness > _AT_LIMIT * case.fluid.viscosity))
        sizes, are_limited = np.transpose(self._recent)
        steps = (self._end - step.end) / sizes.mean()
        if not (are_limited[-1] and are_limited.sum() >= _MOST_OF_THEM and steps > _FEW):
            return None
        culprits = {"bodies: the forces that depend on their own places": stiffness * moved / 2}
        if case.forces:
            one, other = (case.forces(step.end, own) for own in states)
            culprits["the function given as forces"] = self._size((one - other) / self._frictions)
        for law in case.interactions:
            one, other = (pair_loads(case, own, step.end, strain, law)[0] for own in states)
            culprits[law.formula.origin] = self._size((one - other) / self._frictions)
        return (
            f"{max(culprits, key=culprits.__getitem__)}: so stiff that the bodies relax within"
            f" {1 / rate:.2g}, which holds the steps to {sizes.mean():.2g} whatever the tolerance;"
            f" about {steps:,.0f} more are needed. A force that is ten times softer needs a tenth"
        )

    def _size(self, motions: Floats) -> float:
        return float(np.linalg.norm(motions * self._lengths * self._is_free))
